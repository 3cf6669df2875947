"""The highest dose with no statistically significant trend."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from corrbin._checks import check_flag, check_probability, warn
from corrbin._display import Printable, Summary, format_p, label
from corrbin._help import shared_help
from corrbin.data.cbdata import CBData
from corrbin.estimation.control import ControlLike
from corrbin.exceptions import FitError, InferenceWarning
from corrbin.trend._help import TREND
from corrbin.trend.choice import choose
from corrbin.trend.dispatch import stepwise_tests
from corrbin.trend.permutation import PermutationSeed
from corrbin.trend.results import FEW_MARK, FEW_NOTE, TrendTest, for_few_clusters, judge
from corrbin.trend.statistic import Scores, check_groups, warn_of_controls


@dataclass(frozen=True, repr=False, eq=False)
class Nostasot(Printable):
    """The result of stepping down through the doses.

    Attributes
    ----------
    nostasot : level
        The highest group up to which there is no significant trend. It is the first group
        when even the second shows one.
    p : pandas.Series
        The p-value of the trend up to each group after the first; NaN below where the
        procedure stopped.
    tests : dict
        The test behind each p-value, from the highest group down.
    sig_level : float
        The level of each test.
    corrected : bool
        Whether `p` holds permutation p-values of the form (b + 1)/(R + 1), raised to each
        test's `least_p`.
    """

    nostasot: Hashable
    p: pd.Series
    tests: dict[Hashable, TrendTest]
    sig_level: float
    corrected: bool = False

    def steps(self) -> pd.DataFrame:
        """Lay out the tests for reading.

        Returns
        -------
        pandas.DataFrame
            The p-value of each step as text, by the step's highest group.
        """
        texts = {
            level: (test.p_text if self.p.loc[level] == test.p_val else format_p(self.p.loc[level]))
            + FEW_MARK * for_few_clusters(test)
            for level, test in self.tests.items()
        }
        shown = [texts.get(level, "not tested") for level in self.p.index]
        return pd.DataFrame({"p": shown}, self.p.index.rename("Trend up to"))

    def summary(self) -> Summary:
        """Lay out the result for reading.

        Returns
        -------
        Summary
            The dose, and the p-value of each step.
        """
        method = next(iter(self.tests.values())).method
        kind = "permutation test" if self.corrected else "test"
        title = f"NOSTASOT: {label(self.nostasot)} ({method} {kind} at level {self.sig_level:g})"
        few = any(map(for_few_clusters, self.tests.values()))
        return Summary(title, (self.steps(), *[FEW_NOTE] * few))


@shared_help(TREND)
def nostasot(
    cbdata: CBData,
    test: str = "RS",
    exact: bool | None = None,
    R: int | str = 100,
    sig_level: float = 0.05,
    control: ControlLike = None,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
    assume_deff: float | None = None,
    corrected: bool = False,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Nostasot:
    """Find the no-statistical-significance-of-trend dose.

    The highest group is dropped, again and again, until the trend is not significant. The
    defaults are R's; `analyze` uses ``"QS", R="all", corrected=True``, which holds the level. In a
    step whose clusters are too few for any permutation to reach the level, "QS" gives way to its
    test for few clusters.

    Parameters
    ----------
    {cbdata}
    {test}
    {exact}
    {R}
    sig_level : float, default 0.05
        The level of each test. The steps need no adjustment for their number.
    {control}
    {scores}
    {alternative}
    {min_deff}
    {assume_deff}
    corrected : bool, default False
        How a permutation test is judged when b of its R replicates are as extreme as the data.
        By default it is significant if b/R is below the level, as in R. If true, it is
        significant if (b + 1)/(R + 1) is at most the level, and so is the test's `least_p`.
    {permutation_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    Nostasot
        The dose, and the test and p-value of each step.

    References
    ----------
    Tukey JW, Ciminera JL, Heyse JF (1985). Testing the statistical certainty of a response to
    increasing doses of a drug. Biometrics 41:295-301.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.nostasot(cb.load_example(), "QS", R="all", corrected=True, rng=1).nostasot
    25
    """
    check_groups(cbdata)
    sig_level = check_probability("sig_level", sig_level)
    choice = choose(
        test,
        exact,
        R,
        control,
        has_scores=scores is not None,
        alternative=alternative,
        min_deff=min_deff,
        assume_deff=assume_deff,
        level=sig_level,
    )
    warn_of_controls(cbdata)
    corrected = check_flag("corrected", corrected) and choice.exact
    if corrected and 1 / (choice.replicates + 1) > sig_level:
        warn(
            f"{choice.replicates} permutations are too few to reach the level {sig_level:g}",
            InferenceWarning,
        )
    tests = stepwise_tests(cbdata, choice, scores, rng, n_jobs, progress)
    return step_down(cbdata, tests, sig_level, corrected)


class _Grouped(Protocol):
    levels: tuple[Hashable, ...]

    def level_index(self) -> pd.Index: ...


def step_down(
    data: _Grouped, steps: Iterable[TrendTest], sig_level: float, corrected: bool
) -> Nostasot:
    """Take the steps, from the highest group down, until one is not significant."""
    levels, tests = data.levels, {}
    p, top = np.full(len(levels), np.nan), len(levels) - 1
    try:
        for step in steps:
            tests[levels[top]] = step
            p[top], significant = judge(step, sig_level, corrected)
            if not significant:
                break
            top -= 1
    except FitError as error:
        raise FitError(f"in the groups up to {label(levels[top])}, {error}") from error
    return Nostasot(
        nostasot=levels[top],
        p=pd.Series(p[1:], data.level_index()[1:], name="p"),
        tests=tests,
        sig_level=sig_level,
        corrected=corrected,
    )
