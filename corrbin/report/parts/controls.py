"""The controls beside the one that the doses are tested against."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import pandas as pd

from corrbin._display import Block, format_p, label, p_equals
from corrbin.report.parts.base import Job, Part
from corrbin.report.parts.pairwise import compare_with_control
from corrbin.report.plain import records
from corrbin.report.roles import GroupRoles, Groups
from corrbin.report.wording import in_words, sidedness

_MARK = "‡"


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlsPart(Part):
    """The groups' roles, and a row for each other control, compared with the main one."""

    key: ClassVar[str] = "controls"
    title: ClassVar[str] = "Controls"
    roles: GroupRoles
    table: pd.DataFrame
    level: float
    alternative: str

    @classmethod
    def compute(cls, job: Job[Any]) -> Self | None:
        roles, rows = job.roles, {}
        if roles.tested == roles.levels:
            return None
        first, control = roles.controls[0], {roles.control: roles.controls}
        pairs: list[tuple[Hashable, str, dict[Hashable, Groups], str]] = []
        pairs += [(g, "pooled", {first: (first,)}, "two-sided") for g in roles.controls[1:]]
        pairs += [(g, "other", control, "two-sided") for g in roles.others]
        pairs += [(g, "positive", control, job.alternative) for g in roles.positive]
        for group, role, against, way in pairs:
            pair = job.whole.with_groups({**against, group: (group,)})
            base, own = cls.values(pair)
            p_val = job.attempt(cls.key, lambda: cls.compare(job, pair, way))  # noqa: B023
            rows[group] = (role, own, label(pair.levels[0]), base, p_val)
        columns = ["role", "value", "against", "control_value", "p_val"]
        table = pd.DataFrame(list(rows.values()), list(rows), columns).astype({"p_val": float})
        return cls(
            roles=roles, table=table, level=job.request.sig_level, alternative=job.alternative
        )

    @staticmethod
    def values(pair: Any) -> list[float]:
        """Each group's rate."""
        return list(pair.group_sums(pair.resp) / pair.group_sums(pair.size))

    @staticmethod
    def compare(job: Job[Any], pair: Any, alternative: str) -> float:
        """The p-value of the second group against the first."""
        return float(compare_with_control(job, pair, alternative).pvalue.iloc[0])

    @staticmethod
    def shown(value: float) -> str:
        """A group's value as text."""
        return f"{value:.1%}"

    def cautions(self) -> list[str]:
        roles = self.roles
        pooled = (
            f"{in_words(roles.controls)} pooled" if roles.controls[1:] else label(roles.control)
        )
        several = len(roles.positive) < len(self.table) or not len(self.table)
        return [f"The doses are tested against {pooled}."] * several

    def sentences(self) -> list[str]:
        return [self._sentence(group, row) for group, row in self.table.iterrows()]

    def _sentence(self, group: Hashable, row: pd.Series) -> str:
        p = "" if pd.isna(row["p_val"]) else f", {p_equals(row['p_val'])}"
        figures = f"({self.shown(row['value'])} against {self.shown(row['control_value'])}{p})"
        verdict = "differs" if row["p_val"] <= self.level else "does not differ"
        verdict = f"{verdict} significantly from" if p else "could not be tested against"
        subject = label(group)
        if row["role"] == "positive":
            subject += " is a positive control and not a dose; it"
        return f"{subject} {verdict} {row['against']} {figures}."

    def tables(self) -> list[Block]:
        if not len(table := self.table):
            return []
        shown = {
            "Observed": table["value"].map(self.shown),
            "Against": table["against"] + " (" + table["control_value"].map(self.shown) + ")",
            "p": table["p_val"].map(format_p),
        }
        return [pd.DataFrame(shown).rename_axis("Group")]

    def cells(self) -> dict[Hashable, str]:
        return dict.fromkeys(self.table.index[self.table["p_val"] <= self.level], _MARK)

    def legend(self) -> list[str]:
        apart = in_words(self.table.index) if len(self.table) else ""
        return [
            f"The mark {_MARK} means that a control ({apart}) differs significantly from the main "
            "one."
        ] * bool(apart)

    def methods(self) -> dict[str, str]:
        return {
            self.title: "Where there is a solvent or vehicle control, the doses are tested against "
            "it unless another was named. Controls are compared with each other by two-sided "
            "tests. A positive control is left out of the trend, and compared with the control by "
            f"a {sidedness(self.alternative)} test."
        }

    def to_dict(self) -> dict[str, Any]:
        entry = {
            "control": list(map(label, self.roles.controls)),
            "other_controls": list(map(label, self.roles.others)),
            "positive_controls": list(map(label, self.roles.positive)),
            "comparisons": records(self.table),
        }
        return {self.key: entry}
