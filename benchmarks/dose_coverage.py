"""The coverage of the profile BMDL and BMDU, by a seeded simulation.

Run as python benchmarks/dose_coverage.py. Four groups, at the doses 0, 1/4, 1/2 and 1, have litters
of 8 to 14 or tanks of 20, and the benchmark is 5% extra risk. A cell is one of six true curves in
one of nine settings. With --calibrate, several factors for the BMDL's cut-off are compared on
another seed.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from common import litter_plan, print_header, print_row
from joblib import Parallel, delayed
from scipy.optimize import brentq
from scipy.special import expit, logit

import corrbin as cb
from corrbin._typing import Floats
from corrbin.dose.profile import DoseProfile
from corrbin.simulation.study_plan import StudyPlan
from corrbin.trend.student import student_quantile

DOSES = np.array([0, 0.25, 0.5, 1])
BMR = 0.05
SEED, CALIBRATION_SEED = 3, 1
FACTORS = (1.0, 1.2, 1.4, 1.6, 1.8)


def logistic(d: float, b: float) -> float:
    """Logistic in the dose, with 25% extra risk at the top."""
    return (expit(logit(b) + d * (logit(b + 0.25 * (1 - b)) - logit(b))) - b) / (1 - b)


TRUTHS: dict[str, Callable[[float, float], float]] = {  # extra risk, by dose and background
    "logistic": logistic,
    "straight": lambda d, b: 0.3 * d,
    "bend": lambda d, b: max(d - 0.4, 0) / 1.2,
    "cubic": lambda d, b: 1 - np.exp(-0.7 * d**3),
    "saturating": lambda d, b: 0.5 * d / (d + 0.4),
    "S-shaped": lambda d, b: 0.6 * d**3 / (d**3 + 0.064),
}


class Setting(NamedTuple):
    """Litters are q-power with ρ = 0.1, or beta-binomial with ρ rising from 0.02 to 0.3."""

    background: float
    litters: int
    rising: bool = False
    tanks: bool = False

    def __str__(self) -> str:
        clusters = "tanks" if self.tanks else "litters"
        return f"{self.background:.0%}, {self.litters} {clusters}{', ρ rising' * self.rising}"


SETTINGS = [
    Setting(0.01, 10),
    Setting(0.01, 25),
    Setting(0.05, 10),
    Setting(0.05, 25),
    Setting(0.2, 10),
    Setting(0.2, 25),
    Setting(0.05, 25, rising=True),
    Setting(0.05, 100),
    Setting(0.05, 4, tanks=True),
]
USUAL = [Setting(0.01, 25), Setting(0.05, 25)]
ON_BOUND = ("straight", "saturating")


def as_shipped(fit: cb.DoseResponseFit, confidence: float) -> list[float]:
    """The BMDL, the BMDU, and whether the fit was called poor or did not converge."""
    found = cb.benchmark_dose(fit, bmr=BMR, confidence=confidence)
    return [found.bmdl, found.bmdu, fit.p_val < 0.05, not found.converged]


def by_factor(fit: cb.DoseResponseFit, confidence: float) -> list[float]:
    """The BMDL under each factor."""
    profile, plain = (
        DoseProfile(fit, BMR, added=False),
        student_quantile(confidence, fit.df) ** 2 / 2,
    )
    return [profile.limit(factor * plain, -1) for factor in FACTORS]


def cell(setting: Setting, truth: str, options: argparse.Namespace) -> tuple[Floats, float]:
    """A row of results for each study, and the true BMD."""
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    b, extra = setting.background, TRUTHS[truth]
    plan = StudyPlan.of(
        litter_plan(DOSES, setting.litters, [20] if setting.tanks else range(8, 15)),
        [b + (1 - b) * extra(d, b) for d in DOSES],
        np.linspace(0.02, 0.3, len(DOSES)) if setting.rising else 0.1,
        cb.betabin_pdf if setting.rising else cb.qpower_pdf,
    )
    measure, seed = (by_factor, CALIBRATION_SEED) if options.calibrate else (as_shipped, SEED)
    rng = np.random.default_rng([seed, SETTINGS.index(setting), [*TRUTHS].index(truth)])
    studies = (cb.CBData._from_arrays(plan.levels, *plan.draw(rng)) for _ in range(options.studies))
    fits = (cb.fit_dose_response(study, likelihood=options.likelihood) for study in studies)
    rows = [measure(fit, options.confidence) for fit in fits]
    return np.array(rows), brentq(lambda d: extra(d, b) - BMR, 0, 1)


def print_table(title: str, *parts: tuple[Floats, str]) -> None:
    """A row for each setting and a column for each truth. Each part is figures and their format."""
    print_header(title, *TRUTHS)
    for i, setting in enumerate(SETTINGS):
        cells = (" ".join(f.format(x[i, j]) for x, f in parts) for j in range(len(TRUTHS)))
        print_row(setting, *cells)


def simulate(
    cells: Sequence[tuple[Setting, str]], options: argparse.Namespace
) -> tuple[Floats, Floats]:
    """The results by cell, study and measure; and the same divided by the true BMD."""
    found = Parallel(options.jobs, verbose=11)(delayed(cell)(*each, options) for each in cells)
    return np.array([rows for rows, _ in found]), np.array([rows / true for rows, true in found])


def calibrate(options: argparse.Namespace) -> None:
    """Coverage under the truths with the slope on its bound, and the price in the usual studies."""
    hard, usual = list(product(SETTINGS, ON_BOUND)), list(product(USUAL, TRUTHS))
    cells = list(dict.fromkeys(hard + usual))
    ratios = simulate(cells, options)[1]
    covered = 100 * (ratios[: len(hard)] <= 1).mean(axis=1)
    median = np.median(ratios[[cells.index(each) for each in usual]], axis=1).mean(axis=0)
    print_header("Factor", *ON_BOUND, "Lowest cell", "Median BMDL / true BMD")
    for k, factor in enumerate(FACTORS):
        figures = *covered[:, k].reshape(len(SETTINGS), -1).mean(axis=0), covered[:, k].min()
        print_row(factor, *(f"{x:.1f}%" for x in figures), f"{median[k]:.3f}")


def report(options: argparse.Namespace) -> None:
    """Every cell, under the rule that corrbin uses."""
    results, ratios = (
        x.reshape(len(SETTINGS), len(TRUTHS), options.studies, -1)
        for x in simulate(list(product(SETTINGS, TRUTHS)), options)
    )
    covered, median = 100 * (ratios[..., 0] <= 1).mean(axis=2), np.median(ratios[..., 0], axis=2)
    print_table("BMDL", (covered, "{:.1f}"), (median, "({:.2f})"))
    print_table("BMDU", (100 * (ratios[..., 1] >= 1).mean(axis=2), "{:.1f}"))
    print_table("Called a poor fit", (100 * results[..., 2].mean(axis=2), "{:.1f}"))
    print(f"\nBMDL coverage: lowest {covered.min():.1f}%, mean {covered.mean():.1f}%")
    for litters in sorted({setting.litters for setting in SETTINGS}):
        mean = median[[setting.litters == litters for setting in SETTINGS]].mean()
        print(f"Median BMDL / true BMD with {litters} clusters, over those cells: {mean:.3f}")
    print(f"Not converged: {results[..., 3].sum():.0f} of {results[..., 3].size:,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000, help="studies per cell")
    parser.add_argument("--confidence", type=float, default=0.95)
    parser.add_argument("--likelihood", default="quasi")
    parser.add_argument("--calibrate", action="store_true")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    (calibrate if arguments.calibrate else report)(arguments)
