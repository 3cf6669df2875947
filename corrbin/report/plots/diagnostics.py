"""The figure that shows how well a regression fits its data."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import BLUE, GREY, RED, legend_above, panels_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from corrbin.regression.fit import RegressionFit

_AREA = 18  # of one cluster's point, in square points
_MOST_AREA = 150
_CROWD = 500  # rows, beyond which the points are fainter, smaller, and stored as a picture
_BINS, _LEAST_IN_BIN = 10, 10  # the most groups of residuals to average, and their fewest clusters


def plot_diagnostics(fit: "RegressionFit", *, ax: Any = None) -> "list[Axes]":
    """Plot a regression's residuals, and its observed against its fitted counts.

    The first panel has each cluster's Pearson residual against its fitted probability. The means
    of neighbouring residuals should stay near 0, within their bars of two standard errors. The
    second has each cluster's observed against its fitted number of responses. The third compares
    how many clusters have each number of responses with how many the model expects. A point is
    larger where it stands for several clusters.

    Parameters
    ----------
    fit : SpglmFit or SprrFit
        The result of `spglm` or `sprr`.
    ax : sequence of three matplotlib.axes.Axes, optional
        The axes to draw on. By default a figure is made.

    Returns
    -------
    list of matplotlib.axes.Axes
        The three panels.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
    >>> cb.plot_diagnostics(fit)[0].get_ylabel()
    'Pearson residual'
    """
    from corrbin.regression.fit import RegressionFit  # the regressions are slow to import

    if not isinstance(fit, RegressionFit):
        raise ArgumentError(f"fit must come from spglm or sprr, not be a {type(fit).__name__}")
    design, mean = fit.design, fit.fittedvalues.to_numpy()
    residual, weight = fit.resid_pearson.to_numpy(), design.weight
    first, second, third = panels = panels_for(ax, 3)

    first.axhline(0, color=GREY, linewidth=0.8)
    _scatter(first, mean, residual, weight)
    centre, average, error = _binned(mean, residual, weight)
    first.errorbar(centre, average, 2 * error, fmt="D", color=RED, ms=4, label="Mean ± 2 SE")
    first.set(xlabel="Fitted probability", ylabel="Pearson residual")

    second.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="Observed = fitted")
    _scatter(second, mean * design.size, design.resp, weight)
    second.set(xlabel="Fitted responses in a cluster", ylabel="Observed responses in a cluster")

    expected = weight @ fit.predict(type="probvec").to_numpy()
    counts = np.arange(len(expected))
    observed = np.bincount(design.resp, weight, len(counts))
    third.bar(counts, observed, color=BLUE, alpha=0.5, label="Observed")
    third.plot(counts, expected, "o-", color=RED, markersize=3, linewidth=1, label="Fitted")
    third.set(xlabel="Responses in a cluster", ylabel="Number of clusters")

    for axis in (second.yaxis, third.xaxis):
        axis.get_major_locator().set_params(integer=True)
    for panel in panels:
        legend_above(panel)
    return panels


def _scatter(panel: Any, x: Any, y: Any, weight: Any) -> None:
    """One point for the clusters at each place, with an area in proportion to their number."""
    points = pd.DataFrame({"x": x, "y": y, "n": weight}).groupby(["x", "y"], as_index=False).sum()
    crowded = len(points) > _CROWD
    area = points["n"] * min(_AREA / points["n"].min(), _MOST_AREA / points["n"].max())
    panel.scatter(
        points["x"],
        points["y"],
        area / (4 if crowded else 1),
        color=BLUE,
        alpha=0.2 if crowded else 0.5,
        linewidths=0,
        rasterized=crowded,
    )


def _binned(mean: Any, residual: Any, weight: Any) -> tuple[Any, Any, Any]:
    """The fitted probability, mean residual and its standard error, in groups of similar size."""
    values, place = np.unique(mean, return_inverse=True)
    clusters = np.bincount(place, weight)
    group = np.arange(len(values))
    if len(values) > _BINS:
        bins = np.clip(weight.sum() // _LEAST_IN_BIN, 1, _BINS)
        middle = (clusters.cumsum() - clusters / 2) / clusters.sum()
        group = np.unique((middle * bins).astype(np.int64), return_inverse=True)[1]
    total, at, summed = (np.bincount(group[place], weight * v) for v in (1, mean, residual))
    return at / total, summed / total, 1 / np.sqrt(total)
