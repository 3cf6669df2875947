"""corrbin lca."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from corrbin import lca
from tests.lca.reading_support import CASES, COLUMNS, plainly, text
from tests.lca.support import result

BASE = plainly("base.txt")
QUICK = ["--classes", 2, "--starts", 1, "--seed", 1, "--jobs", 1, "-o", "o.csv"]


def write(name, content):
    Path(name).write_text(content, "utf-8")


def test_each_persons_probabilities_are_written_once(run):
    status, out, _ = run("--example", "--classes", "1-2", "--starts", 1, "--seed", 0)
    table = pd.read_csv("pedigree_classes.csv")
    assert status == 0 and "K = 2" in out and "Read 368 people in 40 families" in out
    assert list(table) == ["fam", "id", "P.1", "P.2", "P.0", "Class"]
    np.testing.assert_allclose(table.filter(like="P.").sum(axis=1), np.ones(368))
    assert "exists" in run("--example")[2]


def test_minus_9_is_missing_unless_it_is_kept(run):
    found = result(run, CASES / "minus9.txt", *QUICK)
    assert found["criteria"]["ll"] == pytest.approx(-321.925, abs=0.001)
    assert found["warnings"][0].startswith("-9 is read as missing")
    assert found["read"]["columns"]["status"] == "PHENO"
    kept = result(run, CASES / "minus9.txt", *QUICK, "--keep-values", -9)
    assert kept["criteria"]["ll"] < -400 and not any("-9" in w for w in kept["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("covariate", ["SEX", "Age"])
def test_covariates(run, covariate):
    ped = plainly("minus9_ordinal_asNA.txt").iloc[:, :8].assign(age=np.arange(120) % 3)
    write("p.txt", text(ped, True))
    words = ["--model", "const", "--covariates", covariate, "--measurements", "q1,q2"]
    found = result(run, "p.txt", *QUICK, *words, "--save", "fit.json")
    name = "age" if covariate == "Age" else "sex"
    expected = lca.model_select(
        ped.drop(columns="age"),
        "ordinal",
        optim_param=lca.optim_const_ordi,
        K_vec=[2],
        x=ped[[name]],
        var_list=[[name]] * 2,
        n_starts=1,
    )
    assert found["criteria"]["ll"] == pytest.approx(expected.ll)
    assert found["read"]["covariates"] == [name]
    scored = pd.DataFrame(
        result(run, "p.txt", "--score-with", "fit.json", "-o", "s.csv")["classes"]
    )
    np.testing.assert_allclose(scored["P.1"], expected.predict(ped)["P.1"], atol=1e-9)


@pytest.mark.slow
def test_a_covariate_is_no_measurement_and_needs_no_header(run):
    write("p.txt", text(plainly("binary.txt").assign(age=np.arange(120) / 7)))
    for covariate in ("y4", "4"):
        words = ["--model", "const", "--covariates", covariate, "--classes", 1]
        found = result(run, "p.txt", *QUICK, *words)["read"]
        assert (found["measurements"], found["covariates"]) == (["y1", "y2", "y3"], ["y4"])


def test_a_mixed_and_corrected_model(run):
    found = result(run, CASES / "mixed.txt", *QUICK, "--ordinal", "SEV,sym", "--corrected")
    ped = plainly("mixed.txt")
    expected = lca.model_select(
        ped.assign(sym=ped.sym + 1), "mixed", K_vec=[2], ordinal=["sev", "sym"], corrected=True
    )
    assert found["criteria"] == pytest.approx(expected.criteria)


@pytest.mark.slow
def test_standard_errors_and_tests(run):
    words = ["--standard-errors", "--test-classes", "--test-famdep", "--resamples", 3]
    found = result(run, CASES / "base.txt", *QUICK, *words)
    expected = lca.model_select(BASE, "normal", K_vec=[2]).standard_errors()
    errors = pd.DataFrame(found["standard_errors"]).set_index("parameter")
    np.testing.assert_allclose(errors.se.astype(float)[expected.index], expected.se, rtol=1e-6)
    assert found["classes_test"]["p_val"] == 1 / 4 and not found["errors"]
    assert len(found["famdep_test"]["null_distribution"]) == 3


def test_a_part_that_fails_costs_no_other(run):
    status, out, _ = run(CASES / "nofam.txt", *QUICK, "--classes", 1, "--standard-errors")
    assert status == 0 and "Not computed" in out and len(pd.read_csv("o.csv")) == 4


@pytest.mark.slow
def test_a_saved_fit_scores_a_family_as_the_whole_study_would(run):
    assert run(CASES / "binary.txt", *QUICK, "--model", "noconst", "--save", "fit.json")[0] == 0
    ped = plainly("binary.txt")
    write("new.txt", text(ped[:4].assign(age=1)[[*COLUMNS, "q4", "age", "q2", "q3"]], True))
    status, out, _ = run("new.txt", "--score-with", "fit.json", "--report", "r.html")
    assert status == 0 and "Scored with K = 2" in out
    whole = lca.load_fit("fit.json").predict(ped)
    np.testing.assert_allclose(pd.read_csv("new_classes.csv").iloc[:, 2:], whole.iloc[:4, 2:])
    write("bare.txt", text(ped[:4]))
    assert "needs the measurement(s) 'q2'" in run("bare.txt", "--score-with", "fit.json")[2]
    assert run("bare.txt", "--score-with", "fit.json", "--measurements", "7,8,9")[0] == 0
    assert Path("bare_classes.csv").read_bytes() == Path("new_classes.csv").read_bytes()


@pytest.mark.slow
def test_the_page_keeps_names_as_text(run):
    write("p.csv", text(BASE.rename(columns={"y1": "<script>$x^$"}), True, ","))
    assert run("p.csv", *QUICK, "--classes", "1-2", "--report", "r.html")[0] == 0
    page = Path("r.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and page.count("<img") == 5
    assert "BIC chooses K = 2" in page and "largest number tried" in page


def test_the_file_for_plink(run):
    assert run(CASES / "one_parent.txt", *QUICK, "--plink", "o.phe")[0] == 0
    table, classes = pd.read_csv("o.phe", sep="\t"), pd.read_csv("o.csv")
    assert list(table) == [
        "FID",
        "IID",
        "PAT",
        "MAT",
        "SEX",
        "STATUS",
        "P1",
        "P2",
        "P0",
        "CASE1",
        "CASE2",
    ]
    assert table.iloc[2, :6].tolist() == [1, "3", "3_father", 2, 1, 1]
    np.testing.assert_allclose(table[["P1", "P2", "P0"]], classes.filter(like="P."), atol=1e-6)
    cases = (table.STATUS == 2) & (classes.Class == 2)
    assert table.CASE2.tolist() == np.select([cases, table.STATUS == 1], [2, 1], -9).tolist()


def test_plink_itself_reads_the_file(run):
    if not (plink := shutil.which("plink1.9")):
        pytest.skip("needs the program plink1.9")
    write("s.ped", text(BASE[COLUMNS].assign(a="A", b="C")))
    write("s.map", "1 rs1 0 1\n")
    write("s.phe", text(BASE[["fam", "id", "y1", "y2"]]))
    assert run("s.ped", "--phenotypes", "s.phe", *QUICK, "--plink", "o.phe")[0] == 0
    table = pd.read_csv("o.phe", sep="\t")
    for name in ("P1", "P0", "CASE1"):
        words = f"--file s --pheno o.phe --pheno-name {name} --make-just-fam --out t --memory 100"
        subprocess.run([plink, *words.split()], check=True, capture_output=True)
        np.testing.assert_allclose(np.loadtxt("t.fam")[:, 5], table[name], atol=1e-6)


@pytest.mark.parametrize("flag", ["--output", "--plink", "--report", "--save"])
@pytest.mark.parametrize("target", ["s.ped", "s.dat", "s.phe", "o.csv"])
def test_no_output_replaces_an_input_or_another_output(run, flag, target):
    for name in ("s.ped", "s.dat", "s.phe"):
        write(name, "kept")
    other = "--plink" if flag == "--output" else "--output"
    status, _, err = run("s.ped", "--phenotypes", "s.phe", other, "o.csv", flag, f"./{target}")
    assert status == 1 and "would be overwritten" in err
    assert {path.read_text("utf-8") for path in Path().iterdir()} == {"kept"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["p.csv", "--score-with", "f.json", "-o", "f.json"], "would be overwritten"),
        (["p.csv", "--score-with", "f.json", "--no-famdep"], "cannot go with --no-famdep"),
        (["p.csv", "--resamples", 9], "needs --test-classes"),
        (["p.csv", "--test-classes", "--resamples", 0], "--resamples must be"),
        (["p.csv", "--plink", "o.phe"], "PLINK cannot take an id with a space"),
        (["p.csv", "--adjust", "y1"], "needs --covariates"),
        (["p.fam"], "their file with --phenotypes"),
        ([CASES / "alleles.ped"], "--measurements"),
    ],
)
def test_mistakes_are_refused_before_any_fit(run, words, message):
    write("p.csv", text(BASE.assign(fam="family " + BASE.fam.astype(str)), True, ","))
    write("p.fam", text(BASE[COLUMNS]))
    status, _, err = run(*words)
    assert status == 1 and message in err and len(list(Path().iterdir())) == 2


@pytest.mark.slow
def test_the_worked_pages_command(run):
    page = (Path(__file__).parents[2] / "docs" / "worked" / "plink.md").read_text("utf-8")
    command = re.search(r"^corrbin lca (.*?)^```", page, re.M | re.S)[1].replace("\\\n", "")
    write("study.fam", text(BASE[COLUMNS]))
    write("study.phe", text(BASE[["fam", "id", "y1", "y2"]]))
    assert run(*shlex.split(command))[0] == 0
    assert lca.load_fit("fit.json").corrected and Path("classes.phe").exists()
