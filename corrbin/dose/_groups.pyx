"""One group's log-likelihood L(p) for its response rate p, tabulated with its derivative.

Write q = 1 - p. For clusters of n members with r responses and the frequency w, and a largest
size N, the empirical log-likelihood ratio is

    L(p) = -max Σ w log(1 + u a)  over -p ≤ u ≤ q,   a = (r / p - (n - r) / q) / N.

This is Owen's dual form with the multiplier λ = u / (N p q). The bounds on u come from allowing
mass on a wholly affected and a wholly clean cluster of size N. The beta-binomial, without its
binomial coefficients and with θ = ρ / (1 - ρ) profiled out, is

    L(p) = max Σ_k A_k log(p + kθ) + B_k log(q + kθ) - C_k log(1 + kθ)  over θ ≥ 0,

where A_k, B_k and C_k count the clusters with more than k responses, non-responses and members.
In both, L'(p) is the partial derivative at the maximiser, which moves with p when it is on a bound.
The quasi-likelihood is the binomial one of counts divided by a design effect.

An interval of p is halved until the cubic through its ends' values and derivatives predicts its
middle to TOLERANCE × (1 + the depth of L below its peak). The middle is kept as well, which makes
the interpolation about sixteen times closer than that. Where p or q is under a thirtieth of its
observed value no plausible curve passes, and the tolerance is 300 times wider.
"""

from libc.math cimport INFINITY, fabs, log

import numpy as np

cdef double TOLERANCE = 1e-5
cdef double LARGEST_THETA = 1e10
cdef int STEPS = 200

cdef struct Node:
    double p, value, slope


cdef class Group:
    """A group's likelihood. `rate` is its observed rate, which is at or near the peak."""

    cdef const double[:, ::1] rows
    cdef double rate, largest, peak

    def __init__(self, const double[:, ::1] rows, double rate, double largest):
        self.rows, self.rate, self.largest = rows, rate, largest

    cdef Node at(self, double p) noexcept:
        return Node(p, 0, 0)

    def tabulate(self, const double[::1] seeds):
        """Rows of p, L(p) and L'(p), at the rising `seeds` and wherever else they are needed."""
        cdef Node right, left = self.at(seeds[0])
        cdef list nodes = [left.p, left.value, left.slope]
        cdef Py_ssize_t i
        self.peak = self.at(min(max(self.rate, seeds[0]), 1 - seeds[0])).value
        for i in range(1, seeds.shape[0]):
            right = self.at(seeds[i])
            self.fill(left, right, nodes)
            left = right
        return np.array(nodes).reshape(-1, 3)

    cdef int fill(self, Node left, Node right, list nodes) except -1:
        """Append the nodes after `left`, up to and including `right`."""
        cdef double width = right.p - left.p, error, allowed
        cdef Node middle
        if width > max(1e-7 * min(left.p, 1 - right.p), 1e-14):
            middle = self.at(left.p + width / 2)
            error = fabs(
                (left.value + right.value) / 2 + width * (left.slope - right.slope) / 8
                - middle.value
            ) + fabs(
                1.5 * (right.value - left.value)
                - width * ((left.slope + right.slope) / 4 + middle.slope)
            ) / 4
            allowed = TOLERANCE * (1 + max(self.peak - max(left.value, right.value), 0))
            if right.p < self.rate / 30 or 1 - left.p < (1 - self.rate) / 30:
                allowed *= 300
            if error > allowed + 1e-12 * fabs(middle.value):
                self.fill(left, middle, nodes)
                return self.fill(middle, right, nodes)
            nodes.extend((middle.p, middle.value, middle.slope))
        nodes.extend((right.p, right.value, right.slope))
        return 0


