"""The EM loop, on checked arguments. Nothing here gives a warning.

The E-step finds the log-likelihood and the expected counts of classes (`expectation.py`). The
M-step maximises the expected log-likelihood of the classes and measurements together, which is a
sum of one part for the probabilities (`_terms.pyx`) and one for the measurements.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from corrbin._columns import as_frame
from corrbin._typing import Bools, Floats
from corrbin.exceptions import FitError
from corrbin.lca.engine.expectation import Expectation, Posterior
from corrbin.lca.engine.junction_tree import JunctionTree
from corrbin.lca.engine.probs import Probs, count_probs, maximise_probs
from corrbin.lca.fitting.extrapolation import jump, jump_length
from corrbin.lca.measurement.base import Measurements, OptimParam, Param
from corrbin.lca.measurement.mixed import measurements
from corrbin.lca.pedigree import SYMPTOMATIC


@dataclass(frozen=True, eq=False)
class Problem:
    """People, the plan for their families, and their measurements."""

    plan: JunctionTree
    data: Measurements

    def select(self, rows: Bools) -> "Problem":
        """Some whole families."""
        data, pedigree = self.data, self.plan.pedigree.select(rows)
        x = None if data.x is None else as_frame(data.x)[rows]
        y = data.frame[rows[data.measured]]
        return Problem(
            JunctionTree.of(pedigree, self.plan.K, self.plan.approximate),
            measurements(data.ordinal, y, pedigree.status, x, data.var_list),
        )

    def holding(self, data: Measurements) -> "Problem":
        """The same families, with other statuses and measurements."""
        pedigree = replace(self.plan.pedigree, status=data.status)
        return Problem(replace(self.plan, pedigree=pedigree), data)


@dataclass(frozen=True, kw_only=True)
class EMSettings:
    """The model that EM fits, and when it stops.

    Attributes
    ----------
    step : str, callable or None
        The measurements' form, or the user's own M-step, or None if it is not known.
    indic : tuple of bool
        Which probabilities are estimated.
    held : dict
        The starting values of the others, where they are not 0.5.
    famdep, trans_const, corrected : bool
    approximate : bool
        Whether relatives whose tables would not fit have their likelihood approximated.
    largest_K : int
        Those tables are sized for at least this many classes, so that all the fits of a selection
        approximate the same people.
    tol : float
    max_iter : int
        0 for the E-step alone.
    posteriors : bool
        Whether a run keeps its weights, which take much memory over many runs.
    jumps : bool
        Whether a run may jump ahead (`extrapolation.py`), and so leave R's path.
    """

    step: str | OptimParam | None
    indic: tuple[bool, ...] = (True,) * 4
    held: dict[str, Any] = field(default_factory=dict)
    famdep: bool = True
    trans_const: bool = True
    corrected: bool = False
    approximate: bool = False
    largest_K: int = 0
    tol: float = 0.001
    max_iter: int = 0
    posteriors: bool = True
    jumps: bool = False

    def count(self, data: Measurements, K: int) -> int | None:
        """The number of free parameters, if it is known."""
        if isinstance(self.step, str):
            measured = data.count(self.step, K)
        elif counter := getattr(self.step, "n_param", None):
            measured = int(counter(data.y, K))
        else:
            return None
        return count_probs(K, self.trans_const, self.indic, self.famdep) + measured


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """Where EM ended. As in R, the parameters are one M-step on from the weights and `history`."""

    probs: Probs
    param: Param
    weight: Floats
    history: Floats
    converged: bool
    flaws: tuple[str, ...]
    settled: bool = True  # whether any approximation met its tolerance

    @property
    def ll(self) -> float:
        return float(self.history[-1])


def run_em(problem: Problem, probs: Probs, param: Param, settings: EMSettings) -> Run:
    """Iterate until a step gains less than the tolerance."""
    data, K = problem.data, len(probs["p"])
    expect = Expectation(problem.plan, K, settings.corrected)
    history: list[float] = []
    converged = settings.max_iter == 0
    path: list[tuple[Probs, Param]] = []  # since the last jump
    weights: list[Floats] = []
    while True:
        landed = None
        if len(path) == 3:
            landed = _land(expect, data, jump(data, path, jump_length(weights)), history[-1])
            path, weights = [], []
        if landed:
            probs, param, found = landed
        else:
            found = expect(probs, data.log_density(param))
        ll, weight, founders, children = found
        if (
            history and not landed
        ):  # a start outside the model can lose in its first step; that is no stop
            loss = 1e-12 * abs(ll) if expect.loops is None else settings.tol
            converged = -loss <= ll - history[-1] < settings.tol
        history.append(ll)
        if settings.max_iter:
            probs = maximise_probs(probs, settings.indic, founders, children, settings.corrected)
            param = maximise_param(settings.step, data, weight[:, 0, :K], param)
        if converged or len(history) >= settings.max_iter:
            break
        if settings.jumps and isinstance(settings.step, str):
            path.append((probs, param))
            weights.append(weight)
    return Run(
        probs=probs,
        param=param,
        weight=weight if settings.posteriors else np.empty(0),
        history=np.array(history),
        converged=converged,
        flaws=find_flaws(data, weight, param) if settings.max_iter else (),
        settled=expect.settled,
    )


def _land(
    expect: Expectation, data: Measurements, target: tuple[Probs, Param] | None, least: float
) -> tuple[Probs, Param, Posterior] | None:
    """Where a jump ends, with its E-step; or None unless it raises the log-likelihood."""
    if target is not None:
        with suppress(FitError):
            found = expect(target[0], data.log_density(target[1]))
            return (*target, found) if found.ll > least else None
    return None


def find_flaws(data: Measurements, weight: Floats, param: Param) -> tuple[str, ...]:
    """A sentence for each empty class and each collapsed variance."""
    members = (data.status == SYMPTOMATIC) @ weight[:, 0, :-1]
    empty = [f"class {k + 1} is empty" for k in np.flatnonzero(members < 0.5)]
    return (*empty, *data.collapses(param))


def maximise_param(
    step: str | OptimParam | None, data: Measurements, weight: Floats, param: Param
) -> Param:
    """The measurements' M-step."""
    if isinstance(step, str):
        return data.maximise(step, weight, param)
    assert step is not None
    found = step(
        data.y.copy(),
        data.status.copy(),
        weight.copy(),
        data.check(param, None),
        x=data.x,
        var_list=data.var_list,
    )
    return data.check(found, weight.shape[1])
