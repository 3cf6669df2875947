"""The sums that the kernels share."""


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Four running sums, which the processor adds side by side."""
    cdef Py_ssize_t i
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    for i in range(n // 4):
        s0 += a[4 * i] * b[4 * i]
        s1 += a[4 * i + 1] * b[4 * i + 1]
        s2 += a[4 * i + 2] * b[4 * i + 2]
        s3 += a[4 * i + 3] * b[4 * i + 3]
    for i in range(n - n % 4, n):
        s0 += a[i] * b[i]
    return (s0 + s2) + (s1 + s3)


cdef inline double sum_of(const double* a, Py_ssize_t n) noexcept nogil:
    """Likewise."""
    cdef Py_ssize_t i
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    for i in range(n // 4):
        s0 += a[4 * i]
        s1 += a[4 * i + 1]
        s2 += a[4 * i + 2]
        s3 += a[4 * i + 3]
    for i in range(n - n % 4, n):
        s0 += a[i]
    return (s0 + s2) + (s1 + s3)
