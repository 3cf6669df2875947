"""Every trend test behind one function, asymptotic or by permutation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, overload

from corrbin._help import shared_help
from corrbin._parallel import announce_wait
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.cmdata import CMData
from corrbin.estimation.control import ControlLike
from corrbin.exceptions import ArgumentError
from corrbin.trend._help import TREND
from corrbin.trend.choice import TrendChoice, choose
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.joint import JointStatistic
from corrbin.trend.permutation import PermutationSeed, as_source, permutation_test
from corrbin.trend.quasi_score import QuasiScoreStatistic
from corrbin.trend.resolution import least_p
from corrbin.trend.results import GEETest, PermutationTest, RaoScottTest, TrendTest
from corrbin.trend.statistic import (
    Scores,
    check_groups,
    leading_groups,
    resolve_scores,
    trend_cells,
    warn_of_controls,
)


@overload
def trend_test(
    cbdata: CBData,
    test: Literal["SO"],
    exact: bool | None = ...,
    R: int | str = ...,
    control: ControlLike = ...,
    *,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> PermutationTest: ...
@overload
def trend_test(
    cbdata: CBData,
    test: str,
    exact: Literal[True],
    R: int | str = ...,
    control: ControlLike = ...,
    *,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> PermutationTest: ...
@overload
def trend_test(
    cbdata: CBData,
    test: str = ...,
    *,
    exact: Literal[True],
    R: int | str = ...,
    control: ControlLike = ...,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> PermutationTest: ...
@overload
def trend_test(
    cbdata: CBData,
    test: Literal["RS"] = ...,
    exact: Literal[False] | None = ...,
    R: int | str = ...,
    control: ControlLike = ...,
    *,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> RaoScottTest: ...
@overload
def trend_test(
    cbdata: CBData,
    test: Literal["GEE", "GEEtrend", "GEEall"],
    exact: Literal[False] | None = ...,
    R: int | str = ...,
    control: ControlLike = ...,
    *,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> GEETest: ...
@overload
def trend_test(
    cbdata: CBData | CMData,
    test: str = ...,
    exact: bool | None = ...,
    R: int | str = ...,
    control: ControlLike = ...,
    *,
    scores: Scores = ...,
    alternative: str = ...,
    min_deff: float | None = ...,
    assume_deff: float | None = ...,
    turn: int = ...,
    rng: PermutationSeed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> TrendTest: ...
@shared_help(TREND)
def trend_test(
    cbdata: CBData | CMData,
    test: str = "RS",
    exact: bool | None = None,
    R: int | str = 100,
    control: ControlLike = None,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
    assume_deff: float | None = None,
    turn: int = 1,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> TrendTest:
    """Test for a trend across the groups.

    The defaults are R's. The asymptotic tests reject too often when responses are rare, so for a
    report use ``"QS", R="all"`` and the result's `p_val_corrected`.

    Parameters
    ----------
    cbdata : CBData or CMData
        The clusters. A CMData gets one joint test, by permutation, for a trend of either direction
        in any category. It combines the categories' quasi-scores, and takes `R` and `scores`.
    {test}
    {exact}
    {R}
    {control}
    {scores}
    {alternative}
    {min_deff}
    {assume_deff}
    {turn}
    {permutation_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    TrendTest
        A `PermutationTest` if the test is exact, or else a `RaoScottTest`, a `QuasiScoreTest` or a
        `GEETest`.

    References
    ----------
    {rao_scott_1992}

    {liang_zeger_1986}

    {szabo_george_2010}

    Szabo A (2018). Test for trend with a multinomial outcome. The American Statistician 73:313-320.

    Examples
    --------
    >>> import corrbin as cb
    >>> test = cb.trend_test(cb.load_example(), "RS", exact=True, R=9999, rng=1)
    >>> round(test.statistic, 4), test.p_val_corrected
    (4.6636, 0.0001)
    """
    choice = choose(
        test,
        exact,
        R,
        control,
        has_scores=scores is not None,
        alternative=alternative,
        min_deff=min_deff,
        assume_deff=assume_deff,
        turn=turn,
        groups=len(check_table(cbdata, ClusterTable).levels),
    )
    warn_of_controls(cbdata)
    if isinstance(cbdata, CBData):
        return next(stepwise_tests(cbdata, choice, scores, rng, n_jobs, progress))
    given = min_deff is not None or assume_deff is not None or choice.alternative == "decreasing"
    if given or choice.test not in ("RS", "QS"):  # "RS" is only the default here
        raise ArgumentError(
            "a CMData has one joint test, which has no direction and takes only R and scores; for "
            "another test, choose a category with its to_cbdata() method"
        )
    return joint_test(cbdata, choice, scores, rng, n_jobs, progress)


@shared_help(TREND)
def so_trend_test(
    cbdata: CBData,
    R: int | str = 100,
    control: ControlLike = None,
    *,
    turn: int = 1,
    alternative: str = "increasing",
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PermutationTest:
    """Test equal distributions against stochastically ordered ones, by permutation.

    Parameters
    ----------
    {cbdata}
    {R}
    {control}
    {turn}
    alternative : {"increasing", "decreasing"}, default "increasing"
        "decreasing" turns the order upside down: it rises up to the group `turn`, then falls.
    {permutation_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    PermutationTest
        The likelihood-ratio statistic, both log-likelihoods, the p-value and the replicates.

    References
    ----------
    {szabo_george_2010}

    Examples
    --------
    >>> import corrbin as cb
    >>> test = cb.so_trend_test(cb.load_example(), R=999, rng=1)
    >>> round(test.statistic, 3), test.p_val_corrected
    (43.564, 0.001)
    """
    return trend_test(
        cbdata,
        "SO",
        R=R,
        control=control,
        turn=turn,
        alternative=alternative,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )


def joint_test(
    data: CMData,
    choice: TrendChoice,
    scores: Scores = None,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PermutationTest:
    """The test for a trend in any category, with the choice's number of permutations."""
    statistic = JointStatistic(data, resolve_scores(scores, check_groups(data, CMData)))
    how = (choice.replicates, as_source(rng), n_jobs, progress, choice.most_listed)
    return permutation_test(data, statistic, *how)


def stepwise_tests(
    cbdata: CBData,
    choice: TrendChoice,
    scores: Scores = None,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Iterator[TrendTest]:
    """The chosen test on all the groups, then without the highest, and so on, each when asked."""
    values = resolve_scores(scores, check_groups(cbdata))
    if not choice.exact and choice.method.asymptotic is not None:
        yield from choice.method.asymptotic(cbdata, values, choice)
        return
    source = as_source(rng)
    for count in range(len(values), 1, -1):
        data, left = leading_groups(cbdata, values, count)
        cells = trend_cells(data)
        statistic = choice.statistic(cells.listed(), left)
        if count == len(values) - 1:  # only now is it known that there is more than one step
            seconds = choice.replicates * statistic.seconds * count / 2
            work = f"the {count - 1:,} further steps, if all are needed,"
            announce_wait(seconds, work, statistic.shorten, progress)
        how = (choice.replicates, source, n_jobs, progress, choice.most_listed)
        test = permutation_test(data, statistic, *how)
        direction = choice.alternative if choice.turn == 1 else "two-sided"
        least = max(test.least_p, least_p(cells, left, direction))
        if not cells.constant and choice.gives_way(statistic.cells, least):
            yield QuasiScoreStatistic(cells, left, choice).test(Dispersion.of(cbdata))
        else:
            yield replace(test, least_p=least)
