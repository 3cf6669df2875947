"""Fit y = μ(group) + β z + u(cluster) + e by restricted maximum likelihood.

Let γ be the ratio of the variances of u and e. In units of the latter, the mean of a cluster of n
values has the precision w = 1/(γ + 1/n), and the deviations from that mean are independent of it.
So, given γ, the fit is a weighted analysis of covariance. With W the sum of a group's w, Szz the
covariate's sum of squares within groups and Q the residual sum of squares, N values and p
coefficients, the criterion to minimise over γ is

    (N - p) log Q + Σ log(1 + n γ) + Σ log W + log Szz.

Clusters of the same group and count have the same w, so they are summed beforehand.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from corrbin._checks import listing, warn
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError, DataWarning, FitError
from corrbin.measurements.data import MeasuredData, means_by

Covariate: TypeAlias = "bool | str | None"

# Values that differ by less than this share of their size differ by rounding alone.
ROUNDING = 1e-12
# A sum of squares that a regression has reduced to this share is lost in the subtraction.
_CANCELLED = 1e-13
# The search for log γ starts on this grid, from a ratio of nothing to the largest that ROUNDING
# leaves, since the criterion can have two minima. Each later round is 16 times as fine.
_LOG_RATIOS = np.arange(-30.0, 60.0, 0.5)
_ROUNDS, _POINTS = 3, 33
# A covariate that multiplies a comparison's standard error by more than this is just the dose.
_MOST_INFLATION = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class MixedFit:
    """The groups' means, whose covariance matrix is diag(spread²) + shared shared'.

    `shared` is the error that the covariate's slope brings. If no value differs from another,
    both are 0. `scatter` is each group's weighted sum of squares of its clusters' residuals.
    """

    means: Floats
    spread: Floats
    shared: Floats
    scatter: Floats
    clusters: Ints
    df: int
    between: float
    within: float
    covariate: str | None = None
    slope: float | None = None

    @property
    def constant(self) -> bool:
        return self.between + self.within == 0

    @property
    def difference_se(self) -> Floats:
        """The standard error of each dose's difference from the control."""
        return np.hypot(np.hypot(self.spread[1:], self.spread[0]), self.shared[1:] - self.shared[0])


def fit_mixed(data: MeasuredData, covariate: Covariate) -> MixedFit:
    """The fit, with the means adjusted to the covariate's mean."""
    name, z = covariate_values(data, covariate)
    y, member_of, group = data.values, data.member_of, data.group
    if (unknown := np.isnan(z)).any():
        warn(f"left out {unknown.sum():,} value(s) whose {name} is missing", DataWarning)
        kept, member_of = np.unique(member_of[~unknown], return_inverse=True)
        y, z, group = y[~unknown], z[~unknown], group[kept]
        if empty := [level for g, level in enumerate(data.levels) if g not in group]:
            raise FitError(f"{name} is missing throughout {listing(empty)}")
    clusters = np.bincount(group)
    if np.ptp(y) <= ROUNDING * np.abs(y).max():
        zeros = np.zeros(len(clusters))
        return MixedFit(
            means=zeros + y[0],
            spread=zeros,
            shared=zeros,
            scatter=zeros,
            clusters=clusters,
            df=len(group) - len(clusters),
            between=0.0,
            within=0.0,
        )
    centre, unit, z_unit = y.mean(), np.ptp(y), np.ptp(z) or 1.0
    noise = len(y) * (ROUNDING * np.abs(y).max() / unit) ** 2
    z_noise = len(y) * (ROUNDING * np.abs(z).max() / z_unit) ** 2
    sums = _Sums((y - centre) / unit, (z - z.mean()) / z_unit, member_of, group, name is not None)
    yy, zy, zz = sums.within
    varies_within = zz > z_noise
    # With no variation within clusters, each cluster's mean is one observation.
    single = yy - (zy**2 / zz if varies_within else 0) <= noise + _CANCELLED * yy
    if single:
        sums = _Sums(*sums.cluster_means, np.arange(len(group)), group, name is not None)
    df = len(group) - len(clusters) - (name is not None and (single or not varies_within))
    if df < 1:
        raise FitError(
            f"{len(group)} clusters in {len(clusters)} groups are too few to estimate how much "
            "clusters vary" + ", and a covariate's slope too" * (name is not None)
        )
    _, _, (yy, zy, zz) = sums.weighted(np.zeros(1))
    if name is not None and zz[0] <= z_noise:
        raise FitError(f"{name} does not vary within any group, so it cannot be a covariate")
    if sums.residual(yy, zy, zz)[0] <= noise + _CANCELLED * yy[0]:
        raise FitError(
            f"{data.name} does not vary within any group"
            + f" once {name} is allowed for" * (name is not None)
            + ", so there is no variance to judge the groups by. Compare their ranks instead"
        )
    ratio = 0.0 if single else _best_ratio(sums)
    weights, centres, products = sums.weighted(np.array([ratio]))
    variance = float(sums.residual(*products)[0]) / sums.df * unit**2
    spread, (mean_y, mean_z) = np.sqrt(variance / weights[0]), centres[:, 0]
    slope, shared = 0.0, np.zeros(len(clusters))
    if name is not None:
        _, zy, zz = products[:, 0]
        slope, shared = zy / zz, mean_z * math.sqrt(variance / zz)
        if (np.abs(shared - shared[0]) > _MOST_INFLATION * np.hypot(spread, spread[0])).any():
            raise FitError(f"{name} is all but fixed by the group, so it cannot be a covariate")
    residuals = np.array([1, -slope]) @ (np.array(sums.cluster_means) - centres[:, 0, group])
    return MixedFit(
        means=centre + unit * (mean_y - slope * mean_z),
        spread=spread,
        shared=shared,
        scatter=clusters * means_by(group, residuals**2 / (ratio + 1 / sums.cluster_counts)),
        clusters=clusters,
        df=df,
        between=variance if single else ratio * variance,
        within=0.0 if single else variance,
        covariate=name,
        slope=None if name is None else float(slope * unit / z_unit),
    )


