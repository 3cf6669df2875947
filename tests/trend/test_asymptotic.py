from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special
from scipy.stats import norm

import corrbin as cb
from corrbin.trend import _gee, _rao_scott
from tests.support import (
    BINARY,
    FIXTURES,
    assert_closed_form,
    binary,
    litters,
    quiet,
    random_study,
    reference,
    studies,
)

GEE_TOLERANCE = 1e-4  # relative; R stops early
# Here z is near 0, and geepack's default stop is further than that from its own solution.
# These are its answers with epsilon = 1e-12.
GEEPACK_CONVERGED = {
    ("cb_null", "all"): -0.14963588454,
    ("cb_umbrella", "trend"): 0.10096890943,
    ("cb_umbrella", "all"): -0.287652398269,
}
WITH_RAO_SCOTT = [name for name in BINARY if name != "fish_kidney"]


@quiet
@pytest.mark.parametrize("name", WITH_RAO_SCOTT)
def test_rao_scott_and_nostasot_match_r(name):
    data, expected = binary(name), reference(name)
    result = cb.trend_test(data)
    assert_closed_form(result.statistic, expected["rs"]["statistic"])
    assert result.p_val == pytest.approx(expected["rs"]["p_val"], rel=1e-9)
    steps = cb.nostasot(data)
    assert (
        steps.nostasot == data.levels[expected["levels"].index(expected["nostasot_rs"]["nostasot"])]
    )
    assert_closed_form(steps.p, expected["nostasot_rs"]["p"])


@pytest.mark.parametrize("name", [name for name in BINARY if name != "cb_clean_control"])
def test_gee_matches_r(name):
    recorded = {scale: value for scale, value in reference(name)["gee"].items() if value}
    assert recorded
    for scale, expected in recorded.items():
        # In fish_kidney a single fish is unaffected.
        doubted = pytest.warns(cb.InferenceWarning, match="only 1 cluster")
        with doubted if name == "fish_kidney" else nullcontext():
            result = cb.gee_trend_test(binary(name), scale)
        if (name, scale) in GEEPACK_CONVERGED:
            assert result.statistic == pytest.approx(GEEPACK_CONVERGED[name, scale], rel=1e-7)
        else:
            assert result.statistic == pytest.approx(expected["statistic"], rel=GEE_TOLERANCE)
        assert result.slope / result.se == pytest.approx(result.statistic)


def test_the_published_numbers():
    data = binary("shelltox")
    compatibility, steps = cb.mc_test_chisq(data), cb.nostasot(data)
    assert (round(compatibility.overall_chi, 6), round(compatibility.overall_p, 7)) == (
        4.017923,
        0.4035857,
    )
    assert round(cb.rs_trend_test(data).statistic, 6) == 2.364614
    assert steps.nostasot == "Low"
    assert steps.p.round(9).tolist() == [0.496667059, 0.001410127, 0.009024435]
    gee = cb.gee_trend_test(data)
    assert [gee.statistic, gee.p_val] == pytest.approx([2.508946, 0.006054593], rel=GEE_TOLERANCE)


def test_gee_finds_the_rising_trend_on_which_r_diverges():
    assert round(cb.gee_trend_test(binary("cb_clean_control")).statistic, 4) == 5.3563


def test_gee_solves_its_equations_where_full_steps_swing_for_ever():
    n, r = np.array([[6.0, 9, 8, 12, 11, 10], [2, 3, 3, 2, 3, 2]])
    x, rows = np.repeat([-1.0, 0, 1], 2), np.arange(6, dtype=np.int32)[None]
    bounds = np.arange(0, 7, 2, dtype=np.int64)
    _, (status, slope, *_, alpha) = _gee.statistics(
        rows, np.ones(6), bounds, n, r, x[::2].copy(), 0
    )

    def scores(intercept):
        return (r - n * special.expit(intercept + slope * x)) / (1 + (n - 1) * alpha)

    intercept = optimize.brentq(lambda b: scores(b).sum(), -5, 5)
    mu = special.expit(intercept + slope * x)
    squares = (r * (1 - mu) ** 2 + (n - r) * mu**2) / (mu * (1 - mu))
    products = (r - n * mu) ** 2 / (mu * (1 - mu)) - squares
    assert status == _gee.SOLVED and scores(intercept) @ x == pytest.approx(0, abs=1e-7)
    assert alpha == pytest.approx(products.sum() / (squares.sum() / n.sum()) / (n @ (n - 1)))


def test_gee_with_free_scales_returns_on_lirat():
    result = cb.gee_trend_test(binary("lirat"), "all")  # R does not return
    assert result.p_val < 1e-6 and 0 < result.correlation < 1


def test_a_free_scale_for_a_group_without_variation_is_explained():
    with pytest.raises(cb.FitError, match="responses in 0 do not vary"):
        cb.gee_trend_test(binary("cb_clean_control"), "all")


