import signal
import subprocess
import sys
import time
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, chisquare

import corrbin as cb
from corrbin.trend import _shuffle, permutation
from tests.support import (
    BINARY,
    assert_closed_form,
    binary,
    litters,
    numbers,
    quiet,
    reference,
    studies,
)

SO_TOLERANCE = 0.02  # for one replicate; R stops early


# The data sets on which R's permutations were recorded.
RECORDED = {
    "RS": [name for name in BINARY if name != "fish_kidney"],
    "GEE": [name for name in BINARY if name not in ("fish_kidney", "orob1")],
    "SO": ["cb_null", "cb_umbrella", "cb_clean_control", "weil_rats"],
}


def recorded(name, test):
    expected = reference(name)[f"{test.lower()}_permutation"]
    result = cb.trend_test(binary(name), test, True, expected["R"], rng=cb.RSeed(expected["seed"]))
    return result, expected


@pytest.mark.parametrize("name", RECORDED["RS"])
def test_rao_scott_null_distributions_match_r(name):
    result, expected = recorded(name, "RS")
    assert_closed_form(result.null_distribution, expected["null_distribution"])
    assert result.p_val == expected["p_val"]


@pytest.mark.parametrize("name", RECORDED["GEE"])
def test_gee_null_distributions_match_r(name):
    result, expected = recorded(name, "GEE")
    null = numbers(expected["null_distribution"])
    np.testing.assert_allclose(result.null_distribution, null, rtol=1e-4)


@pytest.mark.parametrize("name", RECORDED["SO"])
def test_stochastic_order_null_distributions_match_r(name):
    result, expected = recorded(name, "SO")
    null = expected["null_distribution"]
    np.testing.assert_allclose(result.null_distribution, null, rtol=0, atol=SO_TOLERANCE)
    assert result.p_val == expected["p_val"]


def test_the_slow_solver_is_pointed_out_before_many_permutations():
    with pytest.raises(cb.CorrbinWarning, match=r'ISDM solver.*so_control\("IP"\)'):
        cb.so_trend_test(binary("cb_null"), 1000, cb.so_control(eps=0.1))


def test_a_corrected_step_down_counts_the_data_as_a_replicate():
    data = binary("cb_trend")
    steps = cb.nostasot(data, exact=True, R=19, corrected=True, rng=0)
    assert steps.p.iloc[-1] == 0.05 and steps.nostasot != data.levels[-1]
    assert cb.nostasot(data, exact=True, R=19, rng=0).p.iloc[-1] == 0
    with pytest.warns(cb.InferenceWarning, match="18 permutations are too few"):
        assert cb.nostasot(data, exact=True, R=18, corrected=True).nostasot == data.levels[-1]


def test_r_seed_draws_what_r_draws():
    first, second = cb.RSeed(4461).permutations(84, 2) + 1
    assert first[:6].tolist() == [9, 62, 18, 51, 76, 2]
    assert second[:5].tolist() == [59, 49, 44, 73, 61]
    assert (cb.RSeed(4461, "Rounding").permutations(84, 1)[0, :6] + 1).tolist() == [
        57,
        84,
        31,
        41,
        44,
        42,
    ]


@pytest.mark.parametrize(
    ("n", "first", "last"), [(40_000, [32492, 34099], 21440), (70_000, [69068, 68905], 11020)]
)
def test_r_seed_draws_what_r_draws_from_16_bits_on(n, first, last):
    (drawn,) = cb.RSeed(4461).permutations(n, 1) + 1
    assert drawn[:2].tolist() == first and drawn[-1] == last


def test_r_seed_moves_on_between_tests():
    data, seed = binary("cb_null"), cb.RSeed(1)
    parts = [cb.trend_test(data, exact=True, R=n, rng=seed).null_distribution for n in (3, 4)]
    whole = cb.trend_test(data, exact=True, R=7, rng=cb.RSeed(1)).null_distribution
    np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_the_published_stochastic_order_test():
    result = cb.so_trend_test(binary("shelltox"), 50, rng=cb.RSeed(4461))
    null = result.null_distribution
    assert result.statistic == pytest.approx(18.808192, abs=4e-6)
    assert [
        round(x, 4) for x in (result.ll0, result.statistic - null.mean(), null.std(ddof=1))
    ] == [-133.1803, 9.2237, 3.4539]
    assert result.p_val == 0 and "< 1/50" in repr(result)


def test_the_published_settings_give_the_published_statistic_within_eps():
    control = cb.so_control(eps=0.1, max_directions=40)
    result = cb.so_trend_test(binary("shelltox"), 3, control, rng=cb.RSeed(4461))
    exact = cb.so_trend_test(binary("shelltox"), 3, rng=cb.RSeed(4461))
    assert "ISDM" in result.method and result.statistic == pytest.approx(18.80759, abs=0.2)
    np.testing.assert_allclose(result.null_distribution, exact.null_distribution, atol=0.2)


