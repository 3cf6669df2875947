"""What expressions refuse, what they keep from Python, and where they differ from R on purpose."""

import pickle
import random
import tracemalloc

import numpy as np
import pandas as pd
import patsy
import pytest

import corrbin as cb
from corrbin._checks import collected_warnings
from corrbin.expressions import decide_rows, names_used, select_rows
from corrbin.expressions.evaluator import CONSTANTS, FUNCTIONS, Scope
from corrbin.expressions.operators import INFIX
from corrbin.expressions.parser import parse
from tests.expressions.support import FRAME, LITTERS, design, quietly

MIXED = pd.DataFrame(
    {
        "dose (mg)": [0, 0.0001, 100000, None],
        "f": pd.Categorical([0, 25, 100000, None]),
        "o": pd.Categorical(["low", "high", "low", "high"], ["low", "high"], ordered=True),
        "day": pd.to_datetime(["2024-01-09", "2024-01-10", "2024-11-01", None]),
        "cells": pd.Series([1, 2.5, None, 10], dtype=object),
        2020: [1, 2, 3, 4],
        "T": [0, 1, 0, 1],
    }
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("f != 0", [1, 2]),
        ('f != "0"', [1, 2]),
        ("f == 1e5 | f %in% 25", [1, 2]),
        ('`dose (mg)` %in% c("0.0001", "1e+05")', [1, 2]),
        ("Q('dose (mg)') > 0", [1, 2]),
        ('o > "low"', [1, 3]),
        ('day >= "2024-01-10"', [1, 2]),
        ("cells > 2", [1, 3]),
        ("`2020` == 4  # the last", [3]),
        ("T", [1, 3]),
        ("TRUE", [0, 1, 2, 3]),
        ("~(`2020` // 2 % 2 == 1) & (o == 'low') == True", [0]),
        ("np.isin(`2020`, [1, 3]) | `2020` %in% (4, 5)", [0, 2, 3]),
        (" | ".join(f"`2020` == {i}" for i in range(3, 2000)), [2, 3]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_conditions(condition, rows):
    assert np.flatnonzero(select_rows(MIXED, condition)).tolist() == rows


def test_the_undecided_rows_and_the_names_are_told():
    assert decide_rows(MIXED, "f == 0 | cells > 5")[1].tolist() == [False, False, True, False]
    assert names_used("log(`a b`, base = 2) > pi & !is.na(Sum) & Sum != 'y'") == ["a b", "Sum"]


@pytest.mark.parametrize(
    ("condition", "rows", "warning"),
    [
        ("f > 0", [1, 2], "order of its levels"),
        ("as.character(cells) < 2", [0, 3], "compared as text"),
        ("`2020` == c(1, 4)", [0, 3], "%in%"),
        ("is.na(as.numeric(as.character(o)))", [0, 1, 2, 3], "such as 'low'"),
        (
            "as.numeric(relevel(factor(T * 2), 2)) == 1 & relevel(factor(T), 1) == 1",
            [1, 3],
            "ref =",
        ),
    ],
)
def test_what_is_seldom_meant_gives_a_warning(condition, rows, warning):
    with pytest.warns(cb.DataWarning, match=warning):
        assert np.flatnonzero(select_rows(MIXED, condition)).tolist() == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dose > 0", "no column 'Dose'; the columns are 'dose', 'a'"),
        ("Treatment == 1", "no column 'Treatment'"),
        ("lgo(w) > 0", r"no function lgo\(\)"),
        ("log(w, bse = 2) > 0", r"log\(\) has no argument 'bse'"),
        ("sqrt(w, 2) > 0", "at most 1"),
        ("ifelse(flag, 1)", "needs its argument 'no'"),
        ("dose = 10", "write =="),
        ("dose<-1", "put a space"),
        ("dose > 0 and flag", "write &"),
        ("dose > 0 && flag", "write &"),
        ("0 < dose < 50", "join two comparisons"),
        ("a == 'x", "not closed"),
        ("(dose > 0", r"\) is missing"),
        ("dose", "TRUE or FALSE"),
        ("c(TRUE, FALSE)", "2 values for 48 rows"),
        ("a + 1 > 0", "text is not a number"),
        ("factor(dose) * 2 > 0", "a factor is not a number"),
        ("ordered(dose) > 20", "'20' is not one of the levels"),
        ("w[0] > 0", "count from 1"),
        ("grepl('(a+)+$', a)", "repeated groups"),
    ],
)
def test_errors_name_their_cause(text, message):
    with pytest.raises(cb.CorrbinError, match=message):
        select_rows(FRAME, text)


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "np.save('made', w)",
        "np.loadtxt('made')",
        "(w).tofile('made')",
        "__import__('os')",
        "eval('1')",
        "system('ls')",
        "base::readLines('made')",
        "w.__class__",
        "np.log.__doc__",
        "w$size",
        "[w for w in dose]",
        "(lambda: 1)()",
        "np.add(dose, w, w2)",
        "np.log(w, out=w2)",
    ],
)
def test_nothing_but_columns_and_listed_functions_can_be_reached(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cb.CorrbinError):
        design(f"I({text})")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "right",
    [
        "np.log(w + 1) + np.sqrt(dose):np.maximum(w, 2)",
        "np.where(dose > 0, w, 0) + np.clip(w, 2, 4) + np.round(w, 1)",
        "I(w ** 2) + I(w // 1) + I(w % 2) + I(np.pi * w2 - np.mean(w) / np.std(w, ddof=1))",
        "(w + w2 + dose) ** 2",
        "np.column_stack([w, w2]) + np.vander(w, 3) + np.int64(w)",
        "C(a, Treatment(reference='y'))",
        "C(dose, Treatment(25))",
        "C(a, Treatment(-1), levels=['z', 'y', 'x'])",
        "C(a, Sum) * C(b, Helmert())",
        "0 + C(a, Sum('x'))",
        "C(a, Poly([1, 2, 4])) + C(b, Diff())",
        "C(a, [[1, 2], [3, 4], [0, 9]])",
        "center(w) + standardize(w2, ddof=1)",
        "cr(w, df=4, constraints='center')",
        "cc(w, df=3)",
        "te(cr(w, df=3), cc(w2, df=3), constraints='center')",
        "bs(w, knots=[2, 3], degree=2, include_intercept=True, lower_bound=0, upper_bound=6)",
    ],
)
def test_pythons_spellings_give_patsys_matrix(right):
    expected = patsy.dmatrix(right, FRAME[FRAME.w < 4.5])
    built = pickle.loads(pickle.dumps(design(right, subset="w < 4.5")))
    np.testing.assert_allclose(built.x, expected, atol=1e-12)
    np.testing.assert_allclose(built.rows(FRAME[:2], None)[1], expected[:2], atol=1e-12)


