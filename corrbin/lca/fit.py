"""Fit a latent-class model to pedigrees from given starting values, or take its steps singly."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from corrbin import limits
from corrbin._blas import single_threaded
from corrbin._checks import as_array, check_flag, check_integer, check_positive
from corrbin._columns import as_frame
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.junction_tree import JunctionTree
from corrbin.lca.engine.probs import (
    Probs,
    check_indicators,
    check_probs,
    child_terms,
    follows_parents,
    held_probs,
    maximise_probs,
)
from corrbin.lca.fitting.em import EMSettings, run_em
from corrbin.lca.fitting.fit_fields import describe
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.measurement.base import Given, OptimParam, Param, VarList
from corrbin.lca.measurement.densities import dens_norm, dens_prod_ordi
from corrbin.lca.measurement.m_steps import step_of
from corrbin.lca.pedigree import SYMPTOMATIC, UNKNOWN, Pedigree, measurement_values
from corrbin.lca.results import EStep, LCAFit
from corrbin.lca.scoring import warn_of_approximation

MAX_ITER = 10_000
P = ParamSpec("P")


@shared_help(HELP)
@single_threaded()
def lca_model(
    ped: Any,
    probs: Given,
    param: Given,
    optim_param: OptimParam | Sequence[OptimParam],
    fit: bool = True,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    tol: float = 0.001,
    x: Any = None,
    var_list: VarList = None,
    famdep: bool = True,
    modify_init: Callable[[Any, Param], Given] | None = None,
    *,
    max_iter: int = MAX_ITER,
    corrected: bool = False,
    ordinal: Sequence[Hashable] | None = None,
    approximate: bool = False,
    drop_incomplete: bool = False,
) -> LCAFit:
    """Fit a latent-class model by EM. The classes keep the order of the starting values.

    Parameters
    ----------
    {ped}
    {probs}
    {param}
    optim_param : callable or pair of callables
        One of the six `optim_` functions, or your own with the same arguments. For normal and
        ordinal measurements together, a normal and an ordinal one.
    fit : bool, default True
        If False, only take the E-step.
    {optim_probs_indic}
    {tol}
    {x}
    {var_list}
    {famdep}
    modify_init : callable, optional
        Called with a mask and `param`, while some classes give nobody a density above 2e-16.
        It returns a better `param`.
    {max_iter}
    {corrected}
    {ordinal}
    {approximate}
    {drop_incomplete}

    Returns
    -------
    LCAFit
        The estimates, and each person's class probabilities.

    References
    ----------
    {labbe}

    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> ped = lca.load_example()
    >>> probs = dict(p=[0.5, 0.5], p0=0.5, p0connect=[0.5, 0.5], p_found=0.5, p_child=0.5)
    >>> probs["p_trans"] = lca.init_p_trans(2)
    >>> param = lca.init_norm(ped[ped.status == 2].iloc[:, 6:], 2)
    >>> fit = lca.lca_model(ped, probs, param, lca.optim_indep_norm, tol=0.1, corrected=True)
    >>> fit.K, fit.converged
    (2, True)
    """
    famdep, corrected = check_flag("famdep", famdep), check_flag("corrected", corrected)
    fit = check_flag("fit", fit)
    if modify_init is not None and not callable(modify_init):
        raise ArgumentError(f"modify_init must be a function, not {modify_init!r}")
    if optim_param is None:
        raise ArgumentError("optim_param must be a function, such as optim_indep_norm")
    indic, max_iter = (
        check_indicators(optim_probs_indic, famdep),
        check_integer("max_iter", max_iter, 1),
    )
    pedigree = Pedigree.of(ped, famdep=famdep, ordinal=ordinal)
    drop = check_flag("drop_incomplete", drop_incomplete)
    sample = Sample.for_param(
        pedigree, param, ordinal, x, var_list, refit=fit, drop_incomplete=drop
    )
    start = check_probs(probs, famdep, sample.pedigree)
    K, kinds = len(start["p"]), np.array([measure.ordinal for measure in sample.measures])
    settings = EMSettings(
        step=step_of(optim_param, kinds, mixed=False),
        indic=indic,
        held=held_probs(start, indic),
        famdep=famdep,
        trans_const=follows_parents(start),
        corrected=corrected,
        approximate=check_flag("approximate", approximate),
        tol=check_positive("tol", tol),
        max_iter=max_iter if fit else 0,
    )
    problem = sample.problem(settings, K)
    data = problem.data
    values = data.check(param, K)
    if fit:
        data.check_informative(1)
    for _ in range(100 if fit and modify_init else 0):
        lost = data.log_density(values).max(axis=0) < np.log(np.finfo(float).eps)
        if modify_init is None or not lost.any():
            break
        values = data.check(modify_init(lost, values), K)
    return LCAFit(**describe(sample, problem, settings, run_em(problem, start, values, settings)))


@shared_help(HELP)
def e_step(
    ped: Any,
    probs: Given,
    param: Given,
    dens: Callable[..., Any] | None = None,
    x: Any = None,
    var_list: VarList = None,
    famdep: bool = True,
    *,
    corrected: bool = False,
    ordinal: Sequence[Hashable] | None = None,
    approximate: bool = False,
) -> EStep:
    """The log-likelihood and posterior probabilities at given parameters.

    Parameters
    ----------
    {ped}
    {probs}
    {param}
    dens : callable, optional
        `dens(y_x, param, var_list)` gives one person's density in each class. By default the
        normal or ordinal density that `param` implies.
    {x}
    {var_list}
    {famdep}
    {corrected}
    {ordinal}
    {approximate}

    Returns
    -------
    EStep
        The log-likelihood, and the posteriors of people and of trios.

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> ped = [[1, 1, 0, 0, 1, 2, 0.0], [1, 2, 0, 0, 2, 2, 3.0]]
    >>> probs, param = dict(p=[0.5, 0.5], p0=0, p_aff=1), dict(mu=[0, 2], sigma=[1, 1])
    >>> lca.e_step(ped, probs, param, famdep=False).w[:, 0].round(3)
    array([[0.881, 0.119, 0.   ],
           [0.018, 0.982, 0.   ]])
    """
    famdep, corrected = check_flag("famdep", famdep), check_flag("corrected", corrected)
    pedigree = Pedigree.of(ped, famdep=famdep, ordinal=ordinal)
    checked = check_probs(probs, famdep, pedigree)
    status, K = pedigree.status, len(checked["p"])
    approximate = check_flag("approximate", approximate)
    plan = JunctionTree.of(pedigree if famdep else pedigree.unrelated(), K, approximate)
    if dens is None or dens is dens_norm or dens is dens_prod_ordi:
        data = Sample.for_param(pedigree, param, ordinal, x, var_list, refit=False).data()
        log_density = data.log_density(data.check(param, K))
    else:
        log_density = _own_densities(pedigree, dens, param, pedigree.covariates(x), var_list, K)
    expect = Expectation(plan, K, corrected)
    if not famdep:
        ll, w, _, _ = expect(checked, log_density)
        return EStep(ll=ll, w=w, ww=None)
    cells = (K + 1) ** 3
    limits.LISTED_ROWS.check(2 * len(status) * cells, "lca_model(fit=False) lists no triplets")
    triplets = np.zeros((len(status), cells))
    ll, w, _, _ = expect(checked, log_density, triplets)
    warn_of_approximation(plan, expect.settled)
    terms = child_terms(checked, corrected).reshape(2, -1)
    share = np.where(
        (status == UNKNOWN)[:, None],
        terms[0] / terms.sum(axis=0).clip(1e-300),
        (status == SYMPTOMATIC)[:, None],
    )
    ww = np.stack([triplets * share, triplets * (1 - share)], axis=1)
    return EStep(ll=ll, w=w, ww=ww.reshape(-1, 2, K + 1, K + 1, K + 1))


def _named_arguments_first(function: Callable[P, Probs]) -> Callable[P, Probs]:
    """As in R, naming `optim_probs_indic` leaves the third place to `res_weight`."""

    @wraps(function)
    def call(*args: P.args, **named: P.kwargs) -> Probs:
        placed: Any = args
        if len(args) > 2 and "optim_probs_indic" in named:
            placed = (*args[:2], named.pop("optim_probs_indic"), *args[2:])
        return function(*placed, **named)

    return call


@_named_arguments_first
@shared_help(HELP)
def optim_probs(
    ped: Any,
    probs: Given,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    res_weight: EStep | Mapping[str, Any] | None = None,
    famdep: bool = True,
    *,
    corrected: bool = False,
) -> Probs:
    """The M-step for the probabilities of status and class.

    Parameters
    ----------
    {ped}
    {probs}
    {optim_probs_indic}
    res_weight : EStep or mapping
        The posteriors `w` and `ww` that `e_step` gives for this pedigree and model.
    {famdep}
    {corrected}

    Returns
    -------
    dict
        The next probabilities.

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> ped = [[1, 1, 0, 0, 1, 2, 0.0], [1, 2, 0, 0, 2, 2, 3.0]]
    >>> probs, param = dict(p=[0.5, 0.5], p0=0, p_aff=1), dict(mu=[0, 2], sigma=[1, 1])
    >>> step = lca.e_step(ped, probs, param, famdep=False)
    >>> lca.optim_probs(ped, probs, res_weight=step, famdep=False)["p"].round(3)
    array([0.449, 0.551])
    """
    famdep, corrected = check_flag("famdep", famdep), check_flag("corrected", corrected)
    pedigree = Pedigree.of(ped, measured=False, famdep=famdep)
    checked = check_probs(probs, famdep, pedigree)
    given: Any = vars(res_weight) if isinstance(res_weight, EStep) else res_weight
    shape = (len(pedigree), 2, *[len(checked["p"]) + 1] * 3)
    try:
        w = np.array(given["w"], float)
        ww = np.asarray(given["ww"], float) if famdep else None
    except (TypeError, LookupError, ValueError):
        w = ww = np.empty(0)
    if w.shape != shape[:3] or (ww is not None and ww.shape != shape):
        raise ArgumentError("res_weight must be the result of e_step for this pedigree and model")
    founders = w if ww is None else w[pedigree.founders]
    children = np.zeros(shape[1:]) if ww is None else ww[~pedigree.founders].sum(axis=0)
    return maximise_probs(
        checked,
        check_indicators(optim_probs_indic, famdep),
        np.ascontiguousarray(founders.sum(axis=0)),
        np.ascontiguousarray(children),
        corrected,
    )


def _own_densities(
    pedigree: Pedigree, dens: Any, param: Given, x: Any, var_list: VarList, K: int
) -> Floats:
    if not callable(dens):
        raise ArgumentError(f"dens must be a function, such as dens_norm, not {dens!r}")
    rows = measurement_values(pedigree.measurements())[1]
    if x is not None:
        if len(x := as_frame(x)) != len(pedigree):
            raise ArgumentError(f"x must have a row for each of the {len(pedigree)} people")
        rows = np.hstack([rows, measurement_values(x[pedigree.status == SYMPTOMATIC])[1]])
    values = [as_array("the result of dens", dens(row, param, var_list), 1) for row in rows]
    if any(len(value) != K or value.min() < 0 for value in values):
        raise ArgumentError(f"dens must give {K} densities of 0 or more")
    with np.errstate(divide="ignore"):
        return np.log(np.reshape(values, (-1, K)))
