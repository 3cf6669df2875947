"""The groups' labels: controls, order and doses; and the tables' strata and columns."""

import pickle

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.data.controls import Control, control_kind, control_kinds
from corrbin.data.levels import level_doses, order_with_controls

KINDS = {
    Control.NEGATIVE: "Control|ctrl|Negative control|Dilution water|Blank|Group 1 (control)|"
    "Control 2|Untreated|0 (control)|water_control",
    Control.SOLVENT: "Solvent control|Vehicle|SolventControl|Solv. ctrl|DMSO|Acetone control|SC|"
    "Corn oil control|Solvent control (0.1 mL/L)|0 (solvent)|G2: vehicle",
    Control.POSITIVE: "Positive control|pos. ctrl|Toxic reference|Reference item|PC|Toxic standard|"
    "Positive control (CP 20 mg/kg)|Reference toxicant",
    Control.ZERO_DOSE: "0|0.0|0 mg/kg|0%|Group 1 (0 mg/kg)",
    Control.OTHER: "Pair-fed control|Reference",
    None: "10|0.5|Low|DMSO 1%|Con 10|Ethanol|10 mg/kg in vehicle|T1|Controlled release|C|Refined",
}


def ordered(labels):
    rows = {"g": labels[::-1], "n": 5, "r": 1}
    return list(cb.CBData(pd.DataFrame(rows), "g", "n", "r").levels)


@pytest.mark.parametrize("kind", KINDS)
def test_controls_are_known_by_their_labels(kind):
    labels = KINDS[kind].split("|")
    assert {text: control_kind(text) for text in labels} == dict.fromkeys(labels, kind)


def test_a_label_is_read_beside_the_others():
    assert control_kinds(["Control", "Reference"])[1] is Control.POSITIVE
    assert control_kinds(["Reference", "5"])[0] is Control.OTHER
    assert control_kinds([-1, 0, 1]) == [None] * 3


@pytest.mark.parametrize(
    ("labels", "doses"),
    [
        ("Group 1 (0 mg/kg)|Group 2 (5 mg/kg)|Group 3 (20 mg/kg)", [0, 5, 20]),
        ("Group 1 (control)|Group 3 (2.5 mg/kg/day)|Group 2 (1,000 mg/kg/day)", [0, 2.5, 1000]),
        ("Vehicle|Low: 5 ppm|High: 50 ppm", [0, 5, 50]),
        ("Control|Low (5)|High (50)", [0, 5, 50]),
        ("G1 - 0 mg/L|G2 - 3 mg/L|G3 - 10 mg/L", [0, 3, 10]),
        ("0 mg/kg (control)|3 mg/kg (low)|10 mg/kg (high)", [0, 3, 10]),
        ("Group 1 (control)|Group 2 (some)|Group 10 (much)", None),
        ("Control|Solvent control|1|3|10|Positive control", None),
        ("Control|T1|T2|Toxic reference", None),
        ("0|Vehicle|Low|High", None),
    ],
)
def test_order_and_doses_come_from_the_labels(labels, doses):
    labels = labels.split("|")
    assert ordered(labels) == labels
    found = level_doses(labels)
    assert (None if found is None else found.tolist()) == doses


def test_named_controls_settle_the_order():
    found = ["10", "Dimethoate", "1", "Tap"]
    assert order_with_controls(found, ["Tap"], ["Dimethoate"]) == ["Tap", "1", "10", "Dimethoate"]
    assert order_with_controls(found, ["Tap"], None) is None


@pytest.fixture
def blocks():
    rows = {"g": [0, 0, 0, 1, 1, 1], "n": 4, "r": [1, 1, 0, 2, 2, 2], "run": list("abaabb")}
    return cb.CBData(pd.DataFrame(rows), "g", "n", "r", strata="run")


def test_strata_survive_every_operation(blocks):
    assert blocks.strata == ("a", "b")
    assert blocks.stratum_freq.tolist() == [[1, 0], [1, 1], [1, 2]]
    assert blocks.freq.tolist() == [1, 2, 3]
    for same in (
        cb.rbind(blocks[blocks["Trt"] == 1], blocks[blocks["Trt"] == 0]),
        cb.CBData(blocks, "Trt", "ClusterSize", "NResp"),
        cb.CMData(blocks, "Trt", ["NResp"], "ClusterSize").to_cbdata(1),
        blocks.with_groups({0: [0], 1: ["1"]}),
        pickle.loads(pickle.dumps(blocks)),
    ):
        assert same == blocks
        assert same.strata == blocks.strata
    assert blocks != cb.CBData(blocks.to_frame(), "Trt", "ClusterSize", "NResp", "Freq")
    with pytest.raises(cb.ArgumentError, match="every table must have strata"):
        cb.rbind(blocks, cb.load_example())


def test_cluster_names_may_repeat_in_strata():
    rows = {"g": 0, "tank": "A", "dead": [0, 1, 1], "run": [1, 1, 2]}
    data = cb.CBData.from_individuals(pd.DataFrame(rows), "g", "tank", "dead", strata="run")
    assert sorted(data.size) == [1, 2]


def test_a_table_has_the_habits_of_a_frame():
    data = cb.load_example()
    frame = data.to_frame()
    assert list(data) == list(data.columns) == list(frame)
    assert data.shape == frame.shape
    assert "NResp" in data
    assert data.NResp.equals(frame.NResp)
    assert data[0:5, 1:4].equals(frame.iloc[0:5, 1:4])
    assert data[data.NResp > 3, ["Trt", "Freq"]].equals(frame.loc[frame.NResp > 3, ["Trt", "Freq"]])
    assert data[np.arange(5), :] == data[:5]
    with pytest.raises(cb.ArgumentError, match="cannot select"):
        data[:5, ["Dose"]]
    assert not hasattr(data, "Dose")
