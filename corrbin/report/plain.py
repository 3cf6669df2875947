"""Results as the values that strict JSON has."""

import math
from typing import Any

import numpy as np
import pandas as pd

from corrbin._display import label


def plain(value: Any) -> Any:
    """The value with text for keys, Python's numbers for numpy's, and None for any not finite."""
    if isinstance(value, dict):
        return {label(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def records(table: pd.DataFrame, key: str = "level") -> list[dict[Any, Any]]:
    """A table's rows, each with its index as text under `key`."""
    return [{key: label(name), **row} for name, row in table.to_dict("index").items()]
