"""Clustered multinomial data."""

import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import as_counts, as_frame, get_column, get_columns
from corrbin._display import label
from corrbin._help import shared_help
from corrbin.data._help import DATA_HELP
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, chosen_columns, refuse_excess
from corrbin.data.individuals import category_outcome, tally
from corrbin.exceptions import ArgumentError


@shared_help(DATA_HELP)
class CMData(ClusterTable):
    """Clusters whose members each fall in one of several categories, in ordered groups.

    Parameters
    ----------
    x : table
        One row for each cluster, or for each set of equal clusters: a pandas, polars or Arrow
        table, a mapping of columns, or an array.
    trt : str or int
        The column of groups, by name or by number counted from 1.
    nresp : sequence
        The columns of counts, one for each category.
    clustersize : str or int, optional
        The column of sizes. With it, one more category, "other", holds the remainder.
    {freq}
    {levels}
    strata : str or int, optional
        The column of blocks or replicates of the study, within which clusters are permuted.

    Attributes
    ----------
    {table_attributes}
    categories : tuple of str
        The names that NResp.1, NResp.2, ... had in `x`.
    has_remainder : bool
        Whether the last category is what was left of `clustersize`, and not a column of `x`.

    Examples
    --------
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 10], "n": [8, 9], "dead": [0, 2], "malformed": [1, 3]}
    >>> cb.CMData(litters, "dose", ["dead", "malformed"], "n").to_frame()
      Trt  ClusterSize  NResp.1  NResp.2  NResp.3  Freq
    0  10            9        2        3        4     1
    1   0            8        0        1        7     1
    """

    categories: tuple[str, ...]
    has_remainder: bool

    def __init__(
        self,
        x: object,
        trt: Hashable,
        nresp: Iterable[Hashable] | Hashable,
        clustersize: Hashable | None = None,
        freq: Hashable | None = None,
        *,
        levels: Iterable[Hashable] | None = None,
        strata: Hashable | None = None,
    ) -> None:
        sizes = [] if clustersize is None else [clustersize]
        (group, *columns), weights, blocks = chosen_columns(
            x, [trt, *_as_list(nresp), *sizes], freq, strata
        )
        size_column = None if clustersize is None else columns.pop()
        names = [label(column.name) for column in columns]
        if len(set(names)) < len(names):
            raise ArgumentError(f"nresp names a column twice: {listing(names)}")
        if clustersize is not None:
            names.append("other" if "other" not in names else f"not {', '.join(names)}")
        if len(names) < 2:
            raise ArgumentError("nresp must name two or more columns, or one beside clustersize")
        limits.CATEGORIES.check(len(names))
        counts = np.column_stack([as_counts(column) for column in columns])
        size = total = counts.sum(axis=1)
        if size_column is not None:
            size = as_counts(size_column)
            refuse_excess(group.index, total, size)
            counts = np.column_stack([counts, size - total])
        self.categories = tuple(names)
        self.has_remainder = size_column is not None
        self._fill(group, size, counts, weights, levels, blocks)

    @classmethod
    @shared_help(DATA_HELP)
    def from_individuals(
        cls,
        x: object,
        trt: Hashable,
        cluster: Hashable,
        response: Hashable,
        *,
        categories: Sequence[Hashable] | None = None,
        levels: Iterable[Hashable] | None = None,
        strata: Hashable | None = None,
    ) -> "CMData":
        """Count a table with one row per member.

        Parameters
        ----------
        {x}
        {members}
        response : str or int
            The column of each member's category.
        categories : sequence, optional
            The values of `response` in order. By default they are sorted.
        {levels}
        strata : str or int, optional
            The column of blocks or replicates of the study, within which clusters are permuted.

        Returns
        -------
        CMData
            The clusters.

        Examples
        --------
        >>> import corrbin as cb
        >>> fetuses = {"dose": [0, 0, 5], "dam": [1, 1, 2], "fate": ["normal", "dead", "dead"]}
        >>> cb.CMData.from_individuals(fetuses, "dose", "dam", "fate").categories
        ('dead', 'normal')
        """
        frame = as_frame(x)
        group, name, observed = get_columns(frame, [trt, cluster, response])
        names, outcome = category_outcome(observed, categories)
        blocks = None if strata is None else get_column(frame, strata)
        group, counts, blocks = tally(group, name, outcome, len(names), blocks)
        data = object.__new__(cls)
        data.categories, data.has_remainder = tuple(names), False
        data._fill(group, counts.sum(axis=1), counts, None, levels, blocks)
        return data

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 1 told the remainder by its name alone."""
        vars(self).update({"has_remainder": state["categories"][-1] == "other", **state})

    @property
    def ncat(self) -> int:
        """The number of categories."""
        return len(self.categories)

    @property
    def count_names(self) -> list[str]:
        """The names of the NResp columns."""
        return [f"NResp.{j}" for j in range(1, self.ncat + 1)]

    def to_cbdata(self, categories: Iterable[str | int] | str | int) -> CBData:
        """Collapse to binary data, in which the given categories count as a response.

        Parameters
        ----------
        categories : str, int or sequence
            Each is given by its name, as "NResp.2", or by its number counted from 1.

        Returns
        -------
        CBData
            The same clusters, with those categories added up.

        Examples
        --------
        >>> import corrbin as cb
        >>> litters = {"dose": [0, 10], "n": [8, 9], "dead": [0, 2], "malformed": [1, 3]}
        >>> data = cb.CMData(litters, "dose", ["dead", "malformed"], "n")
        >>> data.to_cbdata(["dead", "malformed"]).resp.tolist()
        [1, 5]
        """
        positions = {name: j for j, name in enumerate(self.count_names)}
        positions.update({name: j for j, name in enumerate(self.categories)})
        chosen = set()
        for category in _as_list(categories):
            name = f"NResp.{category}" if isinstance(category, numbers.Integral) else str(category)
            if name not in positions:
                raise ArgumentError(
                    f"there is no category {category!r}; they are {listing(self.categories)}"
                )
            chosen.add(positions[name])
        if not chosen:
            raise ArgumentError("categories must name at least one category")
        resp = self.counts[:, sorted(chosen)].sum(axis=1)
        data = CBData._from_arrays(self.levels, self.group, self.size, resp, self._frequencies)
        data.strata, data.lost = self.strata, self.lost
        return data


def _as_list(items: Iterable[Hashable] | Hashable) -> list[Hashable]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
