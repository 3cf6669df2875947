"""Read SAS's data sets (.sas7bdat) and transport files (.xpt)."""

import re

from corrbin import limits
from corrbin._checks import listing
from corrbin.exceptions import DataError
from corrbin.files.dates import SAS_CLOCKS
from corrbin.files.readstat import read_data_set
from corrbin.files.request import Request, choose_part
from corrbin.files.source import Content
from corrbin.files.values import Table

_DATA_SET = bytes(12) + b"\xc2\xea\x81\x60"
_HEADER = b"HEADER RECORD*******"
_RECORD = 80  # a transport file is a series of records of this length
_VARIABLE = 140  # the length of a variable's description


def recognises(content: Content) -> bool:
    """Whether the file starts as either of SAS's kinds does."""
    return content.head.startswith((_DATA_SET, _HEADER + b"LIB"))


def read(content: Content, request: Request) -> Table:
    """The data set; from a transport file with several, the chosen one."""
    whole = content.whole()
    if whole.startswith(_DATA_SET):
        return read_data_set(whole, "read_sas7bdat", "a SAS data set", SAS_CLOCKS, request.encoding)
    members = _members(whole)
    name = choose_part(list(members), request.sheet, "data set")
    _check_observations(members[name])
    alone = whole[: 3 * _RECORD] + members[name]
    table = read_data_set(alone, "read_xport", "a SAS transport file", SAS_CLOCKS, request.encoding)
    if len(members) == 1:
        return table
    return table.noting(f"read the data set {name!r}, of {listing(list(members))}")


def _headers(content: bytes, kind: bytes) -> list[int]:
    found = re.finditer(re.escape(_HEADER + kind), content)
    return [match.start() for match in found if match.start() % _RECORD == 0]


def _members(content: bytes) -> dict[str, bytes]:
    """Each data set by its name. pyreadstat would read the later ones as rows of the first."""
    starts, members = _headers(content, b"MEMB"), dict[str, bytes]()
    for start, end in zip(starts, [*starts[1:], len(content)], strict=False):
        at, length = start + 2 * _RECORD + 8, 32 if b"V8" in content[start : start + 28] else 8
        name = content[at : at + length].decode("latin-1").strip()
        members[f"{name} {len(members) + 1}" if name in members else name] = content[start:end]
    return members


def _check_observations(member: bytes) -> None:
    """Refuse too many rows, or a file that was cut short. The format does not count its rows."""
    try:
        described, start = _headers(member, b"NAM")[0], _headers(member, b"OBS")[0] + _RECORD
        count = int(member[described + 53 : described + 58])
        first = described + _RECORD + 4
        places = range(first, first + count * _VARIABLE, _VARIABLE)
        width = sum(int.from_bytes(member[at : at + 2]) for at in places)
        rows, rest = divmod(len(member) - start, width)
    except (IndexError, ValueError, ZeroDivisionError) as error:
        raise DataError("the SAS transport file is damaged: it describes no variables") from error
    limits.ROWS.check(rows)
    if len(member) % _RECORD or member[len(member) - rest :].strip(b" \0"):
        raise DataError("the SAS transport file is damaged: it ends within a row")
