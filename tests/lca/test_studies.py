"""Studies whose defaults or codes can mislead, through the command and the functions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin import lca
from corrbin.lca.engine import _peeling
from corrbin.lca.fitting.em import run_em
from corrbin.lca.fitting.starts import starting_points
from tests.lca.reading_support import STUDIES
from tests.lca.support import MIXED, NORMAL, ORDINAL, result, simulate
from tests.support import quiet, shared


@pytest.fixture
def fitted(run):
    """The command's JSON for a study, with its warnings as one text."""

    def call(name, *words):
        usual = [] if "--score-with" in words else ["--corrected", "--classes", 2]
        found = result(run, STUDIES / name, "--jobs", 1, "-o", "o.csv", *usual, *words)
        return {**found, "ll": found["criteria"]["ll"], "said": "\n".join(found["warnings"])}

    return call


def study(name):
    return pd.read_csv(STUDIES / name)


def test_the_default_starts_find_what_rs_misses_in_any_units():
    ped, options = study("local_optimum.csv"), {"K_vec": [2, 3], "corrected": True}
    assert lca.model_select(ped, "normal", n_starts=1, **options).K == 2
    for unit in (1, 1000):
        fit = lca.model_select(ped.assign(y2=ped.y2 * unit), "normal", rng=unit, **options)
        assert fit.K == 3
        assert -1947.135 < fit.ll + ped.y2.count() * np.log(unit) < -1947.08


def test_rs_fit_is_kept_when_it_is_the_best():
    fits = [lca.model_select(study("base.csv"), "normal", K_vec=[2], n_starts=n) for n in (1, None)]
    np.testing.assert_array_equal(fits[0].weight, fits[1].weight)


def test_tiny_units_change_no_class():
    fits = [
        lca.model_select(study(name), "normal", K_vec=[2]) for name in ("base.csv", "units.csv")
    ]
    np.testing.assert_allclose(fits[0].weight, fits[1].weight, atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "param"), [("normal", NORMAL), ("ordinal", ORDINAL), ("mixed", MIXED)]
)
@quiet
def test_jumping_ahead_reaches_ems_maximum_sooner(kind, param):
    options = {"K_vec": [2], "n_starts": 1, "ordinal": [3] if kind == "mixed" else None}
    fit = lca.model_select(simulate(param, gaps=0.1), kind, tol=1e-5, **options)
    problem, settings = fit._sample.problem(fit._settings, 2), fit._settings
    start = starting_points(problem.data, 2, 1, settings, None)[0]
    ahead = run_em(problem, *start, replace(settings, jumps=True))
    assert ahead.ll == pytest.approx(fit.ll, abs=0.01) and len(ahead.history) < fit.n_iter / 2
    assert np.diff(ahead.history).min() >= 0


def test_the_kernels_exponential_is_exact_to_rounding():
    x = np.append(-np.geomspace(1e-12, 459, 5000), [-461, -np.inf])
    found = _peeling.relative_densities(np.column_stack([np.zeros(len(x)), x]))[0][:, 1]
    np.testing.assert_allclose(found, np.exp(x) * (x > -460), rtol=5e-16)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "advice", "ll"),
    [
        ("zero01.csv", [], "sbp=0", -519.483),
        ("ord9.csv", ["--model", "noconst"], "q1=9,q2=9,q3=9,q4=9,q5=9", -826.92),
        ("likert9.csv", ["--model", "noconst"], "q1=9,q2=9,q3=9,q4=9,q5=9,q6=9", -1085.81),
    ],
)
def test_the_advice_on_a_code_mends_the_fit(fitted, name, words, advice, ll):
    assert f"(--missing {advice})" in fitted(name, *words)["said"]
    for codes in (advice, advice[-1]):  # a bare code leaves the ids and the statuses alone
        assert fitted(name, *words, "--missing", codes)["ll"] == pytest.approx(ll, abs=0.01)


def test_a_code_for_one_column_leaves_the_others():
    ped, plain = lca.read_pedigree(STUDIES / "iq99.csv", na_values={"onset": 99}), study("iq99.csv")
    assert (ped.iq == 99).sum() == (plain.iq == 99).sum() > 0 == (ped.onset == 99).sum()
    with pytest.raises(cb.DataError, match="names 'onsett'"), pytest.warns(cb.DataWarning):
        lca.read_pedigree(STUDIES / "iq99.csv", na_values={"onsett": 99})


