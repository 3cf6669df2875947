"""Dunn's, Shirley's and Jonckheere's tests."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import stats

import corrbin as cb
from corrbin.measurements.ranks import compare_ranks
from corrbin.measurements.trend import jonckheere_test, measured_nostasot
from tests.measurements.studies import (
    SIDES,
    SIMULATED,
    dams,
    fetuses,
    recorded,
    study,
    tiny_studies,
)
from tests.support import assert_closed_form, quiet

MVTNORM = 1e-3  # its stated error, since it integrates with random numbers


@pytest.mark.parametrize("name", SIMULATED)
@pytest.mark.parametrize("side", SIDES)
def test_the_tests_agree_with_pmcmrplus(name, side):
    data, expected = study(name), recorded(name)
    trend = jonckheere_test(data, side)
    assert_closed_form([trend.statistic, trend.p_val], expected["jonckheere"][side])
    dunn = compare_ranks(data, "dunn", side).table.iloc[1:]
    assert_closed_form(dunn["statistic"], expected["dunn"][side]["statistic"])
    assert_closed_form(dunn["p_val"], expected["dunn"][side]["p_val"])
    assert_allclose(dunn["p_adjusted"], expected["dunn"][side]["p_adjusted"], atol=MVTNORM)
    if side != "two.sided":
        shirley, theirs = (
            compare_ranks(data, "shirley", side).table.iloc[1:],
            expected["shirley"][side],
        )
        assert_closed_form(
            shirley["statistic"] * (1 if side == "greater" else -1), theirs["statistic"]
        )
        assert list(shirley["p_val"] < 0.05) == list(
            np.greater(theirs["statistic"], theirs["critical"])
        )


@pytest.mark.parametrize(
    ("name", "z", "dunn", "shirley"),
    [
        ("dexameth", -4.955017, [-1.393115, -2.637495], [-1.928792, -3.109979]),
        ("eg", -7.950792, [-2.573413, -5.223705], [-3.68, -5.831942]),
    ],
)
def test_public_studies_agree_with_pmcmrplus(name, z, dunn, shirley):
    data = study(name)
    assert jonckheere_test(data).statistic == pytest.approx(z, abs=1e-6)
    for method, expected in (("dunn", dunn), ("shirley", shirley)):
        result = compare_ranks(data, method)
        assert_allclose(result.table["statistic"].iloc[1:3], expected, atol=1e-6)
        assert not result.exact


def test_small_groups_get_the_p_values_of_all_the_permutations():
    values, group = np.array([0, 0, 1, 0, 2, 2, 5]), np.array([0, 0, 0, 1, 1, 2, 2])
    data, every = dams([0, 0, 1], [0, 2], [2, 5]), np.array(list(permutations(values)))
    pairs = [(i, j) for i, j in combinations(range(7), 2) if group[i] < group[j]]
    score = sum(np.sign(every[:, j] - every[:, i]) for i, j in pairs)
    trend = jonckheere_test(data)
    assert trend.statistic == pytest.approx(score[0] / score.std())
    assert trend.p_val == pytest.approx(np.mean(np.abs(score) >= score[0]))
    ranks = stats.rankdata(every, axis=1)
    low, high = (ranks[:, group == g].mean(axis=1) - ranks[:, :3].mean(axis=1) for g in (1, 2))
    dunn = compare_ranks(data, "dunn", "greater").table
    assert dunn["p_val"].iloc[1] == pytest.approx(np.mean(low >= low[0] - 1e-9))
    assert dunn["p_adjusted"].iloc[2] == pytest.approx(
        np.mean(np.maximum(low, high) >= high[0] - 1e-9)
    )
    pooled = np.maximum(high, (low + high) / 2)
    shirley = compare_ranks(data, "shirley", "greater").table
    assert shirley["p_val"].iloc[2] == pytest.approx(np.mean(pooled >= pooled[0] - 1e-9))


def test_three_against_three_cannot_be_significant_two_sided():
    data = dams([1, 2, 3], [4, 5, 6])
    assert jonckheere_test(data, exact=False).p_val < 0.05
    assert jonckheere_test(data).p_val == pytest.approx(0.1)
    assert compare_ranks(data).pvalue.tolist() == [pytest.approx(0.1)]


def test_one_litter_that_differs_is_weak_evidence():
    data = dams([0] * 25, [0] * 25, [0] * 25, [0, 0, 0, 0, 3])
    assert compare_ranks(data, exact=False).pvalue.iloc[-1] < 0.001
    for method in ("dunn", "shirley"):
        assert compare_ranks(data, method).pvalue.iloc[-1] == pytest.approx(5 / 80, abs=0.01)


def test_permutations_repeat_whatever_the_workers():
    data = study("resorptions")
    one, two = (jonckheere_test(data, exact=True, R=20_000, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.null_distribution, two.null_distribution)
    assert one.null_distribution.std() == pytest.approx(1, abs=0.02)


def test_means_that_differ_by_rounding_are_tied():
    rounded = fetuses([[0.1, 0.2, -0.3], [0.1, 0.2]], [[0.0], [0.15], [1.0]])
    assert jonckheere_test(rounded).statistic == jonckheere_test(dams([0, 1], [0, 1, 2])).statistic


def test_constant_values_show_no_effect():
    data = dams([2, 2], [2, 2, 2])
    with pytest.warns(cb.InferenceWarning, match="same in every cluster"):
        assert jonckheere_test(data, "less").p_val == 1
    with pytest.warns(cb.InferenceWarning, match="same in every cluster"):
        assert compare_ranks(data, "shirley").pvalue.tolist() == [1]


def test_the_step_down_stops_at_the_first_step_without_a_trend():
    data = dams([1, 2, 3, 4], [1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12])
    result = measured_nostasot(data, "jonckheere")
    assert result.nostasot == 1
    assert result.p.loc[2] == jonckheere_test(data.with_groups({g: [g] for g in range(3)})).p_val
    with pytest.raises(cb.ArgumentError, match="takes a covariate"):
        measured_nostasot(data, "jonckheere", covariate="size")


@pytest.mark.slow
@quiet
@settings(max_examples=40, deadline=None, derandomize=True)
@given(tiny_studies)
def test_turning_the_values_over_turns_the_direction(groups):
    data = fetuses(*groups)
    turned = fetuses(*[[[-y for y in ys] for ys in group] for group in groups])
    assert jonckheere_test(data, "less").p_val == jonckheere_test(turned, "greater").p_val
    for method in ("dunn", "shirley"):
        p_values = compare_ranks(data, method, "less").pvalue
        assert_allclose(p_values, compare_ranks(turned, method, "greater").pvalue)
        assert ((p_values > 0) & (p_values <= 1)).all()


@pytest.mark.parametrize("test", [compare_ranks, jonckheere_test])
def test_an_effect_in_much_smaller_litters_is_warned_of(test):
    controls = [mean + np.linspace(-30, 30, 12) for mean in range(20)]
    means = [7.5, 14.5, 17.5, 20, 21, 22]
    with pytest.warns(cb.InferenceWarning, match="group 1 .* its clusters are smaller"):
        test(fetuses(controls, [[mean] for mean in means]))
    test(fetuses(controls, [mean + np.linspace(-30, 30, 12) for mean in means]))
