"""An expression's value in each row: a new column, or a condition that picks rows."""

import numpy as np
import pandas as pd

from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError
from corrbin.expressions import clock
from corrbin.expressions.evaluator import CONSTANTS, NULLS, Scope, explained
from corrbin.expressions.parser import parse
from corrbin.expressions.syntax import Node, names_in
from corrbin.expressions.vectors import Vector, to_length


def evaluate_column(frame: pd.DataFrame, expression: str, argument: str = "compute") -> pd.Series:
    """The value of an expression in R, in each row. Errors call the expression `argument`."""
    node = _parsed(expression, argument)
    with explained(argument, expression):
        value = Scope(frame).evaluate(node)
        if value.columns:
            raise ArgumentError(f"it gives {len(value.columns)} columns, and must give one")
        return _to_column(_for_each_row(value, frame), frame.index)


def select_rows(frame: pd.DataFrame, condition: str, argument: str = "where") -> Bools:
    """The rows where a condition in R is TRUE. Errors call the condition `argument`."""
    return decide_rows(frame, condition, argument)[0]


def decide_rows(
    frame: pd.DataFrame, condition: str, argument: str = "where"
) -> tuple[Bools, Bools]:
    """The rows where a condition in R is TRUE, and those where it is NA."""
    node = _parsed(condition, argument)
    with explained(argument, condition):
        value = Scope(frame).evaluate(node)
        zero_or_one = (
            not (value.has_levels or value.is_time)
            and ((value.data**2 == value.data) | value.missing).all()
        )
        if value.columns or not zero_or_one:
            raise ArgumentError("it must be TRUE or FALSE in each row, as Dose > 0 is")
        value = _for_each_row(value, frame)
    return value.data == 1, value.missing


def names_used(condition: str, argument: str = "where") -> list[str]:
    """The names in a condition, in order, but for constants such as T, F and pi."""
    names = names_in(_parsed(condition, argument))
    return [name for name in names if name not in CONSTANTS and name not in NULLS]


def _for_each_row(value: Vector, frame: pd.DataFrame) -> Vector:
    if len(value) not in (1, len(frame)):
        raise ArgumentError(f"it gives {len(value):,} values for {len(frame):,} rows")
    return to_length(value, len(frame))


def _parsed(condition: object, argument: str) -> Node:
    if not isinstance(condition, str):
        raise ArgumentError(
            f'{argument} must be an expression in a string, such as "Dose > 0", not '
            f"{type(condition).__name__}"
        )
    with explained(argument, condition):
        return parse(condition)


def _to_column(x: Vector, index: pd.Index) -> pd.Series:
    """A vector as a column. Integers with an NA become floats, and truth values nullable."""
    if x.kind == "factor":
        return pd.Series(pd.Categorical.from_codes(x.codes, list(x.levels), x.ordered), index)
    if x.kind == "character":
        return pd.Series(np.array([*x.levels, None], object)[x.codes], index, object)
    if x.is_time:
        seconds = x.data * clock.SECONDS_IN[x.units or {"Date": "days", "POSIXct": "secs"}[x.kind]]
        times = clock.stamps(seconds)
        if x.zone is not None:
            times = times.tz_localize("UTC").tz_convert(x.zone)
        return pd.Series(times if x.is_moment else times - clock.stamps(np.zeros(1))[0], index)
    column = pd.Series(x.data, index, copy=True)
    if x.kind == "logical":
        return column.astype("boolean" if x.missing.any() else bool)
    return column.astype(np.int64) if x.kind == "integer" and not x.missing.any() else column
