from corrbin._typing import Codes, Floats, Ints

def signature(capsule: object) -> str: ...
def available_lanes() -> int: ...
def is_only_maximum(hyper: Floats, weight: Floats, theta: Floats) -> bool: ...
def fit(
    hyper: Floats,
    rows: Codes,
    weight: Floats,
    bounds_: Ints,
    turn: int,
    tol: float,
    max_iter: int,
    *,
    lanes: int = 1,
    lapack: tuple[object, ...] | None = None,
    pooled: Floats | None = None,
    most_blocks: int = 0,
    margins: Floats | None = None,
) -> tuple[Floats, Floats, Ints]: ...
