"""Find clusters or members that have several rows, and clusters that share a name."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.layouts.advice import advice, condition, one_or_list
from corrbin.data.layouts.assignment import Assignment
from corrbin.data.layouts.request import Request
from corrbin.data.layouts.rivals import is_yes_no
from corrbin.data.layouts.vocabulary import BATCH, CLUSTER, MEMBER, OCCASION, SEX
from corrbin.data.layouts.worksheet import Worksheet, combined, distinct, repeated, run_starts
from corrbin.data.levels import stated_dose
from corrbin.exceptions import DataError

_MOST_OCCASIONS = 200
_MOST_COLUMNS = 12  # of labels, to search in pairs


def check_cluster_rows(sheet: Worksheet, roles: Assignment) -> None:
    """Refuse a table in which a cluster has several rows, which would each count as a cluster."""
    names = cluster_columns(sheet, roles)
    if not names:
        _refuse_same_sizes(sheet, roles)
        _question_second_copy(sheet, roles)
        return
    key = sheet.key([roles.trt, *roles.strata, *names])
    again = repeated(key)
    if (at := first_true(again)) is None:
        return
    fault = _repeats(sheet, names, key, at)
    telling = _telling_columns(sheet, key, [*roles.columns(), *names])
    separate = f"if each row is a cluster of its own, {advice(repeats='separate')}"
    if _may_list_members(sheet, roles, key):
        members = advice(cluster=one_or_list([*names]), response=roles.nresp[0])
        separate = f"if each row is one member, {members}; {separate}"
        if not telling or telling[0] not in OCCASION:
            raise DataError(f"{fault}: {separate}")
    if telling:
        other = telling[0]
        if other in BATCH and _reused(sheet, names, key):
            sheet.assume(f"each {other} has clusters of its own, although their names recur")
            return
        total = advice(cluster=one_or_list([*names]), repeats="sum")
        raise DataError(
            f"{fault}, and {other} tells the rows apart. {_one_occasion(sheet, other)}; if the "
            f"rows are parts of one cluster, {total}; {separate}"
        )
    copies = repeated(combined([key, *(sheet.codes(name)[0] + 1 for name in sheet.others(()))]))
    if copies.sum() == again.sum():
        raise DataError(
            f"{fault}, in rows that are alike. To count it once, give {advice(repeats='first')}; "
            f"{separate}"
        )
    total = f"if the rows are parts of one cluster, give {advice(repeats='sum')}"
    if again.sum() > max(2, distinct(key) / 2) and not _reused(sheet, names, key):
        raise DataError(f"{fault}, as do most others: {total}; {separate}")
    sheet.assume(f"{fault}, yet each row counts as a cluster; {total}", doubtful=True)


def check_member_rows(sheet: Worksheet, roles: Assignment, request: Request) -> None:
    """Refuse a table in which a member has several rows, or unlike clusters have one name.

    If the user has chosen the columns that name a cluster, the latter is only a warning.
    """
    clusters = sheet.key([roles.trt, *roles.strata, *roles.cluster])
    if _reused(sheet, roles.cluster, clusters) and (batch := _batch(sheet, roles, clusters)):
        message = (
            f"the same {listing(roles.cluster)} in one group occurs with more than one {batch}, "
            f"and counts as one cluster. If those are different clusters, give "
            f"{advice(cluster=[batch, *roles.cluster])}"
        )
        if request.cluster is None:
            raise DataError(f"{message}; if not, {advice(cluster=one_or_list([*roles.cluster]))}")
        sheet.assume(message, doubtful=True)
    if roles.member or request.repeats is not None:
        return
    member = member_column(sheet, roles)
    separate = f"if each row is a member of its own, {advice(repeats='separate')}"
    if member is None:
        if (occasion := _even_split(sheet, roles, clusters)) is not None:
            raise DataError(
                f"every cluster has equally many rows for each {occasion}, so its members may be "
                f"listed more than once. {_one_occasion(sheet, occasion)}; to count a finding in "
                f"any of a member's rows, name its column with member= (--member); {separate}"
            )
        return
    key = combined([clusters, sheet.codes(member)[0]])
    if (at := first_true(repeated(key))) is None:
        return
    fault = _repeats(sheet, [*roles.cluster, member], key, at)
    merge = f"count a member once, as affected if any of its rows is, give {advice(member=member)}"
    if not (telling := _telling_columns(sheet, key, [*roles.columns(), member])):
        raise DataError(f"{fault}. To {merge}; {separate}")
    if telling[0] in SEX or telling[0] in BATCH:
        sheet.assume(f"{member} is taken to be numbered afresh for each {telling[0]}")
        return
    raise DataError(
        f"{fault}, and {telling[0]} tells the rows apart. To {merge}. "
        f"{_one_occasion(sheet, telling[0])}; {separate}"
    )


def member_column(sheet: Worksheet, roles: Assignment) -> Hashable | None:
    """The column that names the members, by its header or because it crosses an occasion."""
    free = sheet.others(roles.columns())
    clusters = sheet.key([roles.trt, *roles.strata, *roles.cluster])
    for name in MEMBER.candidates(free):  # "Animal" may be the dam, and "Fetus" say live or dead
        codes, labels = sheet.codes(name)
        names = any(len(text) < 3 or any(map(str.isdigit, text)) for text in map(label, labels))
        if names and distinct(combined([clusters, codes])) > distinct(clusters):
            return name
    if (occasion := _even_split(sheet, roles, clusters)) is not None:
        times = len(sheet.codes(occasion)[1])
        for name in free[:_MOST_COLUMNS]:
            key = combined([clusters, sheet.codes(name)[0]])
            if name != occasion and _crossed(key, sheet.codes(occasion)[0], times):
                return name
    return None


def _repeats(sheet: Worksheet, names: Sequence[Hashable], key: Ints, at: int) -> str:
    """Say that the row at `at` repeats an earlier one."""
    cells = [label(sheet.codes(name)[1][sheet.codes(name)[0][at]]) for name in names]
    earlier = sheet.row(int(np.argmax(key == key[at])))
    which = ", ".join(f"{name} {cell}" for name, cell in zip(names, cells, strict=True))
    return f"{sheet.row(at)}: the {names[-1]} repeats ({which} is also at {earlier})"


def _one_occasion(sheet: Worksheet, name: Hashable) -> str:
    values = sheet.table.labels(name).dropna().unique().tolist()
    last = condition(name, "==", max(values, key=lambda v: (stated_dose(v) or 0, label(v))))
    one, each = sheet.advice(where=last), sheet.advice(by=name)
    return f"To keep one {name}, give for example {one}; for each, {each}"


def _reused(sheet: Worksheet, names: Sequence[Hashable], key: Ints) -> bool:
    """Whether names recur from group to group, as A, B and C do, and so identify nothing alone."""
    return distinct(key) > 1.25 * distinct(sheet.key(names))


def _labels(sheet: Worksheet, taken: Sequence[Hashable]) -> Iterator[Hashable]:
    """The free columns that have a few labels, as a day, a sex or an endpoint has."""
    sample = sheet.sample()
    for name in sheet.others(taken):
        few = distinct(sample.codes(name)[0]) <= _MOST_OCCASIONS
        if few and 1 < distinct(sheet.codes(name)[0]) <= _MOST_OCCASIONS:
            yield name


def _telling_columns(sheet: Worksheet, key: Ints, taken: Sequence[Hashable]) -> list[Hashable]:
    """The columns in which all the rows of a key differ, those with the fewest labels first."""
    most = np.bincount(key[key >= 0]).max()
    found = [
        name
        for name in _labels(sheet, taken)
        if (name in OCCASION or distinct(sheet.codes(name)[0]) <= 2 * most)
        and not repeated(combined([key, sheet.codes(name)[0] + 1])).any()
    ]
    return sorted(found, key=lambda name: (name not in OCCASION, distinct(sheet.codes(name)[0])))


def _crossed(key: Ints, codes: Ints, times: int) -> bool:
    """Whether each key has one row for each of the codes."""
    whole = key.min() >= 0 and codes.min() >= 0 and distinct(key) * times == len(key)
    return bool(whole) and distinct(combined([key, codes])) == len(key)


def cluster_columns(sheet: Worksheet, roles: Assignment) -> tuple[Hashable, ...]:
    """The clusters' names: by role, or a column whose names have one row for each occasion."""
    free = sheet.others(roles.columns())[:_MOST_COLUMNS]
    if roles.cluster or len(free) < 2 or roles.freq is not None:
        return roles.cluster
    groups = sheet.codes(roles.trt)[0]
    for other in _labels(sheet, sheet.others(free)):
        codes, labels = sheet.codes(other)
        if other in SEX or other in BATCH or np.ptp(np.bincount(codes + 1)[1:]):
            continue
        for name in free:
            key = sheet.key([roles.trt, name])
            named = other in OCCASION or not _reused(sheet, [name], key)
            if named and distinct(key) > distinct(groups) and _crossed(key, codes, len(labels)):
                return (name,)
    return ()


