from corrbin._typing import Codes, Floats, Ints

LARGEST_CORRELATION: float

def correlation(row: Codes, weight: Floats, size: Floats, resp: Floats) -> float: ...
def statistics(
    rows: Codes,
    weight: Floats,
    edges_: Ints,
    size: Floats,
    resp: Floats,
    scores: Floats,
    stratum_: Ints,
    rho: float,
    unskewed: bool = ...,
) -> Floats: ...
