"""Analyse a whole study, keeping every part that can be computed."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, overload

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
from corrbin.report.request import Request
from corrbin.report.result import Analysis
from corrbin.report.roles import GroupRoles
from corrbin.report.wording import nouns_for

_SECONDS_PER_ENDPOINT = 0.03  # what is not permuted


@overload
def analyze(data: CBData, **options: Any) -> BinaryAnalysis: ...
@overload
def analyze(data: CMData, **options: Any) -> MultinomialAnalysis: ...
@overload
def analyze(data: Mapping[Any, CBData | CMData], **options: Any) -> Analyses: ...
@shared_help()
def analyze(
    data: CBData | CMData | Mapping[Any, CBData | CMData],
    *,
    control: Hashable | Sequence[Hashable] | None = None,
    positive_control: Hashable | Sequence[Hashable] | None = None,
    permutations: int | None = None,
    alternative: str | None = None,
    sig_level: float = 0.05,
    assume_deff: float | None = None,
    nostasot_test: str | None = None,
    asymptotic: bool = False,
    other_tests: bool = True,
    min_deff: float | None = None,
    bmd: bool = True,
    doses: "Sequence[float] | Floats | pd.Series | Mapping[Any, float] | None" = None,
    bmr: float = 0.05,
    curves: str | Iterable[str] | None = None,
    likelihood: str | None = None,
    bmd_method: str | None = None,
    resamples: int | None = None,
    epa: bool = False,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Run the tests, and find the no-effect and benchmark doses, as `corrbin analyze` does.

    The conclusion rests on the quasi-score test, by permutation where the clusters are enough for
    that. Warnings, and the reason for any result that cannot be computed, are kept in the analysis.

    Parameters
    ----------
    data : CBData, CMData, or a mapping from names to them
        One endpoint, one outcome of several categories, or several endpoints or studies. The
        trend p-values of several endpoints are also adjusted for their number.
    control : label or list, optional
        The group that the doses are tested against; several are pooled. By default it is the
        solvent or vehicle control, or else the dose 0, the negative control or the first group.
        Other controls are compared with it. With an empty list they count as doses.
    positive_control : label or list, optional
        The groups to show apart from the doses. By default those labelled as a positive control
        or a reference. With an empty list they count as doses.
    permutations : int, optional
        The number for every permutation test that has too many assignments to list them all. By
        default 9,999; a test that would then be slow takes fewer or is left out, and says so.
    alternative : {"increasing", "decreasing", "two.sided"}, optional
        The direction that is sought; by default increasing. A decrease has no benchmark dose.
    sig_level : float, default 0.05
        The level of the tests.
    assume_deff : float, optional
        The design effect, for a study with one cluster per group, which cannot show it. With 1
        the members count as independent.
    nostasot_test : {"QS", "RS", "GEE", "GEEtrend", "GEEall", "SO"}, optional
        The trend test that decides the conclusion and NOSTASOT. By default the quasi-score test.
    asymptotic : bool, default False
        Whether to decide as R does: by the asymptotic p-value, and by default with the Rao-Scott
        test. That rejects too often.
    other_tests : bool, default True
        Whether to run R's three trend tests and that of marginal compatibility as well.
    min_deff : float, optional
        A floor for the Rao-Scott design effects, such as 1.
    bmd : bool, default True
        Whether to find the benchmark dose.
    doses : sequence of float, mapping or pandas.Series, optional
        Each group's dose, in order or by its label. By default those that the labels state,
        unless they are 0, 1, 2, ... or 1, 2, 3, ... Without doses there is no benchmark dose.
    bmr : float, default 0.05
        The extra risk per member that defines the benchmark dose.
    curves : str or sequence of str, optional
        The dose-response curves, out of "logistic", "weibull", "loglogistic" and "hill". By
        default all but the log-logistic, which is a Hill curve.
    likelihood : {"quasi", "empirical", "betabinomial"}, optional
        How the curves are fitted. By default each group's counts are divided by its design effect.
    bmd_method : {"profile", "bootstrap"}, optional
        Profile-likelihood limits over all the curves, or a bootstrap of one logistic curve, whose
        limit is often too high. By default the profile, unless `resamples` is given.
    resamples : int, optional
        The number for the bootstrap, by default 999. With 0 there is no benchmark dose.
    epa : bool, default False
        Whether to add the US EPA's nested logistic model, with the litter size as its covariate.
        `fit_nested` takes any other covariate.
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
    >>> result.permutation_tests["QS"].p_val_corrected, round(result.benchmark_dose.bmd)
    (0.005, 66)
    """
    options = {name: value for name, value in locals().items() if name != "data"}
    warnings: list[str] = []
    with collected_warnings(warnings):
        request = Request.checked(**options)
    tables = list(data.values()) if isinstance(data, Mapping) else [data]
    if isinstance(data, Mapping) and len(set(map(label, data))) < max(1, len(data)):
        raise ArgumentError("the mapping must hold one study or more, under distinct names")
    count = sum(len(_endpoints(table)) for table in tables)
    jobs = [_job(table, request, count) for table in tables]
    _announce([each for job in jobs for each in _endpoint_jobs(job).values()], request)
    result: Analysis
    if isinstance(data, Mapping):
        studies = {label(name): _study(job) for name, job in zip(data, jobs, strict=True)}
        shared = {**request.options(), "alternative": jobs[0].alternative}
        result = Analyses(
            seed=request.seed, options=shared, warnings=(), errors={}, studies=studies
        )
    else:
        result = _study(jobs[0])
    return replace(result, warnings=(*warnings, *result.warnings))


