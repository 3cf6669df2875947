"""What an analysis was asked for. Each option is declared here, with its flag in the command."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, check_flag, check_integer, check_probability, match_arg, warn
from corrbin._parallel import check_n_jobs
from corrbin._random import as_seed
from corrbin.dose._curves import CURVES
from corrbin.dose.fit import DEFAULT_CURVES
from corrbin.dose.likelihoods import LIKELIHOODS
from corrbin.exceptions import ArgumentError, CorrbinWarning
from corrbin.trend.choice import TESTS, TrendChoice, choose
from corrbin.trend.dispersion import check_assumed
from corrbin.trend.permutation import PERMUTATIONS
from corrbin.trend.statistic import check_alternative

BMD_METHODS = ("profile", "bootstrap")
RANK_METHODS = ("dunn", "shirley")
METHODS = ("dunnett", "williams", *RANK_METHODS)
ADJUSTMENTS = ("tarone", "holm")


class Flag(NamedTuple):
    """How the command takes an option. `value` is its type there: bool for a switch, list[...]
    for items between commas."""

    group: str
    value: Any
    metavar: str
    help: str


def _option(group: str, value: Any, metavar: str, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"flag": Flag(group, value, metavar, help)})


_CONTROLS, _TESTS, _DOSE = "controls", "tests", "benchmark dose"
_COUNTS, _MEASURED = "tests of counts", "tests of measurements"


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    """The arguments of `analyze`, which documents them. `checked` fills in those left open."""

    control: list[Hashable] | None = _option(
        _CONTROLS, list[str], "A,B", "the group to test against; several are pooled"
    )
    positive_control: list[Hashable] | None = _option(
        _CONTROLS, list[str], "A,B", "groups to show apart from the doses"
    )
    permutations: int | None = _option(
        _TESTS, int, "N", "default: 9999, or fewer where that is slow"
    )
    alternative: str | None = _option(
        _TESTS,
        str,
        "WAY",
        "increasing (default for counts), decreasing or two.sided (default for measurements)",
    )
    sig_level: float = _option(_TESTS, float, "P", "default: 0.05", 0.05)
    adjustment: str = _option(
        _TESTS, str, "NAME", "for the number of endpoints: tarone (default) or holm", "tarone"
    )
    method: str | None = _option(
        _MEASURED,
        str,
        "NAME",
        "dunnett or williams for means, dunn or shirley for ranks (default: dunn for counts such "
        "as litter size and for heavy ties, and otherwise dunnett)",
    )
    assume_deff: float | None = _option(
        _COUNTS, float, "D", "the design effect, if each group is one cluster; 1 for independence"
    )
    nostasot_test: str = _option(
        _COUNTS, str, "TEST", "the test that decides: QS (default), RS, GEE or SO"
    )
    asymptotic: bool = _option(_COUNTS, bool, "", "decide as R does, not by permutation", False)
    other_tests: bool = _option(_COUNTS, bool, "", "run only the test that decides", True)
    min_deff: float | None = _option(
        _COUNTS, float, "D", "a floor for the Rao-Scott design effects, such as 1"
    )
    bmd: bool = _option(_DOSE, bool, "", "leave the benchmark dose out", True)
    doses: "list[float] | pd.Series | None" = _option(
        _DOSE, list[float], "0,5,20", "the doses, if the groups' labels do not state them"
    )
    bmr: float = _option(_DOSE, float, "P", "the extra risk (default: 0.05)", 0.05)
    curves: list[str] | None = _option(
        _DOSE, list[str], "A,B", f"out of {', '.join(CURVES)} (default: {','.join(DEFAULT_CURVES)})"
    )
    likelihood: str | None = _option(
        _DOSE, str, "NAME", "quasi (default), empirical or betabinomial"
    )
    bmd_method: str = _option(_DOSE, str, "NAME", "profile (default) or bootstrap")
    resamples: int | None = _option(_DOSE, int, "N", "use the bootstrap, with N resamples")
    epa: bool = _option(_DOSE, bool, "", "add the US EPA's nested logistic model", False)
    historical: Any = None
    seed: int = 0
    n_jobs: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(cls, rng: Any = None, **options: Any) -> "AnalysisOptions":
        """Check every argument before any work starts."""
        given = cls(**options)
        check_n_jobs(given.n_jobs)
        switches: dict[str, Any] = {
            name: check_flag(name, getattr(given, name))
            for name, flag in FLAGS.items()
            if flag.value is bool
        }
        given = replace(given, **switches, seed=as_seed(rng))
        request = replace(given, **_groups(given), **_tests(given), **_dose_method(given))
        floor = request.choice("RS", True, request.permutations or 1, "increasing").min_deff
        request.choice(request.nostasot_test, True, 1, request.alternative or "increasing")
        return replace(request, min_deff=floor)

    @property
    def running(self) -> dict[str, Any]:
        """The arguments of anything random. Each use starts from the same seed."""
        return {"rng": self.seed, "n_jobs": self.n_jobs, "progress": self.progress}

    def options(self) -> dict[str, Any]:
        """The arguments that, with the seed, determine the result."""
        options = {name: getattr(self, name) for name in FLAGS}
        options["permutations"] = self.permutations or PERMUTATIONS
        if isinstance(self.doses, pd.Series):
            options["doses"] = self.doses.to_dict()
        return options

    def choice(self, test: str, exact: bool, count: int, alternative: str) -> TrendChoice:
        """A trend test with those of the options that it takes."""
        takes = TESTS[test].takes
        return choose(
            test,
            exact,
            count,
            alternative=alternative,
            min_deff=self.min_deff if "min_deff" in takes else None,
            assume_deff=self.assume_deff if "assume_deff" in takes else None,
            level=self.sig_level,
        )


FLAGS: dict[str, Flag] = {f.name: f.metadata["flag"] for f in fields(AnalysisOptions) if f.metadata}


def unusable(options: Mapping[str, Any], *, counts: bool, measurements: bool) -> list[str]:
    """The options that ask for something which endpoints of these kinds cannot give."""
    lacking = ([] if counts else [_COUNTS, _DOSE]) + ([] if measurements else [_MEASURED])
    names = [name for name, flag in FLAGS.items() if flag.group in lacking and name != "doses"]
    return [
        name
        for name in (*names, *["historical"] * (not counts))
        if (value := options.get(name)) is not None
        and not (isinstance(value, int | float) and value in (0, getattr(AnalysisOptions, name)))
    ]


def _groups(given: AnalysisOptions) -> dict[str, Any]:
    found = {}
    for name in ("control", "positive_control"):
        if (value := getattr(given, name)) is not None:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            found[name] = list(value) if several else [value]
    return found


def _tests(given: AnalysisOptions) -> dict[str, Any]:
    test = given.nostasot_test
    if test is None:
        test = "RS" if given.asymptotic and given.assume_deff is None else "QS"
    test = match_arg("nostasot_test", test, list(TESTS))
    if given.assume_deff is not None and "assume_deff" not in TESTS[test].takes:
        raise ArgumentError(f"assume_deff goes with the QS test, not with {test}")
    permutations, way = given.permutations, given.alternative
    return {
        "permutations": None
        if permutations is None
        else check_integer("permutations", permutations, 1),
        "alternative": None if way is None else check_alternative(way),
        "sig_level": check_probability("sig_level", given.sig_level),
        "assume_deff": check_assumed(given.assume_deff),
        "nostasot_test": test,
        "adjustment": match_arg("adjustment", given.adjustment, ADJUSTMENTS),
        "method": None if given.method is None else match_arg("method", given.method, METHODS),
    }


def _dose_method(given: AnalysisOptions) -> dict[str, Any]:
    """The benchmark dose's options. Only the bootstrap has resamples, and 0 of them is no BMD."""
    doses, resamples = given.doses, given.resamples
    if resamples is not None and (resamples := check_integer("resamples", resamples)):
        resamples = check_integer("resamples", resamples, 19, limits.REPLICATES.most)
    if isinstance(doses, Mapping):
        doses = pd.Series(dict(doses))
    if doses is not None:
        values = as_array("doses", doses, 1).tolist()
        doses = doses if isinstance(doses, pd.Series) else values
    found = {
        "doses": doses,
        "resamples": resamples,
        "bmd": given.bmd and resamples != 0,
        "bmr": check_probability("bmr", given.bmr),
    }
    method, curves, likelihood = given.bmd_method, given.curves, given.likelihood
    shaped = curves is not None or likelihood is not None
    if method is None:
        method = "bootstrap" if resamples and not shaped else "profile"
    if match_arg("bmd_method", method, BMD_METHODS) == "bootstrap":
        if shaped:
            raise ArgumentError(
                "the bootstrap fits one logistic curve, so it takes neither curves nor likelihood"
            )
        return {**found, "bmd_method": "bootstrap"}
    if resamples:
        warn("the profile likelihood draws no resamples, so their number is unused", CorrbinWarning)
    names: Any = DEFAULT_CURVES if curves is None else curves
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    likelihood = "quasi" if likelihood is None else likelihood
    return {
        **found,
        "bmd_method": "profile",
        "curves": [match_arg("each curve", name, [*CURVES]) for name in names],
        "likelihood": match_arg("likelihood", likelihood, [*LIKELIHOODS]),
    }
