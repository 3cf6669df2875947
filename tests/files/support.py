"""Small workbooks in each format, written from one description."""

import datetime
import io
import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import openpyxl
import xlwt


class Percent(float):
    """A number that is shown as a percentage."""


@dataclass
class Page:
    """A sheet. Rows count from 1; `merged` has a first row, a last row and a column from 0."""

    name: str
    rows: list
    hidden: bool = False
    hidden_rows: list = field(default_factory=list)
    merged: list = field(default_factory=list)

    def cells(self):
        """Each cell's row, column and value, without those that a merged cell covers."""
        covered = {(i, j) for top, end, j in self.merged for i in range(top + 1, end + 1)}
        for i, row in enumerate(self.rows, 1):
            yield from ((i, j, v) for j, v in enumerate(row) if (i, j) not in covered)


def xlsx(pages):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for page in pages:
        sheet = book.create_sheet(page.name)
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        for i, j, value in page.cells():
            cell = sheet.cell(i, j + 1, value)
            if isinstance(value, Percent):
                cell.number_format = "0.000%"
        for i in page.hidden_rows:
            sheet.row_dimensions[i].hidden = True
        for top, end, j in page.merged:
            sheet.merge_cells(start_row=top, end_row=end, start_column=j + 1, end_column=j + 1)
    book.save(saved)
    return saved.getvalue()


def xls(pages):
    book, saved = xlwt.Workbook(), io.BytesIO()
    plain, percent = xlwt.XFStyle(), xlwt.easyxf(num_format_str="0.000%")
    for page in pages:
        sheet = book.add_sheet(page.name)
        sheet.visibility = int(page.hidden)
        for i, j, value in page.cells():
            style = percent if isinstance(value, Percent) else plain
            if isinstance(value, datetime.date):
                style = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
            elif isinstance(value, datetime.timedelta):
                value, style = value / datetime.timedelta(1), xlwt.easyxf(num_format_str="[h]:mm")
            sheet.write(i - 1, j, value, style)
        for i in page.hidden_rows:
            sheet.row(i - 1).hidden = True
        for top, end, j in page.merged:
            sheet.merge(top - 1, end - 1, j, j)
    book.save(saved)
    return saved.getvalue()


def ods(pages):
    return ods_of("".join(map(_ods_table, pages)))


def ods_of(tables):
    """An .ods file with this XML as its tables."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:automatic-styles><style:style style:name="off">'
        '<style:table-properties table:display="false"/></style:style></office:automatic-styles>'
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def _ods_table(page):
    spans = {(top, j): end - top + 1 for top, end, j in page.merged}
    cells = {(i, j): _ods_cell(value, spans.get((i, j), 1)) for i, j, value in page.cells()}
    rows = "".join(
        f'<table:table-row table:visibility="{"collapse" if i in page.hidden_rows else "visible"}">'
        + "".join(cells.get((i, j), "<table:covered-table-cell/>") for j in range(len(row)))
        + "</table:table-row>"
        for i, row in enumerate(page.rows, 1)
    )
    style = "off" if page.hidden else "on"
    return f'<table:table table:name="{page.name}" table:style-name="{style}">{rows}</table:table>'


def _ods_cell(value, span):
    start = f'<table:table-cell table:number-rows-spanned="{span}"'
    if value is None:
        return f"{start}/>"
    if isinstance(value, datetime.date):
        return f'{start} office:value-type="date" office:date-value="{value.isoformat()}"/>'
    if isinstance(value, datetime.timedelta):
        hours, seconds = divmod(int(value.total_seconds()), 3600)
        stored = f"PT{hours}H{seconds // 60}M{seconds % 60}S"
        return f'{start} office:value-type="time" office:time-value="{stored}"/>'
    if not isinstance(value, str):
        kind = "percentage" if isinstance(value, Percent) else "float"
        return f'{start} office:value-type="{kind}" office:value="{value}"/>'
    if value.startswith("="):
        return f'{start} table:formula="of:{value}"/>'
    text = f"<text:p>{escape(value)}</text:p>"
    return f'{start} office:value-type="string">{text}</table:table-cell>'


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
