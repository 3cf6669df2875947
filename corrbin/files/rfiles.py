"""Read R's .rda, .RData and .rds files. Of a workspace, only the chosen table is converted."""

import contextlib
import re
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, require
from corrbin.exceptions import CorrbinError, DataError
from corrbin.files import proast
from corrbin.files.dates import R_CLOCKS, impossible_dates
from corrbin.files.encoding import check_encoding
from corrbin.files.request import Request, choose_part
from corrbin.files.source import Content
from corrbin.files.values import Table

_START = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_ATOMIC = ("LGL", "INT", "REAL", "STR")
_LATIN1, _UTF8 = 4, 8  # the flags of a string's encoding


def recognises(content: Content) -> bool:
    """Whether the file starts as R's do."""
    return _START.match(content.head) is not None


def read(content: Content, request: Request) -> Table:
    """The chosen data frame or matrix. Factors keep their order; rows are counted from 1."""
    with _explaining_damage():
        objects = _objects(content, check_encoding(request.encoding))
        tables = _tables(objects)
        names = list(tables)
        if request.sheet is None:
            merits = {name: _merit(name, item, request) for name, item in tables.items()}
            names = [name for name in names if merits[name] == max(merits.values())]
        name = choose_part(names, request.sheet, "R object")
        table = _table(tables[name])
    if len(objects) > 1 or len(tables) > 1:
        return table.noting(f"read the R object {name!r}, of {listing(list(objects | tables))}")
    return table


def read_objects(content: Content) -> dict[str, Any]:
    """Each object by its name, as a frame, an array, a list or a mapping."""
    with _explaining_damage():
        return {name: item.plain() for name, item in _objects(content, None).items()}


@contextlib.contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (CorrbinError, MemoryError):
        raise
    except Exception as error:  # rdata has no error class of its own for a damaged file
        raise DataError(
            f"the R file is damaged, or holds an object that cannot be read ({error!r}): in R, "
            'save the data frame alone with saveRDS(data, "data.rds")'
        ) from error


@dataclass(frozen=True)
class _Object:
    """An object as rdata parsed it, and the encoding of strings that declare none."""

    node: Any
    encoding: str

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    def attribute(self, name: str) -> "_Object | None":
        pair = self.node.attributes
        while pair is not None and pair.tag is not None:
            if _symbol(pair.tag) == name.encode():
                return _Object(pair.value[0], self.encoding)
            pair = pair.value[1]
        return None

    def strings(self, name: str) -> list[Any]:
        """A text attribute's values, or none."""
        found = self.attribute(name)
        return found.values().tolist() if found is not None and found.kind == "STR" else []

    @property
    def shape(self) -> tuple[int, ...]:
        found = self.attribute("dim")
        return () if found is None else tuple(map(int, found.values()))

    @property
    def is_frame(self) -> bool:
        return self.kind == "VEC" and "data.frame" in self.strings("class")

    @property
    def is_matrix(self) -> bool:
        return self.kind in _ATOMIC and len(self.shape) == 2

    @property
    def is_pedigree(self) -> bool:
        """Whether it is a pedigree of the pedigreemm or pedigreeTools package."""
        return self.kind == "S4" and all(map(self.attribute, ("label", "sire", "dam")))

    def parts(self) -> list["_Object"]:
        """The elements of a list."""
        return [_Object(node, self.encoding) for node in self.node.value]

    def named_parts(self) -> dict[str, "_Object"]:
        if self.kind != "VEC":
            return {}
        return dict(zip(self.strings("names"), self.parts(), strict=False))

    def values(self) -> Any:
        """A vector's elements. Missing integers and logical values are masked."""
        stored = self.node.value
        values: Any = stored if isinstance(stored, np.ndarray | list) else stored.load()
        if self.kind == "STR":
            return np.array([self._text(node) for node in values], object)
        if "integer64" in self.strings("class"):  # bit64 keeps its integers in doubles
            return np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
        return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values

    def array(self) -> Any:
        """A vector, matrix or array in its shape, with NaN for a missing number."""
        values = self.values()
        if np.ma.is_masked(values):
            values = values.astype(float).filled(np.nan)
        return np.asarray(values).reshape(self.shape or -1, order="F")

    def plain(self) -> Any:
        if self.is_frame:
            return _table(self).frame
        if self.kind != "VEC":
            return self.array()
        named = {name: part.plain() for name, part in self.named_parts().items()}
        return named or [part.plain() for part in self.parts()]

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp
        return _decode(
            node.value, "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self.encoding
        )