@pytest.mark.slow
def test_classes_that_are_not_inherited_are_pointed_out(fitted):
    found = fitted("not_inherited.csv")
    assert "--free-transitions" in found["said"] and not fitted("base.csv")["said"]
    assert found["transition_check"] == pytest.approx(
        {"K": 2, "bic": 1469.0, "bic_free": 1448.9}, abs=0.1
    )


def test_unknown_relatives_cannot_move_the_known_criterion():
    options = {"K_vec": [1, 2], "corrected": True}
    alone = lca.model_select(study("bic_a.csv"), "normal", **options)
    with pytest.warns(cb.InferenceWarning, match="210 people of unknown status"):
        assert lca.model_select(study("bic_b.csv"), "normal", **options).K == 1
    known = lca.model_select(study("bic_b.csv"), "normal", selec="known", **options)
    assert known.K == alone.K == 2
    np.testing.assert_allclose(known.table.bic_known, alone.bic, atol=0.05)


def test_scoring_names_an_impossible_family_and_scores_the_rest(fitted):
    fitted("asp.csv", "--save", "fit.json")
    found = fitted("asp_new.csv", "--score-with", "fit.json")
    assert "'4' in family '2' has no symptoms" in found["said"]
    assert [row["Class"] is None for row in found["classes"]] == [False] * 4 + [True] * 4


def test_scoring_warns_of_values_far_from_every_class():
    fit = lca.model_select(study("base.csv"), "normal", K_vec=[2])
    with pytest.warns(cb.DataWarning, match="y1 lie more than 6 standard deviations"):
        fit.predict(study("months.csv"))


@pytest.mark.slow
def test_words_and_gaps_in_covariates_and_levels(fitted):
    numbers = fitted("site.csv", "--measurements", "y1,y2,sev", "--ordinal", "sev")
    assert fitted("words.csv", "--ordinal", "sev")["ll"] == pytest.approx(numbers["ll"], abs=0.01)
    words = ["--phenotypes", STUDIES / "anphe.csv", "--covariates", "sex", "--ordinal", "sev"]
    assert "not 'y1', 'y2'" in fitted("an.csv", *words)["said"]
    assert "beta" in fitted("an.csv", *words, "--adjust", "all")["fit"]["param"]
    assert (
        "lack a covariate"
        in fitted("agena.csv", "--covariates", "age", "--drop-incomplete")["said"]
    )


def test_a_blank_family_column_and_unrelated_people(fitted):
    assert fitted("blankfam.tsv")["ll"] == pytest.approx(-535.63, abs=0.01)
    assert fitted("unrelated.csv", "--no-famdep", "--model", "noconst")["read"]["families"] == 60


@quiet
@pytest.mark.parametrize(("name", "ll"), [("carcinoma", -293.705), ("gss82", -2754.56)])
def test_unrelated_people_reach_polcas_likelihood(name, ll):
    ped = lca.read_pedigree(shared(f"data/wild/{name}.rda"), famdep=False)
    assert lca.model_select(ped, "ordinal", famdep=False, K_vec=[3]).ll == pytest.approx(
        ll, abs=0.02
    )


@pytest.mark.slow
def test_one_large_family_beside_a_small_one_needs_errors_that_trust_the_model(fitted, tmp_path):
    ped = study("base.csv")
    ids = {
        name: ped[name].mask(ped[name] > 0, ped[name] + 100 * ped.fam)
        for name in ("id", "dad", "mom")
    }
    ped.assign(fam=ped.fam == 3, **ids).astype({"fam": int}).to_csv(
        tmp_path / "herd.csv", index=False
    )
    words = tmp_path / "herd.csv", "--standard-errors", "--starts", 1
    assert "nearly all the measurements" in fitted(*words)["errors"]["standard_errors"]
    found = pd.DataFrame(fitted(*words, "--no-robust")["standard_errors"]).set_index("parameter")
    expected = lca.model_select(ped, "normal", K_vec=[2], corrected=True).standard_errors(
        robust=False
    )
    assert found.se["mu[1, y1]"] == pytest.approx(expected.se["mu[1, y1]"], rel=1e-3)
