"""Each group's totals."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job, Part
from corrbin.report.plain import records
from corrbin.report.plots import plot_proportions

_JSON_NAMES = {
    "Litters affected": "litters_affected",
    "Litter mean": "litter_mean",
    "Litter SD": "litter_sd",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupsPart(Part):
    """The groups of a binary endpoint, by fetus and by litter."""

    key: ClassVar[str] = "groups"
    title: ClassVar[str] = "Groups"
    data: CBData

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        return cls(data=job.data)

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
        shown = {"Rate": table["Rate"].map("{:.1%}".format), "Litter %, mean ± SD": spreads}
        return [table.assign(**shown), _order(self.data)]

    def figures(self) -> list[Figure]:
        caption = "The proportion affected in each litter."
        return [Figure(caption=caption, draw=lambda ax: plot_proportions(self.data, ax=ax))]

    def methods(self) -> dict[str, str]:
        return {
            "Groups": "The litter is the unit of analysis. The rate is all affected fetuses over "
            "all fetuses. The mean and SD are those of the litters' own percentages, and a litter "
            "counts as affected if any of its fetuses is."
        }

    def columns(self) -> dict[str, object]:
        data = self.data
        return {"Litters": int(data.freq.sum()), "Affected": int(data.freq @ data.resp)}

    def overview(self) -> dict[str, str]:
        return {"Affected": str(self.columns()["Affected"])}

    def to_dict(self) -> dict[str, Any]:
        table = self.table.rename(columns=lambda name: _JSON_NAMES.get(name, name.lower()))
        return {"levels": list(map(label, self.data.levels)), self.key: records(table)}


@dataclass(frozen=True, eq=False, kw_only=True)
class CategoryGroupsPart(Part):
    """The groups of a multinomial outcome, with their counts in each category."""

    key: ClassVar[str] = "groups"
    title: ClassVar[str] = "Groups"
    data: CMData

    @classmethod
    def compute(cls, job: Job[CMData]) -> Self:
        return cls(data=job.data)

    @property
    def table(self) -> pd.DataFrame:
        names = ["Litters", "Fetuses", *self.data.categories]
        return self.data.group_table().set_axis(names, axis=1).rename_axis("Group")

    def screen(self) -> list[Block]:
        return [self.table, _order(self.data)]

    def to_dict(self) -> dict[str, Any]:
        totals = self.table.iloc[:, :2].rename(columns=str.lower)
        return {"levels": list(map(label, self.data.levels)), self.key: records(totals)}


def _order(data: CBData | CMData) -> str:
    return f"Group order: {' < '.join(map(label, data.levels))}."
