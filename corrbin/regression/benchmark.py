"""The benchmark dose, with a lower limit from resampling clusters."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._blas import single_threaded
from corrbin._checks import check_integer, check_probability, match_arg, warn
from corrbin._display import Printable, Summary
from corrbin._parallel import run_tasks, split
from corrbin._random import spawn_seeds
from corrbin._typing import Floats, Ints, Seed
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


@dataclass(frozen=True, repr=False, eq=False)
class BenchmarkDose(Printable):
    """A benchmark dose.

    Attributes
    ----------
    bmd, bmdl : float
        The lowest dose at which the risk reaches `bmr`, and its one-sided lower limit. They are
        infinite if no dose up to ten times the highest reaches it.
    replicates : numpy.ndarray
        Each resample's dose; NaN where the model has no estimate, which `n_failed` counts.
    converged : bool
        Whether the fit converged, and so did 95% of the resamples' fits.
    note : str
        What is wrong with the curve or the dose, in plain words; or nothing.
    """

    bmd: float
    bmdl: float
    bmr: float
    risk: str
    level: str
    n: int | None
    confidence: float
    replicates: Floats
    n_failed: int
    converged: bool
    note: str

    @property
    def definition(self) -> str:
        """The benchmark response in words."""
        unit = "per fetus" if self.level == "fetus" else f"of an affected litter of {self.n}"
        return f"{100 * self.bmr:g}% {self.risk} risk {unit}"

    def facts(self) -> dict[str, object]:
        """The two doses, for reading."""
        doses = {"BMD": self.bmd, f"BMDL ({100 * self.confidence:g}%)": self.bmdl}
        shown = {name: f"{d:.4g}" if d < math.inf else "not reached" for name, d in doses.items()}
        return {**shown, "Resamples": f"{len(self.replicates) - self.n_failed:,}"}

    def summary(self) -> Summary:
        """The doses, and the note."""
        notes = (f"Note: {self.note}.",) if self.note else ()
        return Summary(f"Benchmark dose for {self.definition}", (self.facts(), *notes))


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
            chance = self.fit.ceiling(estimate.baseline) * value
        else:
            chance = 1 - self.fit.distributions(estimate.baseline, value, self.n)[:, 0]
        result: Floats = (chance - chance[0]) / (max(1 - chance[0], 1e-300) if self.extra else 1)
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
def benchmark_dose(
    fit: RegressionFit,
    dose: Hashable,
    bmr: float = 0.05,
    *,
    risk: str = "extra",
    level: str = "fetus",
    n: int | None = None,
    confidence: float = 0.95,
    R: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BenchmarkDose:
    """Find the dose that raises the risk by `bmr`, and its lower confidence limit.

    The limit is a percentile of refits to clusters resampled within their dose groups. With rare
    responses or few clusters it covers less often than `confidence` says; the manual has figures.

    Parameters
    ----------
    fit : SpglmFit or SprrFit
        A fit whose terms use the column `dose` alone.
    dose : str
    bmr : float
        The benchmark response.
    risk : {"extra", "added"}
        P(d) - P(0), divided by 1 - P(0) for extra risk.
    level : {"fetus", "litter"}
        P is one member's chance of a response, or that of at least one in a litter of `n`.
    n : int, optional
        The litter size; by default the mean in the data, rounded.
    confidence : float
    R : int
        The number of resamples.
    rng, n_jobs, progress
        As for `trend_test`.

    References
    ----------
    Crump KS (1984). Fundamental and Applied Toxicology 4:854-871.
    """
    observed = dose_values(fit, dose)
    bmr, confidence = check_probability("bmr", bmr), check_probability("confidence", confidence)
    risk = match_arg("risk", risk, ("extra", "added"))
    level = match_arg("level", level, ("fetus", "litter"))
    R = check_integer("R", R, math.ceil(1 / (1 - confidence) - 1 - 1e-9))
    limits.REPLICATES.check(R)
    if level == "litter":
        usual = round(float(np.average(fit.design.size, weights=fit.design.weight)))
        n = check_integer("n", usual if n is None else n, 1, fit.largest)
    elif n is not None:
        raise ArgumentError('n is the size of a litter, and goes with level="litter"')

    def curve_at(doses: Floats) -> _Curve:
        x, offset = fit.design.terms.matrix(pd.DataFrame({dose: doses}))
        return _Curve(fit, doses, x, offset, n, risk == "extra")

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
        _resample, tasks, sizes, n_jobs=n_jobs, progress=progress, unit="resamples",
        prefer="threads" if compiled else "processes",
    )  # fmt: skip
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
        bmd, float(valid[rank - 1]), bmr, risk, level, n, confidence, replicates,
        R - len(valid), fit.converged and settled, note,
    )  # fmt: skip


def dose_values(fit: RegressionFit, dose: Hashable) -> Floats:
    """Each fitted row's dose, if the fit is a curve in that column alone."""
    if not isinstance(fit, RegressionFit):
        raise ArgumentError(f"fit must come from spglm or sprr, not be a {type(fit).__name__}")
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
                estimate = curve.fit.refit(sample)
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
