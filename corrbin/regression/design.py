"""From a formula and a table to checked arrays: the rows of a regression."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import warn
from corrbin._columns import (
    aligned,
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
from corrbin.expressions import decide_rows
from corrbin.expressions.evaluator import Scope, column_key
from corrbin.expressions.syntax import Name, Node, names_in
from corrbin.expressions.vectors import Vector, from_column
from corrbin.regression.formula import Formula, ModelTerms

PerRow: TypeAlias = "str | ArrayLike | None"


@dataclass(frozen=True, eq=False)
class Design:
    """The rows that a model is fitted to.

    `offset` includes `given_offset`, the part from the `offset` argument, which came from the
    column `offset_column` if that is not None. `numbers` has the data's numeric columns and the
    formula's.
    """

    formula: str
    terms: ModelTerms
    x: Floats
    offset: Floats
    size: Ints
    resp: Ints
    weight: Floats
    given_offset: Floats | None
    offset_column: str | None
    numbers: pd.DataFrame

    @property
    def index(self) -> pd.Index:
        return self.terms.frame.index

    def table(self, newdata: Any) -> pd.DataFrame:
        """New rows as a frame; or else the fitted rows, with the columns that are known."""
        if newdata is None:
            return self.numbers
        return _new_rows(newdata, list(self.terms.frame.columns))

    def rows(self, newdata: Any, offset: PerRow) -> tuple[pd.Index, Floats, Floats]:
        """The index, model matrix and offset of new rows, or of the fitted ones."""
        if newdata is None and offset is None:
            return self.index, self.x, self.offset
        frame = self.table(newdata)
        if newdata is None:
            x, total = self.x, self.offset - (0 if self.given_offset is None else self.given_offset)
        else:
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


def build_design(
    formula: str, data: Any, subset: PerRow, weights: PerRow, offset: PerRow
) -> Design:
    """Evaluate the arguments that `spglm` and `sprr` share.

    As in R, the formula's variables are computed from every row, and rows are left out afterwards.
    """
    frame = as_frame(data)
    limits.ROWS.check(len(frame))
    if weights is None and isinstance(data, ClusterTable):
        weights = "Freq"
    spare = [name for name in (weights, offset, subset) if isinstance(name, str)]
    parsed = Formula.of(formula, list(frame.columns), spare)
    weight = per_row("weights", 1 if weights is None else weights, frame)
    shift = per_row("offset", 0 if offset is None else offset, frame)

    keep = _subset(subset, frame)
    for column in (weight, shift):
        keep = _drop(keep, pd.isna(column.array), frame.index, f"{column.name} is missing")
    if not keep.any():
        raise DataError("no rows are left to fit")
    scope, nodes = Scope(frame), (*parsed.response, *parsed.right.variables)
    gaps = [scope.evaluate(Name.of(n)).missing for n in names_in(*nodes) if n in frame.columns]
    scope.fitted = keep & ~np.any(gaps, axis=0)
    values = parsed.evaluate(nodes, scope)
    for node, value in zip(nodes, values, strict=True):
        keep = _drop_missing(keep, node, value, scope)

    rows = np.flatnonzero(keep)
    index = frame.index
    if not keep.all():
        index, weight, shift = index[rows], weight.iloc[rows], shift.iloc[rows]
    resp = _counts("the count of responses", values[0].take(rows), index)
    size = resp + _counts("the count of other members", values[1].take(rows), index)
    frequency = as_numbers(weight)
    refuse_values(weight, frequency < 0, "0 or more")
    counted = _drop(frequency > 0, size == 0, index, "the cluster size is 0")
    if not counted.any():
        raise DataError("no rows are left to fit")
    rows, size = rows[counted], size[counted]
    limits.REGRESSION_SIZE.check(size.max(), f"see {row_name(frame.index, rows[size.argmax()])}")
    limits.LISTED_ROWS.check(len(size) * (size.max() + 1))

    terms, x, total = ModelTerms.learn(parsed, scope, values[2:], rows)
    given = as_numbers(shift)[counted]
    numeric = [
        j
        for j, (name, dtype) in enumerate(frame.dtypes.items())
        if dtype.kind in "iuf" or name in scope.columns
    ]
    return Design(
        formula=formula,
        terms=terms,
        x=x,
        offset=total + given,
        size=size,
        resp=resp[counted],
        weight=frequency[counted],
        given_offset=None if offset is None else given,
        offset_column=offset if isinstance(offset, str) else None,
        numbers=frame.take(numeric, axis=1).take(rows),
    )


def per_row(name: str, value: Any, frame: pd.DataFrame) -> pd.Series:
    """An argument that is a column's name, one value, or a value for each row.

    A Series is matched to the rows by its index, and any other sequence by position.
    """
    if isinstance(value, str):
        return get_column(frame, value)
    if isinstance(value, pd.Series):
        values = aligned(value, frame.index, name).array
    elif len(values := _vector(name, value)) == 1:
        values = values.repeat(len(frame))
    if len(values) != len(frame):
        raise ArgumentError(f"{name} must name a column, or have one value or {len(frame)}")
    return pd.Series(values, frame.index, name=name)


def _vector(name: str, value: Any) -> Any:
    """One value or a sequence as an array with one axis."""
    try:
        values = np.atleast_1d(value.filled(np.nan) if np.ma.is_masked(value) else value)
        if values.dtype == object and values.ndim == 1:
            pd.Series(values)  # pandas 2 cannot hold an integer beyond the floats
    except (TypeError, ValueError, OverflowError):
        values = np.empty((0, 0))
    if values.ndim != 1 or values.dtype.kind not in "biufOUT" or isinstance(value, Mapping | set):
        raise ArgumentError(f"{name} must name a column, or be one value or a sequence of values")
    return values


def _new_rows(newdata: Any, used: Sequence[Hashable]) -> pd.DataFrame:
    """A table; or one row as a mapping or Series of single values; or the one covariate's value."""
    if isinstance(newdata, pd.Series) and used and set(used) <= set(newdata.index):
        newdata = newdata.to_dict()
    elif np.isscalar(newdata) and len(used) == 1:
        newdata = {used[0]: newdata}
    if isinstance(newdata, Mapping) and all(map(pd.api.types.is_scalar, newdata.values())):
        newdata = [dict(newdata)]
    return as_frame(newdata)


