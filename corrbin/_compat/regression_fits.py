"""Open the regression fits that earlier releases pickled, and serve their members' old names."""

import re
from typing import Any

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
    """A member that has been renamed."""
    if name in _NOW_PRIVATE:
        return getattr(fit, f"_{name}")
    raise AttributeError(f"{type(fit).__name__!r} object has no attribute {name!r}")
