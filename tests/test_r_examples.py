"""The examples in CorrBin's help pages and exchreg's README, call for call.

The figures are those of CorrBin 1.6.2. Where R draws a plot, the test takes the values that it
would draw. R's rows 1:5 and columns 2:4 are 0:5 and 1:4 here.
"""

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from tests.support import shared


@pytest.fixture
def load(monkeypatch):
    monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
    return cb.load_dataset


@pytest.fixture
def shelltox(load):
    return load("shelltox")


@pytest.fixture
def dehp(load):
    return load("dehp")


def test_constructors(shelltox, dehp):
    assert cb.CBData(shelltox, trt="Trt", clustersize="ClusterSize", nresp="NResp").shape == (67, 4)
    assert cb.CMData(dehp, trt="Trt", nresp=["NResp.1", "NResp.2", "NResp.3"]).shape == (106, 6)


def test_columns_of_the_data_sets(load, dehp):
    for name, rows in (("shelltox", 67), ("egde", 94)):
        data = load(name)
        assert list(data) == list(data.columns) == ["Trt", "ClusterSize", "NResp", "Freq"]
        assert len(data.NResp / data.ClusterSize) == len(np.sqrt(data.Freq)) == rows
    assert (sum(dehp[f"NResp.{k}"] for k in (1, 2, 3)) / dehp.ClusterSize == 1).all()


def test_extraction(shelltox, dehp):
    assert shelltox[0:5,].levels == ("Control", "Low", "Medium") and dehp[0:5,].shape == (5, 6)
    assert shelltox[0:5, 1:4].to_dict("list") == {
        "ClusterSize": [1, 3, 4, 4, 4],
        "NResp": [0] * 5,
        "Freq": [1] * 5,
    }
    assert dehp[0:5, 1:4].to_numpy().T.tolist() == [
        [1, 4, 13, 6, 12],
        [0, 0, 9, 0, 6],
        [1, 4, 4, 6, 6],
    ]


def test_rows_and_columns_are_told_apart():
    data = cb.load_example()
    assert data[3:6,] == data[3:6, :] == data[3:6] and data[data.NResp > 2,] == data[data.resp > 2]
    assert data[3, "ClusterSize"] == data.size[3]
    with pytest.warns(cb.DataWarning, match="selects two rows"):
        assert data[3, 1] == data[[3, 1]]


def test_unwrap(shelltox, dehp):
    assert cb.unwrap(dehp).shape == (1553, 4)
    assert cb.unwrap(dehp).head(6)["Resp"].tolist() == [2, 2, 2, 2, 2, 1]
    assert cb.unwrap(shelltox).head(6)["ID"].tolist() == [1, 2, 2, 2, 3, 3]


def test_joint_probabilities(dehp):
    averaged, by_size = (cb.jointprobs(dehp, type=kind) for kind in ("ave", "cluster"))
    assert averaged["1500"][2, 1] == pytest.approx(0.03172956722)
    assert cb.multi_corr(averaged)["0"][0] == pytest.approx([0.05415490095, 0.5984399869])
    assert cb.uniprobs(averaged)["0"] == pytest.approx([0.02470074568, 0.1717594905, 0.8035397638])
    first = pd.DataFrame({level: x[:, 1, 0] for level, x in by_size.items()})
    assert first.shape == (19, 5)
    assert first.iloc[11].tolist() == pytest.approx([1 / 20, 1 / 36, 1 / 12, 5 / 36, 2 / 15])
    assert cb.uniprobs(by_size)["0"].shape == (3, 19)


def test_marginal_compatibility(shelltox, dehp):
    pairs = cb.mc_est(dehp[dehp.Trt == "0"]).query("ClusterSize == 2")
    assert pairs["Prob"].tolist()[:3] == pytest.approx([0.6815517334, 0.0409443809, 0.0016712922])
    assert list(cb.mc_est(shelltox)) == ["Trt", "ClusterSize", "NResp", "Prob"]
    assert cb.mc_test_chisq(dehp).overall_chi == pytest.approx(8.102846331)
    assert cb.mc_test_chisq(shelltox).overall_chi == pytest.approx(4.017923)


