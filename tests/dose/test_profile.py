import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import corrbin as cb
from corrbin.dose.likelihoods import LIKELIHOODS
from tests.dose import brute_force
from tests.dose.support import case, simulated
from tests.support import litters, quiet, studies

DOSES = [0, 25, 50, 100]
RISING = cb.fit_dose_response(simulated([0.05, 0.1, 0.25, 0.4]), DOSES)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("data", "doses", "bmr", "risk"),
    [
        (RISING.data, DOSES, 0.05, "extra"),
        (simulated([0.2, 0.25, 0.5, 0.55], 100), DOSES, 0.1, "added"),
        (simulated([0.02, 0.15, 0.14, 0.17, 0.7], 10), [0, 1, 3, 10, 30], 0.05, "extra"),  # 2 peaks
        (simulated([0.05, 0.05, 0.6, 0.6]), [0, 1, 30, 100], 0.01, "extra"),  # a flat top
        (case("top_only"), [0, 10, 30, 100], 0.05, "extra"),
    ],
)
def test_no_search_by_scipy_finds_a_better_curve_or_a_wider_limit(data, doses, bmr, risk):
    fit = cb.fit_dose_response(data, doses)
    found, study = cb.benchmark_dose(fit, bmr=bmr, risk=risk), brute_force.Study(data, doses)
    for name, loglik in fit.curves.loglik.items():
        assert study.best(name, 1e-3, 1e4) == pytest.approx(loglik, abs=1e-3)
    outside = (found.bmdl / 1000, found.bmdl), (found.bmdu, found.bmdu * 100)
    for span, cutoff in zip(outside, found.cutoffs, strict=True):
        best = max(study.best(name, *span, bmr, risk == "added") for name in fit.curves.index)
        assert best == pytest.approx(fit.loglik - cutoff, abs=1e-3)


@pytest.mark.slow
@quiet
@settings(max_examples=40)
@given(studies(largest=12), st.sampled_from(list(LIKELIHOODS)), st.sampled_from([0.01, 0.1, 0.5]))
def test_any_small_study_gives_nested_limits(data, likelihood, bmr):
    if (data.resp == data.size).all():
        return
    unseen = likelihood == "quasi" and data.freq.sum() == len(data.levels)
    fit = cb.fit_dose_response(data, likelihood=likelihood, assume_deff=1 if unseen else None)
    wide, narrow = (cb.benchmark_dose(fit, bmr=bmr, confidence=c) for c in (0.99, 0.8))
    assert wide.converged and narrow.converged
    assert 0 <= wide.bmdl <= narrow.bmdl <= narrow.bmd <= narrow.bmdu <= wide.bmdu
    assert wide.note or 0 < wide.bmdl < wide.bmdu < math.inf


@pytest.mark.parametrize("risk", ["extra", "added"])
def test_the_fitted_curves_have_the_benchmark_risk_at_their_doses(risk):
    found = cb.benchmark_dose(RISING, bmr=0.08, risk=risk)
    for curve, dose in {None: found.bmd, **found.curve_bmds}.items():
        background, rate = RISING.predict([0, dose], curve=curve)
        assert rate - background == pytest.approx(0.08 * (1 - background * (risk == "extra")))
    assert found.method == "profile" and not found.note and found.bmdl < found.bmd < found.bmdu


def test_only_the_empirical_lower_cutoff_is_widened():
    plain = stats.chi2.ppf(0.8, 1) / 2
    assert cb.benchmark_dose(RISING, confidence=0.9).cutoffs == pytest.approx((1.4 * plain, plain))
    fit = cb.fit_dose_response(RISING.data, DOSES, likelihood="betabinomial")
    assert cb.benchmark_dose(fit, confidence=0.9).cutoffs == pytest.approx((plain, plain))


