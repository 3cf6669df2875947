"""The semiparametric relative-risk model for clustered binary data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import as_array, check_keys, check_probability, listing, warn
from corrbin._display import Block
from corrbin._typing import Floats
from corrbin.estimation.interior import fit_pooled
from corrbin.estimation.marginal import fit_distribution
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning
from corrbin.regression import _thinning, binomial, newton
from corrbin.regression.design import build_design
from corrbin.regression.fit import RegressionFit, Settings, baseline_text
from corrbin.regression.links import Link
from corrbin.regression.moments import at_size, lambda_from_p
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns, check_estimable

MStep = Callable[[Patterns, Link, Floats, Floats, Floats], Floats]


@dataclass(frozen=True, repr=False, eq=False)
class SprrFit(RegressionFit):
    """The result of `sprr`: a `RegressionFit` with a baseline.

    Attributes
    ----------
    q : pandas.Series
        The distribution of the members at risk, in a cluster of the largest size.
    mu : pandas.Series
        The chance that k given members are all at risk.
    mu1 : float or None
        The value at which `mu[1]` was fixed.
    """

    title = "Semiparametric relative-risk model"
    types = ("mean", "relrisk", "likelihood", "probvec", "lvec", "lp")
    mu1: float | None
    initial: tuple[Floats, Floats]

    @property
    def q(self) -> pd.Series:
        return pd.Series(self.estimate.baseline, name="q", copy=True)

    @property
    def mu(self) -> pd.Series:
        return pd.Series(lambda_from_p(self.estimate.baseline), name="mu")

    def _predict_own(self, index: pd.Index, value: Floats) -> pd.DataFrame:
        powers = np.vander(value, self.largest + 1, increasing=True)
        return pd.DataFrame(powers * self.mu.to_numpy(), index).rename_axis(columns="k")

    def _baseline_block(self) -> Block:
        return baseline_text("Baseline joint probabilities mu", self.mu.to_numpy())

    def ceiling(self, baseline: Floats) -> float:
        return float(baseline @ np.arange(len(baseline))) / self.largest

    def distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        # Horner's rule on the generating function: every term is positive.
        theta, prob = value[:, None], np.zeros((len(value), n + 1))
        for at_risk in at_size(baseline, n)[::-1]:
            moved = prob[:, :-1] * theta
            prob *= 1 - theta
            prob[:, 1:] += moved
            prob[:, 0] += at_risk
        return prob

    def refit(self, patterns: Patterns) -> Estimate:
        model = ThinnedModel(patterns, self.settings.link)
        return model.fit(self.settings, *self.initial, self.mu1, binomial.scoring_step)


@dataclass(frozen=True, eq=False)
class ThinnedModel:
    """The likelihood of one data set."""

    patterns: Patterns
    link: Link

    def _likelihoods(self, beta: Floats) -> tuple[Floats, Floats] | None:
        """The inverse link by pattern, and the kernel's tables; None outside the link's range."""
        data = self.patterns
        theta = self.link.inverse(data.x @ beta + data.offset)
        if not (theta[0].min() >= 0 and theta[0].max() <= 1):
            return None
        return theta, _thinning.likelihoods(data.hyper, data.cells.rows, theta[0][data.pattern])

    def _expect(self, beta: Floats, q: Floats) -> tuple[float, Floats, Floats, Floats]:
        data = self.patterns
        if (found := self._likelihoods(beta)) is not None:
            result = _thinning.expect(found[1], data.cells.weight, data.pattern, found[0][0], q)
            if result[0] > -np.inf:
                return result
        raise FitError("the data are impossible at the starting values: give another start")

    def __call__(self, beta: Floats, q: Floats) -> Derivatives | None:
        if (found := self._likelihoods(beta)) is None:
            return None
        theta, tables = found
        prob, first, second = tables @ q
        if not prob.min() > 0:
            return None
        _, d1, d2 = theta.take(self.patterns.pattern, axis=1)
        data, weight = self.patterns, self.patterns.cells.weight
        score, posterior = first / prob, tables[0] * q / prob[:, None]
        total, counts = weight.sum(), weight @ posterior
        bend = data.sums((second / prob - score**2) * d1**2 + score * d2)
        cross = tables[1] * q / prob[:, None] - score[:, None] * posterior
        cross = data.x.T @ np.add.reduceat(cross * (weight * d1)[:, None], data.cells.bounds[:-1])
        gradient = np.concatenate([data.sums(score * d1) @ data.x, counts - total * q])
        p = len(beta)
        hessian = np.diag(gradient)
        hessian[:p, :p] = (data.x.T * bend) @ data.x
        hessian[:p, p:], hessian[p:, :p] = cross, cross.T
        hessian[p:, p:] += total * np.outer(q, q) - (posterior.T * weight) @ posterior
        return float(weight @ np.log(prob)), gradient, hessian

    def fit(
        self, settings: Settings, beta: Floats, q: Floats, mu1: float | None, m_step: MStep
    ) -> Estimate:
        """EM, and then Newton steps if the method is "ml"."""
        data, history, change = self.patterns, [], np.inf
        while True:
            loglik, hits, at_risk, counts = self._expect(beta, q)
            history.append(loglik)
            if change <= settings.eps or len(history) > settings.maxit:
                break
            new_beta, new_q = m_step(data, self.link, beta, hits, at_risk), likeliest(counts, mu1)
            change = np.abs(new_beta - beta).sum() + np.abs(new_q - q).sum()
            beta, q = new_beta, new_q
        estimate = Estimate(beta, q, np.array(history[1:]), bool(change <= settings.eps))
        return newton.maximise(self, data.x, estimate, mu1) if settings.method == "ml" else estimate


@single_threaded()
def sprr(
    formula: str,
    data: Any,
    subset: Any = None,
    weights: Any = None,
    link: Any = "cloglog",
    mu1: float | None = None,
    start: Mapping[str, Any] | None = None,
    control: Mapping[str, float] | None = None,
    *,
    method: str = "em",
    offset: Any = None,
) -> SprrFit:
    """Regress the relative risk of a response on covariates.

    A free baseline says how many of a cluster's members are at risk, and each of those responds
    with the chance θ, the inverse link of the linear predictor. So k members all respond with
    the chance mu[k] θ^k.

    Parameters
    ----------
    formula, data, subset, weights, link, method, offset
        As for `spglm`.
    mu1 : float, optional
        Fix the highest chance of a response, which is reached where θ is 1.
    start : mapping, optional
        Any of "beta", "q" and "mu1".
    control : mapping, optional
        EM stops when the parameters move by at most "eps" (0.001) in all, or after "maxit" (100).

    References
    ----------
    Szabo A. The R package exchreg.
    """
    settings = Settings.of(link, method, control)
    mu1 = None if mu1 is None else check_probability("mu1", mu1)
    start = check_keys("start", {} if start is None else start, (), ("beta", "q", "mu1"))
    design = build_design(formula, data, subset, weights, offset)
    patterns = Patterns.of(design)
    check_estimable(design, patterns)
    initial = _start(patterns, settings, mu1, start)
    model = ThinnedModel(patterns, settings.link)
    m_step = binomial.glm if settings.method == "em" else binomial.scoring_step
    estimate = model.fit(settings, *initial, mu1, m_step)

    theta, slope, _ = settings.link.inverse(patterns.x @ estimate.beta + patterns.offset)
    saturated = theta.max() > 1 - 1e-6
    ridge = mu1 is None and _can_rescale(patterns.x, theta, slope)
    covariance = newton.covariance(model, patterns.x, estimate, mu1 is not None or ridge)
    mean_covariance = covariance
    if ridge:  # holding mu[1] would also hold the mean of a group whose relative risk is 1
        mean_covariance = newton.covariance(model, patterns.x, estimate, False, int(theta.argmax()))
    cautions = []
    if ridge:
        cautions.append(
            "the coefficients are not identified: scaling every relative risk up and the baseline "
            "down gives the same fit. Means are unaffected. The coefficients' standard errors hold "
            "mu[1] at its fitted value; fix mu1 to compare coefficients"
        )
    elif mu1 is None:
        cautions.append(
            "with mu1 free, only the link's shape identifies the coefficients, so they can be "
            "biased by more than their standard errors. Use the predicted means, or fix mu1"
        )
    if saturated:
        cautions.append(
            "a relative risk is on its boundary, 1, so the coefficients that reach it may be "
            "infinite; fix mu1 higher to avoid this"
        )
    for caution in cautions:
        warn(caution, InferenceWarning)
    if len(empty := np.flatnonzero(estimate.baseline <= newton.BOUNDARY)):
        cautions.append(f"q is on its boundary, 0, at {listing(empty.tolist())}, and is held there")
    n_param = len(estimate.beta) + patterns.cells.largest - (mu1 is not None or ridge)
    notes = tuple(f"Note: {caution}." for caution in cautions)
    fit = SprrFit(
        design, settings, estimate, covariance, mean_covariance, n_param, notes, mu1, initial
    )
    fit.warn_of_trouble()
    return fit


def likeliest(counts: Floats, mean: float | None) -> Floats:
    """The distribution that best fits these counts of y = 0..N, with the given mean of y / N."""
    if mean is None:
        return counts / counts.sum()
    from scipy.optimize import brentq

    u = np.linspace(0, 1, len(counts))
    counts = np.maximum(counts / counts.sum(), 1e-100)

    def shares(log_odds: float) -> Floats:
        return counts / ((1 - u) + np.exp(log_odds) * u)

    q = shares(
        brentq(lambda log_odds: shares(log_odds) @ (u - mean), -300, 300, xtol=1e-14, maxiter=500)
    )
    return q / q.sum()


def _start(
    patterns: Patterns, settings: Settings, mu1: float | None, start: Mapping[str, Any]
) -> tuple[Floats, Floats]:
    """R's start: least squares on the link of each cluster's proportion, and the pooled fit."""
    link = settings.link
    if mu1 is None and start.get("mu1") is not None:
        mu1 = check_probability('start["mu1"]', start["mu1"])
    if start.get("beta") is None:
        share = (patterns.resp + 0.5) / (patterns.size + 1) / (mu1 or 1)
        beta = patterns.least_squares(link, np.minimum(share, 1 - np.finfo(float).eps))
        if not patterns.admits(link, beta):
            beta = patterns.level_start(link, min(0.9, float(share.mean())))
    else:
        beta = as_array('start["beta"]', start["beta"], 1)
        if len(beta) != patterns.x.shape[1] or not patterns.admits(link, beta):
            raise ArgumentError(
                f'start["beta"] must be {patterns.x.shape[1]} numbers that keep the relative risks '
                "strictly between 0 and 1"
            )
    if start.get("q") is None and settings.method == "ml":  # which need not follow R's slow EM
        q = np.maximum(fit_pooled(patterns.cells, patterns.hyper).margins[0], 0.01)
    elif start.get("q") is None:
        q = np.maximum(fit_distribution(patterns.cells)[0], 0.01)
    else:
        q = as_array('start["q"]', start["q"], 1)
        if len(q) != patterns.cells.largest + 1 or q.min() < 0 or not q.any():
            raise ArgumentError(f'start["q"] must be {patterns.cells.largest + 1} probabilities')
    return beta, likeliest(q, mu1)


def _can_rescale(x: Floats, theta: Floats, slope: Floats) -> bool:
    """Whether the coefficients can multiply every relative risk by one factor."""
    reach = x * (slope / theta)[:, None]
    reach /= np.linalg.norm(reach, axis=0).clip(1e-300)
    miss = reach @ np.linalg.lstsq(reach, np.ones(len(x)), rcond=None)[0] - 1
    return len(x) == x.shape[1] or bool(np.abs(miss).max() < 1e-9)
