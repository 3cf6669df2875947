"""Read a sheet of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from corrbin import limits
from corrbin._checks import listing, require
from corrbin._display import label
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files.grid import Grid, Known


def read_sheet(content: bytes, sheet: str | int | None, skip: int, known: Known) -> Grid:
    """The chosen sheet; by default the only one with data, or with the wanted columns."""
    openpyxl = require("openpyxl", "files", "reading a workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.FILE_BYTES.check(sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            names = list(sheets) if sheet is None else [choose_part(list(sheets), sheet, "sheet")]
            grids = {name: Grid.collect(_rows(sheets[name], skip), "row") for name in names}
    except CorrbinError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise DataError(f"the file is not a readable .xlsx workbook: {error!r}") from error
    filled = [name for name in names if grids[name].rows] or names[:1]
    fitting = [name for name in filled if grids[name].known_names(known) >= 2] or filled
    return grids[choose_part(fitting, None, "sheet")]


def choose_part(names: list[str], wanted: str | int | None, kind: str) -> str:
    """The sheet or R object with this name, or this number counted from 1, or the only one."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted in names:
        return str(wanted)
    numbered = {str(i + 1): name for i, name in enumerate(names)}
    if str(wanted) in numbered:
        return numbered[str(wanted)]
    if not names:
        raise DataError("the file holds no table")
    problem = (
        f"more than one {kind} holds a table"
        if wanted is None
        else f"there is no {kind} {wanted!r}"
    )
    raise DataError(f"{problem}: choose from {listing(names)} with sheet= (--sheet)")


def _rows(page: Any, skip: int) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs record them wrongly
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        cells = list(map(_text, row))
        while cells and not cells[-1]:
            cells.pop()
        if number > skip:
            yield number, cells


def _text(value: object) -> str:
    return "" if value is None else label(value)
