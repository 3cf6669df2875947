"""What the plots share: axes, colours, and labels that stay text."""

import textwrap
from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from corrbin._checks import require
from corrbin._display import label, one_line
from corrbin.exceptions import ArgumentError

PANEL = (4.6, 3.3)
BLUE, RED, GREY = "#2c6699", "#b8401f", "#555555"
_MARKERS = "osD^vP<X>*"
PLOTS = {
    "ax": """
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a figure is made.
        """,
    "axes": """
        matplotlib.axes.Axes
            The axes that were drawn on.
        """,
}


def panels_for(ax: Any, count: int) -> list[Any]:
    """`count` axes: those given, or else those of a new figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "plotting")
        across = min(count, 3)
        down = -(-count // across)
        figure = pyplot.figure(figsize=(PANEL[0] * across, PANEL[1] * down), layout="constrained")
        ax = [figure.add_subplot(down, across, i + 1) for i in range(count)]
    panels = list(np.array(ax, dtype=object).ravel())
    if not all(hasattr(panel, "spines") for panel in panels):
        raise ArgumentError(f"ax must be matplotlib axes, not {ax!r}")
    if len(panels) != count:
        raise ArgumentError(f"ax must hold {count} axes, not {len(panels)}")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def line_styles(count: int) -> list[dict[str, Any]]:
    """Colours that keep their order in grey, and markers that tell them apart there."""
    colours = require("matplotlib", "plot", "plotting").colormaps["viridis"](
        np.linspace(0, 0.82, count)
    )
    return [
        {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.3}
        for colour, marker in zip(colours, cycle(_MARKERS))
    ]


def plain_text(value: object, width: int = 18) -> str:
    """A user's label, wrapped, and safe from being read as mathematics."""
    lines = textwrap.wrap(one_line(label(value)), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def name_ticks(ax: Any, names: Sequence[Hashable]) -> None:
    """Name the places 0, 1, 2, ... on the horizontal axis."""
    texts = list(map(plain_text, names))
    crowded = max(map(len, texts)) * len(texts) > 44
    ax.set_xticks(range(len(texts)), texts, **({"rotation": 40, "ha": "right"} if crowded else {}))
    ax.set_xlim(-0.5, len(texts) - 0.5)


def legend_above(ax: Any, columns: int = 2, *entries: Any) -> Any:
    """A legend above the axes, where it hides nothing."""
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
