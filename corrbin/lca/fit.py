"""Fit a latent-class model to pedigrees, or take its steps one at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._blas import single_threaded
from corrbin._checks import as_array, check_integer, check_positive, warn
from corrbin._columns import as_frame
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.lca.em import Expectation, Problem, Settings, run_em
from corrbin.lca.measurement import Measurements, Param, VarList
from corrbin.lca.ordinal import OrdinalMeasurements
from corrbin.lca.pedigree import SYMPTOMATIC, UNKNOWN, Pedigree, measurement_values
from corrbin.lca.plan import Plan
from corrbin.lca.probs import Probs, check_indicators, check_probs, child_terms, maximise_probs
from corrbin.lca.results import EStep, LCAFit, describe
from corrbin.lca.steps import FORMS, Given, OptimParam, dens_norm, dens_prod_ordi, kind_of

MAX_ITER = 10_000


@single_threaded()
def lca_model(
    ped: Any,
    probs: Given,
    param: Given,
    optim_param: OptimParam,
    fit: bool = True,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    tol: float = 0.001,
    x: Any = None,
    var_list: VarList = None,
    famdep: bool = True,
    modify_init: Callable[[Any, Param], Given] | None = None,
    *,
    max_iter: int = MAX_ITER,
) -> LCAFit:
    """Fit a latent-class model by EM, from given starting values.

    Parameters
    ----------
    ped : pandas.DataFrame or array
        Family, id, father, mother, sex, status, then the measurements. Status is 2 for
        symptomatic, 1 for no symptoms and 0 for unknown; a founder's parents are 0.
    probs : mapping
        "p" and "p0"; and "p0connect", "p_trans", "p_found" and "p_child", or without familial
        dependence "p_aff".
    param : mapping
        "mu" and "sigma" for normal measurements, or "alpha" for ordinal ones.
    optim_param : callable
        One of the six `optim_` functions, or your own with the same arguments.
    fit : bool
        If False, only take the E-step.
    optim_probs_indic : sequence of bool
        Whether to estimate p0, p0connect, p_found and p_child; or p0 and p_aff.
    tol : float
        EM stops when the log-likelihood gains less than this.
    x, var_list : optional
        Covariates, a row for each person; and for each ordinal measurement its columns of `x`,
        by name or by number from 1, or None.
    famdep : bool
        Whether a child's class depends on its parents'.
    modify_init : callable, optional
        Called with a mask and `param`, while some classes give nobody a density above 2e-16.
        It returns a better `param`.
    max_iter : int

    References
    ----------
    Tayeb A, Labbe A, Bureau A, Mérette C (2011). Computational Statistics 26:539-560.
    """
    kind = kind_of(param)
    settings = check_settings(optim_param, kind, optim_probs_indic, famdep, tol, max_iter)
    problem = prepare(ped, kind, x, var_list, famdep)
    start = check_probs(probs, famdep, problem.plan.pedigree)
    data, K = problem.data, len(start["p"])
    values = data.check(param, K)
    if fit:
        data.check_informative(1)
    for _ in range(100 if fit and modify_init else 0):
        lost = data.log_density(values).max(axis=0) < np.log(np.finfo(float).eps)
        if modify_init is None or not lost.any():
            break
        values = data.check(modify_init(lost, values), K)
    run = run_em(problem, start, values, settings if fit else replace(settings, max_iter=0))
    return LCAFit(*describe(problem, run))


def e_step(
    ped: Any,
    probs: Given,
    param: Given,
    dens: Callable[..., Any] | None = None,
    x: Any = None,
    var_list: VarList = None,
    famdep: bool = True,
) -> EStep:
    """The exact log-likelihood and posteriors at given parameters.

    `dens(y_x, param, var_list)` gives one person's density in each class; by default it is
    `dens_norm` or `dens_prod_ordi`, as `param` implies. The rest is as for `lca_model`.
    """
    if dens in (None, dens_norm, dens_prod_ordi):
        problem = prepare(ped, kind_of(param), x, var_list, famdep)
        plan, checked = problem.plan, check_probs(probs, famdep, problem.plan.pedigree)
        log_density = problem.data.log_density(problem.data.check(param, len(checked["p"])))
    else:
        pedigree = Pedigree.of(ped)
        plan = Plan.of(pedigree if famdep else pedigree.unrelated())
        checked = check_probs(probs, famdep, plan.pedigree)
        log_density = _own_densities(pedigree, dens, param, x, var_list, len(checked["p"]))
    status, states = plan.pedigree.status, len(checked["p"]) + 1
    expect = Expectation(plan, states - 1)
    if not famdep:
        return EStep(*expect(checked, log_density)[:2], None)
    limits.LISTED_ROWS.check(2 * len(status) * states**3, "lca_model(fit=False) lists no triplets")
    triplets = np.zeros((len(status), states**3))
    ll, w, _, _ = expect(checked, log_density, triplets)
    terms = child_terms(checked, False).reshape(2, -1)
    share = np.where(
        (status == UNKNOWN)[:, None],
        terms[0] / terms.sum(axis=0).clip(1e-300),
        (status == SYMPTOMATIC)[:, None],
    )
    ww = np.stack([triplets * share, triplets * (1 - share)], axis=1)
    return EStep(ll, w, ww.reshape(-1, 2, states, states, states))


def optim_probs(
    ped: Any,
    probs: Given,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    res_weight: EStep | Mapping[str, Any] | None = None,
    famdep: bool = True,
) -> Probs:
    """The M-step for the probabilities, from the result `res_weight` of `e_step`."""
    pedigree = Pedigree.of(ped, measured=False)
    checked = check_probs(probs, famdep, pedigree)
    given = vars(res_weight) if isinstance(res_weight, EStep) else res_weight
    shape = (len(pedigree), 2, *[len(checked["p"]) + 1] * 3)
    if (
        not isinstance(given, Mapping)
        or np.shape(given.get("w", 0)) != shape[:3]
        or (famdep and np.shape(given.get("ww", 0)) != shape)
    ):
        raise ArgumentError("res_weight must be the result of e_step for this pedigree and model")
    founders = pedigree.founders if famdep else np.ones(len(pedigree), bool)
    children = np.asarray(given["ww"])[~founders].sum(axis=0) if famdep else np.zeros(shape[1:])
    indic = check_indicators(optim_probs_indic, famdep)
    counts = np.asarray(given["w"])[founders].sum(axis=0)
    return maximise_probs(checked, indic, counts, children, False)


def check_settings(
    optim_param: OptimParam,
    kind: type[Measurements],
    indic: Sequence[bool],
    famdep: bool,
    tol: float,
    max_iter: int,
) -> Settings:
    """The checked options of EM."""
    if not callable(optim_param):
        raise ArgumentError("optim_param must be a function, such as optim_indep_norm")
    if optim_param in FORMS and FORMS[optim_param][0] is not kind:
        raise ArgumentError(
            f"{optim_param.__name__} does not go with {kind.distribution} measurements"
        )
    return Settings(
        optim_param,
        check_indicators(indic, famdep),
        check_positive("tol", tol),
        check_integer("max_iter", max_iter, 1),
    )


def prepare(ped: Any, kind: type[Measurements], x: Any, var_list: VarList, famdep: bool) -> Problem:
    """Check the data and plan their families. As in R, ordinal levels are shifted to start at 1."""
    pedigree = Pedigree.of(ped)
    if kind is OrdinalMeasurements:
        lowest = np.nan_to_num(measurement_values(pedigree.measurements())[1], nan=1).min(
            axis=0, initial=1
        )
        y = pedigree.y
        for j in np.flatnonzero((lowest < 1) & (lowest == np.rint(lowest))):
            warn(
                f"{y.columns[j]} is shifted by {1 - lowest[j]:g}, so that its levels start at 1",
                DataWarning,
            )
            y = y.copy()
            y.isetitem(j, pd.to_numeric(y.iloc[:, j], errors="coerce") + (1 - lowest[j]))
        pedigree = replace(pedigree, y=y)
    return Problem.of(pedigree, kind, x, var_list, famdep)


def _own_densities(
    pedigree: Pedigree, dens: Any, param: Given, x: Any, var_list: VarList, K: int
) -> Floats:
    rows = measurement_values(pedigree.measurements())[1]
    if x is not None:
        rows = np.hstack([rows, measurement_values(as_frame(x)[pedigree.status == SYMPTOMATIC])[1]])
    values = [as_array("the result of dens", dens(row, param, var_list), 1) for row in rows]
    if any(len(value) != K or value.min() < 0 for value in values):
        raise ArgumentError(f"dens must give {K} densities of 0 or more")
    with np.errstate(divide="ignore"):
        return np.log(np.reshape(values, (-1, K)))
