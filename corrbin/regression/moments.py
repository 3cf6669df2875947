"""Between the probabilities p of 0 to n responses, and λ_k, that k given members all respond.

    λ_k = Σ_r p_r C(r, k) / C(n, k)        p_r = C(n, r) Σ_j (-1)^j C(n - r, j) λ_(r + j)

The first sum has only positive terms. The second alternates, and is computed by differences.
"""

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


def lambda_from_p(p_vec: ArrayLike, n: int | None = None) -> Floats:
    """The probabilities that k given members of a cluster all respond.

    Parameters
    ----------
    p_vec : array_like
        The probabilities of 0 to n responses in a cluster of size n.
    n : int, optional
        The cluster size, which must be one less than the length of `p_vec`.

    Returns
    -------
    numpy.ndarray
        The probabilities λ_0 = 1, λ_1, and so on to λ_n.

    References
    ----------
    George EO, Bowman D (1995). A full likelihood procedure for analysing exchangeable binary data.
    Biometrics 51:512-523.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.lambda_from_p([0.25, 0.5, 0.25])
    array([1.  , 0.5 , 0.25])
    """
    prob = as_array("p_vec", p_vec, 1)
    if n is not None and check_integer("n", n) != len(prob) - 1:
        raise ArgumentError(
            f"p_vec must have the {int(n) + 1} probabilities of 0 to n responses, not {len(prob)}"
        )
    limits.FITTED_SIZE.check(len(prob) - 1)
    if prob.min() < 0 or abs(prob.sum() - 1) > 1e-3:
        raise ArgumentError("p_vec must be probabilities that sum to 1")
    k = np.arange(len(prob))
    return _reprod.marginals(prob)[k * (k + 3) // 2]


def p_from_lambda(lambda_vec: ArrayLike, n: int) -> Floats:
    """The distribution of the responses, from the probabilities that k members all respond.

    The alternating sum magnifies the rounding in λ by up to 3^n. It gives a warning where that
    can reach 1e-8, and an error where it can reach 1e-3. The fits' predictions do not use it.

    Parameters
    ----------
    lambda_vec : array_like
        The probabilities λ_0 = 1, λ_1, and so on, to λ_n at least.
    n : int
        The cluster size.

    Returns
    -------
    numpy.ndarray
        The probabilities of 0 to `n` responses.

    References
    ----------
    George EO, Bowman D (1995). A full likelihood procedure for analysing exchangeable binary data.
    Biometrics 51:512-523.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.p_from_lambda([1, 0.5, 0.25], 2)
    array([0.25, 0.5 , 0.25])
    """
    values = as_array("lambda_vec", lambda_vec, 1)
    n = check_integer("n", n, 0, len(values) - 1)
    limits.REGRESSION_SIZE.check(n)
    values, sizes = values[: n + 1], np.abs(values[: n + 1])
    prob, error = np.empty(n + 1), 0.0
    for r in range(n, -1, -1):
        prob[r] = comb(n, r) * values[-1]
        error = max(error, comb(n, r) * sizes[-1] * np.finfo(float).eps)
        values, sizes = values[:-1] - values[1:], sizes[:-1] + sizes[1:]
    advice = 'use a smaller n, or the fit\'s predict(type="probvec")'
    if error > 1e-3:
        raise ArgumentError(f"at n = {n}, the rounding errors are too large: {advice}")
    if prob.min() < -10 * error - 1e-12 or abs(prob.sum() - 1) > 1e-9 + n * error:
        raise ArgumentError(
            "no distribution has these joint probabilities; note that lambda_vec must start with 1"
        )
    if error > 1e-8:
        warn(f"rounding may move the probabilities by {error:.1g}: {advice}", InferenceWarning)
    return prob.clip(0)
