"""The parts of the analysis of a measurement: by the mixed model, or by ranks."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._display import Block, p_equals
from corrbin.measurements.comparisons import GroupComparison, decimals
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.means import MeanComparison, compare_means
from corrbin.measurements.ranks import compare_ranks
from corrbin.measurements.trend import LinearTrendTest, measured_nostasot
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job
from corrbin.report.parts.controls import ControlsPart
from corrbin.report.parts.deciding import ComparisonPart, DecidingPart, StepsPart
from corrbin.report.parts.groups import AnyGroupsPart
from corrbin.report.plain import records
from corrbin.report.plots.measurements import draw_measurements
from corrbin.report.request import RANK_METHODS
from corrbin.report.wording import a_trend, counted, sidedness
from corrbin.trend.nostasot import Nostasot
from corrbin.trend.results import PermutationTest, TrendTest, judge

_LARGEST_COUNT = 50  # whole numbers up to this, one for each cluster, are taken for counts
_HEAVY_TIE = 0.25  # the share of clusters at one value from which ranks suit them better
_METHODS = {
    "Dunnett": "Each dose's mean is compared with the control's under the mixed model, and the "
    "p-values are adjusted by the distribution of the largest statistic (Dunnett 1955, Journal of "
    "the American Statistical Association 50:1096).",
    "Williams": "The means are estimated under the mixed model and taken to move one way with "
    "dose. The test steps down from the highest dose (Williams 1971, Biometrics 27:103).",
    "Dunn": "The mean rank at each dose is compared with the control's, and the p-values are "
    "adjusted by the distribution of the largest statistic (Dunn 1964, Technometrics 6:241).",
    "Shirley": "The ranks are taken to move one way with dose, and the test steps down from the "
    "highest dose (Shirley 1977, Biometrics 33:386; Williams 1986, Biometrics 42:183).",
}


def method_for(job: Job[MeasuredData]) -> str:
    """The method that was asked for; or else ranks for counts and heavy ties, and means."""
    if job.request.method is not None:
        return job.request.method
    data = job.whole
    if data.count.max() > 1 or data.covariate is not None:
        return "dunnett"
    values = data.values
    counts = bool(((values == values.round()) & (values >= 0) & (values <= _LARGEST_COUNT)).all())
    commonest = np.unique(values, return_counts=True)[1].max()
    return "dunn" if counts or commonest >= max(3, _HEAVY_TIE * len(values)) else "dunnett"


def _covariate(job: Job[MeasuredData]) -> bool:
    return job.whole.covariate is not None


def _permuting(job: Job[MeasuredData]) -> dict[str, Any]:
    return {"R": job.request.permutations or "all", **job.request.running}


def _steps(job: Job[MeasuredData]) -> Nostasot:
    """The trend test and those below it, which two parts share."""
    if "steps" not in job.shared:
        ranks = method_for(job) in RANK_METHODS
        job.shared["steps"] = measured_nostasot(
            job.data,
            "jonckheere" if ranks else "linear",
            job.alternative,
            _covariate(job),
            sig_level=job.request.sig_level,
            **_permuting(job) if ranks else {},
        )
    steps: Nostasot = job.shared["steps"]
    return steps


def _compare(job: Job[MeasuredData], data: MeasuredData, alternative: str) -> GroupComparison:
    if (method := method_for(job)) in RANK_METHODS:
        return compare_ranks(data, method, alternative, **_permuting(job))
    return compare_means(data, method, alternative, _covariate(job))


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredGroupsPart(AnyGroupsPart):
    """Each group's numbers, and the mean, SD and median of its clusters' means."""

    data: MeasuredData

    @property
    def table(self) -> pd.DataFrame:
        return self.data.group_table().rename(columns={"Clusters": "Litters"}).rename_axis("Group")

    def _figures(self, table: pd.DataFrame) -> tuple[list[str], list[str]]:
        """Each group's "mean ± SD" and its median, to two or three digits of the SD."""
        places = decimals(table["SD"].max() / 2)
        form = ".6g" if places is None else f"z.{places}f"
        spreads = [
            f"{mean:{form}}" + ("" if math.isnan(sd) else f" ± {sd:{form}}")
            for mean, sd in zip(table["Mean"], table["SD"], strict=True)
        ]
        return spreads, [f"{median:{form}}" for median in table["Median"]]

    def lacking(self) -> str:
        return f"no value of {self.data.name}"

    def screen(self) -> list[Block]:
        table, several = self.table, self.data.count.max() > 1
        spreads, medians = self._figures(table)
        counts = ["Litters", *["Values"] * int(several), *["Missing"] * (self.data.missing > 0)]
        shown = table[counts].assign(**{"Mean ± SD": spreads, "Median": medians})
        about = [f"The mean, SD and median are those of the {self.nouns.clusters}' means."]
        return [self.named(shown), *about * int(several), self.order()]

    def figures(self) -> list[Figure]:
        each = "mean" if self.data.count.max() > 1 else "value"
        caption = (
            f"Each {self.nouns.cluster}'s {each}, and each group's mean with its 95% interval."
        )
        return [Figure(caption, partial(draw_measurements, self.data, self.nouns), rank=1)]

    def columns(self) -> dict[str, object]:
        return {"Litters": len(self.data.group)}

    def cells(self) -> dict[Hashable, str]:
        table = self.table
        cells = map("{} ({})".format, self._figures(table)[0], table["Litters"])
        return dict(zip(self.data.levels, cells, strict=True))

    def legend(self) -> list[str]:
        clusters = self.nouns.clusters
        return [
            f"A measurement is given as the mean ± SD of the {clusters} (number of {clusters})."
        ]

    def by_group(self) -> dict[str, dict[Hashable, object]]:
        table = self.table
        return {name: table[name].to_dict() for name in ("Litters", "Mean", "SD", "Missing")}

    def to_dict(self) -> dict[str, Any]:
        return {"measurement": self.data.name, **self.entries(self.table.rename(columns=str.lower))}


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredControlsPart(ControlsPart):
    """The other controls' means, compared with the main one's."""

    @staticmethod
    def values(pair: MeasuredData) -> list[float]:
        return list(pair.group_table()["Mean"])

    @staticmethod
    def compare(job: Job[Any], pair: MeasuredData, alternative: str) -> float:
        return float(_compare(job, pair, alternative).pvalue.iloc[0])

    @staticmethod
    def shown(value: float) -> str:
        return f"{value:.4g}"


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredTrendPart(DecidingPart):
    """The linear or Jonckheere's trend test, or else the `error` that it met."""

    key: ClassVar[str] = "trend"
    title: ClassVar[str] = "Trend test"
    test: TrendTest | None
    ranks: bool
    error: str = ""

    @classmethod
    def compute(cls, job: Job[MeasuredData]) -> Self:
        steps = job.attempt(cls.key, lambda: _steps(job))
        return cls(
            test=None if steps is None else next(iter(steps.tests.values())),
            ranks=method_for(job) in RANK_METHODS,
            error=job.errors.get(cls.key, ""),
            alternative=job.alternative,
            level=job.request.sig_level,
        )

    @property
    def decision(self) -> TrendTest | None:
        return self.test

    @property
    def p_val(self) -> float:
        return math.nan if self.test is None else judge(self.test, self.level, corrected=True)[0]

    @property
    def significant(self) -> bool:
        return self.test is not None and judge(self.test, self.level, corrected=True)[1]

    @property
    def test_name(self) -> str:
        return "Jonckheere test" if self.ranks else "linear trend test"

    def sentences(self) -> list[str]:
        if (test := self.test) is None:
            return [f"No trend test could be computed: {self.error}."]
        subject = f"The {self.test_name}"
        if isinstance(test, LinearTrendTest) and test.covariate:
            subject = f"After adjustment for {test.covariate}, the {self.test_name}"
        finds = "finds" if self.significant else "does not find"
        sided = "two-sided " * (self.alternative == "two-sided")
        trend = a_trend(self.direction, self.level)
        said = [f"{subject} {finds} {trend} ({sided}{p_equals(self.p_val)})."]
        if self.least_p > self.level:
            said.append(
                f"It could not have found one: the {self.nouns.clusters} are too few, or too many "
                f"are tied, to reach that level (p is at least {self.least_p:.2g})."
            )
        return said

    def methods(self) -> dict[str, str]:
        cluster, clusters = self.nouns.cluster, self.nouns.clusters
        direction = {"Direction": f"The tests are {sidedness(self.alternative)}."}
        if self.ranks:
            return {
                **direction,
                "Jonckheere test": f"It counts the pairs of {clusters} in which the higher dose "
                "has the higher value, and allows for ties (Jonckheere 1954, Biometrika 41:133). "
                f"The p-values of rank tests come from permutations if {clusters} are few or ties "
                "are heavy.",
            }
        return {
            **direction,
            "Linear trend test": "It tests the slope of the groups' means on their order, under a "
            f"mixed model with a random effect of the {cluster}, fitted by restricted maximum "
            f"likelihood. With one value for each {cluster} this is the analysis of variance.",
        }

    def columns(self) -> dict[str, object]:
        return {"Trend p": self.p_val}

    def to_dict(self) -> dict[str, Any]:
        entry = {
            "test": "jonckheere" if self.ranks else "linear",
            "permuted": isinstance(self.test, PermutationTest),
            "statistic": None if self.test is None else self.test.statistic,
            "p_val": self.p_val,
            "significant": self.significant,
        }
        return {self.key: entry}


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredStepsPart(StepsPart):
    """NOSTASOT of a measurement."""

    @classmethod
    def compute(cls, job: Job[MeasuredData]) -> Self:
        return cls(data=job.data, steps=_steps(job))

    def sentences(self) -> list[str]:
        said, last = super().sentences(), list(self.steps.tests.values())[-1]
        weak = getattr(last, "least_p", 0) > self.steps.sig_level
        if weak and 0 < self.top < len(self.data.levels) - 1:
            clusters = counted(int((self.data.group <= self.top).sum()), self.nouns.cluster)
            said.append(
                f"It could not have been lower, because the {clusters} up to that dose cannot "
                "reach the level. So the study does not show that this dose is harmless."
            )
        return said


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredComparisonPart(ComparisonPart):
    """Dunnett's, Williams's, Dunn's or Shirley's comparisons."""

    test: GroupComparison

    @classmethod
    def compute(cls, job: Job[MeasuredData]) -> Self:
        part: Self = cls.of(job, _compare(job, job.data, job.alternative))
        return part

    @property
    def compared(self) -> str:
        return "The mean is" if isinstance(self.test, MeanComparison) else "The values are"

    @property
    def procedure(self) -> str:
        covariate = getattr(self.test, "covariate", None)
        adjusted = f", adjusted for {covariate}" if covariate else ""
        return f"{sidedness(self.test.alternative)} {self.test.method} test{adjusted}"

    def screen(self) -> list[Block]:
        return [self.test.readable().rename_axis(f"{self.test.method} test")]

    def tables(self) -> list[Block]:
        return [*self.screen(), *self.test.summary().blocks[1:]]

    def methods(self) -> dict[str, str]:
        return {f"{self.test.method} test": _METHODS[self.test.method]}

    def to_dict(self) -> dict[str, Any]:
        settings = {
            name: value.to_dict() if isinstance(value, pd.Series) else value
            for name, value in vars(self.test).items()
            if name != "table"
        }
        return {self.key: {**settings, "groups": records(self.test.table)}}
