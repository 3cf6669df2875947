"""The quasi-score test, listed assignments, strata and few clusters, against brute force."""

import math
from functools import partial
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import corrbin as cb
from corrbin.estimation.cells import Cells
from corrbin.trend.assignments import Assignments
from tests.support import binary, litters, quiet, shared, studies


def by_definition(score, n, r, stratum=None, rho=None):
    score, n, r = (np.asarray(x, float) for x in (score, n, r))
    stratum = np.zeros(len(n)) if stratum is None else np.asarray(stratum)
    if rho is None:
        p = r.sum() / n.sum()
        scale = p * (1 - p) * (n * (n - 1)).sum()
        excess = ((r - n * p) ** 2 - r * (1 - 2 * p) - n * p * p).sum()
        rho = np.clip(excess / scale, 0, 0.95) if scale else 0
    top = variance = 0
    for own in (stratum == h for h in set(stratum)):
        w = own / (1 + (n - 1) * rho)
        p, centre = w @ r / (w @ n), (w * n) @ score / (w @ n)
        top += w @ ((score - centre) * (r - n * p))
        variance += p * (1 - p) * (w * n) @ (score - centre) ** 2
    return top / math.sqrt(variance) if variance > 1e-12 else 0


def clusters(data):
    return [np.repeat(x, data.freq) for x in (data.group, data.size, data.resp)]


def tanks(*groups, size=20):
    return litters(*([(size, dead) for dead in group] for group in groups))


@pytest.mark.parametrize(
    ("name", "z"), [("shelltox", 2.502862), ("egde", 5.592672), ("weil_rats", 1.913050)]
)
def test_published_studies(name, z):
    test = cb.trend_test(binary(name), "QS")
    assert test.statistic == pytest.approx(z, abs=5e-7)
    assert test.p_val == pytest.approx(stats.norm.sf(test.statistic))


@pytest.mark.slow
@quiet
@given(studies(clusters=(1, 3), groups=(2, 2)), st.sampled_from(["greater", "less", "two.sided"]))
def test_every_assignment_is_listed(data, alternative):
    group, n, r = clusters(data)
    turn = {"greater": np.positive, "less": np.negative, "two.sided": np.abs}[alternative]
    null = [by_definition(order, n, r) for order in set(permutations(group))]
    test = cb.trend_test(data, "QS", R="all", alternative=alternative)
    assert test.listed
    assert test.statistic == pytest.approx(by_definition(group, n, r), abs=1e-9)
    np.testing.assert_allclose(np.sort(test.null_distribution), np.sort(null), atol=1e-9)
    expected = np.mean(turn(null) >= turn(test.statistic) - 1e-8)
    assert test.p_val == test.p_val_corrected == pytest.approx(expected)


@pytest.fixture(scope="module")
def blocks():
    rows = {
        "g": [0, 1, 2, 2, 0, 0, 2, 1, 1],
        "n": [9, 12, 7, 10, 11, 8, 12, 10, 6],
        "r": [0, 2, 1, 4, 6, 4, 11, 3, 1],
        "run": list("aaaabbbcc"),
    }
    return pd.DataFrame(rows)


def test_clusters_stay_in_their_strata(blocks):
    data = cb.CBData(blocks, "g", "n", "r", strata="run")
    each = [set(permutations(rows.g)) for _, rows in blocks.groupby("run")]
    null = [by_definition(sum(g, ()), blocks.n, blocks.r, blocks.run) for g in product(*each)]
    listed = cb.trend_test(data, "QS", R="all")
    assert listed.statistic == pytest.approx(
        by_definition(blocks.g, blocks.n, blocks.r, blocks.run)
    )
    assert listed.statistic == pytest.approx(cb.trend_test(data, "QS").statistic)
    np.testing.assert_allclose(np.sort(listed.null_distribution), np.sort(null), atol=1e-9)
    drawn = cb.trend_test(data, "QS", True, 7200, rng=1).null_distribution
    values, ways = np.unique(np.round(null, 8), return_counts=True)
    counts = [np.isclose(drawn, value, atol=1e-7).sum() for value in values]
    assert stats.chisquare(counts, ways * len(drawn) / len(null)).pvalue > 0.001
    assert Assignments(Cells.with_strata(data).listed()).number == len(null) == 36


