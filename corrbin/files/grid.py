"""Find the table in rows of text: its titles, header, row names and notes."""

import functools
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin.exceptions import DataError, DataWarning
from corrbin.files import proast
from corrbin.files.cell_text import NO_NUMBER, UNSAVED, Number, clean, numeral
from corrbin.files.request import Known, Request
from corrbin.files.values import Table

Row = tuple[str, ...]
SAMPLE_ROWS = 200
_UNIT = re.compile(r"\(\D+\)|\[\D+]|[mµμunk]?[gl](?:/\D+)?|pp[mb]|%|n|no\.|counts?", re.I)


class _Cleaned(dict[str, str]):
    """Cleans each distinct cell once, and shares the result between rows."""

    def __missing__(self, cell: str) -> str:
        self[cell] = result = clean(cell)
        return result


@dataclass
class Grid:
    """A file's non-empty rows and their numbers. `unit` is "line" or "row".

    Once the table is made, `columns` has the place in the rows of each of its columns.
    """

    rows: list[Row]
    numbers: list[int]
    unit: str
    columns: list[int] = field(default_factory=list)

    @classmethod
    def collect(cls, numbered: Iterable[tuple[int, Sequence[str]]], unit: str) -> "Grid":
        """Keep the rows that hold something. A sheet's cells come clean, and keep their types."""
        grid, cleaned = cls([], [], unit), _Cleaned().__getitem__
        for number, cells in numbered:
            if len(cells) > limits.COLUMNS.most or number > limits.ROWS.most:
                limits.COLUMNS.check(len(cells), f"see {unit} {number}")
                limits.ROWS.check(number)
            if any(row := tuple(cells if unit == "row" else map(cleaned, cells))):
                grid.rows.append(row)
                grid.numbers.append(number)
        return grid

    def to_table(self, request: Request, *, aligned: bool = True) -> Table:
        """The table among the rows. Without a header, the columns are numbered from 1.

        `aligned` says that an empty cell keeps its place, as it does not between spaces.
        """
        if not self.rows:
            raise DataError("the file holds no table")
        preamble = None if request.header is False else proast.find_header(self.rows)
        if preamble is None:
            start, has_header = _find_start(self.rows[:SAMPLE_ROWS], request.header, request.known)
        else:
            start, has_header = preamble, True
        kept, notes = self._data_rows(start, has_header)
        if not kept:
            raise DataError("the table has a header but no rows")
        frame = self._frame(kept, self.rows[start] if has_header else None, aligned)
        table = Table(frame, notes=tuple(notes))
        if preamble is None:
            return table
        return proast.with_types(
            table, self.rows[start], list(map(int, _trimmed(self.rows[start - 1])))
        )

    def _data_rows(self, start: int, has_header: bool) -> tuple[list[int], list[str]]:
        """The positions of the rows of data, and a note on each kind of row that is not."""
        rows, below = self.rows, range(start + has_header, len(self.rows))
        comments = [i for i in below if rows[i][0][:1] == "#" and _is_comment(rows[i])]
        repeats = [i for i in below if rows[i] == rows[start]] if has_header else []
        units = [i for i in below[:1] if has_header and _holds_units(rows[i : i + 2])]
        passed = {*comments, *repeats, *units}
        kept = [i for i in below if i not in passed] if passed else list(below)
        notes = [
            f"passed over {name_rows(self.unit, [self.numbers[i] for i in found])}, {why}"
            for found, why in (
                (range(start), "above the table"),
                (units, "which gives the units"),
                (comments, "marked as a comment by #"),
                (repeats, "where the header is repeated"),
            )
            if found
        ]
        while kept and _is_note(rows[kept[-1]]):
            typical = rows[kept[len(kept) // 3]]
            if _filled(typical) <= 1 or _is_note(typical):
                break
            notes.append(f"{self.unit} {self.numbers[kept.pop()]} is taken as a note, not data")
            warn(notes[-1], DataWarning)
        return kept, notes

    def _frame(self, kept: list[int], header: Row | None, aligned: bool) -> pd.DataFrame:
        names = _trimmed(header) if header else ()
        rows = [self.rows[i] for i in kept]
        index = pd.Index(np.array(self.numbers)[kept], name=self.unit)
        lengths = np.fromiter(map(len, rows), int, len(rows))
        used = np.array([len(row) if row[-1] else len(_trimmed(row)) for row in rows])
        width = len(header) if header else int(np.bincount(lengths).argmax())
        if self.unit == "row":  # a sheet's cells cannot slip, whatever its rows' lengths
            width = max(len(names), int(used.max()))
        elif header and _has_row_names(rows, lengths, used, width):
            names, width = ("", *names), width + 1
        else:
            _check_lengths(index, lengths, used, width, aligned)
        limits.TABLE_CELLS.check(len(rows) * width)
        columns, labels, self.columns = [], [], []
        stored = functools.lru_cache(4096)(float)  # most numbers repeat, and can share one object
        for j in range(width):
            cells: list[Any] = [row[j] if j < len(row) else "" for row in rows]
            name = names[j] if j < len(names) else ""
            if name or (any(cells) and not (header and j == 0)):
                if self.unit == "row":
                    cells = [stored(cell) if isinstance(cell, Number) else cell for cell in cells]
                columns.append(pd.Series(cells, index, object))
                labels.append(str(name) or f"column {j + 1}")
                self.columns.append(j)
        if not columns:
            raise DataError("the file holds no table")
        frame = pd.concat(columns, axis=1)
        return frame.set_axis(labels if header else range(1, len(labels) + 1), axis=1)


def name_rows(unit: str, numbers: Sequence[int]) -> str:
    """Some rows as a note names them: "line 3", "lines 1 to 4" or "rows 2, 5"."""
    if len(numbers) == 1:
        return f"{unit} {numbers[0]}"
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{unit}s {numbers[0]} to {numbers[-1]}"
    return f"{unit}s {listing(numbers)}"


def _trimmed(row: Row) -> Row:
    end = len(row)
    while not row[end - 1]:
        end -= 1
    return row[:end]


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _numerals(row: Row) -> int:
    return sum(numeral(cell) is not None for cell in row)


def _is_note(row: Row) -> bool:
    return _filled(row) - row.count(UNSAVED) <= 1 and not _numerals(row)


def _holds_units(rows: list[Row]) -> bool:
    """Whether the first of two rows holds only dashes, and units that stand above numbers."""
    if len(rows) < 2 or not _numerals(rows[1]):
        return False
    return all(
        not unit.strip("-–") or (_UNIT.fullmatch(unit) and (len(unit) > 2 or numeral(below)))
        for unit, below in zip_longest(*rows, fillvalue="")
    )


def _is_comment(row: Row) -> bool:
    """ "#12" may be a litter's name, but not "# 12", nor "#12" alone on its line."""
    return row[0][:1] == "#" and (row[0][1:2].isspace() or _filled(row) == 1)


def _find_start(rows: list[Row], header: bool | None, known: Known) -> tuple[int, bool]:
    """Where the table starts below its titles, and whether it starts with a header."""
    if header is False:
        return 0, False
    filled = statistics.median_low(map(_filled, rows[len(rows) // 2 :]))
    numeric = max(1, statistics.median_low(map(_numerals, rows[len(rows) // 2 :])))
    scores = [sum(map(known, row)) for row in rows]
    first_data = next(
        (i for i, row in enumerate(rows) if _numerals(row) >= numeric and scores[i] < 2), len(rows)
    )
    candidates = [
        i
        for i, row in enumerate(rows[:first_data])
        if scores[i] >= 2
        or (
            _filled(row) >= max(2, filled - 1)
            and not _numerals(row)
            and not NO_NUMBER & {*row} - {""}
        )
    ]
    if candidates:
        width = statistics.median_low(map(len, rows[len(rows) // 2 :]))

        def merit(i: int) -> tuple[bool, bool, int, int]:
            """A title split at its spaces may hold known words, but seldom has the data's width."""
            fits = width - 1 <= len(rows[i]) and _filled(rows[i]) <= width
            return scores[i] >= 2, fits, scores[i] * (scores[i] >= 2), _filled(rows[i])

        return max(candidates, key=merit), True
    start = next((i for i, row in enumerate(rows) if _numerals(row) and not _is_comment(row)), 0)
    return start, bool(header)


def _has_row_names(rows: list[Row], lengths: np.ndarray, used: np.ndarray, width: int) -> bool:
    """R's write.table gives the column of row names no header."""
    longer = (lengths == width + 1).all() and used.max() == width + 1
    return bool(longer) and len({row[0] for row in rows}) == len(rows)


def _check_lengths(
    index: pd.Index, lengths: np.ndarray, used: np.ndarray, width: int, aligned: bool
) -> None:
    """Refuse a row whose cells may have slipped. An often blank last column may be left off."""
    often_blank = aligned and (used < width).sum() > max(1, len(used) / 10)
    faulty = (used > width) | ((lengths < width) & (not often_blank))
    if faulty.any():
        at = int(faulty.argmax())
        raise DataError(
            f"line {index[at]} has {lengths[at]} fields, but the table has {width} columns; "
            "if the line is right, give sep= or skip= (--sep, --skip)"
        )
