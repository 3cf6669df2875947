"""What CBData and CMData share: a table of distinct clusters with their frequencies."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import check_integer, listing, warn
from corrbin._columns import (
    aligned,
    as_counts,
    as_frame,
    first_true,
    get_column,
    get_columns,
    refuse_missing,
    row_name,
)
from corrbin._display import Printable, Summary, label
from corrbin._typing import Floats, Ints
from corrbin.data.factor import Factor
from corrbin.data.levels import encode_groups, regrouped
from corrbin.data.record import Reading
from corrbin.exceptions import ArgumentError, DataError, DataWarning

TableT = TypeVar("TableT", bound="ClusterTable")


class ClusterTable(Printable):
    """Distinct (group, size, counts) rows in R's order. The arrays are read-only.

    Attributes
    ----------
    levels : tuple
        The groups, in the order that the trend tests use; each has a cluster. Assigning to it
        renames the groups, as `with_levels` does.
    group, size, freq : numpy.ndarray
        Each row's position in `levels`, cluster size and number of clusters.
    counts : numpy.ndarray
        One column for each of the table's NResp columns.
    strata : tuple
        The blocks or replicates of the study, within which clusters are permuted. It is empty if
        there are none.
    stratum_freq : numpy.ndarray or None
        Each row's number of clusters in each stratum.
    lost : tuple
        The groups that were left out because none of their clusters has a member.
    citation : str or None
        The source of a published data set.
    reading : Reading or None
        How `read_cbdata` or `read_cmdata` understood the table: each column's role, and the rows
        that were left out. It is None for data made in another way, such as by selecting rows.
    """

    group: Ints
    size: Ints
    counts: Ints
    freq: Ints
    strata: tuple[Hashable, ...] = ()
    stratum_freq: Ints | None = None
    lost: tuple[Hashable, ...] = ()
    citation: str | None = None
    reading: Reading | None = None

    @property
    def levels(self) -> tuple[Hashable, ...]:
        """The groups in order."""
        found: tuple[Hashable, ...] = vars(self)["levels"]
        return found

    @levels.setter
    def levels(self, names: Iterable[Hashable]) -> None:
        vars(self).update(vars(self.with_levels(names)))

    @property
    def count_names(self) -> list[str]:
        """The names of the NResp columns."""
        raise NotImplementedError

    def _fill(
        self,
        trt: pd.Series,
        size: Ints,
        counts: Ints,
        freq: pd.Series | None,
        levels: Iterable[Hashable] | None,
        strata: pd.Series | None = None,
    ) -> None:
        """Check the user's rows, drop the empty ones and store the rest."""
        if len(trt) == 0:
            raise DataError("the table has no rows")
        weights = np.ones(len(trt), np.int64) if freq is None else as_counts(freq)
        limits.CLUSTER_SIZE.check(size.max(), f"see {row_name(trt.index, int(size.argmax()))}")
        limits.CLUSTERS.check(weights.sum(dtype=float))
        names, group = encode_groups(trt, levels)
        empty = (size == 0) & (weights > 0)
        keep = (size > 0) & (weights > 0)
        if not keep.any():
            raise DataError("there are no clusters: every row has a size or a frequency of 0")
        empty &= np.isin(group, group[keep])  # a group that is lost whole has its own warning
        if (at := first_true(empty)) is not None:
            warn(
                f"dropped {weights[empty].sum():,} cluster(s) of size 0, "
                f"the first at {row_name(trt.index, at)}",
                DataWarning,
            )
        if strata is not None:
            refuse_missing(strata)
            stratum, found = pd.factorize(strata)
            limits.LISTED_ROWS.check(len(trt) * len(found), f"does {strata.name!r} hold strata?")
            self.strata = tuple(found.tolist())
            weights = weights[:, None] * (stratum[:, None] == np.arange(len(found)))
        self._store(names, group[keep], size[keep], counts[keep], weights[keep])
        if len(self.levels) < len(names):
            self.lost = tuple(name for name in names if name not in self.levels)
            warn(lost_warning(self.lost), DataWarning)

    def _store(
        self, levels: tuple[Hashable, ...], group: Ints, size: Ints, counts: Ints, freq: Ints
    ) -> None:
        """Merge equal rows, sort them as R's `aggregate` does and drop unused levels.

        With strata, `freq` has a column for each.
        """
        used = np.flatnonzero(present := np.bincount(group) > 0)
        keys = np.vstack([(present.cumsum() - 1)[group], size, counts.T])
        order = np.lexsort(keys.astype(np.min_scalar_type(keys.max())))  # narrow keys sort by radix
        keys = keys[:, order]
        starts = np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
        keys = keys[:, starts]
        vars(self)["levels"] = tuple(levels[i] for i in used)
        self.group, self.size = keys[0].copy(), keys[1].copy()
        self.counts = keys[2:].T.copy()
        self.freq = np.add.reduceat(freq[order], starts)
        if freq.ndim == 2:
            self.stratum_freq, self.freq = self.freq, self.freq.sum(axis=1)
        for array in (self.group, self.size, self.counts, self.freq, self._frequencies):
            array.flags.writeable = False

    @property
    def _frequencies(self) -> Ints:
        """The frequencies as `_store` takes them."""
        return self.freq if self.stratum_freq is None else self.stratum_freq

    def _with_rows(
        self: TableT,
        levels: tuple[Hashable, ...],
        group: Ints,
        size: Ints,
        counts: Ints,
        freq: Ints,
    ) -> TableT:
        """A table like this one with other rows, which must be valid."""
        limits.CLUSTERS.check(freq.sum(dtype=float))
        table = object.__new__(type(self))
        vars(table).update(vars(self), reading=None, lost=(), stratum_freq=None)
        table.strata = self.strata if freq.ndim == 2 else ()
        table._store(levels, group, size, counts, freq)
        return table

    def trt_column(self, group: Ints) -> pd.Categorical:
        """Turn positions in `levels` into a column of groups.

        Parameters
        ----------
        group : numpy.ndarray
            Positions counted from 0.

        Returns
        -------
        pandas.Categorical
            The groups, ordered as `levels` is.
        """
        return pd.Categorical.from_codes(group, dtype=_ordered_dtype(*self.levels))

    def level_index(self) -> pd.Index:
        """The levels as the index of a table with one row per group."""
        return pd.Index(list(self.levels), name="Trt")

    def group_sums(self, values: ArrayLike) -> Floats:
        """Sum a value over each group's clusters.

        Parameters
        ----------
        values : float or array
            One value for all the rows, or one per row. A row counts as often as its frequency.

        Returns
        -------
        numpy.ndarray
            One sum per group.
        """
        weights = self.freq * np.asarray(values, float)
        return np.asarray(np.bincount(self.group, weights, len(self.levels)), np.float64)

    def to_frame(self) -> pd.DataFrame:
        """The table as a new frame, with R's columns and row order."""
        counts = dict(zip(self.count_names, self.counts.T, strict=True))
        return pd.DataFrame(
            {
                "Trt": self.trt_column(self.group),
                "ClusterSize": self.size,
                **counts,
                "Freq": self.freq,
            }
        )

    def select(self: TableT, rows: Any) -> TableT:
        """Keep some of the rows, as `data[rows]` does. Groups that are left empty are dropped.

        Parameters
        ----------
        rows : array of bool, array of int or slice
            A mask, or positions counted from 0. A mask given as a Series is matched by its index.

        Returns
        -------
        CBData or CMData
            The chosen rows, merged and sorted again.
        """
        if isinstance(rows, pd.Series) and rows.dtype.kind == "b":
            rows = aligned(rows, pd.RangeIndex(len(self)), "the mask")
        try:
            picker = rows if isinstance(rows, slice) else np.asarray(rows)
            picked = np.atleast_1d(np.arange(len(self))[picker])
        except (IndexError, TypeError, ValueError) as error:
            raise ArgumentError(f"cannot select these from {len(self)} rows: {error}") from error
        if picked.ndim != 1 or picked.size == 0:
            raise ArgumentError("the selection must keep at least one row, along one axis")
        columns = (self.group, self.size, self.counts, self._frequencies)
        return self._with_rows(self.levels, *(column[picked] for column in columns))

    def head(self, n: int = 6) -> pd.DataFrame:
        """Show the first rows.

        Parameters
        ----------
        n : int
            How many; if negative, all but that many of the last.

        Returns
        -------
        pandas.DataFrame
            Those rows of `to_frame()`.
        """
        return self.to_frame().head(check_integer("n", n, -limits.CLUSTERS.most))

    def with_levels(
        self: TableT, names: Iterable[Hashable] | Mapping[Hashable, Hashable]
    ) -> TableT:
        """Rename the groups, keeping their order, as R's `levels<-` does.

        Parameters
        ----------
        names : sequence or mapping
            A name for each group in order, or a mapping from some of the present names to new
            ones. Groups that get the same name are pooled.

        Returns
        -------
        CBData or CMData
            A new table.

        Examples
        --------
        >>> import corrbin as cb
        >>> cb.load_example().with_levels(["Control", "Low", "Medium", "High"]).levels
        ('Control', 'Low', 'Medium', 'High')
        """
        if isinstance(names, Mapping):
            renamed = {label(old): new for old, new in names.items()}
            if unknown := sorted(renamed.keys() - map(label, self.levels)):
                raise ArgumentError(
                    f"there is no group {listing(unknown)}; they are {listing(self.levels)}"
                )
            names = [renamed.get(label(level), level) for level in self.levels]
        given = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else []
        if len(given) != len(self.levels) or not all(isinstance(n, Hashable) for n in given):
            raise ArgumentError(f"give one name for each of the groups {listing(self.levels)}")
        levels, position = encode_groups(pd.Series(given, name="Trt"), dict.fromkeys(given))
        rows = (position[self.group], self.size, self.counts, self._frequencies)
        return self._with_rows(levels, *rows)

    def with_groups(self: TableT, groups: Mapping[Hashable, Iterable[Hashable]]) -> TableT:
        """Keep some of the groups, in a new order, and perhaps pool them.

        Parameters
        ----------
        groups : mapping
            Each new group's name, in order, with the present groups that it holds.

        Returns
        -------
        CBData or CMData
            A new table.

        Examples
        --------
        >>> import corrbin as cb
        >>> cb.load_example().with_groups({"Control": [0], "Treated": [75, 200]}).levels
        ('Control', 'Treated')
        """
        group = regrouped(self.levels, groups)[self.group]
        columns = (group, self.size, self.counts, self._frequencies)
        return self._with_rows(tuple(groups), *(column[group >= 0] for column in columns))

    @property
    def columns(self) -> pd.Index:
        """The names of the table's columns."""
        return pd.Index(["Trt", "ClusterSize", *self.count_names, "Freq"])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self), len(self.columns)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self.to_frame().to_numpy(dtype)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    if not TYPE_CHECKING:  # hidden from type checkers, so that a misspelt name fails them

        def __getattr__(self, name: str) -> pd.Series:
            if name in ("Trt", "ClusterSize", "Freq", "NResp") and name in self.columns:
                return self[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @overload
    def __getitem__(self, key: str) -> pd.Series: ...
    @overload
    def __getitem__(self, key: list[str]) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, key: tuple[Any, Any]) -> Any: ...
    @overload
    def __getitem__(self, key: slice | ArrayLike) -> Self: ...
    def __getitem__(self, key: Any) -> Any:
        """A column by name, a frame by a list of names, or else `select(key)`.

        With rows and columns, as in ``data[0:5, 1:4]``, it is that part of `to_frame()`.
        """
        if isinstance(key, tuple) and len(key) == 1:  # R's data[rows, ]
            return self.select(*key)
        if isinstance(key, tuple) and len(key) == 2:
            if not all(isinstance(part, int | np.integer) for part in key):
                return self._part(*key)
            warn(
                f"data[{key[0]}, {key[1]}] selects two rows. For one value, name its column, as in "
                f'data[{key[0]}, "ClusterSize"]; for both rows, write data[[{key[0]}, {key[1]}]]',
                DataWarning,
            )
        if isinstance(key, str):
            column = get_column(self.to_frame(), key)
            return Factor(column) if key == "Trt" else column
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return pd.concat(get_columns(self.to_frame(), key), axis=1)
        return self.select(key)

    def _part(self, rows: Any, columns: Any) -> Any:
        if isinstance(columns, slice) and columns == slice(None):
            return self.select(rows)
        frame = self.to_frame()
        try:
            by_name = np.asarray(columns).dtype.kind == "U"
            chosen = frame[columns] if by_name else frame.iloc[:, columns]
            return chosen.iloc[rows if isinstance(rows, slice | int) else np.asarray(rows)]
        except (IndexError, KeyError, TypeError, ValueError) as error:
            raise ArgumentError(
                f"cannot select this from a table of {self.shape}: {error}"
            ) from error

    def __len__(self) -> int:
        return len(self.freq)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ClusterTable) or type(self) is not type(other):
            return NotImplemented
        return list(map(label, self.levels)) == list(map(label, other.levels)) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("group", "size", "counts", "_frequencies")
        )

    def group_table(self) -> pd.DataFrame:
        """Each group's clusters, members and responses."""
        columns: dict[str, ArrayLike] = {"Clusters": 1, "Members": self.size}
        columns.update(zip(self.count_names, self.counts.T, strict=True))
        sums = {name: self.group_sums(values).astype(np.int64) for name, values in columns.items()}
        return pd.DataFrame(sums, index=self.level_index())

    def summary(self) -> Summary:
        """The totals of each group, and how the table was read."""
        title = (
            f"{type(self).__name__}: {self.freq.sum():,} clusters of size {self.size.min()} to "
            f"{self.size.max()} in {len(self.levels)} group(s), {len(self):,} distinct rows"
            + f", {len(self.strata):,} strata"
            * bool(self.strata)
        )
        read = () if self.reading is None else (" ".join(self.reading.sentences()),)
        return Summary(title, (self.group_table(), *read))


