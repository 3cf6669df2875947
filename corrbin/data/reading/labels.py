"""Find a mistyped label, which would make a group or a litter of its own."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.controls import is_control
from corrbin.data.levels import level_key, natural_ranks, stated_dose
from corrbin.data.reading.advice import Choice, UndecidedError, condition
from corrbin.data.reading.options import as_list
from corrbin.data.reading.working_table import (
    WorkingTable,
    combined,
    distinct,
    repeated,
    run_starts,
)
from corrbin.exceptions import ArgumentError

_MOST_COMPARED = 50  # beyond it, labels are not compared in pairs
_SIMILAR = 0.8  # difflib's ratio, which one wrong letter in five leaves
_SHORTEST_COMPARED = 3  # letters; "LD" and "DL" are no misspellings of each other
_RARE = 1 / 3  # of a usual group's rows; a typing error is seldom repeated more often
_FEW_SHARED = 0.1  # of the clusters' names; if more recur between groups, that is the custom
_EVIDENTLY_SORTED = 12  # rows; fewer may be in order by chance
_USUAL_ROWS = 4  # in a group, before one with a single row stands out
_STRAY = re.compile(r"""[\s_'"`*?!;:]|(?<!\d)[.,](?!\d)|[.,]$|(?<=[^\W\d])-(?=[^\W\d])""")
_NOT_FINITE = re.compile(r"[-+]?(?:inf(?:inity)?|nan)")
_LIKE_DIGITS = str.maketrans("oli", "011")


def simplified(value: object) -> str:
    """A label without its case, spaces and stray marks. Signs and decimal marks remain."""
    text = unicodedata.normalize("NFKC", label(value)).casefold()
    return str(level_key(_STRAY.sub("", text))) or text


def resembles(one: object, other: object) -> bool:
    """Whether two labels with the same digits differ by about one keystroke."""
    a, b = simplified(one), simplified(other)
    if re.findall(r"\d+", a) != re.findall(r"\d+", b) or min(len(a), len(b)) < _SHORTEST_COMPARED:
        return False
    return sorted(a) == sorted(b) or difflib.SequenceMatcher(None, a, b).ratio() >= _SIMILAR


def relabel(table: WorkingTable, columns: Sequence[Hashable]) -> None:
    """Replace labels as the user asks, in the first of these columns that has each."""
    for old, new in table.options.relabel.items():
        for name in columns:
            codes, labels = table.codes(name)
            keys = [level_key(value) for value in labels]
            if (rows := np.isin(codes, np.flatnonzero(np.equal(keys, level_key(old))))).any():
                break
        else:
            raise ArgumentError(f"relabel: no row has {listing([old])} in {listing(columns)}")
        if level_key(new) in keys:
            meant = np.argmax(codes == keys.index(level_key(new)))
            cells = table.cells.frame[name].iloc[np.where(rows, meant, np.arange(len(rows)))]
        else:
            cells = table.cells.text(name).astype(object)
            cells = cells.mask(rows, new if table.cells.typed else label(new))
        table.set_columns(("relabel", old, repr(new), name), {name: cells}, both=False)
        table.assume(
            f"{name} {listing([old])} is read as {listing([new])} in {rows.sum():,} row(s)"
        )


def check_groups(table: WorkingTable, name: Hashable) -> None:
    """Refuse a probable typing error in a group's label, unless `levels` lists every label."""
    group = table.labels(name)
    codes, found = pd.factorize(group)
    labels = found.tolist()
    limits.GROUPS.check(len(labels), f"is {name!r} really the column of groups?")
    if set(map(level_key, as_list(table.options.levels))).issuperset(map(level_key, labels)):
        return
    rows = np.bincount(codes)
    error = _same_but_for_form(labels, rows)
    if error is None and len(labels) <= _MOST_COMPARED:
        error = _stray_label(labels, rows, codes)
    if error is None:
        _question_lone_rows(table, group, codes, rows)
        return
    odd, meant = error
    written, like = label(labels[odd]), ""
    choices = [Choice("those rows can be left out", where=condition(name, "!=", labels[odd]))]
    if meant is not None:
        like = f" beside {listing([labels[meant]])}"
        choices = [Choice("that is a typing error", relabel={written: label(labels[meant])})]
    raise UndecidedError(
        f"{table.row(int(np.argmax(codes == odd)))}: {name} is {written!r} in {rows[odd]:,} "
        f"row(s), which would make a group of its own{like}. If it is one, list all the groups in "
        "order with levels= (--levels)",
        choices,
    )


def question_cluster_names(table: WorkingTable, group: Hashable, name: Hashable) -> None:
    """Warn where a typing error in a member's row may have split a cluster in two."""
    groups, (codes, labels) = table.codes(group)[0], table.codes(name)
    clusters = combined(groups, codes)
    first = ~repeated(clusters) & (clusters >= 0)
    if 0 < (shared := distinct(clusters) - len(labels)) <= _FEW_SHARED * len(labels):
        at = int(np.argmax(first & repeated(codes)))
        table.assume(
            f"{table.row(at)}: {name} {labels[codes[at]]!r} is also in another group, as only "
            f"{shared:,} name(s) are; each counts as two clusters, so check its {group}",
            doubtful=True,
        )
    words = [j for j, text in enumerate(labels) if isinstance(text, str) and not text.isdecimal()]
    if words:
        forms = list(map(label, labels))
        for j in words:
            forms[j] = _STRAY.sub("", forms[j].casefold())
        alike = combined(groups, np.r_[pd.factorize(np.array(forms, object))[0], -1][codes])
        if (twin := first_true(first & repeated(alike))) is not None:
            other = labels[codes[np.argmax(alike == alike[twin])]]
            remedy = table.advice(relabel={labels[codes[twin]]: other})
            table.assume(
                f"{table.row(twin)}: {name} {labels[codes[twin]]!r} and {other!r} count as two "
                f"clusters; if they are one, give {remedy}",
                doubtful=True,
            )


def _question_lone_rows(table: WorkingTable, group: pd.Series, codes: Ints, rows: Ints) -> None:
    """A typing error may also give a proper label: a dose of its own, or that of another group."""
    if np.median(rows) < _USUAL_ROWS:
        return
    if (at := first_true(rows[codes] == 1)) is not None:
        table.assume(f"{table.row(at)} is the only one with {group.name} {label(group.iloc[at])}")
    starts = np.flatnonzero(run_starts(codes))
    if len(starts) == len(rows) + 2 and len(rows) > 2:
        for at, end in pairwise(starts[1:].tolist()):
            if end == at + 1 and codes[at - 1] == codes[end]:
                table.assume(
                    f"{table.row(at)} has {group.name} {label(group.iloc[at])} amid rows of "
                    f"{label(group.iloc[end])}, in a table that is otherwise sorted; check it",
                    doubtful=True,
                )


def _same_but_for_form(labels: list[Any], rows: Ints) -> tuple[int, int | None] | None:
    """A label that differs from a commoner one in case, spacing or marks alone."""
    seen: dict[str, int] = {}
    for j in np.argsort(-rows, kind="stable").tolist():
        if (meant := seen.setdefault(simplified(labels[j]), j)) != j:
            return j, meant
    return None


def _stray_label(labels: list[Any], rows: Ints, codes: Ints) -> tuple[int, int | None] | None:
    """A label on few rows that resembles another, interrupts another, or is no dose among doses."""
    rare = rows <= _RARE * np.median(rows[codes])
    common = np.flatnonzero(~rare).tolist()
    runs = codes[run_starts(codes)]
    in_order = len(common) > 1 and natural_ranks([labels[j] for j in common]) is not None
    for j, value in enumerate(labels):
        endless = _NOT_FINITE.fullmatch(simplified(value)) is not None
        if not (rare[j] or endless):
            continue
        # In a table that is sorted by group, a stray label splits a group's run in two.
        place = int(np.argmax(runs == j))
        inside = 0 < place < len(runs) - 1 and runs[place - 1] == runs[place + 1]
        fits = in_order and not endless and natural_ranks([*(labels[k] for k in common), value])
        inside &= (
            (runs == j).sum() == 1
            and len(labels) > 2
            and (len(codes) > _EVIDENTLY_SORTED or not fits)
        )
        others = runs[runs != j] if len(common) == 1 else runs[~rare[runs]]
        if inside and run_starts(others).sum() == len(set(others.tolist())):
            return j, int(runs[place - 1])
        if fits:
            continue
        dose = _intended_dose(value) if in_order else None
        for k in common:
            same_dose = dose is not None and dose == _intended_dose(labels[k])
            if k != j and (same_dose or resembles(value, labels[k])):
                return j, k
        if endless or in_order:
            return j, None
    return None


def _intended_dose(value: object) -> float | None:
    """The dose in a label, in which O may stand for 0 and l for 1. A control's is 0."""
    text = simplified(value)
    if re.fullmatch(r"(?=.*\d)[\doli.]+", text):
        return stated_dose(text.translate(_LIKE_DIGITS))
    return 0 if is_control(label(value)) else stated_dose(value)
