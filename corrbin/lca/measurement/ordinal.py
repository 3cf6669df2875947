"""Ordinal measurements, independent within a class, with or without covariates.

With the covariates z, a measurement in class k has

    logit P(level <= s) = t[k, s] + z b[k].

The form "noconst" leaves t and b free. The form "const" has t[k, s] = t[s] + shift[k], and one b.
"""

from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import as_array, check_keys
from corrbin._columns import refuse_values
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca.measurement import _levels
from corrbin.lca.measurement.base import FLOOR, Measurements, Param, draw_index
from corrbin.lca.measurement.cumulative import (
    checked_thresholds,
    count_thresholds,
    level_probabilities,
    proportional_odds,
    to_coefficients,
    to_thresholds,
)

_LOGIT_BOUND = float(np.log((1 - FLOOR) / FLOOR))


class OrdinalMeasurements(Measurements):
    """The parameter `alpha` has a matrix for each measurement, with a row for each class: R's
    coefficients for the levels, then a slope for each covariate."""

    distribution = "multinomial"

    def _prepare(self) -> None:
        self.ordinal = np.ones(len(self.names), bool)
        self.z = [frame.to_numpy(float) for frame in self.covariates]
        self.seen, self.unseen, self.level, self.top = [], [], [], []
        for j, values in enumerate(self.y.T):
            present = ~np.isnan(values)
            faulty = present & ((values != np.rint(values)) | (values < 1))
            refuse_values(self.frame.iloc[:, j], faulty, "a level counted from 1")
            limits.ORDINAL_LEVELS.check(
                values[present].max(initial=1), f"is {self.names[j]} ordinal?"
            )
            # An unseen value adds its expectation, unless its covariates are unknown too.
            unseen = np.concatenate([self.measured[~present], self.unknown])
            self.unseen.append(unseen[~np.isnan(self.z[j][unseen]).any(axis=1)])
            self.seen.append(np.flatnonzero(present))
            self.level.append(values[present].astype(np.int64) - 1)
            self.top.append(int(values[present].max(initial=1)))
        # Measurements without covariates are handled together.
        self.plain = [j for j, z in enumerate(self.z) if not z.shape[1]]
        self.regressed = [j for j, z in enumerate(self.z) if z.shape[1]]
        levels = np.nan_to_num(self.y[:, self.plain] - 1, nan=-1)
        self.plain_levels = levels.astype(np.int64, order="C")

    def check(self, param: Mapping[str, Any], K: int | None) -> Param:
        given = check_keys("param", param, ("alpha",))["alpha"]
        if not hasattr(given, "__len__") or len(given) != len(self.names):
            raise ArgumentError(
                f"alpha must hold a matrix for each of the {len(self.names)} measurements"
            )
        alpha = []
        for j, matrix in enumerate(given):
            name = f"alpha of {self.names[j]}"
            values = (
                as_array(name, matrix, 2, infinite=True)
                if np.size(matrix)
                else np.empty((len(matrix), 0))
            )
            K, cuts = K or len(values), values.shape[1] - self.z[j].shape[1]
            if len(values) != K or cuts < self.top[j] - 1 or np.isinf(values[:, cuts:]).any():
                raise ArgumentError(
                    f"{name} must have {K} rows, each with at least {self.top[j] - 1} coefficients "
                    f"for the levels and then {self.z[j].shape[1]} finite slopes"
                )
            limits.ORDINAL_LEVELS.check(cuts + 1)
            checked_thresholds(name, values[:, :cuts])
            alpha.append(values)
        return {"alpha": alpha}

    def probabilities(self, j: int, alpha: Floats, people: Any) -> Floats:
        """Measurement j's probabilities [class, person, level]."""
        cuts = alpha.shape[1] - self.z[j].shape[1]
        shift = alpha[:, cuts:] @ self.z[j][people].T
        return level_probabilities(to_thresholds(alpha[:, :cuts])[:, None] + shift[:, :, None])

    def _cells(self, param: Param) -> tuple[Floats, Ints]:
        """The probabilities [class, cell] of the plain measurements, and where each one starts."""
        matrices = [param["alpha"][j] for j in self.plain]
        starts = np.array([0, *accumulate(m.shape[1] + 1 for m in matrices)], np.int64)
        return _levels.cell_probabilities(np.concatenate(matrices, axis=1), starts), starts

    def log_density(self, param: Param) -> Floats:
        if self.plain:
            result = _levels.log_density(*self._cells(param), self.plain_levels)
        else:
            result = np.zeros((len(self.y), len(param["alpha"][0])))
        if not self.regressed:
            return result
        with np.errstate(divide="ignore"):
            for j in self.regressed:
                prob = self.probabilities(j, param["alpha"][j], self.measured[self.seen[j]])
                result[self.seen[j]] += np.log(prob[:, np.arange(prob.shape[1]), self.level[j]]).T
        return result

    def _plain_counts(self, weight: Floats, param: Param) -> tuple[Floats, Floats, Ints]:
        prob, starts = self._cells(param)
        counts = _levels.expected_counts(
            prob, starts, self.plain_levels, weight, self.measured, self.unknown
        )
        return counts, prob, starts

    def counts(self, weight: Floats, param: Param) -> Iterator[tuple[int, Floats, Floats]]:
        """Each measurement's number, expected counts [class, row, level] and rows' covariates."""
        if self.plain:
            counts, _, starts = self._plain_counts(weight, param)
            for j, (first, end) in zip(self.plain, pairwise(starts), strict=True):
                yield j, counts[:, None, first:end], np.empty((1, 0))
        for j in self.regressed:
            seen, unseen = self.measured[self.seen[j]], self.unseen[j]
            expected = self.probabilities(j, param["alpha"][j], unseen)
            observed = np.eye(expected.shape[2])[self.level[j]]
            counts = np.concatenate(
                [weight[seen].T[:, :, None] * observed, weight[unseen].T[:, :, None] * expected],
                axis=1,
            )
            yield j, counts, self.z[j][np.concatenate([seen, unseen])]

    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        alpha = list(param["alpha"])
        free = form == "noconst" and bool(self.plain)  # these have a closed form
        if free:
            fitted = _levels.free_coefficients(*self._plain_counts(weight, param), _LOGIT_BOUND)
            end = 0
            for j in self.plain:
                first, end = end, end + alpha[j].shape[1]
                alpha[j] = fitted[:, first:end]
        if self.regressed or not free:
            for j, counts, z in self.counts(weight, param):
                if z.shape[1] or not free:
                    alpha[j] = _regress(form, counts, z, alpha[j])
        return {"alpha": alpha}

    def start(self, K: int) -> Param:
        self.check_informative(K)
        block = np.minimum(np.arange(len(self.y)) // (len(self.y) // K), K - 1)
        counts = []
        for seen, level, top in zip(self.seen, self.level, self.top, strict=True):
            table = np.bincount(block[seen] * top + level, minlength=K * top).reshape(K, top)
            counts.append(np.where(table.any(axis=1, keepdims=True), table, table.sum(axis=0)))
        return self._from_counts(counts)

    def random_start(self, K: int, generator: "np.random.Generator") -> Param:
        shares = [np.bincount(level) for level in self.level]
        return self._from_counts([s * generator.gamma(2, size=(K, len(s))) for s in shares])

    def _from_counts(self, counts: list[Any]) -> Param:
        return {
            "alpha": [
                np.hstack(
                    [to_coefficients(count_thresholds(table)), np.zeros((len(table), z.shape[1]))]
                )
                for table, z in zip(counts, self.z, strict=True)
            ]
        }

    def count(self, form: str, K: int) -> int:
        sizes = [(len(set(v)) - 1, z.shape[1]) for v, z in zip(self.level, self.z, strict=True)]
        return sum(
            K * (cuts + q) if form == "noconst" else K - 1 + cuts + q
            for cuts, q in sizes
            if cuts > 0
        )

    def mean_probabilities(self, j: int, alpha: Floats) -> Floats:
        """Measurement j's probabilities [class, level], averaged over the measured people."""
        people = self.measured[self.seen[j]] if j in self.regressed else [0]
        prob = self.probabilities(j, alpha, people)
        average: Floats = prob.mean(axis=1) if len(people) else prob.sum(axis=1) * np.nan
        return average

    def draw(
        self, param: Param, people: Ints, classes: Ints, generator: "np.random.Generator"
    ) -> Floats:
        values = np.full((len(people), len(self.names)), np.nan)
        for j, alpha in enumerate(param["alpha"]):
            known = np.flatnonzero(~np.isnan(self.z[j][people]).any(axis=1))
            prob = self.probabilities(j, alpha, people[known])
            values[known, j] = 1 + draw_index(
                prob[classes[known], np.arange(len(known))], generator
            )
        return values

    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        means, spreads = [], []
        for j, alpha in enumerate(param["alpha"]):
            prob = self.mean_probabilities(j, alpha)
            levels = np.arange(1, prob.shape[1] + 1)
            means.append(prob @ levels)
            spreads.append(np.sqrt((prob @ levels**2 - means[-1] ** 2).clip(0)))
        return np.transpose(means), np.transpose(spreads)


def _regress(form: str, counts: Floats, z: Floats, alpha: Floats) -> Floats:
    """Fit counts [class, row, level]: each class alone, or all with the same slopes and steps."""
    K, rows, levels = counts.shape
    result = alpha.copy()
    if form == "noconst":
        for k in np.flatnonzero(counts.sum(axis=(1, 2)) > 1e-100):
            thresholds, slopes = proportional_odds(counts[k], z)
            result[k] = np.concatenate([to_coefficients(thresholds), slopes])
    elif counts.any():
        others = np.delete(np.eye(K), counts.sum(axis=(1, 2)).argmax(), axis=1)
        design = np.hstack([np.repeat(others, rows, axis=0), np.tile(z, (K, 1))])
        thresholds, slopes = proportional_odds(counts.reshape(-1, levels), design)
        result[:, : levels - 1] = to_coefficients(thresholds + (others @ slopes[: K - 1])[:, None])
        result[:, levels - 1 :] = slopes[K - 1 :]
    return result
