"""ISDM and EM: the solvers that weigh every ordered vector (Szabo and George 2010).

Their mathematics opens _reprod.pyx.
"""

from collections.abc import Callable
from math import comb

import numpy as np

from corrbin import _reprod, limits
from corrbin._blas import single_threaded
from corrbin._typing import Codes, Floats
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import SOControl
from corrbin.estimation.interior import Solution

Mixing = tuple[Codes, Floats]
_ROUNDING = 1e-13
_WARM_STEPS = 3


def count_vectors(largest: int, groups: int, turn: int) -> int:
    """How many vectors of values 0..`largest` fall up to group `turn` and rise after it."""
    return sum(
        comb(above + turn - 1, above) * comb(above + groups - turn, above)
        for above in range(largest + 1)
    )


def ordered_vectors(largest: int, groups: int, turn: int) -> Codes:
    """Those vectors, as the rows of S in the order of R's DownUpMatrix."""
    if turn == 1:
        return _reprod.make_s_matrix(largest, groups)
    falling = (largest - _reprod.make_s_matrix(largest, turn)).astype(np.int32)
    if turn == groups:
        return falling
    blocks = []
    for low in range(largest + 1):
        heads = falling[falling[:, -1] == low]
        tails = low + _reprod.make_s_matrix(largest - low, groups - turn)
        blocks.append(
            np.hstack([np.tile(heads, (len(tails), 1)), np.repeat(tails, len(heads), axis=0)])
        )
    return np.vstack(blocks).astype(np.int32)


def check_size(cells: Cells, turn: int) -> None:
    """Refuse data whose ordered vectors are too many to list."""
    entries = count_vectors(cells.largest, cells.groups, turn) * cells.groups
    limits.ORDERED_VECTORS.check(entries, 'use so_control(method="IP"), which lists none')


def seconds_per_fit(cells: Cells, turn: int, control: SOControl) -> float:
    """Roughly how long ISDM or EM takes, on one 2 GHz core."""
    vectors = count_vectors(cells.largest, cells.groups, turn)
    rows = min(len(cells.rows), cells.groups * len(cells.size))
    if control.method == "EM":
        return min(control.max_iter, 5000) * 1.2e-9 * (vectors + rows * cells.largest)
    directions = min(control.max_directions or rows, vectors)
    step = 1e-3 + 2e-9 * vectors * (cells.groups + 5) + 1e-7 * rows * directions
    return min(control.max_iter, 5 + cells.largest) * step


@single_threaded()
def fit_isdm(cells: Cells, hyper: Floats, turn: int, control: SOControl) -> tuple[Solution, Mixing]:
    """The intra-simplex direction method. `hyper` has one row for each row of `cells`."""
    s = ordered_vectors(cells.largest, cells.groups, turn)
    q = (s == s[:, :1]).all(axis=1).astype(float) if control.start == "H0" else np.ones(len(s))
    q /= q.sum()
    margins, error, steps = _reprod.reprod_isdm(
        q,
        s,
        hyper,
        cells.weight,
        cells.bounds,
        turn,
        max_iter=control.max_iter,
        max_directions=control.max_directions,
        eps=control.eps,
        minimise=_minimise,
        report=_reporter(control),
    )
    return _solution(cells, hyper, margins, error, steps, control), (s, q)


def fit_em(cells: Cells, hyper: Floats, turn: int, control: SOControl) -> tuple[Solution, Mixing]:
    """EM from equal weights. `hyper` has one row for each row of `cells`."""
    # Cut the vectors in the middle. With the tails sorted, each head takes a leading run of them.
    largest, cut = cells.largest, cells.groups // 2
    heads = ordered_vectors(largest, cut, min(turn, cut) or 1)
    tails = ordered_vectors(largest, cells.groups - cut, max(turn - cut, 1))
    sign = -1 if cut >= turn else 1
    tails = tails[np.argsort(sign * tails[:, 0], kind="stable")]
    lengths = np.array([len(tails)])
    if cut:
        lengths = np.searchsorted(sign * tails[:, 0], sign * heads[:, -1], side="right")
    head = np.repeat(np.arange(len(heads)), lengths)
    tail = np.arange(len(head)) - (np.cumsum(lengths) - lengths)[head]
    s = np.hstack([heads.take(head, axis=0), tails.take(tail, axis=0)])
    q = np.full(len(s), 1 / len(s))
    margins = _reprod.calc_marginals(s, q, largest)
    error, steps = _reprod.mix_reprod_q(
        q,
        heads,
        tails,
        lengths.astype(np.int64),
        margins,
        hyper,
        cells.weight,
        cells.bounds,
        turn,
        max_iter=control.max_iter,
        eps=control.eps,
        report=_reporter(control),
    )
    return _solution(cells, hyper, margins, error, steps, control), (s, q)


