"""The container of measurements."""

import pickle

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.measurements.data import MeasuredData

FETUSES = pd.DataFrame(
    {
        "dose": [5, 0, 0, 5, 0, 5, 9, 9],
        "dam": ["a", "a", "b", "b", "a", "b", "a", "c"],
        "weight": [3.0, 3.4, 3.9, 3.1, 3.6, 3.3, 2.0, 2.5],
        "sex": list("MFMFMFMF"),
    }
)


def weights(frame=FETUSES, **options):
    return MeasuredData(frame, "dose", "weight", "dam", **options)


def test_groups_are_described_by_the_means_of_their_clusters():
    means = FETUSES.groupby(["dose", "dam"])["weight"].mean().groupby("dose")
    table = weights().group_table()
    np.testing.assert_allclose(
        table[["Mean", "SD", "Median"]], means.agg(["mean", "std", "median"])
    )
    assert table["Clusters"].tolist() == [2, 2, 2]
    assert table["Values"].tolist() == [3, 3, 2]


def test_without_clusters_each_row_is_one():
    assert MeasuredData(FETUSES, 1, 3).group_table()["Clusters"].tolist() == [3, 3, 2]


def test_missing_values_are_counted_and_reported():
    frame = FETUSES.assign(weight=FETUSES["weight"].mask(FETUSES.index.isin([0, 3, 4, 5])))
    with pytest.warns(cb.DataWarning) as caught:
        data = weights(frame)
    assert "4 missing value(s) of weight, the first at the row with index 0" in str(
        caught[0].message
    )
    assert "weight has no values in 5" in str(caught[1].message)
    assert (data.levels, data.lost, data.missing) == ((0, 9), (5,), 4)
    assert data.group_table()["Missing"].tolist() == [1, 0]
    assert (data.count.tolist(), data.size.tolist()) == ([1, 1, 1, 1], [2, 1, 1, 1])
    assert "and 4 missing" in repr(data)
    assert data.with_levels(["Control", "High"]).lost == (5,)
    pooled = data.with_groups({"Low": [0, 5], "High": [9]})
    assert (pooled.lost, pooled.group_table()["Missing"].tolist()) == ((), [4, 0])
    with pytest.raises(cb.DataError, match="no values of weight in 5"):
        data.with_groups({0: [0], 5: [5]})


def test_pooling_keeps_clusters_of_the_same_name_apart():
    pooled = weights().with_levels({5: 0})
    assert pooled.levels == (0, 9)
    assert pooled.group_table()["Clusters"].tolist() == [4, 2]
    again = MeasuredData(pooled.to_frame(), "Trt", "Value", "Cluster")
    assert sorted(again.means) == sorted(pooled.means)


def test_groups_are_kept_in_the_order_given():
    data = weights(covariate="sex").with_groups({9: [9], 0: ["0"]})
    assert data.levels == (9, 0)
    assert data.group.tolist() == [0, 0, 1, 1]
    assert data.means.tolist() == [2.0, 2.5, 3.5, 3.9]
    assert data.covariate.tolist() == [0, 1, 1, 1, 0]
    with pytest.raises(cb.ArgumentError, match="no group 7"):
        data.with_groups({7: [7]})


def test_the_frame_and_a_pickle_give_the_data_back():
    data = weights(covariate="sex")
    assert MeasuredData(data.to_frame(), "Trt", "Value", "Cluster", "Covariate") == data
    assert pickle.loads(pickle.dumps(data)) == data
    assert data != data.with_groups({0: [0], 5: [5]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weight": ["3", "x", *"333333"]}, "index 1: weight is 'x', but must be a finite number"),
        ({"weight": [3, 3, np.inf, 3, 3, 3, 3, 3]}, "index 2: weight is inf"),
        ({"weight": 1e200}, "must be smaller than"),
        ({"weight": np.nan}, "every value of weight is missing"),
        ({"dam": [*"aaaaaaa", None]}, "index 7: dam is missing"),
        ({"sex": list("MFMFMFMU")}, "index 0: sex is 'M', but must be a finite number"),
    ],
)
def test_bad_values_are_refused_by_their_row(change, message):
    with pytest.raises(cb.DataError, match=message):
        weights(FETUSES.assign(**change), covariate="sex")