def _job(data: CBData | CMData, request: Request, endpoints: int) -> Job[Any]:
    return Job(
        whole=data,
        roles=GroupRoles.of(data.levels, data.lost, request),
        nouns=nouns_for(data),
        request=request,
        alternative=request.alternative or "increasing",
        endpoints=endpoints,
    )


def _endpoints(data: CBData | CMData) -> dict[str, CBData]:
    """The binary endpoints. The remainder of a multinomial outcome is not one."""
    check_table(data, ClusterTable)
    if isinstance(data, CBData):
        return {"": data}
    names = data.categories[:-1] if data.has_remainder else data.categories
    return {name: data.to_cbdata(name) for name in names}


def _endpoint_jobs(job: Job[Any]) -> dict[str, Job[CBData]]:
    return {name: job.afresh(data) for name, data in _endpoints(job.whole).items()}


def _announce(jobs: list[Job[CBData]], request: Request) -> None:
    def costs(job: Job[CBData]) -> Iterator[float]:
        yield _SECONDS_PER_ENDPOINT
        for kind in BINARY_PARTS if job.clustered else ():
            with suppress(FitError, LimitError):
                yield kind.seconds(job)

    seconds = sum(cost for job in jobs for cost in costs(job))
    shorten = "fewer permutations (permutations=, or --permutations)"
    announce_wait(seconds, "on one core, this analysis", shorten, request.progress)


def _study(job: Job[Any]) -> BinaryAnalysis | MultinomialAnalysis:
    if isinstance(job.whole, CBData):
        return BinaryAnalysis(**_compute(job, BINARY_PARTS))
    outcomes = {
        name: BinaryAnalysis(**_compute(each, BINARY_PARTS))
        for name, each in _endpoint_jobs(job).items()
    }
    return MultinomialAnalysis(**_compute(job, MULTINOMIAL_PARTS), outcomes=outcomes)


def _compute(job: Job[Any], kinds: Iterable[type[Part]]) -> dict[str, Any]:
    """Compute each part in turn, and give the fields of the analysis."""
    for kind in kinds:
        part = job.attempt(kind.key, partial(kind.compute, job), aside=not kind.decides)
        if part is not None:
            job.found.append(replace(part, nouns=job.nouns))
    return {
        "seed": job.request.seed,
        "options": {**job.request.options(), "alternative": job.alternative},
        "warnings": tuple(job.warnings),
        "notes": tuple(note for note in job.notes if note not in job.warnings),
        "errors": job.errors,
        "findings": tuple(job.found),
        "data": job.whole,
    }
