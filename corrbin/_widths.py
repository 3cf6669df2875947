"""Give a kernel its integers in the width that it was compiled for.

On Windows, numpy 1 makes 32-bit integers unless told otherwise, which a view of `int64_t` refuses.
So a kernel takes such an array untyped, as `bounds_`, and views `wide(bounds_)` as `bounds`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from corrbin._typing import Ints


def wide(integers: NDArray[np.integer[Any]]) -> Ints:
    """The array with 64-bit integers. It is copied only if it has narrower ones."""
    return integers.astype(np.int64, casting="safe", copy=False)
