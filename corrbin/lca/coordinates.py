"""The parameters as blocks of flat vectors, with the directions in which they are free to move.

Every constraint of the models is linear in the probabilities, means, covariances, thresholds and
slopes, so a block moves as `values + steps @ directions`. A direction has the length over which
its parameter's effect changes much, such as one standard deviation. A parameter on the boundary of
its range has no direction.

By Fisher's identity, the gradient of the log-likelihood is that of the expected complete one:

    a probability q with the expected count n      n / q
    a class's mean, with weight n and shift m      n inverse(sigma) m
    its covariance, with scatter S about mu        n inverse(sigma) (S - sigma) inverse(sigma) / 2
    a threshold t[s], with F = P(level <= s)       F (1 - F) (n[s] / q[s] - n[s + 1] / q[s + 1])
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from corrbin._typing import Floats
from corrbin.lca import _terms
from corrbin.lca.coding import Measure
from corrbin.lca.cumulative import level_probabilities, to_coefficients, to_thresholds
from corrbin.lca.em import Settings
from corrbin.lca.measurement import Param
from corrbin.lca.normal import NormalMeasurements
from corrbin.lca.ordinal import OrdinalMeasurements
from corrbin.lca.probs import Probs, init_p_trans

NOBODY = 0.05  # a probability with a smaller expected count is on its boundary
BOUNDARY, HELD, NO_DATA = "on the boundary", "not estimated", "applies to nobody"


@dataclass(frozen=True, eq=False, kw_only=True)
class Point:
    """Parameters, with the results of the E-step there."""

    probs: Probs
    param: Param
    weight: Floats
    founders: Floats
    children: Floats


@dataclass(frozen=True)
class Row:
    """A reported quantity: its name, its range, and any reason why it has no standard error."""

    name: str
    least: float = -np.inf
    most: float = np.inf
    note: str = ""


class Block(ABC):
    """Some of the parameters, with their `directions` and the `rows` that report them."""

    directions: list[Floats]
    rows: list[Row]

    @abstractmethod
    def flatten(self, probs: Probs, param: Param) -> Floats:
        """The block's values."""

    @abstractmethod
    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        """The parameters with these values in the block."""

    @abstractmethod
    def gradient(self, point: Point) -> Floats:
        """The derivatives of the log-likelihood in the block's values."""

    @abstractmethod
    def report(self, values: Floats) -> Floats:
        """A number for each of the rows."""


class ProbsBlock(Block):
    """The probabilities of status and class, laid out as `_terms.tally` gives them."""

    def __init__(self, point: Point, settings: Settings) -> None:
        self.settings, self.directions, self.rows, self.shown = settings, [], [], list[int]()
        K, indic = len(point.probs["p"]), settings.indic
        self.values = self.flatten(point.probs, point.param)
        self.counts = _terms.tally(point.founders, point.children, settings.corrected)[0]
        if K > 1:
            self._add([[6 + k] for k in range(K)], [f"p[{k + 1}]" for k in range(K)])
        if not settings.famdep:  # then the data say nothing about p0
            self._add([[1], [4]], ["p_aff"], indic[1])
            return
        self._add([[0], [3]], ["p0"], indic[0])
        for k in range(K):
            self._add([[6 + K + k], [6 + 2 * K + k]], [f"p0connect[{k + 1}]"], indic[1])
        self._add([[1], [4]], ["p_found"], indic[2])
        self._add([[2], [5]], ["p_child"], indic[3])
        allowed = init_p_trans(K, settings.trans_const) > 0
        place = 6 + 3 * K + np.arange(allowed.size).reshape(allowed.shape)
        for a, b in combinations_with_replacement(range(K + 1), 2):
            if len(classes := np.flatnonzero(allowed[:, a, b])) > 1:
                self._add(
                    [[place[c, a, b], place[c, b, a]] for c in classes],
                    [f"p_trans[{c + 1}, {a + 1}, {(b + 1) % (K + 1)}]" for c in classes],
                )

    def _add(self, alternatives: list[list[int]], names: list[str], free: bool = True) -> None:
        """Probabilities that sum to 1, each with its places. The first ones have names."""
        counts = np.array([self.counts[list(set(places))].sum() for places in alternatives])
        inside = counts >= NOBODY
        largest = alternatives[counts.argmax()]
        for places, moves in zip(alternatives, inside, strict=True):
            if free and moves and places is not largest:
                direction = np.zeros(len(self.values))
                length = min(self.values[places[0]], self.values[largest[0]])
                direction[places], direction[largest] = length, -length
                self.directions.append(direction)
        for i, name in enumerate(names):
            note = "" if inside[i] and inside.sum() > 1 else f"{BOUNDARY}, at {int(inside[i])}"
            note = note if inside.any() else NO_DATA
            self.rows.append(Row(name, 0, 1, note if free else HELD))
            self.shown.append(alternatives[i][0])

    def flatten(self, probs: Probs, param: Param) -> Floats:
        K = len(probs["p"])
        found = probs["p_found" if self.settings.famdep else "p_aff"]
        scalars = np.array([probs["p0"], found, probs.get("p_child", 0)])
        connect = probs.get("p0connect", np.zeros(K))
        trans = probs.get("p_trans", np.zeros((K, K + 1, K + 1))).ravel()
        return np.concatenate([scalars, 1 - scalars, probs["p"], connect, 1 - connect, trans])

    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        K = len(probs["p"])
        every = {
            "p0": values[0],
            "p_aff": values[1],
            "p_found": values[1],
            "p_child": values[2],
            "p": values[6 : 6 + K],
            "p0connect": values[6 + K : 6 + 2 * K],
            "p_trans": values[6 + 3 * K :].reshape(K, K + 1, K + 1),
        }
        return {name: every[name] for name in probs}, param

    def gradient(self, point: Point) -> Floats:
        counts = _terms.tally(point.founders, point.children, self.settings.corrected)[0]
        return counts / self.flatten(point.probs, point.param).clip(1e-300)

    def report(self, values: Floats) -> Floats:
        return values[self.shown]


