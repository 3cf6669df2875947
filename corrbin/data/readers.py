"""Read clustered data from files."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import as_counts, first_true, row_name, yes_no
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.cells import plain_name
from corrbin.files.roles import Role, named_column, recogniser, refuse_repeats
from corrbin.files.source import Source
from corrbin.files.table import Table, load_table

_COUNT_OF = "(?:n|no|nr|num|number|total)?(?:of)?"
_MEMBERS = "(?:live|viable)?(?:fo?etuses|pups|implants|offspring|members)(?:examined)?"
_AFFECTED = "(?:affected|resp|responses?|responders|malformed|abnormal|dead|deaths|events|cases)"
GROUP = Role(
    "the group", "trt", "trt",
    "(?:dose|dosage|treatment|conc|concentration|exposure)(?:group|level)?(?:[mu]g(?:kg|l)\\w*|ppm)?|group|grp",
)  # fmt: skip
SIZE = Role(
    "the cluster size", "clustersize", "clustersize",
    f"n|size|total|trials|(?:litter|family)size|{_COUNT_OF}(?:{_MEMBERS}|examined)",
)  # fmt: skip
RESPONSES = Role(
    "the number of responses", "nresp", "nresp",
    f"r|y|{_COUNT_OF}(?:{_AFFECTED}(?:{_MEMBERS})?|{_MEMBERS}{_AFFECTED})",
)  # fmt: skip
FREQUENCY = Role("the frequency", "freq", "freq", f"frequency|{_COUNT_OF}(?:litters|clusters)")
CLUSTER = Role("the litter", "cluster", "cluster", "(?:litter|dam|cluster)(?:id|no|number)?")
OUTCOME = Role("a member's outcome", "response", "response", f"outcome|status|{_AFFECTED}")
CATEGORY = Role("an outcome's counts", "nresp", "nresp\\d+", "nresp\\d+")
_UNCLEAR_FREQUENCY = Role("the frequency", "freq", "count", "counts|number")
_TOTAL = re.compile("(?:sub|grand)?totals?|sum")


@dataclass(frozen=True)
class Columns:
    """The columns that the user named; None leaves one to be found."""

    trt: Hashable | None = None
    clustersize: Hashable | None = None
    nresp: Sequence[Hashable] = ()
    freq: Hashable | None = None
    cluster: Hashable | None = None
    response: Hashable | None = None

    def load(self, file: Source, options: dict[str, Any], *others: Hashable | None) -> Table:
        """Read a file whose header should hold these columns, and perhaps `others`."""
        named = [self.trt, self.clustersize, *self.nresp, self.freq, self.cluster, self.response]
        roles = (GROUP, SIZE, RESPONSES, FREQUENCY, CLUSTER, OUTCOME, CATEGORY)
        return load_table(file, recogniser(roles, [*named, *others]), options)

    @property
    def by_member(self) -> bool:
        """Whether the user says that each row is one member."""
        return self.cluster is not None or self.response is not None


def read_cbdata(
    file: Source,
    with_freq: bool | None = None,
    *,
    trt: Hashable | None = None,
    clustersize: Hashable | None = None,
    nresp: Hashable | None = None,
    freq: Hashable | None = None,
    cluster: Hashable | None = None,
    response: Hashable | None = None,
    levels: Iterable[Hashable] | None = None,
    **options: Any,
) -> CBData:
    """Read binary data from a text file, a workbook or an R data file.

    Columns are found under their usual names. Without a header they are, as in R, the group,
    the cluster size, the number of responses and perhaps the frequency.

    Parameters
    ----------
    file : path or open file
    with_freq : bool, optional
        Whether there is a column of frequencies; by default this is detected.
    trt, clustersize, nresp, freq : str or int, optional
        Columns by name, or by number counted from 1.
    cluster, response : str or int, optional
        For a file with one row a member: the columns of its cluster and its outcome.
    levels : sequence, optional
        The groups in order.
    **options
        `header`, `sep`, `skip`, `sheet`, `encoding` and `decimal`, as for `read_table`.
    """
    columns = Columns(trt, clustersize, () if nresp is None else (nresp,), freq, cluster, response)
    table = columns.load(file, options)
    return binary_from_table(table, columns, with_freq, levels, bool(options.get("header")))


def read_cmdata(
    file: Source,
    with_clustersize: bool = True,
    with_freq: bool = True,
    *,
    trt: Hashable | None = None,
    nresp: Sequence[Hashable] | None = None,
    clustersize: Hashable | None = None,
    freq: Hashable | None = None,
    cluster: Hashable | None = None,
    response: Hashable | None = None,
    categories: Sequence[Hashable] | None = None,
    levels: Iterable[Hashable] | None = None,
    **options: Any,
) -> CMData:
    """Read multinomial data from a text file, a workbook or an R data file.

    Without a header the columns are, as in R, the group, the cluster size, the counts and the
    frequency. Members beyond the counts form one more category, unless there are none.

    Parameters
    ----------
    file : path or open file
    with_clustersize, with_freq : bool
        Whether a file without a header has these columns. With a header they are used if they
        are there, unless this is False.
    nresp : sequence, optional
        The columns of counts; by default NResp.1, NResp.2, ..., or else all the other columns.
    categories : sequence, optional
        For a file with one row a member: the values of `response`, in order.
    trt, clustersize, freq, cluster, response, levels, **options
        As for `read_cbdata`.
    """
    if isinstance(nresp, str):
        raise ArgumentError(f"nresp must be a list of columns, not {nresp!r}")
    columns = Columns(trt, clustersize, tuple(nresp or ()), freq, cluster, response)
    table = columns.load(file, options)
    return multinomial_from_table(table, columns, with_clustersize, with_freq, categories, levels)


def binary_from_table(
    table: Table,
    columns: Columns,
    with_freq: bool | None,
    levels: Iterable[Hashable] | None,
    positional_header: bool = False,
) -> CBData:
    """Binary data from a table with a row for each cluster, or for each member."""
    frame, nresp = table.frame, next(iter(columns.nresp), None)
    positional = (columns.trt, columns.clustersize, nresp) == (None, None, None) and (
        not table.has_header or (positional_header and _unnamed(frame))
    )
    if columns.by_member or (nresp is None and _lists_members(table, columns)):
        return CBData.from_individuals(*_members(table, columns), levels=levels)
    if positional:
        trt, size, resp, last = _by_position(table, with_freq if columns.freq is None else True)
        freq = last if columns.freq is None else named_column(frame, columns.freq)
    else:
        trt = _group_column(table, columns.trt)
        size, resp = SIZE.need(frame, columns.clustersize), RESPONSES.need(frame, nresp)
        freq = _frequency_column(frame, columns.freq, with_freq, (trt, size, resp))
        if with_freq and freq is None:
            FREQUENCY.need(frame, None)
    data = _typed(table, trt, [size, resp, freq])
    _warn_repeated_clusters(table, data[trt], (trt, size, resp, freq))
    return CBData(data, trt, size, resp, freq, levels=levels)


def multinomial_from_table(
    table: Table,
    columns: Columns,
    with_clustersize: bool,
    with_freq: bool,
    categories: Sequence[Hashable] | None,
    levels: Iterable[Hashable] | None,
) -> CMData:
    """Multinomial data from a table with a row for each cluster, or for each member."""
    if columns.by_member:
        return CMData.from_individuals(
            *_members(table, columns), categories=categories, levels=levels
        )
    frame, names = table.frame, list(table.frame.columns)
    counts = [named_column(frame, name) for name in columns.nresp]
    rest = frame.drop(columns=counts) if table.has_header else frame
    if table.has_header or counts:
        trt = _group_column(table, columns.trt)
        size = (
            SIZE.find(rest if columns.clustersize is None else frame, columns.clustersize)
            if with_clustersize
            else None
        )
        freq = _frequency_column(
            frame, columns.freq, None if with_freq else False, (trt, size, *counts)
        )
        counts = counts or sorted(CATEGORY.candidates(names), key=lambda n: int(plain_name(n)[5:]))
    elif len(names) < 3 + with_freq:
        raise DataError(f"{len(names)} columns are too few: see with_clustersize= and with_freq=")
    else:
        trt, size, freq = 1, 2 if with_clustersize else None, names[-1] if with_freq else None
    guessed = not counts and table.has_header
    counts = counts or [name for name in names if name not in (trt, size, freq)]
    data = _typed(table, trt, [size, *counts, freq])
    complete = size is not None and np.array_equal(
        sum(as_counts(data[name]) for name in counts), as_counts(data[size])
    )
    if guessed and not complete:
        warn(f"{listing(counts)} are taken as the outcomes; name them with nresp=", DataWarning)
    return CMData(
        data, trt, counts, None if complete and len(counts) > 1 else size, freq, levels=levels
    )


def _typed(table: Table, trt: Hashable, counts: Sequence[Hashable | None]) -> pd.DataFrame:
    """The columns in use, without the rows of totals that spreadsheets have."""
    refuse_repeats([trt, *counts])
    group = table.text(trt)
    totals = [name for name in group.dropna().unique() if _TOTAL.fullmatch(plain_name(name))]
    if totals and (at := first_true(summed := group.isin(totals).to_numpy())) is not None:
        warn(
            f"left out {summed.sum()} row(s) of totals, from {row_name(group.index, at)}",
            DataWarning,
        )
        table = table.select(~summed)
    numbers = [table.numbers(name) for name in counts if name is not None]
    return pd.concat([table.labels(trt), *numbers], axis=1)


def _group_column(table: Table, chosen: Hashable | None) -> Hashable:
    """Of a group and a dose that say the same, the dose."""
    found = GROUP.candidates(table.frame.columns)
    doses = [
        name
        for name in found
        if plain_name(name).startswith(("dos", "conc")) and "group" not in plain_name(name)
    ]
    if chosen is None and len(doses) == 1 and len(set(found)) == len(found):
        part = table.frame[found]
        if (part.nunique() == len(part.drop_duplicates())).all():
            return doses[0]
    return GROUP.need(table.frame, chosen)


def _frequency_column(
    frame: pd.DataFrame, chosen: Hashable | None, with_freq: bool | None, taken: Sequence[Hashable]
) -> Hashable | None:
    if chosen is not None:
        return named_column(frame, chosen)
    if with_freq is False:
        return None
    rest = frame.loc[:, [name not in taken for name in frame.columns]]
    found = FREQUENCY.find(rest, None)
    if found is None and (unclear := _UNCLEAR_FREQUENCY.candidates(rest.columns)):
        raise DataError(
            f"{unclear[0]!r} may be the number of clusters that a row stands for: if so, "
            f"{FREQUENCY.remedy}; if not, give with_freq=False (--no-freq)"
        )
    return found


def _unnamed(frame: pd.DataFrame) -> bool:
    """Whether the header falls short of naming the columns, without contradicting R's order."""
    roles = (GROUP, SIZE, RESPONSES, FREQUENCY)
    found = [role.candidates(frame.columns) for role in roles]
    in_place = all(names in ([], list(frame.columns[j : j + 1])) for j, names in enumerate(found))
    return in_place and not all(found[:3])


