"""Find the rows that sum others up, whether or not they say so.

A row is a candidate if each of its counts is the sum over the rows just above it, the rows just
below it, the rest of its group or the rest of the table. Honest litters do that too, by accident.
So a candidate is left out only if it is far too large for a litter, or if the whole table has the
same pattern. Between that and an evident accident, the table is refused.
"""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import warn
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.reading.advice import Choice, UndecidedError, advice
from corrbin.data.reading.headers import AVERAGE, SPREAD, TOTAL
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import WorkingTable, distinct, run_starts
from corrbin.exceptions import DataWarning

_TIERS = 3  # of subtotals, totals of those, and a grand total
# Litters seldom differ twofold, but 2 and 5 may, so a row far too large passes both of these.
_TIMES_LARGER, _MEMBERS_MORE = 2, 10
_WELL_ABOVE = 1.5  # times the largest litter; the sum of two ordinary litters is above that
_OUTDATED_BY = 0.2  # of a total, which a litter added or removed afterwards may change it by
_ROWS_PER_CLUSTER = 3  # with more, the rows are members, and a name on a single row is odd
_DIGIT = re.compile(r"\d")
_SUMMARY = ("total", "sum", "mean", "average", "median")


@dataclass(frozen=True)
class _Pattern:
    """Candidates of one kind: their rows, how many rows each sums, and all the rows summed."""

    rows: Ints
    terms: Ints
    summed: Bools


def leave_out_labelled(table: WorkingTable, columns: Sequence[Hashable]) -> None:
    """Leave out the rows that these columns call totals or means."""
    rows = np.zeros(len(table), bool)
    for name in columns:
        codes, labels = table.codes(name)
        written = " ".join(map(str, labels) if table.cells.typed else labels).lower()
        if not any(word in written for word in _SUMMARY):  # one pass rules most columns out
            continue
        texts = {j: text for j, text in enumerate(labels) if not _DIGIT.search(str(text))}
        in_runs = set(codes[~run_starts(codes)].tolist())  # as a group named "Average" would be
        means = [j for j, text in texts.items() if text in AVERAGE and j not in in_runs]
        spreads = [j for j, text in texts.items() if means and text in SPREAD and j not in in_runs]
        rows |= np.isin(codes, [*means, *spreads, *(j for j in texts if texts[j] in TOTAL)])
    _leave_out(table, rows, "labelled as totals or means")


def leave_out_unlabelled(table: WorkingTable, roles: Roles, *, last_look: bool) -> None:
    """Leave out the evident totals that no label names.

    The option `totals` leaves doubtful rows out too. Without it they are refused, unless this is
    not the `last_look`.
    """
    if table.options.totals is False:
        return
    if roles.counts and not roles.of_members:
        _leave_out_sums(table, roles, last_look)
    if last_look and roles.cluster:
        _leave_out_odd_names(table, roles.group, roles.cluster[-1], table.options.totals)


def _leave_out_sums(table: WorkingTable, roles: Roles, last_look: bool) -> None:
    group, names, counts, totals = roles.group, roles.cluster, roles.counts, table.options.totals
    values = np.array([table.numbers(name) for name in counts]).T
    values = np.where((values > 0) & (values <= limits.CLUSTER_SIZE.most), values, 0)
    codes = table.codes(group)[0] + 1
    left = np.arange(len(table))
    doubtful, kept = np.zeros((2, len(table)), bool)

    def marked(rows: Ints, ordinary: Bools) -> Bools:
        return _marked(table, [group, *names], left[rows], left[ordinary])

    for _ in range(_TIERS):
        if len(left) < 3:
            break
        follows = len(left) < len(table)
        rest = values[left] if follows else values
        patterns = _patterns(rest, codes[left])
        verdicts = [_judge(p, rest[:, 0], marked, bool(names), follows) for p in patterns]
        sure, unsure, accidents = (
            left[np.concatenate(rows)] for rows in zip(*verdicts, strict=True)
        )
        best = max((rows for rows, _, _ in verdicts), key=len)
        if not len(sure):
            doubtful[unsure], kept[accidents] = True, True
            if not (totals and len(unsure)):
                break
            best = max((rows for _, rows, _ in verdicts), key=len)
        left = np.delete(left, best)
    found = np.ones(len(table), bool)
    found[left] = False
    doubtful &= ~found & (not totals)
    outdated = np.zeros(len(table), bool)
    outdated[left] = _outdated(values[left, 0], codes[left], values[found, 0])
    found, doubtful = (found | outdated, doubtful) if totals else (found, doubtful | outdated)
    if last_look:
        _refuse(table, doubtful, "may be a total of other rows")
        if (at := first_true(kept & ~found)) is not None:
            table.assume(
                f"{table.row(at)} equals the sum of other rows, but is taken as a cluster; if it "
                "is a total, leave it out with where= (--where)",
                doubtful=bool(values[at, 0] > _WELL_ABOVE * values[~kept & ~found, 0].max()),
            )
    _leave_out(table, found, "totals of other rows")


