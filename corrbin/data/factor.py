"""The column of groups as a Series that compares as R's factors do."""

import numbers
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin.exceptions import ArgumentError, DataWarning


class Factor(pd.Series):
    """An ordered categorical in which 0 and "0" name the same level.

    To pandas they differ, so `!= "0"` would silently keep every row. Whatever is derived from a
    Factor is a plain Series.
    """

    def _level(self, value: object) -> object:
        """The level that is written as `value` is, or else `value`."""
        levels = self.cat.categories.tolist()
        if value in levels:
            return value
        return next((level for level in levels if label(level) == label(value)), value)

    def _compare(self, other: object, compare: Callable[[Any, Any], Any]) -> Any:
        plain = pd.Series(self)
        if not isinstance(other, str | numbers.Real) or self.dtype != "category":
            return compare(plain, other)
        level, levels = self._level(other), self.cat.categories
        if level in levels.tolist():
            return compare(plain, level)
        absent = f"{listing([other])} is not one of the groups {listing(levels.tolist())}"
        if compare in (operator.eq, operator.ne):
            warn(f"{absent}, so no row equals it", DataWarning)
            return compare(plain, other)
        if levels.dtype.kind in "iuf" and not isinstance(other, str):
            return compare(plain.astype(np.float64), other)
        raise ArgumentError(f"{absent}, so it has no place in their order")

    def __eq__(self, other: object) -> Any:
        return self._compare(other, operator.eq)

    def __ne__(self, other: object) -> Any:
        return self._compare(other, operator.ne)

    def __lt__(self, other: object) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> Any:
        return self._compare(other, operator.ge)

    def isin(self, values: Iterable[object]) -> pd.Series:
        """Whether each row's group is among `values`."""
        if self.dtype == "category" and pd.api.types.is_list_like(values):
            values = [self._level(value) for value in values]
        return pd.Series(self).isin(values)
