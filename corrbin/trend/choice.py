"""The table of trend tests, and a choice from it with its options checked once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from corrbin._checks import check_flag, check_integer, check_positive, match_arg
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import ControlLike, resolve_control
from corrbin.exceptions import ArgumentError
from corrbin.trend.assignments import MOST_LISTED, Assignments
from corrbin.trend.dispersion import check_assumed
from corrbin.trend.gee import GEEStatistic, gee_steps
from corrbin.trend.permutation import check_replicates
from corrbin.trend.quasi_score import QuasiScoreStatistic, quasi_score_steps
from corrbin.trend.rao_scott import RaoScottStatistic, rao_scott_steps
from corrbin.trend.results import TrendTest
from corrbin.trend.statistic import Statistic, TrendSettings, check_alternative
from corrbin.trend.stochastic_order import OrderStatistic


@dataclass(frozen=True)
class Method:
    """One trend test.

    Attributes
    ----------
    title : str
        Its name in a report.
    statistic : callable
        Makes the statistic that is permuted, from cells, scores and settings.
    asymptotic : callable or None
        Yields the asymptotic test on all the groups, then without the highest, and so on.
    takes : tuple of str
        The options that it uses, out of "scores", "two-sided", "min_deff", "assume_deff" and
        "turn".
    description : str
        What it does, for a report's methods. `analyze` runs the tests that have one.
    """

    title: str
    statistic: Callable[[Cells, Floats, TrendSettings], Statistic]
    asymptotic: Callable[[CBData, Floats, TrendSettings], Iterator[TrendTest]] | None
    takes: tuple[str, ...]
    description: str = ""


def _gee(title: str, scale_method: str, description: str = "") -> Method:
    return Method(
        title=title,
        statistic=partial(GEEStatistic, scale_method=scale_method),
        asymptotic=partial(gee_steps, scale_method=scale_method),
        takes=("scores", "two-sided"),
        description=description,
    )


TESTS = {
    "QS": Method(
        title="Quasi-score",
        statistic=QuasiScoreStatistic,
        asymptotic=quasi_score_steps,
        takes=("scores", "two-sided", "assume_deff"),
        description="The Cochran-Armitage test, with scores 0, 1, 2, …, in which each cluster is "
        "weighted for its size by one correlation that all the groups share (Wedderburn 1974, "
        "Biometrika 61:439).",
    ),
    "RS": Method(
        title="Rao-Scott",
        statistic=RaoScottStatistic,
        asymptotic=rao_scott_steps,
        takes=("scores", "two-sided", "min_deff"),
        description="The Cochran-Armitage test, with scores 0, 1, 2, …, on counts divided by each "
        "group's design effect (Rao and Scott 1992, Biometrics 48:577).",
    ),
    "GEE": _gee(
        "GEE",
        "fixed",
        "The slope of the log odds on the scores 0, 1, 2, …, with an exchangeable working "
        "correlation, over its robust standard error (Liang and Zeger 1986, Biometrika 73:13).",
    ),
    "GEEtrend": _gee("GEE (scale: trend)", "trend"),
    "GEEall": _gee("GEE (scale: all)", "all"),
    "SO": Method(
        title="Stochastic order",
        statistic=OrderStatistic,
        asymptotic=None,
        takes=("turn",),
        description="A likelihood-ratio test that the whole distribution of the number affected "
        "shifts with dose (Szabo and George 2010, Biometrika 97:95).",
    ),
}


@dataclass(frozen=True, kw_only=True)
class TrendChoice(TrendSettings):
    """Which test to run, and how.

    An exact test draws `replicates` permutations, unless it has at most `most_listed` assignments.
    Where it cannot reach the `level`, the quasi-score test gives way to that for few clusters.
    """

    test: str
    exact: bool
    replicates: int
    most_listed: int = 0
    level: float | None = None

    @property
    def method(self) -> Method:
        """The test's entry in the table."""
        return TESTS[self.test]

    def statistic(self, cells: Cells, scores: Floats) -> Statistic:
        """The statistic on these cells."""
        return self.method.statistic(cells, scores, self)

    def gives_way(self, cells: Cells, least_p: float) -> bool:
        """Whether the test for few clusters decides, if no permutation p is below `least_p`."""
        if self.test != "QS" or self.level is None or least_p <= self.level:
            return False
        return Assignments(cells).number <= MOST_LISTED


def choose(
    test: str,
    exact: bool | None,
    replicates: int | str,
    control: ControlLike = None,
    *,
    has_scores: bool = False,
    alternative: str,
    min_deff: float | None,
    assume_deff: float | None = None,
    level: float | None = None,
    turn: int = 1,
    groups: int = 1,
) -> TrendChoice:
    """Check the options, and refuse those that the test would otherwise ignore."""
    test = match_arg("test", test, list(TESTS))
    alternative = check_alternative(alternative)
    replicates, most_listed = check_replicates(replicates)
    turn = check_integer("turn", turn, 1, groups)
    exact = check_flag("exact", exact) or (exact is None and most_listed > 0)
    takes = TESTS[test].takes
    if alternative == "two-sided" and "two-sided" not in takes:
        raise ArgumentError(f'the {test} test is one-sided: use "increasing" or "decreasing"')
    for option, given in (
        ("scores", has_scores),
        ("turn", turn != 1),
        ("min_deff", min_deff is not None),
        ("assume_deff", assume_deff is not None),
    ):
        if given and option not in takes:
            owners = ", ".join(name for name, method in TESTS.items() if option in method.takes)
            raise ArgumentError(f"the {test} test takes no {option}, which belongs to {owners}")
    return TrendChoice(
        test=test,
        exact=(exact or TESTS[test].asymptotic is None) and assume_deff is None,
        replicates=replicates,
        most_listed=most_listed,
        level=level,
        assume_deff=check_assumed(assume_deff),
        control=resolve_control(control, "IP"),
        alternative=alternative,
        min_deff=None if min_deff is None else check_positive("min_deff", min_deff, or_zero=True),
        turn=turn,
    )