class NormalBlock(Block):
    """The normal measurements' means, then their covariance matrices."""

    def __init__(self, point: Point, data: NormalMeasurements, form: str) -> None:
        self.data, sigma = data, point.param["sigma"]
        K, d = point.param["mu"].shape
        self.shape, least = (K, d), data.least_variances()
        if form == "indep":
            stuck = sigma.diagonal(0, 1, 2) <= least
        else:
            lowest = np.linalg.eigvalsh(sigma / np.sqrt(np.outer(least, least)))[:, :1]
            stuck = np.repeat(lowest <= 1, d, axis=1)
        roots = np.linalg.cholesky(sigma)
        self.directions, self.rows, self.shown = [], [], list(range(K * d))
        for k, j in np.ndindex(K, d):
            note = BOUNDARY if stuck[k, j] else ""
            self.rows.append(Row(f"mu[{k + 1}, {data.names[j]}]", note=note))
            if not note:
                self._add(k, roots[k, :, j], 0)
        for k in range(K):
            for j, m in combinations_with_replacement(range(d), 2):
                if form == "indep" and j != m:
                    continue
                name = f"sigma[{k + 1}, {data.names[j]}, {data.names[m]}]"
                note = BOUNDARY if stuck[k, j] else ""
                self.rows.append(Row(name, 0 if j == m else -np.inf, note=note))
                self.shown.append(K * d + (k * d + j) * d + m)
                if not note and form != "equal" and (k == 0 or form != "diff"):
                    change = np.outer(roots[k, :, j], roots[k, :, m])
                    self._add(slice(None) if form == "diff" else k, 0, (change + change.T) / 2)
            if form == "equal" and not stuck[k, 0]:
                common = np.full((d, d), 1 / d)
                for projection in [common, np.eye(d) - common][: min(d, 2)]:
                    self._add(k, 0, projection @ sigma[k])

    def _add(self, classes: int | slice, mean: Floats | float, covariance: Floats | float) -> None:
        mu, sigma = np.zeros(self.shape), np.zeros((*self.shape, self.shape[1]))
        mu[classes], sigma[classes] = mean, covariance
        self.directions.append(self.flatten({}, {"mu": mu, "sigma": sigma}))

    def flatten(self, probs: Probs, param: Param) -> Floats:
        return np.concatenate([param["mu"].ravel(), param["sigma"].ravel()])

    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        K, d = self.shape
        mu, sigma = values[: K * d].reshape(K, d), values[K * d :].reshape(K, d, d)
        return probs, {**param, "mu": mu, "sigma": sigma}

    def gradient(self, point: Point) -> Floats:
        total, shift, scatter = self.data.moments(point.weight[:, 0, :-1], point.param)
        sigma, shift = point.param["sigma"], shift[:, :, None]
        inverse, total = np.linalg.inv(sigma), total[:, None, None]
        excess = scatter + shift * shift.swapaxes(1, 2) - sigma
        by_part = {"mu": total * inverse @ shift, "sigma": total / 2 * inverse @ excess @ inverse}
        return self.flatten({}, by_part)

    def report(self, values: Floats) -> Floats:
        return values[self.shown]


class OrdinalBlock(Block):
    """The ordinal measurements' matrices [class, thresholds and then slopes], side by side."""

    def __init__(
        self, point: Point, data: OrdinalMeasurements, form: str, measures: list[Measure]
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
                ends = np.flatnonzero(pooled)[[0, -1]] if pooled.any() else []
                free |= used.any(axis=1) & ~used[:, ends].any(axis=1)
                used = np.outer(free, pooled)
            for change in self._changes(j, matrix, used, np.flatnonzero(free), form):
                direction = np.zeros((self.K, self.bounds[-1]))
                direction[:, self.bounds[j] : self.bounds[j + 1]] = change
                self.directions.append(direction.ravel())
            self.rows += self._rows(measures[j], used & free[:, None])

    def _changes(
        self, j: int, matrix: Floats, used: Floats, free: Floats, form: str
    ) -> Iterator[Floats]:
        """Move each step between used levels, with all the later thresholds; then each slope."""
        cuts, z = self.cuts[j], self.data.z[j][self.data.measured[self.data.seen[j]]]
        together = [free] if form == "const" and len(free) else [[k] for k in free]
        for classes in together:
            k = classes[0]
            levels = np.flatnonzero(used[k])
            inner = np.zeros(matrix.shape[1])
            inner[levels[0] : levels[-1]] = 1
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

    def _rows(self, measure: Measure, inside: Floats) -> Iterator[Row]:
        for k, levels in enumerate(inside):
            stem, note = f"{k + 1}, {measure.name}", "" if levels.any() else BOUNDARY
            yield Row(f"mean[{stem}]", 1, len(levels), note)
            for level in measure.levels:
                name = f"prob[{stem}, {measure.level_name(level)}]"
                yield Row(name, 0, 1, "" if levels[level - 1] else BOUNDARY)
            for covariate in measure.covariates:
                yield Row(f"slope[{stem}, {covariate}]", note=note)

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

    def gradient(self, point: Point) -> Floats:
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
