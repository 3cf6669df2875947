import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import corrbin as cb
from tests.support import multinomial

CLUSTERS = 40_000
PLAN = pd.DataFrame(
    {"Trt": ["high", "low", "low"], "ClusterSize": [6, 9, 4], "Freq": [CLUSTERS, 20_000, 20_000]}
)


def assert_mixes(data, prob, weight):
    """The data's margins and correlations are those of this mixture of multinomials."""
    joint = cb.jointprobs(data)
    p = weight @ prob
    covariance = (prob.T * weight) @ prob - np.outer(p, p)
    phi = covariance / (np.diag(p) - np.outer(p, p))
    np.testing.assert_allclose(cb.uniprobs(joint)[0], p, atol=0.008)
    np.testing.assert_allclose(cb.multi_corr(joint)[0], phi[:-1, :-1], atol=0.025)


def simulate(generator, param):
    return cb.ran_cmdata(CLUSTERS, 3, [6, 10], {"multinom_gen": generator, "param": param}, rng=5)


@pytest.mark.parametrize("pdf", [cb.qpower_pdf, cb.betabin_pdf])
def test_binary_data_have_their_means_and_correlations(pdf):
    data = cb.ran_cbdata(PLAN, lambda g: 0.2 * g, [0.1, 0.4], pdf, rng=1)
    assert data.levels == ("low", "high")
    assert data.group_sums(data.size).tolist() == [260_000, 240_000]
    joint = cb.jointprobs(cb.CMData(data.to_frame(), "Trt", ["NResp"], "ClusterSize", "Freq"))
    np.testing.assert_allclose([p[0] for p in cb.uniprobs(joint).values()], [0.2, 0.4], atol=0.006)
    np.testing.assert_allclose(
        [m[0, 0] for m in cb.multi_corr(joint).values()], [0.1, 0.4], atol=0.01
    )
    assert data == cb.ran_cbdata(PLAN, [0.2, 0.4], lambda g: (0.1, 0.4)[g - 1], pdf, rng=1)


def test_dirichlet_multinomial():
    joint = cb.jointprobs(simulate(cb.mg_dirmult, {"shape": [1, 1, 2]}))
    np.testing.assert_allclose(cb.uniprobs(joint)[0], [0.25, 0.25, 0.5], atol=0.006)
    np.testing.assert_allclose(cb.multi_corr(joint)[0], 1 / 5, atol=0.02)


@pytest.mark.parametrize("sigma", [None, [[2, -0.5], [-0.5, 0.5]]])
def test_logit_normal(sigma):
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    logits = [0.5, -0.5] + grid @ np.linalg.cholesky(sigma or np.eye(2)).T
    prob = softmax(np.column_stack([logits, np.zeros(len(grid))]), axis=1)
    data = simulate(cb.mg_logitnorm, {"mu": [0.5, -0.5], "sigma": sigma})
    assert_mixes(data, prob, np.outer(weights, weights).ravel() / (2 * np.pi))


def test_mixture_with_infinite_logits():
    data = simulate(cb.mg_mixmult, {"q": [2, 1, 1], "m": [[0, 0], [np.inf, np.inf], [0, -np.inf]]})
    prob = np.array([[1 / 3] * 3, [0.5, 0.5, 0], [0.5, 0, 0.5]])
    assert_mixes(data, prob, np.array([0.5, 0.25, 0.25]))


def test_resampling():
    source = multinomial("cm_three")
    data = simulate(cb.mg_resample, {"data": source})
    assert_mixes(data, source.counts / source.size[:, None], source.freq / source.freq.sum())


