"""Fits that earlier releases pickled, and programs that use their members."""

import pickle
import rlcompleter

import numpy as np
import pytest

import corrbin as cb
from corrbin.regression import formula
from corrbin.regression.design import Design
from tests.expressions.support import FRAME

RELEASED_FIELDS = "settings estimate covariance mean_covariance n_param notes mu0 initial"


def restored(kind, **state):
    """An object as pickle restores it: with these attributes, and without its __init__."""
    thing = kind.__new__(kind)
    vars(thing).update(state)
    return thing


def released_fit(right, code, columns):
    """The fit of `right`, in the form in which that release stored the Python in `code`."""
    fit = cb.spglm(f"cbind(r, n - r) ~ {right}", FRAME, control={"eps": 1})
    expression = restored(formula.Expression, code=code, columns=columns, _known=list(FRAME))
    levels = {name: sorted(set(FRAME[name])) for name in columns if name in ("a", "b")}
    terms = restored(
        formula.Terms, expression=expression, frame=FRAME[columns], levels=levels, _learnt=None
    )
    state = {**vars(fit.design), "terms": terms}
    del state["numbers"]
    fields = {name: value for name, value in vars(fit).items() if name in RELEASED_FIELDS.split()}
    old = restored(cb.SpglmFit, **fields, design=restored(Design, **state))
    return fit, pickle.loads(pickle.dumps(old))


@pytest.mark.parametrize(
    ("meaning", "code", "columns", "last"),
    [
        ("w", "as_integer(_column0_)", ["w"], "as.integer(w)"),
        ("I(flag | flag2)", "I(_column0_ + _column1_)", ["flag", "flag2"], "I(flag + flag2)TRUE"),
        ("a:b + b", "_column0_:_column1_", ["a", "b"], "az:bq"),
        ("poly(w, 2) + offset(w)", "poly(_column0_, 2) + offset(_column0_)", ["w"], "poly(w, 2)2"),
        (
            "scale(w) + relevel(factor(dose), '25')",
            "scale(_column0_) + relevel(factor(_column1_), '25')",
            ["w", "dose"],
            "relevel(factor(dose), '25')50",
        ),
    ],
)
def test_a_released_fit_predicts_as_it_did(meaning, code, columns, last):
    fit, old = released_fit(meaning, code, columns)
    np.testing.assert_allclose(old.predict(FRAME[2:9]), fit.predict()[2:9])
    np.testing.assert_allclose(old.predict(type="prob", newn="n"), fit.predict(type="prob"))
    np.testing.assert_allclose(old.resid_pearson, fit.resid_pearson)
    assert old.coef_table.index[-1] == last and old.bic == fit.bic
    with pytest.raises(cb.DataError, match="is missing"):
        old.predict(FRAME.assign(**{columns[0]: None}))


def test_internals_are_not_offered_for_completion_but_still_work():
    fit = cb.spglm("cbind(r, n - r) ~ w", FRAME, control={"eps": 1})
    offered = " ".join(rlcompleter.Completer({"fit": fit}).attr_matches("fit."))
    assert "fit.predict" in offered and "fit.formula" in offered and "fit.link" in offered
    for name in ("refit", "ceiling", "distributions", "warn_of_trouble", "design", "types"):
        assert f"fit.{name}" not in offered and hasattr(fit, name)
    assert fit.ceiling(fit.estimate.baseline) == 1 and not hasattr(fit, "no_such_member")
    assert (fit.formula, fit.link) == ("cbind(r, n - r) ~ w", "logit")


def test_a_released_fit_has_the_newer_methods_if_its_formula_means_the_same():
    fit, old = released_fit("w + a", "_column0_ + _column1_", ["w", "a"])
    np.testing.assert_allclose(old.update("~ . - a").params, fit.update("~ . - a").params)
    np.testing.assert_allclose(old.contrast("a"), fit.contrast("a"))
    _, other = released_fit("w", "_column0_", ["w"])
    vars(other.design)["formula"] += " + I(w^2)"
    with pytest.raises(cb.ArgumentError, match="fit the model again"):
        other.anova()
