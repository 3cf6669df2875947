"""Scoring other families, saving and loading, and pickles from the first release."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import corrbin as cb
from corrbin import lca
from tests.lca.support import MIXED, NORMAL, ORDINAL, PROBS, simulate
from tests.support import FIXTURES, reads_pickles, shared

GRADES = ["none", "mild", "severe"]


@pytest.fixture(scope="module")
def ped():
    """Two normal measurements, and a categorical one that depends on sex and age."""
    ped = simulate(MIXED, gaps=0.1)
    grade = pd.Categorical.from_codes(ped.pop("y3").fillna(0).astype(int) - 1, GRADES)
    return ped.assign(grade=grade, age=np.random.default_rng(0).normal(40, 9, len(ped)))


@pytest.fixture(scope="module")
def fit(ped):
    options = {"x": ped[["sex", "age"]], "var_list": [None, None, ["sex", "age"]], "tol": 0.05}
    return lca.model_select(
        ped.drop(columns="age"), "mixed", K_vec=[1, 2], ordinal=["grade"], corrected=True, **options
    )


@pytest.mark.slow
def test_covariates_in_another_order_are_matched_by_their_row_labels(ped, fit):
    x, expected = ped[["sex", "age"]], fit.predict(ped)
    pd.testing.assert_frame_equal(fit.predict(ped, x[::-1]), expected)
    relabelled = x.set_axis([f"row {i}" for i in range(len(x))])
    pd.testing.assert_frame_equal(fit.predict(ped, relabelled), expected)
    ped, x = ped.reset_index(drop=True), x.reset_index(drop=True)
    with pytest.warns(cb.DataWarning, match="row labels in another order"):
        found = fit.predict(ped[::-1], x)
    np.testing.assert_allclose(found["P.1"][::-1], expected["P.1"], atol=1e-12)


def test_a_family_alone_equals_its_rows_in_the_whole_fit(ped, fit):
    whole = lca.lca_model(
        ped.drop(columns="age"),
        fit.probs,
        fit.param,
        lca.optim_indep_norm,
        fit=False,
        x=ped[["sex", "age"]],
        var_list=[None, None, ["sex", "age"]],
        corrected=True,
    )
    for fam in (1, 7, 30):
        rows = ped.fam == fam
        pd.testing.assert_frame_equal(fit.predict(ped[rows]), whole.classes[rows], atol=1e-12)


def test_columns_and_categories_are_matched_by_name(ped, fit):
    expected = fit.predict(ped)
    moved = ped.iloc[:, [*range(6), 9, 8, 7, 6]].assign(height=1.5)
    for grade in (ped.grade.cat.reorder_categories(GRADES[::-1]), ped.grade.astype(object)):
        pd.testing.assert_frame_equal(fit.predict(moved.assign(grade=grade)), expected)
    given = fit.predict(ped.drop(columns="age"), ped[["age", "sex"]])
    pd.testing.assert_frame_equal(given, expected)
    with pytest.raises(cb.DataError, match="'y2'"):
        fit.predict(ped.drop(columns="y2"))
    with pytest.raises(cb.DataError, match=r"needs the covariate.*'age'"):
        fit.predict(ped, ped[["sex"]])
    with pytest.raises(cb.DataError, match=r"grade is 'fatal'.* has seen: 'none', 'mild'"):
        fit.predict(ped.assign(grade=ped.grade.cat.rename_categories({"mild": "fatal"})))


def test_a_trio_whose_items_are_all_1_is_scored_in_the_fits_coding():
    ped = lca.read_pedigree(FIXTURES / "pedigrees" / "binary.txt")
    with pytest.warns(cb.DataWarning, match="is shifted by 1"):
        fit = lca.model_select(ped, "ordinal", K_vec=[2])
    rows = [(9, 1, 0, 0, 1), (9, 2, 0, 0, 2), (9, 3, 1, 2, 1)]
    trio = pd.DataFrame([(*row, 2, 1, 1, 1) for row in rows], columns=ped.columns)
    again = lca.lca_model(trio, fit.probs, fit.param, lca.optim_noconst_ordi, fit=False)
    assert fit.predict(trio).Class.tolist() == again.classes.Class.tolist() == [1, 1, 1]
    with pytest.raises(cb.DataError, match=r"q3 is 2.* has seen: '0', '1'"):
        fit.predict(trio.assign(q3=2))
    with pytest.raises(cb.ArgumentError, match="reorder them"):
        lca.e_step(trio.iloc[:, [*range(6), 8, 7, 6]], fit.probs, fit.param)
    drawn, _ = lca.ran_pedigree(ped, fit.probs, fit.param, rng=0)
    assert set(drawn.q2.dropna()) == {0, 1} and len(fit.predict(drawn)) == len(ped)


def test_a_saved_or_pickled_fit_prints_and_predicts_as_it_did(ped, fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = lca.load_fit(tmp_path / "fit.json")
    for other in (loaded, pickle.loads(pickle.dumps(fit))):
        assert repr(other) == repr(fit) and other.to_dict() == fit.to_dict()
        pd.testing.assert_frame_equal(other.predict(ped), fit.predict(ped), check_exact=True)
        pd.testing.assert_frame_equal(other.table, fit.table, check_exact=True)
    with pytest.raises(cb.FitError, match="without the study's data"):
        loaded.standard_errors()


def test_infinite_thresholds_are_saved_as_strict_json(tmp_path):
    ped = simulate(ORDINAL, 5).iloc[:, :7]
    param = {"alpha": [[[-np.inf, 0], [0, np.inf]]]}
    fit = lca.lca_model(ped.assign(y1=2), PROBS, param, lca.optim_noconst_ordi, fit=False)
    fit.save(tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_bytes(), parse_constant=pytest.fail)
    np.testing.assert_equal(lca.load_fit(tmp_path / "fit.json").param["alpha"], param["alpha"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-40], "not valid JSON"),
        (lambda text: "[" * 100_000, "not valid JSON"),
        (lambda text: "[1]", "not a latent-class fit"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "version 3.*upgrade"),
        (lambda text: text.replace('"sigma"', '"s"'), "damaged: param has no key 's'"),
        (lambda text: text.replace('"shift"', '"s"'), "damaged: it lacks 'shift'"),
        (lambda text: text.replace('"corrected": true', '"corrected": "no"'), "damaged"),
        (lambda text: text.replace('"p0": 0', '"p0": 7'), "damaged: p0"),
    ],
)
def test_a_damaged_or_later_file_is_refused(fit, tmp_path, change, message):
    path = tmp_path / "fit.json"
    path.write_text(change(json.dumps(fit.to_dict())), encoding="utf-8")
    with pytest.raises(cb.DataError, match=message):
        lca.load_fit(path)


@pytest.mark.slow
@given(st.randoms(use_true_random=True), st.sampled_from([None, "x", -1, 1e400, [], {}, [[]]]))
def test_a_file_with_any_value_replaced_is_refused_or_usable(fit, tmp_path_factory, random, value):
    content = part = fit.to_dict()
    while True:
        key = random.choice(list(part) if isinstance(part, dict) else range(len(part)))
        if not (part[key] and isinstance(part[key], dict | list) and random.random() < 0.8):
            break
        part = part[key]
    part[key] = value
    path = tmp_path_factory.getbasetemp() / "changed.json"
    path.write_text(json.dumps(content), encoding="utf-8")
    try:
        assert "K = 2" in repr(lca.load_fit(path))
    except cb.DataError as error:
        assert "changed.json" in str(error)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(cb.DataError, match=r"cannot read .*none\.json"):
        lca.load_fit(tmp_path / "none.json")


def as_first_released(fit):
    """The fit as a pickle from the first release restores it."""
    names = ["probs", "weight", "classes", "means", "spreads", "history", "converged", "flaws"]
    state = {name: getattr(fit, name) for name in names} | {"param": dict(fit.param)}
    if isinstance(fit, lca.LCASelection):
        state["table"] = fit.table[["ll", "n_param", "bic", "converged", "flaws"]]
    old = object.__new__(type(fit))
    old.__setstate__(state)
    return old


@pytest.mark.slow
def test_first_release_fits_work_or_say_why_not(tmp_path):
    ped = simulate(NORMAL)
    for fit in (
        lca.model_select(ped, "normal", K_vec=[1, 2]),
        lca.lca_model(ped, PROBS, NORMAL, lca.optim_gene_norm),
    ):
        old = as_first_released(fit)
        old.save(tmp_path / "old.json")
        assert old.criteria.items() <= fit.criteria.items() and "Entropy" in repr(old)
        for other in (old, lca.load_fit(tmp_path / "old.json")):
            pd.testing.assert_frame_equal(other.predict(ped), fit.predict(ped))
        with pytest.raises(cb.FitError, match=r"stored.*lca_model"):
            old.standard_errors()
    ped = simulate(ORDINAL)
    as_first_released(lca.model_select(ped, "ordinal", K_vec=[2])).save(tmp_path / "old.json")
    with pytest.raises(cb.FitError, match="does not record how it coded the levels"):
        lca.load_fit(tmp_path / "old.json").predict(ped)


@reads_pickles
def test_the_released_pickle_scores_its_own_families():
    old = pickle.loads(shared("released/9bbbda6/lca.pickle").read_bytes())
    scored = old.predict(lca.load_example())
    np.testing.assert_allclose(scored.filter(like="P."), old.classes.filter(like="P."), atol=0.01)
    assert old.aic[2] == pytest.approx(38 - 2 * old.ll)
