"""corrbin study: the plan, its mistakes, and its report."""

import hashlib
import json
from pathlib import Path

import docx
import pandas as pd
import pytest

import corrbin as cb
from corrbin.cli import main
from corrbin.files.source import example_path
from tests.report.test_measured import weights

TOP = 'file = "data/litters.csv"\nseed = 3\n'


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    """The plan and its data are not in the working folder."""
    (tmp_path / "plans" / "data").mkdir(parents=True)
    (tmp_path / "plans/data/litters.csv").write_bytes(example_path("litters").read_bytes())
    weights(labels=(0, 25, 75, 200)).to_csv(tmp_path / "plans/data/weights.csv", index=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(plan, *options):
        Path("plans/plan.toml").write_text(plan, "utf-8")
        status = main(["study", "plans/plan.toml", *options])
        return status, *capsys.readouterr()

    return run


@pytest.mark.slow
def test_the_example_finds_the_effects_that_were_simulated(capsys):
    assert main(["study", "--example", "--json", "--report", "r.docx", "--csv", "r.csv"]) == 0
    record, table = json.loads(capsys.readouterr().out), pd.read_csv("r.csv").set_index("Name")
    assert len(table) >= 30 and table["Notes"].isna().all()
    true = {
        "Fetal weight (g): males": 30,
        "Short supernumerary rib": 30,
        "Unossified sternebra": 100,
    }
    assert table.loc[list(true), "NOSTASOT"].to_dict() == true
    assert (table.loc[list(true), "Adjusted p"] < 0.05).all()
    workbook = pd.read_excel("example_study.xlsx", None)
    found = workbook["Findings"].groupby("Finding").size()
    assert table.loc[found.index, "Affected"].tolist() == found.tolist()
    assert (
        table.loc["Wavy rib"].filter(like="Examined").sum() == workbook["Examined"].Skeletal.sum()
    )
    digest = hashlib.sha256(Path("example_study.xlsx").read_bytes()).hexdigest()
    assert record["source"]["others"] == {"example_study.xlsx": digest}
    cells = {cell.text for t in docx.Document("r.docx").tables for cell in t._cells}
    assert {digest, *table.index, *table["Group 300"]} <= cells


def test_the_example_replaces_nothing(capsys):
    Path("example_study.toml").write_text("mine")
    assert main(["study", "--example"]) == 1
    assert "left alone" in capsys.readouterr().err
    assert Path("example_study.toml").read_text() == "mine"


@pytest.mark.slow
def test_each_endpoint_is_what_analyze_gives(run):
    status, out, _ = run(
        f"""{TOP}
        sig-level = 0.1
        likelihood = "quasi"
        [[section]]
        title = "Findings"
        affected = "affected"
        [[section]]
        file = "data/weights.csv"
        endpoint = [{{ measure = "Weight", method = "williams", ignore = ["Size"] }}]
        """,
        "--json",
    )
    record = json.loads(out)
    assert status == 0 and record["sections"] == {"Findings": ["affected"], "Section 2": ["Weight"]}
    counts = cb.analyze(cb.load_example(), sig_level=0.1, rng=3).to_dict()
    for key in ("trend", "pairwise", "benchmark_dose"):
        assert record["studies"]["affected"][key] == counts[key]
    assert record["studies"]["affected"]["trend_tests"]["GEE"]["p_val"] is None
    data = cb.read_measurements("plans/data/weights.csv", value="Weight", ignore="Size")
    means = cb.analyze(data, method="williams").to_dict()
    assert record["studies"]["Weight"]["pairwise"] == means["pairwise"]


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        ("permutatons = 99\n[[section]]", "'permutatons'; the nearest valid one is 'permutations'"),
        ("[[section]]\n[[section.endpoint]]\nmesure = 'a'", "endpoint 1 of section 1, there is no"),
        ("[[sections]]", "nearest valid one is 'section'"),
        ("[[section]]\n[[endpoint]]", "[[section.endpoint]]"),
        ("[[section]]\nseed = 1", "move it to the top"),
        ("[[section]]\ntitle = 'A'\nsig_level = '0.1'", "section 1 (A), the key 'sig_level' takes"),
        ("[[section]]\nalternative = 'up'", "in section 1, alternative"),
        ("[[section]]\nno_bmd = 'yes'", "takes true or false"),
        ("[[section]]\nwhere = ['a', 'b']", "takes one value"),
        ("[[section]]\ndoses = [0, 'x']", "'doses' has a bad value"),
        ("[[section]]\nsize = 'a'\nclustersize = 'b'", "sets clustersize again"),
        ("[[section]]\nmeasure = 'a'\nbmr = 0.1", "'bmr' does not apply to a measurement"),
        ("[[section]]\nendpoint = [{name = 'a'}, {name = 'a'}]", "the same name"),
        ("[[section]\n", "line 3"),
        ("", "no endpoints"),
    ],
)
def test_a_mistake_is_named_before_any_work(run, monkeypatch, plan, said):
    monkeypatch.setattr("corrbin.cli.study.load_file", None)
    status, out, err = run(TOP + plan)
    assert (status, out) == (1, "") and said in err


def test_an_endpoint_that_fails_does_not_lose_the_rest(run):
    plan = """[[section]]
    endpoint = [
        { name = "=Good <b>" },
        { name = "No column", affected = "absent" },
        { name = "No file", file = "gone.csv" },
    ]"""
    status, out, err = run(TOP + plan, "--csv", "r.csv", "--report", "r.html")
    assert status == 1 and "2 of the plan's endpoints" in err
    assert "76/304 (23/25)**" in out and "absent" in out and "gone.csv" in out
    assert pd.read_csv("r.csv")["Name"].tolist() == ["'=Good <b>", "No column", "No file"]
    page = Path("r.html").read_text("utf-8")
    assert "=Good &lt;b&gt;" in page and "<b>" not in page


def test_endpoints_of_one_name_stay_apart(run):
    plan = "[[section]]\ntitle = 'A'\naffected = 'affected'\n"
    _, out, _ = run(TOP + plan + plan.replace("'A'", "'B'") + plan, "--json")
    assert list(json.loads(out)["studies"]) == ["A: affected", "B: affected", "A: affected (2)"]


def test_no_output_replaces_an_input(run):
    status, _, err = run(f"{TOP}csv = 'data/litters.csv'\n[[section]]")
    assert status == 1 and "would be overwritten" in err
