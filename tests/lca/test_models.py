"""The corrected and the mixed model, and the search over starts and numbers of classes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy

import corrbin as cb
from corrbin import lca
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.fitting.starts import one_by_one, search, starting_points
from corrbin.lca.pedigree import Pedigree
from tests.lca.support import MIXED, NORMAL, ORDINAL, PROBS, simulate
from tests.support import FIXTURES, quiet


def case(name):
    return lca.read_pedigree(FIXTURES / "pedigrees" / name)


@pytest.mark.slow
def test_the_corrected_mixed_model_recovers_what_the_published_one_misses():
    truth = {**PROBS, "p0": 0.4}
    ped = simulate(MIXED, 1500, gaps=0.1, probs=truth)
    steps = (lca.optim_gene_norm, lca.optim_noconst_ordi)
    start = {"mu": [[1, 1], [2, 2]], "sigma": [np.eye(2)] * 2, "alpha": [np.ones((2, 2))]}
    fit = lca.lca_model(ped, PROBS, start, steps, corrected=True)
    for key, value in MIXED.items():
        np.testing.assert_allclose(fit.param[key], value, atol=0.15)
    for key in ("p", "p0", "p_found", "p_child"):
        np.testing.assert_allclose(fit.probs[key], truth[key], atol=0.04)
    published = lca.lca_model(ped, fit.probs, fit.param, steps, tol=0.1)
    assert published.probs["p0"] < 0.3 and "underestimates p0" in repr(published)
    assert fit.corrected and "underestimates" not in repr(fit)


def test_the_corrected_m_step_leaves_out_children_of_two_class_0_parents():
    ped = simulate(NORMAL, probs={**PROBS, "p0": 0.7})
    step = lca.e_step(ped, PROBS, NORMAL, corrected=True)
    counts = step.ww.sum(axis=0)
    moved = lca.optim_probs(ped, PROBS, res_weight=step, corrected=True)
    assert moved["p_child"] == pytest.approx(counts[0].sum() / (counts.sum() - counts[1, 2, 2, 2]))


@quiet
def test_mixed_measurements_are_found_in_any_order():
    ped = case("mixed.txt")
    with pytest.warns(cb.DataWarning, match="taken as ordinal are 'sev', 'sym'|sym is shifted"):
        fit = lca.model_select(ped, "mixed", K_vec=[1, 2, 3])
    assert fit.K == 2 and fit.criteria["n_param"] == 7 + 8 + 6
    moved = ped.iloc[:, [*range(6), 9, 6, 8, 7]].assign(sym=ped.sym + 1)
    other = lca.model_select(moved, "mixed", K_vec=[2], ordinal=["sym", "sev"])
    pd.testing.assert_frame_equal(other.means[fit.means.columns], fit.means)
    steps = (lca.optim_indep_norm, lca.optim_noconst_ordi)
    y = moved[moved.status == 2].iloc[:, 6:]
    assert lca.n_param(y, 2, True, steps, ordinal=[1, 3]) == 21


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "normal", "ordinal": [3]}, "goes with"),
        ({"ordinal": "y3"}, "must be a list"),
        ({"ordinal": ["y9"]}, "no column 'y9'"),
        ({"ordinal": [1]}, "y1 is .* must be a level"),
        ({"ordinal": [3], "optim_param": [lca.optim_gene_norm] * 2}, "a normal and an ordinal"),
        ({"distribution": "ordinal", "optim_param": lca.optim_gene_norm}, "does not go with"),
    ],
)
def test_a_mixed_model_refuses_what_it_cannot_mean(options, message):
    ped = simulate(MIXED, 5)
    options = {"distribution": "mixed", **options}
    with pytest.raises(cb.CorrbinError, match=message):
        lca.model_select(ped, K_vec=[2], **options)


@quiet
def test_binary_items_get_the_advice_to_fit_an_ordinal_model():
    with pytest.warns(cb.DataWarning, match="few distinct values of 'q2', 'q3', 'q4'.*noconst"):
        lca.model_select(case("binary.txt"), "normal", K_vec=[1])
    with pytest.warns(cb.DataWarning, match="is shifted by 1"):
        assert lca.model_select(case("binary.txt"), "ordinal", K_vec=[1, 2, 3]).K == 2


def test_the_limit_on_a_herd_blames_its_loops():
    with pytest.raises(cb.LimitError, match=r"too many loops.*--no-famdep") as caught:
        lca.model_select(case("herd.txt"), "normal", K_vec=[1, 2])
    assert "classes" not in str(caught.value)
    assert not lca.model_select(case("herd.txt"), "normal", famdep=False, K_vec=[1]).famdep


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "param"), [("normal", NORMAL), ("ordinal", ORDINAL)])
def test_the_seed_does_not_rename_the_classes(kind, param):
    ped = simulate(param, 40)
    fits = [lca.model_select(ped, kind, K_vec=[2], n_starts=4, rng=s, n_jobs=1) for s in range(4)]
    for fit in fits:
        assert fit.means.mean(axis=1).is_monotonic_increasing == (kind == "normal")
        np.testing.assert_allclose(fit.weight, fits[0].weight, atol=0.05)
        assert lca.e_step(ped, fit.probs, fit.param).ll == pytest.approx(fit.ll, abs=2e-3)


def test_given_starts_keep_their_order():
    swapped = {key: value[::-1] for key, value in NORMAL.items()}
    fit = lca.lca_model(simulate(NORMAL), PROBS, swapped, lca.optim_indep_norm)
    assert fit.means.y1.is_monotonic_decreasing


def test_the_table_holds_what_papers_report():
    ped = simulate(NORMAL)
    fit = lca.model_select(ped, "normal", K_vec=[1, 2], n_starts=3, rng=0, n_jobs=1)
    w = fit.classes[["P.1", "P.2"]][ped.status == 2]
    expected = {
        "ll": fit.ll,
        "n_param": 15,
        "aic": 30 - 2 * fit.ll,
        "bic": 15 * np.log(len(ped)) - 2 * fit.ll,
        "abic": 15 * np.log((len(ped) + 2) / 24) - 2 * fit.ll,
        "entropy": 1 - entropy(w, base=2, axis=1).mean(),
        "smallest": fit.weight[:, 0, :2].sum(axis=0).min() / fit.weight[:, 0].sum(),
    }
    assert fit.criteria == pytest.approx(expected)
    assert fit.table.loc[2, list(expected)].to_dict() == pytest.approx(expected)
    assert fit.table[["starts", "reached"]].to_numpy().tolist() == [[1, 1], [3, 3]]


@pytest.mark.parametrize(("famdep", "trans_const"), [(True, True), (True, False), (False, True)])
def test_a_larger_k_that_ends_lower_is_restarted_or_else_flagged(famdep, trans_const):
    sample = Sample.learn(Pedigree.of(simulate(NORMAL)), np.zeros(2, bool), None, None)
    settings = EMSettings(step="diff", famdep=famdep, trans_const=trans_const, max_iter=500)
    problem = sample.problem(settings, 4)
    starts = {K: starting_points(problem.data, K, 1, settings, None) for K in (2, 4)}
    alike = {"mu": np.ones((4, 2)), "sigma": np.tile(np.eye(2), (4, 1, 1))}
    starts[4] = [(starts[4][0][0], alike)]  # EM cannot part equal classes
    found = search(problem, starts, settings, one_by_one)
    assert found[4].run.ll > found[2].run.ll and found[4].starts == 3 and not found[4].below

    def stuck(tasks):
        runs = one_by_one(tasks)
        return [replace(r, history=r.history - 100 * (len(r.probs["p"]) == 4)) for r in runs]

    assert search(problem, starts, settings, stuck)[4].below
