"""Open the pedigrees that release 9bbbda6 pickled."""

from typing import Any

import numpy as np


def pedigree_state(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Pedigree`. That release kept no sexes and added no founders."""
    count = len(state["status"])
    return {"sex": np.zeros(count, np.int64), "added": np.zeros(count, bool), **state}
