"""The same likelihoods and curves, written from their definitions and maximised by scipy."""

import numpy as np
from scipy import optimize, special
from scipy.interpolate import CubicSpline


def empirical(n, r, w, largest, p):
    """The dual in λ, by bisection on its derivative. `p` may be an array."""
    p = np.asarray(p, float)[..., None]
    z = r - n * p
    low, high = -1 / (largest * (1 - p)), 1 / (largest * p)
    for _ in range(70):
        middle = (low + high) / 2
        rises = (w * z / np.maximum(1 + middle * z, 1e-300)).sum(axis=-1, keepdims=True) > 0
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return -(w * np.log1p(middle * z)).sum(axis=-1)


def betabinomial(n, r, w, p):
    """The maximum over the correlation, from beta functions and the binomial."""

    def loss(log_precision):
        a, b = np.exp(log_precision) * p, np.exp(log_precision) * (1 - p)
        return -w @ (special.betaln(a + r, b + (n - r)) - special.betaln(a, b))

    grid = np.arange(-24.0, 14)
    best = min(grid, key=loss)
    found = optimize.minimize_scalar(loss, bounds=(best - 1, best + 1), options={"xatol": 1e-8})
    return max(-found.fun, w @ (r * np.log(p) + (n - r) * np.log1p(-p)))


def rates(name, doses, bmd, b, s, v, bmr, added=False):
    """A curve's rates; `v` is the plateau's share of its range. The last axis is the dose."""
    bmd, b, s, v = (np.asarray(value, float)[..., None] for value in (bmd, b, s, v))
    bmr = bmr / (1 - b) if added else bmr
    with np.errstate(divide="ignore"):
        log_t = (s * np.log(doses / bmd)).clip(max=600)
    if name == "logistic":
        rise = special.logit(b + (1 - b) * bmr) - special.logit(b)
        return special.expit(special.logit(b) + rise * doses / bmd)
    if name == "weibull":
        return b + (1 - b) * (1 - (1 - bmr) ** np.exp(log_t))
    least = np.maximum(0.3, bmr + 1e-9)
    v = least + v * (1 - least) if name == "hill" else 1
    return b + (1 - b) * v * special.expit(special.logit(bmr / v) + log_t)


class Study:
    """A study's empirical likelihood, interpolated on a fine grid of logits."""

    def __init__(self, data, doses):
        logits = np.sinh(np.linspace(-3.9, 3.9, 1501))
        self.doses, self.edge, self.splines = np.asarray(doses, float), special.expit(logits[0]), []
        for g in range(len(doses)):
            rows = data.group == g
            n, r, w = data.size[rows], data.resp[rows], data.freq[rows]
            values = empirical(n, r, w, data.size.max(), special.expit(logits))
            self.splines.append(CubicSpline(logits, values))

    def score(self, p):
        logits = special.logit(p.clip(self.edge, 1 - self.edge))
        return sum(spline(logits[..., g]) for g, spline in enumerate(self.splines))

    def best(self, name, low, high, bmr=0.05, added=False, starts=3, draws=3000):
        """The best score with a BMD from `low` to `high`: random points, then local searches."""
        bounds = np.array([np.log([low, high]), [-28, 6], np.log([1, 18]), [0, 1]])

        def score(x):
            bmd, b, s, v = np.moveaxis(x, -1, 0)
            b = special.expit(b) * (1 - bmr * added)
            return self.score(rates(name, self.doses, np.exp(bmd), b, np.exp(s), v, bmr, added))

        def loss(x):
            values = -score(x + 1e-6 * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]))
            return values[0], (values[1:5] - values[5:]) / 2e-6

        rng = np.random.default_rng(0)
        points = bounds[:, 0] + rng.uniform(-0.1, 1.1, (draws, 4)).clip(0, 1) * np.ptp(
            bounds, axis=1
        )
        points[100:, 1] = rng.normal(-2.5, 1.5, draws - 100).clip(max=6)
        # Start from the best point in each band of slopes, since the peaks differ in their slope.
        bands = np.array_split(points[points[:, 2].argsort()], starts)
        found = (
            optimize.minimize(
                loss, band[score(band).argmax()], jac=True, bounds=bounds, options={"ftol": 1e-12}
            )
            for band in bands
        )
        return max(-each.fun for each in found)
