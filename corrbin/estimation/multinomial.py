"""Multinomial distributions under marginal compatibility (George, Cheon, Yuan and Szabo 2016).

A cluster of size n is a random part of one of the largest size M, whose counts t have the
distribution θ. So it has the counts s with probability P(s) = Σ_t θ(t) Π_j C(t_j, s_j) / C(M, n).

The test sums X' V⁻¹ X over the groups. Over all categories but the last, X = Σ c_i s_i with the
scores c_i = n_i - Σ n² / Σ n, and V = Σ c_i² n_i (diag p - p p' + (n_i - 1)(τ - p p')), where p and
τ are the fitted probabilities for one member and for two.
"""

from math import comb

import numpy as np
import pandas as pd

from corrbin import _reprod, limits
from corrbin._checks import listing, warn
from corrbin._typing import Floats, Ints
from corrbin.data.cmdata import CMData
from corrbin.estimation import _simplex
from corrbin.exceptions import ConvergenceWarning, InferenceWarning

DEFAULT_EPS = 1e-6
_MAX_STEPS = 100_000


def simplex_size(largest: int, categories: int) -> int:
    """How many count vectors there are up to this size. Refuses more than can be held."""
    limits.FITTED_SIZE.check(largest)
    count = comb(largest + categories, categories)
    limits.SIMPLEX_CELLS.check(count * categories, "merge categories, or use to_cbdata()")
    return count


class Simplex:
    """Every count vector of size 0 to `largest`, in the order of R's `mc.est` table."""

    def __init__(self, largest: int, categories: int) -> None:
        count = simplex_size(largest, categories)
        totals = _reprod.make_s_matrix(largest, categories)[::-1]
        digits = np.diff(totals, axis=1, prepend=np.int32(0))
        self.largest = largest
        self.size = totals[:, -1].copy()
        self.vectors = np.ascontiguousarray(digits[:, [*range(categories - 2, -1, -1), -1]])
        # Adding a member of category j keeps the order, so the k-th vector with room for one
        # leads to the k-th vector that has one.
        self.up = np.full((count, categories), -1, np.int32)
        for j in range(categories):
            self.up[self.size < largest, j] = np.flatnonzero(self.vectors[:, j])
        self.share = 1 / (self.size + 1.0)

    def locate(self, counts: Ints) -> Ints:
        """The position of each row of `counts`."""
        return _simplex.locate(self.up, np.ascontiguousarray(counts))

    def thinned(self, counts: Ints, freq: Ints) -> Floats:
        """The mean over clusters of the probability that a random subset shows each vector."""
        mass = np.bincount(self.locate(counts), freq / freq.sum(), len(self.size)).astype(float)
        _simplex.thin(self.vectors, self.up, self.share, mass)
        return mass

    def fit(self, counts: Ints, freq: Ints | Floats, eps: float) -> tuple[Floats, bool]:
        """P(vector | its size) by EM, and whether it converged."""
        cells, weight = self.locate(counts), freq / freq.sum()
        return _simplex.fit(self.vectors, self.up, self.share, cells, weight, eps, _MAX_STEPS)


def fit_own_size(counts: Ints, freq: Ints) -> tuple[Simplex, Floats]:
    """One group's fit at its own largest size."""
    simplex = Simplex(int(counts.sum(axis=1).max()), counts.shape[1])
    prob, converged = simplex.fit(counts, freq, DEFAULT_EPS)
    if not converged:
        warn("the multinomial fit did not converge: merge rare categories", ConvergenceWarning)
    return simplex, prob


def pair_probabilities(simplex: Simplex, prob: Floats) -> tuple[Floats, Floats]:
    """The probabilities that one member is in category i, and that two are in i and j (or NaN)."""
    single = simplex.up[0]
    if simplex.largest < 2:
        return prob[single], np.full((len(single), len(single)), np.nan)
    return prob[single], prob[simplex.up[single]] / (2 - np.eye(len(single)))


def correlations(single: Floats, pair: Floats) -> Floats:
    """The matrix φ, over the last axes. It is NaN for a category that is never or always seen."""
    product = single[..., :, None] * single[..., None, :]
    scale = np.eye(single.shape[-1]) * single[..., :, None] - product
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.abs(scale) > 1e-15, (pair - product) / scale, np.nan)


def multinomial_estimates(data: CMData, eps: float) -> tuple[pd.DataFrame, float, list[bool]]:
    """The table of `mc_est`, its log-likelihood, and whether each group's fit converged."""
    largest, groups = int(data.size.max()), len(data.levels)
    rows = simplex_size(largest, data.ncat) - 1
    limits.LISTED_ROWS.check(groups * rows * (data.ncat + 3), "select fewer groups at a time")
    simplex = Simplex(largest, data.ncat)
    masks = [data.group == g for g in range(groups)]
    fits = [simplex.fit(data.counts[mask], data.freq[mask], eps) for mask in masks]
    prob = np.array([values for values, _ in fits])
    loglik = float(data.freq @ np.log(prob[data.group, simplex.locate(data.counts)]))
    counts = np.tile(simplex.vectors[1:].T.astype(np.int64), groups)
    columns = {
        "Trt": data.trt_column(np.repeat(np.arange(groups), rows)),
        "ClusterSize": counts.sum(axis=0),
        **dict(zip(data.count_names, counts, strict=True)),
        "Prob": prob[:, 1:].ravel(),
    }
    return pd.DataFrame(columns, copy=False), loglik, [done for _, done in fits]


def multinomial_chi_squares(data: CMData) -> tuple[Floats, Ints]:
    """Each group's statistic (NaN where it is undefined) and its degrees of freedom."""
    simplex_size(int(data.size.max()), data.ncat)
    statistics, freedom, reduced = [], [], []
    for g, level in enumerate(data.levels):
        counts, freq = data.counts[data.group == g], data.freq[data.group == g]
        counts = counts[:, counts.any(axis=0)]
        statistics.append(_chi_square(counts, freq))
        freedom.append(counts.shape[1] - 1)
        if counts.shape[1] < data.ncat and not np.isnan(statistics[-1]):
            reduced.append(level)
    if reduced:
        warn(
            f"a category never occurs in {listing(reduced)}, so the marginal-compatibility test "
            "leaves it out there, with its degree of freedom",
            InferenceWarning,
        )
    return np.array(statistics), np.array(freedom)


def _chi_square(counts: Ints, freq: Ints) -> float:
    size = counts.sum(axis=1)
    if counts.shape[1] < 2 or np.ptp(size) == 0:
        return np.nan
    single, pair = pair_probabilities(*fit_own_size(counts, freq))
    p, pair = single[:-1], pair[:-1, :-1]
    score = size - np.average(size, weights=freq * size)
    weight = freq * size * score**2
    product = np.outer(p, p)
    variance = weight.sum() * (np.diag(p) - product) + weight @ (size - 1) * (pair - product)
    if np.linalg.eigvalsh(variance)[0] <= 1e-12 * weight.sum():
        return np.nan
    total = (freq * score) @ counts[:, :-1]
    return float(total @ np.linalg.solve(variance, total))
