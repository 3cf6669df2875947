"""The calls to pyreadstat and xlrd, which `isolation` runs in a child process.

They answer with plain Python values. This module must not import pandas, directly or through
another, because that would take most of the child's time.
"""

import codecs
import importlib
import io
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from types import ModuleType
from typing import Any

from corrbin import limits
from corrbin.exceptions import ArgumentError, CorrbinError, DataError


@dataclass(frozen=True)
class Variable:
    """A column of a SAS, SPSS or Stata file. `values` has None where one is missing."""

    name: str
    storage: str
    display: str | None
    values: list[Any]
    labels: dict[Any, str]


@dataclass(frozen=True)
class XlsSheet:
    """A sheet of an .xls workbook. Each cell is its value and its number format."""

    name: str
    hidden: bool
    hidden_rows: set[int]
    merged: list[tuple[int, int, int]]
    cells: list[list[tuple[object, str]]]


def read_variables(
    content: bytes, function: str, kind: str, encoding: str | None
) -> tuple[list[Variable], bool]:
    """What this function of pyreadstat's reads, and whether the encoding had to be assumed."""
    read = getattr(_library("pyreadstat", f"reading {kind}"), function)
    try:
        try:
            return _variables(read, content, encoding), False
        except UnicodeDecodeError:
            if encoding is not None:
                raise
            return _variables(read, content, "cp1252"), True
    except CorrbinError:
        raise
    except UnicodeError as error:
        raise DataError(
            f"the file's text is not valid {encoding or 'UTF-8 or cp1252'}: give its encoding= "
            "(--encoding)"
        ) from error
    except Exception as error:  # pyreadstat has no one error class for a damaged file
        if encoding is not None and _codec(encoding) is None:
            raise ArgumentError(f"there is no text encoding named {encoding!r}") from error
        raise DataError(
            f"the file is damaged, or is not {kind}: {error!r}. If its text is at fault, give "
            "encoding= (--encoding)"
        ) from error


def read_xls(content: bytes, encoding: str | None) -> list[XlsSheet]:
    """Every sheet of an .xls workbook."""
    xlrd = _library("xlrd", "reading an .xls workbook")
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            ragged_rows=True,
        )
        formats = {key: each.format_str or "" for key, each in book.format_map.items()}
        shown = [formats.get(style.format_key, "") for style in book.xf_list]
        return [
            XlsSheet(
                name=page.name,
                hidden=bool(page.visibility),
                hidden_rows={i + 1 for i, row in page.rowinfo_map.items() if row.hidden},
                merged=[(top + 1, end, left) for top, end, left, _ in page.merged_cells],
                cells=[
                    [_xls_cell(xlrd, book, cell, shown[cell.xf_index]) for cell in row]
                    for row in page.get_rows()
                ],
            )
            for page in book.sheets()
        ]
    except Exception as error:  # xlrd has no one error class for a damaged file
        raise DataError(
            f"the workbook is damaged or has a password ({error!r}): if a spreadsheet program "
            "opens it, save it as .xlsx or CSV, without a password"
        ) from error


def _library(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        from corrbin._checks import require  # which xlrd's child can otherwise do without

        return require(name, "files", purpose)


def _codec(encoding: str) -> str | None:
    """Python's own name for a text encoding, if it has one."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(encoding).name


def _decoding(encoding: str | None) -> tuple[str | None, Callable[[Any], Any]]:
    """The encoding to name to pyreadstat, and what then turns its text into the file's.

    pyreadstat knows only iconv's names. Latin-1 hands over each byte as it is, for Python to
    decode. A field that is full may end within a character, which is dropped.
    """
    if encoding is None or (codec := _codec(encoding)) is None:
        return encoding, lambda value: value
    if codec in ("utf-8", "utf-8-sig"):
        return "UTF-8", lambda value: value
    decoder = codecs.getincrementaldecoder(codec)
    return (
        "ISO-8859-1",
        lambda value: (
            decoder().decode(value.encode("latin-1")) if isinstance(value, str) else value
        ),
    )


def _variables(read: Any, content: bytes, encoding: str | None) -> list[Variable]:
    named, decode = _decoding(encoding)
    options = {"encoding": named, "output_format": "dict", "disable_datetime_conversion": True}
    _, about = read(io.BytesIO(content), metadataonly=True, **options)
    declared = about.number_rows or 0
    limits.ROWS.check(declared)
    limits.COLUMNS.check(about.number_columns)
    limits.TABLE_CELLS.check(declared * about.number_columns)
    columns, about = read(io.BytesIO(content), **options)
    rows = min(map(len, columns.values()), default=0)
    limits.ROWS.check(rows)  # some files do not declare it
    if rows < declared:
        raise DataError(f"the file is damaged: it holds {rows:,} of its {declared:,} rows")
    if not rows:
        raise DataError("the table has a header but no rows")
    storage, labels = about.readstat_variable_types, about.variable_value_labels
    return [
        Variable(
            name=decode(name),
            storage=storage[name],
            display=about.original_variable_types[name],
            values=list(map(decode, values)) if storage[name] == "string" else values,
            labels={decode(code): decode(text) for code, text in labels.get(name, {}).items()},
        )
        for name, values in columns.items()
    ]


def _xls_cell(xlrd: ModuleType, book: Any, cell: Any, shown: str) -> tuple[object, str]:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_DATE:
        elapsed = 0 <= value < 1 or any(part in shown.lower() for part in ("[h", "[m]", "[mm]"))
        try:
            value = (
                timedelta(milliseconds=round(value * 86_400_000))
                if elapsed
                else xlrd.xldate_as_datetime(value, book.datemode)
            )
        except (OverflowError, ValueError):
            value = "#VALUE!"  # as openpyxl gives a date that cannot be
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[value]
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    return value, shown
