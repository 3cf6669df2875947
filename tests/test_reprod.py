"""The ported routines, each against a direct calculation."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import hypergeom

from corrbin import _reprod
from corrbin.estimation.mixture import count_vectors, ordered_vectors


@pytest.mark.parametrize("largest", [1, 7, 104, 1000])
def test_hyper_table_is_hypergeometric(largest):
    rng = np.random.default_rng(largest)
    size = np.r_[largest, largest, 1, rng.integers(1, largest + 1, 5)]
    resp = np.r_[0, largest, rng.integers(0, size[2:] + 1)]
    expected = hypergeom.pmf(resp[:, None], largest, np.arange(largest + 1), size[:, None])
    np.testing.assert_allclose(_reprod.hyper_table(size, resp, largest), expected, 1e-10, 1e-190)


def test_marginals_thin_hypergeometrically():
    theta = np.random.default_rng(0).dirichlet(np.ones(9))
    expected = [hypergeom.pmf(r, 8, range(9), n) @ theta for n in range(9) for r in range(n + 1)]
    np.testing.assert_allclose(_reprod.marginals(theta), expected, rtol=1e-12)


@given(st.integers(1, 4), st.integers(1, 5), st.data())
def test_s_holds_each_ordered_vector_once_and_the_programme_finds_its_best(largest, groups, data):
    turn = data.draw(st.integers(1, groups))
    s = ordered_vectors(largest, groups, turn)
    expected = [
        v
        for v in product(range(largest + 1), repeat=groups)
        if (np.diff(v[:turn]) <= 0).all() and (np.diff(v[turn - 1 :]) >= 0).all()
    ]
    assert sorted(map(tuple, s.tolist())) == expected
    assert count_vectors(largest, groups, turn) == len(expected)
    d = np.random.default_rng(data.draw(st.integers(0, 999))).random((groups, largest + 1))
    derivative = d[np.arange(groups), s].sum(axis=1) - 0.5
    np.testing.assert_allclose(_reprod.calc_d(s, d, 0.5), derivative, atol=1e-14)
    assert _reprod.max_d(d, turn, 0.5) == pytest.approx(max(0, derivative.max()), abs=1e-14)


def test_top_directions_are_the_first_to_reach_the_next_best_value():
    assert _reprod.calc_top_d(np.array([-1, 2.0, 1, 3, 4]), 2).tolist() == [1, 3]
    assert _reprod.calc_top_d(np.array([-1, 2.0, 0]), 5).tolist() == [1, 2]


def test_objective_gradient_matches_differences():
    rng = np.random.default_rng(1)
    gamma, args = rng.random(3), (rng.random((6, 3)), rng.random(6), rng.random(6))
    numeric = approx_fprime(gamma, lambda x: _reprod.neg_log_lik(x, *args)[0], 1e-7)
    np.testing.assert_allclose(_reprod.neg_log_lik(gamma, *args)[1], numeric, atol=1e-6)
