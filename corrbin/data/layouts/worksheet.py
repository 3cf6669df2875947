"""A table while it is being read, with the record of what has been done to it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._columns import as_counts, get_column, row_name
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.layouts.advice import added_to, advice
from corrbin.data.record import LISTED_ROWS, LeftOut
from corrbin.exceptions import DataWarning
from corrbin.files.cell_text import NO_LABEL
from corrbin.files.table import Table

SURVEYED_ROWS = 5_000


class Worksheet:
    """The rows that are still in, those left out, and what was assumed.

    `written` has the same rows as `table`, as they were before any cell was changed.
    `given` has those of the user's options that advice adds to.
    """

    def __init__(self, table: Table, given: Mapping[str, Any] | None = None) -> None:
        self.given = given or {}
        self.written, self.table = table, table.without_codes(self.given.get("na_values"))
        self.left_out: list[LeftOut] = []
        self.notes: list[str] = [f"{note[0].upper()}{note[1:]}." for note in self.table.notes]
        self._codes: dict[Hashable, tuple[Ints, list[Any]]] = {}
        self._numbers: dict[Hashable, Floats] = {}

    def __len__(self) -> int:
        return len(self.table.frame)

    @property
    def names(self) -> list[Hashable]:
        """The columns."""
        return list(self.table.frame.columns)

    def others(self, taken: Iterable[Hashable]) -> list[Hashable]:
        """The columns that are not taken, and that a name tells apart."""
        columns, used = self.table.frame.columns, set(taken)
        return [name for name in columns[~columns.duplicated(keep=False)] if name not in used]

    def row(self, at: int) -> str:
        """How a message names the row at this position."""
        return row_name(self.table.frame.index, at)

    def advice(self, **options: object) -> str:
        """Options to advise, together with what the user has given for them already."""
        return advice(**added_to(self.given, options))

    def codes(self, name: Hashable) -> tuple[Ints, list[Any]]:
        """Each row's position among a column's distinct labels, or -1 if it has none; and those."""
        if name not in self._codes:
            self._codes[name] = _coded(self.table, name)
        return self._codes[name]

    def key(self, names: Sequence[Hashable]) -> Ints:
        """Number the combinations of these columns from 0, with -1 where a label is missing."""
        return combined([self.codes(name)[0] for name in names])

    def numbers(self, name: Hashable) -> Floats:
        """A column's numbers, with NaN for any other cell."""
        if name not in self._numbers and (digits := self._digits(name)) is not None:
            self._numbers[name] = digits.to_numpy(float)
        if name not in self._numbers:
            try:
                self._numbers[name] = self.table.loose_numbers(name).to_numpy()
            except TypeError:  # a frame's cells may be lists
                self._numbers[name] = np.full(len(self), np.nan)
        return self._numbers[name]

    def counts(self, name: Hashable) -> Ints:
        """A column that must hold counts."""
        digits = self._digits(name)
        return as_counts(self.table.numbers(name)) if digits is None else digits.to_numpy()

    def labels(self, name: Hashable) -> pd.Series:
        """A column of numbers if all its cells are numbers, else of text."""
        digits = self._digits(name)
        return self.table.labels(name) if digits is None else digits

    def _digits(self, name: Hashable) -> pd.Series | None:
        """A file's column if its cells hold only digits, which leave no doubt and are quick."""
        if self.table.typed:
            return None
        codes, labels = self.codes(name)
        written = "".join(labels)
        plain = written.isascii() and written.isdecimal() and max(map(len, labels)) < 16
        if not plain or codes.min() < 0:
            return None
        return pd.Series(np.array(labels, np.int64)[codes], self.table.frame.index, name=name)

    def blank(self, name: Hashable) -> Bools:
        """Where a column is empty, and not because it held a code for a missing value."""
        blank = self.table.blank(name)
        return blank if self.written is self.table else blank & self.written.blank(name)

    def part(self, rows: Bools | Ints | slice) -> "Worksheet":
        """Some rows, with a record that goes on by itself."""
        part = Worksheet(replace(self.table, frame=self.table.frame.iloc[rows]))
        if self.written is not self.table:
            part.written = replace(self.written, frame=self.written.frame.iloc[rows])
        part.given = self.given
        part.left_out, part.notes = list(self.left_out), list(self.notes)
        return part

    def sample(self) -> "Worksheet":
        """The first rows, which are enough to rule most columns out of a role."""
        return self if len(self) <= SURVEYED_ROWS else self.part(slice(SURVEYED_ROWS))

    def copy_cells(self, name: Hashable, source: Ints) -> None:
        """Give each row the cell that the row at `source` has in this column."""
        self.set_column(name, self.table.frame[name].iloc[source])

    def set_column(self, name: Hashable, cells: pd.Series) -> None:
        """Replace a column, leaving the user's own frame as it is."""
        frame = self.table.frame.copy(deep=False)
        frame.isetitem(self.names.index(name), cells.set_axis(frame.index))
        self.table = replace(self.table, frame=frame)
        self._codes.pop(name, None)
        self._numbers.pop(name, None)

    def record(self, rows: Bools, reason: str) -> None:
        """Note that these rows do not count."""
        if rows.any():
            index = self.table.frame.index
            first = index[np.flatnonzero(rows)[:LISTED_ROWS]].tolist()
            self.left_out.append(
                LeftOut(
                    reason=reason,
                    count=int(rows.sum()),
                    unit=str(index.name) if index.name in ("line", "row") else "index",
                    rows=tuple(row if isinstance(row, int) else label(row) for row in first),
                )
            )

    def leave_out(self, rows: Bools, reason: str) -> None:
        """Remove these rows, and note why."""
        if rows.any():
            self.record(rows, reason)
            vars(self).update(vars(self.part(~rows)))

    def assume(self, sentence: str, *, doubtful: bool = False) -> None:
        """Note an assumption. A doubtful one is also a warning."""
        if (note := f"{sentence[0].upper()}{sentence[1:]}.") not in self.notes:
            self.notes.append(note)
            if doubtful:
                warn(sentence, DataWarning)


