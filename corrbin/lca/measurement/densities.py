"""LCAextend's densities of the measurements, and their starting values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from corrbin._checks import warn
from corrbin._columns import as_frame
from corrbin._help import shared_help
from corrbin._typing import Bools, Floats
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import check_classes
from corrbin.lca.measurement.base import (
    Given,
    Measurements,
    Param,
    VarList,
    column_lists,
)
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.measurement.covariates import code_covariates
from corrbin.lca.measurement.mixed import measurements
from corrbin.lca.measurement.normal import NormalMeasurements
from corrbin.lca.measurement.ordinal import OrdinalMeasurements
from corrbin.lca.pedigree import measurement_values


@shared_help(HELP)
def init_norm(y: Any, K: int, x: Any = None, var_list: VarList = None) -> Param:
    """Starting means and covariances, from a complete-linkage tree of the people cut at K.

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
        "mu" and "sigma", with the classes in rising order of the mean of their means; and
        with covariates "beta".

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.init_norm([[8], [0], [1], [9]], 2)["mu"].ravel()
    array([0.5, 8.5])
    """
    start = NormalMeasurements(y).start(check_classes(K))
    counts = slope_counts(x, var_list, start["mu"].shape[1])
    return start | ({"beta": list(map(np.zeros, counts))} if any(counts) else {})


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
    return with_slopes(np.ones(frame.shape[1], bool), frame, x, var_list).start(check_classes(K))


@shared_help(HELP)
def dens_norm(y_x: Any, param: Given, var_list: VarList = None) -> Floats:
    """One person's normal density in each class.

    Parameters
    ----------
    y_x : array
        The person's measurements, and then any covariates. A measurement that is NaN is integrated
        out.
    {param}
    var_list : sequence, optional
        For each measurement, the numbers from 1 of its covariates, or None.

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
    row = _one_row(y_x)
    d = len(var_list) if isinstance(var_list, Sequence) and var_list else row.size
    data = NormalMeasurements(row[:, :d], None, row[:, d:] if row.size > d else None, var_list)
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


def _one_row(y_x: Any) -> Floats:
    try:
        return np.array([y_x], dtype=float).reshape(1, -1)
    except (TypeError, ValueError) as error:
        raise ArgumentError(
            "y_x must be a vector of numbers, with NaN for a missing one"
        ) from error


def slope_counts(x: Any, var_list: VarList, count: int) -> list[int]:
    """Each measurement's number of slopes. Without `x`, every covariate is taken for a number."""
    lists = column_lists(var_list, count)
    if x is not None and not any(lists):
        warn("x is not used, because var_list gives no measurement a covariate", DataWarning)
    if x is None or not any(lists):
        return list(map(len, lists))
    measures, everyone = [Measure(name="", ordinal=False)] * count, np.ones(len(as_frame(x)), bool)
    return [len(measure.slopes) for measure in code_covariates(measures, x, lists, everyone)[0]]


def with_slopes(ordinal: Bools, y: Any, x: Any, var_list: VarList) -> Measurements:
    """Measurements with stand-in covariates, for when only their number matters."""
    counts = slope_counts(x, var_list, len(ordinal))
    if not any(counts):
        return measurements(ordinal, y)
    lists = [range(1, count + 1) for count in counts]
    return measurements(ordinal, y, None, np.zeros((len(y), max(counts))), lists)
