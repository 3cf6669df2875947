"""A fitted curve, and the weighted average of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from corrbin.dose._curves import CURVES
from corrbin.dose.search import PLATEAUS, SLOPES, crossing

REFERENCE_RISK = 0.1  # a fitted curve is stored by the dose with this extra risk


@dataclass(frozen=True)
class FittedCurve:
    """One family's best curve. A flat one has an infinite `ed10`.

    `score` is its log-likelihood less that of a free rate for each group.
    """

    name: str
    background: float
    ed10: float
    slope: float
    plateau: float
    score: float

    @property
    def n_parameters(self) -> int:
        """The number of the family's parameters."""
        return 2 + CURVES[self.name].has_slope + CURVES[self.name].has_plateau

    @property
    def n_free(self) -> int:
        """The number of parameters that are not on a bound."""
        if self.ed10 == math.inf:
            return 1
        bounded = ((self.slope, SLOPES), (self.plateau, PLATEAUS))
        return 2 + sum(low + 1e-6 < value < high - 1e-6 for value, (low, high) in bounded)

    def rate(self, dose: float) -> float:
        """The probability of a response at the dose."""
        if dose == 0 or self.ed10 == math.inf:
            return self.background
        extra = CURVES[self.name].extra_risk(
            dose / self.ed10, REFERENCE_RISK, self.background, self.slope, self.plateau
        )
        return self.background + (1 - self.background) * extra


@dataclass(frozen=True)
class Average:
    """A weighted average of curves. The weights sum to 1."""

    curves: Sequence[FittedCurve]
    weights: Sequence[float]

    def rate(self, dose: float) -> float:
        """The probability of a response at the dose."""
        return sum(w * c.rate(dose) for c, w in zip(self.curves, self.weights, strict=True) if w)

    def dose(self, bmr: float, added: bool) -> float:
        """The dose at which the extra or added risk is `bmr`, or infinity if there is none."""
        background = self.rate(0)
        target = background + bmr * (1 if added else 1 - background)
        scale = min(curve.ed10 for curve in self.curves)

        def height(x: float) -> float:
            return self.rate(scale * math.exp(x)) - target

        if scale == math.inf or height(64) <= 1e-12 * target:
            return math.inf
        above = next(x for x in (0, 1, 4, 16, 64) if height(x) > 0)
        below = next((x for x in (1, 0, -1, -4, -16) if height(x) <= 0), -700)
        return scale * math.exp(crossing(height, above, below, 1e-12))
