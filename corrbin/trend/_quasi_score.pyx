"""The quasi-score statistic for many arrangements of the same clusters.

Cluster i has r responses among n members, and its group's score s. With p~ = sum r / sum n,

    rho = sum [r (r - 1) - 2 p~ r (n - 1) + p~^2 n (n - 1)] / [p~ (1 - p~) sum n (n - 1)]
    w = 1 / (1 + (n - 1) rho),    p = sum w r / sum w n,    c = sum w n s / sum w n
    z = sum w (s - c) (r - n p) / sqrt(p (1 - p) sum w n (s - c)^2)

With strata, p and c are each stratum's own, and the sums are added. No permutation changes rho, so
the weighted sizes and responses are tabulated once, and a replicate only adds them up.

Between groups of unequal size z is skewed, by g = (1 - 2 p) p (1 - p) sum w n (s - c)^3 over the
cube of its denominator. The root transformation of a count, 2 z / (1 + sqrt(1 + g z)), takes that
away, so that pairs of groups can be compared with each other. Between equal groups it is z.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide

LARGEST_CORRELATION = 0.95  # at 1, a large cluster would count for no more than one member
cdef double LARGEST = LARGEST_CORRELATION
cdef double ROUNDING = 1e-12  # of a variance, relative to the weighted size behind it

cdef struct Sums:
    double n, r, ns, rs, nss, nsss


cdef double _correlation(
    const int32_t* row, const double[::1] weight, const double[::1] size, const double[::1] resp
) noexcept nogil:
    cdef double members = 0, responses = 0, both = 0, one = 0, pairs = 0, n, r, p, scale
    cdef Py_ssize_t i
    for i in range(weight.shape[0]):
        n, r = size[row[i]], resp[row[i]]
        members += weight[i] * n
        responses += weight[i] * r
        both += weight[i] * r * (r - 1)
        one += weight[i] * r * (n - 1)
        pairs += weight[i] * n * (n - 1)
    p = responses / members
    scale = p * (1 - p) * pairs
    return min(max((both - 2 * p * one + p * p * pairs) / scale, 0), LARGEST) if scale > 0 else 0


def correlation(
    const int32_t[::1] row, const double[::1] weight, const double[::1] size, const double[::1] resp
):
    """The rho of one arrangement."""
    return _correlation(&row[0], weight, size, resp)


def statistics(
    const int32_t[:, ::1] rows, const double[::1] weight, edges_, const double[::1] size,
    const double[::1] resp, const double[::1] scores, stratum_, double rho, bint unskewed=False,
):
    """The z of each arrangement, which is 0 if nothing varies.

    The places from `edges[k]` to `edges[k + 1]` have the score `scores[k]` and lie in the stratum
    `stratum[k]`. With a negative `rho`, each arrangement has its own.
    """
    cdef const int64_t[::1] edges = wide(edges_), stratum = wide(stratum_)
    cdef Py_ssize_t strata = np.max(stratum) + 1, b, h, i, k
    result = np.empty(rows.shape[0])
    cdef double[::1] z = result
    cdef double[:, ::1] scratch = np.empty((strata, 6)), table = np.empty((size.shape[0], 2))
    cdef Sums* sums = <Sums*>&scratch[0, 0]
    cdef Sums* own
    cdef const int32_t* row
    cdef double n, r, w, p, top, variance, spread, third, c, own_rho = rho
    with nogil:
        for i in range(size.shape[0]):
            w = 1 / (1 + (size[i] - 1) * max(rho, 0))
            table[i, 0], table[i, 1] = w * size[i], w * resp[i]
        for b in range(rows.shape[0]):
            row = &rows[b, 0]
            if rho < 0:
                own_rho = _correlation(row, weight, size, resp)
            for h in range(strata):
                sums[h] = Sums(0, 0, 0, 0, 0, 0)
            for k in range(scores.shape[0]):
                n = r = 0
                if rho < 0:
                    for i in range(edges[k], edges[k + 1]):
                        w = weight[i] / (1 + (size[row[i]] - 1) * own_rho)
                        n += w * size[row[i]]
                        r += w * resp[row[i]]
                else:
                    for i in range(edges[k], edges[k + 1]):
                        n += weight[i] * table[row[i], 0]
                        r += weight[i] * table[row[i], 1]
                own = &sums[stratum[k]]
                own.n += n
                own.r += r
                own.ns += n * scores[k]
                own.rs += r * scores[k]
                own.nss += n * scores[k] * scores[k]
                own.nsss += n * scores[k] * scores[k] * scores[k]
            top = variance = third = 0
            for h in range(strata):
                own = &sums[h]
                spread = own.nss - own.ns * own.ns / own.n if own.n > 0 else 0
                if spread > ROUNDING * own.n and 0 < own.r < own.n:
                    p = own.r / own.n
                    top += own.rs - p * own.ns
                    variance += p * (1 - p) * spread
                    if unskewed:
                        c = own.ns / own.n
                        third += p * (1 - p) * (1 - 2 * p) * (
                            own.nsss - 3 * c * own.nss + 2 * c * c * own.ns
                        )
            z[b] = top / sqrt(variance) if variance > 0 else 0
            if unskewed and variance > 0:
                z[b] *= 2 / (1 + sqrt(max(1 + third * top / (variance * variance), 0)))
    return result
