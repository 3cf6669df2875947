"""The files of PLINK, Merlin, LINKAGE and SOLAR."""

import io

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin import limits
from tests.lca.reading_support import COLUMNS, assert_same, genotypes, plainly, read, text

TRUTH = plainly("minus9_asNA.txt")
FAM = text(TRUTH[COLUMNS])
TRAITS = TRUTH[["fam", "id", "y1", "y2"]].set_axis(["FID", "IID", "y1", "y2"], axis=1)
PHENO = text(TRAITS[::-1], True)
MARKERS = genotypes(TRUTH, 2, np.random.default_rng(1))
LOCI = """4 0 0 5 << loci, risk locus, sex-linked, program
0 0.0 0.0 0
1 2 3 4
1 2 # disease
0.99 0.01
2 << liability classes
0 0 1
0 0 0.5
3 4 #m1
0.25 0.25 0.25 0.25
2 2
0.5 0.5
2
1 0
0 1
0 2 # y
0.9 0.1
2 << traits
1 2 3
1 2 3
1 0 1
1.0
0 0
0.1 0.1 0.1
"""
# A child of two siblings. Makeped doubles the sister, who is person 4, as person 6.
LOOP = """1 1 0 0 3 0 0 1 1 1 1.5  Ped: A  Per: gf
1 2 0 0 3 0 0 2 0 2 2.5  Ped: A  Per: gm
1 3 1 2 5 4 4 1 0 2 3.5  Ped: A  Per: son
1 4 1 2 0 0 0 2 2 2 4.5  Ped: A  Per: dau
1 5 3 6 0 0 0 1 0 2 5.5  Ped: A  Per: kid
1 6 0 0 5 0 0 2 2 2 4.5  Ped: A  Per: dau
"""


def after_makeped(table):
    """With the first child, no pointers to siblings, and the proband."""
    first = np.where(table.id <= 2, 3, 0)
    added = pd.DataFrame({"first": first, "pat": 0, "mat": 0})
    proband = (table.id == 1).astype(int)
    return pd.concat([table.iloc[:, :4], added, table.sex, proband, table.iloc[:, 5:]], axis=1)


@pytest.mark.parametrize(
    "phenotypes",
    [
        PHENO,
        text(TRAITS),
        "#" + text(TRAITS, True, "\t"),
        TRAITS,
        [TRAITS.iloc[:, :3], TRAITS.drop(columns="y1")],
    ],
)
def test_a_fam_file_with_its_phenotypes(phenotypes):
    ped, said = read(FAM, phenotypes=phenotypes)
    assert_same(ped, TRUTH)
    assert not said


def test_minus_9_in_a_phenotype_file_is_missing_even_among_other_values():
    values = np.arange(120) % 30 - 15
    ped, said = read(FAM, phenotypes=text(TRAITS.assign(y1=values), True))
    assert ped.y1.isna().tolist() == (values == -9).tolist() and "-9 is read as missing" in said


def test_people_in_only_one_file_are_reported():
    ped, said = read(FAM, phenotypes=text(TRAITS[2:], True) + "99 1 5 5\n")
    assert "1 of the phenotype file's 119 people are not in the pedigree" in said
    assert (
        "2 of the pedigree's 120 people are not in the phenotype file" in said and "'1 2'" in said
    )
    assert ped.y2.isna().tolist() == [True, True, *TRUTH.y2[2:].isna()]
    assert ped.status.tolist() == TRUTH.status.tolist()


@pytest.mark.parametrize(
    ("phenotypes", "message"),
    [
        (PHENO + "1 1 5 5\n", "line 122 of the phenotype file: '1 1' is listed twice"),
        ("FID IID y\na b 1\n", "nobody in the phenotype file is in the pedigree"),
        ("IID y\n1 1.5\n2 2.5\n", "needs one because ids repeat"),
        (PHENO + "31 1 5 high\n", "in the phenotype file, line 122: y2 is 'high'"),
    ],
)
def test_phenotypes_that_cannot_be_matched(phenotypes, message):
    with pytest.raises(cb.DataError, match=message):
        read(FAM, phenotypes=phenotypes)


