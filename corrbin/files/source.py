"""Get a file's bytes, unpacked and within the limits, and its text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import zlib
from pathlib import Path
from typing import IO, Any, TypeAlias

from corrbin import limits
from corrbin._checks import warn
from corrbin.exceptions import ArgumentError, DataError, DataWarning

Source: TypeAlias = "str | os.PathLike[str] | IO[Any]"

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**22


def example_path(name: str) -> Path:
    """The file of a bundled, simulated example."""
    return Path(__file__).parent.parent / "examples" / f"{name}.csv"


def read_bytes(file: Source) -> bytes:
    """The bytes of a path or an open file. Text from an open file becomes UTF-8."""
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "read"):
            raise ArgumentError(f"file must be a path or an open file, not {type(file).__name__}")
        try:
            return _read_all(file)
        except (OSError, UnicodeError) as error:
            raise DataError(f"cannot read the open file: {error}") from error
    try:
        with open(os.path.expanduser(file), "rb") as stream:
            limits.FILE_BYTES.check(os.fstat(stream.fileno()).st_size)
            return _read_all(stream)
    except OSError as error:
        raise DataError(f"cannot read {file}: {error.strerror}") from error


def unpack(content: bytes) -> bytes:
    """Undo gzip, bzip2 or xz compression, if there is any."""
    for magic, module in _PACKED.items():
        if content.startswith(magic):
            try:
                with module.open(io.BytesIO(content)) as stream:
                    return _read_all(stream)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise DataError(f"the compressed file is damaged: {error}") from error
    return content


def decode(content: bytes, encoding: str | None) -> str:
    """The text, by the file's byte-order mark, the given encoding, or else what fits."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError as error:
        raise ArgumentError(f"there is no text encoding named {encoding!r}") from error
    except UnicodeError as error:
        if known:
            raise DataError(f"the file is not valid {known}: {error}") from error
        _refuse_damaged_utf8(content)
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                "the file is not UTF-8, so it is read as Western Windows text; if a name looks "
                "wrong, give encoding= (--encoding), such as cp1250",
                DataWarning,
            )
    if "\0" in text:
        raise DataError("the file is not text, an .xlsx workbook or an R data file")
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


def _read_all(stream: IO[Any]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk.encode("utf-8-sig") if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        limits.FILE_BYTES.check(size)
    return b"".join(chunks)
