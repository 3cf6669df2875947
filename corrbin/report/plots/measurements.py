"""The plot of a measurement by group."""

from typing import TYPE_CHECKING

import numpy as np

from corrbin._help import shared_help
from corrbin.exceptions import ArgumentError
from corrbin.measurements.data import MeasuredData
from corrbin.report.plots.canvas import (
    BLUE,
    PLOTS,
    RED,
    legend_above,
    name_ticks,
    panels_for,
    plain_text,
)
from corrbin.report.wording import Nouns, nouns_for
from corrbin.trend.student import student_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN = 0.6180339887  # steps of this share of a width spread points evenly, with no random draw


@shared_help(PLOTS)
def plot_measurements(data: MeasuredData, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each cluster's mean, by group, with the group's mean and its 95% interval.

    Parameters
    ----------
    data : MeasuredData
        The measurements.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> dams = {"dose": [0, 0, 0, 10, 10, 10], "gain": [112, 120, 105, 92, 101, 88]}
    >>> cb.plot_measurements(cb.MeasuredData(dams, "dose", "gain")).get_ylabel()
    'gain'
    """
    if not isinstance(data, MeasuredData):
        raise ArgumentError(f"the data must be a MeasuredData, not a {type(data).__name__}")
    return draw_measurements(data, nouns_for(data), ax)


def draw_measurements(data: MeasuredData, nouns: Nouns, ax: "Axes | None") -> "Axes":
    """Do the work of `plot_measurements`."""
    (panel,) = panels_for(ax, 1)
    order = np.lexsort((data.means, data.group))
    across = data.group[order] + 0.36 * (np.arange(len(order)) * _GOLDEN % 1 - 0.5)
    dots = {"alpha": 0.55, "linewidths": 0, "rasterized": len(order) > 5000}
    panel.scatter(across, data.means[order], 16, BLUE, label=nouns.clusters.capitalize(), **dots)
    table, places = data.group_table(), np.arange(len(data.levels))
    t = [student_quantile(0.975, max(n - 1, 1)) for n in table["Clusters"]]
    mean, margin = table["Mean"], table["SD"] / np.sqrt(table["Clusters"]) * t
    panel.vlines(places + 0.28, mean - margin, mean + margin, RED, linewidth=1)
    panel.hlines(mean, places - 0.28, places + 0.28, RED, linewidth=2, label="Group mean")
    name_ticks(panel, data.levels)
    panel.set(xlabel="Group", ylabel=plain_text(data.name, width=40))
    legend_above(panel)
    return panel
