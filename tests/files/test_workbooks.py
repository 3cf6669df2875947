"""Workbooks are read as a spreadsheet program shows them, in each of the three formats."""

import io
import re
import tracemalloc
from datetime import datetime, timedelta

import pandas as pd
import pytest

import corrbin as cb
from corrbin import limits
from corrbin.files import workbook
from corrbin.files.table import load_table
from tests.files.support import WRITERS, Page, Percent, ods, ods_of, unzipped, xlsx, zipped
from tests.support import FIXTURES

pytestmark = pytest.mark.usefixtures("in_process")
each_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)

HEADER = ["dose", "n", "affected"]
ROWS = [[0, 10, 0], [0, 12, 1], [1.125, 9, 2], [1.125, 11, 4]]


def load(content, **options):
    return load_table(io.BytesIO(content), HEADER.__contains__, options)


def rows_of(table):
    return [list(row) for row in zip(*map(table.labels, HEADER), strict=True)]


@each_format
def test_a_typed_number_is_never_parsed_again(write):
    content = write([Page("a", [[*HEADER, "weight"], *([*row, "4,5"] for row in ROWS)])])
    for options in ({}, {"decimal": ","}):
        table = load(content, **options)
        assert rows_of(table) == ROWS and set(table.numbers("weight")) == {4.5}
        assert table.text("dose").tolist() == ["0", "0", "1.125", "1.125"]


def test_typed_and_written_numbers_share_a_column():
    table = load(xlsx([Page("a", [HEADER, [1.125, 8, 1], ["2,5", "9", 2], [0.1 + 0.2, 7, 3]])]))
    assert rows_of(table) == [[1.125, 8, 1], [2.5, 9, 2], [0.3, 7, 3]]
    assert cb.read_cbdata(FIXTURES / "formats/typed_numbers.xlsx").levels == (0, 1.125, 20, 300)


@each_format
def test_a_merged_cell_serves_each_of_its_rows(write):
    table = load(write([Page("a", [HEADER, *ROWS], merged=[(2, 3, 0), (4, 5, 0)])]))
    assert rows_of(table) == ROWS and table.notes == ("merged cells give their value to rows 3, 5",)


@each_format
def test_a_percentage_is_read_as_shown(write):
    table = load(write([Page("a", [HEADER, [0, 8, 1], [Percent(0.00025), 9, 2]])]))
    assert table.labels("dose").tolist() == [0, 0.025] and "as shown" in table.notes[0]


@pytest.mark.parametrize(
    ("shown", "scales"),
    [("0.0%", True), ("[Red]0%;-0%", True), ('0.0"%"', False), ("0\\%", False), ("0_%", False)],
)
def test_only_a_bare_percent_sign_scales(shown, scales):
    assert workbook.shows_percentage(shown) == scales


@each_format
def test_hidden_rows_count_with_a_warning(write):
    with pytest.warns(cb.DataWarning, match="include row 3, hidden"):
        assert rows_of(load(write([Page("a", [HEADER, *ROWS], hidden_rows=[3])]))) == ROWS


@each_format
def test_a_hidden_sheet_is_read_only_when_chosen(write):
    old = Page("old", [HEADER, *ROWS[:2]], hidden=True)
    content = write([old, Page("final", [["Gruppe", "Wurf", "Befund"], *ROWS])])
    with pytest.warns(cb.DataWarning, match="'final' and not the hidden 'old'"):
        assert len(load(content).frame) == 4
    assert rows_of(load(content, sheet="old")) == ROWS[:2]
    with pytest.raises(cb.DataError, match=r"only a hidden sheet.*'old'.*--sheet"):
        load(write([old, Page("cover", [["A study"]])]))


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_wide_sheet_matters_only_if_it_is_chosen(write):
    content = write([Page("data", [HEADER, *ROWS]), Page("wide", [[None] * 2500 + [1]])])
    assert rows_of(load(content)) == ROWS
    assert load(content).notes == ("read the sheet 'data', of 'data', 'wide'",)
    with pytest.raises(cb.LimitError, match="columns"):
        load(content, sheet=2)


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_without_a_value_is_not_missing(write):
    rows = [[*HEADER, "share"], *([*row, "=C2/B2"] for row in ROWS)]
    with pytest.warns(cb.DataWarning, match="rows 2 to 5 have no saved value"):
        table = load(write([Page("a", rows)]))
    assert rows_of(table) == ROWS and table.holds_numbers("share")
    assert not table.missing("share").any()
    with pytest.raises(cb.DataError, match=r"row 2: share is a formula.*recalculate"):
        table.numbers("share")


