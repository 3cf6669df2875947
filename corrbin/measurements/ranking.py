"""The rank statistics, on the clusters' means as they are or permuted."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from corrbin._checks import check_flag
from corrbin._parallel import check_n_jobs
from corrbin._random import as_generator
from corrbin._typing import Codes, Floats, Seed
from corrbin.estimation.cells import Cells
from corrbin.measurements.comparisons import top_means, turned
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.mixed import ROUNDING
from corrbin.trend.permutation import check_replicates, count_extreme, permutation_test
from corrbin.trend.results import PermutationTest
from corrbin.trend.statistic import Statistic

_SECONDS_PER_CLUSTER = 1e-8
# Past these values of Lyapunov's ratio, the normal approximation lets through too many false
# positives. The second applies if half of the clusters or more are tied, which makes the statistic
# move in large steps. benchmarks/measurement_rates.py measures the result.
_ROUGHEST, _ROUGHEST_TIED = 0.45, 0.3


def ranked(data: MeasuredData, groups: int | None = None) -> Cells:
    """The first groups, by default all, in the form that the permutation driver takes.

    A cluster's `resp` is its mean's place among the distinct means, counted from 0, and its `size`
    is their number. Means that differ by rounding alone are tied.
    """
    chosen = data.group < len(data.levels[:groups])
    means, group = data.means[chosen], data.group[chosen]
    magnitude = (np.bincount(data.member_of, np.abs(data.values)) / data.count)[chosen]
    order = np.argsort(means)
    distinct = np.diff(means[order]) > ROUNDING * (magnitude[order][1:] + magnitude[order][:-1])
    place = np.concatenate([[0], distinct.cumsum()]).astype(np.int64)
    ones = np.ones(len(place), np.int64)
    return Cells.from_arrays(group[order], ones * (place[-1] + 1), place, ones)


class RankStatistic(Statistic):
    """A statistic of the ranks, scaled by its standard deviation over all permutations."""

    def __init__(self, cells: Cells, alternative: str) -> None:
        super().__init__(cells, alternative)
        self.seconds = _SECONDS_PER_CLUSTER * len(self.cells.rows)
        self.counts = np.diff(self.cells.bounds).astype(float)
        self.ties = np.bincount(self.cells.rows).astype(float)
        self.ranks = self.ties.cumsum() - (self.ties - 1) / 2
        total = self.counts.sum()
        self.centred = self.ranks - (total + 1) / 2
        self.variance = float(self.ties @ self.centred**2 / (total - 1))

    @abstractmethod
    def contrasts(self) -> Floats:
        """Rows of the groups' scores. The statistic behaves as the ranks' sums by these do."""

    @property
    def observed(self) -> Codes:
        return self.cells.rows[None]

    def mean_ranks(self, rows: Codes) -> Floats:
        """Each arrangement's mean rank in each group."""
        return np.add.reduceat(self.ranks[rows], self.cells.bounds[:-1], axis=1) / self.counts

    def against_control(self) -> tuple[Floats, Floats]:
        """A contrast of each dose with the control, and its standard error."""
        contrasts = np.eye(len(self.counts))[1:] / self.counts
        contrasts[:, 0] = -1 / self.counts[0]
        return contrasts, np.sqrt((self.variance or 1) * (1 / self.counts[1:] + 1 / self.counts[0]))

    def nearly_normal(self) -> bool:
        """Judge by Lyapunov's ratio, which bounds the approximation's error (Bolthausen 1984)."""
        if self.cells.constant:
            return True
        total = self.counts.sum()
        scores = self.contrasts()
        scores = scores - (scores @ self.counts / total)[:, None]
        of_scores = _third_moment(scores, self.counts / total).max()
        ratio = of_scores * _third_moment(self.centred, self.ties / total) / math.sqrt(total)
        return bool(ratio <= (_ROUGHEST_TIED if 2 * self.ties.max() >= total else _ROUGHEST))


class Dunn(RankStatistic):
    """The most extreme difference of a mean rank from the control's: of all doses, or of one."""

    name = "Dunn"

    def __init__(self, cells: Cells, alternative: str, dose: int | None = None) -> None:
        super().__init__(cells, alternative)
        self.tail, self.se = "increasing", self.against_control()[1]
        self.doses = slice(None) if dose is None else slice(dose - 1, dose)

    def contrasts(self) -> Floats:
        return self.against_control()[0]

    def each(self, rows: Codes) -> Floats:
        """Every dose's z."""
        means = self.mean_ranks(rows)
        return (means[:, 1:] - means[:, :1]) / self.se

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        return turned(self.each(rows)[:, self.doses], self.alternative).max(axis=1), 0


