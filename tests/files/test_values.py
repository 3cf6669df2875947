"""What a table's cells mean: decimal marks, codes for missing values, and the notes."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import corrbin as cb
from corrbin.files.table import Table, load_table


def load(text, **options):
    return load_table(io.StringIO(text), lambda cell: False, options)


def beside(doses, weight, **options):
    return load("dose\tweight\n" + "".join(f"{dose}\t{weight}\n" for dose in doses), **options)


@pytest.mark.parametrize(
    ("doses", "weight", "mark"),
    [
        (["0", "1.125", "20"], "4,5", "."),
        (["0", "1,125", "20"], "4.5", ","),
        (["0", "1.125", "2,5"], "4", None),
        (["1.500", "2.500"], "4,5", None),
    ],
)
def test_a_dose_never_becomes_a_thousand_times_itself(doses, weight, mark):
    with pytest.raises(cb.DataError, match=r"which may be .*--decimal"):
        beside(doses, weight).labels("dose")
    if mark:
        assert beside(doses, weight, decimal=mark).labels("dose").tolist() == [0, 1.125, 20]


@pytest.mark.parametrize(
    ("doses", "weight", "expected"),
    [
        (["0", "1.125"], "4", 1.125),
        (["0", "1.125"], "4.5", 1.125),
        (["0", "1,125"], "4,5", 1.125),
        (["0.5", "1.125"], "4,5", 1.125),
        (["0", "1,500"], "4.5", 1500),
        (["0", "1.500"], "4,5", 1500),
        (["0.5", "1,125"], "4", 1125),
    ],
)
def test_one_plausible_reading_needs_no_option(doses, weight, expected):
    assert beside(doses, weight).labels("dose").iloc[-1] == expected


def test_a_count_may_have_a_point_between_its_thousands():
    with pytest.warns(cb.DataWarning, match="read as 1203"):
        assert beside(["950", "1.203"], "4,5").numbers("dose").tolist() == [950, 1203]


@given(st.lists(st.integers(0, 99_999), min_size=1, max_size=4), st.sampled_from(["4,5", "4.5"]))
def test_doses_with_a_decimal_point_are_right_or_refused(thousandths, weight):
    doses = [each / 1000 for each in thousandths]
    try:
        assert beside([f"{dose:g}" for dose in doses], weight).labels("dose").tolist() == doses
    except cb.DataError as error:
        assert weight == "4,5" and "--decimal" in str(error)


def test_codes_for_missing_values():
    text = "a,b\n1,-9.0\nNP,2\n-9,\n"
    with pytest.raises(cb.DataError, match=r"line 3: a is 'NP'.*--missing"):
        load(text).numbers("a")
    table = load(text, na_values=["NP", "-9"])
    np.testing.assert_array_equal(table.numbers("a"), [1, np.nan, np.nan])
    assert table.missing("b").tolist() == [True, False, True]
    assert table.blank("b").tolist() == [False, False, True]
    assert table.notes == ("3 cell(s) hold a code that was given as missing",)
    np.testing.assert_array_equal(load(text, na_values={"A": "NP"}).numbers("a"), [1, np.nan, -9])
    with pytest.raises(cb.DataError, match="no column 'c'"):
        load(text, na_values={"c": 1})
    with pytest.raises(cb.ArgumentError, match="text or numbers"):
        load(text, na_values=[[1]])


def test_codes_apply_to_a_frame_without_changing_it():
    frame = pd.DataFrame({"n": [8, -9], "g": pd.Categorical(["a", "NP"]), "t": ["-9", "x"]})
    before = frame.copy()
    table = Table.from_frame(frame, ["-9", "NP"])
    assert table.frame.isna().to_numpy().tolist() == [[False, False, True], [True, True, False]]
    assert table.labels("g").cat.categories.tolist() == ["a"] and frame.equals(before)


def test_a_survey_of_a_column_never_fails():
    table = load("a;b;c\n1,5;x;1\nTotal;y;2\n")
    np.testing.assert_array_equal(table.loose_numbers("a"), [1.5, np.nan])
    assert table.holds_numbers("a") and not table.holds_numbers("b")


def test_the_notes_say_which_lines_were_passed_over():
    assert load("A title\na,b\n1,2\n# 3,4\na,b\n5,6\n").notes == (
        "passed over line 1, above the table",
        "passed over line 4, marked as a comment by #",
        "passed over line 5, where the header is repeated",
    )
