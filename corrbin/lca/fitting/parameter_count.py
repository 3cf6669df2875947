"""Count a model's free parameters."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from corrbin._checks import check_flag
from corrbin._help import shared_help
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import check_classes, check_indicators
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import named_mask
from corrbin.lca.measurement.base import Measurements, OptimParam, VarList
from corrbin.lca.measurement.densities import with_slopes
from corrbin.lca.measurement.m_steps import optim_const_ordi, optim_noconst_ordi, step_of
from corrbin.lca.pedigree import measurement_values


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
    var_list : sequence, optional
        For each measurement, a list with an entry for each of its slopes, or None.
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
    settings = EMSettings(
        step=step,
        indic=check_indicators(optim_probs_indic, famdep),
        famdep=famdep,
        trans_const=check_flag("trans_const", trans_const),
    )
    data = with_slopes(mask, frame, None, var_list if isinstance(step, str) else None)
    return required_count(settings, data, check_classes(K))


def required_count(settings: EMSettings, data: Measurements, K: int) -> int:
    """The number of free parameters, where it cannot be done without."""
    if (count := settings.count(data, K)) is None:
        raise ArgumentError(
            "optim_param must be one of the six optim_ functions, or have a method n_param(y, K)"
        )
    return count
