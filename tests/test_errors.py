"""Every error is a CorrbinError: each argument of each public function is given nonsense."""

import doctest
import inspect
import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

import corrbin as cb
from corrbin import lca
from corrbin._checks import collected_warnings

NONSENSE = [object(), None, "?", -1, math.nan, [], [[1, 2], [3]], {"?": 1}, np.ones((2, 2))]
FUNCTIONS = [
    (module, name)
    for module in (cb, lca)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name)) or name in ("CBData", "CMData", "RSeed")
]


class CalledError(Exception):
    """Carries the arguments out of an example."""


def example_call(module, name, monkeypatch):
    """The arguments of the first call in the function's own help."""
    function, names = getattr(module, name), {}

    def stop(*args, **keywords):
        raise CalledError(args, keywords)

    with monkeypatch.context() as patch:
        patch.setattr(module, name, stop)
        try:
            for example in doctest.DocTestParser().get_examples(function.__doc__):
                exec(example.source, names)
        except CalledError as call:
            return call.args
    pytest.fail(f"no example calls {name}")


@pytest.mark.parametrize(("module", "name"), FUNCTIONS, ids=[name for _, name in FUNCTIONS])
def test_nonsense_raises_only_corrbins_errors(module, name, monkeypatch, tmp_path):
    if name == "load_dataset":  # its example would download
        args, keywords = ("?",), {}
    else:
        monkeypatch.chdir(tmp_path)
        plt.switch_backend("agg")
        args, keywords = example_call(module, name, monkeypatch)
    function, foreign = getattr(module, name), []
    signature = inspect.signature(function)
    for parameter in signature.parameters.values():
        for value in NONSENSE:
            if parameter.kind is parameter.VAR_KEYWORD or value is parameter.default:
                continue
            call = signature.bind(*args, **keywords)
            several = parameter.kind is parameter.VAR_POSITIONAL
            call.arguments[parameter.name] = (value,) if several else value
            try:
                with collected_warnings([]):
                    function(*call.args, **call.kwargs)
            except cb.CorrbinError:
                pass
            except Exception as error:
                foreign.append(f"{parameter.name}={value!r}: {error!r}")
            plt.close("all")
    assert not foreign, "\n".join(foreign)


@pytest.mark.parametrize(
    ("value", "permutes"), [(None, False), (0, False), ("FALSE", False), (2, True), ("T", True)]
)
def test_a_flag_takes_what_r_or_python_takes_for_true_or_false(value, permutes):
    test = cb.trend_test(cb.load_example(), "RS", exact=value, rng=0)
    assert isinstance(test, cb.PermutationTest) is permutes


@pytest.mark.parametrize("value", ["no", "", math.nan, [False]])
def test_a_flag_of_doubtful_meaning_is_refused(value):
    with pytest.raises(cb.ArgumentError, match="exact must be True or False"):
        cb.trend_test(cb.load_example(), "RS", exact=value)
