"""The benchmark dose of a regression fit, with a lower limit from resampling clusters.

The BMD is the first dose on a grid at which the fitted risk over the background reaches the
benchmark response, interpolated linearly. Clusters are resampled within their dose groups and the
model is refitted; of R such doses, the BMDL is the one of rank ⌊(R + 1)(1 - confidence)⌋.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._blas import single_threaded
from corrbin._checks import check_integer, warn
from corrbin._parallel import run_tasks, split
from corrbin._random import spawn_seeds
from corrbin._typing import Floats, Ints, Seed
from corrbin.dose.result import BenchmarkDose
from corrbin.exceptions import (
    ArgumentError,
    ConvergenceWarning,
    DataError,
    FitError,
    InferenceWarning,
)
from corrbin.regression.fit import RegressionFit
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.spglm import SpglmFit

REACH = 10  # the search goes up to this many times the highest dose
_TASK_REPLICATES = 25


@dataclass(frozen=True, eq=False)
class _Curve:
    """The risk over the background, on a grid of doses that starts at 0."""

    fit: RegressionFit
    doses: Floats
    x: Floats
    offset: Floats
    n: int | None
    extra: bool

    def excess(self, estimate: Estimate) -> Floats:
        value = self.fit.settings.link.inverse(self.x @ estimate.beta + self.offset)[0].clip(0, 1)
        if self.n is None:
            probability = self.fit._ceiling(estimate.baseline) * value
        else:
            probability = 1 - self.fit._distributions(estimate.baseline, value, self.n)[:, 0]
        result: Floats = (probability - probability[0]) / (
            max(1 - probability[0], 1e-300) if self.extra else 1
        )
        return result

    def crossing(self, estimate: Estimate, bmr: float) -> float:
        excess = self.excess(estimate)
        at = int(np.argmax(excess >= bmr))
        return (
            float(np.interp(bmr, excess[at - 1 : at + 1], self.doses[at - 1 : at + 1]))
            if at
            else math.inf
        )


@single_threaded()
def bootstrap_dose(
    fit: RegressionFit,
    dose: Hashable,
    *,
    bmr: float,
    risk: str,
    level: str,
    n: int | None,
    confidence: float,
    R: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> BenchmarkDose:
    """Do the work of `benchmark_dose` for a regression fit."""
    observed = dose_values(fit, dose)
    R = check_integer("R", R, math.ceil(1 / (1 - confidence) - 1 - 1e-9))
    limits.REPLICATES.check(R)
    if level == "litter":
        usual = round(float(np.average(fit.design.size, weights=fit.design.weight)))
        n = check_integer("n", usual if n is None else n, 1, fit.largest)

    def curve_at(doses: Floats) -> _Curve:
        x, offset = fit.design.terms.matrix(pd.DataFrame({dose: doses}))
        return _Curve(fit=fit, doses=doses, x=x, offset=offset, n=n, extra=risk == "extra")

    curve = _search_grid(curve_at, observed)
    bmd = curve.crossing(fit.estimate, bmr)
    if bmd < math.inf:
        at = int(np.searchsorted(curve.doses, bmd))
        bmd = curve_at(np.r_[0, np.linspace(curve.doses[at - 1], curve.doses[at], 1001)]).crossing(
            fit.estimate, bmr
        )

    patterns = Patterns.of(fit.design)
    groups = _dose_groups(patterns, observed)
    sizes = split(R, _TASK_REPLICATES)
    seeds = spawn_seeds(rng, len(sizes))
    tasks = (
        (curve, patterns, groups, bmr, seed, size) for seed, size in zip(seeds, sizes, strict=True)
    )
    compiled = isinstance(fit, SpglmFit) and fit.method == "em"
    parts = run_tasks(
        _resample,
        tasks,
        sizes,
        n_jobs=n_jobs,
        progress=progress,
        unit="resamples",
        prefer="threads" if compiled else "processes",
        shorten="fewer resamples (R=)",
    )
    replicates, short = (
        np.concatenate([doses for doses, _ in parts]),
        sum(count for _, count in parts),
    )
    valid = np.sort(replicates[~np.isnan(replicates)])
    rank = int((len(valid) + 1) * (1 - confidence) + 1e-9)
    if rank < 1:
        raise FitError(f"only {len(valid)} of {R} resamples could be fitted: too few for a limit")
    if len(valid) < R:
        warn(
            f"{R - len(valid)} of {R} resamples have no estimate, and are left out of the BMDL",
            InferenceWarning,
        )
    settled = short <= 0.05 * R
    if not settled:
        warn(
            f'{short} of {R} resamples\' fits did not converge: fit with method="ml"',
            ConvergenceWarning,
        )
    if note := _note(curve, fit.estimate, bmd, observed):
        warn(note, InferenceWarning)
    return BenchmarkDose(
        bmd=bmd,
        bmdl=float(valid[rank - 1]),
        bmr=bmr,
        risk=risk,
        level=level,
        n=n,
        confidence=confidence,
        replicates=replicates,
        n_failed=R - len(valid),
        converged=fit.converged and settled,
        note=note,
    )


def dose_values(fit: RegressionFit, dose: Hashable) -> Floats:
    """Each fitted row's dose, if the fit is a curve in that column alone."""
    if not isinstance(fit, RegressionFit):
        raise ArgumentError(
            f"fit must come from fit_dose_response, spglm or sprr, not be a {type(fit).__name__}"
        )
    if dose is None:
        raise ArgumentError("a regression fit needs dose=, the name of its column of doses")
    terms = fit.design.terms
    if list(terms.frame.columns) != [dose] or terms.levels or fit.design.given_offset is not None:
        raise ArgumentError(
            f"the fit must depend on the numeric column {dose!r} and nothing else, but it is "
            f"{fit.design.formula!r}{' with a factor' if terms.levels else ''}"
        )
    values: Floats = terms.frame[dose].to_numpy(float)
    if values.min() < 0 or np.ptp(values) == 0:
        raise ArgumentError(f"{dose!r} must hold two or more doses, none of them negative")
    return values


