"""Each trend test's false-positive rate and power, by a seeded simulation.

Run as python benchmarks/error_rates.py. Four groups have litters of 8 to 14, with q-power
responses and a correlation of 0.1. Under the trend the odds rise evenly, to three times the
first group's. All tests see the same studies.
"""

import warnings
from itertools import product

import numpy as np
from common import litter_plan, print_header, print_row

import corrbin as cb

STUDIES = 4000
TESTS = {
    "RS": {"test": "RS"},
    "RS, `min_deff=1`": {"test": "RS", "min_deff": 1},
    "RS, exact": {"test": "RS", "exact": True},
    "GEE": {"test": "GEE"},
    "GEE, exact": {"test": "GEE", "exact": True},
    "GEEtrend": {"test": "GEEtrend"},
    "GEEall": {"test": "GEEall"},
    "SO": {"test": "SO"},
}
CELLS = list(product((0.01, 0.05, 0.2), (10, 25)))


def main() -> None:
    warnings.simplefilter("ignore", cb.InferenceWarning)
    print_header("Test", *(f"{rate:.0%}, {litters} litters" for rate, litters in CELLS))
    for name, options in TESTS.items():
        cells = []
        for seed, (rate, litters) in enumerate(CELLS):
            odds = rate / (1 - rate) * np.geomspace(1, 3, 4)
            size, power = (
                cb.trend_power(
                    litter_plan(range(4), litters), p, 0.1, n_sim=STUDIES, rng=seed, **options
                ).power
                for p in (rate, odds / (1 + odds))
            )
            cells.append(f"{100 * size:.1f} / {100 * power:.0f}")
        print_row(name, *cells)


if __name__ == "__main__":
    main()