def test_the_users_own_functions():
    own = {
        "multinom_gen": lambda n, sizes, param: np.column_stack([sizes - 1, [param] * n]),
        "param": 1,
    }
    data = cb.ran_cmdata(50, 2, lambda n, rng: rng.integers(1, 4, n), own, rng=0)
    assert set(data.size) == {1, 2, 3} and (data.counts[:, 1] == 1).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(cb.mg_dirmult, {"shape": [1, 1]}), "3 counts"),
        (lambda: simulate(cb.mg_dirmult, {"shape": [1, 0, 1]}), "positive"),
        (lambda: simulate(cb.mg_dirmult, {"alpha": [1, 1]}), "no key 'alpha'"),
        (
            lambda: simulate(cb.mg_logitnorm, {"mu": [0, 0], "sigma": [[1, 2], [2, 1]]}),
            "covariance",
        ),
        (lambda: simulate(cb.mg_mixmult, {"q": [1], "m": [[0, 0], [1, 1]]}), "each row"),
        (lambda: cb.mg_dirmult(3, [2.5], {"shape": [1, 1]}), "whole numbers"),
        (lambda: cb.ran_cbdata(PLAN, [0.1, 0.2, 0.3]), "each of the 2 groups"),
        (lambda: cb.ran_cbdata(PLAN, pdf_fun=lambda p, rho, n: np.ones(n + 1)), "sum to 1"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(cb.ArgumentError, match=message):
        call()


@pytest.mark.parametrize(
    "names", [("Trt", "ClusterSize", "freq"), ("TRT", "clustersize", " Frequency")]
)
def test_a_plan_is_read_in_any_case(names):
    plan = dict(zip(names, ([0, 1], 5, [20, 30]), strict=True))
    assert cb.ran_cbdata(plan, rng=0).group_table().Clusters.tolist() == [20, 30]


def test_a_plan_whose_counts_may_be_missed_says_so():
    plan = {"Trt": [0, 1], "ClusterSize": 5}
    with pytest.warns(cb.DataWarning, match="one cluster and 'litters' is not used"):
        assert cb.ran_cbdata({**plan, "litters": 20}, rng=0).freq.sum() == 2
    with pytest.raises(cb.DataError, match="two columns for Freq"):
        cb.ran_cbdata({**plan, "Freq": 2, "freq": 3})
    with pytest.raises(cb.DataError, match="no column 'ClusterSize'"):
        cb.ran_cbdata({"Trt": [0, 1], "Freq": 2})


def test_rates_given_as_a_series_go_to_the_groups_they_name():
    plan = {"Trt": [0, 10], "ClusterSize": 5, "Freq": 30}
    truth = cb.ran_cbdata(plan, [0.1, 0.9], rng=0)
    assert cb.ran_cbdata(plan, pd.Series({"10": 0.9, "0": 0.1}), rng=0) == truth
    assert cb.ran_cbdata(plan, pd.Series([0.1, 0.9]), rng=0) == truth
    with pytest.raises(cb.ArgumentError, match="must name each of the groups"):
        cb.ran_cbdata(plan, pd.Series({"low": 0.1, "high": 0.9}))


DOSES = {"Trt": [0, 10, 50], "ClusterSize": 10, "Freq": 20_000}


@pytest.mark.parametrize(
    ("argument", "rates"), [("level", [0.2, 0.3, 0.7]), ("number", [0.21, 0.22, 0.23])]
)
def test_a_function_gets_the_dose_as_in_r_or_the_groups_number(argument, rates):
    data = cb.ran_cbdata(DOSES, lambda g: 0.2 + 0.01 * g, argument=argument, rng=1)
    np.testing.assert_allclose(data.group_sums(data.resp) / 200_000, rates, atol=0.005)


@pytest.mark.parametrize("p", [lambda g: 0.2 + 0.01 * g, lambda g: 0.5 if g > 5 else 0.1])
def test_an_argument_that_is_not_chosen_is_the_number_with_a_warning(p):
    with pytest.warns(cb.DataWarning, match='argument="level"'):
        assert cb.ran_cbdata(DOSES, p, rng=1) == cb.ran_cbdata(DOSES, p, argument="number", rng=1)


def test_there_is_no_warning_where_number_and_level_agree():
    assert cb.ran_cbdata(DOSES, lambda g: 0.3, rng=1) == cb.ran_cbdata(DOSES, 0.3, rng=1)
    numbered = DOSES | {"Trt": [1, 2, 3]}
    expected = cb.ran_cbdata(numbered, [0.1, 0.2, 0.3], rng=1)
    assert cb.ran_cbdata(numbered, lambda g: g / 10, rng=1) == expected
