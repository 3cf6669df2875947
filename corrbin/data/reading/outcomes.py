"""Decide from a member's finding or grade whether it is affected."""

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import as_numbers, first_true
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.individuals import category_outcome
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError, advice, one_or_list
from corrbin.data.reading.labels import resembles, simplified
from corrbin.data.reading.options import as_list
from corrbin.data.reading.repeats import member_column
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.rows import as_missing, leave_out_incomplete
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import ArgumentError, DataError

_NAME_THEM = (
    "list the values that count as affected with affected_values= (--affected-values), or give "
    "the lowest grade that does with threshold= (--threshold)"
)


def affected(table: WorkingTable, name: Hashable) -> Ints:
    """1 for each affected member and 0 for each other, once rows without an outcome are gone."""
    options = table.options
    if options.threshold is not None:
        values = _by_threshold(table, name, options.threshold)
    elif options.affected_values is not None:
        values = _by_values(table, name, as_list(options.affected_values))
    else:
        values = _by_yes_or_no(table, name)
    leave_out_incomplete(table, name, np.isnan(values))
    return values[~np.isnan(values)].astype(np.int64)


def categories(table: WorkingTable, name: Hashable) -> tuple[list[str], Ints]:
    """The categories and each row's position among them. "" in the list stands for empty cells."""
    given = None if table.options.categories is None else as_list(table.options.categories)
    column = table.labels(name)
    if given is not None and "" in given:
        column = column.astype(object).mask(table.blank(name), "empty")
        given[given.index("")] = "empty"
    missing = (column.isna() | column.isin([""])).to_numpy(bool)
    leave_out_incomplete(table, name, missing)
    return category_outcome(column[~missing], given)


def check_affected_values(table: WorkingTable, names: Sequence[Hashable]) -> None:
    """Refuse values of which none is in the table, and warn of any that is not."""
    found = {label(value) for name in names for value in table.codes(name)[1]}
    known = set(map(simplified, found))
    known.update(simplified(code) for n in names for code in table.cells.value_labels.get(n, ()))
    wanted = as_list(table.options.affected_values)
    if absent := [value for value in wanted if simplified(value) not in known]:
        message = f"no row has {listing(absent)}; the outcomes are {listing(sorted(found))}"
        if len(absent) == len(wanted):
            raise ArgumentError(f"affected_values: {message}")
        table.assume(message, doubtful=True)


def refuse_findings_only(table: WorkingTable, roles: Roles) -> None:
    """Refuse a listing in which no member is normal, since the others are not in it."""
    name, options = roles.response[0], table.options
    if len(roles.response) > 1 or options.multinomial or options.categories is not None:
        return
    codes, labels = table.codes(name)
    if contents.holds(table, name) != "labels" or contents.is_yes_no(table, name):
        return
    if table.blank(name).any() or any(map(headers.says_normal, labels)):
        return
    wanted = set(map(simplified, as_list(options.affected_values)))
    member = (*roles.member, member_column(table, roles))[0]
    gaps = member is not None and _skips_numbers(table, roles, member)
    no_majority = 2 * np.bincount(codes + 1)[1:].max() <= len(table) and len(labels) > 2
    every = len(labels) == 1 or wanted.issuperset(map(simplified, labels))
    problem = (
        f"no row has an empty or normal {name}, so the table seems to list only findings, and the "
        "numbers examined are needed. Give a table of them, with a row for each litter, as "
        "examined= (--examined)"
    )
    if every or (name in headers.FINDING and (gaps or no_majority) and not wanted):
        raise DataError(problem)
    if gaps or (name in headers.FINDING and no_majority):
        table.assume(problem, doubtful=True)


def _skips_numbers(table: WorkingTable, roles: Roles, member: Hashable) -> bool:
    """Whether the members are numbered within their clusters, and most numbers are not listed."""
    clusters, numbers = table.key(*roles.naming) + 1, np.nan_to_num(table.numbers(member))
    highest = np.zeros(clusters.max() + 1)
    np.maximum.at(highest, clusters, numbers)
    restarts = 2 * len(np.unique(numbers)) <= len(table)
    return bool(restarts and highest.sum() > 2 * len(table))


def _by_yes_or_no(table: WorkingTable, name: Hashable) -> Floats:
    (codes, labels), answers = table.codes(name), contents.answers(table, name)
    if (odd := np.isnan(answers) & ~contents.missing_labels(table, name)).any():
        at = int(np.argmax(np.isin(codes, np.flatnonzero(odd))))
        raise UndecidedError(
            f"{table.row(at)}: {name} is {listing([labels[codes[at]]])}, but must be 0 or 1, true "
            "or false, or yes or no",
            _meanings(table, name, odd),
            _NAME_THEM,
        )
    values: Floats = np.append(answers, np.nan)[codes]
    if not (answers == 0).any() and (answers == 1).any() and table.blank(name).any():
        marks = one_or_list([label(labels[j]) for j in np.flatnonzero(answers == 1)])
        raise UndecidedError(
            f"{name} is empty in all but the affected rows",
            [Choice("an empty cell means unaffected", affected_values=marks)],
        )
    if headers.UNAFFECTED.matches(name) and (answers == 0).any():
        others = advice(affected_values=label(labels[int(np.argmax(answers == 0))]))
        table.assume(f"{name!r} is counted as the response; to count the others, give {others}")
    return values


