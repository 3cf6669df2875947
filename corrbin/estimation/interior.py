"""The certified order-restricted fit, method "IP": which kernel runs, and to what tolerance.

Two kernels reach the same maximum and stop on the same certificate (see _problem.h). With G groups
and clusters of up to N, the interior-point method costs about G N³, and fits several small data
sets side by side. The active-set method costs about G N plus a power of the number of distinct
clusters. The cheaper one runs, and the other redoes any fit that it leaves uncertified.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from corrbin._blas import single_threaded
from corrbin._parallel import announce_wait
from corrbin._typing import Codes, Floats, Ints
from corrbin.estimation import _interior
from corrbin.estimation.cells import Cells

Fits: TypeAlias = tuple[Floats, Floats, Ints]
Solver: TypeAlias = Callable[[Cells, Floats, Codes, int, float, int, Floats | None], Fits]

TOLERANCE = 1e-6
MAX_STEPS = 200
SHORTEN = "fewer groups, or the Rao-Scott or GEE test"
_ROUNDING_PER_CLUSTER = 1e-10
_LAPACK_FROM_SIZE = 128
_MOST_BLOCKS = 4_000
_LANE_SLOWDOWN = {8: 1.0, 4: 1.4, 1: 4.0}
# Where the maximum is not unique, the interior-point method ends in the middle of the maxima and
# the active-set method at their edge. So estimates come from the former while it is this quick.
_QUICK_ESTIMATE_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    """What every solver finds: each group's distribution at the largest size."""

    margins: Floats
    loglik: float
    rel_error: float
    n_iter: int
    converged: bool


def reachable(tolerance: float, cells: Cells) -> float:
    """The tolerance, raised where the clusters are so many that rounding would hide it."""
    return max(tolerance, _ROUNDING_PER_CLUSTER * float(cells.weight.sum()))


def seconds_per_fit(cells: Cells) -> float:
    """Roughly how long `fit_many` takes for each arrangement, on one 2 GHz core."""
    fit = min(_interior_seconds(cells, _interior.available_lanes()), _active_set_seconds(cells))
    return fit + 5e-9 * len(cells.rows)


def lanes_for(cells: Cells) -> int:
    """How many arrangements `fit_many` fits side by side."""
    lanes = _interior.available_lanes()
    return lanes if _interior_seconds(cells, lanes) < _active_set_seconds(cells) else 1


def fit_many(
    cells: Cells,
    hyper: Floats,
    rows: Codes,
    turn: int,
    tolerance: float,
    max_iter: int = MAX_STEPS,
    margins: Floats | None = None,
) -> Fits:
    """The log-likelihood, largest derivative and steps for each arrangement in `rows`.

    `margins`, if it is given, receives the estimates.
    """
    lanes = _interior.available_lanes() if margins is None else 1
    affordable = 0 if margins is None else _QUICK_ESTIMATE_SECONDS
    problem = turn, tolerance, min(max_iter, MAX_STEPS)
    first: Solver = partial(by_interior_point, lanes=lanes)
    second: Solver = by_active_set
    if _interior_seconds(cells, lanes) > max(_active_set_seconds(cells), affordable):
        first, second = by_active_set, by_interior_point
    loglik, error, steps = first(cells, hyper, rows, *problem, margins)
    # A caller's own cap on the steps holds for the interior-point method, whichever ran first.
    capped = (steps >= max_iter) & (max_iter < MAX_STEPS) & (second is by_active_set)
    for i in np.flatnonzero(~(error <= tolerance) & ~capped):
        one = slice(i, i + 1)
        loglik[one], error[one], steps[one] = second(
            cells, hyper, rows[one], *problem, None if margins is None else margins[one]
        )
    return loglik, error, steps


def by_interior_point(
    cells: Cells,
    hyper: Floats,
    rows: Codes,
    turn: int,
    tolerance: float,
    max_iter: int,
    margins: Floats | None = None,
    lanes: int = 1,
) -> Fits:
    """`fit_many` by the interior-point method, with `lanes` arrangements side by side."""
    problem = hyper, rows, cells.weight, cells.bounds, turn, tolerance, max_iter
    large = _interior_seconds(cells, 1) > 0.5 and cells.largest >= _LAPACK_FROM_SIZE
    lapack = lapack_routines() if large and lanes == 1 else None
    if margins is not None:
        seconds = _interior_seconds(cells, 1) / (2 if lapack else 1)
        announce_wait(seconds, "the interior-point fit", SHORTEN, None)
    with single_threaded() if lapack else nullcontext():
        return _interior.fit(*problem, lanes=lanes, lapack=lapack, margins=margins)


def by_active_set(
    cells: Cells,
    hyper: Floats,
    rows: Codes,
    turn: int,
    tolerance: float,
    max_iter: int,
    margins: Floats | None = None,
) -> Fits:
    """`fit_many` by the active-set method, which starts from the pooled fit of `cells`."""
    problem = hyper, rows, cells.weight, cells.bounds, turn, tolerance, max_iter
    most = min(_MOST_BLOCKS, cells.groups * cells.largest)
    pooled = np.bincount(cells.rows, cells.weight, len(hyper)).astype(float)
    return _interior.fit(*problem, pooled=pooled, most_blocks=most, margins=margins)


def fit_one(
    cells: Cells, hyper: Floats, turn: int, tolerance: float, max_iter: int = MAX_STEPS
) -> Solution:
    """The order-restricted maximum for the data as they are."""
    tolerance = reachable(tolerance, cells)
    margins = np.empty((1, cells.groups, cells.largest + 1))
    loglik, error, steps = fit_many(
        cells, hyper, cells.rows[None], turn, tolerance, max_iter, margins
    )
    return Solution(
        margins=margins[0],
        loglik=float(loglik[0]),
        rel_error=float(error[0]),
        n_iter=int(steps[0]),
        converged=bool(error[0] <= tolerance),
    )


def fit_pooled(cells: Cells, hyper: Floats) -> Solution:
    """The maximum when all groups share one distribution."""
    return fit_one(cells.pooled(), hyper, 1, TOLERANCE / 10)


@cache
def lapack_routines() -> tuple[object, ...] | None:
    """Capsules of scipy's dsyrk, dpotrf and dpotri, or None unless their integers are C's int.

    Integers of another width would be misread, so the kernel then runs its own loops.
    """
    from scipy.linalg import cython_blas, cython_lapack

    exported = {**vars(cython_blas)["__pyx_capi__"], **vars(cython_lapack)["__pyx_capi__"]}
    integers = {"dsyrk": 4, "dpotrf": 3, "dpotri": 3}
    found = {name: _interior.signature(exported[name]).count(", int *") for name in integers}
    return tuple(exported[name] for name in integers) if found == integers else None


def _slots(cells: Cells) -> int:
    """The most distinct clusters that the groups can hold, added over the groups."""
    return int(np.minimum(np.diff(cells.bounds), len(cells.size)).sum())


def _interior_seconds(cells: Cells, lanes: int) -> float:
    work = (cells.largest + 6) ** 2 * (2.5 * cells.groups * cells.largest + _slots(cells))
    return 8.5e-10 * work * min(1 + cells.groups / 40, 2) * _LANE_SLOWDOWN[lanes]


def _active_set_seconds(cells: Cells) -> float:
    slots, unknowns = _slots(cells), cells.groups * cells.largest
    blocks = 1 / (1 / slots + 1 / unknowns)
    sweeps = slots * (1 + 0.015 * cells.largest) + 0.1 * unknowns
    return 1e-6 * (sweeps + 0.045 * blocks**2 * (1 + cells.largest / 300))
