"""What the files of SAS, SPSS and Stata share: pyreadstat reads them, with their value labels."""

import io
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import require
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files.cell_text import clean
from corrbin.files.encoding import ASSUMED_WESTERN
from corrbin.files.isolation import isolated
from corrbin.files.values import Table


def read_data_set(content: bytes, function: str, kind: str, encoding: str | None) -> Table:
    """The table that this function of pyreadstat's reads from a file of this kind."""
    table, assumed = isolated(_read, content, function, kind, encoding)
    return table.warning(ASSUMED_WESTERN) if assumed else table


def _read(content: bytes, function: str, kind: str, encoding: str | None) -> tuple[Table, bool]:
    """The table, and whether its encoding had to be assumed."""
    read = getattr(require("pyreadstat", "files", f"reading {kind}"), function)
    try:
        try:
            return _table(read, content, encoding), False
        except UnicodeDecodeError:
            if encoding is not None:
                raise
            return _table(read, content, "cp1252"), True
    except CorrbinError:
        raise
    except Exception as error:  # pyreadstat has no one error class for a damaged file
        advice = "; give encoding= (--encoding)" if "encod" in str(error).lower() else ""
        raise DataError(f"the file is damaged, or is not {kind}: {error!r}{advice}") from error


def _table(read: Any, content: bytes, encoding: str | None) -> Table:
    _, about = read(io.BytesIO(content), metadataonly=True, encoding=encoding)
    declared = about.number_rows or 0
    limits.ROWS.check(declared)
    limits.COLUMNS.check(about.number_columns)
    limits.TABLE_CELLS.check(declared * about.number_columns)
    frame, about = read(io.BytesIO(content), encoding=encoding)
    limits.ROWS.check(len(frame))  # some files do not declare it
    if len(frame) < declared:
        raise DataError(f"the file is damaged: it holds {len(frame):,} of its {declared:,} rows")
    if frame.empty:
        raise DataError("the table has a header but no rows")
    for name, kind in about.readstat_variable_types.items():
        if kind == "float":  # Stata's four-byte 0.1 is not 0.10000000149
            frame[name] = frame[name].to_numpy(np.float32).astype(str).astype(float)
        elif kind == "string":
            frame[name] = frame[name].map(clean, na_action="ignore")
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    return Table(frame, typed=True, value_labels=about.variable_value_labels)
