"""The links on arrays, and the binomial thinning of the relative-risk model.

Of N members, y are at risk, and s of those respond, each with the probability theta. h(s) is the
hypergeometric probability of a row's count, given s. The row's probability given y is then

    B(y) = sum over s of C(y, s) theta^s (1 - theta)^(y - s) h(s).

This is a Bernstein polynomial, so the averages v(s) <- (1 - theta) v(s) + theta v(s + 1), starting
from v = h, give it without cancellation: after y rounds B(y) = v(0). The derivatives in theta are

    B'(y + 1) = (y + 1) (v(1) - v(0)),   B''(y + 2) = (y + 2) (y + 1) (v(2) - 2 v(1) + v(0)).

With the baseline q, the row has the probability P = sum of q(y) B(y).

The E-step has a shorter way, through the number k at risk among the row's own n members, of whom r
respond. Its distribution q_n comes from q by removing one member at a time, and

    P = theta^r sum over k of q_n(k) C(k, r) (1 - theta)^(k - r),
    E(s | row) = r + theta E(y - k | row).

Removing members from y q(y) in the same way gives E(y | n, k), and putting them back turns the
rows' posteriors of k into the expected clusters with each y.
"""

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide
from corrbin.regression._links cimport invert
from corrbin.regression._outer cimport OuterSum


