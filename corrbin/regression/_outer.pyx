"""A running sum of outer products, which is what most of a Hessian is.

A caller writes two vectors into row `filled` of `left` and `right`, and commits them. The rows are
multiplied a block at a time, by numpy's BLAS where there are enough to repay taking the GIL.
"""

from cpython.exc cimport PyErr_CheckSignals

import numpy as np


cdef enum:
    BLOCK = 512  # rows: enough to hide the cost of a call, and few enough to stay in the cache
    BLAS_WORK = 30_000  # multiplications, which take the loops as long as a call to numpy


cdef class OuterSum:
    """`total` is the sum of left x right', once `flush` has been called."""

    def __init__(self, Py_ssize_t height, Py_ssize_t width):
        self.arrays = np.empty((BLOCK, height)), np.empty((BLOCK, width)), np.zeros((height, width))
        self.left, self.right, self.total = self.arrays

    cdef void clear(self) noexcept nogil:
        self.filled = 0
        self.total[:, :] = 0

    cdef int commit(self) except -1 nogil:
        self.filled += 1
        return self.flush() if self.filled == BLOCK else 0

    cdef int flush(self) except -1 nogil:
        cdef Py_ssize_t rows = self.filled, height = self.total.shape[0]
        cdef Py_ssize_t width = self.total.shape[1], i, a, b
        cdef double factor
        cdef double* into
        cdef double* source
        self.filled = 0
        if rows == BLOCK or rows * height * width > BLAS_WORK:
            with gil:
                PyErr_CheckSignals()
                left, right, total = self.arrays
                with np.errstate(all="ignore"):
                    total += left[:rows].T @ right[:rows]
        elif width:
            for i in range(rows):
                source = &self.right[i, 0]
                for a in range(height):
                    factor, into = self.left[i, a], &self.total[a, 0]
                    if factor != 0:
                        for b in range(width):
                            into[b] += factor * source[b]
        return 0
