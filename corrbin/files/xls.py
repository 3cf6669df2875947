"""Read Excel's older .xls workbooks, through xlrd."""

import io
from collections.abc import Iterator
from typing import Any

from corrbin._checks import require
from corrbin.exceptions import DataError
from corrbin.files import workbook
from corrbin.files.isolation import isolated
from corrbin.files.request import Request
from corrbin.files.source import Content
from corrbin.files.values import Table


def recognises(content: Content) -> bool:
    """Whether the file is a Microsoft compound document."""
    return content.head.startswith(b"\xd0\xcf\x11\xe0")


def read(content: Content, request: Request) -> Table:
    """The table on the chosen sheet."""
    sheets = isolated(_read_sheets, content.whole(), request.encoding)
    return workbook.read_sheet(sheets, request)


class _Sheet(workbook.Sheet):
    def __init__(self, page: Any) -> None:
        super().__init__(page.name, hidden=bool(page.visibility))
        self.hidden_rows = {i + 1 for i, row in page.rowinfo_map.items() if row.hidden}
        self.merged = [(top + 1, end, left) for top, end, left, _ in page.merged_cells]
        book = page.book
        formats = {key: each.format_str or "" for key, each in book.format_map.items()}
        shares = [workbook.shows_percentage(formats.get(xf.format_key, "")) for xf in book.xf_list]
        self._rows = []
        for i in range(page.nrows):
            texts = (
                workbook.cell_text(_value(cell, book.datemode), percentage=shares[cell.xf_index])
                for cell in page.row(i)
            )
            if row := {j: text for j, text in enumerate(texts) if text}:
                self._rows.append((i + 1, row))

    def rows(self) -> Iterator[tuple[int, workbook.SparseRow]]:
        return iter(self._rows)


def _read_sheets(content: bytes, encoding: str | None) -> list[_Sheet]:
    xlrd = require("xlrd", "files", "reading an .xls workbook")
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            ragged_rows=True,
        )
        return [_Sheet(page) for page in book.sheets()]
    except Exception as error:  # xlrd has no one error class for a damaged file
        raise DataError(
            f"the workbook is damaged or has a password ({error!r}): if a spreadsheet program "
            "opens it, save it as .xlsx or CSV, without a password"
        ) from error


def _value(cell: Any, datemode: int) -> object:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
