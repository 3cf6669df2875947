"""A port of ReprodCalcs.c from the R package CorrBin, by Aniko Szabo, routine for routine.

CorrBin is licensed under the GNU General Public License, version 2 or later, and this port is
distributed under version 3 or later. The methods are those of Szabo and George (2010). Each
docstring names its original; only `union` has none.

A cluster of size n is a random part of one of the largest size N, so it has r responses with
probability P_g(r | n) = Σ_t h(r, t, n) m_g(t), where h is hypergeometric and m_g is group g's
distribution at size N. Stochastically ordered m_g are the margins of a distribution Q over ordered
vectors v, the rows of S. The log-likelihood Σ weight · log P has the directional derivative

    D(v) = Σ_g d_g(v_g) - Σ weight,   where d_g(t) = Σ weight · h(r, t, n) / P_g(r | n),

and its maximum is at most max D above it. EM multiplies Q(v) by 1 + D(v) / Σ weight. ISDM adds to Q
the best mixture of the vectors with the largest D.

The iterates, starts and stopping rules are the original's; the storage is not. Data are the
non-empty cells, sorted by group: group g holds cells `bounds[g]` to `bounds[g + 1]`, cell c has
frequency `weight[c]`, and `hyper[c, t]` is its h.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, log, log1p
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide

# Weights that EM drives below this become 0: arithmetic on subnormal numbers is very slow.
cdef double NEGLIGIBLE = 1e-200
cdef int64_t WORK_BETWEEN_SIGNAL_CHECKS = 20_000_000


cdef inline double _dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= n:
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
        i += 4
    while i < n:
        s0 += a[i] * b[i]
        i += 1
    return (s0 + s2) + (s1 + s3)


cdef inline int _poll(int64_t* work, int64_t more) except -1 nogil:
    """Let Ctrl-C through, once enough work has been done since the last look."""
    work[0] += more
    if work[0] > WORK_BETWEEN_SIGNAL_CHECKS:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


def marginals(const double[::1] theta):
    """Marginals: P(r | n) for n = 0..N and r = 0..n, end to end, from the row for n = N."""
    cdef Py_ssize_t largest = theta.shape[0] - 1, n, r, here, above
    result = np.empty((largest + 1) * (largest + 2) // 2)
    cdef double[::1] out = result
    out[largest * (largest + 1) // 2:] = theta
    for n in range(largest - 1, 0, -1):
        here = n * (n + 1) // 2
        above = here + n + 1
        for r in range(n + 1):
            out[here + r] = ((n + 1 - r) * out[above + r] + (r + 1) * out[above + r + 1]) / (n + 1)
    out[0] = 1
    return result


def union(const double[::1] first, const double[::1] second):
    """The distribution of the members that two independent causes both spare.

    Entry k of each is the probability that the cause alone spares k of the N members. The second
    acts on the k that the first has spared through its marginal distribution at size k.
    """
    cdef Py_ssize_t largest = first.shape[0] - 1, n, k
    result = np.zeros(largest + 1)
    cdef double[::1] out = result, rows = np.concatenate([second, second])
    cdef double[::1] count = np.arange(largest + 2.0)
    cdef double* row = &rows[0]
    cdef double* below = &rows[largest + 1]
    cdef double weight, size, share
    for n in range(largest, -1, -1):
        weight, size, share = first[n], n, 1.0 / max(n, 1)
        for k in range(n + 1):
            out[k] += weight * row[k]
        for k in range(n):
            below[k] = ((size - count[k]) * row[k] + count[k + 1] * row[k + 1]) * share
        row, below = below, row
    return result


def hyper_table(size_, resp_, Py_ssize_t largest):
    """HyperTable: for each cell (n, r) and t = 0..N, the hypergeometric probability h(r, t, n).

    Each row is built outwards from its mode by ratios, and scaled to its known sum.
    """
    cdef const int64_t[::1] size = wide(size_), resp = wide(resp_)
    result = np.zeros((size.shape[0], largest + 1))
    cdef double[:, ::1] h = result
    cdef Py_ssize_t c, t, r, rest, mode
    cdef double total
    with nogil:
        for c in range(size.shape[0]):
            r = resp[c]
            rest = size[c] - r
            mode = min(r * (largest + 1) // max(size[c], 1), largest - rest)
            h[c, mode] = total = 1
            for t in range(mode, largest - rest):
                h[c, t + 1] = (
                    h[c, t] * ((t + 1.0) * (largest - t - rest)) / ((t + 1.0 - r) * (largest - t))
                )
                total += h[c, t + 1]
            for t in range(mode, r, -1):
                h[c, t - 1] = (
                    h[c, t] * ((t - r) * (largest - t + 1.0)) / (t * (largest - t + 1.0 - rest))
                )
                total += h[c, t - 1]
            total = (largest + 1.0) / (size[c] + 1.0) / total
            for t in range(r, largest - rest + 1):
                h[c, t] = h[c, t] * total if h[c, t] > NEGLIGIBLE else 0
    return result


cdef void _gradient(
    const double* hyper, const double* weight, Py_ssize_t cells, Py_ssize_t width,
    const double* margin, double* prob, double* d,
) noexcept nogil:
    """One group's cell probabilities, and d(t) = sum of weight * hyper / probability."""
    cdef Py_ssize_t c, t
    cdef double scale
    for c in range(cells):
        prob[c] = _dot(hyper + c * width, margin, width)
    for t in range(width):
        d[t] = 0
    for c in range(cells):
        scale = weight[c] / prob[c]
        for t in range(width):
            d[t] += scale * hyper[c * width + t]


