"""What one cell's text means: a name, a number, or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

Cell: TypeAlias = str | float  # a float is a number that a workbook stored as one

UNSAVED = "#UNSAVED!"  # stands for a formula whose value the workbook does not hold
UNSAVED_REMEDY = "open the workbook in a spreadsheet program, recalculate it and save it"

_MISSING = frozenset(["", "NA", "N/A", "#N/A", "<NA>", "NaN", "NULL"])
# What Excel and LibreOffice show for a formula that fails.
FORMULA_ERRORS = frozenset(
    ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
    + [f"Err:{code}" for code in range(501, 541)]
)
NO_LABEL = _MISSING | FORMULA_ERRORS | {UNSAVED}
NO_NUMBER = _MISSING | {".", "-", "?", "na", "n/a", "nan", "null", "None"}

_DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?", re.ASCII)
    for mark, other in (".,", ",.")
}


class Number(str):
    """The text of a workbook's numeric cell. Its point is a decimal point, whatever others use."""

    __slots__ = ()


class Percentage(Number):
    """A numeric cell that is shown as a percentage, without the sign."""

    __slots__ = ()


class Failure(str):
    """A workbook's cell whose formula fails. Its text is that of a missing value."""

    __slots__ = ()


class Moment(str):
    """A workbook's date, perhaps with a time, written as 2024-03-01 or 2024-03-01 06:00:00."""

    __slots__ = ()


class Duration(str):
    """A workbook's time of day or elapsed time, written as 06:00:00 or 48:00:00."""

    __slots__ = ()


FAILED = Failure("#N/A")


def clean(cell: str) -> str:
    """A cell without its padding, invisible characters and a spreadsheet's ="..." guard."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).strip("\u200b\u200e\u200f\u2060 ")
        cell = cell.replace("\xa0", " ").replace("\u202f", " ")
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def plain_name(name: object) -> str:
    """A header as it is matched: without case, accents, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKD", str(name)).lower()
    share = "percent" if "%" in text else ""  # "affected (%)" is no count
    return re.sub(r"\([^()]*\)|\[[^][]*\]|[\W_]", "", text) + share


def numeral(cell: Cell) -> str | None:
    """The cell in ASCII and without spaces, if it is written like a number."""
    if not isinstance(cell, str):
        return repr(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    cell = cell.removeprefix("'")
    if _SPACED.fullmatch(cell):
        return re.sub("[ '’]", "", cell)
    return cell if _DIGITS.fullmatch(cell) else None


def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value with this decimal mark, or None if it has none."""
    if not isinstance(cell, str):
        return cell
    if (text := numeral(cell)) is None:
        return None
    other = "," if decimal == "." else "."
    if other in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(other, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def has_two_readings(cell: Cell) -> bool:
    """Whether a cell's value depends on the decimal mark, as that of 1.125 does."""
    if not isinstance(cell, str) or (cell[-4:-3] not in (".", ",") and cell.isascii()):
        return False
    point = to_number(cell, ".")
    return point is not None and to_number(cell, ",") not in (None, point)


def evident_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark, if the cells show one and only one."""
    found = None
    for cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        if found and found in cell and cell.count(".") + cell.count(",") == 1:
            continue  # it cannot show the other mark
        fitting = [mark for mark in ".," if to_number(cell, mark) is not None]
        if len(fitting) == 1:
            if found not in (None, fitting[0]):
                return None
            found = fitting[0]
    return found
