"""Profile-likelihood limits for a regression's coefficients.

With one coefficient held at b, which makes its column an offset, let l(b) be the maximum over the
other coefficients and the baseline. The limits solve sqrt(2 (max l - l(b))) = z, for the normal
quantile z. Each l(b) is found by Newton steps from the nearest b so far. These can follow a local
maximum, so each limit is checked by a fit from the usual start.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import FitError
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import Estimate
from corrbin.regression.settings import Settings

SAME_MAXIMUM = 1e-4  # log-likelihoods this close are those of one maximum
_LONGEST_STEP = 3.0  # of the linear predictor, in the first step towards a limit
_DOUBLINGS = 8  # of that step; a profile that is still flat then has no limit
_RESTARTS = 4
_PRECISION = 1e-6  # of a limit, as a share of the first step
_OUTSIDE = 100.0  # stands for the infinite root where no model has the coefficient


def profile_limits(
    model: BaselineModel, settings: Settings, top: Estimate, places: Sequence[int], quantile: float
) -> tuple[Floats, Estimate, bool]:
    """The limits of the coefficients in `places`, from the maximum `top`.

    Also returns the maximum that they refer to, which is higher than `top` if the profiles found
    a higher one, and whether the fits at the limits converged.
    """
    for _ in range(_RESTARTS):
        used, covariance = (
            top,
            model.covariances(top).of_estimates[: len(top.beta), : len(top.beta)],
        )
        profiles = [_Profile(model, settings, top, j, covariance[j], quantile) for j in places]
        limits = np.array([[profile.limit(-1), profile.limit(1)] for profile in profiles])
        highest = max(
            (profile.highest for profile in profiles), key=lambda e: e.loglik, default=top
        )
        if highest.loglik <= top.loglik + SAME_MAXIMUM:
            break
        top = model.maximise(highest)
    settled = used is top and top.converged and all(profile.converged for profile in profiles)
    return limits.reshape(-1, 2), used, settled


class _Profile:
    """The profile of coefficient `j`, whose row of the covariance is `spread`."""

    def __init__(
        self,
        model: BaselineModel,
        settings: Settings,
        top: Estimate,
        j: int,
        spread: Floats,
        quantile: float,
    ) -> None:
        self.model, self.settings, self.top, self.j = model, settings, top, j
        self.quantile, self.highest, self.converged = quantile, top, True
        usable = np.isfinite(spread).all() and spread[j] > 0
        # How all the coefficients move with this one, to first order.
        self.drift = spread / spread[j] if usable else np.eye(len(spread))[j]
        self.step = _LONGEST_STEP / np.abs(model.patterns.x @ self.drift).max()
        if usable:
            self.step = min(self.step, quantile * math.sqrt(spread[j]))
        self.known: dict[float, Estimate] = {}

    def limit(self, sign: int) -> float:
        """The lower limit for the sign -1, and the upper for 1."""
        from scipy.optimize import brentq

        start = self.top
        for _ in range(_RESTARTS):
            inner = origin = float(start.beta[self.j])
            self.known = {origin: start}
            for doublings in range(_DOUBLINGS + 1):
                outer = origin + sign * self.step * 2**doublings
                if self._excess(outer) > 0:
                    break
                inner = outer
            else:
                return sign * math.inf
            limit = float(brentq(self._excess, inner, outer, xtol=_PRECISION * self.step))
            fresh, level = self._from_usual_start(limit), self.top.loglik - self.quantile**2 / 2
            if fresh is None or fresh.loglik <= level + SAME_MAXIMUM:
                self.converged &= self._nearest(limit).converged
                return limit
            start = fresh
        self.converged = False
        return limit

    def _excess(self, value: float) -> float:
        """How far the root of the likelihood-ratio statistic is past the quantile."""
        if value not in self.known:
            near, held = self._nearest(value), self._held_at(value)
            moved = near.beta + (value - near.beta[self.j]) * self.drift
            starts = (np.delete(beta, self.j) for beta in (moved, near.beta))
            found = next(filter(None, (held.maximise_from(b, near.baseline) for b in starts)), None)
            whole = self._from_usual_start(value) if found is None else self._whole(found, value)
            if whole is None:
                return _OUTSIDE
            self.known[value] = whole
        return math.sqrt(2 * max(0.0, self.top.loglik - self.known[value].loglik)) - self.quantile

    def _nearest(self, value: float) -> Estimate:
        return self.known[min(self.known, key=lambda other: abs(other - value))]

    def _held_at(self, value: float) -> BaselineModel:
        data = self.model.patterns
        x, offset = np.delete(data.x, self.j, axis=1), data.offset + value * data.x[:, self.j]
        held = replace(data, x=np.ascontiguousarray(x), offset=offset)
        return type(self.model)(held, self.model.link, self.model.mean)

    def _from_usual_start(self, value: float) -> Estimate | None:
        try:
            return self._whole(self._held_at(value).maximum(self.settings), value)
        except FitError:
            return None

    def _whole(self, found: Estimate, value: float) -> Estimate:
        """The estimate with the held coefficient put back."""
        whole = replace(found, beta=np.insert(found.beta, self.j, value))
        if whole.loglik > self.highest.loglik:
            self.highest = whole
        return whole
