"""The inner loops of the normal models, with values missing at random.

Order a person's measurements with the seen ones (1) before the missing ones (2), and write a
class's covariance matrix in that order as L L', with L lower triangular. Then

    z = inverse(L11) (y1 - mu1),      log density = -z'z / 2 - sum log(sqrt(2 pi) diag L11),
    E(y2 - mu2 | y1) = L21 z,         Var(y2 | y1) = L22 L22'.

With r = E(y - mu | y1) and the weights w, the M-step is

    shift = sum w r / sum w,          scatter = sum w (r r' + Var(y | y1)) / sum w - shift shift'.

People come sorted by their pattern of missing values. Pattern g holds the columns `bounds[g]` to
`bounds[g + 1]` of `values` [measurement, person]; `axes[g]` is its order of the measurements, of
which the first `seen[g]` are seen.
"""

from libc.math cimport log, sqrt
from libc.stdint cimport int64_t

from corrbin.lca._sums cimport dot, sum_of

import numpy as np

from corrbin._widths import wide

cdef enum:
    BLOCK = 128  # people at a time, so that the working rows stay in the cache

cdef double LOG_ROOT_2PI = 0.9189385332046727


def log_density(
    const double[:, ::1] values, bounds_, axes_, seen_, rows_, const double[:, ::1] mu,
    const double[:, :, ::1] sigma,
):
    """The log densities [row, class]. Column i of `values` goes to the row `rows[i]`."""
    cdef const int64_t[::1] bounds = wide(bounds_)
    cdef const int64_t[:, ::1] axes = wide(axes_)
    cdef const int64_t[::1] seen = wide(seen_), rows = wide(rows_)
    cdef Py_ssize_t d = mu.shape[1], g, k, i, j, block, first, n
    result = np.empty((values.shape[1], mu.shape[0]))
    cdef double[:, ::1] out = result
    cdef double[::1] work = np.empty(d * (d + BLOCK))
    cdef double* root = &work[0]
    cdef double* z = root + d * d
    cdef double squares[BLOCK]
    cdef const double* y
    cdef double constant, mean, precision
    cdef bint independent
    with nogil:
        for g in range(seen.shape[0]):
            for k in range(mu.shape[0]):
                _cholesky(&sigma[k, 0, 0], &axes[g, 0], seen[g], d, root)
                constant, independent = 0, True
                for j in range(seen[g]):
                    constant += log(root[j * d + j]) + LOG_ROOT_2PI
                    independent = independent and dot(root + j * d, root + j * d, j) == 0
                for block in range((bounds[g + 1] - bounds[g] + BLOCK - 1) // BLOCK):
                    first = bounds[g] + block * BLOCK
                    n = min(<Py_ssize_t> BLOCK, bounds[g + 1] - first)
                    for i in range(n):
                        squares[i] = 0
                    if independent:
                        for j in range(seen[g]):
                            y, mean = &values[axes[g, j], first], mu[k, axes[g, j]]
                            precision = 1 / sigma[k, axes[g, j], axes[g, j]]
                            for i in range(n):
                                squares[i] += (y[i] - mean) * (y[i] - mean) * precision
                    else:
                        _centre(values, first, n, &axes[g, 0], seen[g], &mu[k, 0], z)
                        _whiten(root, seen[g], d, n, z, z)
                        for j in range(seen[g]):
                            for i in range(n):
                                squares[i] += z[j * BLOCK + i] * z[j * BLOCK + i]
                    for i in range(n):
                        out[rows[first + i], k] = -0.5 * squares[i] - constant
    return result


def moments(
    const double[:, ::1] values, bounds_, axes_, seen_, people_, unknown_,
    const double[:, :] weight, const double[:, ::1] mu, const double[:, :, ::1] sigma,
    bint diagonal,
):
    """Each class's total weight, shift and scatter; only the scatter's diagonal, if so asked.

    Column i of `values` has the weights `weight[people[i]]`, and the people in `unknown` have
    no values. A class with nobody in it stays as it was.
    """
    cdef const int64_t[::1] bounds = wide(bounds_)
    cdef const int64_t[:, ::1] axes = wide(axes_)
    cdef const int64_t[::1] seen = wide(seen_), people = wide(people_), unknown = wide(unknown_)
    cdef Py_ssize_t K = mu.shape[0], d = mu.shape[1], g, k, i, j, m, block, first, n
    totals, shifts, scatters = np.zeros(K), np.zeros((K, d)), np.zeros((K, d, d))
    cdef double[::1] total = totals, work = np.empty(d * (d + 2 * BLOCK))
    cdef double[:, ::1] shift = shifts
    cdef double[:, :, ::1] scatter = scatters
    cdef double* root = &work[0]
    cdef double* r = root + d * d
    cdef double* z = r + d * BLOCK
    cdef double w[BLOCK]
    cdef double weighted[BLOCK]
    cdef const int64_t* axis
    cdef double count, hidden, value
    with nogil:
        for k in range(K):
            for g in range(seen.shape[0]):
                axis = &axes[g, 0]
                if seen[g] < d:
                    _cholesky(&sigma[k, 0, 0], axis, d, d, root)
                for block in range((bounds[g + 1] - bounds[g] + BLOCK - 1) // BLOCK):
                    first = bounds[g] + block * BLOCK
                    n = min(<Py_ssize_t> BLOCK, bounds[g + 1] - first)
                    for i in range(n):
                        w[i] = weight[people[first + i], k]
                    count = sum_of(w, n)
                    total[k] += count
                    _centre(values, first, n, axis, seen[g], &mu[k, 0], r)
                    if seen[g] < d:
                        _whiten(root, seen[g], d, n, r, z)
                        _expect_missing(root, seen[g], d, n, z, r)
                    for j in range(d):
                        for i in range(n):
                            weighted[i] = w[i] * r[j * BLOCK + i]
                        shift[k, axis[j]] += sum_of(weighted, n)
                        for m in range(j if diagonal else 0, j + 1):
                            value = dot(weighted, r + m * BLOCK, n)
                            for i in range(seen[g], m + 1):
                                value += count * root[j * d + i] * root[m * d + i]
                            scatter[k, max(axis[j], axis[m]), min(axis[j], axis[m])] += value
            hidden = 0
            for i in range(unknown.shape[0]):
                hidden += weight[unknown[i], k]
            total[k] += hidden
            if total[k] < 1e-100:
                total[k] = hidden = 1e-100
                shift[k, :] = 0
                scatter[k, :, :] = 0
            for j in range(d):
                shift[k, j] /= total[k]
                for m in range(j if diagonal else 0, j + 1):
                    value = (scatter[k, j, m] + hidden * sigma[k, j, m]) / total[k]
                    scatter[k, j, m] = scatter[k, m, j] = value - shift[k, j] * shift[k, m]
    return totals, shifts, scatters


cdef void _cholesky(
    const double* sigma, const int64_t* axis, Py_ssize_t size, Py_ssize_t d, double* root
) noexcept nogil:
    """The first `size` rows of L. A pivot that rounding has used up is raised to its resolution."""
    cdef Py_ssize_t j, m
    cdef double value
    for j in range(size):
        for m in range(j + 1):
            value = sigma[axis[j] * d + axis[m]] - dot(root + j * d, root + m * d, m)
            if m < j:
                root[j * d + m] = value / root[m * d + m]
            else:
                root[j * d + j] = sqrt(max(value, 1e-16 * sigma[axis[j] * d + axis[j]]))


cdef void _centre(
    const double[:, ::1] values, Py_ssize_t first, Py_ssize_t n, const int64_t* axis,
    Py_ssize_t seen, const double* mu, double* r,
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef const double* y
    cdef double mean
    for j in range(seen):
        y, mean = &values[axis[j], first], mu[axis[j]]
        for i in range(n):
            r[j * BLOCK + i] = y[i] - mean


cdef void _whiten(
    const double* root, Py_ssize_t seen, Py_ssize_t d, Py_ssize_t n, const double* r, double* z
) noexcept nogil:
    """Solve L11 z = r by forward substitution. `z` may be `r`."""
    cdef Py_ssize_t i, j, m
    cdef double scale
    for j in range(seen):
        scale = 1 / root[j * d + j]
        for i in range(n):
            z[j * BLOCK + i] = r[j * BLOCK + i] * scale
        for m in range(j):
            _add(z + j * BLOCK, -root[j * d + m] * scale, z + m * BLOCK, n)


cdef void _expect_missing(
    const double* root, Py_ssize_t seen, Py_ssize_t d, Py_ssize_t n, const double* z, double* r
) noexcept nogil:
    cdef Py_ssize_t i, j, m
    for j in range(seen, d):
        for i in range(n):
            r[j * BLOCK + i] = 0
        for m in range(seen):
            _add(r + j * BLOCK, root[j * d + m], z + m * BLOCK, n)


cdef inline void _add(double* out, double scale, const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    if scale != 0:  # independent measurements skip all of these
        for i in range(n):
            out[i] += scale * x[i]
