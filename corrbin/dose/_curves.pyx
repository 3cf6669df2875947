"""The dose-response curves, each written in terms of its benchmark dose.

The probability of a response at the dose d is P(d) = b + (1 - b) E, where b is the background and
E the extra risk. With t = (d / BMD)^s for a slope s, and a plateau v,

    weibull       E = 1 - (1 - bmr)^t
    loglogistic   E = bmr t / (1 - bmr + bmr t)
    hill          E = v bmr t / (v - bmr + bmr t)
    logistic      odds(P) = odds(b) R^t, with s = 1 and R = 1 + bmr / (b (1 - bmr))

so that each has E = 0 at d = 0 and E = bmr at the BMD. To add a curve, write its E, which must
rise with t and stay finite up to t = 1e200, and give it a line in `CURVES`.
"""

from libc.math cimport expm1, log1p, pow


cdef double weibull(double t, double bmr, double b, double v) noexcept nogil:
    return -expm1(t * log1p(-bmr))


cdef double loglogistic(double t, double bmr, double b, double v) noexcept nogil:
    return hill(t, bmr, b, 1)


cdef double hill(double t, double bmr, double b, double v) noexcept nogil:
    return v * bmr * t / (v - bmr + bmr * t)


cdef double logistic(double t, double bmr, double b, double v) noexcept nogil:
    cdef double rise = b * expm1(min(t * log1p(bmr / (b * (1 - bmr))), 600))
    return rise / (1 + rise)


cdef class Curve:
    """A family of curves. `uses_background` says that its extra risk depends on b."""

    def extra_risk(self, double ratio, double bmr, double b, double s, double v):
        """E at `ratio` times the dose whose extra risk is `bmr`."""
        return self.extra(min(pow(ratio, s), 1e200), bmr, b, v)


cdef Curve curve(
    str title, ExtraRisk extra, bint slope=False, bint plateau=False, bint background=False
):
    cdef Curve made = Curve()
    made.title, made.extra = title, extra
    made.has_slope, made.has_plateau, made.uses_background = slope, plateau, background
    return made


CURVES = {
    "logistic": curve("logistic", logistic, slope=False, plateau=False, background=True),
    "weibull": curve("Weibull", weibull, slope=True),
    "loglogistic": curve("log-logistic", loglogistic, slope=True),
    "hill": curve("Hill", hill, slope=True, plateau=True),
}
