"""The Rao-Scott trend test."""

import numpy as np
import pandas as pd

from corrbin._checks import check_positive, listing, warn
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import InferenceWarning
from corrbin.trend import _rao_scott
from corrbin.trend.results import RaoScottTest, normal_p
from corrbin.trend.statistic import (
    ScoredStatistic,
    Scores,
    check_alternative,
    resolve_scores,
    trend_cells,
)


class RaoScottStatistic(ScoredStatistic):
    """The Cochran-Armitage z of counts divided by their design effects."""

    name = "Rao-Scott"

    def __init__(self, cells: Cells, scores: Floats, tail: str, min_deff: float | None) -> None:
        super().__init__(cells, scores, tail)
        self.floor = 0.0 if min_deff is None else check_positive("min_deff", min_deff, or_zero=True)
        self.seconds = 6e-9 * len(cells.rows)

    def run(self, rows: Codes) -> tuple[Floats, Floats]:
        return _rao_scott.statistics(rows, *self.arrays, self.floor)


def rs_trend_test(
    cbdata: CBData,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
) -> RaoScottTest:
    """Test for a trend in the response rate, allowing for each group's design effect.

    Parameters
    ----------
    cbdata : CBData
    scores : "dose" or sequence of float, optional
        The groups' scores: by default 0, 1, 2, ...; "dose" takes the numeric levels.
    alternative : {"increasing", "decreasing", "two-sided"}
    min_deff : float, optional
        A floor for the design effects. R has none; 1 keeps a group without responses from
        inflating the test.

    References
    ----------
    Rao JNK, Scott AJ (1992). Biometrics 48:577-585.
    """
    cells = trend_cells(cbdata)
    alternative = check_alternative(alternative)
    test = RaoScottStatistic(cells, resolve_scores(scores, cbdata.levels), alternative, min_deff)
    (z,), groups = test.run(cells.rows[None])
    undefined = np.isnan(groups[:, 2])
    groups[:, 2] = np.maximum(np.where(undefined, 1, groups[:, 2]), test.floor)
    adjusted = pd.DataFrame(groups, cbdata.level_index(), ["NResp", "Members", "DesignEffect"])
    if cells.constant:
        return RaoScottTest(0.0, 1.0, test.name, alternative, adjusted)
    if undefined.any():
        warn(
            f"the Rao-Scott design effect of {listing(adjusted.index[undefined].tolist())} cannot "
            "be estimated (one cluster, or the same proportion in all), so it is taken as 1",
            InferenceWarning,
        )
    silent = (cbdata.group_sums(cbdata.resp) == 0) & ~undefined
    if min_deff is None and silent.any():
        warn(
            f"no responses in {listing(adjusted.index[silent].tolist())}: the design effect is "
            "then far below 1 and the Rao-Scott test rejects too often; "
            "use min_deff=1 (--min-deff 1)",
            InferenceWarning,
        )
    return RaoScottTest(float(z), normal_p(z, alternative), test.name, alternative, adjusted)
