"""Columns that no header names, which are in R's order."""

from collections.abc import Hashable, Mapping

from corrbin.data.layouts import vocabulary as words
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.assignment import Assignment, Names
from corrbin.data.layouts.frequencies import question_fourth_column
from corrbin.data.layouts.request import Request
from corrbin.data.layouts.worksheet import Worksheet
from corrbin.exceptions import DataError


def is_positional(sheet: Worksheet, request: Request, chosen: Mapping[str, Names]) -> bool:
    """Whether nothing names the columns, or a header that the user declared fits R's order."""
    options = ("trt", "clustersize", "nresp", "unaffected", "cluster")
    if request.about_members or any(chosen[option] for option in options):
        return False
    if not sheet.table.has_header:
        return True
    roles = (words.GROUP, words.SIZE, words.RESPONSES, words.FREQUENCY)
    found = [[name for name in sheet.names if role.matches(name)] for role in roles]
    in_place = all(names in ([], sheet.names[j : j + 1]) for j, names in enumerate(found))
    return bool(request.header) and in_place and not all(found[:3])


def binary_by_position(
    sheet: Worksheet, request: Request, chosen: Mapping[str, Names]
) -> Assignment:
    """The group, the cluster size, the responses and perhaps the frequency."""
    names = [name for name in sheet.names if name not in chosen["by"]]
    with_freq = True if chosen["freq"] else request.with_freq
    numbered = len(names) > 3 and _counts_rows(sheet, names[0])
    if numbered and len(names) == 4 and with_freq is None:
        raise DataError(
            f"the first column may be the groups or R's row numbers: give {advice(freq=4)} if it "
            f"is the groups, and {advice(with_freq=False)} if not"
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
    freq = None if with_freq is False else next(iter([*chosen["freq"], *rest]), None)
    roles = Assignment(trt=trt, clustersize=(size,), nresp=(resp,), freq=freq, by=chosen["by"])
    sheet.assume("no header names the columns, so they are taken in R's order")
    if freq is not None and with_freq is None:
        question_fourth_column(sheet, roles)
    return roles


def _counts_rows(sheet: Worksheet, name: Hashable) -> bool:
    values = sheet.numbers(name)
    return len(values) > 2 and values[0] == 1 and bool((values[1:] - values[:-1] == 1).all())
