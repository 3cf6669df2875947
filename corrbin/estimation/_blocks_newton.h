/* The Newton step of the active-set method in _blocks.h: a quadratic programme on a partial order.
 *
 * For blocks with values v, gradient g and curvature H, it raises
 *     g'(y - v) - (y - v)' H (y - v) / 2
 * while y[high] >= y[low] on every edge. It walks from v towards the maximum. Whenever an edge
 * a'y >= 0 closes, its two blocks merge for good, and the maximum moves by -u (a'y) / (a'u), where
 * u is H^-1 a less its parts along the u of earlier merges. So H is factored only once.
 *
 * Two further blocks, after the free ones, hold the fixed values 1 and 0. */

typedef struct { int high, low; } Edge;

typedef struct {
    int blocks, edges;
    Edge *edge;
    int *first;    /* row i of H is zero before column first[i] */
    int *parent;   /* the block into which each has merged, or itself */
    double *H;     /* the lower triangle, in rows of blocks + 2; then its factors L and 1 / D */
    double *moves; /* a row for each merge: u / sqrt(a'u) */
    double *value, *target, *scratch;
} Newton;

static inline double dot(const double *a, const double *b, int n) {
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
    for (; n >= 4; n -= 4, a += 4, b += 4)
        s0 += a[0] * b[0], s1 += a[1] * b[1], s2 += a[2] * b[2], s3 += a[3] * b[3];
    for (int i = 0; i < n; i++) s0 += a[i] * b[i];
    return (s0 + s2) + (s1 + s3);
}

static inline void add_multiple(double *sum, double scale, const double *x, int n) {
    for (int i = 0; i < n; i++) sum[i] += scale * x[i];
}

/* H + ridge = L D L'. The ridge settles the directions in which the likelihood is flat. */
static void factor_blocks(Newton *q, double ridge) {
    ptrdiff_t stride = q->blocks + 2;
    for (int i = 0; i < q->blocks; i++) {
        double *row = q->H + i * stride, least = ridge + 1e-13 * row[i], pivot = row[i] + least;
        for (int j = q->first[i]; j < i; j++) {
            int from = q->first[i] > q->first[j] ? q->first[i] : q->first[j];
            const double *other = q->H + j * stride;
            double entry = q->scratch[j] = row[j] - dot(q->scratch + from, other + from, j - from);
            row[j] = entry * other[j];
            pivot -= row[j] * entry;
        }
        row[i] = 1 / (pivot > least ? pivot : least);
    }
}

/* x = H^-1 x, for an x that is zero before `start`. */
static void solve_blocks(const Newton *q, double *x, int start) {
    ptrdiff_t stride = q->blocks + 2;
    for (int i = start + 1; i < q->blocks; i++) {
        int from = q->first[i] > start ? q->first[i] : start;
        x[i] -= dot(q->H + i * stride + from, x + from, i - from);
    }
    for (int i = start; i < q->blocks; i++) x[i] *= q->H[i * stride + i];
    for (int i = q->blocks - 1; i > 0; i--)
        add_multiple(x + q->first[i], -x[i], q->H + i * stride + q->first[i], i - q->first[i]);
    x[q->blocks] = x[q->blocks + 1] = 0;
}

/* The edge that closes first on the way to the target, or -1. Moves `value` up to it. */
static int first_closed(Newton *q) {
    int found = -1;
    double way = 2;
    for (int e = 0; e < q->edges; e++) {
        double end = q->target[q->edge[e].high] - q->target[q->edge[e].low];
        if (end >= 0) continue;
        double gap = q->value[q->edge[e].high] - q->value[q->edge[e].low];
        if (gap < 1e-100) gap = 1e-100; /* of those closed already, take the most violated */
        if (gap < way * (gap - end)) way = gap / (gap - end), found = e;
    }
    if (found >= 0 && way > 1e-50)
        for (int i = 0; i < q->blocks; i++) q->value[i] += way * (q->target[i] - q->value[i]);
    return found;
}

/* Merge an edge's blocks, as merge number `done`. Returns 0 if rounding has spoilt the factors. */
static int merge_blocks(Newton *q, Edge edge, int done) {
    int count = q->blocks, stride = count + 2;
    int gone = edge.high < edge.low ? edge.high : edge.low, kept = edge.high + edge.low - gone;
    double *u = q->moves + (ptrdiff_t)done * stride;
    memset(u, 0, stride * sizeof(double));
    u[edge.high] = 1, u[edge.low] = -1;
    solve_blocks(q, u, gone);
    for (const double *earlier = q->moves; earlier < u; earlier += stride)
        add_multiple(u, earlier[edge.low] - earlier[edge.high], earlier, count);
    if (!(u[edge.high] > u[edge.low])) return 0;
    double scale = 1 / sqrt(u[edge.high] - u[edge.low]);
    double shift = (q->target[edge.low] - q->target[edge.high]) * scale;
    for (int i = 0; i < count; i++) u[i] *= scale, q->target[i] += shift * u[i];
    q->parent[gone] = kept;
    for (int e = 0; e < q->edges; e++) {
        q->edge[e].high = q->edge[e].high == gone ? kept : q->edge[e].high;
        q->edge[e].low = q->edge[e].low == gone ? kept : q->edge[e].low;
    }
    return 1;
}

/* Turn the gradient in `target` into ordered values, exactly equal where blocks have merged.
 * Returns the number of merges, or -1 on failure. */
static int newton_target(Newton *q, double ridge) {
    int merges = 0;
    factor_blocks(q, ridge);
    solve_blocks(q, q->target, 0);
    for (int i = 0; i < q->blocks + 2; i++) q->target[i] += q->value[i], q->parent[i] = i;
    for (int e; (e = first_closed(q)) >= 0; merges++)
        if (!merge_blocks(q, q->edge[e], merges)) return -1;
    for (int i = q->blocks - 1; i >= 0; i--) q->target[i] = q->target[q->parent[i]];
    return merges;
}
