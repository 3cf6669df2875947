"""R's operators. NA spreads through them, except where the answer does not depend on it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._typing import Bools, Floats
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions import times
from corrbin.expressions.arguments import one_number
from corrbin.expressions.strings import collation_key, spelling
from corrbin.expressions.vectors import (
    LARGEST_INTEGER,
    Vector,
    common,
    numbers_of,
    places_in,
    recycled,
    truth_of,
)


def _floor_divide(x: Floats, y: Floats) -> Floats:
    return np.where(np.isfinite(x / y), np.floor_divide(x, y) + 0.0, x / y)


def _power(x: Floats, y: Floats) -> Floats:
    undefined = (x < 0) & ((y != np.floor(y)) | np.isinf(y))
    return np.where(undefined, math.nan, np.power(x, y))


def _conformed(x: Vector, y: Vector) -> list[Vector]:
    if x.columns and y.columns and len(x.columns) != len(y.columns):
        raise ArgumentError("the two matrices must have the same number of columns")
    return recycled(x, y)


def _arithmetic(
    function: Callable[[Floats, Floats], Floats], x: Vector, y: Vector, *, whole: bool = True
) -> Vector:
    """`whole` says that integers give an integer. One too large for R is kept, as a double."""
    x, y = _conformed(x, y)
    data = function(numbers_of(x), numbers_of(y))
    kind = "double"
    if whole and "double" not in (x.kind, y.kind):
        data = np.where(np.isinf(data), math.nan, data + 0.0)  # integers have no Inf and no -0
        kind = "double" if (np.abs(data) > LARGEST_INTEGER).any() else "integer"
    return Vector(kind, data, columns=x.columns or y.columns)


def _or_of_times(
    sign: str, plain: Callable[[Vector, Vector], Vector], x: Vector, y: Vector
) -> Vector:
    return times.calculate(sign, x, y) if x.is_time or y.is_time else plain(x, y)


def truth_values(data: Floats | Bools, *operands: Vector) -> Vector:
    """A condition's result. For a matrix it is 0s and 1s, which `rowSums` can count."""
    columns = next((x.columns for x in operands if x.columns), ())
    return Vector("integer" if columns else "logical", np.asarray(data, float), columns=columns)


def _compared(function: np.ufunc, x: Vector, y: Vector) -> Vector:
    x, y = _conformed(x, y)
    unknown = np.isnan(x.data) | np.isnan(y.data)
    return truth_values(np.where(unknown, math.nan, function(x.data, y.data)), x, y)


def for_matching(x: Vector, y: Vector) -> list[Vector]:
    """Two vectors whose data are equal where their values are."""
    if (moments := times.comparable(x, y)) is not None:
        return moments
    if x.kind != y.kind and (x.has_levels or y.has_levels):
        x, y = x.map_text(spelling), y.map_text(spelling)
    return common([x, y])


def _equality(function: np.ufunc, x: Vector, y: Vector) -> Vector:
    return _compared(function, *for_matching(x, y))


def _order(function: np.ufunc, x: Vector, y: Vector) -> Vector:
    by_levels = x.ordered or y.ordered
    if not by_levels and (moments := times.comparable(x, y)) is not None:
        x, y = moments
    elif factors := [v for v in (x, y) if v.kind == "factor"]:
        x, y = (_level_ranks(v, factors[0]) for v in (x, y))
        if not factors[0].ordered:
            warn(
                "a factor that is not ordered is compared in the order of its levels: "
                + listing(factors[0].levels),
                DataWarning,
            )
    elif x.has_levels or y.has_levels:
        if x.kind != y.kind:
            warn(
                'text and a number are compared as text, in which "10" < 5. To compare numbers, '
                "use as.numeric()",
                DataWarning,
            )
        x, y = common([x, y])
        ranks = text_ranks(x.levels)
        x, y = Vector.of(x.by_level(ranks)), Vector.of(y.by_level(ranks))
    return _compared(function, x, y)


def text_ranks(levels: tuple[str, ...]) -> list[int]:
    """Each string's place in alphabetical order."""
    rank = {level: i for i, level in enumerate(sorted(levels, key=collation_key))}
    return [rank[level] for level in levels]


