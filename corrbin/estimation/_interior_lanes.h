/* A primal-dual predictor-corrector method (Mehrotra 1992) for stochastically ordered margins.
 * Each of LANES vector lanes holds its own data set, and no lane affects another.
 *
 * The unknowns are the tail probabilities S_g(t), t = 1..N. Three kinds of quantity are linear in
 * them and must stay positive. They lie end to end in x:
 *     the point masses of each group,   G x (N + 1)
 *     the gaps between neighbours' S,   (G - 1) x N
 *     the probabilities of the cells,   one a slot
 * Each has a multiplier z. With x = A S + constant, the method solves A'z = 0 and x z = target,
 * where the target is the cell's frequency for a slot, and a shrinking barrier for the rest.
 * The Newton matrix A' diag(z / x) A is block tridiagonal, with diagonal couplings. */

#define vec NAME(vec)
#define Work NAME(Work)
#define INLINE static inline TARGET

#if LANES == 1
typedef double vec;
#define ALL(number) ((double)(number))
#define LANE(v, l) (&(v))[l]
#define IF_ABOVE(a, b, yes, no) ((a) > (b) ? (yes) : (no))
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef int64_t NAME(mask) __attribute__((vector_size(8 * LANES)));
#define ALL(number) ((vec){0} + (number))
#define LANE(v, l) (v)[l]
#define IF_ABOVE(a, b, yes, no) \
    (vec)(((NAME(mask))((a) > (b)) & (NAME(mask))(yes)) | (~(NAME(mask))((a) > (b)) & (NAME(mask))(no)))
#endif

INLINE vec NAME(larger)(vec a, vec b) { return IF_ABOVE(a, b, a, b); }

INLINE vec NAME(root)(vec a) {
    for (int l = 0; l < LANES; l++) LANE(a, l) = sqrt(LANE(a, l));
    return a;
}

typedef struct {
    ptrdiff_t N, G, turn, gaps, barriers, pairs; /* gaps, barriers: where parts 2 and 3 of x start */
    ptrdiff_t *slot;                             /* where each group's slots start */
    ptrdiff_t *place;                            /* scratch: a cell's slot, plus 1 */
    vec *x, *z, *dx, *dz, *over_x, *over_z, *ratio, *pull;
    vec *freq, *first; /* a slot's frequency, and its probability when t = 0 */
    vec *slope;        /* for each group, N x its slots: the cells' rows of A */
    vec *factor;       /* for each group, a lower Cholesky factor with its diagonal inverted */
    vec *inverse, *step, *scaled;
    vec *row, *next_row;  /* scratch, with room for a last group of four */
    const Lapack *lapack; /* NULL for the plain loops */
} Work;

#include "_interior_algebra.h"

/* +1 if group g + 1 must lie above group g, and -1 if below. */
INLINE double NAME(rise)(const Work *w, ptrdiff_t g) { return g + 1 >= w->turn ? 1 : -1; }

/* x = A S, for a change S in the tail probabilities. */
INLINE void NAME(apply)(const Work *w, const vec *S, vec *x) {
    ptrdiff_t N = w->N;
    for (ptrdiff_t g = 0; g < w->G; g++, S += N) {
        ptrdiff_t slots = w->slot[g + 1] - w->slot[g];
        const vec *slope = w->slope + N * w->slot[g];
        vec *mass = x + g * (N + 1), *prob = x + w->barriers + w->slot[g];
        mass[0] = -S[0], mass[N] = S[N - 1];
        for (ptrdiff_t t = 1; t < N; t++) mass[t] = S[t - 1] - S[t];
        if (g + 1 < w->G)
            for (ptrdiff_t t = 0; t < N; t++)
                x[w->gaps + g * N + t] = NAME(rise)(w, g) * (S[N + t] - S[t]);
        NAME(multiply)(prob, slope, 1, slots, slots, S, N);
    }
}

