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

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import FitError
from corrbin.regression import _thinning, newton
from corrbin.regression.links import Link
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.settings import Settings

MStep = Callable[[Patterns, Link, Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class ThinnedModel:
    """The likelihood of one data set."""

    patterns: Patterns
    link: Link

    def _likelihoods(self, beta: Floats, order: int) -> tuple[Floats, Floats] | None:
        """The inverse link by pattern, and the kernel's tables; None outside the link's range."""
        data = self.patterns
        theta = self.link.inverse(data.x @ beta + data.offset)
        if not (theta[0].min() >= 0 and theta[0].max() <= 1):
            return None
        return theta, _thinning.likelihoods(
            data.hyper, data.cells.rows, theta[0][data.pattern], order
        )

    def _expect(self, beta: Floats, q: Floats) -> tuple[float, Floats, Floats, Floats]:
        data = self.patterns
        if (found := self._likelihoods(beta, 1)) is not None:
            result = _thinning.expect(found[1], data.cells.weight, data.pattern, found[0][0], q)
            if result[0] > -np.inf:
                return result
        raise FitError("the data are impossible at the starting values: give another start")

    def __call__(self, beta: Floats, q: Floats) -> Derivatives | None:
        if (found := self._likelihoods(beta, 2)) is None:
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
        estimate = Estimate(
            beta=beta,
            baseline=q,
            history=np.array(history[1:]),
            converged=bool(change <= settings.eps),
        )
        return newton.maximise(self, data.x, estimate, mu1) if settings.method == "ml" else estimate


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
