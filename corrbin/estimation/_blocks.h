/* An active-set method for the problem in _problem.h, whose cost grows only linearly with N.
 *
 * At the maximum, the tail probabilities S_g(t) = m_g(t) + ... + m_g(N) take few values: about as
 * many as there are distinct clusters at most, however large N is. So each S_g is kept as a step
 * function on t = 0..N + 1, falling from 1 to 0. Its steps are "pieces", and pieces of neighbouring
 * groups that touch and have one value form a "block". Each iteration
 *   1. finds d_g(t), the derivative of the log-likelihood in m_g(t);
 *   2. cuts each block in two, at the ordered points t_g that maximise the sum of d_g(t_g) within
 *      it, if raising one part against the other would gain;
 *   3. takes a Newton step in the blocks' values, merging blocks that meet (_blocks_newton.h).
 * A piece that follows the point a and ends at b has the derivative d_g(b) - d_g(a).
 *
 * With one group this is a constrained Newton method for a mixing distribution, in the manner of
 * Wang (2007, Journal of the Royal Statistical Society B 69:185). Its answer for the pooled
 * clusters is the start for every data set. */
#include "_blocks_newton.h"

typedef struct {
    double value;
    int last;  /* the largest t in it */
    int upper; /* whether it is the upper part of a cut */
    int block;
    int link;  /* the piece of the previous group that is in the same block, or -1 */
    int cut;   /* the last t of its upper part, or one of the two below */
} Piece;

enum { UNCUT = -1, UNDECIDED = -2 };
enum { TILE = 8 }; /* slots that are handled together, in loops that compilers vectorise */

/* A distinct cluster of one group. Outside from..to its row of hyper is below rounding. */
typedef struct {
    const double *hyper;
    int from, to;
    int cell;
    double weight;
    double over; /* 1 / its probability */
    double next; /* its probability after a step */
} Slot;

typedef struct {
    int N, G, turn, most_blocks;
    double total, work;
    Slot *cell, *slot;
    int *slots, *pieces, *spare_pieces; /* where each group's slots and pieces start */
    double *tally;                      /* scratch: each cell's weight in one group */
    Piece *piece, *spare;
    double *d, *best, *row, *empty, *full, *slopes;
    int *at;
    Newton newton;
} Blocks;

static inline int rises(const Blocks *b, int g) { return g >= b->turn; } /* from g - 1 to g */

/* The points at which piece k of group g can be cut. */
static inline int lowest_cut(const Blocks *b, int g, int k) {
    return k == b->pieces[g] ? 0 : b->piece[k - 1].last;
}

static inline int highest_cut(const Blocks *b, int k) {
    return b->piece[k].last < b->N ? b->piece[k].last : b->N;
}

/* Piece k's entries of `best`, indexed by t. Neighbours share an end point, but not its entry. */
static inline double *best_of(const Blocks *b, int g, int k) { return b->best + g * b->N + k; }

/* Each slot's probability, in `next`, if the blocks took these values; if NULL, the pieces' own. */
static void probabilities(Blocks *b, const double *value) {
    for (int g = 0; g < b->G; g++) {
        int atoms = 0;
        for (const Piece *p = b->piece + b->pieces[g]; p->last <= b->N; p++) {
            b->row[atoms] = value ? value[p[0].block] - value[p[1].block] : p[0].value - p[1].value;
            b->at[atoms] = p->last;
            atoms += b->row[atoms] != 0;
        }
        for (Slot *s = b->slot + b->slots[g]; s < b->slot + b->slots[g + 1]; s++) {
            double sum = 0;
            for (int i = 0; i < atoms; i++) sum += b->row[i] * s->hyper[b->at[i]];
            s->next = sum;
        }
    }
}

static void derivatives(Blocks *b) {
    memset(b->d, 0, (size_t)b->G * (b->N + 1) * sizeof(double));
    for (int g = 0; g < b->G; g++)
        for (int i = b->slots[g]; i < b->slots[g + 1]; i += 4) {
            const double *h[4];
            double scale[4], *d = b->d + g * (b->N + 1);
            int low = b->N, high = 0;
            for (int l = 0; l < 4; l++) {
                int real = i + l < b->slots[g + 1];
                const Slot *s = b->slot + (real ? i + l : i);
                h[l] = s->hyper, scale[l] = real ? s->weight * s->over : 0;
                low = s->from < low ? s->from : low, high = s->to > high ? s->to : high;
            }
            for (int t = low; t <= high; t++)
                d[t] += (scale[0] * h[0][t] + scale[1] * h[1][t]) + (scale[2] * h[2][t] + scale[3] * h[3][t]);
        }
}

