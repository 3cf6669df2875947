/* The order-restricted problem that both solvers take, and the answers that they give.
 *
 * Group g has a distribution m_g on 0..N. A cluster in cell c of that group has probability
 * p = sum over t of hyper[c][t] m_g(t). The solvers maximise the sum of weight * log p, subject to
 * the m_g being stochastically ordered. With d_g(t) the sum of weight * hyper[c][t] / p over the
 * group, the maximum is at most
 *     error = (the largest sum of d_g(t_g) over ordered vectors t) - (the total weight)
 * above the present log-likelihood. That certificate decides when a solver stops. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { FIT_OK, FIT_NO_MEMORY, FIT_INTERRUPTED };

/* Data sets that differ only in which cell each row holds. Group g is rows bounds[g] to
 * bounds[g + 1]. Groups before `turn` (counted from 1) fall, and the rest rise. */
typedef struct {
    ptrdiff_t largest, groups, cells, turn;
    int64_t max_iter;
    double tol;
    const double *hyper;  /* cells x (largest + 1) */
    const double *weight; /* one for each row */
    const int64_t *bounds;
    int (*interrupted)(void); /* NULL, or asked during long fits */
} Problem;

typedef struct {
    double *loglik, *error;
    int64_t *steps;
    double *margins; /* NULL, or data sets x groups x (largest + 1) */
} Answers;
