"""The GEE trend test."""

import numpy as np

from corrbin._checks import listing, match_arg, warn
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import FitError, InferenceWarning
from corrbin.trend import _gee
from corrbin.trend.results import GEETest, normal_p
from corrbin.trend.statistic import (
    ScoredStatistic,
    Scores,
    check_alternative,
    resolve_scores,
    trend_cells,
)

SCALE_METHODS = ("fixed", "trend", "all")


class GEEStatistic(ScoredStatistic):
    """The slope of a marginal logistic model over its sandwich standard error."""

    def __init__(self, cells: Cells, scores: Floats, tail: str, scale_method: str) -> None:
        super().__init__(cells, scores, tail)
        self.name = "GEE" if scale_method == "fixed" else f"GEE (scale: {scale_method})"
        self.scale = SCALE_METHODS.index(scale_method)
        self.seconds = 3e-8 * len(cells.rows) + 1e-6

    def run(self, rows: Codes) -> tuple[Floats, tuple[int, float, float, float]]:
        return _gee.statistics(rows, *self.arrays, self.scale)


def gee_trend_test(
    cbdata: CBData,
    scale_method: str = "fixed",
    *,
    scores: Scores = None,
    alternative: str = "increasing",
) -> GEETest:
    """Test for a trend in the log odds, by GEE with an exchangeable correlation.

    Parameters
    ----------
    cbdata : CBData
    scale_method : {"fixed", "trend", "all"}
        One scale for all groups, a log-linear trend in it, or one for each group.
    scores, alternative
        As for `rs_trend_test`.

    Raises
    ------
    FitError
        If the equations have no solution; the message says why.

    References
    ----------
    Liang KY, Zeger SL (1986). Biometrika 73:13-22.
    Yan J, Fine J (2004). Statistics in Medicine 23:859-874.
    """
    cells = trend_cells(cbdata)
    scale_method = match_arg("scale_method", scale_method, SCALE_METHODS)
    alternative = check_alternative(alternative)
    values = resolve_scores(scores, cbdata.levels)
    test = GEEStatistic(cells, values, alternative, scale_method)
    if cells.constant:
        return GEETest(0.0, 1.0, test.name, alternative, 0.0, np.inf, 0.0)
    (z,), (status, slope, se, correlation) = test.run(cells.rows[None])
    if np.isnan(z):
        raise FitError(_explain(status, cbdata, scale_method))
    if status == _gee.INDEPENDENCE:
        warn(
            "the clusters vary less than an exchangeable correlation allows, so GEE uses a "
            "working correlation of 0; the robust standard error still holds",
            InferenceWarning,
        )
    unit = 2 / float(np.ptp(values))
    p_val = normal_p(z, alternative)
    return GEETest(float(z), p_val, test.name, alternative, slope * unit, se * unit, correlation)


def _explain(status: int, data: CBData, scale_method: str) -> str:
    total = data.group_sums(data.resp)
    flat = listing(
        data.level_index()[(total == 0) | (total == data.group_sums(data.size))].tolist()
    )
    if status == _gee.SEPARATED:
        cause = f"no member or every member responds in {flat}, so the slope is infinite"
    elif status == _gee.NO_VARIANCE:
        cause = "the clusters fit the trend exactly, so the robust standard error is 0"
    elif scale_method != "fixed" and flat:
        cause = f'the responses in {flat} do not vary, so they give no scale (try "fixed")'
    else:
        cause = "the estimating equations have no solution for these data"
    return f"GEE cannot be computed: {cause}; the stochastic-order test does not need a slope"
