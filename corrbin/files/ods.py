"""Read OpenDocument spreadsheets (.ods).

The standard library's XML parser reads them. The libraries for this format report neither hidden
rows nor percentages, and write out repeated cells before a limit can be checked.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO, TYPE_CHECKING

from corrbin import limits
from corrbin.exceptions import DataError
from corrbin.files import workbook
from corrbin.files.cell_text import FAILED, UNSAVED
from corrbin.files.request import Request
from corrbin.files.source import Content
from corrbin.files.values import Table

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MANIFEST = "META-INF/manifest.xml"
_DURATION = re.compile(
    r"-?P(?:(?P<days>\d+)D)?T?(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>[\d.]+)S)?"
)


def recognises(content: Content) -> bool:
    """Whether the file is a zip archive with an OpenDocument's content."""
    if not content.head.startswith(workbook.ZIP_MAGIC):
        return False
    with workbook.explaining_damage(".xlsx or .ods"), _archive(content) as archive:
        return "content.xml" in archive.namelist()


def read(content: Content, request: Request) -> Table:
    """The table on the chosen sheet."""
    with workbook.explaining_damage(".ods"), _archive(content) as archive:
        workbook.check_archive(archive)
        if _MANIFEST in archive.namelist() and b"encryption-data" in archive.read(_MANIFEST):
            raise DataError("the workbook has a password: save it without one")
        with archive.open("content.xml") as source:
            sheets = _read_sheets(source)
    return workbook.read_sheet(sheets, request)


def _archive(content: Content) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(content.whole()))


class _OdsSheet(workbook.Sheet):
    """A sheet whose repeated rows and cells are kept as the file has them: once, with a count."""

    def __init__(self, name: str, *, hidden: bool) -> None:
        super().__init__(name, hidden=hidden)
        self._runs: list[tuple[range, bool, list[tuple[range, str]]]] = []
        self._next = 1

    def add(self, row: "Element") -> None:
        """Take in the next row."""
        numbers = _span(self._next, row, "number-rows-repeated")
        self._next, columns, cells = numbers.stop, range(0), []
        for cell in row:
            columns = _span(columns.stop, cell, "number-columns-repeated")
            if cell.tag == f"{_TABLE}table-cell" and (text := _cell_text(cell)):
                cells.append((columns, text))
                if len(merged := _span(numbers.start, cell, "number-rows-spanned")) > 1:
                    self.merged.append((merged.start, merged[-1], columns.start))
        if cells:
            hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
            self._runs.append((numbers, hidden, cells))

    def least_cells(self) -> int:
        widest = max((cells[-1][0].stop for _, _, cells in self._runs), default=0)
        return widest * sum(len(numbers) for numbers, _, _ in self._runs)

    def rows(self) -> Iterator[tuple[int, workbook.SparseRow]]:
        if self._runs:
            limits.ROWS.check(self._runs[-1][0][-1], f"see the sheet {self.name!r}")
        for numbers, hidden, cells in self._runs:
            # Past the limit on columns, the last cell of a run is enough to have the row refused.
            most = limits.COLUMNS.most
            row = {j: text for run, text in cells for j in (run if run.stop <= most else run[-1:])}
            if hidden:
                self.hidden_rows.update(numbers)
            yield from ((number, row) for number in numbers)


def _read_sheets(source: IO[bytes]) -> list[_OdsSheet]:
    from xml.etree.ElementTree import iterparse

    sheets, hiding = list[_OdsSheet](), set()
    for event, element in iterparse(source, ("start", "end")):
        if event == "start":
            if element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", str(len(sheets) + 1))
                sheets.append(_OdsSheet(name, hidden=element.get(f"{_TABLE}style-name") in hiding))
        elif element.tag == f"{_TABLE}table-row":
            sheets[-1].add(element)
            element.clear()
        elif element.tag == f"{_STYLE}style" and any(
            part.get(f"{_TABLE}display") == "false" for part in element
        ):
            hiding.add(element.get(f"{_STYLE}name", ""))
    return sheets


def _span(start: int, element: "Element", attribute: str) -> range:
    return range(start, start + max(1, int(element.get(_TABLE + attribute, "1"))))


def _cell_text(cell: "Element") -> str:
    kind = cell.get(f"{_CALC}value-type") or cell.get(f"{_OFFICE}value-type")
    stored = cell.get(f"{_OFFICE}value")
    if kind in ("float", "percentage", "currency") and stored:
        return workbook.cell_text(float(stored), percentage=kind == "percentage")
    if kind == "boolean":
        return workbook.cell_text(cell.get(f"{_OFFICE}boolean-value", "").lower() == "true")
    if kind in ("date", "time"):
        return workbook.cell_text(_date(cell.get(f"{_OFFICE}{kind}-value", "")))
    if kind == "error":
        return FAILED
    lines = [_written(line) for line in cell.findall(f"{_TEXT}p")]  # comments lie deeper
    if not lines and kind != "string" and cell.get(f"{_TABLE}formula"):
        return UNSAVED
    return workbook.cell_text("\n".join(lines) or cell.get(f"{_OFFICE}string-value"))


def _date(text: str) -> datetime | timedelta | str:
    """A date or a duration, which the file writes as ISO 8601 does: 2024-03-01, or PT48H00M00S."""
    try:
        if (match := _DURATION.fullmatch(text)) is None:
            return datetime.fromisoformat(text).replace(tzinfo=None)
        parts = {unit: float(count) for unit, count in match.groupdict("0").items()}
        return timedelta(**parts) * (-1 if text.startswith("-") else 1)
    except (ValueError, OverflowError):
        return FAILED


def _written(element: "Element") -> str:
    """A paragraph's text. A run of spaces is stored as an element, and is read as one space."""
    if element.tag == f"{_TEXT}line-break":
        return "\n"
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab"):
        return " "
    return (element.text or "") + "".join(_written(part) + (part.tail or "") for part in element)
