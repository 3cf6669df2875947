"""A file's table, whose columns become numbers or labels when their use is known."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import check_integer, check_keys
from corrbin._columns import first_true, get_column, refuse_values, row_name
from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError, DataError
from corrbin.files import excel, rfiles
from corrbin.files.cells import NO_LABEL, NO_NUMBER, evident_decimal, numeral, to_number
from corrbin.files.grid import Known
from corrbin.files.source import Source, decode, read_bytes, unpack
from corrbin.files.text import WHITESPACE, split_text

FILE_OPTIONS = ("header", "sep", "skip", "sheet", "encoding", "decimal")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, or of R's own types, and what is known of the decimal mark.

    `decimal` is the user's. `doubtful` holds the marks that may also separate thousands.
    """

    frame: pd.DataFrame
    typed: bool = False
    decimal: str | None = None
    doubtful: str = ","

    @property
    def has_header(self) -> bool:
        return any(isinstance(name, str) for name in self.frame.columns)

    def select(self, rows: Bools) -> "Table":
        """Some of the rows."""
        return replace(self, frame=self.frame[rows])

    def text(self, name: Hashable) -> pd.Series:
        """A column as it is written, so that the names "1.1" and "1.10" stay apart."""
        column = get_column(self.frame, name)
        return column if self.typed else column.mask(column.isin(NO_LABEL))

    def numbers(self, name: Hashable) -> pd.Series:
        """A column of numbers, with NaN where one is missing."""
        column = get_column(self.frame, name)
        if self.typed:
            return column
        codes, cells = pd.factorize(column)
        mark = (
            self.decimal or evident_decimal(cells) or self._mark_from_context(column, codes, cells)
        )
        values = np.array([np.nan if c in NO_NUMBER else to_number(c, mark) for c in cells], object)
        need = "a number" if mark == "." else "a number with a decimal comma"
        refuse_values(column, np.array([value is None for value in values])[codes], need)
        values = values.astype(float)
        if (np.abs(values) < 2**53).all() and (values == np.rint(values)).all():
            values = values.astype(np.int64)
        return pd.Series(values[codes], column.index, name=column.name)

    def labels(self, name: Hashable) -> pd.Series:
        """A column of numbers if all its cells are numbers, else of text."""
        column = self.text(name)
        if self.typed:
            return column
        cells = [cell for cell in column.dropna().unique() if cell not in NO_NUMBER]
        numeric = all(
            numeral(c) and (to_number(c, "."), to_number(c, ",")) != (None, None) for c in cells
        )
        return self.numbers(name) if numeric else column

    def _mark_from_context(self, column: pd.Series, codes: Any, cells: Any) -> str:
        """The mark for a column that does not show it: the other columns', if it matters."""
        readings = [(to_number(cell, "."), to_number(cell, ",")) for cell in cells]
        unclear = np.array([None not in pair and pair[0] != pair[1] for pair in readings])
        if not unclear.any():
            return "."
        others = (cell for _, other in self.frame.items() for cell in other.unique())
        if mark := evident_decimal(others):
            return mark
        unclear &= [any(mark in cell for mark in self.doubtful) for cell in cells]
        if (at := first_true(unclear[codes])) is None:
            return "."
        point, comma = readings[codes[at]]
        raise DataError(
            f"{row_name(column.index, at)}: {column.name} is {column.iloc[at]!r}, which may be "
            f'{point:g} or {comma:g}: give decimal="." or "," (--decimal)'
        )


def load_table(file: Source, known: Known, options: dict[str, Any]) -> Table:
    """Read any supported file. `known` recognises the headers wanted; see `read_table`."""
    check_keys("the reader", options, (), FILE_OPTIONS)
    header, decimal = options.get("header"), options.get("decimal")
    skip = check_integer("skip", options.get("skip") or 0)
    if header not in (None, True, False):
        raise ArgumentError(f"header must be True, False or None, not {header!r}")
    if decimal not in (None, ".", ","):
        raise ArgumentError(f'decimal must be "." or ",", not {decimal!r}')
    content = unpack(read_bytes(file))
    if rfiles.is_r_file(content):
        return Table(rfiles.read_frame(content, options.get("sheet")), typed=True)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("this is an old or password-protected workbook: save it as .xlsx or CSV")
    sep = None
    if content.startswith(b"PK\x03\x04"):
        grid = excel.read_sheet(content, options.get("sheet"), skip, known)
    else:
        text = decode(content, options.get("encoding"))
        grid, sep = split_text(text, options.get("sep"), skip, known)
    frame = grid.to_frame(
        None if header is None else bool(header), known, aligned=sep != WHITESPACE
    )
    return Table(frame, decimal=decimal, doubtful=".," if sep == ";" else ",")


def read_table(file: Source, **options: Any) -> pd.DataFrame:
    """Read a table from a text file, an .xlsx workbook or an R data file.

    The other readers take the same options, and each option is worked out if it is not given.

    Parameters
    ----------
    file : path or open file
    **options
        `header`: whether the first row names the columns. `sep`: the separator, "" for white
        space. `skip`: lines to pass over. `sheet`: a workbook's sheet or an R file's object, by
        name or by number from 1. `encoding`: the text's encoding. `decimal`: "." or ",".

    Returns
    -------
    pandas.DataFrame
        Indexed by line or row number. A column is numeric if all its cells are.
    """
    table = load_table(file, lambda cell: False, options)
    return pd.concat([table.labels(name) for name in table.frame.columns], axis=1)
