from corrbin._typing import Codes, Floats, Ints

SOLVED: int
INDEPENDENCE: int
SEPARATED: int
NO_SOLUTION: int
NO_VARIANCE: int

def statistics(
    rows: Codes,
    weight: Floats,
    bounds_: Ints,
    size: Floats,
    resp: Floats,
    scores: Floats,
    scale: int,
) -> tuple[Floats, tuple[int, float, float, float, float]]: ...