def _coded(table: Table, name: Hashable) -> tuple[Ints, list[Any]]:
    """A text file's cells are their own labels, which saves a pass over a column of names."""
    column = get_column(table.frame, name)
    as_written = not table.typed and pd.api.types.infer_dtype(column) == "string"
    column = column if as_written else table.text(name)
    try:
        codes, found = pd.factorize(column)
    except TypeError:  # a frame's cells may be lists
        codes, found = pd.factorize(column.astype(str))
    if (empty := found.isin(NO_LABEL if as_written else [""])).any():
        codes = np.r_[np.where(empty, -1, np.cumsum(~empty) - 1), -1][codes]
    return codes.astype(np.int64, copy=False), found[~empty].tolist()


def combined(columns: Sequence[Ints]) -> Ints:
    """Number the combinations of codes in order of appearance, with -1 where any is -1."""
    key = columns[0]
    for codes in columns[1:]:
        known = (key >= 0) & (codes >= 0)
        pairs = key * (codes.max(initial=0) + 1) + codes
        key = np.full(len(codes), -1, np.int64)
        key[known] = pd.factorize(pairs[known])[0]
    return key


def distinct(key: Ints) -> int:
    """The number of combinations in a key."""
    return int(key.max(initial=-1)) + 1


def repeated(key: Ints) -> Bools:
    """The rows whose key has occurred before."""
    earlier = np.maximum.accumulate(np.r_[-1, key[:-1]])  # keys are numbered as they appear
    return np.asarray((key >= 0) & (key <= earlier))


def run_starts(key: Ints) -> Bools:
    """The rows whose key differs from that of the row above."""
    return np.asarray(np.r_[True, key[1:] != key[:-1]][: len(key)])
