"""Stochastically ordered margins, fitted for many data sets at once.

Both solvers maximise Σ weight · log(Σ_t hyper[cell, t] m_g(t)) over ordered distributions m_g.
_problem.h states the problem and its certificate, _interior_lanes.h the interior-point method, and
_blocks.h the active-set method.
"""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide

cdef Py_ssize_t SIZE_WORTH_SIGNAL_CHECKS = 64
cdef double CLEARLY = 1e-5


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
        int (*interrupted)() noexcept nogil

    ctypedef struct Answers:
        double* loglik
        double* error
        int64_t* steps
        double* margins

    double dot(const double* a, const double* b, int n)
    void add_multiple(double* total, double scale, const double* x, int n)
    int widest_lanes()
    int fit_lanes(
        const Problem* problem, int lanes, const Lapack* lapack, const int32_t* rows,
        Py_ssize_t count, Answers* out,
    )
    int fit_blocks(
        const Problem* problem, const double* pooled, int most_blocks, const int32_t* rows,
        Py_ssize_t count, Answers* out,
    )


cdef int _interrupted() noexcept nogil:
    with gil:
        return signal_raised()


cdef int _raise_pending(int status) except -1:
    if status == FIT_NO_MEMORY:
        raise MemoryError("no memory for the order-restricted fit")
    return -1 if status == FIT_INTERRUPTED else 0


cdef void* _routine(capsule) except NULL:
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


def signature(capsule):
    """The C signature of a routine that a Cython module exports."""
    return PyCapsule_GetName(capsule).decode()


def available_lanes():
    """The most data sets that this processor fits side by side."""
    return widest_lanes()


def is_only_maximum(const double[:, ::1] hyper, const double[::1] weight, const double[::1] theta):
    """Whether one group's maximum `theta` is clearly the only one.

    All maxima give the cells the same probabilities, and have mass only where the derivative is
    largest. So there is only one if those columns of `hyper` are linearly independent, which
    Gram-Schmidt orthogonalisation shows.
    """
    cdef int cells = hyper.shape[0], width = hyper.shape[1], found = 0, c, t, j
    cdef double[:, ::1] basis = np.empty((min(cells, width) + 1, cells))
    cdef double[::1] d = np.zeros(width)
    cdef double total = 0, before, after
    cdef double* column
    for c in range(cells):
        total += weight[c]
        add_multiple(&d[0], weight[c] / dot(&hyper[c, 0], &theta[0], width), &hyper[c, 0], width)
    for t in range(width):
        if d[t] < (1 - CLEARLY) * total:
            continue
        column = &basis[found, 0]
        for c in range(cells):
            column[c] = hyper[c, t]
        before = dot(column, column, cells)
        for j in range(found):
            add_multiple(column, -dot(column, &basis[j, 0], cells), &basis[j, 0], cells)
        after = dot(column, column, cells)
        if found == cells or not after > CLEARLY * before:
            return False
        for c in range(cells):
            column[c] /= sqrt(after)
        found += 1
    return True


def fit(
    const double[:, ::1] hyper, const int32_t[:, ::1] rows, const double[::1] weight, bounds_,
    Py_ssize_t turn, double tol, int64_t max_iter, *, int lanes=1, lapack=None,
    const double[::1] pooled=None, int most_blocks=0, double[:, :, ::1] margins=None,
):
    """Fit each data set in `rows`, which holds indices into `hyper`.

    With `pooled`, each cell's weight over all groups, the active-set method runs, on at most
    `most_blocks` blocks. Otherwise the interior-point method does, on `lanes` data sets side by
    side, or on one with `lapack`, the capsules of dsyrk, dpotrf and dpotri.

    Returns the log-likelihoods, the largest directional derivatives and the numbers of steps,
    and fills `margins` if it is given.
    """
    cdef const int64_t[::1] bounds = wide(bounds_)
    cdef Py_ssize_t count = rows.shape[0]
    results = np.empty(count), np.empty(count), np.empty(count, np.int64)
    cdef double[::1] loglik = results[0], error = results[1]
    cdef int64_t[::1] steps = results[2]
    cdef Answers out = Answers(&loglik[0], &error[0], &steps[0], NULL)
    cdef Lapack routines
    cdef const Lapack* chosen = NULL
    cdef int status
    cdef Problem problem = Problem(
        hyper.shape[1] - 1, bounds.shape[0] - 1, hyper.shape[0], turn, max_iter, tol,
        &hyper[0, 0], &weight[0], &bounds[0], NULL,
    )
    if margins is not None:
        out.margins = &margins[0, 0, 0]
    if lapack is not None:
        routines = Lapack(_routine(lapack[0]), _routine(lapack[1]), _routine(lapack[2]))
        chosen = &routines
    if problem.largest >= SIZE_WORTH_SIGNAL_CHECKS or pooled is not None:
        problem.interrupted = _interrupted
    if pooled is None:
        with nogil:
            status = fit_lanes(&problem, lanes, chosen, &rows[0, 0], count, &out)
    else:
        with nogil:
            status = fit_blocks(&problem, &pooled[0], most_blocks, &rows[0, 0], count, &out)
    _raise_pending(status)
    return results
