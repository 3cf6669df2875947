"""R's functions that work element by element, and those that build vectors."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from corrbin import limits
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_choice, one_flag, one_number, one_text
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.operators import INFIX, is_element, text_ranks, truth_values
from corrbin.expressions.strings import NA_LEVEL
from corrbin.expressions.syntax import Name
from corrbin.expressions.vectors import (
    LARGEST_INTEGER,
    Vector,
    amounts_of,
    as_character,
    as_double,
    common,
    concatenate,
    numbers_of,
    recycled,
    to_length,
    truth_of,
    without_levels,
)

_MATHEMATICS: dict[str, Callable[[Floats], Floats]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "expm1", "log2", "log10", "log1p")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "tanh")},
    "sign": np.sign,
    "qlogis": lambda p: np.log(p / (1 - p)),
    "plogis": lambda q: 1 / (1 + np.exp(-q)),
}
_TO_WHOLE = {"floor": np.floor, "trunc": np.trunc, "ceiling": np.ceil}
_TRUTHS = {
    **dict.fromkeys(("TRUE", "true", "True", "T"), 1.0),
    **dict.fromkeys(("FALSE", "false", "False", "F"), 0.0),
}


def _mathematical(function: Callable[[Floats], Floats], x: Vector) -> Vector:
    return Vector("double", function(numbers_of(x)), columns=x.columns)


def _whole(function: Callable[[Floats], Floats], x: Vector) -> Vector:
    if x.kind == "difftime":
        return replace(x, data=function(x.data))
    return _mathematical(function, x)


def _abs(x: Vector) -> Vector:
    if x.kind == "difftime":
        return _whole(np.abs, x)
    kind = "double" if x.kind == "double" else "integer"
    return Vector(kind, np.abs(numbers_of(x)), columns=x.columns)


def _log(x: Vector, base: Vector | None = None) -> Vector:
    if base is None:
        return _mathematical(np.log, x)
    values, bases = map(numbers_of, recycled(x, base))
    choices = [np.log10(values), np.log2(values)]
    return Vector.of(np.select([bases == 10, bases == 2], choices, np.log(values) / np.log(bases)))


def _rounded(x: Floats, digits: Floats | float) -> Floats:
    """The nearer of the two candidates as doubles, and the even one in a tie, as R 4 has it."""
    size, scale = np.abs(x), np.power(10.0, np.clip(digits, -308, 308))
    below = np.floor(size * scale)
    down, up = below / scale, np.ceil(size * scale) / scale
    lower = (size - down < up - size) | ((size - down == up - size) & (below % 2 == 0))
    return np.where(size * scale < 1e15, np.sign(x) * np.where(lower, down, up), x)


def _round(x: Vector, digits: Vector | None = None) -> Vector:
    places = math.floor(one_number("digits", digits, 0) + 0.5)
    rounded = _whole(lambda values: _rounded(values, places), x)
    return replace(rounded, kind="integer") if x.kind in ("integer", "logical") else rounded


def _signif(x: Vector, digits: Vector | None = None) -> Vector:
    values, kept = numbers_of(x), min(max(1, round(one_number("digits", digits, 6))), 22)
    shift = kept - 1 - np.floor(np.log10(np.abs(values)))
    up, down = 10 ** np.maximum(shift, 0), 10 ** np.maximum(-shift, 0)
    data = np.rint(values * up / down) / up * down
    return Vector.of(np.where(np.isfinite(data), data, values))


def _parallel_extreme(largest: bool, *values: Vector, na_rm: Vector | None = None) -> Vector:
    if not values or any(x.kind == "factor" for x in values):
        raise ArgumentError("pmin() and pmax() take numbers or text")
    alike = recycled(*common(values))
    pick = [[np.minimum, np.maximum], [np.fmin, np.fmax]][one_flag("na.rm", na_rm)][largest]
    if alike[0].has_levels:
        ranks = text_ranks(alike[0].levels)
        levels = tuple(level for _, level in sorted(zip(ranks, alike[0].levels, strict=True)))
        return Vector("character", reduce(pick, (x.by_level(ranks) for x in alike)), levels)
    kind = "integer" if alike[0].kind == "logical" else alike[0].kind
    return replace(alike[0], kind=kind, data=reduce(pick, (x.data for x in alike)))


def ifelse(test: Vector, yes: Vector, no: Vector) -> Vector:
    """As in R, a factor gives its levels' positions, and a branch never taken sets no type."""
    truth = _as_logical(test).data
    taken = {value: x for value, x in ((1, yes), (0, no)) if (truth == value).any()}
    result = Vector.of(np.full(len(test), math.nan), "logical")
    for value, x in zip(taken, common([without_levels(x) for x in taken.values()]), strict=True):
        data = np.where(truth == value, to_length(x, len(test)).data, result.data)
        result = replace(x, data=data)
    return result


def _as_logical(x: Vector) -> Vector:
    if x.has_levels:
        return Vector("logical", x.by_level(_TRUTHS.get(level, math.nan) for level in x.levels))
    return Vector("logical", truth_of(x))


def _as_integer(x: Vector) -> Vector:
    data = np.trunc(as_double(x).data)
    return Vector("integer", np.where(np.abs(data) <= LARGEST_INTEGER, data + 0.0, math.nan))


def _number_test(test: np.ufunc, x: Vector) -> Vector:
    return Vector.of(test(x.data) & (x.kind != "character"), "logical")


