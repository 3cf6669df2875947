"""The Rao-Scott trend test. `_rao_scott.pyx` states the design effects and the statistic.

With the adjusted sizes as weights, the statistic's numerator is the weighted covariance of the
groups' rates and scores, and its denominator holds the scores' weighted variance. Both can be
updated one group at a time (Welford's recurrence), which gives every step of NOSTASOT in one pass.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from corrbin._checks import check_positive, warn
from corrbin._display import format_p
from corrbin._help import shared_help
from corrbin._typing import Bools, Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import InferenceWarning
from corrbin.trend import _rao_scott
from corrbin.trend._help import TREND
from corrbin.trend.results import RaoScottTest, normal_p
from corrbin.trend.statistic import (
    ScoredStatistic,
    Scores,
    TrendSettings,
    check_alternative,
    check_groups,
    check_spread,
    name_groups,
    resolve_scores,
    warn_constant,
    warn_of_controls,
    warn_of_strata,
)

_NOTABLE_INFLATION = 1.25  # of z, over its value with design effects of at least 1
_USUAL_LEVEL = 0.05
_FAR_BELOW_1 = 0.5


class RaoScottStatistic(ScoredStatistic):
    """The Cochran-Armitage z of counts divided by their design effects."""

    name = "Rao-Scott"

    def __init__(self, cells: Cells, scores: Floats, settings: TrendSettings) -> None:
        super().__init__(cells, scores, settings.alternative)
        self.floor = settings.min_deff or 0.0
        self.seconds = 6e-9 * len(cells.rows)

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        return _rao_scott.statistics(rows, *self.arrays, self.floor)[0], 0

    def adjusted(self) -> Floats:
        """Each group's adjusted responses and size, and its design effect or else NaN."""
        return _rao_scott.statistics(self.cells.rows[None], *self.arrays, self.floor)[1]


@shared_help(TREND)
def rs_trend_test(
    cbdata: CBData,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
) -> RaoScottTest:
    """Test for a trend in the response rate, allowing for each group's design effect.

    This is R's asymptotic test, which rejects too often when responses are rare or clusters are
    few. ``trend_test(cbdata, "RS", exact=True)`` takes its p-value from permutations instead.

    Parameters
    ----------
    {cbdata}
    {scores}
    {alternative}
    {min_deff}

    Returns
    -------
    RaoScottTest
        The z statistic, its p-value, and each group's design effect and adjusted counts.

    Notes
    -----
    As in R, a group without responses is counted as having half of one, because its design effect
    would otherwise be 0/0.

    References
    ----------
    {rao_scott_1992}

    Examples
    --------
    >>> import corrbin as cb
    >>> test = cb.rs_trend_test(cb.load_example())
    >>> round(test.statistic, 4), test.p_text
    (4.6636, '1.554e-06')
    """
    values = resolve_scores(scores, check_groups(cbdata))
    floor = None if min_deff is None else check_positive("min_deff", min_deff, or_zero=True)
    settings = TrendSettings(alternative=check_alternative(alternative), min_deff=floor)
    warn_of_controls(cbdata)
    return next(rao_scott_steps(cbdata, values, settings))


def rao_scott_steps(
    cbdata: CBData, scores: Floats, settings: TrendSettings
) -> Iterator[RaoScottTest]:
    """The test on all the groups, then without the highest, and so on. No warning repeats."""
    statistic = RaoScottStatistic(Cells.of(cbdata), scores, settings)
    warn_of_strata(cbdata, statistic.name)
    resp, size, deff = statistic.adjusted().T
    undefined = np.isnan(deff)
    deff = np.maximum(np.where(undefined, 1, deff), statistic.floor)
    table = pd.DataFrame(
        {"NResp": resp, "Members": size, "DesignEffect": deff}, cbdata.level_index()
    )
    z = _leading_z(resp, size, scores)
    shrink = np.minimum(deff, 1)
    floored = _leading_z(resp * shrink, size * shrink, scores)
    largest_deff = np.maximum.accumulate(deff)
    responses = cbdata.group_sums(cbdata.resp)
    responding, members = responses.cumsum(), cbdata.group_sums(cbdata.size).cumsum()
    constant = (responding == 0) | (responding == members)
    silent = (responses == 0) & ~undefined & (settings.min_deff is None)
    if not constant[-1]:
        _warn_of_groups(table.index, undefined, silent)
    watching = settings.min_deff is None and not silent.any()
    for top in range(len(scores) - 1, 0, -1):
        value, p_val = 0.0, 1.0
        if constant[top]:
            warn_constant(cbdata.levels[: top + 1], bool(responding[top]))
        else:
            if np.isnan(z[top]):
                check_spread(scores[: top + 1])
            value, p_val = float(z[top]), normal_p(z[top], settings.alternative)
            p_floored = normal_p(floored[top], settings.alternative)
            inflated = abs(value) > _NOTABLE_INFLATION * abs(floored[top])
            matters = p_val < _USUAL_LEVEL <= p_floored or (inflated and p_val < 2 * _USUAL_LEVEL)
            all_low = largest_deff[top] < _FAR_BELOW_1 and format_p(p_val) != format_p(p_floored)
            if watching and (matters or all_low):
                _warn_of_inflation(table.iloc[: top + 1], p_val, p_floored)
                watching = False
        yield RaoScottTest(
            statistic=value,
            p_val=p_val,
            method=statistic.name,
            alternative=settings.alternative,
            adjusted=table.iloc[: top + 1],
        )


def _leading_z(resp: Floats, size: Floats, scores: Floats) -> Floats:
    """For each k, the Cochran-Armitage z of the groups up to k; NaN where it has none."""
    scores = (scores - scores[0]) / np.ptp(scores)
    total = size.cumsum()
    rate, centre = resp.cumsum() / total, (size * scores).cumsum() / total
    departure = scores - np.r_[0, centre[:-1]]
    covariance = (departure * (resp - size * rate)).cumsum()
    variance = (departure * size * (scores - centre)).cumsum()
    with np.errstate(divide="ignore", invalid="ignore"):
        result: Floats = covariance / np.sqrt(rate * (1 - rate) * variance)
    return result


def _warn_of_groups(levels: pd.Index, undefined: Bools, silent: Bools) -> None:
    if undefined.any():
        warn(
            f"the Rao-Scott design effect of {name_groups(levels[undefined].tolist())} "
            "cannot be estimated (one cluster, or the same proportion in all), so it is taken as 1",
            InferenceWarning,
        )
    if silent.any():
        warn(
            f"no responses in {name_groups(levels[silent].tolist())}: the design effect is then "
            "far below 1, and the asymptotic Rao-Scott test rejects too often; "
            "use min_deff=1 (--min-deff 1)",
            InferenceWarning,
        )


def _warn_of_inflation(table: pd.DataFrame, p_val: float, p_floored: float) -> None:
    low = table["DesignEffect"][table["DesignEffect"] < 1]
    warn(
        f"the design effect is below 1 in {name_groups(low.index.tolist())} (down to "
        f"{low.min():.2g}), as if clusters varied less than independent members do; the asymptotic "
        f"Rao-Scott p-value of {format_p(p_val)} becomes {format_p(p_floored)} with min_deff=1 "
        "(--min-deff 1)",
        InferenceWarning,
    )
