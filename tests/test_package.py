"""What importing corrbin loads, and which way its own imports run."""

import ast
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import corrbin as cb

PACKAGE = Path(cb.__file__).parent
# A part may import those before it, and the helpers at the package's top.
LAYERS = [
    "expressions",
    "files",
    "data",
    "estimation",
    "trend",
    "measurements",
    "regression",
    "dose",
    "simulation",
    "report",
    "cli",
]
# These only hand on names from elsewhere, or bring stored objects of any part up to date.
FORWARDING = ("__init__", "__main__", "_compat")


def run_python(code, folder, *flags):
    return subprocess.run(
        [sys.executable, *flags, "-c", code], cwd=folder, capture_output=True, text=True
    )


def imports():
    """Each module's imports of corrbin's other modules, also those inside functions."""
    found = {}
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")]:
        name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")
        nodes = [n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom)]
        names = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
        found[name] = {n.removeprefix("corrbin.") for n in names if n.startswith("corrbin.")}
    return {
        name: {n if n in found else n.rpartition(".")[0] for n in used} & found.keys() - {name}
        for name, used in found.items()
    }


@pytest.mark.slow
def test_imports_run_one_way():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
    for name, used in graph.items():
        part = name.partition(".")[0]
        allowed = LAYERS[: LAYERS.index(part) + 1] if part in LAYERS else []
        allowed += {"lca": ["expressions", "files", "lca"], "report": ["lca"], "cli": ["lca"]}.get(
            part, []
        )
        parts = {other.partition(".")[0] for other in used} & {*LAYERS, "lca"}
        assert part in FORWARDING or parts <= set(allowed), name


@pytest.mark.slow
def test_importing_leaves_the_slow_libraries_alone(tmp_path):
    loaded = run_python("import sys, corrbin; print(*sys.modules)", tmp_path).stdout.split()
    assert "corrbin._reprod" in loaded
    assert not {"scipy", "statsmodels", "patsy", "matplotlib", "joblib", "tqdm"} & set(loaded)


def test_every_public_name_resolves():
    assert all(getattr(cb, name) is not None for name in cb.__all__)
    assert not hasattr(cb, "no_such_name")


def test_an_unbuilt_checkout_says_how_to_build_it(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "corrbin", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    code = "import sys; sys.path.insert(0, '.'); import corrbin"
    assert "pip install -e ." in run_python(code, tmp_path, "-S").stderr


def test_no_two_classes_have_one_name():
    sources = Path(cb.__file__).parent.rglob("*.py")
    names = [
        n for path in sources for n in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M)
    ]
    assert [name for name in set(names) if names.count(name) > 1] == []
