from corrbin._typing import Codes, Floats, Ints

def locate(up: Codes, counts_: Ints) -> Ints: ...
def thin(vectors: Codes, up: Codes, share: Floats, mass: Floats) -> None: ...
def fit(
    vectors: Codes,
    up: Codes,
    share: Floats,
    cells_: Ints,
    weight: Floats,
    eps: float,
    max_iter: int,
) -> tuple[Floats, bool]: ...
