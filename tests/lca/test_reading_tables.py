"""One table as a pedigree: its names, its codes and what it leaves out."""

import pickle

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin import lca
from corrbin.lca.pedigree import Pedigree
from tests.lca.reading_support import CASES, COLUMNS, assert_same, genotypes, plainly, read, text
from tests.lca.support import NORMAL, PROBS
from tests.support import shared

BASE = plainly("base.txt")
ITEMS = plainly("minus9_ordinal_asNA.txt")


def likelihood(ped, **options):
    return lca.e_step(ped, PROBS, NORMAL, **options).ll


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["base", "AU", "zeros_000", "solar", "pedsuite", "pid_fid", "status_before_sex"]
)
def test_other_names_and_codes_need_no_warning(name):
    ped, said = read(CASES / f"{name}.txt")
    assert_same(ped, BASE)
    assert not said
    assert likelihood(pd.read_csv(CASES / f"{name}.txt", sep=" ")) == likelihood(BASE.to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        "FID IID PID MID SEX PHENO",
        "famid pid fid mid sex aff",
        "pid id fid mid sex aff",
        "KIND IND DAD MOM Gender Affection",
        "Pedigree EGO SIRE DAM sex disease_status",
    ],
)
def test_initials_are_told_apart_by_their_columns(header):
    named = BASE.set_axis([*header.split(), "y1", "y2"], axis=1)
    for table in (named, named.iloc[:, [3, 5, 2, 4, 1, 0, 6, 7]]):
        assert_same(read(text(table, True))[0], BASE)


def test_unknown_names_are_read_by_position():
    named = BASE.set_axis(["Sippe", "Nr", "Vater", "Mutter", "sex", "status", "y1", "y2"], axis=1)
    ped, said = read(text(named, True))
    assert_same(ped, BASE)
    assert "'Vater' as the father" in said
    assert likelihood(BASE.set_axis([f"V{j}" for j in range(1, 9)], axis=1)) == likelihood(BASE)
    with pytest.raises(cb.DataError, match="is recognised as the father"):
        read(text(named.rename(columns={"Nr": "id"}).iloc[:, [1, 0, 2, 3, 4, 5, 6]], True))


def test_names_come_before_positions_in_a_frame():
    frame = pd.read_csv(CASES / "status_before_sex.txt", sep=" ")
    fit = lca.model_select(frame, "normal", K_vec=[2])
    assert fit.ll == pytest.approx(-343.71, abs=0.005)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries_tables(library):
    module = pytest.importorskip(library)
    columns = pd.read_csv(CASES / "AU.txt", sep=" ").iloc[:, ::-1].to_dict("list")
    table = (module.DataFrame if library == "polars" else module.table)(columns)
    assert_same(lca.read_pedigree(table)[list(BASE)], BASE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth", "code"),
    [
        ("minus9.txt", "minus9_asNA.txt", "-9"),
        ("minus9_ordinal.txt", "minus9_ordinal_asNA.txt", "-9"),
        ("merlin_99.ped", "minus9_asNA.txt", "-99.999"),
        ("merlin_x.ped", "minus9_asNA.txt", "x"),
    ],
)
def test_codes_for_a_missing_value(name, truth, code):
    expected = plainly(truth)
    frame = pd.read_csv(CASES / name, sep=" ", header=0 if name.endswith("txt") else None)
    for source in (CASES / name, frame):
        ped, said = read(source)
        assert_same(ped, expected)
        assert said.startswith(f"{code} is read as missing, {expected.isna().sum().sum()} time(s)")


def test_the_fit_of_a_frame_with_minus_9():
    with pytest.warns(cb.DataWarning, match="-9 is read as missing"):
        fit = lca.model_select(plainly("minus9.txt"), "normal", K_vec=[2])
    assert fit.ll == pytest.approx(-321.925, abs=0.001)


def test_a_real_minus_9_stays_one_when_it_is_fitted():
    ped, said = read(CASES / "minus9.txt", keep_values=[-9])
    assert_same(ped, plainly("minus9.txt"))
    assert not said
    assert likelihood(ped) == pytest.approx(
        lca.e_step(ped.assign(y1=ped.y1 + 0.5), PROBS, {**NORMAL, "mu": [[0.5, 0], [3.5, 2]]}).ll
    )


@pytest.mark.parametrize(
    ("values", "code"),
    [(np.arange(120) % 30 - 15, -9), (np.where(BASE.id == 1, 999, BASE.y1), 999)],
)
def test_a_doubtful_code_is_kept_and_mentioned(values, code):
    ped, said = read(text(BASE.assign(y1=values), True))
    assert ped.y1.tolist() == values.tolist()
    assert said.startswith(f"{code} is read as a real value in 'y1'")
    ped, said = read(text(BASE.assign(y1=values), True), na_values=[code])
    assert ped.y1.isna().tolist() == (values == code).tolist() and not said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unknown", "no", "yes", "warning"),
    [
        ("Unknown", "Unaffected", "Affected", ""),
        ("x", "U", "A", ""),
        ("0", "N", "D", ""),
        ("-9", "control", "CASE", ""),
        ("NA", "FALSE", "TRUE", ""),
        ("0.0", "1.0", "2.0", ""),
        ("U", "N", "Y", "U is read as unknown"),
        ("-9", "0", "1", "only 0 and 1"),
    ],
)
def test_the_codings_of_a_status(unknown, no, yes, warning):
    truth = BASE.assign(status=BASE.status.mask(BASE.index % 7 == 0, 0))
    ped, said = read(text(truth.assign(status=truth.status.map({0: unknown, 1: no, 2: yes})), True))
    assert_same(ped, truth)
    assert warning in said and bool(said) == bool(warning)


