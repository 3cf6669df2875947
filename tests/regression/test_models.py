import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from statsmodels.genmod.families import links

import corrbin as cb
from corrbin._checks import collected_warnings
from corrbin.regression.links import NAMES, Link
from corrbin.regression.patterns import Patterns
from corrbin.regression.thinned_model import ThinnedModel
from corrbin.regression.tilted_model import TiltedModel, tilted
from tests.regression.support import (
    RESPONSE,
    free_mu1,
    one_per_group,
    saturated,
    scored,
    unfinished,
)
from tests.support import BINARY, binary, data_path, litters, random_study, reference

MODELS = [cb.spglm, cb.sprr]
RECORDED = [name for name in BINARY if name not in ("fish_kidney", "orob1")]
COEFFICIENTS = 1e-4
STANDARD_ERRORS = 0.01


def assert_near(actual, expected, tolerance=COEFFICIENTS):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_spglm_matches_r(name):
    frame = scored(name)
    for case in reference(name)["spglm"]:
        fit = cb.spglm(RESPONSE + case["rhs"], frame, weights="Freq", link=case["link"])
        assert abs(fit.niter - case["niter"]) <= 1 and fit.converged
        assert_near(fit.coefficients, case["coefficients"])
        if None not in case["se"]:  # weil_rats has its own test
            np.testing.assert_allclose(fit.bse, case["se"], rtol=STANDARD_ERRORS)
        # Where no cluster can have y responses, R leaves its starting value in f0.
        f0 = np.where(fit.f0 == 0, 0, case["f0"])
        assert_near([fit.loglik, fit.mu0, *fit.f0], [case["loglik"], case["mu0"], *f0])
        groups = one_per_group(frame)
        assert_near(fit.predict(groups), case["mean"])
        assert_near(fit.predict(groups, "prob", 4, 1), case["prob_1_of_4"])
        assert_near(fit.predict(groups, "tilt") / fit.largest, np.array(case["tilt"]) / fit.largest)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
@free_mu1
@saturated
@unfinished
def test_sprr_matches_r(name):
    frame = scored(name)
    for case in reference(name)["sprr"]:
        fit = cb.sprr(
            RESPONSE + case["rhs"], frame, weights="Freq", link=case["link"], mu1=case["mu1"]
        )
        assert abs(fit.niter - case["niter"]) <= 1 and fit.converged == (case["niter"] < 100)
        assert_near(
            [fit.loglik, *fit.coefficients, *fit.q],
            [case["loglik"], *case["coefficients"], *case["q"]],
        )
        assert_near(fit.predict(one_per_group(frame)), case["mean"])
        assert_near(fit.predict(one_per_group(frame), "probvec", 4), case["probvec_of_4"])


def test_where_r_has_no_standard_error_em_has_those_of_the_maximum():
    fit = partial(cb.spglm, RESPONSE + "Trt", binary("weil_rats"))
    assert fit().cov_type == "quasi" and "by quasi-likelihood" in repr(fit())
    np.testing.assert_allclose(fit().bse, fit(method="ml", cov_type="quasi").bse, rtol=0.03)


def test_the_published_boric_acid_fit():
    fit = cb.spglm(
        "cbind(NResp, ClusterSize - NResp) ~ Trt", data=binary("boric_acid"), weights="Freq"
    )
    assert_near(fit.coefficients, [-2.3952614, 0.5332500, -0.2074087, 1.4267661])
    np.testing.assert_allclose(
        fit.bse, [0.2765409, 0.3549862, 0.4198560, 0.3924455], STANDARD_ERRORS
    )
    assert list(fit.coef().index) == ["(Intercept)", "Trt0.1", "Trt0.2", "Trt0.4"]
    assert "Estimate  Std. Error" in repr(fit) and "Pr(>|z|)" in repr(fit.summary())


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("shelltox", (-127.2971, -126.9749)),
        ("egde", (-197.4872, -215.8958)),
        ("boric_acid", (-129.9882, -131.7858)),
    ],
)
@free_mu1
@saturated
def test_ml_reaches_the_known_maxima(name, least):
    for model, value in zip(MODELS, least, strict=True):
        fit = model(RESPONSE + "Trt", binary(name), method="ml")
        assert fit.converged and round(fit.loglik, 4) >= value


