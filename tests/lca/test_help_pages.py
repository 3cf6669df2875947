"""The examples of LCAextend 1.3's help pages, call for call, against figures that R printed."""

import numpy as np
import pytest

import corrbin as cb
from corrbin import lca
from tests.support import quiet, shared

ALL = [True] * 4


@pytest.fixture
def data(monkeypatch):
    monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
    return cb.load_dataset


def measured(ped):
    return ped[ped.iloc[:, 5] == 2].iloc[:, 6:]


def close(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_levels_of_probability_0():
    p = [0, 0.2, 0, 0, 0.3, 0.4, 0.1, 0, 0]
    close(lca.alpha_compute(p), [-np.inf, -1.386294, 0, 0, 1.386294, 2.197225, np.inf, np.inf])
    close(lca.p_compute(lca.alpha_compute(p)), p)


def test_free_transitions_leave_class_0_parents_no_symptomatic_child():
    expected = np.full((3, 4, 4), 1 / 3)
    expected[:, 3, 3] = 0
    close(lca.init_p_trans(3, trans_const=False), expected)


def test_rs_own_free_transitions_give_the_same_likelihood(data):
    ped, probs, param = data("ped.cont"), data("probs"), data("param.cont")
    ours, rs = lca.init_p_trans(3, False), np.full((3, 4, 4), 1 / 3)
    lls = [lca.e_step(ped, {**probs, "p_trans": trans}, param).ll for trans in (ours, rs)]
    assert lls[0] == lls[1]


def test_densities_and_starts(data):
    y, levels = measured(data("ped.cont")), measured(data("ped.ordi"))
    close(lca.dens_norm(y_x=y.iloc[0], param=data("param.cont")), [0.0211671, 0.0, 0.0006425])
    close(
        lca.dens_prod_ordi(y_x=levels.iloc[0], param=data("param.ordi")),
        [0.0056178, 0.0069416, 0.0129232],
    )
    close(lca.init_norm(y, K=3)["mu"][:, 0], [2.660904, 1.3068783, 4.1953798])
    close(lca.init_ordi(levels, K=3)["alpha"][0][:, 0], [-1.2474579, -1.5040774, -1.9553889])


def test_the_steps_for_the_probabilities(data):
    ped, probs, param = data("ped.cont"), data("probs"), data("param.cont")
    weight = lca.e_step(ped, probs, param, lca.dens_norm, x=None, var_list=None, famdep=True)
    close(weight.ll, -2445.943145)
    close(
        lca.optim_probs(ped, probs, weight, optim_probs_indic=ALL, famdep=True)["p"],
        [0.3267953, 0.1932362, 0.4799685],
    )
    assert lca.optim_probs(ped, probs, weight, optim_probs_indic=[False] * 4)["p0"] == probs["p0"]


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("indep", [1.6803144, 0.0]),
        ("diff", [1.1185366, -0.1058991]),
        ("equal", [0.8812954, -0.0958305]),
        ("gene", [1.6803144, -0.1548748]),
    ],
)
def test_the_normal_m_steps(data, form, expected):
    ped, param = data("ped.cont"), data("param.cont")
    weight = lca.e_step(ped, data("probs"), param).w[:, 0, :3]
    optim = getattr(lca, f"optim_{form}_norm")
    found = optim(measured(ped), ped.iloc[:, 5], weight, param, x=None, var_list=None)
    close(found["sigma"][0, 0, :2], expected)


def test_the_ordinal_m_steps(data):
    ped, probs, param = data("ped.ordi"), data("probs"), data("param.ordi")
    weight = lca.e_step(ped, probs, param, lca.dens_prod_ordi).w[:, 0, :3]
    arguments = measured(ped), ped.iloc[:, 5], weight, param
    close(lca.optim_noconst_ordi(*arguments)["alpha"][0][:, 0], [-1.1983923, -1.517743, -2.0000037])
    steps = lca.optim_const_ordi(*arguments)["alpha"][0][:, 1:]  # R's own are wrong
    close(steps, steps[[0, 0, 0]])


def test_a_fit_keeps_the_top_levels_that_its_families_lack(data):
    ped = data("ped.ordi")
    two = ped[ped.iloc[:, 0].isin([1, 2])]
    fit = lca.lca_model(two, data("probs"), data("param.ordi"), lca.optim_noconst_ordi, tol=0.001)
    close(fit.ll, -76.9653141, 2e-3)
    assert measured(two).iloc[:, 1].max() == 4
    close([lca.p_compute(row)[4:] for row in fit.param["alpha"][1]], np.zeros((3, 2)))


@quiet
def test_a_selection_has_rs_likelihood_for_each_k(data):
    ped = data("ped.cont")
    two = ped[ped.iloc[:, 0].isin([1, 2])]
    fit = lca.model_select(two, "normal", True, lca.optim_indep_norm, K_vec=[1, 2, 3], n_starts=1)
    close(fit.table["ll"], [-72.181975, -60.236909, -25.684747])
    assert fit.ll == fit.table["ll"][fit.K]