def reprod_estimates(const double[:, ::1] hyper, const double[::1] weight, int64_t max_iter):
    """ReprodEstimates: one group's EM (Stefanescu and Turnbull 2003) from a uniform start.

    Stops at rounding level or after `max_iter` steps. Returns the distribution at the largest
    size and the largest directional derivative there.
    """
    cdef Py_ssize_t cells = hyper.shape[0], width = hyper.shape[1], t
    result = np.full(width, 1.0 / width)
    cdef double[::1] theta = result, d = np.empty(width), prob = np.empty(cells)
    cdef double total = np.sum(weight), change = 1, updated
    cdef int64_t step = 0, work = 0
    with nogil:
        while True:
            _gradient(&hyper[0, 0], &weight[0], cells, width, &theta[0], &prob[0], &d[0])
            if change <= 1e-15 or step >= max_iter:
                break
            change = 0
            for t in range(width):
                updated = theta[t] * d[t] / total
                change += fabs(updated - theta[t])
                theta[t] = updated if updated > NEGLIGIBLE else 0
            step += 1
            _poll(&work, cells * width)
    return result, float(np.max(d)) - total


cdef Py_ssize_t _comb(
    int32_t[:, ::1] out, Py_ssize_t row, Py_ssize_t column, int32_t least, int32_t most
) noexcept nogil:
    """Comb: fill columns `column` onwards with every non-decreasing run, largest first."""
    cdef int32_t value
    cdef Py_ssize_t end
    if column == out.shape[1]:
        return row + 1
    for value in range(most, least - 1, -1):
        end = _comb(out, row, column + 1, value, most)
        while row < end:
            out[row, column] = value
            row += 1
    return row


def make_s_matrix(int32_t largest, Py_ssize_t groups):
    """makeSmatrix: every non-decreasing vector of `groups` values from 0 to `largest`."""
    from math import comb

    result = np.empty((comb(largest + groups, groups), groups), np.int32)
    _comb(result, 0, 0, 0, largest)
    return result


cdef void _add_margins(
    const int32_t[:, ::1] s, const double[::1] q, double[:, ::1] margins, Py_ssize_t first
) noexcept nogil:
    cdef Py_ssize_t i, g
    for i in range(s.shape[0]):
        for g in range(s.shape[1]):
            margins[first + g, s[i, g]] += q[i]


def calc_marginals(const int32_t[:, ::1] s, const double[::1] q, Py_ssize_t largest):
    """CalcMarginals: each group's margin of Q, from which all its probabilities follow."""
    margins = np.zeros((s.shape[1], largest + 1))
    _add_margins(s, q, margins, 0)
    return margins


cdef void _gradients(
    const double[:, ::1] hyper, const double[::1] weight, const int64_t[::1] bounds,
    const double[:, ::1] margins, double[::1] prob, double[:, ::1] d,
) noexcept nogil:
    cdef Py_ssize_t g, c
    for g in range(margins.shape[0]):
        c = bounds[g]
        _gradient(
            &hyper[c, 0], &weight[c], bounds[g + 1] - c, hyper.shape[1],
            &margins[g, 0], &prob[c], &d[g, 0],
        )


def gradients(
    const double[:, ::1] hyper, const double[::1] weight, bounds_, const double[:, ::1] margins,
):
    """The cells' probabilities, and each group's share d[g, t] of the directional derivative."""
    cdef const int64_t[::1] bounds = wide(bounds_)
    prob = np.empty(hyper.shape[0])
    d = np.empty((margins.shape[0], margins.shape[1]))
    _gradients(hyper, weight, bounds, margins, prob, d)
    return prob, d


