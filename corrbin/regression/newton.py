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
_ROUNDS, _STEPS = 4, 100  # of steps on the two scales in turn, and the most steps on one at a time
_GAIN = 1e-9  # what a step must promise, for each 1,000 of the log-likelihood
_UNSEEN_GAIN = 1e-5  # a promise below this that no step keeps is put down to rounding
_LIFTED = 1e-5  # the least baseline entry at the start
EMPTY = 1e-200  # smaller entries do not move
_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-10, 1e9  # shares of the mean curvature
_STIFFEST = 100  # times the log-likelihood: a cap on that mean, which a corner would swamp
_LONGEST = 30  # step in the log baseline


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

    Entries that EM has all but emptied are first raised, so that they can come back.
    """
    whiten = whitener(x)
    lifted = np.where(start.baseline > 0, np.maximum(start.baseline, _LIFTED), 0)
    for baseline in (with_mean(lifted, mean), start.baseline):
        found = _climb(model, whiten, start.beta, baseline, mean)
        if len(found.history) and found.loglik >= start.loglik:
            above = found.history[1:][found.history[1:] >= start.loglik]
            return replace(found, history=np.concatenate([start.history, above]))
    return replace(start, converged=found.converged)


class Chart:
    """Free, well-scaled coordinates around a point: whitened coefficients, and the directions in
    which the baseline's square root, or its logarithm, can move and keep the constraints."""

    def __init__(
        self, whiten: Floats, baseline: Floats, fixed_mean: bool, logs: bool = False
    ) -> None:
        self.p, self.root = len(whiten), np.sqrt(baseline)
        live = np.flatnonzero(baseline > EMPTY)
        constraints = self.root[live, None] * live[:, None] ** np.arange(1 + fixed_mean)
        basis = np.linalg.qr(constraints, mode="complete")[0]
        self.live, self.normals = self.p + live, basis[:, : 1 + fixed_mean]
        if logs:
            basis = np.linalg.qr(self.root[live, None] * constraints, mode="complete")[0]
        tangents = basis[:, 1 + fixed_mean :] * (1 if logs else 2 / self.root[live, None])
        free = whiten.shape[1]
        self.to_log = np.zeros((self.p + len(baseline), free + tangents.shape[1]))
        self.to_log[: self.p, :free] = whiten
        self.to_log[self.live, free:] = tangents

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
    """Damped Newton steps, in the baseline's square root and in its logarithm by turns.

    The square root makes an entry of 0 an ordinary maximum. But where a whole tail goes to 0 and
    still matters to the most tilted clusters, the way there is straight only in the logarithm.
    """
    if (found := model(beta, baseline)) is None:
        return Estimate(beta, baseline, np.empty(0), converged=False)
    climber, converged = _Climber(model, whiten, mean, beta, baseline, found), False
    for _ in range(_ROUNDS):
        start = climber.history[-1]
        by_roots = climber.climb(logs=False)
        middle = climber.history[-1]
        by_logs = climber.climb(logs=True)
        end = climber.history[-1]
        if end - (middle if by_roots else start) < _UNSEEN_GAIN:
            converged = by_roots or by_logs
            break
    return Estimate(climber.beta, climber.baseline, np.array(climber.history), converged)


class _Climber:
    """A point on the way to the maximum, and the log-likelihood after each step so far."""

    def __init__(
        self,
        model: Objective,
        whiten: Floats,
        mean: float | None,
        beta: Floats,
        baseline: Floats,
        found: Derivatives,
    ) -> None:
        self.model, self.whiten, self.mean = model, whiten, mean
        self.beta, self.baseline, self.found, self.history = beta, baseline, found, [found[0]]

    def climb(self, logs: bool) -> bool:
        """Take steps on one scale, and say whether they converged."""
        damping = _DAMPING
        for _ in range(_STEPS):
            chart = Chart(self.whiten, self.baseline, self.mean is not None, logs)
            gradient, hessian = chart.lagrangian(*self.found[1:])
            if not logs:
                hessian[chart.live, chart.live] -= gradient[chart.live] / 2
            values, vectors = np.linalg.eigh(chart.to_log.T @ hessian @ chart.to_log)
            slope, curvature = gradient @ chart.to_log @ vectors, np.abs(values)
            unit = min(curvature.sum() / max(len(curvature), 1), -_STIFFEST * self.found[0])
            unit = max(unit, _LEAST_DAMPING)
            gain = slope**2 @ (1 / (curvature + _GAIN * unit))
            if gain < _GAIN * max(1, abs(self.found[0]) / 1000):
                return True
            axes = chart.to_log @ vectors
            while not self._gains(axes @ (slope / (curvature + damping * unit)), logs):
                if (damping := max(8 * damping, _DAMPING**2)) > _MOST_DAMPING:
                    return bool(gain < _UNSEEN_GAIN)
            damping = max(damping / 8, _LEAST_DAMPING)
        return False

    def _gains(self, step: Floats, logs: bool) -> bool:
        """Take the step if it raises the log-likelihood."""
        beta, change = self.beta + step[: len(self.beta)], step[len(self.beta) :]
        if logs and not np.abs(change).max() < _LONGEST:
            return False
        factor = np.exp(change) if logs else (1 + change / 2) ** 2
        baseline = with_mean(self.baseline * factor, self.mean)
        found = self.model(beta, baseline) if np.isfinite(baseline).all() else None
        if found is None or not found[0] > self.found[0]:
            return False
        self.beta, self.baseline, self.found = beta, baseline, found
        self.history.append(found[0])
        return True
