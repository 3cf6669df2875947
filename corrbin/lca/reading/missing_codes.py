"""A measurement's numbers, without the codes that genetics programs write for a missing value."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.exceptions import DataWarning
from corrbin.files.cell_text import NO_NUMBER
from corrbin.files.table import Table
from corrbin.lca.reading.given_codes import GivenCodes, advice

MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0, -9.999, -99.9, -99.99, -99.999, -999.999)
LETTERS = ("x", "X")
MISSING_TEXTS = tuple(map(label, MISSING_CODES))
_OFTEN_CODES = (9.0, 99.0, 999.0, 9999.0)
# Questionnaires also use the numbers just below those, for "refused" and "does not know".
_SURVEY_CODES = (7, 8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999)
# The gap that sets a code apart, in ranges of the other values. Amounts often have a long top tail.
_FAR_ABOVE, _FAR_BELOW = 2.5, 1.0
_FEWEST_OTHERS = 5  # to judge that range by
_FULL_LEVEL = 5  # so many people at the top of a scale show that it ends, and does not tail off


def has_numbers(table: Table, name: Hashable) -> bool:
    """Whether text can be a measurement. A factor can, and so can one that is all missing."""
    column = table.text(name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    cells = column.dropna().tolist()
    if not all(isinstance(cell, Hashable) for cell in cells):
        return False
    blank = all(isinstance(cell, bool) or cell in LETTERS or cell in NO_NUMBER for cell in cells)
    return blank or table.holds_numbers(name)


def _as_floats(column: pd.Series) -> Floats:
    """A column of numbers as floats, or a factor's levels that are numbers. The rest is NaN."""
    if column.dtype.kind not in "biuf":
        column = pd.to_numeric(column.astype(object), errors="coerce")
    values: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if (values < 0).any():  # a code that was once stored in single precision is slightly off
        for code in MISSING_CODES:
            values = np.where(values == float(np.float32(code)), code, values)
    return values


@dataclass
class MissingCodes:
    """Takes the codes out of each column in turn, and reports them all at the end.

    `keep` holds the values that the user says are real. `kept` gathers those that stayed, so that
    the table is not questioned again when it is fitted.
    """

    keep: Collection[float]
    given: GivenCodes
    kept: set[float] = field(default_factory=set)
    _removed: dict[str, dict[Hashable, int]] = field(default_factory=dict)
    _ambiguous: dict[float, list[Hashable]] = field(default_factory=dict)

    def remove(self, column: pd.Series, letters: int, certain: Collection[float]) -> pd.Series:
        """The column with NaN for each code. `certain` are the codes that its format defines."""
        if letters:
            self._removed.setdefault("x", {})[column.name] = letters
        values = _as_floats(column)
        codes = (
            [code for code in MISSING_CODES if code not in certain] if (values < 0).any() else []
        )
        present = [code for code in (*certain, *codes) if (values == code).any()]
        others = values[~np.isnan(values) & ~np.isin(values, present)]
        for code in present:
            found = values == code
            real = code not in certain and _is_among(code, int(found.sum()), others)
            if real or code in self.keep:
                self._keep(code, column.name)
            else:
                self._removed.setdefault(label(code), {})[column.name] = int(found.sum())
                if isinstance(column.dtype, pd.CategoricalDtype):
                    column = column.cat.remove_categories(column[found].unique().tolist())
                else:
                    column = column.mask(found)
        for apart in _beyond_the_scale(others) or _stands_apart(others):
            self._keep(apart, column.name)
        return column

    def report(self) -> None:
        """One warning for each code that was removed, or that may be one but was kept."""
        for code, counts in self._removed.items():
            remedy = f"; if it is a real value, give keep_values=[{code}] (--keep-values={code})"
            warn(
                f"{code} is read as missing, {sum(counts.values()):,} time(s) in "
                f"{listing(list(counts))}{remedy * (code != 'x')}",
                DataWarning,
            )
        for value, names in self._ambiguous.items():
            code = label(value)
            warn(
                f"{code} is read as a real value in {listing(names)}, though it often stands for "
                f"a missing one: if it does, give {advice(dict.fromkeys(names, value))}, and "
                f"otherwise keep_values=[{code}] (--keep-values={code})",
                DataWarning,
            )

    def _keep(self, code: float, name: Hashable) -> None:
        self.kept.add(code)
        if code not in self.keep:
            self._ambiguous.setdefault(code, []).append(name)


def read_numbers(table: Table, name: Hashable) -> tuple[pd.Series, int]:
    """A column as numbers or as a factor, and how often it held Merlin's x for a missing value."""
    if table.typed:
        column = table.numbers(name)
        if column.dtype.kind in "biuf" or isinstance(column.dtype, pd.CategoricalDtype):
            return column, 0
        cells = [label(int(c) if isinstance(c, bool) else c).strip() for c in column.tolist()]
        table = Table(pd.Series(cells, column.index, object).mask(column.isna(), "").to_frame(name))
    if letters := int(table.text(name).isin(LETTERS).sum()):
        table = table.without_codes({name: LETTERS})
    return table.numbers(name), letters


def _is_among(code: float, count: int, others: Floats) -> bool:
    """Whether other values lie on both sides, or next to it, and one of them is as common."""
    if not len(others) or others.min() > code + 1:
        return False
    return bool(count <= np.unique(others, return_counts=True)[1].max())


def _beyond_the_scale(values: Floats) -> list[float]:
    """The usual codes that lie above a scale of whole scores, such as 9 above 1 to 4."""
    if not len(values) or not (values == np.rint(values)).all():
        return []
    levels, counts = np.unique(values, return_counts=True)
    for top in np.flatnonzero(np.diff(levels) > 1).tolist():
        if top and counts[top] >= _FULL_LEVEL and np.isin(levels[top + 1 :], _SURVEY_CODES).all():
            dense = levels[top] - levels[0] <= top + 1  # at most one score is unused
            clear = levels[top + 1] - levels[top] > 2 or counts[top + 1 :].sum() >= _FULL_LEVEL
            return list(levels[top + 1 :].tolist()) if dense and clear else []
    return []


def _stands_apart(values: Floats) -> list[float]:
    """A repeated 9, 99, ... far above the other values, or a 0 far below amounts."""
    if len(values) < 2 * _FEWEST_OTHERS:
        return []
    for code, gaps in ((values.max(), _FAR_ABOVE), (values.min(), _FAR_BELOW)):
        if code not in _OFTEN_CODES and code != 0:
            continue
        rest = values[values != code]
        if not _FEWEST_OTHERS <= len(rest) < len(values) - 1 or (
            code == 0 and (rest == np.rint(rest)).all()
        ):
            continue
        if np.abs(rest - code).min() > gaps * np.ptp(rest) > 0:
            return [float(code)]
    return []
