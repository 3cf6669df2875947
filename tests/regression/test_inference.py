"""Tests and intervals after a fit, against statsmodels' GLM and against brute force."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import corrbin as cb
from tests.regression.support import RESPONSE, free_mu1, lenient, scored

CHI2 = stats.chi2.ppf(0.95, 1)
MODELS = {"spglm": {}, "sprr": {"mu1": 0.7}}


@cache
def singles():
    """Clusters of one, for which spglm is the ordinary logistic regression."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.normal(size=150), "g": rng.choice(list("abc"), 150)})
    return frame.assign(y=rng.binomial(1, special.expit(frame.x + (frame.g == "c") - 0.5)))


def ours(right, **options):
    return cb.spglm(f"cbind(y, 1 - y) ~ {right}", singles(), **options)


def glm(right, offset=None, **options):
    from statsmodels.api import GLM, families

    model = GLM.from_formula(f"y ~ {right}", singles(), family=families.Binomial(), offset=offset)
    return model.fit(**options)


@cache
def small():
    """Litters of 1 to 3, whose likelihood is easy to write out."""
    rng = np.random.default_rng(0)
    x = rng.integers(0, 4, 400)
    frame = cb.ran_spglm(rng.integers(1, 4, 400), special.expit(x / 2 - 1.5), [4, 6, 6, 3], rng=rng)
    return frame.assign(x=x).value_counts(["x", "ClusterSize", "NResp"]).reset_index(name="w")


@cache
def small_fit(model):
    options = {"weights": "w", "link": "logit", "method": "ml", **MODELS[model]}
    return getattr(cb, model)(RESPONSE + "x", small(), **options)


def tilted_to(weights, mean):
    y = np.arange(4)
    theta = optimize.brentq(lambda t: special.softmax(weights + t * y) @ y / 3 - mean, -60, 60)
    return special.softmax(weights + theta * y)


def log_probabilities(model, point):
    """Each row's, from the intercept, the slope and two free numbers for the baseline."""
    y, baseline, frame = np.arange(4), np.r_[0, point[2:], 0], small()
    values = special.expit(point[0] + point[1] * y)
    if model == "spglm":
        by_x = np.array([tilted_to(baseline, value) for value in values])
    else:
        by_x = tilted_to(baseline, 0.7) @ stats.binom.pmf(y, y[:, None], values[:, None, None])
    r, n = (frame[name].to_numpy()[:, None] for name in ("NResp", "ClusterSize"))
    thinning = special.comb(y, r) * special.comb(3 - y, n - r) / special.comb(3, n)
    return np.log((by_x[frame.x] * thinning).sum(axis=1))


def point_of(fit):
    logs = np.log(fit.estimate.baseline)
    return np.r_[fit.params, (logs - np.linspace(logs[0], logs[-1], 4))[1:3]]


def jacobian(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]) / step / 2


def test_anova_is_the_analysis_of_deviance():
    fit = ours("x * g")
    deviance = {right: glm(right).deviance for right in ("1", "x", "g", "x + g", "x * g")}
    table = fit.anova()
    assert table.index.tolist() == ["x", "g", "x:g"] and table.df.tolist() == [1, 2, 2]
    steps = -np.diff([deviance[right] for right in ("1", "x", "x + g", "x * g")])
    np.testing.assert_allclose(table.statistic, steps, atol=1e-6)
    np.testing.assert_allclose(table.p_val, stats.chi2.sf(steps, [1, 2, 2]), atol=1e-6)
    marginal = [deviance["g"] - deviance["x + g"], *steps[1:]]
    np.testing.assert_allclose(fit.anova(type="marginal").statistic, marginal, atol=1e-6)


def test_anova_without_an_intercept_or_without_terms():
    expected = 2 * (glm("x - 1").llf - 150 * np.log(0.5))
    assert ours("x - 1").anova().statistic["x"] == pytest.approx(expected)
    assert ours("1").anova().empty
    with pytest.warns(cb.InferenceWarning, match="'g' cannot be tested"):
        assert np.isnan(ours("g - 1", link="identity").anova().p_val["g"])


def test_anova_knows_the_columns_of_a_basis_and_of_a_redundant_coding():
    assert ours("poly(x, 3) + g").anova().df.to_dict() == {"poly(x, 3)": 3, "g": 2}
    assert ours("g:I(x > 0)").anova().df.tolist() == [5]


