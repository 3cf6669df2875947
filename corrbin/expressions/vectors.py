"""R's vectors, and the coercions between their kinds."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import warn
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.expressions import clock
from corrbin.expressions.strings import NA_LEVEL, number_text, spelling, text_number

KINDS = ("logical", "integer", "double", "character")  # each can be coerced to those after it
LARGEST_INTEGER = 2**31 - 1


class Contrast(NamedTuple):
    """The name of a coding in R or patsy, with its reference level, scores or matrix.

    `columns` is how many of its columns are kept, if not all.
    """

    scheme: str
    option: "Vector | None" = None
    columns: int | None = None


@dataclass(frozen=True, eq=False)
class Vector:
    """A value of one of the `KINDS`, a "factor", a "Date", a "POSIXct" or a "difftime".

    Every kind keeps its `data` as floats, with NaN for NA. For text and factors these are places
    in `levels`, from 0. A matrix has one row of `data` for each of its `columns`. `contrast` is a
    factor's coding in a model. Nothing ever writes to `data`.

    A Date counts days since 1970, and a POSIXct seconds; one without a `zone` is read as UTC, but
    takes the zone of any time that it meets. A difftime counts `units`, which are `auto` if they
    were chosen to suit the values.
    """

    kind: str
    data: Floats
    levels: tuple[str, ...] = ()
    ordered: bool = False
    columns: tuple[str, ...] = ()
    contrast: Contrast | None = None
    zone: tzinfo | None = None
    units: str = ""
    auto: bool = False

    @classmethod
    def of(cls, values: ArrayLike, kind: str = "double") -> "Vector":
        """From numbers or truth values."""
        return cls(kind, np.atleast_1d(np.asarray(values, float)))

    @classmethod
    def of_texts(cls, texts: Iterable[str | None]) -> "Vector":
        """From strings, with None for NA."""
        places: dict[str, int] = {}
        data = [math.nan if t is None else places.setdefault(t, len(places)) for t in texts]
        return cls("character", np.array(data, float), tuple(places))

    @classmethod
    def of_columns(cls, matrix: ArrayLike) -> "Vector":
        """From a matrix. Its columns are numbered."""
        data = np.asarray(matrix, float).T
        if not len(data):
            raise ArgumentError("the matrix has no columns")
        if len(data) == 1:
            return cls("double", data[0])
        return cls("double", data, columns=tuple(str(j + 1) for j in range(len(data))))

    def __len__(self) -> int:
        return self.data.shape[-1]

    @property
    def has_levels(self) -> bool:
        return self.kind in ("character", "factor")

    @property
    def is_moment(self) -> bool:
        return self.kind in ("Date", "POSIXct")

    @property
    def is_time(self) -> bool:
        return self.is_moment or self.kind == "difftime"

    @property
    def spells_numbers(self) -> bool:
        return not any(math.isnan(text_number(level)) for level in self.levels)

    @property
    def missing(self) -> Bools:
        found = np.isnan(self.data)
        return np.asarray(found.any(axis=0) if self.columns else found)

    @property
    def codes(self) -> Ints:
        """The places in `levels`, with -1 for NA."""
        return np.where(np.isnan(self.data), -1, self.data).astype(np.int64)

    def take(self, rows: Any) -> "Vector":
        """The elements that a mask or positions pick."""
        return replace(self, data=self.data[..., rows])

    def by_level(self, values: Iterable[float]) -> Floats:
        """Spread one number for each level over the elements."""
        return np.array([*values, math.nan], float)[self.codes]

    def texts(self) -> list[str | None]:
        """Each element as a string, with None for NA."""
        text = as_character(self)
        levels = [*text.levels, None]
        return [levels[code] for code in text.codes.tolist()]

    def map_text(self, function: Callable[[str], str]) -> "Vector":
        """Apply a function to each element's text."""
        text = as_character(self)
        mapped = Vector.of_texts(map(function, text.levels))
        return replace(mapped, data=text.by_level(mapped.data))


