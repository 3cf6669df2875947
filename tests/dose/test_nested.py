"""The nested logistic model, against pybmds's recorded answers and a plain likelihood."""

import json
import math
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import optimize, special, stats

import corrbin as cb
from corrbin.cli import main
from tests.dose.support import case
from tests.support import FIXTURES, binary, data_path, litters, quiet, studies

pytestmark = quiet

FULL, COVARIATE, CORRELATION, NEITHER = MODELS = [
    "covariate, correlation",
    "covariate",
    "correlation",
    "neither",
]
CUTOFF = stats.chi2.ppf(0.9, 1) / 2
STUDY = pd.read_csv(FIXTURES / "dose" / "nested.csv")
RECORDED = json.loads((FIXTURES / "dose" / "nested.json").read_text())["cases"]
# pybmds 25.2's log-likelihoods, with the litter size as the covariate. It crashes on None.
PUBLIC = {
    "eg_malformed": [-353.84064, -404.34293, -354.32710, -404.65144],
    "boric_acid": [-370.80220, -404.11589, -363.64203, -384.76780],
    "egde": [-420.54526, -487.98988, -423.33210, -492.07773],
    "fish_kidney": [None, -4.82139, -4.90196, -5.93087],
    "lirat": [-213.33304, -241.71634, -214.17918, -248.43730],
    "luning": [-5798.05539, -5802.66304, -5807.98413, -5816.38606],
    "orob1": [-303.16127, -444.55382, -303.61314, -472.04910],
    "shelltox": [-272.48023, -294.23771, -272.62925, -294.32932],
}


def fitted(table=STUDY, **options):
    options = {"R": 19, "rng": 1, **options}
    return cb.fit_nested(table, "Dose", "Fetuses", "Affected", "Implants", **options)


@cache
def usual():
    return fitted()


def probability(dose, c, alpha, theta1, beta, theta2, slope):
    with np.errstate(divide="ignore"):
        rise = special.expit(beta + theta2 * c + slope * np.log(dose))
    return alpha + theta1 * c + (1 - alpha - theta1 * c) * rise


def plain_loglik(curve, rho, table=STUDY):
    p = probability(table.Dose.to_numpy(), table.Implants.to_numpy(), *curve)[:, None]
    n, r = table[["Fetuses"]].to_numpy(), table[["Affected"]].to_numpy()
    rho = np.asarray(rho)[pd.factorize(table.Dose, sort=True)[0], None]
    k = np.arange(n.max())
    steps = k * rho / (1 - rho)
    parts = [(k < r, p), (k < n - r, 1 - p), (-1 * (k < n), 1)]
    return sum(special.xlogy(used, start + steps).sum() for used, start in parts)


@pytest.mark.slow
@pytest.mark.parametrize("recorded", RECORDED, ids=lambda each: str(each["options"]))
def test_the_fits_are_those_of_pybmds(recorded):
    fit = cb.fit_nested(STUDY, "Dose", "Fetuses", "Affected", **recorded["options"], rng=1)
    theirs = pd.DataFrame(recorded["models"], MODELS)
    assert fit.converged and list(fit.table.index) == MODELS
    short = fit.table.loglik - theirs.loglik
    assert short.between(0, 0.003).all()
    # pybmds stops that far short of the maximum, which moves an estimate by √(2 short) SEs.
    se = np.log(fit.table.bmdu / fit.table.bmdl) / (2 * stats.norm.ppf(fit.confidence))
    assert (np.log(fit.table.bmd / theirs.bmd).abs() <= np.sqrt(2 * short) * se).all()
    np.testing.assert_allclose(fit.table.bmdl, theirs.bmdl, rtol=1e-3)
    np.testing.assert_allclose(fit.table.chi_squared, theirs.chi_squared, rtol=0.01)
    np.testing.assert_allclose(fit.table.p_val, theirs.p_val, atol=0.05)  # four SEs
    assert fit.covariate_mean == pytest.approx(theirs.covariate_mean[FULL])
    # pybmds counts θ₂ even where the model lacks it.
    np.testing.assert_allclose(fit.table.aic + 2 * short + np.array([0, 0, 2, 2]), theirs.aic)


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_public_studies_reach_at_least_the_likelihood_of_pybmds(name):
    doses = range(4) if name == "shelltox" else None
    fit = cb.fit_nested(binary(name), doses=doses, R=19, rng=1)
    assert fit.converged
    for ours, theirs in zip(fit.table.loglik, PUBLIC[name], strict=True):
        assert ours >= (theirs or -math.inf)


