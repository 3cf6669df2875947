"""The semiparametric generalised linear model for clustered binary data.

A cluster with covariates x has the mean μ, where link(μ) = x'β + offset. At the largest size N, its
number of responses y has the baseline f0, tilted to that mean:

    q(y) = f0(y) exp(θ y/N) / Σ f0(t) exp(θ t/N),   with θ such that Σ q(y) y/N = μ.

A cluster of size n is a random part of one of size N, so it has r responses with probability

    P(r | n) = Σ_y q(y) C(y, r) C(N - y, n - r) / C(N, n).

The log-likelihood is Σ weight × log P(r | n), and EM treats y as the missing data. Tilting f0
changes nothing, so it is reported at the mean mu0 and has N - 1 free parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_flag, check_probability, match_arg
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.estimation.marginal import fit_distribution
from corrbin.exceptions import ArgumentError, FitError
from corrbin.regression import _tilting, binomial, newton
from corrbin.regression._help import HELP
from corrbin.regression.design import PerRow, build_design
from corrbin.regression.fit import RegressionFit, baseline_text
from corrbin.regression.links import Link
from corrbin.regression.moments import at_size
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns, check_estimable, without_redundant
from corrbin.regression.settings import Settings

_PSEUDO_WEIGHT = 1e-7


@shared_help(HELP)
@dataclass(frozen=True, repr=False, eq=False)
class SpglmFit(RegressionFit):
    """The result of `spglm`.

    Attributes
    ----------
    f0 : pandas.Series
        The baseline: the probabilities of 0 to `largest` responses where the mean is `mu0`.
    mu0 : float
        The baseline's mean proportion of responses.
    {fit_attributes}
    """

    title = "Semiparametric generalised linear model"
    types = ("mean", "prob", "probvec", "tilt", "lp")
    _line_types = ("mean", "lp")
    _own_type = "tilt"
    mu0: float
    initial: Floats

    @property
    def f0(self) -> pd.Series:
        return pd.Series(self.estimate.baseline, name="f0", copy=True)

    def _chosen(self, beta: bool, f0: bool) -> tuple[list[int], list[str]]:
        names = [*self.design.terms.names, *map(str, range(self.largest + 1))]
        p, beta, f0 = len(self.estimate.beta), check_flag("beta", beta), check_flag("f0", f0)
        places = [j for j in range(len(names)) if (beta if j < p else f0)]
        return places, [names[j] for j in places]

    @shared_help(HELP)
    def coef(self, beta: bool = True, f0: bool = False) -> pd.Series:
        """The coefficients, the baseline, or both.

        Parameters
        ----------
        {parts}

        Returns
        -------
        pandas.Series
            The estimates. The baseline's are named by their number of responses.
        """
        places, names = self._chosen(beta, f0)
        values = np.concatenate([self.estimate.beta, self.estimate.baseline])
        return pd.Series(values[places], names, name="Estimate")

    @shared_help(HELP)
    def vcov(self, beta: bool = True, f0: bool = False) -> pd.DataFrame:
        """The covariance of the coefficients, the baseline, or both.

        Parameters
        ----------
        {parts}

        Returns
        -------
        pandas.DataFrame
            The inverse of the observed information, with a row and a column for each estimate.
        """
        places, names = self._chosen(beta, f0)
        return pd.DataFrame(self.covariance[np.ix_(places, places)], names, names)

    def _predict_own(self, index: pd.Index, value: Floats) -> pd.Series:
        return pd.Series(tilted(self.estimate.baseline, value)[0], index, name="tilt")

    def _baseline_block(self) -> Block:
        return baseline_text(f"Baseline f0, with mean {self.mu0:.4f}", self.estimate.baseline)

    @shared_help(HELP)
    def ceiling(self, baseline: Floats) -> float:
        """The factor that turns the inverse link into the mean response, which is 1.

        {ceiling}
        """
        return 1.0

    @shared_help(HELP)
    def distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The baseline tilted to each mean, and thinned to a cluster size.

        {distributions}
        """
        return at_size(tilted(baseline, value)[1], n)

    @shared_help(HELP)
    def refit(self, patterns: Patterns) -> Estimate:
        """Fit the same rows with other weights, starting from these coefficients.

        {refit}
        """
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
        estimate = Estimate(
            beta=point[: len(beta)], baseline=f0, history=history, converged=converged
        )
        if settings.method == "ml":
            return newton.maximise(self, self.patterns.x, estimate, mu0)
        return estimate


@shared_help(HELP)
@single_threaded()
def spglm(
    formula: str,
    data: Any,
    subset: PerRow = None,
    weights: PerRow = None,
    offset: PerRow = None,
    link: object = "logit",
    mu0: float | None = None,
    control: Mapping[str, float] | None = None,
    *,
    method: str = "em",
    start: str | None = None,
) -> SpglmFit:
    """Regress the probability of a response on covariates, with any distribution within clusters.

    At the largest cluster size the distribution is a baseline, exponentially tilted to have the
    model's mean. Smaller clusters follow by marginal compatibility.

    Parameters
    ----------
    {model}
    {offset}
    link : str or statsmodels link, default "logit"
        "logit", "probit", "cloglog", "cauchit", "log" or "identity".
    mu0 : float, optional
        The mean at which the baseline is reported; by default the mean proportion of responses.
    control : mapping, optional
        EM stops when the log-likelihood moves by at most "eps" (0.001), or after "maxit" (100)
        iterations.
    {method}
    start : {"uniform", "pooled"}, optional
        The starting baseline: uniform by default, as in R, or the estimate from all clusters.

    Returns
    -------
    SpglmFit
        The coefficients with their standard errors, the baseline, and `predict`.

    References
    ----------
    Rathouz PJ, Gao L (2009). Generalized linear models with unspecified reference distribution.
    Biostatistics 10:205-218.

    Szabo A, Qi X. exchreg: Semi-parametric Regression for Exchangeable Binary Data. The R
    package that extends that model to clusters.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example(), method="ml")
    >>> fit.predict({"Trt": [0, 200]}).round(3).tolist()
    [0.06, 0.247]
    """
    settings = Settings.of(link, method, control)
    start = match_arg("start", "uniform" if start is None else start, ("uniform", "pooled"))
    design, notes = without_redundant(build_design(formula, data, subset, weights, offset))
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
    fit = SpglmFit(
        design=design,
        settings=settings,
        estimate=estimate,
        covariance=covariance,
        mean_covariance=covariance,
        n_param=len(estimate.beta) + patterns.cells.largest - 1,
        notes=notes,
        mu0=mu0,
        initial=f0,
    )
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
