"""Analyse a whole study, keeping every part that can be computed."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, cast, overload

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
from corrbin.measurements.data import MeasuredData
from corrbin.report.combined import Analyses, MultinomialAnalysis
from corrbin.report.endpoint import BinaryAnalysis, MeasuredAnalysis
from corrbin.report.parts import BINARY_PARTS, MEASURED_PARTS, MULTINOMIAL_PARTS
from corrbin.report.parts.base import Job, Part
from corrbin.report.request import RANK_METHODS, AnalysisOptions, unusable
from corrbin.report.result import Analysis
from corrbin.report.roles import GroupRoles
from corrbin.report.wording import CLUSTERS, in_words, nouns_for

P = ParamSpec("P")
Data: TypeAlias = CBData | CMData | MeasuredData
_SECONDS_PER_ENDPOINT = 0.03  # what is not permuted


class _Analyze(Protocol[P]):
    """The type of `analyze`, whose result depends on the kind of data."""

    @overload
    def __call__(self, data: CBData, *_: P.args, **options: P.kwargs) -> BinaryAnalysis: ...
    @overload
    def __call__(self, data: CMData, *_: P.args, **options: P.kwargs) -> MultinomialAnalysis: ...
    @overload
    def __call__(self, data: MeasuredData, *_: P.args, **options: P.kwargs) -> MeasuredAnalysis: ...
    @overload
    def __call__(self, data: Mapping[Any, Data], *_: P.args, **options: P.kwargs) -> Analyses: ...


def _typed(function: Callable[Concatenate[Any, P], Analysis]) -> _Analyze[P]:
    return cast("_Analyze[P]", function)


@_typed
@shared_help()
def analyze(
    data: Data | Mapping[Any, Data],
    *,
    control: Hashable | Sequence[Hashable] | None = None,
    positive_control: Hashable | Sequence[Hashable] | None = None,
    permutations: int | None = None,
    alternative: str | None = None,
    sig_level: float = 0.05,
    adjustment: str = "tarone",
    method: str | None = None,
    historical: object = None,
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

    For counts, the conclusion rests on the quasi-score test, by permutation where the clusters are
    enough for that. For measurements it rests on the linear trend test, or on Jonckheere's.
    Warnings, and the reason for any result that cannot be computed, are kept in the analysis.

    Parameters
    ----------
    data : CBData, CMData, MeasuredData, or a mapping from names to them
        One finding, one outcome of several categories, one measurement, or several endpoints or
        studies. A measurement is adjusted for its covariate, if it has one.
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
        The direction that is sought; by default increasing for counts, and both for
        measurements. A decrease has no benchmark dose.
    sig_level : float, default 0.05
        The level of the tests.
    adjustment : {"tarone", "holm"}, default "tarone"
        How the trend p-values of several endpoints are adjusted for their number. Both step down
        as Holm does, but Tarone's method does not count findings that are too rare to matter.
    method : {"dunnett", "williams", "dunn", "shirley"}, optional
        How a measurement's doses are compared with the control. The first two compare means, and
        the others ranks; "williams" and "shirley" suppose that the response moves one way with
        dose. By default "dunn" if each cluster has one value, and the values are whole numbers
        from 0 to 50 or a quarter of them are equal; otherwise "dunnett".
    historical : table, HistoricalRange or mapping, optional
        The control groups of earlier studies, with a row of numbers examined and affected for
        each. Rates outside their prediction limits are marked. For several endpoints, give a
        column of counts under each endpoint's name, or a mapping from those names.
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
        A `BinaryAnalysis`, a `MultinomialAnalysis`, a `MeasuredAnalysis` or `Analyses`. It prints,
        displays in a notebook, and has `to_json`, `to_frame` and `write_report`.

    Examples
    --------
    >>> import corrbin as cb
    >>> result = cb.analyze(cb.load_example(), permutations=199, rng=1)
    >>> result.permutation_tests["QS"].p_val_corrected, round(result.benchmark_dose.bmd)
    (0.005, 66)
    """
    options = {name: value for name, value in locals().items() if name != "data"}
    warnings: list[str] = []
    tables = {label(k): v for k, v in data.items()} if isinstance(data, Mapping) else {"": data}
    if isinstance(data, Mapping) and len(tables) < max(1, len(data)):
        raise ArgumentError("the mapping must hold one study or more, under distinct names")
    count = sum(len(_endpoints(table)) for table in tables.values())
    measured = [isinstance(table, MeasuredData) for table in tables.values()]
    if wrong := unusable(options, counts=not all(measured), measurements=any(measured)):
        kind = "measurements" if all(measured) else "counts of affected members"
        raise ArgumentError(f"the analysis of {kind} takes no {in_words(wrong)}")
    with collected_warnings(warnings):
        request = AnalysisOptions.checked(**options)
    jobs = [_job(name, table, request, count) for name, table in tables.items()]
    if len(named := {job.nouns for job in jobs} - {CLUSTERS}) == 1:  # one study has one kind
        jobs = [replace(job, nouns=next(iter(named))) for job in jobs]
    _announce([each for job in jobs for each in _endpoint_jobs(job).values()], request)
    result: Analysis
    if isinstance(data, Mapping):
        ways = {job.alternative for job in jobs}
        result = Analyses(
            seed=request.seed,
            options={**request.options(), "alternative": None if len(ways) > 1 else min(ways)},
            warnings=(),
            errors={},
            studies={job.name: _study(job) for job in jobs},
        )
    else:
        result = _study(jobs[0])
    return replace(result, warnings=(*warnings, *result.warnings))


def _job(name: str, data: Data, request: AnalysisOptions, endpoints: int) -> Job[Any]:
    measured = isinstance(data, MeasuredData)
    if isinstance(data, MeasuredData) and data.covariate_name and request.method in RANK_METHODS:
        raise ArgumentError(
            f"ranks cannot be adjusted for {data.covariate_name}: use dunnett or williams"
        )
    return Job(
        name=name,
        whole=data,
        roles=GroupRoles.of(data.levels, data.lost, request),
        nouns=nouns_for(data),
        request=request,
        alternative=request.alternative or ("two-sided" if measured else "increasing"),
        endpoints=endpoints,
    )


def _endpoints(data: Data) -> dict[str, CBData | MeasuredData]:
    """The single endpoints. The remainder of a multinomial outcome is not one."""
    if isinstance(data, CBData | MeasuredData):
        return {"": data}
    check_table(data, ClusterTable)
    names = data.categories[:-1] if data.has_remainder else data.categories
    return {name: data.to_cbdata(name) for name in names}


def _endpoint_jobs(job: Job[Any]) -> dict[str, Job[Any]]:
    found = _endpoints(job.whole).items()
    return {name: job.afresh(name or job.name, data) for name, data in found}


def _announce(jobs: list[Job[Any]], request: AnalysisOptions) -> None:
    def costs(job: Job[Any]) -> Iterator[float]:
        yield _SECONDS_PER_ENDPOINT
        for kind in BINARY_PARTS if isinstance(job.whole, CBData) and job.clustered else ():
            with suppress(FitError, LimitError):
                yield kind.seconds(job)

    seconds = sum(cost for job in jobs for cost in costs(job))
    shorten = "fewer permutations (permutations=, or --permutations)"
    announce_wait(seconds, "on one core, this analysis", shorten, request.progress)


def _study(job: Job[Any]) -> BinaryAnalysis | MeasuredAnalysis | MultinomialAnalysis:
    if isinstance(job.whole, MeasuredData):
        return MeasuredAnalysis(**_compute(job, MEASURED_PARTS))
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
