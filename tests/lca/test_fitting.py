import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import norm

import corrbin as cb
from corrbin import lca
from corrbin.lca.fitting.folds import assign_folds
from corrbin.lca.measurement.m_steps import FORMS
from tests.lca.support import NORMAL, ORDINAL, PROBS, simulate
from tests.support import quiet

NO_CLASS_0 = {**PROBS, "p0": 0}
ORDINAL_MODELS = [lca.optim_noconst_ordi, lca.optim_const_ordi]


@quiet
@pytest.mark.filterwarnings("ignore::corrbin.ConvergenceWarning")
@pytest.mark.parametrize("optim", list(FORMS))
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6), famdep=st.booleans(), K=st.integers(1, 3), covariate=st.booleans()
)
@pytest.mark.slow
def test_em_never_lowers_the_likelihood(optim, seed, famdep, K, covariate):
    ordinal = optim in ORDINAL_MODELS
    ped, extra = simulate(ORDINAL if ordinal else NORMAL, 8, seed, gaps=0.25), {}
    if ordinal and covariate:
        extra = {
            "x": np.random.default_rng(seed).normal(size=(len(ped), 2)),
            "var_list": [[1], None, [1, 2]],
        }
    kind = "ordinal" if ordinal else "normal"
    fit = lca.model_select(
        ped, kind, seed % 2 == 0, optim, famdep=famdep, K_vec=[K], max_iter=12, **extra
    )
    assert np.diff(fit.history[1:]).min(initial=0) > -1e-6  # the start may lie outside the model


