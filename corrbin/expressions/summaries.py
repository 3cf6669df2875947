"""R's functions of a whole column. In a formula, new data get the value that the fit had."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.calling import Function
from corrbin.expressions.operators import sort_keys
from corrbin.expressions.vectors import (
    Vector,
    concatenate,
    numbers_of,
    one_flag,
    one_number,
    truth_of,
)


def _present(x: Vector, na_rm: Vector | None) -> Vector:
    return x.take(~x.missing) if one_flag("na.rm", na_rm) else x


def _mean(values: Floats) -> float:
    """R's second pass makes the mean of equal numbers exactly that number."""
    first = values.mean()
    return float(first + (values - first).mean() if np.isfinite(first) else first)


def _statistic(
    function: Callable[[Floats], float], fewest: int, x: Vector, na_rm: Vector | None = None
) -> Vector:
    values = numbers_of(_present(x, na_rm))
    return Vector.of(function(values) if len(values) >= fewest else math.nan)


def mean(x: Vector, trim: Vector | None = None, na_rm: Vector | None = None) -> Vector:
    """R's `mean`. `trim` is the share of the values that is left out at each end."""
    if trim is not None and trim.kind == "logical":
        raise ArgumentError("the second argument of mean() is trim: write na.rm = TRUE")
    x, share = _present(x, na_rm), one_number("trim", trim, 0)
    if share > 0 and not x.missing.any():
        dropped = min(math.floor(len(x) * min(share, 1)), (len(x) - 1) // 2)
        x = x.take(np.argsort(x.data)[dropped : len(x) - dropped])
    return _statistic(_mean, 1, x)


def _sum(*values: Vector, na_rm: Vector | None = None) -> Vector:
    return Vector.of(numbers_of(_present(concatenate(values), na_rm)).sum())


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


def _quantile(x: Vector, probs: Vector | None = None, na_rm: Vector | None = None) -> Vector:
    values = np.sort(numbers_of(_present(x, na_rm)))
    shares = np.linspace(0, 1, 5) if probs is None else numbers_of(probs)
    if not len(values) or np.isnan(values).any() or not ((shares >= 0) & (shares <= 1)).all():
        raise ArgumentError("quantile() needs probs from 0 to 1, and na.rm = TRUE if x has an NA")
    place = 1 + (len(values) - 1) * shares
    low, high = (values[end(place).astype(np.int64) - 1] for end in (np.floor, np.ceil))
    part = place - np.floor(place)
    return Vector.of(np.where(low == high, low, (1 - part) * low + part * high))


def _quantifier(deciding: float, *values: Vector, na_rm: Vector | None = None) -> Vector:
    truth = truth_of(_present(concatenate(values), na_rm))
    undecided = math.nan if np.isnan(truth).any() else 1 - deciding
    return Vector.of(deciding if (truth == deciding).any() else undecided, "logical")


def _unique(x: Vector) -> Vector:
    return x.take(np.sort(np.unique(x.data, return_index=True)[1]))


_SUMMARIES: dict[str, Callable[..., Vector]] = {
    "mean": mean,
    "median": partial(_statistic, np.median, 1),
    "sd": partial(_statistic, lambda values: values.std(ddof=1), 2),
    "var": lambda x, *, na_rm=None: _statistic(lambda values: values.var(ddof=1), 2, x, na_rm),
    "sum": _sum,
    "min": partial(_extreme, False),
    "max": partial(_extreme, True),
    "range": _range,
    "quantile": _quantile,
    "any": partial(_quantifier, 1.0),
    "all": partial(_quantifier, 0.0),
    "unique": _unique,
    "length": lambda x: Vector.of(len(x), "integer"),
    "levels": lambda x: Vector.of_texts(x.levels if x.kind == "factor" else ()),
    "nlevels": lambda x: Vector.of(len(x.levels) if x.kind == "factor" else 0, "integer"),
}
FUNCTIONS = {name: Function(run, summary=True) for name, run in _SUMMARIES.items()}
