"""A pedigree with its measurements coded: what a fit is fitted to, and keeps."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import get_columns
from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError, DataError
from corrbin.lca.engine.junction_tree import JunctionTree
from corrbin.lca.fitting.em import EMSettings, Problem
from corrbin.lca.measurement.base import Measurements, VarList, covariate_columns
from corrbin.lca.measurement.coding import CodedParam, Measure
from corrbin.lca.measurement.covariates import code_covariates, without_incomplete
from corrbin.lca.measurement.mixed import measurements
from corrbin.lca.pedigree import SYMPTOMATIC, Pedigree


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Families, and the symptomatic people's measurements `y` as the model takes them."""

    pedigree: Pedigree
    measures: tuple[Measure, ...]
    y: pd.DataFrame
    x: Any
    var_list: VarList

    @classmethod
    def of(
        cls,
        pedigree: Pedigree,
        measures: Sequence[Measure],
        x: Any,
        var_list: VarList,
        drop_incomplete: bool = False,
    ) -> "Sample":
        """Code the pedigree's measurements, in order, by these measures."""
        raw, symptomatic = pedigree.measurements(), pedigree.status == SYMPTOMATIC
        values = [m.encode(column) for m, (_, column) in zip(measures, raw.items(), strict=True)]
        y = pd.DataFrame(np.column_stack(values), raw.index, [m.name for m in measures])
        x, used = pedigree.covariates(x), symptomatic.copy()
        columns = covariate_columns(x, var_list, len(measures), len(pedigree))
        y = without_incomplete(y, columns, symptomatic, drop_incomplete)
        adjusted = [bool(some) for some in columns]
        used[symptomatic] = ~np.isnan(y.to_numpy()[:, adjusted]).all(axis=1)
        measures, x, var_list = code_covariates(measures, x, var_list, used)
        return cls(
            pedigree=replace(pedigree, y=pedigree.y.iloc[:, :0], x=None),
            measures=measures,
            y=y,
            x=deepcopy(x),
            var_list=var_list,
        )

    @classmethod
    def learn(
        cls,
        pedigree: Pedigree,
        ordinal: Bools,
        x: Any,
        var_list: VarList,
        drop_incomplete: bool = False,
    ) -> "Sample":
        """Code the pedigree's measurements by what they hold."""
        columns = (column for _, column in pedigree.measurements().items())
        measures = [Measure.learn(c, bool(o)) for c, o in zip(columns, ordinal, strict=True)]
        return cls.of(pedigree, measures, x, var_list, drop_incomplete)

    @classmethod
    def for_param(
        cls,
        pedigree: Pedigree,
        param: Mapping[str, Any],
        ordinal: Sequence[Hashable] | None,
        x: Any,
        var_list: VarList,
        *,
        refit: bool,
        drop_incomplete: bool = False,
    ) -> "Sample":
        """Code the measurements as the fit that `param` came from did, if it came from one.

        For a refit `param` is only a start, so values that it does not know get their own coding.
        """
        x, var_list = own_covariates(pedigree, x, var_list)
        names = [str(name) for name in pedigree.y.columns]
        mask = ordinal_mask(pedigree.y, param, ordinal)
        if isinstance(param, CodedParam) and [m.ordinal for m in param.measures] == list(mask):
            known = [m.name for m in param.measures]
            if names != known and sorted(names) == sorted(known):
                raise ArgumentError(
                    f"param is for the measurements {listing(known)}, but the pedigree has them in "
                    f"the order {listing(names)}: reorder them, or use the fit's predict method"
                )
            measures = [replace(m, name=n) for m, n in zip(param.measures, names, strict=True)]
            with suppress(*[DataError] * refit):
                return cls.of(pedigree, measures, x, var_list, drop_incomplete)
        return cls.learn(pedigree, mask, x, var_list, drop_incomplete)

    def data(self) -> Measurements:
        """The measurements, ready for EM."""
        ordinal = np.array([m.ordinal for m in self.measures])
        return measurements(ordinal, self.y, self.pedigree.status, self.x, self.var_list)

    def problem(self, settings: EMSettings, K: int) -> Problem:
        """The problem for up to K classes. Without familial dependence everyone is a founder."""
        data, pedigree = (
            self.data(),
            self.pedigree if settings.famdep else self.pedigree.unrelated(),
        )
        largest = max(K, settings.largest_K) if settings.approximate else K
        return Problem(JunctionTree.of(pedigree, largest, settings.approximate), data)


def own_covariates(pedigree: Pedigree, x: Any, var_list: VarList) -> tuple[Any, VarList]:
    """Without `x`, any covariates that were read with the pedigree: by default for everything."""
    if x is not None or pedigree.x is None:
        return x, var_list
    return pedigree.x, [list(pedigree.x)] * pedigree.y.shape[1] if var_list is None else var_list


def named_mask(y: pd.DataFrame, ordinal: Sequence[Hashable]) -> Bools:
    """Which measurements the user named as ordinal."""
    if np.array(ordinal, object).ndim != 1:
        raise ArgumentError(f"ordinal must be a list of measurements, not {ordinal!r}")
    return np.asarray(y.columns.isin([column.name for column in get_columns(y, list(ordinal))]))


def ordinal_mask(
    y: pd.DataFrame, param: Mapping[str, Any], ordinal: Sequence[Hashable] | None
) -> Bools:
    """Which measurements are ordinal, for these parameters."""
    d = y.shape[1]
    if ordinal is not None:
        return named_mask(y, ordinal)
    if not isinstance(param, Mapping) or "alpha" not in param:
        return np.zeros(d, bool)
    if "mu" not in param:
        return np.ones(d, bool)
    if isinstance(param, CodedParam) and len(param.measures) == d:
        return np.array([m.ordinal for m in param.measures])
    count = len(param["alpha"]) if hasattr(param["alpha"], "__len__") else 0
    if not 0 < count < d:
        raise ArgumentError(
            f"param has both mu and alpha, so alpha must hold a matrix for some of the {d} "
            "measurements but not for all"
        )
    return np.arange(d) >= d - count


def stand_in(measures: Sequence[Measure]) -> Measurements:
    """One made-up person with these measurements, against whom parameters can be checked."""
    names = list(dict.fromkeys(name for m in measures for name in m.slopes))
    return measurements(
        np.array([m.ordinal for m in measures]),
        pd.DataFrame({m.name: [max(m.levels, default=1)] for m in measures}),
        None,
        pd.DataFrame(0.0, [0], names) if names else None,
        [list(m.slopes) for m in measures],
    )