def test_ethylene_glycol_has_the_doses_of_pybmds():
    table = cb.fit_nested(pd.read_csv(data_path("eg_malformed")), R=19, rng=1).table
    table = table.loc[[FULL, CORRELATION, NEITHER]]  # pybmds stops short on the fourth
    np.testing.assert_allclose(table.bmd, [483.10, 497.75, 430.17], rtol=1e-3)
    np.testing.assert_allclose(table.bmdl, [334.08, 351.18, 330.90], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("risk", ["extra", "added"])
def test_the_parameters_give_the_likelihood_and_the_benchmark_dose(model, risk):
    fit = fitted(risk=risk, bmr=0.1)
    curve, row = fit.parameters.loc[model], fit.table.loc[model]
    assert plain_loglik(curve, fit.correlations.loc[model]) == pytest.approx(row.loglik, abs=1e-8)
    background, reached = probability(np.array([0, row.bmd]), STUDY.Implants.mean(), *curve)
    assert reached - background == pytest.approx(0.1 * (1 - background * (risk == "extra")))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # SLSQP, in older scipy
@pytest.mark.parametrize(("limit", "below"), [("bmd", 0), ("bmdl", CUTOFF), ("bmdu", CUTOFF)])
def test_a_general_optimiser_finds_the_same_profile(limit, below):
    fit, (least, greatest) = usual(), STUDY.Implants.agg(["min", "max"])
    row = fit.table.loc[FULL]

    def depth(point):
        low, high, theta2, slope, *rho = point
        theta1 = (high - low) / (greatest - least)
        beta = special.logit(0.05) - theta2 * fit.covariate_mean - slope * math.log(row[limit])
        return row.loglik - plain_loglik((low - theta1 * least, theta1, beta, theta2, slope), rho)

    bounds = [(1e-9, 0.9)] * 2 + [(-1, 1), (1, 18)] + [(0, 0.9)] * 4
    start = [0.05, 0.05, 0, 1.5] + [0.1] * 4
    best = optimize.minimize(depth, start, bounds=bounds, method="SLSQP", tol=1e-10)
    assert best.fun == pytest.approx(below, abs=1e-4)


def test_without_the_covariate_it_is_the_log_logistic_curve():
    data = cb.CBData(STUDY, "Dose", "Fetuses", "Affected")
    fit = cb.fit_dose_response(data, curves="loglogistic", likelihood="betabinomial")
    dose, row = cb.benchmark_dose(fit), usual().table.loc[CORRELATION]
    expected = [fit.loglik, dose.bmd, dose.bmdl, dose.bmdu]
    np.testing.assert_allclose(row[["loglik", "bmd", "bmdl", "bmdu"]], expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("copies", [1, 40])
def test_the_test_of_fit_is_that_of_plain_simulation(copies):
    table = STUDY.groupby("Dose").head(3).assign(Copies=copies)
    fit, rng = fitted(table, freq="Copies", R=12_000), np.random.default_rng(0)
    table = table.loc[table.index.repeat(copies)]
    p = probability(table.Dose, table.Implants, *fit.parameters.loc[CORRELATION]).to_numpy()
    rho = fit.correlations.loc[CORRELATION, table.Dose].to_numpy().clip(1e-9)
    n, weight = table.Fetuses.to_numpy(), 1 / rho - 1
    drawn = rng.binomial(n, rng.beta(p * weight, (1 - p) * weight, (2000, len(n))))
    counts = np.vstack([table.Affected, drawn])
    chi_squared = ((counts - n * p) ** 2 / (n * p * (1 - p) * (1 + (n - 1) * rho))).sum(axis=1)
    row = fit.table.loc[CORRELATION]
    assert row.chi_squared == pytest.approx(chi_squared[0])
    assert row.p_val == pytest.approx((chi_squared[1:] >= chi_squared[0]).mean(), abs=0.04)


@pytest.mark.slow
def test_units_origins_and_the_order_of_rows_change_nothing():
    moved = STUDY.assign(Dose=STUDY.Dose * 1e-9, Implants=1e4 - 300 * STUDY.Implants)[::-1]
    found, expected = fitted(moved).table, usual().table
    np.testing.assert_allclose(found[["loglik", "aic"]], expected[["loglik", "aic"]])
    doses = ["bmd", "bmdl", "bmdu"]
    np.testing.assert_allclose(found[doses] * 1e9, expected[doses], rtol=1e-4)


@pytest.mark.slow
def test_a_cbdata_and_its_litters_give_one_fit_which_a_seed_repeats():
    columns = "Dose", "Fetuses", "Affected"
    fit = cb.fit_nested(cb.CBData(STUDY, *columns), R=99, rng=3)
    assert fit.table.equals(cb.fit_nested(STUDY, *columns, R=99, rng=3).table)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


@pytest.mark.slow
@given(studies())
def test_no_model_ends_below_one_within_it(data):
    if (data.resp == data.size).all():
        with pytest.raises(cb.FitError, match="every member"):
            cb.fit_nested(data)
        return
    table = cb.fit_nested(data, R=19, rng=0).table
    loglik = table.loglik
    assert loglik[FULL] + 1e-6 >= max(loglik[COVARIATE], loglik[CORRELATION])
    assert min(loglik[COVARIATE], loglik[CORRELATION]) + 1e-6 >= loglik[NEITHER]
    assert ((table.bmdl <= table.bmd) & (table.bmd <= table.bmdu)).all()
    assert table.p_val.between(0, 1).all() and np.isfinite(table.chi_squared).all()


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (case("all_zero"), "no group has any response"),
        (
            litters([(9, 4), (8, 3)] * 3, [(9, 2), (8, 2)] * 3, [(9, 1), (8, 0)] * 3),
            "does not rise",
        ),
    ],
)
def test_a_risk_that_does_not_rise_has_no_benchmark_dose(data, warning):
    with pytest.warns(cb.InferenceWarning, match=warning):
        fit = cb.fit_nested(data, R=19, rng=0)
    assert (fit.table.bmd == math.inf).all() and (fit.parameters.beta == -math.inf).all()
    assert (fit.table.bmdl > 0).all() and "none" in repr(fit)


