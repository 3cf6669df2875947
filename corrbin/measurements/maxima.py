"""The null distributions of Dunnett's and Williams's statistics, by numerical integration.

Each is the largest of several normal comparisons with the control, over an independent estimate s
of their scale. Let H(x) be the chance that the largest exceeds x when s is 1. The ratio of H to the
tail of one normal variable is smooth, so H is computed at a few points and the ratio interpolated.
The p-value of t is the mean of H(t s) over the distribution of s.

Dunnett's comparisons are independent given the control's mean and the covariate's slope, so H is an
integral over those of a product.

Williams compares the control with the largest of the pooled means of the top j doses. Each pooled
mean is the next wider one plus an independent step. So the largest is the mean of all the doses
plus the maximum D of a random walk, whose distribution follows from D = max(0, step + D').

The integrals use the trapezoidal rule, which for a smooth bell of width σ and a step h has an error
of about exp(-2 π² σ² / h²): 3e-9 when h is σ.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from corrbin._typing import Floats

# The ratio is interpolated between these statistics, where H is 1 - 3e-7 and about 1e-15.
_LOWEST, _HIGHEST = -5.0, 8.0
# Chebyshev points for the ratio. They give H to about 1e-6 of its value, or to 1e-3 if a
# covariate differs far more between the groups than within them.
_POINTS = 28
# Standard deviations beyond which a bell is ignored.
_REACH = 6.5
# Gregory's weights for the start of a grid, which make the rule's error there of order h^6.
_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])
_POINTS_PER_STEP = 4
_NEGLIGIBLE = 1e-22  # a probability, beside the least H
# A step of the walk is taken to be at least this share of the statistic's standard error, which
# bounds the grid, and adds at most 1e-4 to the variance.
_LEAST_STEP = 0.01


def normal_tails(x: Floats) -> Floats:
    """The probability that a standard normal variable exceeds each value."""
    scaled = (x / math.sqrt(2)).ravel().tolist()
    return np.fromiter(map(math.erfc, scaled), float, x.size).reshape(x.shape) / 2


class Maximum:
    """The distribution of a largest comparison, whose tail for a known variance is `known`."""

    def __init__(self, known: Callable[[Floats], Floats], df: float, lowest: float) -> None:
        self.df, self.lowest = df, lowest
        self._ends = np.arcsinh(np.array([lowest, _HIGHEST]) / 2)
        angles = (np.arange(_POINTS) + 0.5) * math.pi / _POINTS
        x = 2 * np.sinh(self._ends.mean() + np.cos(angles) * np.ptp(self._ends) / 2)
        log_ratio = np.log(known(x) / normal_tails(x))
        self._series = np.cos(np.outer(np.arange(_POINTS), angles)) @ log_ratio * 2 / _POINTS
        self._series[0] /= 2

    def _known(self, x: Floats) -> Floats:
        place = (np.arcsinh(x / 2) - self._ends.mean()) * 2 / np.ptp(self._ends)
        angles = np.arccos(np.clip(place, -1, 1))
        log_ratio = np.cos(np.outer(angles, np.arange(_POINTS))) @ self._series
        return np.asarray(np.exp(log_ratio) * normal_tails(x))

    def tail(self, t: float) -> float:
        """The probability that the statistic is at least `t`."""
        if t == self.lowest == 0:
            return 1.0
        if math.isinf(df := self.df):
            return min(1.0, float(self._known(np.array([t]))[0]))
        # The grid of log s covers its own bell, and the lower one that a large t makes of it.
        width = 1 / math.sqrt(2 * df)
        lower = -math.log1p(t * t / df) / 2 - _REACH * width - 20 / df
        underflow = -1500 / df - 40 * width
        log_s = np.arange(_REACH * width, max(lower, underflow), -min(0.7 * width, 0.15))
        density = np.exp(df * (log_s - np.expm1(2 * log_s) / 2))
        return min(1.0, float(density @ self._known(t * np.exp(log_s)) / density.sum()))

    def quantile(self, tail: float) -> float:
        """The statistic with this tail probability, by secants."""

        def excess(t: float) -> float:
            return math.log(max(self.tail(t), 1e-300) / tail)

        low, high = 0.0, 2.0
        at_low, at_high = excess(low), excess(high)
        while at_high > 0:
            low, at_low, high = high, at_high, 1.5 * high
            at_high = excess(high)
        # The Illinois rule: the root stays between the two points, and both close in on it.
        while abs(at_high) > 1e-9 and abs(high - low) > 1e-9 * high:
            t = high - at_high * (high - low) / (at_high - at_low)
            at_t = excess(t)
            low, at_low = (high, at_high) if at_t * at_high < 0 else (low, at_low / 2)
            high, at_high = t, at_t
        return high


def dunnett(spread: Floats, shared: Floats, df: float, two_sided: bool) -> Maximum:
    """The largest comparison, for means with the covariance diag(spread²) + shared shared'."""
    return _dunnett(_design(spread, shared), df, two_sided)


