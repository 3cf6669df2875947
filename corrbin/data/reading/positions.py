"""Columns that no header names, which are in R's order."""

import numpy as np

from corrbin.data.reading import headers
from corrbin.data.reading.advice import Choice, UndecidedError
from corrbin.data.reading.candidates import Candidates
from corrbin.data.reading.frequencies import question_fourth_column
from corrbin.data.reading.roles import Roles
from corrbin.exceptions import DataError

_NAMING = ("trt", "clustersize", "nresp", "unaffected", "cluster", "measure")


def is_positional(columns: Candidates) -> bool:
    """Whether nothing names the columns, or a header that the user declared fits R's order."""
    table = columns.table
    if (
        table.options.about_members
        or table.options.measured
        or any(columns.chosen[option] for option in _NAMING)
    ):
        return False
    if not (table.cells.has_header and table.options.file_options.get("header")):
        return not table.cells.has_header
    roles = (headers.GROUP, headers.SIZE, headers.RESPONSES, headers.FREQUENCY)
    found = [[name for name in table.names if role.matches(name)] for role in roles]
    in_place = all(names in ([], table.names[j : j + 1]) for j, names in enumerate(found))
    return in_place and not all(found[:3])


def binary_by_position(columns: Candidates) -> Roles:
    """The group, the cluster size, the responses and perhaps the frequency."""
    table, chosen = columns.table, columns.chosen
    aside = (*chosen["by"], *chosen["strata"], *chosen["ignore"])
    names = [name for name in table.names if name not in aside]
    with_freq = True if chosen["freq"] else table.options.with_freq
    numbered = len(names) > 3 and len(table) > 2
    numbered = numbered and np.array_equal(table.numbers(names[0]), np.arange(len(table)) + 1)
    if numbered and len(names) == 4 and with_freq is None:
        raise UndecidedError(
            "the first column may be the groups or R's row numbers",
            [Choice("it numbers the rows", with_freq=False), Choice("it is the groups", freq=4)],
        )
    if numbered and len(names) == (4 if with_freq is False else 5):
        names = names[1:]
    if len(names) not in ((4,) if with_freq else (3, 4)):
        raise DataError(
            f"the file has {len(names)} column(s) and no header that names them; expected the "
            "group, the cluster size, the responses and, unless with_freq=False, the frequency. "
            "Number them with trt=, clustersize= and nresp= (--trt, --clustersize, --nresp)"
        )
    trt, size, resp, *rest = names
    freq = () if with_freq is False else chosen["freq"] or tuple(rest)
    roles = Roles(trt=(trt,), clustersize=(size,), nresp=(resp,), freq=freq)
    table.assume("no header names the columns, so they are taken in R's order")
    if freq and with_freq is None:
        question_fourth_column(table, roles)
    return roles
