"""The analysis of one measurement."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from corrbin.measurements.comparisons import GroupComparison
from corrbin.measurements.data import MeasuredData
from corrbin.report.endpoint import EndpointAnalysis
from corrbin.report.parts import MEASURED_PARTS
from corrbin.report.parts.base import Part, find
from corrbin.report.parts.measured import (
    MeasuredComparisonPart,
    MeasuredGroupsPart,
    MeasuredTrendPart,
)
from corrbin.report.result import study_title
from corrbin.trend.results import TrendTest


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeasuredAnalysis(EndpointAnalysis):
    """The analysis of one measurement, such as a weight or a litter size.

    It has the attributes of `Analysis` too. A result that could not be computed is None, and
    `errors` says why.

    Attributes
    ----------
    data : MeasuredData
        The measurements.
    groups : pandas.DataFrame
        Each group's numbers of clusters, values and missing values, and the mean, standard
        deviation and median of its clusters' means.
    trend : TrendTest or None
        The linear trend test, or Jonckheere's if the comparisons are by ranks.
    nostasot : Nostasot or None
        The highest dose with no significant trend.
    pairwise : MeanComparison, RankComparison or None
        Each dose against the control.
    """

    data: MeasuredData
    _kinds: ClassVar[tuple[type[Part], ...]] = MEASURED_PARTS

    @property
    def title(self) -> str:
        """What was analysed."""
        size = study_title(len(self.data.group), len(self.data.levels), self.findings[0].nouns)
        return f"{self.data.name} of {size}"

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's numbers, and the mean, SD and median of its clusters' means."""
        return MeasuredGroupsPart(data=self.data).table

    @property
    def trend(self) -> TrendTest | None:
        """The trend test."""
        part = find(self.findings, MeasuredTrendPart)
        return None if part is None else part.test

    @property
    def pairwise(self) -> GroupComparison | None:
        """Each dose against the control."""
        part = find(self.findings, MeasuredComparisonPart)
        return None if part is None else part.test
