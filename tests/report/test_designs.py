"""Studies as laboratories run them: few tanks, extra controls, lost groups."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrbin as cb
from corrbin.cli import main
from tests.support import FIXTURES, litters


@pytest.fixture
def analyzed(capsys):
    def call(name, *words, seed=1):
        path = FIXTURES / "report" / f"{name}.csv"
        quick = ["--permutations", "199", "--seed", str(seed), "--no-other-tests"]
        assert main(["analyze", str(path), "--json", *quick, *words]) == 0
        return json.loads(capsys.readouterr().out)

    return call


@pytest.mark.parametrize("name", ["three_tanks_limit", "three_tanks_series"])
def test_no_seed_decides_among_three_tanks(analyzed, name):
    for seed in range(5):
        found = analyzed(name, "--no-bmd", seed=seed)
        assert found["nostasot"]["nostasot"] == "0"
        assert next(iter(found["nostasot"]["p_deciding"].values())) == pytest.approx(1 / 20)


def test_two_tanks_are_enough_for_a_gross_effect(analyzed):
    found = analyzed("two_tanks")
    assert found["nostasot"]["nostasot"] == "0" and "few tanks" in found["conclusion"]
    assert found["pairwise"]["few_clusters"] == ["1", "3", "10"] and not found["warnings"]


def test_the_doses_are_tested_against_the_solvent(analyzed):
    found = analyzed("solvent")
    (between,) = found["controls"]["comparisons"]
    assert found["controls"]["control"] == ["Solvent control"] and between["level"] == "Control"
    assert between["p_val"] == pytest.approx(2 / 70)  # either end of the 70 assignments
    assert not found["trend"]["significant"] and found["nostasot"]["nostasot"] == "10"
    alone = analyzed("solvent", "--where", "Treatment != 'Control'")
    assert alone["trend"] == found["trend"] and not alone["warnings"] + found["warnings"]


def test_controls_can_be_named_pooled_or_taken_for_doses(analyzed):
    named = analyzed("solvent", "--control", "Control")
    assert named["controls"]["other_controls"] == ["Solvent control"]
    assert named["nostasot"]["nostasot"] == "Control"
    pooled = analyzed("solvent", "--control", "Control,Solvent control")
    assert pooled["pairwise"]["doses"][0]["difference"] == pytest.approx(20 / 80 - 21 / 160)
    plain = analyzed("solvent", "--control", "")
    assert plain["controls"] is None and len(plain["nostasot"]["p_deciding"]) == 4


def test_a_positive_control_stands_apart(analyzed):
    found = analyzed("toxic_reference")
    (reference,) = found["controls"]["comparisons"]
    assert (reference["value"], reference["p_val"]) == pytest.approx((0.9, 1 / 70))
    assert found["trend"]["statistic"] == pytest.approx(0) and found["nostasot"]["nostasot"] == "T3"
    assert analyzed("toxic_reference", "--positive-control", "")["trend"]["significant"]


def test_an_order_that_the_user_chose_is_kept():
    frame = cb.load_example().to_frame()
    data = cb.CBData(frame, 1, 2, 3, 4, levels=[200, 75, 25, 0])
    result = cb.analyze(data, alternative="decreasing", permutations=99, rng=1)
    assert result.pairwise.table.index.tolist() == [75, 25, 0]


def test_the_limits_of_an_lc10_use_the_animals(analyzed):
    dose = analyzed("lc10", "--bmr", "0.1")["benchmark_dose"]
    # R's probit on the same table gives 1.53, from 1.27 to 1.84, for one curve and no correlation.
    assert 1 < dose["bmdl"] < 1.27 and 1.4 < dose["bmd"] < 1.7 and 1.75 < dose["bmdu"] < 2


def test_a_lost_group_is_in_the_conclusion(analyzed):
    found = analyzed("top_all_dead", "--clustersize", "Live fetuses")
    assert found["lost_groups"] == ["100"] and "group 100 had no fetus" in found["conclusion"]


def test_a_logarithm_is_no_dose(analyzed):
    assert analyzed("log_dose")["benchmark_dose"] is None
    assert 1 < analyzed("log_dose", "--doses", "0,3.16,10,31.6")["benchmark_dose"]["bmd"] < 10


def test_groups_without_a_response_bring_no_warning(analyzed):
    found = analyzed("half_examined", "--clustersize", "Skeletal exam")
    assert found["groups"][-1]["fetuses"] == 24 and not found["warnings"]


def test_labels_give_the_doses(analyzed):
    found = analyzed("group_labels")
    assert found["benchmark_dose"]["bmd"] > 0 and not found["warnings"]


def test_one_cluster_a_group_needs_a_stated_design_effect():
    dead = np.array([2, 4, 18, 52])
    data = cb.CBData(pd.DataFrame({"dose": [0, 1, 3, 10], "n": 80, "r": dead}), 1, 2, 3)
    assert cb.analyze(data, rng=1).nostasot is None
    # For independent animals, the Cochran-Armitage z is √N times the correlation.
    outcome = (np.arange(80) < dead[:, None]).ravel()
    z = np.sqrt(320) * stats.pearsonr(np.repeat(range(4), 80), outcome)[0]
    one, four = (cb.analyze(data, assume_deff=deff, rng=1) for deff in (1, 4))
    assert one.to_dict()["trend"]["statistic"] == pytest.approx(z)
    assert four.to_dict()["trend"]["statistic"] == pytest.approx(z / 2)
    assert one.nostasot.nostasot == 1 and (one.pairwise.pvalue < 0.05).tolist() == [0, 1, 1]
    assert four.benchmark_dose.bmdl < one.benchmark_dose.bmdl < one.benchmark_dose.bmd


def test_the_screen_uses_the_tables_own_nouns(analyzed):
    assert "per animal" in analyzed("lc10")["conclusion"]
    screen = repr(cb.analyze(litters([(5, 1), (4, 2)], [(5, 3), (4, 2)]), permutations=19, rng=1))
    assert "4 clusters" in screen and "litter" not in screen.lower()
