"""Jump ahead along EM's path, by the squared extrapolation of Varadhan and Roland (2008).

From three successive estimates x0, x1 and x2, with r = x1 - x0 and v = x2 - 2 x1 + x0, the jump is

    x0 + 2 a r + a^2 v,      a = |r| / |v|,

which is the limit if the steps shrink by a constant factor. It keeps every linear constraint. The
length a is measured on the people's class probabilities, so the units do not change it, and is
rounded to a power of 2, so that rounding errors seldom do.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.lca.engine.probs import Probs
from corrbin.lca.measurement.base import Measurements, Param

_ENOUGH_PEOPLE = 500  # to measure the length on
_LONGEST = 256  # a longer jump seldom lands well, and magnifies rounding errors


def jump_length(weights: Sequence[Floats]) -> int:
    """The length a, from three successive sets of class probabilities."""
    first, second, third = (each[:: 1 + len(each) // _ENOUGH_PEOPLE] for each in weights)
    r = second - first
    v = third - second - r
    ratio = math.sqrt(np.vdot(r, r) / max(float(np.vdot(v, v)), 1e-300))
    return int(2 ** round(math.log2(min(max(ratio, 1), _LONGEST))))


def jump(
    data: Measurements, path: Sequence[tuple[Probs, Param]], length: int
) -> tuple[Probs, Param] | None:
    """The longest jump of at most this length that gives valid parameters, if any does."""
    with np.errstate(invalid="ignore"):
        while length > 1:
            probs = _extrapolated([probs for probs, _ in path], length)
            for name, value in probs.items():  # one that would leave its range stays as it is
                if np.min(value) < 0 or np.max(value) > 1:
                    probs[name] = path[-1][0][name]
            try:
                return probs, data.check(_extrapolated([param for _, param in path], length), None)
            except ArgumentError:
                length //= 2
    return None


def _extrapolated(path: Sequence[Any], length: int) -> Any:
    """The jump for numbers or arrays, or for mappings or lists of them."""
    first, second, third = path
    if isinstance(first, dict):
        return {key: _extrapolated([x[key] for x in path], length) for key in first}
    if isinstance(first, list):
        return [_extrapolated(each, length) for each in zip(*path, strict=True)]
    step = second - first
    moved = first + length * (2 * step + length * (third - second - step))
    return np.where(np.isfinite(moved), moved, third) if np.ndim(moved) else moved
