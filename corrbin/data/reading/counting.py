"""Count one endpoint's rows into clusters."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import lost_warning
from corrbin.data.cmdata import CMData
from corrbin.data.levels import level_key, order_with_controls
from corrbin.data.reading import contents, outcomes
from corrbin.data.reading.advice import Choice, UndecidedError, r_name
from corrbin.data.reading.labels import check_groups
from corrbin.data.reading.options import as_list
from corrbin.data.reading.repeats import member_column, times_within
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.rows import refuse_words, require_counts
from corrbin.data.reading.working_table import WorkingTable, combined, distinct, repeated
from corrbin.exceptions import DataError, DataWarning

_SIZE, _RESPONSES, _FREQ, _STRATUM = "the size", "the responses", "the frequency", "the stratum"
_FAR_ABOVE = 3  # times the next largest cluster


@dataclass(frozen=True)
class Counted:
    """One endpoint's data, and what each of the table's `rows` added to it.

    `responses` has a column for each outcome. `size` is None for measurements.
    """

    data: Any
    rows: Ints
    group: Ints
    cluster: Ints
    size: Floats | None
    responses: Floats


def needed_columns(table: WorkingTable, roles: Roles) -> list[Hashable]:
    """The columns that counting looks at."""
    member = member_column(table, roles) if table.options.repeats == "first" else None
    times = times_within(table, roles) if table.options.repeats == "sum" else []
    return list(dict.fromkeys([*roles.columns(), *[member] * (member is not None), *times[:1]]))


def count_endpoint(table: WorkingTable, roles: Roles) -> Counted:
    """One endpoint. The groups that lose all their rows on the way are recorded in it."""
    before = table.labels(roles.group)
    if table.options.repeats == "first":
        _leave_out_repeats(table, roles)
    count = _measurements if roles.measure else _members if roles.response else _clusters
    counted = count(table, roles)
    data = counted.data
    kept = set(map(level_key, (*data.levels, *data.lost)))
    groups = before.unique().tolist() if len(table) < len(before) else []
    if lost := [name for name in groups if level_key(name) not in kept]:
        data.lost = (*data.lost, *lost)
        warn(lost_warning(lost), DataWarning)
    if not roles.of_members and 1 < len(data.levels) == data.freq.sum():
        table.assume(
            "each group is a single cluster; if the rows are group totals, the tests need one row "
            "per litter instead"
        )
    return counted


def _leave_out_repeats(table: WorkingTable, roles: Roles) -> None:
    if not roles.of_members:
        table.leave_out(repeated(_named_clusters(table, roles)), "repeats of a cluster")
        return
    member = roles.member or (member_column(table, roles),)
    if None in member:
        raise DataError("repeats= needs the column that names a member: member= (--member)")
    table.leave_out(repeated(_within_groups(table, roles, *member)), "repeats of a member")


def _within_groups(table: WorkingTable, roles: Roles, *more: Hashable) -> Ints:
    """Number the combinations of names in each group, which "10" and "10.0" do not split."""
    names = (*roles.strata, *roles.cluster, *more)
    return combined(table.values(roles.group), *map(table.key, names))


def _named_clusters(table: WorkingTable, roles: Roles) -> Ints:
    """Number the clusters. A row without a name is a cluster of its own."""
    if not roles.cluster or roles.freq:
        raise DataError(
            "repeats= needs rows that name their cluster and have no frequency: name the column "
            "with cluster= (--cluster)"
        )
    key = _within_groups(table, roles)
    return np.asarray(pd.factorize(np.where(key < 0, -1 - np.arange(len(key)), key))[0])


def _levels(table: WorkingTable, roles: Roles) -> Any:
    """The user's order of the groups, or the one that their naming of the controls gives."""
    options = table.options
    if options.levels is not None or (options.control is None and options.positive_control is None):
        return options.levels
    found = table.labels(roles.group).unique().tolist()
    return order_with_controls(found, as_list(options.control), as_list(options.positive_control))


def _build(
    table: WorkingTable, roles: Roles, rows: Ints, columns: Mapping[str, Ints], names: list[str]
) -> CBData | CMData:
    """The data from these `rows`' groups and strata and the counts. `names` are the categories."""
    group = table.labels(roles.group).iloc[rows]
    trt = label(group.name) + " " * (label(group.name) in columns)  # which messages then use
    cells: dict[str, Any] = {trt: group.array, **columns}
    if roles.strata:
        blocks = [table.labels(name).iloc[rows].tolist() for name in roles.strata]
        joined = (", ".join(map(label, each)) for each in zip(*blocks, strict=True))
        cells[_STRATUM] = blocks[0] if len(blocks) == 1 else list(joined)
    frame = pd.DataFrame(cells, group.index, copy=False)
    size, freq, strata = (name if name in cells else None for name in (_SIZE, _FREQ, _STRATUM))
    if names:
        return CMData(frame, trt, names, size, freq, levels=_levels(table, roles), strata=strata)
    return CBData(frame, trt, size, _RESPONSES, freq, levels=_levels(table, roles), strata=strata)


