from corrbin._typing import Codes, Floats, Ints

def statistics(
    rows: Codes,
    weight: Floats,
    bounds_: Ints,
    size: Floats,
    resp: Floats,
    scores: Floats,
    min_deff: float,
) -> tuple[Floats, Floats]: ...
