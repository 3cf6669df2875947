"""Analyses made of others: one for each category of an outcome, or for each study."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrbin._display import Block, format_p, label
from corrbin.data.cmdata import CMData
from corrbin.estimation.compatibility import MCTest
from corrbin.report.result import (
    PARTS,
    TREND_TESTS,
    Analysis,
    compatibility_dict,
    group_order,
    records,
    study_title,
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MultinomialAnalysis(Analysis):
    """The analysis of a multinomial outcome.

    Attributes
    ----------
    probabilities, correlations : pandas.DataFrame or None
        Under marginal compatibility: a column for each group, and a row for each category, or
        each pair of them.
    outcomes : dict
        Each category's `BinaryAnalysis`.
    """

    data: CMData
    probabilities: pd.DataFrame | None
    correlations: pd.DataFrame | None
    mc_test: MCTest | None
    outcomes: dict[str, Analysis]

    @property
    def title(self) -> str:
        return f"{study_title(self.data)}, with {self.data.ncat} categories"

    @property
    def parts(self) -> dict[str, Analysis]:
        return self.outcomes

    @property
    def conclusion(self) -> str:
        return " ".join(f"{name}: {part.conclusion}" for name, part in self.outcomes.items())

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's Litters, Fetuses and count in each category."""
        names = ["Litters", "Fetuses", *self.data.categories]
        return self.data.group_table().set_axis(names, axis=1).rename_axis("Group")

    def sections(self) -> list[tuple[str, list[Block]]]:
        found: list[tuple[str, list[Block]]] = [("Groups", [self.groups, group_order(self.data)])]
        if self.probabilities is not None and self.correlations is not None:
            found.append(
                (PARTS["probabilities"], [self.probabilities.round(4), self.correlations.round(4)])
            )
        tests: list[Block] = [_overview(self.to_frame(), self.options)]
        if (test := self.mc_test) is not None:
            verdict = (
                f"chi-square {test.overall_chi:.4f} on {test.df} df, p {format_p(test.overall_p)}"
            )
            tests.insert(0, f"Marginal compatibility: {verdict}")
        return [*found, ("Tests", tests)]

    def to_frame(self) -> pd.DataFrame:
        return _stack("Outcome", {name: part.to_frame() for name, part in self.outcomes.items()})

    def _results(self) -> dict[str, Any]:
        tables = {"probabilities": self.probabilities, "correlations": self.correlations}
        return {
            "levels": list(map(label, self.data.levels)),
            "groups": records(self.groups.iloc[:, :2].rename(columns=str.lower)),
            **{name: None if table is None else table.to_dict() for name, table in tables.items()},
            "mc_test": compatibility_dict(self.mc_test),
            "outcomes": {name: part._findings() for name, part in self.outcomes.items()},
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analyses(Analysis):
    """Several endpoints or studies: `studies` maps each name to its `Analysis`."""

    studies: dict[str, Analysis]

    @property
    def title(self) -> str:
        return f"{len(self.studies) + len(self.errors)} endpoints or studies"

    @property
    def parts(self) -> dict[str, Analysis]:
        return self.studies

    @property
    def conclusion(self) -> str:
        table, level = self.to_frame(), self.options["sig_level"]
        found = (table.filter(items=[f"{key} p" for key in TREND_TESTS]).astype(float) < level).any(
            axis=1
        )
        names = f": {', '.join(table['Name'][found].unique())}" if found.any() else ""
        return (
            f"At the {100 * level:g}% level, some test finds a trend in {found.sum()} of the "
            f"{len(table)} rows{names}. The p-values are not adjusted for their number."
        )

    def sections(self) -> list[tuple[str, list[Block]]]:
        return [("Overview", [_overview(self.to_frame(), self.options)])]

    def to_frame(self) -> pd.DataFrame:
        frames = {name: part.to_frame() for name, part in self.studies.items()}
        frames.update(
            {
                name: pd.DataFrame({"Notes": [why]}, dtype=object)
                for name, why in self.errors.items()
            }
        )
        return _stack("Name", frames)

    def _results(self) -> dict[str, Any]:
        return {"studies": {name: part._findings() for name, part in self.studies.items()}}


def _stack(heading: str, frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(frames, names=[heading]).reset_index(heading)
    return table.reset_index(drop=True)


def _overview(table: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    """A table of endpoints, for reading."""
    shown = table.drop(columns="Notes").dropna(axis=1, how="all")
    for name in shown.columns.intersection(["MC p", "RS p", "GEE p", "SO p"]):
        shown[name] = [
            f"< 1/{options['permutations']}" if (name, p) == ("SO p", 0) else format_p(p)
            for p in shown[name]
        ]
    for name in shown.columns.intersection(["BMD", "BMDL"]):
        shown[name] = [
            "none" if d == math.inf else "NA" if math.isnan(d) else f"{d:.4g}" for d in shown[name]
        ]
    return shown
