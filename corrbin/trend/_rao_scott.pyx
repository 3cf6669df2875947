"""The Rao-Scott statistic for many arrangements of the same clusters.

Group g has m_g clusters, with n_g members and x_g responses in all, and the rate p_g = x_g / n_g.
Its design effect is the variance of that ratio between clusters, over the binomial variance:

    d_g = m_g / (m_g - 1) * sum_i (r_i - n_i p_g)^2 / (n_g p_g (1 - p_g))

The statistic is Cochran and Armitage's, on X_g = x_g / d_g and N_g = n_g / d_g. With the scores
s_g, their mean c under the weights N_g, and P = sum_g X_g / sum_g N_g,

    z = sum_g (X_g - P N_g) (s_g - c) / sqrt(P (1 - P) sum_g N_g (s_g - c)^2)

Without responses d_g would be 0/0, so x_g is max(x_g, 0.5), as in R: such a group counts half a
response, while its clusters' r_i stay 0. That makes d_g about 0.5 / m_g, and N_g far larger than
n_g, which is why the asymptotic test rejects too often with rare responses. `min_deff` is a floor
for d_g. A d_g that is 0, or undefined because m_g is 1, is taken as 1.
"""

from libc.math cimport NAN, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide


def statistics(
    const int32_t[:, ::1] rows, const double[::1] weight, bounds_, const double[::1] size,
    const double[::1] resp, const double[::1] scores, double min_deff,
):
    """The z of each arrangement; and for the last, a row for each group.

    A group's row holds its adjusted responses, its adjusted size and its design effect before
    any floor, which is NaN where it is undefined or 0.
    """
    cdef const int64_t[::1] bounds = wide(bounds_)
    cdef Py_ssize_t groups = scores.shape[0], b, g, i
    results = np.empty(rows.shape[0]), np.empty((groups, 3))
    cdef double[::1] z = results[0], clusters = np.add.reduceat(weight, bounds[:groups])
    cdef double[:, ::1] adjusted = results[1]
    cdef double x, n, p, squares, residual, deff, all_x, all_n, centre, top, spread
    with nogil:
        for b in range(rows.shape[0]):
            all_x = all_n = centre = top = spread = 0
            for g in range(groups):
                x = n = squares = 0
                for i in range(bounds[g], bounds[g + 1]):
                    x += weight[i] * resp[rows[b, i]]
                    n += weight[i] * size[rows[b, i]]
                x = max(x, 0.5)  # half a response, where there is none
                p = x / n
                for i in range(bounds[g], bounds[g + 1]):
                    residual = resp[rows[b, i]] - size[rows[b, i]] * p
                    squares += weight[i] * residual * residual
                deff, adjusted[g, 2] = 1, NAN
                if clusters[g] > 1 and squares * clusters[g] > 1e-28 * x * x:
                    deff = clusters[g] * squares / ((clusters[g] - 1) * x * (1 - p))
                    adjusted[g, 2] = deff
                deff = 1 / max(deff, min_deff)
                adjusted[g, 0], adjusted[g, 1] = x * deff, n * deff
                all_x += x * deff
                all_n += n * deff
                centre += n * deff * scores[g]
            centre /= all_n
            p = all_x / all_n
            for g in range(groups):
                top += (adjusted[g, 0] - p * adjusted[g, 1]) * (scores[g] - centre)
                spread += adjusted[g, 1] * (scores[g] - centre) * (scores[g] - centre)
            z[b] = top / sqrt(p * (1 - p) * spread)
    return results
