"""Times as seconds since 1970: to and from text, and to and from a time zone's clock."""

import calendar
import math
import re
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError

DAY = 86_400.0
# "hms" is a time of day. It counts in seconds, and is written as a clock shows it.
SECONDS_IN = {"secs": 1.0, "mins": 60.0, "hours": 3600.0, "days": DAY, "weeks": 7 * DAY, "hms": 1.0}

_EPOCH = datetime(1970, 1, 1)
_FIRST, _LAST = ((datetime(year, 1, 1) - _EPOCH).total_seconds() for year in (1000, 9999))
_YEAR_FIRST = re.compile(
    r"\s*(?P<Y>\d{4})([-/])(?P<m>\d\d?)\2(?P<d>\d\d?)"
    r"(?:[ T]+(?P<H>\d\d?):(?P<M>\d\d?)(?::(?P<OS>\d\d?(?:\.\d*)?))?"
    r"\s*(?P<z>Z|UTC|[-+]\d\d(?::?\d\d)?)?)?\s*",
    re.ASCII,
)
_CLOCK = re.compile(r"\s*(\d{1,9}):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?\s*", re.ASCII)
_DIRECTIVE = re.compile(r"%(OS|.?)|\s+|.", re.DOTALL)
_SHORTHAND = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "R": "%H:%M", "h": "%b"}
_READ = {
    **dict.fromkeys("ymdHIMS", r"\d\d?"),
    **dict.fromkeys("aAbB", r"[^\W\d]{3,}"),
    "Y": r"\d{4}",
    "j": r"\d{1,3}",
    "OS": r"\d\d?(?:\.\d*)?",
    "p": "[AP]M",
    "z": r"Z|[-+]\d\d(?::?\d\d)?",
}
_WRITTEN = frozenset("YymdHIMSjUWVGuwpaAbB%")  # those that every system has


def stamps(seconds: Floats) -> pd.DatetimeIndex:
    """Seconds as pandas' times, without a zone. Those outside the years 1000 to 9998 are NaT."""
    known = (seconds >= _FIRST) & (seconds < _LAST)
    ticks = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64).astype("M8[us]")
    return pd.DatetimeIndex(np.where(known, ticks, np.datetime64("NaT", "us")))


def seconds_of(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> Floats:
    """pandas' times or durations as seconds."""
    return np.where(times.isna(), math.nan, times.as_unit("us").asi8 / 1e6)


def on_clock(seconds: Floats, zone: tzinfo | None) -> Floats:
    """What the zone's clock shows at these moments."""
    if zone is None:
        return seconds
    return seconds_of(stamps(seconds).tz_localize("UTC").tz_convert(zone).tz_localize(None))


def from_clock(shown: Floats, zone: tzinfo | None) -> Floats:
    """The moments at which the zone's clock shows these times; the first, if there are two."""
    if zone is None:
        return shown
    first = np.ones(len(shown), bool)
    return seconds_of(stamps(shown).tz_localize(zone, first, "shift_forward"))


def zone_named(name: str) -> tzinfo | None:
    """A time zone such as "Europe/Paris", or none for the empty name."""
    try:
        if not re.fullmatch(r"(?!dateutil)[\w/+-]*", name):
            raise KeyError(name)
        zone: tzinfo | None = pd.Timestamp(0, tz=name or None).tzinfo
    except (KeyError, ValueError, OSError):
        raise ArgumentError(f"there is no time zone {name!r}") from None
    return zone


def _in_full(form: str) -> str:
    return _DIRECTIVE.sub(lambda piece: _SHORTHAND.get(piece[1], piece[0]), form)


@lru_cache(maxsize=32)
def _reader(form: str) -> re.Pattern[str]:
    """No field gives back a digit once it has read it, as in C's strptime."""
    parts, seen = [], set()
    for piece in _DIRECTIVE.finditer(_in_full(form).replace("%e", "%d")):
        if (code := piece[1]) in (None, "%"):
            parts.append(r"\s*(?!\s)" if piece[0].isspace() else re.escape(piece[0][0]))
        elif code not in _READ or code in seen:
            raise ArgumentError(f"{piece[0]} cannot be read in the format {form!r}")
        else:
            parts.append(rf" *(?=(?P<{code}>{_READ[code]}))(?P={code})")
            seen.add(code)
    return re.compile("".join(parts), re.IGNORECASE)


def _month(name: str) -> int:
    names = [*calendar.month_name, *calendar.month_abbr]
    return [known.lower() for known in names].index(name.lower()) % 13


def read_time(text: str, form: str | None = None) -> tuple[float, float]:
    """What the clock shows, and by how much it is ahead of UTC. Each is NaN if it is not stated.

    Without a format, the year comes first. With one, any text after it is passed over, as in R.
    """
    match = _YEAR_FIRST.fullmatch(text) if form is None else _reader(form).match(text)
    found = {k: v for k, v in match.groupdict().items() if v} if match else {}
    try:
        # R reads the years 69 to 99 as 1969 to 1999, and the others as 2000 to 2068.
        year = int(found["Y"]) if "Y" in found else 1969 + (int(found["y"]) - 69) % 100
        if "j" in found:
            day = datetime(year, 1, 1) + timedelta(int(found["j"]) - 1)
        else:
            month = int(found["m"]) if "m" in found else _month(found.get("b") or found["B"])
            day = datetime(year, month, int(found["d"]))
    except (KeyError, ValueError, OverflowError):
        return math.nan, math.nan
    hour, minute = int(found.get("H", 0)), int(found.get("M", 0))
    second = float(found.get("OS", found.get("S", 0)))
    if "I" in found:
        hour = int(found["I"]) % 12 + 12 * (found.get("p", "").upper() == "PM")
    elapsed = 3600 * hour + 60 * minute + second
    if day.year != year or minute > 59 or second >= 61 or elapsed > DAY:
        return math.nan, math.nan
    ahead = math.nan
    if "z" in found:
        digits = re.sub(r"\D", "", found["z"]).ljust(4, "0")
        ahead = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (1 - 2 * ("-" in found["z"]))
    return (day + timedelta(seconds=elapsed) - _EPOCH).total_seconds(), ahead


def read_clock(text: str) -> float:
    """The seconds in a text such as "08:30" or "1:05:30", or NaN."""
    if (match := _CLOCK.fullmatch(text)) is None:
        return math.nan
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3] or 0)


def write_times(shown: Floats, form: str | None = None) -> list[str | None]:
    """Times on a clock as text. Without a format, a midnight is written as its date."""
    moments = stamps(np.floor(shown)).to_numpy().tolist()
    if form is None:
        return [None if t is None else str(t).removesuffix(" 00:00:00") for t in moments]
    pieces = list(_DIRECTIVE.finditer(_in_full(form)))
    if unknown := [p[0] for p in pieces if p[1] is not None and p[1] not in _WRITTEN]:
        raise ArgumentError(f"{unknown[0]} cannot be written in the format {form!r}")
    return [
        None if t is None else "".join(t.strftime(p[0]) if p[1] else p[0] for p in pieces)
        for t in moments
    ]


def write_clock(seconds: float) -> str:
    """A time of day, such as "08:30:00"."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def fitting_units(seconds: Floats) -> str:
    """R's choice for durations: the largest unit, up to days, of which each is at least one."""
    finite = np.abs(seconds[np.isfinite(seconds)])
    least = finite.min() if len(finite) else 0
    return next(
        (units for units in ("days", "hours", "mins") if least >= SECONDS_IN[units]), "secs"
    )
