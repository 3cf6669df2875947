"""A family's pedigree, with each person's class probabilities."""

import textwrap
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import check_flag, listing, require
from corrbin._display import label, one_line
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.report.plots.canvas import GREY, PLOTS, line_styles, panels_for
from corrbin.report.plots.pedigree_layout import FamilyLayout, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from corrbin.lca.pedigree import Pedigree
    from corrbin.lca.results import LCAFit

# Lengths are in units of the least distance between two symbols' centres.
_RADIUS, _ROW, _MARGIN = 0.3, 1.9, 0.8
_BAR, _BAR_STEP = 0.55, 0.2  # a sibship's line is this far above it, or a few steps more
_INCHES = 0.5  # for one unit
_LEAST_WIDTH, _MOST_WIDTH, _LEGEND_HEIGHT = 5.5, 40, 0.6  # in inches
_PALE = 0.3  # the strength of the colours of people who are not known to have symptoms
_TURN = np.linspace(0, 2 * np.pi, 49)
# By sex (unknown, male, female): the outline, clockwise from the top, in pieces of equal length.
_OUTLINES = (
    1.25 * np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 1)]),
    0.92 * np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1)]),
    np.column_stack([np.sin(_TURN), np.cos(_TURN)]),
)


@shared_help(PLOTS)
def plot_pedigree(
    fit: "LCAFit",
    family: Hashable | None = None,
    *,
    ped: Any = None,
    x: Any = None,
    ids: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a family, with each person's class probabilities as the sectors of their symbol.

    Squares are males, circles females, and diamonds people of unknown sex. Symptomatic people have
    strong colours and the others pale ones, with a question mark if their status is unknown. Class
    0 is white. A double line joins partners who are blood relatives, and a dashed line joins the
    symbols of someone who has to be drawn twice.

    Parameters
    ----------
    fit : LCAFit
        From `lca.lca_model`, `lca.model_select` or `lca.load_fit`.
    family : str or int, optional
        The family's id. By default the family with the most symptomatic people.
    ped : pandas.DataFrame or array, optional
        Other families to classify and draw, with the fit's measurements under their names. A fit
        that was loaded from a file needs them.
    x : pandas.DataFrame or array, optional
        The covariates of `ped`, unless they are among its columns.
    ids : bool, default True
        Whether to write each person's id under their symbol.
    {ax}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> import corrbin as cb
    >>> from corrbin import lca
    >>> fit = lca.model_select(lca.load_example(), "normal", K_vec=[2], n_starts=1)
    >>> cb.plot_pedigree(fit, family=1).get_title("left")
    'Family 1'
    """
    from corrbin.lca.pedigree import SYMPTOMATIC  # which a litter study need not import
    from corrbin.lca.results import LCAFit

    if not isinstance(fit, LCAFit):
        raise ArgumentError("fit must come from lca_model or model_select")
    ids = check_flag("ids", ids)
    pedigree, classes = fit._classed_people(ped, x)
    names = pedigree.people["fam"].map(label).to_numpy()
    if family is None:
        members = (
            pedigree.family == np.bincount(pedigree.family, pedigree.status == SYMPTOMATIC).argmax()
        )
    elif not (members := names == label(family)).any():
        raise ArgumentError(
            f"there is no family {family!r}: they are {listing(list(dict.fromkeys(names)))}"
        )
    drawing = FamilyDrawing(pedigree.select(members), classes[members], ids=ids)
    (panel,) = panels_for(ax, 1)
    if ax is None:
        panel.figure.set_size_inches(drawing.inches())
    drawing.draw(panel)
    return panel


class FamilyDrawing:
    """One family and its rows of a class table, laid out."""

    def __init__(self, family: "Pedigree", classes: pd.DataFrame, *, ids: bool) -> None:
        self.family, self.ids, self.name = family, ids, label(family.people["fam"].iloc[0])
        limits.DRAWN_PEOPLE.check(len(family), f"family {self.name!r} is too large to draw")
        self.shares = classes.filter(regex=r"^P\.\d+$").to_numpy(float)
        self.approximate = "Approximate" in classes and bool(classes["Approximate"].any())
        self.layout = lay_out(family.parents, family.generations())
        self.centres = np.column_stack([self.layout.x, -_ROW * self.layout.row])
        self.extent = np.ptp(self.centres, axis=0) + 2 * _MARGIN

    def inches(self, widest: float = _MOST_WIDTH) -> tuple[float, float]:
        """A fitting size for its figure."""
        width, height = self.extent * min(_INCHES, widest / self.extent.max())
        return max(width, min(_LEAST_WIDTH, widest)), height + 2 * _LEGEND_HEIGHT

    def draw(self, ax: Any) -> None:
        """Draw on these axes."""
        collections = require("matplotlib.collections", "plot", "plotting")
        room = ax.figure.get_size_inches() * ax.get_position().size
        points = 72 * min(*(room / self.extent), _INCHES)  # in one unit
        thin = min(0.9, points / 25)
        for lines, dashes in ((self._descent(), "solid"), (self._repeats(), (0, (3, 2)))):
            ax.add_collection(
                collections.LineCollection(
                    lines, colors=GREY, linewidths=thin, linestyles=dashes, zorder=1
                )
            )
        outlines, sectors, colours = self._symbols()
        for shapes, style in (
            (outlines, {"facecolors": "white", "linewidths": 0}),
            (sectors, {"facecolors": colours, "linewidths": 0, "gid": "sectors"}),
            (outlines, {"facecolors": "none", "edgecolors": "black", "linewidths": thin}),
        ):
            ax.add_collection(collections.PolyCollection(shapes, zorder=2, **style))
        self._write(ax, min(9, 0.27 * points))
        low = self.centres.min(axis=0) - _MARGIN
        ax.set(xlim=(low[0], low[0] + self.extent[0]), ylim=(low[1] - 0.1, _MARGIN), aspect="equal")
        ax.set_axis_off()
        title = f"Family {one_line(self.name)}"
        title += " (approximate probabilities)" * self.approximate
        title += " (not scored)" * bool(np.isnan(self.shares).any())
        ax.set_title(title.replace("$", r"\$"), loc="left", fontsize="medium")
        self._legend(ax)

    def _colours(self) -> Floats:
        """Those of the classes 1 to K."""
        return np.array([style["color"][:3] for style in line_styles(self.shares.shape[1] - 1)])

    def _symbols(self) -> tuple[list[Floats], list[Floats], list[Floats]]:
        """Each symbol's outline; and the sectors, with their colours."""
        from corrbin.lca.pedigree import SYMPTOMATIC

        outlines, sectors, colours, strong = [], [], [], self._colours()
        sex = np.zeros(len(self.family), np.int64)  # a parent's follows from their role
        sex[self.family.parents[~self.family.founders]] = 1, 2
        sex = np.where(self.family.sex > 0, self.family.sex, sex)
        for i, centre in zip(self.layout.person, self.centres, strict=True):
            outline = _RADIUS * _OUTLINES[sex[i]]
            outlines.append(centre + outline)
            strength = 1 if self.family.status[i] == SYMPTOMATIC else _PALE
            ends = np.append(0, np.cumsum(self.shares[i]))
            for k in np.flatnonzero(self.shares[i, :-1] > 0):
                sectors.append(centre + _sector(outline, ends[k], ends[k + 1]))
                colours.append(1 - strength * (1 - strong[k]))
        return outlines, sectors, colours

    def _descent(self) -> list[Any]:
        """The lines between partners, and from them to their children."""
        layout, lines, ancestry = self.layout, [], _ancestry(self.family)
        for mating, height in zip(layout.matings, _bar_heights(layout), strict=True):
            ends, (dad, mom) = (
                self.centres[list(mating.partners)],
                layout.person[list(mating.partners)],
            )
            offsets = (0.05, -0.05) if ancestry[dad] & ancestry[mom] else (0,)
            lines += [ends + np.array([0, offset]) for offset in offsets]
            (middle, y), xs = ends.mean(axis=0), layout.x[mating.children]
            bar, nearest = y - _ROW + height, xs[np.abs(xs - middle).argmin()]
            if abs(nearest - middle) < 0.5 - _RADIUS - 0.05:  # a straight line in place of a kink
                middle = nearest
            lines.append([(middle, y + offsets[-1]), (middle, bar)])
            lines.append([(min(middle, *xs), bar), (max(middle, *xs), bar)])
            lines += [[(child, bar), (child, y - _ROW)] for child in xs]
        return lines

    def _repeats(self) -> list[Floats]:
        """An arc from each second symbol to the person's own."""
        t, arcs = np.linspace(0, 1, 30)[:, None], []
        for second in range(len(self.family), len(self.centres)):
            start, end = self.centres[[self.layout.person[second], second]]
            arcs.append(start + t * (end - start) + np.sqrt(t * (1 - t)) * [0, 1.05])
        return arcs

    def _write(self, ax: Any, size: float) -> None:
        from corrbin.lca.pedigree import UNKNOWN

        family = self.family
        ids = [one_line(label(value)) for value in family.people["id"].tolist()]
        short = np.median(list(map(len, ids))) <= 4
        for i, (x, y) in zip(self.layout.person, self.centres, strict=True):
            if family.status[i] == UNKNOWN:
                ax.text(x, y, "?", size=1.1 * size, ha="center", va="center_baseline")
            if self.ids and not family.added[i]:
                text = ids[i] if len(ids[i]) <= 14 else f"{ids[i][:6]}…{ids[i][-7:]}"
                ax.text(
                    x,
                    y - 1.4 * _RADIUS,
                    "\n".join(textwrap.wrap(text, 7)).replace("$", r"\$"),
                    size=size * (1 if short and len(text) <= 5 else 0.75),
                    ha="center",
                    va="top",
                )

    def _legend(self, ax: Any) -> None:
        patch = require("matplotlib.patches", "plot", "plotting").Patch
        colours = {f"Class {k}": colour for k, colour in enumerate(self._colours(), 1)}
        entries = [
            patch(facecolor=colour, edgecolor="black", linewidth=0.6, label=name)
            for name, colour in {**colours, "Class 0": "white"}.items()
        ]
        ax.legend(
            handles=entries,
            title="Strong: symptomatic.  Pale: no symptoms.  ?: status unknown.",
            title_fontsize="small",
            fontsize="small",
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=min(len(entries), 6),
            columnspacing=1,
            handlelength=1,
            frameon=False,
        )


def _sector(outline: Floats, start: float, end: float) -> Floats:
    """The part of a symbol between two fractions of its outline, which is that part of its area."""
    along = np.linspace(0, 1, len(outline))
    stops = [start, *along[(along > start) & (along < end)], end]
    rim = np.column_stack([np.interp(stops, along, axis) for axis in outline.T])
    return np.vstack([(0, 0), rim])


def _ancestry(family: "Pedigree") -> list[set[int]]:
    """Each person with all their ancestors."""
    lines = [{i} for i in range(len(family))]
    for child in np.argsort(family.generations())[family.founders.sum() :]:
        lines[child].update(*(lines[parent] for parent in family.parents[child]))
    return lines


def _bar_heights(layout: FamilyLayout) -> list[float]:
    """How far each sibship's line is above it. Lines that would run together get different ones."""
    spans: list[tuple[int, float, float, int]] = []
    for mating in layout.matings:
        xs = [layout.x[list(mating.partners)].mean(), *layout.x[mating.children]]
        row, low, high = layout.row[mating.children[0]], min(xs) - 0.15, max(xs) + 0.15
        taken = {step for r, left, right, step in spans if r == row and left < high and low < right}
        spans.append((row, low, high, min(set(range(len(taken) + 1)) - taken)))
    most = max((step for *_, step in spans), default=0)
    return [_BAR + step * _BAR_STEP * min(1, 3 / max(most, 1)) for *_, step in spans]
