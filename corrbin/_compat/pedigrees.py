"""Open the pedigrees that earlier releases pickled."""

from typing import Any

import numpy as np


def pedigree_state(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Pedigree`. 9bbbda6 kept no sexes and added no founders."""
    count = len(state["status"])
    return {"sex": np.zeros(count, np.int64), "added": np.zeros(count, bool), "x": None, **state}
