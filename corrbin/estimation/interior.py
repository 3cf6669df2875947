"""Choose how the interior-point kernel runs, and to what tolerance."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from corrbin._blas import single_threaded
from corrbin._typing import Codes, Floats, Ints
from corrbin.estimation import _interior
from corrbin.estimation.cells import Cells

TOLERANCE = 1e-6
MAX_STEPS = 200
_ROUNDING_PER_CLUSTER = 1e-10
_LAPACK_FROM_SIZE = 128
_LAPACK_BEATS_WIDE_LANES = 256
_LANE_BYTES = 16_000_000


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


def lanes_for(cells: Cells) -> int:
    """How many data sets like these to fit side by side."""
    slots = np.minimum(np.diff(cells.bounds), len(cells.size)).sum()
    lane_bytes = 8 * cells.largest * (cells.groups * cells.largest + slots)
    lanes = _interior.available_lanes()
    too_large = _LAPACK_BEATS_WIDE_LANES if lanes >= 4 else _LAPACK_FROM_SIZE
    return 1 if cells.largest >= too_large or lane_bytes > _LANE_BYTES else lanes


def fit_many(
    cells: Cells,
    hyper: Floats,
    rows: Codes,
    turn: int,
    tolerance: float,
    max_iter: int = MAX_STEPS,
    margins: Floats | None = None,
) -> tuple[Floats, Floats, Ints]:
    """The log-likelihood, largest derivative and steps for each arrangement in `rows`."""
    lanes = 1 if margins is not None else lanes_for(cells)
    large = lanes == 1 and cells.largest >= _LAPACK_FROM_SIZE
    steps = min(max_iter, MAX_STEPS)
    with single_threaded() if large else nullcontext():
        return _interior.fit(
            hyper, rows, cells.weight, cells.bounds, turn, tolerance, steps, lanes, large, margins
        )


def fit_one(
    cells: Cells, hyper: Floats, turn: int, tolerance: float, max_iter: int = MAX_STEPS
) -> Solution:
    """The order-restricted maximum for the data as they are."""
    tolerance = reachable(tolerance, cells)
    margins = np.empty((1, cells.groups, cells.largest + 1))
    loglik, error, steps = fit_many(
        cells, hyper, cells.rows[None], turn, tolerance, max_iter, margins
    )
    converged = bool(error[0] <= tolerance)
    return Solution(margins[0], float(loglik[0]), float(error[0]), int(steps[0]), converged)


def fit_pooled(cells: Cells, hyper: Floats) -> Solution:
    """The maximum when all groups share one distribution."""
    return fit_one(cells.pooled(), hyper, 1, TOLERANCE / 10)