@pytest.mark.parametrize("model", MODELS)
@lenient
def test_anova_of_a_fit_by_em_compares_the_maxima(model):
    fit = getattr(cb, model)(RESPONSE + "Trt", scored("cb_trend"), weights="Freq", **MODELS[model])
    test = cb.lr_test(*(fit.update(change, method="ml") for change in (None, "~ 1")))
    assert fit.anova().loc["Trt"].tolist() == pytest.approx([3, test.statistic, test.p_val], 1e-5)


@free_mu1
def test_anova_with_a_free_ceiling_counts_it_and_warns():
    fit = cb.sprr(RESPONSE + "x", small(), weights="w", method="ml")
    with pytest.warns(cb.InferenceWarning, match="rough guide"):
        assert fit.anova().df["x"] == 2


def test_wald_tests_and_contrasts_are_those_of_statsmodels():
    from statsmodels.stats.multitest import multipletests

    fit, expected = ours("g + x"), glm("g + x")
    rows = [[0, 1, 0, 0], [0, -1, 1, 0], [1, 0, 0, 0.5]]
    found, test = fit.contrast(rows, level=0.9), expected.t_test(rows)
    columns = [test.effect, test.sd, *test.conf_int(0.1).T, test.tvalue, test.pvalue]
    np.testing.assert_allclose(found.T, [*columns, multipletests(test.pvalue, 1, "holm")[1]], 1e-4)
    assert found.index.tolist() == ["gb", "- gb + gc", "(Intercept) + 0.5 * x"]
    joint = expected.wald_test((rows, [0, 1, -2]), scalar=True)
    result = fit.wald_test("gb, gc == gb + 1, `(Intercept)` + x / 2 = -2")
    assert (result.statistic, result.df) == (pytest.approx(joint.statistic, 1e-4), 3)
    assert result.pvalue == pytest.approx(joint.pvalue, 1e-3) and "Wald test" in repr(result)


@pytest.mark.parametrize(
    "hypothesis",
    [
        "gc - gb",
        ["gc = gb"],
        {"gc": 1, "gb": -1},
        pd.Series({"gc": 1, "gb": -1}),
        pd.DataFrame({"gc": [1], "gb": [-1]}),
        [0, -1, 1],
    ],
)
def test_every_way_to_write_a_combination(hypothesis):
    fit = ours("g")
    assert fit.contrast(hypothesis).estimate.tolist() == [fit.params["gc"] - fit.params["gb"]]


@pytest.mark.parametrize("term", ["g - 1", "C(g, contr.sum)", "ordered(g)", "factor(g)"])
def test_a_factor_s_contrasts_do_not_depend_on_its_coding(term):
    fit, plain = ours(f"x + {term}"), ours("x + g")
    pd.testing.assert_frame_equal(fit.contrast("g"), plain.contrast("g"), rtol=1e-5)
    np.testing.assert_allclose(plain.contrast("g").estimate, plain.params[["gb", "gc"]])
    other = fit.contrast("g", against="c").estimate
    assert other["a - c"] == pytest.approx(-plain.params["gc"]) and len(other) == 2
    test = fit.wald_test(["g", "g"])
    assert (test.df, test.statistic) == (2, pytest.approx(plain.wald_test("gb, gc").statistic))


def test_rows_of_covariates_are_compared_by_their_linear_predictors():
    fit = ours("g * poly(x, 2) + offset(x)")
    rows = {"g": ["b", "c", "a"], "x": [1, 1, 0]}
    found = fit.contrast({"g": ["b", "c"], "x": [1, 1]}, against={"g": "a", "x": 0})
    lp = fit.predict(rows, "link")
    np.testing.assert_allclose(found.estimate, lp[:2] - lp[2])
    assert found.index[0] == "g=b, x=1 against g=a, x=0"
    with pytest.warns(cb.InferenceWarning, match="g is part of 'g:poly"):
        fit.contrast("g")


@given(st.floats(-8, 8), st.floats(-1e4, 1e4))
@settings(max_examples=5)
def test_tests_do_not_depend_on_a_covariate_s_units_or_origin(power, origin):
    fit, plain = ours(f"I((x + {origin}) * {10**power})"), ours("x")
    assert fit.wald_test(np.eye(2)).statistic == pytest.approx(
        plain.wald_test(np.eye(2)).statistic, 1e-4
    )
    limits = fit.conf_int(method="profile", parm=fit.params.index[1]) * 10**power
    np.testing.assert_allclose(limits, plain.conf_int(method="profile", parm="x"), 1e-4)


