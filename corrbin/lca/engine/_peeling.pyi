from corrbin._typing import Bools, Codes, Floats, Ints

class Engine:
    def __init__(
        self,
        trees: Ints,
        input_bounds: Ints,
        source: Ints,
        person: Ints,
        size: Ints,
        map_start: Ints,
        maps: Codes,
        trio: Ints,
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
    ) -> int | tuple[float, Floats, Floats, Floats]: ...
