"""The smallest permutation p-value that the clusters themselves can support.

If only k of N clusters have a response, the strongest possible evidence of a rise is that all k are
among the m clusters of the top group. Random assignment gives that with the probability

    C(m, k) / C(N, k).

A permutation p-value can still come out smaller, because the sizes of the other clusters break the
ties. That is evidence about sizes, not about responses, and it misleads when litters shrink with
dose. The same holds, in the bottom group, for clusters with a member that does not respond. Nor can
a p-value be below one over the number of distinct assignments.
"""

from math import exp, lgamma

import numpy as np

from corrbin._typing import Floats
from corrbin.estimation.cells import Cells


def least_p(cells: Cells, scores: Floats, alternative: str) -> float:
    """The bound for these groups, whose ends are those of the highest and the lowest score."""
    counts = np.add.reduceat(cells.weight, cells.bounds[:-1])
    total, resp = counts.sum(), cells.resp[cells.rows]
    responding = cells.weight[resp > 0].sum()
    not_whole = cells.weight[resp < cells.size[cells.rows]].sum()
    top, bottom = counts[scores.argmax()], counts[scores.argmin()]
    rising = max(_all_within(responding, top, total), _all_within(not_whole, bottom, total))
    falling = max(_all_within(responding, bottom, total), _all_within(not_whole, top, total))
    by_direction = {"increasing": rising, "decreasing": falling, "two-sided": min(rising, falling)}
    one_assignment = exp(sum(lgamma(count + 1) for count in counts) - lgamma(total + 1))
    # Rounded, so that a bound of exactly 1/20 does not exceed the level 0.05.
    return round(max(by_direction[alternative], one_assignment), 12)


def _all_within(few: float, group: float, total: float) -> float:
    if few > group:
        return 0.0
    kept = lgamma(group + 1) - lgamma(group - few + 1)
    return exp(kept - lgamma(total + 1) + lgamma(total - few + 1))
