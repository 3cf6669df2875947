import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrbin as cb
from corrbin.dose._curves import CURVES
from tests.dose import brute_force
from tests.dose.support import case, simulated
from tests.support import data_path, litters, quiet

DOSES = [0, 25, 50, 100]
RISING = simulated([0.05, 0.1, 0.25, 0.4])


@pytest.mark.parametrize(
    ("name", "column", "loglik", "bmd", "bmdl"),
    [
        ("eg_malformed", "NResp", -354.3271, 497.90, 351.19),
        ("boric_acid", "NResp", -363.6420, 0.3651, 0.1654),
        ("egde", "NResp", -423.2910, 46.63, 28.695),
        ("dehp", "NResp.1", -410.2502, 353.0, 238.81),
        ("dehp", "NResp.2", -613.8907, 556.1, 456.53),
    ],
)
@quiet
def test_the_nested_logistic_model_agrees_with_an_independent_fit(name, column, loglik, bmd, bmdl):
    frame = pd.read_csv(data_path(name))
    data = cb.CBData(frame, "Trt", "ClusterSize", column, "Freq" if "Freq" in frame else None)
    fit = cb.fit_dose_response(data, curves="loglogistic", likelihood="betabinomial")
    found = cb.benchmark_dose(fit)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    assert (found.bmd, found.bmdl) == pytest.approx((bmd, bmdl), rel=0.003)
    assert fit.curves.aic.iloc[0] == pytest.approx(2 * (3 + len(data.levels) - loglik), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", CURVES)
def test_the_table_describes_the_curve_that_predicts(name):
    fit = cb.fit_dose_response(RISING, DOSES, curves=list(CURVES))
    row = fit.curves.loc[name]
    share = (row.plateau - 0.3) / 0.7
    expected = brute_force.rates(name, fit.doses, row.ed10, row.background, row.slope, share, 0.1)
    np.testing.assert_allclose(fit.predict(curve=name), expected, rtol=1e-9)
    assert row.loglik == pytest.approx(brute_force.Study(RISING, DOSES).score(expected), abs=1e-5)
    assert row.lack_of_fit == pytest.approx(-2 * row.loglik, abs=1e-5)
    assert row.p_val == pytest.approx(stats.chi2.sf(row.lack_of_fit, row.df))


def test_the_average_has_akaike_weights_over_the_curves_that_fit_nearly_best():
    fit = cb.fit_dose_response(RISING, DOSES)
    table = fit.curves
    weight = np.exp(-table.aic / 2) * (table.loglik >= fit.loglik - 1.35)
    np.testing.assert_allclose(table.weight, weight / weight.sum())
    average = sum(w * fit.predict([5, 70], curve=name) for name, w in table.weight.items())
    np.testing.assert_allclose(fit.predict([5, 70]), average)


def test_a_series_of_doses_is_matched_to_the_groups_by_its_index():
    doses = pd.Series([0, 1, 5, 30], RISING.levels)
    assert cb.fit_dose_response(RISING, doses[::-1]).doses.tolist() == [0, 1, 5, 30]
    with pytest.raises(cb.ArgumentError, match="its index must name each of the groups"):
        cb.fit_dose_response(RISING, doses.set_axis(list("abcd")))


@quiet
def test_the_weights_survive_a_very_poor_fit():
    table = cb.fit_dose_response(simulated([0.05, 0.6, 0.05, 0.6], 1000), DOSES).curves
    assert table.lack_of_fit.min() > 1000 and table.weight.sum() == pytest.approx(1)


def test_parameters_on_a_bound_cost_no_degree_of_freedom():
    table = cb.fit_dose_response(case("wide_doses")).curves
    assert table.loc["hill", ["slope", "plateau", "df"]].tolist() == pytest.approx([1, 1, 3])
    assert table.weight.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("data", "doses", "message"),
    [
        (simulated([0.05, 0.3, 0.05, 0.3]), DOSES, "fits the groups' rates poorly"),
        (case("downturn"), None, "falls from 41.8% at the dose 100 to 5.0% at 300"),
        (case("downturn"), None, "consider leaving out the highest dose"),
        (simulated([0.8, 0.9, 0.5, 0.1]), DOSES, "check that the response counted is the adverse"),
        (RISING, [10, 25, 50, 100], "no group at the dose 0"),
        (litters([(10, 1)] * 6, [(10, 4), (9, 5)]), None, "only 2 cluster"),
    ],
)
def test_cautions_are_warned_and_kept(data, doses, message):
    with pytest.warns(cb.InferenceWarning) as caught:
        fit = cb.fit_dose_response(data, doses)
    assert any(message in str(warning.message) for warning in caught)
    assert message in fit.note and "Note:" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doses": [0, 1]}, "each of the 4 groups"),
        ({"doses": [0, -1, 2, 3]}, "negative"),
        ({"doses": [1, 1, 1, 1]}, "different doses"),
        ({"doses": [0, 1, 2, np.nan]}, "finite"),
        ({"doses": [0, 1, 2, 1e200]}, "change their unit"),
        ({"curves": []}, "at least one"),
        ({"curves": ["probit"]}, "'weibull'"),
        ({"curves": None}, "not None"),
        ({"likelihood": "binomial"}, "likelihood must"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cb.ArgumentError, match=message):
        cb.fit_dose_response(RISING, **options)


def test_data_that_allow_no_curve():
    named = cb.CBData({"g": ["control", "high"], "n": [5, 5], "r": [0, 2]}, "g", "n", "r")
    with pytest.raises(cb.ArgumentError, match="give doses="):
        cb.fit_dose_response(named)
    with pytest.raises(cb.FitError, match="every member"):
        cb.fit_dose_response(litters([(5, 5)], [(4, 4)]))
    with pytest.raises(cb.LimitError):
        cb.fit_dose_response(litters(*[[(5, 1)]] * 201))
    with pytest.raises(cb.ArgumentError, match="0 or more"):
        cb.fit_dose_response(RISING).predict([-1])


def test_a_fit_survives_pickling():
    fit = cb.fit_dose_response(RISING, DOSES)
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == repr(fit) and "logistic, Weibull and Hill" in copy.method_text
    assert cb.benchmark_dose(copy).to_dict() == cb.benchmark_dose(fit).to_dict()


@pytest.mark.slow
def test_the_slow_libraries_are_left_alone():
    code = (
        "import sys, corrbin as cb; cb.benchmark_dose(cb.fit_dose_response(cb.load_example())); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "corrbin.dose.profile" in loaded
    assert not {"scipy", "statsmodels", "patsy"} & set(loaded)
