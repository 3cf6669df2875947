"""The inner loops of the ordinal models. A cell is one level of one measurement."""

from libc.math cimport INFINITY, exp
from libc.stdint cimport int64_t

import numpy as np


def probabilities(const double[:, ::1] thresholds):
    """Each row's chance of each level, from its cumulative logits. Both tails are accurate."""
    cdef Py_ssize_t cuts = thresholds.shape[1], i, s
    result = np.empty((thresholds.shape[0], cuts + 1))
    cdef double[:, ::1] prob = result
    cdef double logit, odds, before, above
    with nogil:
        for i in range(thresholds.shape[0]):
            before, above = 0, 1
            for s in range(cuts):
                logit = thresholds[i, s]
                odds = exp(max(-700.0, min(logit, 700.0))) if logit != -INFINITY else 0
                prob[i, s] = max(odds - before, 0.0) / (1 + odds) * above
                before, above = odds, 1 / (1 + odds) if logit != INFINITY else 0
            prob[i, cuts] = above
    return result


def look_up(const double[:, ::1] table, const int64_t[:, ::1] cells):
    """For each person and class k, the sum of `table[k, cell]` over their cells. -1 is no cell."""
    result = np.empty((cells.shape[0], table.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j, k
    cdef double total
    with nogil:
        for i in range(cells.shape[0]):
            for k in range(table.shape[0]):
                total = 0
                for j in range(cells.shape[1]):
                    if cells[i, j] >= 0:
                        total += table[k, cells[i, j]]
                out[i, k] = total
    return result


def expected_counts(
    const double[:, :, ::1] prob, const int64_t[:, ::1] cells, const double[:, :] weight,
    const int64_t[::1] measured, const int64_t[::1] unknown,
):
    """The counts [class, measurement, level]. A value that is not seen is shared out by `prob`.

    Row i of `cells` is the person `measured[i]`; the people in `unknown` have no values.
    """
    cdef Py_ssize_t levels = prob.shape[2], i, j, k, s
    result = np.zeros((prob.shape[0], prob.shape[1] * levels))
    cdef double[:, ::1] counts = result
    cdef double[::1] unseen = np.empty(prob.shape[1])
    cdef double hidden
    with nogil:
        for k in range(prob.shape[0]):
            hidden = 0
            for i in range(unknown.shape[0]):
                hidden += weight[unknown[i], k]
            unseen[:] = hidden
            for i in range(cells.shape[0]):
                for j in range(cells.shape[1]):
                    if cells[i, j] >= 0:
                        counts[k, cells[i, j]] += weight[measured[i], k]
                    else:
                        unseen[j] += weight[measured[i], k]
            for j in range(prob.shape[1]):
                for s in range(levels):
                    counts[k, j * levels + s] += unseen[j] * prob[k, j, s]
    return result.reshape(prob.shape[0], prob.shape[1], levels)
