"""Upper tail probabilities, without the time that it takes to import scipy.

With y = x / 2, a chi-square variable on df degrees of freedom exceeds x with probability

    Σ y^s exp(-y) / Γ(s + 1)   over s = df/2 - 1, df/2 - 2, ... down to 0 or 1/2,

plus erfc(√y) when df is odd. Every term is positive, so small tails keep their relative accuracy.
"""

import math


def normal_sf(z: float) -> float:
    """The probability that a standard normal variable exceeds `z`."""
    return math.erfc(z / math.sqrt(2)) / 2


def chi2_sf(x: float, df: int) -> float:
    """The probability that a chi-square variable exceeds `x`. It is NaN unless `df` is 1, 2, ..."""
    if math.isnan(x) or not (df >= 1 and df % 1 == 0):
        return math.nan
    y = x / 2
    if y <= 0 or y == math.inf:
        return float(y <= 0)
    powers = (df / 2 - step for step in range(1, int(df) // 2 + 1))
    total = math.fsum(math.exp(s * math.log(y) - y - math.lgamma(s + 1)) for s in powers)
    return min(1.0, total + (math.erfc(math.sqrt(y)) if df % 2 else 0))
