"""What workbooks of every format share: the choice of a sheet, and cells read as they are shown."""

import bisect
import functools
import math
import re
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice

from corrbin import limits
from corrbin._checks import listing
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files.cell_text import (
    FAILED,
    FORMULA_ERRORS,
    UNSAVED,
    UNSAVED_REMEDY,
    Duration,
    Failure,
    Moment,
    Number,
    Percentage,
    clean,
    numeral,
    to_number,
)
from corrbin.files.grid import SAMPLE_ROWS, Grid, name_rows
from corrbin.files.request import Request, choose_part
from corrbin.files.values import Table

ZIP_MAGIC = b"PK\x03\x04"
# A cell takes up to 40 bytes while it is read, and a few bytes of .ods can repeat it without end.
WORKBOOK_CELLS = limits.Limit(20_000_000, "cells in a workbook's sheet")
SparseRow = dict[int, str]  # the cells that hold something, by their column counted from 0


class Sheet(ABC):
    """One sheet of a workbook. Its hidden rows and merged cells are known once its rows are read.

    `merged` holds the first row, the last row and the first column of each merged range.
    """

    def __init__(self, name: str, *, hidden: bool) -> None:
        self.name, self.hidden = name, hidden
        self.hidden_rows: set[int] = set()
        self.merged: list[tuple[int, int, int]] = []

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, SparseRow]]:
        """The rows that hold something, in order, each with its number counted from 1."""

    def least_cells(self) -> int:
        """How many cells the sheet is known to have, without reading them."""
        return 0


