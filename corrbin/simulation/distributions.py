"""Distributions of the number of responses in a cluster, by mean and correlation."""

import math
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from itertools import pairwise

import numpy as np

from corrbin import limits
from corrbin._checks import check_integer, check_probability
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError


def betabin_pdf(p: float, rho: float, n: int) -> Floats:
    """The beta-binomial probabilities of 0 to `n` responses.

    Parameters
    ----------
    p : float
        Each member's chance of a response, from 0 to 1.
    rho : float
        The correlation between two members, from 0 (binomial) to 1 (all or none).
    n : int
        The cluster size.

    Examples
    --------
    >>> betabin_pdf(0.5, 0.0, 2)
    array([0.25, 0.5 , 0.25])
    """
    p = check_probability("p", p, closed=True)
    rho = check_probability("rho", rho, closed=True)
    n = check_integer("n", n)
    limits.LISTED_ROWS.check(n)
    if p in (0, 1) or rho == 1 or n == 0:
        return _all_or_none(p, n)
    r = np.arange(n)
    rises = np.log(n - r) + np.log(p * (1 - rho) + r * rho)
    rises -= np.log(r + 1) + np.log((1 - p) * (1 - rho) + (n - r - 1) * rho)
    logs = np.concatenate([[0], np.cumsum(rises)])
    prob: Floats = np.exp(logs - logs.max())
    return prob / prob.sum()


def qpower_pdf(p: float, rho: float, n: int) -> Floats:
    """The q-power probabilities of 0 to `n` responses.

    With q = 1 - p, any k members are all unaffected with chance q^(k^γ), and γ sets the
    correlation. The arguments are those of `betabin_pdf`, except that `rho` may be slightly
    negative, as long as the result is a distribution.

    References
    ----------
    Kuk AYC (2004). Applied Statistics 53:369-386.
    """
    p = check_probability("p", p, closed=True)
    if not (isinstance(rho, float) and -1 <= rho < 0):
        rho = check_probability("rho", rho, closed=True)
    n = check_integer("n", n)
    limits.FITTED_SIZE.check(n, "betabin_pdf takes larger clusters")
    if p in (0, 1) or rho == 1 or n == 0:
        return _all_or_none(p, n)
    if rho == 0:
        return betabin_pdf(p, rho, n)
    if p * (1 - rho) < 1:
        prob = np.array(_qpower(p, rho, n))
        if prob.min() > -1e-20:
            return prob.clip(0)
    raise ArgumentError(f"no q-power distribution on {n} members has p = {p} and rho = {rho}")


def _all_or_none(p: float, n: int) -> Floats:
    prob = np.zeros(n + 1)
    prob[0] = 1 - p
    prob[n] += p
    return prob if n else np.ones(1)


@lru_cache(maxsize=4096)
def _qpower(p: float, rho: float, n: int) -> tuple[float, ...]:
    """The alternating sum cancels up to n log10(3) digits, so it is taken with that many more."""
    log_q = math.log1p(-p)
    gamma = math.log2(1 + math.log1p(-p * (1 - rho)) / log_q)
    with localcontext(Context(prec=n // 2 + 40)):
        powers = [Decimal(0), Decimal(1)]
        for k in range(2, n + 1):
            factor = next((f for f in range(2, math.isqrt(k) + 1) if k % f == 0), None)
            powers.append(
                powers[factor] * powers[k // factor] if factor else Decimal(k) ** Decimal(gamma)
            )
        differences = [(Decimal(log_q) * power).exp() for power in powers]
        prob = []
        for r in range(n + 1):
            prob.append(float(math.comb(n, r) * differences[-1]))
            differences = [a - b for a, b in pairwise(differences)]
    return tuple(prob)
