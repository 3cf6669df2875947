"""Join the clusters of several tables, as R's `rbind` does."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._display import label
from corrbin._help import shared_help
from corrbin._typing import Ints
from corrbin.data.clusters import ClusterTable, TableT, check_table
from corrbin.data.levels import encode_groups
from corrbin.exceptions import ArgumentError


@shared_help()
def rbind(*tables: TableT, levels: Iterable[Hashable] | None = None) -> TableT:
    """Put the clusters of several tables into one. Groups of the same name are pooled.

    Parameters
    ----------
    *tables : CBData or CMData
        Tables of one kind. Multinomial tables must have the same categories in the same order.
    {levels}

    Returns
    -------
    CBData or CMData
        All the clusters. If one table has every group, the groups keep its order.

    Examples
    --------
    >>> import corrbin as cb
    >>> study = cb.load_example()
    >>> cb.rbind(study[study["Trt"] != 0], study[study["Trt"] == 0]) == study
    True
    """
    if not tables:
        raise ArgumentError("rbind needs one table or more")
    first = tables[0]
    check_table(first, ClusterTable)
    for table in tables:
        check_table(table, type(first))
        ours, theirs = getattr(first, "categories", ()), getattr(table, "categories", ())
        if ours != theirs:
            raise ArgumentError(f"the categories differ: {listing(ours)} and {listing(theirs)}")
    named = {label(level): level for table in reversed(tables) for level in table.levels}
    every = pd.Series([named[label(v)] for table in tables for v in table.levels], name="Trt")
    whole = next((table.levels for table in tables if len(table.levels) == len(named)), None)
    order, position = encode_groups(every, whole if levels is None else levels)
    positions = np.split(position, np.cumsum([len(table.levels) for table in tables[:-1]]))
    if levels is None:
        _refuse_contradiction(order, positions)
    strata, freq = _stacked_frequencies(tables)
    bound = first._with_rows(
        order,
        np.concatenate([new[table.group] for new, table in zip(positions, tables, strict=True)]),
        np.concatenate([table.size for table in tables]),
        np.concatenate([table.counts for table in tables]),
        freq,
    )
    bound.strata = strata
    return bound


def _stacked_frequencies(tables: Sequence[ClusterTable]) -> tuple[tuple[Hashable, ...], Ints]:
    """The strata of all the tables, matched by name, and every row's frequencies."""
    named = {label(stratum): stratum for table in tables for stratum in table.strata}
    if not named:
        return (), np.concatenate([table.freq for table in tables])
    parts = []
    for table in tables:
        if table.stratum_freq is None:
            raise ArgumentError("either every table must have strata, or none")
        parts.append(np.zeros((len(table), len(named)), np.int64))
        parts[-1][:, [list(named).index(label(s)) for s in table.strata]] = table.stratum_freq
    return tuple(named.values()), np.concatenate(parts)


def _refuse_contradiction(order: Sequence[Hashable], positions: Sequence[Iterable[int]]) -> None:
    for earlier, later in (pair for position in positions for pair in pairwise(position)):
        if earlier > later:
            raise ArgumentError(
                f"one table has the group {listing([order[earlier]])} before "
                f"{listing([order[later]])}, but together they suggest {listing(order)}. Give "
                "levels= to set the order"
            )