/* best(t) = d(t) + the largest before(s) that the order allows, for t in low..high and s in
 * from..to. */
static inline void extend(double *best, const double *d, int low, int high, const double *before,
                          int from, int to, int rise) {
    double top = 0;
    if (rise) {
        for (int s = from; s < low && s <= to; s++) top = before[s] > top ? before[s] : top;
        for (int t = low; t <= high; t++) {
            if (t <= to) top = before[t] > top ? before[t] : top;
            best[t] = top + d[t];
        }
    } else {
        for (int s = to; s > high && s >= from; s--) top = before[s] > top ? before[s] : top;
        for (int t = high; t >= low; t--) {
            if (t >= from) top = before[t] > top ? before[t] : top;
            best[t] = top + d[t];
        }
    }
}

static inline int largest_at(const double *x, int low, int high) {
    int at = low;
    double top = x[low];
    for (int t = low + 1; t <= high; t++)
        if (x[t] > top) top = x[t], at = t;
    return at;
}

static double certificate(Blocks *b) {
    memcpy(b->row, b->d, (b->N + 1) * sizeof(double));
    for (int g = 1; g < b->G; g++)
        extend(b->row, b->d + g * (b->N + 1), 0, b->N, b->row, 0, b->N, rises(b, g));
    return b->row[largest_at(b->row, 0, b->N)] - b->total;
}

/* Link each piece to the piece of the previous group that it touches and equals. */
static void link_pieces(Blocks *b) {
    Piece *p = b->piece;
    for (int k = 0; k < b->pieces[b->G]; k++) p[k].link = -1, p[k].cut = UNDECIDED;
    for (int g = 1; g < b->G; g++)
        for (int j = b->pieces[g - 1], k = b->pieces[g]; k < b->pieces[g + 1];) {
            int ahead = p[j].last - p[k].last;
            if (p[j].value == p[k].value && p[j].upper == p[k].upper) p[k].link = j;
            j += ahead <= 0, k += ahead >= 0;
        }
}

/* Find every block's best cut. Returns a bound on the certificate: the sum of the blocks' own. */
static double find_cuts(Blocks *b, double least_gain) {
    Piece *p = b->piece;
    double bound = 0;
    link_pieces(b);
    for (int g = 0; g < b->G; g++)
        for (int k = b->pieces[g]; k < b->pieces[g + 1]; k++) {
            const double *d = b->d + g * (b->N + 1);
            int low = lowest_cut(b, g, k), high = highest_cut(b, k), j = p[k].link;
            b->empty[k] = d[low] + (j < 0 ? 0 : b->empty[j]);
            b->full[k] = d[high] + (j < 0 ? 0 : b->full[j]);
            if (j < 0) memcpy(best_of(b, g, k) + low, d + low, (high - low + 1) * sizeof(double));
            else extend(best_of(b, g, k), d, low, high, best_of(b, g - 1, j),
                        lowest_cut(b, g - 1, j), highest_cut(b, j), rises(b, g));
        }
    for (int g = b->G - 1; g >= 0; g--)
        for (int k = b->pieces[g]; k < b->pieces[g + 1]; k++) {
            if (p[k].cut == UNDECIDED) {
                int cut = largest_at(best_of(b, g, k), lowest_cut(b, g, k), highest_cut(b, k));
                double top = best_of(b, g, k)[cut], value = p[k].value;
                double up = top - b->empty[k], down = top - b->full[k];
                double gain = value == 0 ? up : value == 1 ? down : up < down ? up : down;
                bound += (1 - value) * up + value * down;
                p[k].cut = gain > least_gain ? cut : UNCUT;
            }
            int j = p[k].link, cut = p[k].cut;
            if (j < 0) continue;
            int low = lowest_cut(b, g - 1, j), high = highest_cut(b, j);
            if (rises(b, g) && cut < high) high = cut;
            if (!rises(b, g) && cut > low) low = cut;
            p[j].cut = cut == UNCUT ? UNCUT : largest_at(best_of(b, g - 1, j), low, high);
        }
    return bound;
}

