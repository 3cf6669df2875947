"""How dates, times and durations combine: their arithmetic and their comparison."""

import math
from dataclasses import replace

import numpy as np

from corrbin._checks import warn
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions.clock import DAY, SECONDS_IN, fitting_units, read_time
from corrbin.expressions.vectors import Vector, as_time, common, numbers_of, recycled

_SECONDS = Vector("difftime", np.empty(0), units="secs")
_MOMENT = Vector("POSIXct", np.empty(0))


def in_units(x: Vector, units: str) -> Vector:
    """A duration in other units."""
    return as_time(x, replace(_SECONDS, units=units))


def elapsed(later: Vector, earlier: Vector, units: str = "auto") -> Vector:
    """R's `difftime` of two dates or times."""
    later, earlier = recycled(*common([later, earlier]))
    seconds = (later.data - earlier.data) * (DAY if later.kind == "Date" else 1)
    chosen = fitting_units(seconds) if units == "auto" else units
    return Vector("difftime", seconds / SECONDS_IN[chosen], units=chosen, auto=units == "auto")


def calculate(sign: str, x: Vector, y: Vector) -> Vector:
    """`+`, `-`, `*` or `/`, where at least one side is a date, a time or a duration."""
    if x.columns or y.columns:
        raise ArgumentError("a matrix cannot be combined with a date or a duration")
    if sign in "+*" and (y.is_moment or not x.is_time):
        x, y = y, x
    x, y = recycled(x, y)
    if sign == "-" and x.is_moment and y.is_moment:
        return elapsed(x, y, "days" if x.kind == y.kind == "Date" else "auto")
    if y.is_moment or (x.is_moment and sign in "*/"):
        raise ArgumentError(
            f"{sign} has no meaning for these dates: subtract one date from another, or add days"
        )
    operate = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[sign]
    if not y.is_time:
        return replace(x, data=operate(x.data, numbers_of(y)))
    if x.is_moment:  # R moves a date by whole days
        step = np.rint(in_units(y, "days").data) if x.kind == "Date" else in_units(y, "secs").data
        return replace(x, data=operate(x.data, step))
    if not x.is_time and sign == "-":
        return replace(y, data=numbers_of(x) - y.data)
    if not x.is_time or sign == "*":
        raise ArgumentError(f"{sign} has no meaning for this duration: use as.numeric()")
    x, y = common([x, y])
    data = operate(x.data, y.data)
    return Vector.of(data) if sign == "/" else replace(x, data=data)


def _spells_dates(x: Vector) -> bool:
    return any(x.levels) and not any(math.isnan(read_time(t)[0]) for t in x.levels if t)


def comparable(x: Vector, y: Vector) -> list[Vector] | None:
    """The two on one scale if they are times, or both text that spells dates; otherwise None."""
    if not (x.is_time or y.is_time):
        if not (_spells_dates(x) and _spells_dates(y)):
            return None
        # An empty cell is before every date, as it is when compared as text.
        times = [as_time(v, _MOMENT).data for v in (x, y)]
        return [
            Vector.of(np.where(np.isnan(t) & ~v.missing, -math.inf, t))
            for t, v in zip(times, (x, y), strict=True)
        ]
    time, other = (x, y) if x.is_time else (y, x)
    if not (other.is_time or other.has_levels or other.missing.all()):
        if time.is_moment:
            warn(
                "a date is compared with a number, which counts from 1970, as in R. Write a date "
                'in quotation marks, as in "2024-03-01"',
                DataWarning,
            )
        elif time.auto and time.units != "days":
            warn(
                f"a duration is compared with a number of {time.units}. To choose the unit, write "
                'as.numeric(x, units = "hours")',
                DataWarning,
            )
    return common([x, y])
