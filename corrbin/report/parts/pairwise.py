"""Each dose against the control."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from corrbin._display import Block
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.report.parts.base import Job, Part, find
from corrbin.report.parts.no_effect import NoEffectPart
from corrbin.report.plain import records
from corrbin.report.wording import in_words
from corrbin.report.workload import Workload
from corrbin.trend.pairwise import PairwiseTest, pairwise_seconds, pairwise_test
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
        job.check_clustered()
        test = pairwise_test(
            job.data,
            R=_workload(job).take("the comparisons with the control"),
            alternative=request.alternative,
            min_deff=request.min_deff,
            **request.running,
        )
        stepped = find(job.found, NoEffectPart)
        top = 0 if stepped is None else levels.index(stepped.steps.nostasot)
        return cls(test=test, level=request.sig_level, trend_free=levels[1 : top + 1])

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        return _workload(job).seconds

    def sentences(self) -> list[str]:
        p = self.test.pvalue
        differing = p.index[p <= self.level].tolist()
        side = "above" if self.test.alternative == "increasing" else "below"
        if not differing:
            return [f"No single dose is significantly {side} the control."]
        said = f"The rate is significantly {side} the control's at {in_words(differing)}"
        if set(differing) & set(self.trend_free):
            return [f"{said}, so NOSTASOT must not be read as a dose without effect."]
        return [f"{said}."]

    def screen(self) -> list[Block]:
        return [self.test.readable()]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "Each comparison is a one-sided Rao-Scott permutation test. The p-values "
            "are adjusted by stepping down on the largest statistic, permuting only the control "
            "and the doses still in question (Westfall and Young 1993, Resampling-Based Multiple "
            "Testing). The differences are in percentage points. Their intervals are two-sided and "
            "unadjusted, and use each group's effective size (Newcombe 1998, Statistics in "
            "Medicine 17:873)."
        }

    def to_dict(self) -> dict[str, Any]:
        settings = {name: value for name, value in vars(self.test).items() if name != "table"}
        return {self.key: {**settings, "doses": records(self.test.table)}}


def _workload(job: Job[CBData]) -> Workload:
    check_groups(job.data)
    cells = Cells.of(job.data).listed()
    return job.workload(pairwise_seconds(cells, job.request.choice("RS", True)))
