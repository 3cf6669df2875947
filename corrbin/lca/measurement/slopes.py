"""The slopes by which covariates shift the normal measurements' means, alike in every class.

With u = (1, the covariates), the residuals r of person i in class k, the weights w, and P the
inverse covariance of the values that the person has (0 for the others), the expected
log-likelihood is quadratic in the means and slopes. For the coefficient of u[a] in measurement j,

    gradient[a, j] = sum w u[a] (P r)[j],     information[a, j; b, m] = sum w u[a] u[b] P[j, m].

So one Newton step, which is generalised least squares, maximises it for given covariances.
"""

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import DataError

_RIDGE = 1e-12  # of the information's diagonal; it holds an empty class's mean still
_COLLINEAR = 1e-7  # the least singular value of standardised covariates, per person


class Slopes:
    """The measured people's covariates, for the measurements `y`.

    `rows` sorts the people by their pattern of missing values, and `bounds` says where each
    pattern starts. `z` holds every covariate, and `uses[j]` the columns of measurement j.
    """

    def __init__(self, y: Floats, frames: list[pd.DataFrame], rows: Ints, bounds: Ints) -> None:
        columns = {name: frame[name].to_numpy(float) for frame in frames for name in frame}
        self.names, self.z = list(columns), np.nan_to_num(np.column_stack(list(columns.values())))
        self.uses = [np.array([self.names.index(n) for n in frame], np.int64) for frame in frames]
        self.covariate = np.concatenate(self.uses)
        self.measurement = np.repeat(np.arange(len(frames)), list(map(len, self.uses)))
        self.y, self.seen, self.rows, self.bounds = y, ~np.isnan(y), rows, bounds
        anything = self.z[self.seen.any(axis=1)]
        self.centre = anything.sum(axis=0) / max(len(anything), 1)

    def matrix(self, beta: list[Floats]) -> Floats:
        """The slopes [covariate, measurement], with 0 where a covariate is not used."""
        full = np.zeros((len(self.names), len(self.uses)))
        full[self.covariate, self.measurement] = np.concatenate(beta)
        return full

    def split(self, flat: Floats) -> list[Floats]:
        """All the slopes in a row, as a vector for each measurement."""
        return np.split(flat, np.cumsum(list(map(len, self.uses)))[:-1])

    def used_by(self, j: int) -> Floats:
        """Measurement j's covariates, in the people who have a value of it."""
        return self.z[np.ix_(self.seen[:, j], self.uses[j])]

    def average_shift(self, beta: list[Floats]) -> Floats:
        """What the covariates add to each measurement, on average."""
        totals = ((self.z @ self.matrix(beta)) * self.seen).sum(axis=0)
        shift: Floats = totals / self.seen.sum(axis=0).clip(1)
        return shift

    def pooled(self) -> list[Floats]:
        """Each measurement's least-squares slopes, without regard to classes."""
        beta = []
        for j, used in enumerate(self.uses):
            z, y = self.used_by(j), self.y[self.seen[:, j], j]
            if not len(y):
                beta.append(np.zeros(len(used)))
                continue
            spread = np.where(z.std(axis=0) > 0, z.std(axis=0), 1)
            z = (z - z.mean(axis=0)) / spread
            beta.append(np.linalg.lstsq(z, y - y.mean(), rcond=None)[0] / spread)
        return beta

    def check_informative(self, measurements: list[str]) -> None:
        """Refuse covariates whose slopes cannot be told apart."""
        for j, used in enumerate(self.uses):
            z = self.used_by(j)
            z = (z - z.mean(axis=0)) / np.where(np.ptp(z, axis=0) > 0, z.std(axis=0), np.inf)
            for count in range(1, len(used) + 1):
                if np.linalg.matrix_rank(z[:, :count], _COLLINEAR * np.sqrt(len(z))) < count:
                    before = listing([self.names[i] for i in used[: count - 1]])
                    fault = f"follows from {before}" if z[:, count - 1].any() else "does not vary"
                    raise DataError(
                        f"among the people with a value of {measurements[j]}, the covariate "
                        f"{self.names[used[count - 1]]} {fault}: leave it out"
                    )

    def derivatives(
        self, weight: Floats, mu: Floats, sigma: Floats, beta: list[Floats]
    ) -> tuple[Floats, Floats]:
        """Each class's gradient [class, u, measurement] and information, with centred covariates.

        `weight` has a row for each measured person.
        """
        rows, starts = self.rows, self.bounds[:-1]
        u = np.column_stack([np.ones(len(rows)), self.z[rows] - self.centre])
        adjusted = (self.y - self.z @ self.matrix(beta))[rows]
        precision = _precisions(sigma, self.seen[rows[starts]])
        K, d = mu.shape
        gradient = np.zeros((K, u.shape[1], d))
        information = np.zeros((K, u.shape[1], d, u.shape[1], d))
        for k in range(K):
            weighted, residual = u * weight[rows, k, None], np.nan_to_num(adjusted - mu[k])
            for g, (first, end) in enumerate(zip(starts, self.bounds[1:], strict=True)):
                own = weighted[first:end].T
                gradient[k] += own @ residual[first:end] @ precision[g, k]
                information[k] += (own @ u[first:end])[:, None, :, None] * precision[g, k][:, None]
        return gradient, information

    def maximise(
        self, weight: Floats, mu: Floats, sigma: Floats, beta: list[Floats]
    ) -> tuple[Floats, list[Floats]]:
        """The likeliest means and slopes, for these covariances."""
        gradient, information = self.derivatives(weight, mu, sigma, beta)
        K, d = mu.shape
        a = np.append(np.zeros(d, np.int64), self.covariate + 1)
        j = np.append(np.arange(d), self.measurement)
        size = K * d + len(self.covariate)
        total, matrix = np.zeros(size), np.zeros((size, size))
        for k in range(K):
            places = np.r_[k * d : (k + 1) * d, K * d : size]
            total[places] += gradient[k, a, j]
            matrix[places[:, None], places] += information[k, a[:, None], j[:, None], a, j]
        scale = 1 / np.sqrt(matrix.diagonal().clip(1e-200))
        scaled = matrix * scale * scale[:, None] + _RIDGE * np.eye(size)
        step = scale * np.linalg.solve(scaled, scale * total)
        change = self.split(step[K * d :])
        moved = mu + step[: K * d].reshape(K, d) - self.centre @ self.matrix(change)
        return moved, [old + more for old, more in zip(beta, change, strict=True)]

    def gradient(self, weight: Floats, mu: Floats, sigma: Floats, beta: list[Floats]) -> Floats:
        """The derivatives in all the slopes, with `mu` held."""
        total = self.derivatives(weight, mu, sigma, beta)[0].sum(axis=0)
        uncentred: Floats = total[1:] + np.outer(self.centre, total[0])
        return uncentred[self.covariate, self.measurement]


def _precisions(sigma: Floats, seen: Bools) -> Floats:
    """P [pattern, class, measurement, measurement]."""
    both = (seen[:, :, None] & seen[:, None, :])[:, None]
    spread = np.sqrt(sigma.diagonal(0, 1, 2))
    units = spread[:, :, None] * spread[:, None, :]
    correlation = np.where(both, sigma / units, np.eye(seen.shape[1]))
    precision: Floats = np.linalg.inv(correlation) * both / units
    return precision
