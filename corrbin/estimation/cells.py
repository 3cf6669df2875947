"""Binary data in the form that the kernels take."""

from dataclasses import dataclass, replace

import numpy as np

from corrbin import _reprod, limits
from corrbin._typing import Codes, Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable


@dataclass(frozen=True, eq=False)
class Cells:
    """Distinct (size, resp) pairs, and rows that point at them, sorted by group.

    Group g is rows `bounds[g]` to `bounds[g + 1]`, and row i stands for `weight[i]` clusters of
    cell `rows[i]`. A permutation changes `rows` and nothing else. If there are strata, `stratum[i]`
    is that of row i, and each group's rows are sorted by it.
    """

    size: Ints
    resp: Ints
    rows: Codes
    weight: Floats
    bounds: Ints
    stratum: Ints | None = None

    @classmethod
    def from_arrays(cls, group: Ints, size: Ints, resp: Ints, weight: Floats | Ints) -> "Cells":
        """From one entry per row. Groups are counted from 0, and none is empty."""
        base = int(size.max()) + 1
        keys, cell = np.unique(size * base + resp, return_inverse=True)
        order = np.argsort(group, kind="stable")
        bounds = np.concatenate([[0], np.cumsum(np.bincount(group))])
        rows = cell[order].astype(np.int32)
        freq = weight[order].astype(float)
        return cls(size=keys // base, resp=keys % base, rows=rows, weight=freq, bounds=bounds)

    @classmethod
    def of(cls, data: CBData) -> "Cells":
        """The cells of a table."""
        return cls.from_arrays(data.group, data.size, data.resp, data.freq)

    @classmethod
    def with_strata(cls, data: CBData) -> "Cells":
        """The cells of a table, with a row for each stratum of each of its rows."""
        if data.stratum_freq is None:
            return cls.of(data)
        stratum, row = np.nonzero(data.stratum_freq.T)
        group, freq = data.group[row], data.stratum_freq[row, stratum]
        cells = cls.from_arrays(group, data.size[row], data.resp[row], freq)
        return replace(cells, stratum=stratum[np.argsort(group, kind="stable")].astype(np.int64))

    @classmethod
    def of_rows(cls, data: ClusterTable, resp: Ints) -> "Cells":
        """The same for any table, each of whose rows is a cell of its own, with these responses."""
        number = np.arange(len(data), dtype=np.int64)
        columns = (data.group, number + 1, 0 * number, data._frequencies)
        numbered = cls.with_strata(CBData._from_arrays(data.levels, *columns))
        return replace(numbered, size=data.size, resp=resp)

    def runs(self) -> tuple[Ints, Ints, Ints]:
        """The edges of the runs of rows that share a group and a stratum; and those two."""
        if self.stratum is None:
            return self.bounds, np.arange(self.groups), np.zeros(self.groups, np.int64)
        edges = np.union1d(self.bounds, np.flatnonzero(np.diff(self.stratum)) + 1).astype(np.int64)
        return edges, self.bounds.searchsorted(edges[:-1], "right") - 1, self.stratum[edges[:-1]]

    def of_groups(self, chosen: list[int]) -> "Cells":
        """These groups' rows, still pointing into the table of all the cells."""
        starts, ends = self.bounds[chosen], self.bounds[1:][chosen]
        places: Ints = np.concatenate(list(map(np.arange, starts, ends)))
        return replace(
            self,
            rows=self.rows[places],
            weight=self.weight[places],
            bounds=np.concatenate([[0], np.cumsum(ends - starts)]),
            stratum=None if self.stratum is None else self.stratum[places],
        )

    @property
    def groups(self) -> int:
        return len(self.bounds) - 1

    @property
    def largest(self) -> int:
        return int(self.size[-1])

    @property
    def constant(self) -> bool:
        """Whether no member responds, or every one does."""
        return not self.resp.any() or bool((self.resp == self.size).all())

    def pooled(self) -> "Cells":
        """All the clusters as one group, with one row for each cell."""
        count = len(self.size)
        weight = np.bincount(self.rows, self.weight, count).astype(float)
        rows = np.arange(count, dtype=np.int32)
        return replace(self, rows=rows, weight=weight, bounds=np.array([0, count]), stratum=None)

    def listed(self) -> "Cells":
        """The same data with one row for each cluster."""
        limits.PERMUTED_CLUSTERS.check(self.weight.sum())
        freq = self.weight.astype(np.int64)
        rows = np.repeat(self.rows, freq)
        bounds = np.concatenate([[0], np.cumsum(freq)])[self.bounds]
        stratum = None if self.stratum is None else np.repeat(self.stratum, freq)
        return replace(self, rows=rows, weight=np.ones(len(rows)), bounds=bounds, stratum=stratum)

    def hyper(self) -> Floats:
        """Each cell's probability, given each number of responses at the largest size."""
        limits.FITTED_SIZE.check(self.largest, "the Rao-Scott and GEE tests take any size")
        limits.LISTED_ROWS.check(len(self.size) * (self.largest + 1))
        return _reprod.hyper_table(self.size, self.resp, self.largest)
