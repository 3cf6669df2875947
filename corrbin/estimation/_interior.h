/* The two solvers of the problem in _problem.h.
 *
 * The interior-point method (_interior_lanes.h) is compiled once for each vector width, and the
 * width is chosen at run time. Its one-lane form and the active-set method (_blocks.h) are plain
 * C99. The wider forms need GCC's vector extensions and an x86-64 processor, and are left out
 * elsewhere or when CORRBIN_PLAIN_C is defined. */
#include "_problem.h"
#include "_blocks_driver.h"

/* The caller has checked that these routines count in int. */
typedef struct {
    void (*syrk)(char *, char *, int *, int *, double *, double *, int *, double *, double *, int *);
    void (*potrf)(char *, int *, double *, int *, int *);
    void (*potri)(char *, int *, double *, int *, int *);
} Lapack;

#define PASTE(name, lanes) name##_##lanes
#define EXPAND(name, lanes) PASTE(name, lanes)
#define NAME(name) EXPAND(name, LANES)

#define LANES 1
#define TARGET
#include "_interior_lanes.h"

/* On Windows, GCC cannot align wide vectors on the stack. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32) && !defined(CORRBIN_PLAIN_C)
#define HAS_AVX
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#include "_interior_lanes.h"
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq")))
#include "_interior_lanes.h"
#endif

static int widest_lanes(void) {
#ifdef HAS_AVX
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
    return 1;
}

/* Fit each data set in `rows`. `lapack` may be NULL, and serves one lane only. */
static int fit_lanes(const Problem *p, int lanes, const Lapack *lapack, const int32_t *rows,
                     ptrdiff_t count, Answers *out) {
    if (lanes > widest_lanes()) lanes = widest_lanes();
#ifdef HAS_AVX
    if (lanes == 8) return fit_8(p, NULL, rows, count, out);
    if (lanes == 4) return fit_4(p, NULL, rows, count, out);
#endif
    return fit_1(p, lapack, rows, count, out);
}
