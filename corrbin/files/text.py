"""Split delimited text into cells, finding the separator where it is not given."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from corrbin import limits
from corrbin.exceptions import ArgumentError, DataError
from corrbin.files.cell_text import clean, numeral
from corrbin.files.encoding import decode
from corrbin.files.grid import SAMPLE_ROWS, Grid
from corrbin.files.request import Known, Request
from corrbin.files.source import Content
from corrbin.files.values import Table

WHITESPACE = ""
_TOKEN = re.compile(r""""((?:[^"\\]|\\.|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_SPELLED = {
    "\\t": "\t",
    "tab": "\t",
    " ": WHITESPACE,
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}


def read(content: Content, request: Request) -> Table:
    """The table in delimited text."""
    _check_size(content)
    text = decode(content.whole(), request.encoding)
    grid, sep = _split_text(text, request.sep, request.skip, request.known)
    table = grid.to_table(request, aligned=sep != WHITESPACE)
    return replace(table, doubtful=".," if sep == ";" else ",")


def _check_size(content: Content) -> None:
    """Refuse too many lines, or one that is too long, before the text is held in memory."""
    feeds = returns = 0
    line = b""
    for piece in content.pieces():
        ends = [at for at in (piece.find(b"\n"), piece.find(b"\r")) if at >= 0]
        line += piece[: min(ends, default=len(piece))]
        if len(line) > limits.LINE_BYTES.most:
            where = f"line {max(feeds, returns) + 1} has at least that many"
            limits.COLUMNS.check(max(map(line.count, b"\t;|, ")) + 1, where)
            limits.LINE_BYTES.check(len(line), where)
        if ends:
            line = piece[max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1 :]
            feeds, returns = feeds + piece.count(b"\n"), returns + piece.count(b"\r")
            limits.ROWS.check(max(feeds, returns), "the file has at least that many lines")


def _split_text(text: str, sep: str | None, skip: int, known: Known) -> tuple[Grid, str]:
    """The rows of `text` after `skip` lines, and the separator; "" is any white space, as in R."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's way to name it
        sep, skip = declared[1] if sep is None else sep, max(skip, 1)
    if sep is None:
        sample = list(islice(filter(str.strip, _lines(text[:1_000_000], skip)), SAMPLE_ROWS))
        sep = _find_separator([line for line in sample if not line.startswith("# ")], known)
    sep = _SPELLED.get(sep, sep) if isinstance(sep, str) else sep
    if not isinstance(sep, str) or len(sep) > 1 or sep in ('"', "\n", "\r", "\0"):
        raise ArgumentError(f'sep must be one character, or "" for white space, not {sep!r}')
    return Grid.collect(_split(_lines(text, skip), sep, skip), "line"), sep


def _lines(text: str, skip: int) -> Iterator[str]:
    return islice(io.StringIO(text, newline=None), skip, None)


def _split(lines: Iterator[str], sep: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    if sep == WHITESPACE:
        yield from enumerate(map(_tokens, lines), skip + 1)
        return
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start:
                _refuse_runaway(cells, sep, skip + start)
            yield skip + start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"line {skip + start} cannot be split; is a quote left open? ({error})"
        ) from error


def _refuse_runaway(cells: list[str], sep: str, number: int) -> None:
    """A cell may span lines, but one that holds whole rows comes from a stray quote."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            fields = line.split(sep)
            if len(fields) >= len(cells) and any(numeral(field.strip()) for field in fields):
                raise DataError(f"line {number} opens a quote that swallows the rows below it")


def _tokens(line: str) -> list[str]:
    """Split at white space as R does: quotes join words, and # starts a comment."""
    if not ('"' in line or "'" in line or "#" in line):
        return line.split()
    cells = []
    for double, single, bare in _TOKEN.findall(
        line.removeprefix("#") if line[:4] in ("#FID", "#IID") else line
    ):
        if bare.startswith("#") and bare != "#N/A":
            break
        cells.append(bare or single or double.replace('\\"', '"').replace('""', '"'))
    return cells


def _find_separator(lines: list[str], known: Known) -> str:
    """The separator that most lines have and that yields the most numbers and column names."""
    found = {}
    for sep in ("\t", ";", "|", ",", WHITESPACE):
        try:
            rows = [cells for _, cells in _split(iter(lines), sep, 0) if cells]
        except DataError:  # a stray quote, which is reported once the separator is known
            rows = [line.split(sep) for line in lines]
        lengths = Counter(map(len, rows[len(rows) // 2 :]))
        if lengths and sum(n for length, n in lengths.items() if length > 1) * 2 >= lengths.total():
            cells = [clean(cell) for row in rows for cell in row]
            meaningful = sum(numeral(cell) is not None or known(cell) for cell in cells)
            found[sep] = (meaningful, Counter(map(len, rows)).most_common(1)[0][1])
    spaced = found.pop(WHITESPACE, None)
    best = max(found, key=lambda sep: found[sep][0], default=WHITESPACE)
    if spaced is None:
        return best
    if best == "\t" and spaced[1] > found[best][1]:  # columns lined up with tabs and spaces
        return WHITESPACE
    decimal_commas = not any(
        re.search(r"(?<!\d),|,(?!\d)|,\d+,", line) for line in lines[len(lines) // 2 :]
    )
    return WHITESPACE if best == "," and decimal_commas else best