def test_trend_tests(shelltox):
    assert cb.gee_trend_test(shelltox, "trend").statistic == pytest.approx(2.515016954, rel=1e-4)
    for test in (cb.rs_trend_test(shelltox), cb.trend_test(shelltox, test="RS")):
        assert test.statistic == pytest.approx(2.364614044)
    assert cb.trend_test(shelltox, test="RS", R=50, exact=True, rng=cb.RSeed(5724)).p_val == 0
    assert cb.nostasot(shelltox, test="RS").nostasot == "Low"


def test_stochastic_order(shelltox):
    assert cb.so_control(method="EM", max_iter=100).max_iter == 100
    ratio = cb.so_lrt(shelltox, control=cb.so_control(max_iter=100, max_directions=50))
    assert ratio.statistic == pytest.approx(18.80808509, abs=2 * 0.005)
    fit = cb.so_mc_est(shelltox, control=cb.so_control(eps=0.01, method="ISDM"))
    assert fit.rel_error <= 0.01 and fit.loglik == pytest.approx(-123.7762823, abs=0.01)
    control = cb.so_control(eps=0.1, max_directions=25)
    test = cb.so_trend_test(shelltox, R=10, control=control, rng=cb.RSeed(45742))
    in_r = [7.772, 8.506, 12.261, 9.415, 15.984, 6.180, 11.273, 2.241, 15.724, 7.677]
    assert test.null_distribution == pytest.approx(in_r, abs=2 * 0.1)  # each stops within eps


def test_binary_simulation():
    assert cb.qpower_pdf(0.3, 0.4, 10)[10] > cb.betabin_pdf(0.3, 0.4, 10)[10]
    plan = pd.DataFrame({"Trt": range(4), "ClusterSize": 5, "Freq": 4})
    with pytest.warns(cb.DataWarning, match='argument="level"'):
        cb.ran_cbdata(plan, p_gen_fun=lambda g: 0.2 + 0.1 * g, rng=3486)
    data = cb.ran_cbdata(plan, p_gen_fun=lambda g: 0.2 + 0.1 * g, argument="level", rng=3486)
    assert data.group_table()["Members"].tolist() == [20] * 4


def test_multinomial_simulation(dehp):
    rng = np.random.default_rng(1)

    def draw(n, ncat, sizes, generator, **param):
        data = cb.ran_cmdata(n, ncat, sizes, {"multinom_gen": generator, "param": param}, rng=rng)
        assert (data.freq.sum(), data.ncat) == (n, ncat)
        return data

    assert set(draw(20, 3, 10, cb.mg_resample, data=dehp).size) == {10}
    groups = [
        draw(15, 4, lambda n: rng.binomial(10, 0.3, n) + 1, cb.mg_dirmult, shape=shape)
        for shape in ([2, 3, 2, 1], [1, 1, 4, 1])
    ]
    assert cb.rbind(*groups).freq.sum() == 30
    draw(13, 3, 3, cb.mg_logitnorm, mu=[-1, 1], sigma=[[1, 0.8], [0.8, 2]])
    draw(6, 3, lambda n: rng.integers(5, 10, n), cb.mg_mixmult, q=[0.8, 0.2], m=[[-1, 0], [0, 2]])


def test_regression(load):
    data = load("boric_acid")
    assert data.head().shape == (6, 4)
    fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", data=data, weights="Freq")
    new = pd.DataFrame({"Trt": ["0.4"] * 6})
    prob = np.asarray(fit.predict(newdata=new, newn=5, newevents=range(6), type="prob"))
    assert prob.sum() == pytest.approx(1)
    rate = 1 / (1 + np.exp(2.3952614 - 1.4267661))  # from the published coefficients
    assert prob @ np.arange(6) / 5 == pytest.approx(rate, rel=1e-5)
