"""Prediction limits for a new group's count, calibrated by a parametric bootstrap.

The limits are n p ± q se, where p is the pooled rate of the earlier studies and se the standard
error of the prediction. Each side's q is the least that holds its level when both the earlier
studies and the new one come from the fitted model (Menssen and Schaarschmidt 2019).

Only the earlier studies are drawn. The new count is beta-binomial, so its chance of lying within
each draw's limits is known, and the mean of those chances is far steadier than a count would be.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from corrbin._typing import Floats, Ints

# The number of studies to draw in all. The more there are in a draw, the less the draws differ.
_DRAWN_STUDIES, _FEWEST_DRAWS = 24_000, 600
# The bounds of the correlation, of the dispersion and of q are those of R's predint.
_LEAST_CORRELATION, _LEAST_DISPERSION, LARGEST_MULTIPLE = 1e-5, 1.001, 10.0
_HALVINGS = 16
# A count this near to a limit is on it, and so within it.
TIE = 1e-9


class Variation(ABC):
    """A model of how counts vary between studies of these sizes. Counts may have leading axes."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes, self.total = sizes.astype(float), float(sizes.sum())

    def estimate(self, counts: Any) -> tuple[Floats, Floats]:
        """The pooled rate and the model's parameter. Counts that are all alike gain a half."""
        counts = np.array(counts, float)
        events = counts.sum(axis=-1)
        counts[..., -1] += 0.5 * (events == 0) - 0.5 * (events == self.total)
        rate = counts.sum(axis=-1) / self.total
        between = (counts - rate[..., None] * self.sizes) ** 2 @ (1 / self.sizes)
        return rate, self._parameter(rate, between)

    @abstractmethod
    def _parameter(self, rate: Floats, between: Floats) -> Floats:
        """The estimate, from the members' sum of squares between studies."""

    @abstractmethod
    def correlation(self, parameter: float, size: Any) -> Floats:
        """The correlation of two members in a study of this size."""

    @abstractmethod
    def inflation(self, parameter: Any, size: int) -> Floats:
        """The variance of the prediction, over that of a binomial count."""

    def error(self, rate: Any, parameter: Any, size: int) -> Floats:
        """The standard error of the prediction."""
        return np.asarray(np.sqrt(size * rate * (1 - rate) * self.inflation(parameter, size)))

    def admissible(self, parameter: Any) -> float:
        """The parameter, raised if need be so that the counts vary no less than binomial ones."""
        return float(parameter)


class BetaBinomial(Variation):
    """Each study has a rate of its own. The parameter is the correlation (Lui et al. 2000)."""

    def _parameter(self, rate: Floats, between: Floats) -> Floats:
        studies = len(self.sizes)
        within = (self.total * rate * (1 - rate) - between) / (self.total - studies)
        between = between / (studies - 1)
        typical = (self.total - self.sizes @ self.sizes / self.total) / (studies - 1)
        correlation = (between - within) / (between + (typical - 1) * within)
        return np.asarray(np.maximum(correlation, _LEAST_CORRELATION))

    def correlation(self, parameter: float, size: Any) -> Floats:
        return np.full(np.shape(size), parameter)

    def inflation(self, parameter: Any, size: int) -> Floats:
        of_rate = size * (1 + (self.total - 1) * parameter) / self.total
        return np.asarray(1 + (size - 1) * parameter + of_rate)


class QuasiBinomial(Variation):
    """Every variance is the same multiple of the binomial one. That is the parameter."""

    def _parameter(self, rate: Floats, between: Floats) -> Floats:
        return np.asarray(between / (rate * (1 - rate) * (len(self.sizes) - 1)))

    def correlation(self, parameter: float, size: Any) -> Floats:
        return np.asarray((parameter - 1) / np.maximum(size - 1, 1))

    def inflation(self, parameter: Any, size: int) -> Floats:
        return np.asarray(parameter * (1 + size / self.total))

    def admissible(self, parameter: Any) -> float:
        return max(float(parameter), _LEAST_DISPERSION)


MODELS = {"betabinomial": BetaBinomial, "quasibinomial": QuasiBinomial}


class Prediction:
    """The model fitted to earlier studies, with the estimates from studies drawn like them."""

    def __init__(self, model: str, counts: Ints, sizes: Ints, rng: np.random.Generator) -> None:
        order = np.argsort(sizes)  # so that the order of the studies changes nothing
        self.model = MODELS[model](sizes[order])
        rate, parameter = self.model.estimate(counts[order])
        self.rate, self.parameter = float(rate), self.model.admissible(parameter)
        shape = max(_FEWEST_DRAWS, _DRAWN_STUDIES // len(sizes)), len(sizes)
        rates = rng.beta(*self._shapes(self.model.sizes), shape)
        self.drawn = self.model.estimate(rng.binomial(sizes[order], rates))

    def _shapes(self, size: Any) -> tuple[Floats, Floats]:
        """The beta distribution of the rate of a study of this size."""
        correlation = np.minimum(
            self.model.correlation(self.parameter, size), 1 - _LEAST_CORRELATION
        )
        return self.rate * (1 / correlation - 1), (1 - self.rate) * (1 / correlation - 1)

    def multiples(self, size: int, tail: float) -> Floats:
        """The q below and above, each of which leaves out this share of new counts."""
        masses = beta_binomial(size, *self._shapes(size))
        # A low count is a high count of the others, so both sides are treated as the upper.
        at_most = np.array([masses[::-1].cumsum(), masses.cumsum()])
        rates, sides = np.array([1 - self.drawn[0], self.drawn[0]]), np.array([[0], [1]])
        centres, errors = size * rates + TIE, self.model.error(*self.drawn, size)
        multiples, step = np.full((2, 1), LARGEST_MULTIPLE), LARGEST_MULTIPLE
        for _ in range(_HALVINGS):
            step /= 2
            limits = np.minimum(centres + (multiples - step) * errors, size).astype(np.int64)
            multiples[at_most[sides, limits].mean(axis=1) >= 1 - tail] -= step
        return multiples[:, 0]

    def limits(self, size: int, multiples: Floats) -> Floats:
        """The lower and upper limits of the count."""
        error = self.model.error(self.rate, self.parameter, size)
        return np.asarray(np.clip(size * self.rate + multiples * [-1, 1] * error, 0, size))


def limit_without_events(total: int, size: int, tail: float) -> int:
    """The most events to expect among `size` members, after none among `total`.

    If all members are alike and independent, the chance that k events all fall in the new group is
    hypergeometric. The limit is the largest k for which that exceeds `tail`.
    """
    before = np.arange(size)
    return int((np.cumprod((size - before) / (total + size - before)) > tail).sum())


def beta_binomial(size: int, a: Any, b: Any) -> Floats:
    """The probabilities of 0 to `size`, from the ratio of each to the one before."""
    k = np.arange(size, dtype=float)
    logs = np.log((size - k) * (k + a) / ((k + 1) * (size - 1 - k + b))).cumsum()
    masses = np.exp(np.append(0, logs) - logs.max(initial=0))
    return np.asarray(masses / masses.sum())
