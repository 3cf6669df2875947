from collections.abc import Callable
from typing import Any

from corrbin._typing import Codes, Floats, Ints

def marginals(theta: Floats) -> Floats: ...
def hyper_table(size: Ints, resp: Ints, largest: int) -> Floats: ...
def reprod_estimates(hyper: Floats, weight: Floats, max_iter: int) -> tuple[Floats, float]: ...
def make_s_matrix(largest: int, groups: int) -> Codes: ...
def calc_marginals(s: Codes, q: Floats, largest: int) -> Floats: ...
def gradients(
    hyper: Floats, weight: Floats, bounds: Ints, margins: Floats
) -> tuple[Floats, Floats]: ...
def calc_d(s: Codes, d: Floats, total: float) -> Floats: ...
def max_d(d: Floats, turn: int, total: float) -> float: ...
def calc_top_d(derivative: Floats, limit: int) -> Ints: ...
def neg_log_lik(
    gamma: Floats, directions: Floats, prob: Floats, weight: Floats
) -> tuple[float, Floats]: ...
def update_q(q: Floats, gamma: Floats, rows: Ints) -> None: ...
def update_marginals(margins: Floats, gamma: Floats, vectors: Codes) -> None: ...
def reprod_isdm(
    q: Floats,
    s: Codes,
    hyper: Floats,
    weight: Floats,
    bounds: Ints,
    turn: int,
    max_iter: int,
    max_directions: int,
    eps: float,
    minimise: Callable[[Any, int, tuple[Floats, ...]], Floats],
    report: Callable[[int, float], None] | None,
) -> tuple[Floats, float, int]: ...
def mix_reprod_q(
    q: Floats,
    heads: Codes,
    tails: Codes,
    lengths: Ints,
    margins: Floats,
    hyper: Floats,
    weight: Floats,
    bounds: Ints,
    turn: int,
    max_iter: int,
    eps: float,
    report: Callable[[int, float], None] | None,
) -> tuple[float, int]: ...
