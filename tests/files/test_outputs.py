"""No output is lost, and none destroys anything."""

import codecs
import errno
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

import corrbin as cb
from corrbin._output import csv_text, write_file
from corrbin.cli import main
from corrbin.cli.options import Outputs, file_name
from corrbin.files.source import example_path

QUICK = ["--permutations", "9", "--resamples", "0", "--jobs", "1"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs /dev, symbolic links or POSIX pipes")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full or names in Latin-1")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@posix
def test_the_command_adds_to_a_log_and_loads_only_what_it_needs(tmp_path):
    (log := tmp_path / "log").write_bytes(b"earlier\n")
    code = "import sys, corrbin.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "analyze", "--example", *QUICK, "--csv", "/dev/stdout"]
    with log.open("ab") as stream:
        subprocess.run(command, stdout=stream, check=True)
    first, header, *rest, modules = log.read_text("utf-8").splitlines()
    assert first == "earlier" and header.count(",") > 3 and "litters" in "".join(rest)
    unwanted = {"corrbin.lca", "openpyxl", "pooch", "pyreadstat", "rdata", "xlrd"}
    assert not unwanted & set(modules.split())


@posix
def test_an_open_descriptor_is_added_to(tmp_path):
    (log := tmp_path / "log").write_bytes(b"earlier\n")
    with log.open("ab") as stream:
        write_file(f"/dev/fd/{stream.fileno()}", "\ufeffé\n")
    assert log.read_text("utf-8") == "earlier\né\n"


def test_a_read_only_file_is_kept(tmp_path):
    (path := tmp_path / "signed.csv").write_bytes(b"signed")
    path.chmod(0o444)
    for attempt in (lambda: Outputs("input", str(path)), lambda: write_file(path, "other")):
        with pytest.raises(cb.DataError, match="read-only"):
            attempt()
    assert path.read_bytes() == b"signed" and list(tmp_path.iterdir()) == [path]


def test_a_file_that_another_program_holds_is_refused_before_the_work(tmp_path, monkeypatch):
    def refuse(*paths):
        error = PermissionError(errno.EACCES, "in use")
        error.winerror = 32
        raise error

    (path := tmp_path / "open.csv").write_bytes(b"old")
    with path.open("r+b"), monkeypatch.context() as patch:
        if os.name != "nt":  # only Windows minds
            patch.setattr(os, "rename", refuse)
        for attempt in (lambda: Outputs("input", str(path)), lambda: write_file(path, "new")):
            with pytest.raises(cb.DataError, match=r"open in another program.*close it"):
                attempt()
    Outputs("input", str(path))
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("chosen", "unit"), [("", "μg"), ("cp1252", "\\u03bcg")])
def test_redirected_output_is_utf_8_unless_another_is_chosen(chosen, unit, tmp_path, monkeypatch):
    rows = [f"{dose} μg,10,{dose + i}" for dose in (0, 5) for i in range(3)]
    (tmp_path / "in.csv").write_text("\n".join(["Dose,Fetuses,Affected", *rows]), "utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["analyze", "in.csv", *QUICK]) == 0
    assert f"5 {unit}" in stream.buffer.getvalue().decode(chosen or "utf-8")


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (["./input"], "would be overwritten"),
        (["a", "./a"], "would be overwritten"),
        (["none/a"], "a folder that exists"),
        (["."], "not a folder"),
        (["new/"], "not a folder"),
        ([""], "not a folder"),
        (["x" * 300], "cannot write"),
    ],
)
def test_an_impossible_output_is_refused_before_the_work(paths, message):
    with pytest.raises(cb.CorrbinError, match=message):
        Outputs("input", *paths)


@posix
@pytest.mark.parametrize("arguments", [["loop"], ["--example", "--csv", "loop"]])
def test_a_loop_of_links_is_an_error(arguments, capsys):
    os.symlink("loop", "loop")
    assert main(["analyze", *arguments]) == 1
    assert os.strerror(errno.ELOOP) in capsys.readouterr().err


def test_a_closed_pipe_does_not_stop_the_files(tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w", encoding="utf-8") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["analyze", "--example", *QUICK, "--csv", "out.csv"]) == 1
    assert len(pd.read_csv(tmp_path / "out.csv")) == 1


def test_a_closed_standard_output_does_not_stop_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    with pytest.raises(cb.DataError, match="standard output: it is closed"):
        Outputs("input", "out").deliver("result", {"out": "text"})
    assert (tmp_path / "out").read_bytes() == b"text"


def test_a_full_disk_keeps_the_old_file_and_still_prints(tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "out").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cb.DataError, match="cannot write out: No space"):
        Outputs("input", "out").deliver("result", {"out": "new"})
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]
    assert capsys.readouterr().out == "result\n"


@linux
def test_a_full_standard_output_is_an_error(monkeypatch):
    with open("/dev/full", "w", encoding="utf-8") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        with pytest.raises(cb.DataError, match="standard output: No space"):
            Outputs("input").deliver("result", {})


@linux
def test_a_latin_1_file_name_reaches_the_outputs(tmp_path, capsys):
    name = os.fsdecode(b"\xe9tude.csv")
    (tmp_path / name).write_bytes(example_path("litters").read_bytes())
    assert main(["analyze", name, *QUICK]) == 0
    assert file_name(name) == "étude.csv" and "étude.csv" in capsys.readouterr().out
    write_file("page", name)
    assert (tmp_path / "page").read_bytes().endswith(b"tude.csv")


def test_csv_tells_excel_its_encoding_when_that_matters(tmp_path):
    write_file("out.csv", csv_text(pd.DataFrame({"group": ["対照", "=1+1"]})))
    assert (tmp_path / "out.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert cb.read_table("out.csv", header=True).group.tolist() == ["対照", "'=1+1"]
    assert csv_text(pd.DataFrame({"a": [1]})) == "a\r\n1\r\n"
