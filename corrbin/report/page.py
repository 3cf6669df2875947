"""Results as a self-contained page or a Word document, whatever they are results of."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from corrbin._checks import require
from corrbin._display import Block, block_html
from corrbin._output import Target
from corrbin._version import __version__
from corrbin.report.plots.canvas import PANEL
from corrbin.report.word import LINE, WordDocument, check_word

# Word shows a figure at about three quarters of its size, so this prints at 300.
_DOTS_PER_INCH = 220
# Those of Linux, Windows and macOS, for the letters of a label that matplotlib's own font lacks.
_ASIAN_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")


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
    """One analysis: its conclusion, its tables under their headings, and its figures.

    A name, conclusion or heading that is empty is left out.
    """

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


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a report shows, as HTML or in Word.

    `remarks` are the warnings, `methods` describes each method under its name, and `record` is
    what is needed to repeat the analysis. `notes` concern results that decide nothing.
    """

    name: str
    title: str
    chapters: list[Chapter]
    remarks: list[str]
    methods: Mapping[str, str]
    record: Mapping[str, object]
    notes: Sequence[str] = ()

    @property
    def warned(self) -> Chapter | None:
        """The chapter whose conclusion points to the warnings: the first that has one."""
        return next((each for each in self.chapters if each.conclusion and self.remarks), None)

    def content(self, path: Target) -> str | bytes:
        """What a file of this name should hold: Word for .docx, and otherwise HTML."""
        return self.to_word() if _is_word(path) else self.to_html()

    def to_html(self) -> str:
        """One self-contained page, in which all text is escaped."""
        environment = _check_html().Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        environment.filters.update(block=block_html, svg=_svg)
        source = Path(__file__).with_name("page.html").read_text("utf-8")
        return str(environment.from_string(source).render(vars(self), warned=self.warned))

    def to_word(self) -> bytes:
        """A Word document with the same contents in the same order."""
        document = WordDocument(self.name, self.title)
        for chapter in self.chapters:
            _write_chapter(document, chapter, warned=chapter is self.warned)
        document.paragraph("Warnings", "Heading 1")
        for remark in self.remarks:
            document.paragraph(remark, "List Bullet")
        if not self.remarks:
            document.paragraph("None.")
        if self.notes:
            document.paragraph("Notes", "Heading 1")
        for note in self.notes:
            document.paragraph(note, "List Bullet")
        document.paragraph("Methods", "Heading 1")
        for method, description in self.methods.items():
            document.paragraph(description, "List Bullet", f"{method}.")
        document.paragraph("To repeat this analysis", "Heading 1")
        document.block(self.record)
        return document.content()


def check_available(path: Target) -> None:
    """Raise an error now if a report of this name could not be made later."""
    (check_word if _is_word(path) else _check_html)()


def software(corrbin: str = __version__) -> str:
    """The versions that a result depends on."""
    import platform
    from importlib.metadata import version

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    return f"corrbin {corrbin}; Python {platform.python_version()}, {libraries}"


def _is_word(path: Target) -> bool:
    return os.fsdecode(path).lower().endswith(".docx")


def _check_html() -> Any:
    require("matplotlib", "plot", "the report")
    return require("jinja2", "plot", "the report")


def _write_chapter(document: WordDocument, chapter: Chapter, *, warned: bool) -> None:
    if chapter.name:
        document.paragraph(chapter.name, "Heading 1")
    if chapter.conclusion:
        pointer = " Read this together with the warnings at the end." * warned
        said = document.paragraph(chapter.conclusion + pointer, "Conclusion", "Conclusion.")
        said.paragraph_format.keep_with_next = chapter.lead is not None
    if chapter.lead:
        _write_figures(document, [chapter.lead])
    for heading, blocks in chapter.sections:
        if heading:
            document.paragraph(heading, "Heading 2" if chapter.name else "Heading 1")
        for block in blocks:
            document.block(block)
    _write_figures(document, chapter.later_figures)


def _write_figures(document: WordDocument, figures: list[Figure]) -> None:
    """Figures of one panel go two to a line, and the others take the whole line."""
    for panels, run in groupby(figures, lambda figure: figure.panels):
        pictures = [(_png(figure), figure.caption) for figure in run]
        across = 2 if panels == 1 else 1
        for at in range(0, len(pictures), across):
            document.figure(pictures[at : at + across], LINE / across - 1)


def _svg(figure: Figure) -> str:
    """A figure as an SVG image in base 64, whose text the browser sets in its own fonts."""
    style = {"svg.fonttype": "none", "svg.hashsalt": "corrbin"}
    return base64.b64encode(_image(figure, style, format="svg", metadata={"Date": None})).decode()


def _png(figure: Figure) -> bytes:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _ASIAN_FONTS if name in installed)]
    return _image(figure, {"font.family": fonts}, format="png", dpi=_DOTS_PER_INCH)


def _image(figure: Figure, style: Mapping[str, object], **how: Any) -> bytes:
    import matplotlib.figure

    settings: Any = {**style, "text.usetex": False, "font.size": 10}
    panels, image = figure.panels, io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        size = (PANEL[0] * panels, PANEL[1] * panels * 0.95)
        canvas = matplotlib.figure.Figure(size, layout="constrained")
        figure.draw(canvas.subplots(panels, panels, sharey="row"))
        canvas.savefig(image, **how)
    return image.getvalue()
