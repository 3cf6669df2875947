"""Student's t distribution, without the time that it takes to import scipy.

On ν degrees of freedom, P(T > t) = I_x(ν/2, 1/2) / 2 for t ≥ 0, with x = ν / (ν + t²). The
incomplete beta function I is a continued fraction, evaluated by Lentz's method.
"""

import math
from functools import lru_cache
from statistics import NormalDist

from corrbin.estimation.tails import normal_sf

_NORMAL_FROM = 1e9  # degrees of freedom; the two tails then agree to about 1e-9
_MOST_TERMS = 100_000  # the fraction needs about the root of its larger parameter
_TINY = 1e-300


def student_tail(t: float, df: float) -> float:
    """The probability that Student's variable exceeds `t`. With infinite `df` it is normal."""
    if math.isnan(t) or not df > 0:
        return math.nan
    if df >= _NORMAL_FROM or math.isinf(t):
        return normal_sf(t)
    half = _incomplete_beta(df / 2, 0.5, df / (df + t * t), t * t / (df + t * t)) / 2
    return half if t >= 0 else 1 - half


def student_p(t: float, df: float, alternative: str) -> float:
    """The p-value of a statistic that has Student's distribution."""
    if alternative == "two-sided":
        return 2 * student_tail(abs(t), df)
    return student_tail(t if alternative == "increasing" else -t, df)


@lru_cache(maxsize=256)
def student_quantile(p: float, df: float) -> float:
    """The value that Student's variable stays below with the probability `p`."""
    if p < 0.5:
        return -student_quantile(1 - p, df)
    t = NormalDist().inv_cdf(p)
    if df >= _NORMAL_FROM:
        return t
    peak = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(df * math.pi)
    # The tail is convex, and the normal quantile lies below the root, so Newton's steps only rise.
    for _ in range(200):
        step = (student_tail(t, df) - (1 - p)) / (peak * (1 + t * t / df) ** (-(df + 1) / 2))
        t += step
        if step <= 1e-13 * t:
            break
    return t


def _incomplete_beta(a: float, b: float, x: float, rest: float) -> float:
    """I_x(a, b). `rest` is 1 - x, which the caller may know more exactly."""
    if x <= 0 or rest <= 0:
        return float(x > 0)
    if x * (a + b + 2) > a + 1 and rest * (a + b + 2) <= b + 1:
        return 1 - _incomplete_beta(b, a, rest, x)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    value, upper, lower = 1.0, 1.0, 0.0
    for k in range(1, _MOST_TERMS):
        m = k // 2
        top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        term = top * x / ((a + k - 1) * (a + k))
        lower = 1 / (1 + term * lower or _TINY)
        upper = 1 + term / upper or _TINY
        value *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    return math.exp(a * math.log(x) + b * math.log(rest) - log_beta) / (a * value)
