"""The analysis of one endpoint: a finding or a measurement."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from corrbin.data.cbdata import CBData
from corrbin.dose.fit import DoseResponseFit
from corrbin.dose.nested.fit import NestedFit
from corrbin.dose.result import BenchmarkDose
from corrbin.estimation.compatibility import MCTest
from corrbin.measurements.comparisons import GroupComparison
from corrbin.measurements.data import MeasuredData
from corrbin.report.parts import BINARY_PARTS, MEASURED_PARTS
from corrbin.report.parts.base import Part, find
from corrbin.report.parts.benchmark import BenchmarkPart
from corrbin.report.parts.compatibility import CompatibilityPart
from corrbin.report.parts.deciding import StepsPart
from corrbin.report.parts.groups import GroupsPart
from corrbin.report.parts.measured import (
    MeasuredComparisonPart,
    MeasuredGroupsPart,
    MeasuredTrendPart,
)
from corrbin.report.parts.nested import NestedPart
from corrbin.report.parts.pairwise import PairwisePart
from corrbin.report.parts.trend import ERROR_TITLES, TrendPart
from corrbin.report.result import Analysis, study_title
from corrbin.trend.nostasot import Nostasot
from corrbin.trend.pairwise import PairwiseTest
from corrbin.trend.results import PermutationTest, TrendTest

if TYPE_CHECKING:
    from corrbin.regression.spglm import SpglmFit


class EndpointAnalysis(Analysis):
    """The analysis of one count or one measurement."""

    @property
    def nostasot(self) -> Nostasot | None:
        """The highest dose with no significant trend, and the deciding test at each step."""
        part = find(self.findings, StepsPart)
        return None if part is None else part.steps

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row. "Trend p" is the deciding p-value. For counts, "RS p", "GEE p" and "SO p" are
            those that R gives by default.
        """
        row: dict[str, object] = {}
        for kind in self._kinds:
            part = find(self.findings, kind)
            row.update({**kind.blank_columns, **({} if part is None else part.columns())})
        return pd.DataFrame([{**row, "Notes": " ".join(self.remarks())}], dtype=object)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BinaryAnalysis(EndpointAnalysis):
    """The analysis of one binary endpoint.

    It has the attributes of `Analysis` too. A result that could not be computed is None, or absent
    from its dictionary, and `errors` says why.

    Attributes
    ----------
    data : CBData
        The clusters.
    groups : pandas.DataFrame
        Each group's totals.
    mc_test : MCTest or None
        The test of marginal compatibility.
    permutation_tests, trend_tests : dict
        The trend tests by permutation, and as R runs them. The keys are "QS", "RS", "GEE" and
        "SO".
    nostasot : Nostasot or None
        The highest dose with no significant trend.
    pairwise : PairwiseTest or None
        Each dose against the control.
    benchmark_dose : BenchmarkDose or None
        The benchmark dose and its limits.
    dose_curves : DoseResponseFit or None
        The curves behind it, unless it comes from the bootstrap.
    dose_response : SpglmFit or None
        A logistic regression on the column "Dose".
    nested : NestedFit or None
        The EPA's nested logistic model, if it was asked for.
    """

    data: CBData
    _kinds: ClassVar[tuple[type[Part], ...]] = BINARY_PARTS
    _error_titles: ClassVar[dict[str, str]] = ERROR_TITLES

    @property
    def title(self) -> str:
        """What was analysed."""
        return study_title(int(self.data.freq.sum()), len(self.data.levels), self.findings[0].nouns)

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's totals and rate, its affected litters, and its litters' mean and SD."""
        return GroupsPart(data=self.data).table

    @property
    def mc_test(self) -> MCTest | None:
        """The test of marginal compatibility."""
        part = find(self.findings, CompatibilityPart)
        return None if part is None else part.test

    @property
    def trend_tests(self) -> dict[str, TrendTest]:
        """The trend tests as R runs them by default: asymptotic, but for "SO"."""
        part = find(self.findings, TrendPart)
        return {} if part is None else part.tests

    @property
    def permutation_tests(self) -> dict[str, PermutationTest]:
        """The trend tests by permutation, on which the conclusion rests."""
        part = find(self.findings, TrendPart)
        return {} if part is None else part.permuted

    @property
    def pairwise(self) -> PairwiseTest | None:
        """Each dose against the control."""
        part = find(self.findings, PairwisePart)
        return None if part is None else part.test

    @property
    def benchmark_dose(self) -> BenchmarkDose | None:
        """The benchmark dose and its limits."""
        part = find(self.findings, BenchmarkPart)
        return None if part is None else part.dose

    @property
    def dose_curves(self) -> DoseResponseFit | None:
        """The curves behind the benchmark dose, unless it comes from the bootstrap."""
        part = find(self.findings, BenchmarkPart)
        return None if part is None else part.curves

    @property
    def dose_response(self) -> "SpglmFit | None":
        """A logistic regression on the column "Dose", which is fitted on first use.

        The bootstrap resamples this fit. The default benchmark dose comes from `dose_curves`.
        """
        part = find(self.findings, BenchmarkPart)
        return None if part is None else part.regression

    @property
    def nested(self) -> NestedFit | None:
        """The EPA's nested logistic model, if it was asked for."""
        part = find(self.findings, NestedPart)
        return None if part is None else part.fit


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
