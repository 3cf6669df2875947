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
from libc.string cimport memcpy

cimport cython

from corrbin.lca._sums cimport dot

import numpy as np

cdef enum:
    MOST_STATES = 32  # trios with more are peeled with full tables

cdef double SAFE_TOTAL = 1e-150
cdef double TINY = 1e-300  # added to a divisor that is 0 only if the dividend is
cdef double LOG_NEGLIGIBLE = -460  # 1e-200


@cython.final
cdef class Engine:
    """One data set's tree for one number of states, with its working space."""

    cdef const int64_t[::1] trees, input_bounds, source, person, size, map_start, status, row
    cdef const int64_t[::1] trio
    cdef const int32_t[::1] maps
    cdef const unsigned char[::1] founder
    cdef int64_t[::1] start, edge, rest  # a table's start; its message's start and length
    cdef Py_ssize_t states, zero_at
    cdef double[::1] tables, sums, messages, triple
    cdef double[:, :, ::1] prior, factor  # [plain or log, status, cell]
    cdef double[:, :, ::1] trio_factor, trio_counts  # [which parent is first, status, cell]
    cdef const double[:, ::1] log_density

    def __init__(self, trees, input_bounds, source, person, size, map_start, maps, trio, status,
                 founder, Py_ssize_t states):
        self.trees, self.input_bounds, self.source = trees, input_bounds, source
        self.person, self.size, self.map_start, self.maps = person, size, map_start, maps
        self.status, self.founder, self.states = status, founder.view(np.uint8), states
        self.row = np.cumsum(status == 2, dtype=np.int64) - 1
        before = np.cumsum(size) - size
        self.start = before - np.repeat(before[trees[:len(trees) - 1]], np.diff(trees))
        self.edge, self.rest = np.asarray(self.start) // states, size // states
        most = np.max(self.start + size)
        self.tables = np.empty(most)
        self.sums, self.messages = np.empty((2, most // states))
        self.triple = np.empty(states**3)
        self.prior, self.factor = np.empty((2, 3, states)), np.empty((2, 3, states**3))
        self.trio = trio if states <= MOST_STATES else np.full_like(trio, -1)
        self.trio_factor, self.trio_counts = np.empty((2, 2, 3, states**3))

    cdef inline double _fill(self, Py_ssize_t c, Py_ssize_t rest, bint logs) noexcept nogil:
        """Start a table from its person's own terms. Returns the log of their scale."""
        cdef Py_ssize_t i = self.person[c], k, j
        cdef double* table = &self.tables[self.start[c]]
        cdef Py_ssize_t status = self.status[i], last = self.states - 1
        cdef const double* density = NULL
        cdef const double* prior = &self.prior[logs, status, 0] if self.founder[i] else NULL
        cdef double top = 0, value
        if status == 2:
            density, top = &self.log_density[self.row[i], 0], -1e300
            for k in range(last):
                top = max(top, density[k])
        for k in range(last + 1):
            value = 0 if status != 2 else density[k] - top if k < last else -INFINITY
            if not logs:
                value = 1 if value == 0 else exp(value) if value > LOG_NEGLIGIBLE else 0
            if prior != NULL:
                value = value + prior[k] if logs else value * prior[k]
            for j in range(rest):
                table[k * rest + j] = value
        return top

    cdef inline void _trio_up(self, Py_ssize_t c, Py_ssize_t states) noexcept nogil:
        """The message of a trio whose vector e holds the densities."""
        cdef Py_ssize_t pairs = states * states, i, j, k
        cdef double* kept = &self.tables[self.start[c]]
        cdef const double* factor = &self.trio_factor[self.trio[c], self.status[self.person[c]], 0]
        cdef const double* given
        cdef double own[MOST_STATES]  # local arrays overlap nothing, so their loops are vectorised
        cdef double sums[MOST_STATES * MOST_STATES]
        memcpy(own, kept, states * sizeof(double))
        for i in range(self.input_bounds[c], self.input_bounds[c + 1] - 1):
            given = &self.messages[self.edge[self.source[i]]]
            for k in range(states):
                own[k] *= given[k]
        for j in range(pairs):
            sums[j] = own[0] * factor[j]
        for k in range(1, states):
            for j in range(pairs):
                sums[j] += own[k] * factor[k * pairs + j]
        memcpy(kept, own, states * sizeof(double))
        memcpy(&self.sums[self.edge[c]], sums, pairs * sizeof(double))
        memcpy(&self.messages[self.edge[c]], sums, pairs * sizeof(double))

    cdef inline void _trio_down(
        self, Py_ssize_t c, Py_ssize_t states, double* weight
    ) noexcept nogil:
        """A trio's posteriors, once its message holds the parents' posterior."""
        cdef Py_ssize_t pairs = states * states, status = self.status[self.person[c]], i, j, k
        cdef const double* own = &self.tables[self.start[c]]
        cdef const double* parents = &self.messages[self.edge[c]]
        cdef const double* sums = &self.sums[self.edge[c]]
        cdef const double* factor = &self.trio_factor[self.trio[c], status, 0]
        cdef const double* symptomatic = &self.trio_factor[self.trio[c], 2, 0]
        cdef double* counts = &self.trio_counts[self.trio[c], status, 0]
        cdef double ratio[MOST_STATES * MOST_STATES]
        cdef double total[MOST_STATES]
        cdef Py_ssize_t a, b
        cdef double value
        for j in range(pairs):
            ratio[j] = parents[j] / (sums[j] + TINY)
        for k in range(states):
            value = own[k]
            if value == 0:
                continue
            # Each class of the second parent has its own running sum, so the additions overlap.
            for b in range(states):
                total[b] = 0
            for a in range(states):
                for b in range(states):
                    j = a * states + b
                    total[b] += factor[k * pairs + j] * ratio[j]
            for j in range(pairs):
                counts[k * pairs + j] += value * ratio[j]
            for b in range(1, states):
                total[0] += total[b]
            weight[states + k] = value * total[0]
            if status == 0:
                weight[k] = value * dot(symptomatic + k * pairs, ratio, pairs)
        for i in range(self.input_bounds[c], self.input_bounds[c + 1] - 1):
            memcpy(
                &self.messages[self.edge[self.source[i]]], weight + states, states * sizeof(double)
            )

    cdef double _up(self, Py_ssize_t first, Py_ssize_t end, bint logs, bint trios) noexcept nogil:
        """A tree's log-likelihood, or -inf if it is 0, or too small for the plain scale."""
        cdef Py_ssize_t c, i, j, k, size, rest, states = self.states
        cdef double scale = 0
        cdef double* table
        cdef double* sums
        cdef double* message = NULL
        cdef const double* given
        cdef const int32_t* index
        cdef bint possible
        for c in range(first, end):
            size, table = self.size[c], &self.tables[self.start[c]]
            rest, message = self.rest[c], &self.messages[self.edge[c]]
            if trios and self.trio[c] >= 0:
                scale += self._fill(c, 1, False)
                if states == 3:  # a constant lets the compiler unroll the loops
                    self._trio_up(c, 3)
                elif states == 4:
                    self._trio_up(c, 4)
                else:
                    self._trio_up(c, states)
                continue
            scale += self._fill(c, rest, logs)
            for i in range(self.input_bounds[c], self.input_bounds[c + 1]):
                index = &self.maps[self.map_start[i]]
                if self.source[i] >= 0:
                    given = &self.messages[self.edge[self.source[i]]]
                else:
                    given = &self.factor[logs, self.status[-1 - self.source[i]], 0]
                if logs:
                    for j in range(size):
                        table[j] += given[index[j]]
                elif self.source[i] >= 0 and self.rest[self.source[i]] == size:  # the same axes
                    for j in range(size):
                        table[j] *= given[j]
                else:
                    for j in range(size):
                        table[j] *= given[index[j]]
            sums = &self.sums[self.edge[c]]
            if logs:
                _exponentiate(table, states, rest, message)
            for j in range(rest):
                sums[j] = table[j]
            for k in range(1, states):
                for j in range(rest):
                    sums[j] += table[k * rest + j]
            possible = False
            for j in range(rest):
                message[j] = message[j] + log(sums[j]) if logs else sums[j]
                possible |= sums[j] > (0 if logs else SAFE_TOTAL)
            if not possible:
                self.zero_at = c
                return -INFINITY
        return scale + (message[0] if logs else log(message[0]))

    cdef void _down(
        self, Py_ssize_t first, Py_ssize_t end, double[:, :, ::1] weight, double[:, ::1] counts,
        double[:, ::1] triplets, bint trios,
    ) noexcept nogil:
        """Posteriors. For a child of unknown status, `weight[., 0]` gets its symptomatic part,
        and for everyone `weight[., 1]` gets the whole."""
        cdef Py_ssize_t c, i, j, k, size, rest, child, states = self.states
        cdef Py_ssize_t cells = self.triple.shape[0]
        cdef double total
        cdef double* table
        cdef double* message
        cdef double* out
        cdef const int32_t* index
        self.messages[self.edge[end - 1]] = 1
        for c in range(end - 1, first - 1, -1):
            size, table = self.size[c], &self.tables[self.start[c]]
            rest, message = self.rest[c], &self.messages[self.edge[c]]
            if trios and self.trio[c] >= 0:
                out = &weight[self.person[c], 0, 0]
                if states == 3:
                    self._trio_down(c, 3, out)
                elif states == 4:
                    self._trio_down(c, 4, out)
                else:
                    self._trio_down(c, states, out)
                continue
            out = &self.sums[self.edge[c]]
            for j in range(rest):
                message[j] /= out[j] + TINY
            for k in range(states):
                total = 0
                for j in range(rest):
                    table[k * rest + j] *= message[j]
                    total += table[k * rest + j]
                weight[self.person[c], 1, k] = total
            for i in range(self.input_bounds[c], self.input_bounds[c + 1]):
                index, child = &self.maps[self.map_start[i]], -1 - self.source[i]
                if child < 0:
                    out = &self.messages[self.edge[self.source[i]]]
                    if self.rest[self.source[i]] == size:  # the same axes
                        memcpy(out, table, size * sizeof(double))
                        continue
                    for j in range(self.rest[self.source[i]]):
                        out[j] = 0
                elif self.status[child] and triplets is None:
                    out = &counts[self.status[child], 0]
                else:
                    out = &self.triple[0]
                    self.triple[:] = 0
                for j in range(size):
                    out[index[j]] += table[j]
                if out != &self.triple[0]:
                    continue
                for j in range(cells):
                    counts[self.status[child], j] += out[j]
                    if triplets is not None:
                        triplets[child, j] = out[j]
                if self.status[child] == 0:
                    for k in range(states):
                        total = 0
                        for j in range(k * states * states, (k + 1) * states * states):
                            total += out[j] * _share(self.factor, j)
                        weight[child, 0, k] = total

    cdef void _split(self, double[:, :, ::1] weight, double[:, ::1] founders) noexcept nogil:
        """Divide each person's posterior between symptoms and none, and sum the founders'."""
        cdef Py_ssize_t states = self.states, i, k
        cdef double* symptoms
        cdef double* none
        for i in range(weight.shape[0]):
            symptoms, none = &weight[i, 0, 0], &weight[i, 1, 0]
            if self.status[i] == 2:
                for k in range(states):
                    symptoms[k], none[k] = none[k], 0
            elif self.status[i] == 0:
                for k in range(states):
                    if self.founder[i]:
                        symptoms[k] = none[k] * _share(self.prior, k)
                    none[k] = max(none[k] - symptoms[k], 0.0)
            if self.founder[i]:
                for k in range(states):
                    founders[0, k] += symptoms[k]
                    founders[1, k] += none[k]

    def run(self, const double[:, ::1] founder_terms, const double[:, :, :, ::1] child_terms,
            const double[:, ::1] log_density, double[:, ::1] triplets=None,
            double[::1] by_tree=None):
        """One E-step. The terms have a row for symptoms and a row for none.

        Returns the log-likelihood; each person's posterior [person, row, class]; and the
        expected counts of founders and of children, shaped as their terms. If a likelihood is
        0, returns the clique where that shows. Fills `triplets`, if given, for each child, and
        `by_tree` with each tree's log-likelihood.
        """
        cdef Py_ssize_t states = self.states, cells = self.triple.shape[0], t, j, status
        weights = np.zeros((self.status.shape[0], 2, states))
        founder_counts, child_counts = np.zeros((2, states)), np.zeros((3, cells))
        cdef double[:, :, ::1] weight = weights
        cdef double[:, ::1] founders = founder_counts, counts = child_counts
        cdef double loglik = 0, part = 0, unknown
        cdef bint trios
        self.log_density = log_density
        with nogil:
            _by_status(&founder_terms[0, 0], self.prior)
            _by_status(&child_terms[0, 0, 0, 0], self.factor)
            for j in range(cells):
                t = _other_order(j, states)
                for status in range(3):
                    self.trio_factor[0, status, j] = self.factor[0, status, j]
                    self.trio_factor[1, status, t] = self.factor[0, status, j]
                    self.trio_counts[0, status, j] = self.trio_counts[1, status, j] = 0
            for t in range(self.trees.shape[0] - 1):
                trios = triplets is None
                part = self._up(self.trees[t], self.trees[t + 1], False, trios)
                if part == -INFINITY:
                    trios = False
                    _take_logs(self.prior)
                    _take_logs(self.factor)
                    part = self._up(self.trees[t], self.trees[t + 1], True, trios)
                if part == -INFINITY:
                    break
                loglik += part
                if by_tree is not None:
                    by_tree[t] = part
                self._down(self.trees[t], self.trees[t + 1], weight, counts, triplets, trios)
            self._split(weight, founders)
            for j in range(cells):
                t = _other_order(j, states)
                for status in range(3):
                    counts[status, j] += self.factor[0, status, j] * (
                        self.trio_counts[0, status, j] + self.trio_counts[1, status, t]
                    )
                unknown = counts[0, j]
                counts[0, j] = counts[2, j] + unknown * _share(self.factor, j)
                counts[1, j] += unknown * (1 - _share(self.factor, j))
        if part == -INFINITY:
            return self.zero_at
        return loglik, weights, founder_counts, child_counts[:2].reshape(2, states, states, states)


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


cdef void _by_status(const double* terms, double[:, :, ::1] out) noexcept nogil:
    cdef Py_ssize_t cells = out.shape[2], j
    for j in range(cells):
        out[0, 0, j] = terms[j] + terms[cells + j]
        out[0, 1, j] = terms[cells + j]
        out[0, 2, j] = terms[j]
    out[1, 0, 0] = NAN  # the logs are taken only if a tree needs them


cdef void _take_logs(double[:, :, ::1] terms) noexcept nogil:
    cdef Py_ssize_t j, status
    if isnan(terms[1, 0, 0]):
        for status in range(3):
            for j in range(terms.shape[2]):
                terms[1, status, j] = log(terms[0, status, j])


cdef inline double _share(double[:, :, ::1] terms, Py_ssize_t j) noexcept nogil:
    """The symptomatic share of a term for unknown status."""
    return terms[0, 2, j] / terms[0, 0, j] if terms[0, 0, j] > 0 else 0
