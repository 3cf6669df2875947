"""A file's table, whose columns become numbers or labels when their use is known."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._columns import as_frame, first_true, get_column, refuse_values, row_name
from corrbin._display import label
from corrbin._typing import Bools, Ints
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.cell_text import (
    NO_LABEL,
    NO_NUMBER,
    UNSAVED,
    UNSAVED_REMEDY,
    Cell,
    Duration,
    Moment,
    evident_decimal,
    has_two_readings,
    numeral,
    plain_name,
    to_number,
)

_DURATION = re.compile(r"-?\d+:\d\d:\d\d(\.\d+)?")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a file or a data frame, and what their source says about them.

    Attributes
    ----------
    frame : pandas.DataFrame
        The cells. Unless `typed`, each is text or, from a workbook, a float.
    typed : bool
        Whether whole columns have types, as in a data frame.
    decimal : str or None
        The decimal mark that the user gave.
    doubtful : str
        The marks that may also separate thousands.
    notes : tuple of str
        What was chosen or passed over in the file.
    hints : mapping
        The columns that the format declares for "trt", "clustersize", "nresp" or "response",
        or as "unused".
    value_labels : mapping
        For a column of codes, the label of each code.
    na_values : object
        The user's codes for a missing value, or None. They are already applied to `frame`.
    """

    frame: pd.DataFrame
    typed: bool = False
    decimal: str | None = None
    doubtful: str = ","
    notes: tuple[str, ...] = ()
    hints: Mapping[str, tuple[Hashable, ...]] = field(default_factory=dict)
    value_labels: Mapping[Hashable, Mapping[Any, str]] = field(default_factory=dict)
    na_values: object = None

    @classmethod
    def from_frame(cls, frame: object, na_values: object = None) -> "Table":
        """The table of a data frame, which keeps its types and its index."""
        return cls(as_frame(frame), typed=True).without_codes(na_values)

    @property
    def has_header(self) -> bool:
        """Whether the columns have names."""
        return any(isinstance(name, str) for name in self.frame.columns)

    def select(self, rows: Bools) -> "Table":
        """Some of the rows."""
        return replace(self, frame=self.frame[rows])

    def noting(self, *notes: str) -> "Table":
        """The table with further notes."""
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, message: str) -> "Table":
        """The table with a further note, which is also given as a warning."""
        warn(message, DataWarning)
        return self.noting(message)

    def without_codes(self, na_values: object) -> "Table":
        """The table with these codes missing: one, several, or a mapping of them by column."""
        if na_values is None:
            return self
        frame, count = self.frame.copy(deep=False), 0
        for j, codes in _codes_by_column(frame, na_values).items():
            column = frame.iloc[:, j]
            if (found := self._matches(column, codes)).any():
                column = column.mask(found) if self.typed else column.mask(found, "NA")
                if column.dtype == "category":
                    column = column.cat.remove_categories(frame.iloc[found, j].unique().tolist())
                frame.isetitem(j, column)
                count += int(found.sum())
        notes = [f"{count:,} cell(s) hold a code that was given as missing"] if count else []
        return replace(self, frame=frame, na_values=na_values).noting(*notes)

    def blank(self, name: Hashable) -> Bools:
        """Where a column is empty. A typed column's missing values count, but not the text NA."""
        column = get_column(self.frame, name)
        return _absent(column, [""])

    def missing(self, name: Hashable) -> Bools:
        """Where a column is empty or holds a code for a missing value."""
        column = get_column(self.frame, name)
        return _absent(column, [""] if self.typed else NO_NUMBER)

    def text(self, name: Hashable) -> pd.Series:
        """A column as it is written, so that the names "1.1" and "1.10" stay apart."""
        column = get_column(self.frame, name)
        if self.typed:
            return _labelled(_without_blanks(column), self.value_labels.get(column.name, {}))
        codes, cells = _distinct(column)
        written = (label(cell) if isinstance(cell, float) else cell for cell in cells)
        texts = np.array([np.nan if text in NO_LABEL else text for text in written], object)
        return pd.Series(texts[codes], column.index, object, column.name)

    def numbers(self, name: Hashable) -> pd.Series:
        """A column of numbers, with NaN where one is missing."""
        column = get_column(self.frame, name)
        return _without_blanks(column) if self.typed else self._numbers(column, doses=False)

    def loose_numbers(self, name: Hashable) -> pd.Series:
        """A column as floats, with NaN for whatever is no number. It serves to survey a table."""
        column = get_column(self.frame, name)
        if column.dtype.kind in "biuf":
            values = column.to_numpy(float, na_value=np.nan)
        else:
            codes, cells = _distinct(column)
            mark = self.decimal or evident_decimal(cells) or "."
            values = np.array(_values(cells, mark), float)[codes]
        return pd.Series(values, column.index, name=column.name)

    def holds_numbers(self, name: Hashable) -> bool:
        """Whether any cell is a number, or a formula that may stand for one."""
        column = get_column(self.frame, name)
        if column.dtype.kind in "biuf":
            return bool(column.notna().any())
        return any(cell == UNSAVED or numeral(cell) for cell in _distinct(column)[1])

    def labels(self, name: Hashable) -> pd.Series:
        """A column of numbers, dates or durations if all its cells are such, else of text."""
        if self.typed:
            return self.text(name)
        column = get_column(self.frame, name)
        _refuse_unsaved(column)
        absent = NO_NUMBER | NO_LABEL
        if (dates := _dates(column, absent)) is not None:
            return dates
        numeric = all(
            cell in absent or to_number(cell, ".") is not None or to_number(cell, ",") is not None
            for cell in _distinct(column)[1]
        )
        return self._numbers(column, doses=True) if numeric else self.text(name)

    def _matches(self, column: pd.Series, codes: list[object]) -> Bools:
        """Where a column holds one of the codes: as text, as a number or as a value's label."""
        mark = self.decimal or "."
        texts = {label(code).strip() for code in codes}
        values = {to_number(text, ".") for text in texts} | {to_number(t, mark) for t in texts}
        values |= {c for c, text in self.value_labels.get(column.name, {}).items() if text in texts}
        values.discard(None)
        if column.dtype.kind in "iuf":
            return np.asarray(column.isin(values), bool)
        positions, cells = _distinct(column)
        mark = self.decimal or evident_decimal(cells) or "."
        found = [c in texts or c in values or to_number(c, mark) in values for c in cells]
        return np.array(found, bool)[positions] & column.notna().to_numpy()

    def _numbers(self, column: pd.Series, *, doses: bool) -> pd.Series:
        _refuse_unsaved(column)
        codes, cells = _distinct(column)
        mark = self.decimal or self._decimal_mark(column, codes, cells, doses)
        values = _values(cells, mark)
        need = "a number" if mark == "." else "a number with a decimal comma"
        refuse_values(
            column,
            np.array([value is None for value in values], bool)[codes],
            f"{need}; if it marks a missing value, give it to na_values= (--missing)",
        )
        floats = np.array(values, float)
        whole = (np.abs(floats) < 2**53).all() and (floats == np.rint(floats)).all()
        result = floats.astype(np.int64) if whole else floats
        return pd.Series(result[codes], column.index, name=column.name)

    def _decimal_mark(self, column: pd.Series, codes: Ints, cells: list[Cell], doses: bool) -> str:
        """The mark that the column shows or, where a cell has two readings, that the others show.

        One person's typing may sit beside an instrument's output, so other cells are weak evidence
        that 1.125 is 1125. They settle it for a count, which cannot be a fraction, and for a round
        number such as 1.500 among whole ones, but not for any other dose.
        """
        unclear = np.array([has_two_readings(cell) for cell in cells], bool)
        mark = shown = evident_decimal(cells)
        if not unclear.any():
            return shown or "."
        texts = [str(cells[i]) for i in np.flatnonzero(unclear)]
        written = {"." if "." in text else "," for text in texts}
        if mark is None:
            mark = evident_decimal(
                c for _, other in self.frame.items() for c in _distinct(other)[1]
            )
        if mark is None and not written & set(self.doubtful):
            return "."
        padded = all(cell in NO_NUMBER or {*str(cell)} & {".", ","} for cell in cells)
        rounded = all(text.endswith("0") for text in texts) and not padded
        if mark is not None and (written == {mark} or rounded):
            return mark
        at = int(unclear[codes].argmax())
        point, comma = (to_number(cells[codes[at]], each) for each in ".,")
        cell = f"{row_name(column.index, at)}: {column.name} is {column.iloc[at]!r}"
        remedy = 'give decimal="." or "," (--decimal)'
        if mark is None or (doses and (mark == "," or not shown)):
            raise DataError(f"{cell}, which may be {point:g} or {comma:g}: {remedy}")
        if mark == ",":
            warn(f"{cell}, which is read as {comma:g}; if it is not, {remedy}", DataWarning)
        return mark


