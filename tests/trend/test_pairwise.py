import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from statsmodels.stats.proportion import confint_proportions_2indep

import corrbin as cb
from corrbin import pairwise_test
from corrbin.trend.choice import choose
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.pairwise import compare_doses
from tests.support import binary, litters, quiet, studies

CONTROL, LOW, HIGH = [(5, 0), (4, 1)], [(5, 2), (3, 1)], [(4, 4), (6, 3)]


def splits(items, sizes):
    """Every assignment of the items to groups of these sizes."""
    if not sizes:
        yield []
        return
    for chosen in combinations(range(len(items)), sizes[0]):
        rest = [item for i, item in enumerate(items) if i not in chosen]
        for others in splits(rest, sizes[1:]):
            yield [[items[i] for i in chosen], *others]


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(("test", "sign"), [("RS", 1), ("RS", -1), ("SO", 1)])
def test_p_values_agree_with_listing_every_assignment(test, sign):
    known = {}

    def compare(control, dose):
        if (key := (*control, *dose)) not in known:
            data = litters(control, dose)
            fit = cb.so_lrt(data, {"method": "IP"}) if test == "SO" else cb.rs_trend_test(data)
            known[key] = sign * fit.statistic
        return known[key]

    def exact(*doses):
        groups = [CONTROL, *doses]
        largest = [
            max(compare(control, dose) for dose in rest)
            for control, *rest in splits(sum(groups, []), list(map(len, groups)))  # noqa: RUF017
        ]
        return np.mean(np.array(largest) >= compare(CONTROL, doses[0]) - 1e-5)

    first, second = (HIGH, LOW)[::sign]
    alternative = "increasing" if sign > 0 else "decreasing"
    result = pairwise_test(litters(CONTROL, first, second), test, alternative=alternative, rng=1)
    own, joint = [exact(first), exact(second)], exact(first, second)
    noise = 4 * np.sqrt(0.25 / 9999)
    assert result.table.p_val.tolist() == pytest.approx(own, abs=noise)
    assert result.pvalue.tolist() == pytest.approx([max(joint, p) for p in own], abs=noise)


@quiet
def test_the_largest_quasi_score_is_taken_without_its_skewness():
    def unskewed(control, dose):
        (n0, r0), (n1, r1) = (np.sum(group, axis=0) for group in (control, dose))
        if not 0 < (p := (r0 + r1) / (n0 + n1)) < 1:
            return -np.inf
        variance = p * (1 - p) * n0 * n1 / (n0 + n1)
        z, skewness = (r1 - n1 * p) / variance**0.5, (1 - 2 * p) * (n0 - n1) / (n0 + n1)
        return 2 * z / (1 + max(1 + z * skewness / variance**0.5, 0) ** 0.5)

    groups = [[(1, 0)] * 6, [(1, 1), (1, 1), (1, 0), (1, 0)], [(1, 0)]]
    members = [member for group in groups for member in group]
    null = [max(unskewed(c, a), unskewed(c, b)) for c, a, b in splits(members, [6, 4, 1])]
    assert unskewed(groups[0], groups[1]) > unskewed(groups[0], groups[2])
    expected = np.mean(np.array(null) >= unskewed(*groups[:2]) - 1e-9)
    choice = replace(choose("QS", True, "all", alternative="increasing", min_deff=None), level=None)
    data = litters(*groups)
    found = compare_doses(data, choice, Dispersion.of(data)).table
    assert found["p_adjusted"].iloc[0] == pytest.approx(max(expected, found["p_val"].iloc[0]))


def test_a_strong_top_dose_leaves_the_other_comparisons_alone():
    table = cb.load_example().to_frame()
    struck = table.assign(NResp=table.NResp.where(table.Trt != 200, table.ClusterSize - 1))
    both = [pairwise_test(cb.CBData(x, 1, 2, 3, 4), R=999, rng=1).table for x in (table, struck)]
    assert both[0].iloc[:2].equals(both[1].iloc[:2])


@pytest.mark.parametrize("test", ["RS", "GEE", "SO"])
def test_the_statistic_is_the_two_group_trend_test(test):
    data = binary("cb_trend")
    result = pairwise_test(data, test, R=8, rng=0)
    pairs = [data[np.isin(data.group, (0, g))] for g in (1, 2, 3)]
    expected = [cb.trend_test(pair, test, True, 1, rng=0).statistic for pair in pairs]
    assert result.table.statistic.tolist() == pytest.approx(expected, abs=1e-5)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_clusters_of_one_give_newcombes_interval():
    data = litters([(1, 1)] * 30 + [(1, 0)] * 9970, [(1, 1)] * 90 + [(1, 0)] * 9910)
    row = pairwise_test(data, R=1, rng=0).table.iloc[0]
    expected = confint_proportions_2indep(90, 10_000, 30, 10_000, method="newcomb")
    assert (row.difference, row.lower, row.upper) == pytest.approx((0.006, *expected), rel=1e-3)


def test_wholly_alike_littermates_count_as_one():
    def interval(size):
        data = litters([(size, size)] * 3 + [(size, 0)] * 7, [(size, size)] * 6 + [(size, 0)] * 4)
        return pairwise_test(data, R=1, rng=0).table[["lower", "upper"]].iloc[0].tolist()

    assert interval(12) == pytest.approx(confint_proportions_2indep(6, 10, 3, 10, method="newcomb"))


@pytest.mark.slow
@quiet
@settings(max_examples=30)
@given(studies())
def test_any_study_gets_ordered_p_values_that_jobs_do_not_change(data):
    table = pairwise_test(data, R=19, alternative="two-sided", rng=0, n_jobs=1).table
    assert table.equals(pairwise_test(data, R=19, alternative="two-sided", rng=0).table)
    assert ((table.p_val >= 0.05) & (table.p_val <= table.p_adjusted)).all()
    assert ((table.lower < table.upper) & (table.p_adjusted <= 1)).all()


def test_a_dose_as_clean_as_the_control_has_no_evidence():
    data = litters([(12, 0)] * 6, [(3, 0)] * 6, [(10, 4), (9, 5), (11, 3)] * 2)
    table = pairwise_test(data, R=999, rng=0).table
    assert table.p_adjusted[1] == 1 and table.p_adjusted[2] < 0.05
    with pytest.raises(cb.FitError, match="for 2 against the control, GEE cannot"):
        pairwise_test(data, "GEE")
