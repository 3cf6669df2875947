from corrbin._typing import Floats, Ints

def log_density(
    values: Floats, bounds: Ints, axes: Ints, seen: Ints, rows: Ints, mu: Floats, sigma: Floats
) -> Floats: ...
def moments(
    values: Floats,
    bounds: Ints,
    axes: Ints,
    seen: Ints,
    people: Ints,
    unknown: Ints,
    weight: Floats,
    mu: Floats,
    sigma: Floats,
    diagonal: bool,
) -> tuple[Floats, Floats, Floats]: ...