def _distinct(column: pd.Series) -> tuple[Ints, list[Cell]]:
    """Each row's position among the column's distinct cells, and those cells."""
    codes, found = pd.factorize(column)
    cells = [cell if type(cell) in (str, float) else str(cell) for cell in found.tolist()]
    return codes, [*cells, ""] if (codes < 0).any() else cells


def _absent(column: pd.Series, codes: Iterable[str]) -> Bools:
    absent = column.isna() if column.dtype.kind in "mM" else column.isna() | column.isin(codes)
    return np.asarray(absent, bool)


def _dates(column: pd.Series, absent: frozenset[str]) -> pd.Series | None:
    """A column that a workbook declares as dates or durations, if no cell is anything else."""
    codes, found = pd.factorize(column)
    cells = found.tolist()
    kinds = {Moment, Duration}.intersection(map(type, cells))
    if not kinds:
        return None
    kind = Moment if Moment in kinds else Duration
    values = [pd.NaT if cell in absent else _date(cell, kind) for cell in cells]
    if (at := first_true(np.array([value is None for value in values])[codes])) is not None:
        warn(
            f"{column.name} is read as text, since it holds dates or times but "
            f"{row_name(column.index, at)} has {label(column.iloc[at])!r}. A spreadsheet "
            "program may have turned some entries into dates",
            DataWarning,
        )
        return None
    dates = pd.array([*values, pd.NaT], "M8[us]" if kind is Moment else "m8[us]")
    return pd.Series(dates[codes], column.index, name=column.name)


