"""The highest dose with no significant trend."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import collected_warnings
from corrbin._display import Block, format_p, label
from corrbin.data.cbdata import CBData
from corrbin.exceptions import FitError
from corrbin.report.parts.base import Job, Part
from corrbin.report.parts.cautions import near_the_level, too_few
from corrbin.report.parts.trend import permutation_workload, steps_seconds
from corrbin.trend.choice import TESTS
from corrbin.trend.dispatch import stepwise_tests
from corrbin.trend.nostasot import Nostasot, step_down
from corrbin.trend.results import PermutationTest
from corrbin.trend.statistic import check_groups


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
        job.check_clustered()
        request, key = job.request, job.request.nostasot_test
        choice = request.choice(key, exact=not request.asymptotic)
        if choice.exact:
            # If every step is too slow, the first is not taken either.
            job.workload(steps_seconds(job, key), deciding=True).check()
            choice = request.choice(key, True, permutation_workload(job, key).count)
        tests = stepwise_tests(job.data, choice, **request.running)
        steps = step_down(job.data, tests, request.sig_level, corrected=not request.asymptotic)
        return cls(data=job.data, steps=steps, p_in_r=_p_in_r(job, steps))

    def sentences(self) -> list[str]:
        steps, levels = self.steps, self.data.levels
        top = levels.index(steps.nostasot)
        ends = {0: ", the first group", len(levels) - 1: ", the highest group"}
        named = label(steps.nostasot) + ends.get(top, "")
        said = f"The highest dose with no significant trend (NOSTASOT) is {named}"
        if top == 0:
            return [f"{said}: even the lowest dose shows a trend."]
        last, shortage = steps.tests[steps.nostasot], ""
        if top < len(levels) - 1 and isinstance(last, PermutationTest):
            shortage = too_few(self.data.select(self.data.group <= top), last, steps.sig_level)
        if shortage:
            return [f"{said}. It could not have been lower: up to that dose, {shortage}."]
        tests = [test for test in steps.tests.values() if isinstance(test, PermutationTest)]
        if any(near_the_level(test, steps.sig_level) for test in tests[1:]):
            return [f"{said}, though another seed could move it, so use more permutations."]
        return [f"{said}."]

    def screen(self) -> list[Block]:
        first = next(iter(self.steps.tests.values()))
        table = self.steps.steps().rename_axis(f"{first.method} trend up to")
        if not isinstance(first, PermutationTest):
            return [_tested(table.set_axis(["Asymptotic p"], axis=1))]
        table = table.set_axis(["p by permutation"], axis=1)
        if self.steps.corrected and first.ll0 is None:
            table["Asymptotic p"] = ["" if np.isnan(p) else format_p(p) for p in self.p_in_r]
        return [_tested(table)]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The highest group is dropped until the deciding test finds no significant "
            "trend (Tukey, Ciminera and Heyse 1985, Biometrics 41:295). A weak study gives a high "
            "NOSTASOT, so it does not show that the dose is safe."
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


def _tested(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.iloc[:, 0] != "not tested"]


def _p_in_r(job: Job[CBData], steps: Nostasot) -> pd.Series:
    """R's default p-value at each step that was taken, and at each that R would have taken."""
    key = job.request.nostasot_test
    found: dict[Hashable, float] = {level: test.p_val for level, test in steps.tests.items()}
    if steps.corrected and TESTS[key].asymptotic is not None:
        found, going = {}, True
        tests = stepwise_tests(job.data, job.request.choice(key, exact=False))
        # These only stand beside the others, so a step's warning or failure is not the study's.
        with collected_warnings([]), suppress(FitError):
            for level, test in zip(job.data.levels[:0:-1], tests, strict=True):
                if not going and level not in steps.tests:
                    break
                found[level], going = test.p_val, going and test.p_val < steps.sig_level
    return pd.Series([found.get(level, np.nan) for level in steps.p.index], steps.p.index)
