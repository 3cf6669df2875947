"""Families with many loops: exact within the limit, and approximate beyond it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin import lca, limits
from tests.lca.reading_support import read
from tests.lca.support import NORMAL, PROBS, pedigree, random_probs, simulate
from tests.support import quiet, shared


def approximately(function, *arguments, **options):
    """The result when no family's tables fit."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "PEDIGREE_CELLS", replace(limits.PEDIGREE_CELLS, most=1))
        with pytest.warns(cb.InferenceWarning, match="are approximate for"):
            return function(*arguments, approximate=True, **options)


def herd(size, generations):
    """Each generation's parents are drawn from the one before."""
    rng, rows = np.random.default_rng(1), [(i + 1, 0, 0, 0) for i in range(size)]
    for start in range(0, size * (generations - 1), size):
        parents = start + 2 * rng.integers(size // 2, size=(size, 2)) + [1, 2]
        rows += [(start + size + i + 1, *pair, 0) for i, pair in enumerate(parents)]
    table = pedigree(rows).assign(sex=0, fam=999)
    return lca.ran_pedigree(table, PROBS, NORMAL, unknown=0.1, rng=1)[0]


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_without_loops_the_approximation_is_exact(seed, corrected):
    ped, probs = simulate(NORMAL, 3, seed), random_probs(np.random.default_rng(seed), 2)
    exact = lca.e_step(ped, probs, NORMAL, corrected=corrected)
    near = approximately(lca.e_step, ped, probs, NORMAL, corrected=corrected)
    assert near.ll == pytest.approx(exact.ll, abs=1e-6)
    np.testing.assert_allclose(near.ww, exact.ww, atol=1e-5)
    np.testing.assert_allclose(near.w, exact.w, atol=1e-5)


def test_in_an_inbred_herd_the_fit_is_close():
    arguments = herd(6, 12), PROBS, NORMAL, lca.optim_indep_norm
    exact = lca.lca_model(*arguments, corrected=True)
    near = approximately(lca.lca_model, *arguments, corrected=True)
    assert 0 < np.abs(near.weight - exact.weight).sum(axis=1).max(axis=1).mean() < 0.02
    assert near.ll == pytest.approx(exact.ll, abs=1)


def test_only_the_looped_family_is_approximated_and_every_output_says_so(tmp_path):
    small = simulate(NORMAL, 5)
    ped = pd.concat([small, herd(40, 8)], ignore_index=True)
    arguments = ped, PROBS, NORMAL, lca.optim_indep_norm, False
    with pytest.raises(cb.LimitError, match=r"family '999' has too many loops.*--approximate"):
        lca.lca_model(*arguments)
    with pytest.warns(cb.InferenceWarning, match=r"approximate for .* '999'"):
        fit = lca.lca_model(*arguments, approximate=True)
    assert set(fit.classes.fam[fit.classes.Approximate]) == {999}
    np.testing.assert_allclose(fit.weight[: len(small)], lca.e_step(small, PROBS, NORMAL).w)
    fit.save(tmp_path / "fit.json")
    assert "(approximate)" in str(lca.load_fit(tmp_path / "fit.json"))


def wild(name):
    table = read(shared(f"data/wild/{name}"))[0].iloc[:, :6]
    return lca.ran_pedigree(table, PROBS, NORMAL, unknown=0.1, rng=1)


@quiet
@pytest.mark.slow
@pytest.mark.parametrize("name", ["Ped_griffin.txt", "royal92.rda"])
def test_public_pedigrees_with_too_many_loops(name):
    ped, truth = wild(name)
    options = {"K_vec": [2], "n_starts": 2, "tol": 0.1, "corrected": True, "approximate": True}
    fit = lca.model_select(ped, "normal", **options)
    assert fit.n_approximated == 1 and (fit.classes.Class == truth)[ped.status == 2].mean() > 0.9


@quiet
@pytest.mark.slow
def test_arrui_is_exact_with_two_classes():
    arguments = wild("arrui.rda")[0], PROBS, NORMAL, lca.optim_indep_norm, False
    exact, near = lca.lca_model(*arguments), approximately(lca.lca_model, *arguments)
    assert not exact.n_approximated and np.abs(exact.weight - near.weight).max() < 0.02
