"""The named links' inverses, with two derivatives, in the order of `links.NAMES`."""

from libc.math cimport M_PI, atan, erfc, exp, expm1, fabs, sqrt


cdef inline void invert(int link, double eta, double* mu, double* d1, double* d2) noexcept nogil:
    cdef double e, rest
    if link == 0:
        e = exp(-fabs(eta))
        mu[0] = (1 if eta > 0 else e) / (1 + e)
        d1[0] = e / ((1 + e) * (1 + e))
        d2[0] = d1[0] * (1 - 2 * mu[0])
    elif link == 1:
        mu[0] = erfc(-eta / sqrt(2)) / 2
        d1[0] = exp(-eta * eta / 2) / sqrt(2 * M_PI)
        d2[0] = -eta * d1[0]
    elif link == 2:
        e = exp(min(eta, 700.0))
        if e < 0.5:  # one exponential gives both the smaller probability and its complement
            mu[0] = -expm1(-e)
            d1[0] = e * (1 - mu[0])
        else:
            rest = exp(-e)
            mu[0], d1[0] = 1 - rest, e * rest
        d2[0] = d1[0] * (1 - e)
    elif link == 3:
        mu[0] = 0.5 + atan(eta) / M_PI
        d1[0] = 1 / (M_PI * (1 + eta * eta))
        d2[0] = -2 * eta * d1[0] / (1 + eta * eta)
    elif link == 4:
        mu[0] = d1[0] = d2[0] = exp(eta)
    elif link == 5:
        mu[0], d1[0], d2[0] = eta, 1, 0
    else:  # the square keeps its sign, so that a negative eta is outside the range
        mu[0], d1[0], d2[0] = eta * fabs(eta), 2 * fabs(eta), 2 if eta >= 0 else -2
