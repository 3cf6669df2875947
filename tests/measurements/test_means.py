"""The mixed model, Dunnett's and Williams's tests and the linear trend."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import stats

import corrbin as cb
from corrbin.measurements import maxima
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.means import compare_means
from corrbin.measurements.trend import linear_trend_test, measured_nostasot
from tests.measurements.studies import SIDES, dams, fetuses, recorded, study, table, tiny_studies
from tests.support import quiet

NLME = 2e-5  # relative: nlme stops its search early
MULTCOMP_P = 1e-4  # it integrates with random numbers
MULTCOMP_LIMIT = 0.01  # in standard errors, for the same reason
MODELS = [(name, kind) for name in ("weights", "gains") for kind in recorded(name)["model"]]


@pytest.mark.parametrize(("name", "kind"), MODELS)
def test_the_model_and_its_tests_agree_with_nlme_and_multcomp(name, kind):
    expected, covariate = recorded(name)["model"][kind], None if kind == "none" else kind
    data = study(name, None if kind == "size" else covariate)
    for side in SIDES:
        result = compare_means(data, "dunnett", side, covariate)
        assert_allclose(result.pvalue, expected["dunnett"][side], atol=MULTCOMP_P)
    result = compare_means(data, covariate=covariate)
    doses = result.table.iloc[1:]
    assert result.df == expected["df"]
    assert_allclose(result.variances, expected["variances"], rtol=NLME)
    assert_allclose(
        result.table[["mean", "mean_se"]].T, [expected["mean"], expected["mean_se"]], NLME
    )
    assert_allclose(result.slope or [], expected["slope"], rtol=NLME)
    assert_allclose(doses["se"], expected["se"], rtol=NLME)
    assert_allclose(doses["p_val"], expected["p_val"], atol=NLME)
    assert_allclose((doses["lower"] - expected["lower"]) / doses["se"], 0, atol=MULTCOMP_LIMIT)
    trend = linear_trend_test(data, covariate=covariate)
    assert_allclose([trend.slope, trend.se], expected["trend"][:2], rtol=NLME)
    assert trend.p_val == pytest.approx(expected["trend"][2], abs=NLME)


@pytest.mark.parametrize(
    ("name", "covariate", "df", "variances", "top", "p_low"),
    [
        ("dexameth", None, 35, [0.0598595, 0.0785736], [2.089449, -1.409032, 0.131211], 0.35187),
        ("dexameth", "size", 34, [0.0557353, 0.0784524], [2.205922, -1.298811, 0.138420], 0.24602),
        ("eg", None, 90, [0.00701920, 0.00556897], [0.711122, -0.262665, 0.0251553], 0.00095),
        ("eg", "size", 89, [0.00634623, 0.00555436], [0.690764, -0.285994, 0.0249148], 0.00027),
    ],
)
def test_public_studies_agree_with_nlme_and_multcomp(name, covariate, df, variances, top, p_low):
    result = compare_means(study(name), covariate=covariate)
    assert result.df == df
    assert_allclose(result.variances, variances, rtol=NLME)
    assert_allclose(result.table[["mean", "difference", "se"]].iloc[-1], top, rtol=NLME)
    assert result.pvalue.iloc[0] == pytest.approx(p_low, abs=MULTCOMP_P)


@pytest.mark.parametrize("name", ["weights", "gains", "resorptions"])
@pytest.mark.parametrize(("side", "sign"), [("greater", 1), ("less", -1)])
def test_williams_statistics_are_those_of_pmcmrplus(name, side, sign):
    means = table(name).groupby(["Dose", "Litter"], as_index=False)["Value"].mean()
    result = compare_means(MeasuredData(means, "Dose", "Value"), "williams", side)
    expected = recorded(name)["williams"][side]["statistic"]
    assert_allclose(sign * result.table["statistic"].iloc[1:], expected, rtol=1e-9)


@pytest.mark.parametrize(("kind", "df"), [("williams", 95), ("shirley", math.inf)])
def test_williams_critical_values_are_those_of_his_tables(kind, df):
    found = [maxima.williams(np.ones(k), np.zeros(k), df).quantile(0.05) for k in range(2, 6)]
    # The tables have three decimals, and PMCMRplus interpolates them linearly in the df.
    assert_allclose(found, recorded("gains")[kind]["greater"]["critical"], atol=0.003)


@pytest.mark.parametrize("df", [1, 4, 35, 10**6])
def test_one_comparison_is_students(df):
    spread, shared, t = np.array([1.0, 2.0]), np.array([0.2, 0.9]), [-8, -1, 0, 2, 11, 30]
    for single in (maxima.dunnett(spread, shared, df, False), maxima.williams(spread, shared, df)):
        assert_allclose(list(map(single.tail, t)), stats.t.sf(t, df), rtol=1e-6)
        assert single.quantile(0.025) == pytest.approx(stats.t.isf(0.025, df), rel=1e-6)


@pytest.mark.parametrize("shared", [[0, 0, 0, 0], [0, 0.1, -0.2, 0.6]])
def test_uneven_groups_have_the_tails_that_simulation_gives(shared):
    rng, n, shared, count = (
        np.random.default_rng(1),
        np.array([3, 30, 1, 8]),
        np.array(shared),
        200_000,
    )
    means = rng.normal(size=(count, 4)) / np.sqrt(n) + rng.normal(size=(count, 1)) * shared
    scaled = (means[:, 1:] - means[:, :1]) / np.sqrt(rng.chisquare(10, (count, 1)) / 10)
    se = np.sqrt(1 / n[1:] + 1 / n[0] + shared[1:] ** 2)
    pooled = [np.average(scaled[:, j:], 1, n[j + 1 :]) for j in range(3)]
    for found, drawn in [
        (maxima.dunnett(n**-0.5, shared, 10, True), np.abs(scaled / se).max(axis=1)),
        (maxima.dunnett(n**-0.5, shared, 10, False), (scaled / se).max(axis=1)),
        (maxima.williams(n**-0.5, shared, 10), np.max(pooled, axis=0) / se[-1]),
    ]:
        for t in (0.5, 2, 3.5):
            p = found.tail(t)
            assert abs((drawn > t).mean() - p) < 4 * math.sqrt(p * (1 - p) / count)


def test_two_sided_williams_follows_the_top_dose_and_steps_down():
    both, falling = (compare_means(study("gains"), "williams", side) for side in ("two", "less"))
    assert_allclose(both.table["p_val"], np.minimum(1, 2 * falling.table["p_val"]))
    assert_allclose(both.pvalue, both.table["p_val"].iloc[:0:-1].cummax().iloc[::-1])


@pytest.mark.parametrize(("scale", "shift"), [(1e-60, 0), (-1e60, 0), (1, 1e6)])
def test_the_unit_changes_no_p_value(scale, shift):
    frame = table("weights").assign(Value=lambda rows: rows["Value"] * scale + shift)
    moved = compare_means(MeasuredData(frame, "Dose", "Value", "Litter"), covariate="size")
    assert_allclose(moved.pvalue, compare_means(study("weights"), covariate="size").pvalue, 1e-5)


def test_a_value_repeated_on_every_member_counts_once():
    repeated = compare_means(fetuses([[0.1] * 3, [0.7] * 9], [[0.9], [1.3] * 7, [1.1] * 2]))
    assert repeated.pvalue.iloc[0] == pytest.approx(stats.ttest_ind([0.1, 0.7], [0.9, 1.3, 1.1])[1])
    assert repeated.variances["within"] == 0


def test_litters_that_agree_too_well_have_no_variance_between_them():
    result = compare_means(fetuses([[1, 3], [0, 4]], [[2, 6], [3, 5]]))
    assert (result.variances.tolist(), result.df) == ([0, pytest.approx(20 / 6)], 2)


def test_a_group_of_one_litter_borrows_the_variance():
    result = compare_means(dams([1, 2, 3], [6]))
    assert result.pvalue.iloc[0] == pytest.approx(2 * stats.t.sf(4 / math.sqrt(4 / 3), 2))


def test_constant_values_show_no_effect():
    data = fetuses([[0.1] * 3, [0.1]], [[0.1] * 7, [0.3 - 0.2]])
    with pytest.warns(cb.InferenceWarning, match="same in every cluster"):
        assert compare_means(data, "williams").pvalue.tolist() == [1]
    with pytest.warns(cb.InferenceWarning, match="same in every cluster"):
        assert measured_nostasot(data).nostasot == 1


def test_rows_without_the_covariate_are_left_out_only_when_it_is_used():
    frame = table("weights")
    gaps = frame.assign(Implants=frame["Implants"].mask(frame["Litter"] == 3))
    data, whole = (
        MeasuredData(rows, "Dose", "Value", "Litter", "Implants") for rows in (gaps, gaps.dropna())
    )
    assert compare_means(data).df == 34
    with pytest.warns(cb.DataWarning, match="whose Implants is missing"):
        result = compare_means(data, covariate=True)
    assert_allclose(result.table, compare_means(whole, covariate="Implants").table)


@pytest.mark.parametrize(
    ("data", "covariate", "error", "message"),
    [
        (dams([1], [2]), None, cb.FitError, "2 clusters in 2 groups are too few"),
        (fetuses([[1, 2, 3]], [[4, 5, 7]]), None, cb.FitError, "too few"),
        (dams([1, 1], [2, 2]), None, cb.FitError, "does not vary within any group"),
        (dams([1, 2, 3]), None, cb.FitError, "two or more groups"),
        (dams([1, 2], [2, 4]), "size", cb.FitError, "cluster size does not vary"),
        (dams([1, 2], [2, 4]), True, cb.ArgumentError, "no column"),
        (study("weights", "Dose"), True, cb.FitError, "Dose does not vary"),
        (study("weights", "Value"), True, cb.FitError, "once Value is allowed for"),
        (study("weights", "Sex"), "Age", cb.ArgumentError, "must be 'Sex'"),
        (dams(*[[1, 2]] * 51), None, cb.LimitError, "too many groups"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, covariate, error, message):
    with pytest.raises(error, match=message):
        compare_means(data, covariate=covariate)


def test_a_dose_never_stands_in_for_a_control_without_values():
    with pytest.warns(cb.DataWarning):
        data = dams([np.nan], [1, 2], [3, 5])
    with pytest.raises(cb.FitError, match="the first group, 0, has no values"):
        compare_means(data)
    assert compare_means(data.with_groups({1: [1], 2: [2]})).control == "1"


def test_each_step_down_uses_the_groups_that_are_left():
    data = study("gains", "Implants")
    result = measured_nostasot(data, covariate=True, scores="dose")
    for top, step in result.tests.items():
        left = data.with_groups({dose: [dose] for dose in data.levels if dose <= top})
        assert step.p_val == linear_trend_test(left, covariate=True, scores="dose").p_val
        assert (step.p_val < 0.05) == (top != result.nostasot)
    assert len(result.tests) > 1


def test_the_result_prints_and_pickles():
    result = compare_means(study("weights"), covariate="size")
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "Slope on cluster size" in repr(result)


@pytest.mark.slow
@quiet
@settings(max_examples=60, deadline=None, derandomize=True)
@given(tiny_studies)
def test_tiny_studies_get_probabilities_or_a_reason(groups):
    for method, covariate in (("dunnett", "size"), ("williams", None)):
        try:
            doses = compare_means(fetuses(*groups), method, covariate=covariate).table.iloc[1:]
        except cb.FitError:
            continue
        assert np.isfinite(doses).all(axis=None)
        assert ((doses["p_val"] > 0) & (doses["p_adjusted"].between(doses["p_val"], 1))).all()


def test_an_effect_that_rests_on_equal_variances_is_warned_of():
    steady, erratic = np.linspace(-1, 1, 20), np.array([-2.0, -1, 1, 3, 4])
    assert stats.ttest_ind(steady, erratic + 0.5, equal_var=False)[1] > 0.2
    for test in (compare_means, linear_trend_test):
        with pytest.warns(cb.InferenceWarning, match="varies more in the group 1"):
            test(dams(steady, erratic + 0.5))
    # An effect that is clear either way, or absent, needs no warning.
    assert compare_means(dams(steady, erratic + 30)).pvalue.iloc[0] < 1e-9
    assert compare_means(dams(steady, erratic - 1)).pvalue.iloc[0] > 0.9
