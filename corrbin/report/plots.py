"""Plots. Each takes the axes to draw on, or makes a figure, and returns the axes."""

import textwrap
from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import check_integer, require
from corrbin._display import label, one_line
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.estimation.order import SOEstimate
from corrbin.exceptions import ArgumentError
from corrbin.lca.results import LCAFit
from corrbin.regression.benchmark import BenchmarkDose, dose_values
from corrbin.regression.fit import RegressionFit, normal_quantile
from corrbin.trend.results import PermutationTest

PANEL = (4.6, 3.3)
_BLUE, _RED, _GREY = "#2c6699", "#b8401f", "#555555"
_MARKERS = "osD^vP<X>*"


def plot_proportions(cbdata: CBData, *, ax: Any = None) -> Any:
    """Each litter's proportion affected, by group, with the group's overall rate.

    A dot's area grows with the number of equal proportions that it stands for.
    """
    data = check_table(cbdata, CBData)
    (ax,) = _axes(ax, 1)
    dots = pd.Series(data.freq).groupby([data.group, data.resp / data.size]).sum()
    group, share = (dots.index.get_level_values(i).to_numpy() for i in (0, 1))
    area = dots.to_numpy() * min(16, 260 / dots.max())
    ax.scatter(
        group,
        share,
        area.clip(3),
        _BLUE,
        alpha=0.55,
        linewidths=0,
        clip_on=False,
        label="Litters (area: number)",
    )
    places = np.arange(len(data.levels))
    rate = data.group_sums(data.resp) / data.group_sums(data.size)
    ax.hlines(rate, places - 0.28, places + 0.28, _RED, linewidth=2, label="Group rate")
    _name_ticks(ax, data.levels)
    ax.set(
        xlabel="Group",
        ylabel="Proportion affected",
        ylim=(-0.04, min(1.04, 1.1 * share.max() + 0.02)),
    )
    _legend_above(ax).legend_handles[0].set_sizes([30])
    return ax


def plot_distributions(
    estimates: pd.DataFrame | SOEstimate,
    sizes: int | Sequence[int] | None = None,
    *,
    cumulative: bool = False,
    ax: Any = None,
) -> Any:
    """Each group's estimated distribution of responses.

    Parameters
    ----------
    estimates : pandas.DataFrame or SOEstimate
        From `mc_est`, without the order restriction, or `so_mc_est`, with it.
    sizes : int or sequence of int, optional
        A panel for each cluster size; by default the largest that all groups have.
    cumulative : bool
        Show the chance of at least so many responses. Ordered groups' curves then never cross.
    ax : Axes, or one for each size, optional
    """
    table = estimates.estimates if isinstance(estimates, SOEstimate) else estimates
    if not isinstance(table, pd.DataFrame) or not {"Trt", "ClusterSize", "NResp", "Prob"} <= set(
        table
    ):
        raise ArgumentError("estimates must come from mc_est or so_mc_est, on binary data")
    groups = table.groupby("Trt", observed=True)
    if sizes is None:
        sizes = int(groups["ClusterSize"].max().min())
    chosen = [
        check_integer("sizes", n, 1, table["ClusterSize"].max()) for n in np.atleast_1d(sizes)
    ]
    panels = _axes(ax, len(chosen))
    for panel, n in zip(panels, chosen, strict=True):
        lines = {}
        for (level, rows), style in zip(groups, _styles(groups.ngroups), strict=True):
            if len(prob := rows["Prob"][rows["ClusterSize"] == n].to_numpy()):
                values = prob[::-1].cumsum()[::-1] if cumulative else prob
                shape = {
                    "drawstyle": "steps-mid" if cumulative else "default",
                    "markevery": 1 + n // 25,
                }
                (lines[level],) = panel.plot(values, **style, **shape, clip_on=False)
        kind = "ordered" if isinstance(estimates, SOEstimate) else "unrestricted"
        chance = "P(at least r)" if cumulative else "P(r)"
        panel.set(xlabel=f"Number affected, r, in a litter of {n}", ylabel=f"{chance}, {kind}")
        panel.set_ylim(bottom=0)
        panel.locator_params(axis="x", integer=True)
        legend = _legend_above(panel, 4, lines.values(), ["group"] * len(lines))
        for entry, level in zip(legend.get_texts(), lines, strict=True):
            entry.set_text(_text(level))  # given directly, a label that starts with _ may be hidden
    return panels[0] if np.ndim(sizes) == 0 else np.array(panels)


def plot_null_distribution(test: PermutationTest, *, ax: Any = None) -> Any:
    """A permutation test's replicates, with the observed statistic."""
    if not isinstance(test, PermutationTest):
        raise ArgumentError("test must be a permutation test: use exact=True")
    (ax,) = _axes(ax, 1)
    null = test.null_distribution[~np.isnan(test.null_distribution)]
    bins = int(np.clip(np.sqrt(len(null)), 5, 40))
    ax.hist(
        null,
        bins,
        color=_BLUE,
        alpha=0.6,
        edgecolor="white",
        linewidth=0.4,
        label=f"{len(null):,} permutations",
    )
    relation = "" if test.p_text.startswith("<") else "= "
    ax.axvline(
        test.statistic, color=_RED, linewidth=2, label=f"Observed (p {relation}{test.p_text})"
    )
    ax.set(xlabel=f"{test.method} statistic", ylabel="Permutations")
    _legend_above(ax)
    return ax


