"""Open the regression fits that earlier releases pickled, and serve their members' old names."""

import re
from typing import Any

import numpy as np

from corrbin._checks import collected_warnings
from corrbin.exceptions import ArgumentError, CorrbinError
from corrbin.regression.design import build_design

_NOW_PRIVATE = ("ceiling", "distributions", "refit", "title", "types", "warn_of_trouble")
_USUAL_RESPONSE = re.compile(r"\s*cbind\(\s*([\w.]+)\s*,\s*([\w.]+)\s*-\s*\1\s*\)")


def fit_state(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `SpglmFit` or an `SprrFit`.

    Release 9bbbda6 kept only the columns of the formula's right side, so the counts are put back.
    """
    design = state["design"]
    if vars(design).get("numbers") is None:
        usual = _USUAL_RESPONSE.match(design.formula)
        counts = {usual[1]: design.resp, usual[2]: design.size} if usual else {}
        vars(design)["numbers"] = design.terms.frame.assign(**counts)
    return {"cov_type": "observed", **state}


def missing_member(fit: Any, name: str) -> Any:
    """A member that has been renamed, or that a stored fit lacks."""
    if name in _NOW_PRIVATE:
        return getattr(fit, f"_{name}")
    if name in ("_arguments", "_terms") and "design" in vars(fit):
        vars(fit).update(_origin(fit))
        return vars(fit)[name]
    raise AttributeError(f"{type(fit).__name__!r} object has no attribute {name!r}")


def _origin(fit: Any) -> dict[str, Any]:
    """Arguments that give the fit from the rows and columns that it kept, and its terms."""
    design, settings = fit.design, fit.settings
    named = design.offset_column in design.numbers
    rows = {
        "formula": design.formula,
        "data": design.numbers,
        "subset": None,
        "weights": design.weight if (design.weight != 1).any() else None,
        "offset": design.offset_column if named else design.given_offset,
    }
    try:
        with collected_warnings([]):
            again = build_design(**rows)
    except CorrbinError:
        again = None
    if again is None or again.x.shape != design.x.shape or not np.allclose(again.x, design.x):
        raise ArgumentError(
            "this fit was saved by an earlier version of corrbin, which kept too little of its "
            "data for this method: fit the model again"
        )
    options = {
        "link": settings.link.statsmodels,
        "control": {"eps": settings.eps, "maxit": settings.maxit},
        "method": settings.method,
        "start": None,
        "cov_type": "observed",
        **{name: value for name, value in vars(fit).items() if name in ("mu0", "mu1")},
    }
    return {"_arguments": rows | options, "_terms": again.terms.by_term()}
