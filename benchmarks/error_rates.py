"""False-positive rates and power, by a seeded simulation.

Run as python benchmarks/error_rates.py [tests | decisions]. Four groups have litters of 8 to 14,
with q-power responses and a correlation of 0.1.

"tests" compares the trend tests on the same studies. Under the trend the odds rise evenly, to three
times the first group's. "decisions" counts how often NOSTASOT and the pairwise comparisons, run as
`analyze` runs them, implicate a dose whose response rate is the control's.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from common import litter_plan, print_header, print_row

import corrbin as cb
from corrbin.simulation.study_plan import StudyPlan

LEVEL = 0.05
PERMUTATIONS = 199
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
CELL_NAMES = [f"{rate:.0%}, {litters} litters" for rate, litters in CELLS]


@dataclass(frozen=True)
class Scenario:
    """How the groups differ. Every dose has the control's response rate, but perhaps the top."""

    studies: int = 1500
    top_extra_risk: float = 0.0
    smallest_sizes: tuple[int, ...] = (8, 8, 8, 8)
    correlations: tuple[float, ...] = (0.1, 0.1, 0.1, 0.1)

    def simulate(self, rate: float, litters: int, rng: np.random.Generator) -> Iterator[cb.CBData]:
        sizes = pd.concat(
            litter_plan([g], litters, range(least, least + 7))
            for g, least in enumerate(self.smallest_sizes)
        )
        rates = [rate] * 3 + [rate + (1 - rate) * self.top_extra_risk]
        plan = StudyPlan.of(sizes, rates, self.correlations, cb.qpower_pdf)
        for _ in range(self.studies):
            yield cb.CBData._from_arrays(plan.levels, *plan.draw(rng))


SCENARIOS = {
    "No effect": Scenario(studies=8000),
    "Only the top dose acts": Scenario(top_extra_risk=0.3),
    "Litter size falls": Scenario(smallest_sizes=(8, 7, 5, 3)),
    "Correlation rises": Scenario(correlations=(0.02, 0.1, 0.2, 0.3)),
}


def compare_tests() -> None:
    print_header("Test", *CELL_NAMES)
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


def errors(data: cb.CBData, harmless: int, rng: np.random.Generator) -> tuple[bool, bool, float]:
    """Whether each procedure implicates a harmless dose, and the share of intervals that hold 0."""
    steps = cb.nostasot(data, exact=True, R=PERMUTATIONS, corrected=True, rng=rng)
    table = cb.pairwise_test(data, R=PERMUTATIONS, rng=rng).table
    adjusted, lower, upper = (
        table[name].to_numpy()[:harmless] for name in ("p_adjusted", "lower", "upper")
    )
    return steps.nostasot < harmless, adjusted.min() <= LEVEL, np.mean((lower <= 0) & (upper >= 0))


def check_decisions() -> None:
    print_header("Truth", *CELL_NAMES)
    coverage = []
    for row, (name, scenario) in enumerate(SCENARIOS.items()):
        cells, harmless = [], 2 if scenario.top_extra_risk else 3
        for column, (rate, litters) in enumerate(CELLS):
            rng = np.random.default_rng([row, column])
            found = [errors(data, harmless, rng) for data in scenario.simulate(rate, litters, rng)]
            stepping, pairwise, covered = 100 * np.mean(found, axis=0)
            cells.append(f"{stepping:.1f} / {pairwise:.1f}")
            coverage.append(covered)
        print_row(name, *cells)
    print(f"\nThe 95% intervals for a difference cover {min(coverage):.1f} to {max(coverage):.1f}%")


def main() -> None:
    warnings.simplefilter("ignore", cb.InferenceWarning)
    tables = {"tests": compare_tests, "decisions": check_decisions}
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
