"""Cumulative logits: R's coefficients, and their weighted regression.

With S levels and the covariates z, logit P(level <= s) = t[s] + z b for s < S. R's coefficients
are the first threshold t[1], then the steps t[s] - t[s - 1], then the slopes b.
An infinite coefficient stands for a threshold at infinity, and is left out of later sums.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from corrbin._checks import as_array
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.measurement import _levels


@shared_help(HELP)
def alpha_compute(p: ArrayLike) -> Floats:
    """The cumulative logistic coefficients of the probabilities of an ordinal variable's levels.

    Parameters
    ----------
    p : array
        The probability of each level. They sum to 1.

    Returns
    -------
    numpy.ndarray
        The logit of P(level <= 1), and then the step to each later cumulative logit.

    References
    ----------
    {mccullagh}

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.alpha_compute([0.5, 0.25, 0.25]).round(3)
    array([0.   , 1.099])
    """
    prob = as_array("p", p, 1)
    if prob.min() < 0 or abs(prob.sum() - 1) > 1e-8:
        raise ArgumentError("p must be probabilities that sum to 1")
    return to_coefficients(count_thresholds(prob))


@shared_help(HELP)
def p_compute(alpha: ArrayLike, decal: float = 0) -> Floats:
    """The probabilities of an ordinal variable's levels, from its cumulative logistic coefficients.

    Parameters
    ----------
    alpha : array
        The logit of P(level <= 1), and then the step to each later cumulative logit.
    decal : float, default 0
        Added to each cumulative logit, as the effect of covariates is.

    Returns
    -------
    numpy.ndarray
        The probability of each level.

    References
    ----------
    {mccullagh}

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.p_compute([0, 1.0986]).round(3)
    array([0.5 , 0.25, 0.25])
    """
    if (shift := as_array("decal", decal, 1)).size != 1:
        raise ArgumentError(f"decal must be one number, not {shift.size}")
    if np.array(alpha, object).size == 0:
        return np.ones(1)
    thresholds = checked_thresholds("alpha", as_array("alpha", alpha, 1, infinite=True))
    return level_probabilities(thresholds + shift)


def count_thresholds(counts: Floats) -> Floats:
    """The logits of the cumulative shares, along the last axis."""
    below, above = counts.cumsum(axis=-1), counts[..., ::-1].cumsum(axis=-1)[..., ::-1]
    with np.errstate(divide="ignore"):
        return np.log(below[..., :-1]) - np.log(above[..., 1:])


def to_coefficients(thresholds: Floats) -> Floats:
    """From thresholds to R's coefficients, along the last axis."""
    alpha = thresholds.copy()
    alpha[..., 1:] -= np.where(np.isinf(thresholds), 0, thresholds)[..., :-1]
    return alpha


def to_thresholds(alpha: Floats) -> Floats:
    """From R's coefficients to thresholds, along the last axis."""
    if np.isfinite(alpha).all():
        return alpha.cumsum(axis=-1)
    sums = np.where(np.isinf(alpha), 0, alpha).cumsum(axis=-1)
    return np.maximum.accumulate(np.where(np.isinf(alpha), alpha, sums), axis=-1)


def checked_thresholds(name: str, alpha: Floats) -> Floats:
    """The thresholds, if they never fall."""
    finite = np.isfinite(alpha)
    if (finite & (finite.cumsum(axis=-1) > 1) & (alpha < -1e-12)).any():
        raise ArgumentError(
            f"{name} gives a negative probability: only its first value may be below 0"
        )
    return to_thresholds(alpha)


def level_probabilities(thresholds: Floats) -> Floats:
    """The probability of each level, along the last axis."""
    *shape, cuts = thresholds.shape
    rows = np.ascontiguousarray(thresholds).reshape(math.prod(shape), cuts)
    return _levels.probabilities(rows).reshape(*shape, cuts + 1)


def proportional_odds(counts: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Fit logit P(level <= s) = threshold[s] + z b to weighted counts [row, level].

    The likelihood is concave, so Newton's method finds its maximum from the pooled shares.
    A level with no weight gets no probability.
    """
    totals = counts.sum(axis=0)
    used = totals > 1e-12 * totals.sum()
    counts, cuts = counts[:, used] / totals.sum(), used.sum() - 1
    rows = counts.sum(axis=1)
    centre = rows @ z
    spread = np.sqrt(rows @ (z - centre) ** 2)
    spread[spread <= 1e-9 * np.abs(centre) + 1e-100] = np.inf  # a constant gets no slope
    z = (z - centre) / spread

    def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
        eta = point[:cuts] + (z @ point[cuts:])[:, None]
        prob = np.maximum(level_probabilities(eta), 1e-150)
        rising = (np.diff(point[:cuts]) > 0).all()
        return (float(np.vdot(counts, np.log(prob))) if rising else -np.inf), eta, prob

    point = np.concatenate([count_thresholds(totals[used]), np.zeros(z.shape[1])])
    value, eta, prob = evaluate(point)
    for _ in range(100 if cuts else 0):
        gradient, information = _derivatives(counts, z, eta, prob)
        scale = 1 / np.sqrt(information.diagonal().clip(1e-100))
        scaled = information * np.outer(scale, scale) + 1e-12 * np.eye(len(point))
        step = scale * np.linalg.solve(scaled, scale * gradient)
        if not gradient @ step > 1e-14:
            break
        for _ in range(50):
            if (trial := evaluate(point + step))[0] > value:
                point, (value, eta, prob) = point + step, trial
                break
            step /= 2
        else:
            break
    slopes = point[cuts:] / spread
    padded = np.concatenate([[-np.inf], point[:cuts] - centre @ slopes, [np.inf]])
    return padded[used.cumsum()[:-1]], slopes


def _derivatives(counts: Floats, z: Floats, eta: Floats, prob: Floats) -> tuple[Floats, Floats]:
    """The gradient and the negative Hessian in (thresholds, slopes)."""
    below = 1 / (1 + np.exp(-eta.clip(-700, 700)))
    density, ratio = below * (1 - below), counts / prob
    score = density * (ratio[:, :-1] - ratio[:, 1:])
    ratio /= prob
    diagonal = density**2 * (ratio[:, :-1] + ratio[:, 1:]) - score * (1 - 2 * below)
    beside = -density[:, :-1] * density[:, 1:] * ratio[:, 1:-1]
    by_cut = diagonal.copy()
    by_cut[:, :-1] += beside
    by_cut[:, 1:] += beside
    band = (
        np.diag(diagonal.sum(axis=0))
        + np.diag(beside.sum(axis=0), 1)
        + np.diag(beside.sum(axis=0), -1)
    )
    cross = by_cut.T @ z
    information = np.block([[band, cross], [cross.T, (z.T * by_cut.sum(axis=1)) @ z]])
    return np.concatenate([score.sum(axis=0), score.sum(axis=1) @ z]), information
