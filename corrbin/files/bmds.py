"""The table of nested dichotomous data that the US EPA's Benchmark Dose Software takes.

Its columns are the dose, the litter size, the number affected and a litter-specific covariate.
The covariate is often a count too, such as the number of implants. Only `fit_nested` uses it.
"""

import re
from dataclasses import replace

from corrbin.files.cell_text import plain_name
from corrbin.files.values import Table

# The headers of BMDS's desktop, spreadsheet and Python editions, as `plain_name` writes them.
_HEADERS = {
    "trt": "doses?",
    "clustersize": "littersize|litterns?|n|total",
    "nresp": "incidences?|resp|response|effect",
    "unused": "(?:litter(?:specific)?)?covariates?|lsc",
}


def with_roles(table: Table) -> Table:
    """The table, with each column's role declared if its header is that of BMDS."""
    names = list(table.frame.columns)
    if table.hints or len(names) != len(_HEADERS):
        return table
    hints = {
        role: tuple(name for name in names if re.fullmatch(pattern, plain_name(name)))
        for role, pattern in _HEADERS.items()
    }
    if not all(hints.values()):
        return table
    return replace(table, hints=hints).noting("the header is that of a BMDS table of nested data")