cdef void _row_sums(
    const int32_t[:, ::1] s, const double[:, ::1] d, Py_ssize_t first, double scale,
    double[::1] out,
) noexcept nogil:
    cdef Py_ssize_t i, g
    cdef double total
    for i in range(s.shape[0]):
        total = 0
        for g in range(s.shape[1]):
            total += d[first + g, s[i, g]]
        out[i] = scale * total


def calc_d(const int32_t[:, ::1] s, const double[:, ::1] d, double total):
    """CalcD: the directional derivative towards each row of S."""
    result = np.empty(s.shape[0])
    _row_sums(s, d, 0, 1, result)
    return result - total


cdef double _max_d(
    const double[:, ::1] d, Py_ssize_t turn, double total, double[::1] best
) noexcept nogil:
    cdef Py_ssize_t width = d.shape[1], g, i, t
    cdef double running
    for t in range(width):
        best[t] = d[0, t]
    for g in range(1, d.shape[0]):
        running = 0
        for i in range(width):
            t = i if g >= turn else width - 1 - i
            running = max(running, best[t])
            best[t] = running + d[g, t]
    running = total
    for t in range(width):
        running = max(running, best[t])
    return running - total


def max_d(const double[:, ::1] d, Py_ssize_t turn, double total):
    """maxD: the largest directional derivative, or 0, by a dynamic programme over the groups."""
    return _max_d(d, turn, total, np.empty(d.shape[1]))


def calc_top_d(derivative, Py_ssize_t limit):
    """CalcTopD: up to `limit` rows of S along which the likelihood rises.

    As in the original, these are the first `limit` rows that reach the next-best value.
    """
    rows = np.flatnonzero(derivative >= 0)
    if rows.size > limit:
        values = derivative[rows]
        next_best = rows.size - limit - 1  # never a negative index: wraparound is off
        rows = rows[values >= np.partition(values, next_best)[next_best]][:limit]
    return rows


def neg_log_lik(
    const double[::1] gamma, const double[:, ::1] directions, const double[::1] prob,
    const double[::1] weight,
):
    """NegLogLik and NegLogLikDeriv, for Q plus `gamma[i]` of each direction, renormalised.

    `directions[c, i]` is cell c's probability under direction i.
    """
    cdef Py_ssize_t count = gamma.shape[0], c, i
    gradient = np.zeros(count)
    cdef double[::1] slope = gradient
    cdef double value = 0, added = 0, total = 0, mixed
    for i in range(count):
        added += gamma[i]
    for c in range(prob.shape[0]):
        mixed = prob[c] + _dot(&directions[c, 0], &gamma[0], count)
        value -= weight[c] * log(mixed)
        total += weight[c]
        mixed = weight[c] / mixed
        for i in range(count):
            slope[i] -= mixed * directions[c, i]
    for i in range(count):
        slope[i] += total / (1 + added)
    return value + total * log1p(added), gradient


def update_q(q, gamma, rows):
    """UpdateQ: add `gamma` to these rows of Q and renormalise, in place."""
    q[rows] += gamma
    q /= 1 + gamma.sum()


def update_marginals(margins, gamma, vectors):
    """UpdateMarginals: make the same change to the groups' margins, in place."""
    _add_margins(vectors, gamma, margins, 0)
    margins /= 1 + gamma.sum()


