import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from tests.support import BINARY, binary, litters, random_study, reference, studies

IP = cb.so_control("IP")
FITTED_IN_R = [name for name in BINARY if name != "orob1"]
CERTIFIED = 1e-7  # how far so_maximum_by_turn may itself be from the maximum


def margins(fit):
    top = fit.estimates[fit.estimates.ClusterSize == fit.estimates.ClusterSize.max()]
    return top.Prob.to_numpy().reshape(top.Trt.nunique(), -1)


@pytest.mark.slow
@pytest.mark.parametrize("name", BINARY)
def test_interior_point_reaches_the_maximum_at_every_turn(name):
    for turn, maximum in enumerate(reference(name)["so_maximum_by_turn"], 1):
        fit = cb.so_mc_est(binary(name), turn, IP)
        assert fit.converged and fit.method == "IP"
        assert fit.loglik == pytest.approx(maximum, abs=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", FITTED_IN_R)
def test_isdm_ends_within_eps_below_the_maximum(name):
    for turn, maximum in enumerate(reference(name)["so_maximum_by_turn"], 1):
        fit = cb.so_mc_est(binary(name), turn, cb.so_control())
        assert fit.converged and maximum - 0.005 <= fit.loglik <= maximum + CERTIFIED


@pytest.mark.parametrize("name", FITTED_IN_R)
def test_em_takes_the_steps_of_r(name):
    expected = reference(name)["so_em_25_steps"]
    with pytest.warns(cb.ConvergenceWarning, match="25 iterations.*raise max_iter"):
        fit = cb.so_mc_est(binary(name), control=cb.so_control("EM", max_iter=25))
    assert not fit.converged
    assert fit.rel_error == pytest.approx(expected["rel_error"], abs=1e-8)
    np.testing.assert_allclose(
        margins(fit), list(expected["prob_at_largest_size"].values()), 0, 1e-8
    )
    assert np.isfinite(fit.loglik)  # R gives NaN on shelltox and boric_acid
    if expected["loglik"] is not None:
        assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-8)


@pytest.mark.parametrize("name", FITTED_IN_R)
def test_likelihood_ratio_matches_r(name):
    result, expected = cb.so_lrt(binary(name)), reference(name)["so_lrt"]
    assert result.ll0 == pytest.approx(expected["ll0"], abs=1e-6)
    assert float(result) == pytest.approx(expected["statistic"], abs=2 * 0.005)


def test_em_leaves_the_null_start():
    with pytest.warns(cb.ConvergenceWarning, match="starts from"):
        fit = cb.so_mc_est(binary("shelltox"), control=cb.so_control("EM", start="H0"))
    assert fit.loglik == pytest.approx(-123.776, abs=0.005)


@pytest.mark.slow
@given(studies(groups=(1, 4), largest=4), st.data())
def test_the_solvers_agree_on_ordered_estimates(data, draws):
    turn = draws.draw(st.integers(1, len(data.levels)))
    best = cb.so_mc_est(data, turn, IP).loglik
    for method in ("IP", "ISDM", "EM"):
        fit = cb.so_mc_est(data, turn, cb.so_control(method, max_iter=100_000))
        assert best - 0.005 <= fit.loglik <= best + 1e-6
        sign = np.where(np.arange(1, len(data.levels)) < turn, -1, 1)
        for n, rows in fit.estimates.groupby("ClusterSize"):
            prob = rows.Prob.to_numpy().reshape(-1, n + 1)
            assert (sign[:, None] * np.diff(prob.cumsum(axis=1), axis=0) <= 1e-12).all()
            np.testing.assert_allclose(prob.sum(axis=1), 1, atol=1e-12)
            rate = margins(fit) @ np.linspace(0, 1, data.size.max() + 1)
            np.testing.assert_allclose(prob @ np.arange(n + 1) / n, rate, atol=1e-12)
        vectors, weight = fit.mixing.iloc[:, :-1].to_numpy(), fit.mixing.Weight
        assert (sign * np.diff(vectors, axis=1) >= 0).all()
        mixed = [np.bincount(column, weight, data.size.max() + 1) for column in vectors.T]
        np.testing.assert_allclose(mixed, margins(fit), atol=1e-10)