def plot_dose_response(
    fit: RegressionFit,
    dose: Hashable,
    *,
    level: float = 0.95,
    benchmark: BenchmarkDose | None = None,
    ax: Any = None,
) -> Any:
    """A fitted curve in the column `dose`, with its pointwise band and the observed proportions.

    `level` is the band's confidence. `benchmark` marks the BMD and BMDL, if they are in range.
    """
    observed, design = dose_values(fit, dose), fit.design
    (ax,) = _axes(ax, 1)
    grid = np.linspace(observed.min(), observed.max(), 200)
    curve = fit.predict({dose: grid}, se_fit=True)
    mean = curve["fit"].to_numpy().clip(1e-12, 1 - 1e-12)
    half = normal_quantile(level) * curve["se_fit"].to_numpy() / (mean * (1 - mean))
    low, high = (1 / (1 + (1 / mean - 1) * np.exp((sign * half).clip(-50, 50))) for sign in (1, -1))
    ax.plot(grid, mean, color=_BLUE, label=f"Fit, {100 * level:g}% band")
    ax.fill_between(grid, low, high, color=_BLUE, alpha=0.2, linewidth=0)
    totals = (
        pd.DataFrame({"r": design.resp * design.weight, "n": design.size * design.weight})
        .groupby(observed)
        .sum()
    )
    ax.plot(
        totals.index,
        totals["r"] / totals["n"],
        "o",
        color="black",
        markersize=5 if len(totals) < 20 else 2.5,
        clip_on=False,
        label="Observed",
    )
    if benchmark is not None:
        for name, value, dashes in (("BMDL", benchmark.bmdl, ":"), ("BMD", benchmark.bmd, "--")):
            if value <= observed.max():
                ax.axvline(
                    value, color=_RED, linestyle=dashes, linewidth=1.2, label=f"{name} {value:.3g}"
                )
    ax.set(xlabel=_text(dose), ylabel="Proportion affected")
    ax.set_ylim(bottom=0)
    _legend_above(ax)
    return ax


def plot_class_profiles(fit: LCAFit, *, standardise: bool = True, ax: Any = None) -> Any:
    """Each latent class's mean of each measurement, with bars of one standard deviation.

    With `standardise`, each measurement is in units of its spread over all symptomatic people.
    """
    if not isinstance(fit, LCAFit):
        raise ArgumentError("fit must come from lca_model or model_select")
    (ax,) = _axes(ax, 1)
    means, spreads = fit.means.to_numpy(), fit.spreads.to_numpy()
    share = fit.weight[:, 0, :-1].sum(axis=0) / fit.weight[:, 0].sum()
    if standardise:
        means = means - share @ means
        unit = np.sqrt(share @ (means**2 + spreads**2)).clip(1e-100)
        means, spreads = means / unit, spreads / unit
        ax.axhline(0, color=_GREY, linewidth=0.6)
    for k, style in enumerate(_styles(fit.K)):
        places = np.arange(means.shape[1]) + (k - (fit.K - 1) / 2) * min(0.07, 0.5 / fit.K)
        ax.errorbar(
            places,
            means[k],
            spreads[k],
            **style,
            elinewidth=0.8,
            capsize=2,
            label=f"Class {k + 1} ({share[k]:.0%})",
        )
    _name_ticks(ax, fit.means.columns)
    ax.set(xlabel="Measurement", ylabel=f"{'Standardised mean' if standardise else 'Mean'} ± SD")
    _legend_above(ax, 3)
    return ax


def _axes(ax: Any, count: int) -> list[Any]:
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "plotting")
        across = min(count, 3)
        down = -(-count // across)
        figure = pyplot.figure(figsize=(PANEL[0] * across, PANEL[1] * down), layout="constrained")
        ax = [figure.add_subplot(down, across, i + 1) for i in range(count)]
    panels = list(np.ravel(ax))
    if len(panels) != count:
        raise ArgumentError(f"ax must hold {count} axes, not {len(panels)}")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def _styles(count: int) -> list[dict[str, Any]]:
    """Colours that keep their order in grey, and markers that tell them apart there."""
    colours = require("matplotlib", "plot", "plotting").colormaps["viridis"](
        np.linspace(0, 0.82, count)
    )
    return [
        {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.3}
        for colour, marker in zip(colours, cycle(_MARKERS))
    ]


def _text(value: object) -> str:
    """A user's label, wrapped, and safe from being read as mathematics."""
    lines = textwrap.wrap(one_line(label(value)), 18, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def _name_ticks(ax: Any, names: Sequence[Hashable]) -> None:
    texts = list(map(_text, names))
    crowded = max(map(len, texts)) * len(texts) > 44
    ax.set_xticks(range(len(texts)), texts, **({"rotation": 40, "ha": "right"} if crowded else {}))
    ax.set_xlim(-0.5, len(texts) - 0.5)


def _legend_above(ax: Any, columns: int = 2, *entries: Any) -> Any:
    return ax.legend(
        *entries,
        columnspacing=1.2,
        handletextpad=0.5,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
    )