def test_a_risk_that_cannot_be_added_is_refused():
    with pytest.raises(cb.FitError, match="no dose can add"):
        fitted(risk="added", bmr=0.95)


def test_a_constant_covariate_is_named():
    with pytest.warns(cb.InferenceWarning, match="Implants is 12 in every litter"):
        table = fitted(STUDY.assign(Implants=12)).table
    np.testing.assert_allclose(table.aic[:2], table.aic[2:])


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("Implants", np.nan, "Implants"),
        ("Implants", "many", "a finite number"),
        ("Affected", 99, "exceed the cluster size"),
        ("Fetuses", 5000, "too many members"),
        ("Dose", -1, "negative"),
    ],
)
def test_a_bad_cell_is_refused(column, value, message):
    table = STUDY.assign(**{column: [value, *STUDY[column][1:]]})
    with pytest.raises(cb.CorrbinError, match=message):
        fitted(table)


@pytest.mark.slow
def test_the_analysis_adds_the_model_on_request(capsys):
    data, quick = cb.load_example(), {"permutations": 19, "other_tests": False, "rng": 1}
    assert cb.analyze(data, **quick).nested is None
    result = cb.analyze(data, epa=True, bmr=0.1, **quick)
    table = cb.fit_nested(data, bmr=0.1, rng=1).table
    assert result.nested.table.equals(table)
    assert result.to_frame()["EPA BMDL"][0] == table.bmdl[CORRELATION]
    models = json.loads(result.to_json())["nested"]["models"]
    assert [model["bmd"] for model in models] == table.bmd.tolist()
    assert main(["analyze", "--example", "--epa", "--permutations", "19"]) == 0
    assert FULL in capsys.readouterr().out


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (cb.load_example().with_levels(list("abcd")), {}, "--doses"),
        (cb.load_example(), {"alternative": "decreasing"}, "can only rise"),
        (litters([(50, 1)], [(50, 9)]), {"doses": [0, 5], "assume_deff": 1}, "group totals"),
    ],
)
def test_the_analysis_says_why_it_cannot_fit_the_model(data, options, cause):
    result = cb.analyze(data, epa=True, permutations=19, other_tests=False, **options)
    assert result.nested is None and cause in result.errors["nested"]
