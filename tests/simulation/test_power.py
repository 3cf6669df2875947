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


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("test", ["RS", "QS", "GEE", "GEEtrend", "GEEall", "SO"])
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


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("test", ["RS", "QS", "GEE", "SO"])
def test_permutation_tests_keep_their_level(test):
    low, high = cb.trend_power(
        plan(12), 0.2, 0.2, test, exact=True, n_sim=1500, R=39, rng=2
    ).interval
    assert low < 0.05 and high > 0.03


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("alternative", ["increasing", "two.sided"])
def test_listing_every_assignment_gives_the_power_found_by_enumeration(alternative):
    """For four and four animals, the test is Fisher's."""
    from scipy.stats import binom, fisher_exact

    side = "less" if alternative == "increasing" else "two-sided"
    expected = sum(
        binom.pmf(a, 4, 0.1) * binom.pmf(b, 4, 0.8)
        for a in range(5)
        for b in range(5)
        if fisher_exact([[a, 4 - a], [b, 4 - b]], side).pvalue <= 0.02
    )
    animals = {"Trt": [0, 1], "ClusterSize": 1, "Freq": 4}
    options = {"R": "all", "sig_level": 0.02, "alternative": alternative, "n_sim": 600}
    low, high = cb.trend_power(animals, [0.1, 0.8], 0, "QS", rng=0, **options).interval
    assert low <= expected < high


def test_too_few_assignments_for_the_level_give_a_warning():
    tanks = {"Trt": [0, 1], "ClusterSize": 20, "Freq": 2}
    with pytest.warns(cb.InferenceWarning, match="only 6 assignments"):
        assert cb.trend_power(tanks, [0.1, 0.9], 0.1, "QS", R="all", n_sim=20, rng=0).power == 0


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_the_search_finds_the_litters_for_the_quasi_score_test(exact):
    options = {"exact": exact, "R": 99, "n_sim": 300}
    found = cb.trend_sample_size(6, [0.2, 0.5], 0.1, "QS", rng=0, **options)
    planned = {"Trt": [0, 1], "ClusterSize": 6, "Freq": found.litters}
    again = cb.trend_power(planned, [0.2, 0.5], 0.1, "QS", rng=1, **options)
    assert found.power.test == "QS" and found.tried[found.litters - 1] < 0.8 <= found.power.power
    assert again.power == pytest.approx(found.power.power, abs=0.1)  # three standard errors


@pytest.mark.slow
def test_a_function_of_the_group_gets_the_chosen_argument():
    def rho(dose):
        return dose / 100

    def power(correlation, **options):
        return cb.trend_power(plan(10), RISING, correlation, n_sim=100, rng=0, **options).power

    def tried(correlation, p=RISING, **options):
        return cb.trend_sample_size(6, p, correlation, n_sim=50, rng=0, **options).tried.to_dict()

    by_dose = pd.Series(RISING, [0, 10, 30])
    assert power(rho, argument="level") == power([0, 0.1, 0.3]) != power(rho, argument="number")
    assert tried(rho, by_dose, argument="level") == tried([0, 0.1, 0.3]) != tried(rho)
    with pytest.warns(cb.DataWarning, match="function for rho") as given:
        assert tried(rho, by_dose) == tried([0.01, 0.02, 0.03])
    assert len(given) == 1
    with pytest.raises(cb.ArgumentError, match="needs levels"):
        tried(rho, argument="level")
