"""Plots of litters and of a permutation test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from corrbin._display import format_p
from corrbin._help import shared_help
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import (
    BLUE,
    PLOTS,
    RED,
    legend_above,
    name_ticks,
    panels_for,
)
from corrbin.report.wording import Nouns, nouns_for
from corrbin.trend.difference import rate_intervals
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.results import PermutationTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared_help(PLOTS)
def plot_proportions(cbdata: CBData, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each litter's proportion affected, by group, with the group's rate and interval.

    A dot's area grows with the number of equal proportions that it stands for.

    Parameters
    ----------
    {cbdata}
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.plot_proportions(cb.load_example()).get_ylabel()
    'Proportion affected'
    """
    return draw_proportions(cbdata, nouns_for(check_table(cbdata, CBData)), ax)


def draw_proportions(data: CBData, nouns: Nouns, ax: "Axes | None") -> "Axes":
    """Do the work of `plot_proportions`."""
    (panel,) = panels_for(ax, 1)
    dots = pd.Series(data.freq).groupby([data.group, data.resp / data.size]).sum()
    group, share = (dots.index.get_level_values(i).to_numpy() for i in (0, 1))
    area = dots.to_numpy() * min(16, 260 / dots.max())
    panel.scatter(
        group,
        share,
        area.clip(3),
        BLUE,
        alpha=0.55,
        linewidths=0,
        clip_on=False,
        label=f"{nouns.clusters.capitalize()} (area: number)",
    )
    places = np.arange(len(data.levels))
    rate = data.group_sums(data.resp) / data.group_sums(data.size)
    top = share.max()
    if data.freq.sum() > len(places):
        _, lower, upper = rate_intervals(data, 0.95, Dispersion.of(data))
        panel.vlines(places + 0.28, lower, upper, RED, linewidth=1)
        top = max(top, upper.max())
    panel.hlines(rate, places - 0.28, places + 0.28, RED, linewidth=2, label="Group rate")
    name_ticks(panel, data.levels)
    panel.set(
        xlabel="Group",
        ylabel="Proportion affected",
        ylim=(-0.04, min(1.04, 1.1 * top + 0.02)),
    )
    legend_above(panel).legend_handles[0].set_sizes([30])
    return panel


@shared_help(PLOTS)
def plot_null_distribution(test: PermutationTest, *, ax: "Axes | None" = None) -> "Axes":
    """Plot a permutation test's replicates, with the observed statistic.

    Parameters
    ----------
    test : PermutationTest
        From `trend_test` with ``exact=True``, or from `so_trend_test`.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> test = cb.trend_test(cb.load_example(), exact=True, R=999, rng=1)
    >>> cb.plot_null_distribution(test).get_xlabel()
    'Rao-Scott statistic'
    """
    if not isinstance(test, PermutationTest):
        raise ArgumentError("test must be a permutation test: use exact=True")
    (panel,) = panels_for(ax, 1)
    null = test.null_distribution[~np.isnan(test.null_distribution)]
    bins = int(np.clip(np.sqrt(len(null)), 5, 40))
    panel.hist(
        null,
        bins,
        color=BLUE,
        alpha=0.6,
        edgecolor="white",
        linewidth=0.4,
        label=f"{len(null):,} permutations",
    )
    observed = f"Observed (p = {format_p(test.p_val_corrected)})"
    panel.axvline(test.statistic, color=RED, linewidth=2, label=observed)
    panel.set(xlabel=f"{test.method} statistic", ylabel="Permutations")
    legend_above(panel)
    return panel