def williams(spread: Floats, shared: Floats, df: float) -> Maximum:
    """Williams's one-sided statistic for the last group, for means as in `dunnett`."""
    return _williams(_design(spread, shared), df)


def _design(spread: Floats, shared: Floats) -> tuple[float, ...]:
    """Both without their unit or rounding errors, so that a study's endpoints can share results."""
    return tuple(float(f"{x:.12g}") for x in np.append(spread, shared) / spread[0])


@lru_cache
def _dunnett(design: tuple[float, ...], df: float, two_sided: bool) -> Maximum:
    spread, shared = np.reshape(design, (2, -1))
    slope = shared[1:] - shared[0]
    se = np.sqrt(spread[1:] ** 2 + spread[0] ** 2 + slope**2)
    own, by_control, by_slope = spread[1:] / se, spread[0] / se, slope / se
    z, z_weight = _normal_grid(by_control, own)
    u, u_weight = _normal_grid(by_slope, own)
    if two_sided:  # the integrand is even
        z, z_weight = z[z >= 0], (z_weight * np.where(z > 0, 2, 1))[z >= 0]
    else:
        z, z_weight = z[z > -_REACH], z_weight[z > -_REACH]

    def known(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for node, weight in zip(u, u_weight, strict=True):
            centre = np.outer(z, by_control) + node * by_slope
            beyond = normal_tails((x[:, None, None] - centre) / own)
            if two_sided:
                beyond += normal_tails((x[:, None, None] + centre) / own)
            none = np.log1p(-np.minimum(beyond, 1 - 1e-16)).sum(axis=-1)
            total -= weight * (np.expm1(none) @ z_weight)
        return total

    return Maximum(known, df, 0.0 if two_sided else _LOWEST)


@lru_cache
def _williams(design: tuple[float, ...], df: float) -> Maximum:
    spread, shared = np.reshape(design, (2, -1))
    slope = shared[:0:-1] - shared[0]
    se = math.sqrt(spread[-1] ** 2 + spread[0] ** 2 + slope[0] ** 2)
    weights = (se / spread[:0:-1]) ** 2
    variances = 1 / weights.cumsum()
    drift = (weights * slope / se).cumsum() * variances
    steps = np.maximum(np.sqrt(-np.diff(variances)), _LEAST_STEP)
    rest = max(math.sqrt(variances[-1] + (spread[0] / se) ** 2), _LEAST_STEP)
    u, u_weight = _normal_grid(np.append(np.diff(drift), drift[-1]), np.append(steps, rest))
    h = steps.min(initial=rest) / _POINTS_PER_STEP
    walk = math.sqrt(steps @ steps)
    reach = walk * (_REACH + _HIGHEST * walk) + np.ptp(drift) * u[-1]
    y = h * np.arange(len(_END_WEIGHTS) + reach / h)
    rule = np.concatenate([_END_WEIGHTS, np.ones(len(y) - len(_END_WEIGHTS))])

    def known(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for node, weight in zip(u, u_weight, strict=True):
            mass = np.where(y == 0, 1.0, 0.0)
            for step, mean in zip(steps, -np.diff(drift) * node, strict=True):
                half = math.ceil((abs(mean) + step * (_REACH + _HIGHEST * step)) / h)
                gaps = (h * np.arange(-half, half + 1) - mean) / step
                bell = np.exp(-(gaps**2) / 2) * h / step / math.sqrt(math.tau)
                mass = rule * np.convolve(mass, bell)[half : half + len(y)]
                mass[0] += 1 - mass.sum()
            felt = weight * np.abs(mass) > _NEGLIGIBLE
            beyond = normal_tails((x[:, None] - drift[-1] * node - y[felt]) / rest)
            total += weight * (beyond @ mass[felt])
        return total

    return Maximum(known, df, _LOWEST)


def _normal_grid(loadings: Floats, own: Floats) -> tuple[Floats, Floats]:
    """Points and weights for a normal variable that moves each comparison by its loading."""
    if not loadings.any():
        return np.zeros(1), np.ones(1)
    step = 1 / math.sqrt(1 + ((loadings / own) ** 2).sum())
    half = math.ceil((_REACH + _HIGHEST * min(1, np.abs(loadings).max())) / step)
    points = step * np.arange(-half, half + 1.0)
    weights = np.exp(-(points**2) / 2)
    return points, weights / weights.sum()
