"""R's idioms and Python's habits on the containers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import corrbin as cb
from corrbin._columns import aligned
from tests.support import binary, multinomial, studies

ROWS = np.array([[0, 10, 1, 2], [0, 8, 0, 1], [5, 9, 4, 3]])
NAMED = pd.DataFrame(ROWS, columns=["g", "n", "r", "f"])
TRUTH = cb.CBData(NAMED, "g", "n", "r")


@pytest.mark.parametrize("table", [ROWS, ROWS[:, :3], pd.DataFrame(ROWS), ROWS.tolist(), NAMED])
def test_column_numbers_count_from_one(table):
    assert cb.CBData(table, 1, 2, 3) == TRUTH
    assert cb.CMData(table, 1, [3], 2).to_cbdata(1) == TRUTH
    with pytest.raises(cb.DataError, match="no column 9"):
        cb.CBData(table, 1, 2, 9)


def test_individuals_columns_count_from_one():
    members = cb.unwrap(TRUTH).to_numpy(dtype=int)
    assert cb.CBData.from_individuals(members, 1, 3, 4) == TRUTH


def test_numbers_that_include_zero_all_count_from_zero():
    with pytest.warns(cb.DataWarning, match="count from 1"):
        assert cb.CBData(ROWS, 0, 1, 2) == TRUTH


def test_integer_names_are_never_mixed_with_positions():
    sliced = NAMED.set_axis([2, 3, 4, 5], axis=1)
    assert cb.CBData(sliced, 1, 2, 3) == TRUTH
    with pytest.warns(cb.DataWarning, match="names, not as their positions"):
        assert cb.CBData(sliced, 2, 3, 4) == TRUTH


@pytest.mark.parametrize("text", [False, True])
def test_a_level_is_found_as_a_number_or_as_text(text):
    data = binary("cb_trend")
    data = data.with_levels(map(str, data.levels)) if text else data
    for zero, hundred in ((0, 100), ("0", "100"), (0.0, np.int64(100))):
        assert data[data["Trt"] != zero] == data[data.group > 0]
        assert data[data["Trt"] == zero] == data[data.group == 0]
        assert data[data["Trt"] < hundred] == data[data.group < 2]
        assert data[data["Trt"].isin([zero, hundred])] == data[np.isin(data.group, [0, 2])]


def test_a_value_that_is_no_level():
    data = binary("cb_trend")
    assert data[data["Trt"] > 50].levels == (100, 400)
    with pytest.warns(cb.DataWarning, match="'Contrl' is not one of the groups"):
        assert (data["Trt"] != "Contrl").all()
    with pytest.raises(cb.ArgumentError, match="no place in their order"):
        data[data["Trt"] > "Low"]


def test_a_mask_is_matched_by_its_index():
    data = binary("cb_trend")
    mask = data["NResp"] > 2
    assert data[mask[::-1]] == data[mask] == data[data.resp > 2]


def test_a_series_is_aligned_or_refused():
    index, values = pd.Index([7, 3]), pd.Series([1, 2, 3], [3, 5, 7])
    assert aligned(values, index, "weights").tolist() == [3, 1]
    with pytest.raises(cb.ArgumentError, match=r"no value for the row with index 7.*to_numpy"):
        aligned(pd.Series([1, 2]), index, "weights")
    with pytest.raises(cb.ArgumentError, match="repeated"):
        aligned(pd.Series([1, 2, 3], [7, 3, 3]), index, "weights")


def test_a_table_built_from_another_keeps_its_frequencies():
    data, several = binary("cb_trend"), multinomial("cm_three")
    assert data.freq.max() > 1
    assert cb.CBData(data, trt="Trt", clustersize="ClusterSize", nresp="NResp") == data
    assert cb.CMData(several, trt="Trt", nresp=several.count_names) == several
    with pytest.warns(cb.DataWarning, match="give freq='Freq'"):
        rows = cb.CBData(data.to_frame(), "Trt", "ClusterSize", "NResp")
    assert rows.freq.sum() == len(data)


def test_polars_and_arrow_keep_names_and_factor_order():
    pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    order = ["none", "some", "all"]
    columns = {"g": ["all", "none", "some"], "n": [4, 5, 6], "r": [3, 0, 1]}
    truth = cb.CBData(columns, "g", "n", "r", levels=order)
    frame = pl.DataFrame(columns, schema_overrides={"g": pl.Enum(order)})
    arrow = pa.table({**columns, "g": pa.DictionaryArray.from_arrays([2, 0, 1], order)})
    for table in (frame, frame.lazy(), arrow, arrow.to_batches()[0], arrow.to_reader()):
        assert cb.CBData(table, "g", "n", "r") == truth
    for table in (pl.DataFrame, pa.table):
        with pytest.raises(cb.DataError, match="index 1: r is missing"):
            cb.CBData(table({**columns, "g": [0, 1, 2], "r": [3, None, 1]}), "g", "n", "r")


@pytest.mark.slow
@given(studies(), st.data())
def test_binding_the_parts_gives_the_whole(data, draw):
    cut = draw.draw(st.integers(1, len(data) - 1))
    assert cb.rbind(data[cut:], data[:cut]) == data
    assert (cb.rbind(data, data).freq == 2 * data.freq).all()


def test_binding_refuses_what_does_not_match():
    backwards = cb.CBData(NAMED, "g", "n", "r", levels=[5, 0])
    with pytest.raises(cb.ArgumentError, match="levels="):
        cb.rbind(TRUTH, backwards)
    assert cb.rbind(TRUTH, backwards, levels=[0, 5]) == cb.rbind(TRUTH, TRUTH)
    with pytest.raises(cb.ArgumentError, match="must be a CBData"):
        cb.rbind(TRUTH, multinomial("cm_three"))
    with pytest.raises(cb.ArgumentError, match="categories differ"):
        cb.rbind(cb.CMData(NAMED, "g", ["n", "r"]), cb.CMData(NAMED, "g", ["r", "n"]))


def test_groups_are_renamed_and_pooled():
    data = binary("cb_trend")
    pooled = data.with_levels(["none", "some", "some", "most"])
    members = data.group_table().Members.tolist()
    assert pooled.group_table().Members.to_dict() == {
        "none": members[0],
        "some": members[1] + members[2],
        "most": members[3],
    }
    assert data.with_levels({"0": "Control"}).levels == ("Control", 25, 100, 400)
    data.levels = ["d", "c", "b", "a"]
    assert pickle.loads(pickle.dumps(data)).group_table().Members["d"] == members[0]
    for names in (["a", "b"], "abcd", {"x": "y"}, [[1]] * 4):
        with pytest.raises(cb.ArgumentError, match="group"):
            data.levels = names


def test_head_shows_the_first_rows():
    data = binary("cb_trend")
    assert data.head().equals(data.to_frame()[:6]) and len(data.head(-2)) == len(data) - 2


def test_a_column_named_other_is_no_remainder():
    frame = NAMED.rename(columns={"f": "other"})
    assert not cb.CMData(frame, "g", ["r", "other"]).has_remainder
    assert cb.CMData(frame, "g", ["r", "other"], "n").has_remainder
