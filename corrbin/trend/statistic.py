"""What the trend statistics have in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from corrbin._checks import listing, match_arg, warn
from corrbin._columns import by_level
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.controls import Control, control_kinds
from corrbin.data.levels import level_doses
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import SOControl, so_control
from corrbin.exceptions import ArgumentError, DataWarning, FitError, InferenceWarning

Scores: TypeAlias = "str | Sequence[float] | Floats | pd.Series | None"
FEWER_PERMUTATIONS = "fewer permutations (R=, or --permutations)"
_ALTERNATIVES = {
    **{name: name for name in ("increasing", "decreasing", "two-sided")},
    "greater": "increasing",
    "less": "decreasing",
}


@dataclass(frozen=True, kw_only=True)
class TrendSettings:
    """The checked options of a trend test. Each test reads those that it takes."""

    alternative: str
    min_deff: float | None = None
    assume_deff: float | None = None
    turn: int = 1
    control: SOControl = field(default_factory=lambda: so_control("IP"))


@dataclass(frozen=True, kw_only=True)
class Observed:
    """A statistic on the data as they are, with the log-likelihoods if it is their ratio."""

    value: float
    ll0: float | None = None
    ll1: float | None = None
    converged: bool = True


class Statistic(ABC):
    """A statistic that can be computed on any rearrangement of `cells`.

    Attributes
    ----------
    name, alternative : str
    tail : str
        Which values are extreme: "increasing" (large), "decreasing" or "two-sided".
    seconds : float
        A rough cost of one replicate on one core. It comes from a formula, not from a clock.
    lanes : int
        How many replicates the kernel computes side by side.
    shorten : str
        What shortens a long run.
    """

    name: str
    seconds: float
    lanes = 1
    shorten = FEWER_PERMUTATIONS

    def __init__(self, cells: Cells, alternative: str) -> None:
        self.cells = cells
        self.alternative = self.tail = alternative

    @abstractmethod
    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        """Each arrangement's value (NaN if it has none), and how many fits fell short."""

    def evaluate_samples(self, rows: Codes) -> tuple[Floats, int]:
        """The same for arrangements that need not all hold the same clusters."""
        return self.evaluate(rows)

    def evaluate_comparably(self, rows: Codes) -> tuple[Floats, int]:
        """The same on a scale that suits groups of any sizes, for the largest of several."""
        return self.evaluate_samples(rows)

    def observe(self, data: CBData) -> Observed:
        """The value on `data`, which are the cells' own, or a `FitError` that says why not."""
        return Observed(value=float(self.evaluate(self.cells.rows[None])[0][0]))

    def warn_if_slow(self, count: int) -> None:  # noqa: B027  (most statistics are never slow)
        """Point out a setting that makes `count` replicates needlessly slow."""

    def extremeness(self, values: Floats) -> Floats:
        """The values, turned so that the larger are the more extreme."""
        if self.tail == "two-sided":
            return np.abs(values)
        return -values if self.tail == "decreasing" else values

    def tie_tolerance(self, observed: float) -> float:
        """How close to the observed value a replicate counts as equal to it."""
        return 1e-8 * max(1.0, abs(observed))


class ScoredStatistic(Statistic):
    """A z statistic on the groups' scores. `arrays` holds what its kernel takes."""

    def __init__(self, cells: Cells, scores: Floats, alternative: str) -> None:
        super().__init__(cells, alternative)
        scaled = 2 * (scores - scores.min()) / np.ptp(scores) - 1  # which changes no z
        size, resp = cells.size.astype(float), cells.resp.astype(float)
        self.arrays = (cells.weight, cells.bounds, size, resp, scaled)


def check_groups(cbdata: ClusterTable, kind: type[ClusterTable] = CBData) -> tuple[Hashable, ...]:
    """The levels of data that a trend test can take."""
    levels = check_table(cbdata, kind).levels
    if len(levels) < 2:
        raise FitError(f"a trend needs two or more groups, but there is only {listing(levels)}")
    return levels


def warn_of_controls(data: ClusterTable) -> None:
    """Say if a second control, or a positive one, is about to be taken for a dose."""
    kinds = control_kinds(check_table(data, ClusterTable).levels)
    extra = [level for level, kind in zip(data.levels, kinds, strict=True) if kind is not None]
    if len(kinds) > 2 and (len(extra) > 1 or Control.POSITIVE in kinds):
        warn(
            f"the groups include the control(s) {listing(extra)}, and all but the first group are "
            "taken for doses. Choose the groups with with_groups(), or use analyze()",
            DataWarning,
        )


def warn_of_strata(data: CBData, method: str) -> None:
    """Say that a test pools the strata."""
    if len(data.strata) > 1:
        warn(
            f'the asymptotic {method} test pools the strata: use the "QS" test, or exact=True',
            InferenceWarning,
        )


def trend_cells(cbdata: CBData) -> Cells:
    """The cells of data that a trend test can take. Warns if the responses never vary."""
    levels, cells = check_groups(cbdata), Cells.with_strata(cbdata)
    if cells.constant:
        warn_constant(levels, bool(cells.resp.any()))
    return cells


def warn_constant(levels: Sequence[Hashable], responding: bool) -> None:
    """Say that every member of these groups responds, or that none does."""
    warn(
        f"{'every' if responding else 'no'} member of the groups {listing(levels)} responds, so "
        "nothing points to a trend: the p-value is 1",
        InferenceWarning,
    )


def name_groups(levels: Sequence[Hashable]) -> str:
    """Such as "the groups 0, 10". A single group goes by its name alone."""
    return f"{'the groups ' * (len(levels) > 1)}{listing(levels)}"


def leading_groups(cbdata: CBData, scores: Floats, count: int) -> tuple[CBData, Floats]:
    """The first `count` groups, and their scores."""
    if count == len(cbdata.levels):
        return cbdata, scores
    return cbdata.select(cbdata.group < count), check_spread(scores[:count])


def check_spread(scores: Floats) -> Floats:
    """The scores of the groups that are left in a step, if they still differ."""
    if np.ptp(scores) == 0:
        raise ArgumentError(
            f"the first {len(scores)} groups have the same score, so they have no trend to test"
        )
    return scores


def check_alternative(alternative: str) -> str:
    """The full name of an alternative, which may be spelt as in R's or scipy's tests."""
    if isinstance(alternative, str) and alternative.startswith("two"):
        alternative = alternative.replace(".", "-").replace("_", "-")
    return _ALTERNATIVES[match_arg("alternative", alternative, list(_ALTERNATIVES))]


def resolve_scores(scores: Scores, levels: Sequence[Hashable]) -> Floats:
    """One score for each group: its position, its dose, or the user's number."""
    if scores is None:
        return np.arange(len(levels), dtype=float)
    values: object = by_level(scores, levels, "scores")
    if isinstance(scores, str):
        match_arg("scores", scores, ("dose",))
        if (values := level_doses(levels)) is None:
            raise ArgumentError(f'scores="dose" needs numeric levels, not {listing(levels)}')
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        result = np.empty(0)
    if result.shape != (len(levels),) or not np.isfinite(result).all() or np.ptp(result) == 0:
        raise ArgumentError(
            f'scores must be "dose" or {len(levels)} finite numbers, not all equal; got {scores!r}'
        )
    return result
