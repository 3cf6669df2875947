"""Draw a statistic's permutation distribution, in batches and in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from corrbin import limits
from corrbin._checks import check_integer, warn
from corrbin._parallel import run_tasks, split
from corrbin._random import as_generator
from corrbin._typing import Codes, Floats, Seed
from corrbin.data.clusters import ClusterTable
from corrbin.exceptions import ArgumentError, ConvergenceWarning, FitError, InferenceWarning
from corrbin.trend.assignments import MOST_LISTED, Assignments
from corrbin.trend.results import PermutationTest
from corrbin.trend.rseed import RSeed
from corrbin.trend.statistic import Observed, Statistic

PermutationSeed: TypeAlias = "Seed | RSeed"

PERMUTATIONS = 9999
_TASK_SECONDS = 0.03
_BATCH_ENTRIES = 2**17
_R_TASK_ENTRIES = 2**20


@dataclass(frozen=True)
class _RDraws:
    """R permutes the clusters in the table's row order; the kernels take them group by group."""

    data: ClusterTable
    seed: RSeed

    def arrangements(self, statistic: Statistic, sizes: list[int]) -> Iterator[tuple[Any, ...]]:
        if statistic.cells.stratum is not None:
            raise ArgumentError("R does not permute within strata, so give rng= a number")
        by_group = np.argsort(np.repeat(self.data.group, self.data.freq), kind="stable")
        listed: Codes = statistic.cells.rows[np.argsort(by_group)]
        for size in sizes:
            drawn = self.seed.permutations(len(listed), size)
            yield (listed.take(drawn.take(by_group, axis=1)),)


def as_source(rng: PermutationSeed) -> "np.random.Generator | RSeed":
    """A source of permutations that moves on from one test to the next."""
    return rng if isinstance(rng, RSeed) else as_generator(rng)


def draw_key(generator: "np.random.Generator") -> int:
    """The number from which all of one test's permutations follow."""
    return int(generator.integers(2**64, dtype=np.uint64))


def replicates(statistic: Statistic, key: int | None, first: int, count: int) -> tuple[Floats, int]:
    """`count` replicates from number `first` on, and how many fits fell short.

    Without a `key` they are not random, but all the assignments in turn.
    """
    assignments, parts = Assignments(statistic.cells), []
    make = assignments.listed if key is None else partial(assignments.drawn, key)
    for size in split(count, _whole_lanes(statistic, _BATCH_ENTRIES / len(statistic.cells.rows))):
        parts.append(statistic.evaluate(make(first, size)))
        first += size
    return _join(parts)


def check_replicates(R: object) -> tuple[int, int]:
    """The number of random permutations, and the most assignments to list instead."""
    if isinstance(R, str):
        if R != "all":
            raise ArgumentError(f'R must be a number of permutations or "all", not {R!r}')
        return PERMUTATIONS, MOST_LISTED
    count = check_integer("R", R, 1)
    limits.REPLICATES.check(count)
    return count, 0


def count_extreme(statistic: Statistic, observed: float, null: Floats) -> int:
    """The replicates that are as extreme as the observed value, or more so."""
    least = statistic.extremeness(np.array(observed)) - statistic.tie_tolerance(observed)
    return int(np.count_nonzero(statistic.extremeness(null) >= least))


def permutation_test(
    data: Any,
    statistic: Statistic,
    count: int,
    source: "np.random.Generator | RSeed",
    n_jobs: int | None,
    progress: bool | None,
    most_listed: int = 0,
) -> PermutationTest:
    """Compare the data with `count` replicates, or with every assignment if there are few.

    `statistic.cells` has a row for each cluster.
    """
    listed = (number := Assignments(statistic.cells).number) <= most_listed
    count = int(number) if listed else count
    statistic.warn_if_slow(count)
    if statistic.cells.constant:
        observed, null, short = Observed(value=0.0), np.zeros(count), 0
    else:
        observed = statistic.observe(data)
        draws = _RDraws(data, source) if isinstance(source, RSeed) else source
        null, short = null_distribution(
            statistic, count, None if listed else draws, n_jobs, progress
        )
    failed = int(np.count_nonzero(np.isnan(null)))
    extreme = count_extreme(statistic, observed.value, null)
    return PermutationTest(
        statistic=observed.value,
        p_val=extreme / (count - failed),
        method=statistic.name,
        alternative=statistic.alternative,
        null_distribution=null,
        n_extreme=extreme,
        n_failed=failed,
        converged=observed.converged and not short,
        ll0=observed.ll0,
        ll1=observed.ll1,
        least_p=least_listed_p(statistic, null) if listed else 0.0,
        listed=listed,
    )


def least_listed_p(statistic: Statistic, null: Floats) -> float:
    """The p-value of the most extreme of all the assignments."""
    valid = null[~np.isnan(null)]
    utmost = valid[statistic.extremeness(valid).argmax()]
    return count_extreme(statistic, utmost, valid) / len(valid)


def null_distribution(
    statistic: Statistic,
    count: int,
    source: "np.random.Generator | _RDraws | None",
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Floats, int]:
    """`count` replicates and how many fits fell short, with a warning for any trouble.

    Without a `source` they are all the assignments, and `count` is their number.
    """
    most = _TASK_SECONDS / statistic.seconds
    function: Callable[..., tuple[Floats, int]]
    if isinstance(source, _RDraws):
        most = min(most, _R_TASK_ENTRIES / len(statistic.cells.rows))
        sizes = split(count, _whole_lanes(statistic, most))
        function, tasks = statistic.evaluate, source.arrangements(statistic, sizes)
    else:
        sizes = split(count, _whole_lanes(statistic, most))
        function, key = replicates, None if source is None else draw_key(source)
        tasks = ((statistic, key, i * sizes[0], size) for i, size in enumerate(sizes))
    parts = run_tasks(
        function,
        tasks,
        sizes,
        n_jobs=n_jobs,
        progress=progress,
        unit="permutations",
        shorten=statistic.shorten,
    )
    null, short = _join(parts)
    failed = int(np.count_nonzero(np.isnan(null)))
    if failed == count:
        raise FitError(f"none of the {count:,} permutations has a {statistic.name} statistic")
    if failed:
        warn(
            f"{failed:,} of {count:,} permutations have no {statistic.name} statistic, and are "
            "left out of the p-value",
            InferenceWarning,
        )
    if short:
        warn(
            f"the fit stopped short of its tolerance in {short:,} of {count:,} permutations: "
            "raise max_iter or eps in so_control()",
            ConvergenceWarning,
        )
    return null, short


def _whole_lanes(statistic: Statistic, count: float) -> int:
    """A batch size near `count` that leaves no vector lane idle."""
    return statistic.lanes * max(1, int(count) // statistic.lanes)


def _join(parts: list[tuple[Floats, int]]) -> tuple[Floats, int]:
    return np.concatenate([values for values, _ in parts]), sum(short for _, short in parts)