class Shirley(RankStatistic):
    """The most extreme pooled mean rank of the highest doses, less the control's."""

    name = "Shirley"

    def __init__(self, cells: Cells, alternative: str) -> None:
        super().__init__(cells, alternative)
        self.tail, self.se = "increasing", self.against_control()[1][-1]

    def contrasts(self) -> Floats:
        return self.against_control()[0][-1:]

    def towards(self, sign: int, rows: Codes) -> Floats:
        """The statistic for a rise (1) or a fall (-1), which is large if there is one."""
        means = sign * self.mean_ranks(rows)
        return np.asarray((top_means(means[:, 1:], self.counts[1:]) - means[:, 0]) / self.se)

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        signs = {"increasing": [1], "decreasing": [-1], "two-sided": [1, -1]}[self.alternative]
        return np.max([self.towards(sign, rows) for sign in signs], axis=0), 0


class Jonckheere(RankStatistic):
    """Of the pairs of clusters in different groups, those that rise less those that fall, as z."""

    name = "Jonckheere-Terpstra"

    def __init__(self, cells: Cells, alternative: str) -> None:
        super().__init__(cells, alternative)
        self.seconds *= len(self.counts) / 2
        # This is Kendall's score, and its variance depends on the pairs and the triples that are
        # not all in one group, and on those that are not all tied.
        total = self.counts.sum()
        pairs, triples = total * (total - 1), total * (total - 1) * (total - 2)
        free_pairs = [pairs - n @ (n - 1) for n in (self.counts, self.ties)]
        free_triples = [triples - n @ ((n - 1) * (n - 2)) for n in (self.counts, self.ties)]
        variance = math.prod(free_pairs) / (2 * pairs) + math.prod(free_triples) / (
            9 * triples or 1
        )
        self.se = math.sqrt(variance) or 1.0

    def contrasts(self) -> Floats:
        return (self.counts.cumsum() - self.counts / 2)[None]

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        shape = len(rows), len(self.ties)
        places = rows + shape[1] * np.arange(len(rows), dtype=np.int64)[:, None]
        seen, score = np.zeros(shape, np.int64), np.zeros(len(rows))
        for (first, start), end in zip(
            pairwise(self.cells.bounds[:-1]), self.cells.bounds[2:], strict=True
        ):
            seen += np.bincount(places[:, first:start].ravel(), minlength=seen.size).reshape(shape)
            below_less_above = 2 * seen.cumsum(axis=1) - seen - start
            score += below_less_above.take(places[:, start:end]).sum(axis=1)
        return score / self.se, 0


class Permuter:
    """The checked options that say when and how to permute."""

    def __init__(
        self, exact: bool | None, R: int | str, rng: Seed, n_jobs: int | None, progress: bool | None
    ) -> None:
        self.exact = None if exact is None else check_flag("exact", exact)
        self._count, self._most_listed = check_replicates(R)
        check_n_jobs(n_jobs)
        check_flag("progress", progress)
        self._run = as_generator(rng), n_jobs, progress
        self.used = False

    def wanted(self, statistic: RankStatistic) -> bool:
        """Whether this statistic's p-value is to come from permutations."""
        return not statistic.nearly_normal() if self.exact is None else self.exact

    def test(self, statistic: RankStatistic) -> PermutationTest:
        self.used = True
        return permutation_test(None, statistic, self._count, *self._run, self._most_listed)

    def p_values(self, statistic: RankStatistic, values: Iterable[float]) -> Floats:
        """The p-value of each of these values: exact, or of the form (b + 1)/(R + 1)."""
        test = self.test(statistic)
        beyond = np.array([count_extreme(statistic, x, test.null_distribution) for x in values])
        return np.asarray((beyond + (not test.listed)) / (test.n_valid + (not test.listed)))


def _third_moment(centred: Floats, shares: Floats) -> Floats:
    """The third absolute moment along the last axis, in standard units."""
    return np.asarray(np.abs(centred) ** 3 @ shares / (centred**2 @ shares) ** 1.5)
