"""The functions of numpy, patsy and Python that an expression may call, by a fixed list.

Those that learn from the data, such as `np.mean` and `center`, learn from the fitted rows alone.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_flag, one_number, one_text
from corrbin.expressions.bases import basis_of, finite_part, whole_number
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.functions import ifelse
from corrbin.expressions.operators import INFIX, PREFIX, is_element
from corrbin.expressions.vectors import Vector, as_character, numbers_of, recycled, values_of


def _library(name: str, function: Callable[..., Any], *values: Any, **options: Any) -> Any:
    """Call a library's function, and report what it objects to as corrbin's error."""
    try:
        return function(*values, **options)
    except (TypeError, ValueError, IndexError) as error:
        raise ArgumentError(f"{name}(): {error}") from None


def _ufunc(function: np.ufunc, *values: Vector) -> Vector:
    """A further argument would be numpy's `out`, so it is refused."""
    if len(values) != function.nin:
        raise ArgumentError(f"np.{function.__name__}() takes {function.nin} argument(s)")
    arrays = [numbers_of(x) for x in recycled(*values)]
    result = _library(f"np.{function.__name__}", function, *arrays)
    if result.dtype != bool:
        return Vector.of(result)
    if not function.__name__.startswith("is"):
        result = np.where(np.isnan(arrays).any(axis=0), math.nan, result)
    return Vector.of(result, "logical")


def _reduction(name: str, a: Vector, *, context: Context) -> Vector:
    return Vector.of(getattr(np, name)(finite_part(values_of(context.seen(a)))))


def _spread(name: str, a: Vector, *, ddof: Vector | None = None, context: Context) -> Vector:
    values = finite_part(values_of(context.seen(a)))
    if not 0 <= (lost := one_number("ddof", ddof, 0)) < len(values):
        raise ArgumentError("ddof must be from 0 to below the number of values")
    return Vector.of(getattr(np, name)(values, ddof=lost))


def _quantile(name: str, a: Vector, q: Vector, *, context: Context) -> Vector:
    values = finite_part(values_of(context.seen(a)))
    return Vector.of(_library(f"np.{name}", getattr(np, name), values, numbers_of(q)))


def _plain(a: Vector) -> Vector:
    """numpy sees a factor's values, where R sees their positions."""
    if a.kind != "factor":
        return a
    return Vector.of(values_of(a)) if a.spells_numbers else as_character(a)


def _where(condition: Vector, x: Vector, y: Vector) -> Vector:
    return ifelse(*recycled(condition, _plain(x), _plain(y)))


def _select(
    condlist: Vector, choicelist: Vector, default: Vector | None = None, *, context: Context
) -> Vector:
    """Each list arrives as one vector, so the choices must be all columns or all single values."""
    rows = len(context.index)
    count, rest = divmod(len(condlist), rows or 1)
    if rest or not count or len(choicelist) not in (count, count * rows):
        raise ArgumentError(
            "np.select() needs a list of conditions on columns, and for each a choice: either all "
            "columns or all single values. For a mixture, use ifelse()"
        )
    result = Vector.of(0) if default is None else default
    conditions = np.arange(len(condlist)).reshape(count, -1)
    choices = np.arange(len(choicelist)).reshape(count, -1)
    for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
        result = _where(condlist.take(condition), choicelist.take(choice), result)
    return result


def _running(name: str, a: Vector) -> Vector:
    return Vector.of(getattr(np, name)(values_of(a)))


def _clip(a: Vector, a_min: Vector | None = None, a_max: Vector | None = None) -> Vector:
    raised = a if a_min is None else _ufunc(np.maximum, a, a_min)
    return raised if a_max is None else _ufunc(np.minimum, raised, a_max)


def _round(a: Vector, decimals: Vector | None = None) -> Vector:
    places = int(np.clip(one_number("decimals", decimals, 0), -300, 300))
    return Vector.of(np.round(numbers_of(a), places))


def _digitize(x: Vector, bins: Vector, right: Vector | None = None) -> Vector:
    arguments = numbers_of(x), numbers_of(bins), one_flag("right", right)
    return Vector.of(
        np.where(x.missing, math.nan, _library("np.digitize", np.digitize, *arguments))
    )


def _interp(x: Vector, xp: Vector, fp: Vector) -> Vector:
    return Vector.of(_library("np.interp", np.interp, *map(numbers_of, (x, xp, fp))))


def _column_stack(tup: Vector, *, context: Context) -> Vector:
    """The list of columns arrives as one vector."""
    if not len(tup) or not len(context.index) or len(tup) % len(context.index):
        raise ArgumentError("np.column_stack() needs a list of columns")
    return Vector.of_columns(numbers_of(tup).reshape(-1, len(context.index)).T)


def _vander(x: Vector, n: Vector, increasing: Vector | None = None) -> Vector:
    width, rising = whole_number("N", n, 1, 1), one_flag("increasing", increasing)
    return basis_of(values_of(x), width, lambda values: np.vander(values, width, rising))


def _nan_to_num(x: Vector, *, nan: Vector | None = None) -> Vector:
    return Vector.of(np.nan_to_num(numbers_of(x), nan=one_number("nan", nan, 0)))


def _linspace(start: Vector, stop: Vector, num: Vector | None = None) -> Vector:
    ends = one_number("start", start), one_number("stop", stop)
    return Vector.of(np.linspace(*ends, whole_number("num", num, 50, 1)))


