"""The plot of dose-response curves."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrbin._checks import check_probability
from corrbin._help import shared_help
from corrbin.dose._curves import CURVES
from corrbin.dose.fit import DoseResponseFit
from corrbin.dose.result import BenchmarkDose
from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import BLUE, GREY, PLOTS, RED, legend_above, panels_for, plain_text
from corrbin.trend.difference import rate_intervals
from corrbin.trend.dispersion import Dispersion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from corrbin.regression.fit import RegressionFit

_POINTS = 200
_WIDE_RANGE = 50  # of the doses, beyond which the axis is logarithmic above the lowest


@shared_help(PLOTS)
def plot_dose_response(
    fit: "DoseResponseFit | RegressionFit",
    dose: Hashable = "Dose",
    *,
    level: float = 0.95,
    benchmark: BenchmarkDose | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot fitted dose-response curves against the observed proportions.

    Parameters
    ----------
    fit : DoseResponseFit, SpglmFit or SprrFit
        The curves from `fit_dose_response`, which are drawn with their weighted average; or a
        regression on the dose alone, which is drawn with a pointwise band.
    dose : str, default "Dose"
        The regression's column of doses. It is also the label of the horizontal axis.
    level : float, default 0.95
        The confidence level of the intervals on the groups' rates, or of a regression's band.
    benchmark : BenchmarkDose, optional
        A benchmark dose to mark, with its limits, as far as they lie within the doses.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.fit_dose_response(cb.load_example())
    >>> cb.plot_dose_response(fit, benchmark=cb.benchmark_dose(fit)).get_xlabel()
    'Dose'
    """
    if benchmark is not None and not isinstance(benchmark, BenchmarkDose):
        raise ArgumentError("benchmark must come from benchmark_dose")
    if isinstance(fit, DoseResponseFit):
        panel, rates = _draw_curves(fit, check_probability("level", level), ax)
    else:
        panel, rates = _draw_regression(fit, dose, level, ax)
    panel.plot(
        rates.index,
        rates,
        "o",
        color="black",
        markersize=5 if len(rates) < 20 else 2.5,
        clip_on=False,
        label="Observed",
    )
    if benchmark is not None:
        marks = (
            ("BMDL", benchmark.bmdl, ":"),
            ("BMD", benchmark.bmd, "--"),
            ("BMDU", benchmark.bmdu, "-."),
        )
        for name, value, dashes in marks:
            if value is not None and 0 < value <= rates.index.max():
                text = f"{name} {float(f'{value:.3g}'):g}"
                panel.axvline(value, color=RED, linestyle=dashes, linewidth=1.2, label=text)
    panel.set(xlabel=plain_text(dose), ylabel="Proportion affected")
    panel.set_ylim(bottom=0)
    legend_above(panel, 3)
    return panel


def _draw_curves(fit: DoseResponseFit, level: float, ax: "Axes | None") -> tuple[Any, pd.Series]:
    """Draw each curve and their average. Returns the axes and the observed rates by dose."""
    (panel,) = panels_for(ax, 1)
    lowest, top = fit.doses[fit.doses > 0].min(), fit.doses.max()
    grid = np.union1d(np.linspace(0, top, _POINTS), np.geomspace(lowest / 20, top, _POINTS))
    names = fit.curves.index.tolist()
    titles = {name: CURVES[name].title.capitalize() for name in names}
    title = "Average" if len(names) > 1 else titles[names[0]]
    panel.plot(grid, fit.predict(grid), color=BLUE, linewidth=2, label=title)
    for name, dashes in zip(names if len(names) > 1 else (), cycle(("-", "--", ":", "-."))):
        style = {"color": GREY, "linewidth": 0.8, "linestyle": dashes}
        panel.plot(grid, fit.predict(grid, curve=name), **style, label=titles[name])
    within = Dispersion.of(fit.data)
    if fit.design_effects is not None:
        within = replace(within, design_effects=fit.design_effects, df=fit.df)
    _, lower, upper = rate_intervals(fit.data, level, within)
    panel.vlines(fit.doses, lower, upper, "black", linewidth=1)
    if top > _WIDE_RANGE * lowest:
        panel.set_xscale("symlog", linthresh=lowest)
    return panel, pd.Series(fit.rates, fit.doses)


def _draw_regression(
    fit: "RegressionFit", dose: Hashable, level: float, ax: "Axes | None"
) -> tuple[Any, pd.Series]:
    """Draw the curve and its band. Returns the axes and the observed rates by dose."""
    # The regressions are slow to import.
    from corrbin.dose.bootstrap import dose_values

    observed, design = dose_values(fit, dose), fit.design
    grid = np.linspace(observed.min(), observed.max(), _POINTS)
    curve = fit.predict({dose: grid}, interval="confidence", level=level)
    (panel,) = panels_for(ax, 1)
    panel.plot(grid, curve["fit"], color=BLUE, label=f"Fit, {100 * level:g}% band")
    panel.fill_between(grid, curve["lower"], curve["upper"], color=BLUE, alpha=0.2, linewidth=0)
    counts = pd.DataFrame({"r": design.resp * design.weight, "n": design.size * design.weight})
    totals = counts.groupby(observed).sum()
    return panel, totals["r"] / totals["n"]
