"""Normal measurements, with four structures of covariance.

In class k the measurements are N(mu[k] + z beta, sigma[k]), with z any covariates (`slopes.py`).
With n[k] the class's weight and S[k] its expected scatter about the new mean (`_moments.pyx`), the
M-step takes as sigma[k]

    indep   the diagonal of S[k]
    diff    sum n[k] S[k] / sum n[k], for every class
    equal   the mean diagonal and the mean off-diagonal entry of S[k]
    gene    S[k]
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import as_array, check_keys
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca.measurement import _moments
from corrbin.lca.measurement.base import FLOOR, Measurements, Param
from corrbin.lca.measurement.slopes import Slopes

# The tree's time and memory grow as the square of its people, so a larger study gives a sample.
_TREE_PEOPLE, _TREE_SAMPLE = 4000, 400
_COLLAPSED = 1e-6  # of the overall variance


class NormalMeasurements(Measurements):
    """The parameters are each class's mean vector `mu` and covariance matrix `sigma`.

    With covariates, `mu` is the mean where they are 0, and `beta` holds each measurement's slopes.
    """

    distribution = "normal"

    def _prepare(self) -> None:
        self.ordinal = np.zeros(len(self.names), bool)
        missing = np.isnan(self.y)
        kinds, kind = (
            np.unique(missing, axis=0, return_inverse=True)
            if missing.any()
            else (missing[:1], np.zeros(len(missing)))
        )
        self.rows = np.argsort(kind.ravel(), kind="stable").astype(np.int64)
        self.people = self.measured[self.rows]
        self.patterns = (
            np.ascontiguousarray(self.y[self.rows].T),
            np.searchsorted(kind.ravel()[self.rows], np.arange(len(kinds) + 1)).astype(np.int64),
            np.argsort(kinds, axis=1, kind="stable").astype(np.int64, order="C"),
            (~kinds).sum(axis=1, dtype=np.int64),
        )
        self.slopes = None
        if self.x is not None:
            frames = [frame.iloc[self.measured] for frame in self.covariates]
            self.slopes = Slopes(self.y, frames, self.rows, self.patterns[1])

    def check_informative(self, K: int) -> None:
        super().check_informative(K)
        if self.slopes is not None:
            self.slopes.check_informative(self.names)

    def check(self, param: Mapping[str, Any], K: int | None) -> Param:
        check_keys("param", param, ("mu", "sigma"), ("beta",))
        mu, sigma = as_array("mu", param["mu"], 2), as_array("sigma", param["sigma"], 3)
        d = len(self.names)
        if d == 1:
            mu, sigma = mu.reshape(-1, 1), sigma.reshape(-1, 1, 1)
        K = K or len(mu)
        if mu.shape != (K, d) or sigma.shape != (K, d, d):
            raise ArgumentError(
                f"mu must have the shape {(K, d)} and sigma {(K, d, d)}, "
                f"not {mu.shape} and {sigma.shape}"
            )
        if not _is_covariance(sigma):
            k = list(map(_is_covariance, sigma)).index(False)
            raise ArgumentError(f"sigma of class {k + 1} must be symmetric and positive definite")
        return {"mu": mu, "sigma": sigma, **self._checked_slopes(param.get("beta"))}

    def _checked_slopes(self, beta: Any) -> Param:
        """Slopes that are not given start at 0."""
        counts = [frame.shape[1] for frame in self.covariates]
        if beta is None:
            return {"beta": list(map(np.zeros, counts))} if any(counts) else {}
        if not any(counts):
            raise ArgumentError("param has the slopes beta, so it needs x and var_list")
        rows = list(beta) if isinstance(beta, Iterable) else []
        vectors = [
            np.empty(0)
            if row is None or not np.array(row, object).size
            else as_array("beta", row, 1)
            for row in rows
        ]
        if list(map(len, vectors)) != counts:
            raise ArgumentError(
                f"beta must hold a vector for each normal measurement, of the lengths {counts}"
            )
        return {"beta": vectors}

    def _residuals(self, param: Param) -> Floats:
        """The values less the effect of the covariates."""
        if self.slopes is None:
            return self.y
        return self.y - self.slopes.z @ self.slopes.matrix(param["beta"])

    def _patterns(self, param: Param) -> tuple[Floats, Ints, Ints, Ints]:
        if self.slopes is None:
            return self.patterns
        return np.ascontiguousarray(self._residuals(param)[self.rows].T), *self.patterns[1:]

    def adjusted(self) -> Floats:
        return self._residuals(self._pooled)

    def log_density(self, param: Param) -> Floats:
        return _moments.log_density(*self._patterns(param), self.rows, param["mu"], param["sigma"])

    def moments(
        self, weight: Floats, param: Param, diagonal: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Each class's weight, the shift of its mean, and its scatter about the shifted mean."""
        people = self.people, self.unknown
        return _moments.moments(
            *self._patterns(param), *people, weight, param["mu"], param["sigma"], diagonal
        )

    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        slopes = {}
        if self.slopes is not None:  # each of the two steps raises the likelihood
            mu, slopes["beta"] = self.slopes.maximise(
                weight[self.measured], param["mu"], param["sigma"], param["beta"]
            )
            param = {**param, "mu": mu, **slopes}
        total, shift, scatter = self.moments(weight, param, form == "indep")
        sigma = _structured(form, scatter, total, self.floors)
        return {"mu": param["mu"] + shift, "sigma": sigma, **slopes}

    def start(self, K: int) -> Param:
        self.check_informative(K)
        overall = self._overall
        if K == 1:
            mu = self._filled.mean(axis=0, keepdims=True)
            return {"mu": mu, "sigma": overall[None].copy(), **self._pooled}
        y, merges = self._tree
        cluster = _cut_tree(merges, K)
        members = [y[cluster == k] for k in range(K)]
        own = [np.atleast_2d(np.cov(rows.T)) if len(rows) > 1 else None for rows in members]
        own = [
            s if s is None or (np.linalg.det(s) >= 0.001 and _is_definite(s)) else overall
            for s in own
        ]
        spare = overall if own[0] is None else own[0]
        mu = np.array([rows.mean(axis=0) for rows in members])
        order = np.argsort(mu.mean(axis=1), kind="stable")
        sigma = np.array([spare if s is None else s for s in own])
        return {"mu": mu[order], "sigma": sigma[order], **self._pooled}

    def random_start(self, K: int, generator: "np.random.Generator") -> Param:
        mu, overall = generator.choice(self._filled, K, replace=False), self._overall
        mu += 0.1 * np.sqrt(overall.diagonal()) * generator.normal(size=mu.shape)  # to part ties
        return {
            "mu": np.ascontiguousarray(mu),
            "sigma": np.tile(overall, (K, 1, 1)),
            **self._pooled,
        }

    def count(self, form: str, K: int) -> int:
        d, slopes = len(self.names), sum(frame.shape[1] for frame in self.covariates)
        full = d * (d + 1) // 2
        covariances = {"indep": K * d, "diff": full, "equal": K * min(d, 2), "gene": K * full}
        return K * d + slopes + covariances[form]

    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        shift = 0 if self.slopes is None else self.slopes.average_shift(param["beta"])
        return param["mu"] + shift, np.sqrt(param["sigma"].diagonal(0, 1, 2))

    def draw(
        self, param: Param, people: Ints, classes: Ints, generator: "np.random.Generator"
    ) -> Floats:
        noise = generator.normal(size=(len(people), len(self.names), 1))
        scaled = np.linalg.cholesky(param["sigma"])[classes] @ noise
        values: Floats = param["mu"][classes] + scaled[:, :, 0]
        for j, beta in enumerate(param.get("beta", ())):
            values[:, j] += self.covariates[j].to_numpy(float)[people] @ beta
        return values

    def distances(self, param: Param) -> dict[str, Floats]:
        spreads = np.sqrt(param["sigma"].diagonal(0, 1, 2))
        away = np.abs(self._residuals(param)[:, None] - param["mu"]) / spreads
        return dict(zip(self.names, away.min(axis=1).T, strict=True))

    def collapses(self, param: Param) -> list[str]:
        least = np.sqrt(self.least_variances())
        values, vectors = np.linalg.eigh(param["sigma"] / np.outer(least, least))
        worst = np.abs(vectors[:, :, 0]).argmax(axis=1)
        return [
            f"the variance of {self.names[worst[k]]} in class {k + 1} has collapsed"
            for k in np.flatnonzero(values[:, 0] <= 1)
        ]

    def least_variances(self) -> Floats:
        """For each measurement, the variance below which it has collapsed."""
        return np.maximum(1.001 * self.floors, _COLLAPSED * self._overall.diagonal())

    @cached_property
    def floors(self) -> Floats:
        """Each measurement's least variance: `FLOOR`, in units of its standard deviation.

        That unit is rounded towards 1 to a power of 10, so from 0.1 to 10 the floor is R's.
        """
        seen = [values[~np.isnan(values)] for values in self.y.T]
        spread = np.array([v.std() if len(v) and np.ptp(v) > 0 else 1 for v in seen])
        floors: Floats = FLOOR * 100 ** np.trunc(np.log10(spread.clip(1e-100, 1e100)))
        return floors

    @cached_property
    def _pooled(self) -> Param:
        return {} if self.slopes is None else {"beta": self.slopes.pooled()}

    @cached_property
    def _overall(self) -> Floats:
        """The sample covariance of the complete rows, or the variances if those rows are few."""
        y = self.adjusted()
        complete = y[~np.isnan(y).any(axis=1)]
        if len(complete) > len(self.names):
            return _floored(np.atleast_2d(np.cov(complete.T))[None], self.floors)[0]
        return np.diag(np.maximum(np.nanvar(y, axis=0), self.floors))

    @cached_property
    def _filled(self) -> Floats:
        """The values of the people who have any, with the mean for a missing one."""
        y = self.adjusted()
        missing = np.isnan(y)
        if not missing.any():
            return y
        return np.where(missing, np.nanmean(y, axis=0), y)[~missing.all(axis=1)]

    @cached_property
    def _tree(self) -> tuple[Floats, Ints]:
        """Those values, and their complete-linkage merges."""
        from scipy.cluster.hierarchy import linkage

        y = self._filled
        if len(y) > _TREE_PEOPLE:
            y = y[np.linspace(0, len(y) - 1, _TREE_SAMPLE).astype(int)]
        return y, linkage(y, "complete")[:, :2].astype(np.int64)


