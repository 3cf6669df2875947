"""The R functions that a formula may call."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from corrbin._display import label
from corrbin._typing import Floats


def sorted_levels(values: Any) -> list[Hashable]:
    """A categorical's levels that occur; or else the values, sorted as R's `factor` sorts them."""
    if isinstance(values, pd.Categorical):
        return list(values.categories[np.unique(values.codes)].tolist())
    found = pd.unique(np.asarray(values)).tolist()
    if all(isinstance(value, int | float) for value in found):
        return sorted(found)
    return sorted(found, key=lambda value: (label(value).casefold(), label(value).swapcase()))


def _factor(values: Any, levels: Iterable[Hashable] | None = None) -> Any:
    return patsy.builtins.C(
        np.asarray(values), levels=sorted_levels(values) if levels is None else list(levels)
    )


def _relevel(values: Any, ref: Hashable) -> Any:
    values = getattr(values, "data", values) if hasattr(values, "contrast") else values
    levels = values.categories if isinstance(values, pd.Categorical) else sorted_levels(values)
    first = next((level for level in levels if label(level) == label(ref)), ref)
    return _factor(values, [first, *(level for level in levels if level != first)])


def _as_numeric(values: Any) -> Floats:
    """As in R, a factor gives its levels' numbers from 1."""
    return values.codes + 1.0 if isinstance(values, pd.Categorical) else np.asarray(values, float)


def _log(values: Any, base: float = np.e) -> Any:
    return np.log(values) / np.log(base)


class _Poly:
    """R's `poly`: orthonormal on the data that the model was fitted to, unless `raw`."""

    def memorize_chunk(self, values: Any, degree: int = 1, raw: bool = False) -> None:
        values = np.asarray(values, float)
        if not raw and len(np.unique(values)) <= degree:
            raise ValueError("the degree must be below the number of distinct values")
        self.centre = 0.0 if raw else values.mean()
        self.mix = np.eye(degree + 1)
        if not raw:
            r = np.linalg.qr(np.vander(values - self.centre, degree + 1, True), mode="r")
            self.mix = np.linalg.inv(r) * np.sign(np.diagonal(r))

    def memorize_finish(self) -> None:
        """There is one chunk, so nothing is left to do."""

    def transform(self, values: Any, degree: int = 1, raw: bool = False) -> Floats:
        powers = np.vander(np.asarray(values, float) - self.centre, degree + 1, True)
        return powers @ self.mix[:, 1:]


class _Scale:
    """R's `scale`, with the mean and SD of the data that the model was fitted to."""

    def memorize_chunk(self, values: Any) -> None:
        self.centre, self.spread = np.mean(values), np.std(values, ddof=1)

    def memorize_finish(self) -> None:
        """There is one chunk, so nothing is left to do."""

    def transform(self, values: Any) -> Any:
        return (values - self.centre) / self.spread


NAMESPACE: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("exp", "sqrt", "abs", "log2", "log10", "log1p", "pi")},
    **dict.fromkeys(("factor", "as_factor"), _factor),
    **dict.fromkeys(("as_numeric", "as_integer", "unclass"), _as_numeric),
    "as_character": lambda values: np.array([label(value) for value in values], object),
    "relevel": _relevel,
    "log": _log,
    "poly": patsy.stateful_transform(_Poly),
    "scale": patsy.stateful_transform(_Scale),
    "ifelse": np.where,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "offset": lambda values: values,
    "c": lambda *values: list(values),
    "cbind": lambda *columns: columns,
    "I": patsy.builtins.I,
    "TRUE": True,
    "FALSE": False,
    "np": np,
}
