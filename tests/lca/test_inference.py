"""Standard errors, and the bootstrap tests."""

import json

import numpy as np
import pytest
from scipy.stats import t

import corrbin as cb
from corrbin import lca
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.probs import check_probs
from corrbin.lca.fitting.em import Run
from corrbin.lca.simulate import redraw_measurements, redraw_study
from tests.lca.support import MIXED, NORMAL, ORDINAL, PROBS, simulate
from tests.support import quiet


def test_one_class_has_the_cluster_robust_standard_error_of_a_mean():
    ped = simulate(NORMAL, 40)
    fit = lca.model_select(ped, "normal", famdep=False, K_vec=[1], tol=1e-9)
    row, measured = fit.standard_errors().loc["mu[1, y1]"], ped[ped.status == 2]
    sums = (measured.y1 - measured.y1.mean()).groupby(measured.fam).sum()
    se = np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(measured)
    assert (row.estimate, row.se) == pytest.approx((measured.y1.mean(), se), rel=1e-3)
    assert row.upper - row.estimate == pytest.approx(t.ppf(0.975, len(sums) - 1) * row.se)


def covariance(form, v):
    """The two classes' matrices, from the form's own free parameters."""
    entries = {
        "indep": lambda: [(v[0], 0, v[1]), (v[2], 0, v[3])],
        "diff": lambda: [v, v],
        "equal": lambda: [(v[0], v[1], v[0]), (v[2], v[3], v[2])],
        "gene": lambda: [v[:3], v[3:]],
    }[form]()
    return np.array([[[a, b], [b, c]] for a, b, c in entries])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("normal", "entries", "ordinal"),
    [
        ("indep", ["1, y1, y1", "1, y2, y2", "2, y1, y1", "2, y2, y2"], "noconst"),
        ("diff", ["1, y1, y1", "1, y1, y2", "1, y2, y2"], "const"),
        ("equal", ["1, y1, y1", "1, y1, y2", "2, y1, y1", "2, y1, y2"], "noconst"),
        ("gene", [f"{k}, {p}" for k in (1, 2) for p in ("y1, y1", "y1, y2", "y2, y2")], "const"),
    ],
)
def test_the_information_equals_second_differences_of_the_likelihood(normal, entries, ordinal):
    ped = simulate(MIXED, 60, gaps=0.15)
    fit = lca.lca_model(
        ped,
        PROBS,
        MIXED | {"alpha": [np.column_stack([MIXED["alpha"][0], [0, 0]])]},
        (getattr(lca, f"optim_{normal}_norm"), getattr(lca, f"optim_{ordinal}_ordi")),
        optim_probs_indic=[True, False, True, True],
        tol=1e-7,
        x=ped[["sex"]],
        var_list=[None, None, "sex"],
        corrected=True,
    )
    table = fit.standard_errors(robust=False)
    names = ["p[1]", "p0", "p_found", "p_child", "p_trans[1, 1, 2]"]
    names += [f"mu[{k}, y{j}]" for k in (1, 2) for j in (1, 2)] + [f"sigma[{e}]" for e in entries]
    alpha = fit.param["alpha"][0]
    levels = alpha[::-1].ravel() if ordinal == "noconst" else [alpha[1, 0], *alpha[0]]
    best = np.concatenate([table.estimate[names], levels])
    problem = fit._sample.problem(fit._settings, fit.K)
    expect = Expectation(problem.plan, 2, corrected=True)

    def ll(v):
        probs = {**fit.probs, "p": np.array([v[0], 1 - v[0]]), "p_trans": lca.init_p_trans(2)}
        probs.update(p0=v[1], p_found=v[2], p_child=v[3])
        probs["p_trans"][:, 0, 1] = probs["p_trans"][:, 1, 0] = v[4], 1 - v[4]
        second = v[-6:-3] if ordinal == "noconst" else [v[-4], *v[-2:]]
        param = {
            "mu": v[5:9].reshape(2, 2),
            "sigma": covariance(normal, v[9 : len(names)]),
            "alpha": [np.array([v[-3:], second])],
        }
        return expect(probs, problem.data.log_density(param))[0]

    steps = 1e-4 * np.eye(len(best))
    along = np.array([ll(best + a) + ll(best - a) - 2 * ll(best) for a in steps])
    hessian = np.diag(along)
    for i, j in zip(*np.tril_indices(len(best), -1), strict=True):
        both = ll(best + steps[i] + steps[j]) + ll(best - steps[i] - steps[j]) - 2 * ll(best)
        hessian[i, j] = hessian[j, i] = (both - along[i] - along[j]) / 2
    se = np.sqrt(np.linalg.inv(-hessian / 1e-8).diagonal())
    np.testing.assert_allclose(table.se[names], se[: len(names)], rtol=2e-3)
    assert table.se["slope[1, y3, sex]"] == pytest.approx(se[-1], rel=2e-3)
    assert table.note["p0connect[1]"] == "not estimated" and not table.boundary.any()


