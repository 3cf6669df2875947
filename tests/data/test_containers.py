import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import corrbin as cb
from corrbin.data.levels import level_doses
from tests.support import BINARY, binary, multinomial, reference, studies


def grouped(labels, **options):
    return cb.CBData({"g": labels, "n": 5, "r": 1}, "g", "n", "r", **options)


@pytest.mark.parametrize("name", BINARY)
def test_rows_are_merged_and_sorted_as_in_r(name):
    frame, expected = binary(name).to_frame(), reference(name)
    assert frame.Trt.cat.ordered
    frame["Trt"] = [expected["levels"][code] for code in frame.Trt.cat.codes]
    assert frame.to_dict("list") == expected["table"]


@pytest.mark.parametrize(
    "order",
    [
        [2, 10, 100],
        ["2", "10", "100"],
        ["0", "5 mg/kg", "10 mg/kg"],
        ["Vehicle", "0.5 ppm", "10ppm"],
        ["Control", "Low", "Medium", "High"],
        ["vehicle", "low dose", "MID", "High-dose"],
        ["CTRL", "Anything"],
        ["C", "L", "M", "H"],
        ["Solvent control", "LD", "HD"],
        ["G2", "G10"],
        ["0,5 mg", "2 mg"],
        ["500 ppm", "1,000 ppm"],
        ["-2", "-1"],
    ],
)
def test_groups_find_their_order(order):
    assert grouped(order[::-1]).levels == tuple(order)


@pytest.mark.parametrize("labels", [["b", "a", "c"], ["1 g", "500 mg"], ["low", "Low", "high"]])
def test_an_unknown_order_is_shown(labels):
    with pytest.warns(cb.DataWarning, match=f"first appear: '{labels[0]}', '{labels[1]}'"):
        assert grouped(labels).levels == tuple(labels)


def test_levels_beat_a_categorical_which_beats_numbers():
    column = pd.Categorical([1, 2, 3], [3, 9, 1, 2], ordered=True)
    assert grouped(column).levels == (3, 1, 2)
    assert grouped(column, levels=["2", "1.0", "3"]).levels == (2, 1, 3)
    with pytest.raises(cb.DataError, match="index 2: g is 3, but must be one of the levels"):
        grouped(column, levels=[1, 2])
    with pytest.warns(cb.DataWarning, match="no rows belong to 9"):
        grouped(column, levels=[1, 2, 3, 9])


@pytest.mark.parametrize(
    ("categories", "order", "message"),
    [
        (["High", "Low"], ["Low", "High"], "alphabetical"),
        (["C", "H", "L", "M"], ["C", "L", "M", "H"], "alphabetical"),
        (["100", "20", "5"], ["5", "20", "100"], "alphabetical"),
        (["A", "B", "control"], ["control", "A", "B"], "alphabetical"),
        (["Low", "High", "Control"], ["Control", "Low", "High"], "control last"),
        (["Medium", "Low", "High"], ["Medium", "Low", "High"], "is kept"),
    ],
)
def test_an_unordered_factor_gives_way_unless_its_order_was_chosen(categories, order, message):
    with pytest.warns(cb.DataWarning, match=message):
        assert grouped(pd.Categorical(categories, categories)).levels == tuple(order)
    assert grouped(pd.Categorical(order, categories, ordered=True)).levels == tuple(categories)


def test_letters_are_not_taken_for_initials():
    assert grouped(pd.Categorical(list("ABC"))).levels == ("A", "B", "C")


def test_doses_are_read_from_levels():
    assert level_doses(["Control", "2.5 mg/kg", "1e2 mg/kg"]).tolist() == [0, 2.5, 100]
    assert level_doses(["Group 1", "Group 2"]) is None and level_doses(["Low", "High"]) is None


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("n", None, "n is missing"),
        ("g", None, "g is missing"),
        ("r", 1.5, "whole number"),
        ("r", -1, "0 or more"),
        ("r", 9, "exceed the cluster size 5"),
        ("f", "x", "'x', but must be"),
        ("n", np.inf, "finite"),
        ("n", 1e30, "possible size"),
        ("g", " ", "name"),
    ],
)
def test_a_bad_value_names_its_row(column, value, message):
    frame = pd.DataFrame({"g": [0, 1], "n": 5, "r": 1, "f": 1}, ["a", "b"], dtype=object)
    frame.loc["b", column] = value
    with pytest.raises(cb.DataError, match=f"index b: .*{message}"):
        cb.CBData(frame, "g", "n", "r", "f")


