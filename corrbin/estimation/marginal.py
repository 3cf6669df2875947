"""Binary distributions under marginal compatibility, one group at a time.

A cluster of size n is a random part of one of the group's largest size N. With θ the distribution
of responses at size N, and h(r, t, n) = C(t, r) C(N - t, n - r) / C(N, n),

    P(r | n) = Σ_t h(r, t, n) θ(t),

and the estimate of θ maximises Σ log P(r_i | n_i) over the group's clusters.

The test of Pang and Kuk (2007) looks for a trend of the response rate in the cluster size. With
p = Σ r / Σ n, the scores c_i = n_i - Σ n² / Σ n, and the correlation of Fleiss and Cuzick,
ρ = 1 - Σ r (n - r) / n ÷ (p (1 - p) Σ (n - 1)), its statistic on one degree of freedom is

    (Σ c_i r_i)² / (p (1 - p) Σ c_i² n_i (1 + (n_i - 1) ρ)).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from corrbin import _reprod, limits
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation import _interior, interior
from corrbin.estimation.cells import Cells

# Making an index of text costs as much as fitting a group.
_COLUMNS = pd.Index(["Trt", "ClusterSize", "NResp", "Prob"])
_EM_STEPS = 200_000
_EM_WORK = 300_000_000
_ROUNDING_PER_CLUSTER = 1e-13


def fit_distribution(cells: Cells) -> tuple[Floats, bool]:
    """The pooled cells' distribution at their largest size, and whether it is the maximum."""
    return _fit_group(cells.pooled())


def _fit_group(cells: Cells) -> tuple[Floats, bool]:
    """The same, for one group with one row for each cell.

    Where the maximum is not unique, R's answer is the one that EM reaches from a uniform start.
    EM can also crawl for ever; the certified fit then takes over.
    """
    hyper = cells.hyper()
    if (theta := _unique_maximum(cells, hyper)) is not None:
        return theta, True
    steps = min(_EM_STEPS, _EM_WORK // hyper.size)
    theta, error = _reprod.reprod_estimates(hyper, cells.weight, steps)
    if error <= interior.reachable(interior.TOLERANCE, cells):
        return theta, True
    solution = interior.fit_pooled(cells, hyper)
    return solution.margins[0], solution.converged


def _unique_maximum(cells: Cells, hyper: Floats) -> Floats | None:
    """The maximum by the active-set method, if it is clearly the only one."""
    margins = np.empty((1, 1, hyper.shape[1]))
    tolerance = _ROUNDING_PER_CLUSTER * sum(cells.weight.tolist())
    _, error, _ = interior.by_active_set(
        cells, hyper, cells.rows[None], 1, tolerance, interior.MAX_STEPS, margins
    )
    theta = margins[0, 0]
    found = error[0] <= tolerance and _interior.is_only_maximum(hyper, cells.weight, theta)
    return theta if found else None


def binary_estimates(data: CBData) -> tuple[pd.DataFrame, float, list[bool]]:
    """The table of `mc_est`, its log-likelihood, and whether each group's fit converged."""
    largest = int(data.size.max())
    limits.FITTED_SIZE.check(largest)
    limits.LISTED_ROWS.check(len(data.levels) * (largest + 1) ** 2 // 2)
    order = np.lexsort((data.resp, data.size, data.group))
    size, resp, freq = data.size[order], data.resp[order], data.freq[order].astype(float)
    position = size * (size + 1) // 2 + resp
    tables, converged, loglik = [], [], 0.0
    for start, end in pairwise([0, *np.bincount(data.group).cumsum().tolist()]):
        group = Cells(
            size=size[start:end],
            resp=resp[start:end],
            rows=np.arange(end - start, dtype=np.int32),
            weight=freq[start:end],
            bounds=np.array([0, end - start]),
        )
        theta, done = _fit_group(group)
        tables.append(_reprod.marginals(theta))
        converged.append(done)
        loglik += float(group.weight @ np.log(tables[-1][position[start:end]]))
    return probability_frame(data, tables, smallest=0), loglik, converged


def probability_frame(data: CBData, tables: Sequence[Floats], smallest: int) -> pd.DataFrame:
    """Label each group's output of `_reprod.marginals`, from size `smallest` (0 or 1) up."""
    sizes = np.arange(data.size.max() + 1)
    size = np.repeat(sizes, sizes + 1)
    position = np.concatenate([np.arange(smallest, len(table)) for table in tables])
    size = size[position]
    group = np.repeat(np.arange(len(tables)), [len(table) - smallest for table in tables])
    prob = np.concatenate([table[smallest:] for table in tables])
    columns = data.trt_column(group), size, position - size * (size + 1) // 2, prob
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    frame.columns = _COLUMNS.view()
    return frame


def binary_chi_squares(data: CBData) -> Floats:
    """Each group's statistic of Pang and Kuk (2007), or NaN where it is undefined."""
    size, resp, total = data.size.astype(float), data.resp, data.group_sums
    with np.errstate(divide="ignore", invalid="ignore"):
        p = total(resp) / total(size)
        variance = p * (1 - p)
        rho = 1 - total((size - resp) * (resp / size)) / (total(size - 1) * variance)
        score = size - (total(size**2) / total(size))[data.group]
        spread = variance * total(score**2 * size * (1 + (size - 1) * rho[data.group]))
        return np.where(spread > 1e-12, total(score * resp) ** 2 / spread, np.nan)