/* step = A' pull. Without `with_barriers`, only the slots' part of pull is used. */
INLINE void NAME(gather)(Work *w, int with_barriers) {
    ptrdiff_t N = w->N;
    for (ptrdiff_t g = 0; g < w->G; g++) {
        ptrdiff_t slots = w->slot[g + 1] - w->slot[g];
        vec *S = w->step + g * N;
        const vec *mass = w->pull + g * (N + 1);
        NAME(multiply)(S, w->slope + N * w->slot[g], slots, 1, N, w->pull + w->barriers + w->slot[g], slots);
        if (!with_barriers) continue;
        for (ptrdiff_t t = 0; t < N; t++) S[t] += mass[t + 1] - mass[t];
        if (g > 0)
            for (ptrdiff_t t = 0; t < N; t++) {
                vec gap = NAME(rise)(w, g - 1) * w->pull[w->gaps + (g - 1) * N + t];
                S[t] += gap, S[t - N] -= gap;
            }
    }
}

/* The largest sum of d_g(t_g) over ordered vectors, given the gradient in `step`. */
INLINE vec NAME(best_direction)(Work *w) {
    ptrdiff_t N = w->N;
    vec *best = w->row, top = ALL(0);
    for (ptrdiff_t t = 0; t <= N; t++) best[t] = ALL(0);
    for (ptrdiff_t g = 0; g < w->G; g++) {
        vec d = ALL(0);
        for (ptrdiff_t k = w->slot[g]; k < w->slot[g + 1]; k++)
            d += w->first[k] * w->pull[w->barriers + k];
        if (g >= w->turn)
            for (ptrdiff_t t = 1; t <= N; t++) best[t] = NAME(larger)(best[t], best[t - 1]);
        else
            for (ptrdiff_t t = N; t > 0; t--) best[t - 1] = NAME(larger)(best[t - 1], best[t]);
        best[0] += d;
        for (ptrdiff_t t = 0; t < N; t++) best[t + 1] += (d += w->step[g * N + t]);
    }
    for (ptrdiff_t t = 0; t <= N; t++) top = NAME(larger)(top, best[t]);
    return top;
}

/* The cells' part of group g's block, lower triangle. */
INLINE void NAME(curvature)(Work *w, ptrdiff_t g, vec *M) {
    ptrdiff_t N = w->N, slots = w->slot[g + 1] - w->slot[g];
    const vec *slope = w->slope + N * w->slot[g], *ratio = w->ratio + w->barriers + w->slot[g];
#if LANES == 1
    if (w->lapack) {
        int n = (int)N, k = (int)slots;
        double one = 1, zero = 0;
        for (ptrdiff_t i = 0; i < N * slots; i++) w->scaled[i] = slope[i] * sqrt(ratio[i % slots]);
        w->lapack->syrk("U", "T", &n, &k, &one, w->scaled, &k, &zero, M, &n);
        return;
    }
#endif
    for (ptrdiff_t i = N - 1; i >= 0; i -= 2) {
        ptrdiff_t above = i ? i - 1 : 0;
        vec *x = w->scaled, *y = x + slots;
        for (ptrdiff_t k = 0; k < slots; k++)
            x[k] = ratio[k] * slope[i * slots + k], y[k] = ratio[k] * slope[above * slots + k];
        NAME(dots)(w, slope, slots, 0, i + 1, x, y, slots);
        for (ptrdiff_t j = 0; j <= i; j++) M[i * N + j] = w->row[j], M[above * N + j] = w->next_row[j];
    }
}

