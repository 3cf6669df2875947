"""Maximise the likelihood of the nested logistic model within bounds.

A litter has r responses among n members. Its place is v on the background's line, u on the
covariate's axis and l on that of the log dose. The parameters are b0, b1, β, t, s and a ρ for each
group, and

    P = B + (1 - B) σ(η),   B = (1 - v) b0 + v b1,   η = β + t u + s (l - x),   σ(-∞) = 0.

Without its binomial coefficient, the litter's beta-binomial log-likelihood is

    S(P, r) + S(1 - P, n - r) - S(1, n),   where S(p, m) = Σ log(p + ρ(k - p)) over 0 ≤ k < m.

To hold an added risk A at the dose exp(x), η gains logit(A / (1 - B)), with B taken where u = 0.

Each step is Newton's, damped as by Levenberg and Marquardt. A parameter that would pass a bound is
put on it, and the step is solved again for the others. No two ρ share a litter, so they are
eliminated first, and a step's cost is linear in the number of groups.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    CURVE = 5  # the parameters before the correlations
    WIDTH = 7  # a parameter's derivatives: mixed with each of the curve's, first and second
    FIRST = 5
    SECOND = 6
    STEPS = 500

cdef double TOLERANCE = 1e-10  # the gain in log-likelihood at which a search ends
cdef double IMPOSSIBLE = 1e-100  # a smaller probability would overflow the second derivatives
cdef double LONG_STEP = 10  # in β, t or s; a damping of 1 allows no longer one
cdef double LEAST_DAMPING = 1e-9
cdef double MOST_DAMPING = 1e15

cdef struct Terms:
    double value, p, pp, rho, rho_rho, p_rho


cdef inline Terms later_terms(double p, int m, double rho) noexcept nogil:
    """S(p, m) without its term for k = 0, and its derivatives."""
    cdef Terms out = Terms(0, 0, 0, 0, 0, 0)
    cdef double product = 1, term, inverse, slope
    cdef int k
    for k in range(1, m):
        term = p + rho * (k - p)
        product *= term
        if not IMPOSSIBLE < product < 1 / IMPOSSIBLE:
            out.value += log(product)
            product = 1
        inverse = 1 / term
        slope = (k - p) * inverse
        out.p += inverse
        out.pp -= inverse * inverse
        out.rho += slope
        out.rho_rho -= slope * slope
        out.p_rho -= k * inverse * inverse
    if m > 1:
        out.value += log(product)
    out.p *= 1 - rho
    out.pp *= (1 - rho) * (1 - rho)
    return out


cdef inline Terms litter_terms(double p, double q, int n, int r, double rho) noexcept nogil:
    """A litter's log-likelihood and its derivatives. The terms for k = 0 are cancelled by hand."""
    cdef Terms yes = later_terms(p, r, rho), no = later_terms(q, n - r, rho)
    cdef Terms every = later_terms(1, n, rho)
    cdef Terms out = Terms(
        yes.value + no.value - every.value,
        yes.p - no.p,
        yes.pp + no.pp,
        yes.rho + no.rho - every.rho,
        yes.rho_rho + no.rho_rho - every.rho_rho,
        yes.p_rho - no.p_rho,
    )
    cdef double first = 1
    if r > 0:
        first *= p
        out.p += 1 / p
        out.pp -= 1 / (p * p)
    if r < n:
        first *= q
        out.p -= 1 / q
        out.pp -= 1 / (q * q)
    if 0 < r < n:
        first *= 1 - rho
        out.rho -= 1 / (1 - rho)
        out.rho_rho -= 1 / ((1 - rho) * (1 - rho))
    out.value += log(first)
    return out


cdef inline Terms binomial_terms(double p, double q, int n, int r) noexcept nogil:
    """The same for a ρ that is held at 0."""
    cdef Terms out = Terms(0, 0, 0, 0, 0, 0)
    if r > 0:
        out.value, out.p, out.pp = r * log(p), r / p, -r / (p * p)
    if r < n:
        out.value += (n - r) * log(q)
        out.p -= (n - r) / q
        out.pp -= (n - r) / (q * q)
    return out


