"""The smallest permutation p-value that the clusters themselves can support.

If only k of N clusters have a response, the strongest possible evidence of a rise is that all k are
among the m clusters of the top group. Random assignment gives that with the probability

    C(m, k) / C(N, k).

A permutation p-value can still come out smaller, because the sizes of the other clusters break the
ties. That is evidence about sizes, not about responses, and it misleads when litters shrink with
dose. The same holds, in the bottom group, for clusters with a member that does not respond. Nor can
a p-value be below one over the number of distinct assignments. With strata, their bounds multiply.
"""

from math import exp, lgamma

import numpy as np

from corrbin._typing import Floats
from corrbin.estimation.cells import Cells


def least_p(cells: Cells, scores: Floats, alternative: str) -> float:
    """The bound for these groups, whose ends are those of the highest and the lowest score."""
    resp = cells.resp[cells.rows]
    kinds = np.column_stack([np.ones(len(resp)), resp > 0, resp < cells.size[cells.rows]])
    return _bound(cells, cells.weight[:, None] * kinds, scores, alternative)


def least_p_of_members(cells: Cells, scores: Floats, alternative: str, deff: float) -> float:
    """The same for members that each count as 1 / `deff` of an independent one."""
    size, resp = cells.size[cells.rows], cells.resp[cells.rows]
    kinds = np.column_stack([size, resp, size - resp])
    return _bound(cells, cells.weight[:, None] * kinds / deff, scores, alternative)


def _bound(cells: Cells, units: Floats, scores: Floats, alternative: str) -> float:
    """`units` counts in each row all the units, those that respond and those that do not wholly."""
    edges, group, stratum = cells.runs()
    in_runs = np.add.reduceat(units, edges[:-1])
    rising = falling = 1.0
    for h in np.unique(stratum):
        own, own_scores = in_runs[stratum == h], scores[group[stratum == h]]
        total, some, not_all = own.sum(axis=0)
        top, bottom = own[own_scores.argmax(), 0], own[own_scores.argmin(), 0]
        one = exp(sum(lgamma(count + 1) for count in own[:, 0]) - lgamma(total + 1))
        rising *= max(one, _all_within(some, top, total), _all_within(not_all, bottom, total))
        falling *= max(one, _all_within(some, bottom, total), _all_within(not_all, top, total))
    by_direction = {"increasing": rising, "decreasing": falling, "two-sided": min(rising, falling)}
    # Rounded, so that a bound of exactly 1/20 does not exceed the level 0.05.
    return round(by_direction[alternative], 12)


def _all_within(few: float, group: float, total: float) -> float:
    if few > group:
        return 0.0
    kept = lgamma(group + 1) - lgamma(group - few + 1)
    return exp(kept - lgamma(total + 1) + lgamma(total - few + 1))
