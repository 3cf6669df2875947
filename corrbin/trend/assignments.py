"""The ways to assign clusters to their groups, each cluster staying in its stratum."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrbin._typing import Codes, Floats, Ints
from corrbin.estimation.cells import Cells
from corrbin.trend import _shuffle

MOST_LISTED = 100_000
_MOST_ENTRIES = 200 * MOST_LISTED  # one cluster against 50,000 has few assignments, but long ones


@dataclass(frozen=True, eq=False)
class Assignments:
    """The assignments of `cells`, which have a row for each cluster."""

    cells: Cells

    @cached_property
    def _layout(self) -> tuple[Ints, Ints, Ints]:
        """The places stratum by stratum, where each stratum starts, and where each group ends."""
        edges, _, stratum = self.cells.runs()
        lengths, order = np.diff(edges), np.argsort(stratum, kind="stable")
        places = np.argsort(np.repeat(stratum, lengths), kind="stable")
        starts = np.unique(np.r_[0, np.bincount(stratum, lengths).cumsum()])
        ends = lengths[order].cumsum(dtype=np.int64)
        return places.astype(np.int64), starts.astype(np.int64), ends

    @cached_property
    def _log_ways(self) -> Floats:
        """The logarithm of each stratum's number of assignments."""
        edges, _, stratum = self.cells.runs()
        lengths = np.diff(edges)
        members = np.bincount(stratum, lengths)
        within = np.bincount(stratum, [math.lgamma(length + 1) for length in lengths.tolist()])
        found: Floats = np.array([math.lgamma(m + 1) for m in members.tolist()]) - within
        return found[members > 0]

    @cached_property
    def number(self) -> float:
        """How many there are; infinite if they are too many to list."""
        number = round(math.exp(min(self._log_ways.sum(), math.log(2 * MOST_LISTED))))
        few = number <= MOST_LISTED and number * len(self.cells.rows) <= _MOST_ENTRIES
        return number if few else math.inf

    def listed(self, first: int, count: int) -> Codes:
        """`count` of them in turn, from number `first` on."""
        ways = np.rint(np.exp(self._log_ways)).astype(np.int64)
        return _shuffle.listed(self.cells.rows, *self._layout, ways, first, count)

    def drawn(self, key: int, first: int, count: int) -> Codes:
        """`count` at random, each a function of `key` and its own number."""
        cells = self.cells
        if cells.stratum is None:
            return _shuffle.shuffled(cells.rows, key, first, count, int(cells.bounds[1]))
        return _shuffle.shuffled_within(cells.rows, *self._layout[:2], key, first, count)
