"""A table of text as Word's XML, with columns that fit the page. Widths are in points."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape

import numpy as np

from corrbin._typing import Floats

FONT_SIZES = (9, 8, 7)
_TWIPS = 20  # in a point
# The margin on each side of a cell, and a point more for rounding.
_PADDING, _SPARE = 3.5, 1
# A cell wider than this share of the line is prose, which may wrap, and aligns left.
_SHORT_CELL = 0.22
# A table of up to this many rows stays on one page. A longer one leaves no row alone on a page.
_UNBROKEN_ROWS = 16
_BETWEEN_WORDS = re.compile("(?<![<>±]) (?!±)")  # "< 0.001" and "5.5 ± 0.2" stay whole

Rows = Sequence[Sequence[str]]


def tables_xml(rows: Rows, line: float, *, header: bool) -> Iterator[str]:
    """The contents of the table's element, or of each part's if it is too wide for the line.

    To fit, the font shrinks and names wrap, then numbers wrap, and only then is the table divided.
    Every part begins with the first column.
    """
    heads = np.array([_extent(text, "bold") for text in rows[0]]) * header
    cells = np.array([[_extent(text) for text in row] for row in rows[header:] or rows]).max(axis=0)
    short, margins = _SHORT_CELL * line, 2 * _PADDING + _SPARE
    right = header & (FONT_SIZES[0] * cells[:, 1] <= short) & (np.arange(len(cells)) > 0)
    words, whole = np.maximum(heads, cells).T
    unwrapped = np.maximum(words, cells[:, 1])
    numbers, (large, medium, small) = np.where(right, unwrapped, words), FONT_SIZES
    # Each font size to try, with the widths that are to stay on one line.
    attempts = [(large, unwrapped), (medium, unwrapped), (medium, numbers), (small, numbers)]
    attempts += [(medium, words), (small, words)]
    needs = [(size, np.minimum(size * kept + margins, short)) for size, kept in attempts]
    size, least = next((need for need in needs if need[1].sum() <= line), needs[1])
    for part in _parts(least, line):
        widths = least[part]
        for wanted in (words, np.where(right, 0, unwrapped), unwrapped, whole):
            widths = _widened(widths, np.maximum(widths, size * wanted[part] + margins), line)
        shown = [[row[at] for at in part] for row in rows]
        yield _table_xml(shown, widths, right[part].tolist(), size, header=header)


def style_xml() -> str:
    """The contents of the tables' style: rules above and below, and a bold header over a third."""

    def rule(side: str, eighths: int) -> str:
        return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="auto"/>'

    margins = (
        f'<w:{side} w:w="{_PADDING * _TWIPS:.0f}" w:type="dxa"/>' for side in ("left", "right")
    )
    return (
        f'<w:name w:val="Results"/><w:tblPr><w:tblBorders>{rule("top", 8)}{rule("bottom", 8)}'
        f"</w:tblBorders><w:tblCellMar>{''.join(margins)}</w:tblCellMar></w:tblPr>"
        '<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr>'
        f'<w:tcBorders>{rule("bottom", 4)}</w:tcBorders><w:vAlign w:val="bottom"/></w:tcPr>'
        "</w:tblStylePr>"
    )


def _table_xml(rows: Rows, widths: Floats, right: list[bool], size: int, *, header: bool) -> str:
    twips = (widths * _TWIPS).astype(int).tolist()
    lines = []
    for at, row in enumerate(rows):
        left = len(rows) - 1 - at
        with_next = left > 0 and (len(rows) <= _UNBROKEN_ROWS or at <= header or left == 1)
        cells = (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr><w:p><w:pPr>'
            f'<w:pStyle w:val="TableText{size}"/>{"<w:keepNext/>" * with_next}'
            f'<w:jc w:val="{"right" if to_right else "left"}"/></w:pPr>'
            f'<w:r><w:t xml:space="preserve">{escape(text)}</w:t></w:r></w:p></w:tc>'
            for text, width, to_right in zip(row, twips, right, strict=True)
        )
        repeated = "<w:tblHeader/>" * (header and at == 0)
        lines.append(f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(cells)}</w:tr>")
    look = f'<w:tblLook w:val="{"0020" if header else "0000"}" w:firstRow="{header:d}"/>'
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    return (
        f'<w:tblPr><w:tblStyle w:val="Results"/><w:tblW w:w="{sum(twips)}" w:type="dxa"/>'
        f'<w:tblLayout w:type="fixed"/>{look}</w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(lines)}"
    )


def _extent(text: str, weight: str = "normal") -> tuple[float, float]:
    """The widths of the longest word and of the whole text, in a font of size 1."""
    pieces = [text, *_BETWEEN_WORDS.split(text)]
    whole, *words = (sum(_width(char, weight) for char in piece) for piece in pieces)
    return max(words), whole


@cache
def _width(char: str, weight: str) -> float:
    """In DejaVu Sans, which is wider than Arial and takes its place where that is not installed."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties(family="DejaVu Sans", style="normal", weight=weight)))
    if not font.get_char_index(ord(char)):
        return 1  # as a Chinese or Japanese letter
    font.set_size(1, 72)  # at 72 dots to the inch, a dot is a point
    return float(font.load_char(ord(char)).linearHoriAdvance) / 2**16


def _parts(widths: Floats, line: float) -> list[list[int]]:
    """The columns of the fewest parts that fit the line, shared out evenly if that fits too."""
    parts = [[0]]
    for at in range(1, len(widths)):
        if widths[parts[-1]].sum() + widths[at] > line:
            parts.append([0])
        parts[-1].append(at)
    even = [[0, *part] for part in np.array_split(np.arange(1, len(widths)), len(parts))]
    return even if all(widths[part].sum() <= line for part in even) else parts


def _widened(widths: Floats, wanted: Floats, line: float) -> Floats:
    """The widths, raised towards those wanted, up to the highest common cap that fits the line."""
    caps = np.sort(np.append(widths, wanted))
    totals = np.clip(caps[:, None], widths, wanted).sum(axis=1)
    return np.asarray(np.clip(np.interp(line, totals, caps), widths, wanted))
