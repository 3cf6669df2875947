"""The coverage of the regressions' 95% intervals, and the size of their tests, by simulation.

Run as python benchmarks/regression_coverage.py covariates, or doses. A study that gives no interval
counts as a miss.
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

RESPONSE = "cbind(NResp, ClusterSize - NResp) ~ "
TRUE = np.array([0, 0.5, 1])  # the coefficients in the simulations of exchreg's authors
DOSES = np.arange(4.0)
LINE, MU1, LARGEST, LITTERS = np.array([-2.0, 0.5]), 0.6, 14, 25
STUDIES = 500
RESPONSES = {"binomial": 2 * STUDIES, "beta-binomial": STUDIES, "tilted q-power": STUDIES}
Trial = Callable[[np.random.Generator], dict[str, Any]]


def holds(limits: pd.DataFrame, truth: Any) -> Any:
    return ((limits["lower"] <= truth) & (truth <= limits["upper"])).to_numpy()


def beta_draws(mean: Any, rho: float, rng: np.random.Generator) -> Any:
    return rng.beta(mean * (1 / rho - 1), (1 - mean) * (1 / rho - 1))


def covariate_study(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """100 clusters of up to 10, with a binary and a normal covariate."""
    x = np.column_stack([np.ones(100), rng.binomial(1, 0.5, 100), rng.normal(size=100)])
    size, mean = np.maximum(rng.binomial(10, 0.7, 100), 1), special.expit(x @ TRUE)
    if kind == "tilted q-power":
        resp = cb.ran_spglm(size, mean, cb.qpower_pdf(0.4, 0.3, 10), rng=rng)["NResp"]
    else:
        resp = rng.binomial(size, mean if kind == "binomial" else beta_draws(mean, 0.3, rng))
    return pd.DataFrame({"X1": x[:, 1], "X2": x[:, 2], "ClusterSize": size, "NResp": resp})


def covariate_trial(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    fit = cb.spglm(RESPONSE + "X1 + X2", covariate_study(kind, rng))
    found = {"default": holds(fit.conf_int(), TRUE)}
    for cov_type in ("sandwich", "quasi"):
        errors = np.sqrt(np.diag(fit.vcov(cov_type=cov_type)))
        found[cov_type] = np.abs(fit.params - TRUE).to_numpy() <= special.ndtri(0.975) * errors
    found["profile"] = holds(fit.conf_int(method="profile", parm="X2"), TRUE[2])
    return found | {"replaced": fit.cov_type != "observed", "none": fit.bse.isna().any()}


def dose_study(model: str, rng: np.random.Generator) -> tuple[pd.DataFrame, float]:
    """Four doses with litters of 8 to 14, from the model's own family, and the top dose's mean."""
    plan = litter_plan(DOSES, LITTERS).rename(columns={"Trt": "Dose"})
    eta = LINE[0] + LINE[1] * plan["Dose"].to_numpy()
    if model == "spglm":
        mean, baseline = special.expit(eta), cb.betabin_pdf(0.2, 0.1, LARGEST)
        resp = cb.ran_spglm(plan["ClusterSize"], mean, baseline, rng=rng)["NResp"]
    else:
        mean = MU1 * -np.expm1(-np.exp(eta))
        at_risk = beta_draws(np.full(len(plan), MU1), 0.3, rng)
        resp = rng.binomial(plan["ClusterSize"], at_risk * mean / MU1)
    return plan.assign(NResp=resp), mean[-1]


def dose_trial(model: str, options: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    frame, top = dose_study(model, rng)
    fit = getattr(cb, model)(RESPONSE + "Dose", frame, **options)
    mean = fit.predict({"Dose": DOSES[-1]}, interval="confidence")
    found = {"wald": np.r_[holds(fit.conf_int(), LINE), holds(mean, top)]}
    if options["method"] == "ml":  # the other method gives the same profile and test
        found["profile"] = holds(fit.conf_int(method="profile", parm="Dose"), LINE[1])[0]
        found["size"] = cb.lr_test(fit, fit.update("~ . + I(Dose^2)")).p_val <= 0.05
    return found | {"none": fit.bse.isna().any()}


def attempt(trial: Trial, seed: np.random.SeedSequence) -> dict[str, Any]:
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    return trial(np.random.default_rng(seed))


def shares(trial: Trial, studies: int, seed: int) -> dict[str, Any]:
    """The mean of each of the trial's results."""
    seeds = np.random.SeedSequence(seed).spawn(studies)
    found = Parallel(-1)(delayed(attempt)(trial, child) for child in seeds)
    return {name: np.mean([each[name] for each in found], axis=0) for name in found[0]}


def percent(values: Any) -> list[str]:
    return [f"{value:.1%}" for value in np.atleast_1d(values)]


def covariates() -> None:
    print_header("Responses", "Interval", "Intercept", "Binary covariate", "Normal covariate")
    notes = []
    for seed, (kind, studies) in enumerate(RESPONSES.items()):
        found = shares(partial(covariate_trial, kind), studies, seed)
        for interval in ("default", "sandwich", "quasi"):
            print_row(kind, interval, *percent(found[interval]))
        print_row(kind, "profile", "", "", *percent(found["profile"]))
        notes.append(f"{kind}: {found['replaced']:.1%} by quasi, {found['none']:.1%} with none")
    print("\nThe default standard errors:", *notes, sep="\n")


def doses() -> None:
    names = "Model; Method; Intercept; Slope; Mean at the top dose"
    print_header(*names.split("; "), "Slope, by profile", "False alarms", "No standard error")
    models = {
        "`spglm`": ("spglm", {}),
        "`sprr`, `mu1` known": ("sprr", {"mu1": MU1}),
        "`sprr`, `mu1` free": ("sprr", {}),
    }
    for name, method in product(models, ("em", "ml")):
        model, options = models[name]
        trial = partial(dose_trial, model, options | {"method": method})
        found = shares(trial, STUDIES, seed=LITTERS)
        rest = (
            percent(found[key])[0] if key in found else "" for key in ("profile", "size", "none")
        )
        print_row(name, method, *percent(found["wald"]), *rest)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["covariates", "doses"])
    {"covariates": covariates, "doses": doses}[parser.parse_args().table]()
