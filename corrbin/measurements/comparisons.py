"""What the comparisons of means and of ranks share: their checks and their results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import Block, Printable, Summary, format_p, label
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning
from corrbin.measurements.data import MeasuredData


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GroupComparison(Printable):
    """A row for each group, of which the first is the control."""

    table: pd.DataFrame
    method: str
    alternative: str

    @property
    def control(self) -> str:
        """The control's label."""
        return label(self.table.index[0])

    @property
    def pvalue(self) -> pd.Series:
        """The adjusted p-values, by dose."""
        return self.table["p_adjusted"].iloc[1:]

    def _shown(self) -> dict[str, list[str]]:
        """The columns that stand before the p-values, as text."""
        raise NotImplementedError

    def _details(self) -> tuple[str, tuple[Block, ...]]:
        """How the p-values were found, and what follows the table."""
        raise NotImplementedError

    def readable(self) -> pd.DataFrame:
        """Lay out the comparisons for reading.

        Returns
        -------
        pandas.DataFrame
            A row of text for each group.
        """
        own = "p" if self.alternative == "two-sided" else "One-sided p"
        p_values = {
            heading: ["", *map(format_p, self.table[column].iloc[1:])]
            for heading, column in ((own, "p_val"), ("Adjusted p", "p_adjusted"))
        }
        return pd.DataFrame({**self._shown(), **p_values}, self.table.index.rename("Group"))

    def summary(self) -> Summary:
        """Lay out the result for reading.

        Returns
        -------
        Summary
            The table of comparisons, under the name of the test.
        """
        how, blocks = self._details()
        title = f"Each dose against the control ({self.method}, {self.alternative}, {how})"
        return Summary(title, (self.readable(), *blocks))


def check_measured(data: object) -> MeasuredData:
    """Return `data`, if they are measurements in two or more groups."""
    if not isinstance(data, MeasuredData):
        raise ArgumentError(
            f"the data must be a MeasuredData, not a {type(data).__name__}: use read_measurements"
        )
    if len(data.levels) < 2:
        raise FitError(f"a test needs two or more groups, but there is only {listing(data.levels)}")
    if data.control_lost:
        raise FitError(
            f"the first group, {listing(data.lost[:1])}, has no values of {data.name}. To test "
            "the others without it, choose them with with_groups() or where="
        )
    return data


def warn_constant(data: MeasuredData, groups: int | None = None) -> None:
    """Say that the first groups, by default all, hold one value throughout."""
    warn(
        f"{data.name} is the same in every cluster of the groups {listing(data.levels[:groups])}, "
        "so nothing points to an effect: the p-value is 1",
        InferenceWarning,
    )


def comparison_table(data: MeasuredData, columns: Mapping[str, Floats]) -> pd.DataFrame:
    """The columns as a table. Those that have only the doses' values are empty for the control."""
    filled = np.full((len(data.levels), len(columns)), np.nan)
    for at, values in enumerate(columns.values()):
        filled[-len(values) :, at] = values
    return pd.DataFrame(filled, data.level_index(), list(columns))


def turned(statistic: Floats, alternative: str) -> Floats:
    """Signed statistics, turned so that the larger are the more extreme."""
    if alternative == "two-sided":
        return np.abs(statistic)
    return -statistic if alternative == "decreasing" else statistic


def top_means(means: Floats, weights: Floats) -> Floats:
    """Along the last axis, the largest of the pooled means of the last one, two, ... groups."""
    pooled = (means * weights)[..., ::-1].cumsum(axis=-1) / weights[::-1].cumsum()
    return np.asarray(pooled.max(axis=-1))


def step_direction(means: Floats, weights: Floats, alternative: str) -> int:
    """1 for a rise, or -1 for a fall. A two-sided test follows the larger at the highest dose."""
    if alternative != "two-sided":
        return 1 if alternative == "increasing" else -1
    rise, fall = top_means(np.outer([1, -1], means[1:] - means[0]), weights[1:])
    return 1 if rise >= fall else -1


def from_the_top(p_values: Floats) -> Floats:
    """The p-values of a step-down, in which a dose is significant only if all higher ones are."""
    return np.maximum.accumulate(p_values[::-1])[::-1]


def decimals(error: float) -> int | None:
    """The decimal places that show two digits of a standard error; None if it is 0 or minute."""
    return max(0, 1 - math.floor(math.log10(error))) if 1e-9 < error < 1e9 else None
