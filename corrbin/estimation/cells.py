"""Binary data in the form that the kernels take."""

from dataclasses import dataclass, replace

import numpy as np

from corrbin import _reprod, limits
from corrbin._typing import Codes, Floats, Ints
from corrbin.data.cbdata import CBData


@dataclass(frozen=True, eq=False)
class Cells:
    """Distinct (size, resp) pairs, and rows that point at them, sorted by group.

    Group g is rows `bounds[g]` to `bounds[g + 1]`, and row i stands for `weight[i]` clusters of
    cell `rows[i]`. A permutation changes `rows` and nothing else.
    """

    size: Ints
    resp: Ints
    rows: Codes
    weight: Floats
    bounds: Ints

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
        return replace(self, rows=rows, weight=weight, bounds=np.array([0, count]))

    def listed(self) -> "Cells":
        """The same data with one row for each cluster."""
        limits.PERMUTED_CLUSTERS.check(self.weight.sum())
        freq = self.weight.astype(np.int64)
        rows = np.repeat(self.rows, freq)
        bounds = np.concatenate([[0], np.cumsum(freq)])[self.bounds]
        return replace(self, rows=rows, weight=np.ones(len(rows)), bounds=bounds)

    def hyper(self) -> Floats:
        """Each cell's probability, given each number of responses at the largest size."""
        limits.FITTED_SIZE.check(self.largest, "the Rao-Scott and GEE tests take any size")
        limits.LISTED_ROWS.check(len(self.size) * (self.largest + 1))
        return _reprod.hyper_table(self.size, self.resp, self.largest)
