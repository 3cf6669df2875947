"""Find clusters or members that have several rows, and clusters that share a name."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError, advice, one_or_list
from corrbin.data.reading.contents import FEWEST_IN_PATTERN
from corrbin.data.reading.factors import factor_columns, splitting_choices
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import (
    Names,
    WorkingTable,
    combined,
    distinct,
    repeated,
    run_starts,
)

_REUSED = 1.25  # clusters per name; with more, the names are such as A, B and C in each group
_SCATTERED = 1.5  # runs of rows per cluster; with more, the table lists most clusters twice


def check_repeats(table: WorkingTable, roles: Roles) -> None:
    """Refuse a table in which a cluster or a member would be counted more than once."""
    if roles.of_members and has_several_rows(table, roles):
        _check_shared_names(table, roles)
    survivors = table.options.repeats == "sum" and roles.unaffected and not roles.nresp
    if survivors and roles.cluster and (times := times_within(table, roles)):
        raise UndecidedError(
            f"{roles.unaffected[0]!r} cannot be added up over {times[0]!r}, since the same members "
            "are counted each time",
            splitting_choices(table, roles, times[0]),
        )
    if table.options.repeats is not None or roles.member:
        return
    if not roles.of_members and roles.cluster:
        _check_named_clusters(table, roles)
    elif roles.of_members and (member := member_column(table, roles)) is not None:
        _check_named_members(table, roles, member)
    elif not roles.freq and (not roles.of_members or has_several_rows(table, roles)):
        _check_unnamed(table, roles)


def has_several_rows(table: WorkingTable, roles: Roles) -> bool:
    """Whether the clusters have names, and some have more than one row."""
    return bool(roles.cluster) and distinct(table.key(*roles.naming)) < len(table)


def member_column(table: WorkingTable, roles: Roles) -> Hashable | None:
    """The column that names the members. "Animal" may be the dam, and "Fetus" say live or dead."""
    for name in headers.MEMBER.candidates(headers.suited(headers.MEMBER, tuple(table.names))):
        named = name in table.unused(roles.columns()) and contents.holds_names(table, name)
        if named and contents.varies_within(table, name, *roles.naming):
            return name
    return None


def times_within(table: WorkingTable, roles: Roles) -> list[Hashable]:
    """The unused columns of times that differ between the rows of a cluster."""
    times = [name for name in table.unused(roles.columns()) if contents.is_time(table, name)]
    return [name for name in times if contents.varies_within(table, name, *roles.naming)]


def _check_named_clusters(table: WorkingTable, roles: Roles) -> None:
    key = table.key(*roles.naming)
    if (at := first_true(again := repeated(key))) is None:
        return
    fault = _repeats(table, roles.cluster, key, at)
    telling = _telling_columns(table, roles, key)
    members = []
    if _may_list_members(table, roles, key):
        cluster = one_or_list(roles.cluster)
        members = [Choice("each row is one member", cluster=cluster, response=roles.nresp[0])]
    parts = Choice("the rows are parts of one cluster", repeats="sum")
    separate = Choice("each row is a cluster of its own", repeats="separate")
    if telling and contents.is_time(table, telling[0]):
        choices = _time_choices(table, roles, telling[0])
        raise UndecidedError(f"{fault}, and {telling[0]} tells the rows apart", choices)
    if members:
        raise UndecidedError(fault, [*members, separate])
    if telling:
        other, reused = telling[0], _are_reused(table, roles)
        if other in headers.BATCH and reused:
            table.assume(f"each {other} has clusters of its own, although their names recur")
            return
        apart = splitting_choices(table, roles, other)
        choices = [*apart[:1], separate] if reused else apart
        if other in headers.SEX or not reused:
            choices.insert(0 if other in headers.SEX and not reused else len(choices), parts)
        choices = apart if other in headers.SUBJECT else choices
        raise UndecidedError(f"{fault}, and {other} tells the rows apart", choices)
    cells = (table.key(name) + 1 for name in table.unused(()))
    if repeated(combined(key, *cells)).sum() == again.sum():
        copies = Choice("they are copies", repeats="first")
        raise UndecidedError(f"{fault}, in rows that are alike", [copies, separate])
    if 2 * again.sum() > max(FEWEST_IN_PATTERN, distinct(key)) and not _are_reused(table, roles):
        raise UndecidedError(f"{fault}, as do most others", [parts, separate])
    table.assume(
        f"{fault}, yet each row counts as a cluster; if {parts.case}, give "
        f"{advice(**parts.options)}",
        doubtful=True,
    )


def _time_choices(table: WorkingTable, roles: Roles, time: Hashable) -> list[Choice]:
    """Counts that never fall may be running totals. Any others are of that time alone."""
    last, each = splitting_choices(table, roles, time)
    if len(roles.nresp) != 1 or len(roles.clustersize) != 1:
        return [last, each]
    (resp,), (size,), key = roles.nresp, roles.clustersize, table.key(*roles.naming)
    order = np.lexsort((contents.times(table, time), key))
    same = ~run_starts(key[order])[1:]
    falls, shrinks = ((np.diff(table.numbers(n)[order])[same] < 0).any() for n in (resp, size))
    added = Choice(f"{resp!r} counts only new cases", repeats="sum")
    if falls or shrinks:
        return [added, each] if resp in headers.DEATHS else [last, added, each]
    return [Choice(f"{resp!r} is a running total", **last.options), added, each]


def _check_shared_names(table: WorkingTable, roles: Roles) -> None:
    """Refuse unlike clusters with one name; or only warn, if the user chose the names."""
    if not _are_reused(table, roles) or (batch := _batch(table, roles)) is None:
        return
    problem = f"the same {listing(roles.cluster)} in one group occurs with more than one {batch}"
    apart = Choice("those are different clusters", cluster=[batch, *roles.cluster])
    if not table.options.chose("cluster"):
        raise UndecidedError(problem, [apart, Choice(by=batch)])
    table.assume(
        f"{problem}, and counts as one cluster. If {apart.case}, give {advice(**apart.options)}",
        doubtful=True,
    )


def _check_named_members(table: WorkingTable, roles: Roles, member: Hashable) -> None:
    key = table.key(*roles.naming, member)
    if (at := first_true(repeated(key))) is None:
        return
    fault = _repeats(table, (*roles.cluster, member), key, at)
    once = Choice("a finding in any of a member's rows counts", member=member)
    if roles.measure:
        once = Choice("a member's first row counts", repeats="first")
    if not (telling := _telling_columns(table, roles, key)):
        raise UndecidedError(fault, [once, Choice("each row is one member", repeats="separate")])
    other = telling[0]
    if other in headers.SEX or other in headers.BATCH:
        table.assume(f"{member} is taken to be numbered afresh for each {other}")
        return
    apart = splitting_choices(table, roles, other)
    examination = other in headers.EXAMINATION and not roles.measure
    choices = [once, *apart] if examination else [*apart, *[once] * (not roles.measure)]
    raise UndecidedError(f"{fault}, and {other} tells the rows apart", choices)


def _check_unnamed(table: WorkingTable, roles: Roles) -> None:
    """Rows without names still show that they recur, if their varied sizes all do."""
    for name in factor_columns(table, roles):
        exempt = name in headers.SEX or name in headers.BATCH
        if not exempt and (_halves if roles.of_members else _lists_again)(table, roles, name):
            raise UndecidedError(
                f"the same {'members' if roles.of_members else 'clusters'} seem to be listed for "
                f"each {name}",
                splitting_choices(table, roles, name),
                "if they are not, give repeats='separate' (--repeats separate)",
            )
    half = len(table) // 2
    if len(table) % 2 or half < FEWEST_IN_PATTERN or roles.of_members:
        return
    key = table.key(*roles.columns())
    if np.array_equal(key[:half], key[half:]) and 2 * distinct(key) > half:
        table.assume(
            f"from {table.row(half)} on, the table repeats its first {half:,} rows, and each "
            "counts as another cluster; if they are a copy, delete them",
            doubtful=True,
        )


def _halves(table: WorkingTable, roles: Roles, name: Hashable) -> bool:
    """Whether a column divides every cluster into equal parts, although the clusters differ."""
    clusters, parts = table.key(*roles.naming), table.key(*roles.naming, name)
    if parts.min() < 0:
        return False
    rows = np.bincount(clusters)
    even = (np.bincount(parts)[parts] * distinct(table.key(name)) == rows[clusters]).all()
    return bool(even) and len(np.unique(rows)) > 2


def _lists_again(table: WorkingTable, roles: Roles, name: Hashable) -> bool:
    """Whether each label has the same varied sizes, or the same names in some other column."""
    codes, groups = table.key(name), distinct(table.key(roles.group))
    if codes.min() < 0 or np.ptp(np.bincount(codes)):
        return False
    for other in (*roles.clustersize[:1], *table.unused(roles.columns())):
        kinds = table.key(roles.group, other)
        blocks = kinds[np.argsort(codes, kind="stable")].reshape(distinct(codes), -1)
        varied = distinct(kinds) >= groups + FEWEST_IN_PATTERN
        names = blocks.shape[1] == distinct(table.key(other)) > groups
        if (blocks == blocks[0]).all() and (names or (varied and other in roles.clustersize)):
            return True
    return False


def _repeats(table: WorkingTable, names: Sequence[Hashable], key: Ints, at: int) -> str:
    """Say that the row at `at` repeats an earlier one."""
    which = ", ".join(f"{n} {label(table.codes(n)[1][table.key(n)[at]])}" for n in names)
    earlier = table.row(int(np.argmax(key == key[at])))
    return f"{table.row(at)}: the {names[-1]} repeats ({which} is also at {earlier})"


def _are_reused(table: WorkingTable, roles: Roles) -> bool:
    """Whether names recur from group to group, as A, B and C do, and so identify nothing alone."""
    clusters = distinct(table.key(roles.group, *roles.cluster))
    return clusters > _REUSED * distinct(table.key(*roles.cluster))


def _telling_columns(table: WorkingTable, roles: Roles, key: Ints) -> Names:
    """The columns in which all the rows of a key differ: times first, then by their labels."""
    most = np.bincount(key[key >= 0]).max()

    def found() -> Iterator[Hashable]:
        for name in table.unused(roles.columns()):
            few = distinct(table.key(name)) <= 2 * most or contents.is_time(table, name)
            few = few or name in headers.SUBJECT or name in factor_columns(table, roles)
            if few and not repeated(combined(key, table.key(name) + 1)).any():
                yield name

    def rank(name: Hashable) -> tuple[bool, bool, bool, int]:
        planned = contents.is_planned(table, name, roles.group)
        time, labels = contents.is_time(table, name), distinct(table.key(name))
        return not time, name in headers.COVARIATE, not planned, labels

    return tuple(sorted(found(), key=rank))


def _may_list_members(table: WorkingTable, roles: Roles, key: Ints) -> bool:
    """Whether the responses are all 0 or 1, and a cluster's size is the same in all its rows."""
    if len(roles.nresp) != 1 or len(roles.clustersize) != 1 or len(table) <= 2 * distinct(key):
        return False
    same = not contents.varies_within(table, roles.clustersize[0], *roles.naming)
    return same and contents.is_yes_no(table, *roles.nresp)


def _batch(table: WorkingTable, roles: Roles) -> Hashable | None:
    """A column that splits clusters: a generation or the like, or one that lists them apart."""
    clusters = table.key(*roles.naming)
    scattered = run_starts(clusters).sum() >= _SCATTERED * distinct(clusters)
    for name in factor_columns(table, roles):
        if name in headers.SEX or name in headers.SUBJECT or headers.MEMBER.suits(name):
            continue
        if contents.is_time(table, name) or not contents.varies_within(table, name, *roles.naming):
            continue
        parts = table.key(*roles.naming, name)
        in_blocks = run_starts(parts).sum() == distinct(parts) <= len(table) / 2
        if name in headers.BATCH or headers.CLUSTER.suits(name) or (scattered and in_blocks):
            return name
    return None