def _complete_cases(x: Vector, *others: Vector) -> Vector:
    return Vector.of(~np.any([v.missing for v in recycled(x, *others)], axis=0), "logical")


def _combine(*values: Vector) -> Vector:
    if values and all(x.kind == "factor" for x in values):
        return replace(concatenate(values), kind="factor")
    keeps_class = bool(values) and values[0].is_time
    return concatenate([x if keeps_class else without_levels(x) for x in values])


def _cbind(*values: Vector, context: Context) -> Vector:
    if not values or len(values) != len(context.call.parts):
        raise ArgumentError("cbind() needs columns")
    names: list[str] = []
    for x, keyword, part in zip(values, context.call.keywords, context.call.parts, strict=True):
        names += x.columns or [keyword or (part.name if isinstance(part, Name) else "")]
    limits.COEFFICIENTS.check(len(names))
    limits.LISTED_ROWS.check(len(names) * max(map(len, values)))
    data = np.vstack([numbers_of(without_levels(x)) for x in recycled(*values)])
    matrix = Vector.of_columns(data.T)
    return replace(matrix, columns=tuple(names)) if matrix.columns and any(names) else matrix


def _as_text(x: Vector) -> Vector:
    """The level of the missing values is missing again."""
    text = as_character(x)
    if NA_LEVEL not in text.levels:
        return text
    plain = Vector.of_texts(None if level == NA_LEVEL else level for level in text.levels)
    return replace(plain, data=text.by_level(plain.data))


def _paste(*values: Vector, sep: Vector | None = None, collapse: Vector | None = None) -> Vector:
    if not values:
        raise ArgumentError("paste() needs values")
    separator = one_text("sep", sep, " ")
    rows = zip(*(x.texts() for x in recycled(*values)), strict=True)
    texts = [separator.join("NA" if t is None else t for t in row) for row in rows]
    return Vector.of_texts(
        texts if collapse is None else [one_text("collapse", collapse).join(texts)]
    )


def _paste0(*values: Vector, collapse: Vector | None = None) -> Vector:
    return _paste(*values, sep=Vector.of_texts([""]), collapse=collapse)


def _substr(x: Vector, start: Vector, stop: Vector) -> Vector:
    first, last = (numbers_of(end).clip(0, LARGEST_INTEGER) for end in (start, stop))
    if len(first) == len(last) == 1 and not np.isnan(first + last).any():
        return x.map_text(lambda text: text[max(int(first[0]) - 1, 0) : int(last[0])])
    ends = (to_length(Vector.of(end), len(x)).data.tolist() for end in (first, last))
    return Vector.of_texts(
        None if text is None or math.isnan(a + b) else text[max(int(a) - 1, 0) : int(b)]
        for text, a, b in zip(x.texts(), *ends, strict=True)
    )


def _trimws(x: Vector, which: Vector | None = None) -> Vector:
    strips = {"both": str.strip, "left": str.lstrip, "right": str.rstrip}
    strip = strips[one_choice("which", which, list(strips))]
    return x.map_text(lambda text: strip(text, " \t\r\n"))


def _of_text(kind: str, function: Callable[[str], float], x: Vector) -> Vector:
    text = as_character(x)
    return Vector(kind, text.by_level(map(function, text.levels)))


def _starts_with(x: Vector, prefix: Vector) -> Vector:
    start = one_text("prefix", prefix)
    return _of_text("logical", lambda text: text.startswith(start), x)


def _ends_with(x: Vector, suffix: Vector) -> Vector:
    end = one_text("suffix", suffix)
    return _of_text("logical", lambda text: text.endswith(end), x)


FUNCTIONS = {
    **{n: Function(partial(_mathematical, f), matrices=True) for n, f in _MATHEMATICS.items()},
    **{n: Function(partial(_whole, f), matrices=True) for n, f in _TO_WHOLE.items()},
    **dict.fromkeys(("(", "I", "identity"), Function(lambda x: x, matrices=True)),
    "offset": Function(lambda object: Vector.of(amounts_of(object))),
    "abs": Function(_abs, matrices=True),
    "log": Function(_log),
    "round": Function(_round),
    "signif": Function(_signif),
    "pmin": Function(partial(_parallel_extreme, False)),
    "pmax": Function(partial(_parallel_extreme, True)),
    "ifelse": Function(ifelse),
    "xor": Function(lambda x, y: INFIX["!="](*(Vector.of(truth_of(v)) for v in (x, y)))),
    "is.element": Function(is_element),
    "is.na": Function(lambda x: truth_values(np.isnan(x.data), x), matrices=True),
    "is.finite": Function(partial(_number_test, np.isfinite)),
    "is.infinite": Function(partial(_number_test, np.isinf)),
    "complete.cases": Function(_complete_cases),
    "as.integer": Function(_as_integer),
    "as.logical": Function(_as_logical),
    "as.character": Function(_as_text),
    "unclass": Function(without_levels),
    "c": Function(_combine),
    "cbind": Function(_cbind, matrices=True),
    "paste": Function(_paste, nullable=("collapse",)),
    "paste0": Function(_paste0, nullable=("collapse",)),
    "toupper": Function(lambda x: x.map_text(str.upper)),
    "tolower": Function(lambda x: x.map_text(str.lower)),
    "trimws": Function(_trimws),
    "substr": Function(_substr),
    "nchar": Function(partial(_of_text, "integer", len)),
    "startsWith": Function(_starts_with),
    "endsWith": Function(_ends_with),
}
