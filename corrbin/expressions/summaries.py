"""R's functions of a whole column. In a formula, new data get the value that the fit had."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_flag, one_number
from corrbin.expressions.calling import Function
from corrbin.expressions.operators import sort_keys
from corrbin.expressions.vectors import Vector, amounts_of, concatenate, numbers_of, truth_of

# With these a and b, the kth of n values is the quantile (k - a) / (n + 1 - a - b).
_PLOTTING_POSITIONS = {
    4: (0, 1),
    5: (0.5, 0.5),
    6: (0, 0),
    7: (1, 1),
    8: (1 / 3, 1 / 3),
    9: (3 / 8, 3 / 8),
}
_QUANTILE_FUZZ = 4 * np.finfo(float).eps  # within which R takes a position to be whole
_MAD_TO_SD = 1.4826  # for a normal distribution, as R rounds it


def _present(x: Vector, na_rm: Vector | None) -> Vector:
    return x.take(~x.missing) if one_flag("na.rm", na_rm) else x


def _mean(values: Floats) -> float:
    """R's second pass makes the mean of equal numbers exactly that number."""
    first = values.mean()
    return float(first + (values - first).mean() if np.isfinite(first) else first)


def _statistic(
    function: Callable[[Floats], float], fewest: int, x: Vector, na_rm: Vector | None = None
) -> Vector:
    values = amounts_of(_present(x, na_rm))
    return Vector.of(function(values) if len(values) >= fewest else math.nan)


def _like(x: Vector, result: Vector) -> Vector:
    """A mean or a quantile of times is a time."""
    return replace(x, data=result.data) if x.is_time else result


def _median(x: Vector, na_rm: Vector | None = None) -> Vector:
    return _like(x, _statistic(np.median, 1, x, na_rm))


def mean(x: Vector, trim: Vector | None = None, na_rm: Vector | None = None) -> Vector:
    """R's `mean`. `trim` is the share of the values that is left out at each end."""
    if trim is not None and trim.kind == "logical":
        raise ArgumentError("the second argument of mean() is trim: write na.rm = TRUE")
    x, share = _present(x, na_rm), one_number("trim", trim, 0)
    if share > 0 and not x.missing.any():
        dropped = min(math.floor(len(x) * min(share, 1)), (len(x) - 1) // 2)
        x = x.take(np.argsort(x.data)[dropped : len(x) - dropped])
    return _like(x, _statistic(_mean, 1, x))


def _sum(*values: Vector, na_rm: Vector | None = None) -> Vector:
    x = _present(concatenate(values), na_rm)
    return _like(x, Vector.of((x.data if x.kind == "difftime" else numbers_of(x)).sum()))


def _extreme(largest: bool, *values: Vector, na_rm: Vector | None = None) -> Vector:
    if any(x.kind == "factor" and not (x.ordered and len(values) == 1) for x in values):
        raise ArgumentError("a factor that is not ordered has no minimum or maximum")
    x = _present(values[0] if len(values) == 1 else concatenate(values), na_rm)
    if not len(x):
        return Vector.of(-math.inf if largest else math.inf)
    ranks = sort_keys(x)
    found = x.take([ranks.argmax() if largest else ranks.argmin()])
    return replace(found, kind="integer") if x.kind == "logical" else found


def _range(*values: Vector, na_rm: Vector | None = None) -> Vector:
    return concatenate([_extreme(largest, *values, na_rm=na_rm) for largest in (False, True)])


def _quantile(
    x: Vector,
    probs: Vector | None = None,
    na_rm: Vector | None = None,
    names: Vector | None = None,
    type: Vector | None = None,
) -> Vector:
    """The nine types of Hyndman and Fan (1996). No vector here has names, asked for or not."""
    values = np.sort(amounts_of(_present(x, na_rm)))
    shares = np.linspace(0, 1, 5) if probs is None else numbers_of(probs)
    if not len(values) or np.isnan(values).any() or not ((shares >= 0) & (shares <= 1)).all():
        raise ArgumentError("quantile() needs probs from 0 to 1, and na.rm = TRUE if x has an NA")
    one_flag("names", names)
    if (kind := one_number("type", type, 7)) not in range(1, 10):
        raise ArgumentError("type must be a whole number from 1 to 9")
    if kind <= 3:
        below = np.floor(place := len(values) * shares - (kind == 3) / 2)
        at_a_value = below % 2 if kind == 3 else (kind - 1) / 2
        part = np.where(place > below, 1, at_a_value)
    else:
        a, b = _PLOTTING_POSITIONS[int(kind)]
        place = a + shares * (len(values) + 1 - a - b)
        fuzz = 0 if kind == 7 else _QUANTILE_FUZZ
        below = np.floor(place + fuzz)
        part = np.where(np.abs(place - below) < fuzz, 0, place - below)
    low, high = (values[(below + k).clip(1, len(values)).astype(np.int64) - 1] for k in (0, 1))
    between = np.where(part == 1, high, (1 - part) * low + part * high)
    return _like(x, Vector.of(np.where((part == 0) | (low == high), low, between)))


def _iqr(x: Vector, na_rm: Vector | None = None, type: Vector | None = None) -> Vector:
    return Vector.of(np.diff(_quantile(x, Vector.of([0.25, 0.75]), na_rm, type=type).data))


def _mad(
    x: Vector,
    center: Vector | None = None,
    constant: Vector | None = None,
    na_rm: Vector | None = None,
    low: Vector | None = None,
    high: Vector | None = None,
) -> Vector:
    values, lower, higher = (
        numbers_of(_present(x, na_rm)),
        one_flag("low", low),
        one_flag("high", high),
    )
    if lower and higher:
        raise ArgumentError("low and high cannot both be TRUE")
    if not len(values) or np.isnan(values).any():
        return Vector.of(math.nan)
    distances = np.sort(np.abs(values - one_number("center", center, np.median(values))))
    middle = distances[[(len(values) - 1 + higher) // 2, (len(values) - lower) // 2]].mean()
    return Vector.of(one_number("constant", constant, _MAD_TO_SD) * middle)


def _quantifier(deciding: float, *values: Vector, na_rm: Vector | None = None) -> Vector:
    truth = truth_of(_present(concatenate(values), na_rm))
    undecided = math.nan if np.isnan(truth).any() else 1 - deciding
    return Vector.of(deciding if (truth == deciding).any() else undecided, "logical")


def _unique(x: Vector) -> Vector:
    return x.take(np.sort(np.unique(x.data, return_index=True)[1]))


_SUMMARIES: dict[str, Callable[..., Vector]] = {
    "mean": mean,
    "median": _median,
    "sd": partial(_statistic, lambda values: values.std(ddof=1), 2),
    "var": lambda x, *, na_rm=None: _statistic(lambda values: values.var(ddof=1), 2, x, na_rm),
    "sum": _sum,
    "min": partial(_extreme, False),
    "max": partial(_extreme, True),
    "range": _range,
    "quantile": _quantile,
    "IQR": _iqr,
    "mad": _mad,
    "any": partial(_quantifier, 1.0),
    "all": partial(_quantifier, 0.0),
    "unique": _unique,
    "length": lambda x: Vector.of(len(x), "integer"),
    "levels": lambda x: Vector.of_texts(x.levels if x.kind == "factor" else ()),
    "nlevels": lambda x: Vector.of(len(x.levels) if x.kind == "factor" else 0, "integer"),
}
FUNCTIONS = {name: Function(run, summary=True) for name, run in _SUMMARIES.items()}