def test_pythons_spellings_keep_patsys_names():
    names = design("np.log(w+1) + C(b, Treatment(reference='q')) + C(a, Sum('x'))").terms.names
    assert names[1:4] == ["np.log(w + 1)", "C(b, Treatment(reference='q'))p", "C(a, Sum('x'))[S.y]"]


def test_rs_contrasts_can_be_chosen():
    built = design("C(a, contr.sum) + C(b, contr.SAS)")
    assert built.terms.names[1:] == ["C(a, contr.sum)1", "C(a, contr.sum)2", "C(b, contr.SAS)1"]
    last = 1.0 * (FRAME.a == "z")
    expected = [(FRAME.a == "x") - last, (FRAME.a == "y") - last, FRAME.b == "p"]
    np.testing.assert_array_equal(built.x.T[1:], np.array(expected, float))


def test_a_column_that_is_ordered_keeps_treatment_contrasts():
    frame = FRAME.assign(a=pd.Categorical(FRAME.a, list("zyx"), ordered=True))
    assert design("a", frame).terms.names == ["(Intercept)", "ay", "ax"]
    assert design("ordered(a)", frame).terms.names[1:] == ["ordered(a).L", "ordered(a).Q"]


def test_variables_are_computed_before_rows_are_left_out_as_in_r():
    frame = FRAME.assign(w=FRAME.w.mask(FRAME.a == "x"))
    built = design("0 + I(dose - mean(dose)) + ifelse(is.na(w), 0, w)", frame, "dose > 0")
    expected = np.column_stack([FRAME.dose - 21.25, frame.w.fillna(0)])[FRAME.dose > 0]
    np.testing.assert_array_equal(built.x, expected)


def test_new_rows_of_a_factor_that_is_read_as_numbers():
    frame = FRAME.astype({"dose": "category"})
    for right in ("as.numeric(as.character(dose))", "as.numeric(levels(dose))[dose]"):
        assert design(right, frame).rows({"dose": [50.0, 10]}, None)[1][:, 1].tolist() == [50, 10]
    assert design("as.numeric(as.character(dose))", frame).rows({"dose": 7}, None)[1][0, 1] == 7
    with pytest.raises(cb.DataError, match="dose is 7, but must be one of the levels"):
        design("as.numeric(dose)", frame).rows({"dose": 7}, None)