static void cut_pieces(Blocks *b) {
    Piece *old = b->piece, *p = b->spare;
    int *starts = b->pieces, count = 0;
    for (int g = 0; g < b->G; g++) {
        int done = -1;
        b->spare_pieces[g] = count;
        for (int k = starts[g]; k < starts[g + 1]; done = old[k++].last) {
            int cut = old[k].cut == UNCUT && old[k].value == 1 ? old[k].last : old[k].cut;
            if (cut > done) p[count] = old[k], p[count].last = cut, p[count++].upper = 1;
            if (cut < old[k].last) p[count++] = old[k];
        }
    }
    b->spare_pieces[b->G] = count;
    b->piece = p, b->spare = old, b->pieces = b->spare_pieces, b->spare_pieces = starts;
    link_pieces(b);
}

/* Number the blocks in the order of their last groups, which keeps the rows of H short. */
static void number_blocks(Blocks *b) {
    Piece *p = b->piece;
    int count = 0;
    for (int k = 0; k < b->pieces[b->G]; k++) count += p[k].link < 0, p[k].block = -1;
    b->newton.blocks = count -= 2;
    for (int g = b->G - 1; g >= 0; g--) {
        p[b->pieces[g]].block = b->newton.blocks, p[b->pieces[g + 1] - 1].block = b->newton.blocks + 1;
        for (int k = b->pieces[g + 1] - 2; k > b->pieces[g]; k--) {
            if (p[k].block < 0) p[k].block = --count;
            if (p[k].link >= 0) p[p[k].link].block = p[k].block;
        }
    }
}

/* `parent` is free at this stage, and remembers each block's latest edge to spare repeats. */
static inline void add_edge(Newton *q, int high, int low) {
    if (high == low || q->parent[high] == low) return;
    q->parent[high] = q->edge[q->edges].low = low;
    q->edge[q->edges++].high = high;
}

static void list_edges(Blocks *b) {
    Newton *q = &b->newton;
    const Piece *p = b->piece;
    q->edges = 0;
    for (int i = 0; i < q->blocks + 2; i++) q->parent[i] = -1;
    for (int g = 0; g < b->G; g++) {
        for (int k = b->pieces[g] + 1; k < b->pieces[g + 1]; k++) add_edge(q, p[k - 1].block, p[k].block);
        if (!g) continue;
        for (int j = b->pieces[g - 1], k = b->pieces[g]; k < b->pieces[g + 1];) {
            int ahead = p[j].last - p[k].last;
            add_edge(q, p[rises(b, g) ? k : j].block, p[rises(b, g) ? j : k].block);
            j += ahead <= 0, k += ahead >= 0;
        }
    }
}

/* Add up to TILE slots' curvature in the values of `count` pieces to the lower triangle `own`. */
static void add_curvature(Blocks *b, const Slot *s, int slots, const Piece *p, int count, double *own) {
    const double *hyper[TILE];
    double scale[TILE], before[TILE], scaled[TILE];
    int low = b->N, high = 0, from = 0;
    for (int l = 0; l < TILE; l++) {
        const Slot *slot = s + (l < slots ? l : 0);
        hyper[l] = slot->hyper, scale[l] = l < slots ? slot->weight * slot->over * slot->over : 0;
        low = slot->from < low ? slot->from : low, high = slot->to > high ? slot->to : high;
    }
    while (from < count && p[from].last < low) from++;
    for (int l = 0; l < TILE; l++) before[l] = hyper[l][p[from - 1].last];
    for (int i = from; i < count && p[i - 1].last <= high; i++) {
        double *slope = b->slopes + i * TILE;
        for (int l = 0; l < TILE; l++) {
            double here = hyper[l][p[i].last];
            slope[l] = here - before[l], scaled[l] = scale[l] * (here - before[l]), before[l] = here;
        }
        for (int j = from; j <= i; j++) own[i * count + j] += dot(scaled, b->slopes + j * TILE, TILE);
    }
}

