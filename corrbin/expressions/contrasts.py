"""How a factor becomes columns: R's and patsy's codings, and `C()`, which chooses one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import check_integer, listing
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.expressions.arguments import one_choice, one_number
from corrbin.expressions.calling import Context, Function
from corrbin.expressions.factors import as_factor, with_levels
from corrbin.expressions.syntax import Call
from corrbin.expressions.vectors import Contrast, Vector, numbers_of, places_in

_OF_PATSY = ("Treatment", "Sum", "Helmert", "Poly", "Diff")
_OF_R = ("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.SAS")
# Given by a short name or a string, a coding sees the levels' names, and not just their number.
_SHORT = {
    "treatment": "Treatment",
    "SAS": "SAS",
    **{n: f"contr.{n}" for n in ("sum", "helmert", "poly")},
}


def coding(factor: Vector, full: bool) -> tuple[Floats, list[str]]:
    """A matrix with a row for each level, and the endings of its columns' names.

    A `full` coding spans the intercept too.
    """
    scheme, option, kept = factor.contrast or Contrast("Treatment")
    levels = list(factor.levels)
    if scheme == "matrix" and option is not None:
        return _given_matrix(option, len(levels))
    if full and scheme in ("Treatment", "SAS", "contr.matrix", *_OF_R):
        return np.eye(len(levels)), levels
    if scheme == "contr.matrix" and option is not None:
        matrix, names = _completed(option, len(levels), kept or len(levels) - 1)
        return matrix[:, : kept or len(levels) - 1], names[: kept or len(levels) - 1]
    matrix, names = _named_coding(scheme, option, levels, full)
    return matrix[:, :kept], names[:kept]


def _named_coding(
    scheme: str, option: Vector | None, levels: list[str], full: bool = False
) -> tuple[Floats, list[str]]:
    if scheme in ("Treatment", "SAS", "contr.treatment", "contr.SAS"):
        base = len(levels) - 1 if scheme.endswith("SAS") else _position(option, levels) or 0
        names = [str(j + 1) for j in range(len(levels))] if scheme in _OF_R else levels
        return np.delete(np.eye(len(levels)), base, axis=1), names[:base] + names[base + 1 :]
    patsys = _patsy_scheme(scheme.removeprefix("contr.").capitalize(), option, levels)
    coded = (patsys.code_with_intercept if full else patsys.code_without_intercept)(levels)
    numbers = [str(j) for j in range(1, len(levels))]
    if scheme == "contr.poly":
        return coded.matrix, [{"1": ".L", "2": ".Q", "3": ".C"}.get(j, f"^{j}") for j in numbers]
    return coded.matrix, numbers if scheme in _OF_R else coded.column_suffixes


def _completed(given: Vector, count: int, width: int) -> tuple[Floats, list[str]]:
    """R fills a matrix of too few contrasts with others that are orthogonal to them."""
    matrix = np.atleast_2d(numbers_of(given)).T
    if len(matrix) != count or not np.isfinite(matrix).all():
        raise ArgumentError(f"the contrasts must have numbers for each of the {count} levels")
    numbers, stated = [str(j + 1) for j in range(count)], matrix.shape[1]
    names = list(given.columns)
    if stated < width:
        spanned = np.column_stack([np.ones(count), matrix])
        if np.linalg.matrix_rank(spanned) <= stated:
            raise ArgumentError("the contrasts and the intercept must not depend on one another")
        matrix = np.column_stack([matrix, np.linalg.qr(spanned, "complete")[0][:, stated + 1 :]])
    if names in ([], numbers[:stated]):
        return matrix, numbers
    return matrix, names + [""] * count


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


def _chosen(contrast: Vector, source: str) -> Contrast:
    """What C() is given: a coding, its name, or a matrix. One written in Python is patsy's."""
    if contrast.contrast is not None and not len(contrast):
        return contrast.contrast
    if contrast.has_levels:
        name = one_choice("the contrast", contrast, _OF_R)
        return Contrast(_SHORT[name.removeprefix("contr.")])
    return Contrast("matrix" if source.startswith(("[", "(", "np.")) else "contr.matrix", contrast)


