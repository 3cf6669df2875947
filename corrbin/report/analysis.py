"""Analyse a whole study, keeping every part that can be computed."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import (
    as_array,
    check_integer,
    check_probability,
    collected_warnings,
    match_arg,
    warn,
)
from corrbin._display import format_p, label
from corrbin._random import as_seed
from corrbin._typing import Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.cmdata import CMData
from corrbin.data.levels import level_doses
from corrbin.estimation.compatibility import mc_test_chisq
from corrbin.estimation.multinomial import correlations, fit_own_size, pair_probabilities
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning, LimitError
from corrbin.regression.benchmark import benchmark_dose
from corrbin.regression.comparison import lr_test
from corrbin.regression.spglm import spglm
from corrbin.report.binary import DOSE, BinaryAnalysis
from corrbin.report.combined import Analyses, MultinomialAnalysis
from corrbin.report.result import TREND_TESTS, Analysis
from corrbin.trend.choice import TESTS, choose
from corrbin.trend.dispatch import trend_test
from corrbin.trend.nostasot import nostasot

T = TypeVar("T")
_RESAMPLES = 999
_QUICK_RESAMPLING_SIZE = 60


def analyze(
    data: CBData | CMData | Mapping[Hashable, CBData | CMData],
    *,
    permutations: int = 9999,
    alternative: str = "increasing",
    sig_level: float = 0.05,
    min_deff: float | None = None,
    nostasot_test: str = "RS",
    doses: Sequence[float] | None = None,
    bmr: float = 0.05,
    resamples: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Run the tests, and find the no-effect and benchmark doses, as `corrbin analyze` does.

    Warnings, and the reason for any part that cannot be computed, are kept in the result.

    Parameters
    ----------
    data : CBData, CMData, or a mapping from names to them
    permutations : int
        For the stochastic-order test.
    alternative : {"increasing", "decreasing"}
    sig_level, min_deff
        As for `nostasot`.
    nostasot_test : str
        The test that NOSTASOT steps down with.
    doses : sequence of float, optional
        Each group's dose. By default the levels, if they are numbers other than 0, 1, 2, ... or
        1, 2, 3, ...; without doses there is no benchmark dose.
    bmr : float
        The extra risk per fetus that defines the benchmark dose.
    resamples : int, optional
        For its lower limit; 0 leaves it out. By default 999, or 0 for clusters above 60.
    rng, n_jobs, progress
        As for `trend_test`. An integer `rng` is the seed that the result records.

    Returns
    -------
    Analysis
        A `BinaryAnalysis`, a `MultinomialAnalysis` or `Analyses`. It prints, displays in a
        notebook, and has `to_json`, `to_frame` and `write_report`.
    """
    seed = as_seed(rng)
    choice = choose(
        "RS", True, check_integer("permutations", permutations, 1), None, has_scores=False,
        alternative=match_arg("alternative", alternative, ("increasing", "decreasing")),
        min_deff=min_deff, turn=1, groups=1,
    )  # fmt: skip
    options = {
        "permutations": choice.replicates,
        "alternative": choice.alternative,
        "sig_level": check_probability("sig_level", sig_level),
        "min_deff": min_deff,
        "nostasot_test": match_arg("nostasot_test", nostasot_test, TESTS),
        "doses": None if doses is None else as_array("doses", doses, 1).tolist(),
        "bmr": check_probability("bmr", bmr),
        "resamples": resamples
        and check_integer("resamples", resamples, 19, limits.REPLICATES.most),
    }
    job = _Job(seed, options, {"rng": seed, "n_jobs": n_jobs, "progress": progress})
    if not isinstance(data, Mapping):
        return job.study(data)
    studies = {label(name): job.study(part) for name, part in data.items()}
    if len(studies) < max(1, len(data)):
        raise ArgumentError("the mapping must hold one study or more, under distinct names")
    return Analyses(**job.record(_Log()), studies=studies)


@dataclass
class _Log:
    warnings: list[str] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)

    def attempt(
        self, part: str, function: Callable[..., T], *args: Any, **options: Any
    ) -> T | None:
        try:
            with collected_warnings(self.warnings):
                return function(*args, **options)
        except (FitError, LimitError) as error:
            self.errors[part] = str(error)
            return None


