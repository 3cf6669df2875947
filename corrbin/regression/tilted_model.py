"""The likelihood of the semiparametric GLM. `_tilting` has its derivatives and its EM.

Where the baseline's last entries go to 0, the likelihood has a corner: a pattern whose mean reaches
the end of what is left has no variance. Fits are drawn to such corners, and the information there,
observed or expected, is far too large. The quasi-likelihood covariance A^-1 B A^-1 is not. With rho
the model's correlation within a cluster, and c = 1 + (n - 1) times its average,

    A = sum of n mu'^2 x x' / (mu (1 - mu) c),
    B = the same, with each term times (1 + (n - 1) rho) / c.

The coefficients and the baseline are then taken as uncorrelated, as they are in large studies with
one cluster size (Rathouz and Gao 2009).
"""

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, FitError
from corrbin.regression import _tilting, binomial, newton
from corrbin.regression.covariance import Information
from corrbin.regression.links import Link
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.settings import Settings

_PSEUDO_WEIGHT = 1e-7  # as in R
_AGREEMENT = 1.25  # the largest ratio of two standard errors that count as much the same
_ROUNDING = 1e-9  # of an expected count
_NEAREST = 1e-14  # of a mean to 0 or 1, so that rounding leaves it a variance


class TiltedModel(BaselineModel):
    """The likelihood of one data set. The baseline is reported at the mean `mean`."""

    substitute = "quasi"
    few_steps = 1  # each costs several of Newton's

    def __init__(self, patterns: Patterns, link: Link, mean: float) -> None:
        super().__init__(patterns, link, mean)
        # As in R, a faint cluster with no responses, or only responses, is added if there is
        # none, so that the baseline reaches both ends and can be tilted to any mean.
        cells = patterns.cells
        x, offset, bounds, hyper = patterns.x, patterns.offset, cells.bounds, patterns.hyper
        rows, weight = cells.rows, cells.weight
        ends = [end for end in (0, cells.largest) if not hyper[:, end][rows].any()]
        if ends:
            share = patterns.sums(1 / weight.sum())
            x, offset = np.vstack([x, share @ x]), np.append(offset, share @ offset)
            bounds = np.append(bounds, bounds[-1] + len(ends))
            rows = np.append(rows, len(hyper) + np.arange(len(ends))).astype(np.int32)
            hyper = np.vstack([hyper, np.eye(cells.largest + 1)[ends]])
            weight = np.append(weight, [_PSEUDO_WEIGHT] * len(ends))
        self.kernel = _tilting.TiltedLikelihood(
            x, offset, bounds, hyper, rows, weight, link.code, link.inverse
        )

    def __call__(self, beta: Floats, baseline: Floats) -> Derivatives | None:
        return self.kernel.derivatives(np.concatenate([beta, newton.log_of(baseline)]))

    def start(self, settings: Settings) -> tuple[Floats, Floats]:
        """A step of the binomial GLM, and a uniform baseline."""
        data = self.patterns
        mean = float(np.average(data.resp / data.size, weights=data.cells.weight))
        beta = data.level_start(self.link, mean)
        beta = binomial.glm_step(data, self.link, beta, data.sums(data.resp), data.sums(data.size))
        return beta, np.ones(data.cells.largest + 1)

    def em(self, settings: Settings, beta: Floats, baseline: Floats) -> Estimate:
        point = np.concatenate([beta, np.log(baseline)])
        history, converged = self.kernel.em(point, settings.eps, settings.maxit)
        f0 = _tilting.tilt(point[len(beta) :], np.array([self.mean]))[1][0]
        if not len(history) or np.isnan(f0).any():
            raise FitError(f"the fit left the range of the {self.link.name} link: try the logit")
        return Estimate(beta=point[: len(beta)], baseline=f0, history=history, converged=converged)

    @staticmethod
    def scores(baseline: Floats, value: Floats, hyper: Floats) -> tuple[Floats, Floats, Floats]:
        q = tilted(baseline, value)[1]
        d = np.linspace(0, 1, len(baseline)) - value[:, None]
        prob = (hyper * q).sum(axis=1)
        posterior = hyper * q / prob[:, None]
        in_mean = (posterior * d).sum(axis=1) / (q * d * d).sum(axis=1)
        return prob, in_mean, posterior - q * (1 + in_mean[:, None] * d)

    def _is_usable(self, observed: Information, estimate: Estimate) -> bool:
        """It is kept, which gives R's numbers, unless it gives some combination of coefficients a
        much smaller standard error than quasi-likelihood; or a much larger, and is not definite."""
        p, whiten = len(estimate.beta), newton.whitener(self.patterns.x)
        if not np.isfinite(own := observed.covariance()[:p, :p]).all():
            return False
        terms, inflation, _ = self._quasi_terms(estimate)
        bread = self._outer(terms @ whiten)
        meat = self._outer(terms @ whiten * np.sqrt(inflation)[:, None])
        factor = bread @ np.linalg.inv(whiten)
        ratios = np.linalg.eigvals(np.linalg.pinv(meat) @ factor @ own @ factor.T).real
        too_large = ratios.max(initial=0) > _AGREEMENT**2 and not observed.is_definite()
        return not (ratios.min(initial=1) < _AGREEMENT**-2 or too_large)

    def _bread_and_meat(self, estimate: Estimate, robust: bool) -> tuple[Floats, Floats | None]:
        terms, inflation, residual = self._quasi_terms(estimate)
        p, bread = len(estimate.beta), self._expected(estimate)
        bread[:p] = bread[:, :p] = 0
        bread[:p, :p] = self._outer(terms)
        if robust:
            scores = self._observed_scores(estimate)
            scores[:, :p] = terms * residual[:, None]
            return bread, self._outer(scores)
        meat = bread.copy()
        meat[:p, :p] = self._outer(terms * np.sqrt(inflation)[:, None])
        return bread, meat

    def _quasi_terms(self, estimate: Estimate) -> tuple[Floats, Floats, Floats]:
        """For each row, the root of its term in A; its factor in B; and its residual in units of
        the standard deviation that A assumes."""
        data, largest = self.patterns, self.patterns.cells.largest
        mean, slope, _ = self.link.inverse(data.x @ estimate.beta + data.offset)
        mean = mean.clip(_NEAREST, 1 - _NEAREST)
        binomial_variance, size, row = mean * (1 - mean), data.size, data.pattern
        u = np.linspace(0, 1, largest + 1)
        discordant = tilted(estimate.baseline, mean)[1] @ (u * (1 - u))
        rho = 1 - largest / max(largest - 1, 1) * discordant / binomial_variance
        rho = rho.clip(-1 / max(largest - 1, 1), 1)
        average = max(0.0, np.average(rho, weights=data.sums(1.0) * binomial_variance))
        assumed = 1 + (size - 1) * average
        spread = np.sqrt(size * binomial_variance[row] * assumed)
        terms = data.x[row] * (size * slope[row] / spread)[:, None]
        inflation = np.maximum(1 + (size - 1) * rho[row], 0) / assumed
        return terms, inflation, (data.resp - size * mean[row]) / spread


def tilted(baseline: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The tilt that gives each mean of y / N, and the distribution. At an end it is infinite."""
    support = np.flatnonzero(baseline)
    low, high, largest = support[0], support[-1], len(baseline) - 1
    place = mean * largest - low
    if (place < -_ROUNDING).any() or (place > high - low + _ROUNDING).any():
        raise ArgumentError(
            f"the baseline can only give means from {low / largest:g} to {high / largest:g}"
        )
    inside = (place > newton.EMPTY) & (place < high - low)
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