def _standardize(
    x: Vector,
    center: Vector | None = None,
    rescale: Vector | None = None,
    ddof: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    def learn() -> Floats:
        middle, spread = Vector.of(0), Vector.of(1)
        if one_flag("center", center, True):
            middle = _reduction("mean", x, context=context)
        if one_flag("rescale", rescale, True):
            spread = _spread("std", x, ddof=ddof, context=context)
        return np.r_[middle.data, spread.data]

    middle, spread = context.remember(learn)
    return Vector.of((values_of(x) - middle) / spread)


def _transformed(name: str, seen: list[Floats], new: list[Floats], **options: Any) -> Floats:
    """One of patsy's stateful transforms. They cannot be pickled, so each call learns anew."""
    import patsy

    transform = getattr(patsy, name).__patsy_stateful_transform__()
    _library(name, transform.memorize_chunk, *seen, **options)
    _library(name, transform.memorize_finish)
    return np.asarray(_library(name, transform.transform, *new, **options))


def _constraint(constraints: Vector | None) -> str | None:
    if one_text("constraints", constraints, "center") != "center":
        raise ArgumentError('constraints can only be "center"')
    return None if constraints is None else "center"


def _cubic_spline(
    name: str,
    x: Vector,
    df: Vector | None = None,
    knots: Vector | None = None,
    lower_bound: Vector | None = None,
    upper_bound: Vector | None = None,
    constraints: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    seen = context.remember(lambda: finite_part(values_of(context.seen(x))))
    width = whole_number("df", df, 1, 1) + (0 if knots is None else len(knots))
    limits.LISTED_ROWS.check(width * len(seen))
    options = {
        "df": None if df is None else whole_number("df", df, 1, 1),
        "knots": None if knots is None else finite_part(numbers_of(knots)),
        "lower_bound": None if lower_bound is None else one_number("lower_bound", lower_bound),
        "upper_bound": None if upper_bound is None else one_number("upper_bound", upper_bound),
        "constraints": _constraint(constraints),
    }
    return basis_of(values_of(x), width, lambda v: _transformed(name, [seen], [v], **options))


def _tensor(*bases: Vector, constraints: Vector | None = None, context: Context) -> Vector:
    if not bases or len({len(x) for x in bases}) > 1:
        raise ArgumentError("te() needs bases with the same rows")
    width = math.prod(len(x.columns) or 1 for x in bases)
    limits.COEFFICIENTS.check(width)
    limits.LISTED_ROWS.check(width * len(bases[0]))
    matrices = [np.atleast_2d(numbers_of(x)).T for x in bases]
    complete = np.isfinite(np.hstack(matrices)).all(axis=1)
    rows = context.seen(Vector.of(np.where(complete, np.arange(len(bases[0])), math.nan))).codes
    seen = context.remember(lambda: [matrix[rows] for matrix in matrices])
    if not len(seen[0]):
        raise ArgumentError("there are no finite values to work from")
    constraint = _constraint(constraints)
    return Vector.of_columns(_transformed("te", seen, matrices, constraints=constraint))


_UFUNCS = {
    name: thing
    for name, thing in vars(np).items()
    if isinstance(thing, np.ufunc) and thing.nout == 1 and thing.signature is None
}
_REDUCTIONS = ("mean", "average", "median", "sum", "min", "max", "amin", "amax", "ptp", "unique")
_WITHOUT_NAN = ("nanmean", "nanmedian", "nansum", "nanmin", "nanmax")
_SUMMARIES = {
    **{name: partial(_reduction, name) for name in (*_REDUCTIONS, *_WITHOUT_NAN)},
    **{name: partial(_spread, name) for name in ("std", "var", "nanstd", "nanvar")},
    **{
        name: partial(_quantile, name)
        for name in ("quantile", "percentile", "nanquantile", "nanpercentile")
    },
}
_FUNCTIONS = {
    **{f"np.{name}": Function(partial(_ufunc, ufunc)) for name, ufunc in _UFUNCS.items()},
    **{f"np.{name}": Function(run, summary=True) for name, run in _SUMMARIES.items()},
    **dict.fromkeys(("np.array", "np.asarray"), Function(_plain)),
    **dict.fromkeys(("np.invert", "np.bitwise_not"), Function(PREFIX["!"])),
    **dict.fromkeys(
        ("np.int64", "np.int32", "np.int_", "np.fix"),
        Function(lambda x: Vector.of(np.trunc(values_of(x)))),
    ),
    "np.sinc": Function(lambda x: Vector.of(np.sinc(numbers_of(x)))),
    "np.nan_to_num": Function(_nan_to_num),
    "np.column_stack": Function(_column_stack),
    "np.vander": Function(_vander),
    **dict.fromkeys(("np.round", "np.around"), Function(_round)),
    **dict.fromkeys(("np.float64", "np.double"), Function(lambda x: Vector.of(values_of(x)))),
    "np.select": Function(_select),
    **{
        f"np.{name}": Function(partial(_running, name), positional=True)
        for name in ("cumsum", "cumprod")
    },
    "np.where": Function(_where),
    "np.isin": Function(is_element),
    "np.clip": Function(_clip),
    "np.digitize": Function(_digitize),
    "np.interp": Function(_interp),
    "np.linspace": Function(_linspace),
    "pow": Function(lambda x, y: INFIX["^"](x, y)),
    "len": Function(lambda x, *, context: Vector.of(len(context.seen(x))), summary=True),
    "center": Function(
        lambda x, *, context: _standardize(x, rescale=Vector.of(False), context=context)
    ),
    "standardize": Function(_standardize),
    "cr": Function(partial(_cubic_spline, "cr")),
    "cc": Function(partial(_cubic_spline, "cc")),
    "te": Function(_tensor, matrices=True),
}
# In Python, None leaves any optional argument out.
FUNCTIONS = {name: replace(f, nullable=tuple(f.keywords)) for name, f in _FUNCTIONS.items()}
CONSTANTS = {f"np.{name}": Vector.of(getattr(np, name)) for name in ("pi", "e", "inf", "nan")}
