"""The maximum of one nested logistic model's likelihood, and the limits of its benchmark dose.

The search is free of the data's units. Doses enter as log(dose / highest dose), and x is the BMD
on that scale. The covariate enters as its distance from the value at which the BMD is taken, over
its range. A point is the kernel's vector: the background at the least and at the greatest
covariate, β, t, the slope, and the groups' correlations.

The likelihood can have several maxima, so it is climbed from many points. Each region within the
cut-off holds one of them. A limit is found by following the outermost outwards, and is accepted
when no climb from the other starting points does better there.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from corrbin._typing import Floats
from corrbin.dose.nested._climb import Climber
from corrbin.dose.nested.litters import Litters
from corrbin.dose.search import SLOPES, crossing

LOW, HIGH, BETA, TILT, SLOPE, CURVE = range(6)  # places in a point; the correlations start at CURVE

_MOST_TILT = 18.0 * 20  # BMDS's bound for each unit of a covariate that spans 20
_FAR = 30.0  # this far beyond the doses, x stands for a BMD of 0 or of infinity
_NEVER = -1e4  # a β at which no dose adds any risk
_TIE = 1e-7  # log-likelihoods that are closer count as equal
_SAME_PEAK = 1e-5  # and climbs that end closer have found one maximum
_FIRST_STEP = 0.25  # in x, of the way out to a limit
_PRECISION = 1e-6  # of a limit, in x
_START_DOSES = 5
_START_SLOPES = (SLOPES[0], 4.0, SLOPES[1])
_START_TILTS = (6.0, 60.0)
_START_RHO = 0.1


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a climb ended. `x` is the place of its BMD."""

    point: Floats
    loglik: float
    x: float
    converged: bool


