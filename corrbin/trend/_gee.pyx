"""The GEE trend statistic for many arrangements of the same clusters.

Cluster i has n_i members, r_i responses, and its group's score x_i. Each member has the mean
mu_i = expit(b0 + b1 x_i), the variance phi_i v_i with v_i = mu_i (1 - mu_i), and the correlation
alpha with every littermate. Covariates belong to whole clusters, so the equations of Liang and
Zeger (1986), with the scale and correlation models of Yan and Fine (2004), reduce to sums:

    mean         sum_i w_i (r_i - n_i mu_i) (1, x_i) = 0,   w_i = 1 / (phi_i (1 + (n_i - 1) alpha))
    scale        sum_i (s_i - n_i phi_i) t_i = 0,           s_i = (r_i (1 - mu_i)^2
                                                                   + (n_i - r_i) mu_i^2) / v_i
    correlation  alpha = sum_i ((r_i - n_i mu_i)^2 / v_i - s_i) / phi_i  /  sum_i n_i (n_i - 1)

log phi_i is linear in t_i, which is 1 ("fixed"), (1, x_i) ("trend") or the indicators of the groups
("all"). With c the mean of the scores under the weights w_i n_i v_i, the statistic is z = b1 / se:

    se = sqrt(sum_i (w_i (r_i - n_i mu_i) (x_i - c))^2)  /  sum_i w_i n_i v_i (x_i - c)^2

Each step updates the scale, then alpha, then (b0, b1) by Fisher scoring, from b1 = 0. A step is cut
to length 1, and halved while successive steps swing. If alpha ends at its least possible value,
-1 / (largest size - 1), the equations are solved again with alpha = 0.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free

import numpy as np

from corrbin._widths import wide


cpdef enum:
    SOLVED
    INDEPENDENCE  # solved, with the working correlation held at 0
    SEPARATED
    NO_SOLUTION
    NO_VARIANCE

cdef enum:
    FIXED
    TREND
    MAX_STEPS = 500

ctypedef struct Group:
    double x, n, r, nn, nr, rr  # the score, and sums over the clusters
    double mu, v, s, phi

ctypedef struct Model:
    Py_ssize_t groups, sizes
    int scale
    const int32_t* rows
    const int32_t* kind  # a cell's place in `distinct`
    const int64_t* bounds
    const double* weight
    const double* size
    const double* resp
    const double* distinct  # the sizes that occur, rising
    double* damping  # 1 / (1 + (n - 1) alpha) for each of them
    Group* g
    double intercept, slope, alpha, se


cdef bint _total_groups(Model* m) noexcept nogil:
    """Sum each group. Returns false if a score separates the responses from the rest."""
    cdef double low_yes = INFINITY, low_no = INFINITY, high_yes = -INFINITY, high_no = -INFINITY
    cdef double n, r, w
    cdef Group t
    cdef Py_ssize_t j, i
    for j in range(m.groups):
        t = m.g[j]
        t.n = t.r = t.nn = t.nr = t.rr = 0
        for i in range(m.bounds[j], m.bounds[j + 1]):
            n, r, w = m.size[m.rows[i]], m.resp[m.rows[i]], m.weight[i]
            t.n += w * n
            t.r += w * r
            t.nn += w * n * n
            t.nr += w * n * r
            t.rr += w * r * r
        m.g[j] = t
        if t.r > 0:
            low_yes, high_yes = min(low_yes, t.x), max(high_yes, t.x)
        if t.r < t.n:
            low_no, high_no = min(low_no, t.x), max(high_no, t.x)
    return high_no > low_yes and high_yes > low_no


cdef double _update_scale(Model* m, double* gamma) noexcept nogil:
    """Set the means and the scales. Returns the step of the scale's slope `gamma`."""
    cdef double s = 0, sx = 0, f = 0, fx = 0, fxx = 0, step = 0
    cdef Group* t
    cdef Py_ssize_t j
    for j in range(m.groups):
        t = m.g + j
        t.mu = 1 / (1 + exp(-m.intercept - m.slope * t.x))
        t.v = t.mu * (1 - t.mu)
        t.s = (t.r * (1 - t.mu) * (1 - t.mu) + (t.n - t.r) * t.mu * t.mu) / t.v
        s += t.s
    if m.scale == TREND:
        for j in range(m.groups):
            t = m.g + j
            t.phi = t.n * exp(gamma[0] * t.x)
            sx += t.s * t.x
            f += t.phi
            fx += t.phi * t.x
            fxx += t.phi * t.x * t.x
        step = max(-1.0, min(1.0, (sx / s - fx / f) / (fxx / f - fx * fx / (f * f))))
        gamma[0] += step
    f = 0
    for j in range(m.groups):
        t = m.g + j
        t.phi = 1 if m.scale == FIXED else exp(gamma[0] * t.x) if m.scale == TREND else t.s / t.n
        f += t.n * t.phi
    for j in range(m.groups):
        m.g[j].phi *= s / f
    return fabs(step)


cdef double _correlation(Model* m) noexcept nogil:
    cdef double products = 0, pairs = 0
    cdef Group* t
    cdef Py_ssize_t j
    for j in range(m.groups):
        t = m.g + j
        products += ((t.rr - t.mu * (2 * t.nr - t.mu * t.nn)) / t.v - t.s) / t.phi
        pairs += t.nn - t.n
    return products / pairs if pairs > 0 else 0


