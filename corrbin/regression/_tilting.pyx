"""Exponential tilting, and the likelihood and EM of the semiparametric GLM.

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
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

from corrbin.regression._links cimport invert


cdef enum Pass:
    START  # an E-step from the untilted baseline
    EXPECT  # an E-step, and the derivatives of the expected complete-data likelihood
    OBSERVE  # an E-step, and the derivatives of the observed likelihood
    MAXIMISE  # the expected complete-data likelihood and its derivatives, for the last E-step


cdef double _weigh(const double* phi, Py_ssize_t width, double theta, double* q) noexcept nogil:
    """Fill q with the tilted distribution, and return the log of its normaliser."""
    cdef double top = -INFINITY, total = 0, unit = theta / (width - 1), scale
    cdef Py_ssize_t y
    for y in range(width):
        q[y] = phi[y] + unit * y
        top = max(top, q[y])
    for y in range(width):
        q[y] = exp(q[y] - top) if q[y] - top > -600 else 0
        total += q[y]
    scale = 1 / total
    for y in range(width):
        q[y] *= scale
    return top + log(total)


cdef bint _tilt(
    const double* phi, Py_ssize_t width, double mu, double* theta, double* q, double* log_total
) noexcept nogil:
    """Move theta until q has the mean mu: Newton's method on the logit scale, in a bracket."""
    cdef double low = -INFINITY, high = INFINITY, reach = 4 * width, at = theta[0]
    cdef double mean, rest, variance, miss, step, before = INFINITY
    cdef Py_ssize_t y, last = width - 1
    if not 0 < mu < 1:
        return False
    for _ in range(200):
        log_total[0] = _weigh(phi, width, at, q)
        mean = rest = variance = 0
        for y in range(width):
            mean += q[y] * y
            rest += q[y] * (last - y)
        miss = log(mean * (1 - mu) / (rest * mu))
        if fabs(miss) < 1e-12 or high - low < 1e-13 * fabs(at):
            theta[0] = at
            return fabs(miss) < 1e-8
        for y in range(width):
            variance += q[y] * (y - mean) * (y - mean)
        if miss > 0:
            high = at
        else:
            low = at
        step = -miss * mean * rest / variance
        if not fabs(step) < reach:
            step = -reach if miss > 0 else reach
            reach *= 2
        at += step
        if high - low < INFINITY and not (low < at < high and fabs(miss) < before / 2):
            at = (low + high) / 2  # Newton's steps can swing from side to side for ever
        before = fabs(miss)
    return False


def tilt(const double[::1] phi, const double[::1] mu):
    """The theta for each mean, and its distribution. Both are NaN where there is none."""
    results = np.zeros(mu.shape[0]), np.empty((mu.shape[0], phi.shape[0]))
    cdef double[::1] theta = results[0]
    cdef double[:, ::1] q = results[1]
    cdef double log_total, last = 0, nan = np.nan
    cdef Py_ssize_t i
    with nogil:
        for i in range(mu.shape[0]):
            if _tilt(&phi[0], phi.shape[0], mu[i], &last, &q[i, 0], &log_total):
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