@pytest.mark.parametrize("listed", [True, False])
def test_batches_change_neither_listed_nor_drawn_assignments(blocks, listed):
    data = cb.CBData(blocks, "g", "n", "r", strata="run")
    ways = Assignments(Cells.with_strata(data).listed())
    take = ways.listed if listed else partial(ways.drawn, 1)
    np.testing.assert_array_equal(np.vstack([take(0, 7), take(7, 23)]), take(0, 30))


def test_strata_remove_a_confounded_trend():
    rows = [(g, 20, r, "a") for g, r in [(0, 1), (0, 2), (0, 1), (0, 2), (0, 1), (0, 2), (1, 1)]]
    rows += [(g, 20, r, "b") for g, r in [(0, 13), (1, 12), (1, 13), (1, 12), (1, 13), (1, 12)]]
    frame = pd.DataFrame(rows, columns=["g", "n", "r", "run"])
    pooled, apart = (cb.CBData(frame, "g", "n", "r", strata=s) for s in (None, "run"))
    assert cb.trend_test(pooled, "QS").p_val < 0.05 < 0.5 < cb.trend_test(apart, "QS").p_val
    assert cb.pairwise_test(apart, "QS", R="all").table["p_val"].item() > 0.5
    assert cb.trend_test(apart, "RS", R="all").n_valid == 7 * 6
    with pytest.warns(cb.InferenceWarning, match="pools the strata"):
        cb.rs_trend_test(apart, min_deff=1)
    with pytest.raises(cb.ArgumentError, match="within strata"):
        cb.trend_test(apart, "QS", True, rng=cb.RSeed(1))
    with pytest.raises(cb.FitError, match="no stratum holds two"):
        cb.trend_test(cb.CBData(frame.assign(s=frame.g), "g", "n", "r", strata="s"), "QS")


def test_three_tanks_reach_the_level_on_every_seed():
    data = tanks([0, 1, 0], [14, 16, 15], [19, 20, 18], [20, 20, 20])
    for seed in range(3):
        steps = cb.nostasot(data, "QS", R="all", rng=seed)
        assert (steps.nostasot, steps.p[1]) == (0, 1 / 20)


def test_two_tanks_take_the_test_for_few_clusters():
    data = tanks([0, 2], [13, 19], [20, 20])
    deffs = [2 * 2 / (40 * 0.05 * 0.95), 2 * 18 / (40 * 0.8 * 0.2)]
    rho = (np.mean(deffs) - 1) / 19
    z = by_definition([0, 0, 1, 1], [20] * 4, [0, 2, 13, 19], rho=rho)
    steps = cb.nostasot(data, "QS", R="all", corrected=True)
    assert steps.nostasot == 0
    assert (steps.tests[1].statistic, steps.tests[1].df) == (pytest.approx(z), 2)
    assert steps.p[1] == pytest.approx(stats.t.sf(z, 2))
    assert "(t)" in repr(steps)
    pairs = cb.pairwise_test(data, "QS", R="all")
    assert pairs.few_clusters == (1, 2)
    assert pairs.table["p_val"][1] == steps.p[1]
    assert pairs.pvalue[2] == 2 * pairs.table["p_val"][2] < 0.05


def test_ties_can_keep_a_permutation_from_the_level():
    assert cb.nostasot(tanks([0, 0], [20, 20], [20, 20]), "QS", R="all").nostasot == 0
    three = tanks([0, 1, 0], [20, 19, 20])
    assert cb.nostasot(three, "QS", R="all", alternative="two.sided").nostasot == 0


