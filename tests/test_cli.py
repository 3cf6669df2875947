import hashlib
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.cli import main
from tests.support import FIXTURES, binary, reference, shared

QUICK = ["--permutations", "24", "--seed", "1"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.mark.slow
def test_the_example_fits_on_a_screen_and_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "corrbin", "analyze", "--example"]
    done = subprocess.run([*command, "--seed", "1"], capture_output=True, check=True)
    lines = done.stdout.decode(errors="replace").splitlines()
    imported = {line.split()[-1] for line in done.stderr.decode().splitlines()}
    assert "pandas" in imported and not imported & {"scipy", "statsmodels", "patsy", "matplotlib"}
    assert lines[2].startswith("The quasi-score permutation test finds")
    assert len(lines) <= 38 and max(map(len, lines)) <= 88
    for word in (
        "Rate",
        "Group order",
        "Marginal",
        "Rao-Scott",
        "GEE",
        "9,999 permutations",
        "NOSTASOT",
        "BMDU",
        "Adjusted p",
    ):
        assert any(word in line for line in lines)


def test_json(run):
    path, expected = FIXTURES / "cb_trend.csv", reference("cb_trend")
    status, out, _ = run("analyze", "--json", path, *QUICK, "--jobs", 2)
    found = json.loads(out)
    assert (status, found["seed"], found["version"], found["levels"]) == (
        0,
        1,
        cb.__version__,
        expected["levels"],
    )
    assert found["trend_tests"]["RS"]["statistic"] == pytest.approx(expected["rs"]["statistic"])
    assert found["trend_tests"]["SO"]["p_val"] == 0 and found["nostasot"]["nostasot"] == "100"
    assert found["source"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.slow
def test_every_public_litter_file(run):
    paths = sorted(shared("data/litters").iterdir())
    assert len(paths) >= 12
    for path in paths:
        status, out, err = run("analyze", path, "--permutations", 8)
        assert (status, err) == (0, "") and "NOSTASOT" in out and "Not computed" not in out


@pytest.mark.slow
def test_the_options_of_the_tests_and_the_benchmark_dose(run):
    def found(*words):
        return json.loads(run("analyze", "--example", "--json", *QUICK, *words)[1])

    default = found("--asymptotic", "--curves", "hill,weibull", "--likelihood", "betabinomial")
    assert default["trend"]["p_val"] == default["trend_tests"]["RS"]["p_val"]
    assert list(default["benchmark_dose"]["curve_bmds"]) == ["hill", "weibull"]
    assert default["benchmark_dose"]["likelihood"] == "betabinomial"
    resampled = found("--bmd-method", "bootstrap", "--resamples", 19)["benchmark_dose"]
    assert resampled["method"] == "bootstrap" and resampled["bmdu"] is None
    assert found("--resamples", 0)["benchmark_dose"] is found("--no-bmd")["benchmark_dose"] is None
    pooled = found("--control", "0,25", "--positive-control", "200")
    assert list(pooled["nostasot"]["p_deciding"]) == ["75"]


def test_a_published_data_set(run, monkeypatch):
    monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
    status, out, _ = run("analyze", "--dataset", "shelltox", *QUICK)
    assert status == 0 and "Paul (1982)" in out and "(NOSTASOT) is Low" in out.replace("\n", " ")


def test_columns_levels_and_members(run):
    members = cb.unwrap(binary("cb_null")).drop(columns="ClusterSize")
    members.to_csv("m.csv", index=False, header=["a", "b", "c"], sep=";")
    out = run(
        "analyze",
        "m.csv",
        "--trt",
        "A",
        "--cluster",
        2,
        "--response",
        "c",
        "--levels",
        "10,5,0",
        "--json",
        *QUICK,
    )[1]
    assert json.loads(out)["trend_tests"]["RS"]["statistic"] == pytest.approx(
        -reference("cb_null")["rs"]["statistic"]
    )


def test_outcome_columns(run):
    out = run(
        "analyze", FIXTURES / "cm_three.csv", "--outcomes", "NResp.1,NResp.2", "--json", *QUICK
    )[1]
    found = json.loads(out)
    assert list(found["outcomes"]) == ["NResp.1", "NResp.2"]
    assert found["mc_test"]["overall_chi"] == pytest.approx(
        reference("cm_three")["mc_test_chisq"]["overall_chi"]
    )


def test_many_endpoints_in_one_table(run, tmp_path, monkeypatch):
    monkeypatch.setattr("corrbin.report.page._svg", lambda figure: "")
    parts = {"=1+1": binary("cb_trend").to_frame(), "flat": binary("cb_null").to_frame()}
    parts["broken"] = parts["flat"].assign(NResp=99)
    pd.concat(parts, names=["Endpoint"]).reset_index("Endpoint").to_csv("many.csv", index=False)
    status, out, _ = run(
        "analyze",
        "many.csv",
        "--by",
        "endpoint",
        "--csv",
        "out.csv",
        "--report",
        "out.html",
        *QUICK,
    )
    table = pd.read_csv("out.csv")
    assert status == 1 and "99 responses exceed" in out.replace("\n", " ")
    assert table.Name.tolist() == ["'=1+1", "flat", "broken"]
    assert table["Adjusted p"][0] == 2 * table["Trend p"][0] and np.isnan(table["Adjusted p"][2])
    assert table["RS p"][1] == pytest.approx(reference("cb_null")["rs"]["p_val"])
    assert (tmp_path / "out.html").read_text("utf-8").count("<strong>Conclusion") == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["bad.csv", "--report", "old.html"], "line 2: 9 responses exceed"),
        (["none.csv"], "No such file"),
        (["."], "directory"),
        ([], "required"),
        (["bad.csv", "--report", "bad.csv"], "would be overwritten"),
        (["--example", "--report", "no/such.html"], "folder that exists"),
        (["--example", "--permutations", "0"], "permutations must"),
        (["--example", "--seed", "-1"], "whole number"),
        (["--example", "--levels", "0,25"], "one of the levels"),
        (["--dataset", "what"], "must be one of"),
    ],
)
def test_bad_input_gives_one_line_and_touches_nothing(run, tmp_path, words, message):
    files = {tmp_path / "bad.csv": "dose,n,r\n0,5,9\n", tmp_path / "old.html": "old"}
    for path, text in files.items():
        path.write_text(text)
    status, out, err = run("analyze", *words)
    assert status and not out and message in err and err.count("\n") == 1
    assert {path: path.read_text() for path in tmp_path.iterdir()} == files
