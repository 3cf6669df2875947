"""Decide from a member's finding or grade whether it is affected."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from corrbin._checks import listing
from corrbin._columns import as_numbers, yes_no
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.data.layouts.advice import advice, one_or_list
from corrbin.data.layouts.request import Request, as_list
from corrbin.data.layouts.spelling import resembles, simplified
from corrbin.data.layouts.vocabulary import NORMAL, UNAFFECTED
from corrbin.data.layouts.worksheet import Worksheet, repeated
from corrbin.exceptions import ArgumentError, DataError

_SHOWN = 8


def affected(sheet: Worksheet, name: Hashable, request: Request) -> Floats:
    """1 for each affected member, 0 for each other, and NaN where the outcome is missing."""
    if request.threshold is not None:
        return _by_threshold(sheet, name, request.threshold)
    if request.affected_values is not None:
        return _by_values(sheet, name, as_list(request.affected_values))
    codes, labels = sheet.codes(name)
    examples = _examples(sheet, name)
    numbers = examples.numbers(name)
    answers = yes_no(examples.table.text(name))
    answers = np.where(np.isnan(answers) & np.isin(numbers, (0, 1)), numbers, answers)
    if (odd := np.isnan(answers) & ~examples.table.missing(name)).any():
        at = int(np.argmax(np.isin(codes, np.flatnonzero(odd))))
        raise DataError(
            f"{sheet.row(at)}: {name} is {listing([labels[codes[at]]])}, but must be 0 or 1, true "
            f"or false, or yes or no. {_way_on(sheet, labels, numbers, answers, odd)}"
        )
    values: Floats = np.r_[answers, np.nan][codes]
    if not (values == 0).any() and (values == 1).any() and sheet.blank(name).any():
        marks = one_or_list([label(labels[j]) for j in np.flatnonzero(answers == 1)])
        raise DataError(
            f"{name} is empty in all but the affected rows. If an empty cell means unaffected, "
            f"give {advice(affected_values=marks)}"
        )
    if UNAFFECTED.matches(name) and (answers == 0).any():
        others = advice(affected_values=label(labels[int(np.argmax(answers == 0))]))
        sheet.assume(f"{name!r} is counted as the response; to count the others, give {others}")
    return values


def check_affected_values(sheet: Worksheet, names: Sequence[Hashable], values: object) -> None:
    """Refuse values of which none is in the table, and warn of any that is not."""
    found = {label(value) for name in names for value in sheet.codes(name)[1]}
    known = set(map(simplified, found))
    known.update(simplified(code) for n in names for code in sheet.table.value_labels.get(n, ()))
    wanted = as_list(values)
    if absent := [value for value in wanted if simplified(value) not in known]:
        message = f"no row has {listing(absent)}; the outcomes are {listing(sorted(found))}"
        if len(absent) == len(wanted):
            raise ArgumentError(f"affected_values: {message}")
        sheet.assume(message, doubtful=True)


def _examples(sheet: Worksheet, name: Hashable) -> Worksheet:
    """One row for each of a column's labels, in their order."""
    codes = sheet.codes(name)[0]
    return sheet.part((codes >= 0) & ~repeated(codes))


def _way_on(sheet: Worksheet, labels: list[Any], numbers: Floats, answers: Floats, odd: Any) -> str:
    """The option that suits a column that is not of yes and no."""
    others = [label(labels[j]) for j in np.flatnonzero(odd)]
    code = (answers == 0).any() and np.isin(numbers[odd], (9, 99, 999)).all()
    if np.isfinite(numbers[odd]).all() and (numbers[odd] > 0).any() and not code:
        least = np.nanmin(numbers[numbers >= 0])
        above = numbers[numbers > least]
        grade = float(above.min() if above.size else least)
        return (
            "For grades, give the least that counts as affected, such as "
            f"{advice(threshold=int(grade) if grade.is_integer() else grade)}; for codes, list "
            "those that do with affected_values= (--affected-values)"
        )
    if (answers == 0).any() and (code or (answers == 1).any() or (numbers[odd] < 0).all()):
        remedy = sheet.advice(na_values=one_or_list(others[:_SHOWN]), drop_incomplete=True)
        return (
            f"If that marks a missing value, give {remedy}; if not, list the values that count as "
            "affected with affected_values= (--affected-values)"
        )
    findings = [v for v in others if v not in NORMAL and not UNAFFECTED.matches(v)] or others
    choices = [advice(affected_values=value) for value in findings[:3]]
    if 1 < len(findings) <= _SHOWN:
        choices.append(advice(affected_values=findings))
    return f"Give the values that count as affected, such as {' or '.join(choices)}"


def _by_threshold(sheet: Worksheet, name: Hashable, threshold: float) -> Floats:
    grades = as_numbers(sheet.table.numbers(name))
    codes = np.unique(grades[grades < 0])
    if threshold > 0 and 0 < len(codes) <= 3 and (codes == np.rint(codes)).all():
        at = int(np.argmax(grades < 0))
        remedy = sheet.advice(
            na_values=one_or_list(codes.astype(int).tolist()), drop_incomplete=True
        )
        raise DataError(
            f"{sheet.row(at)}: {name} is {grades[at]:g}, which is no grade. If it marks a missing "
            f"value, give {remedy}; if not, list the values that count as affected with "
            "affected_values= (--affected-values)"
        )
    sheet.assume(f"a member is affected if its {name} is {threshold:g} or more")
    return np.where(np.isnan(grades), np.nan, grades >= threshold)


def _by_values(sheet: Worksheet, name: Hashable, wanted: list[Hashable]) -> Floats:
    """An empty cell is unaffected, unless the column has a word of its own for that."""
    codes, labels = sheet.codes(name)
    examples, keys = _examples(sheet, name), set(map(simplified, wanted))
    hit = np.array([simplified(value) in keys for value in labels], bool)
    if name in sheet.table.value_labels:
        hit |= np.array([simplified(code) in keys for code in examples.numbers(name).tolist()])
    # "-" and "None" are missing among numbers, but among findings they say that there is none.
    unknown = examples.table.missing(name) & ~hit
    unknown &= np.array([label(v) not in ("-", "None") for v in labels], bool)
    others = [labels[j] for j in np.flatnonzero(~hit & ~unknown)]
    values: Floats = np.r_[np.where(unknown, np.nan, hit), np.nan][codes]
    said = f"a member is affected if its {name} is {listing(wanted)}"
    sheet.assume(f"{said}, and not if it is {listing(others)}" if others else said)
    for other in others:
        parts = re.split(r"[;,+/&|]| and ", label(other))
        if any(resembles(part, value) for part in parts for value in wanted):
            sheet.assume(
                f"{name} {listing([other])} counts as unaffected; if it is not, add it to "
                "affected_values= (--affected-values)",
                doubtful=True,
            )
    blank = sheet.blank(name)
    if sheet.table.typed and (empty := sheet.table.frame[name].isin([""]).to_numpy(bool)).any():
        blank = empty  # so NA means something else
    normal = any(v in NORMAL or v == "-" or UNAFFECTED.matches(v) for v in others)
    if blank.any() and not normal:
        commonest = np.bincount(codes[values == 0], minlength=1).max()
        sheet.assume(
            f"{blank.sum():,} empty cell(s) of {name!r} count as unaffected",
            doubtful=bool(blank.sum() < commonest),
        )
        values[blank] = 0
    return values
