"""The exact E-step on a junction tree. See `junction_tree.JunctionTree` for its layout.

With c[i] the class of person i, a family's likelihood is

    L = sum over all c of  prod_i  F(status[i], c[i] | c[father], c[mother]) f(y[i] | c[i]),

where F is a term of `_terms.pyx`, and f is the density of a symptomatic person's measurements,
or else 1. Going up, the clique of person i, with the neighbours N, forms

    table(c[i], N) = f(y[i] | c[i]) x its terms x its messages,
    message(N) = sum over c[i] of table(c[i], N),

and the last message is L. Going down,

    posterior(c[i], N) = table(c[i], N) posterior(N) / message(N).

Most cliques are trios: a child and its parents, with messages about the child alone. There the
table is e(c) F(c | a, b), so only the vector e is kept, and the expected counts are summed
without F, which multiplies them once at the end.

Each person's densities are scaled to a largest value of 1, so no number exceeds 1, and whatever
underflows is negligible unless the tree's total is tiny too. Such a tree goes up again on the log
scale, with full tables.
"""

from libc.math cimport INFINITY, NAN, exp, isnan, log
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from corrbin.lca._exp cimport log_of_0, short_exp
from corrbin.lca._sums cimport dot

import numpy as np

from corrbin._widths import wide

cdef enum:
    MOST_STATES = 32  # above the limit on classes

cdef double SAFE_TOTAL = 1e-150
cdef double TINY = 1e-300  # added to a divisor that is 0 only if the dividend is
cdef double LOG_NEGLIGIBLE = -460  # 1e-200

# The passes are compiled once for each of these types, whose size is the number of states. With a
# constant number the compiler unrolls the short loops. A char stands for any other number.
cdef struct Three:
    char size[3]

cdef struct Four:
    char size[4]

cdef struct Five:
    char size[5]

ctypedef fused Width:
    char
    Three
    Four
    Five


cdef struct Input:
    double* given  # a message; NULL for a child's factor
    Py_ssize_t length  # of the message
    Py_ssize_t child
    const int32_t* outer  # cell a * block + b of the table is cell outer[a] + inner[b] of the input
    const int32_t* inner


cdef struct Clique:
    Py_ssize_t person, status, row, trio, rest, block, blocks
    bint founder
    Input* first
    Input* end
    double* table
    double* sums
    double* message


cdef struct Pass:
    Py_ssize_t people, states, zero_at
    const int64_t* status
    const unsigned char* founder
    const double* log_density  # [row, class]
    const double* density  # relative to each row's largest
    const double* top  # the log of that
    double* prior  # [plain or log, status, class]
    double* factor  # [plain or log, status, cell]
    double* trio_factor  # [which parent is first, status, cell]
    double* trio_counts
    double* founder_counts
    double* counts  # [status, cell]
    double* triple
    double* triplets  # [person, cell], or NULL
    double* weight  # [person, 2, class]


def relative_densities(const double[:, ::1] log_density):
    """The densities over each row's largest, and the logs of those largest."""
    cdef Py_ssize_t K = log_density.shape[1], i, k
    result, tops = np.empty((log_density.shape[0], K)), np.empty(log_density.shape[0])
    cdef double[:, ::1] out = result
    cdef double[::1] top = tops
    cdef Py_ssize_t cells = result.size
    cdef double* flat = &out[0, 0] if cells else NULL
    cdef double most, value
    with nogil:
        for i in range(log_density.shape[0]):
            most = -1e300
            for k in range(K):
                most = max(most, log_density[i, k])
            top[i] = most
            for k in range(K):
                value = log_density[i, k] - most
                out[i, k] = value if value > LOG_NEGLIGIBLE else log_of_0()
        for i in range(cells):
            flat[i] = short_exp(flat[i])
    return result, tops


