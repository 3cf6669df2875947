"""Parse R's serialised objects with rdata, within the limits and past objects that rdata lacks.

Importing this module imports rdata. Its parser is extended in three ways: a very long or compact
vector is not read until it is needed; raw vectors, byte code and R's special environments are
passed over; and a workspace's objects are read in a loop, since there may be thousands.
"""

import io
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from corrbin import limits
from corrbin.files.source import PIECE, Content

# The type codes of serialize.c, in R's sources.
_BYTE_CODE, _WEAK_REFERENCE, _RAW, _END = 21, 23, 24, 254
_SHARED_CELL, _SHARED_CELL_USE = 244, 243
_CELLS, _CELLS_WITH_ATTRIBUTES = (2, 6), (239, 240)
_VECTORS = {10: np.int32, 13: np.int32, 14: np.float64}
_LISTS = (16, 19, 20)
_NAMED_ENVIRONMENTS = (247, 248)  # a persistent name, a package
_CONSTANTS = (250, 252)  # the base namespace, an unbound value
_HAS_ATTRIBUTES = 1 << 9
_MEASURED_FROM = 2**27  # with this much in memory, the rest must be known to be within the limit


@dataclass(frozen=True)
class LazyVector:
    """A vector whose elements are read only if it is part of the chosen table."""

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


def _sequence(kind: RObjectType, state: RObject) -> tuple[Any, LazyVector]:
    """R's compact form of from:to, which is its length, its start and its step."""
    length, start, step = state.value
    return parse_r_object_info(kind.value), LazyVector(
        int(length), lambda: (start + step * np.arange(length)).astype(_VECTORS[kind.value])
    )


def _deferred_text(state: RObject) -> tuple[Any, LazyVector]:
    """R's compact form of as.character(numbers), which is the numbers."""
    numbers = state.value[0]

    def load() -> list[RObject]:
        values = numbers.value.load() if isinstance(numbers.value, LazyVector) else numbers.value
        absent = np.ma.getmaskarray(values) | np.isnan(np.ma.getdata(values))
        known = replace(numbers, value=np.where(absent, 0, np.ma.getdata(values)))
        _, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](
            replace(state, value=(known, state.value[1]))
        )
        return [replace(t, value=None) if no else t for t, no in zip(texts, absent, strict=True)]

    return parse_r_object_info(RObjectType.STR.value), LazyVector(len(numbers.value), load)


_ALTREP: dict[bytes, Callable[[RObject], Any]] = {
    **DEFAULT_ALTREP_MAP,
    b"compact_intseq": partial(_sequence, RObjectType.INT),
    b"compact_realseq": partial(_sequence, RObjectType.REAL),
    b"deferred_string": _deferred_text,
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
    def _pass_over(self, dtype: Any, length: int) -> LazyVector | None:
        """Move past a vector's elements without keeping them."""

    def parse_R_object(
        self,
        reference_list: Any = None,
        bytecode_rep_list: Any = None,
        info_int: int | None = None,
    ) -> RObject:
        flags = self.parse_int()
        kind, value = flags & 0xFF, None
        if kind in _VECTORS or kind in _LISTS:
            length = self._length()
            if kind in _LISTS:
                limits.ROWS.check(length)
            if length <= limits.ROWS.most:
                self._pending += [length, flags]
                return super().parse_R_object(reference_list)
            value = self._pass_over(_VECTORS[kind], length)
        elif kind == _RAW:
            self._pass_over(np.uint8, self._length())
        elif kind == _BYTE_CODE:
            self.parse_int()  # the number of shared cells
            self._pass_over_code(reference_list)
        elif kind in _NAMED_ENVIRONMENTS:
            self._pending.append(RObjectType.NAMESPACE.value)  # which is written in the same way
            return super().parse_R_object(reference_list)
        elif kind not in (*_CONSTANTS, _WEAK_REFERENCE):
            self._pending.append(flags)
            return super().parse_R_object(reference_list)
        info = parse_r_object_info(flags if kind in _VECTORS else _END)
        result = RObject(info=info, value=value, attributes=None)
        if kind == _WEAK_REFERENCE:
            reference_list.append(result)
        if flags & _HAS_ATTRIBUTES:
            result.attributes = self.parse_R_object(reference_list)
        return result

    def _pass_over_code(self, references: list[RObject]) -> None:
        """Move past a compiled function's instructions and constants."""
        self.parse_R_object(references)
        for _ in range(self.parse_int()):
            if (kind := self.parse_int()) == _BYTE_CODE:
                self._pass_over_code(references)
            else:
                self._pass_over_constant(kind, references)

    def _pass_over_constant(self, kind: int, references: list[RObject]) -> None:
        """A constant is any object, or a call written as a chain of cells."""
        while kind in (_SHARED_CELL, *_CELLS, *_CELLS_WITH_ATTRIBUTES):
            if kind == _SHARED_CELL:
                _, kind = self.parse_int(), self.parse_int()
            if kind in _CELLS_WITH_ATTRIBUTES:
                self.parse_R_object(references)
            self.parse_R_object(references)  # the tag
            self._pass_over_constant(self.parse_int(), references)
            kind = self.parse_int()
        if kind == _SHARED_CELL_USE:
            self.parse_int()
        else:
            self.parse_R_object(references)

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
            if self._position + length > _MEASURED_FROM:
                limits.FILE_BYTES.check(self._content.size)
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

    def _pass_over(self, dtype: Any, length: int) -> LazyVector:
        start, size = self._position, length * np.dtype(dtype).itemsize
        if size > limits.FILE_BYTES.most:
            limits.ROWS.check(length)
        self._skip(size)

        def load() -> Any:
            again = _Binary(self._content.stream(), self._content, 0)
            again._skip(start)
            values = again._parse_array_values(dtype, length)
            return np.ma.masked_equal(values, -(2**31)) if dtype is np.int32 else values

        return LazyVector(length, load)

    def _skip(self, size: int) -> None:
        for done in range(0, size, PIECE):
            self.parse_string(min(PIECE, size - done))


def _real(text: str) -> float:
    """A number in the text form, which is hexadecimal if it was saved with ascii = NA."""
    if text == "NA":
        return np.nan
    return float.fromhex(text) if "x" in text else float(text)


class _Ascii(_Extended, ParserASCII):
    def __init__(self, stream: IO[bytes]) -> None:
        super().__init__()
        self.file: Any = io.TextIOWrapper(stream, encoding="ascii")

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        if not np.issubdtype(dtype, np.inexact):
            return super()._parse_array_values(dtype, length)
        count = length * np.dtype(dtype).itemsize // 8  # a complex number takes two lines
        return np.array([_real(self._readline()) for _ in range(count)], np.float64).view(dtype)

    def _pass_over(self, dtype: Any, length: int) -> None:
        limits.ROWS.check(length)
        for _ in range(length):
            self.file.readline()
