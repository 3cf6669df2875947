"""What an analysis was asked for, checked once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, check_flag, check_integer, check_probability, match_arg, warn
from corrbin._parallel import check_n_jobs
from corrbin._random import as_seed
from corrbin._typing import Floats, Seed
from corrbin.dose._curves import CURVES
from corrbin.dose.fit import DEFAULT_CURVES
from corrbin.dose.likelihoods import LIKELIHOODS
from corrbin.exceptions import ArgumentError, CorrbinWarning
from corrbin.trend.choice import TESTS, Choice, choose

PERMUTATIONS = 9999
BMD_METHODS = ("profile", "bootstrap")


class Keywords(TypedDict, total=False):
    """The keyword arguments of `analyze`, for its overloads."""

    permutations: int | None
    alternative: str
    sig_level: float
    min_deff: float | None
    nostasot_test: str
    asymptotic: bool
    doses: "Sequence[float] | Floats | pd.Series | None"
    bmr: float
    curves: str | Iterable[str] | None
    likelihood: str | None
    bmd_method: str | None
    resamples: int | None
    rng: Seed
    n_jobs: int | None
    progress: bool | None


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `analyze`. `permutations` is None if the number was left open."""

    permutations: int | None
    alternative: str
    sig_level: float
    min_deff: float | None
    nostasot_test: str
    asymptotic: bool
    doses: "list[float] | pd.Series | None"
    bmr: float
    curves: list[str] | None
    likelihood: str | None
    bmd_method: str
    resamples: int | None
    seed: int
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def of(cls, given: Keywords) -> "Request":
        """Check every argument before any work starts."""
        permutations, resamples, doses = given["permutations"], given["resamples"], given["doses"]
        if permutations is not None:
            permutations = check_integer("permutations", permutations, 1)
        if resamples is not None and (resamples := check_integer("resamples", resamples)):
            resamples = check_integer("resamples", resamples, 19, limits.REPLICATES.most)
        if doses is not None and not isinstance(doses, pd.Series):
            doses = as_array("doses", doses, 1).tolist()
        alternative = match_arg("alternative", given["alternative"], ("increasing", "decreasing"))
        floor = choose(
            "RS", True, permutations or 1, alternative=alternative, min_deff=given["min_deff"]
        ).min_deff
        check_n_jobs(given["n_jobs"])
        method, curves, likelihood = _dose_method(given)
        return cls(
            permutations=permutations,
            alternative=alternative,
            sig_level=check_probability("sig_level", given["sig_level"]),
            min_deff=floor,
            nostasot_test=match_arg("nostasot_test", given["nostasot_test"], list(TESTS)),
            asymptotic=check_flag("asymptotic", given["asymptotic"]),
            doses=doses,
            bmr=check_probability("bmr", given["bmr"]),
            curves=curves,
            likelihood=likelihood,
            bmd_method=method,
            resamples=resamples,
            seed=as_seed(given["rng"]),
            n_jobs=given["n_jobs"],
            progress=given["progress"],
        )

    @property
    def running(self) -> dict[str, Any]:
        """The arguments of anything random. Each use starts from the same seed."""
        return {"rng": self.seed, "n_jobs": self.n_jobs, "progress": self.progress}

    def options(self) -> dict[str, Any]:
        """The arguments that, with the seed, determine the result."""
        options = {k: v for k, v in vars(self).items() if k not in ("seed", "n_jobs", "progress")}
        options["permutations"] = self.permutations or PERMUTATIONS
        if isinstance(self.doses, pd.Series):
            options["doses"] = self.doses.to_dict()
        return options

    def choice(self, test: str, exact: bool, count: int = 1) -> Choice:
        """A trend test with those of the options that it takes."""
        floor = self.min_deff if "min_deff" in TESTS[test].takes else None
        return choose(test, exact, count, alternative=self.alternative, min_deff=floor)


def _dose_method(given: Keywords) -> tuple[str, list[str] | None, str | None]:
    """The benchmark dose's method, curves and likelihood. Only the bootstrap has resamples."""
    method, curves, likelihood = given["bmd_method"], given["curves"], given["likelihood"]
    shaped = curves is not None or likelihood is not None
    if method is None:
        method = "bootstrap" if given["resamples"] and not shaped else "profile"
    if match_arg("bmd_method", method, BMD_METHODS) == "bootstrap":
        if shaped:
            raise ArgumentError(
                "the bootstrap fits one logistic curve, so it takes neither curves nor likelihood"
            )
        return "bootstrap", None, None
    if given["resamples"]:
        warn("the profile likelihood draws no resamples, so their number is unused", CorrbinWarning)
    names = DEFAULT_CURVES if curves is None else curves
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    return (
        "profile",
        [match_arg("each curve", name, [*CURVES]) for name in names],
        match_arg("likelihood", "empirical" if likelihood is None else likelihood, [*LIKELIHOODS]),
    )
