"""R's functions that make dates, times and durations, and that take them apart."""

import math
import re
from dataclasses import replace
from datetime import tzinfo
from functools import partial

import numpy as np

from corrbin import limits
from corrbin._checks import warn
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions import clock
from corrbin.expressions.arguments import one_choice, one_flag, one_text
from corrbin.expressions.calling import Function
from corrbin.expressions.times import elapsed, in_units
from corrbin.expressions.vectors import (
    Vector,
    as_double,
    as_time,
    numbers_of,
    recycled,
    text_as_moment,
)

_UNITS = ("auto", "secs", "mins", "hours", "days", "weeks")
_DATE = Vector("Date", np.empty(0))
_PERIOD = re.compile(r"(?:([1-9]\d{0,5}) )?(day|week|month|quarter|year)s?")
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MONDAY = 4  # the first one, in days since 1970


def _moment(
    x: Vector, zone: tzinfo | None, format: Vector | None, origin: Vector | None, step: float
) -> Vector:
    """Anything as a time. A number counts steps of so many seconds from the origin."""
    if format is not None and not (x.has_levels or x.is_moment):
        raise ArgumentError("a format is for text; for a number such as 20240301, use as.character")
    if origin is not None and (x.has_levels or x.is_time):
        raise ArgumentError("origin can be given only when the dates are numbers")
    if x.is_moment:
        return x
    if not x.has_levels:
        start = Vector.of(0) if origin is None else _moment(origin, None, None, None, step)
        if start.kind == "Date":
            start = Vector.of(start.data * clock.DAY)
        x, start = recycled(x, start)
        return Vector("POSIXct", numbers_of(x) * step + start.data, zone=zone)
    form = None if format is None else one_text("format", format)
    time, unread = text_as_moment(x, zone, form)
    if unread is not None:
        fault = f"{unread!r} is not a date " + (f"as {form}" if form else 'such as "2024-03-01"')
        if time.missing.all():
            raise ArgumentError(f'{fault}; give its format, as in format = "%d/%m/%Y"')
        warn(f"{fault}, and is taken as NA", DataWarning)
    return time


def _zone(tz: Vector | None) -> tzinfo | None:
    return clock.zone_named(one_text("tz", tz))


def _shown(x: Vector, tz: Vector | None = None) -> Floats:
    """The time on the clock of `tz`, or else on the vector's own."""
    if not x.is_moment:
        raise ArgumentError("this needs a date or a time: convert text with as.Date()")
    if x.kind == "Date":
        return x.data * clock.DAY
    return clock.on_clock(x.data, _zone(tz) or x.zone)


def _as_date(
    x: Vector,
    format: Vector | None = None,
    *,
    origin: Vector | None = None,
    tz: Vector | None = None,
) -> Vector:
    """The second argument is the origin for numbers, as in R."""
    if not (x.has_levels or x.is_time) and origin is None:
        format, origin = None, format
    if x.has_levels:
        x = x if format is not None else x.map_text(_without_zone)
    days = _shown(_moment(x, _zone(tz), format, origin, clock.DAY), tz) / clock.DAY
    return Vector("Date", np.floor(days) if x.has_levels or x.kind == "POSIXct" else days)


def _without_zone(text: str) -> str:
    """R takes the date as it is written, whatever time follows it."""
    return re.split(r"(?<=\d)[ T]", text, maxsplit=1)[0]


def _as_posixct(
    x: Vector,
    tz: Vector | None = None,
    format: Vector | None = None,
    *,
    origin: Vector | None = None,
) -> Vector:
    time = _moment(x, _zone(tz), format, origin, 1)
    seconds = time.data * (clock.DAY if time.kind == "Date" else 1)
    return Vector("POSIXct", seconds, zone=_zone(tz) or time.zone)


def _difftime(
    time1: Vector, time2: Vector, tz: Vector | None = None, units: Vector | None = None
) -> Vector:
    later, earlier = (_moment(x, _zone(tz), None, None, 1) for x in (time1, time2))
    return elapsed(later, earlier, one_choice("units", units, _UNITS))


def _as_difftime(tim: Vector, *, units: Vector | None = None) -> Vector:
    chosen = one_choice("units", units, _UNITS)
    if tim.has_levels or tim.kind == "difftime":
        seconds = as_time(tim, Vector("difftime", tim.data, units="hms"))
        named = clock.fitting_units(seconds.data) if chosen == "auto" else chosen
        return replace(in_units(seconds, named), auto=chosen == "auto")
    if chosen == "auto":
        raise ArgumentError('as.difftime() needs units for a number, as in units = "days"')
    return Vector("difftime", numbers_of(tim), units=chosen)


def _as_numeric(x: Vector, units: Vector | None = None) -> Vector:
    if units is not None and x.kind != "difftime":
        raise ArgumentError("units can be given only for a duration, such as Date - min(Date)")
    chosen = one_choice("units", units, _UNITS)
    return as_double(x if chosen == "auto" else in_units(x, chosen))


def _written(shown: Floats, form: str | None) -> Vector:
    distinct, places = np.unique(shown, return_inverse=True)
    return Vector.of_texts(clock.write_times(distinct, form)).take(places)


def _format(x: Vector, format: Vector | None = None, tz: Vector | None = None) -> Vector:
    return _written(_shown(x, tz), one_text("format", format) or None)


def _name(code: str, x: Vector, abbreviate: Vector | None = None) -> Vector:
    return _written(_shown(x), code.lower() if one_flag("abbreviate", abbreviate) else code)


def _quarters(x: Vector) -> Vector:
    return _written(_shown(x), "%m").map_text(lambda month: f"Q{(int(month) + 2) // 3}")


def period_starts(x: Vector, period: str) -> Vector:
    """The breaks of `cut(x, "month")`: each period's first day, and the day after the last."""
    if (match := _PERIOD.fullmatch(period)) is None:
        raise ArgumentError('the period must be such as "day", "2 weeks", "month" or "year"')
    days = clock.stamps(_shown(x)).dropna().to_numpy().astype("M8[D]")
    if not len(days):
        raise ArgumentError("cut() needs dates")
    unit, size = ("M", _MONTHS_IN[match[2]]) if match[2] in _MONTHS_IN else ("D", 1)
    size, offset = (7, _MONDAY) if match[2] == "week" else (size, 0)
    first, last = (int(d.astype(f"M8[{unit}]").astype(np.int64)) for d in (days.min(), days.max()))
    first, step = first - (first - offset) % size, size * int(match[1] or 1)
    limits.GROUPS.check(count := math.floor((last - first) / step) + 1)
    starts = (first + step * np.arange(count + 1, dtype=np.int64)).astype(f"M8[{unit}]")
    return as_time(replace(_DATE, data=starts.astype("M8[D]").astype(float)), x)


FUNCTIONS = {
    "as.Date": Function(_as_date),
    "as.POSIXct": Function(_as_posixct),
    "strptime": Function(lambda x, format, tz=None: _as_posixct(x, tz, format)),
    "difftime": Function(_difftime),
    "as.difftime": Function(_as_difftime),
    **dict.fromkeys(("as.numeric", "as.double"), Function(_as_numeric)),
    **dict.fromkeys(("format", "strftime"), Function(_format)),
    "weekdays": Function(partial(_name, "%A")),
    "months": Function(partial(_name, "%B")),
    "quarters": Function(_quarters),
}