def _clusters(table: WorkingTable, roles: Roles) -> Counted:
    require_counts(table, roles.counts)
    check_groups(table, roles.group)
    names = list(map(label, roles.outcomes))
    if names:
        columns = {label(name): table.counts(name) for name in roles.outcomes}
        responses = np.column_stack(list(columns.values()))
        size = table.counts(*roles.clustersize) if roles.clustersize else responses.sum(axis=1)
        if roles.clustersize and (len(names) == 1 or (size != responses.sum(axis=1)).any()):
            columns[_SIZE] = size
    else:
        size, resp = _size_and_responses(table, roles)
        columns, responses = {_SIZE: size, _RESPONSES: resp}, resp[:, None]
    _question_nines(table, size)
    freq = np.ones(len(table), np.int64)
    if roles.freq:
        freq = columns[_FREQ] = table.counts(*roles.freq)
    rows = cluster = np.arange(len(table))
    if table.options.repeats == "sum":
        cluster = _named_clusters(table, roles)
        rows = np.flatnonzero(~repeated(cluster))
        columns = _added_up(table, roles, cluster, columns)
    data = _build(table, roles, rows, columns, names)
    weighted = (size * freq).astype(float), responses * freq[:, None].astype(float)
    counted = Counted(data, table.origin, table.values(roles.group), cluster, *weighted)
    if table.options.repeats != "sum":
        table.leave_out(size * freq == 0, "no members")
    return counted


def _added_up(
    table: WorkingTable, roles: Roles, cluster: Ints, columns: Mapping[str, Ints]
) -> dict[str, Ints]:
    """The sums over each cluster's rows. Members that are seen at several times count once."""
    sums = {name: np.bincount(cluster, values).astype(np.int64) for name, values in columns.items()}
    said = f"the rows of each cluster are added up, which gives {distinct(cluster):,} clusters"
    if (times := times_within(table, roles)) and _SIZE in columns:
        occasion = combined(cluster, table.key(times[0]) + 1)
        sizes = np.bincount(occasion, columns[_SIZE]).astype(np.int64)
        sums[_SIZE][:] = 0
        np.maximum.at(sums[_SIZE], cluster[~repeated(occasion)], sizes)
        said += f", each of the largest size that it has at one {times[0]}"
    table.assume(said)
    return sums


def _size_and_responses(table: WorkingTable, roles: Roles) -> tuple[Ints, Ints]:
    """Any two of the size, the affected and the unaffected give the third."""
    if not roles.clustersize:
        resp, rest = table.counts(*roles.nresp), table.counts(*roles.unaffected)
        table.assume(f"the cluster size is {roles.nresp[0]!r} plus {roles.unaffected[0]!r}")
        return resp + rest, resp
    size, name = table.counts(*roles.clustersize), (*roles.nresp, *roles.unaffected)[0]
    values = table.numbers(name)
    if (at := first_true((values > size) | ((values > 0) & (values < 1 - 1e-8)))) is not None:
        what = "responses" if roles.nresp else "unaffected"
        fault = f"{values[at]:.15g} {what} exceed the cluster size {size[at]}"
        if values[at] < 1:
            fault = f"{name} is {values[at]:g}, but must be a whole number"
        raise UndecidedError(f"{table.row(at)}: {fault}", _other_meanings(table, roles, name))
    part = table.counts(name)
    if not roles.nresp:
        table.assume(f"the number affected is {roles.clustersize[0]!r} less {name!r}")
        return size, size - part
    for rest_name in roles.unaffected:
        if (at := first_true(part + table.counts(rest_name) != size)) is not None:
            (whole,) = roles.clustersize
            raise UndecidedError(
                f"{table.row(at)}: {name} and {rest_name} do not add up to {whole}, so beside "
                "unaffected= only one of nresp= and clustersize= can be used",
                [Choice(nresp=name), Choice(clustersize=whole)],
            )
    return size, part


def _other_meanings(table: WorkingTable, roles: Roles, name: Hashable) -> list[Choice]:
    """What a count could be that is no part of its size. One odd row is only a mistake."""
    (size,), values = roles.clustersize, table.numbers(name)
    if table.options.tried & {"compute", "clustersize", "repeats"}:
        return []
    sizes = table.numbers(size)
    scale, unit = (1, "proportions") if values.max() <= 1 else (100, "percentages")
    counts = values * sizes / scale
    if values.max() <= scale and (np.abs(counts - np.rint(counts)) <= sizes / 200).all():
        counted = f"round({r_name(name)} * {r_name(size)}{' / 100' * (scale > 1)})"
        return [Choice(f"{name!r} holds {unit}", compute={label(name): counted})]
    if np.count_nonzero(values > sizes) < 2 or not roles.nresp:
        return []
    return [Choice(f"{size!r} counts only the unaffected", nresp=name, unaffected=size)]