def test_ids_that_lost_their_zeros_in_a_spreadsheet():
    ped, said = read(
        text(TRUTH[COLUMNS].assign(fam=TRUTH.fam.map("{:03}".format))), phenotypes=PHENO
    )
    assert_same(ped, TRUTH)
    assert "leading zeros" in said


def test_where_the_status_comes_from():
    blank = text(TRUTH[COLUMNS].assign(status=-9))
    ped, said = read(blank, phenotypes=PHENO)
    assert ped.status.tolist() == (2 * TRUTH[["y1", "y2"]].notna().any(axis=1)).tolist()
    assert "no column gives the status" in said
    for name, options in [("AFF", {}), ("asthma", {"status": "asthma"})]:
        ped, said = read(blank, phenotypes=TRAITS.assign(**{name: TRUTH.status}), **options)
        assert_same(ped, TRUTH)
        assert not said
    rival = TRAITS.assign(AFF=3 - TRUTH.status)
    ped, said = read(FAM, phenotypes=rival)
    assert ped.status.tolist() == rival.AFF.tolist() and "column 6 is not used" in said
    assert_same(read(FAM, phenotypes=rival, status=6, measurements=["y1", "y2"])[0], TRUTH)


def test_a_psam_file():
    names = ["#FID", "IID", "PAT", "MAT", "SEX", "PHENO1", "PHENO2", "PHENO3"]
    ped, said = read(text(TRUTH, names, "\t"))
    assert_same(ped.set_axis(list(TRUTH), axis=1), TRUTH)
    assert "'PHENO1' follows the sex" in said


def test_a_quantity_in_plinks_sixth_column_is_a_measurement():
    ped, said = read(text(TRUTH[[*COLUMNS[:5], "y1"]], missing="-9"))
    assert_same(ped, TRUTH.drop(columns="y2").assign(status=2 * TRUTH.y1.notna()))
    assert "column 6 holds amounts or grades" in said


@pytest.mark.slow
@pytest.mark.parametrize("alleles", ["A C 0 0 G G", "1 1 0 0 2 2"])
def test_a_ped_file_with_more_genotypes_than_the_limit_on_columns(alleles):
    tail = f" {alleles}" * limits.COLUMNS.most
    wide = "".join(f"{line}{tail}\n" for line in FAM.splitlines()[:12])
    assert_same(read(wide, phenotypes=TRAITS[:12])[0], TRUTH[:12])
    ped, said = read(wide)
    assert list(ped) == COLUMNS and "101 to 12,006 hold genotypes" in said
    with pytest.raises(cb.DataError, match="line 2 has 12,005 fields"):
        read(wide.replace("\n1 2 0 0", "\n1 2 0"))


def test_too_many_columns_that_are_no_genotypes_are_refused():
    with pytest.raises(cb.LimitError, match="columns"):
        read("".join(f"{line}{' 0.5' * 3000}\n" for line in FAM.splitlines()[:4]))


def merlin_files():
    marker = MARKERS[0].astype(str) + "/" + MARKERS[1].astype(str).where(MARKERS[1] > 2, " 1")
    table = TRUTH[COLUMNS[:5]].assign(
        m=marker,
        y1=TRUTH.y1,
        age=40,
        status=TRUTH.status.map({1: "U", 2: "A"}),
        twin="MZ",
        skipped=0,
        y2=TRUTH.y2,
    )
    ped = text(table, sep="\t", missing="x") + "end\nnotes\n"
    return ped, "M m1\nT y1\nC age\nA ill\nZ zygosity\nS1 old\nT y2\nE END-OF-DATA\n"


