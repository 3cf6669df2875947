"""R's functions that make factors. In a formula, new data get the levels that the fit had."""

import math
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._columns import first_true, row_name
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.expressions.arguments import one_flag, one_number, one_text
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.dates import period_starts
from corrbin.expressions.strings import NA_LEVEL, collation_key
from corrbin.expressions.vectors import Contrast, Vector, amounts_of, as_time, places_in, recycled


def levels_present(x: Vector) -> tuple[str, ...]:
    """The levels that `factor(x)` has: the values that occur, in R's order."""
    found = replace(x, data=np.unique(x.data[~x.missing]))
    limits.FACTOR_LEVELS.check(len(found), "should it be a number?")
    levels = dict.fromkeys(text for text in found.texts() if text is not None)
    return tuple(sorted(levels, key=collation_key) if x.kind == "character" else levels)


def with_levels(x: Vector, levels: tuple[str, ...], name: str, index: pd.Index) -> Vector:
    """`x` as a factor with the levels of a fit. Any other value is an error."""
    places = places_in(x, levels)
    if (at := first_true(np.isnan(places) & ~x.missing)) is not None:
        value = x.take([at]).texts()[0]
        row = f"{row_name(index, at)}: " if len(index) == len(x) else ""
        raise DataError(
            f"{row}{name} is {repr(value) if x.has_levels else value}, but must be one of the "
            f"levels in the fit, {listing(levels)}"
        )
    return Vector("factor", places, levels, ordered=x.ordered, contrast=x.contrast)


def _remembered(x: Vector, context: Context, topic: str = "") -> Vector:
    """A factor of the values that occur in the fit's data."""
    levels = context.remember(lambda: levels_present(x), topic)
    return with_levels(x, levels, context.call.text, context.index)


def as_factor(x: Vector, *, context: Context) -> Vector:
    """A factor as it is, and anything else with its values as the levels."""
    return x if x.kind == "factor" else _remembered(x, context)


def _as_ordered(x: Vector, ordered: bool = True) -> Vector:
    return replace(x, ordered=ordered, contrast=Contrast("contr.poly") if ordered else None)


def _labelled(x: Vector, labels: Vector | None) -> Vector:
    """Rename the levels. Those given one name merge, and a single label is numbered."""
    if labels is None:
        return x
    names = labels.texts()
    if len(names) == 1 and len(x.levels) != 1:
        names = [f"{names[0]}{i + 1}" for i in range(len(x.levels))]
    if len(names) != len(x.levels):
        raise ArgumentError(f"there are {len(names)} labels for the levels {listing(x.levels)}")
    renamed = Vector.of_texts(names)
    return replace(x, data=x.by_level(renamed.data), levels=renamed.levels)


def _level_names(x: Vector) -> list[str]:
    return [NA_LEVEL if text is None else text for text in x.texts()]


