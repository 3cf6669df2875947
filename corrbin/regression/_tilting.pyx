"""The likelihood and EM of the semiparametric GLM.

The parameters are the coefficients beta followed by phi = log f0, for y = 0..N. With u = y / N, a
covariate pattern x has q(y) = exp(phi[y] + theta u) / Z, where theta makes the mean of u equal to
mu, the inverse link of x'beta + offset. Adding a straight line to phi changes nothing.

A row with the weight w has the probability P = sum of h(y) q(y), where h is hypergeometric, and the
posterior h q / P. The E-step sums the posteriors, times w, into the counts c(y), and over a
pattern's rows gives n = sum of w (`members`) and T = sum of w E(u) (`total_u`). The M-step
maximises

    Q = sum over y of c(y) phi[y] + sum over patterns of (theta T - n log Z).

For one pattern let d = u - mu, b = q d, v = sum of q d^2 and rho = (T - n mu) / v. Then
dtheta/dmu = 1 / v and dtheta/dphi = -b / v. Q and the log-likelihood share the gradient, which is

    rho mu' x in beta,   c - (n q + rho b) in phi,   summed over patterns but for c.

The Hessian of the log-likelihood needs C, the sum of w times the posterior covariance of y's
indicators, with s = C d (`spread`) and tau = d'C d. For the Hessian of Q all three are 0. With
k = (tau - rho sum of q d^3) / v^2 (`curve`) and m = (rho b d - s + (k v + n) b / 2) / v (`mixed`):

    beta, beta:   ((k - n / v) mu'^2 + rho mu'') x x'
    phi, beta:    ((s - rho (b d - v q)) / v - k b) mu' x'
    phi, phi:     C - diag(n q + rho b) + n q q' + m b' + b m'
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin._widths import wide
from corrbin.regression._links cimport invert
from corrbin.regression._outer cimport OuterSum
from corrbin.regression._tilt cimport Baseline, Tilted, baseline_of, tilt_to


cdef enum:
    # With fewer patterns a Hessian costs little beside the rest, and every pass computes one.
    MANY_PATTERNS = 200
    BOUNDED_LINKS = 4  # the first links, whose inverses only approach 0 and 1

# A mean nearer to 1 or 0 cannot be tilted to. Where all members or none respond, the likelihood
# is the same there as here.
cdef double HIGHEST = 1 - 1e-14, LOWEST = 1e-100
# With many patterns, the Hessian is kept within an M-step while each step in the log baseline is
# short and the gain falls by this factor; and for the next M-step if all the steps together are.
cdef double SHORT_STEP = 0.3, QUICK_FALL = 100, SHORT_WAY = 0.1
# An M-step is solved when a step promises less than SOLVED, or than rounding leaves of Q. If no
# step gains, a promise of up to UNSEEN_GAIN is put down to rounding too.
cdef double SOLVED = 1e-8, ROUNDING = 1e-13, UNSEEN_GAIN = 1e-5


cdef enum Pass:
    START  # an E-step from the untilted baseline
    EXPECT  # an E-step, and the derivatives of the expected complete-data likelihood
    UPDATE  # the same, but the Hessian is left as it was
    OBSERVE  # an E-step, and the derivatives of the observed likelihood
    MAXIMISE  # the expected complete-data likelihood and its derivatives, for the last E-step
    SLOPE  # the same, but the Hessian is left as it was


def tilt(const double[::1] phi, const double[::1] mu):
    """The theta for each mean, and its distribution. Both are NaN where there is none."""
    results = np.zeros(mu.shape[0]), np.empty((mu.shape[0], phi.shape[0]))
    cdef double[::1] theta = results[0]
    cdef double[:, ::1] q = results[1]
    cdef double[::1] room = np.empty(phi.shape[0])
    cdef double last = 0, nan = np.nan
    cdef Baseline baseline = baseline_of(&phi[0], phi.shape[0], &room[0])
    cdef Tilted found
    cdef Py_ssize_t i
    with nogil:
        for i in range(mu.shape[0]):
            if tilt_to(&baseline, mu[i], &last, &q[i, 0], &found):
                theta[i] = last
            else:
                theta[i] = nan
                q[i, :] = nan
    return results


cdef bint _cholesky_solve(double[:, ::1] a, double[::1] b, Py_ssize_t n) noexcept nogil:
    """Overwrite b with the solution, from a's lower triangle. False if a is not definite."""
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(n):
        for j in range(i + 1):
            total = a[i, j]
            for k in range(j):
                total -= a[i, k] * a[j, k]
            if j < i:
                a[i, j] = total * a[j, j]
            elif total > 1e-14:
                a[i, i] = 1 / sqrt(total)
            else:
                return False
        for k in range(i):
            b[i] -= a[i, k] * b[k]
        b[i] *= a[i, i]
    for i in range(n - 1, -1, -1):
        b[i] *= a[i, i]
        for k in range(i):
            b[k] -= a[i, k] * b[i]
    return True