def inverse_link(int link, const double[::1] eta):
    """Three rows: the mean, and its first and second derivatives in `eta`."""
    result = np.empty((3, eta.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i
    for i in range(eta.shape[0]):
        invert(link, eta[i], &out[0, i], &out[1, i], &out[2, i])
    return result


cdef inline void _thin(
    const double* h, Py_ssize_t width, double theta, double* v, double* out
) noexcept nogil:
    """Fill three rows of `out` with B and its two derivatives. `v` has room for width + 2."""
    cdef Py_ssize_t y, s, stop = 1
    cdef double drop = 1 - theta
    for s in range(width):
        v[s] = h[s]
        if h[s] > 0:
            stop = s + 1
    v[width] = v[width + 1] = out[width] = out[2 * width] = out[2 * width + 1] = 0
    for y in range(width):
        out[y] = v[0]
        if y + 1 < width:
            out[width + y + 1] = (y + 1) * (v[1] - v[0])
        if y + 2 < width:
            out[2 * width + y + 2] = (y + 2) * (y + 1) * (v[2] - 2 * v[1] + v[0])
        for s in range(min(stop, width - 1 - y)):
            v[s] = drop * v[s] + theta * v[s + 1]


def likelihoods(const double[:, ::1] hyper, const double[::1] theta):
    """B and its two derivatives for each row of `hyper`, in an array [row, derivative, y]."""
    cdef Py_ssize_t width = hyper.shape[1], i
    result = np.empty((hyper.shape[0], 3, width))
    cdef double[:, :, ::1] out = result
    cdef double[::1] v = np.empty(width + 2)
    with nogil:
        for i in range(hyper.shape[0]):
            _thin(&hyper[i, 0], width, theta[i], &v[0], &out[i, 0, 0])
    return result


def derivatives(
    const double[:, ::1] hyper, const int32_t[::1] cell, const double[::1] weight, bounds_,
    const double[:, ::1] x, const double[:, ::1] theta, const double[::1] q,
):
    """The sums over rows that make the log-likelihood's derivatives in (beta, log q).

    Pattern j has the rows `bounds[j]` to `bounds[j + 1]`, and `theta` is from `inverse_link`.
    Returns the log-likelihood, which is -inf if a row is impossible; the gradient in beta followed
    by the posteriors' sum; the Hessian's columns for beta; and the posteriors' outer products.
    """
    cdef const int64_t[::1] bounds = wide(bounds_)
    cdef Py_ssize_t width = q.shape[0], p = x.shape[1], i, j, y
    sums = np.zeros(p + width)
    cdef double[::1] total = sums, v = np.empty(width + 2), table = np.empty(3 * width)
    cdef OuterSum within = OuterSum(width, width), beside = OuterSum(p + width, p)
    cdef double loglik = 0, w, prob, score, second, slope, bend, d1
    cdef double* cross
    cdef double* left
    cdef double* post
    with nogil:
        for j in range(x.shape[0]):
            cross, d1, slope, bend = &beside.left[beside.filled, 0], theta[1, j], 0, 0
            for y in range(width):
                cross[p + y] = 0
            for i in range(bounds[j], bounds[j + 1]):
                _thin(&hyper[cell[i], 0], width, theta[0, j], &v[0], &table[0])
                w, prob, score, second = weight[i], 0, 0, 0
                for y in range(width):
                    prob += table[y] * q[y]
                    score += table[width + y] * q[y]
                    second += table[2 * width + y] * q[y]
                loglik += w * log(prob) if prob > 0 else -INFINITY
                prob = 1 / prob
                score *= prob
                slope += w * score * d1
                bend += w * ((second * prob - score * score) * d1 * d1 + score * theta[2, j])
                left, post = &within.left[within.filled, 0], &within.right[within.filled, 0]
                for y in range(width):
                    post[y] = table[y] * q[y] * prob
                    left[y] = w * post[y]
                for y in range(width):
                    total[p + y] += left[y]
                    cross[p + y] += (w * table[width + y] * q[y] * prob - score * left[y]) * d1
                within.commit()
            for y in range(p):
                total[y] += slope * x[j, y]
                cross[y] = bend * x[j, y]
                beside.right[beside.filled, y] = x[j, y]
            beside.commit()
        within.flush()
        beside.flush()
    return loglik, sums, beside.arrays[2], within.arrays[2]


def expect(
    size_, resp_, const int32_t[::1] cell, const double[::1] weight, pattern_,
    const double[::1] theta, const double[::1] q,
):
    """The E-step, from each cell's `size` and `resp`, and each pattern's `theta`.

    Returns the log-likelihood, which is not finite if a row is impossible; each pattern's expected
    responses and members at risk; and the expected clusters with each number at risk.
    """
    cdef const int64_t[::1] size = wide(size_), resp = wide(resp_), pattern = wide(pattern_)
    cdef Py_ssize_t width = q.shape[0], last = width - 1, i, n, r, k
    sums, clusters = np.zeros((2, theta.shape[0])), np.empty(width)
    cdef double[:, ::1] totals = sums
    cdef double[::1] counts = clusters, binomial = np.empty(width)
    # By [n, k]: q_n(k), the same times E(y | n, k), and the rows' posteriors over q_n(k).
    cdef double[:, ::1] margin, risk, ratio, choose
    margin, risk, ratio, choose = np.zeros((4, width, width))
    cdef double loglik = 0, prob, at_risk, seen, share, keep, power
    with nogil:
        for k in range(width):
            margin[last, k], risk[last, k], choose[0, k] = q[k], k * q[k], 1
        for n in range(last, 0, -1):
            share = 1.0 / n
            for k in range(n):
                margin[n - 1, k] = ((n - k) * margin[n, k] + (k + 1) * margin[n, k + 1]) * share
                risk[n - 1, k] = ((n - k) * risk[n, k] + (k + 1) * risk[n, k + 1]) * share
        for r in range(1, width):
            for k in range(r, width):
                choose[r, k] = choose[r, k - 1] + choose[r - 1, k - 1]
        for i in range(weight.shape[0]):
            n, r, keep = size[cell[i]], resp[cell[i]], theta[pattern[i]]
            prob, at_risk, seen, power = 0, 0, 0, 1
            for k in range(r, n + 1):
                binomial[k] = choose[r, k] * power
                prob += binomial[k] * margin[n, k]
                seen += binomial[k] * margin[n, k] * k
                at_risk += binomial[k] * risk[n, k]
                power *= 1 - keep
            loglik += weight[i] * (log(prob) + (r * log(keep) if r else 0))
            share = weight[i] / prob
            totals[0, pattern[i]] += weight[i] * r + share * keep * (at_risk - seen)
            totals[1, pattern[i]] += share * at_risk
            for k in range(r, n + 1):
                ratio[n, k] += share * binomial[k]
        for n in range(1, width):
            share = 1.0 / n
            for k in range(n):
                ratio[n, k] += (n - k) * share * ratio[n - 1, k]
                ratio[n, k + 1] += (k + 1) * share * ratio[n - 1, k]
        for k in range(width):
            counts[k] = q[k] * ratio[last, k]
    return loglik, sums[0], sums[1], clusters
