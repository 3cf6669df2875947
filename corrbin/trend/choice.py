"""A trend test chosen by name, with its options checked once."""

from dataclasses import dataclass, replace

from corrbin import limits
from corrbin._checks import check_integer, match_arg
from corrbin._typing import Floats
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import ControlLike, SOControl, resolve_control
from corrbin.exceptions import ArgumentError
from corrbin.trend.gee import GEEStatistic
from corrbin.trend.rao_scott import RaoScottStatistic
from corrbin.trend.statistic import Statistic, check_alternative
from corrbin.trend.stochastic_order import OrderStatistic

GEE_SCALES = {"GEE": "fixed", "GEEtrend": "trend", "GEEall": "all"}
TESTS = ("RS", *GEE_SCALES, "SO")


@dataclass(frozen=True)
class Choice:
    """Which test to run, and how."""

    test: str
    exact: bool
    replicates: int
    control: SOControl
    alternative: str
    min_deff: float | None
    turn: int

    def oriented(self, cells: Cells) -> Cells:
        """A falling stochastic order is a rising one in the members that do not respond."""
        if self.test == "SO" and self.alternative == "decreasing":
            return replace(cells, resp=cells.size - cells.resp)
        return cells

    def statistic(self, cells: Cells, scores: Floats) -> Statistic:
        """The statistic on these cells."""
        if self.test == "SO":
            return OrderStatistic(self.oriented(cells), self.turn, self.control)
        if self.test == "RS":
            return RaoScottStatistic(cells, scores, self.alternative, self.min_deff)
        return GEEStatistic(cells, scores, self.alternative, GEE_SCALES[self.test])


def choose(
    test: str,
    exact: bool | None,
    replicates: int,
    control: ControlLike,
    *,
    has_scores: bool,
    alternative: str,
    min_deff: float | None,
    turn: int,
    groups: int,
) -> Choice:
    """Check the options, and refuse those that the test would otherwise ignore."""
    test = match_arg("test", test, TESTS)
    alternative = check_alternative(alternative)
    replicates = check_integer("R", replicates, 1)
    limits.REPLICATES.check(replicates)
    turn = check_integer("turn", turn, 1, groups)
    if exact not in (None, True, False):
        raise ArgumentError(f"exact must be True, False or None, not {exact!r}")
    if test == "SO" and alternative == "two-sided":
        raise ArgumentError('the SO test is one-sided: use "increasing" or "decreasing"')
    if test == "SO" and has_scores:
        raise ArgumentError("the SO test uses the order of the groups alone, and takes no scores")
    if test != "SO" and turn != 1:
        raise ArgumentError("turn belongs to the SO test")
    if test != "RS" and min_deff is not None:
        raise ArgumentError("min_deff belongs to the RS test")
    settings = resolve_control(control, "IP")
    exact = bool(exact) or test == "SO"
    return Choice(test, exact, replicates, settings, alternative, min_deff, turn)