def _decode(text: bytes, encoding: str) -> str:
    try:
        return text.decode(encoding)
    except (UnicodeError, LookupError):  # older files do not declare their encoding
        return text.decode("cp1252", "replace") if encoding == "utf-8" else _decode(text, "utf-8")


def _symbol(node: Any) -> bytes:
    name: bytes = (node.referenced_object or node).value.value
    return name


def _objects(content: Content, encoding: str | None) -> dict[str, _Object]:
    require("rdata", "files", "reading an R file")
    from corrbin.files.rparser import parse

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about the parts of functions
        objects, declared = parse(content)
    encoding = encoding or declared or "utf-8"
    return {
        "value" if symbol is None else _decode(_symbol(symbol), encoding): _Object(node, encoding)
        for symbol, node in objects
    }


def _proast_data(item: _Object) -> _Object | None:
    parts = item.named_parts()
    if {"data", "dtype"} <= parts.keys() and (parts["data"].is_frame or parts["data"].is_matrix):
        return parts["data"]
    return None


def _tables(objects: dict[str, _Object]) -> dict[str, _Object]:
    """The frames, matrices, pedigrees and PROAST lists; then the frames inside plain lists."""
    tables = {
        name: item
        for name, item in objects.items()
        if item.is_frame or item.is_matrix or item.is_pedigree or _proast_data(item)
    }
    return tables | {
        f"{name}${key}": part
        for name, item in objects.items()
        if name not in tables and not item.strings("class")
        for key, part in item.named_parts().items()
        if part.is_frame
    }


def _merit(name: str, item: _Object, request: Request) -> tuple[bool, bool]:
    """Whether a table has the wanted headers, and whether it is more than a likely by-product."""
    item = _proast_data(item) or item
    headers = item.strings("names") if item.is_frame else _matrix_names(item)
    headers = ["id", "sire", "dam"] if item.is_pedigree else headers
    wanted = sum(request.known(header) for header in headers if header) >= 2
    return wanted, wanted or (item.is_frame and "$" not in name)


def _matrix_names(item: _Object) -> list[str]:
    names = item.attribute("dimnames")
    if names is None or (columns := names.parts()[1]).kind != "STR":
        return []
    return list(map(str, columns.values()))


def _table(item: _Object) -> Table:
    if (data := _proast_data(item)) is not None:
        table, types = _table(data), item.named_parts()["dtype"].array().tolist()
        return proast.with_types(table, list(table.frame.columns), types)
    if item.is_frame:
        return _frame_table(item)
    if item.is_pedigree:
        return _pedigree_table(item)
    values = _matrix(item)
    index = pd.RangeIndex(1, len(values) + 1, name="row")
    names = _matrix_names(item) or range(1, values.shape[1] + 1)
    return Table(pd.DataFrame(values, index, names), typed=True)


def _pedigree_table(item: _Object) -> Table:
    """Each animal's label and its parents', which are stored as positions counted from 1."""
    labels = item.strings("label")
    _check_shape(len(labels), 3)
    columns = {"id": pd.array(labels, "string")}
    for parent in ("sire", "dam"):
        stored = item.attribute(parent)
        positions = np.ma.filled(stored.values(), 0) if stored is not None else np.zeros(0, int)
        if positions.min(initial=0) < 0:
            raise ValueError("a parent has a negative position")
        columns[parent] = columns["id"].take(positions - 1, allow_fill=True)
    return Table(pd.DataFrame(columns, pd.RangeIndex(1, len(labels) + 1, name="row")), typed=True)


def _matrix(item: _Object) -> Any:
    _check_shape(*item.shape)
    return item.array()


def _check_shape(rows: int, columns: int) -> None:
    limits.ROWS.check(rows)
    limits.COLUMNS.check(columns)
    limits.TABLE_CELLS.check(rows * columns)
    if not rows or not columns:
        raise DataError("the table has no rows" if columns else "the table has no columns")


