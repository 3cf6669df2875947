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
        From `mc_est`, without the order restriction, or `so_mc_est`, with it. Its confidence
        bands are drawn too, if it was made with `R`.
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
    needed = {"Trt", "ClusterSize", "NResp", "Prob"}
    if not isinstance(table, pd.DataFrame) or not needed <= set(table):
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
            if len(of_size := rows[rows["ClusterSize"] == n]):
                lines[level] = _draw_group(panel, of_size, cumulative, style)
        kind = "ordered" if isinstance(estimates, SOEstimate) else "unrestricted"
        if "Lower" in table and "confidence" in table.attrs:
            kind += f", with {100 * table.attrs['confidence']:g}% bands"
        measure = "P(at least r)" if cumulative else "P(r)"
        panel.set(xlabel=f"Number affected, r, in a litter of {n}", ylabel=f"{measure}, {kind}")
        panel.set_ylim(bottom=0)
        panel.locator_params(axis="x", integer=True)
        legend = legend_above(panel, 4, lines.values(), ["group"] * len(lines))
        for entry, level in zip(legend.get_texts(), lines, strict=True):
            # Given directly, a label that starts with _ may be hidden.
            entry.set_text(plain_text(level))
    return panels[0] if np.ndim(sizes) == 0 else np.array(panels)


def _draw_group(panel: Any, rows: pd.DataFrame, cumulative: bool, style: dict[str, Any]) -> Any:
    """One group's distribution at one size, over its band if it has one. Returns the line."""
    count, prob = rows["NResp"].to_numpy(), rows["Prob"].to_numpy()
    ends = ["AtLeastLower", "AtLeastUpper"] if cumulative else ["Lower", "Upper"]
    if set(ends) <= set(rows):
        from matplotlib.colors import to_rgba

        # Where bands overlap, their outlines tell them apart.
        panel.fill_between(
            count,
            *rows[ends].to_numpy().T,
            step="mid" if cumulative else None,
            facecolor=to_rgba(style["color"], 0.08),
            edgecolor=to_rgba(style["color"], 0.7),
            linewidth=0.7,
            linestyle=":",
        )
    values = prob[::-1].cumsum()[::-1] if cumulative else prob
    shape = {
        "drawstyle": "steps-mid" if cumulative else "default",
        "markevery": 1 + count.max() // 25,
    }
    return panel.plot(count, values, **style, **shape, clip_on=False)[0]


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
