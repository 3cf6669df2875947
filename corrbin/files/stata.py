"""Read Stata's .dta files."""

import re

from corrbin.files.dates import STATA_CLOCKS
from corrbin.files.readstat import read_data_set
from corrbin.files.request import Request
from corrbin.files.source import Content
from corrbin.files.values import Table

# Before Stata 13, a file starts with its format's number (104 to 115), its byte order and a 1.
_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")


def recognises(content: Content) -> bool:
    """Whether the file starts as Stata's do."""
    return _START.match(content.head) is not None


def read(content: Content, request: Request) -> Table:
    """The table, in which the extended missing values .a to .z are missing."""
    return read_data_set(
        content.whole(), "read_dta", "a Stata file", STATA_CLOCKS, request.encoding
    )