def _search_grid(curve_at: Callable[[Floats], _Curve], observed: Floats) -> _Curve:
    top, low = observed.max(), observed[observed > 0].min()
    within = np.union1d(np.linspace(0, top, 161), np.geomspace(low / 1000, top, 120))
    try:
        return curve_at(np.concatenate([within, np.geomspace(top, REACH * top, 60)[1:]]))
    except (ArgumentError, DataError):  # splines end at the data
        try:
            return curve_at(within)
        except (ArgumentError, DataError) as error:
            raise ArgumentError(
                "the fit must be a curve from the dose 0 upwards, so it cannot use factor() or "
                f"log() of the dose; log(dose + 1) will do ({error})"
            ) from error


def _dose_groups(patterns: Patterns, observed: Floats) -> list[Ints]:
    """The merged rows of each dose group, which is a covariate pattern."""
    weight = patterns.cells.weight
    if (weight != np.rint(weight)).any():
        raise ArgumentError("clusters can be resampled only if the weights are whole numbers")
    alone = patterns.sums(1.0) < 2
    if alone.sum() > weight.sum() / 10:
        raise FitError(
            f"clusters are resampled within dose groups, but {alone.sum()} dose(s), such as "
            f"{observed[patterns.source[alone[patterns.pattern]][0]]:g}, have a single cluster"
        )
    return np.split(np.arange(len(weight)), patterns.cells.bounds[1:-1])


@single_threaded()
def _resample(
    curve: _Curve, patterns: Patterns, groups: list[Ints], bmr: float, seed: Seed, count: int
) -> tuple[Floats, int]:
    """The doses of `count` resamples, and how many of their fits did not converge."""
    generator, weight = np.random.default_rng(seed), patterns.cells.weight
    draws = [
        generator.multinomial(int(weight[rows].sum()), weight[rows] / weight[rows].sum(), count)
        for rows in groups
    ]
    doses, short = np.full(count, np.nan), 0
    for i, drawn in enumerate(np.hstack(draws).astype(float)):
        sample = patterns.reweighted(drawn)
        if sample.runaway() is None:
            try:
                estimate = curve.fit._refit(sample)
            except FitError:
                continue
            doses[i], short = curve.crossing(estimate, bmr), short + (not estimate.converged)
    return doses, short


def _note(curve: _Curve, estimate: Estimate, bmd: float, observed: Floats) -> str:
    top = observed.max()
    if bmd == math.inf:
        if curve.excess(estimate)[curve.doses <= top].max() <= 1e-6:
            return "the fitted risk does not rise with dose, so there is no benchmark dose"
        return f"the fitted risk is too flat to reach the benchmark by the dose {curve.doses[-1]:g}"
    if bmd > top:
        return f"the benchmark dose lies beyond the highest dose, {top:g}, and is an extrapolation"
    if observed.min() > 0:
        return "there is no group at the dose 0, so the background risk is an extrapolation"
    return ""