def couple(margins: Floats) -> Mixing:
    """The mixture over ordered vectors that joins ordered margins quantile by quantile."""
    cumulative = np.cumsum(margins, axis=1)[:, :-1]
    edges = np.unique(np.concatenate([[0, 1], cumulative.clip(0, 1).ravel()]))
    weight = np.diff(edges)
    middle = (edges[:-1] + weight / 2)[weight > 1e-13]  # slivers are rounding, and may be unordered
    vectors = np.column_stack([np.searchsorted(row, middle) for row in cumulative])
    return vectors.astype(np.int32), weight[weight > 1e-13]


def _solution(
    cells: Cells, hyper: Floats, margins: Floats, error: float, steps: int, control: SOControl
) -> Solution:
    prob, _ = _reprod.gradients(hyper, cells.weight, cells.bounds, margins)
    return Solution(
        margins=margins,
        loglik=float(cells.weight @ np.log(prob)),
        rel_error=error,
        n_iter=steps,
        converged=bool(error <= control.eps),
    )


def _minimise(directions: Floats, prob: Floats, weight: Floats) -> Floats:
    """The best non-negative weights of the directions, by L-BFGS-B as in the original.

    Each evaluation and each variable costs far more in scipy's wrapper than in arithmetic. So the
    search starts near the minimum, in variables of unit curvature, and without the directions that
    are unused there and lead downhill; a later step of ISDM takes those up if they come to matter.
    """
    from scipy.optimize import minimize

    gamma, scale = _warm_start(directions, prob, weight)
    slope = _reprod.neg_log_lik(gamma, directions, prob, weight)[1]
    free = np.flatnonzero((gamma > 0) | (slope < 0))
    if not free.size:
        return gamma
    chosen, scale = directions.take(free, axis=1), scale[free]
    # scipy's own way to share one evaluation between value and gradient costs more than it saves.
    last: dict[bytes, tuple[float, Floats]] = {}

    def both(scaled: Floats) -> tuple[float, Floats]:
        if (key := scaled.tobytes()) not in last:
            last.clear()
            last[key] = _reprod.neg_log_lik(scaled / scale, chosen, prob, weight)
        return last[key]

    flat = np.sqrt(_ROUNDING * weight.sum() / 10)  # a flatter slope gains only rounding
    found = minimize(
        lambda scaled: both(scaled)[0],
        gamma[free] * scale,
        method="L-BFGS-B",
        jac=lambda scaled: both(scaled)[1] / scale,
        bounds=[(0, None)] * free.size,
        options={"maxcor": 5, "ftol": 1e5 * np.finfo(float).eps, "gtol": flat, "maxiter": 1000},
    )
    gamma[free] = np.maximum(found.x, 0) / scale
    return gamma


def _warm_start(directions: Floats, prob: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Weights near the minimum, and the root of the curvature in each.

    Let x hold the shares of Q and of the directions, and R their probabilities relative to the
    present ones. Newton's step minimises Σ weight ((R - 2) x)² over x ≥ 0 with the sum 1. That is a
    non-negative least-squares problem, once the sum is added as a row (Wang 2007).
    """
    from scipy.optimize import nnls

    columns, root = np.column_stack([prob, directions]), np.sqrt(weight / weight.sum())[:, None]
    system, target = np.ones((len(prob) + 1, columns.shape[1])), np.zeros(len(prob) + 1)
    share, target[-1] = np.zeros(columns.shape[1]), 1
    share[0] = 1
    for _ in range(_WARM_STEPS):
        system[:-1] = root * (columns / prob[:, None] - 2)
        try:
            goal = nnls(system, target)[0]
        except (RuntimeError, np.linalg.LinAlgError):  # L-BFGS-B needs no warm start
            break
        goal /= goal.sum()
        change = columns @ goal / prob - 1
        length = 0.9 / max(-change.min(), 0.9)
        while weight @ np.log1p(length * change) < -_ROUNDING * weight.sum():
            length /= 2
        share += length * (goal - share)
        prob = prob * (1 + length * change)
        if np.abs(change).max() < 1e-3:
            break
    kept = max(share[0], 1e-12)
    curvature = weight @ (directions / prob[:, None] - 1) ** 2
    return share[1:] / kept, kept * np.sqrt(curvature + 1e-12)


def _reporter(control: SOControl) -> Callable[[int, float], None] | None:
    def report(step: int, error: float) -> None:
        print(f"{control.method} step {step}: largest directional derivative {error:.6g}")

    return report if control.verbose else None
