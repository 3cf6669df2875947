"""Analyses made of others: one for each category of an outcome, or for each study."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from corrbin._display import Block
from corrbin.data.cmdata import CMData
from corrbin.estimation.compatibility import MCTest
from corrbin.report.endpoint import BinaryAnalysis, MeasuredAnalysis
from corrbin.report.findings import ADJUSTED, findings_table, group_columns, overview_tables
from corrbin.report.multiplicity import (
    JudgedEndpoint,
    joint_conclusion,
    judged_together,
    method_text,
)
from corrbin.report.parts import MULTINOMIAL_PARTS
from corrbin.report.parts.base import Part, find
from corrbin.report.parts.categories import CategoriesPart
from corrbin.report.parts.compatibility import CompatibilityPart
from corrbin.report.parts.groups import CategoryGroupsPart
from corrbin.report.result import Analysis, study_title
from corrbin.report.wording import in_words


class _Combined(Analysis):
    """An analysis whose endpoints are judged together."""

    _name_column: ClassVar[str]
    _json_key: ClassVar[str]

    @property
    def _adjustment(self) -> str:
        return str(self.options["adjustment"])

    def _endpoints(self) -> list[JudgedEndpoint]:
        return judged_together(self._walk(), self._adjustment)

    @property
    def conclusion(self) -> str:
        """Which endpoints show a trend, after adjustment for their number."""
        together = joint_conclusion(self._endpoints(), self._adjustment)
        failed = (
            [f"No analysis was possible for {in_words(self._unread())}."] if self._unread() else []
        )
        return " ".join([*self._cautions(), *self._own_sentences(), *together, *failed])

    def _cautions(self) -> list[str]:
        """Each caution once, and with its endpoints' names unless all have it."""
        inner = sum(not each.parts for _, each in self._walk())
        makers = self._makers(lambda each: [] if each.parts else each._own_cautions())
        return [t if len(by) == inner else f"[{in_words(by)}] {t}" for t, by in makers.items()]

    @property
    def p_adjusted(self) -> pd.Series:
        """Each endpoint's deciding p-value, adjusted for the number of endpoints."""
        endpoints = self._endpoints()
        names = [each.name for each in endpoints]
        return pd.Series([each.adjusted for each in endpoints], names, float, ADJUSTED)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row for each endpoint. "Trend p" is the deciding p-value, and "Adjusted p" allows
            for the number of endpoints. "RS p", "GEE p" and "SO p" are those that R gives. After
            "Notes" come the cells of the table of findings, and then the numbers behind them,
            unless the endpoints have over 200 different groups.
        """
        frames = {name: analysis.to_frame() for name, analysis in self.parts.items()}
        for name, why in self._unread().items():
            frames[name] = pd.DataFrame({"Trend p": np.nan, "Notes": [why]}, dtype=object)
        table = pd.concat(frames, names=[self._name_column]).reset_index(self._name_column)
        endpoints = self._endpoints()
        groups = group_columns(endpoints)
        main = [name for name in table if name not in (ADJUSTED, "Notes", *groups)]
        table = table.reset_index(drop=True)[[*main, "Notes"]]
        adjusted = pd.Series([each.adjusted for each in endpoints], dtype=float)
        table.insert(main.index("Trend p") + 1, ADJUSTED, adjusted)
        return table.join(groups)

    def sections(self) -> list[tuple[str, list[Block]]]:
        """Give the page's tables.

        Returns
        -------
        list of (str, list)
            Each heading, with its tables and paragraphs. The first is the table of findings.
        """
        return [*self._overview(), *super().sections()]

    def _unread(self) -> dict[str, str]:
        """Why each study that could not be read is missing."""
        return {}

    def _overview(self) -> list[tuple[str, list[Block]]]:
        endpoints = self._endpoints()
        more = overview_tables(endpoints).items()
        return [("Findings", findings_table(endpoints)), *((k, [table]) for k, table in more)]

    def _screen(self) -> list[Block]:
        return [*(block for _, blocks in self._overview() for block in blocks), *super()._screen()]

    def _methods(self) -> dict[str, str]:
        return {**method_text(self._adjustment), **super()._methods()}

    def _entries(self) -> dict[str, Any]:
        return {
            **super()._entries(),
            "p_adjusted": dict(self.p_adjusted.items()),
            self._json_key: {name: analysis._entries() for name, analysis in self.parts.items()},
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MultinomialAnalysis(_Combined):
    """The analysis of a multinomial outcome. It has the attributes of `Analysis` too.

    Attributes
    ----------
    data : CMData
        The clusters.
    groups : pandas.DataFrame
        Each group's totals.
    probabilities, correlations : pandas.DataFrame or None
        Under marginal compatibility: a column for each group, and a row for each category, or
        each pair of them. `correlations` holds R's φ, which is a correlation only for a category
        with itself.
    mc_test : MCTest or None
        The test of marginal compatibility.
    outcomes : dict
        Each category's `BinaryAnalysis`. A remainder that was not a column has none.
    p_adjusted : pandas.Series
        Each category's deciding p-value, adjusted for their number.
    """

    data: CMData
    outcomes: dict[str, BinaryAnalysis]
    _kinds: ClassVar[tuple[type[Part], ...]] = MULTINOMIAL_PARTS
    _name_column: ClassVar[str] = "Outcome"
    _json_key: ClassVar[str] = "outcomes"

    @property
    def title(self) -> str:
        """What was analysed."""
        size = (int(self.data.freq.sum()), len(self.data.levels), self.findings[0].nouns)
        return f"{study_title(*size)}, with {self.data.ncat} categories"

    @property
    def parts(self) -> dict[str, Analysis]:
        """The analyses within this one, by name."""
        return dict(self.outcomes)

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's Litters, Fetuses and count in each category."""
        return CategoryGroupsPart(data=self.data).table

    @property
    def probabilities(self) -> pd.DataFrame | None:
        """Each category's probability in each group."""
        part = find(self.findings, CategoriesPart)
        return None if part is None else part.probabilities

    @property
    def correlations(self) -> pd.DataFrame | None:
        """R's φ for each pair of categories in each group."""
        part = find(self.findings, CategoriesPart)
        return None if part is None else part.phi

    @property
    def mc_test(self) -> MCTest | None:
        """The test of marginal compatibility."""
        part = find(self.findings, CompatibilityPart)
        return None if part is None else part.test

    def _entries(self) -> dict[str, Any]:
        entries = super()._entries()
        return {**entries, **{key: entries.get(key) for key in ("phi", "correlations")}}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analyses(_Combined):
    """The analyses of several endpoints or studies. It has the attributes of `Analysis` too.

    Attributes
    ----------
    studies : dict
        Each one's `Analysis`, by name.
    p_adjusted : pandas.Series
        Each endpoint's deciding p-value, adjusted for the number of endpoints.
    """

    studies: dict[str, BinaryAnalysis | MeasuredAnalysis | MultinomialAnalysis]
    _name_column: ClassVar[str] = "Name"
    _json_key: ClassVar[str] = "studies"

    @property
    def title(self) -> str:
        """What was analysed."""
        return f"{len(self.studies) + len(self.errors)} endpoints or studies"

    @property
    def parts(self) -> dict[str, Analysis]:
        """The analyses within this one, by name."""
        return dict(self.studies)

    def _unread(self) -> dict[str, str]:
        return self.errors