cdef class Climber:
    """The litters and the bounds of one search. It must not be shared between threads.

    `counts` has rows of the group, n and r; `places` has rows of the frequency, v, u and l.
    `added` is A, or 0 for none, and `middle` is the v at which u = 0.
    """

    cdef const int[:, ::1] counts
    cdef const double[:, ::1] places
    cdef const double[::1] lower, upper
    cdef double added, middle, x
    cdef Py_ssize_t size
    cdef double[:, ::1] here, there
    cdef double[::1] trial, step, diagonal
    cdef unsigned char[::1] held

    def __init__(self, counts, places, lower, upper, double added, double middle):
        self.counts, self.places, self.lower, self.upper = counts, places, lower, upper
        self.added, self.middle, self.size = added, middle, len(lower)
        self.here, self.there = np.zeros((2, self.size, WIDTH))
        self.trial, self.step, self.diagonal = np.zeros((3, self.size))
        self.held = np.zeros(self.size, np.uint8)

    def climb(self, double[:, ::1] points, double x):
        """Move each row of `points` to a maximum. Returns their values, and which converged."""
        values, converged = np.zeros(points.shape[0]), np.zeros(points.shape[0], np.uint8)
        cdef double[::1] heights = values
        cdef unsigned char[::1] done = converged
        cdef Py_ssize_t i
        self.x = x
        with nogil:
            for i in range(points.shape[0]):
                done[i] = self.climb_one(&points[i, 0], &heights[i])
        return values, converged.view(bool)

    cdef bint climb_one(self, double *point, double *value) noexcept nogil:
        cdef double damping = 0.1, gain, reached
        cdef Py_ssize_t j, _
        for j in range(self.size):
            point[j] = min(max(point[j], self.lower[j]), self.upper[j])
        value[0] = self.evaluate(point, &self.here[0, 0])
        if value[0] == -INFINITY:
            return False
        for _ in range(STEPS):
            if self.propose(point, damping):
                gain = 0
                for j in range(self.size):
                    gain += self.here[j, FIRST] * self.step[j]
                if fabs(gain) < TOLERANCE:
                    return True
                reached = self.evaluate(&self.trial[0], &self.there[0, 0])
                if reached > value[0]:
                    value[0], damping = reached, max(damping / 10, LEAST_DAMPING)
                    memcpy(point, &self.trial[0], self.size * sizeof(double))
                    memcpy(&self.here[0, 0], &self.there[0, 0], self.size * WIDTH * sizeof(double))
                    continue
            damping = max(damping * 5, sqrt(damping) / 10)
            if damping > MOST_DAMPING:
                break
        return False

    cdef double evaluate(self, const double *point, double *out) noexcept nogil:
        """The log-likelihood. Its derivatives go to `out`, a row of WIDTH for each parameter."""
        cdef double total = 0, shift = 0, shift_slope = 0, shift_bend = 0, room
        cdef double w, v, eta, small, rise, stay, clear, p, q, by_b, by_eta, b_b, b_eta, eta_eta
        cdef double b[CURVE]
        cdef double e[CURVE]
        cdef double m[2]
        cdef double *row
        cdef Py_ssize_t i, j, k, own
        cdef int n, r
        cdef Terms at
        memset(out, 0, self.size * WIDTH * sizeof(double))
        m[0], m[1] = 1 - self.middle, self.middle
        if self.added > 0:
            room = 1 - m[0] * point[0] - m[1] * point[1] - self.added
            if room <= 0:
                return -INFINITY
            shift, shift_slope, shift_bend = log(self.added / room), 1 / room, 1 / (room * room)
        e[0], e[1], e[2] = shift_slope * m[0], shift_slope * m[1], 1
        b[2] = b[3] = b[4] = 0
        for i in range(self.counts.shape[0]):
            own, n, r = CURVE + self.counts[i, 0], self.counts[i, 1], self.counts[i, 2]
            w, v, e[3] = self.places[i, 0], self.places[i, 1], self.places[i, 2]
            b[0], b[1] = 1 - v, v
            rise, stay, e[4] = 0, 1, 0
            if self.places[i, 3] > -INFINITY:
                e[4] = self.places[i, 3] - self.x
                eta = shift + point[2] + point[3] * e[3] + point[4] * e[4]
                small = exp(-fabs(eta))
                stay = 1 / (1 + small)
                rise = small * stay
                if eta > 0:
                    rise, stay = stay, rise
            clear = b[0] * (1 - point[0]) + b[1] * (1 - point[1])
            p, q = b[0] * point[0] + b[1] * point[1] + clear * rise, clear * stay
            if (r > 0 and p < IMPOSSIBLE) or (r < n and q < IMPOSSIBLE):
                return -INFINITY
            if self.upper[own] > 0:
                at = litter_terms(p, q, n, r, point[own])
            else:
                at = binomial_terms(p, q, n, r)
            total += w * at.value
            by_b, by_eta = stay, q * rise  # the derivatives of P
            b_b = w * at.pp * by_b * by_b
            b_eta = w * (at.pp * by_b * by_eta - at.p * rise * stay)
            eta_eta = w * (at.pp * by_eta + at.p * (stay - rise)) * by_eta
            row = out + own * WIDTH
            row[FIRST] += w * at.rho
            row[SECOND] += w * at.rho_rho
            for j in range(CURVE):
                row[j] += w * at.p_rho * (by_b * b[j] + by_eta * e[j])
                out[j * WIDTH + FIRST] += w * at.p * (by_b * b[j] + by_eta * e[j])
                for k in range(j + 1):
                    out[j * WIDTH + k] += (b_b * b[j] + b_eta * e[j]) * b[k] + (
                        b_eta * b[j] + eta_eta * e[j]
                    ) * e[k]
        for j in range(CURVE):
            for k in range(j + 1):
                if j < 2:
                    out[j * WIDTH + k] += out[2 * WIDTH + FIRST] * shift_bend * m[j] * m[k]
                out[k * WIDTH + j] = out[j * WIDTH + k]
            out[j * WIDTH + SECOND] = out[j * WIDTH + j]
        return total

    cdef bint propose(self, const double *point, double damping) noexcept nogil:
        """Set `step` and `trial`. False if the damping is too weak to give a maximum."""
        cdef Py_ssize_t j
        cdef double slope, scale
        cdef bint again = True
        for j in range(self.size):
            slope = self.here[j, FIRST]
            self.held[j] = (point[j] <= self.lower[j] and slope <= 0) or (
                point[j] >= self.upper[j] and slope >= 0
            )
            self.step[j], self.trial[j] = 0, point[j]
            scale = fabs(self.here[j, SECOND]) + fabs(slope) / (LONG_STEP if 2 <= j < CURVE else 1)
            self.diagonal[j] = damping * (scale + TOLERANCE) - self.here[j, SECOND]
        while again:
            if not self.solve():
                return False
            again = False
            for j in range(self.size):
                if not self.held[j]:
                    self.trial[j] = point[j] + self.step[j]
                    if not self.lower[j] <= self.trial[j] <= self.upper[j]:
                        self.trial[j] = self.lower[j] if self.step[j] < 0 else self.upper[j]
                        self.step[j] = self.trial[j] - point[j]
                        self.held[j] = again = True
        return True

    cdef bint solve(self) noexcept nogil:
        """Newton's step for the parameters that are not held, given the steps of those that are."""
        cdef double a[CURVE][CURVE + 1]  # the curve's equations, with their right-hand sides
        cdef double factor
        cdef Py_ssize_t g, i, j, k
        for j in range(CURVE):
            for k in range(CURVE):
                a[j][k] = -self.here[j, k]
            a[j][j], a[j][CURVE] = self.diagonal[j], self.here[j, FIRST]
        for g in range(CURVE, self.size):
            if not self.held[g] and not self.diagonal[g] > 0:
                return False
            for j in range(CURVE):
                if self.held[g]:
                    a[j][CURVE] += self.here[g, j] * self.step[g]
                    continue
                factor = self.here[g, j] / self.diagonal[g]
                a[j][CURVE] += factor * self.here[g, FIRST]
                for k in range(CURVE):
                    a[j][k] -= factor * self.here[g, k]
        for j in range(CURVE):
            if self.held[j]:
                for k in range(CURVE):
                    a[j][k] = 0
                a[j][j], a[j][CURVE] = 1, self.step[j]
        for j in range(CURVE):
            if not a[j][j] > 0:
                return False
            for i in range(CURVE):
                if i != j:
                    factor = a[i][j] / a[j][j]
                    for k in range(j, CURVE + 1):
                        a[i][k] -= factor * a[j][k]
        for j in range(CURVE):
            self.step[j] = a[j][CURVE] / a[j][j]
        for g in range(CURVE, self.size):
            if not self.held[g]:
                factor = self.here[g, FIRST]
                for j in range(CURVE):
                    factor += self.here[g, j] * self.step[j]
                self.step[g] = factor / self.diagonal[g]
        return True
