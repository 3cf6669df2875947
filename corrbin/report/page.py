"""Results as one self-contained page. It knows nothing of what they are results of."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrbin._checks import require
from corrbin._display import Block, block_html
from corrbin._version import __version__
from corrbin.report.plots.canvas import PANEL


@dataclass(frozen=True)
class Figure:
    """A caption, and a function that draws on a square of `panels` × `panels` axes.

    Of a chapter's figures with a `rank` above 0, the highest stands beside the conclusion.
    """

    caption: str
    draw: Callable[[Any], object]
    panels: int = 1
    rank: int = 0


@dataclass(frozen=True)
class Chapter:
    """One analysis: its conclusion, its tables under their headings, and its figures."""

    name: str
    conclusion: str
    sections: list[tuple[str, list[Block]]]
    figures: list[Figure]

    @property
    def lead(self) -> Figure | None:
        """The figure that stands beside the conclusion."""
        return max((f for f in self.figures if f.rank), key=lambda f: f.rank, default=None)

    @property
    def later_figures(self) -> list[Figure]:
        """The others."""
        return [figure for figure in self.figures if figure is not self.lead]


def check_available() -> Any:
    """Raise an error now if a page could not be made later. Returns jinja2."""
    require("matplotlib", "plot", "the report")
    return require("jinja2", "plot", "the report")


def software() -> str:
    """The versions that a result depends on."""
    import platform
    from importlib.metadata import version

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    return f"corrbin {__version__}; Python {platform.python_version()}, {libraries}"


def render(
    *,
    name: str,
    title: str,
    chapters: list[Chapter],
    remarks: list[str],
    methods: Mapping[str, str],
    record: Mapping[str, object],
    notes: Sequence[str] = (),
) -> str:
    """The page's HTML, in which all text is escaped.

    `remarks` are the warnings, `methods` describes each method under its name, and `record` is
    what is needed to repeat the analysis. `notes` concern results that decide nothing.
    """
    environment = check_available().Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(block=block_html, svg=_svg)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page: str = template.render(
        name=name,
        title=title,
        chapters=chapters,
        remarks=remarks,
        methods=methods,
        record=record,
        notes=notes,
    )
    return page


def _svg(figure: Figure) -> str:
    """A figure as an SVG image in base 64, whose text the browser sets in its own fonts."""
    import matplotlib.figure

    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "corrbin",
        "text.usetex": False,
        "font.size": 10,
    }
    panels, image = figure.panels, io.BytesIO()
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        size = (PANEL[0] * panels, PANEL[1] * panels * 0.95)
        canvas = matplotlib.figure.Figure(size, layout="constrained")
        figure.draw(canvas.subplots(panels, panels, sharey="row"))
        canvas.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()