def _meanings(table: WorkingTable, name: Hashable, odd: Bools) -> Iterator[Choice]:
    """What the `odd` labels, which are neither a yes nor a no, could mean."""
    labels, answers = table.codes(name)[1], contents.answers(table, name)
    numbers = table.examples(name).numbers(name)
    others = [label(labels[j]) for j in np.flatnonzero(odd)]
    coded = odd & ((numbers < 0) | contents.is_nines(numbers))
    if contents.holds(table, name) != "labels":
        words = [label(labels[j]) for j in np.flatnonzero(coded | (odd & np.isnan(numbers)))]
        if words:
            yield as_missing(table, name, words)
        elif contents.is_grades(table, name) or name in headers.GRADE:
            for grade in np.unique(numbers[np.isfinite(numbers)])[1:3].tolist() or numbers[:1]:
                yield Choice(threshold=int(grade) if grade.is_integer() else grade)
        return
    if (answers == 0).any() and (answers == 1).any():
        yield as_missing(table, name, others)
    if unknown := [text for text in others if text in headers.NOT_EXAMINED]:
        yield as_missing(table, name, unknown)
        return
    findings = [text for text in others if not headers.says_normal(text)] or others
    if len(findings) == len(labels) and not table.blank(name).any():
        if table.options.multinomial is None and 2 < len(labels) <= limits.CATEGORIES.most:
            yield Choice(categories=list(map(label, labels)))
        rows = dict(zip(map(label, labels), np.bincount(table.key(name) + 1)[1:], strict=True))
        findings.sort(key=lambda text: (not headers.RESPONSES.suits(text), rows[text]))
        findings = findings[:-1] if headers.RESPONSES.suits(findings[0]) else findings
    else:
        yield from [Choice(affected_values=findings)] * (len(findings) > 1)
    yield from (Choice(affected_values=text) for text in findings)


def _by_threshold(table: WorkingTable, name: Hashable, threshold: float) -> Floats:
    grades = as_numbers(table.cells.numbers(name))
    coded = (grades < 0) & (threshold > 0) & contents.is_grades(table, name)
    if (at := first_true(coded)) is not None:
        codes = np.unique(grades[coded]).astype(int).tolist()
        raise UndecidedError(
            f"{table.row(at)}: {name} is {grades[at]:g}, which is no grade",
            [as_missing(table, name, codes)],
            _NAME_THEM,
        )
    table.assume(f"a member is affected if its {name} is {threshold:g} or more")
    return np.where(np.isnan(grades), np.nan, grades >= threshold)


def _by_values(table: WorkingTable, name: Hashable, wanted: list[Hashable]) -> Floats:
    """An empty cell is unaffected, unless the column has a word of its own for that."""
    codes, labels = table.codes(name)
    keys = set(map(simplified, wanted))
    hit = np.array([simplified(value) in keys for value in labels], bool)
    if name in table.cells.value_labels:
        hit |= np.array(
            [simplified(c) in keys for c in table.examples(name).numbers(name).tolist()]
        )
    # "-" and "None" are missing among numbers, but among findings they say that there is none.
    unknown = contents.missing_labels(table, name) & ~hit
    unknown &= np.array([label(v) not in ("-", "None") for v in labels], bool)
    others = [labels[j] for j in np.flatnonzero(~hit & ~unknown)]
    values: Floats = np.append(np.where(unknown, np.nan, hit), np.nan)[codes]
    said = f"a member is affected if its {name} is {listing(wanted)}"
    table.assume(f"{said}, and not if it is {listing(others)}" if others else said)
    for other in others:
        parts = re.split(r"[;,+/&|]| and ", label(other))
        if any(resembles(part, value) for part in parts for value in wanted):
            table.assume(
                f"{name} {listing([other])} counts as unaffected; if it is not, add it to "
                "affected_values= (--affected-values)",
                doubtful=True,
            )
    blank = table.blank(name)
    if table.cells.typed and (empty := table.cells.frame[name].isin([""]).to_numpy(bool)).any():
        blank = empty  # so NA means something else
    if blank.any() and not any(map(headers.says_normal, others)):
        commonest = np.bincount(codes[values == 0], minlength=1).max()
        table.assume(
            f"{blank.sum():,} empty cell(s) of {name!r} count as unaffected",
            doubtful=bool(blank.sum() < commonest),
        )
        values[blank] = 0
    return values
