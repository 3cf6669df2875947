"""Normal measurements, with four structures of covariance.

In class k the measurements are N(mu[k], sigma[k]). With n[k] the class's weight and S[k] its
expected scatter about the new mean (see `_moments.pyx`), the M-step takes as sigma[k]

    indep   the diagonal of S[k]
    diff    sum n[k] S[k] / sum n[k], for every class
    equal   the mean diagonal and the mean off-diagonal entry of S[k]
    gene    S[k]
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import as_array, check_keys
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca.measurement import _moments
from corrbin.lca.measurement.base import FLOOR, Measurements, Param

_TREE_PEOPLE = 4000
_COLLAPSED = 1e-6  # of the overall variance


class NormalMeasurements(Measurements):
    """The parameters are each class's mean vector `mu` and covariance matrix `sigma`."""

    distribution = "normal"

    def _prepare(self) -> None:
        self.ordinal = np.zeros(len(self.names), bool)
        if self.x is not None:
            raise ArgumentError("covariates work with the ordinal models only, not the normal ones")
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

    def check(self, param: Mapping[str, Any], K: int | None) -> Param:
        check_keys("param", param, ("mu", "sigma"))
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
        for k, matrix in enumerate(sigma):
            if not np.allclose(matrix, matrix.T) or not _is_definite(matrix):
                raise ArgumentError(
                    f"sigma of class {k + 1} must be symmetric and positive definite"
                )
        return {"mu": mu, "sigma": sigma}

    def log_density(self, param: Param) -> Floats:
        return _moments.log_density(*self.patterns, self.rows, param["mu"], param["sigma"])

    def moments(
        self, weight: Floats, param: Param, diagonal: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Each class's weight, the shift of its mean, and its scatter about the shifted mean."""
        return _moments.moments(
            *self.patterns, self.people, self.unknown, weight, param["mu"], param["sigma"], diagonal
        )

    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        total, shift, scatter = self.moments(weight, param, form == "indep")
        return {"mu": param["mu"] + shift, "sigma": _structured(form, scatter, total)}

    def start(self, K: int) -> Param:
        self.check_informative(K)
        y = self.y[~np.isnan(self.y).all(axis=1)]
        centre, overall = np.nanmean(y, axis=0), self._overall
        if len(y) > _TREE_PEOPLE:  # the tree's memory grows as the square
            y = y[np.linspace(0, len(y) - 1, _TREE_PEOPLE).astype(int)]
        y = np.where(np.isnan(y), centre, y)
        if K == 1:
            return {"mu": centre[None], "sigma": overall[None].copy()}
        cluster = _cut_tree(y, K)
        members = [y[cluster == k] for k in range(K)]
        own = [np.atleast_2d(np.cov(rows.T)) if len(rows) > 1 else None for rows in members]
        own = [
            s if s is None or (np.linalg.det(s) >= 0.001 and _is_definite(s)) else overall
            for s in own
        ]
        spare = overall if own[0] is None else own[0]
        mu = np.array([rows.mean(axis=0) for rows in members])
        order = np.argsort(mu.mean(axis=1), kind="stable")
        return {"mu": mu[order], "sigma": np.array([spare if s is None else s for s in own])[order]}

    def random_start(self, K: int, generator: "np.random.Generator") -> Param:
        picked = generator.choice(self.y[~np.isnan(self.y).all(axis=1)], K, replace=False)
        overall = self._overall
        mu = np.where(np.isnan(picked), np.nanmean(self.y, axis=0), picked)
        mu += 0.1 * np.sqrt(overall.diagonal()) * generator.normal(size=mu.shape)  # to part ties
        return {"mu": np.ascontiguousarray(mu), "sigma": np.tile(overall, (K, 1, 1))}

    def count(self, form: str, K: int) -> int:
        d = len(self.names)
        full = d * (d + 1) // 2
        return (
            K * d + {"indep": K * d, "diff": full, "equal": K * min(d, 2), "gene": K * full}[form]
        )

    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        return param["mu"], np.sqrt(param["sigma"].diagonal(0, 1, 2))

    def draw(
        self, param: Param, people: Ints, classes: Ints, generator: "np.random.Generator"
    ) -> Floats:
        noise = generator.normal(size=(len(people), len(self.names), 1))
        scaled = np.linalg.cholesky(param["sigma"])[classes] @ noise
        values: Floats = param["mu"][classes] + scaled[:, :, 0]
        return values

    def collapses(self, param: Param) -> list[str]:
        spread = np.sqrt(self._overall.diagonal())
        values, vectors = np.linalg.eigh(param["sigma"] / np.outer(spread, spread))
        worst = np.abs(vectors[:, :, 0]).argmax(axis=1)
        floored = np.linalg.eigvalsh(param["sigma"])[:, 0] <= 1.001 * FLOOR
        return [
            f"the variance of {self.names[worst[k]]} in class {k + 1} has collapsed"
            for k in np.flatnonzero(floored | (values[:, 0] < _COLLAPSED))
        ]

    def least_variances(self) -> Floats:
        """For each measurement, the variance below which it has collapsed."""
        return np.maximum(1.001 * FLOOR, _COLLAPSED * self._overall.diagonal())

    @cached_property
    def _overall(self) -> Floats:
        """The sample covariance of the complete rows, or the variances if those rows are few."""
        complete = self.y[~np.isnan(self.y).any(axis=1)]
        if len(complete) > len(self.names):
            return _floored(np.atleast_2d(np.cov(complete.T))[None])[0]
        return np.diag(np.maximum(np.nanvar(self.y, axis=0), FLOOR))


def _structured(form: str, scatter: Floats, total: Floats) -> Floats:
    """The likeliest covariances of the model's form."""
    d = scatter.shape[1]
    if form == "indep":
        variances = scatter.reshape(-1, d * d)[:, :: d + 1]
        np.maximum(variances, FLOOR, out=variances)
        return scatter
    if form == "diff":
        scatter = np.tile(np.average(scatter, axis=0, weights=total), (len(total), 1, 1))
    elif form == "equal" and d > 1:
        trace = scatter.trace(0, 1, 2)[:, None, None]
        off = (scatter.sum(axis=(1, 2), keepdims=True) - trace) / (d * (d - 1))
        scatter = np.where(np.eye(d, dtype=bool), trace / d, off)
    return _floored(scatter)


def _floored(sigma: Floats) -> Floats:
    """Raise any eigenvalue to the floor, and to what rounding can resolve."""
    margin = FLOOR * np.eye(sigma.shape[1]) + 1e-13 * sigma * np.eye(sigma.shape[1])
    if _is_definite(sigma - margin):
        return sigma
    values, vectors = np.linalg.eigh(sigma)
    values = np.maximum(values, np.maximum(FLOOR, 1e-13 * values[:, -1:]))
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2)


def _is_definite(sigma: Floats) -> bool:
    try:
        np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        return False
    return True


def _cut_tree(y: Floats, K: int) -> Ints:
    """K complete-linkage clusters, numbered as they first appear."""
    from scipy.cluster.hierarchy import linkage

    merges = linkage(y, "complete")[: len(y) - K, :2].astype(int)
    top = np.arange(len(y) + len(merges))
    for i in range(len(merges) - 1, -1, -1):
        top[merges[i]] = top[len(y) + i]
    cluster: Ints = pd.factorize(top[: len(y)])[0]
    return cluster
