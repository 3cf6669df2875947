"""What every kind of endpoint has: a deciding trend test, a no-effect dose and comparisons."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from corrbin._display import Block, label
from corrbin.report.parts.base import Job, Part, find
from corrbin.report.wording import in_words
from corrbin.trend.nostasot import Nostasot
from corrbin.trend.results import PermutationTest, TrendTest

_SECOND_MARK = 5  # times below the level, so 0.01 for 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class DecidingPart(Part):
    """The trend test that the conclusion rests on."""

    alternative: str
    level: float

    @property
    @abstractmethod
    def decision(self) -> TrendTest | None:
        """The test, unless it could not be computed."""

    @property
    @abstractmethod
    def p_val(self) -> float:
        """The deciding p-value, or NaN if there is none."""

    @property
    @abstractmethod
    def significant(self) -> bool:
        """Whether the test finds a trend."""

    @property
    @abstractmethod
    def test_name(self) -> str:
        """The test in words."""

    @property
    def contrary(self) -> str:
        """A sentence, if the trend runs strongly against the direction that was sought."""
        return ""

    @property
    def direction(self) -> str:
        """The direction that was sought, or else the one that a two-sided test found."""
        if self.alternative == "two-sided" and self.significant and self.decision is not None:
            return "increasing" if self.decision.statistic > 0 else "decreasing"
        return self.alternative

    @property
    def least_p(self) -> float:
        """The smallest p-value that these clusters could have given, in any groups."""
        return float(getattr(self.decision, "least_p", 0.0))

    @property
    def p_to_adjust(self) -> float:
        """R's b/R can be 0, which no adjustment would raise, so the data count as a replicate."""
        test = self.decision
        if isinstance(test, PermutationTest):
            return max(self.p_val, test.p_val_corrected)
        return self.p_val

    @property
    def notable(self) -> bool:
        return self.significant or math.isnan(self.p_val) or bool(self.contrary)


@dataclass(frozen=True, eq=False, kw_only=True)
class StepsPart(Part):
    """NOSTASOT by the deciding test. `data` are the control and the doses."""

    key: ClassVar[str] = "nostasot"
    title: ClassVar[str] = "NOSTASOT"
    blank_columns: ClassVar[dict[str, object]] = {"NOSTASOT": None}
    data: Any
    steps: Nostasot

    @property
    def top(self) -> int:
        """The no-effect dose's position among the groups."""
        return int(self.data.levels.index(self.steps.nostasot))

    def sentences(self) -> list[str]:
        ends = {
            0: ", the control: even the lowest dose shows a trend",
            len(self.data.levels) - 1: ", the highest tested",
        }
        named = label(self.steps.nostasot) + ends.get(self.top, "")
        return [f"The highest dose with no significant trend (NOSTASOT) is {named}."]

    def screen(self) -> list[Block]:
        method = next(iter(self.steps.tests.values())).method
        table = self.steps.steps().rename_axis(f"{method} trend up to")
        return [table[table["p"] != "not tested"]]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The highest group is dropped until the deciding test finds no significant "
            "trend (Tukey, Ciminera and Heyse 1985, Biometrics 41:295). A weak study gives a high "
            "NOSTASOT, so it does not show that the dose is safe."
        }

    def columns(self) -> dict[str, object]:
        return {"NOSTASOT": self.steps.nostasot}

    def overview(self) -> dict[str, str]:
        higher = self.data.levels[self.top + 1 :]
        return {
            "Effect from": label(higher[0]) if higher else "",
            "NOSTASOT": label(self.steps.nostasot),
        }

    def to_dict(self) -> dict[str, Any]:
        entry = {"nostasot": label(self.steps.nostasot), "p_deciding": dict(self.steps.p.items())}
        return {self.key: entry}


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparisonPart(Part):
    """Each dose against the control. `trend_free` lists the doses at or below NOSTASOT."""

    key: ClassVar[str] = "pairwise"
    title: ClassVar[str] = "Each dose against the control"
    test: Any
    level: float
    trend_free: tuple[Hashable, ...]

    @classmethod
    def of(cls, job: Job[Any], test: object) -> Any:
        """The part for these comparisons of the job's doses."""
        stepped = find(job.found, StepsPart)
        free = () if stepped is None else job.data.levels[1 : stepped.top + 1]
        return cls(test=test, level=job.request.sig_level, trend_free=free)

    @property
    @abstractmethod
    def compared(self) -> str:
        """What is compared, such as "The rate is"."""

    @property
    @abstractmethod
    def procedure(self) -> str:
        """The name of the test of the comparisons."""

    @property
    def differing(self) -> pd.DataFrame:
        """The rows of the doses that differ significantly from the control."""
        table: pd.DataFrame = self.test.table
        return table[table["p_adjusted"] <= self.level]

    @property
    def notable(self) -> bool:
        return not self.differing.empty

    def sentences(self) -> list[str]:
        differing, alternative = self.differing, self.test.alternative
        sought = {"increasing": "above", "decreasing": "below", "two-sided": "different from"}
        if differing.empty:
            return [f"No single dose is significantly {sought[alternative]} the control."]
        sides: dict[str, list[Hashable]] = {}
        for dose, z in differing["statistic"].items():
            found = "above" if z > 0 else "below"
            side = found if alternative == "two-sided" else sought[alternative]
            sides.setdefault(side, []).append(dose)
        clauses = (f"{side} the control's at {in_words(doses)}" for side, doses in sides.items())
        said = f"{self.compared} significantly {', and '.join(clauses)}"
        if set(differing.index) & set(self.trend_free):
            return [f"{said}, so NOSTASOT must not be read as a dose without effect."]
        return [f"{said}."]

    def cells(self) -> dict[Hashable, str]:
        marked = self.differing["p_adjusted"].items()
        return {dose: "**" if p <= self.level / _SECOND_MARK + 1e-12 else "*" for dose, p in marked}

    def legend(self) -> list[str]:
        return [
            f"The marks * and ** mean a difference from the control at the {100 * self.level:g}% "
            f"and {100 * self.level / _SECOND_MARK:g}% levels, adjusted for the number of doses."
        ]

    def by_group(self) -> dict[str, dict[Hashable, object]]:
        return {"p against the control": self.test.pvalue.to_dict()}
