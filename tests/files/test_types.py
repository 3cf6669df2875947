"""Values keep their types and meaning, whichever kind of frame or file they come from."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin._columns import as_frame
from corrbin._dtypes import widened
from corrbin.files import dates
from tests.support import FIXTURES

pytestmark = pytest.mark.usefixtures("in_process")

FOLDER = FIXTURES / "formats"
DOSES = [0, 0.1, 0.3, 1]
STUDY = pd.DataFrame({"dose": np.repeat(DOSES, 2), "n": 10, "affected": range(8)})
DECIMALS = [Decimal(str(dose)) for dose in STUDY.dose]
FRAMES = {
    "float32": STUDY.astype("float32"),
    "float16": STUDY.astype("float16"),
    "nullable": STUDY.astype({"dose": "Float32", "n": "UInt8"}),
    "sparse": STUDY.astype({"dose": pd.SparseDtype("float32", 0)}),
    "categories": STUDY.astype({"dose": "float32"}).astype({"dose": "category"}),
    "objects": STUDY.assign(dose=pd.Series(list(np.float32(STUDY.dose)), dtype=object)),
    "decimals": STUDY.assign(dose=DECIMALS),
}


def listed(column):
    return column.astype(object).where(column.notna(), None).tolist()


def assert_typed_doses(frame):
    expected = cb.CBData(STUDY, "dose", "n", "affected")
    assert cb.read_cbdata(frame) == cb.CBData(frame, "dose", "n", "affected") == expected
    assert as_frame(frame).dose.tolist() == STUDY.dose.tolist()
    if not isinstance(as_frame(frame).dose.dtype, pd.CategoricalDtype):
        assert cb.read_cbdata(frame, where="dose <= 0.3").levels == (0, 0.1, 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_every_pandas_type_gives_the_typed_doses(frame):
    assert_typed_doses(frame)


def test_the_users_frame_is_left_alone():
    frame = STUDY.astype("float32").set_axis([0] * 8).set_axis(["a", "a", "b"], axis=1)
    assert set(as_frame(frame).dtypes) == {np.dtype(float)}
    assert set(frame.dtypes) == {np.dtype("float32")} and as_frame(STUDY) is STUDY


@settings(max_examples=50, derandomize=True)
@given(st.lists(st.tuples(st.integers(-999_999, 999_999), st.integers(-12, 6)), min_size=1))
def test_six_typed_digits_survive_a_short_float(parts):
    typed = [float(f"{digits}e{power}") for digits, power in parts]
    assert widened(np.float32(typed)).tolist() == typed


@pytest.mark.parametrize(
    "name", ["dated.dta", "dated.sav", "dated.xpt", "dated.rds", "hexadecimal.rds"]
)
def test_declared_dates_are_dates(name):
    table = cb.read_table(FOLDER / name)
    assert listed(table.day) == [dt.datetime(2024, 3, 1), None, dt.datetime(1959, 12, 31)]
    assert listed(table.stamp) == [
        dt.datetime(2024, 3, 1, 6),
        None,
        dt.datetime(1959, 12, 31, 23, 59, 30),
    ]
    if name.endswith((".sav", ".xpt")):
        assert listed(table.elapsed) == [dt.timedelta(2), None, dt.timedelta(minutes=30)]


@pytest.mark.parametrize("name", ["dated.rds", "hexadecimal.rds"])
def test_r_columns_mean_what_r_prints(name):
    table = cb.read_table(FOLDER / name)
    assert table.whole.equals(table.day) and listed(table.elapsed) == [172_800, None, 1_800]
    assert table.paris.dropna().dt.strftime("%F %R").tolist() == [
        "2024-07-01 00:30",
        "2024-01-01 00:30",
    ]
    assert listed(table["count"]) == [1, None, None] and listed(table.sex) == ["m", None, "f"]
    assert listed(table.weight) == [0.1, None, 1 / 3]


def test_havens_missing_values_are_those_of_the_spss_file():
    kept, applied = (cb.read_table(FOLDER / n) for n in ("haven_na_values.rds", "user_missing.sav"))
    assert kept.isna().any(axis=None)
    pd.testing.assert_frame_equal(kept, applied, check_dtype=False)


def test_dates_may_be_stored_as_short_floats():
    assert "M" in [dtype.kind for dtype in cb.read_table(FOLDER / "float_date.dta").dtypes]


@pytest.mark.parametrize(
    ("write", "shown", "stored"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", 23_436),
        (pyreadstat.write_sav, "EDATE10", 13_928_630_400),
        (pyreadstat.write_xport, "WORDDATE18.", 23_436),
    ],
)
def test_an_impossible_date_is_missing(tmp_path, write, shown, stored):
    write(
        pd.DataFrame({"day": [stored, 1e15]}), str(tmp_path / "a"), variable_format={"day": shown}
    )
    with pytest.warns(cb.DataWarning, match="day holds no possible date or time in row 2"):
        assert listed(cb.read_table(tmp_path / "a").day) == [dt.datetime(2024, 3, 1), None]


@pytest.mark.parametrize(
    ("clocks", "formats"),
    [
        (dates.SAS_CLOCKS, ["BEST12", "PERCENT8.2", "TIMEPT", "$CHAR8", None]),
        (dates.SPSS_CLOCKS, ["F8.2", "DOLLAR8", "WKDAY3", "MONTH3"]),
        (dates.STATA_CLOCKS, ["%9.0g", "%ty", "%tm", "%8.2f"]),
    ],
)
def test_other_formats_leave_numbers_alone(clocks, formats):
    assert [dates.find_clock(clocks, shown) for shown in formats] == [None] * len(formats)


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("latin-1", "Témoin"), ("mac_roman", "Témoin"), ("utf_8_sig", "Témoin"), ("sjis", "対照")],
)
@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_an_encoding_goes_by_any_of_pythons_names(tmp_path, write, encoding, text):
    stored = text.encode(encoding.removesuffix("_sig"))
    write(pd.DataFrame({"group": ["q" * len(stored)]}), str(path := tmp_path / "a"))
    content = path.read_bytes().replace(b"q" * len(stored), stored)
    assert cb.read_table(io.BytesIO(content), encoding=encoding).group.tolist() == [text]
    with pytest.raises(cb.DataError, match="not valid ascii"):
        cb.read_table(io.BytesIO(content), encoding="ascii")


@pytest.mark.parametrize("name", ["study.dta", "study.sav", "kinds.rds", "reference.csv"])
@pytest.mark.parametrize("encoding", ["western", "hex"])
def test_an_unknown_encoding_is_named(name, encoding):
    with pytest.raises(cb.ArgumentError, match=f"no text encoding named '{encoding}'"):
        cb.read_table(FOLDER / name, encoding=encoding)