INLINE void NAME(factorise)(Work *w) {
    ptrdiff_t N = w->N;
    for (ptrdiff_t g = 0; g < w->G; g++) {
        vec *M = w->factor + g * N * N;
        const vec *mass = w->ratio + g * (N + 1), *above = w->ratio + w->gaps + g * N, *below = above - N;
        NAME(curvature)(w, g, M);
        for (ptrdiff_t i = 0; i < N; i++) {
            if (g > 0) {
                M[i * N + i] += below[i];
                for (ptrdiff_t j = 0; j <= i; j++)
                    M[i * N + j] -= below[i] * w->inverse[i * N + j] * below[j];
            }
            M[i * N + i] += mass[i] + mass[i + 1];
            if (i > 0) M[i * N + i - 1] -= mass[i];
            if (g + 1 < w->G) M[i * N + i] += above[i];
        }
        NAME(cholesky)(w, M, g + 1 < w->G);
    }
}

/* Turn the right-hand side in `step` into dx and dz, and find how far each may go: the whole way,
 * or else this share of the way to the boundary. Only in a bold step may the two differ. */
INLINE void NAME(direction)(Work *w, int bold, double share, vec *x_length, vec *z_length) {
    ptrdiff_t N = w->N;
    const vec *coupling = w->ratio + w->gaps;
    vec *S = w->step, primal = ALL(0), dual = ALL(0);
    for (ptrdiff_t g = 0; g < w->G; g++) {
        if (g > 0)
            for (ptrdiff_t i = (g - 1) * N; i < g * N; i++) S[i + N] += coupling[i] * S[i];
        NAME(substitute)(w->factor + g * N * N, N, S + g * N);
    }
    for (ptrdiff_t g = w->G - 2; g >= 0; g--) {
        for (ptrdiff_t t = 0; t < N; t++) w->row[t] = coupling[g * N + t] * S[(g + 1) * N + t];
        NAME(substitute)(w->factor + g * N * N, N, w->row);
        for (ptrdiff_t t = 0; t < N; t++) S[g * N + t] += w->row[t];
    }
    NAME(apply)(w, S, w->dx);
    for (ptrdiff_t i = 0; i < w->pairs; i++) {
        w->dz[i] = w->pull[i] - w->z[i] - w->ratio[i] * w->dx[i];
        primal = NAME(larger)(primal, -w->dx[i] * w->over_x[i]);
        dual = NAME(larger)(dual, -w->dz[i] * w->over_z[i]);
    }
    if (!bold) primal = dual = NAME(larger)(primal, dual);
    *x_length = share / NAME(larger)(primal, ALL(share)), *z_length = share / NAME(larger)(dual, ALL(share));
}

/* Give each lane its data set, with equal cells merged. A spare slot has x = z = freq = 1 and
 * no slope, so it adds exact zeros. */
INLINE void NAME(load)(Work *w, const Problem *p, const int32_t *const *rows) {
    ptrdiff_t N = w->N;
    for (ptrdiff_t g = 0; g < w->G; g++) {
        ptrdiff_t start = w->slot[g], slots = 0;
        for (int l = 0; l < LANES; l++) {
            ptrdiff_t used = 0;
            for (int64_t i = p->bounds[g]; i < p->bounds[g + 1]; i++)
                if (!w->place[rows[l][i]]) w->place[rows[l][i]] = ++used;
            for (int64_t i = p->bounds[g]; i < p->bounds[g + 1]; i++) w->place[rows[l][i]] = 0;
            if (used > slots) slots = used;
        }
        w->slot[g + 1] = start + slots;
        vec *slope = w->slope + N * start;
        memset(slope, 0, N * slots * sizeof(vec));
        for (ptrdiff_t k = start; k < start + slots; k++)
            w->first[k] = ALL(0), w->freq[k] = w->x[w->barriers + k] = ALL(1);
        for (int l = 0; l < LANES; l++) {
            ptrdiff_t used = 0;
            for (int64_t i = p->bounds[g]; i < p->bounds[g + 1]; i++) {
                ptrdiff_t *place = w->place + rows[l][i];
                if (!*place) {
                    const double *h = p->hyper + rows[l][i] * (N + 1);
                    for (ptrdiff_t t = 0; t < N; t++) LANE(slope[t * slots + used], l) = h[t + 1] - h[t];
                    LANE(w->first[start + used], l) = LANE(w->x[w->barriers + start + used], l) = h[0];
                    LANE(w->freq[start + used], l) = 0;
                    *place = ++used;
                }
                LANE(w->freq[start + *place - 1], l) += p->weight[i];
            }
            for (int64_t i = p->bounds[g]; i < p->bounds[g + 1]; i++) w->place[rows[l][i]] = 0;
        }
    }
    w->pairs = w->barriers + w->slot[w->G];
}

