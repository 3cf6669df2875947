"""Get the sheet of a pedigree file, passing over its genotypes before they are parsed."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cell_text import numeral
from corrbin.files.encoding import decode
from corrbin.files.request import Known, Request
from corrbin.files.source import Content, Source, input_path, read_bytes
from corrbin.files.table import Table, load_table
from corrbin.lca.reading import makeped
from corrbin.lca.reading.descriptions import Description, describe
from corrbin.lca.reading.headers import COLUMNS, PERSON, STATUS
from corrbin.lca.reading.sheets import PedigreeSheet

_KEPT_OF_WIDE = 100  # columns of a file that is wide with genotypes; its traits come first
_LINES_CHECKED = 20  # to see that the other columns are genotypes
_GENOTYPE = re.compile(rb"(?:\d{1,4}|[ACGTIDNXx.*-]+)(?:[/|](?:\d{1,4}|[ACGTIDNXx.*-]+))?")


def dat_beside(file: object) -> Path | None:
    """NAME.dat, if the file is NAME.ped or NAME.pre and has one beside it."""
    if not isinstance(file, str | os.PathLike):
        return None
    path = Path(input_path(file))
    if path.suffix.lower() in (".ped", ".pre") and os.path.isfile(path.with_suffix(".dat")):
        return path.with_suffix(".dat")
    return None


def load_sheet(
    file: Source, dat: "Source | None", known: Known, options: dict[str, Any], status: object
) -> PedigreeSheet:
    """A pedigree file's table, and what its format declares. `status` is the user's choice."""
    request, raw = Request.of(known, options), read_bytes(file)
    if dat is not None:
        return _described(raw, _description(dat, request), request, status)
    if not request.header and (beside := dat_beside(file)) is not None:
        try:
            sheet = _described(raw, _description(beside, request), request, status)
        except _Mismatch as error:
            warn(f"{beside.name} is not used to name the columns, because {error}", DataWarning)
        else:
            return replace(sheet, table=sheet.table.noting(f"{beside.name} names the columns"))
    raw = _narrowed(raw)
    table = load_table(io.BytesIO(raw), known, options, keep_codes=True)
    if request.header is None and _header_is_a_person(table):
        table = load_table(io.BytesIO(raw), known, {**options, "header": False}, keep_codes=True)
    if not makeped.is_post_makeped(table):
        return PedigreeSheet(table=table)
    return PedigreeSheet(table=makeped.undo_makeped(table))


def _header_is_a_person(table: Table) -> bool:
    """A first row passes for a header if it is the child of "father" and "mother"."""
    names = [name for name in table.frame.columns[:6] if isinstance(name, str)]
    return len(names) > 4 and any(map(numeral, names[4:])) and not PERSON.candidates(names)


class _Mismatch(DataError):
    """The .dat file is none, or describes another pedigree file."""


def _description(dat: Source, request: Request) -> Description:
    text = decode(Content(read_bytes(dat)).whole(), request.encoding)
    try:
        return describe(text)
    except DataError as error:
        raise _Mismatch(str(error)) from error


def _described(
    raw: bytes, description: Description, request: Request, status: object
) -> PedigreeSheet:
    """Keep the columns that the description names, and give them its names."""
    fields = description.fields
    starts = list(accumulate((field.width for field in fields), initial=0))
    used = [
        (at, field) for at, field in zip(starts, fields, strict=False) if field.kind != "unused"
    ]
    names = [*COLUMNS[:5], *(field.name for _, field in used)]
    names[:5] = [f"{name}." if name in names[5:] else name for name in names[:5]]  # "C sex"
    lines, leads = [], set()
    for number, cells in _cells(decode(Content(raw).whole(), request.encoding), request.skip):
        if cells:
            tail = cells[-4:] if cells[-4::2] == ["Ped:", "Per:"] else []
            leads.add(lead := len(cells) - len(tail) - starts[-1])
            if lead not in (5, makeped.PROBAND) or len(leads) > 1:
                raise _Mismatch(
                    f"line {number} has {len(cells)} fields, but the .dat file describes "
                    f"{5 + starts[-1]}"
                )
            cells = [*cells[:lead], *(cells[lead + at] for at, _ in used), *tail]
        lines.append("\t".join(cells))
    text = io.StringIO("\n".join(lines))
    table = load_table(
        text, request.known, {"header": False, "sep": "\t", "decimal": request.decimal}
    )
    if leads == {makeped.PROBAND}:
        if not makeped.is_post_makeped(table):
            raise _Mismatch("each line has 4 more fields than the .dat file describes")
        table = makeped.undo_makeped(table)
    if table.frame.shape[1] != len(names):
        raise _Mismatch("the lines do not have the fields that the .dat file describes")
    table = replace(table, frame=table.frame.set_axis(names, axis=1))
    statuses = [field.name for _, field in used if field.kind == "status"]
    if len(statuses) > 1 and status is None:
        raise DataError(f"any of {listing(statuses)} could be the status: {STATUS.remedy}")
    named = statuses[0] if len(statuses) == 1 else status if status in statuses else None
    return PedigreeSheet(
        table=table,
        roles={
            **dict(zip(COLUMNS[:5], names, strict=False)),
            **({"status": named} if named else {}),
        },
        traits=[field.name for _, field in used if field.kind == "trait"],
        zero_is_missing=description.linkage,
    )


def _cells(text: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Merlin parts a marker's alleles by a slash or by space, and stops at the word "end"."""
    limits.ROWS.check(text.count("\n"))
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        words = [] if number <= skip or line.startswith("#") else line.split()
        if [word.lower() for word in words[:2]] == ["end"]:
            return
        rest = re.sub(r"(?i)\bN/A\b", "NA", " ".join(words[5:]))
        yield number, [*words[:5], *rest.replace("/", " ").split()]


def _narrowed(raw: bytes) -> bytes:
    """A text file with more columns than the limit, cut short if the rest are genotypes."""
    content = Content(raw)
    if b"\0" in content.head or re.search(rb"[\r\n]", content.head[: 2 * limits.COLUMNS.most]):
        return raw
    width, lines = len(content.stream().readline().split()), []
    if width <= limits.COLUMNS.most:
        return raw
    kept = _KEPT_OF_WIDE + width % 2  # so that the last two columns stay a pair
    for number, line in enumerate(content.stream(), 1):
        cells = line.split(None, kept)
        if cells and (count := len(line.split())) != width:
            raise DataError(f"line {number} has {count:,} fields, but line 1 has {width:,}")
        if (
            cells
            and 1 < number <= _LINES_CHECKED
            and not all(map(_GENOTYPE.fullmatch, set(cells[-1].split())))
        ):
            return raw
        lines.append(b" ".join(cells[:kept]))
    warn(f"the columns {kept + 1} to {width:,} hold genotypes, and are not read", DataWarning)
    return b"\n".join(lines)


def load_phenotypes(file: "Source | pd.DataFrame", known: Known, options: dict[str, Any]) -> Table:
    """A phenotype file. Only the encoding, decimal mark and missing codes are the pedigree's."""
    shared = {key: v for key, v in options.items() if key in ("encoding", "decimal", "na_values")}
    try:
        return load_table(file, known, shared, keep_codes=True)
    except DataError as error:
        raise type(error)(f"in the phenotype file, {error}") from error