def cell_text(value: object, *, percentage: bool = False) -> str:
    """A cell's value as a grid holds it. Numbers keep the 15 digits that spreadsheets show."""
    if isinstance(value, str):
        return FAILED if (text := clean(value)) in FORMULA_ERRORS else text
    if isinstance(value, date):
        return Moment(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, time):
        value = datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    if isinstance(value, timedelta):
        hours, rest = divmod(abs(value), timedelta(hours=1))
        return Duration(f"{'-' * (value.days < 0)}{hours:02}{str(rest)[1:]}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # an identifier, which keeps every digit
        return str(value)
    return _number(value, percentage)


@functools.lru_cache(4096)  # most cells repeat, and can share one object
def _number(value: float, percentage: bool) -> str:
    if not math.isfinite(value):
        return FAILED
    return Percentage(f"{100 * value:.15g}") if percentage else Number(f"{value:.15g}")


@functools.lru_cache(256)
def shows_percentage(number_format: str) -> bool:
    """Whether an Excel number format multiplies by 100, as a quoted or escaped % does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format).partition(";")[0]


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse a zipped workbook that unpacks past the limit."""
    size = sum(entry.file_size for entry in archive.infolist())
    limits.FILE_BYTES.check(size, "the workbook unpacks to that many")


@contextmanager
def explaining_damage(kind: str) -> Iterator[None]:
    """Report any failure as a damaged workbook, for which the libraries have no error class."""
    try:
        yield
    except (CorrbinError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"the file is not a readable {kind} workbook: {error!r}") from error


def read_sheet(sheets: Sequence[Sheet], request: Request) -> Table:
    """The table on the chosen sheet; by default, the only visible one with the wanted columns."""
    by_name = {sheet.name: sheet for sheet in sheets}
    if request.sheet is None:
        sheet, concealed = _choose(sheets, request)
    else:
        sheet, concealed = by_name[choose_part(list(by_name), request.sheet, "sheet")], []
    grid = Grid.collect(_dense(sheet, request.skip), "row")
    filled = _fill_merged(grid, sheet.merged)
    table = _with_one_scale(grid.to_table(request), grid)
    if len(sheets) > 1:
        table = table.noting(f"read the sheet {sheet.name!r}, of {listing(list(by_name))}")
    if concealed:
        table = table.warning(
            f"read the sheet {sheet.name!r} and not the hidden {listing(concealed)}, which sheet= "
            "(--sheet) can choose"
        )
    return _with_remarks(table, grid, sheet.hidden_rows, filled)


def _rows(sheet: Sheet, skip: int) -> Iterator[tuple[int, SparseRow]]:
    return ((number, cells) for number, cells in sheet.rows() if number > skip)


def _dense(sheet: Sheet, skip: int) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The rows with their empty cells, within the limits. Repeated rows share one object."""
    where = f"see the sheet {sheet.name!r}; a larger table can be read from a CSV file"
    widest, previous, row = 0, None, tuple[str, ...]()
    for count, (number, cells) in enumerate(_rows(sheet, skip), 1):
        if cells is not previous:
            if (width := max(cells) + 1) > limits.COLUMNS.most:
                limits.COLUMNS.check(width, f"see row {number}")
            widest, previous = max(widest, width), cells
            row = tuple([cells.get(j, "") for j in range(width)])
        WORKBOOK_CELLS.check(sheet.least_cells() if count == 1 else count * widest, where)
        yield number, row


def _choose(sheets: Sequence[Sheet], request: Request) -> tuple[Sheet, list[str]]:
    """The most promising visible sheet, and the hidden ones that seem to hold the table too."""
    if len(sheets) == 1 and not sheets[0].hidden:
        return sheets[0], []
    merits = {sheet: _merit(sheet, request) for sheet in sheets}
    visible = [sheet for sheet in sheets if not sheet.hidden]
    best = max((merits[sheet] for sheet in visible), default=0)
    concealed = [s.name for s in sheets if s.hidden and merits[s] >= max(best, 2)]
    if concealed and best < 2:
        raise DataError(
            f"only a hidden sheet holds a table: choose from {listing(concealed)} with sheet= "
            "(--sheet)"
        )
    if not best:
        raise DataError("the file holds no table")
    fitting = {sheet.name: sheet for sheet in visible if merits[sheet] == best}
    return fitting[choose_part(list(fitting), None, "sheet")], concealed


def _merit(sheet: Sheet, request: Request) -> int:
    """3 for a sheet with the wanted headers, 2 for any table, 1 for some text, and 0 if empty."""
    sample = [cells for _, cells in islice(_rows(sheet, request.skip), SAMPLE_ROWS)]
    if any(sum(map(request.known, cells.values())) >= 2 for cells in sample):
        return 3
    return 2 if sum(len(cells) > 1 for cells in sample) > 1 else int(bool(sample))


def _fill_merged(grid: Grid, merged: Sequence[tuple[int, int, int]]) -> set[int]:
    """Give a merged cell's value to each row that it spans, and return those rows' numbers."""
    filled, reached = set(), dict[int, int]()
    for top, bottom, j in sorted(merged):
        first, end = bisect.bisect_left(grid.numbers, top), bisect.bisect(grid.numbers, bottom)
        if first == end or grid.numbers[first] != top or top <= reached.get(j, 0):
            continue
        reached[j] = bottom  # ranges overlap only in a damaged file
        if j < len(grid.rows[first]) and (value := grid.rows[first][j]):
            for i in range(first + 1, end):
                row = grid.rows[i] + ("",) * (j - len(grid.rows[i]))
                grid.rows[i] = (*row[:j], value, *row[j + 1 :])
                filled.add(grid.numbers[i])
    return filled


def _with_one_scale(table: Table, grid: Grid) -> Table:
    """The table, in which a column's percentages are as shown only if no other number is beside.

    Otherwise 0.001 shown as 0.1% would come out larger than a plain 0.003. Zero fits either scale.
    """
    kept = set(table.frame.index.tolist())
    marked = {
        (number, j)
        for number, row in zip(grid.numbers, grid.rows, strict=True)
        if Percentage in map(type, row) and number in kept
        for j, cell in enumerate(row)
        if type(cell) is Percentage
    }
    shown = set()
    for j in sorted({j for _, j in marked}.intersection(grid.columns)):
        position = grid.columns.index(j)
        column = table.frame.iloc[:, position]
        shares = [(number, j) in marked for number in column.index.tolist()]
        rows = column.index[shares].tolist()
        plain = column.drop(rows)
        others = [n for n, cell in plain.items() if numeral(cell) and to_number(cell, ".") != 0]
        if not others or not any(column[shares]):
            shown.update(rows)
            continue
        frame = table.frame.copy(deep=False)
        stored = column[shares].map(lambda share: float(Decimal(repr(share)).scaleb(-2)))
        frame.isetitem(position, column.mask(shares, stored))
        table = replace(table, frame=frame).warning(
            f"{column.name} mixes formats: it has a percentage in {name_rows('row', rows)} and a "
            f"plain number in {name_rows('row', others)}. All are read as stored, so that 5% is "
            "0.05; if that is wrong, give the whole column one format"
        )
    if not shown:
        return table
    return table.noting(
        f"percentages are read as shown, so that 5% is 5, in {name_rows('row', sorted(shown))}"
    )


def _with_remarks(table: Table, grid: Grid, hidden: set[int], filled: set[int]) -> Table:
    """The table, with a note on each way in which its rows are not what they seem."""
    kept = set(table.frame.index.tolist())
    rows = [(n, row) for n, row in zip(grid.numbers, grid.rows, strict=True) if n in kept]
    if found := sorted(filled & kept):
        table = table.noting(f"merged cells give their value to {name_rows('row', found)}")
    if found := [n for n, row in rows if FAILED in row and Failure in map(type, row)]:
        table = table.noting(f"errors such as #DIV/0! are missing, in {name_rows('row', found)}")
    if found := sorted(hidden & kept):
        table = table.warning(
            f"the data include {name_rows('row', found)}, hidden or filtered out in the sheet"
        )
    if found := [n for n, row in rows if UNSAVED in row]:
        table = table.warning(
            f"formulas in {name_rows('row', found)} have no saved value; to use them, "
            f"{UNSAVED_REMEDY}"
        )
    return table