def test_a_last_row_of_unsaved_sums_is_a_note():
    with pytest.warns(cb.DataWarning, match="row 6 is taken as a note"):
        table = load(xlsx([Page("a", [HEADER, *ROWS, ["All", "=SUM(B2:B5)", "=SUM(C2:C5)"]])]))
    assert rows_of(table) == ROWS


def test_saved_values_are_used_unless_all_are_placeholders():
    def saved(*values):
        parts = unzipped(xlsx([Page("a", [HEADER, [0, 8, "=1-1"], [5, 9, "=1+1"]])]))
        sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v></v>", b"<v/>")
        for value in values:
            sheet = sheet.replace(b"<v />", b"<v/>").replace(b"<v/>", b"<v>%d</v>" % value, 1)
        return zipped({**parts, "xl/worksheets/sheet1.xml": sheet})

    assert load(saved(0, 2)).numbers("affected").tolist() == [0, 2]
    with pytest.warns(cb.DataWarning, match="no saved value"):
        load(saved(0, 0))


def repeated(rows, columns):
    return ods_of(
        f'<table:table table:name="a"><table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float" '
        'office:value="7"><office:annotation><text:p>checked</text:p></office:annotation>'
        '</table:table-cell><table:table-cell table:number-columns-repeated="16000"/>'
        '</table:table-row><table:table-row table:number-rows-repeated="99999999"/></table:table>'
    )


def test_repeated_cells_are_written_out_only_within_the_limits():
    assert load(repeated(2, 3)).frame.to_numpy().tolist() == [[7] * 3] * 2
    for size, what in ((4 * 10**8, 1), "rows"), ((1, 10**8), "columns"), ((10**6, 999), "cells"):
        with pytest.raises(cb.LimitError, match=what):
            load(repeated(*size))


def test_an_ods_sheet_without_a_name_goes_by_its_number():
    row = '<table:table-row><table:table-cell office:value-type="float" office:value="{}"/>'
    sheets = [f"<table:table>{row.format(n)}</table:table-row></table:table>" for n in (7, 8)]
    assert load(ods_of("".join(sheets)), sheet="2").frame.to_numpy().tolist() == [[8]]
    with pytest.raises(cb.CorrbinError, match="'1', '2'"):
        load(ods_of("".join(sheets)), sheet="litters")


def test_a_sheet_of_too_many_cells_is_refused_in_little_memory():
    tracemalloc.start()
    try:
        with pytest.raises(cb.LimitError, match="cells in a workbook's sheet: 419,430,400"):
            cb.read_table(FIXTURES / "formats/filled.ods")
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@each_format
def test_empty_cells_within_the_table_count_and_other_sheets_do_not(write, monkeypatch):
    monkeypatch.setattr(workbook, "WORKBOOK_CELLS", limits.Limit(20, "cells"))
    content = write([Page("data", [HEADER, *ROWS]), Page("sparse", [[None] * 9 + [1], [1], [2]])])
    assert rows_of(load(content)) == ROWS
    with pytest.raises(cb.LimitError, match="cells: 30"):
        load(content, sheet="sparse")


@each_format
def test_a_column_of_mixed_formats_is_read_as_stored(write):
    rows = [[0, 8, 1], [Percent(0.001), 9, 2], [0.001, 9, 2], [0.003, 9, 2]]
    with pytest.warns(cb.DataWarning, match="dose mixes.*percentage in row 3.*number in rows 4, 5"):
        assert rows_of(load(write([Page("a", [HEADER, *rows])]))) == rows


