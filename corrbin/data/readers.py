"""Read clustered data from files and data frames."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, overload

import pandas as pd

from corrbin._checks import check_flag, warn
from corrbin._columns import as_frame
from corrbin._help import shared_help
from corrbin.data._help import DATA_HELP
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.layouts.assembly import open_table, read_studies
from corrbin.data.layouts.request import Request, is_list
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.files._help import FILE_HELP

Column: TypeAlias = str | int
Columns: TypeAlias = Column | Sequence[Column]
_TABLE_METHODS = ("to_frame", "to_pandas", "read_pandas", "collect", "keys", "__array__")


@overload
def read_cbdata(
    file: object,
    with_freq: bool | None = ...,
    *,
    nresp: Column | None = ...,
    unaffected: Column | None = ...,
    response: Column | None = ...,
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
    by: Columns | None = None,
    strata: Columns | None = None,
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

    The layout is guessed only where one reading is plausible; otherwise the error names the option
    that settles it. Without a header the columns are, as in R, the group, the cluster size, the
    number of responses and perhaps the frequency.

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
        stands for the columns from B to F.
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
        The least grade in `response` that counts as affected.
    {by}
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
    request = Request(
        with_freq=with_freq,
        trt=trt,
        clustersize=clustersize,
        nresp=nresp,
        unaffected=unaffected,
        freq=freq,
        cluster=cluster,
        response=response,
        member=member,
        affected_values=affected_values,
        threshold=threshold,
        by=by,
        strata=strata,
        where=where,
        drop_incomplete=drop_incomplete,
        fill_down=fill_down,
        totals=totals,
        repeats=repeats,
        relabel=relabel,
        levels=levels,
        file_options=options,
    )
    studies: CBData | dict[Hashable, CBData] = _read(
        file, request, listed=any(map(is_list, (nresp, unaffected, response)))
    )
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
    request = Request(
        multinomial=True,
        with_clustersize=with_clustersize,
        with_freq=None if check_flag("with_freq", with_freq) else False,
        trt=trt,
        nresp=None if nresp is None else list(nresp) or None,
        clustersize=clustersize,
        freq=freq,
        cluster=cluster,
        response=response,
        member=member,
        categories=categories,
        by=by,
        strata=strata,
        where=where,
        drop_incomplete=drop_incomplete,
        fill_down=fill_down,
        totals=totals,
        repeats=repeats,
        relabel=relabel,
        levels=levels,
        file_options=options,
    )
    studies: CMData | dict[Hashable, CMData] = _read(file, request, listed=is_list(response))
    return studies


def _read(file: Any, request: Request, *, listed: bool) -> Any:
    """The one study; or all by name, if there are several or the endpoints were `listed`."""
    if isinstance(file, list) or any(hasattr(file, method) for method in _TABLE_METHODS):
        file = as_frame(file)
        if file.columns.equals(pd.RangeIndex(file.shape[1])):  # an array's are not names
            file = file.set_axis(file.columns + 1, axis=1)
    studies = read_studies(open_table(file, request), request)
    for name, why in studies.unread.items():
        warn(f"left out {name}, which could not be read: {why}", DataWarning)
    return studies.read if studies.several or listed else next(iter(studies.read.values()))
