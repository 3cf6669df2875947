"""LCAextend's other functions of the measurements: starts, densities and parameter counts."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from corrbin._checks import check_flag
from corrbin._help import shared_help
from corrbin._typing import Bools, Floats
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.em import Settings
from corrbin.lca.measurement import Given, Measurements, OptimParam, Param, VarList, column_lists
from corrbin.lca.mixed import measurements
from corrbin.lca.normal import NormalMeasurements
from corrbin.lca.ordinal import OrdinalMeasurements
from corrbin.lca.pedigree import measurement_values
from corrbin.lca.probs import check_classes, check_indicators
from corrbin.lca.sample import named_mask
from corrbin.lca.steps import optim_const_ordi, optim_noconst_ordi, step_of


@shared_help(HELP)
def init_norm(y: Any, K: int, x: Any = None, var_list: VarList = None) -> Param:
    """Starting means and covariances, from a complete-linkage tree of the people cut at K.

    Parameters
    ----------
    {y}
    {K}
    {no_covariates}

    Returns
    -------
    dict
        "mu" and "sigma", with the classes in rising order of the mean of their means.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.init_norm([[8], [0], [1], [9]], 2)["mu"].ravel()
    array([0.5, 8.5])
    """
    return NormalMeasurements(y, None, x, var_list).start(check_classes(K))


@shared_help(HELP)
def init_ordi(y: Any, K: int, x: Any = None, var_list: VarList = None) -> Param:
    """Starting coefficients, from the levels' frequencies in K consecutive blocks of the people.

    Parameters
    ----------
    {y}
    {K}
    x : pandas.DataFrame or array, optional
        The covariates. Their values are not used, since slopes start at 0.
    {var_list}

    Returns
    -------
    dict
        "alpha": a matrix for each measurement, with a row for each class.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.init_ordi([[1], [1], [2], [1], [2], [2]], 2)["alpha"][0].ravel().round(3)
    array([ 0.693, -0.693])
    """
    frame = measurement_values(y)[0]
    return _with_slopes(np.ones(frame.shape[1], bool), frame, var_list).start(check_classes(K))


@shared_help(HELP)
def dens_norm(y_x: Any, param: Given, var_list: VarList = None) -> Floats:
    """One person's normal density in each class.

    Parameters
    ----------
    y_x : array
        The person's measurements. Those that are NaN are integrated out.
    {param}
    var_list : None
        Normal measurements take no covariates.

    Returns
    -------
    numpy.ndarray
        The density in each class.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.dens_norm([0], {"mu": [0, 1], "sigma": [1, 1]}).round(3)
    array([0.399, 0.242])
    """
    data = NormalMeasurements(_one_row(y_x), None, None, var_list)
    return np.exp(data.log_density(data.check(param, None))[0])


@shared_help(HELP)
def dens_prod_ordi(y_x: Any, param: Given, var_list: VarList = None) -> Floats:
    """The probability of one person's ordinal measurements in each class.

    Parameters
    ----------
    y_x : array
        The person's levels, counted from 1 and NaN where missing, and then any covariates.
    {param}
    var_list : sequence, optional
        For each measurement, the numbers from 1 of its covariates, or None.

    Returns
    -------
    numpy.ndarray
        The product of the levels' probabilities, in each class.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.dens_prod_ordi([1, 2], {"alpha": [[[0], [2]], [[0], [0]]]}).round(3)
    array([0.25, 0.44])
    """
    row = _one_row(y_x)
    alpha = param.get("alpha") if isinstance(param, Mapping) else None
    d = len(alpha) if isinstance(alpha, Sequence | np.ndarray) else row.size
    data = OrdinalMeasurements(row[:, :d], None, row[:, d:] if row.size > d else None, var_list)
    return np.exp(data.log_density(data.check(param, None))[0])


@shared_help(HELP)
def n_param(
    y: Any,
    K: int,
    trans_const: bool = True,
    optim_param: OptimParam | Sequence[OptimParam] | None = None,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    famdep: bool = True,
    *,
    var_list: VarList = None,
    ordinal: Sequence[Hashable] | None = None,
) -> int:
    """Count the parameters that a model estimates and the data identify.

    Parameters
    ----------
    {y}
    {K}
    {trans_const}
    optim_param : callable or pair of callables
        One of the six `optim_` functions; for a mixed model, a normal and an ordinal one. A
        function of your own needs an attribute `n_param`: a function of `y` and `K` that counts
        the measurements' parameters.
    {optim_probs_indic}
    {famdep}
    {var_list}
    ordinal : sequence, optional
        For a mixed model, the ordinal measurements, by name or by number from 1.

    Returns
    -------
    int
        The number of free parameters.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.n_param([[0.1, 2.3], [1.4, 0.2]], 2, True, lca.optim_indep_norm)
    15
    """
    famdep, frame = check_flag("famdep", famdep), measurement_values(y)[0]
    if not frame.shape[1]:
        raise ArgumentError("y must have a column for each measurement")
    if ordinal is not None:
        mask = named_mask(frame, ordinal)
    elif isinstance(optim_param, list | tuple):
        raise ArgumentError("with two functions as optim_param, ordinal must name the ordinal ones")
    else:
        of_levels = optim_param is optim_noconst_ordi or optim_param is optim_const_ordi
        mask = np.full(frame.shape[1], of_levels)
    step = None if optim_param is None else step_of(optim_param, mask, mixed=ordinal is not None)
    settings = Settings(
        step=step,
        indic=check_indicators(optim_probs_indic, famdep),
        famdep=famdep,
        trans_const=check_flag("trans_const", trans_const),
    )
    data = _with_slopes(mask, frame, var_list if isinstance(step, str) else None)
    return required_count(settings, data, check_classes(K))


def required_count(settings: Settings, data: Measurements, K: int) -> int:
    """The number of free parameters, where it cannot be done without."""
    if (count := settings.count(data, K)) is None:
        raise ArgumentError(
            "optim_param must be one of the six optim_ functions, or have a method n_param(y, K)"
        )
    return count


def _one_row(y_x: Any) -> Floats:
    try:
        return np.array([y_x], dtype=float).reshape(1, -1)
    except (TypeError, ValueError) as error:
        raise ArgumentError(
            "y_x must be a vector of numbers, with NaN for a missing one"
        ) from error


def _with_slopes(ordinal: Bools, y: Any, var_list: VarList) -> Measurements:
    """Measurements with stand-in covariates, for when only their number matters."""
    counts = list(map(len, column_lists(var_list, len(ordinal))))
    if not any(counts):
        return measurements(ordinal, y)
    lists = [range(1, count + 1) for count in counts]
    return measurements(ordinal, y, None, np.zeros((len(y), max(counts))), lists)
