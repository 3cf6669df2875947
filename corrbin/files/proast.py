"""The data layouts of PROAST, RIVM's program for dose-response modelling.

The text form starts with a title, the number of columns, a type code for each column, and their
names. The R form is a list with the table in `data` and the type codes in `dtype`.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from corrbin.files.cell_text import numeral
from corrbin.files.values import Table

# 2 is binary and 3 ordinal, with one row per animal; 4 is quantal and 6 clustered quantal.
_TYPES = {"response": (2, 3), "nresp": (4, 6)}


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The position of the column names, if the rows start as PROAST's text form does."""
    filled = [[cell for cell in row if cell] for row in rows[:4]]
    for at in range(2, len(filled)):  # the title may be blank
        count, types, names = filled[at - 2 : at + 1]
        if (
            count == [str(len(types))]
            and len(names) == len(types)
            and all(code.isdecimal() and len(code) <= 2 for code in rows[at - 1][: len(types)])
            and not any(map(numeral, names))
        ):
            return at
    return None


def with_types(table: Table, names: Sequence[Hashable], types: Sequence[float]) -> Table:
    """The table, with the outcomes that the type codes of these columns declare."""
    typed = [pair for pair in zip(names, types, strict=False) if pair[0] in table.frame.columns]
    hints = {
        role: found
        for role, codes in _TYPES.items()
        if (found := tuple(name for name, code in typed if code in codes))
    }
    return replace(table, hints=hints).noting("the file is in PROAST's form")
