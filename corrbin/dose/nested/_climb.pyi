from corrbin._typing import Bools, Codes, Floats

class Climber:
    def __init__(
        self,
        counts: Codes,
        places: Floats,
        lower: Floats,
        upper: Floats,
        added: float,
        middle: float,
    ) -> None: ...
    def climb(self, points: Floats, x: float) -> tuple[Floats, Bools]: ...
