"""Expressions and formulas beside R's recorded answers."""

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.expressions import select_rows
from corrbin.expressions.evaluator import Scope
from corrbin.expressions.parser import parse
from tests.expressions.support import CASES, FRAME, design, quietly, recorded


@pytest.mark.slow
@pytest.mark.parametrize("right", CASES["formulas"])
def test_a_formula_gives_the_matrix_of_r_also_for_new_rows(right):
    built, expected = design(right), CASES["formulas"][right]
    assert built.terms.names == expected["names"]
    np.testing.assert_allclose(built.x, expected["x"], rtol=1e-10, atol=1e-11)
    np.testing.assert_allclose(built.rows(FRAME[5:7], None)[1], built.x[5:7], atol=1e-14)


@pytest.mark.parametrize("condition", CASES["subsets"])
def test_a_condition_keeps_the_rows_of_r(condition):
    expected = [row - 1 for row in CASES["subsets"][condition]]
    assert np.flatnonzero(select_rows(FRAME, condition)).tolist() == expected
    assert design("1", subset=condition).index.tolist() == expected


def table():
    columns, levels = recorded()["table"], recorded()["levels"]
    frame = pd.DataFrame(columns).astype({"i": "Int64", "p": "boolean"})
    for name in levels:
        frame[name] = pd.Categorical(columns[name], levels[name], ordered=name == "o")
    return frame


def disagreement(case, scope):
    """What corrbin gives, if that is not what R gave."""
    try:
        node = parse(case["text"])
        value = quietly(scope.evaluate, node)
    except cb.CorrbinError as error:
        return repr(error) if "kind" in case else None
    if "kind" not in case:
        return "no error"
    if node.text != case["printed"]:
        return node.text
    if value.has_levels:
        found = value.kind, list(value.levels) * (value.kind == "factor"), value.texts()
        return None if found == (case["kind"], case["levels"], case["values"]) else found
    expected = np.array([np.nan if v in (None, "NA") else float(v) for v in case["values"]])
    # Whether a sum or a maximum is an integer or a double shows only in the name of its type.
    same = (value.kind == "logical") == (case["kind"] == "logical") and len(value) == len(expected)
    if same and np.allclose(value.data, expected, rtol=1e-11, atol=1e-12, equal_nan=True):
        return None
    return value.kind, value.data.tolist()


@pytest.mark.slow
def test_random_expressions_agree_with_r():
    cases, frame, columns = recorded()["expressions"], table(), {}
    found = [(case, disagreement(case, Scope(frame, columns=columns))) for case in cases]
    assert len(cases) > 3000
    assert [(case["text"], fault) for case, fault in found if fault is not None] == []


def sums(x):
    return np.sqrt(np.arange(1, len(x) + 1)) @ x


@pytest.mark.slow
def test_random_formulas_agree_with_r():
    cases, frame = recorded()["formulas"], FRAME.copy()
    assert len(cases) > 250
    for case in cases:
        built = design(case["text"], frame)
        assert built.terms.names == case["names"], case["text"]
        np.testing.assert_allclose(sums(built.x), case["sums"], 1e-10, 1e-10, err_msg=case["text"])


def test_new_rows_get_the_bases_of_the_fit_as_in_r():
    for case in recorded()["remembered"]:
        built = design(case["text"])
        new = quietly(built.rows, recorded()["new"], None)[1]
        assert built.terms.names == case["names"]
        found = [sums(built.x), sums(new)]
        np.testing.assert_allclose(
            found, [case["sums"], case["new"]], 1e-9, 1e-10, err_msg=case["text"]
        )
