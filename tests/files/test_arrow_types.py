"""Values keep their types and meaning when they come from polars or Arrow."""

import datetime as dt
import io

import pandas as pd
import pytest

from corrbin._columns import as_frame
from tests.files.test_types import DECIMALS, STUDY, assert_typed_doses, listed

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")

ARROW = pa.Table.from_pandas(STUDY.astype({"dose": "float32"}))
FRAMES = {
    "arrow": ARROW,
    "arrow-backed": ARROW.to_pandas(types_mapper=pd.ArrowDtype),
    "arrow-backed file": pd.read_csv(
        io.StringIO(STUDY.assign(room="a", remark=None).to_csv(index=False)),
        dtype_backend="pyarrow",
    ),
    "arrow-backed decimals": STUDY.assign(dose=pd.arrays.ArrowExtensionArray(pa.array(DECIMALS))),
    "polars": pl.from_pandas(STUDY).cast({"dose": pl.Float32, "n": pl.Int128}),
    "polars decimals": pl.from_pandas(STUDY).cast({"dose": pl.Decimal(5, 2)}),
}


@pytest.mark.slow
@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_every_kind_of_frame_gives_the_typed_doses(frame):
    assert_typed_doses(frame)


def arrow_backed(columns):
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("make", [pl.DataFrame, arrow_backed])
def test_columns_with_gaps_keep_their_kind(make):
    columns = {
        "id": [2**60 + 1, None, 2**60 + 2],
        "flag": [True, None, False],
        "name": ["a", None, "b"],
        "day": [dt.date(2024, 3, 1), None, dt.date(1959, 12, 31)],
        "stamp": [dt.datetime(2024, 3, 1, 6), None, dt.datetime(1959, 12, 31)],
        "elapsed": [dt.timedelta(2), None, dt.timedelta(hours=1)],
    }
    frame = as_frame(make(columns))
    assert "".join(dtype.kind for dtype in frame.dtypes) == "ibOMMm"
    columns["day"] = [pd.Timestamp("2024-03-01"), None, pd.Timestamp("1959-12-31")]
    assert {name: listed(frame[name]) for name in frame} == columns


def test_integers_too_long_for_numpy_stay_apart():
    ids = [2**100, 2**100 + 1, None]
    assert listed(as_frame(pl.Series("id", ids, pl.Int128)).id) == ids


def test_an_ordered_arrow_dictionary_keeps_its_order():
    group = pa.DictionaryArray.from_arrays([1, 0], ["some", "more"], ordered=True)
    assert as_frame(arrow_backed({"group": group})).group.max() == "more"