cdef class Likelihood:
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
    cdef double loglik, expected
    cdef double[::1] eta, theta, members, total_u, counts, gradient, scale, step, trial
    cdef double[::1] q, d, b, mixed, spread, posterior, reduced_gradient
    cdef double[:, ::1] mean, hessian, reduced
    cdef int64_t[::1] free

    def __init__(self, x, offset, bounds, hyper, cell, weight, int link, inverse):
        self.x, self.offset, self.bounds = x, offset, bounds
        self.hyper, self.cell, self.weight = hyper, cell, weight
        self.link, self.inverse = link, inverse
        patterns, self.p, self.width = len(x), x.shape[1], hyper.shape[1]
        size = self.p + self.width
        self.eta, self.theta, self.members, self.total_u = np.zeros((4, patterns))
        self.mean = np.empty((3, patterns))
        self.counts, self.q, self.d, self.b = np.empty((4, self.width))
        self.mixed, self.spread, self.posterior = np.empty((3, self.width))
        self.gradient, self.scale, self.step, self.trial = np.empty((4, size))
        self.reduced_gradient = np.empty(size)
        self.hessian, self.reduced = np.empty((2, size, size))
        self.free = np.empty(size, np.int64)

    cdef int _set_means(self, const double* beta) except -1 nogil:
        cdef Py_ssize_t j, k
        for j in range(self.x.shape[0]):
            self.eta[j] = self.offset[j]
            for k in range(self.p):
                self.eta[j] += self.x[j, k] * beta[k]
            if self.link >= 0:
                invert(self.link, self.eta[j], &self.mean[0, j], &self.mean[1, j], &self.mean[2, j])
        if self.link < 0 or self.x.shape[0] * self.width * self.width > 100_000:
            with gil:
                PyErr_CheckSignals()
                if self.link < 0:
                    self.mean = self.inverse(np.asarray(self.eta))
        return 0

    cdef double _expect(self, Py_ssize_t j, bint observe) noexcept nogil:
        """Pattern j's E-step. If `observe`, also add the posterior covariance of its counts to
        the Hessian, leave that covariance times d in `spread`, and return d' covariance d."""
        cdef Py_ssize_t i, y, k, p = self.p, width = self.width
        cdef double* post = &self.posterior[0]
        cdef double w, prob, centre, share, tau = 0, members = 0, total_d = 0
        for i in range(self.bounds[j], self.bounds[j + 1]):
            w, prob, centre = self.weight[i], 0, 0
            for y in range(width):
                post[y] = self.hyper[self.cell[i], y] * self.q[y]
                prob += post[y]
            self.loglik += w * log(prob)
            prob = 1 / prob
            for y in range(width):
                post[y] *= prob
                self.counts[y] += w * post[y]
                centre += post[y] * self.d[y]
            members += w
            total_d += w * centre
            if observe:
                for y in range(width):
                    share = w * post[y]
                    self.spread[y] += share * (self.d[y] - centre)
                    tau += share * (self.d[y] - centre) * (self.d[y] - centre)
                    self.hessian[p + y, p + y] += share
                    for k in range(y + 1):
                        self.hessian[p + y, p + k] -= share * post[k]
        self.members[j] = members
        self.total_u[j] = total_d + members * self.mean[0, j]
        return tau

    cdef void _differentiate(self, Py_ssize_t j, double tau) noexcept nogil:
        """Add pattern j to the gradient, and to the Hessian's lower triangle."""
        cdef Py_ssize_t y, k, p = self.p, width = self.width
        cdef double* q = &self.q[0]
        cdef double* d = &self.d[0]
        cdef double* b = &self.b[0]
        cdef double* mixed = &self.mixed[0]
        cdef double* row
        cdef double v = 0, third = 0, n = self.members[j], d1 = self.mean[1, j]
        cdef double over, rho, curve, cross, mass, b_y, mixed_y
        for y in range(width):
            b[y] = q[y] * d[y]
            v += b[y] * d[y]
            third += b[y] * d[y] * d[y]
        over = 1 / v
        rho = (self.total_u[j] - n * self.mean[0, j]) * over
        curve = (tau - rho * third) * over * over
        for y in range(width):
            mixed[y] = (rho * b[y] * d[y] - self.spread[y] + (curve * v + n) * b[y] / 2) * over
        for y in range(width):
            row, mass, b_y, mixed_y = &self.hessian[p + y, 0], n * q[y], b[y], mixed[y]
            self.gradient[p + y] -= mass + rho * b_y
            self.scale[p + y] += mass
            row[p + y] -= mass + rho * b_y
            for k in range(y + 1):
                row[p + k] += mass * q[k] + mixed_y * b[k] + b_y * mixed[k]
            cross = ((self.spread[y] - rho * (b_y * d[y] - q[y] * v)) * over - curve * b_y) * d1
            for k in range(p):
                row[k] += cross * self.x[j, k]
        curve = (curve - n * over) * d1 * d1 + rho * self.mean[2, j]
        for y in range(p):
            self.gradient[y] += rho * d1 * self.x[j, y]
            self.scale[y] += n * over * d1 * d1 * self.x[j, y] * self.x[j, y]
            for k in range(y + 1):
                self.hessian[y, k] += curve * self.x[j, y] * self.x[j, k]

    cdef int _sweep(self, const double* point, Pass kind) except -1 nogil:
        """One pass over the patterns. Returns 0 if the point is outside the model."""
        cdef const double* phi = point + self.p
        cdef Py_ssize_t j, y, width = self.width
        cdef double log_total = 0, tau = 0, unit = 1.0 / (width - 1)
        self._set_means(point)
        self.expected = 0
        self.gradient[:] = 0
        self.scale[:] = 0
        self.hessian[:, :] = 0
        if kind != MAXIMISE:
            self.loglik = 0
            self.counts[:] = 0
        for j in range(self.x.shape[0]):
            if kind == START:
                _weigh(phi, width, 0, &self.q[0])
            elif not _tilt(phi, width, self.mean[0, j], &self.theta[j], &self.q[0], &log_total):
                return 0
            for y in range(width):
                self.d[y], self.spread[y] = y * unit - self.mean[0, j], 0
            if kind != MAXIMISE:
                tau = self._expect(j, kind == OBSERVE)
            if kind != START:
                self.expected += self.theta[j] * self.total_u[j] - self.members[j] * log_total
                self._differentiate(j, tau)
        for y in range(width):
            if self.counts[y] > 0:
                self.expected += self.counts[y] * phi[y]
                self.gradient[self.p + y] += self.counts[y]
        return self.loglik > -INFINITY and fabs(self.expected) < INFINITY

    cdef double _newton(self) noexcept nogil:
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
                self.reduced_gradient[i] = self.gradient[self.free[i]] * self.trial[i]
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
        if longest > 4:
            for i in range(p + self.width):
                self.step[i] *= 4 / longest
        return gain

    cdef int _maximise(self, double[::1] point) except -1 nogil:
        """The M-step, from the derivatives of the last pass. Returns 0 if it got stuck."""
        cdef double before, length, gain
        cdef Py_ssize_t i
        for _ in range(200):
            gain, before, length = self._newton(), self.expected, 1
            if gain < 1e-8 + 1e-13 * fabs(before):
                return 1
            while True:
                for i in range(point.shape[0]):
                    self.trial[i] = point[i] + length * self.step[i]
                if self._sweep(&self.trial[0], MAXIMISE) and self.expected >= before:
                    break
                length /= 2
                if length < 1e-10:
                    return gain < 1e-5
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
        cdef bint valid, solved = False, settled = False
        with nogil:
            self._sweep(&point[0], START)
            for y in range(self.width):
                if self.counts[y] == 0:
                    point[self.p + y] = -INFINITY
            valid = self._sweep(&point[0], MAXIMISE)
            while valid and steps < maxit and not settled:
                before = self.loglik
                solved = self._maximise(point)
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
