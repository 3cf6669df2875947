"""From a formula and a table to checked arrays: the rows of a regression."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import (
    aligned,
    as_counts,
    as_frame,
    as_numbers,
    get_column,
    refuse_values,
    row_name,
)
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.clusters import ClusterTable
from corrbin.exceptions import ArgumentError, DataError
from corrbin.expressions import decide_rows, evaluate_column
from corrbin.expressions.evaluator import Scope, column_key, explained
from corrbin.expressions.parser import parse
from corrbin.expressions.syntax import Name, names_in
from corrbin.expressions.vectors import Vector, from_column
from corrbin.regression.formula import NO_PREDICTION, Formula, ModelTerms, causes_of_gaps, leave_out

PerRow: TypeAlias = "str | ArrayLike | None"
_PER_ROW = ("subset", "weights", "offset")


@dataclass(frozen=True, eq=False)
class Design:
    """The rows that a model is fitted to.

    `offset` includes `given_offset`, the part from the `offset` argument, which came from the
    column or expression `offset_column` if that is not None. `numbers` has the data's numeric
    columns and the formula's.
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
        """The index, model matrix and offset of new rows, or of the fitted ones.

        The offset is NaN in a row that has a missing value.
        """
        if newdata is None and offset is None:
            return self.index, self.x, self.offset
        frame = self.table(newdata)
        if newdata is None:
            x, total = self.x, self.offset - (0 if self.given_offset is None else self.given_offset)
        else:
            x, total = self.terms.matrix(frame, gaps=True)
        if offset is None and self.given_offset is not None:
            if self.offset_column is None:
                raise ArgumentError("the fit has an offset, so new data need offset= too")
            offset = self.offset_column
        if offset is not None:
            column = per_row("offset", offset, frame)
            values = as_numbers(column)
            cause = f"{column.name} is missing"
            leave_out(~np.isnan(total), np.isnan(values), frame.index, cause, NO_PREDICTION)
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
    parsed = _parsed(formula, frame, (subset, weights, offset))
    weight = per_row("weights", 1 if weights is None else weights, frame)
    shift = per_row("offset", 0 if offset is None else offset, frame)

    keep = _subset(subset, frame)
    for column in (weight, shift):
        keep = leave_out(keep, pd.isna(column.array), frame.index, f"{column.name} is missing")
    if not keep.any():
        raise DataError("no rows are left to fit")
    scope, nodes = Scope(frame), (*parsed.response, *parsed.right.variables)
    gaps = [scope.evaluate(Name.of(n)).missing for n in names_in(*nodes) if n in frame.columns]
    scope.fitted = keep & ~np.any(gaps, axis=0)
    values = parsed.evaluate(nodes, scope)
    for node, value in zip(nodes, values, strict=True):
        for missing, cause in causes_of_gaps(node, value, scope):
            keep = leave_out(keep, missing, frame.index, cause)

    rows = np.flatnonzero(keep)
    index = frame.index
    if not keep.all():
        index, weight, shift = index[rows], weight.iloc[rows], shift.iloc[rows]
    resp = _counts("the count of responses", values[0].take(rows), index)
    size = resp + _counts("the count of other members", values[1].take(rows), index)
    frequency = as_numbers(weight)
    refuse_values(weight, frequency < 0, "0 or more")
    counted = leave_out(frequency > 0, size == 0, index, "the cluster size is 0")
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


def _parsed(formula: str, frame: pd.DataFrame, others: Sequence[PerRow]) -> Formula:
    spare = [name for name in others if isinstance(name, str)]
    return Formula.of(formula, list(frame.columns), spare)


def kept_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the arguments of a fit, which later changes to the user's objects leave alone."""
    kept = dict(arguments)
    data = kept["data"]
    kept["data"] = copy(data) if isinstance(data, ClusterTable) else as_frame(data).copy()
    for name in _PER_ROW:
        if not (kept[name] is None or isinstance(kept[name], str | pd.Series)):
            kept[name] = _vector(name, kept[name])
    return kept | {name: deepcopy(kept[name]) for name in (*_PER_ROW, "start", "control")}


def updated_arguments(
    old: Mapping[str, Any], formula: str | None, changes: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments of a fit, with these changes."""
    if unknown := [name for name in changes if name not in old]:
        raise ArgumentError(f"the fit has no argument {listing(unknown)}, only {listing([*old])}")
    new = {**old, **changes}
    if formula is not None:
        before = _parsed(old["formula"], as_frame(old["data"]), [old[name] for name in _PER_ROW])
        new["formula"] = before.updated(formula)
    counted = isinstance(old["data"], ClusterTable) and old["weights"] is None
    if counted and "weights" not in changes and "Freq" in as_frame(new["data"]):
        new["weights"] = None if isinstance(new["data"], ClusterTable) else "Freq"
    return new


def per_row(name: str, value: Any, frame: pd.DataFrame) -> pd.Series:
    """An argument that is a column's name, an expression in R, one value, or a value for each row.

    A Series is matched to the rows by its index, and any other sequence by position.
    """
    if isinstance(value, str):
        if (key := column_key(frame, value)) is not None:
            return get_column(frame, key)
        return evaluate_column(frame, value, name).rename(value)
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
    """The rows picked by a mask, its column, an expression in R, or positions counted from 0."""
    if subset is None:
        return np.ones(len(frame), bool)
    if isinstance(subset, str):
        if (key := column_key(frame, subset)) is None:
            return _subset_in_r(subset, frame)
        subset = get_column(frame, key)
    labelled = isinstance(subset, pd.Series | pd.Index)
    given = subset if isinstance(subset, pd.Series) else pd.Series(_vector("subset", subset))
    values = from_column(given)
    binary = not values.has_levels and np.isin(values.data[~values.missing], (0, 1)).all()
    if binary and (values.kind == "logical" or len(values) >= len(frame)):
        if isinstance(subset, pd.Series):
            values = from_column(aligned(subset, frame.index, "subset"))
        if len(values) == len(frame):
            return leave_out(values.data != 0, values.missing, frame.index, "the subset is missing")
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


def _subset_in_r(text: str, frame: pd.DataFrame) -> Bools:
    """A condition; or positions from 1, which are those to leave out if they are negative."""
    with explained("subset", text):
        value = Scope(frame).evaluate(parse(text))
        places, count = value.data, len(frame)
        is_mask = len(value) == count and np.isin(places[..., ~value.missing], (0, 1)).all()
        if value.kind in ("integer", "double") and not (value.columns or is_mask):
            negative = bool(len(places)) and bool((places < 0).all())
            listed = np.isin(np.arange(1, count + 1), -places if negative else places)
            if listed.sum() != len(places):
                raise ArgumentError(
                    "it must be TRUE or FALSE in each row, as Dose > 0 is, or give distinct row "
                    f"numbers from 1 to {count:,}, with a minus sign to leave them out"
                )
            return ~listed if negative else listed
    keep, undecided = decide_rows(frame, text, "subset")
    return leave_out(keep | undecided, undecided, frame.index, "the subset's condition is NA")


def _counts(name: str, value: Vector, index: pd.Index) -> Ints:
    if value.columns:
        raise ArgumentError("cbind() must have two columns: the responses and the other members")
    return as_counts(pd.Series(value.texts() if value.has_levels else value.data, index, name=name))
