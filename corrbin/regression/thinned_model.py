"""The likelihood of the relative-risk model, and its EM.

With B_i(y, θ) the probability of row i's count when y of N members are at risk (see `_thinning`),
the log-likelihood is Σ_i w_i log P_i, where P_i = Σ_y q(y) B_i(y, θ_i).

EM treats as missing the number at risk, y, and the number of those who respond, s. The M-step for β
is a binomial regression of the expected s out of the expected y. That for q takes the expected
share c(y) of clusters with each y. If the mean of u = y / N is fixed, then q(y) is proportional to
c(y) / (1 - u + λu), with λ set to give that mean.

The derivatives are in β and log q. With π_i(y) = q(y) B_i(y, θ_i) / P_i, the gradient is
Σ w_i (P_i' / P_i) (dθ_i / dη) x_i in β, and Σ w_i (π_i - q) in log q.
"""

import numpy as np

from corrbin._typing import Floats
from corrbin.estimation.interior import fit_pooled
from corrbin.estimation.marginal import fit_distribution
from corrbin.exceptions import FitError
from corrbin.regression import _thinning
from corrbin.regression.binomial import BinomialRegression
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import DEPENDENT
from corrbin.regression.settings import Settings

_STUCK = 1e-10  # from a relative risk this near to 1, rounding keeps EM from moving away


class ThinnedModel(BaselineModel):
    """The likelihood of one data set. `mean` is μ_1."""

    few_steps = 10  # each costs a third of one of Newton's

    def __call__(self, beta: Floats, baseline: Floats) -> Derivatives | None:
        data, cells, p, q = self.patterns, self.patterns.cells, len(beta), baseline
        theta = self.link.inverse(data.x @ beta + data.offset)
        if not (theta[0].min() >= 0 and theta[0].max() <= 1):
            return None
        loglik, gradient, beside, within = _thinning.derivatives(
            data.hyper, cells.rows, cells.weight, cells.bounds, data.x, theta, q
        )
        if not (loglik > -np.inf and np.isfinite(beside).all()):
            return None
        total = cells.weight.sum()
        gradient[p:] -= total * q
        hessian = np.diag(gradient)
        hessian[:, :p], hessian[:p] = beside, beside.T
        hessian[p:, p:] += total * np.outer(q, q) - within
        return loglik, gradient, hessian

    def start(self, settings: Settings) -> tuple[Floats, Floats]:
        return self.start_beta(self.mean), likeliest(self.start_baseline(settings), self.mean)

    def start_beta(self, mu1: float | None) -> Floats:
        """R's start: least squares on the link of each cluster's proportion."""
        data = self.patterns
        share = (data.resp + 0.5) / (data.size + 1) / (mu1 or 1)
        beta = data.least_squares(self.link, np.minimum(share, 1 - np.finfo(float).eps))
        theta = self.link.inverse(data.x @ beta + data.offset)[0]
        if theta.min() > 0 and theta.max() < 1 - _STUCK:
            return beta
        return data.level_start(self.link, min(0.9, float(share.mean())))

    def start_baseline(self, settings: Settings) -> Floats:
        """R's start: the pooled clusters' distribution, with no entry below 0.01."""
        data = self.patterns
        if settings.method == "ml":  # which need not follow R's slow EM
            return np.maximum(fit_pooled(data.cells, data.hyper).margins[0], 0.01)
        return np.maximum(fit_distribution(data.cells)[0], 0.01)

    def em(self, settings: Settings, beta: Floats, baseline: Floats) -> Estimate:
        """For "ml", which need not take R's steps, each M-step is one step of scoring."""
        data, cells, history, change = self.patterns, self.patterns.cells, [], np.inf
        regression, q = BinomialRegression(data, self.link, beta), baseline
        while True:
            loglik, hits, at_risk, counts = _thinning.expect(
                cells.size, cells.resp, cells.rows, cells.weight, data.pattern, regression.mean, q
            )
            if not np.isfinite(loglik):
                raise FitError("the data are impossible at the starting values: give another start")
            history.append(loglik)
            if change <= settings.eps or len(history) > settings.maxit:
                break
            regression.fit(hits, at_risk, once=settings.method == "ml")
            new_q = likeliest(counts, self.mean)
            change = np.abs(regression.beta - beta).sum() + np.abs(new_q - q).sum()
            beta, q = regression.beta, new_q
        return Estimate(
            beta=beta,
            baseline=q,
            history=np.array(history[1:]),
            converged=bool(change <= settings.eps),
        )

    @staticmethod
    def scores(baseline: Floats, value: Floats, hyper: Floats) -> tuple[Floats, Floats, Floats]:
        tables = _thinning.likelihoods(hyper, np.ascontiguousarray(value))
        prob, slope, _ = (tables @ baseline).T
        return prob, slope / prob, tables[:, 0] * baseline / prob[:, None] - baseline

    def ridge(self, estimate: Estimate) -> int | None:
        """The pattern of the highest risk, if β can multiply every relative risk by one factor."""
        x = self.patterns.x
        if self.mean is not None or not x.shape[1]:
            return None
        theta, slope, _ = self.link.inverse(x @ estimate.beta + self.patterns.offset)
        reach = x * (slope / theta)[:, None]
        reach /= np.linalg.norm(reach, axis=0).clip(np.finfo(float).tiny)
        miss = reach @ np.linalg.lstsq(reach, np.ones(len(x)), rcond=None)[0] - 1
        can_scale = len(x) == x.shape[1] or np.abs(miss).max() < DEPENDENT
        return int(theta.argmax()) if can_scale else None


def likeliest(counts: Floats, mean: float | None) -> Floats:
    """The distribution that best fits these counts of y = 0..N, with the given mean of y / N."""
    if mean is None:
        return counts / counts.sum()
    from scipy.optimize import brentq

    u = np.linspace(0, 1, len(counts))
    counts = np.maximum(counts / counts.sum(), 1e-100)  # so that the bracket below holds the root

    def shares(log_odds: float) -> Floats:
        return counts / ((1 - u) + np.exp(log_odds) * u)

    q = shares(
        brentq(lambda log_odds: shares(log_odds) @ (u - mean), -300, 300, xtol=1e-14, maxiter=500)
    )
    return q / q.sum()
