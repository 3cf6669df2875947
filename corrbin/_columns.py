"""Take columns out of a user's frame, with errors that name the row."""

import numbers
from collections.abc import Hashable

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import DataError

LARGEST_EXACT = 2**53
_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "yes", "y", "true", "t", "affected"), 1.0),
    **dict.fromkeys(("0", "0.0", "no", "n", "false", "f", "unaffected"), 0.0),
}


def as_frame(x: object) -> pd.DataFrame:
    """`x` as a frame: it is one, or a mapping of columns, or a two-dimensional array."""
    if isinstance(x, pd.DataFrame):
        return x
    try:
        if x is not None:
            return pd.DataFrame(x)
    except (TypeError, ValueError):
        pass
    raise DataError(f"the data must be a table, such as a pandas DataFrame, not {type(x).__name__}")


def row_name(index: pd.Index, position: int) -> str:
    """How a message names a row. Tables read from files have an index named "line" or "row"."""
    if index.name in ("line", "row"):
        return f"{index.name} {index[position]}"
    return f"the row with index {index[position]}"


def first_true(faulty: Bools) -> int | None:
    """The position of the first fault, if there is one."""
    return int(faulty.argmax()) if faulty.any() else None


def get_column(frame: pd.DataFrame, column: Hashable) -> pd.Series:
    """The column with this name; failing that, with this number, counted from 1 as in R."""
    names = list(frame.columns)
    if isinstance(column, Hashable) and column in names:
        if names.count(column) > 1:
            raise DataError(f"more than one column is named {column!r}")
        return frame[column]
    if isinstance(column, numbers.Integral) and 1 <= int(column) <= len(names):
        return frame.iloc[:, int(column) - 1]
    raise DataError(f"there is no column {column!r}; the columns are {listing(names)}")


def refuse_missing(column: pd.Series) -> None:
    """Raise an error at the first missing value."""
    if (at := first_true(pd.isna(column.array))) is not None:
        raise DataError(f"{row_name(column.index, at)}: {column.name} is missing")


def refuse_values(column: pd.Series, faulty: Bools, need: str) -> None:
    """Raise an error at the first faulty value, saying what it has to be."""
    if (at := first_true(faulty)) is not None:
        value = listing([column.iloc[at]])
        raise DataError(
            f"{row_name(column.index, at)}: {column.name} is {value}, but must be {need}"
        )


def as_numbers(column: pd.Series) -> Floats:
    """A column as floats, with NaN where it is missing. Text that is no number is an error."""
    values = column
    if column.dtype.kind not in "biuf":
        values = pd.to_numeric(column.astype(str).where(column.notna()), errors="coerce")
    result: Floats = values.to_numpy(dtype=np.float64, na_value=np.nan)
    refuse_values(column, ~np.isfinite(result) & ~pd.isna(column.array), "a finite number")
    return result


def as_counts(column: pd.Series) -> Ints:
    """A column as counts: whole, not negative and not missing."""
    refuse_missing(column)
    values = as_numbers(column)
    whole = np.rint(values)
    refuse_values(column, np.abs(values - whole) > 1e-8, "a whole number")
    refuse_values(column, whole < 0, "0 or more")
    refuse_values(column, whole > LARGEST_EXACT, "a count of a possible size")
    return whole.astype(np.int64)


def yes_no(column: pd.Series) -> Floats:
    """1 for each yes, true or 1, and 0 for each no, false or 0. Anything else is NaN."""
    codes, found = pd.factorize(column)
    values = [_ANSWERS.get(label(value).strip().lower(), np.nan) for value in found.tolist()]
    return np.array([*values, np.nan])[codes]