def test_a_group_without_responses_is_named_with_the_remedy():
    data = binary("cb_clean_control")
    with pytest.warns(cb.InferenceWarning, match="no responses in 0.*min_deff=1"):
        loose = cb.rs_trend_test(data)
    floored = cb.rs_trend_test(data, min_deff=1)
    assert floored.adjusted.DesignEffect.min() == 1 > loose.adjusted.DesignEffect.min()
    assert 0 < floored.statistic < loose.statistic


@pytest.mark.parametrize("second", [[(4, 1)], [(4, 4), (6, 6)], [(3, 1), (9, 3), (30, 10)]])
def test_an_undefined_design_effect_is_1(second):
    with pytest.warns(cb.InferenceWarning, match="design effect of 1 cannot"):
        result = cb.rs_trend_test(litters([(5, 1), (6, 0), (4, 3)], second))
    assert result.adjusted.DesignEffect[1] == 1 and np.isfinite(result.statistic)


def test_clusters_of_one_give_logistic_regression():
    from statsmodels.api import GLM, families

    data = random_study(4, 1, 30)
    members = cb.unwrap(data)
    x = np.vander(members.Trt.cat.codes.astype(float), 2)
    expected = GLM(members.Resp, x, families.Binomial()).fit(cov_type="HC0", tol=1e-12)
    result = cb.gee_trend_test(data)
    assert [result.slope, result.se] == pytest.approx(
        [expected.params.iloc[0], expected.bse.iloc[0]]
    )


@pytest.mark.parametrize("test", ["RS", "GEE", "GEEtrend", "GEEall"])
def test_scores_and_alternatives(test):
    data = binary("cb_trend")
    by_dose = cb.trend_test(data, test, scores="dose")
    assert by_dose.statistic != pytest.approx(cb.trend_test(data, test).statistic)
    falling = cb.trend_test(data, test, scores=[0, -1, -4, -16], alternative="dec")
    assert falling.statistic == pytest.approx(-by_dose.statistic)
    assert falling.p_val == pytest.approx(norm.sf(by_dose.statistic))
    both = cb.trend_test(data, test, scores="dose", alternative="two")
    assert both.p_val == pytest.approx(2 * by_dose.p_val)


def test_separation_is_explained():
    data = litters([(5, 0), (6, 0)], [(5, 2), (7, 1)])
    with pytest.raises(cb.FitError, match="responds in 0, so the slope is infinite"):
        cb.gee_trend_test(data)
    with pytest.raises(cb.FitError, match="in the groups up to 1, GEE"):
        cb.nostasot(data, "GEE")


def test_too_little_variation_falls_back_on_independence():
    data = litters([(4, 2)] * 5 + [(20, 9)], [(4, 2)] * 5 + [(20, 11)], [(4, 2)] * 4 + [(4, 3)])
    with pytest.warns(cb.InferenceWarning, match="working correlation of 0"):
        assert cb.gee_trend_test(data).correlation == 0


@pytest.mark.parametrize("test", ["RS", "GEE", "SO"])
@pytest.mark.parametrize("share", [0, 1])
def test_responses_that_never_vary_give_p_1(test, share):
    data = litters([(5, 5 * share), (9, 9 * share)], [(2, 2 * share), (3, 3 * share)])
    with pytest.warns(cb.InferenceWarning, match="nothing points to a trend"):
        assert cb.trend_test(data, test).p_val == 1
        assert cb.nostasot(data, test).nostasot == 1


@pytest.mark.slow
@quiet
@given(studies())
def test_every_test_gives_a_number_or_says_why_not(data):
    for test in ("RS", "GEE", "GEEtrend", "GEEall", "SO"):
        try:
            result = cb.trend_test(data, test, R=8, rng=0)
        except cb.FitError as error:
            assert test.startswith("GEE") and "GEE cannot be computed" in str(error)
        else:
            assert np.isfinite(result.statistic) and 0 <= result.p_val <= 1


def rao_scott_by_formula(data):
    """The statistic, straight from its definition, on one row per cluster."""
    table = data.to_frame()
    table = table.loc[table.index.repeat(table.Freq)].astype({"ClusterSize": float})
    groups = table.groupby("Trt", observed=True)
    m, n, x = groups.size(), groups.ClusterSize.sum(), groups.NResp.sum()
    residual = table.NResp - table.ClusterSize * (x / n).to_numpy()[table.Trt.cat.codes]
    deff = m / (m - 1) * (residual**2).groupby(table.Trt, observed=True).sum() / (x * (1 - x / n))
    x, n, score = x / deff, n / deff, np.arange(len(m))
    p, score = x.sum() / n.sum(), score - np.average(score, weights=n)
    return (x - p * n) @ score / np.sqrt(p * (1 - p) * (n @ score**2))


