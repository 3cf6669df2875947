"""The files of R, SAS, Stata, SPSS, PROAST and BMDS. Most hold the litters of reference.csv."""

import gzip
import io
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import corrbin as cb
from corrbin import limits
from corrbin.files.table import load_table
from tests.support import FIXTURES, shared

pytestmark = pytest.mark.usefixtures("in_process")

FOLDER = FIXTURES / "formats"
REFERENCE = pd.read_csv(FOLDER / "reference.csv")


def load(file, **options):
    source = io.BytesIO(file) if isinstance(file, bytes) else FOLDER / file
    return load_table(source, lambda cell: False, options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "ascii.RData",
        "bmds_header.csv",
        "proast.txt",
        "proast_list.rda",
        "proast_tabs.txt",
        "session.RData",
        "study.dta",
        "study.sas7bdat",
        "study.sav",
        "study.xpt",
        "with_model.RData",
    ],
)
def test_each_format_gives_the_reference(name):
    assert cb.read_cbdata(FOLDER / name) == cb.CBData(REFERENCE, "Dose", "Fetuses", "Affected")


@pytest.mark.parametrize(
    "name", ["with_raw.RData", "with_table.RData", "scaled_column.rds", "na_level.rds"]
)
def test_an_r_file_may_hold_more_than_plain_columns(name):
    table = cb.read_table(FOLDER / name)
    assert len(table) == 12 and table.affected[:8].tolist() == [0, 1, 1, 0, 2, 1, 3, 2]


def test_each_kind_of_r_column():
    table = cb.read_table(FOLDER / "kinds.rds")
    assert table.astype(object).where(table.notna(), None).to_dict("list") == {
        "falling": [3, 2, 1],
        "text": [None, "2", "3"],
        "flag": [True, None, False],
        "name": ["Témoin", "b", "c"],
        "group": ["Treated", "Control", "Treated"],
        "pair.a": [1, 2, 3],
        "pair.b": [4, None, 6],
    }
    assert "'nested'" in table.attrs["notes"][0]


def test_an_s4_pedigree_is_a_table_of_parents():
    table = cb.read_table(FOLDER / "pedigree.rds").fillna("")
    assert table.to_numpy().tolist() == [["b", "", ""], ["a", "", ""], ["c", "a", "b"]]
    assert list(table) == ["id", "sire", "dam"]


def test_a_repeated_name_in_an_r_frame_is_refused():
    with pytest.raises(cb.DataError, match="more than one column is named 'affected'"):
        cb.read_table(FOLDER / "duplicate_names.rds")


def test_an_unreadable_workspace_advises_saving_the_frame_alone():
    with pytest.raises(cb.DataError, match="saveRDS"):
        load(gzip.decompress((FOLDER / "session.RData").read_bytes())[:-40])


def test_rows_that_an_r_file_declares_are_refused_unread():
    declared = b"X\n" + struct.pack(">5i", 2, 0x40200, 0x20300, 13, 400_000_000)
    for file in ("many_rows.rds", declared):
        with pytest.raises(cb.LimitError, match="rows in a table: 400,000,000"):
            load(file)


def test_a_matrix_may_have_more_cells_than_a_table_has_rows(tmp_path, monkeypatch):
    matrix = np.ma.masked_equal(np.arange(12, dtype=np.int32).reshape(4, 3), 5)
    rdata.write_rda(tmp_path / "a.rda", {"long": np.zeros(99), "matrix": matrix})
    monkeypatch.setattr(limits, "ROWS", limits.Limit(10, "rows"))
    expected = matrix.astype(float).filled(np.nan)
    np.testing.assert_array_equal(cb.read_table(tmp_path / "a.rda"), expected)


