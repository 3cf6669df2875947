"""Count one endpoint's rows into clusters, and attach the record of the reading."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.individuals import category_outcome
from corrbin.data.layouts.advice import condition
from corrbin.data.layouts.assignment import Assignment
from corrbin.data.layouts.findings import affected
from corrbin.data.layouts.repeats import cluster_columns, member_column
from corrbin.data.layouts.request import Request, as_list
from corrbin.data.layouts.rows import leave_out_incomplete, require_counts
from corrbin.data.layouts.spelling import refuse_mistyped_group
from corrbin.data.layouts.vocabulary import POSITIVE_CONTROL
from corrbin.data.layouts.worksheet import Worksheet, combined, repeated
from corrbin.data.levels import level_key
from corrbin.data.record import Reading
from corrbin.exceptions import DataError

_SIZE, _RESPONSES, _FREQ = "the size", "the responses", "the frequency"
_STRATUM = "the stratum"


def count_clusters(
    sheet: Worksheet, roles: Assignment, request: Request, whole: Assignment
) -> CBData | CMData:
    """One study. `whole` also has the columns of the endpoints beside it."""
    data = (_from_members if roles.response else _from_clusters)(sheet, roles, request)
    if len(data.levels) > 1 and data.freq.sum() == len(data.levels):
        sheet.assume(
            "each group is a single cluster; if the rows are group totals, the tests need one row "
            "per litter instead"
        )
    used = set(whole.columns())
    data.reading = Reading(
        layout="members" if roles.response else "clusters",
        roles={role: tuple(map(_title, names)) for role, names in roles.roles().items()},
        unused=tuple(_title(name) for name in sheet.names if name not in used),
        rows=len(sheet.table.frame),
        left_out=tuple(sheet.left_out),
        assumptions=tuple(sheet.notes),
    )
    return data


def _title(name: Hashable) -> str:
    return name if isinstance(name, str) else f"column {name}"


def _groups(sheet: Worksheet, roles: Assignment, request: Request) -> pd.Series:
    group = sheet.labels(roles.trt)
    listed = set(map(level_key, as_list(request.levels)))
    if request.levels is None or not listed.issuperset(map(level_key, group.unique().tolist())):
        refuse_mistyped_group(sheet, group)
    for name in sheet.codes(roles.trt)[1]:
        if name in POSITIVE_CONTROL:
            where = sheet.advice(where=condition(roles.trt, "!=", name))
            sheet.assume(f"{name!r} counts as a dose group; to leave it out, give {where}")
    return group


def _from_clusters(sheet: Worksheet, roles: Assignment, request: Request) -> CBData | CMData:
    require_counts(sheet, roles.counts(), request.drop_incomplete)
    if request.repeats == "first":
        sheet.leave_out(repeated(_cluster_key(sheet, roles)), "repeats of a cluster")
    group = _groups(sheet, roles, request)
    counts = {name: sheet.counts(name) for name in roles.counts()}
    columns = {label(name): counts[name] for name in roles.outcomes}
    if roles.outcomes:
        total = np.sum(list(columns.values()), axis=0)
        size = counts[roles.clustersize[0]] if roles.clustersize else total
        if roles.clustersize and (len(columns) == 1 or not np.array_equal(size, total)):
            columns[_SIZE] = size
    else:
        size, resp = _size_and_responses(sheet, roles, counts)
        columns = {_SIZE: size, _RESPONSES: resp}
    _question_nines(sheet, size)
    empty = size == 0
    if roles.freq is not None:
        columns[_FREQ] = counts[roles.freq]
        empty |= counts[roles.freq] == 0
    frame = _frame(group, columns)
    strata = _add_strata(sheet, roles, frame)
    if request.repeats == "sum":
        frame = _summed(sheet, roles, frame)
    else:
        sheet.leave_out(empty, "no members")
    trt = frame.columns[0]
    sizes, freq = (name if name in columns else None for name in (_SIZE, _FREQ))
    if roles.outcomes:
        names = list(map(label, roles.outcomes))
        return CMData(frame, trt, names, sizes, freq, levels=request.levels, **strata)
    return CBData(frame, trt, sizes, _RESPONSES, freq, levels=request.levels, **strata)


def _add_strata(sheet: Worksheet, roles: Assignment, frame: pd.DataFrame) -> dict[str, Any]:
    """Add the strata to a constructor's frame, and give the argument that names them."""
    if not roles.strata:
        return {}
    columns = [sheet.labels(name).tolist() for name in roles.strata]
    joined = (", ".join(map(label, cells)) for cells in zip(*columns, strict=True))
    frame[_STRATUM] = columns[0] if len(columns) == 1 else list(joined)
    return {"strata": _STRATUM}


def _question_nines(sheet: Worksheet, size: Ints) -> None:
    """Warn of a size that looks like a code for a missing value, among far smaller clusters."""
    nines = np.isin(size, (99, 999, 9999))
    if 0 < nines.sum() < len(size) / 2 and size[nines].min() > 3 * size[~nines].max():
        at = int(nines.argmax())
        remedy = sheet.advice(na_values=int(size[at]), drop_incomplete=True)
        sheet.assume(
            f"{sheet.row(at)} counts as a cluster of {size[at]}, far above the others; if that "
            f"marks a missing value, give {remedy}",
            doubtful=True,
        )


def _frame(group: pd.Series, columns: Mapping[str, Ints]) -> pd.DataFrame:
    """The groups, under their own name so that messages can use it, and then the columns."""
    name = label(group.name)
    return pd.DataFrame({name + " " * (name in columns): group.array, **columns}, group.index)