def test_rao_scott_and_gee_take_huge_clusters_and_many_groups():
    data = random_study(2000, 1_000_000, 4)
    assert_closed_form(cb.rs_trend_test(data).statistic, rao_scott_by_formula(data))
    assert abs(cb.gee_trend_test(data).statistic) < 4  # there is no trend


@pytest.mark.slow
@quiet
@settings(max_examples=30)
@given(studies(groups=(2, 5)), st.sampled_from([None, 1]))
def test_each_step_is_the_test_on_the_groups_that_are_left(data, min_deff):
    steps = cb.nostasot(data, sig_level=0.999999, min_deff=min_deff)
    for top, test in steps.tests.items():
        left = data[data.group <= top]
        kernel = cb.trend_test(left, "RS", True, 1, min_deff=min_deff, rng=0)
        assert test.statistic == pytest.approx(kernel.statistic, rel=1e-9, abs=1e-12)
        assert test.adjusted.equals(cb.rs_trend_test(left, min_deff=min_deff).adjusted)


@quiet
def test_stepping_down_reads_the_clusters_once(monkeypatch):
    data = litters(*[[(1000, 3 * g), (1000, 3 * g + 40)] for g in range(300)])
    calls, kernel = [], _rao_scott.statistics
    monkeypatch.setattr(_rao_scott, "statistics", lambda *args: calls.append(1) or kernel(*args))
    assert len(cb.nostasot(data).tests) > 280 and len(calls) == 1


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_of_the_scores_does_not_matter(unit):
    data, scores = cb.load_example(), np.array([0, 1, 2, 9])
    expected = cb.rs_trend_test(data, scores=scores).statistic
    assert cb.rs_trend_test(data, scores=unit * scores).statistic == pytest.approx(expected)


def test_scores_in_a_series_go_by_its_index():
    data = cb.load_example()
    shuffled = pd.Series({200: 9.0, 0: 0.0, 75: 2.0, 25: 1.0})
    for function in (cb.rs_trend_test, cb.gee_trend_test, cb.trend_test):
        result = function(data, scores=shuffled)
        assert result.pvalue == result.p_val == function(data, scores=[0, 1, 2, 9]).p_val
    with pytest.raises(cb.ArgumentError, match="index must name each"):
        cb.nostasot(data, scores=shuffled.rename({200: 300}))


def test_a_step_whose_scores_are_equal_is_refused():
    for test in ("RS", "GEE"):
        with pytest.raises(cb.ArgumentError, match="first 3 groups have the same score"):
            cb.nostasot(cb.load_example(), test, scores=[0, 0, 0, 1])


def case(name):
    return cb.read_cbdata(FIXTURES / "report" / f"{name}.csv")


def test_design_effects_below_1_are_pointed_out():
    with pytest.warns(cb.InferenceWarning, match="below 1.*0.003532 becomes 0.1315"):
        cb.rs_trend_test(case("underdispersed"))
    assert round(cb.rs_trend_test(case("underdispersed"), min_deff=1).p_val, 2) == 0.13


@pytest.mark.parametrize(
    ("name", "scale", "doubt"),
    [
        ("one_affected", "fixed", "only 1 cluster.* with a response"),
        ("underdispersed", "fixed", "only 0.36 times that of independent members"),
        ("gee_rho_above_1", "trend", "working correlation, 1.37, is above 1"),
        ("group_totals_large", "fixed", "only 5 clusters"),
    ],
)
def test_a_degenerate_gee_fit_is_pointed_out(name, scale, doubt):
    with pytest.warns(cb.InferenceWarning, match=doubt):
        cb.gee_trend_test(case(name), scale)


def test_a_collapsed_sandwich_gives_no_asymptotic_p_value():
    data = litters([(100, 10)] * 6, [(100, 20)] * 6, [(100, 36)] * 5 + [(100, 37)])
    with pytest.raises(cb.FitError, match="sandwich is degenerate"):
        cb.gee_trend_test(data)
    assert cb.trend_test(data, "GEE", True, 99, rng=0).p_val_corrected == 0.01


@pytest.mark.parametrize(
    "function", [cb.trend_test, cb.so_trend_test, cb.gee_trend_test, cb.nostasot]
)
def test_one_group_is_refused(function):
    with pytest.raises(cb.FitError, match="two or more groups"):
        function(litters([(5, 1), (4, 0)]))


@pytest.mark.parametrize(
    "options",
    [
        {"test": "G"},
        {"R": 0},
        {"R": 2.5},
        {"scores": [1, 2]},
        {"scores": [1, 1, 1]},
        {"test": "SO", "scores": "dose"},
        {"test": "SO", "alternative": "two-sided"},
        {"test": "GEE", "min_deff": 1},
        {"turn": 2},
        {"exact": True, "rng": -1},
        {"exact": True, "n_jobs": 0},
        {"exact": "yes"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(cb.ArgumentError):
        cb.trend_test(binary("cb_null"), **options)
