"""Distributions of the number of responses in a cluster, by mean and correlation.

In the q-power distribution any k members are all unaffected with probability exp(-c k^γ), where
c = -log(1 - p). Its defining sum,

    P(r) = C(n, r) Σ_j (-1)^j C(r, j) exp(-c (n - r + j)^γ),

cancels up to n log10(3) digits. For γ ≤ 1 there is a form with positive terms only. Since
k^γ = ∫ (1 - exp(-k x)) ν(dx) with ν(dx) = γ x^(-1-γ) dx / Γ(1 - γ), the cluster behaves as if
shocks of strength x came at the rate c ν(dx), each affecting every member independently with
probability 1 - exp(-x). The shocks that affect anyone are Poisson in number, with mean c n^γ.
"""

import math
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from itertools import pairwise

import numpy as np

from corrbin import _reprod, limits
from corrbin._checks import check_integer, check_probability
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError

_SHOCK_TERMS = 20
_QUICK_EXACT_SIZE = 50


def betabin_pdf(p: float, rho: float, n: int) -> Floats:
    """The beta-binomial probabilities of 0 to `n` responses.

    Parameters
    ----------
    p : float
        Each member's probability of a response, from 0 to 1.
    rho : float
        The correlation between two members, from 0 (binomial) to 1 (all or none).
    n : int
        The cluster size.

    Returns
    -------
    numpy.ndarray
        The `n` + 1 probabilities.

    References
    ----------
    Williams DA (1975). The analysis of binary responses from toxicological experiments involving
    reproduction and teratogenicity. Biometrics 31:949-952.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.betabin_pdf(0.5, 0.0, 2)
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

    With q = 1 - p, any k members are all unaffected with probability q^(k^γ), and γ sets the
    correlation.

    Parameters
    ----------
    p : float
        Each member's probability of a response, from 0 to 1.
    rho : float
        The correlation between two members, from 0 (binomial) to 1 (all or none). It may be
        slightly negative, as long as the result is a distribution.
    n : int
        The cluster size.

    Returns
    -------
    numpy.ndarray
        The `n` + 1 probabilities.

    References
    ----------
    Kuk AYC (2004). A litter-based approach to risk assessment in developmental toxicity studies
    via a power family of completely monotone functions. Applied Statistics 53:369-386.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.qpower_pdf(0.5, 0.2, 2).round(6)
    array([0.3, 0.4, 0.3])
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
    if rho > 0:
        return _by_shocks(p, rho, n).copy()
    # A part of a cluster must have a distribution too, and is quicker to check.
    if p * (1 - rho) < 1 and _by_sum(p, rho, min(n, _QUICK_EXACT_SIZE)).min() > -1e-16:
        prob = _by_sum(p, rho, n)
        if prob.min() > -1e-20:
            return prob.clip(0)
    raise ArgumentError(f"no q-power distribution on {n} members has p = {p} and rho = {rho}")


def _all_or_none(p: float, n: int) -> Floats:
    prob = np.zeros(n + 1)
    prob[0] = 1 - p
    prob[n] += p
    return prob if n else np.ones(1)


def _exponent(p: float, rho: float) -> float:
    """The γ that gives this correlation."""
    return math.log2(1 + math.log1p(-p * (1 - rho)) / math.log1p(-p))


@lru_cache(maxsize=4096)
def _by_shocks(p: float, rho: float, n: int) -> Floats:
    """Sum the Poisson series over a time so short that shocks are few, then double the time."""
    if n == 1:
        return _all_or_none(p, n)
    gamma = min(_exponent(p, rho), 1)
    shock = np.append(_shock_sizes(gamma, n)[::-1], 0)
    mean = -math.log1p(-p) * n**gamma
    doublings = max(0, math.frexp(mean)[1])
    spared = np.zeros(n + 1)
    for count in range(_SHOCK_TERMS, -1, -1):
        spared = _reprod.union(spared, shock) * (math.ldexp(mean, -doublings) / (count + 1))
        spared[n] = 1
    for _ in range(doublings):
        spared = _reprod.union(spared, spared / spared.sum())
    prob: Floats = spared[::-1] / spared.sum()
    return prob


def _shock_sizes(gamma: float, n: int) -> Floats:
    """The probabilities that a shock which affects anyone affects 1 to `n` members.

    With y = 1 - exp(-x), the rate for j members is n γ / (j (n - j) Γ(1 - γ)) times the mean of
    y x^(-1-γ) over Beta(j, n - j). For j = n it is the mean of x^(-γ) / Γ(1 - γ) over Beta(n, 1).
    The means come from the trapezoid rule in the logit of y, stretched in the tails.
    """
    a = np.arange(2.0, n + 1)[:, None]
    b = np.maximum(n - a, 1)
    grid = np.linspace(-4, 4, 161)
    logit = np.log(a / b) + np.sqrt(1 / a + 1 / b) * 2.5 * np.sinh(grid)
    x = np.logaddexp(0, logit)
    log_density = a * (logit - x) - b * x
    density = np.exp(log_density - log_density.max(axis=1, keepdims=True)) * np.cosh(grid)
    values = np.where(a < n, n * gamma / (a * b) * -np.expm1(-x) / x, 1) * x**-gamma
    several = np.average(values, 1, density) * (1 - gamma) / math.gamma(2 - gamma)
    rates: Floats = np.append(-(n ** (1 + gamma)) * math.expm1(gamma * math.log1p(-1 / n)), several)
    return rates / rates.sum()


@lru_cache(maxsize=4096)
def _by_sum(p: float, rho: float, n: int) -> Floats:
    """The defining sum, taken with as many more digits as it cancels."""
    log_q, gamma = math.log1p(-p), _exponent(p, rho)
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
    return np.array(prob)
