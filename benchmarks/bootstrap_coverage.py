"""The coverage of the regressions' 95% intervals and bootstrap BMDL, by a seeded simulation.

Run as python benchmarks/interval_coverage.py intervals, or bmdl. Four groups, at the doses 0 to
3, have litters of 8 to 14. A study in which the interval cannot be computed is counted apart.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from common import litter_plan, print_header, print_row
from joblib import Parallel, delayed
from scipy import special

import corrbin as cb

INTERVAL_STUDIES, BMDL_STUDIES, RESAMPLES = 1000, 2000, 99
FORMULA = "cbind(NResp, ClusterSize - NResp) ~ Dose"
DOSES = np.arange(4.0)
INTERCEPT, SLOPE, MU1 = -2.0, 0.5, 0.6
LARGEST = 14


def spglm_study(litters: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Tilted from a beta-binomial baseline with a correlation of 0.1."""
    plan = litter_plan(DOSES, litters)
    baseline = cb.betabin_pdf(0.2, 0.1, LARGEST)
    frame = cb.ran_spglm(
        plan.ClusterSize, special.expit(INTERCEPT + SLOPE * plan.Trt), baseline, rng=rng
    )
    return frame.assign(Dose=plan.Trt), special.expit(INTERCEPT + SLOPE * DOSES)


def sprr_study(litters: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Those at risk are beta-binomial, with a correlation of 0.3."""
    plan = litter_plan(DOSES, litters)
    theta = 1 - np.exp(-np.exp(INTERCEPT + SLOPE * DOSES))
    at_risk = rng.beta(MU1 * 7 / 3, (1 - MU1) * 7 / 3, len(plan))
    resp = rng.binomial(plan.ClusterSize, at_risk * np.repeat(theta, litters))
    return plan.assign(Dose=plan.Trt, NResp=resp), MU1 * theta


def interval_hits(
    model: str, options: dict[str, Any], litters: int, rng: np.random.Generator
) -> list[float]:
    """Whether the intervals hold the intercept, the slope and the mean at the top dose."""
    frame, means = (spglm_study if model == "spglm" else sprr_study)(litters, rng)
    fit = getattr(cb, model)(FORMULA, frame, **options)
    top = fit.predict({"Dose": DOSES[-1:]}, se_fit=True).iloc[0]
    z = np.r_[(fit.coefficients - [INTERCEPT, SLOPE]) / fit.bse, (top.fit - means[-1]) / top.se_fit]
    return list(np.where(np.isnan(z), np.nan, np.abs(z) <= 1.959964))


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


def intervals() -> None:
    print_header(
        "Model",
        "Method",
        "Litters per group",
        "Intercept",
        "Slope",
        "Mean at the top dose",
        "No interval",
    )
    models = (("spglm", {}), ("sprr", {"mu1": MU1}), ("sprr", {}))
    for (model, options), method, litters in product(models, ("em", "ml"), (25, 100)):
        hits, failed = simulate(
            partial(interval_hits, model, {**options, "method": method}, litters),
            litters,
            INTERVAL_STUDIES,
        )
        name = f"`{model}`" + (
            "" if model == "spglm" else ", `mu1` known" if options else ", `mu1` free"
        )
        print_row(name, method, litters, *(f"{share:.1%}" for share in hits.mean(axis=0)), failed)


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["intervals", "bmdl"])
    {"intervals": intervals, "bmdl": bmdl}[parser.parse_args().table]()
