"""The trend tests of many endpoints, judged together.

Holm's adjustment of m p-values, sorted so that p_1 <= ... <= p_m, is

    adjusted p_j = the largest of min(1, (m - i + 1) p_i) over i <= j.

It holds the probability of any false finding to the level, however the endpoints are related.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrbin._typing import Floats
from corrbin.report.parts.cautions import other_way
from corrbin.report.parts.trend import TrendPart
from corrbin.report.wording import a_trend, in_words
from corrbin.trend.results import PermutationTest

METHOD = {
    "Many endpoints": "The deciding trend p-values are adjusted for the number of endpoints by "
    "Holm's method, which holds however the endpoints are related (Holm 1979, Scandinavian Journal "
    "of Statistics 6:65). Everything else about an endpoint is unadjusted."
}


def holm(p: Floats) -> Floats:
    """The adjusted p-values. A NaN stays one, and is not counted."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


@dataclass(frozen=True)
class Family:
    """The endpoints' names, and their trend tests."""

    names: list[str]
    trends: list[TrendPart]

    @cached_property
    def adjusted(self) -> Floats:
        """Each endpoint's adjusted p-value."""
        return holm(np.array([self._p_val(trend) for trend in self.trends]))

    @staticmethod
    def _p_val(trend: TrendPart) -> float:
        """R's b/R can be 0, which no adjustment would raise, so the data count as a replicate."""
        test = trend.decision
        if isinstance(test, PermutationTest):
            return max(trend.p_val, test.p_val_corrected)
        return trend.p_val

    def conclusion(self) -> str:
        """Which endpoints show a trend, with the adjustment and without."""
        tested = int(np.count_nonzero(~np.isnan(self.adjusted)))
        if not tested:
            return f"No endpoint has a conclusion on a trend. {self.trends[0].sentences()[0]}"
        first = self.trends[0]
        rows = list(zip(self.names, self.trends, self.adjusted <= first.level + 1e-12, strict=True))
        found = [name for name, _, significant in rows if significant]
        said = [
            f"After adjustment for {tested:,} endpoint{'s' * (tested > 1)} (Holm), the "
            f"{first.test_name} finds {a_trend(first.alternative, first.level)} in "
            f"{in_words(found) if found else 'none of them'}."
        ]
        if lost := [name for name, trend, kept in rows if trend.significant and not kept]:
            said.append(f"The trend in {in_words(lost)} is significant only without it.")
        tests = [trend.decision for trend in self.trends]
        counts = [test.n_valid for test in tests if isinstance(test, PermutationTest)]
        if counts and tested / (max(counts) + 1) > first.level:
            said.append(
                f"{max(counts):,} permutations are too few to reach that level after the "
                f"adjustment: use {int(np.ceil(10 * tested / first.level)):,} or more."
            )
        weak = [
            name
            for name, test in zip(self.names, tests, strict=True)
            if isinstance(test, PermutationTest) and test.least_p * tested > first.level
        ]
        if weak:
            said.append(
                f"There are too few affected litters to reach that level in {in_words(weak)}."
            )
        contrary = [n for n, trend, _ in rows if other_way(trend.signed, trend.level, trend.nouns)]
        if contrary:
            said.append(f"In {in_words(contrary)} the trend runs strongly the other way.")
        return " ".join(said)