def _refuse_same_sizes(sheet: Worksheet, roles: Assignment) -> None:
    """Clusters without names still show that they recur, if their varied sizes all do."""
    if not roles.clustersize or roles.freq is not None:
        return
    for name in _labels(sheet, roles.columns()):
        codes, labels = sheet.codes(name)
        if codes.min() < 0 or np.ptp(np.bincount(codes)) or len(sheet) < 6 * len(labels):
            continue
        kinds = sheet.key([roles.trt, roles.clustersize[0]])
        blocks = kinds[np.argsort(codes, kind="stable")].reshape(len(labels), -1)
        if (blocks == blocks[0]).all() and distinct(kinds) >= 4 + len(sheet.codes(roles.trt)[1]):
            raise DataError(
                f"each {name} has the same {blocks.shape[1]:,} cluster sizes, so the same clusters "
                f"seem to be listed again. {_one_occasion(sheet, name)}; if each row is a cluster "
                f"of its own, {advice(repeats='separate')}"
            )


def _question_second_copy(sheet: Worksheet, roles: Assignment) -> None:
    """Warn of a table that was pasted twice: its second half repeats its varied first half."""
    half = len(sheet) // 2
    if len(sheet) % 2 or half < 8:
        return
    columns = [sheet.codes(name)[0] for name in roles.columns()]
    copied = all(np.array_equal(codes[:half], codes[half:]) for codes in columns)
    if copied and 2 * distinct(sheet.key(roles.columns())) > half:
        sheet.assume(
            f"from {sheet.row(half)} on, the table repeats its first {half:,} rows, and each "
            "counts as another cluster; if they are a copy, delete them",
            doubtful=True,
        )