@pytest.mark.slow
@free_mu1
@saturated
@unfinished
@given(st.integers(0, 10_000), st.sampled_from(MODELS))
def test_em_climbs_ml_goes_higher_and_weights_count_clusters(seed, model):
    frame = random_study(3, 5, 12, seed, p=0.4).to_frame()
    listed = frame.loc[frame.index.repeat(frame.Freq)].sample(frac=1, random_state=0)
    formula, control = RESPONSE + "as.numeric(Trt)", {"maxit": 15}
    fit = model(formula, frame, weights="Freq", control=control)
    assert np.diff(fit.history).min(initial=0) > -1e-9
    assert fit.loglik == pytest.approx(
        frame.Freq @ np.log(fit.predict(type="prob" if model is cb.spglm else "lik")), abs=1e-4
    )
    assert_near(model(formula, listed, control=control).coefficients, fit.coefficients, 1e-9)
    best = model(formula, frame, weights="Freq", control=control, method="ml")
    assert best.loglik >= fit.loglik - 1e-9 and np.diff(best.history).min(initial=0) > -1e-9


@pytest.mark.parametrize("link", [*NAMES, links.LogLog(), links.Sqrt()])
@pytest.mark.parametrize("kind", [TiltedModel, ThinnedModel])
def test_analytic_derivatives_match_numerical_ones(kind, link):
    fit = cb.spglm(RESPONSE + "Score", scored("cb_null"), weights="Freq", link=link)
    model = kind(Patterns.of(fit.design), Link.of(link), 0.5)

    def at(point):
        return model(point[:2], np.exp(point[2:]) / np.exp(point[2:]).sum())

    point = np.r_[0.9 * fit.coefficients, np.random.default_rng(0).normal(size=fit.largest + 1)]
    _, gradient, hessian = at(point)
    for part, exact in ((0, gradient), (1, hessian)):
        both = [
            approx_fprime(point, lambda x, part=part: at(x)[part], step) for step in (1e-5, -1e-5)
        ]
        np.testing.assert_allclose(exact, np.mean(both, axis=0), rtol=1e-5, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("link", [*NAMES, links.LogLog()])
def test_every_link_gives_the_same_means_for_a_factor(model, link):
    options = {"mu1": 0.7} if model is cb.sprr else {}
    fits = [
        model(RESPONSE + "Trt", binary("cb_trend"), link=x, method="ml", **options)
        for x in (link, "logit")
    ]
    means = [fit.predict(se_fit=True) for fit in fits]
    assert_near(*means)


def test_clusters_of_one_give_the_ordinary_glm():
    from statsmodels.api import GLM, families

    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": rng.normal(size=80), "o": rng.normal(size=80), "y": rng.integers(0, 2, 80)}
    )
    expected = GLM(frame.y, np.vander(frame.x, 2, True), families.Binomial(), offset=frame.o).fit()
    fit = cb.spglm("cbind(y, 1 - y) ~ x", frame, offset="o")
    assert_near([fit.coefficients, fit.bse], [expected.params, expected.bse], 1e-5)
    assert_near(fit.conf_int(), expected.conf_int(), 1e-5)
    assert fit.aic == pytest.approx(expected.aic)
    predicted = expected.get_prediction(np.vander(frame.x, 2, True), offset=frame.o)
    assert_near(
        fit.predict(frame, se_fit=True).T, [predicted.predicted_mean, predicted.se_mean], 1e-5
    )


@pytest.mark.parametrize("model", MODELS)
@free_mu1
@saturated
def test_a_continuous_covariate(model):
    fit = model(RESPONSE + "hb", pd.read_csv(data_path("lirat")), method="ml")
    assert fit.converged and fit.conf_int().upper["hb"] < 0


@pytest.mark.parametrize("model", MODELS)
@free_mu1
@unfinished
def test_predictions_for_clusters_of_100_are_distributions(model):
    fit = model(RESPONSE + "Trt", random_study(2, 100, 15), control={"maxit": 10})
    prob = fit.predict(type="probvec", newn=100).to_numpy()
    assert prob.min() >= 0
    assert_near(prob.sum(axis=1), 1, 1e-12)
    assert_near(prob @ np.arange(101) / 100, fit.predict(), 1e-10)
    with pytest.raises(cb.ArgumentError, match="rounding"):
        cb.p_from_lambda(cb.lambda_from_p(prob[0]), 100)