def test_words_for_a_status():
    words = plainly("words.txt").status
    expected = words.map({"Unknown": 0, "Unaffected": 1, "Affected": 2})
    assert read(CASES / "words.txt")[0].status.tolist() == expected.tolist()


def test_the_users_own_coding_of_a_status():
    graded = BASE.assign(status=np.arange(120) % 4)
    for options, expected in [
        ({"affected_values": [2, 3]}, [0, 1, 2, 2]),
        ({"affected_values": [1, 2, 3]}, [1, 2, 2, 2]),
        ({"affected_values": "3", "unaffected_values": [0]}, [1, 0, 0, 2]),
    ]:
        assert read(text(graded, True), **options)[0].status.tolist() == expected * 30
    with pytest.raises(cb.DataError, match=r"line 5: status is '3'.*affected_values="):
        read(text(graded, True))
    with pytest.raises(cb.ArgumentError, match="both affected and unaffected"):
        read(graded, affected_values=[2], unaffected_values=[1, 2])


def test_a_small_frame_in_rs_layout_keeps_rs_meaning_of_1():
    trio = BASE[:3].assign(status=[0, 1, 1])
    assert Pedigree.of(trio).status.tolist() == [0, 1, 1]
    with pytest.warns(cb.DataWarning, match="only 0 and 1"):
        assert likelihood(BASE.assign(status=BASE.status - 1)) == likelihood(BASE)


def test_without_a_status_the_measured_are_symptomatic():
    assert read(CASES / "nostatus.txt")[0].status.tolist() == [2] * 120
    table = BASE.drop(columns="status")
    table.loc[table.id == 1, ["y1", "y2"]] = np.nan
    for source in (table, text(table, True), text(table)):
        ped, said = read(source)
        assert_same(ped, table.assign(status=np.where(table.id == 1, 0, 2))[list(BASE)])
        assert "no column gives the status" in said


def test_a_status_named_after_its_disease_is_told_from_an_item():
    ped, said = read(text(BASE.rename(columns={"status": "asthma"}), True))
    assert_same(ped, BASE)
    assert "'asthma' follows the sex" in said
    items = BASE.drop(columns=["status", "y1", "y2"]).assign(q1=BASE.status, q2=BASE.sex)
    assert list(read(text(items, True))[0])[6:] == ["q1", "q2"]


def test_without_a_family_column_families_are_the_connected_parts():
    assert_same(read(CASES / "nofam.txt")[0], BASE[:4])
    unique = BASE.assign(**{c: (BASE[c] + 10 * BASE.fam) * (BASE[c] > 0) for c in COLUMNS[1:4]})
    assert_same(read(unique.drop(columns="fam"))[0], unique)
    assert_same(read(text(unique.drop(columns="fam")), id=1)[0], unique)
    with pytest.raises(cb.DataError, match="listed twice; if ids repeat between families"):
        read(BASE.drop(columns="fam"))


def test_a_parent_without_a_row_is_a_founder_of_unknown_status():
    ped, said = read(CASES / "unlisted_parent.txt")
    assert said.count("\n") == 0 and "1 parent(s) without a row" in said
    assert ped.iloc[-1, :6].tolist() == ["1", "1", "0", "0", 1, 0]
    assert likelihood(ped) == pytest.approx(likelihood(BASE.assign(status=[0, *BASE.status[1:]])))


def test_each_child_of_one_parent_gets_another_of_their_own():
    frame = plainly("one_parent.txt")
    lone = frame[(frame.dad == 0) != (frame.mom == 0)]
    fathers = pd.DataFrame({"fam": lone.fam, "id": lone.id + 100, "dad": 0, "mom": 0, "sex": 1})
    whole = frame.assign(dad=frame.dad.mask(frame.index.isin(lone.index), frame.id + 100))
    whole = pd.concat([whole, fathers.assign(status=0)], ignore_index=True)
    assert likelihood(read(CASES / "one_parent.txt")[0]) == pytest.approx(likelihood(whole))
    with pytest.warns(cb.DataWarning, match=f"{len(lone)} parent.*'3_father' in family '1'"):
        assert likelihood(frame) == pytest.approx(likelihood(whole))


@pytest.mark.parametrize(
    "rows", ["1 01 0 0 1 2 5\n1 02 0 0 2 2 6\n1 03 1 2 1 2 7", "1 a 0 0 1 2 5\n2 c a b 1 2 7"]
)
def test_a_parent_who_seems_to_have_a_row_is_not_added(rows):
    with pytest.raises(cb.DataError, match="who is not in that family, though there is"):
        read(rows)


