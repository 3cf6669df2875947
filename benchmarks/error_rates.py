"""False-positive rates and power, by a seeded simulation.

Run as python benchmarks/error_rates.py [tests | power | decisions | tanks]. Four groups have
litters of 8 to 14, with q-power responses and a correlation of 0.1, unless stated otherwise.

"tests" compares the trend tests on the same studies. Under the trend the odds rise evenly, to three
times the first group's. "power" looks closer at two of them, with five times the studies.
"decisions" counts how often NOSTASOT and the pairwise comparisons, run as `analyze` runs them,
implicate a dose whose response rate is the control's. "tanks" does the same for 1 to 4 tanks of 20.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from common import litter_plan, print_header, print_row

import corrbin as cb
from corrbin._typing import Floats
from corrbin.simulation.study_plan import StudyPlan

LEVEL = 0.05
PERMUTATIONS = 199
STUDIES = 4000
SEED = 7
TESTS = {
    "QS": {"test": "QS"},
    "QS, exact": {"test": "QS", "exact": True},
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

    studies: int = 2000
    top_extra_risk: float = 0.0
    smallest_sizes: tuple[int, ...] = (8, 8, 8, 8)
    top_share: float = 1.0
    correlations: tuple[float, ...] = (0.1, 0.1, 0.1, 0.1)
    pdf: Callable[..., Floats] = cb.qpower_pdf

    def simulate(self, rate: float, litters: int, rng: np.random.Generator) -> Iterator[cb.CBData]:
        counts = [litters] * 3 + [round(litters * self.top_share)]
        sizes = pd.concat(
            litter_plan([g], counts[g], range(least, least + 7))
            for g, least in enumerate(self.smallest_sizes)
        )
        return self.draw(sizes, rate, rng)

    def draw(
        self, sizes: pd.DataFrame, rate: float, rng: np.random.Generator
    ) -> Iterator[cb.CBData]:
        rates = [rate] * 3 + [rate + (1 - rate) * self.top_extra_risk]
        plan = StudyPlan.of(sizes, rates, self.correlations, self.pdf)
        for _ in range(self.studies):
            yield cb.CBData._from_arrays(plan.levels, *plan.draw(rng))


SCENARIOS = {
    "No effect": Scenario(studies=4000),
    "Only the top dose acts": Scenario(top_extra_risk=0.3),
    "Litter size falls": Scenario(smallest_sizes=(8, 7, 5, 3)),
    "The same, beta-binomial": Scenario(smallest_sizes=(8, 7, 5, 3), pdf=cb.betabin_pdf),
    "Few, small litters at the top": Scenario(
        smallest_sizes=(8, 8, 6, 2), top_share=1 / 3, pdf=cb.betabin_pdf
    ),
    "Correlation rises": Scenario(correlations=(0.02, 0.1, 0.2, 0.3)),
    "Correlation falls": Scenario(correlations=(0.3, 0.2, 0.1, 0.02), pdf=cb.betabin_pdf),
}
TANK_CELLS = list(product((0.02, 0.1, 0.3), (0.0, 0.2)))


def rejected(cell: int, studies: int, *, trend: bool, **options: object) -> float:
    """The percentage of a cell's studies in which a test finds a trend."""
    rate, litters = CELLS[cell]
    odds = rate / (1 - rate) * np.geomspace(1, 3, 4)
    plan, p = litter_plan(range(4), litters), odds / (1 + odds) if trend else rate
    return 100 * cb.trend_power(plan, p, 0.1, n_sim=studies, rng=cell, **options).power


def compare_tests() -> None:
    print_header("Test", *CELL_NAMES)
    for name, options in TESTS.items():
        cells = (
            [rejected(cell, STUDIES, trend=trend, **options) for trend in (False, True)]
            for cell in range(len(CELLS))
        )
        print_row(name, *(f"{size:.1f} / {power:.0f}" for size, power in cells))


def compare_power() -> None:
    print_header("Power", *CELL_NAMES)
    for name in ("QS, exact", "RS, exact"):
        cells = (rejected(i, 5 * STUDIES, trend=True, **TESTS[name]) for i in range(len(CELLS)))
        print_row(name, *map("{:.1f}".format, cells))


def errors(
    data: cb.CBData, harmless: int, rng: np.random.Generator, **options: object
) -> tuple[bool, bool, float]:
    """Whether each procedure implicates a harmless dose, and the share of intervals that hold 0."""
    steps = cb.nostasot(data, "QS", exact=True, corrected=True, rng=rng, n_jobs=1, **options)
    table = cb.pairwise_test(data, "QS", rng=rng, n_jobs=1, **options).table
    adjusted, lower, upper = (
        table[name].to_numpy()[:harmless] for name in ("p_adjusted", "lower", "upper")
    )
    return steps.nostasot < harmless, adjusted.min() <= LEVEL, np.mean((lower <= 0) & (upper >= 0))


def print_errors(name: str, cells: list[list[tuple[bool, bool, float]]]) -> None:
    stepping, pairwise, covered = 100 * np.array([np.mean(cell, axis=0) for cell in cells]).T
    print_row(name, *map("{:.1f} / {:.1f}".format, stepping, pairwise), f"{covered.min():.1f}")


def check_decisions() -> None:
    print_header("Truth", *CELL_NAMES, "Least coverage of a difference")
    for row, (name, scenario) in enumerate(SCENARIOS.items()):
        cells, harmless = [], 2 if scenario.top_extra_risk else 3
        for column, (rate, litters) in enumerate(CELLS):
            rng = np.random.default_rng([SEED, row, column])
            studies = scenario.simulate(rate, litters, rng)
            cells.append([errors(data, harmless, rng, R=PERMUTATIONS) for data in studies])
        print_errors(name, cells)


def check_tanks() -> None:
    """A single tank shows no correlation, so its true design effect is stated."""
    names = (f"{rate:.0%}, ρ = {rho:g}" for rate, rho in TANK_CELLS)
    print_header("Tanks", *names, "Least coverage of a difference")
    for row, (tanks, top) in enumerate(product((1, 2, 3, 4), (0.0, 0.7))):
        cells = []
        for column, (rate, rho) in enumerate(TANK_CELLS):
            rng = np.random.default_rng([SEED, len(SCENARIOS) + row, column])
            scenario = Scenario(top_extra_risk=top, correlations=(rho,) * 4, pdf=cb.betabin_pdf)
            options = {"R": "all"} if tanks > 1 else {"assume_deff": 1 + 19 * rho}
            studies = scenario.draw(litter_plan(range(4), tanks, [20]), rate, rng)
            cells.append([errors(data, 2 if top else 3, rng, **options) for data in studies])
        print_errors(f"{tanks}, {'only the top dose acts' if top else 'no effect'}", cells)


def main() -> None:
    warnings.simplefilter("ignore", cb.InferenceWarning)
    tables = {
        "tests": compare_tests,
        "power": compare_power,
        "decisions": check_decisions,
        "tanks": check_tanks,
    }
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