def sort_keys(x: Vector) -> Floats:
    """Numbers that are in the order of the elements."""
    return x.by_level(text_ranks(x.levels)) if x.kind == "character" else x.data


def _level_ranks(x: Vector, factor: Vector) -> Vector:
    places = places_in(x, factor.levels)
    if (unknown := np.isnan(places) & ~x.missing).any():
        raise ArgumentError(
            f"{x.take(unknown).texts()[0]!r} is not one of the levels {listing(factor.levels)}. "
            "To compare a factor's values as numbers, use as.numeric(as.character(x))"
        )
    return Vector.of(places)


def _junction(deciding: float, x: Vector, y: Vector) -> Vector:
    """`&` is decided by one FALSE, and `|` by one TRUE, even if the other side is NA."""
    left, right = map(truth_of, _conformed(x, y))
    decided = (left == deciding) | (right == deciding)
    return truth_values(np.where(decided, deciding, np.minimum(left, right)), x, y)


def _single_junction(sign: str, x: Vector, y: Vector) -> Vector:
    if len(x) != 1 or len(y) != 1:
        raise ArgumentError(f"{sign * 2} takes single values; for columns write {sign}")
    return INFIX[sign](x, y)


def is_element(el: Vector, set: Vector) -> Vector:
    """`%in%`. It never gives NA, and NA matches NA."""
    if el.columns or set.columns:
        raise ArgumentError("%in% does not take a matrix")
    x, table = for_matching(el, set)
    return truth_values(np.isin(x.data, table.data) | (x.missing & table.missing.any()))


def sequence(start: float, stop: float, step: float) -> Vector:
    """The numbers from `start`, in steps, that do not pass `stop`."""
    if step == 0 or (steps := (stop - start) / step) < 0:
        raise ArgumentError("the step of a sequence must lead from its start towards its end")
    limits.SEQUENCE.check(steps + 1)
    return Vector.of(start + step * np.arange(math.floor(steps + 1e-10) + 1))


def _colon(x: Vector, y: Vector) -> Vector:
    start, stop = (one_number("each end of a:b", end) for end in (x, y))
    result = sequence(start, stop, 1 if stop >= start else -1)
    whole = start.is_integer() and max(abs(start), abs(stop)) <= LARGEST_INTEGER
    return replace(result, kind="integer") if whole else result


def _not(x: Vector) -> Vector:
    return truth_values(1 - truth_of(x), x)


def _misplaced_tilde(x: Vector, y: Vector) -> Vector:
    raise ArgumentError("~ belongs between the two sides of a formula")


INFIX: dict[str, Callable[[Vector, Vector], Vector]] = {
    "+": partial(_or_of_times, "+", partial(_arithmetic, np.add)),
    "-": partial(_or_of_times, "-", partial(_arithmetic, np.subtract)),
    "*": partial(_or_of_times, "*", partial(_arithmetic, np.multiply)),
    "/": partial(_or_of_times, "/", partial(_arithmetic, np.divide, whole=False)),
    "^": partial(_arithmetic, _power, whole=False),
    **dict.fromkeys(("%%", "%"), partial(_arithmetic, lambda x, y: np.mod(x, y) + 0.0)),
    **dict.fromkeys(("%/%", "//"), partial(_arithmetic, _floor_divide)),
    "==": partial(_equality, np.equal),
    "!=": partial(_equality, np.not_equal),
    "<": partial(_order, np.less),
    "<=": partial(_order, np.less_equal),
    ">": partial(_order, np.greater),
    ">=": partial(_order, np.greater_equal),
    "&": partial(_junction, 0.0),
    "|": partial(_junction, 1.0),
    "&&": partial(_single_junction, "&"),
    "||": partial(_single_junction, "|"),
    "%in%": is_element,
    ":": _colon,
    "~": _misplaced_tilde,
}
PREFIX: dict[str, Callable[[Vector], Vector]] = {
    "-": partial(INFIX["*"], Vector.of(-1, "integer")),
    "+": partial(INFIX["*"], Vector.of(1, "integer")),
    "!": _not,
    "~": _not,
}
