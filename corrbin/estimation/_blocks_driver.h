/* Storage, starting values and the loop over data sets for the active-set method of _blocks.h. */
#include "_blocks.h"

/* Leaving out entries this far below a row's peak changes the certificate by less than rounding. */
#define NEGLIGIBLE_SHARE 1e-18

static int by_place(const void *first, const void *second) {
    const Slot *a = first, *b = second;
    int ahead = (a->from + a->to) - (b->from + b->to);
    return ahead ? ahead : a->cell - b->cell;
}

/* Sorted by where their rows are large, neighbouring cells touch few pieces between them. */
static void describe_cells(Blocks *b, const Problem *p, const double *pooled) {
    for (ptrdiff_t c = 0; c < p->cells; c++) {
        Slot *s = b->cell + c;
        s->hyper = p->hyper + c * (b->N + 1), s->weight = pooled[c], s->cell = (int)c;
        s->from = s->to = largest_at(s->hyper, 0, b->N);
        double least = NEGLIGIBLE_SHARE * s->hyper[s->from];
        while (s->from > 0 && s->hyper[s->from - 1] > least) s->from--;
        while (s->to < b->N && s->hyper[s->to + 1] > least) s->to++;
        b->tally[c] = 0;
    }
    qsort(b->cell, p->cells, sizeof(Slot), by_place);
}

/* One group of all the clusters, with its mass on a few points, one near each cell's peak. */
static void load_pooled(Blocks *b, const Problem *p) {
    double *mass = b->row, total = 0;
    int count = 0;
    memset(mass, 0, (b->N + 1) * sizeof(double));
    b->slots[1] = 0;
    for (const Slot *s = b->cell; s < b->cell + p->cells; s++) {
        if (!s->weight) continue;
        int at = largest_at(s->hyper, s->from, s->to);
        double enough = s->hyper[at] / 2;
        for (int t = s->from; t <= s->to; t++)
            if (mass[t] > 0 && s->hyper[t] > enough) at = t, enough = s->hyper[t];
        mass[at] += s->weight, total += s->weight;
        b->slot[b->slots[1]++] = *s;
    }
    double above = total;
    for (int t = 0; t <= b->N + 1; t++)
        if (t > b->N || mass[t] > 0) {
            Piece piece = {.value = t > b->N ? 0 : above / total, .last = t};
            b->piece[count++] = piece;
            if (t <= b->N) above -= mass[t];
        }
    b->G = 1, b->total = total, b->pieces[1] = count;
}

/* One data set with its equal cells merged, and with every group at the same `start`. */
static void load_groups(Blocks *b, const Problem *p, const int32_t *rows, const Piece *start, int pieces) {
    int count = 0;
    b->G = (int)p->groups, b->total = 0;
    for (int g = 0; g < b->G; g++) {
        for (int64_t i = p->bounds[g]; i < p->bounds[g + 1]; i++) b->tally[rows[i]] += p->weight[i];
        for (const Slot *s = b->cell; s < b->cell + p->cells; s++) {
            double weight = b->tally[s->cell];
            b->slot[count] = *s, b->slot[count].weight = weight, b->total += weight;
            count += weight > 0, b->tally[s->cell] = 0;
        }
        memcpy(b->piece + g * pieces, start, pieces * sizeof(Piece));
        b->slots[g + 1] = count, b->pieces[g + 1] = (g + 1) * pieces;
    }
}

static void record_blocks(const Blocks *b, ptrdiff_t at, Answers *out) {
    out->loglik[at] = 0;
    for (int i = 0; i < b->slots[b->G]; i++) out->loglik[at] -= b->slot[i].weight * log(b->slot[i].over);
    if (out->error[at] < 0) out->error[at] = 0;
    if (!isfinite(out->loglik[at])) out->error[at] = HUGE_VAL;
    for (int g = 0; out->margins && g < b->G; g++) {
        double *margin = out->margins + (at * b->G + g) * (b->N + 1);
        memset(margin, 0, (b->N + 1) * sizeof(double));
        for (const Piece *p = b->piece + b->pieces[g]; p->last <= b->N; p++)
            margin[p->last] = p[0].value - p[1].value;
    }
}

/* The next `count` items of `size` bytes. Without memory, it only adds up the bytes. */
static void *carve(char *memory, size_t *used, size_t count, size_t size) {
    size_t at = *used;
    *used += (count * size + 63) / 64 * 64;
    return memory ? memory + at : NULL;
}

static size_t lay_out(Blocks *b, Piece **start, const Problem *p, char *memory) {
    size_t used = 0, width = b->N + 2, nodes = p->groups * width, blocks = b->most_blocks + 2;
    size_t slots = p->cells + (size_t)p->bounds[p->groups];
    if (slots > (size_t)(p->cells * p->groups)) slots = p->cells * p->groups;
    Newton *q = &b->newton;
#define CARVE(array, count) array = carve(memory, &used, count, sizeof *(array))
    CARVE(b->cell, p->cells), CARVE(b->tally, p->cells), CARVE(b->slot, slots + 1), CARVE(b->slopes, width * TILE);
    CARVE(b->slots, p->groups + 1), CARVE(b->pieces, p->groups + 1), CARVE(b->spare_pieces, p->groups + 1);
    CARVE(b->piece, nodes), CARVE(b->spare, nodes), CARVE(*start, width);
    CARVE(b->d, nodes), CARVE(b->best, 2 * nodes), CARVE(b->empty, nodes), CARVE(b->full, nodes);
    CARVE(b->row, width), CARVE(b->at, width), CARVE(q->edge, 3 * nodes);
    CARVE(q->first, blocks), CARVE(q->parent, blocks);
    CARVE(q->value, blocks), CARVE(q->target, blocks), CARVE(q->scratch, blocks);
    CARVE(q->H, blocks * blocks), CARVE(q->moves, blocks * blocks);
#undef CARVE
    return used;
}

/* Fit each data set in `rows`. `pooled` is each cell's weight over all groups. A fit that would
 * need more than `most_blocks` blocks stops where it is, and its certificate shows that. */
static int fit_blocks(const Problem *p, const double *pooled, int most_blocks, const int32_t *rows,
                      ptrdiff_t count, Answers *out) {
    Blocks b = {.N = (int)p->largest, .turn = (int)p->turn, .most_blocks = most_blocks};
    Piece *start;
    char *memory = malloc(lay_out(&b, &start, p, NULL));
    if (!memory) return FIT_NO_MEMORY;
    lay_out(&b, &start, p, memory);
    b.slots[0] = b.pieces[0] = 0;
    describe_cells(&b, p, pooled);
    load_pooled(&b, p);
    int status = climb(&b, p, 1e-4 * b.total, out->error, out->steps), pieces = 0;
    for (int k = 0; k < b.pieces[1]; k++) { /* a climb that gave up leaves its last cuts behind */
        pieces += !k || b.piece[k].value != b.piece[k - 1].value;
        start[pieces - 1] = b.piece[k], start[pieces - 1].upper = 0;
    }
    for (ptrdiff_t at = 0; at < count && status == FIT_OK; at++) {
        load_groups(&b, p, rows + at * p->bounds[p->groups], start, pieces);
        status = climb(&b, p, p->tol, out->error + at, out->steps + at);
        record_blocks(&b, at, out);
    }
    free(memory);
    return status;
}
