ctypedef double (*ExtraRisk)(double t, double bmr, double b, double v) noexcept nogil


cdef class Curve:
    cdef ExtraRisk extra
    cdef readonly str title
    cdef readonly bint has_slope, has_plateau, uses_background
