import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.regression import patterns
from corrbin.regression.design import build_design
from tests.regression.support import RESPONSE, scored
from tests.support import binary

FRAME = pd.DataFrame(
    {
        "n.resp": [1, 0, 2, 1, 3, 1],
        "litter size": 5,
        "x": [1.0, 2, 3, 4, 5, 7],
        "g": ["b", "A", "c]", "b", "A", "c]"],
        "class": [True, False] * 3,
    }
)
X = FRAME.x.to_numpy()


def design(rhs, frame=FRAME, subset=None, weights=None, offset=None):
    return build_design(
        "cbind(n.resp, `litter size` - n.resp) ~ " + rhs, frame, subset, weights, offset
    )


@pytest.mark.parametrize(
    ("rhs", "names"),
    [
        ("1", "(Intercept)"),
        ("x + g", "(Intercept) x gb gc]"),
        ("g - 1", "gA gb gc]"),
        ("x * g", "(Intercept) x gb gc] x:gb x:gc]"),
        ("(x + class)^2", "(Intercept) x classTRUE x:classTRUE"),
        ("0 + log(x) + I(x^2) + offset(x)", "log(x) I(x^2)"),
        (
            "as.factor(n.resp)",
            "(Intercept) as.factor(n.resp)1 as.factor(n.resp)2 as.factor(n.resp)3",
        ),
        ("poly(x, 2)", "(Intercept) poly(x,2)1 poly(x,2)2"),
        (". - g", "(Intercept) x classTRUE"),
        ("relevel(g, ref='b')", '(Intercept) relevel(g,ref="b")A relevel(g,ref="b")c]'),
        ("relevel(factor(g), 'b')", '(Intercept) relevel(factor(g),"b")A relevel(factor(g),"b")c]'),
    ],
)
def test_terms_have_the_names_and_order_of_r(rhs, names):
    assert [name.replace(" ", "") for name in design(rhs).terms.names] == names.split()


def test_terms_have_the_values_of_r():
    built = design("I(x^2) + g:x + log(x, 2) + scale(x) + offset(2 * x)", offset="x")
    slopes = [X * (name == FRAME.g) for name in ("A", "b", "c]")]
    expected = [X**0, X**2, np.log2(X), (X - X.mean()) / X.std(ddof=1), *slopes]
    np.testing.assert_allclose(built.x.T, expected)
    np.testing.assert_allclose(built.offset, 3 * X)
    basis = design("poly(x, 3) - 1")
    np.testing.assert_allclose(basis.x.T @ basis.x, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(basis.rows(FRAME[:2], None)[1], basis.x[:2])


@pytest.mark.parametrize("dtype", [object, "str", "string", "category"])
def test_text_of_any_dtype(dtype):
    np.testing.assert_array_equal(design("g", FRAME.astype({"g": dtype})).x, design("g").x)


@pytest.mark.parametrize(
    "subset", ["class", [True, False] * 3, [0, 2, 4], "(x == 1) | (x == 3) | (x == 5)"]
)
def test_subsets(subset):
    assert design("x", subset=subset).index.tolist() == [0, 2, 4]


def test_a_subset_drops_its_unused_levels():
    fit = cb.spglm(RESPONSE + "Trt", binary("cb_trend"), subset="Trt != 25")
    assert list(fit.coefficients.index) == ["(Intercept)", "Trt100", "Trt400"]
    assert fit.design.weight.sum() > len(fit.design.weight)


def test_missing_values_are_dropped_with_a_warning():
    frame = FRAME.assign(x=pd.array([1, None, 3, 4, 5, 7], "Int64"))
    with pytest.warns(
        cb.DataWarning, match=r"1 row\(s\) where x is missing, from the row with index 1"
    ):
        assert design("x", frame, weights=np.arange(6)).weight.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design("dose"), "no column 'dose'"),
        (lambda: design("x +"), "cannot evaluate"),
        (lambda: design("nothing(x)"), "nothing"),
        (lambda: design("0"), "no terms"),
        (lambda: design("log(x - 1)"), r"index 0: log\(x - 1\) is -inf"),
        (lambda: design("g", subset=[0, 3]), "g has only one level"),
        (lambda: design("x", weights=[1, 1, -1, 1, 1, 1]), "index 2: weights is -1"),
        (lambda: design("x", weights=[1, 2]), "weights must"),
        (
            lambda: design("x", FRAME.assign(**{"litter size": 2})),
            "index 4: the count of other members is -1",
        ),
        (lambda: design("x", FRAME.assign(**{"litter size": 501})), "limit is 500"),
        (lambda: design("g").rows({"g": ["z"]}, None), "g is 'z', but must be one of the levels"),
        (lambda: design("factor(x)").rows({"x": [9]}, None), r"factor\(x\) is 9"),
        (lambda: design("x").terms.matrix(pd.DataFrame({"x": [np.nan]})), "x is missing"),
        (lambda: cb.spglm("NResp ~ Trt", binary("cb_null")), "cbind"),
        (lambda: cb.spglm(RESPONSE + "Trt + Score", scored("cb_null")), "'Score' adds nothing"),
        (
            lambda: cb.sprr(RESPONSE + "Trt - 1", binary("cb_clean_control")),
            "^'Trt0' cannot be estimated: no member",
        ),
        (lambda: cb.spglm(RESPONSE + "Trt", binary("cb_null"), control={"tol": 1}), "no key 'tol'"),
        (
            lambda: cb.spglm(RESPONSE + "Trt", binary("cb_null")).predict({"Trt": [0]}, "prob"),
            "needs newn",
        ),
        (
            lambda: cb.spglm(RESPONSE + "Trt", binary("cb_null")).predict(None, "probvec", 9),
            "at most 8",
        ),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(cb.CorrbinError, match=message):
        call()


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_dependent_columns_are_judged_against_the_matrix_s_own_size(unit):
    x = np.random.default_rng(0).normal(size=(9, 2))
    assert patterns._null_space(unit * x).shape == (2, 0)
    assert patterns._null_space(unit * np.column_stack([x, x @ [1, 3]])).shape == (3, 1)
