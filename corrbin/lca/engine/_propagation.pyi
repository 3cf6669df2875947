from corrbin._typing import Floats, Ints

class Propagation:
    def __init__(self, bounds: Ints, member: Ints, status: Ints, states: int) -> None: ...
    def run(
        self,
        own: Floats,
        factor: Floats,
        share: Floats,
        tolerance: float,
        most_sweeps: int,
        triplets: Floats | None = None,
    ) -> tuple[Floats, Floats, Floats, Floats, bool]: ...