def from_column(column: pd.Series) -> Vector:
    """A column as R would hold it. A categorical is a factor."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = Vector.of_texts(map(_cell_text, column.dtype.categories.tolist()))
        data = np.append(levels.data, math.nan)[column.array.codes]
        return Vector("factor", data, levels.levels, ordered=bool(column.dtype.ordered))
    if column.dtype.kind in "biuf":
        data = column.to_numpy(dtype=np.float64, na_value=np.nan)
        whole = column.dtype.kind in "iu" and not (np.abs(data) > LARGEST_INTEGER).any()
        kind = "logical" if column.dtype.kind == "b" else "integer" if whole else "double"
        return Vector(kind, data)
    if isinstance(column.dtype, np.dtype | pd.DatetimeTZDtype) and column.dtype.kind in "Mm":
        return _from_times(pd.Index(column))
    try:
        codes, found = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DataError(f"{column.name} must hold one number or string in each row") from None
    cells = found.tolist()
    if all(isinstance(cell, bool | np.bool_) for cell in cells):
        distinct = Vector.of(cells, "logical")
    elif all(isinstance(cell, numbers.Real | Decimal) for cell in cells):
        distinct = Vector.of([_as_float(cell) for cell in cells])
    elif all(isinstance(cell, date) for cell in cells):
        # By name, because pytz has one object for a zone's summer and another for its winter.
        zones = {str(zone := getattr(cell, "tzinfo", None)): zone for cell in cells}
        moments = [pd.Timestamp(cell).as_unit("us") for cell in cells]
        shared = pd.to_datetime(moments, utc=True).tz_convert(
            zones.popitem()[1] if len(zones) == 1 else "UTC"
        )
        distinct = _from_times(shared)
    elif all(isinstance(cell, timedelta) for cell in cells):
        distinct = _duration(np.array([cell.total_seconds() for cell in cells]))
    elif all(isinstance(cell, time) for cell in cells):
        seconds = [3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in cells]
        distinct = Vector("difftime", np.array(seconds), units="hms")
    else:
        distinct = Vector.of_texts(map(_cell_text, cells))
    return replace(distinct, data=np.append(distinct.data, math.nan)[codes])


def _from_times(times: Any) -> Vector:
    """pandas has one type for both, so times without a zone that are all midnight are dates."""
    seconds = clock.seconds_of(times)
    if times.dtype.kind == "m":
        return _duration(seconds)
    if times.tz is None and not (seconds % clock.DAY > 0).any():
        return Vector("Date", seconds / clock.DAY)
    return Vector("POSIXct", seconds, zone=times.tz)


def _duration(seconds: Floats) -> Vector:
    """The units that R gives to a difference of two dates, or else of two times."""
    units = clock.fitting_units(seconds) if (seconds % clock.DAY > 0).any() else "days"
    return Vector("difftime", seconds / clock.SECONDS_IN[units], units=units, auto=True)


def _as_float(cell: Any) -> float:
    try:
        return float(cell)
    except OverflowError:
        return math.inf if cell > 0 else -math.inf


def _cell_text(cell: object) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, pd.Timestamp) else label(cell)


def as_character(x: Vector) -> Vector:
    """The values as text."""
    if x.has_levels:
        return Vector("character", x.data, x.levels)
    if x.columns:
        raise ArgumentError("a matrix cannot be used as text")
    if x.kind == "logical":
        return Vector("character", x.data, ("FALSE", "TRUE"))
    codes, found = pd.factorize(x.data)
    if x.is_moment:
        shown = np.floor(found) * clock.DAY if x.kind == "Date" else clock.on_clock(found, x.zone)
        distinct = Vector.of_texts(clock.write_times(shown))
    else:
        spell = number_text if x.kind != "integer" else lambda value: str(int(value))
        distinct = Vector.of_texts(
            map(clock.write_clock if x.units == "hms" else spell, found.tolist())
        )
    return replace(distinct, data=np.append(distinct.data, math.nan)[codes])


def as_double(x: Vector) -> Vector:
    """The values as numbers. A factor gives its levels' positions from 1."""
    if x.kind != "character":
        return Vector("double", without_levels(x).data, columns=x.columns)
    data = x.by_level(map(text_number, x.levels))
    if (lost := np.isnan(data) & ~x.missing).any():
        example = x.levels[x.codes[lost.argmax()]]
        warn(f"text that is not a number, such as {example!r}, is taken as NA", DataWarning)
    return Vector("double", data)


def text_as_moment(
    x: Vector, zone: tzinfo | None, form: str | None = None
) -> tuple[Vector, str | None]:
    """Text as times in a zone, and the first text that is neither empty nor a time, if any."""
    shown, ahead = np.array([clock.read_time(text, form) for text in x.levels]).reshape(-1, 2).T
    seconds = np.where(np.isnan(ahead), clock.from_clock(shown, zone), shown - ahead)
    if zone is None and not np.isnan(ahead).all():
        zone = clock.zone_named("UTC")
    moments = Vector("POSIXct", x.by_level(seconds), zone=zone)
    return moments, _first_unread(x, moments.data)


def _first_unread(x: Vector, read: Floats) -> str | None:
    lost = np.isnan(read) & (x.by_level(bool(text.strip()) for text in x.levels) == 1)
    return x.levels[x.codes[lost.argmax()]] if lost.any() else None


