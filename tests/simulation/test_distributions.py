from fractions import Fraction
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import betabinom, binom

import corrbin as cb
from corrbin.simulation import distributions

PDFS = [cb.betabin_pdf, cb.qpower_pdf]


def assert_moments(prob, p, rho):
    n = len(prob) - 1
    r = np.arange(n + 1)
    assert prob.min() >= 0
    assert prob.sum() == pytest.approx(1, abs=1e-12)
    assert prob @ r / n == pytest.approx(p, abs=1e-12)
    assert prob @ (r * (r - 1)) / (n * (n - 1)) == pytest.approx(
        p * p + rho * p * (1 - p), abs=1e-12
    )


@pytest.mark.parametrize("pdf", PDFS)
@pytest.mark.parametrize(
    ("p", "rho", "n"), [(0.3, 0.2, 40), (0.3, 0.2, 1000), (0.01, 0.001, 500), (0.95, 0.9, 500)]
)
def test_large_clusters_keep_their_mean_and_correlation(pdf, p, rho, n):
    assert_moments(pdf(p, rho, n), p, rho)


@given(st.sampled_from(PDFS), st.floats(0, 1), st.floats(0, 1), st.integers(2, 30))
def test_any_parameters_give_the_stated_moments(pdf, p, rho, n):
    assert_moments(pdf(p, rho, n), p, rho)


def test_beta_binomial_matches_scipy():
    np.testing.assert_allclose(
        cb.betabin_pdf(0.3, 0.2, 60), betabinom.pmf(range(61), 60, 1.2, 2.8), 1e-11
    )


def test_q_power_gives_its_defining_probabilities():
    prob = list(map(Fraction, cb.qpower_pdf(0.3, 0.2, 500)))
    gamma = np.log2(np.log(0.49 + 0.2 * 0.21) / np.log(0.7))
    for k in (1, 3, 50, 499):
        clear = sum(value * comb(500 - r, k) for r, value in enumerate(prob)) / comb(500, k)
        assert float(clear) == pytest.approx(0.7 ** (k**gamma), abs=1e-12)


@pytest.mark.parametrize(
    ("p", "rho", "n"),
    [(0.3, 0.2, 2), (0.3, 0.2, 150), (0.99, 1e-6, 90), (1e-9, 0.5, 60), (0.5, 1 - 1e-12, 60)],
)
def test_q_power_matches_its_defining_sum_far_into_the_tails(p, rho, n):
    expected = distributions._by_sum(p, rho, n)
    np.testing.assert_allclose(cb.qpower_pdf(p, rho, n), expected, 1e-12, 1e-35)


def test_changing_a_q_power_result_does_not_change_the_next():
    cb.qpower_pdf(0.3, 0.2, 5)[:] = 0
    assert_moments(cb.qpower_pdf(0.3, 0.2, 5), 0.3, 0.2)


@pytest.mark.parametrize("pdf", PDFS)
def test_the_limits(pdf):
    np.testing.assert_allclose(pdf(0.3, 0, 9), binom.pmf(range(10), 9, 0.3), 1e-12)
    assert pdf(0.25, 1, 2).tolist() == [0.75, 0, 0.25]
    assert pdf(0, 0.5, 2).tolist() == pdf(1, 0.5, 2).tolist()[::-1] == [1, 0, 0]
    assert pdf(0.3, 0.5, 0).tolist() == [1]


def test_q_power_takes_a_negative_correlation_only_where_it_exists():
    assert_moments(cb.qpower_pdf(0.5, -0.05, 3), 0.5, -0.05)
    with pytest.raises(cb.ArgumentError, match="no q-power"):
        cb.qpower_pdf(0.5, -0.5, 10)
    with pytest.raises(cb.ArgumentError, match="no q-power"):
        cb.qpower_pdf(0.5, -0.05, 1000)


@pytest.mark.parametrize("pdf", PDFS)
@pytest.mark.parametrize("args", [(1.1, 0.2, 5), (0.2, 2, 5), (0.2, 0.2, 2.5), (np.nan, 0.2, 5)])
def test_bad_parameters(pdf, args):
    with pytest.raises(cb.ArgumentError):
        pdf(*args)
