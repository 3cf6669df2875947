"""Join a listing of findings to a table of the numbers examined.

The result is that table with a column of counts for each finding, which is then read as any other.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.levels import level_key
from corrbin.data.reading import contents, headers, rows
from corrbin.data.reading.advice import Choice, r_name
from corrbin.data.reading.candidates import unclear, unnamed
from corrbin.data.reading.labels import simplified
from corrbin.data.reading.options import ReadingOptions, as_list
from corrbin.data.reading.outcomes import check_affected_values
from corrbin.data.reading.working_table import Names, WorkingTable, combined, distinct, repeated
from corrbin.exceptions import DataError
from corrbin.expressions import names_used
from corrbin.files.cell_text import plain_name
from corrbin.files.roles import Role

Prepare = Callable[[WorkingTable, ReadingOptions], WorkingTable]
_OF_EITHER = ("by", "ignore", "trt", "cluster")
_OF_FINDINGS = dict.fromkeys(
    ("response", "member", "affected_values", "examined", "examined_sheet")
)


def join_findings(
    findings: WorkingTable, options: ReadingOptions, prepared: Prepare
) -> WorkingTable:
    """The numbers examined, with the members that have each finding counted beside them.

    Each option applies to whichever of the two tables has its columns.
    """
    litters = prepared(options.examined, _options_for(options.examined, options, **_OF_FINDINGS))
    _refuse_lost_options(options, findings.options, litters.options)
    if options.where is not None:
        if _knows(findings, options.where):
            rows.keep_where(findings, options.where)
        elif litters.options.where is None:
            raise DataError(f"neither table has all the columns in the condition {options.where!r}")
    parts = tuple(name for name in _named(findings, "by") if _twin(litters, name) is None)
    shared = _shared_columns(findings, litters)
    finding = _finding_column(findings, [*parts, *shared])
    if options.affected_values is not None:
        check_affected_values(findings, [finding])
    codes, labels = findings.codes(finding)
    normal = np.array([*map(headers.says_normal, labels), True])[codes]
    findings.leave_out(normal, "no finding")
    if not len(findings):
        raise DataError(f"no row has a {finding}")
    rows.require_labels(findings, [*shared, *parts])
    litter = _litter_of(findings, litters, shared)
    kind, names = _kinds(findings, finding, parts)
    limits.COLUMNS.check(len(names), f"is {finding!r} really the column of findings?")
    weight = _members_listed(findings, litter, kind, [finding, *shared, *parts])
    cells = kind[kind >= 0] * len(litters) + litter[kind >= 0]
    counts = np.bincount(cells, weight[kind >= 0], len(names) * len(litters))
    names = [name + " (finding)" * (name in litters.names) for name in names]
    columns = {
        name: pd.Series(column.astype(np.int64) if litters.cells.typed else column.astype(object))
        for name, column in zip(names, counts.reshape(len(names), -1), strict=True)
    }
    litters.set_columns(("findings", *names, counts.tobytes()), columns, both=True)
    litters.options = replace(litters.options, nresp=names)
    litters.assume(
        f"the findings are counted from {len(findings):,} row(s) of {finding!r}, matched by "
        f"{listing(list(shared))}; a litter that is not listed has none"
    )
    litters.assumed += tuple(note for note in findings.assumed if note not in litters.assumed)
    return litters


def options_for_findings(table: WorkingTable, options: ReadingOptions) -> ReadingOptions:
    """The options that prepare the listing."""
    return replace(_options_for(table, options), where=options.where)


def _options_for(table: WorkingTable, options: ReadingOptions, **changes: Any) -> ReadingOptions:
    """The options without those about columns or labels that this table lacks."""
    compute, made = {}, list[str]()
    for name, text in (options.compute or {}).items():
        if _knows(table, text, made):
            compute[name] = text
            made.append(name)
    kept: dict[str, Any] = {
        option: [
            name
            for name in as_list(getattr(options, option))
            if name in made or _twin(table, name) is not None
        ]
        or None
        for option in _OF_EITHER
    }
    known = {level_key(text) for name in table.others(()) for text in table.codes(name)[1]}
    relabel = {old: new for old, new in (options.relabel or {}).items() if level_key(old) in known}
    where = options.where if options.where and _knows(table, options.where, made) else None
    return replace(
        options, **changes, **kept, compute=compute or None, relabel=relabel or None, where=where
    )


def _refuse_lost_options(given: ReadingOptions, *applied: ReadingOptions) -> None:
    for option in (*_OF_EITHER, "compute", "relabel"):
        used = [item for options in applied for item in as_list(getattr(options, option))]
        if lost := [item for item in as_list(getattr(given, option)) if item not in used]:
            raise DataError(f"{option}: neither table has what is needed for {listing(lost)}")


def _knows(table: WorkingTable, expression: str, made: Sequence[str] = ()) -> bool:
    names = {spelled(name) for name in (*table.names, *made) for spelled in (label, r_name)}
    return names.issuperset(names_used(expression))


def _twin(table: WorkingTable, name: Hashable) -> Hashable | None:
    """The table's column with this header, in any letter case."""
    return next((n for n in table.others(()) if plain_name(n) == plain_name(name)), None)