def as_time(x: Vector, like: Vector) -> Vector:
    """The values in the kind, zone and units of a time. Numbers are taken as they are."""
    data = x.data
    if x.has_levels and like.is_moment:
        x, unread = text_as_moment(x, like.zone)
        if unread is not None:
            raise ArgumentError(
                f'{unread!r} is not a date such as "2024-03-01" or "2024-03-01 06:00"; for another '
                'order, write as.Date("01/03/2024", "%d/%m/%Y")'
            )
        data = np.floor(x.data / clock.DAY) if like.kind == "Date" else x.data
    elif x.has_levels:
        on_clock = x.by_level(map(clock.read_clock, x.levels)) / clock.SECONDS_IN[like.units]
        data = np.where(np.isnan(on_clock), x.by_level(map(text_number, x.levels)), on_clock)
        if (unread := _first_unread(x, data)) is not None:
            raise ArgumentError(
                f'{unread!r} is not a duration; write "08:30", or as.difftime(3, units = "days")'
            )
    elif x.columns or (x.is_time and x.is_moment != like.is_moment):
        raise ArgumentError("dates, durations and matrices cannot be mixed here")
    elif x.kind == "difftime" and x.units != like.units:
        data = data * clock.SECONDS_IN[x.units] / clock.SECONDS_IN[like.units]
    elif x.is_moment and not (x.kind == like.kind and (x.zone is None) == (like.zone is None)):
        shown = data * clock.DAY if x.kind == "Date" else clock.on_clock(data, x.zone)
        data = shown / clock.DAY if like.kind == "Date" else clock.from_clock(shown, like.zone)
    return replace(like, data=data)


def without_levels(x: Vector) -> Vector:
    """A factor as its levels' positions and a time as a number, as R sees them without a class."""
    if x.is_time:
        return Vector("double", x.data)
    return Vector("integer", x.data + 1) if x.kind == "factor" else x


def numbers_of(x: Vector) -> Floats:
    """The data of a vector that arithmetic can use."""
    if x.kind == "factor":
        raise ArgumentError(
            "a factor is not a number: as.numeric(as.character(x)) gives its values, and "
            "as.numeric(x) its levels' positions"
        )
    if x.kind == "character":
        raise ArgumentError("text is not a number: convert it with as.numeric() or as.Date()")
    if x.is_time:
        raise ArgumentError("a date or a duration is not a number: convert it with as.numeric()")
    return x.data


def amounts_of(x: Vector) -> Floats:
    """As `numbers_of`, but a time gives its days, seconds or other units."""
    return x.data if x.is_time else numbers_of(x)


def values_of(x: Vector) -> Floats:
    """As `amounts_of`, but a factor whose levels are all numbers, such as doses, gives those."""
    if x.kind == "factor" and x.spells_numbers:
        return x.by_level(map(text_number, x.levels))
    return amounts_of(x)


def truth_of(x: Vector) -> Floats:
    """1 for true, 0 for false and NaN for NA. Every number but 0 is true."""
    if x.has_levels:
        raise ArgumentError('text and factors are not TRUE or FALSE: compare them, as in x == "a"')
    return np.abs(np.sign(numbers_of(x)))


def common(vectors: Sequence[Vector]) -> list[Vector]:
    """The vectors in the first kind that can hold them all. Text gets one list of levels."""
    if times := [x for x in vectors if x.is_time]:
        like = max(times, key=lambda x: (x.kind == "POSIXct", x.zone is not None))
        if like.units and len({x.units for x in times}) > 1:
            like = replace(like, units="secs")
        return [as_time(x, like) for x in vectors]
    if not any(x.has_levels for x in vectors):
        kind = max((x.kind for x in vectors), key=KINDS.index, default="logical")
        return [Vector(kind, x.data, columns=x.columns) for x in vectors]
    texts = [as_character(x) for x in vectors]
    levels = tuple(dict.fromkeys(level for x in texts for level in x.levels))
    place = {level: i for i, level in enumerate(levels)}
    return [Vector("character", x.by_level(place[v] for v in x.levels), levels) for x in texts]


def concatenate(vectors: Sequence[Vector]) -> Vector:
    """The vectors end to end. Factors count as their text."""
    limits.LISTED_ROWS.check(sum(map(len, vectors)))
    alike = common(vectors) or [Vector.of([], "logical")]
    return replace(alike[0], data=np.concatenate([x.data for x in alike]))


def places_in(x: Vector, levels: Sequence[str]) -> Floats:
    """Each element's place among the levels, matched as text, or NaN if it has none."""
    text = as_character(x)
    exact = {level: i for i, level in enumerate(levels)}
    place = {spelling(level): i for level, i in exact.items()}
    places = text.by_level(exact.get(v, place.get(spelling(v), math.nan)) for v in text.levels)
    return np.where(text.missing, exact[NA_LEVEL], places) if NA_LEVEL in exact else places


def recycled(*vectors: Vector) -> list[Vector]:
    """The vectors repeated to the longest one's length; all are empty if one is."""
    lengths = {len(x) for x in vectors}
    length = max(lengths) if all(lengths) else 0
    return [to_length(x, length) for x in vectors]


def to_length(x: Vector, length: int) -> Vector:
    """The vector repeated or cut to a length. Repeating more than one value is seldom meant."""
    if len(x) == length:
        return x
    if len(x) == 0:
        return replace(x, data=np.full(length, math.nan))
    if len(x) == 1:
        return replace(x, data=np.broadcast_to(x.data, (*x.data.shape[:-1], length)))
    if len(x) < length:
        warn(
            f"{len(x):,} values are repeated in turn to make {length:,}, as in R. To test for any "
            "of several values, use %in%",
            DataWarning,
        )
    return x.take(np.arange(length) % len(x))
