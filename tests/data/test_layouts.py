"""Tables as laboratories lay them out: the true study, or an error whose advice leads to it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from tests.data.support import advised, command, follow, read, totals
from tests.support import FIXTURES

CASES = FIXTURES / "layouts"
LITTERS = pd.read_csv(CASES / "reference.csv")
FETUSES = pd.read_csv(CASES / "fetus_rows.csv")
NAMED = LITTERS.assign(Dose=np.repeat(["Control", "Low", "Mid", "High"], 5))
TRUTH = cb.CBData(LITTERS, "Dose", "Fetuses", "Affected")
WHOLE = (20, 228, 40)


def text(frame):
    return frame.to_csv(index=False, lineterminator="\n")


def refusal(table, **options):
    with pytest.raises(cb.DataError) as error:
        read(table, **options)
    return str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        ("caesarean", "'Resorptions', 'Dead fetuses', 'Malformations' could be", WHOLE),
        ("live_dead", "--unaffected", (19, 216, 33)),
        ("two_days", "Tank 101 .* Day tells the rows apart", WHOLE),
        ("two_examinations", "Dam 101, Fetus 1 .* Exam tells", WHOLE),
        ("two_generations", "--cluster Generation,Replicate", (12, 36, 12)),
        ("not_pregnant", "line 9: .*--missing NP --drop-incomplete", WHOLE),
        ("not_examined", "line 6: .*--drop-incomplete", (20, 225, 39)),
        ("dose_once", "line 3: .*--fill-down", WHOLE),
        ("blank_is_normal", "--affected-values Malformation", WHOLE),
        ("severity", "--threshold 1", (9, 36, 12)),
        ("survivors", "--unaffected Alive", WHOLE),
    ],
)
def test_the_advice_gives_the_right_answer_in_python_and_in_the_command(name, message, expected):
    path = CASES / f"{name}.csv"
    with pytest.raises(cb.DataError, match=f"(?s){message}"):
        cb.read_cbdata(path)
    data, _, words = follow(path, lambda options: options == {"nresp": "Malformations"})
    assert totals(data) == expected
    assert (data == TRUTH) == (expected == WHOLE)
    study = command(path, *words)
    assert study.data == data and not study.warnings


@pytest.mark.slow
def test_every_piece_of_advice_is_an_option_that_reads():
    for name in ("two_days", "two_examinations", "caesarean"):
        path = CASES / f"{name}.csv"
        choices = advised(refusal(path))
        assert 1 < len(choices) <= 3
        for options, words in choices:
            if "Resorptions" not in str(options) and "Dead" not in str(options):
                assert read(path, **options)[0] == command(path, *words).data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("reference.csv", {}, None),
        ("fetus_rows.csv", {}, None),
        ("subtotals.csv", {}, "4 row(s) of totals, from line 7"),
        ("grand_total.csv", {}, "1 row(s) of totals, from line 22"),
        ("bmds_no_header.txt", {"with_freq": False}, None),
        ("downturn.csv", {"where": "Dose < 300"}, None),
        ("not_pregnant.csv", {"drop_incomplete": True}, None),
        ("not_pregnant.csv", {"na_values": "NP"}, "every count is missing"),
        ("two_examinations.csv", {"where": "Exam == 'Skeletal'"}, None),
        ("factor_initials.rds", {}, "order 'C', 'L', 'M', 'H'"),
        ("factor_control_last.rds", {}, "order 'Control', '10ppm'"),
    ],
)
def test_rearrangements_give_the_reference(name, options, warning):
    data, warnings = read(CASES / name, **options)
    assert data.with_levels(TRUTH.levels) == TRUTH
    assert [warning in message for message in warnings] == [True] * (warning is not None)


def test_group_totals_are_not_multiplied_by_their_litters():
    assert "group totals: 58 members in 5 clusters" in refusal(CASES / "group_totals.csv")
    assert "group totals" in refusal("Dose,Dams,N,r\n0,5,28,2\n0,5,26,1\n9,5,27,4\n9,4,29,9\n")
    assert "single cluster" in read(CASES / "group_totals_large.csv")[0].reading.assumptions[0]
    frequencies = TRUTH.to_frame().rename(columns={"Freq": "Litters"})
    assert read(frequencies) == (TRUTH, [])


def test_a_fourth_column_is_a_frequency_that_may_be_implausible():
    data, (warning,) = read(CASES / "bmds_no_header.txt")
    assert "implausible" in warning and "--no-freq" in warning and data.freq.sum() == 248
    data, warnings = read(TRUTH.to_frame().to_csv(index=False, header=False))
    assert (data, warnings) == (TRUTH, []) and "fourth column" in data.reading.assumptions[1]
    assert follow("0 8 1 2.5\n0 9 0 2.7\n5 7 3 2.1\n")[1] == {"with_freq": False}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "settled"),
    [
        ({"Dead": LITTERS.Affected, "Missbildungen": LITTERS.Affected[::-1].array}, "nresp"),
        ({"Malformed": LITTERS.Affected, "Males": LITTERS.Affected[::-1].array}, None),
        ({"Malformed": LITTERS.Affected, "Shelf": [0, 1, 2, 3, 4] * 4, "Mass": 3.5}, None),
        ({"Malformed": LITTERS.Affected, "Rest": LITTERS.Fetuses - LITTERS.Affected}, None),
        ({"Malformed": LITTERS.Affected, "Shipment": [0, 1, 1, 0] * 5}, None),
        ({"Affected": LITTERS.Affected, "Resorptions": 1}, None),
    ],
)
def test_other_responses_are_told_from_other_columns_by_what_they_hold(columns, settled):
    table = LITTERS.drop(columns="Affected").assign(**columns)
    if settled is None:
        assert read(table) == (TRUTH, [])
    else:
        assert list(advised(refusal(table))[0][0]) == [settled]


@pytest.mark.slow
def test_a_group_gives_way_to_doses_that_disagree_with_it():
    table = NAMED.rename(columns={"Dose": "Compound"}).assign(Group=list("AB") * 10)
    assert follow(table)[1] == {"trt": "Compound"}


def test_a_chosen_size_that_excludes_the_dead_is_only_questioned():
    data, (warning,) = read(CASES / "live_dead.csv", clustersize="Live fetuses", where="Dose < 50")
    assert "--unaffected" in warning and len(data.levels) == 3


def test_three_counts_must_agree():
    table = LITTERS.assign(Alive=LITTERS.Fetuses - LITTERS.Affected)
    assert read(table, unaffected="Alive")[0] == TRUTH
    assert "do not add up" in refusal(table.assign(Alive=5), unaffected="Alive")
    assert "exceed" in refusal(table.assign(Alive=50), unaffected="Alive", clustersize="Fetuses")


@pytest.mark.slow
@pytest.mark.parametrize("word", ["", "Summe", "515"])
def test_totals_are_found_without_their_usual_labels(word):
    table = (CASES / "subtotals.csv").read_text("utf-8").replace("Total", word)
    data, (warning,) = read(table + f"140,{word},228,40\n")
    assert data == TRUTH and "5 row(s) of totals" in warning
    assert data.reading.left_out[0].rows == (7, 13, 19, 25, 26)
    assert read(table, where="Dam != 101 | is.na(Dam)")[0].freq.sum() == 19


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        (CASES / "subtotals.csv").read_text("utf-8").replace("Total,57,4", ",57,5"),
        text(LITTERS) + "700,,230,40\n",
        text(FETUSES) + "100,Summe,1\n",
        text(LITTERS) + "0,,12,0\n10,,11,1\n30,,12,2\n100,,11,5\n",
    ],
    ids=["a stale subtotal", "a stale grand total", "among fetuses", "rounded means"],
)
def test_doubtful_totals_are_refused(table):
    assert follow(table)[:2] == (TRUTH, {"totals": True})
    assert read(table, totals=False, repeats="separate")[0].freq.sum() > 20


def test_an_honest_litter_that_equals_a_sum_stays():
    table = "Dose,n,r\n0,5,0\n0,7,1\n0,12,1\n10,12,3\n10,9,2\n10,11,1\n"
    data, warnings = read(table)
    assert (totals(data), warnings, data.reading.assumptions) == ((6, 56, 8), [], ())
    data, warnings = read(table.replace("0,7,", "0,9,").replace("0,12,1", "0,14,1"))
    assert (totals(data), warnings) == ((6, 60, 8), [])
    assert "Line 4 equals the sum of other rows" in data.reading.assumptions[0]
    assert "--no-totals" in refusal("Dose,n,r\n0,5,0\n0,7,1\n0,12,1\n9,4,1\n9,6,2\n9,10,3\n")


def test_an_honest_sum_stays_when_true_totals_go():
    data = read("Dose,n,r\n0,5,0\n0,9,1\n0,14,1\n0,28,2\n9,12,3\n9,9,2\n9,11,1\n9,32,6\n")[0]
    assert totals(data) == (6, 60, 8) and data.reading.left_out[0].rows == (5, 9)


@pytest.mark.slow
def test_repeated_clusters_are_found_without_usual_headers_or_any_names():
    days = pd.concat([LITTERS.assign(Tag=2, Affected=0), LITTERS.assign(Tag=4)])
    for table in (days.rename(columns={"Dam": "Becken"}), days.drop(columns="Dam")):
        assert follow(table, lambda o: "where" in o)[:2] == (TRUTH, {"where": "Tag == 4"})


@pytest.mark.slow
def test_parts_of_a_litter_can_be_added_and_copies_dropped():
    males = LITTERS.assign(Sex="M", Fetuses=3, Affected=0)
    table = pd.concat([males, LITTERS.assign(Sex="F", Fetuses=LITTERS.Fetuses - 3)])
    assert follow(table, lambda options: "repeats" in options)[0] == TRUTH
    assert follow(LITTERS.iloc[[*range(20), 7]])[:2] == (TRUTH, {"repeats": "first"})


def test_each_generation_has_its_own_tanks():
    tanks = LITTERS.rename(columns={"Dam": "Tank"}).assign(Tank=list("ABCDE") * 4)
    data, warnings = read(pd.concat([tanks.assign(Generation=name) for name in ("F0", "F1")]))
    assert (data.freq.sum(), warnings) == (40, [])
    fish = pd.read_csv(CASES / "two_generations.csv").rename(columns={"Generation": "Brut"})
    assert follow(fish)[1] == {"cluster": ["Brut", "Replicate"]}
    data, (warning,) = read(fish, cluster="Replicate")
    assert data.freq.sum() == 6 and "--cluster Brut,Replicate" in warning


def test_fetuses_numbered_within_their_sex_are_not_repeats():
    table = FETUSES.assign(Sex=np.resize(list("MFF"), 228)).sort_values("Sex")
    table["Fetus"] = table.groupby(["Litter", "Sex"]).cumcount()
    assert read(table) == (TRUTH, [])


def test_the_dams_second_name_names_no_fetus():
    assert read(FETUSES.assign(Animal=FETUSES.Litter + 900)) == (TRUTH, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "old", "new"),
    [
        (NAMED, "Control,101", "control.,101"),
        (NAMED, "High,120", "Hgih,120"),
        (NAMED, "Low,106,11,1\nLow", "low,106,11,1\nLOW"),
        (NAMED, "Control,105", "Ctrl,105"),
        (NAMED, "Control,105", "Ｃｏｎｔｒｏｌ,105"),
        (LITTERS, "10,110", "l0,110"),
        (LITTERS, "30,111", "3O,111"),
        (LITTERS, "30,113", "inf,113"),
        (LITTERS, "10,108", "1000,108"),
        (LITTERS, "100,120", "100 mg,120"),
    ],
)
def test_a_mistyped_group_is_refused_and_corrected(frame, old, new, tmp_path):
    (path := tmp_path / "slip.csv").write_text(text(frame).replace(old, new), "utf-8")
    data, options, words = follow(path)
    assert list(options) == ["relabel"] and data == read(frame)[0] == command(path, *words).data


def test_a_small_group_is_no_typing_error_for_one_with_other_digits():
    groups = np.repeat(["Vehicle", "Compound 12", "Other", "Compound 13"], [7, 6, 6, 1])
    assert len(read(LITTERS.assign(Dose=groups))[0].levels) == 4


@pytest.mark.parametrize("frame", [LITTERS, FETUSES], ids=["litters", "fetuses"])
def test_nullable_columns_read_as_plain_ones(frame):
    assert read(frame.convert_dtypes()) == read(frame)
    gapped = frame.copy()
    gapped[frame.columns[-1]] = frame.iloc[:, -1].mask(frame.index == 3)
    options = {"drop_incomplete": True}
    assert read(gapped.convert_dtypes(), **options) == read(gapped, **options)


def test_roman_numerals_are_in_order_but_letters_are_not():
    groups = np.repeat(["Group IX", "Group II", "Group V", "Group I"], 5)
    data, messages = read(LITTERS.assign(Dose=groups))
    assert (data.levels, messages) == (("Group I", "Group II", "Group V", "Group IX"), [])
    assert "no evident order" in read(LITTERS.assign(Dose=np.repeat([*"XVXI"], 5)))[1][0]


def test_a_table_pasted_twice_is_pointed_out_though_it_names_no_litter():
    unnamed = LITTERS.drop(columns="Dam")
    (warning,) = read(text(pd.concat([unnamed, unnamed])))[1]
    assert "from line 22 on, the table repeats its first 20 rows" in warning
    assert read(text(pd.concat([unnamed, unnamed[::-1]])))[1] == []


def test_a_size_of_nines_may_be_a_missing_value():
    table = text(LITTERS) + "100,121,99,99\n"
    (warning,) = read(table)[1]
    assert read(table, **advised(warning)[0][0])[0] == TRUTH
    assert read(LITTERS.assign(Fetuses=LITTERS.Fetuses + 87))[1] == []


def test_other_odd_groups():
    endless = LITTERS.assign(Dose=LITTERS.Dose.replace(100, np.inf))
    assert follow(endless)[0].levels == (0, 10, 30)
    assert read(endless, levels=[0, 10, 30, np.inf])[0].levels[-1] == np.inf
    assert "amid rows of 10" in read(text(LITTERS).replace("10,108", "100,108"))[1][0]
    assert read(NAMED.head(16))[1] == []


def test_a_typing_error_that_splits_a_litter_is_pointed_out():
    assert "also in another group" in read(FETUSES.assign(Dose=[10, *FETUSES.Dose[1:]]))[1][0]
    table = FETUSES.assign(Litter=["d101 ", *(f"D{name}" for name in FETUSES.Litter[1:])])
    (warning,) = read(table)[1]
    assert read(table, **advised(warning)[0][0]) == (TRUTH, [])


def test_an_empty_finding_is_normal_but_a_missing_one_is_not():
    findings = np.where(FETUSES.Malformation, "Cleft", None)
    findings[0] = "NE"
    table = FETUSES.assign(Malformation=findings)
    for source in (table, text(table)):
        options = {"affected_values": "cleft", "na_values": "NE", "drop_incomplete": True}
        assert totals(read(source, **options)[0]) == (20, 227, 40)
    assert "is missing" in refusal(table.replace("NE", "Normal"), affected_values="Cleft")
    (warning,) = read(table.replace("NE", "Clefft"), affected_values="Cleft")[1]
    assert "'Clefft' counts as unaffected" in warning
    with pytest.raises(cb.ArgumentError, match="no row has 'Hernia'"):
        read(table, affected_values="Hernia")


@pytest.mark.parametrize(("code", "options"), [(9, {}), (-9, {}), (-1, {"threshold": 1})])
def test_a_code_for_not_examined_is_no_grade(code, options):
    table = FETUSES.assign(Malformation=[code, *FETUSES.Malformation[1:]])
    assert totals(follow(table, **options)[0]) == (20, 227, 40)


def test_filling_down_leaves_remarks_alone():
    table = LITTERS.assign(
        Dose=LITTERS.Dose.mask(LITTERS.Dose.duplicated()), Note=["ill", *[None] * 19]
    )
    assert read(table, fill_down=True, where="is.na(Note)")[0].freq.sum() == 19
    assert read(table, fill_down=["Dose"])[0] == TRUTH and table.Dose.isna().sum() == 16
    assert "--fill-down" in refusal(table, drop_incomplete=True)


def test_conditions():
    table = text(LITTERS.assign(**{"Study day": ["NA", *[4] * 19]}))
    for condition in ("Study.day == 4", "`Study day` == 4"):
        data, (warning,) = read(table, where=condition)
        assert data.freq.sum() == 19 and "condition is NA" in warning
    assert "no row meets" in refusal(table, where="Dose > 100")


def test_endpoints_side_by_side_and_by_a_column(tmp_path):
    wide = LITTERS.assign(Ribs=1, Examined=2, Broken=99)
    studies, (warning,) = read(wide, clustersize="Fetuses", nresp=["Affected:Ribs", "Broken"])
    assert list(studies) == ["Affected", "Ribs"] and "left out Broken" in warning
    assert studies["Affected"] == TRUTH and studies["Ribs"].reading.unused == ("Examined",)
    studies = read(wide, clustersize=["Fetuses", "Examined"], nresp=["Affected", "Ribs"])[0]
    assert totals(studies["Ribs"]) == (20, 40, 20)
    assert read(LITTERS, nresp=["Affected"])[0] == {"Affected": TRUTH}
    long = pd.concat([FETUSES.assign(Site=site, Small=0) for site in ("head", "heart")])
    long.to_csv(path := tmp_path / "long.csv", index=False)
    studies = command(path, "--by", "site", "--response", "Malformation,Small").data
    assert list(studies)[:2] == ["head: Malformation", "head: Small"]
    assert studies["heart: Malformation"] == TRUTH


def test_multinomial_tables_take_the_same_options():
    table = (CASES / "subtotals.csv").read_text("utf-8").replace("Total", "")
    data = read(table, cb.read_cmdata, nresp=["Affected"], where="Dose > 0")[0]
    assert totals(data) == (15, 170, 38, 132)
    options = {"response": "Finding", "categories": ["Malformation", ""]}
    assert read(CASES / "blank_is_normal.csv", cb.read_cmdata, **options)[0].to_cbdata(1) == TRUTH
    with pytest.raises(cb.DataError, match="can be in only one of"):
        cb.read_cmdata(CASES / "two_examinations.csv", member="Fetus")


@pytest.mark.parametrize("kind", ["polars", "pyarrow", "dict", "array", "odd"])
def test_tables_in_memory(kind):
    if kind in ("polars", "pyarrow"):
        library = pytest.importorskip(kind)
        table = (library.DataFrame if kind == "polars" else library.table)(LITTERS.to_dict("list"))
    else:
        table = {
            "dict": LITTERS.to_dict("list"),
            "array": LITTERS.drop(columns="Dam").to_numpy(),
            "odd": LITTERS.convert_dtypes().assign(Lists=[[1]] * 20).set_axis([0] * 20),
        }[kind]
    assert read(table) == (TRUTH, [])


def test_the_record_accounts_for_every_row_and_column():
    table = text(LITTERS.assign(Mass=3.5)) + "100,121,0,0,\n100,122,NA,NA,\n100,Total,55,23,\n"
    data = read(table, where="Dose > 0", drop_incomplete=True)[0]
    record = json.loads(json.dumps(data.reading.to_dict()))
    assert record["roles"] == {
        "trt": ["Dose"],
        "cluster": ["Dam"],
        "clustersize": ["Fetuses"],
        "nresp": ["Affected"],
    }
    assert (record["unused"], record["rows"]) == (["Mass"], 15)
    assert [rows["rows"] for rows in record["left_out"]] == [[24], [2, 3, 4, 5, 6], [23], [22]]
    assert "Not used: 'Mass'" in " ".join(repr(data).split())
    assert pickle.loads(pickle.dumps(data)).reading == data.reading
    assert data[data.size > 10].reading is None


@pytest.mark.parametrize(
    "options",
    [
        {"where": 3},
        {"threshold": "high"},
        {"threshold": 1, "affected_values": 1},
        {"threshold": 1, "nresp": "Affected"},
        {"repeats": "mean"},
        {"totals": "maybe"},
        {"relabel": "a=b"},
        {"relabel": {"absent": 0}},
        {"nresp": []},
        {"trt": ["Dose", "Dam"]},
        {"clustersize": ["Fetuses", "Dam"]},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(cb.ArgumentError):
        cb.read_cbdata(LITTERS, **options)
