"""The approximate E-step, by loopy belief propagation between people and their matings.

A mating holds a father f, a mother m and all their children, so that full siblings make no loop.
Person i has the terms u[i] of their own, the belief b[i] = u[i] x the messages of their matings,
and tells each mating n[i] = b[i] / that mating's message. With F the terms of `_terms.pyx`,

    s[j](a, b) = sum over c of F(c | a, b) n[j](c)             for each child j,
    J(a, b) = n[f](a) n[m](b) prod over j of s[j](a, b),

and the mating's new message to anyone is their margin of J, over what they told it. The matings
are visited from the youngest to the oldest and back, until no belief moves. The log-likelihood is
Bethe's (Yedidia, Freeman and Weiss 2005), which is exact without loops:

    sum over matings of log sum J  +  sum over people of log sum b
        -  sum over each mating's members of log sum (n x message).
"""

from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport int64_t

cimport cython

from corrbin.lca._sums cimport dot

import numpy as np

from corrbin._widths import wide

cdef enum:
    MOST_STATES = 32  # above the limit on classes
    UNDAMPED_SWEEPS = 20  # after these, half steps calm an oscillation

cdef double TINY = 1e-300  # added to a divisor that is 0 only if the dividend is
cdef double NEGLIGIBLE = 1e-200
cdef double REVIVED = 1e-30  # what a message of 0 restarts from, in case it is 0 no longer