@pytest.mark.parametrize("unit", [1e-30, 7.0])
def test_the_unit_of_dose_and_the_order_of_the_groups_change_nothing(unit):
    frame = RISING.data.to_frame()
    data = cb.CBData(frame, "Trt", "ClusterSize", "NResp", "Freq", levels=[2, 0, 3, 1])
    found = cb.benchmark_dose(cb.fit_dose_response(data, unit * np.array([50, 0, 100, 25])))
    expected = cb.benchmark_dose(RISING)
    for name in ("bmd", "bmdl", "bmdu"):
        assert getattr(found, name) / unit == pytest.approx(getattr(expected, name), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_huge_clusters_in_huge_numbers_find_the_true_dose(likelihood):
    rates = 0.1 + 0.9 * (1 - 0.95 ** ((np.array(DOSES) / 20) ** 1.5))
    rows = [
        (dose, 10**8, round(10**8 * p * spread), 10**5)
        for dose, p in zip(DOSES, rates, strict=True)
        for spread in (0.99, 1, 1.01)
    ]
    data = cb.CBData(pd.DataFrame(rows, columns=list("dnrw")), "d", "n", "r", "w")
    found = cb.benchmark_dose(cb.fit_dose_response(data, likelihood=likelihood))
    assert found.converged and 19.99 < found.bmdl < 20 < found.bmdu < 20.01


def test_widely_spaced_doses():
    found = cb.benchmark_dose(cb.fit_dose_response(case("wide_doses")))
    assert 0 < found.bmdl < found.bmd < found.bmdu < 10


def test_a_response_at_the_top_dose_alone():
    found = cb.benchmark_dose(cb.fit_dose_response(case("top_only")))
    assert found.bmdl < 30 < found.bmd < found.bmdu < 100


def test_a_flat_top_gives_its_middle():
    data = litters(*[[(10, r - 1), (10, r + 1)] * 10 for r in (1, 1, 6, 6)])
    fit = cb.fit_dose_response(data, [0, 1, 100, 1000], curves="hill")
    assert 3 < cb.benchmark_dose(fit).bmd < 30


@pytest.mark.parametrize(
    ("data", "options", "message", "finite"),
    [
        (case("all_zero"), {}, "no group has any response", [True, False, False]),
        (simulated([0.4, 0.3, 0.2, 0.1]), {}, "does not rise", [True, False, False]),
        (
            litters(*[[(10, 0), (10, r)] * 4 for r in (2, 2, 2, 4)]),
            {},
            "no upper limit",
            [True, True, False],
        ),
        (simulated([0.05, 0.5, 0.5, 0.5]), {}, "no lower limit", [False, True, True]),
        (simulated([0.02, 0.2, 0.4, 0.4], 200), {"bmr": 0.6}, "levels off", [True, False, False]),
        (simulated([0.02, 0.03, 0.06, 0.1], 200), {"bmr": 0.2}, "beyond the highest", [True] * 3),
    ],
)
@quiet
def test_doses_that_are_missing_or_unbounded_are_said_in_words(data, options, message, finite):
    fit = cb.fit_dose_response(data, DOSES)
    with pytest.warns(cb.InferenceWarning) as caught:
        found = cb.benchmark_dose(fit, **options)
    assert message in found.note and any(message in str(each.message) for each in caught)
    assert fit.note in found.note and "inf" not in repr(found)
    assert [0 < dose < math.inf for dose in (found.bmdl, found.bmd, found.bmdu)] == finite


def test_a_plateau_that_may_lie_below_the_benchmark_leaves_no_upper_limit():
    fit = cb.fit_dose_response(simulated([0.02, 0.3, 0.5, 0.5]), DOSES, curves="hill")
    with pytest.warns(cb.InferenceWarning, match="no upper limit"):
        found = cb.benchmark_dose(fit, bmr=fit.curves.plateau.iloc[0] - 0.02)
    assert found.bmd < 100 and found.bmdu == math.inf


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"dose": 0.1}, cb.ArgumentError, "bmr=0.1"),
        ({"level": "litter"}, cb.ArgumentError, "spglm or sprr"),
        ({"n": 8}, cb.ArgumentError, "level="),
        ({"confidence": 0.05}, cb.ArgumentError, "above 0.5"),
        ({"bmr": 5}, cb.ArgumentError, "between 0 and 1"),
        ({"bmr": 1e-12}, cb.ArgumentError, "from 1e-8"),
        ({"bmr": 0.99, "risk": "added"}, cb.FitError, "background risk"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        cb.benchmark_dose(RISING, **options)
