from corrbin._typing import Floats
from corrbin.dose._curves import Curve
from corrbin.dose.likelihoods import Tables

class Profile:
    converged: bool
    def __init__(
        self,
        curve: Curve,
        tables: Tables,
        log_doses: Floats,
        bmr: float,
        added: bool,
        slopes: Floats,
        plateaus: tuple[float, float],
    ) -> None: ...
    def at(self, x: float, floor: float) -> tuple[float, float, float, float, float]: ...
    def highest(self, grid: Floats, floor: float) -> tuple[float, float, float, float, float]: ...
