"""Read R's .rda, .RData and .rds files."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import require
from corrbin.exceptions import DataError
from corrbin.files.excel import choose_part

_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_SINGLE = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def is_r_file(content: bytes) -> bool:
    """Whether unpacked bytes start as R's files do."""
    return content.startswith(_WORKSPACE + _SINGLE)


def read_objects(content: bytes) -> dict[str, Any]:
    """The objects in an unpacked R file, by name."""
    rdata = require("rdata", "files", "reading an R file")
    workspace = content.startswith(_WORKSPACE)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes, such as CBData, that rdata lacks
            parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
            value = rdata.conversion.convert(parsed, default_encoding="utf-8")
        return {str(name): item for name, item in value.items()} if workspace else {"value": value}
    except Exception as error:  # rdata has no error class of its own for a damaged file
        raise DataError(f"the R file is damaged, or holds more than data: {error!r}") from error


def read_frame(content: bytes, name: str | int | None) -> pd.DataFrame:
    """The chosen data frame or matrix. Factors keep their order; rows are counted from 1."""
    tables = {
        key: value for key, value in read_objects(content).items() if getattr(value, "ndim", 0) == 2
    }
    table = tables[choose_part(list(tables), name, "R object")]
    limits.ROWS.check(table.shape[0])
    limits.COLUMNS.check(table.shape[1])
    if isinstance(table, pd.DataFrame):
        frame = table.rename(columns=str)
    elif hasattr(table, "coords") and table.dims[1] in table.coords:  # a matrix with column names
        frame = pd.DataFrame(table.values, columns=list(map(str, table[table.dims[1]].values)))
    else:
        values = table if isinstance(table, np.ndarray) else table.values
        frame = pd.DataFrame(values, columns=range(1, table.shape[1] + 1))
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
