"""Pointwise bootstrap bands for distributions under marginal compatibility.

Each replicate gives every cluster a weight from the exponential distribution and fits again (Rubin
1981), so no replicate loses a group's largest cluster.

A bootstrap knows only the kinds of cluster that were seen, so where none had many responses its
band would be [0, 0]. Every second replicate therefore holds one more cluster: for a lower limit one
without the outcome, and for an upper limit one with it. Its share of the weight is Beta(1, m),
where m counts the group's clusters, and one smaller than the size in question counts as its
fraction of that size. For clusters of one size, this gives the mid-p form of Clopper and Pearson's
interval.

The replicates never impose an order, even for an ordered estimate. Where groups are alike, an
ordered fit pushes the lowest down and the highest up, and ordered replicates would do so again.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import check_flag, check_integer, check_probability, warn
from corrbin._parallel import check_n_jobs, run_tasks, split
from corrbin._random import as_generator, spawn_seeds
from corrbin._typing import Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable
from corrbin.data.cmdata import CMData
from corrbin.estimation import interior
from corrbin.estimation.cells import Cells
from corrbin.estimation.multinomial import Simplex
from corrbin.exceptions import ArgumentError, ConvergenceWarning

# From the weights of a group's rows to its distribution, and whether the fit converged.
Refit: TypeAlias = Callable[[Floats], tuple[Floats, bool]]

CONFIDENCE = 0.95
_TASK_REPLICATES = 25


@dataclass(frozen=True)
class Bootstrap:
    """The checked settings of the bands."""

    replicates: int
    confidence: float
    generator: "np.random.Generator"
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def of(
        cls, R: int | None, confidence: float, rng: Seed, n_jobs: int | None, progress: bool | None
    ) -> "Bootstrap | None":
        """None if no bands are asked for."""
        confidence = check_probability("confidence", confidence)
        check_n_jobs(n_jobs)
        check_flag("progress", progress)
        if R is None:
            if rng is not None or confidence != CONFIDENCE:
                raise ArgumentError(
                    "confidence and rng apply only to confidence bands, which need R, the number "
                    "of bootstrap replicates, as in R=999"
                )
            return None
        count = check_integer("R", R, 1)
        limits.REPLICATES.check(count)
        if count < (least := math.ceil(round(2 / (1 - confidence), 6)) - 1):
            raise ArgumentError(f"a confidence of {confidence:g} needs R of at least {least:,}")
        return cls(count, confidence, as_generator(rng), n_jobs, progress)

    def draw(self, problems: Sequence[tuple[Refit, Floats]], cells: int) -> list[Floats]:
        """For each group, its distribution in each replicate. Together they have so many `cells`.

        Each problem is a group's way to be fitted, with its rows' frequencies.
        """
        limits.LISTED_ROWS.check(self.replicates * cells, "lower R")
        sizes = split(self.replicates, _TASK_REPLICATES)
        seeds = spawn_seeds(self.generator, len(sizes))
        parts = run_tasks(
            _replicates,
            ((problems, seed, size) for seed, size in zip(seeds, sizes, strict=True)),
            sizes,
            n_jobs=self.n_jobs,
            progress=self.progress,
            unit="replicates",
            shorten="fewer replicates (R=)",
        )
        if short := sum(short for _, short in parts):
            warn(
                f"{short:,} of the bootstrap's fits did not converge, so the bands are rough: "
                "leave out the largest clusters, or merge rare categories",
                ConvergenceWarning,
            )
        return [np.concatenate(group) for group in zip(*(fits for fits, _ in parts), strict=True)]

    def added_shares(self, data: ClusterTable, group: int, largest: int) -> Iterator[Floats]:
        """The added cluster's share in each replicate, for each size from `largest` down to 1."""
        size, freq = data.size[data.group == group], data.freq[data.group == group]
        # Evenly spread quantiles, and the same for every size, add the least noise.
        half = self.replicates // 2
        chance = np.ones((self.replicates, 1))
        chance[1::2, 0] = (np.arange(half) + 0.5) / half
        for n in range(largest, 0, -1):
            clusters = freq @ np.minimum(1, size / n)
            yield 1 - chance ** (1 / clusters) if n <= size.max() else np.ones_like(chance)

    def band(self, prob: Floats, added: Floats) -> Floats:
        """The lower and upper limits of each column of replicates."""
        tail, kept = (1 - self.confidence) / 2, (1 - added) * prob
        ends = ((kept, tail), (kept + added, 1 - tail))
        return np.array([np.quantile(x, share, axis=0, method="weibull") for x, share in ends])


