"""The report of a whole study: a summary, a table for each section, and the effects in detail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from corrbin._display import Block, Summary
from corrbin.report.combined import Analyses
from corrbin.report.findings import DOSES, effects_table, findings_table, overview_tables
from corrbin.report.multiplicity import JudgedEndpoint
from corrbin.report.page import Chapter
from corrbin.report.wording import counted

_EFFECTS = "Endpoints with a significant trend"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PlannedStudy(Analyses):
    """The analyses of a plan. `section_of` gives each one's section, by its name."""

    heading: str
    section_of: dict[str, str]

    @property
    def _name(self) -> str:
        return self.heading

    @property
    def title(self) -> str:
        """What was analysed."""
        endpoints = counted(len(self._endpoints()) + len(self.errors), "endpoint")
        return f"{endpoints} in {counted(len(set(self.section_of.values())), 'section')}"

    def sections(self) -> list[tuple[str, list[Block]]]:
        """Give the summary's table.

        Returns
        -------
        list of (str, list)
            Its heading, with the table of the endpoints that show an effect.
        """
        return [(_EFFECTS, blocks)] if (blocks := effects_table(self._endpoints())) else []

    def summary(self) -> Summary:
        """Lay the study out for a screen.

        Returns
        -------
        Summary
            The conclusion, the endpoints with an effect, and each section's table of findings.
        """
        blocks: list[Block] = [self.conclusion, *self.remarks(), *effects_table(self._endpoints())]
        for title, endpoints in self._by_section():
            blocks += [f"{title}:", *findings_table(endpoints)]
        return Summary(self.title, (*blocks, self._footer()))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row for each endpoint, as for `Analyses`, with its section.
        """
        table = super().to_frame()
        table.insert(0, "Section", table["Name"].map(self.section_of))
        return table.dropna(axis=1, how="all")

    def _by_section(self) -> Iterator[tuple[str, list[JudgedEndpoint]]]:
        section = {
            id(inner): self.section_of[name]
            for name, analysis in self.studies.items()
            for _, inner in analysis._walk()
        }
        found: dict[str, list[JudgedEndpoint]] = {}
        for each in self._endpoints():
            found.setdefault(section[id(each.analysis)], []).append(each)
        yield from found.items()

    def _chapters(self) -> list[Chapter]:
        chapters = [self.chapter("Summary")]
        for title, endpoints in self._by_section():
            more = overview_tables(endpoints)
            if more[DOSES].columns[-1] == "NOSTASOT":  # the summary has the no-effect doses
                del more[DOSES]
            tables = [("", findings_table(endpoints)), *((k, [t]) for k, t in more.items())]
            chapters.append(Chapter(name=title, conclusion="", sections=tables, figures=[]))
        chapters += [_in_detail(each) for each in self._endpoints() if each.analysis._notable]
        read = [(title, _how_read(endpoints)) for title, endpoints in self._by_section()]
        return [*chapters, Chapter("How the tables were read", "", read, [])]

    def _record(self) -> dict[str, object]:
        names = {"Input": "Plan", "SHA-256 of the input": "SHA-256 of the plan"}
        return {names.get(k, k): v for k, v in super()._record().items() if k != "Read with"}

    def _entries(self) -> dict[str, Any]:
        sections: dict[str, list[str]] = {}
        for name, title in self.section_of.items():
            sections.setdefault(title, []).append(name)
        entries = super()._entries()
        for name, each in self.studies.items():
            source = each.source and vars(each.source)
            entries["studies"][name].update(options=each.options, source=source)
        return {"title": self.heading, **entries, "sections": sections}


def _in_detail(endpoint: JudgedEndpoint) -> Chapter:
    """The endpoint's conclusion, its main figure, and the tables that say more than those."""
    whole = endpoint.analysis.chapter(f"In detail: {endpoint.name}")
    alone = not endpoint.analysis.options["other_tests"]
    parts = (part for part in endpoint.analysis.findings if not (alone and part is endpoint.trend))
    sections = [(part.title, blocks) for part in parts if (blocks := part.tables())]
    return replace(whole, sections=sections, figures=[whole.lead] if whole.lead else [])


def _how_read(endpoints: list[JudgedEndpoint]) -> list[Block]:
    """What holds for all of a section's endpoints, and then what holds for each."""
    said = {
        each.name: replace(reading, unused=()).sentences()
        for each in endpoints
        if (reading := each.analysis._table().reading) is not None
    }
    shared = [
        text for text in next(iter(said.values()), []) if all(text in own for own in said.values())
    ]
    own = {name: [text for text in texts if text not in shared] for name, texts in said.items()}
    paragraphs = (f"{name}: {' '.join(texts)}" for name, texts in own.items() if texts)
    return [*filter(None, [" ".join(shared)]), *paragraphs]