def _frame_table(item: _Object) -> Table:
    parts, rows = item.parts(), _row_count(item)
    _check_shape(rows, len(parts))
    names, columns, unread, doubts = list[str](), [], [], list[str]()
    labels: dict[Hashable, dict[Any, str]] = {}
    for name, part in zip(map(str, item.strings("names")), parts, strict=True):
        if part.is_matrix:  # as scale() and aggregate() make
            values = _matrix(part)
            ends = _matrix_names(part) or range(1, values.shape[1] + 1)
            names += [name] if len(ends) == 1 else [f"{name}.{end}" for end in ends]
            columns += list(values.T)
        elif part.kind in _ATOMIC and len(part.shape) < 2:
            limits.ROWS.check(len(part.node.value))
            names.append(name)
            columns.append(_dates(part, name, doubts) if _is_dated(part) else _column(part))
            codes = part.attribute("labels")  # haven's
            if codes is not None and (texts := codes.strings("names")):
                labels[name] = dict(zip(codes.array().tolist(), texts, strict=True))
        else:
            unread.append(name)
    _check_shape(rows, len(columns))
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(1, rows + 1, name="row"))
    notes = [f"passed over {listing(unread)}, with neither numbers nor text"] if unread else []
    table = Table(frame.set_axis(names, axis=1), typed=True, notes=(*notes,), value_labels=labels)
    for doubt in doubts:
        table = table.warning(doubt)
    return table


def _row_count(frame: _Object) -> int:
    """The number of row names. R writes the names 1 to n as NA and then n or -n."""
    names = frame.attribute("row.names")
    if names is None:
        return max((len(part.node.value) for part in frame.parts()), default=0)
    stored = names.node.value
    compact = names.kind == "INT" and len(stored) == 2 and np.ma.is_masked(stored)
    return abs(int(stored[1])) if compact else len(stored)


def _column(item: _Object) -> Any:
    values, classes = item.values(), item.strings("class")
    if "factor" in classes:
        levels = item.strings("levels")
        kept = pd.Index(list(dict.fromkeys(level for level in levels if level is not None)))
        codes = np.ma.filled(values, 0)
        if codes.min(initial=0) < 0:
            raise ValueError("a factor has a negative code")
        positions = np.array([-1, *kept.get_indexer(levels)])  # the level NA is missing
        return pd.Categorical.from_codes(positions[codes], kept, "ordered" in classes)
    absent = _declared_missing(item, values)
    if item.kind == "STR":
        return pd.array(np.where(absent, None, values), "string")
    if values.dtype.kind == "f":
        return np.where(absent, np.nan, values)
    masked = pd.arrays.BooleanArray if item.kind == "LGL" else pd.arrays.IntegerArray
    return masked(np.ma.getdata(values), np.ma.getmaskarray(values) | absent)


def _declared_missing(item: _Object, values: Any) -> Any:
    """Where a column holds one of SPSS's missing values, which haven keeps beside the data."""
    values, absent = np.ma.getdata(values), np.zeros(len(values), bool)
    if (codes := item.attribute("na_values")) is not None:
        absent |= pd.Series(values).isin(codes.array().tolist()).to_numpy()
    if (ends := item.attribute("na_range")) is not None:
        low, high = ends.array()
        absent |= pd.Series(values).between(low, high).to_numpy()
    return absent


def _is_dated(item: _Object) -> bool:
    return item.kind != "STR" and not R_CLOCKS.keys().isdisjoint(item.strings("class"))


def _dates(item: _Object, name: str, doubts: list[str]) -> Any:
    """A Date column, or a POSIXct one with the times that R prints. Adds to `doubts`."""
    kind = "Date" if "Date" in item.strings("class") else "POSIXct"
    counts = item.array().astype(np.float64)
    dates = R_CLOCKS[kind].read(counts)
    doubts += impossible_dates(name, counts, dates)
    zone = next(iter(item.strings("tzone")), None)
    if kind == "Date" or zone in ("UTC", "GMT"):
        return dates
    instants = pd.DatetimeIndex(dates, tz="UTC")
    try:
        if zone:
            return instants.tz_convert(zone).array
        return instants.tz_convert("tzlocal()").tz_localize(None).array
    except (KeyError, ValueError, OSError, OverflowError):
        doubts.append(f"{name} is given in UTC, since its time zone {zone or ''!r} is not known")
        return dates
