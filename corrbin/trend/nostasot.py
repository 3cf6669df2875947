"""The highest dose with no statistically significant trend."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import check_probability
from corrbin._display import Printable, Summary, label
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.estimation.control import ControlLike
from corrbin.exceptions import FitError
from corrbin.trend.dispatch import trend_test
from corrbin.trend.permutation import PermutationSeed, as_source
from corrbin.trend.results import TrendTest
from corrbin.trend.statistic import Scores, resolve_scores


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
        The test behind each p-value.
    sig_level : float
    """

    nostasot: Hashable
    p: pd.Series
    tests: dict[Hashable, TrendTest]
    sig_level: float

    def steps(self) -> pd.DataFrame:
        """The tests as a table for reading."""
        shown = [self.tests[g].p_text if g in self.tests else "not tested" for g in self.p.index]
        return pd.DataFrame({"p": shown}, self.p.index.rename("Trend up to"))

    def summary(self) -> Summary:
        """The dose, and the p-value of each step."""
        method = next(iter(self.tests.values())).method
        title = f"NOSTASOT: {label(self.nostasot)} ({method} test at level {self.sig_level:g})"
        return Summary(title, (self.steps(),))


def nostasot(
    cbdata: CBData,
    test: str = "RS",
    exact: bool | None = None,
    R: int = 100,
    sig_level: float = 0.05,
    control: ControlLike = None,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Nostasot:
    """Find the no-statistical-significance-of-trend dose.

    The highest group is dropped, again and again, until the trend test gives a p-value of
    `sig_level` or more. The other arguments are those of `trend_test`.

    References
    ----------
    Tukey JW, Ciminera JL, Heyse JF (1985). Biometrics 41:295-301.
    """
    levels = check_table(cbdata, CBData).levels
    sig_level = check_probability("sig_level", sig_level)
    values = None if scores is None else resolve_scores(scores, levels)
    source = as_source(rng)
    tests: dict[Hashable, TrendTest] = {}
    top = len(levels) - 1
    while top > 0 or not tests:
        try:
            tests[levels[top]] = trend_test(
                cbdata[cbdata.group <= top], test, exact, R, control,
                scores=None if values is None else values[: top + 1], alternative=alternative,
                min_deff=min_deff, rng=source, n_jobs=n_jobs, progress=progress,
            )  # fmt: skip
        except FitError as error:
            raise FitError(f"in the groups up to {label(levels[top])}, {error}") from error
        if tests[levels[top]].p_val >= sig_level:
            break
        top -= 1
    p = [tests[level].p_val if level in tests else np.nan for level in levels[1:]]
    return Nostasot(levels[top], pd.Series(p, cbdata.level_index()[1:], name="p"), tests, sig_level)
