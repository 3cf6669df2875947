from corrbin._typing import Codes, Floats, Ints

def available_lanes() -> int: ...
def fit(
    hyper: Floats,
    rows: Codes,
    weight: Floats,
    bounds: Ints,
    turn: int,
    tol: float,
    max_iter: int,
    lanes: int,
    use_lapack: bool,
    margins: Floats | None = None,
) -> tuple[Floats, Floats, Ints]: ...
