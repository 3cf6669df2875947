"""Covariates of normal measurements, and covariates and levels in words."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin import lca
from tests.lca.reading_support import STUDIES
from tests.lca.support import NORMAL, PROBS, enumerate_classes, random_probs, simulate, tangled
from tests.support import quiet, shared

FORMS = [lca.optim_indep_norm, lca.optim_diff_norm, lca.optim_equal_norm, lca.optim_gene_norm]
SITES = pd.read_csv(STUDIES / "site.csv").drop(columns="sev")
# From record_flexmix.R. Its slopes ignore the classes' variances, so it ends below the maximum.
FLEXMIX_LL = -418.714009
FLEXMIX = {
    "mu": [[9.798293, 4.949803], [12.829393, 7.748862]],
    "sigma": [np.diag([0.871227, 0.973740]) ** 2, np.diag([0.858513, 0.777272]) ** 2],
    "beta": [[0.138956, 0.375080, 0.173595], [0.053961, 0.530496, 0.141290]],
}


def aged(families=40):
    """Age raises y1 by 0.1 a year, and leaves y2 alone."""
    ped = simulate(NORMAL, families, gaps=0.15)
    age = pd.DataFrame({"age": np.random.default_rng(1).normal(40, 9, len(ped))}, ped.index)
    return ped.assign(y1=ped.y1 + 0.1 * age.age), {"x": age, "var_list": ["age", None]}


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_likelihood_equals_enumeration_of_the_residuals(seed):
    rng = np.random.default_rng(seed)
    ped, probs, x = tangled(rng, 5), random_probs(rng, 2), rng.normal(size=(5, 2))
    beta = [rng.normal(size=2), rng.normal(size=1)]
    residuals = ped.assign(y1=ped.y1 - x @ beta[0], y2=ped.y2 - x[:, 1:] @ beta[1])
    ll, w, _ = enumerate_classes(residuals, probs, NORMAL)
    step = lca.e_step(ped, probs, {**NORMAL, "beta": beta}, x=x, var_list=[[1, 2], 2])
    assert step.ll == pytest.approx(ll, rel=1e-11)
    np.testing.assert_allclose(step.w, w, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("optim", FORMS)
def test_the_slope_is_the_maximum_and_has_the_profiles_curvature(optim):
    ped, covariates = aged()
    options = {"tol": 1e-8, "corrected": True, "optim_probs_indic": [True, False, True, True]}
    fit = lca.lca_model(ped, PROBS, {**NORMAL, "beta": [[0.1], []]}, optim, **covariates, **options)
    slope, se = fit.standard_errors(robust=False).loc["slope[y1, age]", ["estimate", "se"]]
    assert np.diff(fit.history[1:]).min() > -1e-9 and abs(slope - 0.1) < 3 * se

    def profile(value):
        rest = ped.assign(y1=ped.y1 - value * covariates["x"].age)
        start = {key: fit.param[key] for key in NORMAL}
        return lca.lca_model(rest, fit.probs, start, optim, **options).ll

    losses = [fit.ll - profile(slope + side * se / 5) for side in (-1, 1)]
    np.testing.assert_allclose(losses, 1 / 50, rtol=0.02)


def test_unrelated_people_agree_with_flexmix():
    people = SITES[SITES.status == 2].assign(dad=0, mom=0)
    covariates = {"x": people[["sex", "site"]], "var_list": [[1, 2]] * 2, "famdep": False}
    people = people.drop(columns="site")
    fit = lca.model_select(people, "normal", K_vec=[2], tol=1e-9, **covariates)
    at_flexmix = lca.e_step(people, fit.probs, FLEXMIX, **covariates).ll
    assert at_flexmix == pytest.approx(FLEXMIX_LL, abs=1e-3)  # with this fit's class shares
    assert 0 < fit.ll - FLEXMIX_LL < 0.1 and fit.criteria["n_param"] == 15 + 1  # and p_aff
    np.testing.assert_allclose(fit.param["beta"], FLEXMIX["beta"], atol=0.05)


@pytest.mark.slow
def test_a_sex_difference_is_no_class():
    ped, options = pd.read_csv(STUDIES / "sexeffect.csv"), {"K_vec": [1, 2], "corrected": True}
    assert lca.model_select(ped, "normal", famdep=False, **options).K == 2
    fit = lca.model_select(ped, "normal", covariates=["sex"], **options)
    means = ped.groupby("sex").y1.mean()
    assert fit.K == 1 and fit.param["beta"][0] == pytest.approx(means[2] - means[1], abs=1e-4)


@pytest.mark.slow
def test_a_text_covariate_is_its_indicators_and_is_saved(tmp_path):
    fit = lca.model_select(SITES, "normal", K_vec=[2], covariates=["site"])
    x = pd.get_dummies(SITES.site, drop_first=True, dtype=float)
    coded = lca.model_select(
        SITES.drop(columns="site"), "normal", K_vec=[2], x=x, var_list=[[1, 2]] * 2
    )
    assert fit.ll == pytest.approx(coded.ll, abs=1e-9)
    fit.save(tmp_path / "fit.json")
    loaded, family = lca.load_fit(tmp_path / "fit.json"), SITES[SITES.fam == 3]
    np.testing.assert_allclose(
        loaded.predict(family)["P.1"], fit.classes["P.1"][family.index], atol=0.01
    )
    with pytest.raises(cb.DataError, match="a level that the fit has seen"):
        loaded.predict(family.assign(site="west"))


def test_a_missing_covariate_is_refused_or_costs_only_the_values_it_adjusts():
    ped, covariates = aged(10)
    first = ped.y1.first_valid_index()
    blank = lca.model_select(ped.assign(y1=ped.y1.drop(first)), "normal", K_vec=[1], **covariates)
    covariates["x"].loc[first] = np.nan
    with pytest.raises(cb.DataError, match=r"age is missing.*--drop-incomplete"):
        lca.model_select(ped, "normal", K_vec=[1], **covariates)
    with pytest.warns(cb.DataWarning, match="1 symptomatic people lack a covariate"):
        fit = lca.model_select(ped, "normal", K_vec=[1], drop_incomplete=True, **covariates)
    assert fit.ll == blank.ll


def test_a_covariate_that_repeats_another_is_refused():
    ped, covariates = aged(10)
    x = covariates["x"].assign(months=lambda x: 12 * x.age)
    with pytest.raises(cb.DataError, match="months follows from 'age'"):
        lca.model_select(ped, "normal", x=x, var_list=[[1, 2], None])


@quiet
def test_the_bootstrap_test_carries_the_slopes():
    ped, covariates = aged(15)
    fit = lca.model_select(ped, "normal", K_vec=[1, 2], tol=0.05, corrected=True, **covariates)
    test = lca.classes_test(fit, 2, R=4, n_starts=2, rng=0, n_jobs=1)
    assert test.statistic == pytest.approx(2 * fit.table.ll.diff()[2], abs=0.5)
    assert max(test.null_distribution) < test.statistic / 2


def test_a_fit_saved_in_version_1_loads():
    path = shared("released/082740d/saved_fit.json")
    fit = lca.load_fit(path)
    assert b'"version": 1' in path.read_bytes() and not fit.covariates
    np.testing.assert_allclose(fit.predict(lca.load_example()).filter(like="P.").sum(axis=1), 1)