def _leave_out_odd_names(
    table: WorkingTable, group: Hashable, name: Hashable, totals: bool | None
) -> None:
    """Question a gap among clusters that all have names, or a word among numbers.

    It must stand once in each group. A word may also have one row where the others have several.
    """
    codes, labels = table.codes(name)
    groups = table.codes(group)[0]
    gaps = (codes < 0) & (groups >= 0)
    gaps &= table.blank(name) if gaps.any() else False
    if 1 < distinct(groups) == gaps.sum() == len(set(groups[gaps])) < len(table) / 2:
        _question(table, gaps, f"has no {name}", totals)
        return
    uses = np.bincount(codes + 1)[1:]
    alone = (uses == 1) & (len(table) > _ROWS_PER_CLUSTER * distinct(table.key(group, name)))
    once_each = np.flatnonzero(alone | (uses == distinct(groups)))
    words = [j for j in once_each.tolist() if not _DIGIT.search(label(labels[j]))]
    if not words or distinct(groups) < 2 or 2 * len(words) >= len(labels):
        return
    if sum(not _DIGIT.search(label(text)) for text in labels) == len(words):
        _question(table, np.isin(codes, words), f"has {name} {labels[words[0]]!r}", totals)


def _question(table: WorkingTable, rows: Bools, oddity: str, totals: bool | None) -> None:
    if not totals:
        _refuse(table, rows, f"{oddity}, so it may sum other rows up")
    _leave_out(table, rows, "summaries of their groups")


def _leave_out(table: WorkingTable, rows: Bools, reason: str) -> None:
    if (at := first_true(rows)) is not None:
        warn(
            f"left out {rows.sum():,} row(s) of totals, from {table.row(at)}; if they are data, "
            f"give {advice(totals=False)}",
            DataWarning,
        )
        table.leave_out(rows, reason)


def _refuse(table: WorkingTable, rows: Bools, why: str) -> None:
    if (at := first_true(rows)) is not None:
        more = f", as may {rows.sum() - 1:,} more" if rows.sum() > 1 else ""
        raise UndecidedError(
            f"{table.row(at)} {why}{more}",
            [Choice("such rows are totals", totals=True), Choice("they are data", totals=False)],
        )


def _patterns(values: Floats, codes: Ints) -> list[_Pattern]:
    above = _sums_of_rows_above(values, codes)
    below = _sums_of_rows_above(values[::-1], codes[::-1])
    return [
        above,
        _Pattern(len(codes) - 1 - below.rows, below.terms, below.summed[::-1]),
        _sums_of_the_rest(values, codes),
        _sums_of_the_rest(values, np.zeros_like(codes)),
    ]


