"""Find the table in rows of text: its titles, header, row names and notes."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import warn
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cells import NO_NUMBER, clean, numeral

Row = tuple[str, ...]
Known = Callable[[str], bool]
SAMPLE_ROWS = 200


class _Cleaned(dict[str, str]):
    """Cleans each distinct cell once, and shares the result between rows."""

    def __missing__(self, cell: str) -> str:
        self[cell] = result = clean(cell)
        return result


@dataclass
class Grid:
    """A file's non-empty rows and their numbers. `unit` is "line" or "row"."""

    rows: list[Row]
    numbers: list[int]
    unit: str

    @classmethod
    def collect(cls, numbered: Iterable[tuple[int, Sequence[str]]], unit: str) -> "Grid":
        """Keep the rows that hold something."""
        grid, cleaned = cls([], [], unit), _Cleaned().__getitem__
        for number, cells in numbered:
            if len(cells) > limits.COLUMNS.most or number > limits.ROWS.most:
                limits.COLUMNS.check(len(cells), f"see {unit} {number}")
                limits.ROWS.check(number)
            if any(row := tuple(map(cleaned, cells))):
                grid.rows.append(row)
                grid.numbers.append(number)
        return grid

    def known_names(self, known: Known) -> int:
        """The most recognised column names in one of the first rows."""
        return max((sum(map(known, row)) for row in self.rows[:SAMPLE_ROWS]), default=0)

    def to_frame(self, header: bool | None, known: Known, *, aligned: bool) -> pd.DataFrame:
        """The table, as text. Without a header, the columns are numbered from 1.

        `aligned` says that an empty cell keeps its place, as it does not between spaces.
        """
        if not self.rows:
            raise DataError("the file holds no table")
        start, has_header = _find_start(self.rows[:SAMPLE_ROWS], header, known)
        names = _trimmed(self.rows[start]) if has_header else ()
        kept = [
            i for i in range(start + has_header, len(self.rows)) if not _is_comment(self.rows[i])
        ]
        while (
            kept and _is_note(self.rows[kept[-1]]) and _filled(self.rows[kept[len(kept) // 3]]) > 1
        ):
            warn(
                f"{self.unit} {self.numbers[kept.pop()]} is taken as a note, not data", DataWarning
            )
        if has_header:  # files that were joined repeat it
            kept = [i for i in kept if self.rows[i] != self.rows[start]]
        if not kept:
            raise DataError("the table has a header but no rows")
        rows = [self.rows[i] for i in kept]
        index = pd.Index(np.array(self.numbers)[kept], name=self.unit)
        lengths = np.fromiter(map(len, rows), int, len(rows))
        used = np.array([len(row) if row[-1] else len(_trimmed(row)) for row in rows])
        width = len(self.rows[start]) if has_header else int(np.bincount(lengths).argmax())
        if self.unit == "row":  # a sheet's cells cannot slip, whatever its rows' lengths
            width = max(len(names), int(used.max()))
        elif has_header and _has_row_names(rows, lengths, used, width):
            names, width = ("", *names), width + 1
        else:
            _check_lengths(index, lengths, used, width, aligned)
        columns = {}
        for j in range(width):
            cells = [row[j] if j < len(row) else "" for row in rows]
            name = names[j] if j < len(names) else ""
            if name or (any(cells) and not (has_header and j == 0)):
                columns[j] = (name, pd.Series(cells, index, object))
        if not columns:
            raise DataError("the file holds no table")
        frame = pd.concat([cells for _, cells in columns.values()], axis=1)
        labels = [name or f"column {j + 1}" for j, (name, _) in columns.items()]
        return frame.set_axis(labels if has_header else range(1, len(labels) + 1), axis=1)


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
    return _filled(row) == 1 and not _numerals(row)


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
