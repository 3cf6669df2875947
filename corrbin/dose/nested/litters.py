"""A study as the nested model sees it: distinct litters, each with a dose and a covariate."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._columns import as_counts, as_frame, as_numbers, get_column, refuse_missing
from corrbin._typing import Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table, chosen_columns, refuse_excess
from corrbin.dose.fit import group_doses
from corrbin.exceptions import DataError, FitError

_LARGEST_COVARIATE = 1e100


@dataclass(frozen=True, eq=False)
class Litters:
    """Rows of equal litters. `group` is a position in `doses`, which are distinct and rise."""

    doses: Floats
    group: Ints
    size: Ints
    resp: Ints
    freq: Ints
    covariate: Floats
    covariate_name: str

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value of the covariate."""
        return float(self.covariate.min()), float(self.covariate.max())

    @property
    def rates(self) -> Floats:
        """Each group's responses over its members."""
        responses, members = (
            np.bincount(self.group, x * self.freq) for x in (self.resp, self.size)
        )
        return np.asarray(responses / members, np.float64)

    def to_cbdata(self) -> CBData:
        """The litters without their covariate."""
        levels = tuple(self.doses.tolist())
        return CBData._from_arrays(levels, self.group, self.size, self.resp, self.freq)


def read_litters(
    table: object,
    columns: list[Hashable],
    covariate_column: Hashable | None,
    freq: Hashable | None,
    doses: object,
) -> Litters:
    """The litters in the columns of the dose, the size and the responses."""
    if isinstance(table, ClusterTable):
        table, freq = check_table(table, CBData).to_frame(), "Freq" if freq is None else freq
    (dose, size, resp), weights, _ = chosen_columns(table, columns, freq, None)
    covariate = size
    if covariate_column is not None:
        covariate = get_column(as_frame(table), covariate_column)
    data = object.__new__(CBData)
    counts = [as_counts(size), as_counts(resp)]
    refuse_excess(dose.index, counts[1], counts[0])
    data._fill(dose, counts[0], counts[1][:, None], weights, None)
    limits.DOSE_GROUPS.check(len(data.levels))
    limits.FITTED_SIZE.check(data.size.max())
    if (data.resp == data.size).all():
        raise FitError("every member of every group responded, so no dose can add to the risk")
    frequency = np.ones(len(dose), np.int64) if weights is None else as_counts(weights)
    keep = (counts[0] > 0) & (frequency > 0)
    refuse_missing(covariate[keep])
    values = as_numbers(covariate[keep])
    if np.abs(values).max() > _LARGEST_COVARIATE:
        raise DataError(f"{covariate.name} has values beyond 1e100: change its unit")
    distinct, of_level = np.unique(group_doses(data, doses), return_inverse=True)
    group = of_level[pd.Index(data.levels).get_indexer(dose[keep])]
    rows = np.column_stack([group, counts[0][keep], counts[1][keep], values])
    rows, row = np.unique(rows, axis=0, return_inverse=True)
    whole = rows[:, :3].T.astype(np.int64)
    limits.NESTED_MEMBERS.check(whole[1].sum())
    return Litters(
        doses=distinct,
        group=whole[0],
        size=whole[1],
        resp=whole[2],
        freq=np.bincount(row.ravel(), frequency[keep]).astype(np.int64),
        covariate=rows[:, 3].copy(),
        covariate_name=str(covariate.name),
    )
