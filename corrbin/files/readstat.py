"""What the files of SAS, SPSS and Stata share: pyreadstat reads them, with their value labels."""

import io
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, require
from corrbin._display import label
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files.cells import clean
from corrbin.files.encoding import ASSUMED_WESTERN
from corrbin.files.isolation import isolated
from corrbin.files.values import Table


def read_data_set(content: bytes, function: str, kind: str, encoding: str | None) -> Table:
    """The table that this function of pyreadstat's reads from a file of this kind."""
    table, assumed = isolated(_read, content, function, kind, encoding)
    if assumed:
        table = table.warning(ASSUMED_WESTERN)
    for name, labels in table.value_labels.items():
        present = set(table.frame[name].dropna().unique().tolist())
        special = [f"{label(code)} = {labels[code]}" for code in sorted(present & {*labels} - {0})]
        if special and present - {*labels}:
            table = table.warning(
                f"only some values of {name} have labels ({listing(special)}), so all are read as "
                "they are stored; give any that mean missing to na_values= (--missing)"
            )
    return table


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
    limits.ROWS.check(about.number_rows or 0)
    limits.COLUMNS.check(about.number_columns)
    limits.TABLE_CELLS.check((about.number_rows or 0) * about.number_columns)
    frame, about = read(io.BytesIO(content), encoding=encoding)
    limits.ROWS.check(len(frame))  # some files do not declare it
    if frame.empty:
        raise DataError("the table has a header but no rows")
    for name, kind in about.readstat_variable_types.items():
        if kind == "float":  # Stata's four-byte 0.1 is not 0.10000000149
            frame[name] = frame[name].to_numpy(np.float32).astype(str).astype(float)
        elif kind == "string":
            frame[name] = frame[name].map(clean, na_action="ignore")
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    return Table(frame, typed=True, value_labels=about.variable_value_labels)