def _by_position(table: Table, with_freq: bool | None) -> tuple[Any, ...]:
    names = list(table.frame.columns)
    first = table.frame.iloc[:, 0].astype(str).tolist()
    numbered = len(first) > 2 and first == list(map(str, range(1, len(first) + 1)))
    if numbered and len(names) == 4 and with_freq is None:
        raise DataError(
            "the first column may be the groups or R's row numbers: give freq=4 (--freq 4) if "
            "it is the groups, and with_freq=False (--no-freq) if not"
        )
    if numbered and len(names) == (4 if with_freq is False else 5):
        names = names[1:]
    if len(names) not in ((3, 4) if with_freq is None else (3 + with_freq,)):
        raise DataError(
            f"the file has {len(names)} column(s) and no header that names them; expected the "
            "group, the cluster size, the responses and, unless with_freq=False, the frequency. "
            "Number them with trt=, clustersize= and nresp= (--trt, --clustersize, --nresp)"
        )
    return (*names, None)[:4]


def _members(table: Table, columns: Columns) -> tuple[pd.DataFrame, Hashable, Hashable, Hashable]:
    """The arguments of `from_individuals`."""
    if columns.nresp or columns.clustersize is not None or columns.freq is not None:
        raise ArgumentError(
            "cluster and response, for rows of members, exclude the columns of counts"
        )
    trt = _group_column(table, columns.trt)
    cluster = CLUSTER.need(table.frame, columns.cluster)
    response = OUTCOME.need(table.frame, columns.response)
    refuse_repeats([trt, cluster, response])
    data = pd.concat([table.labels(trt), table.text(cluster), table.labels(response)], axis=1)
    return data, trt, cluster, response