/* The blocks' values, gradient and curvature. A group's own curvature is summed in `moves`. */
static void quadratic_model(Blocks *b) {
    Newton *q = &b->newton;
    ptrdiff_t stride = q->blocks + 2;
    memset(q->H, 0, q->blocks * stride * sizeof(double));
    for (int i = 0; i < q->blocks; i++) q->target[i] = 0, q->first[i] = i;
    q->value[q->blocks] = 1, q->value[q->blocks + 1] = 0;
    for (int g = 0; g < b->G; g++) {
        const Piece *p = b->piece + b->pieces[g] + 1;
        const double *d = b->d + g * (b->N + 1);
        int count = b->pieces[g + 1] - b->pieces[g] - 2;
        double *own = q->moves;
        memset(own, 0, (size_t)count * count * sizeof(double));
        for (int i = b->slots[g]; i < b->slots[g + 1]; i += TILE)
            add_curvature(b, b->slot + i, b->slots[g + 1] - i, p, count, own);
        for (int i = 0; i < count; i++) {
            q->value[p[i].block] = p[i].value;
            q->target[p[i].block] += d[p[i].last] - d[p[i - 1].last];
            for (int j = 0; j <= i; j++) {
                if (own[i * count + j] == 0) continue;
                int row = p[i].block > p[j].block ? p[i].block : p[j].block;
                int column = p[i].block + p[j].block - row;
                q->H[row * stride + column] += own[i * count + j];
                if (column < q->first[row]) q->first[row] = column;
            }
        }
    }
}

/* log(1 + x) for a small x, or a little less, without the cost of a logarithm. */
static inline double log_gain(double x) {
    return fabs(x) < 0.1 ? x - x * x * (0.5 - x * (1.0 / 3) + 0.28 * x * x) : log1p(x);
}

/* The longest of the steps 1, 1/2, ... that keeps a hundredth of every probability and gains a
 * tenth of what its slope promises, or 0. */
static double step_length(const Blocks *b) {
    for (double length = 1; length > 1e-9; length /= 2) {
        double surplus = 1e-14 * b->total, lowest = 0;
        for (const Slot *s = b->slot; s < b->slot + b->slots[b->G]; s++) {
            double x = length * (s->next * s->over - 1);
            lowest = x < lowest ? x : lowest;
            surplus += s->weight * (log_gain(x) - 0.1 * x);
        }
        if (surplus >= 0 && lowest > -0.99) return length;
    }
    return 0;
}

/* Go that far towards the target, and join the pieces that have become equal. */
static void move_pieces(Blocks *b, double length) {
    Piece *p = b->piece;
    int count = 0;
    for (int g = 0, k = 0; g < b->G; g++) {
        int end = b->pieces[g + 1];
        for (b->pieces[g] = count; k < end; k++) {
            double value = (1 - length) * p[k].value + length * b->newton.target[p[k].block];
            if (count == b->pieces[g] || value != p[count - 1].value) count++;
            p[count - 1].value = value, p[count - 1].last = p[k].last, p[count - 1].upper = 0;
        }
    }
    b->pieces[b->G] = count;
    if (length < 1) probabilities(b, NULL);
}

/* Iterate from the pieces at hand, until the certificate is met or the method can do no more. */
static int climb(Blocks *b, const Problem *p, double tol, double *error, int64_t *steps) {
    probabilities(b, NULL);
    for (*steps = 0;; ++*steps) {
        for (int i = 0; i < b->slots[b->G]; i++) b->slot[i].over = 1 / b->slot[i].next;
        derivatives(b);
        double bound = find_cuts(b, tol / b->pieces[b->G]);
        if (*steps >= p->max_iter || !(bound > tol) || (bound < 30 * tol && certificate(b) <= tol)) break;
        cut_pieces(b);
        number_blocks(b);
        if (b->newton.blocks > b->most_blocks) break;
        list_edges(b);
        quadratic_model(b);
        int merges = newton_target(&b->newton, 1e-9 * b->total);
        if (merges < 0) break;
        probabilities(b, b->newton.target);
        double length = step_length(b), size = b->newton.blocks;
        if (length == 0) break;
        move_pieces(b, length);
        b->work += size * size * (size + merges) + (double)b->slots[b->G] * b->N;
        if (b->work > 1e8) {
            b->work = 0;
            if (p->interrupted && p->interrupted()) return FIT_INTERRUPTED;
        }
    }
    *error = certificate(b);
    return FIT_OK;
}