def _date(cell: Cell, kind: type) -> Any:
    """A cell's date or duration. Text counts too, if it is written in the same way."""
    try:
        if kind is Duration and _DURATION.fullmatch(str(cell)):
            return pd.Timedelta(str(cell))
        if kind is Moment and _MOMENT.fullmatch(str(cell)):
            return datetime.fromisoformat(str(cell))
    except (ValueError, OverflowError):
        pass
    return None


def _values(cells: list[Cell], mark: str) -> list[float | None]:
    return [np.nan if cell in NO_NUMBER else to_number(cell, mark) for cell in cells]


def _without_blanks(column: pd.Series) -> pd.Series:
    """Empty text is how SAS, Stata and SPSS store missing text. A factor's empty level stays."""
    if column.dtype.kind != "O" or column.dtype == "category":
        return column
    return column.mask(column.isin([""]))


def _labelled(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """A column of codes as its labels, in the order of the codes, if each code has a label."""
    present = sorted(column.dropna().unique().tolist()) if labels else []
    names = [labels.get(code) for code in present]
    if not present or None in names:
        return column
    if len(set(names)) < len(names):  # codes that share a label stay apart
        names = [f"{name} ({label(code)})" for name, code in zip(names, present, strict=True)]
    values = pd.Categorical.from_codes(pd.Index(present).get_indexer(column), pd.Index(names))
    return pd.Series(values, column.index, name=column.name)


def _refuse_unsaved(column: pd.Series) -> None:
    if (at := first_true(column.to_numpy() == UNSAVED)) is not None:
        raise DataError(
            f"{row_name(column.index, at)}: {column.name} is a formula without a saved value; "
            f"{UNSAVED_REMEDY}"
        )


def _codes_by_column(frame: pd.DataFrame, na_values: object) -> dict[int, list[object]]:
    """The codes for a missing value, by the position of their column."""
    if not isinstance(na_values, Mapping):
        return dict.fromkeys(range(frame.shape[1]), _as_codes(na_values))
    names, found = list(frame.columns), {}
    for key, codes in na_values.items():
        alike = [name for name in names if plain_name(name) == plain_name(key)]
        name = alike[0] if len(alike) == 1 else get_column(frame, key).name
        found[names.index(name)] = _as_codes(codes)
    return found


def _as_codes(codes: object) -> list[object]:
    listed = list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    if not all(isinstance(code, str | int | float | np.number) for code in listed):
        raise ArgumentError(f"na_values must hold text or numbers, not {codes!r}")
    return listed
