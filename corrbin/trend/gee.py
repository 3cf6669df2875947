"""The GEE trend test. `_gee.pyx` states the estimating equations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from corrbin._checks import match_arg, warn
from corrbin._help import shared_help
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import FitError, InferenceWarning
from corrbin.trend import _gee
from corrbin.trend._help import TREND
from corrbin.trend.results import GEETest, normal_p
from corrbin.trend.statistic import (
    Observed,
    ScoredStatistic,
    Scores,
    TrendSettings,
    check_alternative,
    check_groups,
    leading_groups,
    name_groups,
    resolve_scores,
    trend_cells,
    warn_of_controls,
    warn_of_strata,
)

SCALE_METHODS = ("fixed", "trend", "all")
# The robust standard error over the one that independent members would give.
_COLLAPSED = 0.1
_SUSPECT = 0.5
_FEW_CLUSTERS = 10
_FEW_INFORMATIVE = 5


@dataclass(frozen=True, kw_only=True)
class _Fit:
    z: float
    slope: float
    se: float
    binomial_se: float
    correlation: float
    independence: bool


class GEEStatistic(ScoredStatistic):
    """The slope of a marginal logistic model over its sandwich standard error."""

    def __init__(
        self, cells: Cells, scores: Floats, settings: TrendSettings, scale_method: str
    ) -> None:
        super().__init__(cells, scores, settings.alternative)
        self.name = "GEE" if scale_method == "fixed" else f"GEE (scale: {scale_method})"
        self.scale_method = scale_method
        self.scale = SCALE_METHODS.index(scale_method)
        self.seconds = 3e-8 * len(cells.rows) + 1e-6

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        return _gee.statistics(rows, *self.arrays, self.scale)[0], 0

    def observe(self, data: CBData) -> Observed:
        return Observed(value=self.fit(data).z)

    def fit(self, data: CBData) -> _Fit:
        """The fit to `data`, which are the cells' own, on scores scaled to run from -1 to 1."""
        (z,), (status, slope, se, binomial_se, correlation) = _gee.statistics(
            self.cells.rows[None], *self.arrays, self.scale
        )
        if np.isnan(z):
            raise _failure(_cause(status, data, self.scale_method))
        return _Fit(
            z=float(z),
            slope=slope,
            se=se,
            binomial_se=binomial_se,
            correlation=correlation,
            independence=status == _gee.INDEPENDENCE,
        )


@shared_help(TREND)
def gee_trend_test(
    cbdata: CBData,
    scale_method: str = "fixed",
    *,
    scores: Scores = None,
    alternative: str = "increasing",
) -> GEETest:
    """Test for a trend in the log odds, by GEE with an exchangeable correlation.

    This is R's asymptotic test. It warns when the sandwich standard error rests on too few
    clusters or responses, or when the working correlation is not a possible one.

    Parameters
    ----------
    {cbdata}
    scale_method : {"fixed", "trend", "all"}, default "fixed"
        One scale for all groups, a log-linear trend in it, or one for each group.
    {scores}
    {alternative}

    Returns
    -------
    GEETest
        The z statistic and its p-value, the slope, its robust standard error and the working
        correlation.

    Raises
    ------
    FitError
        If the equations have no solution, or the robust standard error has collapsed. The message
        says why.

    References
    ----------
    {liang_zeger_1986}

    Yan J, Fine J (2004). Estimating equations for association structures. Statistics in Medicine
    23:859-874.

    Examples
    --------
    >>> import corrbin as cb
    >>> test = cb.gee_trend_test(cb.load_example())
    >>> round(test.statistic, 4), test.p_text
    (4.5109, '3.228e-06')
    """
    values = resolve_scores(scores, check_groups(cbdata))
    scale_method = match_arg("scale_method", scale_method, SCALE_METHODS)
    warn_of_controls(cbdata)
    return _test(
        cbdata, values, TrendSettings(alternative=check_alternative(alternative)), scale_method
    )


def gee_steps(
    cbdata: CBData, scores: Floats, settings: TrendSettings, scale_method: str
) -> Iterator[GEETest]:
    """The test on all the groups, then without the highest, and so on."""
    for count in range(len(scores), 1, -1):
        yield _test(*leading_groups(cbdata, scores, count), settings, scale_method)


def _test(data: CBData, scores: Floats, settings: TrendSettings, scale_method: str) -> GEETest:
    warn_of_strata(data, "GEE")
    statistic = GEEStatistic(trend_cells(data), scores, settings, scale_method)
    if statistic.cells.constant:
        return GEETest(
            statistic=0.0,
            p_val=1.0,
            method=statistic.name,
            alternative=settings.alternative,
            slope=0.0,
            se=np.inf,
            correlation=0.0,
        )
    fit = statistic.fit(data)
    if fit.se < _COLLAPSED * fit.binomial_se:
        raise _failure(
            "the clusters fit the trend almost exactly, so the sandwich is degenerate (its "
            f"standard error is {fit.se / fit.binomial_se:.2g} times that of independent members)"
        )
    if doubts := list(_doubts(data, fit)):
        warn(f"the asymptotic GEE p-value is unreliable: {'; '.join(doubts)}", InferenceWarning)
    unit = 2 / float(np.ptp(scores))
    return GEETest(
        statistic=fit.z,
        p_val=normal_p(fit.z, settings.alternative),
        method=statistic.name,
        alternative=settings.alternative,
        slope=fit.slope * unit,
        se=fit.se * unit,
        correlation=fit.correlation,
    )


def _doubts(data: CBData, fit: _Fit) -> Iterator[str]:
    """The ways in which the working correlation or the sandwich is degenerate."""
    if fit.independence:
        yield (
            "the clusters vary less than an exchangeable correlation allows, so it uses a working "
            "correlation of 0"
        )
    if fit.correlation > 1:
        yield f"the working correlation, {fit.correlation:.3g}, is above 1"
    with_response = data.freq[data.resp > 0].sum()
    not_whole = data.freq[data.resp < data.size].sum()
    if data.freq.sum() < _FEW_CLUSTERS:
        yield f"the sandwich standard error rests on only {data.freq.sum()} clusters"
    elif (count := min(with_response, not_whole)) < _FEW_INFORMATIVE:
        kind = "a response" if count == with_response else "a member that does not respond"
        yield f"the sandwich standard error rests on only {count} cluster(s) with {kind}"
    elif fit.se < _SUSPECT * fit.binomial_se:
        yield (
            f"the sandwich standard error is only {fit.se / fit.binomial_se:.2g} times that of "
            "independent members"
        )


def _cause(status: int, data: CBData, scale_method: str) -> str:
    total = data.group_sums(data.resp)
    flat = name_groups(
        data.level_index()[(total == 0) | (total == data.group_sums(data.size))].tolist()
    )
    if status == _gee.SEPARATED:
        return f"no member or every member responds in {flat}, so the slope is infinite"
    if status == _gee.NO_VARIANCE:
        return "the clusters fit the trend exactly, so the robust standard error is 0"
    if scale_method != "fixed" and flat:
        return f'the responses in {flat} do not vary, so they give no scale (try "fixed")'
    return "the estimating equations have no solution for these data"


def _failure(cause: str) -> FitError:
    return FitError(f"GEE cannot be computed: {cause}; the other trend tests need no slope")