cdef class Empirical(Group):
    """The empirical likelihood, from rows of r, n - r and w."""

    cdef Node at(self, double p) noexcept:
        cdef double q = 1 - p, up = 1 / (p * self.largest), down = 1 / (q * self.largest)
        cdef double u = self.rate - p, bound = q if u > 0 else -p
        cdef double low = min(bound, 0), high = max(bound, 0), first, second, term
        cdef double value = 0, slope = 0
        cdef Py_ssize_t i
        if u == 0:
            return Node(p, 0, 0)
        if self.derivatives(bound, up, down, &first, &second) and first * bound >= 0:
            u, slope = bound, first
        else:
            for _ in range(STEPS):
                if not low < u < high:
                    u = (low + high) / 2
                self.derivatives(u, up, down, &first, &second)
                if first * first <= -1e-16 * second or high - low <= 1e-15 * fabs(u):
                    break
                low, high = (u, high) if first > 0 else (low, u)
                u -= first / second
        for i in range(self.rows.shape[0]):
            term = u * (self.rows[i, 0] * up - self.rows[i, 1] * down)
            value -= self.rows[i, 2] * log(1 + term)
            slope += self.rows[i, 2] * u / (1 + term) * (
                self.rows[i, 0] * up / p + self.rows[i, 1] * down / q
            )
        return Node(p, value, slope)

    cdef bint derivatives(
        self, double u, double up, double down, double *first, double *second
    ) noexcept:
        """The dual's derivatives in u. False if u is at one of its poles."""
        cdef double a, least = 1, one = 0, two = 0
        cdef Py_ssize_t i
        for i in range(self.rows.shape[0]):
            a = self.rows[i, 0] * up - self.rows[i, 1] * down
            least = min(least, 1 + u * a)
            a /= 1 + u * a
            one += self.rows[i, 2] * a
            two -= self.rows[i, 2] * a * a
        first[0], second[0] = one, two
        return least > 1e-14


cdef class BetaBinomial(Group):
    """The beta-binomial likelihood, from rows of k, A_k, B_k and C_k."""

    cdef Node at(self, double p) noexcept:
        # Clusters of unequal sizes can give θ two peaks, so every change of sign is followed up.
        cdef double low = 0, high = 0.01 / self.largest, second
        cdef bint rose, rises = self.score(p, 0, &second) > 0
        cdef Node best = Node(p, -INFINITY, 0) if rises else self.fixed(p, 0)
        while high < 100 or (rises and high < LARGEST_THETA):
            rose, rises = rises, self.score(p, high, &second) > 0
            if rose and not rises:
                best = higher(best, self.fixed(p, self.root(p, low, high)))
            low, high = high, 4 * high
        return higher(best, self.fixed(p, low)) if rises else best

    cdef double root(self, double p, double low, double high) noexcept:
        cdef double theta = (low + high) / 2, first, second
        for _ in range(STEPS):
            first = self.score(p, theta, &second)
            if first * first <= -1e-14 * second or high - low <= 1e-12 * theta:
                break
            low, high = (theta, high) if first > 0 else (low, theta)
            theta -= first / second
            if not low < theta < high:
                theta = (low + high) / 2
        return theta

    cdef double score(self, double p, double theta, double *second) noexcept:
        """The derivative in θ; and the second, through the pointer."""
        cdef double k, a, b, c, shared, one = 0, two = 0
        cdef Py_ssize_t i
        for i in range(1, self.rows.shape[0]):
            k = self.rows[i, 0]
            a, b, c = p + k * theta, 1 - p + k * theta, 1 + k * theta
            shared = k / (a * b * c)
            a, b, c = shared * b * c, shared * a * c, shared * a * b
            one += self.rows[i, 1] * a + self.rows[i, 2] * b - self.rows[i, 3] * c
            two -= self.rows[i, 1] * a * a + self.rows[i, 2] * b * b - self.rows[i, 3] * c * c
        second[0] = two
        return one

    cdef Node fixed(self, double p, double theta) noexcept:
        """The log-likelihood and its derivative in p at this θ."""
        cdef double shift, value = 0, slope = 0
        cdef Py_ssize_t i
        for i in range(self.rows.shape[0]):
            shift = self.rows[i, 0] * theta
            if self.rows[i, 1]:
                value += self.rows[i, 1] * log(p + shift)
            value += self.rows[i, 2] * log(1 - p + shift) - self.rows[i, 3] * log(1 + shift)
            slope += self.rows[i, 1] / (p + shift) - self.rows[i, 2] / (1 - p + shift)
        return Node(p, value, slope)


cdef inline Node higher(Node one, Node other) noexcept:
    return other if other.value > one.value else one


cdef class Binomial(Group):
    """The binomial likelihood, from one row of responses and non-responses."""

    cdef Node at(self, double p) noexcept:
        cdef double yes = self.rows[0, 0], no = self.rows[0, 1]
        return Node(p, yes * log(p) + no * log(1 - p), yes / p - no / (1 - p))