def covariate_values(data: MeasuredData, covariate: Covariate) -> tuple[str | None, Floats]:
    """The covariate's name, and its value for each member. Without one, they are None and 0."""
    if covariate is None or covariate is False:
        return None, np.zeros(len(data))
    named = covariate if isinstance(covariate, str) else None
    if data.covariate is not None and (covariate is True or named == data.covariate_name):
        return data.covariate_name, data.covariate
    if named == "size":
        return "cluster size", data.size[data.member_of].astype(float)
    if data.covariate is None:
        raise ArgumentError(
            f'covariate must be "size" or None, not {covariate!r}, since these data have no column '
            "for it. To adjust for a column, give covariate= when you read or build the data"
        )
    raise ArgumentError(
        f'covariate must be {data.covariate_name!r}, True, "size" or None, not {covariate!r}'
    )


class _Sums:
    """What the criterion needs of the values y and the covariate z."""

    def __init__(self, y: Floats, z: Floats, member_of: Ints, group: Ints, adjusted: bool) -> None:
        self.cluster_counts = count = np.bincount(member_of)
        self.adjusted = adjusted
        self.df = len(y) - int(group[-1] + 1) - adjusted
        self.cluster_means = means_by(member_of, y), means_by(member_of, z)
        deviations = np.array([y, z]) - np.array(self.cluster_means)[:, member_of]
        self.within = _products(deviations).sum(axis=1)
        base = count.max() + 1
        keys, kind, self.clusters = np.unique(
            group * base + count, return_inverse=True, return_counts=True
        )
        self.group, self.count = np.divmod(keys, base)
        self.starts = np.flatnonzero(np.diff(self.group, prepend=-1))
        self.centres = np.array([means_by(kind, means) for means in self.cluster_means])
        scatter = _products(np.array(self.cluster_means) - self.centres[:, kind])
        self.scatter = np.array([np.bincount(kind, product) for product in scatter])

    def weighted(self, ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """For each ratio: the groups' W, their means of y and z, and Syy, Szy and Szz."""
        each = 1 / (ratios[:, None] + 1 / self.count)
        weight = each * self.clusters
        totals = np.add.reduceat(weight, self.starts, axis=-1)
        centres = np.add.reduceat(weight * self.centres[:, None], self.starts, axis=-1) / totals
        apart = weight * _products(self.centres[:, None] - centres[..., self.group])
        return totals, centres, self.within[:, None] + self.scatter @ each.T + apart.sum(axis=-1)

    def residual(self, yy: Floats, zy: Floats, zz: Floats) -> Floats:
        return np.maximum(yy - zy**2 / zz, _CANCELLED * yy) if self.adjusted else yy

    def criterion(self, ratios: Floats) -> Floats:
        totals, _, products = self.weighted(ratios)
        value = self.df * np.log(self.residual(*products)) + np.log(totals).sum(axis=-1)
        value += np.log1p(ratios[:, None] * self.count) @ self.clusters
        return np.asarray(value + np.log(products[2]) if self.adjusted else value)


def _products(pair: Floats) -> Floats:
    y, z = pair
    return np.array([y * y, z * y, z * z])


def _best_ratio(sums: _Sums) -> float:
    """The ratio of the variances, from ever finer grids and a parabola through the last."""
    grid = _LOG_RATIOS
    for finer in range(_ROUNDS, -1, -1):
        values = sums.criterion(np.exp(grid))
        at = min(max(int(values.argmin()), 1), len(grid) - 2)
        if finer:
            grid = np.linspace(grid[at - 1], grid[at + 1], _POINTS)
    left, middle, right = values[at - 1 : at + 2]
    if sums.criterion(np.zeros(1))[0] <= middle + ROUNDING * sums.df:
        return 0.0
    curvature = left - 2 * middle + right
    shift = np.clip((left - right) / (2 * curvature), -1, 1) if curvature > 0 else 0
    return math.exp(grid[at] + shift * (grid[1] - grid[0]))
