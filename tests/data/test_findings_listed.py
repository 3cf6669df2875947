"""A listing of findings only, joined to the numbers examined."""

import hashlib

import pandas as pd
import pytest

import corrbin as cb
from tests.data.support import by_group, command, read, said
from tests.support import FIXTURES

LITTERS = pd.DataFrame({"Dose": [0, 0, 5, 5], "Dam": [1, 2, 3, 4], "Examined": [10, 12, 9, 11]})
FINDINGS = pd.DataFrame(
    [
        (2, 1, "Skeletal", "Wavy ribs"),
        (3, 1, "Skeletal", "Wavy ribs"),
        (3, 1, "External", "Cleft palate"),
        (3, 4, "Skeletal", "wavy ribs"),
        (3, 4, "Skeletal", "Wavy ribs"),
        (4, 2, "External", "Cleft palate"),
    ],
    columns=["Dam", "Fetus", "Exam", "Finding"],
)


@pytest.mark.parametrize("options", [{}, {"affected_values": "Wavy ribs"}])
def test_a_listing_alone_asks_for_the_numbers_examined(options):
    with pytest.raises(cb.DataError, match=r"list only findings.*--examined"):
        cb.read_cbdata(FIXTURES / "layouts" / "findings_only.csv", **options)


def test_each_finding_is_an_endpoint_and_a_fetus_counts_once():
    studies, warnings = read(FINDINGS, examined=LITTERS)
    assert not warnings and {name: by_group(data) for name, data in studies.items()} == {
        "Wavy ribs": [[2, 22, 1], [2, 20, 2]],
        "Cleft palate": [[2, 22, 0], [2, 20, 2]],
    }
    either = read(FINDINGS, examined=LITTERS, affected_values=["Wavy ribs", "Cleft palate"])[0]
    assert by_group(either) == [[2, 22, 1], [2, 20, 3]]


@pytest.mark.slow
def test_each_examination_has_its_own_numbers():
    wide = LITTERS.assign(Stained=LITTERS.Examined // 2)
    studies = read(FINDINGS, examined=wide, where="Exam == 'Skeletal'", clustersize="Stained")[0]
    long = pd.concat(
        [LITTERS.assign(Exam="External"), LITTERS.assign(Exam="Skeletal", Examined=wide.Stained)]
    )
    both = read(FINDINGS, examined=long, by="Exam")[0]
    assert list(both) == ["External: Cleft palate", "Skeletal: Wavy ribs"]
    assert by_group(studies["Wavy ribs"]) == [[2, 11, 1], [2, 9, 2]]
    assert both["Skeletal: Wavy ribs"] == studies["Wavy ribs"]
    assert "--by Exam" in said(FINDINGS, examined=long)


def test_a_listing_may_give_counts():
    counts = pd.DataFrame({"Dam": [1, 3], "Finding": "Hernia", "Fetuses affected": [2, 5]})
    assert by_group(read(counts, examined=LITTERS)[0]["Hernia"]) == [[2, 22, 2], [2, 20, 5]]


def test_tables_that_do_not_match():
    assert "Dam 2 is not among the litters examined" in said(
        FINDINGS, examined=LITTERS.drop(index=1)
    )
    assert "twice" in said(FINDINGS, examined=pd.concat([LITTERS, LITTERS]))
    assert "exceed" in said(FINDINGS, examined=LITTERS.assign(Examined=1))


def test_the_command_records_the_second_file(tmp_path):
    FINDINGS.to_csv(listing := tmp_path / "findings.csv", index=False)
    LITTERS.to_csv(numbers := tmp_path / "examined.csv", index=False)
    study = command(listing, "--examined", str(numbers))
    assert study.data == read(FINDINGS, examined=LITTERS)[0]
    assert study.options["examined_sha256"] == hashlib.sha256(numbers.read_bytes()).hexdigest()


def test_both_tables_may_be_sheets_of_one_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        FINDINGS.to_excel(book, sheet_name="Findings", index=False)
        LITTERS.to_excel(book, sheet_name="Examined", index=False)
    studies = cb.read_cbdata(path, sheet="Findings", examined_sheet="Examined")
    assert studies == read(FINDINGS, examined=LITTERS)[0]


@pytest.mark.parametrize(
    "options", [{"by": "Exem"}, {"compute": "N = Exmined - 1"}, {"relabel": {"absent": 1}}]
)
def test_an_option_that_fits_neither_table(options):
    assert "neither table" in said(FINDINGS, examined=LITTERS, **options)