@pytest.mark.parametrize(("groups", "largest"), [(10, 40), (3, 104), (30, 20), (2, 500)])
def test_large_problems_go_to_the_interior_point_method(groups, largest):
    data = random_study(groups, largest, 12)
    result = cb.so_lrt(data)
    assert result.method == "IP" and result.converged
    assert result.ll0 - 1e-6 <= result.ll1 <= cb.mc_est(data).attrs["loglik"] + 1e-5


def test_the_default_solver_is_changed_when_isdm_is_too_slow(monkeypatch):
    data = binary("cb_trend")
    assert cb.so_lrt(data).method == "ISDM"
    monkeypatch.setattr("corrbin.estimation.order._QUICK_ISDM_STEPS", 2)
    fit, ratio = cb.so_mc_est(data), cb.so_lrt(data)
    assert fit.method == ratio.method == "IP" and fit.converged and ratio.converged
    maximum = reference("cb_trend")["so_maximum_by_turn"][0]
    assert [fit.loglik, ratio.ll1] == pytest.approx([maximum] * 2, abs=CERTIFIED)


def test_a_million_clusters_converge():
    frame = binary("cb_trend").to_frame()
    data = cb.CBData(frame.assign(Freq=frame.Freq * 12_000), 1, 2, 3, 4)
    expected = 12_000 * reference("cb_trend")["so_maximum_by_turn"][0]
    assert cb.so_mc_est(data, control=IP).loglik == pytest.approx(expected, abs=12_000 * CERTIFIED)


def test_a_step_takes_no_more_directions_than_it_may():
    def added(most):
        with pytest.warns(cb.ConvergenceWarning):
            fit = cb.so_mc_est(binary("cb_trend"), control={"max_directions": most, "max_iter": 1})
        return (fit.mixing.iloc[:, :-1].nunique(axis=1) > 1).sum()  # the start has only constants

    assert added(1) == 1 < added(0)


@pytest.mark.slow
def test_one_direction_at_a_time_still_converges():
    data = litters([(2, 0), (2, 1), (1, 0)], [(2, 2), (2, 1), (2, 0)])
    fit = cb.so_mc_est(data, control={"max_directions": 1, "eps": 0.05})
    assert fit.loglik == pytest.approx(cb.so_mc_est(data, control=IP).loglik, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["H0", "uniform"])
@settings(max_examples=20)
@given(data=studies(groups=(1, 4), largest=6))
def test_isdm_meets_a_tight_tolerance_in_few_steps(start, data):
    fit = cb.so_mc_est(data, control=cb.so_control(eps=1e-5, max_iter=50, start=start))
    assert fit.llf == pytest.approx(cb.so_mc_est(data, control=IP).loglik, abs=1e-5)


@pytest.mark.parametrize("method", ["ISDM", "EM", "IP"])
def test_only_a_long_fit_is_announced(method, capsys, monkeypatch):
    data, control = litters([(2, 0), (2, 1)], [(2, 2), (2, 1)]), cb.so_control(method)
    cb.so_mc_est(data, control=control)
    assert not capsys.readouterr().err
    monkeypatch.setattr("corrbin._parallel.LONG_WAIT_SECONDS", 0)
    cb.so_mc_est(data, control=control)
    assert f"fit by {method} will take about" in capsys.readouterr().err


def test_verbose_reports_steps(capsys):
    cb.so_mc_est(binary("cb_null"), control=cb.so_control(verbose=True))
    assert "ISDM step 1:" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: cb.so_mc_est(random_study(10, 40, 3), 1, {}), cb.LimitError, 'method="IP"'),
        (lambda: cb.so_lrt(litters([(1001, 3)], [(5, 1)])), cb.LimitError, "1,001"),
        (lambda: cb.so_lrt(random_study(101, 2, 1)), cb.LimitError, "groups"),
        (lambda: cb.so_mc_est(binary("cb_null"), 4), cb.ArgumentError, "turn"),
        (lambda: cb.so_mc_est(binary("cb_null").to_frame()), cb.ArgumentError, "CBData"),
        (lambda: cb.so_lrt(binary("cb_null"), {"maxit": 3}), cb.ArgumentError, "maxit"),
        (lambda: cb.so_control(verbose=np.ones(2)), cb.ArgumentError, "verbose"),
        (lambda: cb.so_control("I"), cb.ArgumentError, "method"),
        (lambda: cb.so_control(eps=-1), cb.ArgumentError, "eps"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