@pytest.mark.parametrize("name", ["part_percent.xlsx", "part_percent.ods"])
def test_one_cell_shown_as_a_percentage_makes_no_new_dose(name):
    with pytest.warns(cb.DataWarning, match="mixes formats"):
        assert cb.read_cbdata(FIXTURES / "formats" / name).levels == (0, 0.001, 0.003)


@each_format
def test_dates_and_durations_keep_their_types(write):
    day, stamp = datetime(2024, 3, 1), datetime(2024, 3, 2, 6, 30)
    times = [timedelta(hours=120), timedelta(minutes=30), timedelta(0)]
    rows = [[day, times[0], 1], [stamp, times[1], 2], ["2024-03-01", times[2], 3], ["NA", None, 4]]
    table = load(write([Page("a", [["day", "elapsed", "n"], *rows])]))
    assert table.labels("day").tolist() == [day, stamp, day, pd.NaT]
    assert table.labels("elapsed").tolist() == [*times, pd.NaT]
    assert table.text("day").tolist()[:2] == ["2024-03-01", "2024-03-02 06:30:00"]


@each_format
def test_a_dose_that_became_a_date_is_named(write):
    table = load(write([Page("a", [HEADER, [0, 8, 1], [datetime(2024, 5, 2), 9, 2]])]))
    with pytest.warns(cb.DataWarning, match="dose is read as text.*row 2 has '0'"):
        assert table.labels("dose").tolist() == ["0", "2024-05-02"]


@each_format
@pytest.mark.parametrize("error", ["Err:502", "#DIV/0!", "#SPILL!"])
def test_a_formula_that_fails_is_missing(write, error):
    table = load(write([Page("a", [HEADER, [0, 8, 1], [5, 9, error]])]))
    assert table.labels("affected").fillna(-1).tolist() == [1, -1] and "row 3" in table.notes[0]


def with_shared_text(*texts):
    """The parts of a workbook whose first column is these texts, stored as Excel stores them."""
    parts = unzipped(xlsx([Page("a", [HEADER, *([1000 + i, 8, 1] for i in range(len(texts)))])]))
    sheet = "xl/worksheets/sheet1.xml"
    known = re.findall(rb"<si>.*?</si>", parts.get("xl/sharedStrings.xml", b""))
    for i in range(len(texts)):
        shared = b't="s"><v>%d<' % (len(known) + i)
        parts[sheet] = parts[sheet].replace(b't="n"><v>%d<' % (1000 + i), shared)
    items = b"".join(known) + "".join(f"<si><t>{text}</t></si>" for text in texts).encode()
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = b'<Override PartName="/xl/sharedStrings.xml" ContentType="%s"/></Types>' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", entry)
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return {**parts, "xl/sharedStrings.xml": b'<sst xmlns="%s">%s</sst>' % (space, items)}


def test_excels_escapes_are_undone_once():
    parts = with_shared_text("a_x000D_\nb", "a_x000D_b", "a_x005F_x000D_b", "x005F_1")
    assert load(zipped(parts)).text("dose").tolist() == ["a\nb", "a\nb", "a_x000D_b", "x005F_1"]


def test_strict_open_xml_is_read():
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006"
    parts = with_shared_text("low", "high")
    strict = {name: re.sub(usual, rb"purl.oclc.org/ooxml/\1", part) for name, part in parts.items()}
    assert strict != parts and rows_of(load(zipped(strict))) == [["low", 8, 1], ["high", 8, 1]]


def test_a_workbook_that_cannot_be_read_is_told_its_cure():
    with pytest.raises(cb.DataError, match="has a password"):
        load(zipped({"content.xml": b"?", "META-INF/manifest.xml": b"<manifest:encryption-data/>"}))
    with pytest.raises(cb.DataError, match=r"\.xlsb workbook cannot be read: save it as \.xlsx"):
        load(zipped({"xl/workbook.bin": b""}))
