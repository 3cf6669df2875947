"""How a factor becomes columns: R's and patsy's codings, and `C()`, which chooses one."""

from dataclasses import replace
from typing import Any

import numpy as np

from corrbin._checks import listing
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.factors import as_factor, with_levels
from corrbin.expressions.vectors import Contrast, Vector, numbers_of, places_in

_OF_PATSY = ("Treatment", "Sum", "Helmert", "Poly", "Diff")
_OF_R = ("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.SAS")


def coding(factor: Vector, full: bool) -> tuple[Floats, list[str]]:
    """A matrix with a row for each level, and the endings of its columns' names.

    A `full` coding spans the intercept too.
    """
    scheme, option = factor.contrast or Contrast("Treatment")
    levels, identity = list(factor.levels), np.eye(len(factor.levels))
    if scheme == "matrix" and option is not None:
        return _given_matrix(option, len(levels))
    if full and scheme in ("Treatment", *_OF_R):
        return identity, levels
    if scheme in ("Treatment", "contr.treatment", "contr.SAS"):
        base = len(levels) - 1 if scheme == "contr.SAS" else _position(option, levels) or 0
        names = levels if scheme == "Treatment" else [str(j + 1) for j in range(len(levels))]
        return np.delete(identity, base, axis=1), names[:base] + names[base + 1 :]
    patsys = _patsy_scheme(scheme.removeprefix("contr.").capitalize(), option, levels)
    coded = (patsys.code_with_intercept if full else patsys.code_without_intercept)(levels)
    numbers = [str(j) for j in range(1, len(levels))]
    if scheme == "contr.poly":
        return coded.matrix, [{"1": ".L", "2": ".Q", "3": ".C"}.get(j, f"^{j}") for j in numbers]
    return coded.matrix, numbers if scheme in _OF_R else coded.column_suffixes


def _patsy_scheme(name: str, option: Vector | None, levels: list[str]) -> Any:
    import patsy

    if name == "Sum":
        return patsy.Sum(_position(option, levels))
    if name != "Poly":
        return getattr(patsy, name)()
    if len(levels) > 95:  # where R stops too
        raise ArgumentError("polynomial contrasts cannot be computed for more than 95 levels")
    scores = np.arange(len(levels), dtype=float) if option is None else numbers_of(option)
    if not (len(scores) == len(set(scores)) == len(levels) and np.isfinite(scores).all()):
        raise ArgumentError(f"Poly() needs a different score for each of {listing(levels)}")
    return patsy.Poly(scores / np.abs(scores).max())


def _position(level: Vector | None, levels: list[str]) -> int | None:
    """As in patsy, a level's name or else its position from 0."""
    if level is None:
        return None
    if len(level) == 1 and not np.isnan(place := places_in(level, levels)[0]):
        return int(place)
    if len(level) != 1 or level.has_levels or level.data[0] not in range(-len(levels), len(levels)):
        raise ArgumentError(f"{listing(level.texts())} is not one of the levels {listing(levels)}")
    return int(level.data[0]) % len(levels)


def _given_matrix(given: Vector, count: int) -> tuple[Floats, list[str]]:
    """From `cbind()`, or from a list of rows, which arrives as one vector."""
    data = numbers_of(given).T
    fits = len(given) == count if given.columns else data.size and not data.size % count
    if not fits:
        raise ArgumentError(f"the contrasts must have a row for each of the {count} levels")
    matrix = data.reshape(count, -1)
    return matrix, list(given.columns or (f"[custom{j}]" for j in range(matrix.shape[1])))


def _coded(
    data: Vector, contrast: Vector | None = None, levels: Vector | None = None, *, context: Context
) -> Vector:
    if data.columns:
        raise ArgumentError("C() cannot make a factor of a matrix")
    if levels is None:
        x = as_factor(data, context=context)
    else:
        names = tuple(dict.fromkeys(text for text in levels.texts() if text is not None))
        x = with_levels(data, names, context.call.text, context.index)
    if contrast is None:
        return x
    return replace(x, contrast=contrast.contrast or Contrast("matrix", contrast))


def _scheme(name: str, option: Vector | None = None) -> Vector:
    return Vector("logical", np.empty(0), contrast=Contrast(name, option))


FUNCTIONS = {
    "C": Function(_coded, matrices=True),
    "Treatment": Function(lambda reference=None: _scheme("Treatment", reference)),
    "Sum": Function(lambda omit=None: _scheme("Sum", omit)),
    "Poly": Function(lambda scores=None: _scheme("Poly", scores)),
    "Helmert": Function(lambda: _scheme("Helmert")),
    "Diff": Function(lambda: _scheme("Diff")),
}
CODINGS = {name: _scheme(name) for name in (*_OF_PATSY, *_OF_R)}
