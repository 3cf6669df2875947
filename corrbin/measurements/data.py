"""Measurements in clusters, such as fetal weights, or of clusters, such as litter sizes."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import (
    as_frame,
    as_numbers,
    first_true,
    get_columns,
    refuse_missing,
    refuse_values,
    row_name,
)
from corrbin._display import Printable, Summary, label
from corrbin._help import shared_help
from corrbin._typing import Floats, Ints
from corrbin.data._help import DATA_HELP
from corrbin.data.levels import encode_groups, find_levels, regrouped
from corrbin.data.record import Reading
from corrbin.exceptions import ArgumentError, DataError, DataWarning

# Sums of squares of anything larger would overflow.
_LARGEST_VALUE = 1e100


@shared_help(DATA_HELP)
class MeasuredData(Printable):
    """A number measured on each member of a cluster, or once on each cluster, in ordered groups.

    Missing values are left out with a warning, and counted in `group_table`.

    Parameters
    ----------
    {x}
    trt, value : str or int
        The columns that hold the group and the measurement: by name, or by number counted from 1.
    cluster : str or int, optional
        The column of cluster names, which may repeat from one group to the next. By default each
        row is a cluster.
    covariate : str or int, optional
        A column that `compare_means` can adjust for. It holds numbers, such as the litter's size,
        or two labels, such as the sexes.
    {levels}

    Attributes
    ----------
    levels : tuple
        The groups that have a value, in order.
    lost : tuple
        The groups that have none.
    control_lost : bool
        Whether the first group is among them. The tests then refuse the data.
    name, covariate_name : str
        The columns of the values and of the covariate. The latter is None if there is none.
    values, covariate : numpy.ndarray
        Each value that is not missing, and its covariate, which may be NaN. The latter is None if
        there is none.
    member_of : numpy.ndarray
        Each value's cluster, as a position in the following arrays.
    group, count, size, means : numpy.ndarray
        For each cluster that has a value: its position in `levels`, its number of values, its
        number of rows with or without a value, and its mean. The clusters are sorted by group.
    missing : int
        The number of rows without a value.
    reading : Reading or None
        How `read_measurements` understood the table. It is None for data made in another way.

    Examples
    --------
    >>> import corrbin as cb
    >>> fetuses = {"dose": [0, 0, 0, 5, 5, 5], "dam": [1, 1, 2, 3, 4, 4],
    ...            "weight": [3.4, 3.6, 3.9, 3.0, 3.1, 3.3]}
    >>> cb.MeasuredData(fetuses, "dose", "weight", "dam").group_table().round(2)
         Clusters  Values  Missing  Mean    SD  Median
    Trt
    0           2       3        0   3.7  0.28     3.7
    5           2       3        0   3.1  0.14     3.1
    """

    reading: Reading | None = None

    def __init__(
        self,
        x: object,
        trt: Hashable,
        value: Hashable,
        cluster: Hashable | None = None,
        covariate: Hashable | None = None,
        levels: Iterable[Hashable] | None = None,
    ) -> None:
        roles = {"trt": trt, "value": value, "cluster": cluster, "covariate": covariate}
        given = {
            role: at for role, at in roles.items() if at is not None or role in ("trt", "value")
        }
        columns = dict(zip(given, get_columns(as_frame(x), list(given.values())), strict=True))
        measured = columns["value"]
        if len(measured) == 0:
            raise DataError("the table has no rows")
        values = _numbers(measured)
        absent = np.isnan(values)
        if absent.all():
            raise DataError(f"every value of {measured.name} is missing")
        self._all_levels, self._row_group = encode_groups(columns["trt"], levels)
        self.name, self._row_value = label(measured.name), values
        self._row_cluster, self._row_name = np.arange(len(values), dtype=np.int64), None
        if cluster is not None:
            refuse_missing(columns["cluster"])
            codes = pd.factorize(columns["cluster"])[0].astype(np.int64)
            self._row_cluster = self._row_group * len(codes) + codes
            self._row_name = columns["cluster"].to_numpy(copy=True)
        self.covariate_name, self._row_covariate = None, None
        if covariate is not None:
            self.covariate_name = label(columns["covariate"].name)
            self._row_covariate = _covariate(columns["covariate"])
        self._gather()
        if (at := first_true(absent)) is not None:
            warn(
                f"left out {self.missing:,} missing value(s) of {self.name}, the first at "
                f"{row_name(measured.index, at)}",
                DataWarning,
            )
        if self.lost:
            warn(
                f"{self.name} has no values in {listing(self.lost)}; left out of the levels",
                DataWarning,
            )

    def _gather(self) -> None:
        """Work out the public attributes from the rows."""
        present = ~np.isnan(self._row_value)
        used = np.bincount(self._row_group[present], minlength=len(self._all_levels)) > 0
        self.levels = tuple(self._all_levels[i] for i in np.flatnonzero(used))
        self.lost = tuple(self._all_levels[i] for i in np.flatnonzero(~used))
        self.control_lost = not used[0]
        self.missing = int(np.count_nonzero(~present))
        cluster = np.unique(self._row_cluster, return_inverse=True)[1]
        key = (used.cumsum() - 1)[self._row_group] * len(cluster) + cluster
        keys, member_of, count = np.unique(key[present], return_inverse=True, return_counts=True)
        self.values: Floats = self._row_value[present]
        self.covariate = None if self._row_covariate is None else self._row_covariate[present]
        self.member_of: Ints = member_of.astype(np.int64)
        self.count: Ints = count.astype(np.int64)
        self.group: Ints = keys // len(cluster)
        self.size: Ints = np.bincount(cluster).astype(np.int64)[keys % len(cluster)]
        self.means = means_by(self.member_of, self.values)
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def _regrouped(self, levels: tuple[Hashable, ...], position: Ints) -> "MeasuredData":
        """The rows under new levels. `position` maps the old ones, with -1 for those to drop."""
        data = object.__new__(type(self))
        keep = position[self._row_group] >= 0
        for name, held in vars(self).items():
            vars(data)[name] = held[keep] if name.startswith("_row_") and held is not None else held
        data._all_levels, data._row_group = levels, position[data._row_group]
        if np.isnan(data._row_value).all():
            raise DataError(f"there are no values of {self.name} in {listing(levels)}")
        data.reading = None
        data._gather()
        return data

    def with_levels(
        self, names: Iterable[Hashable] | Mapping[Hashable, Hashable]
    ) -> "MeasuredData":
        """Rename the groups, keeping their order.

        Parameters
        ----------
        names : sequence or mapping
            A name for each of `levels`, or a mapping from some of the present names to new ones.
            Groups that get the same name are pooled, and their clusters stay distinct.

        Returns
        -------
        MeasuredData
            New data.
        """
        old, new = self.levels, []
        if isinstance(names, Mapping):
            old, new = tuple(names), list(names.values())
        elif isinstance(names, Iterable) and not isinstance(names, str):
            new = list(names)
        if len(new) != len(old) or not all(isinstance(name, Hashable) for name in new):
            raise ArgumentError(f"give one name for each of the groups {listing(self.levels)}")
        pairs = zip(old, new, strict=True)
        renamed = {find_levels(self._all_levels, [level])[0]: name for level, name in pairs}
        given = [renamed.get(i, level) for i, level in enumerate(self._all_levels)]
        return self._regrouped(*encode_groups(pd.Series(given, name="Trt"), dict.fromkeys(given)))

    def with_groups(self, groups: Mapping[Hashable, Iterable[Hashable]]) -> "MeasuredData":
        """Keep some of the groups, in a new order, and perhaps pool them.

        Parameters
        ----------
        groups : mapping
            Each new group's name, in order, with the present groups that it holds. Each must have
            a value, so a `lost` group can only be pooled with another.

        Returns
        -------
        MeasuredData
            New data, in which no group is lost. Pooled groups' clusters stay distinct.
        """
        position = regrouped(self._all_levels, groups)
        data = self._regrouped(tuple(groups), position)
        if data.lost:
            raise DataError(f"there are no values of {self.name} in {listing(data.lost)}")
        return data

    def level_index(self) -> pd.Index:
        """The levels as the index of a table with one row per group."""
        return pd.Index(list(self.levels), name="Trt")

    def group_table(self) -> pd.DataFrame:
        """Describe each group that has a value.

        Returns
        -------
        pandas.DataFrame
            The numbers of clusters, values and missing values, and the mean, standard deviation and
            median of the clusters' means. A group of one cluster has no standard deviation.
        """
        clusters, mean = np.bincount(self.group), means_by(self.group, self.means)
        squares = np.bincount(self.group, (self.means - mean[self.group]) ** 2)
        ordered, starts = (
            self.means[np.lexsort((self.means, self.group))],
            clusters.cumsum() - clusters,
        )
        absent = np.isnan(self._row_value)
        missing = np.bincount(self._row_group, absent)[np.bincount(self._row_group, ~absent) > 0]
        columns = {
            "Clusters": clusters.astype(np.int64),
            "Values": np.bincount(self.group, self.count).astype(np.int64),
            "Missing": missing.astype(np.int64),
            "Mean": mean,
            "SD": np.sqrt(squares / np.where(clusters > 1, clusters - 1, np.nan)),
            "Median": (ordered[starts + (clusters - 1) // 2] + ordered[starts + clusters // 2]) / 2,
        }
        return pd.DataFrame(columns, self.level_index())

    def to_frame(self) -> pd.DataFrame:
        """Give the rows in their original order, those without a value included.

        Returns
        -------
        pandas.DataFrame
            The columns Trt, Cluster and Value, and Covariate if there is one. The clusters are
            numbered from 1 if they had no names, or if pooling has left two with the same one.
        """
        numbers, distinct = pd.factorize(self._row_cluster)
        names = self._row_name
        if names is None or len(distinct) > len(set(zip(self._row_group, names, strict=True))):
            names = numbers + 1
        trt = pd.Categorical.from_codes(self._row_group, list(self._all_levels), ordered=True)
        columns = {"Trt": trt, "Cluster": names, "Value": self._row_value}
        if self._row_covariate is not None:
            columns["Covariate"] = self._row_covariate
        return pd.DataFrame(columns)

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MeasuredData):
            return NotImplemented
        return bool(self.to_frame().equals(other.to_frame()))

    def summary(self) -> Summary:
        """Lay out the data for reading.

        Returns
        -------
        Summary
            The table of groups, and how the data were read.
        """
        title = (
            f"MeasuredData: {len(self):,} values of {self.name} from {len(self.group):,} clusters "
            f"in {len(self.levels)} group(s)"
            + f", and {self.missing:,} missing"
            * (self.missing > 0)
        )
        said = [f"There are no values in {listing(self.lost)}."] if self.lost else []
        if self.count.max() > 1:
            said.append("Mean, SD and Median describe the clusters' means.")
        said += [] if self.reading is None else self.reading.sentences()
        return Summary(title, (self.group_table(), *([" ".join(said)] if said else [])))


def means_by(position: Ints, values: Floats) -> Floats:
    """The mean at each position from 0 up. A second pass makes that of equal values exact."""
    count = np.bincount(position)
    rough = np.bincount(position, values) / count
    return np.asarray(rough + np.bincount(position, values - rough[position]) / count, np.float64)


def _numbers(column: pd.Series) -> Floats:
    values = as_numbers(column)
    refuse_values(column, np.abs(values) > _LARGEST_VALUE, f"smaller than {_LARGEST_VALUE:g}")
    return values.copy()


def _covariate(column: pd.Series) -> Floats:
    """Numbers as they are, and two labels as 0 and 1 in alphabetical order."""
    if column.dtype.kind not in "biuf":
        text = column.astype(str).where(column.notna()).astype(object)
        codes, found = pd.factorize(text, sort=True)
        if len(found) <= 2 and pd.to_numeric(found, errors="coerce").isna().all():
            return np.where(codes < 0, np.nan, codes)
    return _numbers(column)
