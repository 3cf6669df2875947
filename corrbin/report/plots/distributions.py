"""Plots of each group's estimated distribution of the number of responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import as_array, check_flag, check_integer
from corrbin._help import shared_help
from corrbin.data.cbdata import CBData
from corrbin.estimation.compatibility import mc_est
from corrbin.estimation.control import so_control
from corrbin.estimation.order import SOEstimate, so_mc_est
from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import (
    PLOTS,
    legend_above,
    line_styles,
    panels_for,
    plain_text,
)


@shared_help(PLOTS)
def plot_distributions(
    estimates: pd.DataFrame | SOEstimate,
    sizes: int | Sequence[int] | None = None,
    *,
    cumulative: bool = False,
    ax: Any = None,
) -> Any:
    """Plot each group's estimated distribution of the number of responses.

    Parameters
    ----------
    estimates : pandas.DataFrame or SOEstimate
        From `mc_est`, without the order restriction, or `so_mc_est`, with it.
    sizes : int or sequence of int, optional
        The cluster sizes, each in a panel of its own. By default the largest that all groups have.
    cumulative : bool, default False
        Whether to show the probability of at least so many responses. Ordered groups' curves then
        never cross.
    ax : matplotlib.axes.Axes, or one for each size, optional
        The axes to draw on. By default a figure is made.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes that were drawn on: an array of them if `sizes` is a sequence.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.plot_distributions(cb.mc_est(cb.load_example()), 12).get_xlabel()
    'Number affected, r, in a litter of 12'
    """
    table = estimates.estimates if isinstance(estimates, SOEstimate) else estimates
    if not isinstance(table, pd.DataFrame) or not {"Trt", "ClusterSize", "NResp", "Prob"} <= set(
        table
    ):
        raise ArgumentError("estimates must come from mc_est or so_mc_est, on binary data")
    groups = table.groupby("Trt", observed=True)
    if sizes is None:
        sizes = int(groups["ClusterSize"].max().min())
    cumulative, largest = check_flag("cumulative", cumulative), table["ClusterSize"].max()
    chosen = [check_integer("sizes", n, 1, largest) for n in as_array("sizes", sizes, 1)]
    panels = panels_for(ax, len(chosen))
    for panel, n in zip(panels, chosen, strict=True):
        lines = {}
        for (level, rows), style in zip(groups, line_styles(groups.ngroups), strict=True):
            if len(prob := rows["Prob"][rows["ClusterSize"] == n].to_numpy()):
                values = prob[::-1].cumsum()[::-1] if cumulative else prob
                shape = {
                    "drawstyle": "steps-mid" if cumulative else "default",
                    "markevery": 1 + n // 25,
                }
                (lines[level],) = panel.plot(values, **style, **shape, clip_on=False)
        kind = "ordered" if isinstance(estimates, SOEstimate) else "unrestricted"
        measure = "P(at least r)" if cumulative else "P(r)"
        panel.set(xlabel=f"Number affected, r, in a litter of {n}", ylabel=f"{measure}, {kind}")
        panel.set_ylim(bottom=0)
        panel.locator_params(axis="x", integer=True)
        legend = legend_above(panel, 4, lines.values(), ["group"] * len(lines))
        for entry, level in zip(legend.get_texts(), lines, strict=True):
            entry.set_text(
                plain_text(level)
            )  # given directly, a label that starts with _ may be hidden
    return panels[0] if np.ndim(sizes) == 0 else np.array(panels)


def draw_distributions(data: CBData, alternative: str, axes: Any) -> None:
    """A typical litter's distributions, without and with the order, on two rows of two axes."""
    turn = 1 if alternative == "increasing" else len(data.levels)
    common = min(data.size[data.group == g].max() for g in range(len(data.levels)))
    size = int(min(common, round(np.average(data.size, weights=data.freq))))
    estimates = (mc_est(data), so_mc_est(data, turn, so_control("IP")))
    for row, cumulative in zip(axes, (False, True), strict=True):
        for ax, estimate in zip(row, estimates, strict=True):
            plot_distributions(estimate, size, cumulative=cumulative, ax=ax)
        row[0].set_ylim(0, max(ax.dataLim.y1 for ax in row) * 1.05)
