"""R's `poly`, `scale`, `bs` and `ns`. New data get the centres and knots that the fit had."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import check_integer, warn
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions.arguments import one_flag, one_number
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.vectors import Vector, amounts_of, values_of


def whole_number(name: str, x: Vector | None, default: int, least: int) -> int:
    """An argument that counts columns."""
    count = check_integer(name, one_number(name, x, default), least)
    limits.COEFFICIENTS.check(count, f"lower {name}")
    return count


def finite_part(values: Floats) -> Floats:
    """The numbers that a basis is learnt from."""
    if not (finite := np.isfinite(values)).any():
        raise ArgumentError("there are no finite values to work from")
    return values[finite]


def basis_of(values: Floats, width: int, build: Callable[[Floats], Floats]) -> Vector:
    """A basis with at most `width` columns. Its rows are NA or infinite where the values are."""
    limits.COEFFICIENTS.check(width)
    limits.LISTED_ROWS.check(width * len(values))
    finite = np.isfinite(values)
    built = build(np.where(finite, values, values[finite][0] if finite.any() else 0.0))
    return Vector.of_columns(np.where(finite[:, None], built, values[:, None]))


def _recurrence(values: Floats, degree: int) -> Floats:
    """The coefficients of the polynomials that are orthonormal on the values (Stieltjes).

    With p[-1] = 0 and p[0] = 1 / b[0], b[k + 1] p[k + 1] = (x - a[k]) p[k] - b[k] p[k - 1].
    """
    if len(np.unique(values)) <= degree:
        raise ArgumentError("the degree must be below the number of distinct values")
    a, b = np.zeros((2, degree + 1))
    before, current = np.zeros(len(values)), np.ones(len(values))
    for k in range(degree + 1):
        b[k] = np.linalg.norm(current)
        current = current / b[k]
        a[k] = values @ current**2
        before, current = current, (values - a[k]) * current - b[k] * before
    return np.array([a, b])


def _powers(values: Floats, order: int, raw: bool, context: Context, topic: str) -> Floats:
    """A row for each degree from 1."""
    if raw:
        return values ** np.arange(1, order + 1)[:, None]
    centre = context.remember(lambda: finite_part(values).mean(), f"centre{topic}")
    a, b = context.remember(lambda: _recurrence(finite_part(values) - centre, order), topic)
    rows = [np.zeros(len(values)), np.full(len(values), 1 / b[0])]
    for k in range(order):
        rows.append(((values - centre - a[k]) * rows[-1] - b[k] * rows[-2]) / b[k + 1])
    return np.where(np.isfinite(values), rows[2:], values)


def _degrees(variables: int, most: int) -> list[tuple[int, ...]]:
    """Each variable's degree in the products of at most that degree. The first varies fastest."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(variables):
        found = [(k, *rest) for rest in found for k in range(most - sum(rest) + 1)]
    return found[1:]


def _poly(
    x: Vector,
    *more: Vector,
    degree: Vector | None = None,
    raw: Vector | None = None,
    context: Context,
) -> Vector:
    """Further arguments are variables, unless they are single values: then the degree, and raw."""
    if context.remember(lambda: all(len(value) == 1 for value in more), "options"):
        options = iter(more)
        degree, raw = (next(options, None) if given is None else given for given in (degree, raw))
        if more := tuple(options):
            raise ArgumentError("poly() is given its degree twice")
    if any(len(value) != len(x) for value in more):
        raise ArgumentError("poly() needs variables of one length, and then degree = by name")
    order, as_given = whole_number("degree", degree, 1, 1), one_flag("raw", raw)
    variables = [row for value in (x, *more) for row in np.atleast_2d(values_of(value))]
    limits.COEFFICIENTS.check(width := math.comb(len(variables) + order, order) - 1)
    limits.LISTED_ROWS.check(width * len(x))
    each = [_powers(v, order, as_given, context, str(j or "")) for j, v in enumerate(variables)]
    if len(each) == 1:
        return Vector.of_columns(each[0].T)
    degrees = _degrees(len(each), order)
    data = [math.prod(p[k - 1] for p, k in zip(each, row, strict=True) if k) for row in degrees]
    return Vector("double", np.array(data), columns=tuple(".".join(map(str, d)) for d in degrees))


def _scale(
    x: Vector, center: Vector | None = None, scale: Vector | None = None, *, context: Context
) -> Vector:
    values = amounts_of(x)

    def learn() -> tuple[float, float]:
        present = finite_part(values)
        middle, spread = one_number("center", center, 1), one_number("scale", scale, 1)
        if center is None or center.kind == "logical":
            middle = present.mean() if middle else 0.0
        if scale is None or scale.kind == "logical":
            squares = ((present - middle) ** 2).sum()
            spread = math.sqrt(squares / max(1, len(present) - 1)) if spread else 1.0
        if spread == 0:
            raise ArgumentError("values that do not vary cannot be scaled")
        return middle, spread

    middle, spread = context.remember(learn)
    return Vector.of((values - middle) / spread)