def test_merlins_dat_file_names_the_columns():
    ped, dat = merlin_files()
    assert_same(read(ped, dat=dat)[0], TRUTH)
    assert list(read(ped, dat=dat, measurements=["AGE", "y2"])[0])[6:] == ["age", "y2"]
    with pytest.raises(
        cb.DataError, match=r"line 1 has 13 fields, but the \.dat file describes 14"
    ):
        read(ped, dat="T more\n" + dat)
    with pytest.raises(cb.DataError, match=r"line 1 of the \.dat file is 'Q what'"):
        read(ped, dat="Q what\n")
    with pytest.raises(cb.DataError, match="any of 'ill', 'old' could be the status"):
        read(ped, dat=dat.replace("S1", "A"))
    assert_same(read(ped, dat=dat.replace("S1", "A"), status="ill")[0], TRUTH)


def test_in_merlins_files_1_is_never_affected():
    ped, _ = read("1 1 0 0 1 0 1.5\n1 2 0 0 2 1 2.5\n", dat="A ill\nT y\n")
    assert ped.status.tolist() == [0, 1]


def test_the_dat_file_beside_a_ped_file_is_used_if_it_fits(tmp_path):
    ped, dat = merlin_files()
    (tmp_path / "a.dat").write_text(dat, "utf-8")
    (tmp_path / "a.ped").write_text(ped, "utf-8")
    assert_same(read(tmp_path / "a.ped")[0], TRUTH)
    (tmp_path / "a.ped").write_text(text(TRUTH), "utf-8")
    found, said = read(tmp_path / "a.ped")
    assert_same(found, TRUTH)
    assert "a.dat is not used" in said


@pytest.mark.parametrize("dress", [pd.DataFrame.copy, after_makeped])
def test_linkage_files(dress):
    table = pd.concat([TRUTH[COLUMNS].assign(liability=2), MARKERS, TRUTH[["y1", "y2"]]], axis=1)
    ped, said = read(text(dress(table), missing="0.0"), dat=LOCI)
    assert_same(ped, TRUTH.rename(columns={"y1": "y.1", "y2": "y.2"}))
    assert said.startswith("0 is read as missing")
    assert_same(read(text(dress(pd.concat([TRUTH, MARKERS], axis=1))))[0], TRUTH)
    with pytest.raises(cb.DataError, match="does not describe its loci"):
        read(text(dress(table)), dat=LOCI[:120])


def test_makepeds_broken_loop_is_closed_and_its_ids_are_restored():
    for dat in (None, "A ill\nT y1\n"):
        ped, said = read(LOOP, dat=dat)
        assert ped.id.tolist() == ["gf", "gm", "son", "dau", "kid"] and set(ped.fam) == {"A"}
        assert ped.mom.tolist() == ["0", "0", "gm", "gm", "dau"] and "joined again" in said
        assert ped.y1.tolist() == [1.5, 2.5, 3.5, 4.5, 5.5]
    with pytest.raises(cb.DataError, match="loop code 2"):
        read(LOOP.replace("1 5 3 6 0 0 0 1 0", "1 5 3 6 0 0 0 1 2"))


def test_solars_two_files():
    ids = {c: (TRUTH[c] + 10 * TRUTH.fam).where(TRUTH[c] > 0).astype("Int64") for c in COLUMNS[1:4]}
    sex = TRUTH.sex.map({1: "M", 2: "F"})
    pedigree = pd.DataFrame(
        {"ID": ids["id"], "FA": ids["dad"], "MO": ids["mom"], "SEX": sex, "MZTWIN": None, "HHID": 1}
    )
    traits = pd.DataFrame({"ID": ids["id"], "y1": TRUTH.y1, "y2": TRUTH.y2, "dx": TRUTH.status - 1})
    ped, said = read(
        text(pedigree, True, ",", ""),
        phenotypes=io.StringIO(text(traits[::-1], True, ",", "")),
        status="dx",
    )
    assert_same(ped, TRUTH.assign(**{c: column.fillna(0) for c, column in ids.items()}))
    assert said.startswith("dx holds only 0 and 1") and "\n" not in said