/* Start from margins that are straight lines, tilted so as to be strictly ordered. */
INLINE void NAME(start)(Work *w, double total) {
    ptrdiff_t N = w->N, valley = w->turn - 1;
    ptrdiff_t span = valley > w->G - 1 - valley ? valley : w->G - 1 - valley;
    for (ptrdiff_t g = 0; g < w->G; g++) {
        double tilt = span ? 1.8 * fabs((double)(g - valley)) / span - 0.9 : 0;
        for (ptrdiff_t t = 1; t <= N; t++)
            w->step[g * N + t - 1] = ALL((N + 1.0 - t) / (N + 1) * (1 + tilt * t / N));
    }
    NAME(apply)(w, w->step, w->dx);
    for (ptrdiff_t i = 0; i < w->barriers; i++) {
        w->x[i] = w->dx[i] + (i < w->gaps && i % (N + 1) == 0 ? 1.0 : 0.0);
        w->z[i] = total / w->barriers / w->x[i];
    }
    for (ptrdiff_t i = w->barriers; i < w->pairs; i++) {
        w->x[i] += w->dx[i];
        w->z[i] = w->freq[i - w->barriers] / w->x[i];
    }
}

INLINE void NAME(record)(const Work *w, int l, ptrdiff_t at, double error, int64_t steps, Answers *out) {
    double loglik = 0;
    for (ptrdiff_t k = 0; k < w->slot[w->G]; k++)
        loglik += LANE(w->freq[k], l) * log(LANE(w->x[w->barriers + k], l));
    out->loglik[at] = loglik, out->error[at] = error < 0 ? 0 : error, out->steps[at] = steps;
    if (out->margins)
        for (ptrdiff_t i = 0; i < w->gaps; i++) out->margins[at * w->gaps + i] = LANE(w->x[i], l);
}

/* Solve the loaded lanes. The first `live` are data sets `at` onwards; the rest are copies. */
INLINE int NAME(solve)(Work *w, const Problem *p, double total, ptrdiff_t at, int live, Answers *out) {
    ptrdiff_t m = w->barriers;
    vec moving = ALL(0);
    for (int l = 0; l < live; l++) LANE(moving, l) = 1;
    NAME(start)(w, total);
    for (int64_t steps = 0;; steps++) {
        vec barrier = ALL(0), predicted = ALL(0);
        for (ptrdiff_t i = 0; i < w->pairs; i++) {
            vec product = w->x[i] * w->z[i], over = 1 / product;
            w->over_x[i] = over * w->z[i], w->over_z[i] = over * w->x[i];
            w->ratio[i] = w->z[i] * w->over_x[i];
            if (i < m) barrier += product, w->pull[i] = ALL(0);
            else w->pull[i] = w->freq[i - m] * w->over_x[i];
        }
        NAME(gather)(w, 0);
        vec error = NAME(best_direction)(w) - total;
        for (int l = 0; l < LANES; l++)
            if (LANE(moving, l) && (!(LANE(error, l) > p->tol) || steps >= p->max_iter)) {
                NAME(record)(w, l, at + l, LANE(error, l), steps, out);
                LANE(moving, l) = 0, live--;
            }
        if (!live) return FIT_OK;
        if (p->interrupted && p->interrupted()) return FIT_INTERRUPTED;

        NAME(factorise)(w);
        /* Bold first steps save about an eighth of the work. They move the point reached among
         * equal maxima, so they are taken only when nothing but the likelihood is wanted. */
        int bold = !out->margins && steps < 6;
        vec x_length, z_length;
        NAME(direction)(w, bold, 1, &x_length, &z_length);
        for (ptrdiff_t i = 0; i < m; i++)
            predicted += (w->x[i] + x_length * w->dx[i]) * (w->z[i] + z_length * w->dz[i]);
        vec shrink = predicted / barrier;
        vec target = NAME(larger)(shrink * shrink * shrink * barrier, ALL(0.1 * p->tol)) / (double)m;
        vec second = bold ? ALL(1) : x_length;
        for (ptrdiff_t i = 0; i < w->pairs; i++)
            w->pull[i] = ((i < m ? target : w->freq[i - m]) - second * w->dx[i] * w->dz[i]) * w->over_x[i];
        NAME(gather)(w, 1);
        NAME(direction)(w, bold, 0.99, &x_length, &z_length);
        x_length *= moving, z_length *= moving;
        for (ptrdiff_t i = 0; i < w->pairs; i++)
            w->x[i] += x_length * w->dx[i], w->z[i] += z_length * w->dz[i];
    }
}

