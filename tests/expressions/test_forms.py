"""Dates, and every argument of every function, beside R's recorded answers."""

import json
import lzma
import pickle
from dataclasses import replace

import numpy as np
import pytest

import corrbin as cb
from corrbin.expressions import python_names, select_rows
from corrbin.expressions.evaluator import FUNCTIONS, Scope
from corrbin.expressions.parser import parse
from corrbin.expressions.strings import NA_LEVEL
from corrbin.expressions.syntax import Call, walk
from tests.expressions.support import FOLDER, LITTERS, design, quietly

RECORDED = json.loads(lzma.decompress((FOLDER / "forms.json.xz").read_bytes()))
COLUMNS = {}


def outcome(node):
    try:
        return quietly(Scope(LITTERS[:24], columns=COLUMNS).evaluate, node)
    except cb.CorrbinError as error:
        return error


def plain(texts):
    return [None if text == NA_LEVEL else text for text in texts]


def disagreement(case):
    """What corrbin gives, if that is not what R gave."""
    value = outcome(node := parse(case["text"]))
    if isinstance(value, Exception):
        return value if "kind" in case else None
    if "kind" not in case:
        return "no error"
    if node.text != case["printed"]:
        return node.text
    if value.has_levels:
        levels = plain(value.levels) * (value.kind == "factor")
        found = [value.kind, levels, value.ordered, plain(value.texts())]
        return (
            None if found == [case[k] for k in ("kind", "levels", "ordered", "values")] else found
        )
    expected = np.array([np.nan if v in (None, "NA") else float(v) for v in case["values"]])
    kinds = {kind.replace("integer", "double") for kind in (value.kind, case["kind"])}
    same = len(kinds) == 1 and value.units == case["units"] and len(value) == len(expected)
    if same and np.allclose(value.data, expected, rtol=1e-13, atol=1e-12, equal_nan=True):
        return None
    return value.kind, value.units, value.data.tolist()


@pytest.mark.slow
def test_the_forms_agree_with_r():
    found = [(case["text"], disagreement(case)) for case in RECORDED["expressions"]]
    assert len(found) > 600
    assert [pair for pair in found if pair[1] is not None] == []


def test_conditions_keep_the_rows_of_r():
    for case in RECORDED["conditions"]:
        rows = np.flatnonzero(select_rows(LITTERS, case["text"])) + 1
        assert rows.tolist() == case["rows"], case["text"]


@pytest.mark.slow
@pytest.mark.parametrize("case", RECORDED["formulas"], ids=lambda case: case["text"])
def test_a_formula_gives_the_matrix_of_r_and_codes_new_rows_alike(case):
    built = pickle.loads(pickle.dumps(design(case["text"], LITTERS)))
    assert built.terms.names == case["names"]
    assert len(built.x) == case["rows"]
    sums = np.sqrt(np.arange(1, len(built.x) + 1)) @ built.x
    np.testing.assert_allclose(sums, case["sums"], 1e-9, 1e-9)
    for rows in ([1], [0, 2, 3]):  # the time in row 1 is a midnight
        np.testing.assert_allclose(built.rows(LITTERS.iloc[rows], None)[1], built.x[rows], 0, 1e-12)


def without(call, place):
    keep = [i for i in range(len(call.parts)) if i != place]
    parts, keywords = (tuple(each[i] for i in keep) for each in (call.parts, call.keywords))
    return replace(call, parts=parts, keywords=keywords, source="")


def described(value):
    if isinstance(value, Exception):
        return "an error"
    return value.data.tobytes(), value.levels, value.ordered, value.zone, repr(value.contrast)


@pytest.mark.slow
def test_each_optional_argument_changes_one_of_the_recorded_answers():
    effective = set()
    for case in (*RECORDED["expressions"], *RECORDED["formulas"]):
        for call in (node for node in walk(parse(case["text"])) if isinstance(node, Call)):
            for place, keyword in enumerate(call.keywords):
                name = f"{call.function}:{keyword.lower().replace('.', '_')}"
                if keyword and name not in effective:
                    given, omitted = (described(outcome(c)) for c in (call, without(call, place)))
                    effective |= {name} if given not in (omitted, "an error") else set()
    optional = {
        f"{name}:{parameter.name}"
        for name, function in FUNCTIONS.items()
        if name not in python_names.FUNCTIONS
        for parameter in function._parameters.values()
        if parameter.default is not parameter.empty
    }
    # patsy's are tested against patsy, and R's quantiles have names that no formula can see.
    of_patsy = {"C:contrast", "C:levels", "Treatment:reference", "Sum:omit", "Poly:scores"}
    of_patsy |= {"bs:include_intercept", "bs:lower_bound", "bs:upper_bound"}
    assert optional - effective - of_patsy == {"quantile:names"}
