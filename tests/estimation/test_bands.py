"""The bootstrap bands of mc_est and so_mc_est."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

import corrbin as cb
from tests.support import binary, litters, multinomial, studies

ONE_SIZE = [(3, 0)] * 9 + [(3, 1)] * 5 + [(3, 2)] * 2


def mid_p(count, trials, confidence):
    """The mid-p interval of a binomial proportion, from its definition."""

    def root(target):
        def excess(p):
            return stats.binom.sf(count, trials, p) + stats.binom.pmf(count, trials, p) / 2 - target

        return optimize.brentq(excess, 0, 1)

    tail = (1 - confidence) / 2
    return root(tail) if count else 0, root(1 - tail) if count < trials else 1


@pytest.mark.slow
@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_clusters_of_one_size_give_the_mid_p_interval(confidence):
    table = cb.mc_est(litters(ONE_SIZE), R=1999, confidence=confidence, rng=1, n_jobs=1)
    table = table.query("ClusterSize == 3")
    for ends, counts in (("", [9, 5, 2, 0]), ("AtLeast", [7, 2, 0])):
        found = table[[f"{ends}Lower", f"{ends}Upper"]].to_numpy()[-len(counts) :]
        # The quantiles of 1,999 replicates have standard errors of up to 0.008.
        np.testing.assert_allclose(found, [mid_p(k, 16, confidence) for k in counts], atol=0.025)


def test_multinomial_clusters_of_one_give_the_mid_p_interval():
    frame = pd.DataFrame(np.eye(3, dtype=int), columns=[*"abc"]).assign(g=0, f=[9, 5, 2])
    table = cb.mc_est(cb.CMData(frame, "g", [*"abc"], freq="f"), R=1999, rng=1, n_jobs=1)
    expected = [mid_p(round(16 * p), 16, 0.95) for p in table["Prob"]]
    np.testing.assert_allclose(table[["Lower", "Upper"]], expected, atol=0.025)


def test_many_clusters_give_the_normal_interval_of_the_rate():
    resp, freq = np.arange(4), np.array([4000, 3000, 2000, 1000])
    data = cb.CBData({"g": [0] * 4, "n": [3] * 4, "r": resp, "f": freq}, "g", "n", "r", "f")
    rate = cb.mc_est(data, R=999, rng=1, n_jobs=1).query("ClusterSize == 1 and NResp == 1").iloc[0]
    half = 1.96 * np.repeat(resp / 3, freq).std() / 100
    assert [rate.Prob - rate.Lower, rate.Upper - rate.Prob] == pytest.approx([half] * 2, rel=0.15)


@pytest.mark.slow
@settings(max_examples=10)
@given(studies(groups=(1, 3)), st.booleans())
def test_bands_hold_the_estimate_and_leave_it_alone(data, ordered):
    def estimate(**options):
        return cb.so_mc_est(data, **options).estimates if ordered else cb.mc_est(data, **options)

    plain, table = estimate(), estimate(R=39, rng=0, n_jobs=1)
    pd.testing.assert_frame_equal(table[list(plain)], plain)
    for names in (["Lower", "Prob", "Upper"], ["AtLeastLower", "AtLeast", "AtLeastUpper"]):
        steps = np.diff(table[names].to_numpy(), prepend=0, append=1 + 1e-9)
        assert (steps >= 0).all()
    for _, rows in table.groupby(["Trt", "ClusterSize"], observed=True):
        assert rows["AtLeast"].tolist() == pytest.approx(1 - rows["Prob"].cumsum() + rows["Prob"])


def test_ordered_bands_are_the_unrestricted_ones_widened_to_hold_the_estimate():
    data = litters([(1, 1)] * 30 + [(1, 0)] * 10, [(1, 1)] * 10 + [(1, 0)] * 30)
    free, rising, falling = (
        table.query("NResp == 1")[["Lower", "Upper"]].to_numpy()
        for table in (
            cb.mc_est(data, R=199, rng=1),
            *(cb.so_mc_est(data, turn, R=199, rng=1).estimates for turn in (1, 2)),
        )
    )
    assert free[1, 1] < 0.5 < free[0, 0] and (falling == free).all()
    # The rising order pools the two groups at 0.5.
    np.testing.assert_allclose(rising, [[0.5, free[0, 1]], [free[1, 0], 0.5]], atol=1e-3)


def test_nothing_is_claimed_beyond_a_groups_largest_cluster():
    data = litters([(2, 0), (2, 1)], [(4, 1), (4, 3)])
    beyond = cb.so_mc_est(data, R=39, rng=1).estimates.query("Trt == 0 and ClusterSize > 2")
    assert len(beyond) == 9 and (beyond["Lower"] == 0).all() and (beyond["Upper"] == 1).all()


@pytest.mark.parametrize("data", [binary("cb_null"), multinomial("cm_three")], ids=["CB", "CM"])
def test_the_seed_alone_decides(data):
    one, two, other = (
        cb.mc_est(data, R=39, rng=seed, n_jobs=jobs) for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one.equals(two) and not one.equals(other)
    assert ((one["Lower"] <= one["Prob"]) & (one["Prob"] <= one["Upper"])).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"R": 38}, "at least 39"),
        ({"R": 100, "confidence": 0.99}, "at least 199"),
        ({"confidence": 0.9}, "need R"),
        ({"rng": 1}, "need R"),
        ({"R": 10**7}, "lower R"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cb.CorrbinError, match=message):
        cb.mc_est(binary("cb_null"), **options)


@pytest.mark.parametrize(("cumulative", "prefix"), [(False, ""), (True, "AtLeast")])
def test_the_plot_draws_the_band(cumulative, prefix):
    table = cb.mc_est(litters(ONE_SIZE), R=39, rng=1)
    ax = cb.plot_distributions(table, 3, cumulative=cumulative, ax=Figure().subplots())
    (band,) = ax.collections
    ends = table.query("ClusterSize == 3")[[f"{prefix}Lower", f"{prefix}Upper"]]
    assert set(band.get_paths()[0].vertices[:, 1]) == set(ends.to_numpy().ravel())
    assert "95% bands" in ax.get_ylabel()