cdef double _sandwich(Model* m, double centre, double information) noexcept nogil:
    """The slope's robust standard error, given the weighted mean of the scores."""
    cdef double meat = 0, squares, term
    cdef Group* t
    cdef Py_ssize_t j, i, c
    for j in range(m.groups):
        t = m.g + j
        squares = 0
        for i in range(m.bounds[j], m.bounds[j + 1]):
            c = m.rows[i]
            term = (m.resp[c] - m.size[c] * t.mu) * m.damping[m.kind[c]]
            squares += m.weight[i] * term * term
        term = (t.x - centre) / t.phi
        meat += squares * term * term
    return sqrt(meat) / information


cdef double _binomial_se(Model* m) noexcept nogil:
    """The slope's standard error at the fitted means, if all members were independent."""
    cdef double total = 0, first = 0, second = 0, w
    cdef Py_ssize_t j
    for j in range(m.groups):
        w = m.g[j].n * m.g[j].v
        total += w
        first += w * m.g[j].x
        second += w * m.g[j].x * m.g[j].x
    return 1 / sqrt(second - first * first / total)


cdef int _solve(Model* m, bint correlated) noexcept nogil:
    cdef double least = -0.999 / max(m.distinct[m.sizes - 1] - 1, 1.0)
    cdef double gamma = 0, relax = 1, last0 = 0, last1 = 0, n = 0, r = 0
    cdef double u0, u1, i0, i1, i2, w, step0, step1, moved, change
    cdef Group* t
    cdef Py_ssize_t j, i, c
    for j in range(m.groups):
        n += m.g[j].n
        r += m.g[j].r
    m.intercept, m.slope = log(r / (n - r)), 0
    for _ in range(MAX_STEPS):
        change = _update_scale(m, &gamma)
        m.alpha = max(_correlation(m), least) if correlated else 0
        for j in range(m.sizes):
            m.damping[j] = 1 / (1 + (m.distinct[j] - 1) * m.alpha)
        u0 = u1 = i0 = i1 = i2 = 0
        for j in range(m.groups):
            t = m.g + j
            n = r = 0
            for i in range(m.bounds[j], m.bounds[j + 1]):
                c = m.rows[i]
                w = m.weight[i] * m.damping[m.kind[c]]
                n += w * m.size[c]
                r += w * m.resp[c]
            w = 1 / t.phi
            r, n = (r - n * t.mu) * w, n * t.v * w
            u0, u1 = u0 + r, u1 + r * t.x
            i0, i1, i2 = i0 + n, i1 + n * t.x, i2 + n * t.x * t.x
        i1 /= i0
        i2 -= i0 * i1 * i1
        step1 = (u1 - i1 * u0) / i2
        step0 = u0 / i0 - i1 * step1
        moved = fabs(step0) + fabs(step1)
        if not moved < INFINITY:
            break
        if moved + change < 1e-10:
            if m.alpha == least:
                break
            m.se = _sandwich(m, i1, i2)
            if m.se * sqrt(i2) < 1e-6:
                return NO_VARIANCE
            return SOLVED if correlated else INDEPENDENCE
        if step0 * last0 + step1 * last1 < -0.5 * (last0 * last0 + last1 * last1):
            relax = max(relax / 2, 0.05)  # the steps swing to and fro
        last0, last1 = step0, step1
        w = min(relax, 1 / moved)
        m.intercept += w * step0
        m.slope += w * step1
    return _solve(m, False) if correlated and m.alpha == least else NO_SOLUTION


def statistics(
    const int32_t[:, ::1] rows, const double[::1] weight, bounds_, const double[::1] size,
    const double[::1] resp, const double[::1] scores, int scale,
):
    """The z of each arrangement, NaN where there is none; and the fit to the last.

    `scale` is 0, 1 or 2 for "fixed", "trend" or "all", and `scores` lie from -1 to 1. The fit
    is its status, slope, robust standard error, binomial standard error and correlation.
    """
    cdef const int64_t[::1] bounds = wide(bounds_)
    sizes, kinds = np.unique(size, return_inverse=True)
    result = np.empty(rows.shape[0])
    cdef double[::1] z = result, distinct = sizes, damping = np.empty(len(sizes))
    cdef int32_t[::1] kind = kinds.astype(np.int32)
    cdef Model m = Model(
        scores.shape[0], distinct.shape[0], scale, NULL, &kind[0], &bounds[0], &weight[0],
        &size[0], &resp[0], &distinct[0], &damping[0],
        <Group*>calloc(scores.shape[0], sizeof(Group)), NAN, NAN, NAN, NAN,
    )
    cdef Py_ssize_t b
    cdef int status = SEPARATED
    if m.g == NULL:
        raise MemoryError
    with nogil:
        for b in range(m.groups):
            m.g[b].x = scores[b]
        for b in range(rows.shape[0]):
            m.rows = &rows[b, 0]
            status = _solve(&m, True) if _total_groups(&m) else SEPARATED
            z[b] = m.slope / m.se if status == SOLVED or status == INDEPENDENCE else NAN
    cdef double binomial_se = _binomial_se(&m)
    free(m.g)
    return result, (status, m.slope, m.se, binomial_se, m.alpha)