@quiet
def test_parameters_on_a_boundary_are_marked():
    ped, classes = lca.ran_pedigree(60, {**PROBS, "p0": 0, "p_child": 1}, MIXED, rng=0)
    ped["y3"] = ped.y3.mask(classes == 1, ped.y3.clip(upper=2))
    ped["y2"] = ped.y2.mask(classes == 1, 0.25)
    fit = lca.lca_model(ped, PROBS, MIXED, lca.optim_indep_norm)
    table = fit.standard_errors()
    stuck = {"p_child", "mu[1, y2]", "sigma[1, y2, y2]", "prob[1, y3, 3]"}
    assert set(table.index[table.boundary]) == stuck and table.se[list(stuck)].isna().all()
    assert table.note["p_child"] == "on the boundary: the likelihood is highest at 1"
    assert (table.se[table.note == ""] > 0).all() and table.se.isna().equals(table.note != "")


def test_what_the_data_do_not_identify_has_no_standard_error():
    ped = simulate(ORDINAL, 60).drop(columns=["y1", "y2"])
    fit = lca.model_select(ped, "ordinal", famdep=False, K_vec=[2])
    with pytest.warns(cb.InferenceWarning, match=r"do not identify 'p\[1\]'"):
        table = fit.standard_errors()
    assert table.index[table.se.notna()].tolist() == ["p_aff"]


def test_too_few_families_are_named():
    fit = lca.model_select(simulate(NORMAL, 8), "normal", famdep=False, K_vec=[1])
    with pytest.warns(cb.InferenceWarning, match="8 families with measurements.* too few"):
        fit.standard_errors()
    one = simulate(NORMAL, 1, seed=1, probs={**PROBS, "p_found": 1})
    fit = lca.model_select(one, "normal", famdep=False, K_vec=[1])
    with pytest.raises(cb.FitError, match=r"one family.*robust=False"):
        fit.standard_errors()
    assert fit.standard_errors(robust=False).se["mu[1, y1]"] > 0


def test_a_fit_short_of_its_maximum_is_named():
    fit = lca.lca_model(simulate(NORMAL, 40), PROBS, NORMAL, lca.optim_gene_norm, fit=False)
    with pytest.warns(cb.InferenceWarning, match="below its maximum"):
        fit.standard_errors()


@pytest.fixture(scope="module")
def fit():
    ped = simulate(MIXED, 25, gaps=0.1)
    return lca.model_select(ped, "mixed", K_vec=[2], ordinal=[3], tol=0.05)


def test_the_test_of_k_finds_two_classes_whatever_the_jobs(fit):
    serial, parallel = (lca.classes_test(fit, R=9, n_starts=1, rng=0, n_jobs=j) for j in (1, 2))
    np.testing.assert_array_equal(serial.null_distribution, parallel.null_distribution)
    assert serial.pvalue == serial.p_val == 0.1 and 0 < serial.null_distribution.mean() < 20
    corrected = lca.model_select(
        simulate(MIXED, 25, gaps=0.1), "mixed", K_vec=[1, 2], ordinal=[3], tol=0.05, corrected=True
    )
    assert serial.statistic == pytest.approx(2 * corrected.table.ll.diff()[2])
    assert json.loads(json.dumps(serial.to_dict()))["table"][0]["model"] == "K = 1"
    assert "K = 2 against K = 1" in repr(serial)


def test_dependence_is_found_in_the_classes_and_not_in_the_statuses(fit):
    assert lca.famdep_test(fit, R=9, n_starts=1, rng=0, n_jobs=1).p_val == 0.1
    statuses = simulate(NORMAL, 25, probs={**PROBS, "p_found": 0.1, "p_child": 0.95})
    apart = {"p": [0.5, 0.5], "p0": 0, "p_aff": 1}
    ped = lca.ran_pedigree(statuses, apart, NORMAL, famdep=False, rng=0)[0]
    unrelated = lca.model_select(
        ped.assign(status=statuses.status), "normal", famdep=False, K_vec=[2], tol=0.05
    )
    test = lca.famdep_test(unrelated, R=9, n_starts=1, rng=0, n_jobs=1)
    assert test.table.bic.idxmin() == "familial" and test.p_val > 0.1


def test_simulated_studies_are_as_incomplete_as_the_study(fit):
    problem, generator = fit._sample.problem(fit._settings, fit.K), np.random.default_rng(0)
    probs = check_probs({**PROBS, "p0": 1, "p_found": 0.5}, True)
    run = Run(probs=probs, param=fit.param, weight=None, history=None, converged=True, flaws=())
    old, new = problem.data, redraw_study(problem, run, generator)
    assert (new.unknown == old.unknown).all() and (new.status != old.status).any()
    _, before, after = np.intersect1d(old.measured, new.measured, return_indices=True)
    np.testing.assert_array_equal(np.isnan(new.y[after]), np.isnan(old.y[before]))
    same = redraw_measurements(problem, run, generator)
    assert (same.status == old.status).all() and (np.isnan(same.y) == np.isnan(old.y)).all()


@pytest.mark.parametrize("test", [lca.classes_test, lca.famdep_test])
def test_the_tests_refuse_what_they_cannot_test(fit, test):
    def own(y, status, weight, param, x=None, var_list=None):
        return param

    for arguments, message in [
        ((fit, 1), "at least 2 classes"),
        ((fit, 2, 0), "R must be"),
        ((fit.classes,), "must come from"),
        ((lca.lca_model(simulate(NORMAL, 3), PROBS, NORMAL, own, fit=False),), "of your own"),
    ]:
        with pytest.raises(cb.CorrbinError, match=message):
            test(*arguments)
