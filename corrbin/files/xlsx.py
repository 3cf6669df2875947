"""Read Excel's .xlsx workbooks, through openpyxl."""

import functools
import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from corrbin._checks import require
from corrbin.exceptions import DataError
from corrbin.files import workbook
from corrbin.files.cell_text import FAILED, UNSAVED
from corrbin.files.request import Request
from corrbin.files.source import PIECE, Content
from corrbin.files.values import Table

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_FORMULA, _VALUE, _CELL, _STRING = (_MAIN + tag for tag in ("f", "v", "c", "si"))
_STRICT, _USUAL = b"http://purl.oclc.org/ooxml/", b"http://schemas.openxmlformats.org/"
_NAMESPACES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
    b"drawingml/": b"drawingml/2006/",
}
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


def recognises(content: Content) -> bool:
    """Whether the file is a zip archive."""
    return content.head.startswith(workbook.ZIP_MAGIC)


def read(content: Content, request: Request) -> Table:
    """The table on the chosen sheet."""
    require("openpyxl", "files", "reading a workbook")
    whole = content.whole()
    with workbook.explaining_damage(".xlsx"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with zipfile.ZipFile(io.BytesIO(whole)) as archive:
            workbook.check_archive(archive)
            if "xl/workbook.bin" in archive.namelist():
                raise DataError("an .xlsb workbook cannot be read: save it as .xlsx or CSV")
            settings = [archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")]
            if any(_STRICT + b"spreadsheetml/main" in part for part in settings):
                whole = _transitional(archive)
        stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in settings)
        sheets = [_XlsxSheet(page, stale) for page in _open(whole).worksheets]
        return workbook.read_sheet(sheets, request)


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A workbook in Strict Open XML with the usual names for its parts, which openpyxl needs."""
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as source, copy.open(name, "w") as target:
                start = source.read(PIECE)  # namespaces are declared at a part's start
                for strict, usual in _NAMESPACES.items():
                    start = start.replace(_STRICT + strict, _USUAL + usual)
                target.write(start)
                shutil.copyfileobj(source, target)
    return saved.getvalue()


def _open(whole: bytes) -> Any:
    """The workbook, with its shared text as it is stored. openpyxl would undo only some escapes."""
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS
    from openpyxl.xml.functions import iterparse

    reader = ExcelReader(io.BytesIO(whole), read_only=True, keep_links=False)

    def read_strings() -> None:
        if (part := reader.package.find(SHARED_STRINGS)) is not None:
            with reader.archive.open(part.PartName[1:]) as source:
                for _, element in iterparse(source):
                    if element.tag == _STRING:
                        reader.shared_strings.append(Text.from_tree(element).content)
                        element.clear()

    reader.read_strings = read_strings
    reader.read()
    return reader.wb


def _unescaped(text: str) -> str:
    """Text with the characters that XML cannot hold, which Excel writes as _x000D_ and the like."""
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins pairs
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")


class _XlsxSheet(workbook.Sheet):
    """A sheet, read with the parser behind openpyxl's read-only mode.

    That mode itself drops hidden rows' marks, merged ranges, and either formulas or their values.
    `stale` says that the workbook asks to be recalculated when it is opened.
    """

    def __init__(self, page: Any, stale: bool) -> None:
        super().__init__(page.title, hidden=page.sheet_state != "visible")
        self._page, self._stale = page, stale
        self._is_percentage = functools.cache(self._style_is_percentage)

    def least_cells(self) -> int:
        with self._page._get_source() as source:
            pieces = iter(functools.partial(source.read, PIECE), b"")
            return sum(piece.count(b"</v>") + piece.count(b"</is>") for piece in pieces)

    def rows(self) -> Iterator[tuple[int, workbook.SparseRow]]:
        from openpyxl.worksheet._reader import WorkSheetParser

        book = self._page.parent
        with self._page._get_source() as source:
            parser = WorkSheetParser(
                source,
                self._page._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            parser.parse_cell = functools.partial(self._cell, parser.parse_cell)
            for number, cells in parser.parse():
                if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
                    self.hidden_rows.add(number)
                if row := {column: text for column, text in cells if text}:
                    yield number, row
        if parser.merged_cells is not None:
            spans = parser.merged_cells.mergeCell
            self.merged = [(span.min_row, span.max_row, span.min_col - 1) for span in spans]

    def _cell(self, parse: Any, element: Any) -> tuple[int, str]:
        cell = parse(element)
        value, column = cell["value"], cell["column"] - 1
        doubtful = not value and cell["data_type"] == "n" and element.find(_FORMULA) is not None
        if doubtful and (value is None or self._has_placeholders):
            return column, UNSAVED
        if cell["data_type"] == "e" and value != "#N/A":
            return column, FAILED
        if isinstance(value, str) and "_x" in value:
            value = _unescaped(value)
        return column, workbook.cell_text(value, percentage=self._is_percentage(cell["style_id"]))

    def _style_is_percentage(self, style: int) -> bool:
        from openpyxl.cell.read_only import ReadOnlyCell

        try:
            shown = ReadOnlyCell(self._page, 1, 1, None, style_id=style or 0).number_format
        except IndexError:  # some programs write no styles
            return False
        return workbook.shows_percentage(shown)

    @functools.cached_property
    def _has_placeholders(self) -> bool:
        """Whether every formula's value is 0, as programs that cannot calculate write them."""
        from openpyxl.xml.functions import iterparse

        if not self._stale:
            return False
        with self._page._get_source() as source:
            for _, element in iterparse(source):
                if element.tag == _CELL:
                    if element.find(_FORMULA) is not None and element.findtext(_VALUE, "0") != "0":
                        return False
                    element.clear()
        return True