def _subset(subset: Any, frame: pd.DataFrame) -> Bools:
    """The rows picked by a mask, its column, a condition in R, or positions counted from 0."""
    if subset is None:
        return np.ones(len(frame), bool)
    if isinstance(subset, str):
        if (key := column_key(frame, subset)) is None:
            keep, undecided = decide_rows(frame, subset, "subset")
            return _drop(keep | undecided, undecided, frame.index, "the subset's condition is NA")
        subset = get_column(frame, key)
    labelled = isinstance(subset, pd.Series | pd.Index)
    given = subset if isinstance(subset, pd.Series) else pd.Series(_vector("subset", subset))
    values = from_column(given)
    binary = not values.has_levels and np.isin(values.data[~values.missing], (0, 1)).all()
    if binary and (values.kind == "logical" or len(values) >= len(frame)):
        if isinstance(subset, pd.Series):
            values = from_column(aligned(subset, frame.index, "subset"))
        if len(values) == len(frame):
            return _drop(values.data != 0, values.missing, frame.index, "the subset is missing")
    positions = np.arange(len(frame))
    if labelled and values.kind != "logical" and not frame.index.equals(pd.Index(positions)):
        raise ArgumentError(
            "subset could be the index's labels or the rows' positions. For labels, give "
            "data.index.isin(labels); for positions from 0, give a list"
        )
    keep = np.isin(positions, values.data)
    if values.kind != "integer" or keep.sum() != len(values):
        raise ArgumentError(
            f"subset must be {len(frame)} booleans, or distinct row positions from 0"
        )
    return keep


def _drop(keep: Bools, faulty: Bools, index: pd.Index, cause: str) -> Bools:
    if (at := first_true(lost := keep & faulty)) is not None:
        warn(
            f"dropped {lost.sum():,} row(s) where {cause}, from {row_name(index, at)}", DataWarning
        )
    return keep & ~faulty


def _drop_missing(keep: Bools, node: Node, value: Vector, scope: Scope) -> Bools:
    """Leave out the rows where a variable is NA, blaming the column if that is missing too."""
    if not (missing := value.missing).any():
        return keep
    for name in names_in(node):
        if name in scope.columns:
            faulty = missing & scope.columns[name].missing
            keep = _drop(keep, faulty, scope.frame.index, f"{name} is missing")
    return _drop(keep, missing, scope.frame.index, f"{node.text} is NA or not a number")


def _counts(name: str, value: Vector, index: pd.Index) -> Ints:
    if value.columns:
        raise ArgumentError("cbind() must have two columns: the responses and the other members")
    return as_counts(pd.Series(value.texts() if value.has_levels else value.data, index, name=name))
