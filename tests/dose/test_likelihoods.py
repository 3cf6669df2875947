import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize, special

from corrbin.dose.likelihoods import observed_rates, tabulate
from tests.dose import brute_force
from tests.support import litters, studies

RATES = np.array([0.04, 0.11, 0.3, 0.52, 0.77, 0.96])


def looked_up(tables, g, p):
    rows = slice(*tables.bounds[g : g + 2])
    piece = tables.knots[rows].searchsorted(p, "right") - 1
    powers = (p - tables.knots[rows][piece])[:, None] ** np.arange(4)
    return (tables.cubics[rows][piece] * powers).sum(axis=1)


@pytest.mark.slow
@settings(max_examples=30)
@given(studies(largest=14))
def test_the_empirical_table_is_the_dual(data):
    tables = tabulate(data, "empirical")
    assert abs(tables.saturated) < 1e-5
    for g in range(len(data.levels)):
        rows = data.group == g
        n, r, w = data.size[rows], data.resp[rows], data.freq[rows]
        expected = brute_force.empirical(n, r, w, data.size.max(), RATES)
        np.testing.assert_allclose(looked_up(tables, g, RATES), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # older scipy's SLSQP
@pytest.mark.parametrize("p", [0.02, 0.2, 0.6])
def test_the_dual_is_the_best_distribution_with_that_rate(p):
    n, r = np.array([8, 10, 12, 5, 12, 12]), np.array([1, 3, 2, 1, 0, 12])  # the last two: unseen
    found = optimize.minimize(
        lambda mass: -np.log(4 * mass[:4]).sum(),
        np.full(6, 1 / 6),
        bounds=[(1e-9, 1)] * 6,
        constraints=optimize.LinearConstraint([np.ones(6), r - n * p], [1, 0], [1, 0]),
        tol=1e-12,
    )
    tables = tabulate(litters(zip(n[:4], r[:4], strict=True)), "empirical")
    assert looked_up(tables, 0, np.array([p]))[0] == pytest.approx(-found.fun, abs=1e-5)


@pytest.mark.parametrize("likelihood", ["empirical", "betabinomial"])
def test_single_individuals_give_the_binomial_ratio(likelihood):
    tables = tabulate(litters([(1, 1)] * 7 + [(1, 0)] * 13), likelihood)
    expected = 7 * np.log(RATES / 0.35) + 13 * np.log((1 - RATES) / 0.65)
    np.testing.assert_allclose(looked_up(tables, 0, RATES), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "clusters",
    [
        [(10, 0), (12, 0), (3, 0)],
        [(10, 10), (12, 0), (3, 0)],
        [(10, 3), (10, 3), (10, 3)],
        [(9, 1), (12, 7), (11, 0), (2, 2)],
        [(200, 60), (200, 61), (200, 59), (2, 2), (2, 0), (3, 3), (3, 0)],  # two peaks in ρ
        [(200, 60), (200, 61), (200, 59), *[(3, 3), (3, 0)] * 8],  # and the second is the higher
        [(40_000, 9_000), (250_000, 80_000), (90_000, 11_000)],
    ],
)
def test_the_betabinomial_table_is_the_profile(clusters):
    data = litters(clusters)
    tables = tabulate(data, "betabinomial")
    expected = [brute_force.betabinomial(data.size, data.resp, data.freq, p) for p in RATES]
    np.testing.assert_allclose(
        looked_up(tables, 0, RATES), np.array(expected) - tables.saturated, rtol=1e-5, atol=1e-5
    )
    near = special.expit(special.logit(observed_rates(data).clip(1e-9)) + np.arange(-2, 2, 1e-4))
    assert looked_up(tables, 0, near).max() == pytest.approx(0, abs=1e-5)
