"""Take columns out of a user's frame, with errors that name the row."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin._dtypes import LARGEST_EXACT as LARGEST_EXACT
from corrbin._dtypes import from_polars, plain_column, plain_frame
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import ArgumentError, DataError, DataWarning

T = TypeVar("T")
_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "yes", "y", "true", "t", "affected"), 1.0),
    **dict.fromkeys(("0", "0.0", "no", "n", "false", "f", "unaffected"), 0.0),
}


def as_frame(x: object) -> pd.DataFrame:
    """A frame with plain types, from a pandas, polars or Arrow table, a mapping or an array."""
    if isinstance(x, pd.DataFrame):
        return plain_frame(x)
    reason = ""
    try:
        if x is not None:
            return plain_frame(_convert(x))
    except (TypeError, ValueError, OverflowError) as error:
        if isinstance(x, Mapping | list):
            reason = f" ({error})"
    raise DataError(
        f"the data must be a table, such as a pandas DataFrame, not {type(x).__name__}{reason}"
    )


def _convert(x: Any) -> pd.DataFrame:
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(x, polars.DataFrame | polars.LazyFrame | polars.Series):
        columns = [x] if isinstance(x, polars.Series) else x.lazy().collect()
        return pd.DataFrame({column.name: from_polars(column, polars) for column in columns})
    if hasattr(x, "to_frame"):
        return pd.DataFrame(x.to_frame())
    if hasattr(x, "to_pandas"):
        return pd.DataFrame(x.to_pandas())
    if hasattr(x, "read_pandas"):  # a stream of Arrow batches
        return pd.DataFrame(x.read_pandas())
    if isinstance(x, list) and len({len(row) for row in x if isinstance(row, list | tuple)}) > 1:
        raise ValueError("its rows differ in length")
    return pd.DataFrame(x)


def aligned(value: T, index: pd.Index, name: str) -> "T | pd.Series":
    """A Series in the order of `index`, matched by its labels. Anything else is left as it is."""
    if not isinstance(value, pd.Series):
        return value
    if value.index.equals(index):
        return plain_column(value)
    if value.index.is_unique and value.index.nlevels == index.nlevels:
        position = value.index.get_indexer(index)
        if (at := first_true(position < 0)) is None:
            return plain_column(value).iloc[position]
        fault = f"has no value for {row_name(index, at)}"
    else:
        fault = "has an index with repeated labels, or of another form than the data's"
    raise ArgumentError(
        f"{name} is a Series, so it is matched to the data by its index, but it {fault}. To match "
        "by position instead, give its .to_numpy()"
    )


def by_level(value: T, levels: Sequence[Hashable], name: str) -> "T | pd.Series":
    """A Series in the order of the groups, matched by their names. Anything else is left as it is.

    So is a Series with pandas' default index 0, 1, 2, ..., unless those are the groups' names.
    """
    if not isinstance(value, pd.Series):
        return value
    names, given = list(map(label, levels)), list(map(label, plain_column(value.index.to_series())))
    if len(set(given)) == len(given) and set(names) <= set(given):
        return plain_column(value).iloc[pd.Index(given).get_indexer(names)]
    if value.index.equals(pd.RangeIndex(len(names))) and value.index.name is None:
        return plain_column(value)
    raise ArgumentError(
        f"{name} is a Series, so its index must name each of the groups {listing(levels)} once, "
        f"but it holds {listing(value.index.tolist())}. To match by position, give its .to_numpy()"
    )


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
    names = frame.columns.tolist()
    if isinstance(column, Hashable) and column in names:
        if names.count(column) > 1:
            raise DataError(f"more than one column is named {column!r}")
        return frame[column]
    if isinstance(column, int | np.integer) and 1 <= int(column) <= len(names):
        return frame.iloc[:, int(column) - 1]
    raise DataError(f"there is no column {column!r}; the columns are {listing(names)}")


def get_columns(frame: pd.DataFrame, columns: Sequence[Hashable]) -> list[pd.Series]:
    """The columns that a user chose, by name or by number counted from 1.

    An integer can also be a column's name, so all the integers are read one way. The labels 0, 1,
    2, ... that pandas gives to an array's columns are not names.
    """
    names = list(frame.columns)
    given = [int(c) for c in columns if isinstance(c, int | np.integer)]
    as_names = all(number in names for number in given)
    as_positions = all(1 <= number <= len(names) for number in given)
    unnamed = names == list(range(len(names)))
    if as_positions and (unnamed or not as_names):
        return [
            frame.iloc[:, int(c) - 1] if isinstance(c, int | np.integer) else get_column(frame, c)
            for c in columns
        ]
    if not as_names:
        raise DataError(
            f"there is no column {listing([n for n in given if not 1 <= n <= len(names)])}; "
            f"numbers count from 1 to {len(names)}, and the names are {listing(names)}"
        )
    if unnamed:
        warn(
            f"column numbers count from 1, but {listing(given)} include 0, so they are all taken "
            "to count from 0. Add 1 to each",
            DataWarning,
        )
    elif as_positions and any(names[number - 1] != number for number in given):
        warn(
            f"{listing(given)} are taken as the columns' names, not as their positions",
            DataWarning,
        )
    return [get_column(frame, column) for column in columns]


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
