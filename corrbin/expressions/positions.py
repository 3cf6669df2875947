"""R's functions of the elements' order and positions, such as `x[i]`, `cumsum` and `rank`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from corrbin import limits
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_choice, one_flag, one_number
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.operators import INFIX, for_matching, sequence, sort_keys
from corrbin.expressions.vectors import (
    Vector,
    amounts_of,
    common,
    concatenate,
    numbers_of,
    to_length,
    without_levels,
)


def _subscript(x: Vector, i: Vector, *, context: Context) -> Vector:
    """New rows look their positions up in the fit's `x`, as in `c(0, 5, 50)[Trt]`."""
    if i.kind == "logical":
        mask = to_length(i, len(x))
        picked = replace(x, data=np.where(mask.missing, math.nan, x.data)).take(mask.data != 0)
        return context.remember(lambda: picked)
    position = np.trunc(numbers_of(without_levels(i)))
    if len(position) and (position < 0).all():
        context.warn_of_new_rows()
        return x.take(~np.isin(np.arange(1, len(x) + 1), -position))
    if (position < 1).any():
        raise ArgumentError("positions in [ ] count from 1, or are all negative to be left out")
    x = context.remember(lambda: x)
    places = np.where(position <= len(x), position - 1, -1).astype(np.int64)
    return replace(x, data=np.append(x.data, math.nan)[places])


def _seq(
    from_: Vector,
    to: Vector | None = None,
    by: Vector | None = None,
    length_out: Vector | None = None,
) -> Vector:
    if any(x is not None and x.is_time for x in (from_, to, by)):
        raise ArgumentError("seq() takes numbers; for dates, add them to the first date")
    if length_out is None:
        if to is None:
            raise ArgumentError("seq() needs its argument 'to', or 'length.out'")
        if by is None:
            return INFIX[":"](from_, to)
    start, stop, step = one_number("from", from_), one_number("to", to), one_number("by", by, 1)
    if length_out is None:
        return Vector.of(sequence(start, stop, step).data.clip(min(start, stop), max(start, stop)))
    if to is not None and by is not None:
        raise ArgumentError("seq() takes only two of to, by and length.out")
    count = len(sequence(1, math.ceil(one_number("length.out", length_out)), 1))
    return Vector.of(
        start + step * np.arange(count) if to is None else np.linspace(start, stop, count)
    )


def _counts(name: str, x: Vector) -> Ints:
    values = np.trunc(numbers_of(x))
    if not (values >= 0).all():
        raise ArgumentError(f"{name} must be 0 or more")
    limits.LISTED_ROWS.check(values.sum())
    return values.astype(np.int64)


def _rep(
    x: Vector,
    times: Vector | None = None,
    length_out: Vector | None = None,
    each: Vector | None = None,
) -> Vector:
    if times is not None and length_out is not None:
        raise ArgumentError("rep() takes times or length.out, but not both")
    copies = _counts("each", Vector.of(np.full(len(x), one_number("each", each, 1))))
    rows = np.arange(len(x)).repeat(copies)
    if times is not None and len(times) == len(rows):
        return x.take(rows.repeat(_counts("times", times)))
    whole = len(rows) * np.trunc(one_number("times", times, 1))
    (length,) = _counts("the length", Vector.of(one_number("length.out", length_out, whole)))
    return x.take(np.resize(rows, length if len(rows) else 0))


def _running(accumulate: Callable[[Floats], Floats], x: Vector) -> Vector:
    return Vector.of(accumulate(numbers_of(x)))


def _diff(x: Vector, lag: Vector | None = None) -> Vector:
    if (step := one_number("lag", lag, 1)) < 1 or not step.is_integer():
        raise ArgumentError("lag must be a whole number from 1")
    step = int(min(step, len(x) + 1))
    return INFIX["-"](x.take(slice(step, None)), x.take(slice(None, -step)))


def _end(last: bool, x: Vector, n: Vector | None = None) -> Vector:
    count = int(np.clip(one_number("n", n, 6), -len(x), len(x)))
    count += len(x) * (one_number("n", n, 6) < 0)
    return x.take(slice(len(x) - count, None) if last else slice(count))


def _order(x: Vector, *, decreasing: Vector | None = None) -> Vector:
    keys = sort_keys(x) * (-1 if one_flag("decreasing", decreasing) else 1)
    return Vector.of(np.argsort(keys, kind="stable") + 1, "integer")


def _sort(x: Vector, decreasing: Vector | None = None) -> Vector:
    x = x.take(~x.missing)
    return x.take(_order(x, decreasing=decreasing).codes - 1)


