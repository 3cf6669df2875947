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
from corrbin.lca.fitting.em import Problem
from corrbin.lca.measurement.base import Measurements, VarList
from corrbin.lca.measurement.coding import CodedParam, Measure
from corrbin.lca.measurement.mixed import measurements
from corrbin.lca.pedigree import Pedigree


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
        cls, pedigree: Pedigree, measures: Sequence[Measure], x: Any, var_list: VarList
    ) -> "Sample":
        """Code the pedigree's measurements, in order, by these measures."""
        raw = pedigree.measurements()
        values = [m.encode(column) for m, (_, column) in zip(measures, raw.items(), strict=True)]
        x = pedigree.covariates(x)
        return cls(
            pedigree=replace(pedigree, y=pedigree.y.iloc[:, :0]),
            measures=tuple(measures),
            y=pd.DataFrame(np.column_stack(values), raw.index, [m.name for m in measures]),
            x=deepcopy(x),
            var_list=var_list,
        )

    @classmethod
    def learn(cls, pedigree: Pedigree, ordinal: Bools, x: Any, var_list: VarList) -> "Sample":
        """Code the pedigree's measurements by what they hold."""
        columns = (column for _, column in pedigree.measurements().items())
        measures = [Measure.learn(c, bool(o)) for c, o in zip(columns, ordinal, strict=True)]
        return cls.of(pedigree, measures, x, var_list)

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
    ) -> "Sample":
        """Code the measurements as the fit that `param` came from did, if it came from one.

        For a refit `param` is only a start, so values that it does not know get their own coding.
        """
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
                return cls.of(pedigree, measures, x, var_list)
        return cls.learn(pedigree, mask, x, var_list)

    def data(self) -> Measurements:
        """The measurements, ready for EM."""
        ordinal = np.array([m.ordinal for m in self.measures])
        return measurements(ordinal, self.y, self.pedigree.status, self.x, self.var_list)

    def problem(self, famdep: bool) -> Problem:
        """Without familial dependence everyone is a founder."""
        data = self.data()
        return Problem(
            JunctionTree.of(self.pedigree if famdep else self.pedigree.unrelated()), data
        )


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
    names = list(dict.fromkeys(name for m in measures for name in m.covariates))
    return measurements(
        np.array([m.ordinal for m in measures]),
        pd.DataFrame({m.name: [max(m.levels, default=1)] for m in measures}),
        None,
        pd.DataFrame(0.0, [0], names) if names else None,
        [list(m.covariates) for m in measures],
    )
