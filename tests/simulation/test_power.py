import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from tests.support import quiet

RISING = [0.1, 0.15, 0.25]


def plan(litters):
    return pd.DataFrame({"Trt": [0, 10, 30], "ClusterSize": 6, "Freq": litters})


@pytest.fixture(scope="module")
def studies():
    rng, planned = np.random.default_rng(1), plan(15)
    return [cb.ran_cbdata(planned, RISING, 0.1, rng=rng) for _ in range(300)]


@quiet
@pytest.mark.parametrize("test", ["RS", "GEE", "GEEtrend", "GEEall", "SO"])
def test_power_agrees_with_testing_simulated_studies_one_by_one(studies, test):
    result = cb.trend_power(plan(15), RISING, 0.1, test, n_sim=1000, R=39, rng=0, n_jobs=1)
    rng, rejected = np.random.default_rng(2), 0
    for study in studies:
        try:
            found = cb.trend_test(study, test, R=39, rng=rng)
        except cb.FitError:
            continue
        rejected += getattr(found, "p_val_corrected", found.p_val) <= 0.05
    assert result.power == pytest.approx(rejected / 300, abs=0.1)  # three standard errors
    assert result.interval[0] < result.power < result.interval[1]


@quiet
@pytest.mark.parametrize("test", ["RS", "GEE", "SO"])
def test_permutation_tests_keep_their_level(test):
    low, high = cb.trend_power(
        plan(12), 0.2, 0.2, test, exact=True, n_sim=1500, R=39, rng=2
    ).interval
    assert low < 0.05 and high > 0.03


def test_flooring_the_design_effect_mends_rao_scott_for_rare_responses():
    rare = pd.DataFrame({"Trt": range(4), "ClusterSize": 10, "Freq": 20})
    loose, floored = (
        cb.trend_power(rare, 0.01, 0.1, n_sim=2000, min_deff=d, rng=0) for d in (None, 1)
    )
    assert loose.interval[0] > 0.1 and floored.interval[0] < 0.05


def test_jobs_change_nothing():
    serial, parallel = (
        cb.trend_power(plan(8), RISING, 0.1, "SO", n_sim=80, rng=5, n_jobs=j) for j in (1, 2)
    )
    assert serial.power == parallel.power


def test_failed_studies_are_reported():
    with pytest.warns(cb.InferenceWarning, match="count as not rejecting"):
        assert cb.trend_power(plan(3), [0, 0, 0.5], 0.1, "GEE", n_sim=20, rng=0).power == 0


def test_the_search_finds_where_the_target_is_crossed():
    found = cb.trend_sample_size(6, RISING, 0.1, rng=0)
    assert found.tried[found.litters - 1] < 0.8 <= found.power.power
    assert cb.trend_power(
        plan(found.litters), RISING, 0.1, n_sim=3000, rng=1
    ).power == pytest.approx(0.8, abs=0.05)
    with pytest.raises(cb.FitError, match="10 litters per group give a power of only"):
        cb.trend_sample_size([4, 9], [0.2, 0.2], 0.1, most=10, n_sim=50, rng=0)


def test_too_few_permutations_are_refused():
    with pytest.raises(cb.ArgumentError, match="never"):
        cb.trend_power(plan(5), 0.2, 0.1, "SO", R=10)
