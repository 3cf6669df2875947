"""The plot of latent classes."""

from typing import TYPE_CHECKING

import numpy as np

from corrbin._checks import check_flag
from corrbin._help import shared_help
from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import (
    GREY,
    PLOTS,
    legend_above,
    line_styles,
    name_ticks,
    panels_for,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from corrbin.lca.results import LCAFit


@shared_help(PLOTS)
def plot_class_profiles(
    fit: "LCAFit", *, standardise: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Plot each latent class's mean of each measurement, with bars of one standard deviation.

    Parameters
    ----------
    fit : LCAFit
        From `lca.lca_model` or `lca.model_select`.
    standardise : bool, default True
        Whether to show each measurement in units of its spread over all symptomatic people.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> from corrbin import lca
    >>> fit = lca.model_select(lca.load_example(), "normal", K_vec=[2])
    >>> cb.plot_class_profiles(fit).get_xlabel()
    'Measurement'
    """
    from corrbin.lca.results import LCAFit  # which a litter study need not import

    if not isinstance(fit, LCAFit):
        raise ArgumentError("fit must come from lca_model or model_select")
    standardise = check_flag("standardise", standardise)
    (panel,) = panels_for(ax, 1)
    means, spreads = fit.means.to_numpy(), fit.spreads.to_numpy()
    share = fit.sizes / fit.sizes.sum()
    if standardise:
        means = means - share @ means
        unit = np.sqrt(share @ (means**2 + spreads**2)).clip(1e-100)
        means, spreads = means / unit, spreads / unit
        panel.axhline(0, color=GREY, linewidth=0.6)
    for k, style in enumerate(line_styles(fit.K)):
        places = np.arange(means.shape[1]) + (k - (fit.K - 1) / 2) * min(0.07, 0.5 / fit.K)
        panel.errorbar(
            places,
            means[k],
            spreads[k],
            **style,
            elinewidth=0.8,
            capsize=2,
            label=f"Class {k + 1} ({share[k]:.0%})",
        )
    name_ticks(panel, fit.means.columns)
    panel.set(xlabel="Measurement", ylabel=f"{'Standardised mean' if standardise else 'Mean'} ± SD")
    legend_above(panel, 3)
    return panel
