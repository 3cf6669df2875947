"""Student's distribution and the incomplete beta function, against scipy."""

import math

import pytest
from scipy import special, stats

from corrbin.trend.student import _incomplete_beta, student_quantile, student_tail


@pytest.mark.parametrize("df", [0.7, 1, 2, 3.5, 12, 96, 5000, 10**6, math.inf])
def test_tails_and_quantiles(df):
    for t in (-30, -2.1, -1e-9, 0, 0.3, 1.7, 4, 25):
        assert student_tail(t, df) == pytest.approx(stats.t.sf(t, df), rel=1e-8, abs=0)
    for p in (0.001, 0.3, 0.5, 0.95, 0.975, 0.99999):
        assert student_quantile(p, df) == pytest.approx(stats.t.ppf(p, df), rel=1e-7, abs=1e-12)


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (1, 300), (7.5, 2), (4000, 9000)])
def test_incomplete_beta(a, b):
    for x in (0, 1e-6, 0.01, 0.3, 0.5, 0.99, 1):
        found = _incomplete_beta(a, b, x, 1 - x)
        assert found == pytest.approx(special.betainc(a, b, x), rel=1e-9)
