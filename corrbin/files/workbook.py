"""What workbooks of every format share: the choice of a sheet, and cells read as they are shown."""

import bisect
import functools
import math
import re
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from corrbin import limits
from corrbin._checks import listing
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files.cell_text import UNSAVED, UNSAVED_REMEDY, Number, Percentage, clean
from corrbin.files.grid import SAMPLE_ROWS, Grid, name_rows
from corrbin.files.request import Request, choose_part
from corrbin.files.values import Table

ZIP_MAGIC = b"PK\x03\x04"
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


def cell_text(value: object, *, percentage: bool = False) -> str:
    """A cell's value as a grid holds it. Numbers keep the 15 digits that spreadsheets show."""
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # an identifier, which keeps every digit
        return str(value)
    return _number(value, percentage)


@functools.lru_cache(4096)  # most cells repeat, and can share one object
def _number(value: float, percentage: bool) -> str:
    if not math.isfinite(value):
        return "#NUM!"
    return Percentage(f"{100 * value:.15g}") if percentage else Number(f"{value:.15g}")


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
    grid = Grid.collect(_dense(_rows(sheet, request.skip)), "row")
    filled = _fill_merged(grid, sheet.merged)
    table = grid.to_table(request)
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


def _dense(rows: Iterator[tuple[int, SparseRow]]) -> Iterator[tuple[int, list[str]]]:
    for number, cells in rows:
        if (width := max(cells) + 1) > limits.COLUMNS.most:
            limits.COLUMNS.check(width, f"see row {number}")
        yield number, [cells.get(j, "") for j in range(width)]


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


def _with_remarks(table: Table, grid: Grid, hidden: set[int], filled: set[int]) -> Table:
    """The table, with a note on each way in which its rows are not what they seem."""
    kept = set(table.frame.index.tolist())
    rows = [(n, row) for n, row in zip(grid.numbers, grid.rows, strict=True) if n in kept]
    if found := sorted(filled & kept):
        table = table.noting(f"merged cells give their value to {name_rows('row', found)}")
    if found := [n for n, row in rows if Percentage in map(type, row)]:
        table = table.noting(
            f"percentages are read as shown, so that 5% is 5, in {name_rows('row', found)}"
        )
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
