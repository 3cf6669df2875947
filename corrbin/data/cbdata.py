"""Clustered binary data."""

from collections.abc import Hashable, Iterable

from corrbin._columns import as_counts, as_frame, get_column, get_columns
from corrbin._help import shared_help
from corrbin._typing import Ints
from corrbin.data._help import DATA_HELP
from corrbin.data.clusters import ClusterTable, chosen_columns, refuse_excess
from corrbin.data.individuals import binary_outcome, tally


@shared_help(DATA_HELP)
class CBData(ClusterTable):
    """Clusters with a binary outcome, in ordered groups.

    Equal rows are merged into a frequency. `data["NResp"]` gives a column, and `data[mask]`
    the chosen rows as a new CBData.

    Parameters
    ----------
    x : table
        One row for each cluster, or for each set of equal clusters: a pandas, polars or Arrow
        table, a mapping of columns, an array, or a CBData, which keeps its frequencies.
    trt, clustersize, nresp : str or int
        The columns that hold the group, the cluster's size and its number of responses: by
        name, or by number counted from 1.
    {freq}
    {levels}
    strata : str or int, optional
        The column of blocks or replicates of the study, within which clusters are permuted.

    Attributes
    ----------
    {table_attributes}
    resp : numpy.ndarray
        Each row's number of responses.

    Examples
    --------
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0, 10, 10], "n": [8, 8, 9, 7], "r": [0, 0, 3, 1]}
    >>> cb.CBData(litters, "dose", "n", "r").to_frame()
      Trt  ClusterSize  NResp  Freq
    0   0            8      0     2
    1  10            7      1     1
    2  10            9      3     1
    """

    def __init__(
        self,
        x: object,
        trt: Hashable,
        clustersize: Hashable,
        nresp: Hashable,
        freq: Hashable | None = None,
        *,
        levels: Iterable[Hashable] | None = None,
        strata: Hashable | None = None,
    ) -> None:
        (group, *counts), weights, blocks = chosen_columns(
            x, [trt, clustersize, nresp], freq, strata
        )
        size, resp = map(as_counts, counts)
        refuse_excess(group.index, resp, size)
        self._fill(group, size, resp[:, None], weights, levels, blocks)

    @classmethod
    @shared_help(DATA_HELP)
    def from_individuals(
        cls,
        x: object,
        trt: Hashable,
        cluster: Hashable,
        response: Hashable,
        *,
        levels: Iterable[Hashable] | None = None,
        strata: Hashable | None = None,
    ) -> "CBData":
        """Count a table with one row per member.

        Parameters
        ----------
        {x}
        {members}
        response : str or int
            The column of outcomes: 0 and 1, booleans, or yes and no.
        {levels}
        strata : str or int, optional
            The column of blocks or replicates of the study, within which clusters are permuted.

        Returns
        -------
        CBData
            The clusters.

        Examples
        --------
        >>> import corrbin as cb
        >>> fetuses = {"dose": [0, 0, 5, 5], "dam": [1, 1, 1, 1], "bad": [0, 0, 1, 0]}
        >>> cb.CBData.from_individuals(fetuses, "dose", "dam", "bad").to_frame()
          Trt  ClusterSize  NResp  Freq
        0   0            2      0     1
        1   5            2      1     1
        """
        frame = as_frame(x)
        group, name, outcome = get_columns(frame, [trt, cluster, response])
        blocks = None if strata is None else get_column(frame, strata)
        group, counts, blocks = tally(group, name, binary_outcome(outcome), 2, blocks)
        data = object.__new__(cls)
        data._fill(group, counts.sum(axis=1), counts[:, 1:], None, levels, blocks)
        return data

    @classmethod
    def _from_arrays(
        cls, levels: tuple[Hashable, ...], group: Ints, size: Ints, resp: Ints, freq: Ints
    ) -> "CBData":
        """Build from arrays that are known to be valid, with no zero sizes or frequencies."""
        data = object.__new__(cls)
        data._store(levels, group, size, resp[:, None], freq)
        return data

    @property
    def count_names(self) -> list[str]:
        """The names of the NResp columns."""
        return ["NResp"]

    @property
    def resp(self) -> Ints:
        """Each row's number of responses."""
        return self.counts[:, 0]