def _may_list_members(sheet: Worksheet, roles: Assignment, key: Ints) -> bool:
    """Whether the responses are all 0 or 1, and a cluster's size is the same in all its rows."""
    if len(roles.nresp) != 1 or len(roles.clustersize) != 1 or not is_yes_no(sheet, *roles.nresp):
        return False
    same = distinct(combined([key, sheet.codes(roles.clustersize[0])[0]])) <= distinct(key)
    return same and len(sheet) > 2 * distinct(key)


def _batch(sheet: Worksheet, roles: Assignment, clusters: Ints) -> Hashable | None:
    """A column that splits clusters: a generation or the like, or one that lists them apart."""
    scattered = run_starts(clusters).sum() >= 1.5 * distinct(clusters)
    for name in _labels(sheet, roles.columns()):
        if name in SEX or name in OCCASION or name in MEMBER.candidates([name]):
            continue
        parts = combined([clusters, sheet.codes(name)[0]])
        if distinct(parts) > distinct(clusters) and (name in BATCH or CLUSTER.candidates([name])):
            return name
        in_blocks = run_starts(sheet.codes(name)[0]).sum() <= len(sheet) / 4
        if scattered and in_blocks and run_starts(parts).sum() == distinct(parts) <= len(sheet) / 2:
            return name
    return None


def _even_split(sheet: Worksheet, roles: Assignment, clusters: Ints) -> Hashable | None:
    """A column that divides every cluster into equal parts, as repeated examinations do."""
    known = clusters >= 0
    rows = np.bincount(clusters[known])
    if (common := np.gcd.reduce(rows, initial=0)) < 2:
        return None
    varied = len(pd.unique(rows)) > 2
    for name in _labels(sheet, roles.columns()):
        codes, labels = sheet.codes(name)
        if common % len(labels) or codes.min() < 0 or name in SEX or name in BATCH:
            continue
        parts = combined([clusters, codes])[known]
        even = (np.bincount(parts)[parts] * len(labels) == rows[clusters[known]]).all()
        if even and (varied or name in OCCASION):
            return name
    return None
