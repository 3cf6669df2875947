from collections.abc import Callable

from corrbin._typing import Codes, Floats, Ints

def tilt(phi: Floats, mu: Floats) -> tuple[Floats, Floats]: ...

class TiltedLikelihood:
    def __init__(
        self,
        x: Floats,
        offset: Floats,
        bounds: Ints,
        hyper: Floats,
        cell: Codes,
        weight: Floats,
        link: int,
        inverse: Callable[[Floats], Floats],
    ) -> None: ...
    def em(self, point: Floats, eps: float, maxit: int) -> tuple[Floats, bool]: ...
    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats] | None: ...