cdef class TiltedLikelihood:
    """The likelihood of one data set, with its working space.

    Pattern j has the covariates `x[j]`, and the rows `bounds[j]` to `bounds[j + 1]`. `link` is a
    named link's number, or -1 to call `inverse`, which acts as `_thinning.inverse_link` does.
    """

    cdef const double[:, ::1] x, hyper
    cdef const double[::1] offset, weight
    cdef const int32_t[::1] cell
    cdef const int64_t[::1] bounds
    cdef int link
    cdef object inverse
    cdef Py_ssize_t p, width
    cdef double loglik, expected, longest
    cdef double moved  # how far the log baseline has gone since the Hessian was computed
    cdef double[::1] eta, theta, members, total_u, counts, gradient, scale, step, trial
    cdef double[::1] highest, lowest, f, u, q, spread, reduced_gradient
    cdef double[:, ::1] mean, hessian, reduced
    cdef int64_t[::1] free, first, stop
    # The Hessian's part in (phi, phi) is S + S' and a diagonal; `beside` has its columns for beta.
    cdef OuterSum within, beside

    def __init__(self, x, offset, bounds, hyper, cell, weight, int link, inverse):
        self.x, self.offset, self.bounds = x, offset, wide(bounds)
        self.hyper, self.cell, self.weight = hyper, cell, weight
        self.link, self.inverse = link, inverse
        patterns, self.p, self.width = len(x), x.shape[1], hyper.shape[1]
        size = self.p + self.width
        self.eta, self.theta, self.members, self.total_u = np.zeros((4, patterns))
        self.mean = np.empty((3, patterns))
        self.counts, self.f, self.q, self.spread = np.zeros((4, self.width))
        self.u = np.arange(self.width) / (self.width - 1.0)
        self.gradient, self.scale, self.step, self.trial = np.empty((4, size))
        self.reduced_gradient = np.empty(size)
        self.hessian, self.reduced = np.zeros((2, size, size))
        self.free = np.empty(size, np.int64)
        possible = hyper > 0
        self.first = possible.argmax(axis=1).astype(np.int64)
        self.stop = self.width - possible[:, ::-1].argmax(axis=1).astype(np.int64)
        bounded = 0 <= link < BOUNDED_LINKS
        none, every = np.logical_and.reduceat(possible[:, [0, -1]][cell], bounds[:patterns]).T
        self.highest = np.where(bounded & every, HIGHEST, INFINITY)
        self.lowest = np.where(bounded & none, LOWEST, -INFINITY)
        self.within, self.beside = OuterSum(self.width, self.width), OuterSum(size, self.p)

    cdef int _set_means(self, const double* beta) except -1 nogil:
        cdef Py_ssize_t j, k
        for j in range(self.x.shape[0]):
            self.eta[j] = self.offset[j]
            for k in range(self.p):
                self.eta[j] += self.x[j, k] * beta[k]
            if self.link >= 0:
                invert(self.link, self.eta[j], &self.mean[0, j], &self.mean[1, j], &self.mean[2, j])
                self.mean[0, j] = max(min(self.mean[0, j], self.highest[j]), self.lowest[j])
        if self.link < 0:
            with gil:
                self.mean = self.inverse(np.asarray(self.eta))
        return 0

    cdef int _expect(self, Py_ssize_t j, bint observe, double* tau) except -1 nogil:
        """Pattern j's E-step. If `observe`, also add the posterior covariance of its counts to
        the Hessian, and leave that covariance times d in `spread`, and d' covariance d in `tau`."""
        cdef Py_ssize_t i, y, first, stop
        cdef const double* h
        cdef double* q = &self.q[0]
        cdef double* u = &self.u[0]
        cdef double* counts = &self.counts[0]
        cdef double* left
        cdef double* post
        cdef double w, prob, centre, share, members = 0, total_u = 0
        if observe:
            self.spread[:] = 0
            tau[0] = 0
        for i in range(self.bounds[j], self.bounds[j + 1]):
            h, w = &self.hyper[self.cell[i], 0], self.weight[i]
            first, stop, prob, centre = self.first[self.cell[i]], self.stop[self.cell[i]], 0, 0
            for y in range(first, stop):
                prob += h[y] * q[y]
                centre += h[y] * q[y] * u[y]
            self.loglik += w * log(prob)
            prob = 1 / prob
            centre *= prob
            for y in range(first, stop):
                counts[y] += h[y] * q[y] * prob * w
            members += w
            total_u += w * centre
            if observe:
                left = &self.within.left[self.within.filled, 0]
                post = &self.within.right[self.within.filled, 0]
                for y in range(self.width):
                    post[y] = h[y] * q[y] * prob
                    left[y] = -0.5 * w * post[y]
                for y in range(first, stop):
                    share = w * post[y] * (u[y] - centre)
                    self.spread[y] += share
                    tau[0] += share * (u[y] - centre)
                self.within.commit()
        self.members[j], self.total_u[j] = members, total_u
        return 0

    cdef void _add_gradient(self, Py_ssize_t j, double rho, double over) noexcept nogil:
        """Add pattern j to the gradient, and to `scale`. `over` is 1 / v."""
        cdef Py_ssize_t y, p = self.p
        cdef double* q = &self.q[0]
        cdef double* u = &self.u[0]
        cdef double* gradient = &self.gradient[p]
        cdef double* scale = &self.scale[p]
        cdef double n = self.members[j], mu = self.mean[0, j], d1 = self.mean[1, j]
        for y in range(self.width):
            gradient[y] -= q[y] * (n + rho * (u[y] - mu))
            scale[y] += n * q[y]
        for y in range(p):
            self.gradient[y] += rho * d1 * self.x[j, y]
            self.scale[y] += n * over * d1 * d1 * self.x[j, y] * self.x[j, y]

    cdef int _add_hessian(
        self, Py_ssize_t j, double rho, double over, const Tilted* found, double tau
    ) except -1 nogil:
        """Add pattern j to the Hessian's outer products."""
        cdef Py_ssize_t y, p = self.p, width = self.width
        cdef double* q = &self.q[0]
        cdef double* u = &self.u[0]
        cdef double* spread = &self.spread[0]
        cdef double* left = &self.within.left[self.within.filled, 0]
        cdef double* right = &self.within.right[self.within.filled, 0]
        cdef double* cross = &self.beside.left[self.beside.filled, 0]
        cdef double n = self.members[j], mu = self.mean[0, j], d1 = self.mean[1, j]
        cdef double curve = (tau - rho * found.third) * over * over, b, shared
        cdef double half = (curve + n * over) / 2
        for y in range(width):
            b = q[y] * (u[y] - mu)
            shared = (rho * b * (u[y] - mu) - spread[y]) * over
            left[y], right[y] = shared + half * b, b
        for y in range(width):
            cross[p + y] = (rho * q[y] - left[y] + (half - curve) * right[y]) * d1
        self.within.commit()
        left = &self.within.left[self.within.filled, 0]
        right = &self.within.right[self.within.filled, 0]
        for y in range(width):
            left[y], right[y] = 0.5 * n * q[y], q[y]
        self.within.commit()
        curve = (curve - n * over) * d1 * d1 + rho * self.mean[2, j]
        for y in range(p):
            cross[y] = curve * self.x[j, y]
            self.beside.right[self.beside.filled, y] = self.x[j, y]
        return self.beside.commit()

    cdef int _gather_hessian(self, bint observed) except -1 nogil:
        """Fill the Hessian's lower triangle, while the gradient still lacks the counts."""
        cdef Py_ssize_t y, k, p = self.p
        self.within.flush()
        self.beside.flush()
        for y in range(p + self.width):
            for k in range(min(y + 1, p)):
                self.hessian[y, k] = self.beside.total[y, k]
        for y in range(self.width):
            for k in range(y + 1):
                self.hessian[p + y, p + k] = self.within.total[y, k] + self.within.total[k, y]
            self.hessian[p + y, p + y] += self.gradient[p + y] + observed * self.counts[y]
        return 0

    cdef int _sweep(self, const double* point, Pass kind) except -1 nogil:
        """One pass over the patterns. Returns 0 if the point is outside the model."""
        cdef const double* phi = point + self.p
        cdef Py_ssize_t j, y, width = self.width
        cdef Baseline baseline = baseline_of(phi, width, &self.f[0])
        cdef Tilted found
        cdef double tau = 0, over, rho
        cdef bint e_step = kind != MAXIMISE and kind != SLOPE
        cdef bint curved = kind != SLOPE and kind != UPDATE
        self._set_means(point)
        self.expected = 0
        self.gradient[:] = 0
        self.scale[:] = 0
        self.spread[:] = 0
        self.within.clear()
        self.beside.clear()
        if e_step:
            self.loglik = 0
            self.counts[:] = 0
        if kind == START:
            over = 0
            for y in range(width):
                over += self.f[y]
            for y in range(width):
                self.q[y] = self.f[y] / over
            for j in range(self.x.shape[0]):
                self._expect(j, False, &tau)
            return 1
        for j in range(self.x.shape[0]):
            if not tilt_to(&baseline, self.mean[0, j], &self.theta[j], &self.q[0], &found):
                return 0
            if e_step:
                self._expect(j, kind == OBSERVE, &tau)
            self.expected += self.theta[j] * self.total_u[j] - self.members[j] * found.log_total
            over = 1 / found.variance
            rho = (self.total_u[j] - self.members[j] * self.mean[0, j]) * over
            self._add_gradient(j, rho, over)
            if curved:
                self._add_hessian(j, rho, over, &found, tau)
        if curved:
            self._gather_hessian(kind == OBSERVE)
            self.moved = 0
        for y in range(width):
            if self.counts[y] > 0:
                self.expected += self.counts[y] * phi[y]
                self.gradient[self.p + y] += self.counts[y]
        return self.loglik > -INFINITY and fabs(self.expected) < INFINITY

    cdef double _pull(self, Py_ssize_t i, bint bent) noexcept nogil:
        """The gradient; or if `bent`, what makes Newton's step exact for a multinomial.

        There, a count c with the expectation m needs the step log(c / m), and not (c - m) / m.
        """
        cdef double ratio = self.gradient[i] / self.scale[i]
        if bent and i >= self.p and ratio > -0.9:
            return self.scale[i] * log1p(ratio)
        return self.gradient[i]

    cdef double _newton(self, bint bent) noexcept nogil:
        """Set `step`, damped if the Hessian is not definite, and return its first-order gain.

        The two commonest y are held still, since phi is free up to a straight line.
        """
        cdef Py_ssize_t p = self.p, n = 0, first = 0, second, i, k
        cdef double damping = 0, gain = 0, longest = 0
        for i in range(self.width):
            if self.counts[i] > self.counts[first]:
                first = i
        second = 0 if first else 1
        for i in range(self.width):
            if i != first and self.counts[i] > self.counts[second]:
                second = i
        for i in range(p + self.width):
            self.step[i] = 0
            if self.scale[i] > 1e-200 and i != p + first and i != p + second:
                self.free[n] = i
                self.trial[n] = 1 / sqrt(self.scale[i])
                n += 1
        while damping < 1e12:
            for i in range(n):
                self.reduced_gradient[i] = self._pull(self.free[i], bent) * self.trial[i]
                for k in range(i + 1):
                    self.reduced[i, k] = (
                        -self.hessian[self.free[i], self.free[k]] * self.trial[i] * self.trial[k]
                    )
                self.reduced[i, i] += damping
            if _cholesky_solve(self.reduced, self.reduced_gradient, n):
                break
            damping = max(4 * damping, 1e-3)
        else:
            return 0
        for i in range(n):
            k = self.free[i]
            self.step[k] = self.reduced_gradient[i] * self.trial[i]
            gain += self.step[k] * self.gradient[k]
            if k >= p:
                longest = max(longest, fabs(self.step[k]))
        self.longest = longest
        if longest > 4:
            for i in range(p + self.width):
                self.step[i] *= 4 / longest
        return gain

    cdef int _maximise(self, double[::1] point) except -1 nogil:
        """The M-step, from the derivatives of the last pass. Returns 0 if it got stuck.

        With many patterns, the Hessian is kept while the steps are short and their gains fall
        quickly. A step that leaves less than the tolerance at that rate is taken without a pass,
        and `trial` then holds the point before it.
        """
        cdef double before, length, last, tolerance, gain = INFINITY
        cdef Py_ssize_t i, steps
        cdef Pass kind
        for steps in range(200):
            last = gain
            gain, before, length = self._newton(False), self.expected, 1
            tolerance = SOLVED + ROUNDING * fabs(before)
            self.trial[:] = point
            if gain < tolerance:
                return 1
            kind = MAXIMISE
            if self.x.shape[0] >= MANY_PATTERNS:
                if steps and gain < last / QUICK_FALL and gain * gain / last < tolerance:
                    for i in range(point.shape[0]):
                        point[i] += self.step[i]
                    return 1
                if not self._newton(True) > gain / 4:
                    self._newton(False)
                if self.longest < SHORT_STEP and gain < last / QUICK_FALL:
                    kind = SLOPE
            self.moved += self.longest
            while True:
                for i in range(point.shape[0]):
                    self.trial[i] = point[i] + length * self.step[i]
                if self._sweep(&self.trial[0], kind) and self.expected >= before:
                    break
                length /= 2
                if length < 1e-10:
                    return gain < UNSEEN_GAIN
            point[:] = self.trial
        return 0

    def em(self, double[::1] point, double eps, int64_t maxit):
        """Run EM, moving `point` in place.

        Returns the log-likelihood after each step (none if the start is outside the model),
        and whether the last step gained at most `eps` with its M-step solved.
        """
        cdef double[::1] history = np.empty(min(maxit, 1024))
        cdef double before
        cdef Py_ssize_t y, steps = 0
        cdef bint valid, near, solved = False, settled = False
        with nogil:
            self._sweep(&point[0], START)
            for y in range(self.width):
                if self.counts[y] == 0:
                    point[self.p + y] = -INFINITY
            valid = self._sweep(&point[0], MAXIMISE)
            while valid and steps < maxit and not settled:
                before = self.loglik
                solved = self._maximise(point)
                near = self.x.shape[0] >= MANY_PATTERNS and self.moved < SHORT_WAY
                valid = self._sweep(&point[0], UPDATE if near else EXPECT)
                if not valid:  # the step without a pass may have crossed the link's edge
                    point[:] = self.trial
                    valid = self._sweep(&point[0], EXPECT)
                if steps == history.shape[0]:
                    with gil:
                        PyErr_CheckSignals()
                        history = np.resize(history, steps + 1024)
                history[steps] = self.loglik
                steps += 1
                settled = fabs(self.loglik - before) <= eps
        return np.array(history[:steps if valid else 0]), settled and solved

    def derivatives(self, const double[::1] point):
        """The observed log-likelihood with its gradient and Hessian; None outside the model."""
        cdef bint valid
        with nogil:
            valid = self._sweep(&point[0], OBSERVE)
        if not valid:
            return None
        lower = np.asarray(self.hessian)
        return self.loglik, np.array(self.gradient), lower + lower.T - np.diag(lower.diagonal())
