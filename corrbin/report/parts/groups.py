"""Each group's totals."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import lost_warning
from corrbin.data.cmdata import CMData
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job, Part
from corrbin.report.plain import records
from corrbin.report.plots.litters import draw_proportions
from corrbin.report.wording import in_words

_SPREAD = "Litter %, mean ± SD"
_JSON_NAMES = {
    "Litters affected": "litters_affected",
    "Litter mean": "litter_mean",
    "Litter SD": "litter_sd",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class AnyGroupsPart(Part):
    """Every group of an endpoint. `tested` are the control and the doses."""

    key: ClassVar[str] = "groups"
    title: ClassVar[str] = "Groups"
    data: Any
    tested: tuple[Hashable, ...] = ()
    control_lost: bool = False

    @classmethod
    def compute(cls, job: Job[Any]) -> Self:
        return cls(data=job.whole, tested=job.roles.tested, control_lost=job.roles.control_lost)

    def lacking(self) -> str:
        """What a lost group had."""
        return f"no {self.nouns.member} to examine"

    def cautions(self) -> list[str]:
        said = list(getattr(self.data.reading, "concerns", ()))
        if lost := self.data.lost:
            groups, are = ("groups", "are") if lost[1:] else ("group", "is")
            said.append(
                f"The {groups} {in_words(lost)} had {self.lacking()} and {are} left out, though "
                "that loss may itself be an effect."
            )
        if self.control_lost:
            said.append(f"Without a control, the doses are tested against {label(self.tested[0])}.")
        return said

    def says(self) -> list[str]:
        return [*getattr(self.data.reading, "concerns", ()), lost_warning(self.data.lost)]

    def order(self) -> str:
        """The order of the groups in the trend."""
        return f"Group order: {' < '.join(map(label, self.tested or self.data.levels))}."

    def entries(self, table: pd.DataFrame) -> dict[str, Any]:
        """The JSON, with this table of the groups."""
        return {
            "levels": list(map(label, self.data.levels)),
            "lost_groups": list(map(label, self.data.lost)),
            self.key: records(table),
        }

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with the study's own nouns in its header."""
        cluster, members = self.nouns.cluster.capitalize(), self.nouns.members.capitalize()
        ours = ("Litters", "Fetuses", "Litters affected", _SPREAD)
        names = {n: n.replace("Litter", cluster).replace("Fetuses", members) for n in ours}
        return table.rename(columns=names)


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupsPart(AnyGroupsPart):
    """The groups of a binary endpoint, by member and by cluster."""

    data: CBData

    @property
    def table(self) -> pd.DataFrame:
        data = self.data
        table = data.group_table().set_axis(["Litters", "Fetuses", "Affected"], axis=1)
        litters, share = data.group_sums(1), data.resp / data.size
        mean = data.group_sums(share) / litters
        squares = data.group_sums((share - mean[data.group]) ** 2)
        more = {
            "Rate": table["Affected"] / table["Fetuses"],
            "Litters affected": data.group_sums(data.resp > 0).astype(np.int64),
            "Litter mean": mean,
            "Litter SD": np.sqrt(squares / np.where(litters > 1, litters - 1, np.nan)),
        }
        return table.assign(**more).rename_axis("Group")

    def screen(self) -> list[Block]:
        table = self.table
        spreads = [
            f"{100 * mean:.1f} ± {'NA' if np.isnan(sd) else f'{100 * sd:.1f}'}"
            for mean, sd in zip(table.pop("Litter mean"), table.pop("Litter SD"), strict=True)
        ]
        shown = {"Rate": table["Rate"].map("{:.1%}".format), _SPREAD: spreads}
        return [self.named(table.assign(**shown)), self.order()]

    def figures(self) -> list[Figure]:
        caption = (
            f"The proportion affected in each {self.nouns.cluster}, and each group's rate with its "
            "95% interval."
        )
        return [Figure(caption, partial(draw_proportions, self.data, self.nouns), rank=1)]

    def methods(self) -> dict[str, str]:
        cluster, members = self.nouns.cluster, self.nouns.members
        return {
            "Groups": f"The {cluster} is the unit of analysis. The rate is all affected {members} "
            f"over all {members}. The mean and SD are those of the {cluster}s' own percentages, "
            f"and a {cluster} counts as affected if any of its {members} is."
        }

    def columns(self) -> dict[str, object]:
        data = self.data
        return {"Litters": int(data.freq.sum()), "Affected": int(data.freq @ data.resp)}

    def cells(self) -> dict[Hashable, str]:
        cells = map("{}/{} ({}/{})".format, *(part.values() for part in self.by_group().values()))
        return dict(zip(self.data.levels, cells, strict=True))

    def legend(self) -> list[str]:
        members, clusters = self.nouns.members, self.nouns.clusters
        return [
            f"A finding is given as {members} affected/examined ({clusters} affected/examined)."
        ]

    def by_group(self) -> dict[str, dict[Hashable, object]]:
        data = self.data
        counts: dict[str, Any] = {
            "Affected": data.resp,
            "Examined": data.size,
            "Litters affected": data.resp > 0,
            "Litters": 1,
        }
        return {
            name: dict(zip(data.levels, map(int, data.group_sums(values)), strict=True))
            for name, values in counts.items()
        }

    def to_dict(self) -> dict[str, Any]:
        table = self.table.rename(columns=lambda name: _JSON_NAMES.get(name, name.lower()))
        return self.entries(table)


@dataclass(frozen=True, eq=False, kw_only=True)
class CategoryGroupsPart(AnyGroupsPart):
    """The groups of a multinomial outcome, with their counts in each category."""

    data: CMData

    @property
    def table(self) -> pd.DataFrame:
        names = ["Litters", "Fetuses", *self.data.categories]
        return self.data.group_table().set_axis(names, axis=1).rename_axis("Group")

    def screen(self) -> list[Block]:
        return [self.named(self.table), self.order()]

    def to_dict(self) -> dict[str, Any]:
        totals = self.table.iloc[:, :2].rename(columns=str.lower)
        return self.entries(totals)
