"""Binary distributions under marginal compatibility, one group at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from corrbin import _reprod, limits
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation import interior
from corrbin.estimation.cells import Cells

_EM_STEPS = 200_000
_EM_WORK = 300_000_000


def fit_distribution(cells: Cells) -> tuple[Floats, bool]:
    """The pooled cells' distribution at their largest size, and whether it is the maximum.

    Where the maximum is not unique, R's answer is the one that EM reaches from a uniform start.
    EM can also crawl for ever; the interior-point method then takes over.
    """
    pooled = cells.pooled()
    hyper = pooled.hyper()
    steps = min(_EM_STEPS, _EM_WORK // hyper.size)
    theta, error = _reprod.reprod_estimates(hyper, pooled.weight, steps)
    if error <= interior.reachable(interior.TOLERANCE, pooled):
        return theta, True
    solution = interior.fit_pooled(pooled, hyper)
    return solution.margins[0], solution.converged


def binary_estimates(data: CBData) -> tuple[pd.DataFrame, float, list[bool]]:
    """The table of `mc_est`, its log-likelihood, and whether each group's fit converged."""
    limits.FITTED_SIZE.check(data.size.max())
    limits.LISTED_ROWS.check(len(data.levels) * (data.size.max() + 1) ** 2 // 2)
    tables, converged, loglik = [], [], 0.0
    for g in range(len(data.levels)):
        rows = data.group == g
        size, resp, freq = data.size[rows], data.resp[rows], data.freq[rows]
        theta, done = fit_distribution(Cells.from_arrays(np.zeros_like(size), size, resp, freq))
        tables.append(_reprod.marginals(theta))
        converged.append(done)
        loglik += float(freq @ np.log(tables[-1][size * (size + 1) // 2 + resp]))
    return probability_frame(data, tables, smallest=0), loglik, converged


def probability_frame(data: CBData, tables: Sequence[Floats], smallest: int) -> pd.DataFrame:
    """Label each group's output of `_reprod.marginals`, from size `smallest` (0 or 1) up."""
    sizes = np.arange(data.size.max() + 1)
    size = np.repeat(sizes, sizes + 1)
    position = np.concatenate([np.arange(smallest, len(table)) for table in tables])
    size = size[position]
    group = np.repeat(np.arange(len(tables)), [len(table) - smallest for table in tables])
    columns = {
        "Trt": data.trt_column(group),
        "ClusterSize": size,
        "NResp": position - size * (size + 1) // 2,
        "Prob": np.concatenate([table[smallest:] for table in tables]),
    }
    return pd.DataFrame(columns, copy=False)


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
