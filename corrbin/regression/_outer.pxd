cdef class OuterSum:
    cdef double[:, ::1] left, right, total
    cdef Py_ssize_t filled
    cdef object arrays

    cdef void clear(self) noexcept nogil
    cdef int commit(self) except -1 nogil
    cdef int flush(self) except -1 nogil
