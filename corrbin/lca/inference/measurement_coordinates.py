"""The blocks of `coordinates.py` that hold the measurements' parameters.

With the expected counts n, the gradient of the log-likelihood is

    a class's mean, with the shift m of the M-step   n inverse(sigma) m
    its covariance, with the scatter S about mu      n inverse(sigma) (S - sigma) inverse(sigma) / 2
    a threshold t[s], with F = P(level <= s)         F (1 - F) (n[s] / q[s] - n[s + 1] / q[s + 1])

where q[s] is the probability of level s.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from corrbin._typing import Bools, Floats
from corrbin.lca.engine.probs import Probs
from corrbin.lca.inference.coordinates import BOUNDARY, NOBODY, Evaluation, ParameterBlock, Reported
from corrbin.lca.measurement.base import Param
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.measurement.cumulative import level_probabilities, to_coefficients, to_thresholds
from corrbin.lca.measurement.normal import NormalMeasurements
from corrbin.lca.measurement.ordinal import OrdinalMeasurements
from corrbin.lca.measurement.slopes import Slopes


class NormalBlock(ParameterBlock):
    """The normal measurements' means, then their covariance matrices, then any slopes."""

    def __init__(self, point: Evaluation, data: NormalMeasurements, form: str) -> None:
        self.data, sigma = data, point.param["sigma"]
        K, d = point.param["mu"].shape
        self.shape, least = (K, d), data.least_variances()
        if form == "indep":
            stuck = sigma.diagonal(0, 1, 2) <= least
        else:
            lowest = np.linalg.eigvalsh(sigma / np.sqrt(np.outer(least, least)))[:, :1]
            stuck = np.repeat(lowest <= 1, d, axis=1)
        self.size = len(self.flatten({}, point.param))
        roots = np.linalg.cholesky(sigma)
        self.directions, self.rows, self.shown = [], [], list(range(K * d))
        for k, j in np.ndindex(K, d):
            note = BOUNDARY if stuck[k, j] else ""
            self.rows.append(Reported(f"mu[{k + 1}, {data.names[j]}]", note=note))
            if not note:
                self._add(k, roots[k, :, j], 0)
        for k in range(K):
            for j, m in combinations_with_replacement(range(d), 2):
                if form == "indep" and j != m:
                    continue
                name = f"sigma[{k + 1}, {data.names[j]}, {data.names[m]}]"
                note = BOUNDARY if stuck[k, j] else ""
                self.rows.append(Reported(name, 0 if j == m else -np.inf, note=note))
                self.shown.append(K * d + (k * d + j) * d + m)
                if not note and form != "equal" and (k == 0 or form != "diff"):
                    change = np.outer(roots[k, :, j], roots[k, :, m])
                    self._add(slice(None) if form == "diff" else k, 0, (change + change.T) / 2)
            if form == "equal" and not stuck[k, 0]:
                common = np.full((d, d), 1 / d)
                for projection in [common, np.eye(d) - common][: min(d, 2)]:
                    self._add(k, 0, projection @ sigma[k])
        if data.slopes is not None:
            self._add_slopes(data.slopes, np.sqrt(sigma.diagonal(0, 1, 2).min(axis=0)), stuck)

    def _add_slopes(self, slopes: Slopes, spreads: Floats, stuck: Bools) -> None:
        """A slope turns about its covariate's mean. Then come the means over the covariates."""
        K, d = self.shape
        first, names = K * d * (1 + d), self.data.names
        for i, (j, at) in enumerate(zip(slopes.measurement, slopes.covariate, strict=True)):
            note = BOUNDARY if stuck[:, j].any() else ""
            self.rows.append(Reported(f"slope[{names[j]}, {slopes.names[at]}]", note=note))
            self.shown.append(first + i)
            if not note:
                column, direction = slopes.z[slopes.seen[:, j], at], np.zeros(self.size)
                direction[j : K * d : d], direction[first + i] = -column.mean(), 1
                self.directions.append(direction * spreads[j] / column.std())
        for k, j in np.ndindex(K, d):
            note = BOUNDARY if stuck[k, j] else ""
            self.rows.append(Reported(f"mean[{k + 1}, {names[j]}]", note=note))

    def _add(self, classes: int | slice, mean: Floats | float, covariance: Floats | float) -> None:
        mu, sigma = np.zeros(self.shape), np.zeros((*self.shape, self.shape[1]))
        mu[classes], sigma[classes] = mean, covariance
        direction = self.flatten({}, {"mu": mu, "sigma": sigma})
        self.directions.append(np.pad(direction, (0, self.size - len(direction))))

    def flatten(self, probs: Probs, param: Param) -> Floats:
        return np.concatenate([param["mu"].ravel(), param["sigma"].ravel(), *param.get("beta", ())])

    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        K, d = self.shape
        mu, sigma, beta = np.split(values, [K * d, K * d * (1 + d)])
        slopes = {} if self.data.slopes is None else {"beta": self.data.slopes.split(beta)}
        return probs, {**param, "mu": mu.reshape(K, d), "sigma": sigma.reshape(K, d, d), **slopes}

    def gradient(self, point: Evaluation) -> Floats:
        total, shift, scatter = self.data.moments(point.weight[:, 0, :-1], point.param)
        sigma, shift = point.param["sigma"], shift[:, :, None]
        inverse, total = np.linalg.inv(sigma), total[:, None, None]
        excess = scatter + shift * shift.swapaxes(1, 2) - sigma
        by_part = {"mu": total * inverse @ shift, "sigma": total / 2 * inverse @ excess @ inverse}
        if (slopes := self.data.slopes) is not None:
            weight, param = point.weight[self.data.measured, 0, :-1], point.param
            by_part["beta"] = [slopes.gradient(weight, param["mu"], sigma, param["beta"])]
        return self.flatten({}, by_part)

    def report(self, values: Floats) -> Floats:
        if self.data.slopes is None:
            return values[self.shown]
        return np.append(values[self.shown], self.data.profiles(self.put(values, {}, {})[1])[0])


