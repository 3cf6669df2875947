"""Sweeps over every count vector up to a largest size.

Removing a random member from a cluster of size n + 1 gives

    P(s) = Σ_j (s_j + 1) P(s + e_j) / (n + 1),

so one sweep downwards turns θ, the distribution at the largest size, into all the others. The
transposed sweep upwards carries weight / P(s) from each observed s to
gain(t) = Σ weight · P(s | t) / P(s), and a step of EM multiplies θ(t) by gain(t).

Vector i has counts `vectors[i]`. Adding one member of category j leads to vector `up[i, j]`,
which comes later; `up[i, 0]` is -1 at the largest size.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide


def locate(const int32_t[:, ::1] up, counts_):
    """The position of each row of `counts`."""
    cdef const int64_t[:, ::1] counts = wide(counts_)
    result = np.zeros(counts.shape[0], np.int64)
    cdef int64_t[::1] at = result
    cdef Py_ssize_t i, j
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            for _ in range(counts[i, j]):
                at[i] = up[at[i], j]
    return result


cdef void _thin(
    const int32_t[:, ::1] vectors, const int32_t[:, ::1] up, const double[::1] share,
    double[::1] mass, double keep,
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double total
    for i in range(up.shape[0] - 1, -1, -1):
        if up[i, 0] >= 0:
            total = 0
            for j in range(up.shape[1]):
                total += (vectors[i, j] + 1) * mass[up[i, j]]
            mass[i] = keep * mass[i] + total * share[i]


def thin(
    const int32_t[:, ::1] vectors, const int32_t[:, ::1] up, const double[::1] share,
    double[::1] mass,
):
    """Add to each vector the mass that reaches it as members are removed at random, in place.

    `share[i]` is 1 / (the size of vector i + 1).
    """
    with nogil:
        _thin(vectors, up, share, mass, 1)


def fit(
    const int32_t[:, ::1] vectors, const int32_t[:, ::1] up, const double[::1] share, cells_,
    const double[::1] weight, double eps, int64_t max_iter,
):
    """EM from a uniform start. `weight` sums to 1.

    Returns P(vector | its size) for every vector, and whether the stopping rule was met.
    """
    cdef const int64_t[::1] cells = wide(cells_)
    cdef int64_t[::1] top = np.flatnonzero(np.asarray(up)[:, 0] < 0).astype(np.int64)
    result = np.full(up.shape[0], 1.0 / top.shape[0])
    cdef double[::1] prob = result, gain = np.empty(up.shape[0])
    cdef Py_ssize_t i, j
    cdef int64_t step = 0, work = 0
    cdef double passed, change, growth, updated
    cdef bint done = False
    with nogil:
        _thin(vectors, up, share, prob, 0)
        while not done and step < max_iter:
            step += 1
            gain[:] = 0
            for i in range(cells.shape[0]):
                gain[cells[i]] += weight[i] / prob[cells[i]]
            for i in range(up.shape[0]):
                if gain[i] > 0 and up[i, 0] >= 0:
                    passed = gain[i] * share[i]
                    for j in range(up.shape[1]):
                        gain[up[i, j]] += (vectors[i, j] + 1) * passed
            change = growth = 0
            for j in range(top.shape[0]):
                i = top[j]
                updated = prob[i] * gain[i]
                change += (updated - prob[i]) * (updated - prob[i])
                growth = max(growth, gain[i])
                prob[i] = updated if updated > 1e-200 else 0
            # Over very many vectors every probability starts tiny, and so do the first changes.
            done = change <= eps and growth < 1.5
            _thin(vectors, up, share, prob, 0)
            work += up.shape[0] * up.shape[1]
            if work > 10_000_000:
                work = 0
                with gil:
                    PyErr_CheckSignals()
    return result, done
