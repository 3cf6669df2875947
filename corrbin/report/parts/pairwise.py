"""Each dose against the control."""

from dataclasses import dataclass, replace
from typing import Any, Self

from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.report.parts.base import Job
from corrbin.report.parts.deciding import ComparisonPart
from corrbin.report.parts.no_effect import FEW_METHOD
from corrbin.report.plain import records
from corrbin.report.wording import sidedness
from corrbin.report.workload import Workload
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.pairwise import PairwiseTest, compare_doses, pairwise_seconds
from corrbin.trend.results import FEW_NOTE
from corrbin.trend.statistic import check_groups


@dataclass(frozen=True, eq=False, kw_only=True)
class PairwisePart(ComparisonPart):
    """The comparisons of the rates."""

    test: PairwiseTest

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        check_groups(job.data)
        part: Self = cls.of(job, compare_with_control(job, job.data, job.alternative))
        return part

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        return _workload(job).seconds

    @property
    def compared(self) -> str:
        return "The rate is"

    @property
    def procedure(self) -> str:
        return f"{sidedness(self.test.alternative)} {self._statistic} test"

    @property
    def _statistic(self) -> str:
        return self.test.method.replace("Quasi", "quasi")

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
            self.title: f"Each comparison is a {self._statistic} test, "
            f"{how}. The differences are in percentage points. Their intervals are two-sided "
            "and unadjusted, and use each group's effective size (Newcombe 1998, Statistics in "
            "Medicine 17:873).",
        }

    def to_dict(self) -> dict[str, Any]:
        settings = {name: value for name, value in vars(self.test).items() if name != "table"}
        settings["few_clusters"] = list(map(label, self.test.few_clusters))
        return {self.key: {**settings, "doses": records(self.test.table)}}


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
