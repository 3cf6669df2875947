"""Get a file's bytes, unpacked and within the limits."""

import bz2
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Any, TypeAlias

from corrbin import limits
from corrbin.exceptions import ArgumentError, DataError

Source: TypeAlias = "str | os.PathLike[str] | IO[Any]"

PIECE = 2**20
_KEPT = 2**26  # a file that unpacks to more is measured before any of it is kept
_OWNER_FILE_BYTES = 400


class _Gzip:
    """zlib's decompressor, with the interface that bz2's and lzma's share."""

    def __init__(self) -> None:
        self._inner = zlib.decompressobj(wbits=31)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._inner.decompress(self._inner.unconsumed_tail + data, max_length)
        self.needs_input = len(piece) < max_length
        self.eof, self.unused_data = self._inner.eof, self._inner.unused_data
        return piece


_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": _Gzip,
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
}


class Content:
    """A file's bytes with any gzip, bzip2 or xz compression undone. `head` is their start."""

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self._decompressor = next(
            (kind for magic, kind in _DECOMPRESSORS.items() if raw.startswith(magic)), None
        )
        start = raw
        if self._decompressor is not None:
            kept = io.BytesIO()
            for piece in self.pieces():
                kept.write(piece)
                if kept.tell() > _KEPT:
                    break
            else:
                self._raw, self._decompressor = kept.getvalue(), None
            start = kept.getvalue()
        self.head = start[:4096]

    def pieces(self) -> Iterator[bytes]:
        """The bytes in pieces, so that they can be examined in little memory."""
        if self._decompressor is None:
            return (self._raw[at : at + PIECE] for at in range(0, len(self._raw), PIECE))
        return _unpacked(self._raw, self._decompressor)

    def stream(self) -> IO[bytes]:
        """The bytes as a file, to be read once from the start."""
        if self._decompressor is None:
            return io.BytesIO(self._raw)
        return io.BufferedReader(_Joined(self.pieces()))

    def whole(self) -> bytes:
        """All the bytes."""
        if self._decompressor is None:
            return self._raw
        limits.FILE_BYTES.check(self.size)
        return _read_all(self.stream())

    @cached_property
    def size(self) -> int:
        """The number of bytes, which are counted without being kept."""
        return sum(map(len, self.pieces()))


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size


def example_path(name: str) -> Path:
    """The file of a bundled, simulated example."""
    return Path(__file__).parent.parent / "examples" / f"{name}.csv"


def input_path(path: "str | os.PathLike[str]") -> str:
    """The path, with ~ standing for the home folder unless a file has that very name."""
    return os.fspath(path) if os.path.lexists(path) else os.path.expanduser(path)


def read_bytes(file: Source) -> bytes:
    """The bytes of a path or an open file. Text from an open file becomes UTF-8."""
    if isinstance(file, str | os.PathLike):
        return _read_path(file)
    if not hasattr(file, "read"):
        raise ArgumentError(f"file must be a path or an open file, not {type(file).__name__}")
    try:
        content = file.read() if isinstance(file, io.BytesIO) else _read_all(file)  # no copy
    except (OSError, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(f"cannot read the open file: {error}") from error
    limits.FILE_BYTES.check(len(content))
    return content


def _read_path(path: "str | os.PathLike[str]") -> bytes:
    if "\0" in os.fspath(path):
        raise DataError(f"cannot read {path!r}: a file's name cannot hold a null character")
    try:
        with open(input_path(path), "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.FILE_BYTES.check(size)
            content = stream.read() if size and stream.seekable() else _read_all(stream)
    except OSError as error:
        # Windows reports a folder as a lack of permission.
        cause = "it is a directory" if os.path.isdir(input_path(path)) else error.strerror
        raise DataError(f"cannot read {path}: {cause}") from error
    name = os.path.basename(path)
    if name.startswith("~$") and len(content) < _OWNER_FILE_BYTES and b"\0" in content:
        raise DataError(f"{name} is only Excel's mark that a workbook is open: give {name[2:]}")
    return content


def _read_all(stream: IO[Any]) -> bytes:
    kept = io.BytesIO()
    while piece := stream.read(PIECE):
        if isinstance(piece, str):
            piece = piece.encode("utf-8" if kept.tell() else "utf-8-sig")
        kept.write(piece)
        limits.FILE_BYTES.check(kept.tell())
    return kept.getvalue()


def _unpacked(raw: bytes, decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Every stream of a compressed file, of which only zeros may follow the last.

    The standard library's `bz2.open` and `lzma.open` take a damaged later stream for the end.
    """
    source, size, data = io.BytesIO(raw), 0, b""
    while data or (data := source.read(2**16)):
        if not (data := data.lstrip(b"\0")):
            continue
        stream = decompressor()
        while not stream.eof:
            if stream.needs_input and not (data := data or source.read(2**16)):
                raise DataError("the compressed file is damaged: it ends too early")
            try:
                piece, data = stream.decompress(data, PIECE), b""
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise DataError(f"the compressed file is damaged: {error}") from error
            size += len(piece)
            limits.FILE_BYTES.check(size, "the compressed file unpacks to at least that many")
            if piece:
                yield piece
        data = stream.unused_data
