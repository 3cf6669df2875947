"""The coverage of the bootstrap BMDL of a regression, by a seeded simulation.

Run as python benchmarks/bootstrap_coverage.py. Four groups, at the doses 0 to 3, have litters of 8
to 14. A study in which the limit cannot be computed is counted apart.
"""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from common import litter_plan, print_header, print_row
from joblib import Parallel, delayed
from scipy import special

import corrbin as cb

BMDL_STUDIES, RESAMPLES = 2000, 99
FORMULA = "cbind(NResp, ClusterSize - NResp) ~ Dose"
DOSES = np.arange(4.0)


def bmdl_hits(rate: float, litters: int, rng: np.random.Generator) -> list[float]:
    """Whether the BMDL is below the true dose, and their ratio. The BMD is 5% extra risk.

    The curve is logistic, from `rate` to 25% extra risk at the top dose. Litters are q-power
    with a correlation of 0.1, so the fitted model's shape within litters is not the true one.
    """
    slope = (special.logit(rate + 0.25 * (1 - rate)) - special.logit(rate)) / DOSES[-1]
    true = (special.logit(rate + 0.05 * (1 - rate)) - special.logit(rate)) / slope
    frame = cb.ran_cbdata(
        litter_plan(DOSES, litters),
        special.expit(special.logit(rate) + slope * DOSES),
        0.1,
        rng=rng,
    ).to_frame()
    fit = cb.spglm(
        FORMULA, frame.assign(Dose=frame.Trt.astype(float)), weights="Freq", control={"maxit": 1000}
    )
    limit = cb.benchmark_dose(fit, "Dose", R=RESAMPLES, rng=rng, n_jobs=1).bmdl
    return [limit <= true, limit / true]


def _attempt(
    trial: Callable[[np.random.Generator], list[float]], seed: np.random.SeedSequence
) -> list[float] | None:
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    try:
        found = trial(np.random.default_rng(seed))
    except cb.FitError:
        return None
    return None if np.isnan(found).any() else found


def simulate(
    trial: Callable[[np.random.Generator], list[float]], seed: int, studies: int
) -> tuple[Any, int]:
    """The results of the studies that gave one, and the number that did not."""
    found = Parallel(-1)(
        delayed(_attempt)(trial, child) for child in np.random.SeedSequence(seed).spawn(studies)
    )
    return np.array([row for row in found if row is not None]), found.count(None)


def bmdl() -> None:
    print_header(
        "Background rate", "Litters per group", "Coverage", "Median BMDL / true BMD", "No limit"
    )
    for seed, (rate, litters) in enumerate(product((0.01, 0.05, 0.2), (10, 25))):
        found, failed = simulate(partial(bmdl_hits, rate, litters), seed, BMDL_STUDIES)
        print_row(
            f"{rate:.0%}",
            litters,
            f"{found[:, 0].mean():.1%}",
            f"{np.median(found[:, 1]):.2f}",
            failed,
        )


if __name__ == "__main__":
    bmdl()
