"""LCAextend's measurement functions, one at a time: densities, starts and M-steps.

Each `optim_` function takes the measurements `y` of the people of status 2; everyone's `status`;
everyone's `weight`, the chance of being symptomatic and in each class; the current `param`; and,
for the ordinal ones, the covariates `x` and `var_list`. It returns the new `param`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.lca.measurement import Measurements, Param, VarList, check_status
from corrbin.lca.normal import NormalMeasurements
from corrbin.lca.ordinal import OrdinalMeasurements
from corrbin.lca.probs import check_classes, check_indicators, count_probs

OptimParam: TypeAlias = Callable[..., Mapping[str, Any]]
Given: TypeAlias = Mapping[str, Any]


def optim_indep_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Normal measurements, independent within a class, each with its own variance there."""
    return NormalMeasurements(y, check_status(status), x, var_list).one_step("indep", weight, param)


def optim_diff_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Normal measurements with one covariance matrix for all classes."""
    return NormalMeasurements(y, check_status(status), x, var_list).one_step("diff", weight, param)


def optim_equal_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Normal measurements with one variance and one covariance in each class."""
    return NormalMeasurements(y, check_status(status), x, var_list).one_step("equal", weight, param)


def optim_gene_norm(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Normal measurements with a free covariance matrix in each class."""
    return NormalMeasurements(y, check_status(status), x, var_list).one_step("gene", weight, param)


def optim_noconst_ordi(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Ordinal measurements with free probabilities, and slopes, in each class."""
    return OrdinalMeasurements(y, check_status(status), x, var_list).one_step(
        "noconst", weight, param
    )


def optim_const_ordi(
    y: Any, status: Any, weight: Any, param: Given, x: Any = None, var_list: VarList = None
) -> Param:
    """Ordinal measurements whose classes differ by one shift of all the cumulative logits."""
    return OrdinalMeasurements(y, check_status(status), x, var_list).one_step(
        "const", weight, param
    )


FORMS: dict[OptimParam, tuple[type[Measurements], str]] = {
    optim_indep_norm: (NormalMeasurements, "indep"),
    optim_diff_norm: (NormalMeasurements, "diff"),
    optim_equal_norm: (NormalMeasurements, "equal"),
    optim_gene_norm: (NormalMeasurements, "gene"),
    optim_noconst_ordi: (OrdinalMeasurements, "noconst"),
    optim_const_ordi: (OrdinalMeasurements, "const"),
}


def kind_of(param: Given) -> type[Measurements]:
    """The kind of measurements that parameters belong to."""
    return (
        OrdinalMeasurements
        if isinstance(param, Mapping) and "alpha" in param
        else NormalMeasurements
    )


def init_norm(y: Any, K: int, x: Any = None, var_list: VarList = None) -> Param:
    """Starting means and covariances, from a complete-linkage tree of the rows of `y` cut at K."""
    return NormalMeasurements(y, None, x, var_list).start(check_classes(K))


def init_ordi(y: Any, K: int, x: Any = None, var_list: VarList = None) -> Param:
    """Starting coefficients, from K consecutive blocks of the rows of `y`. Slopes start at 0."""
    return _with_slopes(OrdinalMeasurements, y, var_list).start(check_classes(K))


def dens_norm(y_x: Any, param: Given, var_list: VarList = None) -> Floats:
    """One person's normal density in each class. Missing measurements are integrated out."""
    data = NormalMeasurements(np.array([y_x], dtype=float).reshape(1, -1), None, None, var_list)
    return np.exp(data.log_density(data.check(param, None))[0])


def dens_prod_ordi(y_x: Any, param: Given, var_list: VarList = None) -> Floats:
    """One person's probability in each class. `y_x` holds the measurements, then any covariates."""
    row = np.array([y_x], dtype=float).reshape(1, -1)
    d = len(param["alpha"]) if kind_of(param) is OrdinalMeasurements else row.size
    data = OrdinalMeasurements(row[:, :d], None, row[:, d:] if row.size > d else None, var_list)
    return np.exp(data.log_density(data.check(param, None))[0])


def n_param(
    y: Any,
    K: int,
    trans_const: bool = True,
    optim_param: OptimParam | None = None,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    famdep: bool = True,
    *,
    var_list: VarList = None,
) -> int:
    """Count the parameters that a model estimates and the data identify.

    A function of your own as `optim_param` needs an attribute `n_param`: a function of `y` and
    `K` that counts the measurement parameters.
    """
    K, indic = check_classes(K), check_indicators(optim_probs_indic, famdep)
    if optim_param in FORMS:
        kind, form = FORMS[optim_param]
        measured = _with_slopes(kind, y, var_list).count(form, K)
    elif optim_param is not None and hasattr(optim_param, "n_param"):
        measured = optim_param.n_param(y, K)
    else:
        raise ArgumentError(
            "optim_param must be one of the six optim_ functions, or have a method n_param(y, K)"
        )
    return count_probs(K, trans_const, indic, famdep) + int(measured)


def _with_slopes(kind: type[Measurements], y: Any, var_list: VarList) -> Measurements:
    """Measurements with stand-in covariates, for when only their number matters."""
    counts = [0 if entry is None else np.size(np.asarray(entry)) for entry in var_list or ()]
    if not any(counts):
        return kind(y)
    return kind(y, None, np.zeros((len(y), max(counts))), [range(1, count + 1) for count in counts])