@cython.final
cdef class Propagation:
    """The messages of some people's matings, from which each E-step starts where the last ended.

    Mating g has the members `member[bounds[g]:bounds[g + 1]]`: the father, the mother, and then
    the children. The oldest matings come first.
    """

    cdef const int64_t[::1] bounds, member, status
    cdef Py_ssize_t states
    cdef double[:, ::1] message, belief, told, sums
    cdef double[::1] joint

    def __init__(self, bounds, member, status, Py_ssize_t states):
        if states > MOST_STATES:
            raise ValueError("too many states")
        self.bounds, self.member, self.status = wide(bounds), wide(member), wide(status)
        self.states = states
        most = np.diff(bounds).max(initial=1)
        self.message = np.full((len(member), states), 1.0 / states)
        self.belief = np.empty((len(status), states))
        self.told, self.sums = np.empty((most, states)), np.empty((most, states * states))
        self.joint = np.empty(states * states)

    cdef void _believe(self, const double[:, ::1] own, double[::1] loglik) noexcept nogil:
        """Form the beliefs afresh, and put the log of each one's total in `loglik`."""
        cdef Py_ssize_t states = self.states, i, e, k
        for i in range(own.shape[0]):
            for k in range(states):
                self.belief[i, k] = own[i, k]
            loglik[i] = log(_normalise(&self.belief[i, 0], states))
        for e in range(self.member.shape[0]):
            i = self.member[e]
            for k in range(states):
                self.belief[i, k] *= self.message[e, k]
            loglik[i] += log(_normalise(&self.belief[i, 0], states))

    cdef double _gather(self, Py_ssize_t g, const double[:, ::1] factor) noexcept nogil:
        """Fill `told`, `sums` and the normalised `joint` of a mating. Returns log sum J."""
        cdef Py_ssize_t states = self.states, pairs = states * states, first = self.bounds[g]
        cdef Py_ssize_t e, a, j, k
        cdef double* joint = &self.joint[0]
        cdef double* told
        cdef double* sums
        cdef const double* terms
        cdef double logs = 0, product = 1
        for e in range(first, self.bounds[g + 1]):
            told = &self.told[e - first, 0]
            for k in range(states):
                told[k] = self.belief[self.member[e], k] / (self.message[e, k] + TINY)
            _normalise(told, states)
        for a in range(states):
            for k in range(states):
                joint[a * states + k] = self.told[0, a] * self.told[1, k]
        for e in range(first + 2, self.bounds[g + 1]):
            told, sums = &self.told[e - first, 0], &self.sums[e - first, 0]
            terms = &factor[self.status[self.member[e]], 0]
            for j in range(pairs):
                sums[j] = told[0] * terms[j]
            for k in range(1, states):
                for j in range(pairs):
                    sums[j] += told[k] * terms[k * pairs + j]
            for j in range(pairs):
                joint[j] *= sums[j]
            if product < 1e-100:
                logs, product = logs + log(product), 1
            product *= _normalise(joint, pairs)
        return logs + log(product)

    cdef double _update(
        self, Py_ssize_t g, const double[:, ::1] factor, double damping
    ) noexcept nogil:
        """Send a mating's messages. Returns the largest change in a belief."""
        cdef Py_ssize_t states = self.states, pairs = states * states, first = self.bounds[g]
        cdef Py_ssize_t e, a, j, k, i
        cdef const double* joint = &self.joint[0]
        cdef const double* terms
        cdef double fresh[MOST_STATES]
        cdef double belief[MOST_STATES]
        cdef double ratio[MOST_STATES * MOST_STATES]
        cdef double change = 0
        self._gather(g, factor)
        for e in range(first, self.bounds[g + 1]):
            i = self.member[e]
            if e < first + 2:
                for k in range(states):
                    fresh[k] = 0
                    for a in range(states):
                        fresh[k] += joint[k * states + a if e == first else a * states + k]
                    fresh[k] /= self.told[e - first, k] + TINY
            else:
                terms = &factor[self.status[i], 0]
                for j in range(pairs):
                    ratio[j] = joint[j] / (self.sums[e - first, j] + TINY)
                for k in range(states):  # a class that is ruled out must not swamp the others
                    fresh[k] = dot(terms + k * pairs, ratio, pairs) * (self.told[e - first, k] > 0)
            _normalise(fresh, states)
            for k in range(states):
                if fresh[k] > 0:
                    fresh[k] += damping * (self.message[e, k] - fresh[k])
                self.message[e, k] = fresh[k]
                belief[k] = self.told[e - first, k] * fresh[k]
            _normalise(belief, states)
            for k in range(states):
                change = max(change, fabs(belief[k] - self.belief[i, k]))
                self.belief[i, k] = belief[k]
        return change

    def run(self, const double[:, ::1] own, const double[:, ::1] factor,
            const double[::1] share, double tolerance, Py_ssize_t most_sweeps,
            double[:, ::1] triplets=None):
        """One E-step, from the people's own terms and the children's terms [status, cell].

        `share` is the symptomatic share of each term for unknown status. Returns each person's
        part of the log-likelihood, which is not finite in an impossible family; the beliefs; the
        symptomatic part of those, for children of unknown status; the children's expected counts
        [status, cell]; and whether the beliefs settled. Fills `triplets`, if given, for each child.
        """
        cdef Py_ssize_t states = self.states, pairs = states * states, people = own.shape[0]
        cdef Py_ssize_t count = self.bounds.shape[0] - 1, sweep, g, e, i, j, k, first, at
        logliks, symptoms = np.empty(people), np.zeros((people, states))
        child_counts = np.zeros((3, pairs * states))
        cdef double[::1] loglik = logliks
        cdef double[:, ::1] symptomatic = symptoms, counts = child_counts
        cdef double change = INFINITY, damping, ratio, value, part
        with nogil:
            for e in range(self.member.shape[0]):
                for k in range(states):
                    self.message[e, k] = max(self.message[e, k], REVIVED)
            self._believe(own, loglik)
            for sweep in range(most_sweeps):
                change, damping = 0, 0.5 * (sweep >= UNDAMPED_SWEEPS)
                for g in range(count):
                    at = g if sweep % 2 else count - 1 - g
                    change = max(change, self._update(at, factor, damping))
                if change < tolerance and sweep:
                    break
            self._believe(own, loglik)
            for g in range(count):
                first, part = self.bounds[g], self._gather(g, factor)
                for e in range(first, self.bounds[g + 1]):
                    i = self.member[e]
                    part -= log(dot(&self.told[e - first, 0], &self.message[e, 0], states))
                    for j in range(pairs if e >= first + 2 else 0):
                        ratio = self.joint[j] / (self.sums[e - first, j] + TINY)
                        for k in range(states):
                            at = k * pairs + j
                            value = factor[self.status[i], at] * self.told[e - first, k] * ratio
                            counts[self.status[i], at] += value
                            symptomatic[i, k] += value * share[at]
                            if triplets is not None:
                                triplets[i, at] = value
                loglik[self.member[first]] += part
        return logliks, np.array(self.belief), symptoms, child_counts, change < tolerance


cdef inline double _normalise(double* values, Py_ssize_t n) noexcept nogil:
    """Scale the values to a sum of 1, unless they are all 0. Returns their sum."""
    cdef Py_ssize_t k
    cdef double total = 0, scale
    for k in range(n):
        total += values[k]
    scale = 1 / total if total > TINY else 0
    for k in range(n):
        values[k] = values[k] * scale if values[k] * scale > NEGLIGIBLE else 0
    return total
