"""The interior-point fit of stochastically ordered margins, for many data sets at once."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef Py_ssize_t SIZE_WORTH_SIGNAL_CHECKS = 64


cdef extern from "Python.h":
    int signal_raised "PyErr_CheckSignals"()


cdef extern from "_interior.h" nogil:
    enum:
        FIT_NO_MEMORY
        FIT_INTERRUPTED

    ctypedef struct Lapack:
        void* syrk
        void* potrf
        void* potri

    ctypedef struct Problem:
        Py_ssize_t largest, groups, cells, turn
        int64_t max_iter
        double tol
        const double* hyper
        const double* weight
        const int64_t* bounds
        const Lapack* lapack
        int (*interrupted)() noexcept nogil

    ctypedef struct Answers:
        double* loglik
        double* error
        int64_t* steps
        double* margins

    int widest_lanes()
    int fit_many(
        int lanes, const Problem* problem, const int32_t* rows, Py_ssize_t count, Answers* out
    )


cdef int _interrupted() noexcept nogil:
    with gil:
        return signal_raised()


cdef int _raise_pending(int status) except -1:
    if status == FIT_NO_MEMORY:
        raise MemoryError("no memory for the order-restricted fit")
    return -1 if status == FIT_INTERRUPTED else 0


cdef void* _routine(module, name) except NULL:
    """A routine that scipy exports for Cython, found at run time so that imports stay quick."""
    capsule = module.__pyx_capi__[name]
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


def available_lanes():
    """The most data sets that this processor fits side by side."""
    return widest_lanes()


def fit(
    const double[:, ::1] hyper, const int32_t[:, ::1] rows, const double[::1] weight,
    const int64_t[::1] bounds, Py_ssize_t turn, double tol, int64_t max_iter, int lanes,
    bint use_lapack, double[:, :, ::1] margins=None,
):
    """Fit each data set in `rows`, which holds indices into `hyper`.

    Returns the log-likelihoods, the largest directional derivatives and the numbers of steps,
    and fills `margins` if it is given. `use_lapack` needs `lanes` to be 1.
    """
    cdef Py_ssize_t count = rows.shape[0]
    results = np.empty(count), np.empty(count), np.empty(count, np.int64)
    cdef double[::1] loglik = results[0], error = results[1]
    cdef int64_t[::1] steps = results[2]
    cdef Answers out = Answers(&loglik[0], &error[0], &steps[0], NULL)
    cdef Lapack lapack
    cdef int status
    cdef Problem problem = Problem(
        hyper.shape[1] - 1, bounds.shape[0] - 1, hyper.shape[0], turn, max_iter, tol,
        &hyper[0, 0], &weight[0], &bounds[0], NULL, NULL,
    )
    if margins is not None:
        out.margins = &margins[0, 0, 0]
    if use_lapack:
        from scipy.linalg import cython_blas, cython_lapack

        lapack.syrk = _routine(cython_blas, "dsyrk")
        lapack.potrf = _routine(cython_lapack, "dpotrf")
        lapack.potri = _routine(cython_lapack, "dpotri")
        problem.lapack = &lapack
    if problem.largest >= SIZE_WORTH_SIGNAL_CHECKS:
        problem.interrupted = _interrupted
    with nogil:
        status = fit_many(lanes, &problem, &rows[0, 0], count, &out)
    _raise_pending(status)
    return results
