"""LCAextend's six M-steps for the measurements. Each one also names a model."""

from collections.abc import Sequence
from typing import Any

from corrbin._columns import as_frame
from corrbin._help import shared_help
from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.measurement.base import (
    Given,
    Measurements,
    OptimParam,
    Param,
    VarList,
    check_status,
)
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.measurement.covariates import code_covariates
from corrbin.lca.measurement.normal import NormalMeasurements
from corrbin.lca.measurement.ordinal import OrdinalMeasurements
from corrbin.lca.pedigree import SYMPTOMATIC


@shared_help(HELP)
def optim_indep_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for independent normal measurements, with their own variances in each class.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "mu" and "sigma", and with covariates "beta".

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[0, 0], [2, 1], [1, 5], [5, 2]]
    >>> lca.optim_indep_norm(y, [2] * 4, [[1]] * 4, lca.init_norm(y, 1))["sigma"].round(2)
    array([[[3.5, 0. ],
            [0. , 3.5]]])
    """
    data = _data(NormalMeasurements, y, status, x, var_list)
    return data.one_step("indep", weight, param)


@shared_help(HELP)
def optim_diff_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for normal measurements with one covariance matrix for all classes.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "mu" and "sigma", and with covariates "beta".

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[0, 0], [2, 1], [1, 5], [5, 2]]
    >>> lca.optim_diff_norm(y, [2] * 4, [[1]] * 4, lca.init_norm(y, 1))["sigma"].round(2)
    array([[[3.5 , 0.25],
            [0.25, 3.5 ]]])
    """
    data = _data(NormalMeasurements, y, status, x, var_list)
    return data.one_step("diff", weight, param)


@shared_help(HELP)
def optim_equal_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for normal measurements with one variance and one covariance in each class.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "mu" and "sigma", and with covariates "beta".

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[0, 0], [2, 1], [1, 5], [5, 2]]
    >>> lca.optim_equal_norm(y, [2] * 4, [[1]] * 4, lca.init_norm(y, 1))["sigma"].round(2)
    array([[[3.5 , 0.25],
            [0.25, 3.5 ]]])
    """
    data = _data(NormalMeasurements, y, status, x, var_list)
    return data.one_step("equal", weight, param)


@shared_help(HELP)
def optim_gene_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for normal measurements with a free covariance matrix in each class.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "mu" and "sigma", and with covariates "beta".

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[0, 0], [2, 1], [1, 5], [5, 2]]
    >>> lca.optim_gene_norm(y, [2] * 4, [[1]] * 4, lca.init_norm(y, 1))["sigma"].round(2)
    array([[[3.5 , 0.25],
            [0.25, 3.5 ]]])
    """
    data = _data(NormalMeasurements, y, status, x, var_list)
    return data.one_step("gene", weight, param)


@shared_help(HELP)
def optim_noconst_ordi(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for ordinal measurements with free probabilities, and slopes, in each class.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "alpha".

    References
    ----------
    {tayeb}

    {mccullagh}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[1], [1], [2], [2], [2], [1]]
    >>> weight = [[1, 0]] * 3 + [[0, 1]] * 3
    >>> lca.optim_noconst_ordi(y, [2] * 6, weight, {"alpha": [[[0], [0]]]})["alpha"][0].round(3)
    array([[ 0.693],
           [-0.693]])
    """
    data = _data(OrdinalMeasurements, y, status, x, var_list)
    return data.one_step("noconst", weight, param)


@shared_help(HELP)
def optim_const_ordi(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """The M-step for ordinal measurements whose classes shift all the cumulative logits alike.

    Parameters
    ----------
    {y}
    {status_and_weight}
    {param}
    {x}
    {var_list}

    Returns
    -------
    dict
        The next "alpha".

    References
    ----------
    {tayeb}

    {mccullagh}

    Examples
    --------
    >>> from corrbin import lca
    >>> y = [[1], [1], [2], [2], [2], [1]]
    >>> weight = [[1, 0]] * 3 + [[0, 1]] * 3
    >>> lca.optim_const_ordi(y, [2] * 6, weight, {"alpha": [[[0], [0]]]})["alpha"][0].round(3)
    array([[ 0.693],
           [-0.693]])
    """
    data = _data(OrdinalMeasurements, y, status, x, var_list)
    return data.one_step("const", weight, param)


def _data(kind: type[Measurements], y: Any, status: Any, x: Any, var_list: VarList) -> Measurements:
    status = check_status(status)
    if x is not None:
        measures = [Measure(name="", ordinal=False)] * as_frame(y).shape[1]
        x, var_list = code_covariates(measures, x, var_list, status == SYMPTOMATIC)[1:]
    return kind(y, status, x, var_list)


FORMS: dict[OptimParam, tuple[type[Measurements], str]] = {
    optim_indep_norm: (NormalMeasurements, "indep"),
    optim_diff_norm: (NormalMeasurements, "diff"),
    optim_equal_norm: (NormalMeasurements, "equal"),
    optim_gene_norm: (NormalMeasurements, "gene"),
    optim_noconst_ordi: (OrdinalMeasurements, "noconst"),
    optim_const_ordi: (OrdinalMeasurements, "const"),
}


def step_of(
    optim_param: OptimParam | Sequence[OptimParam] | None, ordinal: Bools, *, mixed: bool
) -> str | OptimParam:
    """The form that `optim_param` names for these measurements, or else the user's function.

    A kind that it leaves out has its default. With `mixed`, it may name a kind that is absent.
    """
    if callable(optim_param) and not any(optim_param is function for function in FORMS):
        return optim_param
    given: Sequence[Any] = optim_param if isinstance(optim_param, Sequence) else [optim_param]
    chosen: dict[type[Measurements], str] = {}
    wanted = [NormalMeasurements] * (not ordinal.all()) + [OrdinalMeasurements] * bool(
        ordinal.any()
    )
    for function in [] if optim_param is None else given:
        if not any(function is known for known in FORMS) or FORMS[function][0] in chosen:
            raise ArgumentError(
                "optim_param must be a function, such as optim_indep_norm; or, for a mixed model, "
                "a normal and an ordinal one, such as (optim_indep_norm, optim_noconst_ordi)"
            )
        kind, chosen[kind] = FORMS[function]
        if not mixed and kind not in wanted:
            raise ArgumentError(
                f"{function.__name__} does not go with {wanted[0].distribution} measurements"
            )
    chosen.setdefault(NormalMeasurements, "indep")
    chosen.setdefault(OrdinalMeasurements, "noconst")
    return "+".join(chosen[kind] for kind in wanted)
