from corrbin._typing import Bools, Codes, Floats, Ints

def relative_densities(log_density: Floats) -> tuple[Floats, Floats]: ...

class Engine:
    def __init__(
        self,
        trees: Ints,
        input_bounds_: Ints,
        source_: Ints,
        person_: Ints,
        trio_: Ints,
        size: Ints,
        block_: Ints,
        map_start_: Ints,
        maps: Codes,
        status: Ints,
        founder: Bools,
        states: int,
    ) -> None: ...
    def run(
        self,
        founder_terms: Floats,
        child_terms: Floats,
        log_density: Floats,
        triplets: Floats | None = None,
        by_tree: Floats | None = None,
    ) -> tuple[float, Floats, Floats, Floats, int]: ...
