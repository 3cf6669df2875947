import pickle

import joblib
import numpy as np
import pytest
from scipy.special import expit, logit

import corrbin as cb
from tests.regression.support import RESPONSE, lenient
from tests.support import FIXTURES, binary


def dosed(name="cb_trend"):
    frame = binary(name).to_frame()
    return frame.assign(Dose=frame.Trt.astype(float))


def fitted(rhs="Dose", frame=None):
    return cb.spglm(RESPONSE + rhs, dosed() if frame is None else frame, weights="Freq")


@pytest.mark.slow
@pytest.mark.parametrize("risk", ["extra", "added"])
def test_the_logistic_closed_form(risk):
    fit = fitted()
    intercept, slope = fit.coefficients
    target = expit(intercept) + 0.1 * (expit(-intercept) if risk == "extra" else 1)
    result = cb.benchmark_dose(fit, "Dose", 0.1, risk=risk, R=99, rng=0)
    assert result.bmd == pytest.approx((logit(target) - intercept) / slope, rel=1e-8)
    assert result.bmdl == np.sort(result.replicates)[4] < result.bmd
    assert result.converged and not result.note


@pytest.mark.slow
@lenient
@pytest.mark.parametrize("model", [cb.spglm, cb.sprr])
def test_the_litter_level_agrees_with_predictions(model):
    fit = model(RESPONSE + "sqrt(Dose)", dosed(), weights="Freq", method="ml")
    result = cb.benchmark_dose(fit, "Dose", level="litter", n=8, R=19, rng=0)
    clear = fit.predict({"Dose": [0, result.bmd]}, "probvec", 8)[0]
    assert 1 - clear[1] / clear[0] == pytest.approx(0.05, rel=1e-6)


@pytest.mark.slow
def test_resamples_spread_as_the_delta_method_says():
    fit = fitted()
    result = cb.benchmark_dose(fit, "Dose", R=400, rng=1)
    draws = np.random.default_rng(0).multivariate_normal(fit.coefficients, fit.vcov(), 20_000).T
    doses = (logit(expit(draws[0]) + 0.05 * expit(-draws[0])) - draws[0]) / draws[1]
    assert result.bmdl == pytest.approx(np.quantile(doses, 0.05), rel=0.1)


@pytest.mark.slow
@lenient
@pytest.mark.parametrize("method", ["em", "ml"])
def test_jobs_change_nothing(method):
    fit = cb.spglm(RESPONSE + "Dose", dosed(), weights="Freq", method=method)
    with joblib.parallel_config(backend="threading"):  # test_dask.py sends resamples to workers
        serial, parallel = (cb.benchmark_dose(fit, "Dose", R=60, rng=3, n_jobs=j) for j in (1, 2))
    np.testing.assert_array_equal(serial.replicates, parallel.replicates)


def test_a_falling_curve_and_a_far_dose_are_said_plainly():
    falling = fitted(frame=dosed().assign(Dose=lambda d: 400 - d.Dose))
    with pytest.warns(cb.InferenceWarning, match="does not rise"):
        assert "not reached" in repr(cb.benchmark_dose(falling, "Dose", R=19, rng=0))
    with pytest.warns(cb.InferenceWarning, match="beyond the highest dose, 400"):
        assert cb.benchmark_dose(fitted(), "Dose", 0.9, R=19, rng=0).bmd > 400


@pytest.mark.parametrize(
    ("rhs", "options", "message"),
    [
        ("Trt", {}, "numeric column"),
        ("Dose + ClusterSize", {}, "nothing else"),
        ("factor(Dose)", {}, "factor"),
        ("Dose", {"n": 5}, "level="),
        ("Dose", {"R": 10}, "at least 19"),
        ("Dose", {"level": "litter", "n": 99}, "n must"),
    ],
)
def test_refusals(rhs, options, message):
    with pytest.raises(cb.ArgumentError, match=message):
        cb.benchmark_dose(fitted(rhs), "Dose", **options)


def test_the_dose_column_and_a_fit_are_needed():
    with pytest.raises(cb.ArgumentError, match="needs dose="):
        cb.benchmark_dose(fitted())
    with pytest.raises(cb.ArgumentError, match="fit_dose_response, spglm or sprr"):
        cb.benchmark_dose(binary("cb_trend"))


@pytest.mark.skipif(int(np.__version__.partition(".")[0]) < 2, reason="pickled with numpy 2")
def test_a_released_pickle_opens_whole():
    old = pickle.loads((FIXTURES / "dose" / "released_benchmark_dose.pickle").read_bytes())
    assert type(old) is cb.BenchmarkDose and old.bmdl == old.replicates.min()
    assert old.to_dict()["method"] == "bootstrap" and old.bmdu is None and old.notes == ()
    assert "Resamples" in repr(old)