@unfinished
def test_sprr_predictions_fit_together():
    fit = cb.sprr(RESPONSE + "Score", scored("cb_trend"), mu1=0.7, offset=0.1)
    new = pd.DataFrame({"Score": [0.5, 2]})
    lp, theta, joint = (fit.predict(new, kind, offset=0.1) for kind in ("lp", "rel", "lvec"))
    assert_near(lp, np.vander(new.Score, 2, True) @ fit.coefficients + 0.1, 1e-12)
    assert_near(theta, 1 - np.exp(-np.exp(lp)), 1e-12)
    assert_near(joint[1], 0.7 * theta, 1e-10)
    assert_near(
        cb.p_from_lambda(joint.iloc[0], 5),
        fit.predict(new, "probvec", 5, offset=0.1).iloc[0],
        1e-12,
    )
    with pytest.raises(cb.ArgumentError, match="need offset="):
        fit.predict(new)


@pytest.mark.parametrize("model", MODELS)
@free_mu1
@saturated
def test_a_fit_predicts_after_pickling(model):
    fit = model(RESPONSE + "poly(Score, 2)", scored("cb_trend"), method="ml")
    new = {"Score": [0.5, 1.5]}
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(fit)).predict(new, se_fit=True), fit.predict(new, se_fit=True)
    )


def test_spglm_options():
    frame = scored("cb_trend")
    plain = cb.spglm(RESPONSE + "Score", frame, method="ml")
    moved = cb.spglm(RESPONSE + "Score", frame, mu0=0.4, start="pooled", method="ml")
    assert_near(moved.coefficients, plain.coefficients)
    assert moved.f0 @ np.linspace(0, 1, 13) == pytest.approx(0.4)
    assert plain.coef(f0=True).size == 15 and plain.vcov(beta=False, f0=True).shape == (13, 13)
    assert_near(plain.vcov(beta=False, f0=True).sum(), 0, 1e-10)


def test_data_without_an_empty_or_a_full_cluster():
    fit = cb.spglm(RESPONSE + "Trt", litters([(6, 2), (6, 3), (6, 1)], [(6, 4), (6, 2), (6, 5)]))
    assert_near(fit.predict({"Trt": [0, 1]}), [6 / 18, 11 / 18], 1e-5)


@free_mu1
@saturated
def test_sprr_starts():
    frame = scored("cb_trend")
    fit = cb.sprr(RESPONSE + "Score", frame, method="ml")
    again = cb.sprr(RESPONSE + "Score", frame, start={"beta": fit.coefficients, "q": fit.q})
    assert again.niter == 1 and again.loglik == pytest.approx(fit.loglik)
    with pytest.raises(cb.ArgumentError, match="2 numbers"):
        cb.sprr(RESPONSE + "Score", frame, start={"beta": [1]})


def test_sprr_says_what_is_not_converged_identified_or_interior():
    with pytest.warns(cb.CorrbinWarning) as caught:
        cb.sprr(RESPONSE + "Trt", binary("cb_trend"))
        fit = cb.sprr(RESPONSE + "Trt", binary("cb_trend"), method="ml")
    said = " ".join(str(warning.message) for warning in caught)
    assert 'use method="ml"' in said and "not identified" in said and "on its boundary, 1" in said
    assert "q is on its boundary" in repr(fit)
    assert fit.predict(se_fit=True).se_fit.between(0.01, 0.1).all()


def test_sprr_warns_of_its_coefficients_unless_mu1_is_fixed():
    fit = partial(cb.sprr, RESPONSE + "Score", scored("cb_trend"), method="ml")
    with pytest.warns(cb.InferenceWarning, match="with mu1 free"):
        fit()
    assert not any("mu1 free" in note for note in fit(mu1=0.8).notes)


