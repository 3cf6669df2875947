"""From a formula and a table to checked arrays: the rows of a regression."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import warn
from corrbin._columns import (
    as_counts,
    as_frame,
    as_numbers,
    first_true,
    get_column,
    refuse_values,
    row_name,
)
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.clusters import ClusterTable
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.regression.formula import Expression, Terms, split_formula


@dataclass(frozen=True, eq=False)
class Design:
    """The rows that a model is fitted to.

    `offset` includes `given_offset`, the part from the `offset` argument, which came from the
    column `offset_column` if that is not None.
    """

    formula: str
    terms: Terms
    x: Floats
    offset: Floats
    size: Ints
    resp: Ints
    weight: Floats
    given_offset: Floats | None
    offset_column: Hashable | None

    @property
    def index(self) -> pd.Index:
        return self.terms.frame.index

    def rows(self, newdata: Any, offset: Any) -> tuple[pd.Index, Floats, Floats]:
        """The index, model matrix and offset of new rows, or of the fitted ones."""
        if newdata is None and offset is None:
            return self.index, self.x, self.offset
        frame = self.terms.frame if newdata is None else as_table(newdata)
        x, total = self.terms.matrix(frame)
        if offset is None and self.given_offset is not None:
            if self.offset_column is None:
                raise ArgumentError("the fit has an offset, so new data need offset= too")
            offset = self.offset_column
        if offset is not None:
            column = per_row("offset", offset, frame)
            values = as_numbers(column)
            refuse_values(column, np.isnan(values), "a number")
            total = total + values
        return frame.index, x, total


def build_design(formula: str, data: Any, subset: Any, weights: Any, offset: Any) -> Design:
    """Evaluate the arguments that `spglm` and `sprr` share."""
    frame = as_table(data)
    limits.ROWS.check(len(frame))
    if weights is None and isinstance(data, ClusterTable):
        weights = "Freq"
    spare = [name for name in (weights, offset, subset) if isinstance(name, str)]
    left, right = split_formula(formula, list(frame.columns), spare)
    weight = per_row("weights", 1 if weights is None else weights, frame)
    shift = per_row("offset", 0 if offset is None else offset, frame)

    keep = _subset(subset, frame)
    used = [get_column(frame, name) for name in dict.fromkeys(left.columns + right.columns)]
    for column in (*used, weight, shift):
        keep = _drop(keep, pd.isna(column.array), frame.index, f"{column.name} is missing")
    if not keep.all():
        frame, weight, shift = frame[keep], weight[keep], shift[keep]
    resp, others = _response(left, frame)
    frequency = as_numbers(weight)
    refuse_values(weight, frequency < 0, "0 or more")
    keep = _drop(frequency > 0, resp + others == 0, frame.index, "the cluster size is 0")
    if not keep.any():
        raise DataError("no rows are left to fit")
    if not keep.all():
        frame = frame[keep]
    size = (resp + others)[keep]
    limits.REGRESSION_SIZE.check(size.max(), f"see {row_name(frame.index, int(size.argmax()))}")
    limits.LISTED_ROWS.check(len(size) * (size.max() + 1))

    terms = Terms(right, frame)
    x, total = terms.matrix(frame)
    given = as_numbers(shift)[keep]
    return Design(
        formula, terms, x, total + given, size, resp[keep], frequency[keep],
        None if offset is None else given, offset if isinstance(offset, str) else None,
    )  # fmt: skip


def per_row(name: str, value: Any, frame: pd.DataFrame) -> pd.Series:
    """An argument that is a column's name, one value, or a value for each row in order."""
    if isinstance(value, str):
        return get_column(frame, value)
    if isinstance(value, pd.Series):
        value = value.array
    if np.ndim(value) > 1 or (np.ndim(value) == 1 and len(value) not in (1, len(frame))):
        raise ArgumentError(f"{name} must name a column, or have one value or {len(frame)}")
    if np.ndim(value) == 1 and len(value) == 1:
        (value,) = value
    return pd.Series(value, frame.index, name=name)


def as_table(data: Any) -> pd.DataFrame:
    """A frame from a frame, a CBData or a mapping of columns."""
    return data.to_frame() if isinstance(data, ClusterTable) else as_frame(data)


def _subset(subset: Any, frame: pd.DataFrame) -> Bools:
    """The rows picked by a mask, its column, a condition in R, or positions counted from 0."""
    if subset is None:
        return np.ones(len(frame), bool)
    if isinstance(subset, str):
        subset = (
            frame[subset] if subset in frame else Expression(subset, list(frame)).evaluate(frame)
        )
    values = pd.Series(np.ravel(subset))
    if len(values) == len(frame) and values.dropna().isin([0, 1]).all():
        return np.asarray(values.notna() & (values.astype(object).where(values.notna(), 0) == 1))
    if (
        values.dtype.kind not in "iu"
        or not values.between(0, len(frame) - 1).all()
        or not values.is_unique
    ):
        raise ArgumentError(
            f"subset must be {len(frame)} booleans, or distinct row positions from 0"
        )
    return np.isin(np.arange(len(frame)), values)


def _drop(keep: Bools, faulty: Bools, index: pd.Index, cause: str) -> Bools:
    if (at := first_true(lost := keep & faulty)) is not None:
        warn(
            f"dropped {lost.sum():,} row(s) where {cause}, from {row_name(index, at)}", DataWarning
        )
    return keep & ~faulty


def _response(left: Expression, frame: pd.DataFrame) -> tuple[Ints, Ints]:
    columns = left.evaluate(frame)
    if not isinstance(columns, tuple) or len(columns) != 2:
        raise ArgumentError("cbind() must have two columns: the responses and the other members")
    names = ("the count of responses", "the count of other members")
    resp, others = (as_counts(per_row(n, c, frame)) for n, c in zip(names, columns, strict=True))
    return resp, others