@pytest.mark.parametrize("test", ["GEEtrend", "GEEall"])
def test_exact_gee_with_a_scale_model_does_permute(test):
    result = cb.trend_test(binary("cb_trend"), test, True, 200, rng=0)
    assert result.statistic == pytest.approx(cb.trend_test(binary("cb_trend"), test).statistic)
    assert result.p_val < 0.05 and 0.8 < result.null_distribution.std() < 1.4


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    ("test", "alternative"), [("RS", "inc"), ("RS", "dec"), ("RS", "two"), ("SO", "inc")]
)
def test_p_values_agree_with_listing_every_split(test, alternative):
    clusters = [(4, 0), (3, 1), (4, 0), (4, 2), (3, 1), (2, 2), (4, 1)]

    def split(first):
        data = litters(
            [clusters[i] for i in first], [c for i, c in enumerate(clusters) if i not in first]
        )
        value = cb.so_lrt(data, {"method": "IP"}) if test == "SO" else cb.rs_trend_test(data)
        return data, {"inc": value.statistic, "dec": -value.statistic, "two": abs(value.statistic)}[
            alternative
        ]

    data, observed = split((0, 1, 6))
    exact = np.mean([split(first)[1] >= observed - 1e-5 for first in combinations(range(7), 3)])
    result = cb.trend_test(data, test, True, 20_000, alternative=alternative, rng=1)
    assert result.p_val == pytest.approx(exact, abs=4 * np.sqrt(0.25 / 20_000))
    interval = binomtest(result.n_extreme, 20_000).proportion_ci()
    assert result.p_val_interval == pytest.approx(tuple(interval))
    assert result.p_val_corrected == (result.n_extreme + 1) / 20_001


def test_shuffles_are_uniform():
    rows = _shuffle.shuffled(np.arange(5, dtype=np.int32), 7, 0, 60_000, 1)
    counts = Counter(map(bytes, rows))
    assert len(counts) == 120 and chisquare(list(counts.values())).pvalue > 0.001


def test_a_falling_order_is_the_rising_order_reversed():
    data = binary("cb_umbrella")
    falling = cb.so_trend_test(data, 1, alternative="decreasing", rng=0)
    assert falling.ll1 == pytest.approx(
        reference("cb_umbrella")["so_maximum_by_turn"][-1], abs=2e-6
    )


@pytest.mark.slow
@quiet
@given(studies(clusters=(2, 6)), st.sampled_from(["RS", "SO"]), st.booleans())
def test_row_order_batches_and_jobs_change_nothing(data, test, from_r):
    def null(data, n_jobs):
        rng = cb.RSeed(3) if from_r else 3
        return cb.trend_test(data, test, True, 40, rng=rng, n_jobs=n_jobs).null_distribution

    expected = null(data, 1)
    shuffled = cb.CBData(data.to_frame().sample(frac=1, random_state=0), 1, 2, 3, 4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(permutation, "_TASK_SECONDS", 1e-7)
        np.testing.assert_array_equal(null(shuffled, 2), expected)


def test_failed_replicates_are_counted_and_left_out():
    data = litters([(5, 1), (6, 0), (4, 0)], [(5, 2), (7, 0), (5, 0)])
    with pytest.warns(cb.InferenceWarning, match="permutations have no GEE statistic"):
        result = cb.trend_test(data, "GEE", True, 200, rng=0)
    assert 0 < result.n_failed == np.isnan(result.null_distribution).sum()
    assert result.p_val == result.n_extreme / (200 - result.n_failed)


def test_unconverged_replicates_are_reported():
    with pytest.warns(cb.ConvergenceWarning) as caught:
        result = cb.so_trend_test(binary("cb_null"), 5, cb.so_control("IP", max_iter=2), rng=0)
    assert not result.converged and "in 5 of 5 permutations" in str(caught[-1].message)


def test_the_progress_bar_shows_only_when_asked_or_watched(capsys):
    cb.so_trend_test(binary("cb_null"), 10)
    assert capsys.readouterr().err == ""
    cb.so_trend_test(binary("cb_null"), 10, progress=True)
    assert "permutations" in capsys.readouterr().err


def test_too_many_replicates_are_refused():
    with pytest.raises(cb.LimitError, match="replicates"):
        cb.so_trend_test(binary("cb_null"), 10**9)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(n_jobs):
    script = (
        "import signal, corrbin as cb; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "data = cb.load_example(); print(flush=True); "
        f"cb.so_trend_test(data, 10**8, n_jobs={n_jobs})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        try:
            run.stdout.readline()
            time.sleep(1)
            run.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in run.communicate(timeout=60)[1]
        finally:
            run.kill()


def test_small_litters_cannot_make_one_response_a_trend():
    data = litters([(13, 0), (12, 0)] * 5, [(12, 0), (11, 0)] * 5, [(5, 0)] * 9 + [(6, 1)])
    test = cb.trend_test(data, exact=True, R=999, rng=0)
    assert test.p_val_corrected < 0.05 and test.least_p == pytest.approx(1 / 3)
    steps = cb.nostasot(data, exact=True, R=999, corrected=True, rng=0)
    assert steps.nostasot == 2 and steps.p[2] == test.least_p
    assert cb.pairwise_test(data, R=999, rng=0).pvalue.min() >= 0.5


@pytest.mark.parametrize("alternative", ["increasing", "decreasing"])
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_least_p_value_is_that_of_the_most_extreme_study(alternative, mirrored):
    clean, struck = ((6, 6), (6, 3)) if mirrored else ((6, 0), (6, 3))
    groups = [[clean] * 5, [clean, struck, struck]]
    data = litters(*groups[:: 1 if (alternative == "increasing") != mirrored else -1])
    test = cb.so_trend_test(data, 4000, alternative=alternative, rng=0)
    assert test.least_p == pytest.approx(3 / 28) and test.p_val == pytest.approx(3 / 28, abs=0.02)


def test_a_long_step_down_is_announced(monkeypatch, capsys):
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 10.0)
    cb.nostasot(binary("cb_trend"), "SO", R=19, rng=0)
    assert (
        "2 further steps, if all are needed, will take about 5 minutes" in capsys.readouterr().err
    )
