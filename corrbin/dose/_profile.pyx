"""The profile log-likelihood of the benchmark dose, for one family of curves.

With the groups' tabulated log-likelihoods L_g and x = log BMD, the profile is

    ℓ(x) = max over s, max over v, max over b of  Σ_g L_g(b + (1 - b) E_g),

where E_g is the curve's extra risk at t_g = exp(s (log d_g - x)); see `_curves.pyx`. For added risk
the curve's `bmr` is divided by 1 - b. The plateau v runs from just above that, or from its least
value if that is higher, to 1. Where E depends on b, logit(b) stays above -28, which also bounds
the steepness of the logistic curve.

The maxima are nested searches on a line, which follow ridges and bounds exactly and need no
derivatives of a curve. Each scans a grid and climbs every peak of the scan that could be the
highest. When E does not depend on b, the rates are linear in b and Newton's method finds it.
A value far below the best so far cannot matter, and is found only to a fraction of that distance.
"""

from libc.math cimport INFINITY, exp, fabs, sqrt
from libc.stdint cimport int64_t

import numpy as np

from corrbin._widths import wide
from corrbin.dose._curves cimport Curve

cdef enum Level:  # the searches, innermost first
    BACKGROUND, PLATEAU, SLOPE, DOSE

cdef struct Point:
    double x, value, background, slope, plateau

# Each level's tolerance in log-likelihood: at the top, and per unit of depth below it. An inner
# search's error is noise to the search around it, so the inner ones are tighter.
cdef double[4] ABSOLUTE = [1e-9, 1e-8, 1e-7, 2e-7]
cdef double[4] RELATIVE = [1e-4, 1e-3, 3e-3, 1e-2]
cdef int STEPS = 200  # for one search; more than halving a bracket to rounding would take
cdef double EDGE = 1e-12  # the tables stop this far short of the rates 0 and 1
cdef double LARGEST_LOG_T = 460  # the curves are finite up to t = 1e200
cdef double PLATEAU_MARGIN = 1e-9  # a curve whose plateau equalled `bmr` would never reach it

# The grids that are scanned. logit(b) runs from about EDGE to 1 - EDGE, and is closest together for
# backgrounds from 0.25% to 50%. The plateau is tried at its bounds and once between them.
cdef double[13] LOGITS = [-28, -18, -12, -8, -6, -4.5, -3, -1.5, 0, 2, 5, 12, 28]
cdef double[3] PLATEAUS = [0, 0.4, 1]  # as shares of the range

# The climb by parabolas.
cdef double GOLDEN = 0.381966  # the golden section, (3 - √5) / 2
cdef double LEAST_FALL = 10  # in tolerances; so a probe from a bound goes under a third of the way
cdef double NARROWEST = 1e-9  # slopes across a narrower bracket would be mostly rounding

# Newton's method for b.
cdef double FIRST_BACKGROUND = 0.1  # a typical rate; later searches start where the last one ended
cdef double NO_GAIN = 1e-12  # a rise in log-likelihood that is lost in rounding
cdef double ROUNDING = 1e-14  # of b, relative to itself
cdef double SHRINKING = 16  # the gain falls by this factor when the step falls to a quarter
# A logarithm's pole shows as a step that ends this near 0 or 1, yet still promises this much gain.
cdef double NEAR_POLE = 1e-3, POLE_GAIN = 0.1
cdef int PLAIN_STEPS = 8  # a smooth peak needs no more; after these, every second step bisects


