"""Give a frame's columns the few types that the rest of the package works with.

Those are numpy's numbers, dates and durations, pandas' integers and logical values with gaps,
categories, and text. Each value keeps its meaning: a four-byte 0.3 is the 0.3 that was typed.
"""

from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from corrbin._typing import Floats

LARGEST_EXACT = 2**53  # a float holds every whole number up to this


def widened(values: Any) -> Floats:
    """Short floats as the doubles with the same shortest decimal, so 0.3 is not 0.30000001192."""
    distinct, positions = np.unique(values, return_inverse=True)
    return np.asarray(distinct.astype(str).astype(np.float64)[positions])


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with plain types. It is the same object if it has them already."""
    result = frame
    for j, dtype in enumerate(frame.dtypes):
        if not _is_plain(dtype) and (plain := plain_column(old := frame.iloc[:, j])) is not old:
            result = frame.copy(deep=False) if result is frame else result
            result.isetitem(j, plain.array if plain.dtype != object else plain)
    return result


def plain_column(column: pd.Series) -> pd.Series:
    """The column with a plain type. It is the same object if it has one already."""
    dtype = column.dtype
    if _is_plain(dtype):
        return column
    if isinstance(dtype, pd.ArrowDtype):
        return plain_column(_like(column, _from_arrow(column.array.__arrow_array__())))
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(column.sparse.to_dense())
    if isinstance(dtype, pd.CategoricalDtype):
        old = pd.Series(dtype.categories, dtype=dtype.categories.dtype)
        new = plain_column(old)
        return column if new is old or not new.is_unique else column.cat.rename_categories([*new])
    if dtype.kind == "f" and dtype.itemsize < 8:
        return _like(column, widened(column.to_numpy(f"f{dtype.itemsize}", na_value=np.nan)))
    return _from_objects(column) if dtype == np.dtype(object) else column


def from_polars(column: Any, polars: ModuleType) -> Any:
    """A polars column's values, without pyarrow, which its users often lack.

    An Enum keeps its order. A polars Categorical has none of its own, so it becomes text.
    """
    dtype = column.dtype
    if dtype == polars.Enum:
        return pd.Categorical(column.to_list(), dtype.categories.to_list(), ordered=True)
    if dtype == polars.Boolean and column.null_count():
        return pd.array(column.to_list(), "boolean")
    if dtype.is_integer():
        if max(-(column.min() or 0), column.max() or 0) > LARGEST_EXACT:
            return _whole_numbers(column.to_list())
        return column.cast(polars.Int64).to_numpy()
    if dtype.is_float() or dtype == polars.Duration:
        return column.to_numpy()
    return column.to_list()


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and (dtype.kind in "biumM" or dtype == np.float64)


def _like(column: pd.Series, values: Any) -> pd.Series:
    return pd.Series(values).set_axis(column.index).rename(column.name)


def _from_arrow(array: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_boolean(array.type) and array.null_count:
        return pd.array(array.to_pylist(), "boolean")
    if pa.types.is_null(array.type):
        return np.full(len(array), np.nan)
    values = array.to_pandas(date_as_object=False)
    if pa.types.is_integer(array.type) and array.null_count and values.abs().max() >= LARGEST_EXACT:
        return _whole_numbers(array.to_pylist())
    return values


def _whole_numbers(values: list[int | None]) -> Any:
    """Integers with every digit, so that long identifiers stay apart."""
    try:
        return pd.array(values, "Int64") if None in values else np.array(values, np.int64)
    except (OverflowError, TypeError):
        return pd.Series(values, dtype=object)


def _from_objects(column: pd.Series) -> pd.Series:
    """Python's dates, durations and decimals, as databases give them, and short floats."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("date", "datetime", "timedelta"):
        try:
            return column.astype("m8[us]" if kind == "timedelta" else "M8[us]")
        except (TypeError, ValueError, OverflowError):  # they have time zones
            return column.infer_objects()
    if kind == "decimal":
        values = column.where(column.notna()).astype(float)
        if not (values.abs() >= LARGEST_EXACT).any():
            return values
    if kind in ("floating", "mixed-integer-float") and {np.float16, np.float32} & {
        *map(type, column)
    }:
        return column.map(lambda value: float(str(value)), na_action="ignore").astype(float)
    return column
