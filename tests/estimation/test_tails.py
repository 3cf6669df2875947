import math

import numpy as np
import pytest
from scipy.special import chdtrc, chdtri, ndtr

from corrbin.estimation.tails import chi2_sf, normal_sf


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 30, 101, 2000])
def test_chi_square_tails_match_scipy_down_to_1e_minus_300(df):
    x = np.r_[1e-300, 1e-9, chdtri(df, [0.999, 0.5, *np.logspace(-1, -300, 40)])]
    np.testing.assert_allclose([chi2_sf(value, df) for value in x], chdtrc(df, x), rtol=1e-11)


def test_normal_tails_match_scipy_down_to_1e_minus_300():
    z = np.linspace(-9, 37, 200)
    np.testing.assert_allclose([normal_sf(value) for value in z], ndtr(-z), rtol=1e-12)


def test_the_ends_of_the_range():
    assert [chi2_sf(x, 3) for x in (-1, 0, 1e300, math.inf)] == [1, 1, 0, 0]
    assert [normal_sf(z) for z in (-math.inf, 0, math.inf)] == [1, 0.5, 0]
    assert np.isnan([chi2_sf(math.nan, 1), chi2_sf(1, 0), chi2_sf(1, 1.5), normal_sf(np.nan)]).all()