def test_a_column_that_r_repeats_is_left_out_of_the_fit():
    cells, crossed = (cb.spglm(f"cbind(r, n - r) ~ {right}", FRAME) for right in ("a:b", "a * b"))
    assert "'az:bq'" in cells.notes[0] and len(cells.params) == 6
    np.testing.assert_allclose(cells.predict(FRAME), crossed.predict(), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "right",
    [
        "factor(x)",
        "as.character(x)",
        "factor(x %% 100):factor(x %% 101)",
        "poly(x, 5000)",
        "bs(x, df = 1e9)",
        "cut(x, 1e9)",
        "interaction(x, x)",
        "I(x %in% 1:1e12)",
        "*".join(f"I(x + {i})" for i in range(40)),
        f"({' + '.join(f'I(x + {i})' for i in range(30))})^30",
        "(" * 30_000 + "x" + ")" * 30_000,
        "I(" + "-" * 30_000 + "x)",
        "I(x" + "^x" * 10_000 + ")",
        "x" + "[1]" * 10_000,
        "x+" * 100_000 + "x",
    ],
    ids=lambda right: right[:30],
)
def test_what_is_past_a_limit_is_refused_before_it_is_built(right):
    frame = pd.DataFrame({"x": np.arange(20_000), "r": 1, "n": 2})
    tracemalloc.start()
    try:
        with pytest.raises(cb.LimitError):
            design(right, frame)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_the_deepest_nesting_that_is_allowed_works():
    built = pickle.loads(pickle.dumps(design("abs(" * 97 + "w" + ")" * 97)))
    np.testing.assert_array_equal(built.rows(FRAME, None)[1][:, 1], FRAME.w)


ATOMS = [
    *("dose", "a", "w", "flag", "txt", "gaps", "factor(a)", "poly(w, 2)", "c()", "c(1, NA)", "1:3"),
    *("0", "1", "2", "4", "-1", "0.5", "1e308", "Inf", "NA", "NULL", "'x'", "''", "TRUE", "Sum"),
    *("day", "time", "span", "'2024-03-01'", "'month'", "'days'", "addNA(gaps)", "poly"),
]
FUZZED = FRAME[:8].assign(
    gaps=[1, None, np.inf, -2, 0, 1e308, 3, 4],
    day=LITTERS.Date.mask(LITTERS.ID == 2),
    time=LITTERS.Stamp.dt.tz_localize("Europe/Paris"),
    span=LITTERS.Day,
)


def random_tree(rng, depth, functions):
    if not depth or rng.random() < 0.3:
        return rng.choice(ATOMS)
    parts = [random_tree(rng, depth - 1, functions) for _ in range(rng.choice([1, 1, 2, 2, 3, 4]))]
    if rng.random() < 0.25:
        return f"({parts[0]} {rng.choice(list(INFIX))} {parts[-1]})"
    name = rng.choice(functions)
    if (keywords := FUNCTIONS[name].keywords) and rng.random() < 0.4:
        parts[-1] = f"{rng.choice(keywords)} = {parts[-1]}"
    return f"{parts[0]}[{parts[-1]}]" if name == "[" else f"{name.strip('(')}({', '.join(parts)})"


def fuzz(seed, count):
    """The texts that raise anything but corrbin's errors, and how many were evaluated."""
    rng, foreign, evaluated, columns = random.Random(seed), [], 0, {}
    functions = [name for name in FUNCTIONS if name[:3] != "np." or rng.random() < 0.3]
    pieces = [*ATOMS, *INFIX, *CONSTANTS, *"()[]{},.=!$@#%\\`'\"\n\0 é٣²", "log(", "1e", "0x", "L"]
    for i in range(count):
        soup = "".join(rng.choices(pieces, k=rng.randint(0, 6)))
        text = random_tree(rng, rng.randint(1, 3), functions) if i % 4 else soup
        try:
            with collected_warnings([]):
                if not i % 4:
                    design(text, FUZZED)
                value = Scope(FUZZED, columns=columns).evaluate(parse(text))
                evaluated += 1
                if len(value) == len(FUZZED) and i % 3 == 0:
                    design(text, FUZZED).rows(FUZZED[:3], None)
        except cb.CorrbinError:
            pass
        except Exception as error:
            foreign.append((text, repr(error)))
    return foreign, evaluated


@pytest.mark.slow
def test_fuzzing_gives_only_corrbins_errors_and_never_changes_the_data():
    before = FUZZED.copy(deep=True)
    foreign, evaluated = fuzz(0, 2000)
    assert foreign == [] and evaluated > 500
    quietly(design, "pmax(dose, w, w2) + pmin(w, 1, w2)", FUZZED)
    pd.testing.assert_frame_equal(FUZZED, before)
