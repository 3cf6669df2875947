"""Read Excel's older .xls workbooks, through xlrd."""

from collections.abc import Iterator

from corrbin.files import native, workbook
from corrbin.files.encoding import check_encoding
from corrbin.files.isolation import isolated
from corrbin.files.request import Request
from corrbin.files.source import Content
from corrbin.files.values import Table


def recognises(content: Content) -> bool:
    """Whether the file is a Microsoft compound document."""
    return content.head.startswith(b"\xd0\xcf\x11\xe0")


def read(content: Content, request: Request) -> Table:
    """The table on the chosen sheet."""
    pages = isolated(native.read_xls, content.whole(), check_encoding(request.encoding))
    return workbook.read_sheet([_XlsSheet(page) for page in pages], request)


class _XlsSheet(workbook.Sheet):
    def __init__(self, page: native.XlsSheet) -> None:
        super().__init__(page.name, hidden=page.hidden)
        self.hidden_rows, self.merged, self._cells = page.hidden_rows, page.merged, page.cells

    def rows(self) -> Iterator[tuple[int, workbook.SparseRow]]:
        for number, cells in enumerate(self._cells, 1):
            texts = (
                workbook.cell_text(value, percentage=workbook.shows_percentage(shown))
                for value, shown in cells
            )
            if row := {j: text for j, text in enumerate(texts) if text}:
                yield number, row
