import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin import lca
from tests.support import assert_closed_form, data_path, quiet, reference, shared

NAMES = ["ped_normal", "ped_ordinal", "ped_ordinal_all_examined"]
CASES = [(name, i) for name in NAMES for i in range(len(reference(name)["fits"]))]
LOGLIK = 2e-3
CONST_ORDI = 1e-3  # R stops early


@pytest.mark.parametrize("name", NAMES)
def test_starts(name):
    ped, expected = pd.read_csv(data_path(name)), reference(name)["start_param"]
    start = (lca.init_norm if "mu" in expected else lca.init_ordi)(
        ped[ped.status == 2].iloc[:, 6:], 2
    )
    for key, values in expected.items():
        assert_closed_form(start[key], values)
    assert_closed_form(lca.init_p_trans(2), reference(name)["fits"][0]["start_probs"]["p_trans"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "i"), CASES)
def test_steps_and_fits(name, i):
    ped, param, case = (
        pd.read_csv(data_path(name)),
        reference(name)["start_param"],
        reference(name)["fits"][i],
    )
    optim, probs, famdep = getattr(lca, case["optim_param"]), case["start_probs"], case["famdep"]
    step = lca.e_step(ped, probs, param, famdep=famdep)
    assert_closed_form(step.ll, case["ll_at_start"])
    if case["weight_at_start"]:
        assert_closed_form(step.w, case["weight_at_start"])
    moved = optim(ped[ped.status == 2].iloc[:, 6:], ped.status, step.w[:, 0, :2], param)
    for key, values in case["param_after_one_step"].items():
        if optim is lca.optim_const_ordi:
            np.testing.assert_allclose(moved[key], values, atol=CONST_ORDI)
        else:
            assert_closed_form(moved[key], values)

    fit = lca.lca_model(ped.to_numpy(), probs, param, optim, famdep=famdep)
    assert fit.converged and abs(fit.n_iter - case["n_iter"]) <= 1
    assert fit.ll == pytest.approx(case["ll"], abs=LOGLIK)
    for key, values in {**case["probs"], **case["param"]}.items():
        np.testing.assert_allclose({**fit.probs, **fit.param}[key], values, atol=CONST_ORDI)

    with pytest.warns(cb.ConvergenceWarning, match="raise max_iter"):
        once = lca.lca_model(ped, probs, param, optim, famdep=famdep, max_iter=1)
    for key, values in lca.optim_probs(ped, probs, res_weight=step, famdep=famdep).items():
        assert_closed_form(values, once.probs[key])


def published(monkeypatch, kind):
    monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
    return [cb.load_dataset(name) for name in (f"ped.{kind}", "probs", f"param.{kind}")]


def test_the_known_values_of_ped_cont(monkeypatch):
    with pytest.warns(cb.InferenceWarning, match="variance of y4 in class 1 has collapsed"):
        fit = lca.lca_model(*published(monkeypatch, "cont"), lca.optim_indep_norm)
    assert (round(fit.history[0], 6), round(fit.ll, 6), fit.n_iter) == (
        -2445.943145,
        -874.549414,
        159,
    )


def test_the_known_values_of_ped_ordi(monkeypatch):
    fit = lca.lca_model(*published(monkeypatch, "ordi"), lca.optim_noconst_ordi)
    assert (round(fit.history[0], 6), round(fit.ll, 6), fit.n_iter) == (
        -2661.951076,
        -2393.771923,
        186,
    )


@quiet
@pytest.mark.slow
def test_the_minnesota_families_fit():
    with pytest.warns(cb.DataWarning, match="only 0 and 1"):
        ped = lca.read_pedigree(
            shared("data/pedigrees/minnbreast_ped.csv"), status="cancer", measurements=["endage"]
        )
    fit = lca.model_select(ped, "normal", K_vec=[2], tol=0.1)
    assert len(fit.classes) == 28_081 and fit.converged and np.diff(fit.history).min() > 0
    np.testing.assert_allclose(fit.classes.filter(like="P.").sum(axis=1), 1)
