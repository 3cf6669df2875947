"""The two certified solvers, against each other and against the certificate worked out afresh."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrbin import _reprod
from corrbin.estimation import _interior, interior
from corrbin.estimation.cells import Cells
from tests.support import BINARY, binary, random_study, reference

TOLERANCE = 1e-6
SOLVERS = [interior.by_active_set, interior.by_interior_point]


def arrangements(cells, count):
    """The data as they are, and permutations of them."""
    rows = np.random.default_rng(0).permuted(np.tile(cells.rows, (count, 1)), axis=1)
    rows[0] = cells.rows
    return rows


def certified(solver, cells, rows, turn):
    """The log-likelihoods, after checking that the estimates are ordered and are the maximum."""
    hyper, total = cells.hyper(), cells.weight.sum()
    margins = np.empty((len(rows), cells.groups, cells.largest + 1))
    loglik, error, _ = solver(cells, hyper, rows, turn, TOLERANCE, 200, margins)
    sign = np.where(np.arange(1, cells.groups) < turn, -1, 1)[:, None]
    assert margins.min() >= 0 and error.max() <= TOLERANCE
    assert (sign * np.diff(margins.cumsum(axis=2), axis=1) <= 1e-12).all()
    np.testing.assert_allclose(margins.sum(axis=2), 1, 0, 1e-12)
    for i, row in enumerate(rows):
        prob, d = _reprod.gradients(hyper[row], cells.weight, cells.bounds, margins[i])
        assert cells.weight @ np.log(prob) == pytest.approx(loglik[i], abs=1e-8)
        assert _reprod.max_d(d, turn, total) == pytest.approx(error[i], abs=1e-8)
    return loglik


@st.composite
def problems(draw):
    """Cells and a turn. A group may have no responses or only responses, and sizes may be equal."""
    rates = draw(st.lists(st.sampled_from([0, 1, 0.02, 0.3, 0.5, 0.9]), min_size=1, max_size=5))
    largest, count = draw(st.integers(1, 70)), draw(st.integers(1, 12))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    group = np.repeat(np.arange(len(rates)), count)
    size = rng.integers(draw(st.integers(1, largest)), largest + 1, len(group))
    resp = rng.binomial(size, np.array(rates)[group] ** rng.uniform(0.5, 2, len(group)))
    weight = rng.integers(1, draw(st.sampled_from([2, 30])), len(group))
    return Cells.from_arrays(group, size, resp, weight), draw(st.integers(1, len(rates)))


@pytest.mark.slow
@given(problems())
def test_the_solvers_agree_to_the_certified_tolerance(problem):
    cells, turn = problem
    ours, theirs = (certified(solver, cells, arrangements(cells, 2), turn) for solver in SOLVERS)
    np.testing.assert_allclose(ours, theirs, 0, TOLERANCE)


@pytest.mark.parametrize("name", BINARY)
def test_the_active_set_method_reaches_the_recorded_maximum_at_every_turn(name):
    cells = Cells.of(binary(name))
    for turn, maximum in enumerate(reference(name)["so_maximum_by_turn"], 1):
        found = certified(interior.by_active_set, cells, cells.rows[None], turn)
        assert found[0] == pytest.approx(maximum, abs=2e-6)


@pytest.mark.parametrize(("groups", "largest", "clusters"), [(4, 1000, 5), (30, 300, 8)])
def test_the_active_set_method_certifies_large_clusters(groups, largest, clusters):
    cells = Cells.of(random_study(groups, largest, clusters))
    certified(interior.by_active_set, cells, arrangements(cells, 2), 2)


def test_lapack_agrees_with_the_plain_loops():
    cells, routines = Cells.of(random_study(3, 40, 6)), interior.lapack_routines()
    if routines is None:
        pytest.skip("scipy's LAPACK does not count in C's int")
    problem = cells.hyper(), cells.rows[None], cells.weight, cells.bounds, 1, TOLERANCE, 50
    (plain, *_), (loglik, error, _) = (_interior.fit(*problem, lapack=x) for x in (None, routines))
    assert error[0] <= TOLERANCE and loglik == pytest.approx(plain, abs=TOLERANCE)


def test_lapack_with_wider_integers_is_not_called(monkeypatch):
    real = _interior.signature
    monkeypatch.setattr(_interior, "signature", lambda x: real(x).replace("int *", "int64_t *"))
    assert interior.lapack_routines.__wrapped__() is None


@pytest.mark.parametrize("lanes", [1, 4, 8])
def test_every_vector_width_gives_the_same_fits_whatever_its_neighbours(lanes):
    if lanes > _interior.available_lanes():
        pytest.skip("this processor or build has no vectors of that width")
    cells = Cells.of(binary("cb_trend")).listed()
    rows = arrangements(cells, 13)

    def fit(rows):
        return interior.by_interior_point(cells, cells.hyper(), rows, 2, TOLERANCE, 50, None, lanes)

    expected = certified(interior.by_active_set, cells, rows, 2)
    np.testing.assert_allclose(fit(rows)[0], expected, 0, TOLERANCE)
    np.testing.assert_array_equal(fit(rows)[0][5:], fit(rows[5:])[0])


def test_active_set_fits_do_not_depend_on_their_batch():
    cells = Cells.of(random_study(3, 200, 6)).listed()
    rows = arrangements(cells, 6)
    whole, part = (interior.fit_many(cells, cells.hyper(), x, 1, 1e-6) for x in (rows, rows[4:]))
    np.testing.assert_array_equal(whole[0][4:], part[0])


def test_a_fit_with_too_many_blocks_is_redone_by_the_interior_point_method(monkeypatch):
    cells = Cells.of(random_study(3, 60, 6)).listed()
    problem = cells, cells.hyper(), arrangements(cells, 3), 1, TOLERANCE, 200
    expected = interior.fit_many(*problem)[0]
    monkeypatch.setattr(interior, "_MOST_BLOCKS", 2)
    assert (interior.by_active_set(*problem)[1] > TOLERANCE).all()
    loglik, error, _ = interior.fit_many(*problem)
    assert error.max() <= TOLERANCE and loglik == pytest.approx(expected, abs=TOLERANCE)


@pytest.mark.slow
def test_large_clusters_need_no_scipy():
    code = (
        "import sys, corrbin as cb, pandas as pd\n"
        "frame = pd.DataFrame({'g': [0, 0, 1, 1], 'n': [500, 99, 400, 90], 'r': [9, 40, 70, 30]})\n"
        "data = cb.CBData(frame, 'g', 'n', 'r')\n"
        "cb.so_mc_est(data), cb.so_lrt(data), cb.mc_test_chisq(data)\n"
        "cb.so_mc_est(cb.CBData(frame.assign(n=[130, 99, 120, 90]), 'g', 'n', 'r'))\n"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