@pytest.mark.parametrize(
    ("hypothesis", "against", "message"),
    [
        ("gd", None, "neither a term nor"),
        ("gb * gc", None, "neither a term nor"),
        ("gb / 0", None, "neither a term nor|finite weights"),
        ("gb - gb", None, "neither a term nor|not all 0"),
        ("x2", None, "neither a term nor"),
        ("gb = 1, gb = 2", None, "contradict"),
        ([1, 0], None, "needs 4 weights"),
        ({"g": 1}, None, "no coefficient 'g'"),
        ("g", "z", "against must be one of 'a', 'b', 'c'"),
        ("x", 0, "not a factor"),
    ],
)
def test_a_wrong_hypothesis_is_explained(hypothesis, against, message):
    with pytest.raises(cb.ArgumentError, match=message):
        ours("g + x").wald_test(hypothesis, against=against)


def test_the_profile_limits_of_a_glm():
    top = glm("g + x").llf
    for limit in ours("g + x").conf_int(method="profile").loc["x"]:
        assert 2 * (top - glm("g", limit * singles().x).llf) == pytest.approx(CHI2, abs=1e-4)
    limits = ours("1").conf_int(alpha=0.05, method="profile").iloc[0]
    hits, prob = singles().y.sum(), special.expit(limits)
    drop = stats.binom.logpmf(hits, 150, hits / 150) - stats.binom.logpmf(hits, 150, prob)
    np.testing.assert_allclose(2 * drop, CHI2, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_profile_limits_against_a_general_optimiser(model):
    fit = small_fit(model)
    for limit in fit.conf_int(method="profile", parm=["x"]).iloc[0]:
        found = optimize.minimize(
            lambda rest, b=limit: -small().w @ log_probabilities(model, np.insert(rest, 1, b)),
            np.delete(point_of(fit), 1),
            method="SLSQP",
            tol=1e-9,
        )
        assert 2 * (fit.loglik + found.fun) == pytest.approx(CHI2, abs=1e-3)


@lenient
def test_a_profile_limit_that_the_data_do_not_bound_is_infinite():
    counts = np.repeat([0, 1, 2, 0, 3], [22, 6, 2, 15, 15])  # at the top, all at risk respond
    frame = {"NResp": counts, "ClusterSize": 3, "top": np.arange(60) >= 30}
    fit = cb.sprr(RESPONSE + "top", frame, mu1=0.5, method="ml")
    with pytest.warns(cb.InferenceWarning, match="do not bound 'topTRUE'"):
        limits = fit.conf_int(method="profile", parm="topTRUE").iloc[0]
    assert 0 < limits.lower < fit.params.iloc[-1] and limits.upper == np.inf


def test_the_sandwich_of_a_glm_is_hc0():
    fit = ours("g + x", cov_type="sandwich")
    np.testing.assert_allclose(fit.cov_params(), glm("g + x", cov_type="HC0").cov_params(), 1e-4)
    pd.testing.assert_frame_equal(ours("g + x").vcov(cov_type="sandwich"), fit.vcov())
    pd.testing.assert_frame_equal(ours("g + x").vcov(), fit.cov_params(cov_type="observed"))
    assert "sandwich" in repr(fit)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_covariances_and_prediction_errors_against_numerical_derivatives(model):
    fit, frame = small_fit(model), small()
    point, w = point_of(fit), frame.w.to_numpy()

    def scores(at):
        return jacobian(lambda p: log_probabilities(model, p), at)

    bread, rows = np.linalg.inv(-jacobian(lambda at: scores(at) @ w, point)), scores(point)
    sandwich = bread @ (rows * w) @ rows.T @ bread
    np.testing.assert_allclose(fit.vcov(cov_type="sandwich"), sandwich[:2, :2], 1e-3)

    prob, clusters = np.exp(log_probabilities(model, point)), frame.groupby(["x", "ClusterSize"]).w
    found = fit.predict(type="prob" if model == "spglm" else "lik", se_fit=True, interval="conf")
    np.testing.assert_allclose(found.se_fit, prob * np.sqrt((rows * (bread @ rows)).sum(0)), 1e-3)
    half = special.logit(found.upper) - special.logit(prob)
    np.testing.assert_allclose(half, 1.959964 * found.se_fit / (prob * (1 - prob)), 1e-5)

    # With every count's number of clusters at its expectation, the two informations are equal,
    # and quasi-likelihood is nearly as efficient.
    cells = clusters.sum().reset_index().merge(pd.DataFrame({"NResp": range(4)}), how="cross")
    cells = cells.query("NResp <= ClusterSize")
    share = fit.predict(cells, "prob" if model == "spglm" else "lik", "ClusterSize", "NResp")
    ideal = fit.update(data=cells.assign(w=cells.w * share))
    kind, tolerance = ("quasi", 0.05) if model == "spglm" else ("expected", 1e-3)
    np.testing.assert_allclose(fit.vcov(cov_type=kind), ideal.vcov(), tolerance)


def test_the_limits_of_a_glm_s_predictions():
    new = pd.DataFrame({"x": [-3.0, 0, 8]})
    found = ours("x").predict(new, "response", interval="confidence", level=0.9)
    np.testing.assert_allclose(
        found.iloc[:, 1:], glm("x").get_prediction(new).conf_int(alpha=0.1), 1e-4
    )
    assert found.columns.tolist() == ["fit", "lower", "upper"]
    with pytest.raises(cb.ArgumentError, match="level goes with"):
        ours("x").predict(level=0.9)


@pytest.mark.parametrize("link", ["log", "identity", "cauchit", "inverse"])
def test_limits_hold_the_prediction_and_stay_probabilities(link):
    found = ours("g", link=link).predict({"g": list("abc")}, interval="confidence", level=1 - 1e-14)
    assert (np.diff(found[["lower", "fit", "upper"]], prepend=0, append=1) >= 0).all()


# At a corner, the last digit of the data decides whether EM solves its last step.
@pytest.mark.filterwarnings("ignore:the fit did not converge.*a probability is 0 or 1")
@pytest.mark.slow
@pytest.mark.parametrize("method", ["em", "ml"])
def test_standard_errors_are_usable_at_a_corner_of_the_likelihood(method):
    from statsmodels.api import GLM, families

    rng = np.random.default_rng(0)
    for study in range(190):
        x, n = rng.normal(size=100), rng.binomial(9, 0.7, 100) + 1
        r = rng.binomial(n, special.expit(x))
        if study in (139, 189):  # the observed information gives NaN, or far too little
            fit = cb.spglm("cbind(r, n - r) ~ x", {"x": x, "r": r, "n": n}, method=method)
            true = GLM(np.c_[r, n - r], np.vander(x, 2, True), families.Binomial()).fit().bse
            assert fit.cov_type == "quasi" and "by quasi-likelihood" in repr(fit)
            np.testing.assert_allclose(fit.bse, true, rtol=0.2)
            np.testing.assert_allclose(fit.update(cov_type="sandwich").bse, true, rtol=0.25)
            prob = fit.predict({"x": 0}, "prob", 5, 2, se_fit=True).iloc[0]
            assert 0 < prob.se_fit < prob.fit / 3


def test_with_one_cluster_size_and_a_factor_quasi_likelihood_is_the_information():
    frame = cb.ran_spglm(3, np.repeat([0.2, 0.6], 60), [4, 2, 1, 2], rng=0)
    fit = cb.spglm(RESPONSE + "factor(Mean)", frame, method="ml")
    assert fit.cov_type == "observed"
    np.testing.assert_allclose(fit.vcov(f0=True, cov_type="quasi"), fit.vcov(f0=True), atol=1e-7)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize("far", [-1000, 1000])
def test_a_dose_far_past_the_last_survivor_changes_nothing(link, far):
    fit = small_fit("spglm").update(link=link)
    extra = pd.DataFrame({"x": far, "ClusterSize": [2, 3], "w": 5})
    more = fit.update(data=pd.concat([small(), extra.assign(NResp=extra.ClusterSize * (far > 0))]))
    np.testing.assert_allclose([more.params, more.bse], [fit.params, fit.bse], 1e-4)
    assert more.converged and np.isfinite(more.resid_pearson).all()


def test_a_stored_fit_can_be_tested_and_updated():
    fit = ours("g + poly(x, 2)", weights=np.ones(150), subset=singles().x > -2)
    stored = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(stored.anova(), fit.anova())
    pd.testing.assert_series_equal(stored.update().params, fit.params)
