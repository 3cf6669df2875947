"""Each dose against the control."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import pandas as pd

from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.report.parts.base import Job, Part, find
from corrbin.report.parts.no_effect import FEW_METHOD, NoEffectPart
from corrbin.report.plain import records
from corrbin.report.wording import in_words, sidedness
from corrbin.report.workload import Workload
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.pairwise import PairwiseTest, compare_doses, pairwise_seconds
from corrbin.trend.results import FEW_NOTE
from corrbin.trend.statistic import check_groups


@dataclass(frozen=True, eq=False, kw_only=True)
class PairwisePart(Part):
    """The comparisons. `trend_free` lists the doses at or below NOSTASOT."""

    key: ClassVar[str] = "pairwise"
    title: ClassVar[str] = "Each dose against the control"
    test: PairwiseTest
    level: float
    trend_free: tuple[Hashable, ...]

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        request, levels = job.request, check_groups(job.data)
        test = compare_with_control(job, job.data, job.alternative)
        stepped = find(job.found, NoEffectPart)
        top = 0 if stepped is None else levels.index(stepped.steps.nostasot)
        return cls(test=test, level=request.sig_level, trend_free=levels[1 : top + 1])

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        return _workload(job).seconds

    def sentences(self) -> list[str]:
        table = self.test.table
        return comparison_sentences(
            "rate", table, self.test.alternative, self.level, self.trend_free
        )

    def screen(self) -> list[Block]:
        return [self.test.readable(), *[FEW_NOTE] * bool(self.test.few_clusters)]

    def methods(self) -> dict[str, str]:
        test = self.test
        how = (
            "by permutation. The p-values are adjusted by stepping down on the largest statistic, "
            "permuting only the control and the doses still in question (Westfall and Young 1993, "
            "Resampling-Based Multiple Testing)"
        )
        if test.assumed_deff is not None:
            how = "with the assumed design effect. The p-values are adjusted by Holm's method"
        return {
            **({f"Few {self.nouns.clusters}": FEW_METHOD} if test.few_clusters else {}),
            self.title: f"Each comparison is a {sidedness(test.alternative)} {test.method} test, "
            f"{how}. The differences are in percentage points. Their intervals are two-sided and "
            "unadjusted, and use each group's effective size (Newcombe 1998, Statistics in "
            "Medicine 17:873).",
        }

    def to_dict(self) -> dict[str, Any]:
        settings = {name: value for name, value in vars(self.test).items() if name != "table"}
        settings["few_clusters"] = list(map(label, self.test.few_clusters))
        return {self.key: {**settings, "doses": records(self.test.table)}}


def comparison_sentences(
    what: str, table: pd.DataFrame, alternative: str, level: float, trend_free: Sequence[Hashable]
) -> list[str]:
    """Which doses differ from the control, by the table's `p_adjusted` and `statistic`."""
    differing = table[table["p_adjusted"] <= level]
    sought = {"increasing": "above", "decreasing": "below", "two-sided": "different from"}
    if differing.empty:
        return [f"No single dose is significantly {sought[alternative]} the control."]
    sides = pd.Series(sought[alternative], differing.index)
    if alternative == "two-sided":
        sides[:] = ["above" if z > 0 else "below" for z in differing["statistic"]]
    clauses = (
        f"{side} the control's at {in_words(sides.index[sides == side])}" for side in sides.unique()
    )
    said = f"The {what} is significantly {', and '.join(clauses)}"
    if set(differing.index) & set(trend_free):
        return [f"{said}, so NOSTASOT must not be read as a dose without effect."]
    return [f"{said}."]


def compare_with_control(job: Job[CBData], data: CBData, alternative: str) -> PairwiseTest:
    """Each later group of `data`, which are some of the job's, against its first."""
    job.check_clustered(or_assumed=True)
    request, test = job.request, _test(job)
    taken = None if request.assume_deff else _workload(job).take("the comparisons with the control")
    choice = replace(job.choice(test, True, taken), alternative=alternative)
    study = job.data if data is job.data else job.whole
    within = Dispersion.of(study, request.assume_deff) if test == "QS" else None
    if within is not None:
        own = [study.levels.index(g) if g in study.levels else 0 for g in data.levels]
        within = replace(within, design_effects=within.design_effects[own])
    return compare_doses(data, choice, within, **request.running)


def _test(job: Job[CBData]) -> str:
    """R's tests all go with Rao-Scott comparisons, since the others are slow or can fail."""
    return "QS" if job.request.nostasot_test == "QS" else "RS"


def _workload(job: Job[CBData]) -> Workload:
    check_groups(job.data)
    cells = Cells.of(job.data).listed()
    seconds = pairwise_seconds(cells, job.choice(_test(job), True))
    workload = job.workload(seconds)
    return replace(workload, most_listed=job.workload(seconds, deciding=True).most_listed)
