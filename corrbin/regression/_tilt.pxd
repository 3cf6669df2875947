"""Tilt a baseline f, with the logarithm phi, to a given mean of u = y / N.

The tilted distribution is q(y) = f(y) t^y / Z, with t = exp(theta / N). Powers of t cost far less
than an exponential for each y. With d = y - N mu and S_k = sum of f(y) t^y d^k, the change e in
log t that gives the mean mu solves

    S_1 + S_2 e + S_3 e^2 / 2 + S_4 e^3 / 6 + ... = 0,

and inverting that series gives it to the third order. Where the powers could overflow, or the
steps do not settle, a search on the log scale takes over.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt


cdef enum:
    # Up to this theta the powers stay finite, and an entry of f that underflowed stays negligible.
    POWERS_REACH = 300
    SERIES_STEPS = 12


cdef struct Baseline:
    const double* phi
    double* f  # exp(phi - top)
    double top
    Py_ssize_t width


cdef struct Tilted:
    double log_total  # log Z
    double variance  # of u
    double third  # the third central moment of u


cdef inline Baseline baseline_of(const double* phi, Py_ssize_t width, double* room) noexcept nogil:
    cdef Baseline baseline
    cdef Py_ssize_t y
    baseline.phi, baseline.f, baseline.top, baseline.width = phi, room, -INFINITY, width
    for y in range(width):
        baseline.top = max(baseline.top, phi[y])
    for y in range(width):
        room[y] = exp(phi[y] - baseline.top)
    return baseline


cdef inline double _weigh(
    const double* phi, Py_ssize_t width, double theta, double* q
) noexcept nogil:
    """Fill q with the tilted distribution, and return the log of its normaliser."""
    cdef double top = -INFINITY, total = 0, unit = theta / (width - 1), scale
    cdef Py_ssize_t y
    for y in range(width):
        q[y] = phi[y] + unit * y
        top = max(top, q[y])
    for y in range(width):
        q[y] = exp(q[y] - top) if q[y] - top > -600 else 0
        total += q[y]
    scale = 1 / total
    for y in range(width):
        q[y] *= scale
    return top + log(total)


cdef inline bint _search(
    const double* phi, Py_ssize_t width, double mu, double* theta, double* q, double* log_total
) noexcept nogil:
    """Move theta until q has the mean mu: Newton's method on the logit scale, in a bracket."""
    cdef double low = -INFINITY, high = INFINITY, reach = 4 * width, at = theta[0]
    cdef double mean, rest, variance, miss, step, before = INFINITY
    cdef Py_ssize_t y, last = width - 1
    for _ in range(200):
        log_total[0] = _weigh(phi, width, at, q)
        mean = rest = variance = 0
        for y in range(width):
            mean += q[y] * y
            rest += q[y] * (last - y)
        miss = log(mean * (1 - mu) / (rest * mu))
        if fabs(miss) < 1e-12 or high - low < 1e-13 * fabs(at):
            theta[0] = at
            return fabs(miss) < 1e-8
        for y in range(width):
            variance += q[y] * (y - mean) * (y - mean)
        if miss > 0:
            high = at
        else:
            low = at
        step = -miss * mean * rest / variance
        if not fabs(step) < reach:
            step = -reach if miss > 0 else reach
            reach *= 2
        at += step
        if high - low < INFINITY and not (low < at < high and fabs(miss) < before / 2):
            at = (low + high) / 2  # Newton's steps can swing from side to side for ever
        before = fabs(miss)
    return False


cdef inline bint _by_series(
    const Baseline* baseline, double mu, double* theta, double* q, Tilted* found
) noexcept nogil:
    cdef int y, width = <int> baseline.width
    cdef const double* f = baseline.f
    cdef double last = width - 1, unit = 1 / last, centre = last * mu, at = theta[0]
    cdef double ratio, power, term, d, s0, s1, s2, s3, s4, over, step, skew, tails
    for _ in range(SERIES_STEPS):
        if not fabs(at) < POWERS_REACH:
            return False
        ratio, power, d = exp(at * unit), 1, -centre
        s0 = s1 = s2 = s3 = s4 = 0
        for y in range(width):
            q[y] = term = f[y] * power
            s0 += term
            term *= d
            s1 += term
            term *= d
            s2 += term
            term *= d
            s3 += term
            s4 += term * d
            power *= ratio
            d += 1
        over = 1 / s2
        step, skew, tails = -s1 * over, s3 * over, s4 * over
        if step * step * tails < 0.5:
            step *= 1 - step * (skew / 2 - step * (skew * skew / 2 - tails / 6))
        else:  # too far for the series, so go as far as it holds
            step = (1 if step > 0 else -1) * sqrt(0.5 / tails)
        at += last * step
        if fabs(last * step) < 1e-4:  # three terms now give exp(step d) to 2e-13
            s0 += step * (s1 + step * s2 / 2)
            over = 1 / s0
            for y in range(width):
                term = step * (y - centre)
                q[y] *= over * (1 + term * (1 + term / 2))
            theta[0], found.log_total = at, baseline.top + log(s0) + step * centre
            found.variance = (s2 + step * (s3 + step * s4 / 2)) * over * unit * unit
            found.third = (s3 + step * s4) * over * unit * unit * unit
            return True
    return False


cdef inline bint tilt_to(
    const Baseline* baseline, double mu, double* theta, double* q, Tilted* found
) noexcept nogil:
    """Move theta until q has the mean mu. False if no theta gives it."""
    cdef Py_ssize_t y, width = baseline.width
    cdef double d
    if not 0 < mu < 1:
        return False
    if _by_series(baseline, mu, theta, q, found):
        return True
    if not _search(baseline.phi, width, mu, theta, q, &found.log_total):
        return False
    found.variance = found.third = 0
    for y in range(width):
        d = y / (width - 1.0) - mu
        found.variance += q[y] * d * d
        found.third += q[y] * d * d * d
    return True
