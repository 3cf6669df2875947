"""The highest dose with no significant trend."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from corrbin._checks import collected_warnings
from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.exceptions import FitError
from corrbin.report.parts.base import Job
from corrbin.report.parts.cautions import near_the_level, too_few
from corrbin.report.parts.deciding import StepsPart
from corrbin.report.parts.trend import deciding_steps, steps_workload
from corrbin.trend.choice import TESTS
from corrbin.trend.dispatch import stepwise_tests
from corrbin.trend.nostasot import Nostasot, step_down
from corrbin.trend.results import FEW_NOTE, PermutationTest, for_few_clusters
from corrbin.trend.statistic import check_groups

_LARGE_DIFFERENCE = 0.1  # between two rates; the usual benchmark response for quantal data
FEW_METHOD = (
    "Where no assignment of the clusters could reach the level, the quasi-score statistic is "
    "computed with a correlation estimated within the groups, and referred to Student's t."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class NoEffectPart(StepsPart):
    """NOSTASOT by the deciding test, with the p-values that R gives for the steps beside it."""

    data: CBData
    p_in_r: pd.Series

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        check_groups(job.data)
        job.check_clustered(or_assumed=True)
        request = job.request
        if job.choice(request.nostasot_test, not request.asymptotic).exact:
            steps_workload(job).check()  # if every step is too slow, the first is not taken either
        steps = step_down(job.data, deciding_steps(job), request.sig_level, not request.asymptotic)
        return cls(data=job.data, steps=steps, p_in_r=_p_in_r(job, steps))

    def sentences(self) -> list[str]:
        steps, levels = self.steps, self.data.levels
        top, tests = self.top, list(steps.tests.values())
        said = super().sentences()
        few = [level for level, test in steps.tests.items() if for_few_clusters(test)]
        if few and not for_few_clusters(tests[0]):
            said.append(
                f"Up to {label(few[0])} no permutation could reach the level, so the t test for "
                f"few {self.nouns.clusters} decides there."
            )
        if 0 < top < len(levels) - 1 and isinstance(last := tests[-1], PermutationTest):
            kept = self.data.select(self.data.group <= top)
            if kept.resp.any() and (shortage := too_few(kept, last, steps.sig_level, self.nouns)):
                said.append(f"It could not have been lower: up to that dose, {shortage}.")
        permuted = [test for test in tests[1:] if isinstance(test, PermutationTest)]
        if any(near_the_level(test, steps.sig_level) for test in permuted):
            said.append("Another seed could move it, so use more permutations.")
        return said + self._large_difference()

    @property
    def notable(self) -> bool:
        return bool(self._large_difference())

    def _large_difference(self) -> list[str]:
        rates = self.data.group_sums(self.data.resp) / self.data.group_sums(self.data.size)
        own, way = rates[self.top], next(iter(self.steps.tests.values())).alternative
        change = own - rates[0]
        adverse = {"increasing": change, "decreasing": -change, "two-sided": abs(change)}[way]
        return [
            f"Yet its rate is {own:.0%} against the control's {rates[0]:.0%}, so the study does "
            "not show that this dose is harmless."
        ] * bool(adverse >= _LARGE_DIFFERENCE)

    @property
    def _few(self) -> bool:
        return any(map(for_few_clusters, self.steps.tests.values()))

    def screen(self) -> list[Block]:
        return [*super().screen(), *[FEW_NOTE] * self._few]

    def methods(self) -> dict[str, str]:
        few = {f"Few {self.nouns.clusters}": FEW_METHOD} if self._few else {}
        return {**few, **super().methods()}

    def to_dict(self) -> dict[str, Any]:
        return {self.key: {**super().to_dict()[self.key], "p": dict(self.p_in_r.items())}}


def _p_in_r(job: Job[CBData], steps: Nostasot) -> pd.Series:
    """R's default p-value at each step that was taken, and at each that R would have taken."""
    request = job.request
    key = "RS" if request.nostasot_test == "QS" else request.nostasot_test
    found: dict[Hashable, float] = {level: test.p_val for level, test in steps.tests.items()}
    if not request.other_tests or request.assume_deff:
        found = {}
    elif TESTS[key].asymptotic is not None and (steps.corrected or key != request.nostasot_test):
        found, going = {}, True
        tests = stepwise_tests(job.data, job.choice(key, exact=False))
        # These only stand beside the others, so a step's warning or failure is not the study's.
        with collected_warnings([]), suppress(FitError):
            for level, test in zip(job.data.levels[:0:-1], tests, strict=True):
                if not going and level not in steps.tests:
                    break
                found[level], going = test.p_val, going and test.p_val < steps.sig_level
    return pd.Series([found.get(level, np.nan) for level in steps.p.index], steps.p.index)
