"""The quasi-score trend test. `_quasi_score.pyx` states the statistic.

It is the score test of a logistic model in which all groups share one correlation
(Wedderburn 1974). For clusters of one it is the Cochran-Armitage test.
"""

import math
from collections.abc import Iterator

from corrbin._typing import Codes, Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import FitError
from corrbin.trend import _quasi_score
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.resolution import least_p_of_members
from corrbin.trend.results import QuasiScoreTest
from corrbin.trend.statistic import (
    ScoredStatistic,
    TrendSettings,
    leading_groups,
    trend_cells,
)
from corrbin.trend.student import student_p

_OWN_CORRELATION = -1.0


class QuasiScoreStatistic(ScoredStatistic):
    """The trend in the responses, with each cluster weighted for its size and the correlation."""

    name = "Quasi-score"

    def __init__(self, cells: Cells, scores: Floats, settings: TrendSettings) -> None:
        super().__init__(cells, scores, settings.alternative)
        weight, _, size, resp, scaled = self.arrays
        edges, group, stratum = cells.runs()
        self.kernel_arrays = (weight, edges, size, resp, scaled[group], stratum)
        if cells.stratum is not None and not _compares(stratum, scaled[group]):
            raise FitError("no stratum holds two of the groups, so they cannot be compared")
        self.correlation = _quasi_score.correlation(cells.rows, weight, size, resp)
        self.seconds = 4e-9 * len(cells.rows)

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        return _quasi_score.statistics(rows, *self.kernel_arrays, self.correlation), 0

    def evaluate_samples(self, rows: Codes) -> tuple[Floats, int]:
        return _quasi_score.statistics(rows, *self.kernel_arrays, _OWN_CORRELATION), 0

    def evaluate_comparably(self, rows: Codes) -> tuple[Floats, int]:
        return _quasi_score.statistics(rows, *self.kernel_arrays, _OWN_CORRELATION, True), 0

    def test(self, within: Dispersion | None = None) -> QuasiScoreTest:
        """The test without permutations: asymptotic, or else by the dispersion within groups."""
        rho = self.correlation if within is None else within.correlation
        df = math.inf if within is None else within.df
        z = float(_quasi_score.statistics(self.cells.rows[None], *self.kernel_arrays, rho)[0])
        assumed, least = None, 0.0
        if within is not None and df == math.inf:
            assumed = float(within.design_effects[0])
            z /= math.sqrt(assumed)
            least = least_p_of_members(self.cells, self.arrays[-1], self.alternative, assumed)
        return QuasiScoreTest(
            statistic=z,
            p_val=1.0 if self.cells.constant else student_p(z, df, self.alternative),
            method=self.name,
            alternative=self.alternative,
            correlation=rho,
            df=df,
            assumed_deff=assumed,
            least_p=least,
        )


def quasi_score_steps(
    cbdata: CBData, scores: Floats, settings: TrendSettings
) -> Iterator[QuasiScoreTest]:
    """The asymptotic test on all the groups, then without the highest, and so on."""
    stated = None if settings.assume_deff is None else Dispersion.of(cbdata, settings.assume_deff)
    for count in range(len(scores), 1, -1):
        data, left = leading_groups(cbdata, scores, count)
        yield QuasiScoreStatistic(trend_cells(data), left, settings).test(stated)


def _compares(stratum: Ints, scores: Floats) -> bool:
    """Whether some stratum holds two different scores."""
    return len(set(zip(stratum.tolist(), scores.tolist(), strict=True))) > len(set(stratum))
