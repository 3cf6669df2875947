"""A joint test for a trend in any category of a multinomial outcome.

With z_j the quasi-score statistic of category j, and p_j its share of all members,

    W = Σ (1 - p_j) z_j².

For clusters of one this is the multinomial Cochran-Armitage statistic of Szabo (2018), and with two
categories it is z². Its p-value comes from permutations of whole clusters.
"""

from dataclasses import replace

import numpy as np

from corrbin._typing import Codes, Floats
from corrbin.data.cmdata import CMData
from corrbin.estimation.cells import Cells
from corrbin.trend.quasi_score import QuasiScoreStatistic
from corrbin.trend.statistic import Statistic, TrendSettings


class JointStatistic(Statistic):
    """The categories' squared quasi-scores, each weighted by the share of the other categories."""

    name = "Joint quasi-score"

    def __init__(self, data: CMData, scores: Floats) -> None:
        totals = data.freq @ data.counts
        # Each row of the table is a cell. The commonest category is constant only if all are.
        cells = Cells.of_rows(data, data.counts[:, totals.argmax()]).listed()
        super().__init__(cells, "two-sided")
        settings = TrendSettings(alternative=self.alternative)
        self.terms = [
            (1 - share, QuasiScoreStatistic(replace(cells, resp=resp), scores, settings))
            for share, resp in zip(totals / totals.sum(), data.counts.T, strict=True)
            if share
        ]
        self.seconds = sum(statistic.seconds for _, statistic in self.terms)

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        terms = [weight * statistic.evaluate(rows)[0] ** 2 for weight, statistic in self.terms]
        return np.sum(terms, axis=0), 0
