"""The probabilities of status and class, and their M-step.

With T = p_trans[:, a, b], and q = p0connect[a] if the other parent is in class 0 and else q = 0:

                          symptoms, c >= 1   none, c >= 1                 none, class 0
    a founder             p_found p[c]       (1 - p_found)(1 - p0) p[c]   (1 - p_found) p0
    a child               p_child T[c]       (1 - p_child)(1 - q) T[c]    (1 - p_child) q
    of two in class 0     0                  0                            1 - p_child

The corrected model has 1 in the last cell. Each term is a product of parameters, so each
parameter's estimate is the expected count of the terms that hold it, over the counts of all its
alternatives. Class 0 has the index K.
"""

import numpy as np


def founder_terms(const double[::1] p, double p0, double p_found):
    """The first row of the table: [symptoms or none, class]."""
    cdef Py_ssize_t K = p.shape[0], c
    result = np.zeros((2, K + 1))
    cdef double[:, ::1] terms = result
    for c in range(K):
        terms[0, c] = p_found * p[c]
        terms[1, c] = (1 - p_found) * (1 - p0) * p[c]
    terms[1, K] = (1 - p_found) * p0
    return result


def child_terms(
    const double[:, :, ::1] p_trans, const double[::1] p0connect, double p_child, bint corrected
):
    """The other rows: [symptoms or none, class, the father's class, the mother's]."""
    cdef Py_ssize_t K = p_trans.shape[0], a, b, c
    result = np.zeros((2, K + 1, K + 1, K + 1))
    cdef double[:, :, :, ::1] terms = result
    cdef double q
    for a in range(K + 1):
        for b in range(K + 1 if a < K else K):
            q = p0connect[min(a, b)] if max(a, b) == K else 0
            for c in range(K):
                terms[0, c, a, b] = p_child * p_trans[c, a, b]
                terms[1, c, a, b] = (1 - p_child) * (1 - q) * p_trans[c, a, b]
            terms[1, K, a, b] = (1 - p_child) * q
    terms[1, K, K, K] = 1 if corrected else 1 - p_child
    return result


def tally(const double[:, ::1] founders, const double[:, :, :, ::1] children, bint corrected):
    """Each parameter's expected count (row 0), and its share among its alternatives (row 1).

    The counts given are shaped as the terms. A row of the result holds p0, p_found and p_child,
    then their three complements; p; p0connect, then its complements; and p_trans, where each
    order of the parents has the mean count of both orders. A share is 0 where nobody is counted.
    """
    cdef Py_ssize_t K = founders.shape[1] - 1, pairs = (K + 1) * (K + 1), a, b, c
    cdef Py_ssize_t p = 6, connect = p + K, trans = connect + 2 * K
    result = np.zeros((2, trans + K * pairs))
    cdef double[:, ::1] out = result
    cdef double* count = &out[0, 0]
    cdef double* share = &out[1, 0]
    count[0] = founders[1, K]
    for c in range(K):
        count[1] += founders[0, c]
        count[3] += founders[1, c]
        count[p + c] = founders[0, c] + founders[1, c]
    count[4] = count[0] + count[3]
    for a in range(K + 1):
        for b in range(K + 1):
            for c in range(K + 1):
                count[2] += children[0, c, a, b]
                if min(a, b) < K or not corrected:
                    count[5] += children[1, c, a, b]
                if min(a, b) < K and max(a, b) == K:
                    count[connect + min(a, b) + (K if c < K else 0)] += children[1, c, a, b]
                if c < K:
                    count[trans + c * pairs + a * (K + 1) + b] = 0.5 * (
                        (children[0, c, a, b] + children[0, c, b, a])
                        + (children[1, c, a, b] + children[1, c, b, a])
                    )
    for c in range(3):
        _normalise(count, share, c, 2, 3)
    _normalise(count, share, p, K, 1)
    for c in range(K):
        _normalise(count, share, connect + c, 2, K)
    for c in range(pairs):
        _normalise(count, share, trans + c, K, pairs)
    return result


cdef void _normalise(
    const double* count, double* share, Py_ssize_t first, Py_ssize_t length, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(length):
        total += count[first + i * stride]
    if total > 0:
        for i in range(length):
            share[first + i * stride] = count[first + i * stride] / total