def _size_and_responses(
    sheet: Worksheet, roles: Assignment, counts: dict[Hashable, Ints]
) -> tuple[Ints, Ints]:
    """Any two of the size, the affected and the unaffected give the third."""
    size, resp, rest = (
        counts[names[0]] if names else None
        for names in (roles.clustersize, roles.nresp, roles.unaffected)
    )
    if size is not None and resp is not None:
        if rest is not None and (at := first_true(resp + rest != size)) is not None:
            raise DataError(
                f"{sheet.row(at)}: {roles.nresp[0]} and {roles.unaffected[0]} do not add up to "
                f"{roles.clustersize[0]}. Beside unaffected=, give just one of nresp= (--nresp) "
                "and clustersize= (--clustersize)"
            )
        if (at := first_true(resp > size)) is not None:
            raise DataError(
                f"{sheet.row(at)}: {resp[at]} responses exceed the cluster size {size[at]}. If "
                f"{_title(roles.clustersize[0])} counts only the unaffected, name it with "
                "unaffected= (--unaffected) instead"
            )
        return size, resp
    assert rest is not None
    if resp is not None:
        sheet.assume(f"the cluster size is {roles.nresp[0]!r} plus {roles.unaffected[0]!r}")
        return resp + rest, resp
    assert size is not None
    if (at := first_true(rest > size)) is not None:
        raise DataError(
            f"{sheet.row(at)}: {rest[at]} unaffected exceed the cluster size {size[at]}"
        )
    sheet.assume(f"the number affected is {roles.clustersize[0]!r} less {roles.unaffected[0]!r}")
    return size, size - rest


def _cluster_key(sheet: Worksheet, roles: Assignment) -> Ints:
    """Number the clusters. A row without a name is a cluster of its own."""
    if not (names := cluster_columns(sheet, roles)) or roles.freq is not None:
        raise DataError(
            "repeats= needs rows that name their cluster and have no frequency: name the column "
            "with cluster= (--cluster)"
        )
    key = _within_groups(sheet, roles, names)
    return pd.factorize(np.where(key < 0, -1 - np.arange(len(key)), key))[0]


def _within_groups(sheet: Worksheet, roles: Assignment, names: tuple[Hashable, ...]) -> Ints:
    """Number the combinations of names in each group, which "10" and "10.0" do not split."""
    return combined([pd.factorize(sheet.labels(roles.trt))[0], sheet.key([*roles.strata, *names])])


def _summed(sheet: Worksheet, roles: Assignment, frame: pd.DataFrame) -> pd.DataFrame:
    key = _cluster_key(sheet, roles)
    first = frame[~repeated(key)].copy()
    for name in frame.columns[1:].drop(_STRATUM, errors="ignore"):
        first[name] = np.bincount(key, frame[name]).astype(np.int64)
    sheet.assume(f"the rows of each cluster are added up, which gives {len(first):,} clusters")
    return first


def _from_members(sheet: Worksheet, roles: Assignment, request: Request) -> CBData | CMData:
    (name,) = roles.response
    if request.repeats == "first":
        member = roles.member or (member_column(sheet, roles),)
        if None in member:
            raise DataError("repeats= needs the column that names a member: member= (--member)")
        again = repeated(_within_groups(sheet, roles, (*roles.cluster, *member)))
        sheet.leave_out(again, "repeats of a member")
    categories = None
    if request.multinomial or request.categories is not None:
        categories, outcome = _categories(sheet, name, request)
    else:
        values = affected(sheet, name, request)
        leave_out_incomplete(sheet, name, np.isnan(values), request.drop_incomplete)
        outcome = values[~np.isnan(values)].astype(np.int64)
    group = _groups(sheet, roles, request)
    cluster = combined([pd.factorize(group)[0], sheet.key([*roles.strata, *roles.cluster])])
    first = np.ones(len(sheet), bool)
    if roles.member:
        key = combined([cluster, sheet.key(roles.member)])
        first = ~repeated(key)
        if categories is None:
            outcome = (np.bincount(key, outcome) > 0).astype(np.int64)
            sheet.assume(f"each of {first.sum():,} members is affected if any of its rows is")
        elif (at := first_true(outcome != outcome[first][key])) is not None:
            raise DataError(
                f"{sheet.row(at)}: the member has another {name} in an earlier row, but can be in "
                f"only one of {listing(categories)}; keep one row with where= (--where)"
            )
        else:
            outcome = outcome[first]
        group, cluster = group[first], cluster[first]
    frame, names = _frame(group, {"cluster": cluster, "outcome": outcome}), ("cluster", "outcome")
    strata = _add_strata(sheet.part(first), roles, frame) if roles.strata else {}
    if categories is None:
        return CBData.from_individuals(
            frame, frame.columns[0], *names, levels=request.levels, **strata
        )
    frame["outcome"] = pd.Categorical.from_codes(outcome, categories)
    return CMData.from_individuals(
        frame, frame.columns[0], *names, categories=categories, levels=request.levels, **strata
    )


def _categories(sheet: Worksheet, name: Hashable, request: Request) -> tuple[list[str], Ints]:
    """The categories and each row's position among them. "" in the list stands for empty cells."""
    given = None if request.categories is None else as_list(request.categories)
    column = sheet.table.labels(name)
    if given is not None and "" in given:
        column = column.astype(object).mask(sheet.blank(name), "empty")
        given[given.index("")] = "empty"
    missing = (column.isna() | column.isin([""])).to_numpy(bool)
    leave_out_incomplete(sheet, name, missing, request.drop_incomplete)
    return category_outcome(column[~missing], given)
