"""Read measurements from files and data frames."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, overload

from corrbin._help import shared_help
from corrbin.data._help import DATA_HELP
from corrbin.data.readers import Column, Columns, Definitions
from corrbin.data.reading.options import ReadingOptions, is_list
from corrbin.data.reading.studies import read_file
from corrbin.files._help import FILE_HELP
from corrbin.measurements.data import MeasuredData


@overload
def read_measurements(
    file: object, value: Column | None = ..., *, by: None = ..., **options: Any
) -> MeasuredData: ...
@overload
def read_measurements(
    file: object, value: Columns | None = ..., **options: Any
) -> dict[Hashable, MeasuredData]: ...
@shared_help(DATA_HELP, FILE_HELP)
def read_measurements(
    file: object,
    value: Columns | None = None,
    *,
    covariate: Column | None = None,
    trt: Column | None = None,
    cluster: Columns | None = None,
    by: Columns | None = None,
    ignore: Columns | None = None,
    compute: Definitions | None = None,
    stack: Columns | None = None,
    where: str | None = None,
    drop_incomplete: bool = False,
    fill_down: bool | Sequence[Column] = False,
    totals: bool | None = None,
    repeats: str | None = None,
    relabel: Mapping[Any, Hashable] | None = None,
    levels: Iterable[Hashable] | None = None,
    **options: Any,
) -> MeasuredData | dict[Hashable, MeasuredData]:
    """Read measurements, such as weights, from a table with one row per member or per cluster.

    The group and the cluster are found by their headers. If no column names
    the clusters, each row is one. Missing values are left out with a warning, and counted.

    Parameters
    ----------
    {table}
    value : str, int or list, optional
        The column of measurements. A list names endpoints side by side, and "B:F" in it stands for
        the columns from B to F. Without it, the error offers the columns that could be meant.
    covariate : str or int, optional
        A column that `compare_means` can adjust for, such as the litter size or the sex.
    {trt}
    {cluster}
    {by}
    {column_options}
    {row_options}
    {levels}
    {file_options}

    Returns
    -------
    MeasuredData or dict of MeasuredData
        The measurements, whose `reading` says how the table was understood. With `by` or a list of
        endpoints, they come by name; any that cannot be read are left out with a warning.

    Examples
    --------
    >>> import corrbin as cb
    >>> fetuses = {"Dose": [0, 0, 0, 5, 5, 5], "Dam": [1, 1, 2, 3, 4, 4],
    ...            "Weight": [3.4, 3.6, 3.9, 3.0, 3.1, 3.3]}
    >>> cb.read_measurements(fetuses, "Weight").group_table().round(2)
         Clusters  Values  Missing  Mean    SD  Median
    Trt
    0           2       3        0   3.7  0.28     3.7
    5           2       3        0   3.1  0.14     3.1
    """
    given = ReadingOptions.of(locals(), measure=value, measurer=MeasuredData, measured=True)
    studies: MeasuredData | dict[Hashable, MeasuredData] = read_file(
        file, given, listed=is_list(value)
    )
    return studies
