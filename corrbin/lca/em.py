"""The E-step and the EM loop, on checked arguments. Nothing here gives a warning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrbin._columns import as_frame
from corrbin._typing import Bools, Floats
from corrbin.exceptions import FitError
from corrbin.lca import _peeling
from corrbin.lca.measurement import Measurements, Param, VarList
from corrbin.lca.pedigree import Pedigree
from corrbin.lca.plan import Plan
from corrbin.lca.probs import Probs, child_terms, founder_terms, maximise_probs
from corrbin.lca.steps import FORMS, OptimParam


@dataclass(frozen=True, eq=False)
class Problem:
    """People, the plan for their families, and their measurements."""

    plan: Plan
    data: Measurements

    @classmethod
    def of(
        cls, pedigree: Pedigree, kind: type[Measurements], x: Any, var_list: VarList, famdep: bool
    ) -> "Problem":
        """Without familial dependence everyone is a founder."""
        data = kind(pedigree.measurements(), pedigree.status, x, var_list)
        return cls(Plan.of(pedigree if famdep else pedigree.unrelated()), data)

    def select(self, rows: Bools) -> "Problem":
        """Some whole families."""
        x = None if self.data.x is None else as_frame(self.data.x)[rows]
        return Problem.of(
            self.plan.pedigree.select(rows), type(self.data), x, self.data.var_list, True
        )


class Expectation:
    """The E-step for one problem and one number of classes. It is not shared between threads."""

    def __init__(self, plan: Plan, K: int) -> None:
        self.plan, pedigree = plan, plan.pedigree
        self.engine = _peeling.Engine(
            plan.trees,
            plan.input_bounds,
            plan.source,
            *plan.layout(K + 1),
            plan.trio,
            pedigree.status,
            pedigree.founders,
            K + 1,
        )

    def __call__(
        self, probs: Probs, log_density: Floats, triplets: Floats | None = None
    ) -> tuple[float, Floats, Floats, Floats]:
        """The log-likelihood, the posteriors, and the counts of founders and of children."""
        children = child_terms(probs, False)
        found = self.engine.run(founder_terms(probs), children, log_density, triplets)
        if isinstance(found, int):
            raise FitError(
                "a family has a likelihood of 0: these parameters rule out the statuses or "
                f"measurements around {self.plan.pedigree.name(self.plan.around(found))}"
            )
        return found


@dataclass(frozen=True)
class Settings:
    """How EM runs. `max_iter` is 0 for the E-step alone."""

    optim_param: OptimParam | None
    indic: Sequence[bool]
    tol: float
    max_iter: int


@dataclass(frozen=True, eq=False)
class Run:
    """Where EM ended. As in R, the parameters are one M-step on from the weights and `history`."""

    probs: Probs
    param: Param
    weight: Floats
    history: Floats
    converged: bool
    flaws: tuple[str, ...]


def run_em(problem: Problem, probs: Probs, param: Param, settings: Settings) -> Run:
    """Iterate until a step gains less than the tolerance."""
    data, K = problem.data, len(probs["p"])
    expect = Expectation(problem.plan, K)
    history: list[float] = []
    converged = settings.max_iter == 0
    while True:
        ll, weight, founders, children = expect(probs, data.log_density(param))
        if history:  # a start outside the model can lose in its first step; that is no stop
            converged = -1e-12 * abs(ll) <= ll - history[-1] < settings.tol
        history.append(ll)
        if settings.optim_param is None or settings.max_iter == 0:
            return Run(probs, param, weight, np.array(history), True, ())
        probs = maximise_probs(probs, settings.indic, founders, children, False)
        param = _maximise_param(settings.optim_param, data, weight[:, 0, :K], param)
        if converged or len(history) >= settings.max_iter:
            break
    members = weight[data.measured, 0, :K].sum(axis=0)
    flaws = [f"class {k + 1} is empty" for k in np.flatnonzero(members < 0.5)]
    return Run(probs, param, weight, np.array(history), converged, (*flaws, *data.collapses(param)))


def _maximise_param(
    function: OptimParam, data: Measurements, weight: Floats, param: Param
) -> Param:
    if function in FORMS:
        return data.maximise(FORMS[function][1], weight, param)
    found = function(
        data.y.copy(),
        data.status.copy(),
        weight.copy(),
        data.check(param, None),
        x=data.x,
        var_list=data.var_list,
    )
    return data.check(found, weight.shape[1])