def _structured(form: str, scatter: Floats, total: Floats, floors: Floats) -> Floats:
    """The likeliest covariances of the model's form."""
    d = scatter.shape[1]
    if form == "indep":
        variances = scatter.reshape(-1, d * d)[:, :: d + 1]
        np.maximum(variances, floors, out=variances)
        return scatter
    if form == "diff":
        scatter = np.tile(np.average(scatter, axis=0, weights=total), (len(total), 1, 1))
    elif form == "equal" and d > 1:
        trace = scatter.trace(0, 1, 2)[:, None, None]
        off = (scatter.sum(axis=(1, 2), keepdims=True) - trace) / (d * (d - 1))
        scatter = np.where(np.eye(d, dtype=bool), trace / d, off)
        floors = np.full(d, floors.min())  # the measurements share one variance
    return _floored(scatter, floors)


def _floored(sigma: Floats, floors: Floats) -> Floats:
    """Raise any eigenvalue to the floor, and to what rounding can resolve."""
    if _is_definite(sigma - (floors + 1e-13 * sigma) * np.eye(len(floors))):
        return sigma
    units = np.outer(np.sqrt(floors), np.sqrt(floors))
    values, vectors = np.linalg.eigh(sigma / units)
    values = np.maximum(values, np.maximum(1, 1e-13 * values[:, -1:]))
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2) * units


def _is_covariance(sigma: Floats) -> bool:
    """Whether a matrix, or each of several, is positive definite and symmetric to five digits."""
    if not _is_definite(sigma):
        return False
    spread = np.sqrt(sigma.diagonal(0, -2, -1))
    units = spread[..., None] * spread[..., None, :]
    return bool((np.abs(sigma - sigma.swapaxes(-2, -1)) <= 1e-5 * units).all())


def _is_definite(sigma: Floats) -> bool:
    try:
        np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        return False
    return True


def _cut_tree(merges: Ints, K: int) -> Ints:
    """K clusters, numbered as they first appear."""
    people = len(merges) + 1
    top = list(range(2 * people - K))
    for i, (one, other) in reversed(list(enumerate(merges[: people - K].tolist()))):
        top[one] = top[other] = top[people + i]
    cluster: Ints = pd.factorize(np.array(top[:people]))[0]
    return cluster
