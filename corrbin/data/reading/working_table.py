"""A table while it is being read, with the record of what has been done to it."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._columns import as_counts, get_column, row_name
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.reading.advice import advice
from corrbin.data.reading.options import ReadingOptions, as_list
from corrbin.data.record import LISTED_ROWS, LeftOut
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.files.cell_text import NO_LABEL, plain_name
from corrbin.files.roles import named_column
from corrbin.files.table import Table

Names = tuple[Hashable, ...]
F = TypeVar("F", bound=Callable[..., Any])
_SAMPLED_ROWS = 5_000  # enough to tell what a column holds
_EXACT_DIGITS = 15  # that a float holds
_OVERFLOWS = 1e150  # when it is squared


def remembered(function: F) -> F:
    """Work a function of a table's cells out once, however often the table is read.

    Its other arguments must name every column that it looks at.
    """

    @wraps(function)
    def recall(table: "WorkingTable", *arguments: Hashable) -> Any:
        if (key := (function, *arguments)) not in table.memory:
            table.memory[key] = function(table, *arguments)
        return table.memory[key]

    return cast(F, recall)


class WorkingTable:
    """The rows that are still in, those left out, and what was assumed.

    `written` has the same rows as `cells`, as they were before codes and labels were replaced.
    `origin` is each row's position when `only` was last called. `ignored` are the columns to pass
    over, and `made` those that were computed or split off.
    """

    def __init__(self, cells: Table) -> None:
        headers = cells.frame.columns.astype(object)  # which is quicker to list than Arrow's text
        self.cells = self.written = replace(cells, frame=cells.frame.set_axis(headers, axis=1))
        self.options = ReadingOptions()
        self.origin: Ints = np.arange(len(cells.frame))
        self.left_out: tuple[LeftOut, ...] = ()
        self.assumed: tuple[str, ...] = ()
        self.ignored: Names = ()
        self.made: Names = ()
        self.memory: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.cells.frame)

    @property
    def names(self) -> list[Hashable]:
        """The columns."""
        return list(self.cells.frame.columns.tolist())

    def others(self, taken: Iterable[Hashable]) -> list[Hashable]:
        """The columns that are not taken, and that a name tells apart."""
        columns, used = self.cells.frame.columns, set(taken)
        columns = columns if columns.is_unique else columns[~columns.duplicated(keep=False)]
        return [name for name in columns.tolist() if name not in used]

    def named(self, option: str) -> Names:
        """The columns that an option names. "B:F" stands for those from B to F."""
        items, frame = as_list(getattr(self.options, option)), self.cells.frame
        for name in self.names if len(items) > 1 else ():  # a shell's list may have split a header
            if "," in label(name) and plain_name(name) == plain_name("".join(map(label, items))):
                return (name,)
        found: list[Hashable] = []
        for item in items:
            if isinstance(item, str) and ":" in item and item not in frame.columns:
                ends = [named_column(frame, end.strip()) for end in item.split(":", 1)]
                first, last = sorted(map(self.names.index, ends))
                found += self.names[first : last + 1]
            else:
                found.append(named_column(frame, item))
        if len(found) > 1 and option in ("trt", "freq", "covariate"):
            raise ArgumentError(f"{option} must be one column")
        return tuple(found)

    def unused(self, taken: Iterable[Hashable]) -> list[Hashable]:
        """The other columns, but for those that the user or the format sets aside."""
        return self.others([*taken, *self.ignored, *self.cells.hints.get("unused", ())])

    def row(self, at: int) -> str:
        """How a message names the row at this position."""
        return row_name(self.cells.frame.index, at)

    def advice(self, **options: object) -> str:
        """Options to advise, together with what the user has given for them already."""
        return advice(**self.options.merged(options))

    @remembered
    def codes(self, name: Hashable) -> tuple[Ints, list[Any]]:
        """Each row's position among a column's distinct labels, or -1 if it has none; and those."""
        column = get_column(self.cells.frame, name)
        as_written = not self.cells.typed and pd.api.types.infer_dtype(column) == "string"
        column = column if as_written else self.cells.text(name)  # which saves a slow pass
        try:
            codes, found = pd.factorize(column)
        except TypeError:  # a frame's cells may be lists
            codes, found = pd.factorize(column.astype(str))
        if (empty := found.isin(NO_LABEL if as_written else [""])).any():
            codes = np.r_[np.where(empty, -1, np.cumsum(~empty) - 1), -1][codes]
        return codes.astype(np.int64, copy=False), found[~empty].tolist()

    def has_more_labels(self, name: Hashable, most: int) -> bool:
        """Whether a column has over `most` labels. It spares a measurement being made text."""
        try:
            return len(self.cells.frame[name].unique()) > most
        except TypeError:  # a frame's cells may be lists
            return len(self.codes(name)[1]) > most

    @remembered
    def key(self, *names: Hashable) -> Ints:
        """Number the combinations of these columns from 0, with -1 where a label is missing."""
        return combined(*(self.codes(name)[0] for name in names))

    @remembered
    def numbers(self, name: Hashable) -> Floats:
        """A column's numbers, with NaN for any other cell."""
        try:
            digits = self._digits(name)
            values = self.cells.loose_numbers(name) if digits is None else digits
        except TypeError:  # a frame's cells may be lists
            return np.full(len(self), np.nan)
        values = np.asarray(values, np.float64)
        return np.where(np.abs(values) < _OVERFLOWS, values, np.nan)

    @remembered
    def values(self, name: Hashable) -> Ints:
        """Number a column's values, so that "10" and "10.0" are one."""
        return np.asarray(pd.factorize(self.labels(name))[0], np.int64)

    def counts(self, name: Hashable) -> Ints:
        """A column that must hold counts."""
        digits = self._digits(name)
        return as_counts(self.cells.numbers(name)) if digits is None else digits.to_numpy()

    def labels(self, name: Hashable) -> pd.Series:
        """A column of numbers if all its cells are numbers, else of text."""
        digits = self._digits(name)
        return self.cells.labels(name) if digits is None else digits

    @remembered
    def _digits(self, name: Hashable) -> pd.Series | None:
        """A file's column if its cells hold only digits, which leave no doubt and are quick."""
        if self.cells.typed:
            return None
        codes, labels = self.codes(name)
        written = "".join(labels)
        plain = written.isascii() and written.isdecimal() and max(map(len, labels)) <= _EXACT_DIGITS
        if not plain or codes.min() < 0:
            return None
        return pd.Series(np.array(labels, np.int64)[codes], self.cells.frame.index, name=name)

    def blank(self, name: Hashable) -> Bools:
        """Where a column is empty, and not because it held a code for a missing value."""
        blank = self.cells.blank(name)
        return blank if self.written is self.cells else blank & self.written.blank(name)

    def change(self, what: Hashable, edit: Callable[[Table], Table], *, both: bool) -> None:
        """Edit the cells, or `both` them and `written`. `what` tells one edit from another."""
        if (key := (what, *self.names)) not in self.memory:
            cells, written = edit(self.cells), self.written
            if both:
                written = cells if written is self.cells else edit(written)
            self.memory[key] = cells, written, {}
        self.cells, self.written, self.memory = self.memory[key]

    def set_columns(self, what: Hashable, columns: Mapping[Any, pd.Series], *, both: bool) -> None:
        """Replace or add columns, leaving the user's own frame as it is."""

        def edit(cells: Table) -> Table:
            kept = cells.frame.drop(columns=list(columns), errors="ignore")
            new = [c.set_axis(kept.index).rename(name) for name, c in columns.items()]
            frame = pd.concat([kept, *new], axis=1)
            place = {name: j for j, name in enumerate(dict.fromkeys([*self.names, *columns]))}
            order = np.argsort([place[name] for name in frame.columns], kind="stable")
            return replace(cells, frame=frame.iloc[:, order])

        self.change(what, edit, both=both)

    def part(self, rows: Bools | Ints) -> "WorkingTable":
        """Some rows, with a record that goes on by itself."""
        part = copy.copy(self)
        what = (rows.dtype.kind, rows.tobytes())
        part.change(what, lambda cells: replace(cells, frame=cells.frame.iloc[rows]), both=True)
        part.origin = self.origin[rows]
        return part

    def only(self, names: Sequence[Hashable]) -> "WorkingTable":
        """Some columns, so that the work on one endpoint does not grow with their number."""
        part = self._cut(names, slice(None))
        part.origin, part.memory = np.arange(len(self)), self.memory
        return part

    def _cut(self, names: Sequence[Hashable], rows: Ints | slice) -> "WorkingTable":
        def cut(cells: Table) -> Table:
            return replace(cells, frame=cells.frame.take(places, axis=1).iloc[rows])

        places = list(map(self.names.index, names))
        part = copy.copy(self)
        part.cells, part.memory = cut(self.cells), {}
        part.written = part.cells if self.written is self.cells else cut(self.written)
        return part

    def sample(self) -> "WorkingTable":
        """Rows from all through the table."""
        step = len(self) // _SAMPLED_ROWS
        return self if step < 2 else self.part(np.arange(0, len(self), step))

    @remembered
    def examples(self, name: Hashable) -> "WorkingTable":
        """One row for each of a column's labels, in their order."""
        codes = self.codes(name)[0]
        return self._cut([name], np.flatnonzero((codes >= 0) & ~repeated(codes)))

    def leave_out(self, rows: Bools, reason: str) -> None:
        """Remove these rows, and note why."""
        if rows.any():
            index = self.cells.frame.index
            first = index[np.flatnonzero(rows)[:LISTED_ROWS]].tolist()
            unit = str(index.name) if index.name in ("line", "row") else "index"
            listed = tuple(row if isinstance(row, int) else label(row) for row in first)
            self.left_out += (LeftOut(reason, int(rows.sum()), unit, listed),)
            vars(self).update(vars(self.part(~rows)))

    def assume(self, sentence: str, *, doubtful: bool = False) -> None:
        """Note an assumption. A doubtful one is also a warning."""
        if sentence not in self.assumed:
            self.assumed += (sentence,)
            if doubtful:
                warn(sentence, DataWarning)


def combined(key: Ints, *columns: Ints) -> Ints:
    """Number the combinations of codes in order of appearance, with -1 where any is -1."""
    for codes in columns:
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
