"""Every kernel takes the 32-bit integers that numpy 1 makes on Windows."""

import ast
import importlib
import re
import sys
from dataclasses import is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import corrbin as cb
from corrbin import lca
from corrbin._widths import wide
from tests.support import multinomial, quiet, random_study

PACKAGE = Path(cb.__file__).parent
STUBS = sorted(PACKAGE.rglob("_*.pyi"))
SOURCES = sorted((Path(__file__).parent.parent / "corrbin").rglob("*.pyx"))
STUDY = random_study(groups=3, largest=4, clusters=8)
FORMULA = "cbind(NResp, ClusterSize - NResp) ~ Trt"
WORK = {
    "analyze": lambda: cb.analyze(STUDY, doses=[0, 1, 3], permutations=9, rng=1, n_jobs=1),
    "listed": lambda: cb.analyze(random_study(2, 4, 3), other_tests=False, rng=1, n_jobs=1),
    "multinomial": lambda: cb.mc_est(multinomial("cm_three")),
    "isdm": lambda: cb.so_mc_est(STUDY, control=cb.so_control(method="ISDM")),
    "em": lambda: cb.so_mc_est(STUDY, control=cb.so_control(method="EM")),
    "spglm": lambda: cb.spglm(FORMULA, STUDY.to_frame(), weights="Freq"),
    "sprr": lambda: cb.sprr(FORMULA, STUDY.to_frame(), weights="Freq"),
    "lca": lambda: lca.model_select(lca.load_example(), "normal", K_vec=[2], n_jobs=1),
}


def narrowed(value):
    """An argument as numpy 1 might have made it on Windows."""
    if is_dataclass(value):
        return replace(value, **{name: narrowed(field) for name, field in vars(value).items()})
    is_wide = isinstance(value, np.ndarray) and value.dtype == np.int64
    return value.astype(np.int32) if is_wide else value


def narrow_every_kernels_arguments(monkeypatch):
    """Returns a list that grows with each call of a kernel."""
    calls, kernels = [], set()
    for stub in STUBS:
        name = ".".join(stub.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.parse(stub.read_text("utf-8")).body:
            if hasattr(node, "name") and re.search(r": (Ints|Tables)\b", ast.unparse(node)):
                kernels.add(id(getattr(importlib.import_module(name), node.name)))

    def narrowing(kernel):
        def call(*arguments, **named):
            calls.append(kernel)
            return kernel(*map(narrowed, arguments), **{k: narrowed(v) for k, v in named.items()})

        return call

    for module in [module for name, module in sys.modules.items() if name.startswith("corrbin")]:
        for name, value in list(vars(module).items()):
            if id(value) in kernels:
                monkeypatch.setattr(module, name, narrowing(value))
    return calls


@quiet
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::corrbin.ConvergenceWarning")
@pytest.mark.parametrize("name", WORK)
def test_narrow_integers_give_the_same_result(name, monkeypatch):
    expected = repr(WORK[name]())
    calls = narrow_every_kernels_arguments(monkeypatch)
    assert repr(WORK[name]()) == expected
    assert calls


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_no_kernel_demands_wide_integers_of_python(source):
    text = source.read_text("utf-8")
    for signature in re.findall(r"^ *(?:cp)?def \w+\(.*?\):", text, re.M | re.S):
        assert not re.search(r"(int64_t|long|ssize_t)\[", signature), "see corrbin/_widths.py"


def test_only_integers_are_widened_and_wide_ones_are_not_copied():
    counts = np.arange(3, dtype=np.int64)
    assert wide(counts) is counts
    with pytest.raises(TypeError):
        wide(np.array([0.5]))
