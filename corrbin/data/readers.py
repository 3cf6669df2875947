"""Read clustered data from files and data frames."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, overload

from corrbin._checks import check_flag
from corrbin._help import shared_help
from corrbin.data._help import DATA_HELP
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.reading.options import ReadingOptions, is_list
from corrbin.data.reading.studies import read_file
from corrbin.exceptions import ArgumentError
from corrbin.files._help import FILE_HELP

Column: TypeAlias = str | int
Columns: TypeAlias = Column | Sequence[Column]
Definitions: TypeAlias = Mapping[str, str | float] | str | Sequence[str]


@overload
def read_cbdata(
    file: object,
    with_freq: bool | None = ...,
    *,
    nresp: Column | None = ...,
    unaffected: Column | None = ...,
    response: Column | None = ...,
    examined: None = ...,
    examined_sheet: None = ...,
    by: None = ...,
    **options: Any,
) -> CBData: ...
@overload
def read_cbdata(
    file: object, with_freq: bool | None = ..., **options: Any
) -> dict[Hashable, CBData]: ...
@shared_help(DATA_HELP, FILE_HELP)
def read_cbdata(
    file: object,
    with_freq: bool | None = None,
    *,
    trt: Column | None = None,
    clustersize: Columns | None = None,
    nresp: Columns | None = None,
    unaffected: Columns | None = None,
    freq: Column | None = None,
    cluster: Columns | None = None,
    response: Columns | None = None,
    member: Columns | None = None,
    affected_values: Hashable | Sequence[Hashable] | None = None,
    threshold: float | None = None,
    examined: object = None,
    examined_sheet: str | int | None = None,
    by: Columns | None = None,
    strata: Columns | None = None,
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
) -> CBData | dict[Hashable, CBData]:
    """Read binary data from a table with one row per cluster, or one row per member.

    Columns are found by their headers. If that leaves a doubt, the error offers complete sets of
    options, each with the totals that it gives. An unused column that could change the result
    is named in a warning. Without a header the columns are, as in R, the group, the cluster size,
    the number of responses and perhaps the frequency.

    Parameters
    ----------
    {table}
    with_freq : bool, optional
        Whether there is a column of frequencies. By default this is detected.
    {trt}
    clustersize : str, int or list, optional
        The column of cluster sizes, or one for each endpoint.
    nresp : str, int or list, optional
        The column with the number affected. A list names endpoints side by side, and "B:F" in it
        stands for the columns from B to F. Cells such as "3/20" also give the size, and a column
        headed "Dead (%)" is taken as a percentage of the size.
    unaffected : str, int or list, optional
        The column with the number not affected, such as survivors. It takes the place of either
        `nresp` or `clustersize`.
    {freq}
    {cluster}
    response : str, int or list, optional
        With one row per member, the column of its outcome: 0 or 1, true or false, or yes or no. A
        list names endpoints side by side.
    member : str, int or list, optional
        The column that names a member within its cluster. A member with several rows is counted
        once, as affected if any of its rows is.
    affected_values : value or list, optional
        The values of `response` that count as affected. Empty cells count as unaffected, unless
        the column has a word of its own for that, such as "normal".
    threshold : float, optional
        The lowest severity grade in `response` that counts as affected.
    examined : path or table, optional
        If `file` lists only the findings, the numbers examined, with a row for each litter. Each
        finding is then an endpoint, unless `affected_values` names those that count.
    examined_sheet : str or int, optional
        The sheet that holds the numbers examined, in `examined` or else in `file`.
    {by}
    {strata}
    {column_options}
    {row_options}
    {levels}
    {file_options}

    Returns
    -------
    CBData or dict of CBData
        The study, whose `reading` says how the table was understood. With `by` or a list of
        endpoints, the studies by name, as `analyze` takes them; any that cannot be read are left
        out with a warning.

    Examples
    --------
    >>> import corrbin as cb
    >>> tanks = {"Dose": [0, 0, 5, 5], "Total": [10, 10, 10, 9], "Alive": [10, 9, 6, 7]}
    >>> cb.read_cbdata(tanks, unaffected="Alive").group_table()
         Clusters  Members  NResp
    Trt
    0           2       20      1
    5           2       19      6
    """
    given = ReadingOptions.of(locals())
    listed = any(map(is_list, (nresp, unaffected, response))) and not given.joins
    studies: CBData | dict[Hashable, CBData] = read_file(file, given, listed=listed)
    return studies


@overload
def read_cmdata(
    file: object,
    with_clustersize: bool = ...,
    with_freq: bool = ...,
    *,
    response: Column | None = ...,
    by: None = ...,
    **options: Any,
) -> CMData: ...
@overload
def read_cmdata(
    file: object, with_clustersize: bool = ..., with_freq: bool = ..., **options: Any
) -> dict[Hashable, CMData]: ...
@shared_help(DATA_HELP, FILE_HELP)
def read_cmdata(
    file: object,
    with_clustersize: bool = True,
    with_freq: bool = True,
    *,
    trt: Column | None = None,
    nresp: Sequence[Column] | None = None,
    clustersize: Column | None = None,
    freq: Column | None = None,
    cluster: Columns | None = None,
    response: Columns | None = None,
    member: Columns | None = None,
    categories: Sequence[Hashable] | None = None,
    by: Columns | None = None,
    strata: Columns | None = None,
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
) -> CMData | dict[Hashable, CMData]:
    """Read multinomial data from a table with one row per cluster, or one row per member.

    Without a header the columns are, as in R, the group, the cluster size, the counts and the
    frequency. Members beyond the counts form one more category, unless there are none.

    Parameters
    ----------
    {table}
    with_clustersize, with_freq : bool
        Whether a file without a header has these columns. With a header they are used if they
        are there, unless this is False.
    {trt}
    nresp : list, optional
        The columns of counts, one per category. By default NResp.1, NResp.2, ..., or else all the
        other columns.
    clustersize : str or int, optional
        The column of cluster sizes.
    {freq}
    {cluster}
    response : str, int or list, optional
        With one row per member, the column of its category. A list names endpoints side by side.
    member : str, int or list, optional
        The column that names a member within its cluster. A member with several rows, which must
        agree, is counted once.
    categories : sequence, optional
        The values of `response` in order, with "" for an empty cell. By default they are sorted.
    {by}
    {strata}
    {column_options}
    {row_options}
    {levels}
    {file_options}

    Returns
    -------
    CMData or dict of CMData
        The study, whose `reading` says how the table was understood. With `by` or a list of
        endpoints, the studies by name; any that cannot be read are left out with a warning.

    Examples
    --------
    >>> import corrbin as cb
    >>> litters = {"Dose": [0, 0, 5, 5], "Implants": [9, 12, 11, 10], "Dead": [0, 1, 3, 2],
    ...            "Malformed": [1, 0, 2, 4]}
    >>> cb.read_cmdata(litters, nresp=["Dead", "Malformed"]).categories
    ('Dead', 'Malformed', 'other')
    """
    if nresp is not None and not is_list(nresp):
        raise ArgumentError(f"nresp must be a list of columns, not {nresp!r}")
    given = ReadingOptions.of(
        locals(),
        multinomial=True,
        with_freq=None if check_flag("with_freq", with_freq) else False,
        nresp=None,
        outcomes=None if nresp is None else list(nresp) or None,
    )
    studies: CMData | dict[Hashable, CMData] = read_file(file, given, listed=is_list(response))
    return studies
