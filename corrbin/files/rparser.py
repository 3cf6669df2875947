"""Parse R's serialised objects with rdata, within the limits and past objects that rdata lacks.

Importing this module imports rdata. Its parser is extended in three ways: a vector too long for a
column is measured but not read until it is needed; raw vectors and R's special environments are
passed over; and a workspace's objects are read in a loop, since there may be thousands.
"""

import io
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from corrbin import limits
from corrbin.files.source import PIECE, Content

# The type codes of serialize.c, in R's sources.
_RAW, _END, _WEAK_REFERENCE = 24, 254, 23
_VECTORS = {10: np.int32, 13: np.int32, 14: np.float64}
_LISTS = (16, 19, 20)
_NAMED_ENVIRONMENTS = (247, 248)  # a persistent name, a package
_CONSTANTS = (250, 252)  # the base namespace, an unbound value
_HAS_ATTRIBUTES = 1 << 9


@dataclass(frozen=True)
class LongVector:
    """A vector with more elements than a table has rows. It may still be a matrix."""

    length: int
    load: Callable[[], Any]

    def __len__(self) -> int:
        return self.length


def parse(content: Content) -> tuple[list[tuple[RObject | None, RObject]], str | None]:
    """A file's objects, each with the symbol that names it, if any; and the declared encoding."""
    stream, workspace = content.stream(), content.head.startswith(b"RD")
    start = stream.readline() + stream.readline() if workspace else stream.readline()
    parser = _Binary(stream, content, len(start)) if b"X" in start else _Ascii(stream)
    encoding = parser.parse_extra_info(parser.parse_versions()).encoding
    references: list[RObject] = []
    objects: list[tuple[RObject | None, RObject]] = []
    if workspace:
        while parser.parse_int() != _END:
            objects.append((parser.parse_R_object(references), parser.parse_R_object(references)))
    else:
        objects.append((None, parser.parse_R_object(references)))
    parser.check_complete()
    return objects, encoding


def _sequence(expand: Callable[[RObject], Any]) -> Callable[[RObject], Any]:
    """Keep R's compact form of 1:n from being written out if it is long."""

    def guarded(state: RObject) -> Any:
        if (length := int(state.value[0])) <= limits.ROWS.most:
            return expand(state)
        return parse_r_object_info(RObjectType.REAL.value), LongVector(
            length, lambda: expand(state)[1]
        )

    return guarded


_ALTREP = {
    name: _sequence(expand) if name.startswith(b"compact_") else expand
    for name, expand in DEFAULT_ALTREP_MAP.items()
}


class _Extended(Parser):
    """What the binary and the text parser share."""

    def __init__(self) -> None:
        Parser.__init__(self, expand_altrep=True, altrep_constructor_dict=_ALTREP)
        self._pending: list[int] = []  # integers that were looked at, and are to be read again

    def parse_int(self) -> int:
        return self._pending.pop() if self._pending else self._next_int()

    def _next_int(self) -> int:
        return super().parse_int()

    @abstractmethod
    def _pass_over(self, dtype: Any, length: int) -> LongVector | None:
        """Move past a vector's elements without keeping them."""

    def parse_R_object(
        self,
        reference_list: Any = None,
        bytecode_rep_list: Any = None,
        info_int: int | None = None,
    ) -> RObject:
        if info_int is not None and RObjectType(info_int) in BYTECODE_SPECIAL_SET:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        flags = self.parse_int()
        kind, value = flags & 0xFF, None
        if kind in _VECTORS or kind in _LISTS:
            length = self._length()
            if kind in _LISTS:
                limits.ROWS.check(length)
            if length <= limits.ROWS.most:
                self._pending += [length, flags]
                return super().parse_R_object(reference_list, bytecode_rep_list)
            value = self._pass_over(_VECTORS[kind], length)
        elif kind == _RAW:
            self._pass_over(np.uint8, self._length())
        elif kind in _NAMED_ENVIRONMENTS:
            self._pending.append(RObjectType.NAMESPACE.value)  # which is written in the same way
            return super().parse_R_object(reference_list, bytecode_rep_list)
        elif kind not in (*_CONSTANTS, _WEAK_REFERENCE):
            self._pending.append(flags)
            return super().parse_R_object(reference_list, bytecode_rep_list)
        info = parse_r_object_info(flags if kind in _VECTORS else _END)
        result = RObject(info=info, value=value, attributes=None)
        if kind == _WEAK_REFERENCE:
            reference_list.append(result)
        if flags & _HAS_ATTRIBUTES:
            result.attributes = self.parse_R_object(reference_list, bytecode_rep_list)
        return result

    def _length(self) -> int:
        length = self.parse_int()
        if length == -1:  # 2^31 or more, in two halves
            length = (self.parse_int() << 32) + self.parse_int() % 2**32
        if length < 0:
            raise ValueError("a vector has a negative length")
        return length


class _Binary(_Extended, ParserXDR):
    def __init__(self, stream: IO[bytes], content: Content, start: int) -> None:
        super().__init__()
        self.file: Any = stream
        self._content, self._position = content, start

    def parse_string(self, length: int) -> bytes:
        if length > PIECE:
            limits.FILE_BYTES.check(length)
        data: bytes = self.file.read(length)
        if len(data) != length:
            raise EOFError("the file ends too early")
        self._position += length
        return data

    def _next_int(self) -> int:
        return int.from_bytes(self.parse_string(4), signed=True)

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        stored = np.dtype(dtype).newbyteorder(">")
        return np.frombuffer(self.parse_string(length * stored.itemsize), stored).astype(dtype)

    def _pass_over(self, dtype: Any, length: int) -> LongVector:
        start, size = self._position, length * np.dtype(dtype).itemsize
        if size > limits.FILE_BYTES.most:
            limits.ROWS.check(length)
        self._skip(size)

        def load() -> Any:
            again = _Binary(self._content.stream(), self._content, 0)
            again._skip(start)
            values = again._parse_array_values(dtype, length)
            return np.ma.masked_equal(values, -(2**31)) if dtype is np.int32 else values

        return LongVector(length, load)

    def _skip(self, size: int) -> None:
        for done in range(0, size, PIECE):
            self.parse_string(min(PIECE, size - done))


class _Ascii(_Extended, ParserASCII):
    def __init__(self, stream: IO[bytes]) -> None:
        super().__init__()
        self.file: Any = io.TextIOWrapper(stream, encoding="ascii")

    def _pass_over(self, dtype: Any, length: int) -> None:
        limits.ROWS.check(length)
        for _ in range(length):
            self.file.readline()