def _lists_members(table: Table, columns: Columns) -> bool:
    """Whether litters repeat with yes-or-no outcomes, as often as any column of sizes says."""
    frame = table.frame
    clusters, outcomes = CLUSTER.candidates(frame.columns), OUTCOME.candidates(frame.columns)
    if columns.clustersize is not None or columns.freq is not None or not outcomes:
        return False
    if list(map(plain_name, frame.columns)) == ["trt", "clustersize", "id", "resp"]:
        raise DataError('this is the output of unwrap: give cluster="ID" (--cluster ID)')
    if len(clusters) != 1 or np.isnan(yes_no(table.labels(outcomes[0]).dropna())).any():
        return False
    keys = [table.text(_group_column(table, columns.trt)), table.text(clusters[0])]
    rows = keys[0].groupby(keys, observed=True).transform("size")
    sizes = SIZE.candidates(frame.columns)
    return bool(rows.max() > 1 and (not sizes or (table.numbers(sizes[0]) == rows).all()))


def _warn_repeated_clusters(table: Table, group: pd.Series, taken: Sequence[Hashable]) -> None:
    for name in CLUSTER.candidates(name for name in table.frame.columns if name not in taken):
        keys = pd.concat([group, table.text(name)], axis=1, join="inner").dropna()
        if (at := first_true(keys.duplicated().to_numpy())) is not None:
            warn(
                f"{row_name(keys.index, at)}: {name} repeats within its group, yet each row counts "
                "as a cluster. For rows of members give cluster= (--cluster); for several "
                "endpoints, --by",
                DataWarning,
            )
