"""How a fit reads its measurements, so that it reads other families' in the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import as_numbers, refuse_values
from corrbin._display import label
from corrbin._typing import Bools, Floats
from corrbin.exceptions import DataWarning

_FEW_VALUES = 7  # the longest of the usual rating scales


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One measurement of a fit.

    Attributes
    ----------
    name : str
    ordinal : bool
    shift : int
        What is added to an ordinal value to give its level, counted from 1.
    labels : tuple of str
        A categorical's categories, which stand for 1, 2, ...; empty for numbers.
    levels : tuple of int
        The ordinal levels that the fit knows; empty if they were not recorded.
    covariates : tuple of str
    factors : tuple
        The name and the levels of each covariate that is text.
    """

    name: str
    ordinal: bool
    shift: int = 0
    labels: tuple[str, ...] = ()
    levels: tuple[int, ...] = ()
    covariates: tuple[str, ...] = ()
    factors: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def slopes(self) -> tuple[str, ...]:
        """The slopes' names. A text covariate has one for each level after its first."""
        ends = {name: levels[1:] for name, levels in self.factors}
        return tuple(name + end for name in self.covariates for end in ends.get(name, ("",)))

    @classmethod
    def learn(cls, column: pd.Series, ordinal: bool) -> "Measure":
        """The coding of these values. As in R, levels below 1 are shifted to start at 1."""
        measure = cls(name=str(column.name), ordinal=ordinal)
        if isinstance(column.dtype, pd.CategoricalDtype):
            return replace(measure, labels=tuple(map(label, column.cat.categories.tolist())))
        lowest = np.fmin.reduce(as_numbers(column), initial=1) if ordinal else 1
        if lowest == 1 or lowest != np.rint(lowest):
            return measure
        warn(
            f"{measure.name} is shifted by {1 - lowest:g}, so that its levels start at 1",
            DataWarning,
        )
        return replace(measure, shift=int(1 - lowest))

    def level_name(self, level: int) -> str:
        """A level as the data write it."""
        return self.labels[level - 1] if 0 < level <= len(self.labels) else str(level - self.shift)

    def encode(self, column: pd.Series) -> Floats:
        """The numbers that the model takes. A level that the fit has not seen is an error."""
        if self.labels:
            codes, found = pd.factorize(column)
            known = {text: number for number, text in enumerate(self.labels, 1)}
            numbers = [known.get(label(value), 0) for value in found.tolist()]
            values = np.array([*numbers, np.nan])[codes]
        else:
            values = as_numbers(column) + self.shift
        if levels := self.levels or range(1, len(self.labels) + 1):
            refuse_values(
                column,
                ~np.isnan(values) & ~np.isin(values, levels),
                f"a level that the fit has seen: {listing(list(map(self.level_name, levels)))}",
            )
        return values

    def decode(self, values: Floats) -> "Floats | pd.Categorical":
        """The model's numbers as the data write them."""
        if self.ordinal and self.labels and np.fmax.reduce(values, initial=0) <= len(self.labels):
            codes = np.nan_to_num(values).astype(np.int64) - 1
            return pd.Categorical.from_codes(codes, pd.Index(self.labels), ordered=True)
        return values - self.shift


class CodedParam(dict[str, Any]):
    """A fit's `param`. Its coding goes with it, to any function that is given it."""

    def __init__(self, param: Mapping[str, Any], measures: Sequence[Measure]) -> None:
        super().__init__(param)
        self.measures = tuple(measures)


def looks_ordinal(y: pd.DataFrame) -> Bools:
    """Which columns are categorical, or repeat a few whole numbers that lie close together."""
    found = []
    for _, column in y.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            found.append(True)
            continue
        values = as_numbers(column)
        distinct = np.unique(values := values[~np.isnan(values)])
        found.append(
            0 < len(distinct) <= min(_FEW_VALUES, len(values) // 2)
            and (distinct == np.rint(distinct)).all()
            and -_FEW_VALUES <= distinct[0] <= distinct[-1] <= 2 * _FEW_VALUES
        )
    return np.array(found, bool)
