"""R's functions within groups of rows, and across the columns of a row."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from corrbin import limits
from corrbin._typing import Ints
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_flag
from corrbin.expressions.calling import Applied, Context, Function
from corrbin.expressions.summaries import mean
from corrbin.expressions.vectors import Vector, concatenate, numbers_of, to_length

_Key: TypeAlias = tuple[str | None, ...]


def _rows_by_group(groups: list[Vector], count: int) -> dict[_Key, Ints]:
    """The rows of each combination of values, by its text. A row with an NA is in no group."""
    complete = np.flatnonzero(~np.any([np.zeros(count), *(g.missing for g in groups)], axis=0))
    code = np.zeros(len(complete), np.int64)
    for group in groups:
        # Numbers that are written alike are one level, so the text decides.
        own = group.take(complete).map_text(str)
        code = np.unique(code * len(own.levels) + own.codes, return_inverse=True)[1]
    order = np.argsort(code, kind="stable")
    starts = np.flatnonzero(np.diff(code[order], prepend=-1))
    limits.FACTOR_LEVELS.check(len(starts), "ave() has too many groups")
    rows = complete[order]
    names = [group.take(rows[starts]).texts() for group in groups]
    keys = zip(*names, strict=True) if groups else [()]
    return dict(zip(keys, np.split(rows, starts[1:]), strict=False))


def _ave(x: Vector, *groups: Vector, fun: Applied | Vector = mean, context: Context) -> Vector:
    """If FUN is a summary, new rows in a group of the fit get the value that it had there."""
    if not callable(fun):
        raise ArgumentError("FUN, in capitals, must be a function, such as sum")
    if any(len(group) not in (1, len(x)) for group in groups):
        raise ArgumentError("ave() needs a group for each value")
    members = _rows_by_group([to_length(group, len(x)) for group in groups], len(x))
    known: dict[_Key, Vector] = context.remember(dict)
    if not members.keys() <= known.keys():
        context.warn_of_new_rows()
    values = {key: known.get(key) or fun(x.take(rows)) for key, rows in members.items()}
    places, filled = np.arange(len(x)) + sum(map(len, values.values())), 0
    for rows, value in zip(members.values(), values.values(), strict=True):
        if value.columns or len(value) not in (1, len(rows)):
            raise ArgumentError(
                f"FUN gives {value.data.size:,} values for a group of {len(rows):,}, but must "
                "give one, or one for each row"
            )
        places[rows] = filled + np.arange(len(value))
        filled += len(value)
    if not context.predicting and filled == len(members) < sum(map(len, members.values())):
        known.update(values)
    return _assigned(x, list(values.values())).take(places)


def _assigned(x: Vector, pieces: list[Vector]) -> Vector:
    """The pieces and then `x`, in the kind that `x` has once they are assigned to it."""
    if x.kind != "factor":
        return concatenate([*pieces, x])
    if any(piece.levels != x.levels for piece in pieces):
        raise ArgumentError(
            "ave() of a factor must give its levels; to count rows, use seq_along(x) for x"
        )
    return replace(x, data=np.concatenate([piece.data for piece in (*pieces, x)]))


def _across(average: bool, x: Vector, na_rm: Vector | None = None) -> Vector:
    values = np.atleast_2d(numbers_of(x))
    counted = ~np.isnan(values) if one_flag("na.rm", na_rm) else np.ones(values.shape, bool)
    total = values.sum(axis=0, where=counted)
    return Vector.of(total / counted.sum(axis=0) if average else total)


FUNCTIONS = {
    "ave": Function(_ave),
    "rowSums": Function(partial(_across, False), matrices=True),
    "rowMeans": Function(partial(_across, True), matrices=True),
}