def test_normal_parameters_are_recovered_from_incomplete_data():
    ped = simulate(NORMAL, 1500, gaps=0.3, probs=NO_CLASS_0)
    fit = lca.lca_model(
        ped,
        PROBS,
        {"mu": [[1, 1], [2, 2]], "sigma": [np.eye(2)] * 2},
        lca.optim_gene_norm,
        tol=0.01,
    )
    for key, value in NORMAL.items():
        np.testing.assert_allclose(fit.param[key], value, atol=0.1)
    for key in ("p", "p0", "p_found", "p_child"):
        np.testing.assert_allclose(fit.probs[key], NO_CLASS_0[key], atol=0.03)
    np.testing.assert_allclose(
        fit.probs["p_trans"][:, :2, :2], PROBS["p_trans"][:, :2, :2], atol=0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("optim", ORDINAL_MODELS)
def test_ordinal_parameters_and_slopes_are_recovered(optim):
    structure = simulate(ORDINAL, 700)
    x = pd.DataFrame({"age": np.random.default_rng(1).normal(size=len(structure))})
    truth = {"alpha": [np.column_stack([ORDINAL["alpha"][0], [0.7, 0.7]]), *ORDINAL["alpha"][1:]]}
    options = {"x": x, "var_list": ["age", None, None]}
    ped, classes = lca.ran_pedigree(structure, NO_CLASS_0, truth, unknown=0.1, rng=2, **options)
    start = {"alpha": [0.5 * alpha for alpha in truth["alpha"]]}
    fit = lca.lca_model(ped, NO_CLASS_0, start, optim, tol=0.01, **options)
    for found, expected in zip(fit.param["alpha"], truth["alpha"], strict=True):
        np.testing.assert_allclose(found, expected, atol=0.2)
    assert (fit.classes.Class == classes).mean() > 0.8


def test_the_constrained_m_step_is_exact_for_people_of_unknown_status():
    rng = np.random.default_rng(0)
    status = np.repeat([2, 0], 30)
    y, weight, x = rng.integers(1, 4, (30, 1)), rng.random((60, 2)), rng.normal(size=(60, 1))
    old = np.array([[1, 1, 0.3], [-2, 1, 0.3]])

    def levels(alpha):
        cumulative = expit(alpha[:, None, :2].cumsum(axis=2) + alpha[:, 2, None, None] * x)
        return np.diff(cumulative, axis=2, prepend=0, append=1)

    counts = weight.T[:, :, None] * np.where(
        (status == 2)[:, None], np.eye(3)[np.r_[y[:, 0] - 1, [0] * 30]], levels(old)
    )

    def alpha_of(v):
        return np.array([[v[0], np.exp(v[2]), v[3]], [v[1], np.exp(v[2]), v[3]]])

    best = minimize(lambda v: -(counts * np.log(levels(alpha_of(v)))).sum(), np.zeros(4), tol=1e-9)
    (found,) = lca.optim_const_ordi(y, status, weight, {"alpha": [old]}, x, [1])["alpha"]
    np.testing.assert_allclose(found, alpha_of(best.x), atol=1e-5)


@quiet
@pytest.mark.parametrize("optim", ORDINAL_MODELS)
@pytest.mark.slow
def test_unused_levels_constant_measurements_and_levels_from_0(optim):
    ped = simulate(ORDINAL)
    odd = ped.assign(y1=ped.y1 - 1, y2=2 * ped.y2, y4=1)
    with pytest.warns(cb.DataWarning, match="y1 is shifted by 1"):
        fit = lca.model_select(odd, "multinomial", optim_param=optim, K_vec=[2])
    plain = lca.model_select(ped, "multinomial", optim_param=optim, K_vec=[2])
    assert fit.bic[2] == pytest.approx(plain.bic[2], abs=1e-3)


def test_one_observed_measurement_has_its_marginal_density():
    np.testing.assert_allclose(
        lca.dens_norm([np.nan, 1], NORMAL), norm.pdf(1, [0, 2], np.sqrt([1, 2]))
    )


def test_ordinal_densities_and_coefficients():
    param = {"alpha": [[[0, 1, 0.5]], [[2]]]}
    assert lca.dens_prod_ordi([2, np.nan, 4], param, [[1], None]) == pytest.approx(
        expit(3) - expit(2)
    )
    np.testing.assert_allclose(lca.p_compute([0, 1], 2), np.diff(expit([-np.inf, 2, 3, np.inf])))
    with pytest.raises(cb.ArgumentError, match="negative probability"):
        lca.p_compute([0, -1])


@given(st.lists(st.integers(0, 3), min_size=1, max_size=6).filter(any))
def test_coefficients_and_probabilities_are_inverse(counts):
    p = np.array(counts) / sum(counts)
    np.testing.assert_allclose(lca.p_compute(lca.alpha_compute(p)), p, atol=1e-14)


def test_parameters_are_counted_as_estimated():
    y = np.tile([[1], [2], [3]], 4)
    measured = {
        lca.optim_indep_norm: 24,
        lca.optim_diff_norm: 22,
        lca.optim_equal_norm: 18,
        lca.optim_gene_norm: 42,
        lca.optim_noconst_ordi: 24,
        lca.optim_const_ordi: 16,
    }
    for optim, count in measured.items():
        assert lca.n_param(y, 3, True, optim) == 11 + count  # R gives 29 for the first, not 35
    assert lca.n_param(y, 3, False, lca.optim_indep_norm, [False] * 4) == 2 + 18 + 24
    assert lca.n_param(y, 3, True, lca.optim_indep_norm, famdep=False) == 3 + 24
    assert lca.n_param(y, 3, True, lca.optim_const_ordi, var_list=[[1, 2], None, None, 1]) == 30


def test_covariates_are_refused_where_they_would_be_ignored():
    ped = simulate(ORDINAL)
    with pytest.raises(cb.ArgumentError, match="both x and var_list"):
        lca.model_select(ped, "multinomial", x=ped[["sex"]])
    with pytest.raises(cb.DataError, match=r"index .*: age is missing"):
        lca.model_select(
            ped, "multinomial", x={"age": np.full(len(ped), np.nan)}, var_list=[1, 1, 1]
        )


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("selec", ["bic", "cross"])
def test_selection_finds_the_classes_whatever_the_jobs(selec):
    serial, parallel = (
        lca.model_select(
            lca.load_example(),
            "norm",
            selec=selec,
            H=3,
            K_vec=[1, 2, 3],
            n_starts=2,
            rng=0,
            n_jobs=j,
        )
        for j in (1, 2)
    )
    assert serial.K == 2 and "chosen" in repr(serial) and "flawed" not in repr(serial)
    assert serial.bic[2] == pytest.approx(19 * np.log(len(serial.classes)) - 2 * serial.ll)
    pd.testing.assert_frame_equal(serial.table, parallel.table, check_exact=True)
    assert (
        (serial.ll_valid is None) if selec == "bic" else (serial.ll_valid < serial.table.ll).all()
    )


def test_folds_keep_families_whole_and_sizes_even():
    family = np.repeat(range(6), [9, 8, 3, 3, 2, 1])
    fold = assign_folds(family, 3)
    assert sorted(np.bincount(fold)) == [8, 9, 9] and len(set(zip(family, fold, strict=True))) == 6


def test_a_collapsed_fit_is_passed_over_aloud():
    ped = simulate({"mu": [[0], [0]], "sigma": [1, 1]})
    ped.loc[ped.index[ped.status == 2][:25], "y1"] = 6.0
    with pytest.warns(
        cb.InferenceWarning, match="K = 2 scores better.*variance of y1 in class 2 has collapsed"
    ):
        assert lca.model_select(ped, "normal", K_vec=[1, 2]).K == 1


@pytest.mark.parametrize("optim", [lca.optim_indep_norm, lca.optim_gene_norm])
def test_an_empty_class_is_named_and_modify_init_can_mend_it(optim):
    ped, far = simulate(NORMAL), {**NORMAL, "mu": [[0, 0], [1e3, 1e3]]}
    with pytest.warns(cb.InferenceWarning, match="class 2 is empty"):
        lca.lca_model(ped, PROBS, far, optim)

    def halve(lost, param):
        return {**param, "mu": param["mu"] / (1 + lost[:, None])}

    assert not lca.lca_model(ped, PROBS, far, optim, modify_init=halve).flaws


def test_a_users_m_step_and_fixed_probabilities():
    def own(y, status, weight, param, x=None, var_list=None):
        return lca.optim_gene_norm(y, status, weight, param)

    ped, dotted = simulate(NORMAL), {key.replace("_", "."): value for key, value in PROBS.items()}
    fits = [
        lca.lca_model(ped, dotted, NORMAL, f, True, [False, False, True, False])
        for f in (own, lca.optim_gene_norm)
    ]
    assert fits[0].ll == pytest.approx(fits[1].ll, abs=1e-9)
    assert (fits[0].probs["p0"], fits[0].probs["p_child"]) == (0.2, 0.8) and fits[0].probs[
        "p_found"
    ] != 0.5