def test_a_stated_design_effect_gives_cochran_and_armitage():
    dead = [2, 4, 9, 15]
    data = tanks(*([r] for r in dead), size=50)
    outcomes = np.concatenate([np.arange(50) < r for r in dead])
    z = stats.pearsonr(np.repeat(range(4), 50), outcomes.astype(float))[0] * math.sqrt(200)
    assert cb.trend_test(data, "QS", assume_deff=1).statistic == pytest.approx(z)
    assert cb.trend_test(data, "QS", assume_deff=4).p_val == pytest.approx(stats.norm.sf(z / 2))
    assert cb.nostasot(data, "QS", assume_deff=1).nostasot == 1
    table = cb.pairwise_test(data, "QS", assume_deff=1).table
    expected = stats.chi2_contingency([[2, 48], [15, 35]], correction=False)[1] / 2
    assert table.loc[3, ["p_val", "p_adjusted"]].tolist() == pytest.approx([expected, 3 * expected])
    rare = tanks(
        [0], [0], [0], [2]
    )  # z is 1.92, but one time in 17 both deaths are in the top group
    assert cb.nostasot(rare, "QS", assume_deff=1).p[3] == pytest.approx(20 * 19 / (80 * 79))
    with pytest.warns(cb.InferenceWarning, match="design effect of about"):
        cb.trend_test(tanks([0, 10, 1], [18, 3, 9]), "QS", assume_deff=1)
    with pytest.raises(cb.ArgumentError, match="takes no assume_deff"):
        cb.trend_test(data, assume_deff=1)


@pytest.mark.slow
def test_the_comparisons_step_down_over_all_assignments():
    data = litters(
        [(9, 0), (12, 1), (8, 0), (7, 1)], [(10, 2), (9, 1), (9, 0)], [(8, 5), (11, 4), (6, 2)]
    )
    group, n, r = clusters(data)

    def pair(order, dose):
        kept = np.isin(order, (0, dose))
        return by_definition(np.array(order)[kept] > 0, n[kept], r[kept])

    orders = [g for g in product(range(3), repeat=10) if np.bincount(g).tolist() == [4, 3, 3]]
    largest = np.array([max(pair(g, 1), pair(g, 2)) for g in orders])
    test = cb.pairwise_test(data, "QS", R="all")
    assert test.listed
    expected = max(np.mean(largest >= pair(group, 2) - 1e-9), test.table["p_val"][2])
    assert test.pvalue[2] == pytest.approx(expected)
    assert test.table["statistic"].tolist() == pytest.approx([pair(group, 1), pair(group, 2)])


def test_many_assignments_are_drawn():
    test = cb.trend_test(cb.load_example(), "QS", R="all", rng=1)
    assert (test.listed, test.n_valid) == (False, 9999)
    with pytest.raises(cb.ArgumentError, match='or "all"'):
        cb.trend_test(cb.load_example(), "QS", R="some")


def test_a_second_control_is_not_silently_a_dose():
    data = tanks([0, 1], [5, 4], [5, 6]).with_levels(["Control", "Solvent control", "1"])
    for function in (cb.trend_test, cb.nostasot, cb.pairwise_test):
        with pytest.warns(cb.DataWarning, match="taken for doses"):
            function(data, "QS")


def test_the_joint_test_combines_the_categories():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.poisson(3, (7, 3)), columns=list("abc")).assign(
        g=[0, 0, 0, 1, 1, 2, 2]
    )
    n, shares = (
        frame[list("abc")].sum(axis=1),
        frame[list("abc")].sum() / frame.iloc[:, :3].sum().sum(),
    )

    def joint(group):
        return sum((1 - shares[j]) * by_definition(group, n, frame[j]) ** 2 for j in "abc")

    test = cb.trend_test(cb.CMData(frame, "g", list("abc")), R="all")
    null = np.array([joint(g) for g in set(permutations(frame.g))])
    assert test.statistic == pytest.approx(joint(frame.g))
    assert test.p_val == pytest.approx(np.mean(null >= test.statistic - 1e-9))
    with pytest.raises(cb.ArgumentError, match="one joint test"):
        cb.trend_test(cb.CMData(frame, "g", list("abc")), "SO")


def test_the_joint_test_on_clusters_of_one():
    table = cb.read_table(shared("data/wild/stroke.rda"))
    rows = pd.get_dummies(table["Type"], dtype=int).assign(Year=table["Year"], Freq=table["Freq"])
    data = cb.CMData(rows, "Year", list(rows.columns[:-2]), freq="Freq")
    assert cb.trend_test(data, rng=1).statistic == pytest.approx(40.066, abs=5e-4)
