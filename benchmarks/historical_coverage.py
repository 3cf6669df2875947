"""How often a new control group lies within the 95% historical limits, by a seeded simulation.

Run as python benchmarks/historical_coverage.py [HISTORIES]. A control group has 22 litters of 8 to
15. Each study has a rate of its own, and each litter a rate about its study's. The limits from each
simulated history are tried on 200 new groups. In brackets is the share above the upper limit.
"""

import argparse
import warnings

import numpy as np
from common import print_header, print_row

import corrbin as cb

LITTERS, NEW_GROUPS, STUDIES = 22, 200, (5, 10, 30)
MODELS = {"quasibinomial": "Quasi-binomial", "betabinomial": "Beta-binomial"}
# The rate, the correlations within a litter and between a study's litters, and the new litters.
DESIGNS = {
    "rate 20%, litters differ": (0.2, 0.1, 0, LITTERS),
    "rate 20%, studies differ too": (0.2, 0.1, 0.02, LITTERS),
    "rate 5%, litters differ": (0.05, 0.1, 0, LITTERS),
    "rate 5%, studies differ too": (0.05, 0.1, 0.01, LITTERS),
    "rate 1%, studies differ too": (0.01, 0.05, 0.002, LITTERS),
    "rate 0.1%, litters differ": (0.001, 0.05, 0, LITTERS),
    "rate 5%, litters differ, 11 new litters": (0.05, 0.1, 0, LITTERS // 2),
    "rate 5%, studies differ too, 44 new litters": (0.05, 0.1, 0.01, LITTERS * 2),
}


def affected(
    sizes: np.ndarray, rate: float, within: float, between: float, rng: np.random.Generator
) -> np.ndarray:
    """The number affected in each study, whose litters' sizes are a row."""
    rates = np.full((len(sizes), 1), rate)
    for correlation, shape in ((between, rates.shape), (within, sizes.shape)):
        if correlation:
            weight = 1 / correlation - 1
            rates = rng.beta(rates * weight, (1 - rates) * weight, shape).clip(1e-12, 1 - 1e-12)
    return rng.binomial(sizes, rates).sum(axis=1)


def coverage(name: str, studies: int, model: str, histories: int) -> str:
    """The percentages of new groups within the limits and above them."""
    *law, litters = DESIGNS[name]
    rng, shares = np.random.default_rng([list(DESIGNS).index(name), studies]), []
    for seed in range(histories):
        sizes, new = rng.integers(8, 16, (studies, LITTERS)), rng.integers(8, 16, litters)
        table = {"study": range(studies), "n": sizes.sum(axis=1), "r": affected(sizes, *law, rng)}
        controls = cb.CBData(table, "study", "n", "r")
        limits = cb.historical_range(controls, new.sum(), model=model, rng=seed)
        counts = affected(np.tile(new, (NEW_GROUPS, 1)), *law, rng)
        values, weights = np.unique(counts, return_counts=True)
        sides = np.array([limits.side(value) for value in values])
        shares.append([weights[sides == side].sum() / NEW_GROUPS for side in ("within", "above")])
    return "{:.1f} ({:.1f})".format(*100 * np.mean(shares, axis=0))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="?", type=int, default=400)
    histories = parser.parse_args().histories
    warnings.simplefilter("ignore", cb.InferenceWarning)
    cases = [(studies, model) for model in MODELS for studies in STUDIES]
    print_header("Design", *(f"{MODELS[model]}, {studies}" for studies, model in cases))
    for name in DESIGNS:
        print_row(name, *(coverage(name, *case, histories) for case in cases))


if __name__ == "__main__":
    main()
