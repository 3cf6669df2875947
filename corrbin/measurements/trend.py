"""Trend tests for measurements, and the step down through the doses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corrbin._checks import check_probability, match_arg
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats, Seed
from corrbin.exceptions import ArgumentError
from corrbin.measurements._help import MEASURED
from corrbin.measurements.comparisons import check_measured, warn_constant
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.mixed import Covariate, fit_mixed
from corrbin.measurements.ranking import Jonckheere, Permuter, ranked
from corrbin.measurements.unequal import check_means, check_ranks
from corrbin.trend.nostasot import Nostasot, step_down
from corrbin.trend.results import TrendTest, normal_p
from corrbin.trend.statistic import Scores, check_alternative, check_spread, resolve_scores
from corrbin.trend.student import student_p

_SCORES = {
    "scores": """
        scores : "dose", sequence of float or pandas.Series, optional
            The groups' scores in the linear contrast: by default 0, 1, 2, and so on. "dose" takes
            the numeric levels. A Series is matched to the levels by its index.
        """
}


@dataclass(frozen=True, repr=False, eq=False)
class LinearTrendTest(TrendTest):
    """The result of testing a linear contrast of the groups' means under the mixed model.

    Attributes
    ----------
    statistic, p_val : float
        The t statistic and its p-value.
    method, alternative : str
        The test's name, and the direction sought.
    slope, se : float
        The change in the mean per unit of score, and its standard error.
    df : int
        The degrees of freedom.
    covariate : str or None
        What the means were adjusted for.
    """

    slope: float
    se: float
    df: int
    covariate: str | None

    def _details(self) -> tuple[Block, ...]:
        adjusted = {"Adjusted for": self.covariate} if self.covariate else {}
        return ({"Slope": self.slope, "SE": self.se, "df": self.df, **adjusted},)


@shared_help(MEASURED, _SCORES)
def linear_trend_test(
    data: MeasuredData,
    alternative: str = "two.sided",
    covariate: Covariate = None,
    *,
    scores: Scores = None,
) -> LinearTrendTest:
    """Test for a trend in the groups' means, under the mixed model of `compare_means`.

    The contrast is the slope of the means on the groups' scores, with each group weighted by its
    number of clusters.

    Parameters
    ----------
    {data}
    {alternative}
    {covariate}
    {scores}

    Returns
    -------
    LinearTrendTest
        The t statistic and its p-value, and the slope with its standard error.

    Examples
    --------
    >>> import corrbin as cb
    >>> dams = {"dose": [0, 0, 0, 10, 10, 10, 30, 30, 30],
    ...         "gain": [112, 120, 105, 108, 99, 115, 92, 101, 88]}
    >>> test = cb.linear_trend_test(cb.MeasuredData(dams, "dose", "gain"))
    >>> round(test.slope, 2), round(test.p_val, 4)
    (-9.33, 0.0216)
    """
    values = resolve_scores(scores, check_measured(data).levels)
    return _linear(data, check_alternative(alternative), covariate, values)


def _linear(
    data: MeasuredData, alternative: str, covariate: Covariate, scores: Floats
) -> LinearTrendTest:
    fit = fit_mixed(data, covariate)
    centred = scores - fit.clusters @ scores / fit.clusters.sum()
    contrast = fit.clusters * centred / (fit.clusters @ centred**2)
    slope = float(contrast @ (fit.means - fit.means[0]))
    se = float((contrast**2 @ fit.spread**2 + (contrast @ fit.shared) ** 2) ** 0.5)
    if fit.constant:
        warn_constant(data)
        t, p_val = 0.0, 1.0
    else:
        t = slope / se
        p_val = student_p(t, fit.df, alternative)
        check_means(data, fit, contrast[None], np.array([p_val]))
    return LinearTrendTest(t, p_val, "Linear", alternative, slope, se, fit.df, fit.covariate)


@shared_help(MEASURED)
def jonckheere_test(
    data: MeasuredData,
    alternative: str = "two.sided",
    *,
    exact: bool | None = None,
    R: int | str = "all",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> TrendTest:
    """Test for a trend in the clusters' means, by the test of Jonckheere and Terpstra.

    It counts the pairs of clusters in which the one with the higher dose has the higher mean. Ties
    count as half, and the variance allows for them.

    Parameters
    ----------
    {data}
    {alternative}
    {exact}
    {R}
    {fixed_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    TrendTest
        Its `statistic` is z, which is negative for a fall. It is a `PermutationTest` if the p-value
        came from permutations.

    References
    ----------
    Jonckheere AR (1954). A distribution-free k-sample test against ordered alternatives.
    Biometrika 41:133-145.

    Examples
    --------
    >>> import corrbin as cb
    >>> dams = {"dose": [0] * 6 + [10] * 6 + [30] * 6,
    ...         "live": [13, 15, 12, 14, 14, 16, 14, 12, 13, 15, 11, 13, 9, 12, 10, 8, 11, 13]}
    >>> test = cb.jonckheere_test(cb.MeasuredData(dams, "dose", "live"), "decreasing")
    >>> round(test.statistic, 3), round(test.p_val, 4)
    (-2.943, 0.0016)
    """
    check_measured(data)
    permuter = Permuter(exact, R, rng, n_jobs, progress)
    return _jonckheere(data, len(data.levels), check_alternative(alternative), permuter)


def _jonckheere(data: MeasuredData, groups: int, alternative: str, permuter: Permuter) -> TrendTest:
    statistic = Jonckheere(ranked(data, groups), alternative)
    if statistic.cells.constant:
        warn_constant(data, groups)
    if permuter.wanted(statistic):
        test: TrendTest = permuter.test(statistic)
    else:
        z = float(statistic.evaluate(statistic.observed)[0][0])
        p_val = 1.0 if statistic.cells.constant else normal_p(z, alternative)
        test = TrendTest(z, p_val, statistic.name, alternative)
    scores = statistic.contrasts() - statistic.counts.sum() / 2
    check_ranks(data, statistic.counts * scores, np.array([test.p_val]))
    return test


@shared_help(MEASURED, _SCORES)
def measured_nostasot(
    data: MeasuredData,
    test: str = "linear",
    alternative: str = "two.sided",
    covariate: Covariate = None,
    *,
    sig_level: float = 0.05,
    scores: Scores = None,
    exact: bool | None = None,
    R: int | str = "all",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Nostasot:
    """Find the highest dose up to which a measurement shows no significant trend.

    The highest group is dropped, again and again, until the trend is not significant. Each step
    uses only the groups that are left.

    Parameters
    ----------
    {data}
    test : {"linear", "jonckheere"}, default "linear"
        The test of `linear_trend_test`, which takes `covariate` and `scores`, or that of
        `jonckheere_test`, which takes `exact` and what follows it.
    {alternative}
    {covariate}
    sig_level : float, default 0.05
        The level of each test. The steps need no adjustment for their number.
    {scores}
    {exact}
    {R}
    {fixed_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    Nostasot
        The dose, and the test and p-value of each step. A p-value from random permutations has
        the form (b + 1)/(R + 1).

    References
    ----------
    Tukey JW, Ciminera JL, Heyse JF (1985). Testing the statistical certainty of a response to
    increasing doses of a drug. Biometrics 41:295-301.

    Examples
    --------
    >>> import corrbin as cb
    >>> dams = {"dose": [0, 0, 0, 10, 10, 10, 30, 30, 30],
    ...         "gain": [112, 120, 105, 108, 99, 115, 92, 101, 88]}
    >>> cb.measured_nostasot(cb.MeasuredData(dams, "dose", "gain")).nostasot
    10
    """
    levels = check_measured(data).levels
    linear = match_arg("test", test, ("linear", "jonckheere")) == "linear"
    alternative, sig_level = (
        check_alternative(alternative),
        check_probability("sig_level", sig_level),
    )
    permuter, values = Permuter(exact, R, rng, n_jobs, progress), resolve_scores(scores, levels)
    if linear and permuter.exact:
        raise ArgumentError('only test="jonckheere" takes exact=True')
    if not (linear or (scores is None and (covariate is None or covariate is False))):
        raise ArgumentError('only test="linear" takes a covariate or scores')

    def steps() -> Iterator[TrendTest]:
        for groups in range(len(levels), 1, -1):
            if linear:
                kept = {level: [level] for level in levels[:groups]}
                left = data if groups == len(levels) else data.with_groups(kept)
                yield _linear(left, alternative, covariate, check_spread(values[:groups]))
            else:
                yield _jonckheere(data, groups, alternative, permuter)

    result = step_down(data, steps(), sig_level, corrected=True)
    return replace(result, corrected=permuter.used)
