"""The exact E-step on a junction tree. See `plan.Plan` for its layout.

Going up, each clique multiplies its inputs and sums out its person. Going down, the tables
are rescaled into posteriors. Each person's densities are scaled to a largest
value of 1, so no number exceeds 1, and whatever underflows is negligible unless the tree's total
is tiny too. Such a tree goes up again on the log scale.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef double SAFE_TOTAL = 1e-150
cdef double LOG_NEGLIGIBLE = -460  # 1e-200


cdef class Engine:
    """One data set's tree for one number of states, with its working space."""

    cdef const int64_t[::1] trees, input_bounds, source, person, size, map_start, status, row
    cdef const int32_t[::1] maps
    cdef const unsigned char[::1] founder
    cdef int64_t[::1] start, edge, rest  # a table's start; its message's start and length
    cdef Py_ssize_t states, zero_at
    cdef double[::1] tables, sums, messages, triple
    cdef double[:, :, ::1] prior, factor  # [plain or log, status, cell]
    cdef const double[:, ::1] log_density

    def __init__(self, trees, input_bounds, source, person, size, map_start, maps, status,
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

    cdef double _fill(self, Py_ssize_t c, bint logs) noexcept nogil:
        """Start a table from its person's own terms. Returns the log of their scale."""
        cdef Py_ssize_t i = self.person[c], rest = self.rest[c], k, j
        cdef double* table = &self.tables[self.start[c]]
        cdef double top = 0, value
        if self.status[i] == 2:
            top = -1e300
            for k in range(self.states - 1):
                top = max(top, self.log_density[self.row[i], k])
        for k in range(self.states):
            value = 0
            if self.status[i] == 2:
                value = self.log_density[self.row[i], k] - top if k < self.states - 1 else -INFINITY
            if not logs:
                value = 1 if value == 0 else exp(value) if value > LOG_NEGLIGIBLE else 0
            if self.founder[i] and logs:
                value += self.prior[1, self.status[i], k]
            elif self.founder[i]:
                value *= self.prior[0, self.status[i], k]
            for j in range(rest):
                table[k * rest + j] = value
        return top

    cdef double _up(self, Py_ssize_t first, Py_ssize_t end, bint logs) noexcept nogil:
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
            scale += self._fill(c, logs)
            for i in range(self.input_bounds[c], self.input_bounds[c + 1]):
                index = &self.maps[self.map_start[i]]
                if self.source[i] >= 0:
                    given = &self.messages[self.edge[self.source[i]]]
                else:
                    given = &self.factor[logs, self.status[-1 - self.source[i]], 0]
                if logs:
                    for j in range(size):
                        table[j] += given[index[j]]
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
        double[:, ::1] triplets,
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
            out = &self.sums[self.edge[c]]
            for j in range(rest):
                message[j] = message[j] / out[j] if out[j] > 1e-300 else 0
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
        cdef Py_ssize_t i, k
        for i in range(weight.shape[0]):
            for k in range(self.states):
                if self.status[i] == 2:
                    weight[i, 0, k] = weight[i, 1, k]
                elif self.status[i] == 0 and self.founder[i]:
                    weight[i, 0, k] = weight[i, 1, k] * _share(self.prior, k)
                weight[i, 1, k] = max(weight[i, 1, k] - weight[i, 0, k], 0.0)
                if self.founder[i]:
                    founders[0, k] += weight[i, 0, k]
                    founders[1, k] += weight[i, 1, k]

    def run(self, const double[:, ::1] founder_terms, const double[:, ::1] child_terms,
            const double[:, ::1] log_density, double[:, ::1] triplets=None):
        """One E-step. The terms have a row for symptoms and a row for none.

        Returns the log-likelihood; each person's posterior [person, row, class]; and the
        expected counts of founders and of children, shaped as their terms. If a likelihood is
        0, returns the clique where that shows. Fills `triplets`, if given, for each child.
        """
        cdef Py_ssize_t t, j, cells = self.triple.shape[0]
        weights = np.zeros((self.status.shape[0], 2, self.states))
        founder_counts, child_counts = np.zeros((2, self.states)), np.zeros((3, cells))
        cdef double[:, :, ::1] weight = weights
        cdef double[:, ::1] founders = founder_counts, counts = child_counts
        cdef double loglik = 0, part = 0, unknown
        self.log_density = log_density
        with nogil:
            _by_status(founder_terms, self.prior)
            _by_status(child_terms, self.factor)
            for t in range(self.trees.shape[0] - 1):
                part = self._up(self.trees[t], self.trees[t + 1], False)
                if part == -INFINITY:
                    part = self._up(self.trees[t], self.trees[t + 1], True)
                if part == -INFINITY:
                    break
                loglik += part
                self._down(self.trees[t], self.trees[t + 1], weight, counts, triplets)
            self._split(weight, founders)
            for j in range(cells):
                unknown = counts[0, j]
                counts[0, j] = counts[2, j] + unknown * _share(self.factor, j)
                counts[1, j] += unknown * (1 - _share(self.factor, j))
        if part == -INFINITY:
            return self.zero_at
        return loglik, weights, founder_counts, child_counts[:2]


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


cdef void _by_status(const double[:, ::1] terms, double[:, :, ::1] out) noexcept nogil:
    cdef Py_ssize_t j, status
    for j in range(terms.shape[1]):
        out[0, 0, j] = terms[0, j] + terms[1, j]
        out[0, 1, j] = terms[1, j]
        out[0, 2, j] = terms[0, j]
        for status in range(3):
            out[1, status, j] = log(out[0, status, j]) if out[0, status, j] > 0 else -INFINITY


cdef inline double _share(double[:, :, ::1] terms, Py_ssize_t j) noexcept nogil:
    """The symptomatic share of a term for unknown status."""
    return terms[0, 2, j] / terms[0, 0, j] if terms[0, 0, j] > 0 else 0
