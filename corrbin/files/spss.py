"""Read SPSS's .sav and .zsav files."""

from corrbin.files.dates import SPSS_CLOCKS
from corrbin.files.readstat import read_data_set
from corrbin.files.request import Request
from corrbin.files.source import Content
from corrbin.files.values import Table


def recognises(content: Content) -> bool:
    """Whether the file starts as SPSS's do."""
    return content.head.startswith((b"$FL2", b"$FL3")) and b"\0" in content.head


def read(content: Content, request: Request) -> Table:
    """The table, in which the values that the file declares as missing are missing."""
    return read_data_set(content.whole(), "read_sav", "an SPSS file", SPSS_CLOCKS, request.encoding)
