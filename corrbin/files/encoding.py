"""Turn a text file's bytes into text."""

import codecs

from corrbin._checks import warn
from corrbin.exceptions import ArgumentError, DataError, DataWarning

ASSUMED_WESTERN = (
    "the file is not UTF-8, so it is read as Western Windows text; if a name looks wrong, give "
    "encoding= (--encoding), such as cp1250"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_encoding(encoding: str | None) -> str | None:
    """The encoding, if Python knows it."""
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        raise ArgumentError(f"there is no text encoding named {encoding!r}") from error
    return encoding


def decode(content: bytes, encoding: str | None) -> str:
    """The text, by the file's byte-order mark, the given encoding, or else what fits."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or check_encoding(encoding) or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            raise DataError(f"the file is not valid {known}: {error}") from error
        _refuse_damaged_utf8(content)
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(ASSUMED_WESTERN, DataWarning)
    if "\0" in text:
        raise DataError("the file is not text, a workbook, or a data file of R, SAS, Stata or SPSS")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _refuse_damaged_utf8(content: bytes) -> None:
    """A code page would garble a file that is UTF-8 but for a stray byte."""
    text = content.decode("utf-8", errors="replace")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if "\0" not in text and non_ascii > 3 * text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise DataError(f"line {line} has a byte that is not UTF-8: mend it, or give encoding=")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > len(start) / 4 and not start[low::2].count(0):
            return name
    return None
