"""Files as people save them. Each form must give the clean table's result."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import corrbin as cb
from corrbin import lca, limits
from tests.support import binary, multinomial, shared

ROWS = [(0, 10, 1), (0, 8, 0), (2.5, 12, 3), (2.5, 9, 2), (10, 11, 7), (10, 11, 7)]
FRAME = pd.DataFrame(ROWS, columns=["Trt", "ClusterSize", "NResp"])
CLEAN = cb.CBData(FRAME, 1, 2, 3)
CSV = FRAME.to_csv(index=False, lineterminator="\n")
BODY = CSV.partition("\n")[2]


def read(content, reader=cb.read_cbdata, **options):
    return reader(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(saved)
    return saved.getvalue()


FORMS = {
    "plain": CSV,
    "no header": BODY,
    "R's white space": BODY.replace(",", "  "),
    "R's comments": "# a study\n" + BODY.replace(",", " ").replace("\n", " # litter\n", 1),
    "lined up with tabs": BODY.replace(",", "\t").replace("\t", "\t\t", 1),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CSV.replace(",", " ").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "Excel's sep line": "sep=;\n" + CSV.replace(",", ";"),
    "Windows lines": CSV.replace("\n", "\r\n"),
    "old Mac lines": CSV.replace("\n", "\r"),
    **{
        name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "gzip": gzip.compress(CSV.encode()),
    "titles": "Study 12, rats\nDose and litter size,,\n,,\n" + CSV,
    "title over spaces": "The dose and litter size study\n" + CSV.replace(",", " "),
    "title and no header": "Study of rats\n" + BODY,
    "units": CSV.replace("\n", "\nmg/kg/day,(n),-\n", 1),
    "empty rows": CSV.replace("\n", "\n\n,,\n"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "write.csv": FRAME.to_csv(),
    "write.table": FRAME.set_axis(list("123456")).to_csv(sep=" ", index_label=False, quoting=2),
    "counts as 12.0": FRAME.astype(float).to_csv(index=False),
    "padding": CSV.replace(",", " ,\xa0"),
    "other names and order": FRAME.iloc[:, ::-1].to_csv(
        index=False, header=["No. affected", "LITTER SIZE", "Dose (mg/kg)"]
    ),
    "other columns": FRAME.assign(
        **{"Affected (%)": 5, "Notes": "a, b", "Litter": range(6)}
    ).to_csv(index=False),
    "a group beside its dose": FRAME.assign(Group=list("aabbcc"))
    .to_csv(index=False)
    .replace("Trt", "Dose"),
    "frequencies": CLEAN.to_frame().to_csv(index=False).replace("Freq", "frequency"),
    "two files joined": CSV[: CSV.index("2.5")]
    + CSV[: CSV.index("\n") + 1]
    + CSV[CSV.index("2.5") :],
    "workbook": workbook(
        Notes=[["about"]],
        Data=[["A title"], [], [None, "dose", "n", "r"], *[(None, *r) for r in ROWS]],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert read(FORMS[form]) == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "Total,61,20\n", "totals, from line 8"),
        (CSV + "\nSource: our laboratory\n", "line 9 is taken as a note"),
        (("Étude\n" + CSV).encode("cp1252"), "encoding="),
    ],
)
def test_what_is_assumed_is_said(content, message):
    with pytest.warns(cb.DataWarning, match=message):
        assert read(content) == CLEAN


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (
            "Trt;n;r\n0;8;1\n1,500;9;2\n",
            "line 3: Trt is '1,500', which may be 1500 or 1.5.*decimal",
            {"decimal": ","},
        ),
        ("Trt;n;r\n0;8;1\n1.500;9;2\n", "may be 1.5 or 1500", {"decimal": "."}),
        (
            "dose,implants,fetuses,r\n0,9,8,1\n",
            "'implants', 'fetuses' could be the cluster size",
            {"clustersize": "Fetuses"},
        ),
        ("dose,group,n,r\n0,a,8,1\n0,b,8,1\n", "could be the group", {"trt": 1}),
        (
            "dose,n,r,count\n0,8,1,3\n",
            "'count' may be the number of clusters",
            {"with_freq": False},
        ),
        ("a,b,c\n0,8,1\n", "no column is evidently the group.*--trt", {"header": True}),
        ("1 5 8 1\n2 5 8 1\n3 7 9 2\n", "row numbers", {"with_freq": False}),
        (
            workbook(A=[["dose", "n", "r"], [0, 8, 1]], B=[["dose", "n", "r"], [0, 8, 2]]),
            "choose from 'A', 'B'",
            {"sheet": "B"},
        ),
        ("7 8\n0:8:1\n0:9:1\n", "column|fields", {"sep": ":", "skip": 1}),
    ],
)
def test_an_unclear_file_names_the_option_that_settles_it(content, message, options):
    with pytest.raises(cb.DataError, match=message):
        read(content)
    assert read(content, **options).size.min() >= 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("Trt,n,r\n", "no rows"),
        (b"\0\1\2\0\0", "not text"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04junk", "not a readable"),
        (b"\x1f\x8bjunk", "damaged"),
        (b"RDX3\njunk", "damaged"),
        (CSV.replace(",8,0", ",8,9"), "line 3: 9 responses exceed"),
        (CSV.replace(",8,0", ",eight,0"), "line 3: ClusterSize is 'eight'"),
        (CSV.replace(",8,0", ",NA,0"), "line 3: ClusterSize is missing"),
        (CSV.replace("10.0,11", "#DIV/0!,11"), "line 6: Trt is '#DIV/0!'"),
        ("Trt,n,r\nlow,8,1\n#DIV/0!,9,2\n", "line 3: Trt is missing"),
        (("Étude à côté\n" + CSV).encode() + b"\xff", "line 9 has a byte"),
        (CSV.replace(",8,0", ",8"), "line 3 has 2 fields"),
        (CSV.replace("2.5", "2,5"), "line 4 has 4 fields"),
        (CSV.replace(",8,0", ',8,"0'), "line 3 opens a quote"),
        (workbook(A=[["dose", "n", "r"], [0, 8, 1], [None, 8, 1]]), "row 3: dose is missing"),
    ],
)
def test_a_bad_file_names_its_line(content, message, in_process):
    with pytest.raises(cb.DataError, match=message):
        read(content)


def test_thousands_are_read_where_the_file_shows_them():
    assert read('Trt,n,r\n0.5,"1,200",3\n2,1 500,4\n').size.tolist() == [1200, 1500]


def test_limits_are_checked_before_parsing(monkeypatch, tmp_path):
    with (path := tmp_path / "sparse.csv").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES.most + 1)
    with pytest.raises(cb.LimitError, match="bytes"):
        cb.read_cbdata(path)
    with pytest.raises(cb.LimitError, match="columns"):
        read("1," * 3000)
    with pytest.raises(cb.LimitError, match="rows"):
        read("\n" * (limits.ROWS.most + 1))
    monkeypatch.setattr(limits, "FILE_BYTES", limits.Limit(10_000, "bytes"))
    with pytest.raises(cb.LimitError, match="bytes"):
        read(gzip.compress(b"0" * 20_000))


def test_missing_files_and_unknown_options(tmp_path):
    with pytest.raises(cb.DataError, match="No such file"):
        cb.read_cbdata(tmp_path / "none.csv")
    with pytest.raises(cb.ArgumentError, match="no key 'delimiter'"):
        read(CSV, delimiter=",")


def test_rows_of_members():
    members = cb.unwrap(CLEAN)
    members["ID"] = (
        members.groupby("Trt", observed=True).ID.rank("dense").map({1: "1.1", 2: "1.10"})
    )
    table = members.rename(columns={"ID": "Dam", "Resp": "Malformed"})
    assert read(table.to_csv(index=False)) == CLEAN
    words = table.drop(columns="ClusterSize").assign(Malformed=np.where(members.Resp, "yes", "no"))
    assert read(words.to_csv(index=False)) == CLEAN
    assert (
        read(words.to_csv(index=False, header=["g", "a", "b"]), trt="g", cluster="a", response="b")
        == CLEAN
    )
    with pytest.raises(cb.DataError, match="output of unwrap"):
        read(members.to_csv(index=False))
    with pytest.warns(cb.DataWarning, match="litter repeats"):
        read("dose,litter,n,r\n0,1,8,2\n0,1,8,3\n")


@pytest.mark.parametrize("suffix", ["rda", "rds"])
def test_r_files_keep_their_factor_order(tmp_path, suffix):
    frame = pd.DataFrame(
        {"Trt": pd.Categorical(list("abc"), pd.Index(list("cab"), object)), "n": 5, "r": [1, 2, 3]}
    )
    path = tmp_path / f"study.{suffix}"
    if suffix == "rda":
        rdata.write_rda(path, {"study": frame, "other": frame})
        with pytest.raises(cb.DataError, match="more than one R object"):
            cb.read_cbdata(path)
    else:
        rdata.write_rds(path, frame)
    assert cb.read_cbdata(path, sheet=1).levels == ("c", "a", "b")


def test_the_published_files():
    assert cb.read_cbdata(shared("data/r/shelltox.rda")) == binary("shelltox")
    assert (
        cb.read_cbdata(shared("data/litters/ShellTox.txt")).freq.tolist()
        == binary("shelltox").freq.tolist()
    )
    assert cb.read_cmdata(shared("data/litters/dehp.csv")) == multinomial("dehp")
    assert lca.read_pedigree(shared("data/r/ped.cont.rda")).shape == (722, 10)


def test_multinomial_files():
    data = multinomial("cm_three")
    frame = data.to_frame()

    def same(table, header, **options):
        return (
            read(table.to_csv(index=False, header=header, sep=" "), cb.read_cmdata, **options)
            == data
        )

    assert (
        same(frame, True)
        and same(frame.iloc[:, ::-1], True)
        and same(frame.drop(columns="NResp.3"), True)
    )
    assert same(frame.drop(columns="NResp.3"), False)  # R fails on a file without a header
    assert same(frame.drop(columns="ClusterSize"), False, with_clustersize=False)
    assert same(frame, ["dose", "n", "dead", "malformed", "normal", "freq"])
    assert same(
        frame, ["dose", "n", "dead", "malformed", "normal", "freq"], nresp=["dead", "malformed"]
    )
    assert same(cb.unwrap(data), True, cluster="ID", response="Resp")


@pytest.mark.slow
def test_pedigree_files():
    ped = lca.load_example()
    plink = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", "y1", "y2", "y3"]
    forms = [
        ped.to_csv(index=False, header=False, sep=" ", na_rep="NA"),
        "#"
        + ped.assign(status=ped.status.replace(0, -9)).to_csv(index=False, header=plink, sep="\t"),
        ped.iloc[:, [5, 4, 3, 2, 1, 0, 6, 7, 8]].to_csv(sep=";", decimal=",", index=False),
        ped.astype(float).to_csv(index=False),
        ped.assign(status=ped.status.map({1: "no", 2: "yes"}))
        .replace({"dad": "0", "mom": "0"}, "")
        .to_csv(index=False),
    ]
    for content in forms:
        found = read(content, lca.read_pedigree).drop(columns="sex").reset_index(drop=True)
        pd.testing.assert_frame_equal(
            found, ped.drop(columns="sex").reset_index(drop=True), check_dtype=False
        )


def test_a_pedigrees_column_of_remarks_is_left_out():
    content = lca.load_example().assign(Remarks="checked").to_csv(index=False)
    with pytest.warns(cb.DataWarning, match="'Remarks' hold no numbers"):
        assert list(read(content, lca.read_pedigree))[6:] == ["y1", "y2", "y3"]


def test_labels_keep_their_line_breaks_and_joiners():
    content = "dose\tn\tr\n" + '"a\nb"\t8\t1\n' * 3 + "\u200bc\u200dd\t8\t2\n"
    assert len(read(content, levels=["a\nb", "c\u200dd"]).levels) == 2


def test_read_table_types_each_column():
    table = read("Some title\nname;weight\nNone;1,5\nb;NA\n", cb.read_table)
    assert (
        table.name.tolist() == ["None", "b"]
        and table.weight[3] == 1.5
        and np.isnan(table.weight[4])
    )
