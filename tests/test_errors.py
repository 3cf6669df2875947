"""Each argument of each public function is given nonsense, and must not take it silently.

It raises a CorrbinError or, if it can go on without the argument, reports it by name.
"""

import doctest
import inspect
import math
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import corrbin as cb
from corrbin import lca
from corrbin._checks import collected_warnings

NONSENSE = {
    "object": object(),
    "None": None,
    "text": "?",
    "-1": -1,
    "NaN": math.nan,
    "empty": [],
    "ragged": [[1, 2], [3]],
    "mapping": {"?": 1},
    "matrix": np.ones((2, 2)),
}
# The few that mean something for an argument, in every function or in the one that is named.
MEANINGFUL = {
    "n_jobs": {"-1"},  # every core
    "rng": {"None", "empty", "ragged"},  # numpy takes any nested list of whole numbers as a seed
    "RSeed.seed": {"-1"},
    "so_control.max_directions": {"-1"},  # no cap, as in R
    "offset": {"-1"},
    "p_compute.decal": {"-1"},
    "p_compute.alpha": {"-1", "empty"},  # the thresholds of two levels, and of one
    "dens_norm.y_x": {"-1", "NaN", "None"},  # one measurement, which may be missing
    "y": {"matrix"},
    "n_param.var_list": {"ragged"},  # the covariates of two measurements
    "optim_probs.ped": {"matrix"},  # of unrelated people, only their number matters
    "compute": {"empty", "mapping"},  # no new column, and a column of ones
    "plot_dose_response.dose": set(NONSENSE),  # only the label of an axis
    # An empty list of columns or groups:
    "analyze.control": {"empty"},
    "analyze.positive_control": {"empty"},
    "read_cmdata.nresp": {"empty"},
    "fill_down": {"empty"},
    "measurements": {"empty"},
    "ordinal": {"empty"},
    "covariates": {"empty"},
    "optim_param": {"empty"},
}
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


def meaningful(name, parameter):
    """The kinds of nonsense that this argument may accept."""
    kinds = MEANINGFUL.get(f"{name}.{parameter.name}", MEANINGFUL.get(parameter.name, set()))
    if re.search(r"\bbool\b", str(parameter.annotation)):
        kinds = kinds | {"None", "-1"}  # a flag takes what R or Python takes for true or false
    return kinds


@pytest.mark.slow
@pytest.mark.parametrize(("module", "name"), FUNCTIONS, ids=[name for _, name in FUNCTIONS])
def test_nonsense_is_refused_with_corrbins_own_error(module, name, monkeypatch, tmp_path):
    if name == "load_dataset":  # its example would download
        args, keywords = ("?",), {}
    else:
        monkeypatch.chdir(tmp_path)
        plt.switch_backend("agg")
        args, keywords = example_call(module, name, monkeypatch)
    function, faults = getattr(module, name), []
    signature = inspect.signature(function)
    for parameter in signature.parameters.values():
        for kind, value in NONSENSE.items():
            if parameter.kind is parameter.VAR_KEYWORD or value is parameter.default:
                continue
            call = signature.bind(*args, **keywords)
            several = parameter.kind is parameter.VAR_POSITIONAL
            call.arguments[parameter.name] = (value,) if several else value
            warnings = []
            try:
                with collected_warnings(warnings):
                    result = function(*call.args, **call.kwargs)
            except cb.CorrbinError:
                pass
            except Exception as error:
                faults.append(f"{parameter.name}={value!r}: {error!r}")
            else:
                named = any(text.startswith(f"{parameter.name} ") for text in warnings)
                named |= isinstance(result, cb.Analysis) and parameter.name in result.errors
                if not named and kind not in meaningful(name, parameter):
                    faults.append(f"{parameter.name}={value!r} is silently accepted")
            plt.close("all")
    assert not faults, "\n".join(faults)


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
