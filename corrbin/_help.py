"""Argument descriptions that several docstrings share.

In a docstring, a line that holds only `{name}` stands for the entry of that name. `shared_help`
puts the entry in its place, so each function's help stands alone.
"""

import re
from collections.abc import Callable, Mapping
from textwrap import dedent, indent
from typing import TypeVar

T = TypeVar("T")

_PLACE = re.compile(r"^( *)\{(\w+)\}$", re.M)
COMMON = {
    "rng": """
        rng : int, numpy.random.Generator or None, optional
            The source of random numbers. The same integer always gives the same result; by
            default each call differs.
        """,
    "n_jobs": """
        n_jobs : int, optional
            The number of workers, counted as in joblib: -1 is every core and -2 all but one. By
            default the active `joblib.parallel_config`, or else every core. The result does not
            depend on it.
        """,
    "progress": """
        progress : bool, optional
            Whether to show a progress bar. By default long runs show one in a terminal or
            notebook, and `False` also silences the estimate of how long they will take.
        """,
    "cbdata": """
        cbdata : CBData
            The clusters, with a binary outcome, in ordered groups.
        """,
    "cmdata": """
        cmdata : CMData
            The clusters, with an outcome of several categories, in ordered groups.
        """,
    "levels": """
        levels : sequence, optional
            The groups in order, starting with the control. By default the order of a categorical,
            or else numeric order, or else control < low < mid < high, or else the order of first
            appearance, with a warning.
        """,
}


def shared_help(*tables: Mapping[str, str]) -> Callable[[T], T]:
    """A decorator that fills a docstring's `{name}` lines from these tables and `COMMON`."""
    entries = {name: text for table in (COMMON, *tables) for name, text in table.items()}

    def entry(place: re.Match[str]) -> str:
        return indent(dedent(entries[place[2]]).strip("\n"), place[1])

    def fill(thing: T) -> T:
        if thing.__doc__:  # python -OO strips docstrings
            thing.__doc__ = _PLACE.sub(entry, thing.__doc__)
        return thing

    return fill
