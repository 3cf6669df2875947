"""Between the distribution of the responses and the chances λ that k given members all respond."""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

from corrbin import _reprod, limits
from corrbin._checks import as_array, check_integer, warn
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, InferenceWarning


def at_size(prob: Floats, n: int) -> Floats:
    """From distributions at the largest size, along the last axis, to those at size `n`."""
    return prob @ _reprod.hyper_table(np.full(n + 1, n), np.arange(n + 1), prob.shape[-1] - 1).T


def lambda_from_p(p_vec: ArrayLike) -> Floats:
    """The chances λ_0 to λ_n that k given members all respond.

    `p_vec` holds the probabilities of 0 to n responses.

    Examples
    --------
    >>> lambda_from_p([0.25, 0.5, 0.25])
    array([1.  , 0.5 , 0.25])
    """
    prob = as_array("p_vec", p_vec, 1)
    limits.FITTED_SIZE.check(len(prob) - 1)
    if prob.min() < 0 or abs(prob.sum() - 1) > 1e-3:
        raise ArgumentError("p_vec must be probabilities that sum to 1")
    k = np.arange(len(prob))
    return _reprod.marginals(prob)[k * (k + 3) // 2]


def p_from_lambda(lambda_vec: ArrayLike, n: int) -> Floats:
    """The probabilities of 0 to `n` responses, from λ_0 = 1, λ_1, ... up to λ_n at least.

    The alternating sum magnifies the rounding in λ by up to 3^n. It gives a warning where that
    can reach 1e-8, and an error where it can reach 1e-3. The fits' predictions do not use it.
    """
    values = as_array("lambda_vec", lambda_vec, 1)
    n = check_integer("n", n, 0, len(values) - 1)
    limits.REGRESSION_SIZE.check(n)
    values, sizes = values[: n + 1], np.abs(values[: n + 1])
    prob, doubt = np.empty(n + 1), 0.0
    for r in range(n, -1, -1):
        prob[r] = comb(n, r) * values[-1]
        doubt = max(doubt, comb(n, r) * sizes[-1] * np.finfo(float).eps)
        values, sizes = values[:-1] - values[1:], sizes[:-1] + sizes[1:]
    advice = 'use a smaller n, or the fit\'s predict(type="probvec")'
    if doubt > 1e-3:
        raise ArgumentError(f"rounding in lambda_vec swamps the probabilities at n = {n}: {advice}")
    if prob.min() < -10 * doubt - 1e-12 or abs(prob.sum() - 1) > 1e-9 + n * doubt:
        raise ArgumentError("lambda_vec belongs to no distribution; it must start with λ_0 = 1")
    if doubt > 1e-8:
        warn(f"rounding may move the probabilities by {doubt:.1g}: {advice}", InferenceWarning)
    return prob.clip(0)
