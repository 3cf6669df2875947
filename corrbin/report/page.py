"""An analysis as one self-contained page."""

import base64
import hashlib
import io
import platform
import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from corrbin._checks import require
from corrbin._display import Block, block_html
from corrbin._version import __version__
from corrbin.estimation.compatibility import mc_est
from corrbin.estimation.control import so_control
from corrbin.estimation.order import so_mc_est
from corrbin.report import plots
from corrbin.report.analysis import DOSE
from corrbin.report.result import Analysis, BinaryAnalysis
from corrbin.trend.results import PermutationTest


def check_available() -> Any:
    """Raise an error now if a page could not be made later. Returns jinja2."""
    require("matplotlib", "plot", "the report")
    return require("jinja2", "plot", "the report")


def render(analysis: Analysis) -> str:
    """The page's HTML."""
    environment = check_available().Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    chapters = list(_chapters("", analysis))
    source = analysis.source
    page: str = template.render(
        name=source.name if source else "corrbin analysis",
        title=analysis.title,
        chapters=chapters,
        remarks=analysis.remarks(),
        has_benchmark=any(chapter["has_benchmark"] for chapter in chapters),
        record=block_html(_record(analysis)),
    )
    return page


def _chapters(name: str, analysis: Analysis) -> Iterator[dict[str, Any]]:
    sections = analysis.sections()
    binary = analysis if isinstance(analysis, BinaryAnalysis) else None
    if binary and binary.benchmark_dose and (fit := binary.dose_response):
        about = f"For {binary.benchmark_dose.definition}, from a logistic curve in the dose."
        blocks: list[Block] = [about, binary.benchmark_dose.facts(), fit.summary().blocks[1]]
        sections.append(("Benchmark dose", blocks))
    yield {
        "name": name,
        "conclusion": analysis.conclusion,
        "sections": [(heading, "".join(map(block_html, blocks))) for heading, blocks in sections],
        "figures": list(_figures(binary)) if binary else [],
        "has_benchmark": bool(binary and binary.benchmark_dose),
    }
    for part_name, part in analysis.parts.items():
        yield from _chapters(f"{name}: {part_name}" if name else part_name, part)


def _figures(analysis: BinaryAnalysis) -> Iterator[dict[str, Any]]:
    data, test = analysis.data, analysis.trend_tests.get("SO")
    yield _figure(
        "The proportion affected in each litter.", lambda ax: plots.plot_proportions(data, ax=ax)
    )
    if (fit := analysis.dose_response) is not None:
        yield _figure(
            "The fitted dose-response curve, against each group's rate.",
            lambda ax: plots.plot_dose_response(
                fit, DOSE, benchmark=analysis.benchmark_dose, ax=ax
            ),
        )
    if not isinstance(test, PermutationTest):
        return
    yield _figure(
        "The stochastic-order statistic when litters are assigned to groups at random.",
        lambda ax: plots.plot_null_distribution(test, ax=ax),
    )
    turn = 1 if test.alternative == "increasing" else len(data.levels)
    common = min(data.size[data.group == g].max() for g in range(len(data.levels)))
    size = int(min(common, round(np.average(data.size, weights=data.freq))))
    estimates = (mc_est(data), so_mc_est(data, turn, so_control("IP")))

    def draw(axes: Any) -> None:
        for row, cumulative in zip(axes, (False, True), strict=True):
            for ax, estimate in zip(row, estimates, strict=True):
                plots.plot_distributions(estimate, size, cumulative=cumulative, ax=ax)
            row[0].set_ylim(0, max(ax.dataLim.y1 for ax in row) * 1.05)

    caption = (
        "The number affected in a typical litter, estimated without and with the order restriction."
    )
    yield _figure(caption, draw, panels=2)


def _figure(caption: str, draw: Callable[[Any], object], panels: int = 1) -> dict[str, Any]:
    """A figure as an SVG image, whose text the browser sets in its own fonts."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "corrbin",
        "text.usetex": False,
        "font.size": 10,
    }
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(
            (plots.PANEL[0] * panels, plots.PANEL[1] * panels * 0.95), layout="constrained"
        )
        draw(figure.subplots(panels, panels, sharey="row"))
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None})
    return {
        "caption": caption,
        "image": base64.b64encode(image.getvalue()).decode(),
        "wide": panels > 1,
    }


def _record(analysis: Analysis) -> dict[str, object]:
    """What is needed to repeat the analysis."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas"))
    record: dict[str, object] = {
        "Software": f"corrbin {__version__}; Python {platform.python_version()}, {libraries}",
        "Seed": analysis.seed,
        "Options": _listed(analysis.options),
    }
    if (source := analysis.source) is not None:
        record.update(
            {"Input": source.name, "Read with": _listed(source.options) or "the defaults"}
        )
        return {**record, "SHA-256 of the input": source.sha256}
    return {
        **record,
        "SHA-256 of the tables as CSV": hashlib.sha256(_tables(analysis).encode()).hexdigest(),
    }


def _listed(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items() if value is not None)


def _tables(analysis: Analysis) -> str:
    if hasattr(analysis, "data"):
        return str(analysis.data.to_frame().to_csv(index=False, lineterminator="\n"))
    return "".join(map(_tables, analysis.parts.values()))
