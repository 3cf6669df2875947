"""Text for a terminal and HTML for a notebook, both from one description of a result."""

import html
import math
import numbers
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

Block: TypeAlias = "str | Mapping[str, object] | pd.DataFrame"
WIDTH = 88


def label(value: object) -> str:
    """A group's or a person's name as text: whole numbers lose their decimal point."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


def format_value(value: object) -> str:
    """One cell as text: numbers to six significant digits, missing values as NA."""
    if value is None or value is pd.NA:
        return "NA"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return "NA" if math.isnan(value) else f"{float(value):.6g}"
    return str(value)


def format_p(p_val: float) -> str:
    """A p-value to four significant digits."""
    if math.isnan(p_val):
        return "NA"
    return "< 1e-300" if p_val < 1e-300 else f"{p_val:.4g}"


def p_equals(p_val: float | str) -> str:
    """Such as "p = 0.03" or "p < 1/999"."""
    text = p_val if isinstance(p_val, str) else format_p(p_val)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def one_line(text: str) -> str:
    """Replace line breaks and terminal control codes, which users' labels may hold."""
    return "".join(char if char.isprintable() else " " for char in text)


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A title over blocks: paragraphs, mappings from a name to a value, and tables.

    A table's index is shown unless it is an unnamed range. All text is escaped.
    """

    title: str
    blocks: tuple[Block, ...]

    def __repr__(self) -> str:
        return "\n\n".join([one_line(self.title), *map(block_text, self.blocks)])

    def _repr_html_(self) -> str:
        body = "".join(map(block_html, self.blocks))
        return f"<div><p><strong>{html.escape(self.title)}</strong></p>{body}</div>"


class Printable:
    """Base of results. Subclasses write `summary`, and are dataclasses with `repr=False`."""

    def summary(self) -> Summary:
        """The result laid out for reading."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def table_cells(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows of a table, as text."""
    rows = [[str(name) for name in table.columns]]
    rows += [[format_value(cell) for cell in row] for row in table.itertuples(index=False)]
    if isinstance(table.index, pd.RangeIndex) and table.index.name is None:
        return rows
    stubs = [str(table.index.name or ""), *map(label, table.index)]
    return [[stub, *row] for stub, row in zip(stubs, rows, strict=True)]


def block_text(block: Block) -> str:
    """One block as plain text."""
    if isinstance(block, str):
        return textwrap.fill(one_line(block), WIDTH, break_on_hyphens=False)
    if isinstance(block, Mapping):
        width = max(map(len, block), default=0)
        return "\n".join(
            one_line(f"{name:<{width}}  {format_value(value)}") for name, value in block.items()
        )
    rows = table_cells(block)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
    return "\n".join(one_line(line).rstrip() for line in lines)


def block_html(block: Block) -> str:
    """One block as HTML."""
    if isinstance(block, str):
        return f"<p>{html.escape(block)}</p>"
    if isinstance(block, Mapping):
        rows = (_row([name, format_value(value)], "td") for name, value in block.items())
        return f'<table class="facts"><tbody>{"".join(rows)}</tbody></table>'
    header, *body = table_cells(block)
    lines = "".join(_row(row, "td") for row in body)
    return f"<table><thead>{_row(header, 'th')}</thead><tbody>{lines}</tbody></table>"


def _row(cells: list[str], tag: str) -> str:
    first, *rest = map(html.escape, cells)
    return f"<tr><th>{first}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"
