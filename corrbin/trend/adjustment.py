"""P-values adjusted for the number of tests.

Holm's adjustment of m p-values, sorted so that p_1 <= ... <= p_m, is

    adjusted p_j = the largest of min(1, k_i p_i) over i <= j,    with k_i = m - i + 1.

It holds the probability of any false finding to the level, however the tests are related. A
test whose least possible p-value is above p_i cannot give a false finding there. So Tarone's
version lets k_i count only those of the tests i, ..., m that could have reached p_i.
"""

import numpy as np

from corrbin._typing import Floats

_ROUNDING = 1e-12


def holm(p: Floats, least: Floats | None = None) -> Floats:
    """The adjusted p-values; Tarone's if each test's `least` is given. A NaN is not counted."""
    order = np.argsort(p, kind="stable")[: np.count_nonzero(~np.isnan(p))]
    ordered = p[order]
    floors = np.zeros(len(order)) if least is None else np.minimum(least[order], ordered)
    counts = [np.sum(floors[i:] <= x * (1 + _ROUNDING)) for i, x in enumerate(ordered)]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(ordered * counts).clip(max=1)
    return adjusted
