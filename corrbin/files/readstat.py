"""What the files of SAS, SPSS and Stata share: pyreadstat reads them, with their value labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from corrbin._dtypes import widened
from corrbin.files import native
from corrbin.files.cell_text import clean
from corrbin.files.dates import Clock, find_clock, impossible_dates
from corrbin.files.encoding import ASSUMED_WESTERN
from corrbin.files.isolation import isolated
from corrbin.files.values import Table


def read_data_set(
    content: bytes, function: str, kind: str, clocks: dict[str, Clock], encoding: str | None
) -> Table:
    """The table that this function of pyreadstat's reads from a file of this kind."""
    variables, assumed = isolated(native.read_variables, content, function, kind, encoding)
    columns, doubts = {}, [ASSUMED_WESTERN] if assumed else []
    labels: dict[Hashable, dict[Any, str]] = {}
    for variable in variables:
        name = variable.name
        if variable.storage != "string" and (clock := find_clock(clocks, variable.display)):
            counts = np.array(variable.values, np.float64)
            columns[name] = clock.read(counts)
            doubts += impossible_dates(name, counts, columns[name])
        else:
            columns[name] = _column(variable)
            if variable.labels:
                labels[name] = variable.labels
    index = pd.RangeIndex(1, len(variables[0].values) + 1, name="row")
    table = Table(pd.DataFrame(columns, index), typed=True, value_labels=labels)
    for doubt in doubts:
        table = table.warning(doubt)
    return table


def _column(variable: native.Variable) -> Any:
    values = variable.values
    if variable.storage == "string":
        return [np.nan if text is None else clean(text) for text in values]
    if variable.storage == "float":
        return widened(np.array(values, np.float32))
    whole = variable.storage.startswith("int") and None not in values
    return np.array(values, np.int64 if whole else np.float64)
