"""Turn the user's covariates into columns of numbers. Text is coded as in R's formulas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._columns import as_numbers, first_true, refuse_values, row_name
from corrbin._display import label
from corrbin._typing import Bools, Floats
from corrbin.exceptions import DataError, DataWarning
from corrbin.lca.measurement.base import VarList, covariate_columns
from corrbin.lca.measurement.coding import Measure


def code_covariates(
    measures: Sequence[Measure], x: Any, var_list: VarList, used: Bools
) -> tuple[tuple[Measure, ...], Any, VarList]:
    """The measures with their covariates, and `x` and `var_list` with a column for each slope.

    A text covariate keeps the levels that the measures know, or else takes those of the people
    whose measurements are `used`. Each level after the first gets a column of 0 and 1.
    """
    chosen = covariate_columns(x, var_list, len(measures), len(used))
    columns = {str(column.name): column for some in chosen for column in some}
    known = dict(factor for measure in measures for factor in measure.factors)
    levels = {name: known.get(name) or _levels(column, used) for name, column in columns.items()}
    coded = []
    for measure, some in zip(measures, chosen, strict=True):
        names = tuple(dict.fromkeys(str(column.name) for column in some))
        factors = tuple((name, levels[name]) for name in names if levels[name])
        coded.append(replace(measure, covariates=names, factors=factors))
        limits.COEFFICIENTS.check(len(coded[-1].slopes), f"is one of {listing(names)} an id?")
    if not any(levels.values()):
        return tuple(coded), x, var_list
    numbers: dict[str, Floats] = {}
    for name, column in columns.items():
        own = (
            _indicators(column, levels[name], used) if levels[name] else {name: as_numbers(column)}
        )
        if repeated := sorted(own.keys() & numbers.keys()):
            raise DataError(f"two covariates would both have the slope {repeated[0]!r}: rename one")
        numbers |= own
    index = next(iter(columns.values())).index
    return tuple(coded), pd.DataFrame(numbers, index), [list(m.slopes) for m in coded]


def without_incomplete(
    y: pd.DataFrame, columns: list[list[pd.Series]], rows: Bools, drop: bool
) -> pd.DataFrame:
    """The measurements of these `rows`. A value that lacks a covariate is dropped, or refused."""
    if not any(columns):
        return y
    lacking = np.zeros(y.shape, bool)
    for j, some in enumerate(columns):
        for column in some:
            absent = column.isna().to_numpy()[rows] & y.iloc[:, j].notna().to_numpy()
            if not drop and (at := first_true(absent)) is not None:
                raise DataError(
                    f"{row_name(y.index, at)}: {column.name} is missing; to go on without the "
                    "values that lack a covariate, give drop_incomplete=True (--drop-incomplete)"
                )
            lacking[:, j] |= absent
    if lacking.any():
        warn(
            f"{lacking.any(axis=1).sum():,} symptomatic people lack a covariate, so their values "
            f"of {listing(list(y.columns[lacking.any(axis=0)]))} are left out; their statuses "
            "and their places in the families still count",
            DataWarning,
        )
    return y.mask(lacking)


def _levels(column: pd.Series, used: Bools) -> tuple[str, ...]:
    """A text covariate's levels: a categorical's in its order, others in the alphabet's."""
    if column.dtype.kind in "biuf":
        return ()
    found = column[used].dropna().unique().tolist()
    texts = list(dict.fromkeys(map(label, found)))
    numeric = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").notna()
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if numeric.all() and categorical and len(texts) > 2:
        warn(
            f"the categories of {column.name} are numbers, so it gets one slope; for a slope for "
            "each category, give them names",
            DataWarning,
        )
    if numeric.all() or (numeric.mean() > 0.5 and not categorical):  # a typing error is refused
        return ()
    if len(texts) == 1:
        raise DataError(f"the covariate {column.name} is {texts[0]!r} for everyone who is measured")
    if categorical:
        return tuple(t for t in map(label, column.cat.categories.tolist()) if t in texts)
    return tuple(sorted(texts, key=lambda text: (text.casefold(), text.swapcase())))


def _indicators(column: pd.Series, levels: tuple[str, ...], used: Bools) -> dict[str, Floats]:
    codes, found = pd.factorize(column)
    place = {level: i for i, level in enumerate(levels)}
    level = np.array([*(place.get(label(value), -1) for value in found.tolist()), -1])[codes]
    need = f"a level that the fit has seen: {listing(levels)}"
    refuse_values(column, used & (level < 0) & (codes >= 0), need)
    return {
        f"{column.name}{text}": np.where(level < 0, np.nan, level == i)
        for i, text in enumerate(levels)
        if i
    }
