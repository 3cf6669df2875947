"""The trend tests, of which one decides."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._display import Block, format_p, p_equals
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import LimitError
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job, Part
from corrbin.report.parts.cautions import near_the_level, other_way, too_few
from corrbin.report.plots import plot_null_distribution
from corrbin.report.plots.litters import draw_distributions
from corrbin.report.wording import a_trend, in_words
from corrbin.report.workload import Workload
from corrbin.trend.choice import TESTS
from corrbin.trend.dispatch import stepwise_tests
from corrbin.trend.results import PermutationTest, RaoScottTest, TrendTest, judge
from corrbin.trend.statistic import check_groups

_PERMUTED = "_permutation"
_BASICS = ("statistic", "p_val", "method", "alternative")
_DETAILS = ("p_val_corrected", "p_val_interval", "least_p", "n_valid", "n_failed", "ll0", "ll1")
ERROR_TITLES = {
    **{key: method.title for key, method in TESTS.items()},
    **{key + _PERMUTED: f"{method.title} by permutation" for key, method in TESTS.items()},
}


def steps_seconds(job: Job[CBData], key: str) -> float:
    """A rough cost of one permutation in the test and in every step that NOSTASOT may take."""
    return _seconds(job, key) * (len(job.data.levels) + 2) / 2


def permutation_workload(job: Job[CBData], key: str) -> Workload:
    """The permutations of one test. The deciding test's are also those of NOSTASOT's steps."""
    if key != job.request.nostasot_test:
        return job.workload(_seconds(job, key))
    with_steps = job.workload(steps_seconds(job, key), deciding=True)
    if with_steps.count and job.request.choice(key, not job.request.asymptotic).exact:
        return with_steps
    return job.workload(_seconds(job, key), deciding=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendPart(Part):
    """The tests by name.

    `tests` are as R runs them by default, and `permuted` by permutation. The `deciding` test is
    taken from `tests` if `asymptotic` is true. `errors` says why any is missing.
    """

    key: ClassVar[str] = "trend_tests"
    title: ClassVar[str] = "Trend tests"
    data: CBData
    tests: dict[str, TrendTest]
    permuted: dict[str, PermutationTest]
    errors: dict[str, str]
    deciding: str
    asymptotic: bool
    alternative: str
    level: float

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        request, tests, permuted = job.request, {}, {}
        for key in _names(request.nostasot_test):
            if TESTS[key].asymptotic is not None:
                tests[key] = job.attempt(key, partial(_run, job, key, exact=False))
            name = key + _PERMUTED if key in tests else key
            permuted[key] = job.attempt(name, partial(_run, job, key, exact=True))
            tests.setdefault(key, permuted[key])
            if name != key and job.errors.get(name, "") == job.errors.get(key):
                del job.errors[name]
        return cls(
            data=job.data,
            tests={key: test for key, test in tests.items() if test is not None},
            permuted={k: test for k, test in permuted.items() if isinstance(test, PermutationTest)},
            errors={key: why for key, why in job.errors.items() if key in ERROR_TITLES},
            deciding=request.nostasot_test,
            asymptotic=request.asymptotic,
            alternative=request.alternative,
            level=request.sig_level,
        )

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        total = 0.0
        for key in _names(job.request.nostasot_test):
            with suppress(LimitError):
                total += permutation_workload(job, key).seconds
        return total

    @property
    def judged(self) -> dict[str, TrendTest]:
        """The tests that the conclusion rests on."""
        return dict(self.tests if self.asymptotic else self.permuted)

    @property
    def p_val(self) -> float:
        """The deciding p-value, or NaN if there is none."""
        test = self.judged.get(self.deciding)
        return np.nan if test is None else judge(test, self.level, not self.asymptotic)[0]

    @property
    def significant(self) -> bool:
        """Whether the deciding test finds a trend."""
        return self.deciding in self._finders(self.judged, not self.asymptotic)

    @property
    def test_name(self) -> str:
        """The deciding test in words."""
        asymptotic = self.asymptotic and TESTS[self.deciding].asymptotic is not None
        return f"{TESTS[self.deciding].title} {'asymptotic' if asymptotic else 'permutation'} test"

    @property
    def rao_scott(self) -> TrendTest | None:
        """The Rao-Scott test, whose sign shows which way the trend runs."""
        return self.permuted.get("RS") or self.tests.get("RS")

    def _finders(self, tests: dict[str, TrendTest], corrected: bool) -> list[str]:
        return [key for key, test in tests.items() if judge(test, self.level, corrected)[1]]

    def sentences(self) -> list[str]:
        if (test := self.judged.get(self.deciding)) is None:
            why = self.errors.get(self.deciding + _PERMUTED) or self.errors[self.deciding]
            if not self.tests and len(set(self.errors.values())) == 1:
                return [f"No trend test could be computed: {why}."]
            none = f"There is no conclusion on a trend: the {self.test_name} was not computed."
            if self.deciding in self.tests:
                return [none, "To decide by the asymptotic test, use --asymptotic."]
            return [none]
        said = [self._verdict(test)]
        if isinstance(test, PermutationTest):
            if shortage := too_few(self.data, test, self.level):
                lead = "But" if self.significant else "It could not have found one:"
                said.append(f"{lead} {shortage}.")
            elif near_the_level(test, self.level):
                said.append("Another seed could decide otherwise, so use more permutations.")
        elif self.significant and self.deciding in self.permuted:
            p_val, confirmed = judge(self.permuted[self.deciding], self.level, corrected=True)
            if not confirmed:
                said.append(f"Its permutation test does not confirm this ({p_equals(p_val)}).")
        if contrary := other_way(self.rao_scott, self.level):
            said.append(contrary)
        return said

    def _verdict(self, test: TrendTest) -> str:
        trend, judged = a_trend(self.alternative, self.level), self.judged
        p = p_equals(test.p_text if self.asymptotic else self.p_val)
        found = self._finders(judged, not self.asymptotic)
        if dissent := [TESTS[key].title for key in judged if (key in found) != self.significant]:
            finds, others = ("finds", "not") if self.significant else ("does not find", "find one")
            return (
                f"The {self.test_name}, which decides, {finds} {trend} ({p}); {in_words(dissent)} "
                f"{'does' if len(dissent) == 1 else 'do'} {others}."
            )
        # A test of the other kind, which is shown but does not count, may disagree.
        beside = dict(self.permuted if self.asymptotic else self.tests)
        beside = {key: other for key, other in beside.items() if TESTS[key].asymptotic is not None}
        agree = len(self._finders(beside, self.asymptotic)) == (len(beside) if found else 0)
        if agree or not self.asymptotic:
            subject = f"{'Every' if found else 'No'} {'' if agree else 'permutation '}test"
            return f"{subject} finds {trend} ({self.test_name}, {p})."
        return f"The {self.test_name} {'finds' if found else 'does not find'} {trend} ({p})."

    def screen(self) -> list[Block]:
        counts = {len(test.null_distribution) for test in self.permuted.values()}
        heading = f"p from {max(counts):,} permutations" if counts else "p by permutation"
        rows = {}
        for key in filter({**self.tests, **self.permuted}.get, TESTS):
            test, permuted = self.tests.get(key), self.permuted.get(key)
            by_permutation = "" if permuted is None else format_p(permuted.p_val_corrected)
            if permuted is not None and permuted.n_valid < max(counts):
                by_permutation += f" (from {permuted.n_valid:,})"
            rows[TESTS[key].title] = {
                "Statistic": f"{(test or self.permuted[key]).statistic:.4f}",
                heading: by_permutation,
                "Asymptotic p": "" if test is None or test is permuted else test.p_text,
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Trend test")
        return [table] if rows else []

    def tables(self) -> list[Block]:
        if not isinstance(test := self.tests.get("RS"), RaoScottTest):
            return self.screen()
        effects = ", ".join(map("{:.2f}".format, test.adjusted["DesignEffect"]))
        return [*self.screen(), f"The groups' design effects are {effects}."]

    def figures(self) -> list[Figure]:
        figures = []
        if test := self.permuted.get(self.deciding) or self.permuted.get("SO"):
            caption = f"The {test.method} statistic when litters are assigned to groups at random."
            draw = partial(plot_null_distribution, test)
            figures.append(Figure(caption=caption, draw=lambda ax: draw(ax=ax)))
        if "SO" in self.permuted:
            caption = (
                "The number affected in a typical litter, estimated without and with the order "
                "restriction."
            )
            panels = partial(draw_distributions, self.data, self.alternative)
            figures.append(Figure(caption=caption, draw=panels, panels=2))
        return figures

    def methods(self) -> dict[str, str]:
        used = [TESTS[key] for key in TESTS if key in self.tests or key in self.permuted]
        return {
            self.title: f"The tests are one-sided, and the {self.test_name} decides. If b of R "
            "random assignments of whole litters to the groups are as extreme as the data, the "
            "permutation p-value is (b + 1)/(R + 1). For a decision it is never taken below the "
            "probability that all the affected litters fall in the end group.",
            **{method.title: method.description for method in used if method.description},
        }

    def columns(self) -> dict[str, object]:
        found = {key: test.p_val for key, test in self.tests.items()}
        as_in_r = {f"{key} p": found.get(key, np.nan) for key in _names(self.deciding)}
        return {**as_in_r, "Trend p": self.p_val}

    def overview(self) -> dict[str, str]:
        test = self.tests.get(self.deciding)
        if self.asymptotic:
            return {"Trend p": "NA" if test is None else test.p_text}
        if test is None or isinstance(test, PermutationTest):
            return {"Trend p": format_p(self.p_val)}
        return {"Asymptotic p": f"{test.p_val:.2g}", "Trend p": format_p(self.p_val)}

    def to_dict(self) -> dict[str, Any]:
        entries = {}
        for key in _names(self.deciding):
            entries[key] = _test_dict(self.tests.get(key), self.errors.get(key))
            if TESTS[key].asymptotic is not None:
                why = self.errors.get(key + _PERMUTED) or self.errors.get(key)
                entries[key]["permutation"] = _test_dict(self.permuted.get(key), why)
        decision = {
            "test": self.deciding,
            "asymptotic": self.asymptotic,
            "p_val": self.p_val,
            "significant": self.significant,
        }
        return {"trend": decision, self.key: entries}


def _names(deciding: str) -> list[str]:
    return [key for key, method in TESTS.items() if method.description or key == deciding]


def _seconds(job: Job[CBData], key: str) -> float:
    scores = np.arange(len(check_groups(job.data)), dtype=float)
    return job.request.choice(key, True).statistic(Cells.of(job.data).listed(), scores).seconds


def _run(job: Job[CBData], key: str, *, exact: bool) -> TrendTest:
    check_groups(job.data)
    job.check_clustered()
    count = permutation_workload(job, key).take(f"the {TESTS[key].title} test") if exact else 1
    choice = job.request.choice(key, exact, count)
    return next(stepwise_tests(job.data, choice, **job.request.running))


def _test_dict(test: TrendTest | None, error: str | None) -> dict[str, Any]:
    if test is None:
        return {"statistic": None, "p_val": None, "error": error}
    names = _BASICS + _DETAILS if isinstance(test, PermutationTest) else _BASICS
    return {name: getattr(test, name) for name in names}
