"""The analyses of whole studies, and their forms as text, JSON and a page."""

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._display import Block, Printable, Summary, format_p, label
from corrbin._output import write_text
from corrbin._version import __version__
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.estimation.compatibility import MCTest
from corrbin.regression.benchmark import BenchmarkDose
from corrbin.regression.spglm import SpglmFit
from corrbin.trend.nostasot import Nostasot
from corrbin.trend.results import PermutationTest, TrendTest

TREND_TESTS = {"RS": "Rao-Scott", "GEE": "GEE", "SO": "Stochastic order"}
PARTS = {
    "mc_test": "Marginal compatibility",
    **TREND_TESTS,
    "nostasot": "NOSTASOT",
    "benchmark_dose": "Benchmark dose",
    "probabilities": "Probabilities and correlations",
}


@dataclass(frozen=True)
class Source:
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
    source : Source or None
        The file, when the command read one.
    """

    seed: int
    options: dict[str, Any]
    warnings: tuple[str, ...]
    errors: dict[str, str]
    source: Source | None = None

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
        from corrbin.report.page import render

        return render(self)

    def write_report(self, path: "str | os.PathLike[str]") -> None:
        """Write `to_html` to a file. If that fails, an existing file is left as it was."""
        write_text(path, self.to_html())

    def _findings(self) -> dict[str, Any]:
        notes = {"warnings": self.warnings, "errors": self.errors}
        return {"conclusion": self.conclusion, **self._results(), **notes}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BinaryAnalysis(Analysis):
    """The analysis of one binary endpoint. A part that could not be computed is None, or absent
    from `trend_tests`, whose keys are "RS", "GEE" and "SO"."""

    data: CBData
    mc_test: MCTest | None
    trend_tests: dict[str, TrendTest]
    nostasot: Nostasot | None
    dose_response: SpglmFit | None
    benchmark_dose: BenchmarkDose | None

    @property
    def title(self) -> str:
        return _title(self.data)

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's Litters, Fetuses, Affected and Rate."""
        table = self.data.group_table().set_axis(["Litters", "Fetuses", "Affected"], axis=1)
        return table.assign(Rate=table["Affected"] / table["Fetuses"]).rename_axis("Group")

    @property
    def conclusion(self) -> str:
        level, direction = self.options["sig_level"], self.options["alternative"]
        article = "an" if direction == "increasing" else "a"
        trend = f"{article} {direction} trend at the {100 * level:g}% level"
        found = [TREND_TESTS[key] for key, test in self.trend_tests.items() if test.p_val < level]
        if not self.trend_tests:
            return "No trend test could be computed."
        if len(found) in (0, len(self.trend_tests)):
            sentences = [f"{'Every' if found else 'No'} test finds {trend}."]
        else:
            sentences = [f"The tests disagree: {trend} is found only by {' and '.join(found)}."]
        if self.nostasot is not None:
            dose, levels = self.nostasot.nostasot, self.data.levels
            ends = {levels[0]: ", the first group", levels[-1]: ", the highest group"}
            named = label(dose) + ends.get(dose, "")
            sentences.append(f"The highest dose with no significant trend (NOSTASOT) is {named}.")
        if (found_dose := self.benchmark_dose) is not None:
            if found_dose.bmd < math.inf:
                sentences.append(
                    f"The benchmark dose for {found_dose.definition} is {found_dose.bmd:.3g}, with "
                    f"a lower limit of {found_dose.bmdl:.3g}."
                )
            if found_dose.note:
                sentences.append(f"{found_dose.note[0].upper()}{found_dose.note[1:]}.")
        return " ".join(sentences)

    def sections(self) -> list[tuple[str, list[Block]]]:
        groups = self.groups.assign(Rate=self.groups["Rate"].map("{:.1%}".format))
        rows = {}
        if self.mc_test is not None:
            name = f"Marginal compatibility ({self.mc_test.df} df)"
            rows[name] = (f"{self.mc_test.overall_chi:.4f}", format_p(self.mc_test.overall_p))
        for key, test in self.trend_tests.items():
            count = f" ({test.n_valid:,} permutations)" if isinstance(test, PermutationTest) else ""
            rows[TREND_TESTS[key] + count] = (f"{test.statistic:.4f}", test.p_text)
        found: list[tuple[str, list[Block]]] = [("Groups", [groups, _order(self.data)])]
        if rows:
            table = pd.DataFrame(
                rows.values(), pd.Index(list(rows), name="Test"), ["Statistic", "p"]
            )
            found.append(("Tests", [table]))
        if self.nostasot is not None:
            heading = f"{next(iter(self.nostasot.tests.values())).method} trend up to"
            found.append(("No-effect dose", [self.nostasot.steps().rename_axis(heading)]))
        return found

    def to_frame(self) -> pd.DataFrame:
        tests, dose = self.trend_tests, self.benchmark_dose
        row = {
            **self.groups[["Litters", "Affected"]].sum(),
            "MC p": self.mc_test.overall_p if self.mc_test else np.nan,
            **{f"{key} p": tests[key].p_val if key in tests else np.nan for key in TREND_TESTS},
            "NOSTASOT": self.nostasot.nostasot if self.nostasot else None,
            "BMD": dose.bmd if dose else np.nan,
            "BMDL": dose.bmdl if dose else np.nan,
            "Notes": " ".join(self.remarks()),
        }
        return pd.DataFrame([row], dtype=object)

    def _results(self) -> dict[str, Any]:
        steps, dose = self.nostasot, self.benchmark_dose
        return {
            "levels": list(map(label, self.data.levels)),
            "groups": _records(self.groups.rename(columns=str.lower)),
            "mc_test": _compatibility(self.mc_test),
            "trend_tests": {key: self._test(key) for key in TREND_TESTS},
            "nostasot": steps
            and {
                "nostasot": label(steps.nostasot),
                "p": {label(level): p for level, p in steps.p.items()},
            },
            "benchmark_dose": dose and {k: v for k, v in vars(dose).items() if k != "replicates"},
        }

    def _test(self, key: str) -> dict[str, Any]:
        if (test := self.trend_tests.get(key)) is None:
            return {"statistic": None, "p_val": None, "error": self.errors[key]}
        names = ["statistic", "p_val", "method", "alternative"]
        if isinstance(test, PermutationTest):
            names += ["p_val_corrected", "p_val_interval", "n_valid", "n_failed", "ll0", "ll1"]
        return {name: getattr(test, name) for name in names}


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
        return f"{_title(self.data)}, with {self.data.ncat} categories"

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
        found: list[tuple[str, list[Block]]] = [("Groups", [self.groups, _order(self.data)])]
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
            "groups": _records(self.groups.iloc[:, :2].rename(columns=str.lower)),
            **{name: None if table is None else table.to_dict() for name, table in tables.items()},
            "mc_test": _compatibility(self.mc_test),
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


def _title(data: CBData | CMData) -> str:
    return f"{data.freq.sum():,} litters in {len(data.levels)} group{'s' * (len(data.levels) > 1)}"


def _order(data: CBData | CMData) -> str:
    return f"Group order: {' < '.join(map(label, data.levels))}"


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


def _records(table: pd.DataFrame) -> list[dict[Hashable, Any]]:
    return [{"level": label(level), **row} for level, row in table.to_dict("index").items()]


def _compatibility(test: MCTest | None) -> dict[str, Any] | None:
    return None if test is None else {**vars(test), "individual": _records(test.individual)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {label(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
