"""The inner loops of the ordinal models.

A measurement with S levels has the thresholds t[1] <= ... <= t[S - 1], and

    P(level <= s) = 1 / (1 + exp(-t[s])).

R's coefficients are t[1] and then the steps t[s] - t[s - 1]; an infinite one stands for a
threshold at infinity, and is left out of later sums. With free probabilities in each class, the
M-step is t[s] = log(count of the levels up to s / count of the levels above s).

A cell is one level of one measurement. Measurement j has the cells `starts[j]` to
`starts[j + 1]`, and one coefficient fewer. `level` is [person, measurement], counted from 0, with
-1 for a missing value.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdint cimport int64_t

import numpy as np

from corrbin._widths import wide


def probabilities(const double[:, ::1] thresholds):
    """Each row's probability of each level, from its thresholds."""
    cdef Py_ssize_t cuts = thresholds.shape[1], i, s
    result = np.empty((thresholds.shape[0], cuts + 1))
    cdef double[:, ::1] prob = result
    with nogil:
        for i in range(thresholds.shape[0]):
            for s in range(cuts):
                prob[i, s] = thresholds[i, s]
            _to_probabilities(&prob[i, 0], cuts)
    return result


def cell_probabilities(const double[:, :] alpha, starts_):
    """The probabilities [class, cell], from the measurements' coefficients side by side."""
    cdef const int64_t[::1] starts = wide(starts_)
    cdef Py_ssize_t count = starts.shape[0] - 1, j, k, s
    result = np.empty((alpha.shape[0], starts[count]))
    cdef double[:, ::1] prob = result
    cdef double total, threshold, step
    for k in range(alpha.shape[0]):
        for j in range(count):
            total, threshold = 0, -INFINITY
            for s in range(starts[j], starts[j + 1] - 1):
                step = alpha[k, s - j]
                if fabs(step) != INFINITY:
                    total += step
                    step = total
                prob[k, s] = threshold = max(threshold, step)
            _to_probabilities(&prob[k, starts[j]], starts[j + 1] - starts[j] - 1)
    return result


def log_density(const double[:, ::1] prob, starts_, level_):
    """For each person and class, the sum of the log probabilities of the person's cells."""
    cdef const int64_t[::1] starts = wide(starts_)
    cdef const int64_t[:, ::1] level = wide(level_)
    cdef Py_ssize_t K = prob.shape[0], i, j, k
    result = np.empty((level.shape[0], K))
    cdef double[:, ::1] out = result
    cdef double[::1] logs = np.empty(prob.shape[1])
    cdef double total
    with nogil:
        for k in range(K):
            for j in range(prob.shape[1]):
                logs[j] = log(prob[k, j]) if prob[k, j] > 0 else -INFINITY
            for i in range(level.shape[0]):
                total = 0
                for j in range(level.shape[1]):
                    if level[i, j] >= 0:
                        total += logs[starts[j] + level[i, j]]
                out[i, k] = total
    return result


def expected_counts(
    const double[:, ::1] prob, starts_, level_, const double[:, :] weight, measured_, unknown_,
):
    """The counts [class, cell]. A value that is not seen is shared out by `prob`.

    Row i of `level` is the person `measured[i]`; the people in `unknown` have no values.
    """
    cdef const int64_t[::1] starts = wide(starts_)
    cdef const int64_t[:, ::1] level = wide(level_)
    cdef const int64_t[::1] measured = wide(measured_), unknown = wide(unknown_)
    cdef Py_ssize_t i, j, k, s
    result = np.zeros((prob.shape[0], prob.shape[1]))
    cdef double[:, ::1] counts = result
    cdef double[::1] unseen = np.empty(level.shape[1])
    cdef double hidden, own
    with nogil:
        for k in range(prob.shape[0]):
            hidden = 0
            for i in range(unknown.shape[0]):
                hidden += weight[unknown[i], k]
            unseen[:] = hidden
            for i in range(level.shape[0]):
                own = weight[measured[i], k]
                for j in range(level.shape[1]):
                    if level[i, j] >= 0:
                        counts[k, starts[j] + level[i, j]] += own
                    else:
                        unseen[j] += own
            for j in range(level.shape[1]):
                for s in range(starts[j], starts[j + 1]):
                    counts[k, s] += unseen[j] * prob[k, s]
    return result


def free_coefficients(
    const double[:, ::1] counts, const double[:, ::1] prob, starts_, double bound,
):
    """The M-step's coefficients side by side, with the thresholds held within +-`bound`.

    A class with nobody in it keeps the probabilities `prob`.
    """
    cdef const int64_t[::1] starts = wide(starts_)
    cdef Py_ssize_t count = starts.shape[0] - 1, j, k, s
    result = np.empty((counts.shape[0], counts.shape[1] - count))
    cdef double[:, ::1] alpha = result
    cdef double above, below, threshold, before
    for k in range(counts.shape[0]):
        for j in range(count):
            above = below = before = 0
            for s in range(starts[j + 1] - 1, starts[j], -1):
                above += counts[k, s] + 1e-200 * prob[k, s]
                alpha[k, s - 1 - j] = above
            for s in range(starts[j], starts[j + 1] - 1):
                below += counts[k, s] + 1e-200 * prob[k, s]
                threshold = max(-bound, min(log(below) - log(alpha[k, s - j]), bound))
                alpha[k, s - j], before = threshold - before, threshold
    return result


cdef void _to_probabilities(double* row, Py_ssize_t cuts) noexcept nogil:
    """Replace `cuts` thresholds by `cuts + 1` probabilities. Both tails are accurate."""
    cdef Py_ssize_t s
    cdef double logit, odds, before = 0, above = 1
    for s in range(cuts):
        logit = row[s]
        odds = exp(max(-700.0, min(logit, 700.0))) if logit != -INFINITY else 0
        row[s] = max(odds - before, 0.0) / (1 + odds) * above
        before, above = odds, 1 / (1 + odds) if logit != INFINITY else 0
    row[cuts] = above