def factor(
    x: Vector,
    levels: Vector | None = None,
    labels: Vector | None = None,
    exclude: Vector | None = None,
    ordered: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    """R's `factor`. A value that is not among the given `levels` becomes NA.

    NA is a level too, unless it is among those to `exclude`, as it is by default.
    """
    left_out = {NA_LEVEL} if exclude is None else set(_level_names(exclude))
    if levels is None:
        with_na = NA_LEVEL not in left_out and context.remember(lambda: x.missing.any(), "NA")
        x = _remembered(x, context)
        names = list(dict.fromkeys([*x.levels, *[NA_LEVEL] * bool(with_na)]))
    elif len(set(names := _level_names(levels))) < len(names):
        raise ArgumentError(f"the levels {listing(names)} are not all different")
    kept = tuple(name for name in names if name not in left_out)
    result = Vector("factor", places_in(x, kept), kept, ordered=x.ordered, contrast=x.contrast)
    result = _labelled(result, labels)
    return result if ordered is None else _as_ordered(result, one_flag("ordered", ordered))


def _ordered(
    x: Vector,
    levels: Vector | None = None,
    labels: Vector | None = None,
    exclude: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    return _as_ordered(factor(x, levels, labels, exclude, context=context))


def _add_na(x: Vector, ifany: Vector | None = None, *, context: Context) -> Vector:
    x, only_if_needed = as_factor(x, context=context), one_flag("ifany", ifany)
    if only_if_needed and not context.remember(lambda: x.missing.any(), "NA"):
        return x
    levels = tuple(dict.fromkeys((*x.levels, NA_LEVEL)))
    return replace(x, data=places_in(x, levels), levels=levels)


def _droplevels(x: Vector, exclude: Vector | None = None, *, context: Context) -> Vector:
    if exclude is None and NA_LEVEL in x.levels:
        exclude = Vector.of([])
    return factor(x, exclude=exclude, context=context)


def _relevel(x: Vector, ref: Vector, *, context: Context) -> Vector:
    """A number is a position, as in R, unless it can only be a level's name."""
    x, name = as_factor(x, context=context), one_text("ref", ref)
    place = places_in(ref, x.levels)[0]
    if not ref.has_levels and ref.data[0] in range(1, len(x.levels) + 1):
        if place != (position := ref.data[0] - 1) and not math.isnan(place):
            warn(
                f"ref = {name} is a position, as in R, so the reference level is "
                f'{x.levels[int(position)]!r}. For the level of that name write ref = "{name}"',
                DataWarning,
            )
        place = position
    if math.isnan(place):
        raise ArgumentError(f"ref is {name!r}, but must be one of the levels {listing(x.levels)}")
    first = x.levels[int(place)]
    levels = (first, *(level for level in x.levels if level != first))
    return Vector("factor", places_in(x, levels), levels)


def _interaction(
    *values: Vector,
    drop: Vector | None = None,
    sep: Vector | None = None,
    lex_order: Vector | None = None,
    context: Context,
) -> Vector:
    if not values:
        raise ArgumentError("interaction() needs factors")
    each = context.remember(
        lambda: [x.levels if x.kind == "factor" else levels_present(x) for x in values]
    )
    limits.GROUPS.check(math.prod(map(len, each)), f"see {context.call.text}")
    way = 1 if one_flag("lex.order", lex_order) else -1  # the last to be taken varies fastest
    data = np.zeros(1)
    for x, levels in list(zip(recycled(*values), each, strict=True))[::way]:
        data = data * len(levels) + with_levels(x, levels, context.call.text, context.index).data
    separator = one_text("sep", sep, ".")
    names = Vector.of_texts(separator.join(cell[::way]) for cell in product(*each[::way]))
    result = Vector("factor", Vector("factor", data).by_level(names.data), names.levels)
    return _remembered(result, context, "present") if one_flag("drop", drop) else result


def _equal_breaks(values: Floats, count: float) -> Floats:
    """Equal intervals over the range, with the two ends moved out by a thousandth of it."""
    values = values[np.isfinite(values)]
    if count < 2 or not len(values):
        raise ArgumentError("cut() needs values, and at least 2 intervals")
    limits.GROUPS.check(count)
    low, high = values.min(), values.max()
    margin = (high - low or abs(low) or 1) / 1000
    if low == high:
        return np.linspace(low - margin, high + margin, int(count) + 1)
    return np.r_[low - margin, np.linspace(low, high, int(count) + 1)[1:-1], high + margin]


def _interval_names(breaks: Floats, right: bool, closed: bool, digits: int) -> list[str]:
    for shown in range(digits, 18):
        ends = [f"{end + 0.0:.{shown}g}".replace("inf", "Inf") for end in breaks]
        if len(set(ends)) == len(ends):
            break
    if ends[0] == "-Inf" and ends[-1] == "Inf":  # R pads the two to one width
        ends[-1] = " Inf"
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(ends)]
    if closed and right:
        names[0] = f"[{names[0][1:]}"
    elif closed:
        names[-1] = f"{names[-1][:-1]}]"
    return names


def _cut(
    x: Vector,
    breaks: Vector,
    labels: Vector | None = None,
    include_lowest: Vector | None = None,
    right: Vector | None = None,
    dig_lab: Vector | None = None,
    ordered_result: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    if x.kind == "logical":
        raise ArgumentError("cut() takes numbers, not TRUE and FALSE")
    if x.is_moment and len(breaks) == 1:
        if right is not None or include_lowest is not None:
            raise ArgumentError("with a period, cut() takes neither right nor include.lowest")
        breaks = context.remember(lambda: period_starts(x, one_text("breaks", breaks)))
    elif x.is_time:
        breaks = as_time(breaks, x)
    values, ends = amounts_of(x), np.sort(amounts_of(breaks))
    if len(ends) == 1:
        ends = context.remember(lambda: _equal_breaks(values, one_number("breaks", breaks)))
    limits.GROUPS.check(len(ends) - 1)
    if len(ends) < 2 or not (ends[1:] > ends[:-1]).all():
        raise ArgumentError("the breaks of cut() must be different numbers")
    to_right = one_flag("right", right, not x.is_moment)
    closed = one_flag("include.lowest", include_lowest)
    place = np.searchsorted(ends, values, "left" if to_right else "right").astype(float) - 1
    if closed:
        place[values == ends[0]], place[values == ends[-1]] = 0, len(ends) - 2
    place[(place < 0) | (place > len(ends) - 2)] = math.nan
    if labels is not None and labels.kind == "logical" and not one_flag("labels", labels):
        return Vector("integer", place + 1)
    digits = int(np.clip(one_number("dig.lab", dig_lab, 3), 1, 17))
    if x.is_moment:
        names = tuple(map(str, replace(x, data=ends[:-1]).texts()))
    else:
        names = tuple(_interval_names(ends, to_right, closed, digits))
    if labels is not None and len(labels) != len(names):
        raise ArgumentError(f"there are {len(labels)} labels for the intervals {listing(names)}")
    result = _labelled(Vector("factor", place, names), labels)
    return _as_ordered(result, one_flag("ordered_result", ordered_result))


FUNCTIONS = {
    "factor": Function(factor),
    "as.factor": Function(as_factor),
    "droplevels": Function(_droplevels),
    "addNA": Function(_add_na),
    "ordered": Function(_ordered),
    "as.ordered": Function(lambda x, *, context: _ordered(x, context=context)),
    "relevel": Function(_relevel),
    "interaction": Function(_interaction),
    "cut": Function(_cut, nullable=("labels",)),
}