cdef class Engine:
    """One data set's tree for one number of states, with its working space."""

    cdef const int64_t[::1] trees, status
    cdef const int32_t[::1] maps
    cdef const unsigned char[::1] founder
    cdef Py_ssize_t states
    cdef double[::1] tables, sums, messages, terms
    cdef Clique* cliques
    cdef Input* inputs

    def __init__(
        self, trees, input_bounds_, source_, person_, trio_, size, block_, map_start_, maps, status,
        founder, Py_ssize_t states,
    ):
        cdef const int64_t[::1] input_bounds = wide(input_bounds_), source = wide(source_)
        cdef const int64_t[::1] person = wide(person_), trio = wide(trio_), block = wide(block_)
        cdef const int64_t[::1] map_start = wide(map_start_)
        cdef Py_ssize_t c, i
        cdef Clique* clique
        cdef Input* given
        if states > MOST_STATES:
            raise ValueError("too many states")
        self.trees, self.maps, self.states = wide(trees), maps, states
        self.status, self.founder, size = wide(status), founder.view(np.uint8), wide(size)
        before = np.cumsum(size) - size
        starts = before - np.repeat(before[trees[:len(trees) - 1]], np.diff(trees))
        most = np.max(starts + size, initial=states)
        self.tables = np.empty(most)
        self.sums, self.messages = np.empty((2, most // states))
        self.terms = np.empty(6 * states + 22 * states**3)
        cdef const int64_t[::1] start = starts, cells = size
        cdef const int64_t[::1] row = np.cumsum(status == 2, dtype=np.int64) - 1
        self.cliques = <Clique*> malloc((person.shape[0] + 1) * sizeof(Clique))
        self.inputs = <Input*> malloc((source.shape[0] + 1) * sizeof(Input))
        if self.cliques == NULL or self.inputs == NULL:
            raise MemoryError
        for c in range(person.shape[0]):
            clique, i = self.cliques + c, person[c]
            clique.person, clique.status, clique.row = i, self.status[i], row[i]
            clique.founder, clique.trio, clique.rest = self.founder[i], trio[c], cells[c] // states
            clique.block, clique.blocks = block[c], cells[c] // block[c]
            clique.first = self.inputs + input_bounds[c]
            clique.end = self.inputs + input_bounds[c + 1]
            clique.table = &self.tables[start[c]]
            clique.sums = &self.sums[start[c] // states]
            clique.message = &self.messages[start[c] // states]
            for i in range(input_bounds[c], input_bounds[c + 1]):
                given = self.inputs + i
                given.outer = &self.maps[map_start[i]]
                given.inner = given.outer + clique.blocks
                given.given, given.length, given.child = NULL, 0, -1 - source[i]
                if source[i] >= 0:
                    given.given = self.cliques[source[i]].message
                    given.length = self.cliques[source[i]].rest

    def __dealloc__(self):
        free(self.cliques)
        free(self.inputs)

    def run(self, const double[:, ::1] founder_terms, const double[:, :, :, ::1] child_terms,
            const double[:, ::1] log_density, double[:, ::1] triplets=None,
            double[::1] by_tree=None):
        """One E-step. The terms have a row for symptoms and a row for none.

        Returns the log-likelihood; each person's posterior [person, row, class]; the expected
        counts of founders and of children, shaped as their terms; and the person at whom a
        likelihood of 0 shows, or -1. A tree with that likelihood has no posteriors or counts.
        Fills `triplets`, if given, for each child, and `by_tree` with each tree's log-likelihood.
        """
        cdef Py_ssize_t states = self.states, cells = states * states * states
        weights = np.zeros((self.status.shape[0], 2, states))
        founder_counts = np.zeros((2, states))
        child_counts = np.empty((2, states, states, states))
        cdef double[:, :, ::1] weight = weights
        cdef double[:, ::1] founders = founder_counts
        cdef double[:, :, :, ::1] children = child_counts
        cdef const double[:, ::1] density
        cdef const double[::1] top
        cdef Pass p
        cdef double loglik
        cdef double* each = NULL
        p.log_density = p.density = p.top = p.triplets = NULL
        if log_density.shape[0]:
            density, top = relative_densities(log_density)
            p.log_density, p.density, p.top = &log_density[0, 0], &density[0, 0], &top[0]
        if triplets is not None:
            p.triplets = &triplets[0, 0]
        if by_tree is not None and by_tree.shape[0]:
            each = &by_tree[0]
        p.states, p.zero_at, p.status, p.weight = states, -1, &self.status[0], &weight[0, 0, 0]
        p.people, p.founder = self.status.shape[0], &self.founder[0]
        p.founder_counts, p.prior = &founders[0, 0], &self.terms[0]
        p.factor = p.prior + 6 * states
        p.trio_factor, p.trio_counts = p.factor + 6 * cells, p.factor + 12 * cells
        p.counts, p.triple = p.factor + 18 * cells, p.factor + 21 * cells
        cdef const int64_t* trees = &self.trees[0]
        cdef Py_ssize_t count = self.trees.shape[0] - 1
        with nogil:
            _spread_terms(&p, &founder_terms[0, 0], &child_terms[0, 0, 0, 0])
            if states == 3:
                loglik = _peel(<Three*> NULL, &p, self.cliques, trees, count, each)
            elif states == 4:
                loglik = _peel(<Four*> NULL, &p, self.cliques, trees, count, each)
            elif states == 5:
                loglik = _peel(<Five*> NULL, &p, self.cliques, trees, count, each)
            else:
                loglik = _peel(<char*> NULL, &p, self.cliques, trees, count, each)
            _gather_counts(&p, &children[0, 0, 0, 0])
        return loglik, weights, founder_counts, child_counts, p.zero_at


cdef double _peel(
    Width* width, Pass* p, Clique* cliques, const int64_t* trees, Py_ssize_t count, double* each
) noexcept nogil:
    """Go up and down every tree. Returns the log-likelihood."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states, t, k
    cdef Clique* first
    cdef Clique* end
    cdef double* weight
    cdef double own[MOST_STATES]
    cdef double loglik = 0, product = 1, scale, total, inverse
    cdef bint trios
    for t in range(count):
        first, end = cliques + trees[t], cliques + trees[t + 1]
        trios, scale, total = p.triplets == NULL, 0, 0
        if end == first + 1:  # a person without relatives
            weight = p.weight + (2 * first.person + 1) * states
            scale = _own(width, p, first, own)
            for k in range(states):
                total += own[k]
            inverse = 1 / total if total > SAFE_TOTAL else 0
            for k in range(states):
                weight[k] = own[k] * inverse
        else:
            total = _up(width, p, first, end, False, trios, &scale)
            if total > SAFE_TOTAL:
                _down(width, p, first, end, trios)
        if not total > SAFE_TOTAL:
            _take_logs(p.prior, states)
            _take_logs(p.factor, states * states * states)
            scale = 0
            total = _up(<char*> NULL, p, first, end, True, False, &scale)
            if total != -INFINITY:
                _down(<char*> NULL, p, first, end, False)
            scale, total = scale + total, 1
        if each != NULL:
            each[t] = scale + log(total)
        loglik += scale
        product *= total  # one log serves many small trees
        if product < SAFE_TOTAL:
            loglik, product = loglik + log(product), 1
    _split(width, p)
    return loglik + log(product)


cdef inline double _own(Width* width, Pass* p, Clique* c, double* own) noexcept nogil:
    """A person's densities, times their terms if a founder. Returns the log of their scale."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states, k
    cdef double top = 0
    if c.status == 2:
        top, own[states - 1] = p.top[c.row], 0
        for k in range(states - 1):
            own[k] = p.density[c.row * (states - 1) + k]
    else:
        for k in range(states):
            own[k] = 1
    if c.founder:
        for k in range(states):
            own[k] *= p.prior[c.status * states + k]
    return top


cdef void _own_logs(Pass* p, Clique* c, double* own) noexcept nogil:
    """The same on the log scale, without scaling."""
    cdef Py_ssize_t last = p.states - 1, k
    for k in range(p.states):
        own[k] = 0 if c.status != 2 else p.log_density[c.row * last + k] if k < last else -INFINITY
        if c.founder:
            own[k] += p.prior[(3 + c.status) * p.states + k]


cdef inline void _trio_up(Width* width, Pass* p, Clique* c, double* own) noexcept nogil:
    """A trio's message. Its table keeps only the vector e."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states
    cdef Py_ssize_t pairs = states * states, j, k
    cdef const double* factor = p.trio_factor + (3 * c.trio + c.status) * pairs * states
    cdef Input* given = c.first
    cdef double* out = c.message
    cdef double sums[MOST_STATES * MOST_STATES]  # a local array overlaps nothing, so it vectorises
    while given + 1 < c.end:
        for k in range(states):
            own[k] *= given.given[k]
        given += 1
    for j in range(pairs):
        sums[j] = own[0] * factor[j]
    for k in range(1, states):
        for j in range(pairs):
            sums[j] += own[k] * factor[k * pairs + j]
    for j in range(pairs):
        out[j] = sums[j]
    out = c.sums
    for j in range(pairs):
        out[j] = sums[j]
    for k in range(states):
        c.table[k] = own[k]


cdef inline void _trio_down(Width* width, Pass* p, Clique* c) noexcept nogil:
    """A trio's posteriors, once its message holds the parents' posterior."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states
    cdef Py_ssize_t pairs = states * states, cells = pairs * states, j, k
    cdef const double* factor = p.trio_factor + (3 * c.trio + c.status) * cells
    cdef const double* symptomatic = p.trio_factor + (3 * c.trio + 2) * cells
    cdef double* counts = p.trio_counts + (3 * c.trio + c.status) * cells
    cdef double* weight = p.weight + 2 * c.person * states
    cdef Input* given = c.first
    cdef double ratio[MOST_STATES * MOST_STATES]
    cdef double value
    for j in range(pairs):
        ratio[j] = c.message[j] / (c.sums[j] + TINY)
    for k in range(states):
        value = c.table[k]
        if value == 0:
            continue
        weight[states + k] = value * dot(factor + k * pairs, ratio, pairs)
        if c.status == 0:
            weight[k] = value * dot(symptomatic + k * pairs, ratio, pairs)
        for j in range(pairs):
            counts[k * pairs + j] += value * ratio[j]
    while given + 1 < c.end:
        for k in range(states):
            given.given[k] = weight[states + k]
        given += 1


cdef inline double _table_up(
    Width* width, Pass* p, Clique* c, const double* own, Py_ssize_t rest, bint logs
) noexcept nogil:
    """A full table and its message. Returns the largest of the sums."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states, a, j, k
    cdef Py_ssize_t cells = states * states * states, block = c.block
    cdef double* table = c.table
    cdef double* part
    cdef const double* values
    cdef const double* near
    cdef Input* given = c.first
    cdef double most = 0
    for k in range(states):
        for j in range(rest):
            table[k * rest + j] = own[k]
    while given < c.end:
        values = given.given
        if values == NULL:
            values = p.factor + (3 * logs + p.status[given.child]) * cells
        if given.length == states * rest and not logs:  # the same axes
            for j in range(states * rest):
                table[j] *= values[j]
        else:
            for a in range(c.blocks):
                part, near = table + a * block, values + given.outer[a]
                if logs:
                    for j in range(block):
                        part[j] += near[given.inner[j]]
                else:
                    for j in range(block):
                        part[j] *= near[given.inner[j]]
        given += 1
    if logs:
        _exponentiate(table, states, rest, c.message)
    part = c.sums
    for j in range(rest):
        part[j] = table[j]
    for k in range(1, states):
        for j in range(rest):
            part[j] += table[k * rest + j]
    for j in range(rest):
        c.message[j] = c.message[j] + log(part[j]) if logs else part[j]
        most = max(most, part[j])
    return most


cdef inline void _table_down(Width* width, Pass* p, Clique* c, Py_ssize_t rest) noexcept nogil:
    """A full table's posteriors, and those of its inputs."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states, j, k
    cdef double* table = c.table
    cdef double* ratio = c.message
    cdef Input* given = c.first
    cdef double total
    for j in range(rest):
        ratio[j] /= c.sums[j] + TINY
    for k in range(states):
        total = 0
        for j in range(rest):
            table[k * rest + j] *= ratio[j]
            total += table[k * rest + j]
        p.weight[(2 * c.person + 1) * states + k] = total
    while given < c.end:
        if given.given == NULL:
            _count_child(p, c, given)
        elif given.length == states * rest:  # the same axes
            for j in range(states * rest):
                given.given[j] = table[j]
        else:
            _marginal(c, given, given.given, given.length)
        given += 1


cdef double _up(
    Width* width, Pass* p, Clique* first, Clique* end, bint logs, bint trios, double* scale
) noexcept nogil:
    """A tree's likelihood over exp(`scale`), or 0 if it is too small; with `logs`, its log."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states
    cdef Clique* c = first
    cdef double own[MOST_STATES]
    cdef double most
    while c < end:
        if logs:
            _own_logs(p, c, own)
        else:
            scale[0] += _own(width, p, c, own)
        if trios and c.trio >= 0:
            _trio_up(width, p, c, own)
        else:
            if c.rest == states and not logs:  # a spouse: the commonest table has a constant size
                most = _table_up(width, p, c, own, states, False)
            else:
                most = _table_up(width, p, c, own, c.rest, logs)
            if logs and not most > 0:
                if p.zero_at < 0:
                    p.zero_at = c.person
                return -INFINITY
            if not logs and not most > SAFE_TOTAL:
                return 0
        c += 1
    return (end - 1).message[0]


cdef void _down(Width* width, Pass* p, Clique* first, Clique* end, bint trios) noexcept nogil:
    """Posteriors. For a child of unknown status, `weight[., 0]` gets its symptomatic part, and
    for everyone `weight[., 1]` gets the whole."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states
    cdef Clique* c = end
    (end - 1).message[0] = 1
    while c > first:
        c -= 1
        if trios and c.trio >= 0:
            _trio_down(width, p, c)
        elif c.rest == states:
            _table_down(width, p, c, states)
        else:
            _table_down(width, p, c, c.rest)


cdef void _marginal(Clique* c, Input* given, double* out, Py_ssize_t length) noexcept nogil:
    """Sum a table over the axes that an input lacks."""
    cdef Py_ssize_t block = c.block, a, j
    cdef double* near
    cdef const double* part
    memset(out, 0, length * sizeof(double))
    for a in range(c.blocks):
        near, part = out + given.outer[a], c.table + a * block
        for j in range(block):
            near[given.inner[j]] += part[j]


cdef void _count_child(Pass* p, Clique* c, Input* given) noexcept nogil:
    """The posterior of a child and its parents, from the full table that holds its factor."""
    cdef Py_ssize_t pairs = p.states * p.states, cells = pairs * p.states, child = given.child, j
    _marginal(c, given, p.triple, cells)
    for j in range(cells):
        p.counts[p.status[child] * cells + j] += p.triple[j]
        if p.triplets != NULL:
            p.triplets[child * cells + j] = p.triple[j]
        if p.status[child] == 0:
            p.weight[2 * child * p.states + j // pairs] += p.triple[j] * _share(p.factor, cells, j)


cdef void _split(Width* width, Pass* p) noexcept nogil:
    """Divide each person's posterior between symptoms and none, and sum the founders'."""
    cdef Py_ssize_t states = sizeof(Width) if sizeof(Width) > 1 else p.states, i, k
    cdef const unsigned char* founder = p.founder
    cdef double founders[2 * MOST_STATES]
    cdef double* symptoms
    cdef double* none
    memset(founders, 0, sizeof(founders))
    for i in range(p.people):
        symptoms = p.weight + 2 * i * states
        none = symptoms + states
        if p.status[i] == 2:
            for k in range(states):
                symptoms[k], none[k] = none[k], 0
        elif p.status[i] == 0:
            for k in range(states):
                if founder[i]:
                    symptoms[k] = none[k] * _share(p.prior, states, k)
                none[k] = max(none[k] - symptoms[k], 0.0)
        if founder[i]:
            for k in range(2 * states):
                founders[k] += symptoms[k]
    for k in range(2 * states):
        p.founder_counts[k] = founders[k]


cdef void _spread_terms(Pass* p, const double* founder, const double* child) noexcept nogil:
    """Lay the terms out by status and by the parents' order, and clear the counts."""
    cdef Py_ssize_t states = p.states, cells = states * states * states, j, other, status
    _by_status(founder, p.prior, states)
    _by_status(child, p.factor, cells)
    for j in range(cells):
        other = _other_order(j, states)
        for status in range(3):
            p.trio_factor[status * cells + j] = p.factor[status * cells + j]
            p.trio_factor[(3 + status) * cells + other] = p.factor[status * cells + j]
    memset(p.trio_counts, 0, 6 * cells * sizeof(double))
    memset(p.counts, 0, 3 * cells * sizeof(double))


cdef void _gather_counts(Pass* p, double* children) noexcept nogil:
    """The children's counts with symptoms and without, from those by status."""
    cdef Py_ssize_t cells = p.states * p.states * p.states, j, other, at, status
    cdef double unknown
    for j in range(cells):
        other = _other_order(j, p.states)
        for status in range(3):
            at = status * cells
            p.counts[at + j] += p.factor[at + j] * (
                p.trio_counts[at + j] + p.trio_counts[3 * cells + at + other]
            )
        unknown = p.counts[j]
        children[j] = p.counts[2 * cells + j] + unknown * _share(p.factor, cells, j)
        children[cells + j] = p.counts[cells + j] + unknown * (1 - _share(p.factor, cells, j))


cdef inline Py_ssize_t _other_order(Py_ssize_t cell, Py_ssize_t states) noexcept nogil:
    """The cell (child, b, a) of the cell (child, a, b)."""
    return cell + (cell % states - cell // states % states) * (states - 1)


cdef void _exponentiate(
    double* table, Py_ssize_t states, Py_ssize_t rest, double* top
) noexcept nogil:
    """Leave the log scale, with each column relative to its largest entry, which goes in `top`."""
    cdef Py_ssize_t j, k
    cdef double below
    for j in range(rest):
        top[j] = -1e300
        for k in range(states):
            top[j] = max(top[j], table[k * rest + j])
        for k in range(states):
            below = table[k * rest + j] - top[j]
            table[k * rest + j] = exp(below) if below > LOG_NEGLIGIBLE else 0


cdef void _by_status(const double* terms, double* out, Py_ssize_t cells) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(cells):
        out[j] = terms[j] + terms[cells + j]
        out[cells + j] = terms[cells + j]
        out[2 * cells + j] = terms[j]
    out[3 * cells] = NAN  # the logs are taken only if a tree needs them


cdef void _take_logs(double* terms, Py_ssize_t cells) noexcept nogil:
    cdef Py_ssize_t j
    if isnan(terms[3 * cells]):
        for j in range(3 * cells):
            terms[3 * cells + j] = log(terms[j])


cdef inline double _share(const double* terms, Py_ssize_t cells, Py_ssize_t j) noexcept nogil:
    """The symptomatic share of a term for unknown status."""
    return terms[2 * cells + j] / terms[j] if terms[j] > 0 else 0
