"""The examples in the manual, the README and the docstrings, and the lists that must be whole."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import corrbin as cb
from corrbin import lca, limits
from corrbin.cli import main
from tests.support import shared

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def each_page_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def assert_examples_pass(*tests):
    report, runner = [], doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
    for test in tests:
        runner.run(test, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.slow
@each_page_with("pycon")
def test_python_examples(page):
    text = "".join(blocks(page, "pycon")).replace("\n\n", "\n<BLANKLINE>\n")
    assert_examples_pass(doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0))


@pytest.mark.slow
@each_page_with("console")
def test_command_examples(page, capsys, monkeypatch):
    for block in blocks(page, "console"):
        command, _, expected = block.partition("\n")
        _, program, *arguments = shlex.split(command)
        if program == "python" or "--dataset" in arguments:
            monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
        if program == "python":
            runpy.run_path(str(ROOT / arguments[0]))
        else:
            assert main(arguments) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), printed


@pytest.mark.slow
def test_docstring_examples():
    names = [found.name for found in pkgutil.walk_packages(cb.__path__, "corrbin.")]
    found = [
        test
        for name in names
        for test in doctest.DocTestFinder().find(importlib.import_module(name))
        if test.examples
    ]
    assert_examples_pass(*found)


def test_the_reference_lists_every_public_name():
    listed = {
        name for page in PAGES for name in re.findall(r"^::: (.+)", page.read_text("utf-8"), re.M)
    }
    public = {f"{module.__name__}.{name}" for module in (cb, lca) for name in module.__all__}
    assert listed == public - {"corrbin.lca", "corrbin.__version__"}


def test_the_manual_states_every_limit():
    text = (ROOT / "docs" / "limits.md").read_text("utf-8")
    stated = set(re.findall(r"^\| (.+) \| ([\d,]+) \|$", text, re.M))
    actual = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert stated == {(limit.what, f"{limit.most:,}") for limit in actual}