static TARGET int NAME(fit)(const Problem *p, const Lapack *lapack, const int32_t *rows, ptrdiff_t count,
                            Answers *out) {
    ptrdiff_t N = p->largest, G = p->groups, length = p->bounds[G], slots = 0, widest = 0;
    double total = 0;
    for (ptrdiff_t i = 0; i < length; i++) total += p->weight[i];
    for (ptrdiff_t g = 0; g < G; g++) {
        ptrdiff_t most = p->bounds[g + 1] - p->bounds[g];
        if (most > p->cells) most = p->cells;
        if (most > widest) widest = most;
        slots += most;
    }
    Work w = {.N = N, .G = G, .turn = p->turn, .gaps = G * (N + 1), .barriers = G * (N + 1) + (G - 1) * N};
    w.lapack = lapack;
    ptrdiff_t pairs = w.barriers + slots;
    struct { vec **array; ptrdiff_t size; } parts[] = {
        {&w.x, pairs}, {&w.z, pairs}, {&w.dx, pairs}, {&w.dz, pairs}, {&w.over_x, pairs},
        {&w.over_z, pairs}, {&w.ratio, pairs}, {&w.pull, pairs}, {&w.freq, slots},
        {&w.first, slots}, {&w.slope, N * slots}, {&w.factor, G * N * N}, {&w.inverse, N * N},
        {&w.step, G * N}, {&w.row, N + 4}, {&w.next_row, N + 4},
        {&w.scaled, (lapack ? N + 2 : 2) * widest},
    };
    size_t kinds = sizeof parts / sizeof parts[0], needed = 1;
    for (size_t i = 0; i < kinds; i++) needed += parts[i].size;
    char *memory = calloc(needed, sizeof(vec));
    w.slot = calloc(G + 1 + p->cells, sizeof(ptrdiff_t));
    int status = memory && w.slot ? FIT_OK : FIT_NO_MEMORY;
    if (status == FIT_OK) {
        vec *next = (vec *)(memory + sizeof(vec) - (uintptr_t)memory % sizeof(vec));
        for (size_t i = 0; i < kinds; i++) *parts[i].array = next, next += parts[i].size;
        w.place = w.slot + G + 1;
    }
    for (ptrdiff_t at = 0; at < count && status == FIT_OK; at += LANES) {
        int live = count - at < LANES ? (int)(count - at) : LANES;
        const int32_t *lanes[LANES];
        for (int l = 0; l < LANES; l++) lanes[l] = rows + (at + (l < live ? l : 0)) * length;
        NAME(load)(&w, p, lanes);
        status = NAME(solve)(&w, p, total, at, live, out);
    }
    free(memory), free(w.slot);
    return status;
}

#undef vec
#undef Work
#undef INLINE
#undef LANE
#undef IF_ABOVE
#undef ALL
#undef LANES
#undef TARGET