def _named(table: WorkingTable, option: str) -> Names:
    found = (_twin(table, name) for name in as_list(getattr(table.options, option)))
    return tuple(name for name in found if name is not None)


def _column(table: WorkingTable, role: Role) -> Names:
    return _named(table, role.option) or tuple(role.candidates(table.others(())))


def _shared_columns(findings: WorkingTable, litters: WorkingTable) -> dict[Hashable, Hashable]:
    """The listing's columns that tell which litter a row is of, each with its twin."""
    own, theirs = _column(findings, headers.CLUSTER), _column(litters, headers.CLUSTER)
    twins = {n: twin for n in findings.others(()) if (twin := _twin(litters, n)) is not None}
    shared = {name: twins[name] for name in own if name in twins}
    if not shared and len(own) == len(theirs) == 1:
        shared = {own[0]: theirs[0]}
    if not shared:
        choices = [Choice(cluster=name) for name in twins if not headers.GROUP.suits(name)]
        raise unnamed(headers.CLUSTER, choices, "both tables need it, and cluster= (--cluster)")
    own, theirs = _column(findings, headers.GROUP), _column(litters, headers.GROUP)
    shared.update({name: twins[name] for name in own if name in twins})
    if len(own) == len(theirs) == 1 and _keys(findings, own[0]) <= _keys(litters, theirs[0]):
        shared[own[0]] = theirs[0]
    for name, twin in twins.items():  # such as the examination, or the generation
        key = litters.key(*shared.values())
        if distinct(litters.key(*shared.values(), twin)) > distinct(key):
            shared[name] = twin
    return shared


def _keys(table: WorkingTable, name: Hashable) -> set[str]:
    return set(map(level_key, table.codes(name)[1]))


def _finding_column(findings: WorkingTable, taken: Sequence[Hashable]) -> Hashable:
    if chosen := findings.named("response"):
        if len(chosen) > 1:
            raise DataError("with examined=, response must be the one column that names findings")
        return chosen[0]
    free = findings.others([*taken, *_named(findings, "ignore")])
    words = [name for name in free if contents.holds(findings, name) == "labels"]
    found = [name for name in words if name in headers.FINDING]
    found = found or headers.OUTCOME.candidates(words)
    if len(found) > 1:
        raise unclear(headers.OUTCOME, found)
    if not found:
        words = [name for name in words if not headers.is_descriptive(name)]
        raise unnamed(headers.OUTCOME, [Choice(response=name) for name in words])
    return found[0]


