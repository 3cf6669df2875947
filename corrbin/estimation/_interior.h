/* The interior-point fit, compiled once for each vector width and chosen at run time.
 * The method is in _interior_lanes.h, in C because Cython has no vector types. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { FIT_OK, FIT_NO_MEMORY, FIT_INTERRUPTED };

typedef struct {
    void (*syrk)(char *, char *, int *, int *, double *, double *, int *, double *, double *, int *);
    void (*potrf)(char *, int *, double *, int *, int *);
    void (*potri)(char *, int *, double *, int *, int *);
} Lapack;

/* Data sets that differ only in which cell each row holds. Group g is rows bounds[g] to
 * bounds[g + 1]. Groups before `turn` (counted from 1) fall, and the rest rise. */
typedef struct {
    ptrdiff_t largest, groups, cells, turn;
    int64_t max_iter;
    double tol;
    const double *hyper;      /* cells x (largest + 1) */
    const double *weight;     /* one for each row */
    const int64_t *bounds;
    const Lapack *lapack;     /* NULL for the plain loops; used with one lane only */
    int (*interrupted)(void); /* NULL, or asked at every step */
} Problem;

typedef struct {
    double *loglik, *error;
    int64_t *steps;
    double *margins; /* NULL, or data sets x groups x (largest + 1) */
} Answers;

#define PASTE(name, lanes) name##_##lanes
#define EXPAND(name, lanes) PASTE(name, lanes)
#define NAME(name) EXPAND(name, LANES)

#define LANES 1
#define TARGET
#include "_interior_lanes.h"

#ifdef __GNUC__
#define HAS_TWO_LANES
#define LANES 2
#define TARGET
#include "_interior_lanes.h"
#ifdef __x86_64__
#define HAS_AVX
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#include "_interior_lanes.h"
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq")))
#include "_interior_lanes.h"
#endif
#endif

static int widest_lanes(void) {
#ifdef HAS_AVX
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
#ifdef HAS_TWO_LANES
    return 2;
#else
    return 1;
#endif
}

static int fit_many(int lanes, const Problem *p, const int32_t *rows, ptrdiff_t count, Answers *out) {
    if (lanes > widest_lanes()) lanes = widest_lanes();
#ifdef HAS_AVX
    if (lanes == 8) return fit_8(p, rows, count, out);
    if (lanes == 4) return fit_4(p, rows, count, out);
#endif
#ifdef HAS_TWO_LANES
    if (lanes == 2) return fit_2(p, rows, count, out);
#endif
    return fit_1(p, rows, count, out);
}