class NestedSearch:
    """The searches for one of the four models. `at` is the covariate at which the BMD is taken."""

    def __init__(
        self, litters: Litters, at: float, bmr: float, *, added: bool, covariate: bool, rho: bool
    ) -> None:
        self.litters, self.bmr, self.added, self.rho = litters, bmr, added, rho
        least, greatest = litters.span
        self.covariate = covariate and greatest > least
        self.at, self.width = at, greatest - least if self.covariate else math.inf
        self.line, self.middle = (litters.covariate - least) / self.width, (at - least) / self.width
        with np.errstate(divide="ignore"):
            self.log_doses = np.log(litters.doses) - math.log(litters.doses[-1])
        self.marks = self.log_doses[litters.doses > 0]
        self.ends = {-1: self.marks[0] - _FAR, 1: _FAR}
        columns = [litters.freq, self.line, self.line - self.middle, self.log_doses[litters.group]]
        self.places = np.column_stack(columns)
        rows = np.column_stack([litters.group, litters.size, litters.resp])
        self.counts = rows.astype(np.int32)
        if not self.covariate:  # litters that differed only in the covariate are now equal
            self.counts, first, row = np.unique(
                self.counts, axis=0, return_index=True, return_inverse=True
            )
            self.places = self.places[first]
            self.places[:, 0] = np.bincount(row.ravel(), litters.freq)
        self.free = self._climber((-math.inf, math.inf), _MOST_TILT)
        beta = 0 if added else _logit(bmr)
        self.held = self._climber((beta, beta), _MOST_TILT, added=bmr * added)
        self.peaks: list[Peak] = []
        self.converged = True

    def _climber(self, beta: tuple[float, float], tilt: float, added: float = 0) -> Climber:
        groups, tilt = len(self.litters.doses), tilt * self.covariate
        lower = np.array([0, 0, beta[0], -tilt, SLOPES[0], *[0] * groups], float)
        upper = np.array([1, self.covariate, beta[1], tilt, SLOPES[1], *[self.rho] * groups], float)
        return Climber(self.counts, self.places, lower, upper, added, self.middle)

    def maximise(self, smaller: "list[NestedSearch]") -> Peak:
        """The highest maximum. The smaller models' are among the starts, so it is never lower."""
        inherited = [self._widened(peak.point, other) for other in smaller for peak in other.peaks]
        starts = np.array([*inherited, *self._starts()])
        flat = self._climb(self._climber((_NEVER, _NEVER), 0), starts[: len(inherited) + 1])
        for peak in (*flat, *self._climb(self.free, starts)):
            same = [i for i, p in enumerate(self.peaks) if abs(p.loglik - peak.loglik) < _SAME_PEAK]
            if not same:
                self.peaks.append(peak)
            elif peak.loglik > self.peaks[same[0]].loglik + _TIE:
                self.peaks[same[0]] = peak
        self.peaks.sort(key=lambda peak: -peak.loglik)
        self.converged = self.peaks[0].converged
        return self.peaks[0]

    def _widened(self, point: Floats, smaller: "NestedSearch") -> Floats:
        """A smaller model's point as one of this model."""
        point = point.copy()
        if self.covariate and not smaller.covariate:
            point[HIGH] = point[LOW]
        return point

    def _point(self, beta: float, tilt: float, slope: float) -> list[float]:
        background = min(max(self.litters.rates.min(), 0.01), 0.9)
        if self.added:
            background = min(background, (1 - self.bmr) / 2)
        return [background, background, beta, tilt, slope, *[_START_RHO] * len(self.litters.doses)]

    def _starts(self) -> list[list[float]]:
        """Curves that rise at each dose, for the middle or for either end of the covariate."""
        picks = np.linspace(0, len(self.marks) - 1, _START_DOSES).round().astype(np.intp)
        tilts = [0.0, *self._tilts()]
        starts = []
        for tilt, slope, mark in product(tilts, _START_SLOPES, np.unique(self.marks[picks])):
            farthest = tilt * ((tilt > 0) - self.middle)
            for share in (0, 0.5, 1)[: 3 if tilt else 1]:
                starts.append(self._point(-slope * mark - share * farthest, tilt, slope))
        return starts

    def _tilts(self) -> list[float]:
        return [side * tilt for tilt in _START_TILTS for side in (-1, 1) if self.covariate]

    def _climb(self, climber: Climber, starts: Floats) -> list[Peak]:
        points = starts.copy()
        values, converged = climber.climb(points, 0.0)
        return [
            Peak(point, value, self._place(point), done)
            for point, value, done in zip(points, values.tolist(), converged.tolist(), strict=True)
            if value > -math.inf
        ]

    def background(self, point: Floats) -> float:
        """A point's risk at the dose 0, for the covariate at which the BMD is taken."""
        return float(point[LOW] * (1 - self.middle) + point[HIGH] * self.middle)

    def _place(self, point: Floats) -> float:
        """The x at which a point's curve reaches the benchmark response."""
        clear = 1 - self.background(point)
        if point[BETA] == _NEVER or clear <= self.bmr * self.added:
            return math.inf
        extra = self.bmr / clear if self.added else self.bmr
        return float((_logit(extra) - point[BETA]) / point[SLOPE])

    def fitted(self) -> tuple[Floats, Floats]:
        """Each row's probability of a response, and its correlation, at the maximum."""
        point, litters = self.peaks[0].point, self.litters
        background = point[LOW] * (1 - self.line) + point[HIGH] * self.line
        eta = point[BETA] + point[TILT] * (self.line - self.middle)
        rise = np.exp(-np.logaddexp(0, -eta - point[SLOPE] * self.log_doses[litters.group]))
        return np.clip(background + (1 - background) * rise, 0, 1), point[CURVE + litters.group]

    def parameters(self) -> list[float]:
        """a, θ₁, β, θ₂, s and the correlations at the maximum, in the units of the data."""
        point = self.peaks[0].point
        theta1, theta2 = (point[HIGH] - point[LOW]) / self.width, point[TILT] / self.width
        beta = point[BETA] - theta2 * self.at - point[SLOPE] * math.log(self.litters.doses[-1])
        curve = [-math.inf, math.nan, math.nan] if self.flat else [beta, theta2, point[SLOPE]]
        return [point[LOW] - theta1 * self.litters.span[0], theta1, *curve, *point[CURVE:]]

    @property
    def flat(self) -> bool:
        """Whether no curve fits better than one on which the dose has no effect."""
        return bool(self.peaks[0].point[BETA] == _NEVER)

    @property
    def n_parameters(self) -> int:
        """The number for the AIC. As in BMDS, a slope or correlation on a bound does not count."""
        point, each = self.peaks[0].point, 1 + self.covariate
        curve = 0 if self.flat else each + (SLOPES[0] < point[SLOPE] < SLOPES[1])
        return int(each + curve + ((point[CURVE:] > 0) & (point[CURVE:] < 1)).sum())

    def dose(self, x: float) -> float:
        """The dose at x, which is 0 or infinite beyond the ends of the search."""
        if x >= self.ends[1]:
            return math.inf
        return float(self.litters.doses[-1]) * math.exp(x) if x > self.ends[-1] else 0.0

    def profile(self, x: float, starts: Floats) -> Peak:
        """The best curve with its BMD at x that is reached from these starts."""
        points = starts.copy()
        values, converged = self.held.climb(points, x)
        best = values.argmax()
        return Peak(points[best], float(values[best]), x, bool(converged[best]))

    def limit(self, cutoff: float, side: int) -> float:
        """The lowest (`side` -1) or highest (1) x at which the profile is within the cut-off."""
        threshold, end = self.peaks[0].loglik - cutoff, self.ends[side]
        within = [peak for peak in self.peaks if peak.loglik >= threshold]
        others = [self._point(0, t, s) for t, s in product([0, *self._tilts()], _START_SLOPES)]
        starts = np.array([*(peak.point for peak in within), *others])
        x = side * max(side * peak.x for peak in within)
        if side * (x - end) >= 0 or self.profile(end, starts).loglik >= threshold:
            return side * math.inf
        inside = self.profile(min(max(x, self.ends[-1]), self.ends[1]), starts)
        while True:
            x = self._follow(inside, threshold, side)
            if math.isinf(x):
                return x
            inside = self.profile(x + side * 100 * _PRECISION, starts)
            if inside.loglik < threshold:
                return x

    def _follow(self, inside: Peak, threshold: float, side: int) -> float:
        """Where the ridge through a point falls below the threshold."""
        top = self.peaks[0].loglik

        def height(x: float) -> float:
            # The root of the depth is nearly linear in x, which suits the secant.
            nonlocal inside
            found = self.profile(x, inside.point[None])
            if found.loglik >= threshold:
                inside = found
            depth = min(max(top - found.loglik, 0), 100 * (top - threshold))
            return math.sqrt(top - threshold) - math.sqrt(depth)

        step = _FIRST_STEP
        while height(x := inside.x + side * step) >= 0:
            if side * (x - self.ends[side]) >= 0:
                return side * math.inf
            step *= 1.5
        found = crossing(height, inside.x, x, _PRECISION)
        self.converged &= inside.converged
        return found


def _logit(p: float) -> float:
    return math.log(p / (1 - p))
