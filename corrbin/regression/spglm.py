"""The semiparametric generalised linear model for clustered binary data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_probability, match_arg
from corrbin._display import Block
from corrbin._typing import Floats
from corrbin.estimation.marginal import fit_distribution
from corrbin.exceptions import ArgumentError, FitError
from corrbin.regression import _tilting, binomial, newton
from corrbin.regression.design import build_design
from corrbin.regression.fit import RegressionFit, Settings, baseline_text
from corrbin.regression.links import Link
from corrbin.regression.moments import at_size
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns, check_estimable

_PSEUDO_WEIGHT = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class SpglmFit(RegressionFit):
    """The result of `spglm`: a `RegressionFit` with the baseline `f0`, whose mean is `mu0`."""

    title = "Semiparametric generalised linear model"
    types = ("mean", "prob", "probvec", "tilt", "lp")
    mu0: float
    initial: Floats

    @property
    def f0(self) -> pd.Series:
        return pd.Series(self.estimate.baseline, name="f0", copy=True)

    def _chosen(self, beta: bool, f0: bool) -> tuple[list[int], list[str]]:
        names = [*self.design.terms.names, *map(str, range(self.largest + 1))]
        p = len(self.estimate.beta)
        places = [j for j in range(len(names)) if (beta if j < p else f0)]
        return places, [names[j] for j in places]

    def coef(self, beta: bool = True, f0: bool = False) -> pd.Series:
        """The coefficients, the baseline, or both."""
        places, names = self._chosen(beta, f0)
        values = np.concatenate([self.estimate.beta, self.estimate.baseline])
        return pd.Series(values[places], names, name="Estimate")

    def vcov(self, beta: bool = True, f0: bool = False) -> pd.DataFrame:
        """The covariance of the coefficients, the baseline, or both."""
        places, names = self._chosen(beta, f0)
        return pd.DataFrame(self.covariance[np.ix_(places, places)], names, names)

    def _predict_own(self, index: pd.Index, value: Floats) -> pd.Series:
        return pd.Series(tilted(self.estimate.baseline, value)[0], index, name="tilt")

    def _baseline_block(self) -> Block:
        return baseline_text(f"Baseline f0, with mean {self.mu0:.4f}", self.estimate.baseline)

    def ceiling(self, baseline: Floats) -> float:
        return 1.0

    def distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        return at_size(tilted(baseline, value)[1], n)

    def refit(self, patterns: Patterns) -> Estimate:
        model = TiltedModel(patterns, self.settings.link)
        return model.fit(self.settings, self.estimate.beta, self.initial, self.mu0)


class TiltedModel:
    """The likelihood of one data set."""

    def __init__(self, patterns: Patterns, link: Link) -> None:
        # As in R, a faint cluster with no responses, or only responses, is added if there is
        # none, so that the baseline reaches both ends and can be tilted to any mean.
        cells = patterns.cells
        x, offset, bounds, hyper = patterns.x, patterns.offset, cells.bounds, patterns.hyper
        rows, weight = cells.rows, cells.weight
        ends = [end for end in (0, cells.largest) if not hyper[rows, end].any()]
        if ends:
            share = patterns.sums(1 / weight.sum())
            x, offset = np.vstack([x, share @ x]), np.append(offset, share @ offset)
            bounds = np.append(bounds, bounds[-1] + len(ends))
            rows = np.append(rows, len(hyper) + np.arange(len(ends))).astype(np.int32)
            hyper = np.vstack([hyper, np.eye(cells.largest + 1)[ends]])
            weight = np.append(weight, [_PSEUDO_WEIGHT] * len(ends))
        self.patterns = patterns
        self.kernel = _tilting.Likelihood(
            x, offset, bounds, hyper, rows, weight, link.code, link.inverse
        )

    def __call__(self, beta: Floats, f0: Floats) -> Derivatives | None:
        return self.kernel.derivatives(np.concatenate([beta, newton.log_of(f0)]))

    def fit(self, settings: Settings, beta: Floats, f0: Floats, mu0: float) -> Estimate:
        """EM, and then Newton steps if the method is "ml"."""
        point = np.concatenate([beta, np.log(f0)])
        history, converged = self.kernel.em(point, settings.eps, settings.maxit)
        f0 = _tilting.tilt(point[len(beta) :], np.array([mu0]))[1][0]
        if not len(history) or np.isnan(f0).any():
            raise FitError(
                f"the fit left the range of the {settings.link.name} link: try the logit"
            )
        estimate = Estimate(point[: len(beta)], f0, history, converged)
        if settings.method == "ml":
            return newton.maximise(self, self.patterns.x, estimate, mu0)
        return estimate


@single_threaded()
def spglm(
    formula: str,
    data: Any,
    subset: Any = None,
    weights: Any = None,
    offset: Any = None,
    link: Any = "logit",
    mu0: float | None = None,
    control: Mapping[str, float] | None = None,
    *,
    method: str = "em",
    start: str | None = None,
) -> SpglmFit:
    """Regress the chance of a response on covariates, with a free distribution within clusters.

    At the largest cluster size the distribution is a baseline, exponentially tilted to have the
    model's mean. Smaller clusters follow by marginal compatibility.

    Parameters
    ----------
    formula : str
        As in R: "cbind(NResp, ClusterSize - NResp) ~ Trt". It is code, and is run.
    data : pandas.DataFrame or CBData
        For a CBData, Trt is a factor and Freq the default weights.
    subset : str or array, optional
        A mask, the name of its column, a condition such as "Dose < 100", or row positions.
    weights, offset : str or array, optional
        A column's name, or a value for each row. Weights count clusters.
    link : str or statsmodels link
        "logit", "probit", "cloglog", "cauchit", "log" or "identity".
    mu0 : float, optional
        The mean that the baseline is reported at; by default the mean proportion.
    control : mapping, optional
        EM stops when the log-likelihood moves by at most "eps" (0.001), or after "maxit" (100).
    method : {"em", "ml"}
        Stop where R stops, or go on from there to the maximum.
    start : {"uniform", "pooled"}, optional
        The starting baseline: R's, or the estimate from all clusters pooled.

    References
    ----------
    Rathouz PJ, Gao L (2009). Biostatistics 10:205-218.
    Szabo A. The R package exchreg, which extends that model to clusters.
    """
    settings = Settings.of(link, method, control)
    start = match_arg("start", "uniform" if start is None else start, ("uniform", "pooled"))
    design = build_design(formula, data, subset, weights, offset)
    patterns = Patterns.of(design)
    check_estimable(design, patterns)
    mean = float(np.average(design.resp / design.size, weights=design.weight))
    mu0 = mean if mu0 is None else check_probability("mu0", mu0)
    if not 0 < mean < 1:
        raise FitError("the model cannot be fitted: no member responds, or every one does")
    model = TiltedModel(patterns, settings.link)
    totals = patterns.sums(patterns.resp), patterns.sums(patterns.size)
    beta = binomial.glm(
        patterns, settings.link, patterns.level_start(settings.link, mean), *totals, 1
    )
    f0 = np.ones(patterns.cells.largest + 1)
    if start == "pooled":
        f0 = fit_distribution(patterns.cells)[0] + 1e-6
    estimate = model.fit(settings, beta, f0, mu0)
    covariance = newton.covariance(model, patterns.x, estimate, fixed_mean=True)
    n_param = len(estimate.beta) + patterns.cells.largest - 1
    fit = SpglmFit(design, settings, estimate, covariance, covariance, n_param, (), mu0, f0)
    fit.warn_of_trouble()
    return fit


def tilted(baseline: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The tilt that gives each mean of y / N, and the distribution. At an end it is infinite."""
    support = np.flatnonzero(baseline)
    low, high, largest = support[0], support[-1], len(baseline) - 1
    place = mean * largest - low
    if (place < -1e-9).any() or (place > high - low + 1e-9).any():
        raise ArgumentError(
            f"the baseline can only give means from {low / largest:g} to {high / largest:g}"
        )
    inside = (place > 1e-200) & (place < high - low)
    theta = np.where(2 * place > high - low, np.inf, -np.inf)
    prob = np.zeros((len(mean), largest + 1))
    prob[np.arange(len(mean)), np.where(theta > 0, high, low)] = 1
    if inside.any():
        phi = newton.log_of(baseline[low : high + 1])
        theta[inside], prob[inside, low : high + 1] = _tilting.tilt(
            phi, place[inside] / (high - low)
        )
        theta *= largest / (high - low)
    return theta, prob
