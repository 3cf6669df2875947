"""What the three trend statistics have in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from corrbin._checks import listing, match_arg, warn
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.data.levels import level_doses
from corrbin.estimation.cells import Cells
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning

Scores: TypeAlias = "str | Sequence[float] | Floats | None"


class Statistic(ABC):
    """A statistic that can be computed on any rearrangement of `cells`.

    Attributes
    ----------
    name : str
    tail : str
        Which values are extreme: "increasing" (large), "decreasing" or "two-sided".
    seconds : float
        A rough cost of one replicate. It sizes the batches and never affects a result.
    lanes : int
        How many replicates the kernel computes side by side.
    """

    name: str
    tail: str
    seconds: float
    lanes = 1

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    @abstractmethod
    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        """Each arrangement's value (NaN if it has none), and how many fits fell short."""

    def tie_tolerance(self, observed: float) -> float:
        """How close to the observed value a replicate counts as equal to it."""
        return 1e-8 * max(1.0, abs(observed))


class ScoredStatistic(Statistic):
    """A z statistic on the groups' scores, from a kernel that also describes its last fit."""

    def __init__(self, cells: Cells, scores: Floats, tail: str) -> None:
        super().__init__(cells)
        self.tail = tail
        scaled = 2 * (scores - scores.min()) / np.ptp(scores) - 1  # which changes no z
        size, resp = cells.size.astype(float), cells.resp.astype(float)
        self.arrays = (cells.weight, cells.bounds, size, resp, scaled)

    @abstractmethod
    def run(self, rows: Codes) -> tuple[Floats, Any]:
        """The kernel's results."""

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        return self.run(rows)[0], 0


def trend_cells(cbdata: CBData) -> Cells:
    """The cells of data that a trend test can take. Warns if the responses never vary."""
    if len(check_table(cbdata, CBData).levels) < 2:
        raise FitError(
            f"a trend needs two or more groups, but there is only {listing(cbdata.levels)}"
        )
    cells = Cells.of(cbdata)
    if cells.constant:
        warn(
            f"{'every' if cells.resp.any() else 'no'} member of the groups "
            f"{listing(cbdata.levels)} responds, so nothing points to a trend: the p-value is 1",
            InferenceWarning,
        )
    return cells


def check_alternative(alternative: str) -> str:
    """The full name of an alternative."""
    return match_arg("alternative", alternative, ("increasing", "decreasing", "two-sided"))


def resolve_scores(scores: Scores, levels: Sequence[Hashable]) -> Floats:
    """One score for each group: its position, its dose, or the user's number."""
    if scores is None:
        return np.arange(len(levels), dtype=float)
    values: object = scores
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
