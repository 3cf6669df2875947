"""The power of the trend tests, by simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import (
    as_array,
    check_integer,
    check_keys,
    check_probability,
    recycled_sizes,
    warn,
)
from corrbin._display import Printable, Summary
from corrbin._help import shared_help
from corrbin._parallel import run_tasks, split
from corrbin._random import as_generator, spawn_seeds
from corrbin._typing import Floats, Seed
from corrbin.estimation.cells import Cells
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning
from corrbin.simulation._help import SIMULATION
from corrbin.simulation.distributions import qpower_pdf
from corrbin.simulation.study_plan import ByGroup, Pdf, StudyPlan, by_group
from corrbin.trend.assignments import Assignments
from corrbin.trend.choice import TrendChoice, choose
from corrbin.trend.permutation import count_extreme, draw_key, replicates
from corrbin.trend.results import normal_p, proportion_interval
from corrbin.trend.statistic import Scores, resolve_scores

_TASK_STUDIES = 25
_LOOK_EVERY = 40
_POWER_OPTIONS = (
    "n_sim",
    "R",
    "sig_level",
    "pdf_fun",
    "exact",
    "scores",
    "alternative",
    "min_deff",
    "n_jobs",
    "progress",
)


@dataclass(frozen=True, repr=False, eq=False)
class Power(Printable):
    """The share of simulated studies in which a test rejects.

    Attributes
    ----------
    power : float
        The share of studies that rejected.
    interval : tuple of float
        Its exact 95% interval.
    n_sim, n_failed : int
        The studies, and those in which the test could not be computed and so did not reject.
    test : str
        The test's name.
    sig_level : float
        The level at which it rejects.
    """

    power: float
    interval: tuple[float, float]
    n_sim: int
    n_failed: int
    test: str
    sig_level: float

    def summary(self) -> Summary:
        """The power and its interval."""
        facts = {
            "Power": self.power,
            "95% interval": "{:.3f} to {:.3f}".format(*self.interval),
            "Studies": f"{self.n_sim:,}"
            + (f" ({self.n_failed:,} failed)" if self.n_failed else ""),
        }
        return Summary(f"Power of the {self.test} test at level {self.sig_level:g}", (facts,))


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize(Printable):
    """The number of litters per group with which a trend test reaches a target power.

    Attributes
    ----------
    litters : int
        The fewest litters per group that were found to reach the target.
    target : float
        The power that was asked for.
    power : Power
        The estimate at that number of litters.
    tried : pandas.Series
        The estimated power at each number of litters that the search tried.
    """

    litters: int
    target: float
    power: Power
    tried: pd.Series

    def summary(self) -> Summary:
        """The answer, and the power at each number tried."""
        title = (
            f"{self.litters} litters per group reach a power of {self.target:g} ({self.power.test})"
        )
        return Summary(title, (self.tried.to_frame(),))


@shared_help(SIMULATION)
def trend_power(
    sample_sizes: object,
    p: ByGroup,
    rho: ByGroup,
    test: str = "RS",
    *,
    n_sim: int = 1000,
    R: int | str = 199,
    sig_level: float = 0.05,
    pdf_fun: Pdf = qpower_pdf,
    exact: bool | None = None,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
    argument: str | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Power:
    """Estimate how often a trend test rejects. With one `p` and `rho`, that is its error rate.

    Parameters
    ----------
    {sample_sizes}
    p : float, sequence or callable
        The probability of a response: one value, one per group, or a function of the group. A
        Series is matched to the groups by its index.
    {rho}
    {test}
    n_sim : int
        The number of studies to simulate.
    R : int or "all"
        The number of permutations in each study, for a permutation test. "all" lists every
        assignment of the clusters if there are at most 100,000, or else draws 9,999.
    sig_level : float
        A study rejects if its p-value is at most this. A permutation test's p-value is
        (b + 1)/(R + 1), where b permutations are at least as extreme as the study, or their
        share if all are listed.
    {pdf_fun}
    exact : bool, optional
        Whether to judge the statistic by permutation. By default only "SO" is, unless `R` is "all".
    scores : sequence of float or "dose", optional
        The groups' scores in every test but "SO"; by default equally spaced.
    alternative : {"increasing", "decreasing", "two-sided"}
        The direction of the trend to look for. R's "greater", "less" and "two.sided" work too.
    min_deff : float, optional
        A floor for the Rao-Scott test's design effects, such as 1.
    {argument}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    Power
        The share of studies that rejected, with its 95% interval.

    Examples
    --------
    >>> import corrbin as cb
    >>> plan = {"Trt": [0, 10, 30], "ClusterSize": 12, "Freq": 20}
    >>> cb.trend_power(plan, [0.1, 0.15, 0.25], 0.1, n_sim=200, rng=1).power > 0.8
    True
    """
    plan = StudyPlan.of(sample_sizes, p, rho, pdf_fun, argument)
    if len(plan.levels) < 2:
        raise ArgumentError("a trend needs two or more groups in sample_sizes")
    choice = choose(
        test,
        exact,
        R,
        None,
        has_scores=scores is not None,
        alternative=alternative,
        min_deff=min_deff,
        turn=1,
        groups=len(plan.levels),
    )
    n_sim, sig_level = check_integer("n_sim", n_sim, 1), check_probability("sig_level", sig_level)
    limits.REPLICATES.check(n_sim)
    if choice.exact and 1 / (choice.replicates + 1) > sig_level:
        raise ArgumentError(f"R = {R} permutations can never give a p-value of {sig_level:g}")
    if choice.exact and choice.most_listed:
        cells = Cells.from_arrays(plan.group, plan.size, 0 * plan.size, plan.freq).listed()
        if 1 / (number := Assignments(cells).number) > sig_level:
            warn(
                f"these clusters have only {number:,} assignments to the groups, which can never "
                f"give a p-value of {sig_level:g}",
                InferenceWarning,
            )
    values = resolve_scores(scores, plan.levels)
    sizes = split(n_sim, _TASK_STUDIES)
    seeds = spawn_seeds(rng, len(sizes))
    tasks = (
        (plan, choice, values, sig_level, seed, size)
        for seed, size in zip(seeds, sizes, strict=True)
    )
    parts = run_tasks(
        _simulate,
        tasks,
        sizes,
        n_jobs=n_jobs,
        progress=progress,
        unit="studies",
        shorten="fewer studies (n_sim=) or permutations (R=)",
    )
    rejected, failed = map(sum, zip(*parts, strict=True))
    if failed:
        warn(
            f"the test cannot be computed in {failed:,} of {n_sim:,} studies, which count as not "
            "rejecting",
            InferenceWarning,
        )
    interval = proportion_interval(rejected, n_sim)
    return Power(
        power=rejected / n_sim,
        interval=interval,
        n_sim=n_sim,
        n_failed=failed,
        test=choice.test,
        sig_level=sig_level,
    )


@shared_help(SIMULATION)
def trend_sample_size(
    cluster_sizes: ArrayLike,
    p: ArrayLike,
    rho: ByGroup,
    test: str = "RS",
    *,
    power: float = 0.8,
    most: int = 1000,
    argument: str | None = None,
    rng: Seed = None,
    **options: Any,
) -> SampleSize:
    """Search for the fewest litters per group with which a trend test reaches a target power.

    The search doubles and then bisects. Its precision is that of `trend_power`.

    Parameters
    ----------
    cluster_sizes : int or sequence of int
        The litter size, or a sample of sizes; each group's litters spread evenly over them.
    p : sequence of float
        The probability of a response in each group, in order. The index of a Series gives the
        groups' levels.
    {rho}
    {test}
    power : float
        The power to reach.
    most : int
        The most litters per group to try.
    {argument}
    {rng}
    **options
        The simulation's settings, passed to `trend_power`: `n_sim` studies (1,000) at each step,
        the level `sig_level` (0.05), `R` permutations (199), `exact`, `pdf_fun`, `scores`,
        `alternative`, `min_deff`, `n_jobs` and `progress`.

    Returns
    -------
    SampleSize
        The number of litters, the power there, and the power at each number tried.

    Examples
    --------
    >>> import corrbin as cb
    >>> found = cb.trend_sample_size(12, [0.1, 0.15, 0.25], 0.1, n_sim=100, rng=1)
    >>> found.power.power >= 0.8
    True
    """
    means, target = as_array("p", p, 1), check_probability("power", power)
    most = check_integer("most", most, 2)
    check_keys("the options", options, (), _POWER_OPTIONS)
    given = as_array("cluster_sizes", cluster_sizes, 1)
    sizes = np.sort(recycled_sizes("cluster_sizes", given, len(given)))
    levels = p.index if isinstance(p, pd.Series) else pd.RangeIndex(len(means))
    if not levels.is_unique:
        raise ArgumentError("the index of p names the groups, so no name may occur twice in it")
    if argument is None and not isinstance(p, pd.Series):
        argument = "number"  # the groups have no levels of their own
    elif callable(rho) and argument == "level" and not isinstance(p, pd.Series):
        raise ArgumentError('argument="level" needs levels: give p as a Series, indexed by them')
    (correlations,) = by_group(levels.tolist(), argument, rho=rho)
    seed = draw_key(as_generator(rng))
    tried: dict[int, Power] = {}

    def reaches(litters: int) -> bool:
        spread = sizes[((np.arange(litters) + 0.5) * len(sizes) / litters).astype(int)]
        group = np.repeat(np.arange(len(means)), litters)
        plan = {
            "Trt": pd.Categorical.from_codes(group, levels, ordered=True),
            "ClusterSize": np.tile(spread, len(means)),
        }
        tried[litters] = trend_power(plan, means, correlations, test, rng=seed, **options)
        return tried[litters].power >= target

    low, high = 1, min(8, most)
    while not reaches(high):
        if high == most:
            raise FitError(
                f"{most} litters per group give a power of only {tried[most].power:.3g}: raise "
                "the argument most, or plan for a larger effect"
            )
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    curve = pd.Series({litters: tried[litters].power for litters in sorted(tried)}, name="Power")
    return SampleSize(
        litters=high, target=target, power=tried[high], tried=curve.rename_axis("Litters")
    )


def _simulate(
    plan: StudyPlan, choice: TrendChoice, scores: Floats, sig_level: float, seed: Seed, count: int
) -> tuple[int, int]:
    """How many of `count` studies reject, and how many have no statistic."""
    generator = np.random.default_rng(seed)
    verdicts = []
    for _ in range(count):
        # The key is drawn for every test, so that one seed gives all tests the same studies.
        cells, key = Cells.from_arrays(*plan.draw(generator)), draw_key(generator)
        verdicts.append(not cells.constant and _rejects(cells, choice, scores, sig_level, key))
    return verdicts.count(True), verdicts.count(None)


def _rejects(
    cells: Cells, choice: TrendChoice, scores: Floats, sig_level: float, key: int
) -> bool | None:
    statistic = choice.statistic(cells.listed() if choice.exact else cells, scores)
    observed = float(statistic.evaluate(statistic.cells.rows[None])[0][0])
    if np.isnan(observed):
        return None
    if not choice.exact:
        return normal_p(observed, choice.alternative) <= sig_level
    listed = (number := Assignments(statistic.cells).number) <= choice.most_listed
    count = int(number) if listed else choice.replicates
    itself = int(not listed)  # the study is among the listed assignments, and is added to others
    extreme, valid, done = itself, count + itself, 0
    while done < count:
        size = min(max(_LOOK_EVERY, done // 4), count - done)
        null, _ = replicates(statistic, None if listed else key, done, size)
        extreme += count_extreme(statistic, observed, null)
        valid, done = valid - int(np.isnan(null).sum()), done + size
        if extreme / valid > sig_level:  # the rest could only raise it
            return False
    return True
