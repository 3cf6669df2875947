from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

import corrbin as cb
from corrbin import lca
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.probs import check_probs
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.pedigree import Pedigree
from tests.lca.support import (
    MIXED,
    NORMAL,
    PROBS,
    enumerate_classes,
    factor,
    pedigree,
    random_probs,
    tangled,
)

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 6), st.booleans(), st.booleans())
@pytest.mark.slow
def test_the_e_step_equals_enumeration(seed, people, corrected, mixed):
    rng = np.random.default_rng(seed)
    ped, probs, param = tangled(rng, people), random_probs(rng, 2), MIXED if mixed else NORMAL
    if mixed:
        ped["y3"] = rng.choice([1, 2, 3, np.nan], people)
    ll, w, ww = enumerate_classes(ped, probs, param, corrected)
    step = lca.e_step(ped, probs, param, corrected=corrected)
    assert step.ll == pytest.approx(ll, rel=1e-11)
    np.testing.assert_allclose(step.w, w, atol=1e-12)
    np.testing.assert_allclose(step.ww, ww, atol=1e-12)
    fit = lca.lca_model(ped, probs, param, lca.optim_gene_norm, False, corrected=corrected)
    np.testing.assert_allclose(fit.weight, w, atol=1e-12)


@pytest.mark.slow
@settings(max_examples=15)
@given(SEEDS, st.integers(1, 5))
def test_trios_without_tables_equal_full_tables(seed, K):
    """`e_step` lists triplets, so it keeps every table. A fit does not."""
    rng = np.random.default_rng(seed)
    ped, probs = tangled(rng, 16), random_probs(rng, K)
    param = {"mu": rng.normal(size=(K, 2)), "sigma": [np.eye(2)] * K}
    step = lca.e_step(ped, probs, param, corrected=True)
    data = Sample.learn(Pedigree.of(ped), np.zeros(2, bool), None, None).problem(
        EMSettings(step=None), K
    )
    expect = Expectation(data.plan, K, corrected=True)
    ll, w, _, children = expect(
        check_probs(probs, True), data.data.log_density(data.data.check(param, K))
    )
    assert ll == pytest.approx(step.ll, rel=1e-12)
    np.testing.assert_allclose(w, step.w, atol=1e-12)
    np.testing.assert_allclose(children, step.ww.sum(axis=0), atol=1e-12)


@pytest.mark.parametrize(("corrected", "total"), [(True, 1), (False, 1 - 0.1**2 * 0.8)])
def test_only_the_corrected_model_sums_to_1_over_a_trios_statuses(corrected, total):
    likelihoods = [
        lca.e_step(
            pedigree([(1, 0, 0, a, np.nan), (2, 0, 0, b, np.nan), (3, 1, 2, c, np.nan)]),
            PROBS,
            {"mu": [0, 1], "sigma": [1, 1]},
            corrected=corrected,
        ).ll
        for a, b, c in product((1, 2), repeat=3)
    ]
    assert np.exp(likelihoods).sum() == pytest.approx(total)


@pytest.mark.slow
@settings(max_examples=15)
@given(SEEDS)
def test_row_order_and_names_change_nothing(seed):
    rng = np.random.default_rng(seed)
    ped, probs = tangled(rng, 14), random_probs(rng, 2)
    names = {0: "", **{i + 1: f"p{j}" for i, j in enumerate(rng.permutation(14))}}
    other = ped.assign(**{c: ped[c].map(names) for c in ("id", "dad", "mom")}).sample(
        frac=1, random_state=seed
    )
    first, second = lca.e_step(ped, probs, NORMAL), lca.e_step(other, probs, NORMAL)
    assert second.ll == pytest.approx(first.ll, rel=1e-12)
    np.testing.assert_allclose(second.w, first.w[other.index], atol=1e-12)


def test_5000_siblings_whose_evidence_turns_do_not_underflow():
    y = np.repeat([-4.0, 4.0], [2000, 2998])
    ped = pedigree(
        [
            (1, 0, 0, 0, np.nan),
            (2, 0, 0, 0, np.nan),
            *((i + 3, 1, 2, 2, v) for i, v in enumerate(y)),
        ]
    )
    log_density = norm.logpdf(y[:, None], [-4, 4])
    with np.errstate(divide="ignore"):
        by_parents = [
            np.log(sum(factor(PROBS, a, None)) * sum(factor(PROBS, b, None)))
            + logsumexp(
                log_density + np.log([factor(PROBS, c, (a, b))[0] for c in (0, 1)]), axis=1
            ).sum()
            for a in range(3)
            for b in range(3)
        ]
    step = lca.e_step(ped, PROBS, {"mu": [-4, 4], "sigma": [1, 1]})
    assert step.ll == pytest.approx(logsumexp(by_parents), rel=1e-12)
    np.testing.assert_allclose(step.w.sum(axis=(1, 2)), 1)


