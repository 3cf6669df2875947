"""R's vectors, and the coercions between their kinds."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.expressions.strings import number_text, spelling, text_number

KINDS = ("logical", "integer", "double", "character")  # each can be coerced to those after it
LARGEST_INTEGER = 2**31 - 1


class Contrast(NamedTuple):
    """The name of a coding in R or patsy, with its reference level, scores or matrix."""

    scheme: str
    option: "Vector | None" = None


@dataclass(frozen=True, eq=False)
class Vector:
    """A value of one of the `KINDS`, or a "factor".

    Every kind keeps its `data` as floats, with NaN for NA. For text and factors these are places
    in `levels`, from 0. A matrix has one row of `data` for each of its `columns`. `contrast` is a
    factor's coding in a model. Nothing ever writes to `data`.
    """

    kind: str
    data: Floats
    levels: tuple[str, ...] = ()
    ordered: bool = False
    columns: tuple[str, ...] = ()
    contrast: Contrast | None = None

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
    """A column as R would hold it. A categorical is a factor, and dates are ISO text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = Vector.of_texts(map(_cell_text, column.dtype.categories.tolist()))
        data = np.append(levels.data, math.nan)[column.array.codes]
        return Vector("factor", data, levels.levels, ordered=bool(column.dtype.ordered))
    if column.dtype.kind in "biuf":
        data = column.to_numpy(dtype=np.float64, na_value=np.nan)
        whole = column.dtype.kind in "iu" and not (np.abs(data) > LARGEST_INTEGER).any()
        kind = "logical" if column.dtype.kind == "b" else "integer" if whole else "double"
        return Vector(kind, data)
    try:
        codes, found = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DataError(f"{column.name} must hold one number or string in each row") from None
    cells = found.tolist()
    if all(isinstance(cell, bool | np.bool_) for cell in cells):
        distinct = Vector.of(cells, "logical")
    elif all(isinstance(cell, numbers.Real | Decimal) for cell in cells):
        distinct = Vector.of([_as_float(cell) for cell in cells])
    else:
        distinct = Vector.of_texts(map(_cell_text, cells))
    return replace(distinct, data=np.append(distinct.data, math.nan)[codes])


def to_column(x: Vector, index: pd.Index) -> pd.Series:
    """A vector as a column. Integers with an NA become floats, and truth values nullable."""
    if x.kind == "factor":
        return pd.Series(pd.Categorical.from_codes(x.codes, list(x.levels), x.ordered), index)
    if x.kind == "character":
        return pd.Series(np.array([*x.levels, None], object)[x.codes], index, object)
    column = pd.Series(x.data, index, copy=True)
    if x.kind == "logical":
        return column.astype("boolean" if x.missing.any() else bool)
    return column.astype(np.int64) if x.kind == "integer" and not x.missing.any() else column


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
    spell = number_text if x.kind == "double" else lambda value: str(int(value))
    distinct = Vector.of_texts(map(spell, found.tolist()))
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


def without_levels(x: Vector) -> Vector:
    """A factor as its levels' positions, as R sees it once its class is gone."""
    return Vector("integer", x.data + 1) if x.kind == "factor" else x


def numbers_of(x: Vector) -> Floats:
    """The data of a vector that arithmetic can use."""
    if x.kind == "factor":
        raise ArgumentError(
            "a factor is not a number: as.numeric(as.character(x)) gives its values, and "
            "as.numeric(x) its levels' positions"
        )
    if x.kind == "character":
        raise ArgumentError("text is not a number: convert it with as.numeric()")
    return x.data


def values_of(x: Vector) -> Floats:
    """As `numbers_of`, but a factor whose levels are all numbers, such as doses, gives those."""
    if x.kind == "factor" and x.spells_numbers:
        return x.by_level(map(text_number, x.levels))
    return numbers_of(x)


def truth_of(x: Vector) -> Floats:
    """1 for true, 0 for false and NaN for NA. Every number but 0 is true."""
    if x.has_levels:
        raise ArgumentError('text and factors are not TRUE or FALSE: compare them, as in x == "a"')
    return np.abs(np.sign(x.data))


def common(vectors: Sequence[Vector]) -> list[Vector]:
    """The vectors in the first kind that can hold them all. Text gets one list of levels."""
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
    return text.by_level(exact.get(v, place.get(spelling(v), math.nan)) for v in text.levels)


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


def one_number(name: str, x: Vector | None, default: float = math.nan) -> float:
    """An argument that must be a single number, or TRUE or FALSE."""
    if x is None:
        return float(default)
    if x.has_levels or x.data.shape != (1,) or not math.isfinite(x.data[0]):
        raise ArgumentError(f"{name} must be one finite value, and not text")
    return float(x.data[0])


def one_flag(name: str, x: Vector | None, default: bool = False) -> bool:
    """An argument that must be TRUE or FALSE."""
    return bool(one_number(name, x, default))


def one_text(name: str, x: Vector | None, default: str = "") -> str:
    """An argument that must be a single string."""
    if x is None:
        return default
    if len(x) != 1 or (text := x.texts()[0]) is None:
        raise ArgumentError(f"{name} must be one string")
    return text


def one_choice(name: str, x: Vector | None, choices: Sequence[str]) -> str:
    """An argument that must be one of these strings, or its start. The first is the default."""
    text = one_text(name, x, choices[0])
    matches = [text] if text in choices else [c for c in choices if c.startswith(text)]
    if len(matches) != 1:
        raise ArgumentError(f"{name} must be one of {listing(choices)}, not {text!r}")
    return matches[0]