def test_empty_clusters_and_zero_frequencies_are_dropped():
    frame = pd.DataFrame({"g": [0, 0, 1, 2], "n": [5, 0, 4, 4], "r": 0, "f": [2, 3, 1, 0]})
    with pytest.warns(cb.DataWarning) as caught:
        data = cb.CBData(frame, 1, 2, 3, 4)
    assert "3 cluster(s) of size 0" in str(caught[0].message) and "left in 2" in str(
        caught[1].message
    )
    assert data.levels == (0, 1) and data.freq.sum() == 3
    with pytest.raises(cb.DataError, match="no clusters"):
        cb.CBData(frame.assign(f=0), 1, 2, 3, 4)
    with pytest.raises(cb.DataError, match="no rows"):
        cb.CBData(frame[:0], 1, 2, 3, 4)


def test_selection_drops_empty_groups():
    data = binary("cb_trend")
    part = data[data["Trt"] != 25]
    assert isinstance(part, cb.CBData) and part.levels == (0, 100, 400)
    assert data[:3].to_frame().Freq.tolist() == data["Freq"][:3].tolist()
    assert list(data[["Trt", "NResp"]]) == ["Trt", "NResp"]
    with pytest.raises(cb.ArgumentError, match="at least one row"):
        data[data["NResp"] > 99]


@pytest.mark.slow
@given(studies())
def test_unwrapping_and_counting_are_inverse(data):
    members = cb.unwrap(data)
    assert list(members) == ["Trt", "ClusterSize", "ID", "Resp"]
    assert (members.groupby("ID").Resp.transform("size") == members.ClusterSize).all()
    assert (
        cb.CBData.from_individuals(members.sample(frac=1, random_state=0), "Trt", "ID", "Resp")
        == data
    )


def test_multinomial_unwrapping_and_counting_are_inverse():
    data = multinomial("cm_four")
    assert cb.CMData.from_individuals(cb.unwrap(data), "Trt", "ID", "Resp") == data


@pytest.mark.parametrize(
    "answers", [[1, 0, 0], [True, False, False], ["Yes", "no ", "N"], [1.0, 0.0, 0.0]]
)
def test_litter_names_may_repeat_across_groups(answers):
    data = cb.CBData.from_individuals({"g": [0, 0, 1], "id": "A", "y": answers}, "g", "id", "y")
    assert data.to_frame().to_numpy().tolist() == [[1, 1, 0, 1], [0, 2, 1, 1]]


def test_an_unknown_outcome_names_its_row():
    frame = pd.DataFrame({"g": 0, "id": 1, "y": ["yes", "maybe"]})
    with pytest.raises(cb.DataError, match="index 1: y is 'maybe'"):
        cb.CBData.from_individuals(frame, "g", "id", "y")
    with pytest.raises(cb.DataError, match="index 1: y is 'maybe'"):
        cb.CMData.from_individuals(frame, "g", "id", "y", categories=["yes", "no"])


def test_the_remainder_is_the_last_category():
    frame = pd.DataFrame({"g": 0, "n": [5, 4], "dead": [1, 0], "malformed": [2, 4]})
    data = cb.CMData(frame, "g", ["dead", "malformed"], "n")
    assert data.categories == ("dead", "malformed", "other") and data.counts[:, 2].tolist() == [
        0,
        2,
    ]
    assert data.to_cbdata(["dead", 2]).resp.tolist() == [3, 4]
    with pytest.raises(cb.DataError, match="index 1: 4 responses exceed the cluster size 3"):
        cb.CMData(frame.assign(n=3), "g", ["dead", "malformed"], "n")
    with pytest.raises(cb.ArgumentError, match="no category"):
        data.to_cbdata(4)
