"""The analysis of one binary endpoint: its tables, conclusion and figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._display import Block, format_p, label
from corrbin.data.cbdata import CBData
from corrbin.estimation.compatibility import MCTest, mc_est
from corrbin.estimation.control import so_control
from corrbin.estimation.order import so_mc_est
from corrbin.regression.benchmark import BenchmarkDose
from corrbin.regression.spglm import SpglmFit
from corrbin.report import plots
from corrbin.report.page import Chapter, Figure
from corrbin.report.result import (
    PARTS,
    TREND_TESTS,
    Analysis,
    compatibility_dict,
    group_order,
    records,
    study_title,
)
from corrbin.trend.nostasot import Nostasot
from corrbin.trend.results import PermutationTest, TrendTest

DOSE = "Dose"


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
        return study_title(self.data)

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
        found: list[tuple[str, list[Block]]] = [("Groups", [groups, group_order(self.data)])]
        if rows:
            table = pd.DataFrame(
                rows.values(), pd.Index(list(rows), name="Test"), ["Statistic", "p"]
            )
            found.append(("Tests", [table]))
        if self.nostasot is not None:
            heading = f"{next(iter(self.nostasot.tests.values())).method} trend up to"
            found.append(("No-effect dose", [self.nostasot.steps().rename_axis(heading)]))
        return found

    def chapter(self, name: str) -> Chapter:
        sections = self.sections()
        if self.benchmark_dose and (fit := self.dose_response):
            about = f"For {self.benchmark_dose.definition}, from a logistic curve in the dose."
            blocks: list[Block] = [about, self.benchmark_dose.facts(), fit.summary().blocks[1]]
            sections.append((PARTS["benchmark_dose"], blocks))
        return Chapter(name, self.conclusion, sections, list(_figures(self)))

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
            "groups": records(self.groups.rename(columns=str.lower)),
            "mc_test": compatibility_dict(self.mc_test),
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


def _figures(analysis: BinaryAnalysis) -> Iterator[Figure]:
    data, test = analysis.data, analysis.trend_tests.get("SO")
    yield Figure(
        "The proportion affected in each litter.", lambda ax: plots.plot_proportions(data, ax=ax)
    )
    if (fit := analysis.dose_response) is not None:
        yield Figure(
            "The fitted dose-response curve, against each group's rate.",
            lambda ax: plots.plot_dose_response(
                fit, DOSE, benchmark=analysis.benchmark_dose, ax=ax
            ),
        )
    if not isinstance(test, PermutationTest):
        return
    yield Figure(
        "The stochastic-order statistic when litters are assigned to groups at random.",
        lambda ax: plots.plot_null_distribution(test, ax=ax),
    )
    turn = 1 if test.alternative == "increasing" else len(data.levels)
    common = min(data.size[data.group == g].max() for g in range(len(data.levels)))
    size = int(min(common, round(np.average(data.size, weights=data.freq))))
    estimates = (mc_est(data), so_mc_est(data, turn, so_control("IP")))

    def draw(axes: Any) -> None:
        for row, cumulative in zip(axes, (False, True), strict=True):
            for ax, estimate in zip(row, estimates, strict=True):
                plots.plot_distributions(estimate, size, cumulative=cumulative, ax=ax)
            row[0].set_ylim(0, max(ax.dataLim.y1 for ax in row) * 1.05)

    caption = (
        "The number affected in a typical litter, estimated without and with the order restriction."
    )
    yield Figure(caption, draw, panels=2)
