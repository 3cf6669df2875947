"""The table of findings, the adjustment for many endpoints, and historical controls."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin.report.multiplicity import holm
from tests.report.test_measured import measured, weights

QUICK = {"other_tests": False, "bmd": False, "rng": 1}
HISTORY = {"Study": list("ABCDEF"), "Examined": 290, "Ribs": [14, 20, 17, 12, 22, 18]}


def once(dose):
    """The example's litters, with one affected fetus."""
    frame = cb.load_example().to_frame()
    frame = frame.loc[frame.index.repeat(frame["Freq"])].assign(NResp=0, Freq=1).reset_index()
    frame.loc[frame.index[frame["Trt"] == dose][0], "NResp"] = 1
    return cb.CBData(frame, "Trt", "ClusterSize", "NResp", "Freq")


def findings(result):
    return [block for block in result.sections()[0][1] if isinstance(block, pd.DataFrame)]


@pytest.mark.slow
def test_a_row_has_the_counts_the_marks_and_the_trend():
    result = cb.analyze({"Ribs": cb.load_example(), "Tail": once(25)}, **QUICK)
    (table,) = findings(result)
    assert table.loc["Ribs"].tolist()[:5] == [
        *("18/298 (10/25)", "23/287 (12/25)", "39/309 (12/25)", "76/304 (23/25)**", "0.0001")
    ]
    assert table.loc["Tail", "25"] == "1/287 (1/25)"
    row = result.to_frame().iloc[0]
    assert row["Group 200"] == table.loc["Ribs", "200"]
    assert (row["Affected (200)"], row["Litters affected (200)"]) == (76, 23)
    assert "76/304 (23/25)**" in repr(result) and "76/304 (23/25)**" in result.to_html()


def test_endpoints_with_other_groups_get_their_own_table():
    example = cb.load_example()
    endpoints = {"Ribs": example, "Some": example[example.group < 3], "W": measured(weights())}
    first, second = findings(cb.analyze(endpoints, **QUICK))
    assert first.loc["Some", "200"] == "no data"
    assert second.columns.tolist()[:4] == ["0", "10", "30", "100"]


@pytest.mark.slow
def test_rare_findings_cost_the_others_nothing():
    example = cb.load_example()
    weak = example[example.group < 3]
    endpoints = {"Weak": weak, **{f"Rare {i}": once(200) for i in range(10)}}
    alone = cb.analyze(weak, **QUICK).to_dict()["trend"]["p_val"]
    assert cb.analyze(endpoints, **QUICK).p_adjusted["Weak"] == alone < 0.05
    plain = cb.analyze(endpoints, adjustment="holm", **QUICK)
    assert plain.p_adjusted["Weak"] == pytest.approx(11 * alone)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sets(st.integers(1, 39), min_size=1, max_size=2), min_size=2, max_size=4))
def test_tarone_holds_the_level_exactly(supports):
    """Every outcome of independent discrete tests is listed, with its null probability."""
    values = [np.array([*sorted(support), 40]) / 40 for support in supports]
    least = np.array([each[0] for each in values])
    outcomes = [list(zip(each, np.diff(each, prepend=0), strict=True)) for each in values]
    smallest, chances = [], []
    for outcome in itertools.product(*outcomes):
        p, chance = np.array(outcome).T
        adjusted = holm(p, least)
        assert (p <= adjusted).all() and (adjusted <= holm(p)).all()
        smallest.append(adjusted.min())
        chances.append(chance.prod())
    for level in smallest:
        assert np.dot(chances, np.less_equal(smallest, level)) <= level + 1e-9


def test_a_rate_outside_the_historical_limits_is_marked():
    endpoints = {"Ribs": cb.load_example(), "Tail": once(25)}
    result = cb.analyze(endpoints, historical=pd.DataFrame(HISTORY), **QUICK)
    counts = {"Examined": HISTORY["Examined"], "Affected": HISTORY["Ribs"]}
    usual = cb.historical_range(pd.DataFrame(counts))
    (table,) = findings(result)
    for group, (_, size, affected) in cb.load_example().group_table().iterrows():
        outside = usual.for_size(size).side(affected) != "within"
        assert table.loc["Ribs", str(group)].endswith("†") == outside == (group >= 75)
    assert result.to_dict()["studies"]["Tail"]["historical"] is None  # it never takes the ribs'
    alone = cb.analyze(cb.load_example(), historical=usual, **QUICK).to_dict()["historical"]
    assert alone == result.to_dict()["studies"]["Ribs"]["historical"]


def test_one_history_is_not_shared_by_several_findings():
    usual = cb.historical_range({"Examined": [290] * 6, "Affected": HISTORY["Ribs"]})
    result = cb.analyze({"A": cb.load_example(), "B": once(25)}, historical=usual, **QUICK)
    assert all("by name" in each.errors["historical"] for each in result.studies.values())


def test_the_lowest_no_effect_dose_needs_the_groups_of_one_study():
    ribs, fall = cb.load_example(), (0, 0.6, 0.6, 0.6)
    same = cb.analyze({"Ribs": ribs, "W": measured(weights(fall, ribs.levels))}, **QUICK)
    assert "(NOSTASOT) is the control, below every dose tested, for W." in same.conclusion
    other = cb.analyze({"Ribs": ribs, "W": measured(weights(fall))}, **QUICK)
    assert "NOSTASOT" not in other.conclusion and "different groups" in other.conclusion


def test_a_warning_about_the_historical_table_reaches_the_reader():
    litters = pd.DataFrame({"Examined": [12, 14, 11, 13, 12, 15], "Ribs": [1, 0, 2, 0, 1, 1]})
    result = cb.analyze({"Ribs": cb.load_example()}, historical=litters, **QUICK)
    assert any("each row was taken for a study" in remark for remark in result.remarks())