def _sums_of_rows_above(values: Floats, codes: Ints) -> _Pattern:
    """Rows that sum the run of a group above them, and large rows that sum any block above."""
    size, starts = values[:, 0], run_starts(codes)
    before = np.r_[0, size.cumsum()]
    run_above = np.r_[0, np.maximum.accumulate(np.where(starts, np.arange(len(size)), 0))[:-1]]
    at_edge, large = starts | np.r_[starts[1:], True], size > _TIMES_LARGER * np.median(size)
    whole_run = at_edge & (before[:-1] - before[run_above] == size)
    rows = np.flatnonzero((whole_run | large) & (size > 0))
    first = np.searchsorted(before, before[rows] - size[rows])
    first = np.where(whole_run[rows], run_above[rows], first)
    chosen = whole_run[rows] | (rows - first > 1)
    for column in values.T:
        before = np.r_[0, column.cumsum()]
        chosen &= before[rows] - before[first] == column[rows]
    rows, first = rows[chosen], first[chosen]
    apart = first > np.r_[-1, rows[:-1]]  # a total of totals is found in the next tier
    rows, first = rows[apart], first[apart]
    steps = np.bincount(first, minlength=len(size)) - np.bincount(rows, minlength=len(size))
    return _Pattern(rows, rows - first, steps.cumsum() > 0)


def _sums_of_the_rest(values: Floats, codes: Ints) -> _Pattern:
    """Rows that sum all the other rows with their code, wherever they stand."""
    rows = np.flatnonzero(values[:, 0] > 0)
    for column in values.T:
        rows = rows[2 * column[rows] == np.bincount(codes, column)[codes[rows]]]
    rows = rows[~pd.Index(codes[rows]).duplicated(keep="last")]
    summed = np.bincount(codes[rows], minlength=codes.max() + 1).astype(bool)[codes]
    summed[rows] = False
    return _Pattern(rows, np.bincount(codes)[codes[rows]] - 1, summed)


def _judge(
    pattern: _Pattern,
    size: Floats,
    marked: Callable[[Ints, Bools], Bools],
    named: bool,
    follows: bool,
) -> tuple[Ints, Ints, Ints]:
    """The candidates that are totals, those in doubt, and those that are large by accident.

    `named` says that clusters have names, and `follows` that other totals were already found.
    """
    rows, none, real = pattern.rows, pattern.rows[:0], pattern.terms > 1
    if not real.any():
        return none, none, none
    rest = np.ones(len(size), bool)
    rest[rows] = False
    ordinary = pattern.summed if 2 * pattern.summed.sum() >= rest.sum() else rest
    largest = size[ordinary].max()
    larger = real & (size[rows] > largest)
    huge = size[rows] > _far_above(largest)
    unsummed = size[rest & ~pattern.summed]
    throughout = len(unsummed) <= len(rows) and bool((unsummed > largest).all())
    if not larger.any():
        return none, rows if throughout and real.sum() > 1 else none, none
    odd = marked(rows, ordinary)
    if throughout and (huge.any() or follows or odd.all() or (larger.sum() > 2 and not named)):
        return rows, none, none
    if huge.any():
        return rows[huge | (odd & real)], none, none
    if throughout and real.sum() > 1:
        return none, rows, none
    unsure = larger & (odd | (follows & (size[rows] > _WELL_ABOVE * largest)))
    return none, rows[unsure], rows[larger & ~unsure]


def _far_above(largest: float) -> float:
    return max(_TIMES_LARGER * largest, largest + _MEMBERS_MORE)


def _outdated(size: Floats, codes: Ints, found: Floats) -> Bools:
    """The rows that look like outdated totals: far above the rest, and near a sum of them."""
    if len(size) < 4:
        return np.zeros(len(size), bool)
    near = size > found.min(initial=np.inf) / 2
    for sums in (np.bincount(codes, size)[codes], size.sum()):
        near |= np.abs(sums - 2 * size) < _OUTDATED_BY * size
    near &= size > _TIMES_LARGER * np.median(size)
    largest = size[~near].max()
    return np.asarray(near & (size > _far_above(largest)))


def _marked(table: WorkingTable, columns: Sequence[Hashable], rows: Ints, ordinary: Ints) -> Bools:
    """Whether each row has a label of a form (empty, number, word) that no ordinary row has."""
    odd = np.zeros(len(rows), bool)
    for name in columns:
        codes, found = pd.factorize(table.written.text(name))
        texts = [label(value) for value in found.tolist()]
        forms = [bool(_DIGIT.search(text)) + 2 * any(map(str.isalpha, text)) for text in texts]
        form = np.array([*forms, 0])[codes]
        odd |= ~np.isin(form[rows], form[ordinary])
    return odd
