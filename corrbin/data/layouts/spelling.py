"""Find a mistyped label, which would make a group or a litter of its own."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.data.layouts.advice import condition
from corrbin.data.layouts.worksheet import Worksheet, combined, distinct, repeated, run_starts
from corrbin.data.levels import is_control, level_key, natural_ranks, stated_dose
from corrbin.exceptions import ArgumentError, DataError

_MOST_GROUPS = 50  # beyond it, labels are not compared in pairs
_STRAY = re.compile(r"""[\s_'"`*?!;:]|(?<!\d)[.,](?!\d)|[.,]$|(?<=[^\W\d])-(?=[^\W\d])""")
_NOT_FINITE = re.compile(r"[-+]?(?:inf(?:inity)?|nan)")
_LIKE_DIGITS = str.maketrans("oli", "011")


def simplified(value: object) -> str:
    """A label without its case, spaces and stray marks. Signs and decimal marks remain."""
    text = unicodedata.normalize("NFKC", label(value)).casefold()
    return str(level_key(_STRAY.sub("", text))) or text


def resembles(one: object, other: object) -> bool:
    """Whether two labels with the same digits differ by about one slip of the hand."""
    a, b = simplified(one), simplified(other)
    if re.findall(r"\d+", a) != re.findall(r"\d+", b) or min(len(a), len(b)) < 3:
        return False
    return sorted(a) == sorted(b) or difflib.SequenceMatcher(None, a, b).ratio() >= 0.8


def relabel(sheet: Worksheet, columns: Sequence[Hashable], changes: Mapping[Any, Hashable]) -> None:
    """Replace labels, in the first of these columns that has each."""
    for old, new in changes.items():
        for name in columns:
            codes, labels = sheet.codes(name)
            keys = [level_key(value) for value in labels]
            if (rows := np.isin(codes, np.flatnonzero(np.equal(keys, level_key(old))))).any():
                break
        else:
            raise ArgumentError(f"relabel: no row has {listing([old])} in {listing(columns)}")
        if level_key(new) in keys:
            meant = np.argmax(codes == keys.index(level_key(new)))
            sheet.copy_cells(name, np.where(rows, meant, np.arange(len(rows))))
        else:
            cells = sheet.table.text(name).astype(object)
            sheet.set_column(name, cells.mask(rows, new if sheet.table.typed else label(new)))
        sheet.assume(
            f"{name} {listing([old])} is read as {listing([new])} in {rows.sum():,} row(s)"
        )


def refuse_mistyped_group(sheet: Worksheet, group: pd.Series) -> None:
    """Refuse a label that looks like a slip for another."""
    codes, found = pd.factorize(group)
    labels = found.tolist()
    limits.GROUPS.check(len(labels), f"is {group.name!r} really the column of groups?")
    rows = np.bincount(codes)
    slip = _same_but_for_form(labels, rows)
    if slip is None and len(labels) <= _MOST_GROUPS:
        slip = _stray_label(labels, rows, codes)
    if slip is None:
        _question_lone_rows(sheet, group, codes, rows)
        return
    odd, meant = slip
    written, like = label(labels[odd]), ""
    settle = f"To leave it out, give {sheet.advice(where=condition(group.name, '!=', labels[odd]))}"
    if meant is None:
        settle += "; to correct it, relabel= (--relabel)"
    else:
        like = f" beside {listing([labels[meant]])}"
        settle = f"If it is a slip, give {sheet.advice(relabel={written: label(labels[meant])})}"
    raise DataError(
        f"{sheet.row(int(np.argmax(codes == odd)))}: {group.name} is {written!r} in "
        f"{rows[odd]:,} row(s), which would make a group of its own{like}. {settle}; if it is a "
        "group, list all the groups in order with levels= (--levels)"
    )


def question_cluster_names(sheet: Worksheet, group: Hashable, name: Hashable) -> None:
    """Warn where a slip in a member's row may have split a cluster in two."""
    groups, (codes, labels) = sheet.codes(group)[0], sheet.codes(name)
    clusters = combined([groups, codes])
    first = ~repeated(clusters) & (clusters >= 0)
    if 0 < (shared := distinct(clusters) - len(labels)) <= len(labels) / 10:
        at = int(np.argmax(first & repeated(codes)))
        sheet.assume(
            f"{sheet.row(at)}: {name} {labels[codes[at]]!r} is also in another group, as only "
            f"{shared:,} name(s) are; each counts as two clusters, so check its {group}",
            doubtful=True,
        )
    words = [j for j, text in enumerate(labels) if isinstance(text, str) and not text.isdecimal()]
    if words:
        forms = list(map(label, labels))
        for j in words:
            forms[j] = _STRAY.sub("", forms[j].casefold())
        alike = combined([groups, np.r_[pd.factorize(np.array(forms, object))[0], -1][codes]])
        if (twin := first_true(first & repeated(alike))) is not None:
            other = labels[codes[np.argmax(alike == alike[twin])]]
            remedy = sheet.advice(relabel={labels[codes[twin]]: other})
            sheet.assume(
                f"{sheet.row(twin)}: {name} {labels[codes[twin]]!r} and {other!r} count as two "
                f"clusters; if they are one, give {remedy}",
                doubtful=True,
            )


def _question_lone_rows(sheet: Worksheet, group: pd.Series, codes: Ints, rows: Ints) -> None:
    """A slip may also give a proper label: a dose of its own, or that of another group."""
    if np.median(rows) < 4:
        return
    if (at := first_true(rows[codes] == 1)) is not None:
        sheet.assume(f"{sheet.row(at)} is the only one with {group.name} {label(group.iloc[at])}")
    starts = np.flatnonzero(run_starts(codes))
    if len(starts) == len(rows) + 2 and len(rows) > 2:
        for at, end in pairwise(starts[1:].tolist()):
            if end == at + 1 and codes[at - 1] == codes[end]:
                sheet.assume(
                    f"{sheet.row(at)} has {group.name} {label(group.iloc[at])} amid rows of "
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
    rare = 3 * rows <= np.median(rows[codes])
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
        inside &= (runs == j).sum() == 1 and len(labels) > 2 and (len(codes) > 12 or not fits)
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
