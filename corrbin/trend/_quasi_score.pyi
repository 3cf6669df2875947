from corrbin._typing import Codes, Floats, Ints

LARGEST_CORRELATION: float

def correlation(row: Codes, weight: Floats, size: Floats, resp: Floats) -> float: ...
def statistics(
    rows: Codes,
    weight: Floats,
    edges: Ints,
    size: Floats,
    resp: Floats,
    scores: Floats,
    stratum: Ints,
    rho: float,
) -> Floats: ...
