"""Ordinal measurements, independent within a class, with or without covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import as_array, check_keys
from corrbin._columns import refuse_missing, refuse_values
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca import _levels
from corrbin.lca.cumulative import (
    checked_thresholds,
    count_thresholds,
    level_probabilities,
    proportional_odds,
    to_coefficients,
    to_thresholds,
)
from corrbin.lca.measurement import FLOOR, Measurements, Param

_LOGIT_BOUND = float(np.log((1 - FLOOR) / FLOOR))


class OrdinalMeasurements(Measurements):
    """The parameter `alpha` has a matrix for each measurement, with a row for each class: R's
    coefficients for the levels, then a slope for each covariate."""

    distribution = "multinomial"

    def _prepare(self) -> None:
        self.z = [frame.to_numpy(float) for frame in self.covariates]
        self.seen, self.unseen, self.level, self.top = [], [], [], []
        for j, values in enumerate(self.y.T):
            present = ~np.isnan(values)
            faulty = present & ((values != np.rint(values)) | (values < 1))
            refuse_values(self.frame.iloc[:, j], faulty, "a level counted from 1")
            limits.ORDINAL_LEVELS.check(
                values[present].max(initial=1), f"is {self.names[j]} ordinal?"
            )
            for _, column in self.covariates[j].iloc[self.measured[present]].items():
                refuse_missing(column)
            # An unseen value adds its expectation, unless its covariates are unknown too.
            unseen = np.concatenate([self.measured[~present], self.unknown])
            self.unseen.append(unseen[~np.isnan(self.z[j][unseen]).any(axis=1)])
            self.seen.append(np.flatnonzero(present))
            self.level.append(values[present].astype(np.int64) - 1)
            self.top.append(int(values[present].max(initial=1)))
        # Measurements without covariates are handled together, padded to the same levels.
        self.plain = [j for j, z in enumerate(self.z) if not z.shape[1]]
        self.regressed = [j for j, z in enumerate(self.z) if z.shape[1]]
        self._known_cells: dict[int, Ints] = {}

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
        """Measurement j's chances [class, person, level]."""
        cuts = alpha.shape[1] - self.z[j].shape[1]
        shift = alpha[:, cuts:] @ self.z[j][people].T
        return level_probabilities(to_thresholds(alpha[:, :cuts])[:, None] + shift[:, :, None])

    def _plain_probabilities(self, param: Param) -> Floats:
        """The chances [class, plain measurement, level]."""
        matrices = [param["alpha"][j] for j in self.plain]
        padded = np.full(
            (len(matrices[0]), len(matrices), max(m.shape[1] for m in matrices)), np.inf
        )
        for i, matrix in enumerate(matrices):
            padded[:, i, : matrix.shape[1]] = matrix
        return level_probabilities(to_thresholds(padded))

    def _cells(self, levels: int) -> Ints:
        """Each plain value's place in [measurement, level], or -1 if it is missing."""
        if levels not in self._known_cells:
            values = self.y[:, self.plain] + levels * np.arange(len(self.plain)) - 1
            self._known_cells[levels] = np.nan_to_num(values, nan=-1).astype(np.int64, order="C")
        return self._known_cells[levels]

    def log_density(self, param: Param) -> Floats:
        K = len(param["alpha"][0])
        result = np.zeros((len(self.y), K))
        with np.errstate(divide="ignore"):
            if self.plain:
                prob = self._plain_probabilities(param)
                result = _levels.look_up(np.log(prob).reshape(K, -1), self._cells(prob.shape[2]))
            for j in self.regressed:
                prob = self.probabilities(j, param["alpha"][j], self.measured[self.seen[j]])
                result[self.seen[j]] += np.log(prob[:, np.arange(prob.shape[1]), self.level[j]]).T
        return result

    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        alpha = list(param["alpha"])
        if self.plain:
            prob = self._plain_probabilities(param)
            cells = self._cells(prob.shape[2])
            counts = _levels.expected_counts(prob, cells, weight, self.measured, self.unknown)
            if form == "noconst":
                filled = counts + 1e-200 * prob  # a class with nobody in it stays as it was
                fitted = to_coefficients(count_thresholds(filled).clip(-_LOGIT_BOUND, _LOGIT_BOUND))
            for i, j in enumerate(self.plain):
                cuts = alpha[j].shape[1]
                if form == "noconst":
                    alpha[j] = fitted[:, i, :cuts]
                else:
                    alpha[j] = _regress(
                        form, counts[:, i, None, : cuts + 1], np.empty((1, 0)), alpha[j]
                    )
        for j in self.regressed:
            seen, unseen = self.measured[self.seen[j]], self.unseen[j]
            expected = self.probabilities(j, alpha[j], unseen)
            observed = np.eye(expected.shape[2])[self.level[j]]
            counts = np.concatenate(
                [weight[seen].T[:, :, None] * observed, weight[unseen].T[:, :, None] * expected],
                axis=1,
            )
            alpha[j] = _regress(form, counts, self.z[j][np.concatenate([seen, unseen])], alpha[j])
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

    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        means, spreads = [], []
        for j, alpha in enumerate(param["alpha"]):
            people = self.measured[self.seen[j]] if j in self.regressed else [0]
            prob = self.probabilities(j, alpha, people).mean(axis=1)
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