class OrdinalBlock(ParameterBlock):
    """The ordinal measurements' matrices [class, thresholds and then slopes], side by side."""

    def __init__(
        self, point: Evaluation, data: OrdinalMeasurements, form: str, measures: list[Measure]
    ) -> None:
        self.data, self.measures, alpha = data, measures, point.param["alpha"]
        self.K = len(alpha[0])
        self.cuts = [a.shape[1] - z.shape[1] for a, z in zip(alpha, data.z, strict=True)]
        self.bounds = np.cumsum([0, *(a.shape[1] for a in alpha)])
        self.directions, self.rows = [], []
        matrices = self._matrices(self.flatten(point.probs, point.param))
        counts = {j: n.sum(axis=1) for j, n, _ in data.counts(point.weight[:, 0, :-1], point.param)}
        for j, matrix in enumerate(matrices):
            used = counts[j] >= NOBODY
            # A class whose members all have one level has reached the end of its range.
            free = used.sum(axis=1) > 1
            if form == "const":
                pooled = counts[j].sum(axis=0) >= NOBODY
                levels = np.flatnonzero(pooled).tolist()
                ends = levels[:1] + levels[-1:]
                free |= used.any(axis=1) & ~used[:, ends].any(axis=1)
                used = np.outer(free, pooled)
            for change in self._changes(j, matrix, used, np.flatnonzero(free).tolist(), form):
                direction = np.zeros((self.K, self.bounds[-1]))
                direction[:, self.bounds[j] : self.bounds[j + 1]] = change
                self.directions.append(direction.ravel())
            self.rows += self._rows(measures[j], used & free[:, None])

    def _changes(
        self, j: int, matrix: Floats, used: Bools, free: list[int], form: str
    ) -> Iterator[Floats]:
        """Move each step between used levels, with all the later thresholds; then each slope."""
        cuts, z = self.cuts[j], self.data.z[j][self.data.measured[self.data.seen[j]]]
        together = [free] if form == "const" and free else [[k] for k in free]
        for classes in together:
            k = classes[0]
            levels = np.flatnonzero(used[k])
            inner = np.zeros(matrix.shape[1])
            inner[levels[0] : levels[-1]] = 1
            change: Floats
            for i, level in enumerate(levels[:-1]):
                change = np.zeros(matrix.shape)
                gap = matrix[k, level] - matrix[k, level - 1] if i else 1
                change[classes, level : levels[-1]] = min(gap, 1)
                yield change
            for other in classes[1:]:
                change = np.zeros(matrix.shape)
                change[other] = inner
                yield change
            for i, column in enumerate(z.T):
                change = np.zeros(matrix.shape)
                change[classes] = -column.mean() * inner
                change[classes, cuts + i] = 1
                yield change / (column.std() or 1)

    def _rows(self, measure: Measure, inside: Bools) -> Iterator[Reported]:
        for k, levels in enumerate(inside):
            stem, note = f"{k + 1}, {measure.name}", "" if levels.any() else BOUNDARY
            yield Reported(f"mean[{stem}]", 1, len(levels), note)
            for level in measure.levels:
                name = f"prob[{stem}, {measure.level_name(level)}]"
                yield Reported(name, 0, 1, "" if levels[level - 1] else BOUNDARY)
            for covariate in measure.slopes:
                yield Reported(f"slope[{stem}, {covariate}]", note=note)

    def _matrices(self, values: Floats) -> list[Floats]:
        return np.split(values.reshape(self.K, self.bounds[-1]), self.bounds[1:-1], axis=1)

    def _alpha(self, values: Floats) -> list[Floats]:
        return [
            np.hstack([to_coefficients(matrix[:, :cuts]), matrix[:, cuts:]])
            for matrix, cuts in zip(self._matrices(values), self.cuts, strict=True)
        ]

    def flatten(self, probs: Probs, param: Param) -> Floats:
        matrices = [
            np.hstack([to_thresholds(alpha[:, :cuts]), alpha[:, cuts:]])
            for alpha, cuts in zip(param["alpha"], self.cuts, strict=True)
        ]
        return np.hstack(matrices).ravel()

    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        return probs, {**param, "alpha": self._alpha(values)}

    def gradient(self, point: Evaluation) -> Floats:
        found = self._matrices(self.flatten(point.probs, point.param))
        for j, counts, z in self.data.counts(point.weight[:, 0, :-1], point.param):
            thresholds, slopes = np.split(found[j], [self.cuts[j]], axis=1)
            eta = thresholds[:, None] + (slopes @ z.T)[:, :, None]
            ratio = counts / level_probabilities(eta).clip(1e-300)
            tail = np.exp(-np.abs(eta))
            score = tail / (1 + tail) ** 2 * (ratio[..., :-1] - ratio[..., 1:])
            found[j] = np.hstack([score.sum(axis=1), score.sum(axis=2) @ z])
        return np.hstack(found).ravel()

    def report(self, values: Floats) -> Floats:
        found = []
        for j, alpha in enumerate(self._alpha(values)):
            prob = self.data.mean_probabilities(j, alpha)
            mean = prob @ np.arange(1, prob.shape[1] + 1)
            seen = np.array(self.measures[j].levels, np.int64) - 1
            found.append(np.column_stack([mean, prob[:, seen], alpha[:, self.cuts[j] :]]).ravel())
        return np.concatenate(found)