cdef class Profile:
    """The profile of one curve. Its methods give (x, ℓ(x), b, s, v).

    `slopes` is the grid of log s, whose ends are its bounds, and `plateaus` the bounds of v.
    `converged` turns false if any search runs out of steps.
    """

    cdef Curve curve
    cdef const double[::1] knots, log_doses, slopes
    cdef const double[:, ::1] cubics
    cdef const int64_t[::1] bounds
    cdef int64_t[::1] piece
    cdef double[::1] t, extra
    cdef double bmr, least_plateau, most_plateau
    cdef bint added
    cdef double x, slope, share, start, best  # where the searches stand
    cdef readonly bint converged

    def __init__(self, Curve curve, tables, log_doses, double bmr, bint added, slopes, plateaus):
        self.curve, self.log_doses, self.bmr, self.added = curve, log_doses, bmr, added
        self.knots, self.cubics, self.bounds = tables.knots, tables.cubics, wide(tables.bounds)
        self.slopes = slopes
        self.least_plateau, self.most_plateau = plateaus
        self.piece = wide(tables.bounds)[:len(log_doses)].copy()
        self.t, self.extra = np.empty((2, len(log_doses)))
        self.start, self.converged = FIRST_BACKGROUND, True

    def at(self, double x, double floor):
        """The profile at x. It is exact from `floor` upwards, and less so further below."""
        cdef Point found
        self.best = floor
        with nogil:
            found = self.evaluate(DOSE, x)
        return x, found.value, found.background, found.slope, found.plateau

    def highest(self, const double[::1] grid, double floor):
        """The highest point between the ends of the grid. It is exact if it is above `floor`."""
        cdef Point found
        self.best = floor
        with nogil:
            found = self.search(DOSE, &grid[0], grid.shape[0])
        return found.x, found.value, found.background, found.slope, found.plateau

    cdef Point evaluate(self, Level level, double x) noexcept nogil:
        """Set this level's parameter to x, and maximise over those inside it."""
        cdef Point found
        cdef Py_ssize_t g
        if level == DOSE:
            self.x = x
            if self.curve.has_slope:
                found = self.search(SLOPE, &self.slopes[0], self.slopes.shape[0])
            else:
                found = self.evaluate(SLOPE, 0)
        elif level == SLOPE:
            self.slope = exp(x)
            for g in range(self.t.shape[0]):
                self.t[g] = exp(min(self.slope * (self.log_doses[g] - self.x), LARGEST_LOG_T))
            if self.curve.has_plateau:
                found = self.search(PLATEAU, PLATEAUS, 3)
            else:
                found = self.evaluate(PLATEAU, 1)
        elif level == PLATEAU:
            self.share = x
            if self.added or self.curve.uses_background:
                found = self.search(BACKGROUND, LOGITS, 13)
            else:
                found = self.newton()
        else:
            found = self.score((1 - self.bmr if self.added else 1) / (1 + exp(-x)))
        found.x = x
        self.best = max(self.best, found.value)
        return found

    cdef inline double tolerance(self, Level level, double value) noexcept nogil:
        return ABSOLUTE[<int>level] + RELATIVE[<int>level] * max(self.best - value, 0)

    cdef Point search(self, Level level, const double *grid, Py_ssize_t count) noexcept nogil:
        """Scan the grid, and climb its peaks. An end of the grid is its own outer neighbour."""
        cdef Point left, middle, right, best, top
        cdef Py_ssize_t i
        left = middle = best = self.evaluate(level, grid[0])
        for i in range(count):
            right = self.evaluate(level, grid[i + 1]) if i + 1 < count else middle
            if middle.value >= left.value and middle.value >= right.value:
                top = self.climb(level, left, middle, right)
                if top.value > best.value:
                    best = top
            left, middle = middle, right
        return best

    cdef Point climb(self, Level level, Point left, Point top, Point right) noexcept nogil:
        """Narrow a bracket by parabolas until a concave function could rise no further in it."""
        cdef double before, after, rise, fall, allowed, step, least
        cdef double[3] widths = [INFINITY, INFINITY, INFINITY]
        cdef int i
        cdef Point trial
        if left.x == top.x or right.x == top.x:  # at a bound: is it higher just inside?
            trial = right if left.x == top.x else left
            allowed = self.tolerance(level, top.value)
            # A parabola with its vertex at the bound would fall by the tolerance at this step.
            step = sqrt(allowed / max(top.value - trial.value, LEAST_FALL * allowed))
            trial = self.evaluate(level, top.x + step * (trial.x - top.x))
            if trial.value <= top.value:
                return top
            top = trial
        for i in range(STEPS):
            before, after = top.x - left.x, right.x - top.x
            rise, fall = (top.value - left.value) / before, (top.value - right.value) / after
            allowed = self.tolerance(level, top.value)
            if max(rise * after, fall * before) <= allowed or before + after < NARROWEST:
                return top
            step = (rise * after - fall * before) / (2 * (rise + fall))
            # Over this step from its vertex, the parabola falls by a quarter of the tolerance.
            least = 0.5 * sqrt(allowed * (before + after) / (rise + fall))
            if before + after > widths[i % 3] / 2:  # three steps have not halved the bracket
                step = GOLDEN * (after if after > before else -before)
            elif fabs(step) < least:  # at the vertex: close in the side that could still rise
                step = min(least, after / 2) if step > 0 else -min(least, before / 2)
            widths[i % 3] = before + after
            trial = self.evaluate(level, top.x + step)
            if trial.value > top.value:
                left, right = (top, right) if step > 0 else (left, top)
                top = trial
            else:
                left, right = (left, trial) if step > 0 else (trial, right)
        self.converged = False
        return top

    cdef double set_extra(self, double b) noexcept nogil:
        """Work out each group's extra risk, and return the plateau."""
        cdef double bmr = self.bmr / (1 - b) if self.added else self.bmr
        cdef double least = max(self.least_plateau, bmr + PLATEAU_MARGIN * (1 - bmr))
        cdef double plateau = least + self.share * (self.most_plateau - least)
        cdef Py_ssize_t g
        for g in range(self.t.shape[0]):
            self.extra[g] = self.curve.extra(self.t[g], bmr, b, plateau) if self.t[g] else 0
        return plateau

    cdef Point score(self, double b) noexcept nogil:
        cdef double first, second, plateau = self.set_extra(b)
        return Point(0, self.total(b, &first, &second), b, self.slope, plateau)

    cdef Point newton(self) noexcept nogil:
        """Maximise over b, from the last one found. The bracket starts outside [0, 1]."""
        cdef double plateau = self.set_extra(0), b = self.start, low = -1, high = 2
        cdef double value = 0, first, second, gain, trusted, target, previous = 0
        cdef bint stuck
        cdef int i
        for i in range(STEPS):
            value = self.total(b, &first, &second)
            low, high = (b, high) if first > 0 else (low, b)
            gain = first * first / -second if second < 0 else INFINITY
            # A sharp bend makes the predicted gain small too, so trust it only once steps shrink.
            trusted = min(self.tolerance(BACKGROUND, value), previous / SHRINKING)
            if gain < NO_GAIN or gain < trusted:
                break
            if min(high, 1) - max(low, 0) <= ROUNDING * b:
                break
            target = min(max(b - first / second, 0), 1) if second < 0 else <double>(first > 0)
            previous = gain if second < 0 else 0
            # Newton's steps creep away from a logarithm's pole at 0 or 1, and cycle about a kink.
            stuck = gain > POLE_GAIN and (target if first > 0 else 1 - target) < NEAR_POLE
            if stuck or (i > PLAIN_STEPS and i % 2) or not low < target < high:
                target, previous = (max(low, 0) + min(high, 1)) / 2, 0
            b = target
        else:
            self.converged = False
        self.start = b
        return Point(0, value, b, self.slope, plateau)

    cdef inline double total(self, double b, double *first, double *second) noexcept nogil:
        """The log-likelihood; and its derivatives in b at fixed extra risks, by the pointers."""
        cdef double value = 0, one = 0, two = 0, rest, p, x
        cdef const double *c
        cdef Py_ssize_t g, i
        for g in range(self.t.shape[0]):
            rest = 1 - self.extra[g]
            p = self.extra[g] + b * rest
            p = EDGE + (1 - 2 * EDGE) * p
            i = self.locate(g, p)
            x, c = p - self.knots[i], &self.cubics[i, 0]
            value += c[0] + x * (c[1] + x * (c[2] + x * c[3]))
            one += rest * (c[1] + x * (2 * c[2] + 3 * x * c[3]))
            two += rest * rest * (2 * c[2] + 6 * x * c[3])
        first[0], second[0] = one, two
        return value

    cdef inline Py_ssize_t locate(self, Py_ssize_t g, double p) noexcept nogil:
        """The piece of group g that holds p: the last one used, or else by bisection."""
        cdef Py_ssize_t i = self.piece[g], half, count = self.bounds[g + 1] - self.bounds[g]
        if i + 1 < self.bounds[g + 1] and self.knots[i] <= p < self.knots[i + 1]:
            return i
        i = self.bounds[g]
        while count > 1:
            half = count >> 1
            i += half if self.knots[i + half] <= p else 0
            count -= half
        self.piece[g] = i
        return i