def reprod_isdm(
    q, s, hyper, weight, bounds, turn, max_iter, max_directions, eps, minimise, report
):
    """ReprodISDM: the intra-simplex direction method. `q` is updated in place.

    `minimise(directions, prob, weight)` returns the non-negative minimiser of `neg_log_lik`.
    `report`, unless it is None, hears of each step. Returns the margins, the largest derivative
    and the steps.
    """
    total = weight.sum()
    group = np.repeat(np.arange(s.shape[1]), np.diff(bounds))
    row_starts = hyper.shape[1] * np.arange(len(hyper)).reshape(-1, 1)
    limit = max_directions if max_directions > 0 else len(weight)
    margins = calc_marginals(s, q, hyper.shape[1] - 1)
    prob, d = gradients(hyper, weight, bounds, margins)
    error = max_d(d, turn, total)
    step = stalls = 0
    used = np.empty(0, np.intp)
    while step < max_iter and error > eps and stalls < 2:
        step += 1
        derivative = calc_d(s, d, total)
        # The rows just used have the derivative 0. Rounding must not decide whether they count.
        if np.count_nonzero(derivative > 0) <= limit:
            derivative[used] = np.maximum(derivative[used], 0)
        # CalcTopD can pass over the best row for ever. Take the best rows after a step that gains
        # nothing, and when they would otherwise give way to rows with the derivative 0.
        crowded = stalls or np.count_nonzero(derivative > 0) <= limit < (derivative >= 0).sum()
        rows = np.argsort(-derivative)[:limit] if crowded else calc_top_d(derivative, limit)
        if rows.size == 0:
            break
        vectors = s[rows]
        gamma = minimise(hyper.take(vectors.T[group] + row_starts), prob, weight)
        used = rows[gamma > 0]
        stalls = 0 if gamma.max() > 1e-13 else stalls + 1
        update_marginals(margins, gamma, vectors)
        update_q(q, gamma, rows)
        prob, d = gradients(hyper, weight, bounds, margins)
        error = max_d(d, turn, total)
        if report is not None:
            report(step, error)
    return margins, error, step


cdef void _update_reprod_q(
    double[::1] q, const int64_t[::1] lengths, const double[::1] head_d, const double[::1] tail_d,
    double[::1] head_q, double[::1] tail_q,
) noexcept nogil:
    """UpdateReprodQ: multiply each weight by 1 + D / total, and sum Q by head and by tail."""
    cdef Py_ssize_t i, j, n, at = 0
    cdef double* run
    cdef double* by_tail = &tail_q[0]
    cdef const double* tail = &tail_d[0]
    cdef double head, a, b, even, odd
    tail_q[:] = 0
    for i in range(lengths.shape[0]):
        run, n, head = &q[at], lengths[i], head_d[i]
        even = odd = 0
        j = 0
        while j + 2 <= n:
            a = run[j] * (head + tail[j])
            b = run[j + 1] * (head + tail[j + 1])
            run[j], run[j + 1] = a, b
            a, b, even, odd = by_tail[j] + a, by_tail[j + 1] + b, even + a, odd + b
            by_tail[j], by_tail[j + 1] = a, b
            j += 2
        if j < n:
            run[j] *= head + tail[j]
            by_tail[j] += run[j]
            even += run[j]
        head_q[i] = even + odd
        at += n


def mix_reprod_q(
    double[::1] q, const int32_t[:, ::1] heads, const int32_t[:, ::1] tails, lengths_,
    double[:, ::1] margins, const double[:, ::1] hyper, const double[::1] weight, bounds_,
    Py_ssize_t turn, int64_t max_iter, double eps, report,
):
    """MixReprodQ: EM for the mixing distribution. `q` and its `margins` are updated in place.

    S is never listed: its rows are `heads[i]` followed by each of the first `lengths[i]` tails.
    Returns the largest derivative before the last step, and the number of steps.
    """
    cdef const int64_t[::1] lengths = wide(lengths_), bounds = wide(bounds_)
    cdef double[:, ::1] d = np.empty((margins.shape[0], margins.shape[1]))
    cdef double[::1] prob = np.empty(hyper.shape[0]), best = np.empty(hyper.shape[1])
    cdef double[::1] head_d = np.empty(heads.shape[0]), head_q = np.empty(heads.shape[0])
    cdef double[::1] tail_d = np.empty(tails.shape[0]), tail_q = np.empty(tails.shape[0])
    cdef double total = np.sum(weight), error = 0
    cdef int64_t step = 0, work = 0
    cdef Py_ssize_t i
    cdef bint verbose = report is not None
    with nogil:
        while step < max_iter and (step == 0 or error > eps):
            step += 1
            _gradients(hyper, weight, bounds, margins, prob, d)
            error = _max_d(d, turn, total, best)
            _row_sums(heads, d, 0, 1 / total, head_d)
            _row_sums(tails, d, heads.shape[1], 1 / total, tail_d)
            _update_reprod_q(q, lengths, head_d, tail_d, head_q, tail_q)
            margins[:, :] = 0
            _add_margins(heads, head_q, margins, 0)
            _add_margins(tails, tail_q, margins, heads.shape[1])
            if step % 32 == 0:
                for i in range(q.shape[0]):
                    q[i] = q[i] if q[i] > NEGLIGIBLE else 0
            if verbose and step % 10 == 1:
                with gil:
                    report(step, error)
            _poll(&work, q.shape[0] + hyper.shape[0] * hyper.shape[1])
    return error, step
