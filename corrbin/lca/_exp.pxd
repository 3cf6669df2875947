"""An exponential that the compiler can take for several values at a time, unlike the C library's.

With n the integer nearest to x / log 2, exp x = 2^n exp r, where |r| = |x - n log 2| <= 0.35.
There the Taylor series to r^13 is exact to rounding. Log 2 comes in two parts, of which the first
times n is exact (Cody and Waite 1980).
"""

from libc.stdint cimport uint64_t

cdef union Bits:
    double value
    uint64_t bits


cdef inline double log_of_0() noexcept nogil:
    """The x with n = -1023, for which the bits of 2^n are those of 0."""
    return -709.1


cdef inline double short_exp(double x) noexcept nogil:
    """exp x, for x from -708 to 0, or `log_of_0()`."""
    cdef double rounder = 6755399441055744.0  # 1.5 x 2^52: adding it leaves n in the lowest bits
    cdef Bits power
    power.value = x * 1.4426950408889634 + rounder
    cdef double n = power.value - rounder
    cdef double r = (x - n * 0.6931471803691238) - n * 1.9082149292705877e-10
    cdef double r2 = r * r, r4 = r2 * r2
    cdef double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120))
    cdef double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880))
    cdef double high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (
        1.0 / 479001600 + r * (1.0 / 6227020800.0)
    )
    power.bits = (power.bits + 1023) << 52
    return power.value * (1 + (r + r2 * (low + r4 * (middle + r4 * high))))
