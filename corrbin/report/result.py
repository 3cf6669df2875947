"""What all analyses of whole studies share: their forms as text, JSON and a page."""

import hashlib
import json
import math
import os
import platform
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from corrbin._display import Block, Printable, Summary, label
from corrbin._output import write_text
from corrbin._version import __version__
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.estimation.compatibility import MCTest
from corrbin.report.page import Chapter, render

TREND_TESTS = {"RS": "Rao-Scott", "GEE": "GEE", "SO": "Stochastic order"}
PARTS = {
    "mc_test": "Marginal compatibility",
    **TREND_TESTS,
    "nostasot": "NOSTASOT",
    "benchmark_dose": "Benchmark dose",
    "probabilities": "Probabilities and correlations",
}


@dataclass(frozen=True)
class Provenance:
    """Where the data came from, and the options that they were read with."""

    name: str
    sha256: str
    options: dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Printable, ABC):
    """What `analyze` returns.

    Attributes
    ----------
    seed : int
    options : dict
        With the seed, what is needed to repeat the analysis.
    warnings : tuple of str
    errors : dict
        Why each missing part could not be computed.
    source : Provenance or None
        The file, when the command read one.
    """

    seed: int
    options: dict[str, Any]
    warnings: tuple[str, ...]
    errors: dict[str, str]
    source: Provenance | None = None

    @property
    @abstractmethod
    def title(self) -> str:
        """What was analysed."""

    @property
    @abstractmethod
    def conclusion(self) -> str:
        """The findings in a few sentences."""

    @abstractmethod
    def sections(self) -> list[tuple[str, list[Block]]]:
        """The tables, under headings."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main results, with one row for each endpoint."""

    @abstractmethod
    def _results(self) -> dict[str, Any]: ...

    @property
    def parts(self) -> "dict[str, Analysis]":
        """The analyses within this one, by name."""
        return {}

    def remarks(self) -> list[str]:
        """The errors and warnings, with those of the parts."""
        own = [f"Not computed: {PARTS.get(k, k)}: {why}." for k, why in self.errors.items()]
        own += [f"Warning: {text}." for text in self.warnings]
        return own + [
            f"[{name}] {text}" for name, part in self.parts.items() for text in part.remarks()
        ]

    def summary(self) -> Summary:
        """The tables, the conclusion and any warnings."""
        blocks = [block for _, some in self.sections() for block in some]
        footer = f"corrbin {__version__}, seed {self.seed}"
        return Summary(self.title, (*blocks, self.conclusion, *self.remarks(), footer))

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain values. Levels are text, and a number that is not finite is None."""
        source = None if self.source is None else vars(self.source)
        record = {
            "version": __version__,
            "seed": self.seed,
            "options": self.options,
            "source": source,
        }
        result: dict[str, Any] = _plain({**record, **self._findings()})
        return result

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_html(self) -> str:
        """One self-contained page, with figures. It needs the `plot` extra."""
        name = self.source.name if self.source else "corrbin analysis"
        return render(name, self.title, list(self._chapters("")), self.remarks(), _record(self))

    def write_report(self, path: "str | os.PathLike[str]") -> None:
        """Write `to_html` to a file. If that fails, an existing file is left as it was."""
        write_text(path, self.to_html())

    def chapter(self, name: str) -> Chapter:
        """What the page shows of this analysis, apart from its parts."""
        return Chapter(name, self.conclusion, self.sections(), [])

    def _chapters(self, name: str) -> Iterator[Chapter]:
        yield self.chapter(name)
        for part_name, part in self.parts.items():
            yield from part._chapters(f"{name}: {part_name}" if name else part_name)

    def _findings(self) -> dict[str, Any]:
        notes = {"warnings": self.warnings, "errors": self.errors}
        return {"conclusion": self.conclusion, **self._results(), **notes}


def study_title(data: CBData | CMData) -> str:
    return f"{data.freq.sum():,} litters in {len(data.levels)} group{'s' * (len(data.levels) > 1)}"


def group_order(data: CBData | CMData) -> str:
    return f"Group order: {' < '.join(map(label, data.levels))}"


def records(table: pd.DataFrame) -> list[dict[Hashable, Any]]:
    return [{"level": label(level), **row} for level, row in table.to_dict("index").items()]


def compatibility_dict(test: MCTest | None) -> dict[str, Any] | None:
    return None if test is None else {**vars(test), "individual": records(test.individual)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {label(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _record(analysis: Analysis) -> dict[str, object]:
    """What is needed to repeat the analysis."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    record: dict[str, object] = {
        "Software": f"corrbin {__version__}; Python {platform.python_version()}, {libraries}",
        "Seed": analysis.seed,
        "Options": _listed(analysis.options),
    }
    if (source := analysis.source) is not None:
        record.update(
            {"Input": source.name, "Read with": _listed(source.options) or "the defaults"}
        )
        return {**record, "SHA-256 of the input": source.sha256}
    return {
        **record,
        "SHA-256 of the tables as CSV": hashlib.sha256(_tables(analysis).encode()).hexdigest(),
    }


def _listed(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items() if value is not None)


def _tables(analysis: Analysis) -> str:
    if hasattr(analysis, "data"):
        return str(analysis.data.to_frame().to_csv(index=False, lineterminator="\n"))
    return "".join(map(_tables, analysis.parts.values()))
