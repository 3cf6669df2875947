"""The trend tests, of which one decides."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import collected_warnings
from corrbin._display import Block, format_p, p_equals
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import LimitError
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job
from corrbin.report.parts.cautions import near_the_level, other_way, too_few
from corrbin.report.parts.deciding import DecidingPart
from corrbin.report.plots import plot_null_distribution
from corrbin.report.plots.distributions import draw_distributions
from corrbin.report.wording import a_trend, sidedness
from corrbin.report.workload import Workload
from corrbin.trend.choice import TESTS
from corrbin.trend.dispatch import stepwise_tests
from corrbin.trend.results import (
    PermutationTest,
    QuasiScoreTest,
    RaoScottTest,
    TrendTest,
    for_few_clusters,
    judge,
)
from corrbin.trend.statistic import check_groups

_PERMUTED = "_permutation"
_BASICS = ("statistic", "p_val", "method", "alternative")
_DETAILS = ("p_val_corrected", "p_val_interval", "least_p", "n_valid", "n_failed", "ll0", "ll1")
_R_TESTS = ("RS", "GEE", "SO")
ERROR_TITLES = {
    **{key: method.title for key, method in TESTS.items()},
    **{key + _PERMUTED: f"{method.title} by permutation" for key, method in TESTS.items()},
}


def steps_workload(job: Job[CBData]) -> Workload:
    """The permutations of the deciding test, with every step that NOSTASOT may take."""
    seconds = _seconds(job, job.request.nostasot_test) * (len(job.data.levels) + 2) / 2
    return job.workload(seconds, deciding=True)


def deciding_steps(job: Job[CBData]) -> Iterator[TrendTest]:
    """The deciding test on all the groups, then without the highest, and so on, each run once."""
    request = job.request
    if "steps" not in job.shared:
        check_groups(job.data)
        job.check_clustered(or_assumed=True)
        choice = job.choice(request.nostasot_test, not request.asymptotic)
        if choice.exact:
            choice = job.choice(choice.test, True, _taken(job, choice.test))
        job.shared["steps"] = [], stepwise_tests(job.data, choice, **request.running)
    done, rest = job.shared["steps"]
    yield from done
    while True:
        said: list[str] = []
        try:
            with collected_warnings(said):
                test = next(rest, None)
        except Exception:
            del job.shared["steps"]  # so that the next part meets the same error
            raise
        if test is None:
            return
        # Groups without a response are plain from the table, and no reason for a warning.
        kept = job.data.group < len(job.data.levels) - len(done)
        heard = job.warnings if job.data.resp[kept].any() else job.notes
        heard.extend(text for text in said if text not in heard)
        done.append(test)
        yield test


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendPart(DecidingPart):
    """The tests by name.

    `tests` are as R runs them by default, and `permuted` by permutation. The `deciding` test is
    taken from `tests` if `asymptotic` is true, unless there is a `stand_in`: the test for few
    clusters, or that with a stated design effect. `errors` says why any is missing.
    """

    key: ClassVar[str] = "trend_tests"
    title: ClassVar[str] = "Trend tests"
    data: CBData
    tests: dict[str, TrendTest]
    permuted: dict[str, PermutationTest]
    errors: dict[str, str]
    deciding: str
    asymptotic: bool
    stand_in: QuasiScoreTest | None = None

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self:
        request, tests, permuted, stand_in = job.request, {}, {}, None
        for key, exact in _planned(job):
            name = key + _PERMUTED * (exact and TESTS[key].asymptotic is not None)
            if (
                key == request.nostasot_test
                and exact == job.choice(key, not request.asymptotic).exact
            ):
                test = job.attempt(name, lambda: next(deciding_steps(job)))
                if isinstance(test, QuasiScoreTest) and (exact or request.assume_deff):
                    stand_in = test
                    test = _beside(job, name, key, exact) if exact else test
            else:
                test = _beside(job, name, key, exact)
            if name != key and job.errors.get(name, "") == job.errors.get(key):
                del job.errors[name]
            if isinstance(test, PermutationTest):
                permuted[key] = test
            if test is not None and name == key:
                tests[key] = test
        return cls(
            data=job.data,
            tests=tests,
            permuted=permuted,
            errors={key: why for key, why in job.errors.items() if key in ERROR_TITLES},
            deciding=request.nostasot_test,
            asymptotic=request.asymptotic,
            alternative=job.alternative,
            level=request.sig_level,
            stand_in=stand_in,
        )

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        total = 0.0
        for key, exact in _planned(job):
            with suppress(LimitError):
                total += _workload(job, key).seconds if exact else 0
        return total

    @property
    def decision(self) -> TrendTest | None:
        return self.stand_in or (self.tests if self.asymptotic else self.permuted).get(
            self.deciding
        )

    @property
    def p_val(self) -> float:
        test = self.decision
        return np.nan if test is None else judge(test, self.level, not self.asymptotic)[0]

    @property
    def significant(self) -> bool:
        return (
            self.decision is not None and judge(self.decision, self.level, not self.asymptotic)[1]
        )

    @property
    def test_name(self) -> str:
        method = TESTS[self.deciding]
        title = method.title.lower() if self.deciding in ("QS", "SO") else method.title
        if self.stand_in is not None:
            return f"{title} test"
        asymptotic = self.asymptotic and method.asymptotic is not None
        return f"{title} {'asymptotic' if asymptotic else 'permutation'} test"

    @property
    def contrary(self) -> str:
        found = (tests.get(key) for key in ("QS", "RS") for tests in (self.permuted, self.tests))
        return other_way(self.stand_in or next(filter(None, found), None), self.level, self.nouns)

    def sentences(self) -> list[str]:
        if (test := self.decision) is None:
            why = self.errors.get(self.deciding + _PERMUTED) or self.errors[self.deciding]
            if not self.tests and len(set(self.errors.values())) == 1:
                return [f"No trend test could be computed: {why}."]
            none = f"There is no conclusion on a trend: the {self.test_name} was not computed."
            if self.deciding in self.tests:
                return [none, "To decide by the asymptotic test, use --asymptotic."]
            return [none]
        said = [self._verdict(test)]
        if isinstance(test, PermutationTest):
            if shortage := too_few(self.data, test, self.level, self.nouns):
                lead = "But" if self.significant else "It could not have found one:"
                said.append(f"{lead} {shortage}.")
            elif near_the_level(test, self.level):
                said.append("Another seed could decide otherwise, so use more permutations.")
        elif self.significant and self.asymptotic and self.deciding in self.permuted:
            p_val, confirmed = judge(self.permuted[self.deciding], self.level, corrected=True)
            if not confirmed:
                said.append(f"Its permutation test does not confirm this ({p_equals(p_val)}).")
        if contrary := self.contrary:
            said.append(contrary)
        return said

    def _verdict(self, test: TrendTest) -> str:
        subject = f"The {self.test_name}"
        if for_few_clusters(test):
            subject = (
                "No permutation could reach the level, so the t test for few "
                f"{self.nouns.clusters} decides. It"
            )
        elif self.stand_in is not None:
            assumed = self.stand_in.assumed_deff
            subject = f"With the assumed design effect of {assumed:g}, the {self.test_name}"
        p = p_equals(test.p_text if self.p_val == test.p_val else self.p_val)
        finds = "finds" if self.significant else "does not find"
        sided = "two-sided " * (self.alternative == "two-sided")
        return f"{subject} {finds} {a_trend(self.direction, self.level)} ({sided}{p})."

    def asides(self) -> list[str]:
        decided = self.decision is not None
        return [
            key for key in self.errors if decided or key.removesuffix(_PERMUTED) != self.deciding
        ]

    def screen(self) -> list[Block]:
        drawn = [len(test.null_distribution) for test in self.permuted.values() if not test.listed]
        heading = f"p from {max(drawn):,} permutations" if drawn else "p from all permutations"
        rows = {}
        for key in filter({**self.tests, **self.permuted}.get, TESTS):
            test, permuted = self.tests.get(key), self.permuted.get(key)
            by_permutation = "" if permuted is None else format_p(permuted.p_val_corrected)
            if permuted is not None and drawn and permuted.n_valid != max(drawn):
                by_permutation += f" (from {'all ' * permuted.listed}{permuted.n_valid:,})"
            rows[TESTS[key].title] = {
                "Statistic": f"{(test or self.permuted[key]).statistic:z.4f}",
                **({heading: by_permutation} if self.permuted else {}),
                "Asymptotic p": "" if test is None or test is permuted else test.p_text,
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Trend test")
        return [table.loc[:, (table != "").any()]] if rows else []

    def tables(self) -> list[Block]:
        if not isinstance(test := self.tests.get("RS"), RaoScottTest):
            return self.screen()
        effects = ", ".join(map("{:.2f}".format, test.adjusted["DesignEffect"]))
        return [*self.screen(), f"The groups' Rao-Scott design effects are {effects}."]

    def figures(self) -> list[Figure]:
        figures = []
        if test := self.permuted.get(self.deciding) or self.permuted.get("SO"):
            caption = (
                f"The {test.method} statistic when {self.nouns.clusters} are assigned to groups at "
                "random."
            )
            draw = partial(plot_null_distribution, test)
            figures.append(Figure(caption=caption, draw=lambda ax: draw(ax=ax)))
        if "SO" in self.permuted:
            caption = (
                f"The number affected in a typical {self.nouns.cluster}, estimated without and "
                "with the order restriction."
            )
            panels = partial(draw_distributions, self.data, self.alternative)
            figures.append(Figure(caption=caption, draw=panels, panels=2))
        return figures

    def methods(self) -> dict[str, str]:
        used = [TESTS[key] for key in TESTS if key in self.tests or key in self.permuted]
        clusters = self.nouns.clusters
        said = f"The {self.test_name} decides."
        if self.permuted:
            said += (
                f" If b of R random assignments of whole {clusters} to the groups"
                f"{', within their strata,' * bool(self.data.strata)} are as extreme as the data, "
                "the permutation p-value is (b + 1)/(R + 1). Where there are at most 100,000 "
                "assignments, all are listed. For a decision the p-value is never taken below the "
                f"probability that all the affected {clusters} fall in the end group."
            )
        return {
            self.title: said,
            "Direction": f"The tests are {sidedness(self.alternative)}.",
            **{method.title: method.description for method in used if method.description},
        }

    def columns(self) -> dict[str, object]:
        found = {key: test.p_val for key, test in self.tests.items()}
        names = [key for key in self._keys if key != "QS"]
        return {**{f"{key} p": found.get(key, np.nan) for key in names}, "Trend p": self.p_val}

    @property
    def _keys(self) -> list[str]:
        return [key for key in TESTS if key in (*_R_TESTS, self.deciding, *self.tests)]

    def to_dict(self) -> dict[str, Any]:
        entries = {}
        for key in self._keys:
            entries[key] = _test_dict(self.tests.get(key), self.errors.get(key))
            if TESTS[key].asymptotic is not None:
                why = self.errors.get(key + _PERMUTED) or self.errors.get(key)
                entries[key]["permutation"] = _test_dict(self.permuted.get(key), why)
        decision = {
            "test": self.deciding,
            "asymptotic": self.asymptotic,
            "few_clusters": for_few_clusters(self.stand_in),
            "statistic": None if self.decision is None else self.decision.statistic,
            "p_val": self.p_val,
            "significant": self.significant,
        }
        return {"trend": decision, self.key: entries}


def _planned(job: Job[CBData]) -> list[tuple[str, bool]]:
    """Each test to run, and whether by permutation."""
    request = job.request
    if request.assume_deff or not request.other_tests:
        return [
            (request.nostasot_test, job.choice(request.nostasot_test, not request.asymptotic).exact)
        ]
    return [
        (key, exact)
        for key, method in TESTS.items()
        if method.description or key == request.nostasot_test
        if job.alternative != "two-sided" or "two-sided" in method.takes
        for exact in ((True,) if method.asymptotic is None else (False, True))
    ]


def _seconds(job: Job[CBData], key: str) -> float:
    scores = np.arange(len(check_groups(job.data)), dtype=float)
    return job.choice(key, True).statistic(Cells.of(job.data).listed(), scores).seconds


def _workload(job: Job[CBData], key: str) -> Workload:
    """The permutations of one test. The deciding test's are also those of NOSTASOT's steps."""
    if key != job.request.nostasot_test:
        return job.workload(_seconds(job, key))
    with_steps = steps_workload(job)
    if with_steps.count and job.choice(key, not job.request.asymptotic).exact:
        return with_steps
    return job.workload(_seconds(job, key), deciding=True)


def _taken(job: Job[CBData], key: str) -> Workload:
    return _workload(job, key).take(f"the {TESTS[key].title} test")


def _beside(job: Job[CBData], name: str, key: str, exact: bool) -> TrendTest | None:
    """A test that is shown, and decides nothing."""

    def run() -> TrendTest:
        check_groups(job.data)
        job.check_clustered()
        choice = replace(job.choice(key, exact, _taken(job, key) if exact else None), level=None)
        return next(stepwise_tests(job.data, choice, **job.request.running))

    return job.attempt(name, run, aside=True)


def _test_dict(test: TrendTest | None, error: str | None) -> dict[str, Any]:
    if test is None:
        return {"statistic": None, "p_val": None, "error": error}
    names = (*_BASICS, *_DETAILS, "listed") if isinstance(test, PermutationTest) else _BASICS
    return {name: getattr(test, name) for name in names}
