"""The links on arrays, and the binomial thinning of the relative-risk model.

Of N members, y are at risk, and s of those respond, each with the probability theta. h(s) is the
hypergeometric probability of a row's count, given s. The row's probability given y is then

    B(y) = sum over s of C(y, s) theta^s (1 - theta)^(y - s) h(s).

This is a Bernstein polynomial, so the averages v(s) <- (1 - theta) v(s) + theta v(s + 1), starting
from v = h, give it without cancellation: after y rounds B(y) = v(0). The derivatives in theta are

    B'(y + 1) = (y + 1) (v(1) - v(0)),   B''(y + 2) = (y + 2) (y + 1) (v(2) - 2 v(1) + v(0)).

With the baseline q, the row has the probability P = sum of q(y) B(y), and the E-step needs

    P(y | row) = q(y) B(y) / P,   E(s | row) = theta (E(y | row) + (1 - theta) P' / P).
"""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin.regression._links cimport invert


def inverse_link(int link, const double[::1] eta):
    """Three rows: the mean, and its first and second derivatives in `eta`."""
    result = np.empty((3, eta.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i
    for i in range(eta.shape[0]):
        invert(link, eta[i], &out[0, i], &out[1, i], &out[2, i])
    return result


def likelihoods(
    const double[:, ::1] hyper, const int32_t[::1] cell, const double[::1] theta, int order
):
    """B and its derivatives up to `order`, 1 or 2, in an array [derivative, row, y]."""
    cdef Py_ssize_t width = hyper.shape[1], i, y, s
    result = np.zeros((order + 1, cell.shape[0], width))
    cdef double[:, :, ::1] out = result
    cdef double[::1] v = np.empty(width)
    cdef double keep, drop
    with nogil:
        for i in range(cell.shape[0]):
            keep, drop = theta[i], 1 - theta[i]
            for s in range(width):
                v[s] = hyper[cell[i], s]
            for y in range(width):
                out[0, i, y] = v[0]
                if y + 1 < width:
                    out[1, i, y + 1] = (y + 1) * (v[1] - v[0])
                if order > 1 and y + 2 < width:
                    out[2, i, y + 2] = (y + 2) * (y + 1) * (v[2] - 2 * v[1] + v[0])
                for s in range(width - 1 - y):
                    v[s] = drop * v[s] + keep * v[s + 1]
    return result


def expect(
    const double[:, :, ::1] tables, const double[::1] weight, const int64_t[::1] pattern,
    const double[::1] theta, const double[::1] q,
):
    """The E-step, from the result of `likelihoods` and each pattern's `theta`.

    Returns the log-likelihood, which is -inf if a row is impossible; each pattern's expected
    responses and members at risk; and the expected clusters with each number at risk.
    """
    sums, clusters = np.zeros((2, theta.shape[0])), np.zeros(q.shape[0])
    cdef double[:, ::1] totals = sums
    cdef double[::1] counts = clusters
    cdef double loglik = 0, prob, slope, at_risk, share, keep
    cdef Py_ssize_t i, y
    with nogil:
        for i in range(weight.shape[0]):
            prob = slope = at_risk = 0
            for y in range(q.shape[0]):
                prob += tables[0, i, y] * q[y]
                slope += tables[1, i, y] * q[y]
                at_risk += tables[0, i, y] * q[y] * y
            loglik += weight[i] * log(prob)
            share, keep = weight[i] / prob, theta[pattern[i]]
            totals[0, pattern[i]] += share * keep * (at_risk + (1 - keep) * slope)
            totals[1, pattern[i]] += share * at_risk
            for y in range(q.shape[0]):
                counts[y] += share * tables[0, i, y] * q[y]
    return loglik, sums[0], sums[1], clusters
