"""What all analyses of whole studies share: their forms as text, JSON and a page."""

import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, ClassVar

import pandas as pd

from corrbin._compat.analyses import analysis_state
from corrbin._display import Block, Printable, Summary
from corrbin._output import write_file
from corrbin._version import __version__
from corrbin.report.page import Chapter, Report, software
from corrbin.report.parts.base import Part
from corrbin.report.plain import plain
from corrbin.report.wording import Nouns, counted, in_words, sentence


@dataclass(frozen=True)
class Provenance:
    """Where the data came from, and the options that they were read with.

    `others` gives the checksums of any further inputs, by name.
    """

    name: str
    sha256: str
    options: dict[str, Any]
    others: dict[str, str] | None = None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Printable, ABC):
    """What `analyze` returns.

    Attributes
    ----------
    conclusion : str
        The findings in a few sentences.
    seed : int
        The seed of every permutation and resample.
    options : dict
        With the seed, what is needed to repeat the analysis.
    warnings : tuple of str
        The warnings, apart from those of the analyses within this one.
    notes : tuple of str
        Remarks on results that decide nothing. The page and the JSON show them.
    errors : dict
        Why each missing result could not be computed.
    source : Provenance or None
        The file, when the command read one.
    version : str
        The version of corrbin that computed it.
    findings : tuple
        The objects that compute and lay out each result, such as the trend tests.
    """

    seed: int
    options: dict[str, Any]
    warnings: tuple[str, ...]
    errors: dict[str, str]
    source: Provenance | None = None
    findings: tuple[Part, ...] = ()
    notes: tuple[str, ...] = ()
    version: str = __version__
    _kinds: ClassVar[tuple[type[Part], ...]] = ()
    _error_titles: ClassVar[dict[str, str]] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(analysis_state(state))

    @property
    @abstractmethod
    def title(self) -> str:
        """What was analysed."""

    @property
    def conclusion(self) -> str:
        """The findings in a few sentences."""
        return " ".join([*self._own_cautions(), *self._own_sentences()])

    @property
    def parts(self) -> "dict[str, Analysis]":
        """The analyses within this one, by name."""
        return {}

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row for each endpoint. "Trend p" is the deciding p-value, and "RS p", "GEE p" and
            "SO p" are those that R gives by default.
        """

    def sections(self) -> list[tuple[str, list[Block]]]:
        """Give the page's tables.

        Returns
        -------
        list of (str, list)
            Each heading, with its tables and paragraphs.
        """
        found = [(part.title, part.tables()) for part in self.findings]
        found.append(("How the table was read", list(self._reading())))
        return [(heading, blocks) for heading, blocks in found if blocks]

    def remarks(self) -> list[str]:
        """List the errors and warnings.

        Returns
        -------
        list of str
            Each as a sentence, with those of the analyses within this one.
        """
        return self._gathered(Analysis._own_remarks)

    def summary(self) -> Summary:
        """Lay the analysis out for a screen.

        Returns
        -------
        Summary
            The conclusion and its warnings, then the tables that support it.
        """
        reading = dict.fromkeys(text for _, each in self._walk() for text in each._reading())
        blocks = _join_paragraphs([*_once(self._screen()), *reading])
        return Summary(
            self.title, (self.conclusion, *self.remarks(), *blocks, *self._within(), self._footer())
        )

    def to_dict(self) -> dict[str, Any]:
        """Give everything as plain values.

        Returns
        -------
        dict
            The results. Levels are text, and a number that is not finite is None.
        """
        record = {
            "version": self.version,
            "seed": self.seed,
            "options": self.options,
            "source": None if self.source is None else vars(self.source),
        }
        result: dict[str, Any] = plain({**record, **self._entries()})
        return result

    def to_json(self) -> str:
        """Give everything as JSON.

        Returns
        -------
        str
            The result of `to_dict`, as strict JSON.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_html(self) -> str:
        """Make one self-contained page, with figures. It needs the `plot` extra.

        Returns
        -------
        str
            The page's HTML.
        """
        return self.report().to_html()

    def write_report(self, path: "str | os.PathLike[str]") -> None:
        """Write the report to a file. If that fails, an existing file is left as it was.

        Parameters
        ----------
        path : str or path
            The file. A name that ends in .docx gives a Word document, which needs the `word` extra.
            Any other gives the HTML page.
        """
        write_file(path, self.report().content(path))

    def report(self) -> Report:
        """Give what the report shows, in either format.

        Returns
        -------
        Report
            The chapters, warnings and methods, and what is needed to repeat the analysis.
        """
        return Report(
            name=self._name,
            title=self.title,
            chapters=self._chapters(),
            remarks=self.remarks(),
            methods=self._all_methods(),
            record=self._record(),
            notes=self._gathered(Analysis._own_notes),
        )

    def chapter(self, name: str) -> Chapter:
        """Give what the page shows of this analysis, apart from those within it.

        Parameters
        ----------
        name : str
            The chapter's heading.

        Returns
        -------
        Chapter
            The conclusion, tables and figures.
        """
        figures = [figure for part in self.findings for figure in part.figures()]
        return Chapter(
            name=name,
            conclusion=self.conclusion,
            sections=self.sections(),
            figures=sorted(figures, key=lambda figure: figure.panels),
        )

    @property
    def _name(self) -> str:
        return self.source.name if self.source else "corrbin analysis"

    def _footer(self) -> str:
        return f"corrbin {self.version}, seed {self.seed}"

    def _chapters(self) -> list[Chapter]:
        return [analysis.chapter(name) for name, analysis in self._walk()]

    def _table(self) -> Any:
        """The data, if this analysis has any of its own."""
        return getattr(self, "data", None)

    def _walk(self, name: str = "") -> "Iterator[tuple[str, Analysis]]":
        """This analysis and all those within it, with their full names."""
        yield name, self
        for inner, analysis in self.parts.items():
            yield from analysis._walk(f"{name}: {inner}" if name else inner)

    def _screen(self) -> list[Block]:
        return [block for part in self.findings for block in part.screen()]

    def _within(self) -> Iterator[str]:
        """The conclusion of each inner analysis that says more than the tables do."""
        for name, analysis in list(self._walk())[1:]:
            if not analysis.parts and analysis._notable:
                yield f"{name}: {' '.join(analysis._own_sentences())}"

    @property
    def _notable(self) -> bool:
        return any(part.notable for part in self.findings)

    def _own_cautions(self) -> list[str]:
        return [text for part in self.findings for text in part.cautions()]

    def _own_sentences(self) -> list[str]:
        return [text for part in self.findings for text in part.sentences()]

    def _makers(self, own: "Callable[[Analysis], list[str]]") -> dict[str, list[str]]:
        """Each sentence that `own` finds, with the names of the analyses that have it."""
        makers: dict[str, list[str]] = {}
        for name, analysis in self._walk():
            for text in own(analysis):
                makers.setdefault(text, []).append(name)
        return makers

    def _gathered(self, own: "Callable[[Analysis], list[str]]") -> list[str]:
        """Each remark once, after the names of the inner analyses that make it."""
        makers = self._makers(own).items()
        return [f"[{in_words(by)}] {text}" if by[0] else text for text, by in makers]

    def _own_remarks(self) -> list[str]:
        """The errors and warnings that bear on the conclusion, and that it does not give itself."""
        said = [text for _, each in self._walk() for part in each.findings for text in part.says()]
        left = [w for w in self.warnings if not any(text and w.endswith(text) for text in said)]
        concluded = self.conclusion.lower() if left or self.errors else ""
        errors = {k: why for k, why in self.errors.items() if why.lower() not in concluded}
        return self._not_computed(errors, aside=False) + [
            f"Warning: {w.rstrip('.')}." for w in left if w.lower() not in concluded
        ]

    def _own_notes(self) -> list[str]:
        return self._not_computed(self.errors, aside=True) + list(map(sentence, self.notes))

    def _not_computed(self, errors: dict[str, str], *, aside: bool) -> list[str]:
        titles = {**{kind.key: kind.title for kind in self._kinds}, **self._error_titles}
        asides = {key for part in self.findings for key in part.asides()}
        asides |= {kind.key for kind in self._kinds if not kind.decides}
        missing: dict[str, list[str]] = {}
        for key, why in errors.items():
            if (key in asides) == aside:
                missing.setdefault(why, []).append(titles.get(key, key))
        return [f"Not computed: {in_words(names)}: {why}." for why, names in missing.items()]

    def _reading(self) -> list[str]:
        data = self._table()
        return [] if data is None or data.reading is None else data.reading.sentences()

    def _methods(self) -> dict[str, str]:
        return {name: text for part in self.findings for name, text in part.methods().items()}

    def _all_methods(self) -> dict[str, str]:
        """Every method once. One that differs between endpoints is named with its endpoints."""
        users: dict[str, dict[str, list[str]]] = {}
        for name, analysis in self._walk():
            for method, text in analysis._methods().items():
                users.setdefault(method, {}).setdefault(text, []).append(name)
        return {
            f"{method} ({in_words(names)})" if len(texts) > 1 and names[0] else method: text
            for method, texts in users.items()
            for text, names in texts.items()
        }

    def _entries(self) -> dict[str, Any]:
        """The JSON of this analysis, without what the whole run shares."""
        entries: dict[str, Any] = {"conclusion": self.conclusion}
        if (data := self._table()) is not None:
            entries["reading"] = None if data.reading is None else data.reading.to_dict()
        for part in self.findings:
            entries.update(part.to_dict())
        for kind in self._kinds:
            entries.setdefault(kind.key, None)
        return {**entries, "warnings": self.warnings, "notes": self.notes, "errors": self.errors}

    def _record(self) -> dict[str, object]:
        """What is needed to repeat the analysis."""
        record = {
            "Software": software(self.version),
            "Seed": self.seed,
            "Options": _listed(self.options),
        }
        if (source := self.source) is not None:
            return {
                **record,
                "Input": source.name,
                "Read with": _listed(source.options) or "the defaults",
                "SHA-256 of the input": source.sha256,
                **{f"SHA-256 of {name}": digest for name, digest in (source.others or {}).items()},
            }
        digest = hashlib.sha256(self._csv().encode()).hexdigest()
        return {**record, "SHA-256 of the tables as CSV": digest}

    def _csv(self) -> str:
        if (data := self._table()) is not None:
            return str(data.to_frame().to_csv(index=False, lineterminator="\n"))
        return "".join(analysis._csv() for analysis in self.parts.values())


def study_title(clusters: int, groups: int, nouns: Nouns) -> str:
    """Such as "100 litters in 4 groups"."""
    return f"{counted(clusters, nouns.cluster)} in {counted(groups, 'group')}"


def _once(blocks: list[Block]) -> list[Block]:
    """The blocks, without a paragraph that comes again later."""
    last = {block: i for i, block in enumerate(blocks) if isinstance(block, str)}
    return [b for i, b in enumerate(blocks) if not isinstance(b, str) or last[b] == i]


def _join_paragraphs(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, with each run of paragraphs as one."""
    for is_text, run in groupby(blocks, lambda block: isinstance(block, str)):
        together = list(run)
        yield from [" ".join(map(str, together))] if is_text else together


def _listed(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items() if value is not None)