@dataclass(frozen=True)
class _Job:
    seed: int
    options: dict[str, Any]
    running: dict[str, Any]

    def record(self, log: _Log) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "options": self.options,
            "warnings": tuple(log.warnings),
            "errors": log.errors,
        }

    def study(self, data: CBData | CMData) -> Analysis:
        check_table(data, ClusterTable)
        return self._binary(data) if isinstance(data, CBData) else self._multinomial(data)

    def _test_options(self, test: str) -> dict[str, Any]:
        floor = self.options["min_deff"] if test == "RS" else None
        asked = {"R": self.options["permutations"], "alternative": self.options["alternative"]}
        return {"test": test, "min_deff": floor, **asked, **self.running}

    def _binary(self, data: CBData) -> BinaryAnalysis:
        log, options = _Log(), self.options
        doses = self._doses(data)
        compatibility = log.attempt("mc_test", mc_test_chisq, data)
        if compatibility is not None and compatibility.overall_p < options["sig_level"]:
            log.warnings.append(
                "the response rate varies with litter size, but the stochastic-order test and the "
                "benchmark dose assume that it does not"
            )
        tests = {
            key: log.attempt(key, trend_test, data, **self._test_options(key))
            for key in TREND_TESTS
        }
        steps = log.attempt(
            "nostasot",
            nostasot,
            data,
            sig_level=options["sig_level"],
            **self._test_options(options["nostasot_test"]),
        )
        fit = dose = None
        if (
            doses is not None
            and options["resamples"] != 0
            and options["alternative"] == "increasing"
        ):
            fit = log.attempt("benchmark_dose", self._dose_response, data, doses)
        if fit is not None:
            count = options["resamples"] or _RESAMPLES
            dose = log.attempt(
                "benchmark_dose", benchmark_dose, fit, DOSE, options["bmr"], R=count, **self.running
            )
        return BinaryAnalysis(
            **self.record(log),
            data=data,
            mc_test=compatibility,
            trend_tests={key: test for key, test in tests.items() if test is not None},
            nostasot=steps,
            dose_response=fit,
            benchmark_dose=dose,
        )

    def _doses(self, data: CBData) -> Floats | None:
        groups = len(data.levels)
        if (given := self.options["doses"]) is not None:
            if len(given) != groups or min(given) < 0 or len(set(given)) < 2:
                raise ArgumentError(f"doses must be {groups} numbers of 0 or more, not all equal")
            return np.array(given)
        doses = level_doses(data.levels)
        if doses is None or groups < 2 or doses.min() < 0:
            return None
        return None if doses[0] in (0, 1) and (np.diff(doses) == 1).all() else doses

    def _dose_response(self, data: CBData, doses: Floats) -> Any:
        if self.options["resamples"] is None and data.size.max() > _QUICK_RESAMPLING_SIZE:
            raise FitError(
                f"it is slow for clusters this large, so ask for it with "
                f"resamples={_RESAMPLES} (--resamples)"
            )
        frame = data.to_frame().assign(**{DOSE: doses[data.group]})
        formula = f"cbind(NResp, ClusterSize - NResp) ~ {DOSE}"
        fit = spglm(formula, frame, weights="Freq", control={"maxit": 1000})
        if len(set(doses)) > 2:
            _check_shape(formula, frame)
        return fit

    def _multinomial(self, data: CMData) -> MultinomialAnalysis:
        log = _Log()
        tables = log.attempt("probabilities", _category_tables, data) or (None, None)
        compatibility = log.attempt("mc_test", mc_test_chisq, data)
        names = data.categories[:-1] if data.categories[-1] == "other" else data.categories
        return MultinomialAnalysis(
            **self.record(log),
            data=data,
            probabilities=tables[0],
            correlations=tables[1],
            mc_test=compatibility,
            outcomes={name: self._binary(data.to_cbdata(name)) for name in names},
        )


def _check_shape(formula: str, frame: pd.DataFrame) -> None:
    """Warn if a free rate for each dose fits much better than the curve."""
    try:
        with collected_warnings([]):
            formulas = (formula, formula.replace(DOSE, f"factor({DOSE})"))
            test = lr_test(*(spglm(f, frame, weights="Freq", method="ml") for f in formulas))
    except FitError:  # a group without responses has no free rate
        return
    if test.p_val < 0.05:
        warn(
            f"the logistic curve fits the groups' rates poorly (p {format_p(test.p_val)}), so the "
            "benchmark dose may mislead: fit another curve with spglm, and use benchmark_dose",
            InferenceWarning,
        )


def _category_tables(data: CMData) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The probabilities, and the correlations among all categories but the last, by group."""
    pairs = list(combinations_with_replacement(range(data.ncat - 1), 2))
    chances, linked = {}, {}
    for g, level in enumerate(map(label, data.levels)):
        counts = data.counts[data.group == g]
        seen = np.flatnonzero(counts.any(axis=0))
        single, pair = np.zeros(data.ncat), np.zeros((data.ncat, data.ncat))
        single[seen], pair[np.ix_(seen, seen)] = pair_probabilities(
            *fit_own_size(counts[:, seen], data.freq[data.group == g])
        )
        chances[level], linked[level] = (
            single,
            correlations(single, pair)[tuple(np.transpose(pairs))],
        )
    if np.isnan(list(linked.values())).any():
        warn(
            "a correlation is NA where a category is never or always seen in a group",
            InferenceWarning,
        )
    names = [f"{data.categories[i]} with {data.categories[j]}" for i, j in pairs]
    return (
        pd.DataFrame(chances, pd.Index(data.categories, name="Probability")),
        pd.DataFrame(linked, pd.Index(names, name="Correlation")),
    )