def _litter_of(
    findings: WorkingTable, litters: WorkingTable, shared: dict[Hashable, Hashable]
) -> Ints:
    """Each finding's row among the numbers examined."""
    columns = []
    for name, twin in shared.items():
        (codes, labels), (other, known) = findings.codes(name), litters.codes(twin)
        exact = any(len(set(map(level_key, each))) < len(each) for each in (labels, known))
        texts = [label(v) if exact else level_key(v).casefold() for v in (*known, *labels)]
        place = np.append(pd.factorize(np.array(texts, object))[0], -1)
        columns.append(np.concatenate([place[other], place[len(known) + codes]]))
    key = combined(*columns, np.zeros_like(columns[0]))
    theirs, own = key[: len(litters)], key[len(litters) :]

    def which(at: int) -> str:
        cells = ((name, *findings.codes(name)) for name in shared)
        return ", ".join(f"{name} {label(labels[codes[at]])}" for name, codes, labels in cells)

    if (at := first_true(own >= distinct(theirs))) is not None:
        raise DataError(f"{findings.row(at)}: {which(at)} is not among the litters examined")
    if (at := first_true(np.bincount(theirs + 1)[own + 1] > 1)) is not None:
        first, second = np.flatnonzero(theirs == own[at])[:2]
        raise DataError(
            f"{findings.row(at)}: {which(at)} is among the litters examined twice, at "
            f"{litters.row(first)} and {litters.row(second)}; both tables need a column that "
            "tells them apart"
        )
    return np.flatnonzero((theirs >= 0) & ~repeated(theirs))[own]


def _kinds(findings: WorkingTable, finding: Hashable, parts: Names) -> tuple[Ints, list[str]]:
    """Each row's endpoint, or -1 if it counts for none; and the endpoints' names."""
    codes, labels = findings.codes(finding)
    texts = list(map(label, labels))
    forms = list(map(simplified, labels))
    if wanted := as_list(findings.options.affected_values):
        name, keys = " or ".join(map(label, wanted)), set(map(simplified, wanted))
        texts, alike = [name] * len(labels), np.array([0 if f in keys else -1 for f in forms])
    else:
        alike = np.array([forms.index(form) for form in forms])
        for j in np.flatnonzero(alike != np.arange(len(labels))):
            findings.assume(f"{texts[j]!r} is taken as {texts[alike[j]]!r}")
    kind = combined(np.zeros(len(findings), np.int64), *map(findings.key, parts), alike[codes])
    names = []
    for at in np.flatnonzero((kind >= 0) & ~repeated(kind)):
        part = ", ".join(label(findings.codes(n)[1][findings.key(n)[at]]) for n in parts)
        names.append(f"{part}{': ' * bool(parts)}{texts[alike[codes[at]]]}")
    return kind, names


def _members_listed(
    findings: WorkingTable, litter: Ints, kind: Ints, taken: Sequence[Hashable]
) -> Ints:
    """How many members each row adds: none if it lists a member's finding again."""
    free = findings.others([*taken, *_named(findings, "ignore")])
    named = [n for n in headers.MEMBER.candidates(free) if contents.holds_names(findings, n)]
    if member := findings.named("member") or tuple(named[:1]):
        for name in member:
            if (at := first_true(findings.key(name) < 0)) is not None:
                raise DataError(f"{findings.row(at)}: {name} is missing")
        again = repeated(combined(litter, kind, findings.key(*member)))
        if again.any():
            findings.assume(f"{again.sum():,} row(s) list a member again, which counts once")
        return (~again).astype(np.int64)
    roles = (headers.RESPONSES, headers.FREQUENCY, headers.SIZE)
    counts = [n for n in free if headers.has_role(n, roles) or n in headers.UNCLEAR_FREQUENCY]
    if counts := [name for name in counts if contents.holds(findings, name) == "counts"]:
        if len(counts) > 1:
            choices = [Choice(ignore=[n for n in counts if n != name]) for name in counts]
            raise unnamed(headers.RESPONSES, choices, "leave the others out with ignore=")
        findings.assume(f"{counts[0]!r} is the number of members with a row's finding")
        return findings.counts(counts[0])
    findings.assume(
        "no column names the members, so each row of findings is taken as another member",
        doubtful=findings.options.affected_values is not None
        and bool(repeated(combined(litter, kind)).any()),
    )
    return np.ones(len(findings), np.int64)
