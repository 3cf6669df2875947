"""The joint test for a trend in any category of a multinomial outcome."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from corrbin._display import p_equals
from corrbin.data.cmdata import CMData
from corrbin.report.parts.base import Job, Part
from corrbin.trend.dispatch import joint_test
from corrbin.trend.joint import JointStatistic
from corrbin.trend.results import PermutationTest, judge
from corrbin.trend.statistic import check_groups


@dataclass(frozen=True, eq=False, kw_only=True)
class JointPart(Part):
    """One test of all the categories together."""

    key: ClassVar[str] = "joint_trend"
    title: ClassVar[str] = "Joint trend test"
    test: PermutationTest
    level: float

    @classmethod
    def compute(cls, job: Job[CMData]) -> Self:
        scores = np.arange(len(check_groups(job.data, CMData)), dtype=float)
        job.check_clustered()
        workload = job.workload(JointStatistic(job.data, scores).seconds, deciding=True)
        choice = job.choice("QS", True, workload.take("the joint trend test"))
        test = joint_test(job.data, choice, **job.request.running)
        return cls(test=test, level=job.request.sig_level)

    def sentences(self) -> list[str]:
        p_val, significant = judge(self.test, self.level, corrected=True)
        verdict = "finds" if significant else "does not find"
        said = (
            f"The joint test {verdict} a trend in the categories at the {100 * self.level:g}% "
            f"level (W = {self.test.statistic:.2f}, {p_equals(p_val)})"
        )
        if self.test.least_p > self.level:
            said += f", but the {self.nouns.clusters} are too few for it to reach that level"
        return [f"{said}."]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The categories' squared quasi-score statistics are added, each weighted "
            "by the share of the other categories (Szabo 2018, The American Statistician 73:313). "
            f"The p-value comes from permutations of whole {self.nouns.clusters}."
        }

    def to_dict(self) -> dict[str, Any]:
        p_val, significant = judge(self.test, self.level, corrected=True)
        entry = {"statistic": self.test.statistic, "p_val": p_val, "significant": significant}
        return {self.key: entry}
