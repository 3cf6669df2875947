"""A MkDocs hook that turns the manual's LaTeX into MathML, which browsers show without a script."""

import html
import logging
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_UNKNOWN = re.compile(r">(\\[A-Za-z]+)<")
_log = logging.getLogger("mkdocs.hooks.equations")


def _mathml(found: re.Match[str]) -> str:
    displayed = found[1] == "div"
    # latex2mathml knows `align*`, which a Markdown viewer takes as `aligned`.
    source = html.unescape(found[2]).replace("{aligned}", "{align*}")
    markup = convert(source, display="block" if displayed else "inline")
    for command in _UNKNOWN.findall(markup):  # a warning fails `mkdocs build --strict`
        _log.warning("cannot render %s in %s", command, source)
    return f'<div class="equation">{markup}</div>' if displayed else markup


def on_page_content(content: str, **_: object) -> str:
    """Replace each equation of a page."""
    return _EQUATION.sub(_mathml, content)
