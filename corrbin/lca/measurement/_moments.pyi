from corrbin._typing import Floats, Ints

def log_density(
    values: Floats, bounds_: Ints, axes_: Ints, seen_: Ints, rows_: Ints, mu: Floats, sigma: Floats
) -> Floats: ...
def moments(
    values: Floats,
    bounds_: Ints,
    axes_: Ints,
    seen_: Ints,
    people_: Ints,
    unknown_: Ints,
    weight: Floats,
    mu: Floats,
    sigma: Floats,
    diagonal: bool,
) -> tuple[Floats, Floats, Floats]: ...