def binary_bands(table: pd.DataFrame, data: CBData, bootstrap: Bootstrap) -> pd.DataFrame:
    """The table of `mc_est` or `so_mc_est`, with its bands."""
    groups = [
        Cells.from_arrays(0 * data.group[m], data.size[m], data.resp[m], data.freq[m])
        for m in (data.group == g for g in range(len(data.levels)))
    ]
    problems = [(partial(_fit_binary, cells, cells.hyper()), cells.weight) for cells in groups]
    # Nothing is known of a size beyond a group's largest.
    bands = np.repeat([[0.0], [1], [0], [1]], len(table), axis=1)
    group, size = table["Trt"].cat.codes.to_numpy(), table["ClusterSize"].to_numpy()
    bands[:, size == 0] = 1
    for g, fits in enumerate(bootstrap.draw(problems, sum(c.largest + 1 for c in groups))):
        largest = groups[g].largest
        by_size = [
            np.vstack([bootstrap.band(prob, added), bootstrap.band(_at_least(prob), added)])
            for prob, added in zip(
                _thinned(fits), bootstrap.added_shares(data, g, largest), strict=True
            )
        ]
        bands[:, (group == g) & (size > 0) & (size <= largest)] = np.hstack(by_size[::-1])
    none = table["NResp"].to_numpy() == 0
    bands[2:, none] = 1
    prob = table["Prob"].to_numpy()
    each = np.split(prob, np.flatnonzero(none)[1:])
    at_least = np.concatenate([_at_least(values[None])[0] for values in each])
    columns = _around(prob, bands[:2]) | {"AtLeast": at_least}
    return _with(table, columns | _around(at_least, bands[2:], "AtLeast"), bootstrap)


def multinomial_bands(
    table: pd.DataFrame, data: CMData, bootstrap: Bootstrap, eps: float
) -> pd.DataFrame:
    """The table of a multinomial `mc_est`, with its bands."""
    simplex = Simplex(int(data.size.max()), data.ncat)
    problems = [
        (partial(simplex.fit, data.counts[mask], eps=eps), data.freq[mask].astype(float))
        for mask in (data.group == g for g in range(len(data.levels)))
    ]
    bands = np.empty((2, len(problems), len(simplex.size)))
    for g, fits in enumerate(bootstrap.draw(problems, bands[0].size)):
        shares = bootstrap.added_shares(data, g, simplex.largest)
        for n, added in zip(range(simplex.largest, 0, -1), shares, strict=True):
            bands[:, g, simplex.size == n] = bootstrap.band(fits[:, simplex.size == n], added)
    return _with(table, _around(table["Prob"].to_numpy(), bands[..., 1:].reshape(2, -1)), bootstrap)


def _fit_binary(cells: Cells, hyper: Floats, weight: Floats) -> tuple[Floats, bool]:
    fit = interior.fit_one(replace(cells, weight=weight), hyper, 1, interior.TOLERANCE)
    return fit.margins[0], fit.converged


def _replicates(
    problems: Iterable[tuple[Refit, Floats]], seed: Seed, count: int
) -> tuple[list[Floats], int]:
    """Each group's distributions in `count` replicates, and how many fits fell short."""
    generator, found, short = np.random.default_rng(seed), list[Floats](), 0
    for refit, freq in problems:
        # A row's weight is the sum of its clusters' exponential weights.
        fits = [refit(weight) for weight in generator.gamma(freq, size=(count, len(freq)))]
        found.append(np.stack([prob for prob, _ in fits]))
        short += sum(not converged for _, converged in fits)
    return found, short


def _thinned(prob: Floats) -> Iterator[Floats]:
    """Distributions at their own size, then with one member fewer, and so on down to one."""
    for n in range(prob.shape[1] - 1, 0, -1):
        yield prob
        lost = np.arange(1, n + 1) / n  # the chance that the member who is removed had responded
        prob = prob[:, :-1] * lost[::-1] + prob[:, 1:] * lost


def _at_least(prob: Floats) -> Floats:
    total: Floats = prob[:, ::-1].cumsum(axis=1)[:, ::-1]
    return total / total[:, :1]


def _around(estimate: Floats, band: Floats, prefix: str = "") -> dict[str, Floats]:
    """The band, widened to hold an estimate that is ordered, or is one of several maxima."""
    return {
        f"{prefix}Lower": np.minimum(band[0].clip(0, 1), estimate),
        f"{prefix}Upper": np.maximum(band[1].clip(0, 1), estimate),
    }


def _with(table: pd.DataFrame, columns: dict[str, Floats], bootstrap: Bootstrap) -> pd.DataFrame:
    table = table.assign(**columns)
    table.attrs.update(R=bootstrap.replicates, confidence=bootstrap.confidence)
    return table
