"""Evaluate a tree on the columns of a table."""

import math
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import get_column
from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError, DataError
from corrbin.expressions import (
    bases,
    contrasts,
    dates,
    factors,
    functions,
    groups,
    patterns,
    positions,
    python_names,
    summaries,
)
from corrbin.expressions.calling import Applied, Context, Function
from corrbin.expressions.operators import INFIX, PREFIX
from corrbin.expressions.syntax import Call, Constant, Lambda, Name, Node, Prefix, names_in, walk
from corrbin.expressions.vectors import Vector, as_time, from_column

_ELEMENTARY = (functions, patterns, positions, summaries, groups, dates)
FUNCTIONS = {
    name: function
    for module in (*_ELEMENTARY, factors, contrasts, bases, python_names)
    for name, function in module.FUNCTIONS.items()
}
CONSTANTS = {
    **dict.fromkeys(("T", "True"), Vector.of(1, "logical")),
    **dict.fromkeys(("F", "False"), Vector.of(0, "logical")),
    "pi": Vector.of(math.pi),
    **python_names.CONSTANTS,
}
NULLS = ("NULL", "None")


@dataclass(eq=False)
class Scope:
    """A table's columns, and what the functions have learnt from them or from an earlier table.

    `read` turns a column into a vector. `fitted` marks the rows that a fit uses. For new rows,
    `known` has the names that were columns in the fit: no other name is one, and these must be.
    """

    frame: pd.DataFrame
    memory: dict[str, Any] = field(default_factory=dict)
    read: Callable[[pd.Series], Vector] = from_column
    fitted: Bools | None = None
    known: Container[str] | None = None
    columns: dict[str, Vector] = field(default_factory=dict)

    def evaluate(self, node: Node) -> Vector:
        """The value of an expression."""
        with np.errstate(all="ignore"):
            return self._value(node)

    def _value(self, node: Node) -> Vector:
        if isinstance(node, Constant):
            if isinstance(node.value, str):
                return Vector.of_texts([node.value])
            return Vector.of(node.value, node.kind)
        if isinstance(node, Name):
            return self._look_up(node.name)
        if isinstance(node, Call):
            return self._call(node)
        assert not isinstance(node, Lambda)  # the parser makes one only as an argument
        value = self._value(node.parts[0])
        if isinstance(node, Prefix):
            return PREFIX[node.operator](value)
        for step, (operator, part) in enumerate(zip(node.operators, node.parts[1:], strict=True)):
            if (value := INFIX[operator](value, self._value(part))).auto:
                value = self._as_at_first(value, (node.text, step))
        return value

    def _as_at_first(self, time: Vector, place: object) -> Vector:
        """New rows must count in the units that suited the fit's."""
        return as_time(time, self.memory.setdefault(f"time {place}", time.take([])))

    def _column(self, name: str, column: pd.Series) -> Vector:
        if (like := self.memory.get(f"time {name}")) is None:
            value = self.read(column)
            return self._as_at_first(value, name) if value.is_time else value
        value = from_column(column)
        if like.is_moment and not (value.is_time or value.has_levels or value.missing.all()):
            raise DataError(f"{name} was a date in the fit, but is a number in these rows")
        return as_time(value, like)

    def _look_up(self, name: str) -> Vector:
        """A column hides a constant of the same name, as in R."""
        if name not in self.columns:
            key = column_key(self.frame, name)
            is_column = key is not None if self.known is None else name in self.known
            if name in CONSTANTS and not is_column:
                return CONSTANTS[name]
            if key is None:
                names = listing(list(self.frame.columns))
                raise DataError(f"there is no column {name!r}; the columns are {names}")
            self.columns[name] = self._column(name, get_column(self.frame, key))
        return self.columns[name]

    def _call(self, call: Call) -> Vector:
        function = _function(call.function)
        context = Context(call, self.memory, self.frame.index, self.fitted, self.known is not None)

        def run() -> Vector:
            return function(context, list(self._arguments(call)))

        value = context.remember(run) if function.summary else run()
        return self._as_at_first(value, (call.source,)) if value.auto else value

    def _arguments(self, call: Call) -> Iterator[Vector | Applied | None]:
        """NULL is None. The names of codings, such as Treatment, have a meaning only in C()."""
        cells = 0
        for place, part in enumerate(call.parts):
            if isinstance(part, Lambda):
                yield _applied(part)
            elif not isinstance(part, Name):
                cells += (value := self._value(part)).data.size
                limits.LISTED_ROWS.check(cells)
                yield value
            elif part.name in NULLS and part.name not in self.frame:
                yield None
            elif call.function == "C" and place and part.name in contrasts.CODINGS:
                yield contrasts.CODINGS[part.name]
            else:
                yield self._look_up(part.name)


def _applied(function: Lambda) -> Applied:
    """The function, which sees nothing but its argument and learns anew from each group."""
    own = {function.parameter, *CONSTANTS, *NULLS}
    if others := [name for name in names_in(function.body) if name not in own]:
        raise ArgumentError(
            f"FUN can use only its argument {function.parameter}, and not {listing(others)}. To "
            "pick a group's row by another column, write ave(x * (Time == 0), g, FUN = sum)"
        )
    if any(isinstance(node, Lambda) for node in walk(function.body)):
        raise ArgumentError("the function given as FUN cannot contain another FUN")
    nothing = pd.DataFrame()
    return lambda x: Scope(nothing, columns={function.parameter: x})._value(function.body)


def column_key(frame: pd.DataFrame, name: str) -> Any:
    """The label of the column with this name, or None. `2020` also finds the number 2020."""
    if name in frame.columns:
        return name
    return next((key for key in frame.columns if str(key) == name), None)


def _function(name: str) -> Function:
    bare = name.rpartition("::")[2]
    if (function := FUNCTIONS.get(bare) or FUNCTIONS.get(bare.replace("_", "."))) is not None:
        return function
    near = get_close_matches(name[:50], FUNCTIONS, 1, 0.75)
    advice = f"did you mean {near[0]}()?" if near else "compute it as a column beforehand"
    raise ArgumentError(f"there is no function {name}(); {advice}")


@contextmanager
def explained(argument: str, text: str) -> Iterator[None]:
    """Say which argument, with which text, an error is about."""
    try:
        yield
    except ArgumentError as error:
        shown = text if len(text) <= 200 else f"{text[:200]}..."
        raise ArgumentError(f"cannot evaluate {argument} {shown!r}: {error}") from None
