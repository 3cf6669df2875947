"""The highest dose with no significant trend."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import collected_warnings
from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.exceptions import FitError
from corrbin.report.parts.base import Job, Part
from corrbin.report.parts.cautions import near_the_level, too_few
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


def no_effect_sentence(steps: Nostasot, levels: Sequence[Hashable]) -> str:
    """The sentence that gives the dose."""
    top = levels.index(steps.nostasot)
    ends = {
        0: ", the control: even the lowest dose shows a trend",
        len(levels) - 1: ", the highest tested",
    }
    named = label(steps.nostasot) + ends.get(top, "")
    return f"The highest dose with no significant trend (NOSTASOT) is {named}."


@dataclass(frozen=True, eq=False, kw_only=True)
class NoEffectPart(Part):
    """NOSTASOT by the deciding test, with the p-values that R gives for the steps beside it."""

    key: ClassVar[str] = "nostasot"
    title: ClassVar[str] = "NOSTASOT"
    blank_columns: ClassVar[dict[str, object]] = {"NOSTASOT": None}
    data: CBData
    steps: Nostasot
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
        top, tests = levels.index(steps.nostasot), list(steps.tests.values())
        said = [no_effect_sentence(steps, levels)]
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
        rates = self.data.group_sums(self.data.resp) / self.data.group_sums(self.data.size)
        change = rates[top] - rates[0]
        adverse = {"increasing": change, "decreasing": -change, "two-sided": abs(change)}
        if adverse[tests[0].alternative] >= _LARGE_DIFFERENCE:
            said.append(
                f"Yet its rate is {rates[top]:.0%} against the control's {rates[0]:.0%}, so the "
                "study does not show that this dose is harmless."
            )
        return said

    def screen(self) -> list[Block]:
        tests = self.steps.tests.values()
        table = self.steps.steps().rename_axis(f"{next(iter(tests)).method} trend up to")
        return [table[table["p"] != "not tested"], *[FEW_NOTE] * any(map(for_few_clusters, tests))]

    def methods(self) -> dict[str, str]:
        few = {f"Few {self.nouns.clusters}": FEW_METHOD}
        return {
            **(few if any(map(for_few_clusters, self.steps.tests.values())) else {}),
            self.title: "The highest group is dropped until the deciding test finds no significant "
            "trend (Tukey, Ciminera and Heyse 1985, Biometrics 41:295). A weak study gives a high "
            "NOSTASOT, so it does not show that the dose is safe.",
        }

    def columns(self) -> dict[str, object]:
        return {"NOSTASOT": self.steps.nostasot}

    def overview(self) -> dict[str, str]:
        return {"NOSTASOT": label(self.steps.nostasot)}

    def to_dict(self) -> dict[str, Any]:
        entry = {
            "nostasot": label(self.steps.nostasot),
            "p": dict(self.p_in_r.items()),
            "p_deciding": dict(self.steps.p.items()),
        }
        return {self.key: entry}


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
