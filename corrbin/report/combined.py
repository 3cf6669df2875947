"""Analyses made of others: one for each category of an outcome, or for each study."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from corrbin._display import Block, format_p
from corrbin.data.cmdata import CMData
from corrbin.estimation.compatibility import MCTest
from corrbin.report.binary import BinaryAnalysis
from corrbin.report.migration import multinomial_state
from corrbin.report.multiplicity import METHOD, Family
from corrbin.report.parts import MULTINOMIAL_PARTS
from corrbin.report.parts.base import Part, find
from corrbin.report.parts.categories import CategoriesPart
from corrbin.report.parts.compatibility import CompatibilityPart
from corrbin.report.parts.groups import CategoryGroupsPart
from corrbin.report.parts.trend import TrendPart
from corrbin.report.result import Analysis, study_title

_ADJUSTED = "Adjusted p"


class _Combined(Analysis):
    """An analysis whose binary endpoints are judged together."""

    _name_column: ClassVar[str]
    _json_key: ClassVar[str]

    def _endpoints(self) -> Iterator[tuple[str, Analysis, TrendPart]]:
        for name, analysis in self._walk():
            if (trend := find(analysis.findings, TrendPart)) is not None:
                yield name, analysis, trend

    def _family(self) -> Family:
        names, _, trends = zip(*self._endpoints(), strict=True)
        return Family(names=list(names), trends=list(trends))

    @property
    def conclusion(self) -> str:
        """Which endpoints show a trend, after adjustment for their number."""
        joint = [text for part in self.findings for text in part.sentences()]
        return " ".join([*joint, self._family().conclusion()])

    @property
    def p_adjusted(self) -> pd.Series:
        """Each endpoint's deciding p-value, adjusted for the number of endpoints."""
        family = self._family()
        return pd.Series(family.adjusted, family.names, name=_ADJUSTED)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row for each endpoint. "Trend p" is the deciding p-value, and "Adjusted p" allows
            for the number of endpoints. "RS p", "GEE p" and "SO p" are those that R gives.
        """
        frames = {name: analysis.to_frame() for name, analysis in self.parts.items()}
        frames.update(self._unread())
        table = pd.concat(frames, names=[self._name_column]).reset_index(self._name_column)
        table = table.reset_index(drop=True).drop(columns=_ADJUSTED, errors="ignore")
        adjusted = np.full(len(table), np.nan)
        found = self._family().adjusted
        adjusted[: len(found)] = found
        table.insert(table.columns.get_loc("Trend p") + 1, _ADJUSTED, adjusted)
        return table

    def sections(self) -> list[tuple[str, list[Block]]]:
        """Give the page's tables.

        Returns
        -------
        list of (str, list)
            Each heading, with its tables and paragraphs. The first is an overview of the endpoints.
        """
        return [("Overview", [self._overview()]), *super().sections()]

    def _unread(self) -> dict[str, pd.DataFrame]:
        """A row for each study that could not be read."""
        return {}

    def _overview(self) -> pd.DataFrame:
        names, rows = [], []
        for (name, analysis, trend), p in zip(self._endpoints(), self.p_adjusted, strict=True):
            row: dict[str, str] = {}
            for part in analysis.findings:
                row.update(part.overview())
                if part is trend:
                    row[_ADJUSTED] = format_p(p)
            names.append(name)
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(names, name="Endpoint")).fillna("NA")

    def _screen(self) -> list[Block]:
        return [self._overview(), *super()._screen()]

    def _methods(self) -> dict[str, str]:
        return {**METHOD, **super()._methods()}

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "findings" in state else multinomial_state(state))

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

    studies: dict[str, BinaryAnalysis | MultinomialAnalysis]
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

    def _unread(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.DataFrame({"Notes": [why]}, dtype=object) for name, why in self.errors.items()
        }