@free_mu1
@saturated
def test_the_likelihood_ratio_test():
    frame = scored("cb_trend")
    flat, line, free = (
        cb.spglm(RESPONSE + rhs, frame, method="ml") for rhs in ("1", "Score", "Trt")
    )
    result = cb.lr_test(free, line)
    assert (result.df, result.statistic) == (2, 2 * (free.loglik - line.loglik))
    assert result.p_val == pytest.approx(np.exp(-result.statistic / 2))
    assert cb.lr_test(flat, line).p_val < 0.01
    for other in (
        cb.spglm(RESPONSE + "I(Score^2) + I(Score^3)", frame),
        cb.spglm(RESPONSE + "Trt", frame[1:]),
        cb.spglm(RESPONSE + "Trt", frame, link="probit"),
        cb.sprr(RESPONSE + "Trt", frame, method="ml"),
    ):
        with pytest.raises(cb.ArgumentError):
            cb.lr_test(line, other)


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=12))
def test_lambda_and_p_are_inverse(weights):
    prob = np.array(weights) / sum(weights)
    assert_near(cb.p_from_lambda(cb.lambda_from_p(prob), len(prob) - 1), prob, 1e-10)


def test_an_impossible_lambda_is_refused():
    with pytest.raises(cb.ArgumentError, match="no distribution"):
        cb.p_from_lambda([1, 0.2, 0.5], 2)


def test_ran_spglm_has_its_means_and_the_fit_recovers_them():
    q0 = cb.betabin_pdf(0.3, 0.2, 8)
    frame = cb.ran_spglm(np.tile([3, 8], 10_000), np.repeat([0.1, 0.5], 10_000), q0, rng=0)
    fit = cb.spglm(RESPONSE + "factor(Mean)", frame, mu0=0.3)
    assert_near(fit.predict({"Mean": [0.1, 0.5]}), [0.1, 0.5], 0.01)
    assert_near(fit.f0, q0, 0.015)
    assert cb.ran_spglm(4, [0.25, 0.75], [0, 1, 1, 1, 0]).NResp.tolist() == [1, 3]
    with pytest.raises(cb.ArgumentError, match=r"means from 0\.25 to 0\.75"):
        cb.ran_spglm(4, [0.9], [0, 1, 1, 1, 0])


@given(st.lists(st.floats(-40, 0), min_size=2, max_size=20), st.floats(1e-6, 1 - 1e-6))
@example([0, 0, -11.1, -2.3, -10.5, -10, -6.8, -9.1, -14.2, -15.7, -14, -14.8, -15.9, -19.8], 0.25)
def test_any_baseline_can_be_tilted_to_any_mean(logs, mean):
    prob = tilted(np.exp(logs), np.array([mean]))[1][0]
    assert prob @ np.linspace(0, 1, len(logs)) == pytest.approx(mean, rel=1e-9)


@pytest.mark.slow
def test_ml_converges_where_a_tail_of_the_baseline_goes_to_0():
    rng = np.random.default_rng(0)
    for _ in range(8):
        x, n = 1.5 * rng.normal(size=100), rng.binomial(9, 0.7, 100) + 1
        frame = {"x": x, "n": n, "r": rng.binomial(n, 1 / (1 + np.exp(-x - 0.5)))}
        fit = cb.spglm("cbind(r, n - r) ~ x", frame, method="ml")
        with collected_warnings([]):
            long_em = fit.update(method="em", control={"eps": 0, "maxit": 300})
        assert fit.converged and fit.loglik >= long_em.loglik - 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@unfinished
def test_the_short_cuts_for_many_patterns_change_no_result(model):
    """Each cluster is its own pattern once the covariate is moved by a hair."""
    rng = np.random.default_rng(0)
    x = rng.integers(0, 20, 2500) / 10
    q0 = cb.betabin_pdf(0.3, 0.2, 8)
    frame = cb.ran_spglm(rng.integers(3, 9, 2500), 1 / (1 + np.exp(2 - x)), q0, rng=rng)
    options = {"mu1": 0.7} if model is cb.sprr else {}
    for method in ("em", "ml"):
        few, many = (
            model(RESPONSE + "x", frame.assign(x=values), method=method, **options)
            for values in (x, x + 1e-10 * rng.normal(size=2500))
        )
        assert_near([many.loglik, *many.params, *many.bse], [few.loglik, *few.params, *few.bse])
        assert method == "ml" or many.niter == few.niter