def _question_nines(table: WorkingTable, size: Ints) -> None:
    """Warn of a size that looks like a code for a missing value, among far smaller clusters."""
    nines = contents.is_nines(size) & (size > 9)
    if 0 < nines.sum() < len(size) / 2 and size[nines].min() > _FAR_ABOVE * size[~nines].max():
        at = int(nines.argmax())
        remedy = table.advice(na_values=int(size[at]), drop_incomplete=True)
        table.assume(
            f"{table.row(at)} counts as a cluster of {size[at]}, far above the others; if that "
            f"marks a missing value, give {remedy}",
            doubtful=True,
        )


def _members(table: WorkingTable, roles: Roles) -> Counted:
    (name,), names = roles.response, list[str]()
    require_counts(table, roles.freq)
    if table.options.multinomial or table.options.categories is not None:
        names, outcome = outcomes.categories(table, name)
    else:
        outcome = outcomes.affected(table, name)
    check_groups(table, roles.group)
    rows = np.arange(len(table))
    if roles.member:
        key = _within_groups(table, roles, *roles.member)
        rows = np.flatnonzero(~repeated(key))
        if not names:
            outcome = (np.bincount(key, outcome) > 0).astype(np.int64)[key]
            table.assume(f"each of {len(rows):,} members is affected if any of its rows is")
        elif (at := first_true(outcome != outcome[rows][key])) is not None:
            raise DataError(
                f"{table.row(at)}: the member has another {name} in an earlier row, but can be in "
                f"only one of {listing(names)}; keep one row with where= (--where)"
            )
    outcome, kinds = outcome[rows], max(len(names), 2)
    weight = table.counts(*roles.freq)[rows] if roles.freq else np.ones(len(rows), np.int64)
    cluster, members = np.arange(len(rows)), np.ones(len(rows), np.int64)
    columns = {_FREQ: weight}
    if roles.cluster:
        cluster, members, columns = _within_groups(table, roles)[rows], weight, {}
    else:
        table.assume("no column names the clusters, so each member is a cluster of one")
    counts = np.bincount(cluster * kinds + outcome, members, distinct(cluster) * kinds)
    counts = counts.astype(np.int64).reshape(-1, kinds)
    binary = {_SIZE: counts.sum(axis=1), _RESPONSES: counts[:, 1]}
    columns.update(zip(names, counts.T, strict=True) if names else binary)
    data = _build(table, roles, rows[~repeated(cluster)], columns, names)
    responses = (outcome[:, None] == np.arange(1, kinds)) * weight[:, None].astype(float)
    group = table.values(roles.group)[rows]
    return Counted(data, table.origin[rows], group, cluster, weight.astype(float), responses)


def _measurements(table: WorkingTable, roles: Roles) -> Counted:
    """A missing value stays among the rows, so that it is counted."""
    (name,), measurer = roles.measure, table.options.measurer
    assert measurer is not None
    refuse_words(table, name, drop=table.options.drop_incomplete)
    check_groups(table, roles.group)
    group, values = table.labels(roles.group), table.cells.numbers(name)
    cluster = _within_groups(table, roles) if roles.cluster else np.arange(len(table))
    _question_codes(table, name)
    columns = [group, values.rename(label(name))]
    if roles.cluster:
        single = table.cells.text(roles.cluster[0])
        columns.append(single if len(roles.cluster) == 1 else pd.Series(cluster + 1, group.index))
    columns += [table.labels(covariate) for covariate in roles.covariate]
    headers = [label(column.name) + " " * j * (j != 1) for j, column in enumerate(columns)]
    plain = [label(column.name) for column in columns]
    headers = plain if len(set(plain)) == len(plain) else headers
    frame = pd.DataFrame(dict(zip(headers, (c.array for c in columns), strict=True)), group.index)
    data = measurer(
        frame,
        headers[0],
        headers[1],
        headers[2] if roles.cluster else None,
        headers[-1] if roles.covariate else None,
        levels=_levels(table, roles),
    )
    known = np.isfinite(numbers := table.numbers(name))
    rows, groups = table.origin[known], table.values(roles.group)[known]
    return Counted(data, rows, groups, combined(cluster[known], groups), None, numbers[known, None])


def _question_codes(table: WorkingTable, name: Hashable) -> None:
    """Warn of a value such as 999 or -9, far from the others, which may mark a missing one."""
    values = table.numbers(name)
    coded = contents.is_nines(np.abs(values))
    others = np.abs(values[~coded & np.isfinite(values)])
    if not 0 < coded.sum() < len(others):
        return
    positive = not (values[~coded] < 0).any()
    odd = coded & ((np.abs(values) > _FAR_ABOVE * others.max()) | (positive & (values < 0)))
    if (at := first_true(odd & (values != 9))) is not None:
        table.assume(
            f"{table.row(at)}: {name} is {values[at]:g}, far from the others; if that marks a "
            f"missing value, give {table.advice(na_values=int(values[at]))}",
            doubtful=True,
        )