def test_formats_declare_their_roles():
    assert load("proast.txt").hints == {"nresp": ("affected",)}
    assert load("proast_list.rda").hints == {"nresp": ("Affected",)}
    assert load(b"\n3\n0 2 1\nx sick weight\n0 1 2.5\n").hints == {"response": ("sick",)}
    assert load(b"doses,litter_ns,incidences,litter_covariates\n0,9,1,11\n").hints == {
        "trt": ("doses",),
        "clustersize": ("litter_ns",),
        "nresp": ("incidences",),
        "unused": ("litter_covariates",),
    }
    assert not load("reference.csv").hints


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_name_the_groups_in_the_order_of_their_codes(tmp_path, write):
    frame = pd.DataFrame({"group": [2, 1, 3], "n": [8, 99, 9], "id": ["a", "", "c"]})
    labels = {"group": {1: "Vehicle", 2: "Some", 3: "More"}, "n": {99: "not examined"}}
    write(frame, str(path := tmp_path / "study"), variable_value_labels=labels)
    with pytest.warns(cb.DataWarning, match="99 = not examined.*--missing"):
        table = load(path)
    assert table.labels("group").tolist() == ["Some", "Vehicle", "More"]
    assert table.labels("group").cat.categories.tolist() == ["Vehicle", "Some", "More"]
    assert table.numbers("group").tolist() == [2, 1, 3]
    assert table.text("id").isna().tolist() == table.blank("id").tolist() == [False, True, False]
    for code in (99, "not examined"):
        assert load(path, na_values=code).missing("n").tolist() == [False, True, False]


def test_statas_short_floats_are_the_numbers_that_were_typed():
    saved = io.BytesIO()
    pd.DataFrame({"dose": np.float32([0.1, 1.125, np.nan])}).to_stata(saved, write_index=False)
    np.testing.assert_array_equal(load(saved.getvalue()).numbers("dose"), [0.1, 1.125, np.nan])


def test_a_transport_file_may_hold_several_data_sets(tmp_path):
    def transport(frame, name):
        pyreadstat.write_xport(frame, str(tmp_path / name), table_name=name, file_format_version=5)
        return (tmp_path / name).read_bytes()

    both = transport(REFERENCE, "ALL") + transport(REFERENCE[:3], "FEW")[240:]
    with pytest.raises(cb.DataError, match="choose from 'ALL', 'FEW'"):
        load(both)
    assert [len(load(both, sheet=name).frame) for name in ("ALL", "FEW")] == [20, 3]


@pytest.mark.parametrize("name", ["study.xpt", "study.sav", "study.dta", "study.sas7bdat"])
def test_a_file_that_was_cut_short_is_refused(name):
    with pytest.raises(cb.DataError, match="damaged"):
        load((FOLDER / name).read_bytes()[:-80])


def test_a_compressed_spss_file_that_was_cut_short_is_refused(tmp_path):
    pyreadstat.write_sav(REFERENCE, str(path := tmp_path / "study.zsav"), compress=True)
    content = path.read_bytes()
    assert len(load(content).frame) == 20
    for end in range(len(content) - 200, len(content), 25):
        with pytest.raises(cb.DataError, match="damaged"):
            load(content[:end])


def test_text_in_a_code_page_is_read_with_a_warning(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"group": ["Temoin"]}), str(path := tmp_path / "a.xpt"))
    content = path.read_bytes().replace(b"Temoin", b"T\xe8moin")
    with pytest.warns(cb.DataWarning, match="encoding="):
        assert load(content).text("group").tolist() == ["Tèmoin"]
    assert load(content, encoding="cp1250").text("group").tolist() == ["Tčmoin"]


# As R's dim() gives them.
WILD = {
    "arrui.rda": (380, 10),
    "bivar.rda": (1949, 3),
    "crohn.RData": (387, 212),
    "das4.rda": (8, 5),
    "das6.rda": (133, 4),
    "exampleHistData.rda": (671, 56),
    "hydroxy1.rda": (60, 4),
    "l51.rda": (51, 6),
    "lukas.rda": (85, 4),
    "methyleug.txt": (8, 5),
    "pedCows.rda": (6547, 3),
    "rabbits.rda": (84, 3),
    "selenium.rda": (25, 4),
    "wuleon.rda": (1028, 4),
}


@pytest.mark.slow
def test_files_as_their_authors_saved_them():
    tables = {name: load(shared(f"data/wild/{name}")) for name in WILD}
    assert {name: table.frame.shape for name, table in tables.items()} == WILD
    assert tables["das6.rda"].hints == {"nresp": ("dead_pups",)}
    as_list, as_text = tables["das4.rda"], tables["methyleug.txt"]
    assert as_list.hints == as_text.hints == {"nresp": ("forest.kk", "liver.kk")}
    assert as_list.numbers("liver.kk").tolist() == as_text.numbers("liver.kk").tolist()
