"""The maximum of a model with coefficients and a baseline distribution.

The baseline sums to 1, and may have a fixed mean. A model gives its log-likelihood with the
gradient and Hessian in (coefficients, log baseline), or None outside its parameter space.

Let the columns of T span the directions that keep the constraints, and let g and H be the gradient
and Hessian of the Lagrangian. A step towards the maximum is T V (|D| + damping)^-1 V'T'g, where
T'HT = V D V'; taking |D| makes it go uphill at a saddle too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from corrbin._typing import Floats
from corrbin.regression import _tilting

Derivatives: TypeAlias = tuple[float, Floats, Floats]
Objective: TypeAlias = Callable[[Floats, Floats], Derivatives | None]

BOUNDARY = float(np.sqrt(np.finfo(float).eps))  # as in R, smaller baseline entries count as 0
_MAX_STEPS = 500
_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where a fit ended, and the log-likelihood after each of its steps."""

    beta: Floats
    baseline: Floats
    history: Floats
    converged: bool

    @property
    def loglik(self) -> float:
        return float(self.history[-1])


def log_of(baseline: Floats) -> Floats:
    """The logarithm, with -inf for 0."""
    return np.log(baseline, out=np.full(len(baseline), -np.inf), where=baseline > 0)


def with_mean(baseline: Floats, mean: float | None) -> Floats:
    """The baseline scaled to sum to 1, and tilted to the mean of y / N if one is given."""
    if mean is None:
        return baseline / baseline.sum()
    tilted: Floats = _tilting.tilt(log_of(baseline), np.array([mean]))[1][0]
    return tilted


def maximise(model: Objective, x: Floats, start: Estimate, mean: float | None) -> Estimate:
    """Go on from `start` to the maximum. The result is never lower than `start`.

    The steps are taken in the baseline's square root, which makes an entry of 0 an ordinary
    maximum. Entries that EM has all but emptied are first raised, so that they can come back.
    """
    whiten = whitener(x)
    lifted = np.where(start.baseline > 0, np.maximum(start.baseline, 1e-5), 0)
    for baseline in (with_mean(lifted, mean), start.baseline):
        found = _climb(model, whiten, start.beta, baseline, mean)
        if len(found.history) and found.loglik >= start.loglik:
            above = found.history[1:][found.history[1:] >= start.loglik]
            return replace(found, history=np.concatenate([start.history, above]))
    return replace(start, converged=found.converged)


class Chart:
    """Free, well-scaled coordinates around a point: whitened coefficients, and the directions in
    which the baseline's square root can move and keep the constraints to first order."""

    def __init__(self, whiten: Floats, baseline: Floats, fixed_mean: bool) -> None:
        self.p, self.root = len(whiten), np.sqrt(baseline)
        live = np.flatnonzero(baseline > 1e-200)
        constraints = self.root[live, None] * live[:, None] ** np.arange(1 + fixed_mean)
        basis = np.linalg.qr(constraints, mode="complete")[0]
        self.live, self.normals = self.p + live, basis[:, : 1 + fixed_mean]
        tangents = basis[:, 1 + fixed_mean :]
        free = whiten.shape[1]
        self.to_log = np.zeros((self.p + len(baseline), free + tangents.shape[1]))
        self.to_log[: self.p, :free] = whiten
        self.to_log[self.live, free:] = 2 * tangents / self.root[live, None]

    def lagrangian(self, gradient: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        """The derivatives in the log baseline, less the constraints' share of them."""
        root = self.root[self.live - self.p]
        share = np.zeros(len(gradient))
        share[self.live] = root * (self.normals @ (self.normals.T @ (gradient[self.live] / root)))
        return gradient - share, hessian - np.diag(share)


def whitener(x: Floats) -> Floats:
    """Coefficient directions that each move the linear predictor by about 1."""
    if not x.shape[1]:
        return np.empty((0, 0))
    whiten: Floats = np.linalg.inv(np.linalg.qr(x, mode="r")) * np.sqrt(len(x))
    return whiten


def _climb(
    model: Objective, whiten: Floats, beta: Floats, baseline: Floats, mean: float | None
) -> Estimate:
    """Damped Newton steps that go uphill along negative curvature too."""
    p, damping, converged = len(beta), 1e-3, False
    found = model(beta, baseline)
    history = [] if found is None else [found[0]]
    while found is not None and len(history) <= _MAX_STEPS:
        chart = Chart(whiten, baseline, mean is not None)
        gradient, hessian = chart.lagrangian(*found[1:])
        hessian[chart.live, chart.live] -= gradient[chart.live] / 2  # from log to square root
        values, vectors = np.linalg.eigh(chart.to_log.T @ hessian @ chart.to_log)
        slope, curvature = gradient @ chart.to_log @ vectors, np.abs(values)
        unit = max(curvature.sum() / max(len(curvature), 1), 1e-12)
        gain = slope**2 @ (1 / (curvature + 1e-9 * unit))
        if converged := bool(gain < _GAIN * max(1, abs(found[0]) * 1e-3)):
            break
        while damping < 1e9:
            step = chart.to_log @ (vectors @ (slope / (curvature + damping * unit)))
            trial = beta + step[:p], with_mean(baseline * (1 + step[p:] / 2) ** 2, mean)
            better = model(*trial) if np.isfinite(trial[1]).all() else None
            if better is not None and better[0] > found[0]:
                (beta, baseline), found, damping = trial, better, max(damping / 8, 1e-10)
                history.append(found[0])
                break
            damping = max(8 * damping, 1e-6)
        else:
            converged = bool(gain < 1e-5)  # no step gains anything that rounding lets us see
            break
    return Estimate(beta=beta, baseline=baseline, history=np.array(history), converged=converged)