def test_a_code_for_no_parent_can_be_somebodys_id():
    ped, said = read("1 x . . 1 2 5\n1 y -9 -9 2 2 6\n1 z x y 1 2 7")
    assert ped.dad.tolist() == ["0", "0", "x"] and not said


def test_a_code_in_single_precision():
    ped, said = read(BASE.assign(y1=BASE.y1.mask(BASE.id == 1, -99.999).astype("float32")))
    assert ped.y1.isna().tolist() == (BASE.id == 1).tolist() and "-99.999 is read" in said


def test_two_columns_that_may_be_the_status():
    content = text(BASE.assign(aff=BASE.status, status=BASE.sex), True)
    assert "from 'status', not from 'aff'" in read(content)[1]
    assert_same(read(content, status="aff")[0].drop(columns="status.1"), BASE)


def test_ids_that_look_like_headers():
    ped, said = read("a son father mother 1 2 1.5\na father 0 0 1 2 2.5\na mother 0 0 2 1 3.5\n")
    assert ped.id.tolist() == ["son", "father", "mother"] and not said


def test_row_labels_and_lists_are_no_measurements():
    ped, said = read(BASE.reset_index().assign(visits=[[1, 2]] * 120))
    assert_same(ped, BASE)
    assert "'index' are records" in said and "'visits' hold no numbers" in said


def test_the_sex_of_parents():
    assert (
        "1 father(s) are recorded as female, such as '1' in family '1'"
        in (read(CASES / "female_father.txt")[1])
    )
    for male, female in [("M", "F"), ("0", "1"), ("1", "0"), ("h", "m")]:
        ped, said = read(text(BASE.assign(sex=BASE.sex.map({1: male, 2: female})), True))
        assert_same(ped, BASE)
        assert not said


def test_twin_codes_and_named_markers_are_no_measurements():
    ped, said = read(CASES / "mztwin.txt")
    assert_same(ped, BASE)
    assert "'MZTWIN'" in said and "--measurements" in said
    ped, said = read(BASE.assign(rs123_A=BASE.sex, m1="1/2", Zygosity=0, lab_id=BASE.index))
    assert_same(ped, BASE)
    assert "'rs123_A', 'm1' hold genotypes" in said
    chosen = lca.read_pedigree(CASES / "mztwin.txt", measurements=["y1", "MZTWIN"])
    assert list(Pedigree.of(chosen).y) == ["y1", "MZTWIN"]


def test_numbers_that_may_be_alleles_are_refused():
    with pytest.raises(cb.DataError, match=r"9, 10, 11, 12 may be .*alleles.*--measurements"):
        read(CASES / "alleles.ped")
    assert_same(read(CASES / "alleles.ped", measurements=[7, 8])[0], BASE)
    with pytest.warns(cb.DataWarning, match="look like pairs of alleles"):
        assert Pedigree.of(np.loadtxt(CASES / "alleles.ped")).y.shape == (120, 6)


def test_inherited_alleles_are_told_from_items():
    table = pd.concat([ITEMS, genotypes(ITEMS, 3, np.random.default_rng(0))], axis=1)
    ped, said = read(text(table))
    assert_same(ped, ITEMS.set_axis([*COLUMNS, "y1", "y2", "y3", "y4"], axis=1))
    assert "11, 12, 13, 14, 15, 16 hold genotypes" in said


def test_formulas_without_values_are_explained():
    with pytest.raises(cb.DataError, match="y1 is a formula without a saved value"):
        read(CASES / "unsaved_formulas.xlsx")


def test_a_pedigree_pickled_by_version_0_1():
    old = Pedigree.of(BASE)
    del vars(old)["sex"], vars(old)["added"]
    opened = pickle.loads(pickle.dumps(old))
    assert_same(opened.select(opened.family < 2).to_frame(), BASE[:8].assign(sex=0))


@pytest.mark.parametrize(
    ("name", "people", "families", "founders", "symptomatic", "measurements"),
    [  # as R counts them, with kinship2's makefamid for the families
        ("wild/crohn.RData", 387, 129, 258, 144, []),
        ("wild/l51.rda", 51, 1, 15, 51, ["aff", "qt"]),
        ("wild/lukas.rda", 85, 1, 38, 0, []),
        ("wild/arrui.rda", 380, 1, 2, 380, ["survival15", "prod", "target"]),
        ("pedigrees/sample_ped.csv", 55, 2, 16, 23, []),
    ],
)
def test_public_pedigrees(name, people, families, founders, symptomatic, measurements):
    ped, said = read(shared(f"data/{name}"))
    assert (len(ped), ped.fam.nunique()) == (people, families)
    assert ((ped.dad.astype(int) == 0).sum(), (ped.status == 2).sum()) == (founders, symptomatic)
    assert list(ped)[6:] == measurements and set(ped.sex) >= {1, 2}
    assert said and "recorded as" not in said