@pytest.mark.slow
def test_a_line_of_5000_generations():
    rows = [(1, 0, 0, 2, 0.0)]
    for i in range(2, 10_000, 2):
        rows += [(i, 0, 0, 0, np.nan), (i + 1, i - 1, i, 2, 0.0)]
    probs = {"p": [1], "p0": 0, "p_trans": lca.init_p_trans(1), "p_found": 0.5, "p_child": 0.5}
    step = lca.e_step(pedigree(rows[::-1]), probs, {"mu": [0], "sigma": [1]})
    assert step.ll == pytest.approx(5000 * (np.log(0.5) + norm.logpdf(0)))


def test_densities_are_not_floored():
    probs = {"p": [0.5, 0.5], "p0": 0.5, "p_aff": 1}
    step = lca.e_step(
        pedigree([(1, 0, 0, 2, 100.0)]), probs, {"mu": [0, 1], "sigma": [1, 1]}, famdep=False
    )
    assert step.ll == pytest.approx(np.log(0.5) + norm.logpdf(99)) and step.w[0, 0, 1] == 1


def test_a_users_density():
    ped = tangled(np.random.default_rng(3), 9)
    own = lca.e_step(ped, PROBS, NORMAL, lambda y, param, var_list: 2 * lca.dens_norm(y, param))
    assert own.ll == pytest.approx(
        lca.e_step(ped, PROBS, NORMAL).ll + (ped.status == 2).sum() * np.log(2)
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 0, 0), ("a", 0, 0)], "index 1: 'a' in family '1' is listed twice"),
        ([("a", 0, 0), ("b", "a", "a")], "one person as both parents"),
        ([(0, 0, 0)], "stands for no parent"),
        (
            [("m", 0, 0), ("k", "a", "m"), ("a", "b", "m"), ("b", "a", "m")],
            "own ancestors: 'a', 'b' in family '1'",
        ),
    ],
)
def test_a_broken_pedigree_names_its_people(rows, message):
    with pytest.raises(cb.DataError, match=message):
        lca.e_step(pedigree([(*row, 2, 0.0, 0.0) for row in rows]), PROBS, NORMAL)


def test_an_impossible_family_is_named():
    ped = pedigree([("a", 0, 0, 1, 0, 0), ("b", 0, 0, 1, 0, 0), ("c", "a", "b", 2, 0, 0)])
    with pytest.raises(cb.FitError, match=r"likelihood of 0.*'c'.* in family '1'"):
        lca.e_step(ped, {**PROBS, "p0": 1}, NORMAL)


def test_a_pedigree_too_tangled_is_refused():
    founders = [(i, 0, 0) for i in range(1, 21)]
    children = [(100 * a + b, a, b) for a in range(1, 21) for b in range(1, a)]
    with pytest.raises(cb.LimitError, match=r"family '1' has too many loops.*--no-famdep"):
        lca.e_step(pedigree([(*row, 2, 0.0, 0.0) for row in founders + children]), PROBS, NORMAL)


@pytest.mark.parametrize(
    ("probs", "param", "message"),
    [
        ({"p": [0.5, 0.6]}, {}, "sum to 1"),
        ({"p0": 2}, {}, "p0"),
        ({"p_found": None}, {}, "lacks 'p_found'"),
        ({"p_trans": np.ones((2, 3, 3))}, {}, "sum to 1"),
        ({"p0connect": [1]}, {}, "2 probabilities"),
        ({}, {"mu": [[0, 0]]}, "shape"),
        ({}, {"sigma": np.ones((2, 2, 2))}, "positive definite"),
    ],
)
def test_bad_parameters(probs, param, message):
    with pytest.raises(cb.ArgumentError, match=message):
        lca.e_step(tangled(np.random.default_rng(3), 12), {**PROBS, **probs}, {**NORMAL, **param})
