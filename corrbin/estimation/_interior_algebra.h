/* Dense linear algebra on vectors of lanes, for _interior_lanes.h: products, the Cholesky factor
 * M = L L', its inverse, and solves. Matrices are N x N and stored by rows, and a factor holds the
 * reciprocals of its diagonal. */

/* row[i] = the sum over k < length of matrix[i][k] x[k], for i from `from` to `count`, and
 * next_row[i] the same with y. Rows go four at a time, so that each number loaded is used often. */
static TARGET void NAME(dots)(Work *w, const vec *matrix, ptrdiff_t stride, ptrdiff_t from,
                              ptrdiff_t count, const vec *x, const vec *y, ptrdiff_t length) {
    for (ptrdiff_t i = from; i < count; i += 4) {
        const vec *a = matrix + i * stride, *b = i + 1 < count ? a + stride : a;
        const vec *c = i + 2 < count ? b + stride : a, *d = i + 3 < count ? c + stride : a;
        vec s0 = ALL(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
        for (ptrdiff_t k = 0; k < length; k++) {
            s0 += a[k] * x[k], s1 += b[k] * x[k], s2 += c[k] * x[k], s3 += d[k] * x[k];
            t0 += a[k] * y[k], t1 += b[k] * y[k], t2 += c[k] * y[k], t3 += d[k] * y[k];
        }
        vec *s = w->row + i, *t = w->next_row + i;
        s[0] = s0, s[1] = s1, s[2] = s2, s[3] = s3, t[0] = t0, t[1] = t1, t[2] = t2, t[3] = t3;
    }
}

/* out[i] = the sum over k < length of matrix[i * across + k * along] x[k], for i < count. */
static TARGET void NAME(multiply)(vec *out, const vec *matrix, ptrdiff_t across, ptrdiff_t along,
                                  ptrdiff_t count, const vec *x, ptrdiff_t length) {
    for (ptrdiff_t i = 0; i < count; i += 4) {
        const vec *a = matrix + i * across, *b = i + 1 < count ? a + across : a;
        const vec *c = i + 2 < count ? b + across : a, *d = i + 3 < count ? c + across : a;
        vec s0 = ALL(0), s1 = s0, s2 = s0, s3 = s0;
        for (ptrdiff_t k = 0, at = 0; k < length; k++, at += along)
            s0 += a[at] * x[k], s1 += b[at] * x[k], s2 += c[at] * x[k], s3 += d[at] * x[k];
        out[i] = s0;
        if (i + 1 < count) out[i + 1] = s1;
        if (i + 2 < count) out[i + 2] = s2;
        if (i + 3 < count) out[i + 3] = s3;
    }
}

/* Finish column j of the factor, given what the earlier columns take from it. */
INLINE void NAME(finish_column)(vec *M, ptrdiff_t N, ptrdiff_t j, const vec *taken) {
    /* A pivot lost in rounding is raised to the size of that rounding. */
    vec pivot = NAME(larger)(M[j * N + j] - taken[j], M[j * N + j] * 1e-15);
    vec over = M[j * N + j] = 1 / NAME(root)(pivot);
    for (ptrdiff_t i = j + 1; i < N; i++) M[i * N + j] = (M[i * N + j] - taken[i]) * over;
}

/* The lower triangle of (L L')^-1, in w->inverse. */
INLINE void NAME(invert)(Work *w, const vec *L) {
    ptrdiff_t N = w->N;
    vec *U = w->inverse;
    for (ptrdiff_t j = 0; j < N; j += 2) { /* U = the inverse of L, transposed */
        const vec *x = L + j * N, *y = j + 1 < N ? x + N : x;
        for (ptrdiff_t i = 0; i < j; i += 4)
            NAME(dots)(w, U + i, N, i, i + 4 < j ? i + 4 : j, x + i, y + i, j - i);
        for (ptrdiff_t i = 0; i < j; i++) U[i * N + j] = -w->row[i] * x[j];
        for (ptrdiff_t i = j - j % 4; i < j; i++) U[j * N + i] = ALL(0);
        U[j * N + j] = x[j], w->next_row[j] = ALL(0);
        if (j + 1 == N) break;
        for (ptrdiff_t i = 0; i <= j; i++) U[i * N + j + 1] = -(w->next_row[i] + U[i * N + j] * y[j]) * y[j + 1];
        for (ptrdiff_t i = j - j % 4; i <= j; i++) U[(j + 1) * N + i] = ALL(0);
        U[(j + 1) * N + j + 1] = y[j + 1];
    }
    for (ptrdiff_t i = 0; i < N; i += 2) { /* U U' goes where later rows no longer read U */
        ptrdiff_t next = i + 1 < N ? i + 1 : i;
        NAME(dots)(w, U + i, N, 0, next + 1, U + i * N + i, U + next * N + i, N - i);
        for (ptrdiff_t j = 0; j <= next; j++) U[i * N + j] = w->row[j], U[next * N + j] = w->next_row[j];
    }
}

/* Factor M in place and, if `invert`, leave the lower triangle of its inverse in w->inverse. */
INLINE void NAME(cholesky)(Work *w, vec *M, int invert) {
    ptrdiff_t N = w->N;
#if LANES == 1
    if (w->lapack) {
        vec *U = w->inverse;
        int n = (int)N, failed;
        memcpy(U, M, N * N * sizeof(vec));
        w->lapack->potrf("U", &n, U, &n, &failed);
        if (!failed) { /* otherwise the loops below mend the pivots */
            memcpy(M, U, N * N * sizeof(vec));
            for (ptrdiff_t i = 0; i < N; i++) M[i * N + i] = 1 / M[i * N + i];
            if (invert) w->lapack->potri("U", &n, U, &n, &failed);
            return;
        }
    }
#endif
    for (ptrdiff_t j = 0; j < N; j += 2) {
        const vec *x = M + j * N, *y = j + 1 < N ? x + N : x;
        NAME(dots)(w, M, N, j, N, x, y, j);
        NAME(finish_column)(M, N, j, w->row);
        if (j + 1 == N) break;
        for (ptrdiff_t i = j + 1; i < N; i++) w->next_row[i] += M[i * N + j] * y[j];
        NAME(finish_column)(M, N, j + 1, w->next_row);
    }
    if (invert) NAME(invert)(w, M);
}

/* b = (L L')^-1 b, two rows at a time. */
static TARGET void NAME(substitute)(const vec *L, ptrdiff_t N, vec *b) {
    if (N % 2) b[0] *= L[0];
    for (ptrdiff_t i = N % 2; i < N; i += 2) {
        const vec *x = L + i * N, *y = x + N;
        vec s = b[i], t = b[i + 1];
        for (ptrdiff_t j = 0; j < i; j++) s -= x[j] * b[j], t -= y[j] * b[j];
        b[i] = s *= x[i];
        b[i + 1] = (t - y[i] * s) * y[i + 1];
    }
    for (ptrdiff_t i = N - 2; i >= 0; i -= 2) {
        const vec *x = L + i * N, *y = x + N;
        vec t = b[i + 1] *= y[i + 1], s = b[i] = (b[i] - y[i] * t) * x[i];
        for (ptrdiff_t j = i - 1; j >= 0; j--) b[j] -= y[j] * t + x[j] * s;
    }
    if (N % 2) b[0] *= L[0];
}