def _option(
    scheme: str, levels: Sequence[str], base: Vector | None, scores: Vector | None
) -> Vector | None:
    if base is not None and scheme != "contr.treatment":
        raise ArgumentError("base can be given only with contr.treatment")
    if scores is not None and scheme != "contr.poly":
        raise ArgumentError("scores can be given only with contr.poly")
    if base is None:
        return scores
    position = check_integer("base", one_number("base", base), 1, len(levels))
    return Vector.of_texts([levels[position - 1]])


def _coded(
    data: Vector,
    contrast: Vector | None = None,
    levels: Vector | None = None,
    *,
    how_many: Vector | None = None,
    base: Vector | None = None,
    scores: Vector | None = None,
    context: Context,
) -> Vector:
    """The third argument is patsy's `levels`, or R's `how.many` if it is one number."""
    if data.columns or (levels is not None and levels.columns):
        raise ArgumentError("C() cannot make a factor of a matrix")
    counted = levels is not None and len(levels) == 1 and not levels.has_levels
    if counted and how_many is None and "levels" not in context.call.keywords:
        levels, how_many = None, levels
    if levels is None:
        x = as_factor(data, context=context)
    else:
        names = tuple(dict.fromkeys(text for text in levels.texts() if text is not None))
        x = with_levels(data, names, context.call.text, context.index)
    chosen = x.contrast
    if contrast is not None:
        calls = (part.source for part in context.call.parts[1:] if isinstance(part, Call))
        chosen = _chosen(contrast, next(calls, ""))
    if how_many is None and base is None and scores is None:
        return replace(x, contrast=chosen)
    scheme, option, _ = chosen or Contrast("Treatment")
    if option is None:
        scheme = {"Treatment": "contr.treatment", "SAS": "contr.SAS"}.get(scheme, scheme)
    if not scheme.startswith("contr."):
        raise ArgumentError("how.many, base and scores go with R's codings, such as contr.poly")
    if base is not None or scores is not None:
        option = _option(scheme, x.levels, base, scores)
    most = max(len(x.levels) - 1, 1)
    kept = check_integer("how.many", one_number("how.many", how_many, most), 1, most)
    return replace(x, contrast=Contrast(scheme, option, None if how_many is None else kept))


def _matrix(
    scheme: str, n: Vector, base: Vector | None = None, scores: Vector | None = None
) -> Vector:
    """R's contr.sum(3) and its kin. `n` is the number of levels, or their names."""
    count = len(n) if len(n) > 1 else check_integer("n", one_number("n", n), 2)
    limits.COEFFICIENTS.check(count - 1)
    levels = list(map(str, n.texts() if len(n) > 1 else range(1, count + 1)))
    option = _option(scheme, levels, base, scores)
    matrix, names = _named_coding(_SHORT[scheme.removeprefix("contr.")], option, levels)
    return _scheme("contr.matrix", Vector("double", matrix.T, columns=tuple(names)))


def _scheme(name: str, option: Vector | None = None) -> Vector:
    return Vector("logical", np.empty(0), contrast=Contrast(name, option))


FUNCTIONS = {
    "C": Function(_coded, matrices=True, nullable=("contrast", "levels")),
    "contr.treatment": Function(lambda n, base=None: _matrix("contr.treatment", n, base)),
    "contr.poly": Function(lambda n, scores=None: _matrix("contr.poly", n, scores=scores)),
    "contr.sum": Function(lambda n: _matrix("contr.sum", n)),
    "contr.helmert": Function(lambda n: _matrix("contr.helmert", n)),
    "contr.SAS": Function(lambda n: _matrix("contr.SAS", n)),
    "Treatment": Function(
        lambda reference=None: _scheme("Treatment", reference), nullable=("reference",)
    ),
    "Sum": Function(lambda omit=None: _scheme("Sum", omit), nullable=("omit",)),
    "Poly": Function(lambda scores=None: _scheme("Poly", scores), nullable=("scores",)),
    "Helmert": Function(lambda: _scheme("Helmert")),
    "Diff": Function(lambda: _scheme("Diff")),
}
CODINGS = {
    **{name: _scheme(name) for name in (*_OF_PATSY, *_OF_R)},
    **{name: _scheme(scheme) for name, scheme in _SHORT.items()},
}