@lru_cache(maxsize=32, typed=True)
def _ordered_dtype(*levels: Hashable) -> pd.CategoricalDtype:
    """Building a categorical's type costs more than many a fit, so recent ones are kept."""
    return pd.CategoricalDtype(list(levels), ordered=True)


def chosen_columns(
    x: object, columns: Sequence[Hashable], freq: Hashable | None, strata: Hashable | None
) -> tuple[list[pd.Series], pd.Series | None, pd.Series | None]:
    """A constructor's columns, frequencies and strata. A CBData or CMData keeps its own."""
    frame = as_frame(x)
    if isinstance(x, ClusterTable):
        freq = "Freq" if freq is None else freq
        if x.stratum_freq is not None and strata is None:
            row, stratum = np.nonzero(x.stratum_freq)
            own = {"Freq": x.stratum_freq[row, stratum], "Stratum": pd.Index(x.strata)[stratum]}
            frame, strata = frame.iloc[row].assign(**own), "Stratum"
    blocks = None if strata is None else get_column(frame, strata)
    if freq is not None:
        *found, weights = get_columns(frame, [*columns, freq])
        return found, weights, blocks
    found = get_columns(frame, columns)
    for name in frame.columns.difference([column.name for column in found], sort=False):
        if is_freq(name) and not frame[name].isin([1]).all(axis=None):
            warn(
                f"each row counts as one cluster, although there is a column {name!r}. If it says "
                f"how many clusters a row stands for, give freq={name!r}",
                DataWarning,
            )
    return found, None, blocks


def lost_warning(lost: Sequence[Hashable]) -> str:
    """The warning about groups in which no cluster has a member."""
    return f"no clusters are left in {listing(lost)}; left out of the levels"


def is_freq(name: Hashable) -> bool:
    """Whether a column's name is a spelling of R's Freq."""
    return label(name).strip().lower() in ("freq", "frequency")


def refuse_excess(index: pd.Index, total: Ints, size: Ints) -> None:
    """Raise an error at the first row with more responses than members."""
    if (at := first_true(total > size)) is not None:
        raise DataError(
            f"{row_name(index, at)}: {total[at]} responses exceed the cluster size {size[at]}"
        )


def check_table(data: object, kind: type[TableT]) -> TableT:
    """Return `data` if it is of this kind, else say how to make one."""
    if not isinstance(data, kind):
        wanted = "CBData or CMData" if kind is ClusterTable else kind.__name__
        hint = "use its to_cbdata() method" if hasattr(data, "to_cbdata") else "build one first"
        raise ArgumentError(f"the data must be a {wanted}, not a {type(data).__name__}: {hint}")
    return data