def _knots(values: Floats, count: int, inner: Vector | None, ends: list[float]) -> Floats:
    """The two boundary knots, with the inner ones between: those given, or `count` quantiles."""
    values = finite_part(values)
    low, high = np.where(np.isnan(ends), [values.min(), values.max()], ends)
    inside = values[(values >= low) & (values <= high)]
    if not (-math.inf < low < high < math.inf and len(inside)):
        raise ArgumentError("a spline needs two different boundary knots, with values between")
    if inner is None:
        return np.r_[low, np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1]), high]
    knots = np.r_[low, np.sort(amounts_of(inner)), high]
    if not (np.diff(knots) >= 0).all():
        raise ArgumentError(f"the knots must lie from {low:g} to {high:g}")
    return knots


def _inner_count(df: Vector | None, knots: Vector | None, without_knots: int) -> int:
    count = whole_number("df", df, without_knots, without_knots) - without_knots
    if df is not None and knots is not None and len(knots) != count:
        warn(
            f"the knots give a spline of {len(knots) + without_knots} columns, so df is not used, "
            "as in R",
            DataWarning,
        )
    return count


def _ends(boundary_knots: Vector | None) -> list[float]:
    if boundary_knots is None:
        return [math.nan, math.nan]
    if len(boundary_knots) != 2:
        raise ArgumentError("Boundary.knots must be two numbers")
    return sorted(amounts_of(boundary_knots).tolist())


def _b_splines(knots: Floats, degree: int) -> Any:
    """All the B-splines on these knots, as one function of x and a derivative's order."""
    from scipy.interpolate import BSpline

    if knots[-2] == knots[-1] or knots[0] == knots[1]:
        raise ArgumentError("an inner knot falls on a boundary knot: lower df, or give the knots")
    return BSpline(np.pad(knots, degree, "edge"), np.eye(len(knots) + degree - 1), degree)


def _bs(
    x: Vector,
    df: Vector | None = None,
    knots: Vector | None = None,
    degree: Vector | None = None,
    intercept: Vector | None = None,
    boundary_knots: Vector | None = None,
    *,
    include_intercept: Vector | None = None,
    lower_bound: Vector | None = None,
    upper_bound: Vector | None = None,
    context: Context,
) -> Vector:
    """R's `bs`. The last three arguments are patsy's spellings."""
    for own, others in (
        (intercept, [include_intercept]),
        (boundary_knots, [lower_bound, upper_bound]),
    ):
        if own is not None and any(other is not None for other in others):
            raise ArgumentError("bs() is given one argument twice, by R's name and by patsy's")
    values, order = values_of(x), whole_number("degree", degree, 3, 0)
    whole = one_flag("intercept", intercept, one_flag("include_intercept", include_intercept))
    low, high = _ends(boundary_knots)
    ends = [
        one_number("lower_bound", lower_bound, low),
        one_number("upper_bound", upper_bound, high),
    ]
    count = _inner_count(df, knots, order + whole)
    placed = context.remember(lambda: _knots(values, count, knots, ends))
    if ((values < placed[0]) | (values > placed[-1])).any():
        warn(
            f"{context.call.text} is extrapolated beyond {placed[0]:g} to {placed[-1]:g}, where a "
            "spline is unreliable",
            DataWarning,
        )
    width = len(placed) + order - 1
    return basis_of(values, width, lambda v: _b_splines(placed, order)(v)[:, 1 - whole :])


def _ns(
    x: Vector,
    df: Vector | None = None,
    knots: Vector | None = None,
    intercept: Vector | None = None,
    boundary_knots: Vector | None = None,
    *,
    context: Context,
) -> Vector:
    """The cubic splines with no curvature at the boundary knots, and straight beyond them."""
    values, whole = values_of(x), one_flag("intercept", intercept)
    count = _inner_count(df, knots, 1 + whole)
    placed = context.remember(lambda: _knots(values, count, knots, _ends(boundary_knots)))

    def build(points: Floats) -> Floats:
        splines, inside = _b_splines(placed, 3), points.clip(placed[0], placed[-1])
        basis = splines(inside) + (points - inside)[:, None] * splines(inside, 1)
        curvature = splines(placed[[0, -1]], 2)[:, 1 - whole :]
        natural: Floats = basis[:, 1 - whole :] @ np.linalg.qr(curvature.T, "complete")[0][:, 2:]
        return natural

    return basis_of(values, len(placed), build)


FUNCTIONS = {
    "poly": Function(_poly, matrices=True, abbreviated=True),
    "scale": Function(_scale),
    "bs": Function(_bs, nullable=("df", "knots", "lower_bound", "upper_bound")),
    "ns": Function(_ns, nullable=("df", "knots")),
}
