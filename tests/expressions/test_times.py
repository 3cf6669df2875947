"""Dates, times and durations in each form that pandas has, and where they differ from R."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin.expressions import evaluate_column, select_rows
from tests.expressions.support import LITTERS, design

DAYS = pd.Series(pd.to_datetime(["2024-02-09", "2024-03-01", "2024-10-01", None]))
FORMS = {
    "seconds": DAYS.astype("M8[s]"),
    "nanoseconds": DAYS.astype("M8[ns]"),
    "date objects": DAYS.dt.date,
    "datetime objects": DAYS.astype(object),
    "in a zone": DAYS.dt.tz_localize("Asia/Tokyo"),
    "objects in a zone": DAYS.dt.tz_localize("America/New_York").astype(object),
    "text": DAYS.dt.strftime("%Y-%m-%d"),
    "categories": DAYS.astype("category"),
}


def rows(column, condition):
    return np.flatnonzero(select_rows(pd.DataFrame({"x": column}), condition)).tolist()


@pytest.mark.parametrize("form", [*FORMS, "arrow"])
def test_a_date_is_compared_as_a_date_in_every_form(form):
    if form == "arrow":
        pytest.importorskip("pyarrow")
    column = FORMS[form] if form in FORMS else DAYS.astype("date32[pyarrow]")
    assert rows(column, 'x < "2024-3-1"') == [0]
    assert rows(column, 'x != "2024/03/01"') == [0, 2]
    assert rows(column, 'x >= as.Date("2024-03-01")') == [1, 2]
    assert rows(column, 'x %in% c("2024-03-01", "2024-10-1")') == [1, 2]
    assert rows(column, 'months(as.Date(x)) == "March"') == [1]


def test_an_empty_cell_among_dates_in_text_is_still_text():
    assert rows(["2024-10-01", "", "2024-02-01"], 'x > "2024-3-1" | x == ""') == [0, 1]


def test_a_time_in_a_zone_is_read_on_that_zones_clock():
    times = pd.to_datetime(["2024-03-31 00:30", "2024-03-31 03:30"]).tz_localize("Europe/Paris")
    assert rows(times, 'x > "2024-03-31 03:00"') == [1]
    assert rows(times, 'x > "2024-03-31T01:45:00Z"') == []
    assert rows(times, 'as.Date(x) == "2024-03-31"') == [0, 1]
    assert rows(times, 'difftime(x, min(x), units = "hours") == 2') == [1]


def test_a_time_of_day_and_a_duration():
    assert rows([dt.time(8, 30), dt.time(13, 5), None], 'x > "9:00"') == [1]
    assert rows([dt.timedelta(2), dt.timedelta(10)], "x > 3 & x / max(x) == 1") == [1]
    short = pd.to_timedelta([90, 240], "min")
    assert rows(short, 'as.numeric(x, units = "mins") > 100 & x > "2:00"') == [1]
    with pytest.warns(cb.DataWarning, match="a number of hours"):
        assert rows(short, "x > 3") == [1]


def test_a_date_without_quotation_marks_gives_a_warning():
    with pytest.warns(cb.DataWarning, match="quotation marks"):
        assert rows(DAYS, "x > 2024-03-01") == [0, 1, 2]


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ('Date > "01/03/2024"', "not a date such as"),
        ('Date > as.Date("01/03/2024")', "give its format"),
        ('Date > "2024-02-30"', "not a date"),
        ('Day > "a week"', "not a duration"),
        ("Date > Day", "cannot be mixed"),
        ("Text - 1 > 0", "as.Date"),
        ('as.POSIXct(Text, tz = "Mars/Olympus") > Date', "no time zone"),
        ('format(Date, "%Q") == "1"', "%Q cannot be written"),
        ('as.numeric(Wt, units = "days") > 1', "only for a duration"),
        ("seq(1, 9, 2, 3) > 1", "only two of"),
        ("ID %in% c(1, 2, recursive = TRUE)", "no argument 'recursive'"),
        ("poly(Wt, 2, degree = 3, raw = TRUE) > 1", "degree twice"),
        ("C(Grp, sum, base = 2) == 1", "only with contr.treatment"),
        ("Wt > mean(Wt, na.rm = NULL)", "na.rm must be"),
    ],
)
def test_errors_name_their_cause(condition, message):
    with pytest.raises(cb.ArgumentError, match=message):
        select_rows(LITTERS, condition)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1)), min_size=1))
def test_times_agree_with_pandas(moments):
    x = pd.Series(pd.to_datetime(moments)).dt.floor("s")
    frame = pd.DataFrame({"x": x, "text": x.astype(str)})
    for text, expected in {
        "as.POSIXct(text)": x,
        "as.Date(x) + 1": x.dt.normalize() + pd.Timedelta(days=1),
        "x - as.Date(x)": x - x.dt.normalize(),
        "weekdays(x)": x.dt.day_name(),
    }.items():
        assert evaluate_column(frame, text).tolist() == expected.tolist()


def test_new_dates_may_be_text_and_new_durations_numbers():
    built = design("Date + Day + Stamp", LITTERS)
    new = {"Date": "1970-1-3", "Day": 4, "Stamp": dt.date(1970, 1, 2)}
    assert built.rows(new, None)[1].tolist() == [[1, 2, 4, 86_400]]
    with pytest.raises(cb.DataError, match="Date was a date in the fit"):
        built.rows(new | {"Date": 3}, None)


@pytest.mark.parametrize("term", ["Date", "Stamp"])
def test_a_date_has_the_slope_of_the_time_since_the_first(term):
    terms = (term, f"as.numeric({term} - min({term}))")
    raw, shifted = (cb.spglm(f"cbind(r, n - r) ~ Dose + {t}", LITTERS) for t in terms)
    np.testing.assert_allclose(raw.params[1:], shifted.params[1:], rtol=1e-4)
    np.testing.assert_allclose(raw.bse[1:], shifted.bse[1:], rtol=1e-4)


def test_what_depends_on_the_rows_at_hand_warns_for_new_rows():
    for term in ("cumsum(Wt)", "ave(Wt, Grp, FUN = cumsum)", "rank(Wt, ties.method = 'first')"):
        with pytest.warns(cb.DataWarning, match="from the new rows alone"):
            design(term, LITTERS).rows(LITTERS[:3], None)


def test_an_interval_is_found_with_or_without_the_space_before_inf():
    for breaks in ("c(0, 240, 260, Inf)", "c(-Inf, 240, 260, Inf)"):
        for name in ("(260,Inf]", "(260, Inf]"):
            assert select_rows(LITTERS, f'cut(Wt, {breaks}) != "{name}"').sum() == 109