def _rank(
    x: Vector, na_last: Vector | None = None, ties_method: Vector | None = None, *, context: Context
) -> Vector:
    """New rows are ranked among the fit's values, and half way between two if they are neither."""
    ties = one_choice("ties.method", ties_method, ("average", "first", "last", "max", "min"))
    keep = na_last is not None and na_last.texts() == ["keep"]
    if ties in ("first", "last"):
        context.warn_of_new_rows()
    fitted = x if ties in ("first", "last") else context.remember(lambda: x)
    keys = sort_keys(concatenate([x, fitted]) if x.kind == "character" else x)[: len(x)]
    among = sort_keys(concatenate([fitted, x]) if x.kind == "character" else fitted)[: len(fitted)]
    among = np.sort(among[~fitted.missing])
    least, most = np.searchsorted(among, keys) + 1.0, np.searchsorted(among, keys, "right") + 0.0
    ranks = {"min": least, "max": most}.get(ties, (least + most) / 2)
    if ties in ("first", "last"):
        order = np.lexsort((np.arange(len(x)) * (1 if ties == "first" else -1), keys))
        ranks[order] = np.arange(1, len(x) + 1)
    gaps = np.arange(1, x.missing.sum() + 1)
    if keep:
        ranks[x.missing] = math.nan
    elif one_flag("na.last", na_last, True):
        ranks[x.missing] = len(among) + gaps
    else:
        ranks += fitted.missing.sum()
        ranks[x.missing] = gaps
    return Vector.of(ranks, "double" if ties == "average" else "integer")


def _duplicated(x: Vector, *, fromlast: Vector | None = None) -> Vector:
    way = -1 if one_flag("fromLast", fromlast) else 1
    repeated = np.ones(len(x), bool)
    repeated[np.unique(x.data[::way], return_index=True)[1]] = False
    return Vector.of(repeated[::way], "logical")


def _which(x: Vector) -> Vector:
    if x.kind != "logical":
        raise ArgumentError("which() takes a condition, such as Dose > 0")
    return Vector.of(np.flatnonzero(x.data == 1) + 1, "integer")


def _which_extreme(sign: int, x: Vector) -> Vector:
    if x.kind == "character":
        raise ArgumentError("text is not a number: convert it with as.numeric()")
    present = np.flatnonzero(~x.missing)
    found = [present[(sign * x.data[present]).argmax()] + 1] if len(present) else []
    return Vector.of(found, "integer")


def _match(x: Vector, table: Vector, nomatch: Vector | None = None, *, context: Context) -> Vector:
    """New rows are looked up in the fit's table."""
    x, table = for_matching(x, context.remember(lambda: table))
    values, first = np.unique(table.data, return_index=True)
    at = np.searchsorted(values, x.data)
    nearest = np.append(values, math.inf)[at]
    found = (at < len(values)) & ((nearest == x.data) | (np.isnan(nearest) & x.missing))
    unmatched = nomatch is None or (len(nomatch) == 1 and nomatch.missing[0])
    otherwise = math.nan if unmatched else math.trunc(one_number("nomatch", nomatch))
    return Vector.of(np.where(found, np.append(first, 0)[at] + 1, otherwise), "integer")


def _find_interval(
    x: Vector,
    vec: Vector,
    rightmost_closed: Vector | None = None,
    all_inside: Vector | None = None,
    left_open: Vector | None = None,
) -> Vector:
    values, ends = map(amounts_of, common([x, vec]) if x.is_time else (x, vec))
    if not len(ends) or np.isnan(ends).any() or (ends[1:] < ends[:-1]).any():
        raise ArgumentError("vec must be numbers in increasing order")
    is_open = one_flag("left.open", left_open)
    place = np.searchsorted(ends, values, "left" if is_open else "right")
    if one_flag("rightmost.closed", rightmost_closed):
        place[values == ends[0 if is_open else -1]] = 1 if is_open else len(ends) - 1
    if one_flag("all.inside", all_inside):
        place = place.clip(1, len(ends) - 1)
    return Vector.of(np.where(x.missing, math.nan, place), "integer")


_OF_THE_ROWS_AT_HAND: dict[str, Callable[..., Vector]] = {
    "cumsum": partial(_running, np.cumsum),
    "cumprod": partial(_running, np.cumprod),
    "cummax": partial(_running, np.maximum.accumulate),
    "cummin": partial(_running, np.minimum.accumulate),
    "diff": _diff,
    "rev": lambda x: x.take(slice(None, None, -1)),
    "head": partial(_end, False),
    "tail": partial(_end, True),
    "sort": _sort,
    "order": _order,
    "duplicated": _duplicated,
    "seq_along": lambda along_with: Vector.of(np.arange(1, len(along_with) + 1), "integer"),
}
FUNCTIONS = {
    **{name: Function(run, positional=True) for name, run in _OF_THE_ROWS_AT_HAND.items()},
    "[": Function(_subscript),
    "seq": Function(_seq, nullable=("length_out",)),
    "rep": Function(_rep),
    "rank": Function(_rank),
    "which": Function(_which, summary=True),
    "which.max": Function(partial(_which_extreme, 1), summary=True),
    "which.min": Function(partial(_which_extreme, -1), summary=True),
    "match": Function(_match),
    "findInterval": Function(_find_interval),
}
