"""Analyse a whole study, keeping every part that can be computed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Unpack, overload

import pandas as pd

from corrbin._checks import collected_warnings
from corrbin._display import label
from corrbin._help import shared_help
from corrbin._parallel import announce_wait
from corrbin._typing import Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.cmdata import CMData
from corrbin.exceptions import ArgumentError, FitError, LimitError
from corrbin.report.binary import BinaryAnalysis
from corrbin.report.combined import Analyses, MultinomialAnalysis
from corrbin.report.parts import BINARY_PARTS, MULTINOMIAL_PARTS
from corrbin.report.parts.base import Job, Part
from corrbin.report.request import Keywords, Request
from corrbin.report.result import Analysis

_SECONDS_PER_ENDPOINT = 0.03  # what is not permuted


@overload
def analyze(data: CBData, **options: Unpack[Keywords]) -> BinaryAnalysis: ...
@overload
def analyze(data: CMData, **options: Unpack[Keywords]) -> MultinomialAnalysis: ...
@overload
def analyze(data: Mapping[Any, CBData | CMData], **options: Unpack[Keywords]) -> Analyses: ...
@shared_help()
def analyze(
    data: CBData | CMData | Mapping[Any, CBData | CMData],
    *,
    permutations: int | None = None,
    alternative: str = "increasing",
    sig_level: float = 0.05,
    min_deff: float | None = None,
    nostasot_test: str = "RS",
    asymptotic: bool = False,
    doses: "Sequence[float] | Floats | pd.Series | None" = None,
    bmr: float = 0.05,
    curves: str | Iterable[str] | None = None,
    likelihood: str | None = None,
    bmd_method: str | None = None,
    resamples: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Run the tests, and find the no-effect and benchmark doses, as `corrbin analyze` does.

    The conclusion and NOSTASOT rest on permutation tests, judged by (b + 1)/(R + 1). Warnings, and
    the reason for any result that cannot be computed, are kept in the analysis.

    Parameters
    ----------
    data : CBData, CMData, or a mapping from names to them
        One endpoint, one outcome of several categories, or several endpoints or studies. The
        trend p-values of several endpoints are also adjusted for their number.
    permutations : int, optional
        The number for every permutation test. By default 9,999; a test that would then be slow
        takes fewer or is left out, and the analysis says so.
    alternative : {"increasing", "decreasing"}, default "increasing"
        The direction of the trend that is sought. A decreasing one has no benchmark dose.
    sig_level : float, default 0.05
        The level of the one-sided tests.
    min_deff : float, optional
        A floor for the Rao-Scott design effects, such as 1.
    nostasot_test : {"RS", "GEE", "GEEtrend", "GEEall", "SO"}, default "RS"
        The trend test that decides the conclusion and NOSTASOT.
    asymptotic : bool, default False
        Whether to decide as R does, by the asymptotic p-value. That rejects too often.
    doses : sequence of float or pandas.Series, optional
        Each group's dose; a Series is matched to the levels by its index. By default the levels,
        if they are numbers other than 0, 1, 2, ... or 1, 2, 3, ... Without doses there is no
        benchmark dose.
    bmr : float, default 0.05
        The extra risk per fetus that defines the benchmark dose.
    curves : str or sequence of str, optional
        The dose-response curves, out of "logistic", "weibull", "loglogistic" and "hill". By
        default all but the log-logistic, which is a Hill curve.
    likelihood : {"empirical", "betabinomial"}, optional
        How the curves are fitted. The default, the empirical likelihood, assumes nothing about
        the correlation within litters.
    bmd_method : {"profile", "bootstrap"}, optional
        Profile-likelihood limits over all the curves, or a bootstrap of one logistic curve, whose
        limit is often too high. By default the profile, unless `resamples` is given.
    resamples : int, optional
        The number for the bootstrap, by default 999. With 0 there is no benchmark dose.
    rng : int, numpy.random.Generator or None, optional
        The source of random numbers. An integer is the seed that the result records; by default
        one is drawn.
    {n_jobs}
    {progress}

    Returns
    -------
    Analysis
        A `BinaryAnalysis`, a `MultinomialAnalysis` or `Analyses`. It prints, displays in a
        notebook, and has `to_json`, `to_frame` and `write_report`.

    Examples
    --------
    >>> import corrbin as cb
    >>> result = cb.analyze(cb.load_example(), permutations=199, rng=1)
    >>> result.permutation_tests["RS"].p_val_corrected, round(result.benchmark_dose.bmd)
    (0.005, 66)
    """
    given = Keywords(
        permutations=permutations,
        alternative=alternative,
        sig_level=sig_level,
        min_deff=min_deff,
        nostasot_test=nostasot_test,
        asymptotic=asymptotic,
        doses=doses,
        bmr=bmr,
        curves=curves,
        likelihood=likelihood,
        bmd_method=bmd_method,
        resamples=resamples,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    warnings: list[str] = []
    with collected_warnings(warnings):
        request = Request.of(given)
    tables = list(data.values()) if isinstance(data, Mapping) else [data]
    endpoints = [endpoint for table in tables for endpoint in _endpoints(table).values()]
    if isinstance(data, Mapping) and len(set(map(label, data))) < max(1, len(data)):
        raise ArgumentError("the mapping must hold one study or more, under distinct names")
    _announce(endpoints, request)
    result: Analysis
    if isinstance(data, Mapping):
        studies = {label(name): _study(t, request, len(endpoints)) for name, t in data.items()}
        result = Analyses(
            seed=request.seed, options=request.options(), warnings=(), errors={}, studies=studies
        )
    else:
        result = _study(data, request, len(endpoints))
    return replace(result, warnings=(*warnings, *result.warnings))


def _endpoints(data: CBData | CMData) -> dict[str, CBData]:
    """The binary endpoints. The remainder of a multinomial outcome is not one."""
    check_table(data, ClusterTable)
    if isinstance(data, CBData):
        return {"": data}
    names = data.categories[:-1] if data.has_remainder else data.categories
    return {name: data.to_cbdata(name) for name in names}


def _announce(endpoints: list[CBData], request: Request) -> None:
    def costs(job: Job[CBData]) -> Iterator[float]:
        yield _SECONDS_PER_ENDPOINT
        for kind in BINARY_PARTS if job.clustered else ():
            with suppress(FitError, LimitError):
                yield kind.seconds(job)

    jobs = (Job(data=data, request=request, endpoints=len(endpoints)) for data in endpoints)
    seconds = sum(cost for job in jobs for cost in costs(job))
    shorten = "fewer permutations (permutations=, or --permutations)"
    announce_wait(seconds, "on one core, this analysis", shorten, request.progress)


def _study(
    data: CBData | CMData, request: Request, endpoints: int
) -> BinaryAnalysis | MultinomialAnalysis:
    if isinstance(data, CBData):
        return _binary(data, request, endpoints)
    fields = _compute(Job(data=data, request=request, endpoints=endpoints), MULTINOMIAL_PARTS)
    outcomes = {name: _binary(each, request, endpoints) for name, each in _endpoints(data).items()}
    return MultinomialAnalysis(**fields, outcomes=outcomes)


def _binary(data: CBData, request: Request, endpoints: int) -> BinaryAnalysis:
    job = Job(data=data, request=request, endpoints=endpoints)
    return BinaryAnalysis(**_compute(job, BINARY_PARTS))


def _compute(job: Job[Any], kinds: Iterable[type[Part]]) -> dict[str, Any]:
    """Compute each part in turn, and give the fields of the analysis."""
    for kind in kinds:
        if (part := job.attempt(kind.key, partial(kind.compute, job))) is not None:
            job.found.append(part)
    return {
        "seed": job.request.seed,
        "options": job.request.options(),
        "warnings": tuple(job.warnings),
        "errors": job.errors,
        "findings": tuple(job.found),
        "data": job.data,
    }
