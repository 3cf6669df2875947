"""Assignments of clusters to groups: random ones, corrbin's own and R's, and all in turn.

Replicate b is a Fisher-Yates shuffle: for i from n - 1 down, item i changes places with item j,
uniform on 0 to i. Its random numbers are mix(s + k G) for k = 1, 2, ..., where mix and the
increment G are SplitMix64's and s = mix(key + b G). So a replicate depends on the key and on b
alone, whichever batch or thread draws it.

R's sample(n) instead picks item j of the m that are left, and moves the last into its place. j is
the low ceil(log2 m) bits of 16-bit pieces of the Mersenne Twister's output, drawn again while it is
m or more ("Rejection"), or floor(m u) for a uniform u ("Rounding").
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from corrbin._widths import wide

# numpy's bitgen_t, declared here so that the build does not need numpy's headers.
ctypedef struct BitGenerator:
    void* state
    uint64_t (*next_uint64)(void*) noexcept nogil
    uint32_t (*next_uint32)(void*) noexcept nogil
    double (*next_double)(void*) noexcept nogil
    uint64_t (*next_raw)(void*) noexcept nogil

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL


cdef inline uint64_t _mix(uint64_t z) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline uint32_t _below(uint64_t* state, uint32_t bound) noexcept nogil:
    """An unbiased whole number below `bound` (Lemire 2019)."""
    cdef uint64_t product
    while True:
        state[0] += GOLDEN
        product = (_mix(state[0]) >> 32) * bound
        if <uint32_t>product >= bound or <uint32_t>product >= (<uint32_t>0 - bound) % bound:
            return product >> 32


def shuffled(
    const int32_t[::1] items, uint64_t key, uint64_t first, Py_ssize_t count, Py_ssize_t settled
):
    """Replicates `first` onwards of `items`, each a function of `key` and its own number.

    The first `settled` places get a random set of items in no particular order, which is all
    that a group needs.
    """
    cdef Py_ssize_t n = items.shape[0], b, i
    result = np.empty((count, n), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef int32_t* row
    cdef uint64_t state
    cdef uint32_t j
    with nogil:
        for b in range(count):
            row = &out[b, 0]
            memcpy(row, &items[0], n * sizeof(int32_t))
            state = _mix(key + (first + b) * GOLDEN)
            for i in range(n - 1, settled - 1, -1):
                j = _below(&state, i + 1)
                row[i], row[j] = row[j], row[i]
    return result


def shuffled_within(
    const int32_t[::1] items, places_, edges_, uint64_t key, uint64_t first, Py_ssize_t count,
):
    """The same within strata. Stratum h has the `places` from `edges[h]` to `edges[h + 1]`."""
    cdef const int64_t[::1] places = wide(places_), edges = wide(edges_)
    cdef Py_ssize_t n = items.shape[0], b, h, i, j
    result = np.empty((count, n), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef int32_t* row
    cdef uint64_t state
    with nogil:
        for b in range(count):
            row = &out[b, 0]
            memcpy(row, &items[0], n * sizeof(int32_t))
            state = _mix(key + (first + b) * GOLDEN)
            for h in range(edges.shape[0] - 1):
                for i in range(edges[h + 1] - 1, edges[h], -1):
                    j = edges[h] + _below(&state, i - edges[h] + 1)
                    row[places[i]], row[places[j]] = row[places[j]], row[places[i]]
    return result


def listed(
    const int32_t[::1] items, places_, edges_, ends_, ways_, int64_t first, Py_ssize_t count,
):
    """Assignments `first` onwards, out of all that differ in more than the order within groups.

    `places` and `edges` are as above. `ends` cuts the places further, into each stratum's groups,
    and `ways[h]` counts the assignments of stratum h. An assignment's number has a digit for each
    stratum. Of W ways to place m items, W c / m put the next item in a group with c places left,
    so the digit picks each item's group in turn.
    """
    cdef const int64_t[::1] places = wide(places_), edges = wide(edges_), ends = wide(ends_)
    cdef const int64_t[::1] ways = wide(ways_)
    cdef Py_ssize_t b, g, h, i, lowest
    result = np.empty((count, items.shape[0]), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef int64_t[::1] left = np.empty(ends.shape[0], np.int64)
    cdef int64_t number, digit, remaining, share
    with nogil:
        for b in range(count):
            number, lowest = first + b, 0
            for g in range(ends.shape[0]):
                left[g] = ends[g] - (ends[g - 1] if g else 0)
            for h in range(ways.shape[0]):
                digit, number, remaining = number % ways[h], number // ways[h], ways[h]
                while ends[lowest] <= edges[h]:
                    lowest += 1
                for i in range(edges[h], edges[h + 1]):
                    g = lowest
                    share = remaining * left[g] // (edges[h + 1] - i)
                    while digit >= share:
                        digit, g = digit - share, g + 1
                        share = remaining * left[g] // (edges[h + 1] - i)
                    out[b, places[ends[g] - left[g]]] = items[places[i]]
                    left[g], remaining = left[g] - 1, share
    return result


cdef inline Py_ssize_t _r_index(BitGenerator* source, Py_ssize_t m, bint rounding) noexcept nogil:
    cdef int bits = 0
    cdef uint64_t value
    if rounding:
        return (source.next_raw(source.state) * <uint64_t>m) >> 32
    while (<Py_ssize_t>1 << bits) < m:
        bits += 1
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = (value << 16) | (source.next_raw(source.state) >> 16)
        value &= (<uint64_t>1 << bits) - 1
        if value < <uint64_t>m:
            return value


def r_permutations(mt19937, Py_ssize_t n, Py_ssize_t count, bint rounding):
    """The next `count` results of R's `sample(n)`, counted from 0."""
    cdef BitGenerator* source = <BitGenerator*>PyCapsule_GetPointer(mt19937.capsule, "BitGenerator")
    result = np.empty((count, n), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef int32_t[::1] left = np.empty(n, np.int32)
    cdef Py_ssize_t b, i, j
    with mt19937.lock, nogil:
        for b in range(count):
            for i in range(n):
                left[i] = i
            for i in range(n):
                j = _r_index(source, n - i, rounding)
                out[b, i] = left[j]
                left[j] = left[n - i - 1]
    return result
