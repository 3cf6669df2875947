"""Searches along the profile ℓ(x) of x = log(BMD / highest dose): its peak, and where it ends.

A limit is the outermost x at which ℓ(x) is at least a threshold. The profile can have several
peaks and flat tops, so it is scanned from the outside inwards before a crossing is refined. The
scan's ends lie so far from the doses that they stand for a BMD of 0 and of infinity.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from corrbin._typing import Floats
from corrbin.dose._curves import CURVES
from corrbin.dose._profile import Profile
from corrbin.dose.likelihoods import Tables

SLOPES = (1.0, 18.0)
PLATEAUS = (0.3, 1.0)
_LOG_SLOPES = np.linspace(np.log(SLOPES[0]), np.log(SLOPES[1]), 7)
_SPACING = 0.3
_BELOW = np.array([-30, -12, -7, -5, -4, -3.2, -2.5, -1.9, -1.4, -1, -0.7, -0.4, -0.2, -0.08])
_ABOVE = np.array([0.05, 0.15, 0.4, 0.8, 1.4, 2.2, 3.5, 6, 12, 30])
_FLAT_TOP = 1e-4


class Point(NamedTuple):
    """The best curve at one x. `value` is its log-likelihood less that of free rates."""

    x: float
    value: float
    background: float
    slope: float
    plateau: float


class Axis:
    """A study's doses on the scale of x, with the grid that scans it."""

    def __init__(self, doses: Floats) -> None:
        self.top = float(doses.max())
        with np.errstate(divide="ignore"):
            self.log_doses = np.log(doses) - math.log(self.top)
        marks = np.unique(self.log_doses[doses > 0].round(2)).tolist()
        # Steep curves have narrow peaks just below a dose, so each dose is itself a grid point.
        between = [
            low + (high - low) * step / count
            for low, high in pairwise(marks)
            for count in [math.ceil((high - low) / _SPACING)]
            for step in range(count)
        ]
        self.grid = np.concatenate([marks[0] + _BELOW, between, [0], _ABOVE])

    def dose(self, x: float) -> float:
        """The dose at x."""
        return self.top * math.exp(x)


class CurveSearch:
    """The profile of one family of curves, for one benchmark response."""

    def __init__(
        self,
        name: str,
        tables: Tables,
        axis: Axis,
        bmr: float,
        *,
        added: bool = False,
        plateaus: tuple[float, float] = PLATEAUS,
    ) -> None:
        self.grid = axis.grid
        self.profile = Profile(
            CURVES[name], tables, axis.log_doses, bmr, added, _LOG_SLOPES, plateaus
        )

    def at(self, x: float, floor: float = -math.inf) -> Point:
        """The best curve at x. Its value is rough if it is well below `floor`."""
        return Point(*self.profile.at(x, floor))

    def highest(self, floor: float = -math.inf) -> Point:
        """The best curve of all. Its value is rough if it is well below `floor`."""
        return Point(*self.profile.highest(self.grid, floor))

    def centred(self, peak: Point) -> Point:
        """The middle of a flat top, where the peak's own place is an accident of rounding.

        A top that runs down to a BMD of 0 has no middle, and its upper end is taken.
        """
        threshold = peak.value - _FLAT_TOP
        if all(self.at(peak.x + step, threshold).value < threshold for step in (-0.05, 0.05)):
            return peak
        low, high = (self.limit(peak.x, threshold, side) for side in (-1, 1))
        x = high if low == -math.inf else (low + high) / 2
        if math.isfinite(x) and (middle := self.at(x)).value > threshold - _FLAT_TOP:
            return middle._replace(value=max(middle.value, peak.value))
        return peak

    def limit(self, start: float, threshold: float, side: int) -> float:
        """The outermost x beyond `start` at which the profile reaches the threshold, or `start`.

        `side` is -1 to look below, and 1 to look above.
        """
        if start == side * math.inf:
            return start
        xs = [x for x in self.grid[::-side].tolist() if side * (x - start) > 1e-6]
        xs += [start] if math.isfinite(start) else []
        values: list[float] = []
        for i, x in enumerate(xs):
            values.append(self.at(x, threshold).value)
            if values[i] >= threshold:
                return self._crossing(x, xs[i - 1], threshold) if i else side * math.inf
            if i > 1 and values[i - 2] + 1e-6 < values[i - 1] >= values[i]:
                inside = self._hidden(xs[i - 2 : i + 1], threshold)
                if inside is not None:
                    return self._crossing(inside, xs[i - 2], threshold)
        if len(xs) > 1 and values[-1] > values[-2]:
            inside = self._hidden(xs[-2:], threshold)
            if inside is not None:
                return self._crossing(inside, xs[-2], threshold)
        return start

    def _hidden(self, xs: list[float], threshold: float) -> float | None:
        """A point among the xs at which a peak between them reaches the threshold."""
        peak = Point(*self.profile.highest(np.sort(xs), threshold))
        return peak.x if peak.value >= threshold else None

    def _crossing(self, inside: float, outside: float, threshold: float) -> float:
        def height(x: float) -> float:
            # The root of the depth is nearly linear in x, which suits the secant.
            gap = self.at(x, threshold).value - threshold
            return gap / (1 + math.sqrt(max(1 - gap, 0.25)))

        return crossing(height, inside, outside, 1e-7)


def crossing(height: Callable[[float], float], above: float, below: float, within: float) -> float:
    """Where `height` is 0, between a point above 0 and one below, by the Illinois method.

    scipy's root finders would do, but importing them takes far longer than a whole fit.
    """
    high, low, last = height(above), height(below), 0
    while abs(above - below) > within and high > 0 > low:
        share = min(max(high / (high - low), 0.001), 0.999)
        x = above + share * (below - above)
        if (value := height(x)) >= 0:
            above, high, low, last = x, value, low / 2 if last > 0 else low, 1
        else:
            below, low, high, last = x, value, high / 2 if last < 0 else high, -1
    return above if low < 0 else below
