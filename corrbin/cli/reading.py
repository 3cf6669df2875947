"""The reading half of corrbin analyze: a file and its options in, a study out."""

import argparse
import hashlib
import io
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrbin._checks import collected_warnings
from corrbin.cli.options import add_file_options, file_name, names
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.datasets import DATASETS, dataset_name, dataset_path
from corrbin.data.layouts.assembly import open_table, read_studies
from corrbin.data.layouts.request import COLUMN_OPTIONS, REPEATS, Request
from corrbin.files.source import example_path, read_bytes
from corrbin.files.table import FILE_OPTIONS, Table

_LAYOUT = (
    *COLUMN_OPTIONS,
    "with_freq",
    "categories",
    "affected_values",
    "threshold",
    "where",
    "drop_incomplete",
    "fill_down",
    "totals",
    "repeats",
    "relabel",
    "levels",
)
READING_OPTIONS = (*FILE_OPTIONS, *_LAYOUT, "outcomes")


@dataclass(frozen=True)
class LoadedFile:
    """A file's table, from which any number of endpoints can be read."""

    table: Table
    warnings: tuple[str, ...]
    sha256: str


@dataclass(frozen=True)
class FileStudies:
    """What the command read.

    `data` is a mapping if the file holds several endpoints or studies, and `unread` says why any
    of those could not be read. `options` are the reading options that the user gave.
    """

    data: CBData | CMData | dict[Hashable, CBData | CMData]
    unread: dict[str, str]
    warnings: tuple[str, ...]
    sha256: str
    options: dict[str, Any]


def add_study_options(parser: argparse.ArgumentParser) -> None:
    """Add the source, and the options that say how to read it."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="text, a workbook, or R, SAS, Stata or SPSS data"
    )
    source.add_argument("--example", action="store_true", help="use a simulated study")
    source.add_argument("--dataset", metavar="NAME", help="use shelltox, egde, boric_acid or dehp")
    _add_group_options(parser)
    _add_litter_options(parser)
    _add_fetus_options(parser)
    _add_row_options(parser)
    add_file_options(parser)


def find_source(arguments: argparse.Namespace) -> tuple[str, Path]:
    """The study's name for a title, and its file."""
    if arguments.example:
        return "Simulated example", example_path("litters")
    if arguments.dataset is not None:
        name = dataset_name(arguments.dataset)
        return f"{name}, {DATASETS[name].citation.partition(')')[0]})", dataset_path(name)
    return file_name(arguments.file), Path(arguments.file)


def load_file(path: Path, *wanted: Mapping[str, Any]) -> LoadedFile:
    """Load a table once, to read it with each of these sets of options.

    The first set says how the file is read. The columns that any names help to find the header.
    """
    requests = [_request(options) for options in wanted or [{}]]
    content, messages = read_bytes(path), list[str]()
    with collected_warnings(messages):
        table = open_table(io.BytesIO(content), *requests)
    return LoadedFile(table, tuple(messages), hashlib.sha256(content).hexdigest())


def read_study(
    source: Path | LoadedFile, options: Mapping[str, Any] | argparse.Namespace
) -> FileStudies:
    """Read a file, or a table that is already loaded. Keys that are not for reading are ignored."""
    options = vars(options) if isinstance(options, argparse.Namespace) else options
    file = source if isinstance(source, LoadedFile) else load_file(source, options)
    messages = list(file.warnings)
    with collected_warnings(messages):
        studies = read_studies(file.table, _request(options))
    return FileStudies(
        data=studies.read if studies.several else next(iter(studies.read.values())),
        unread=studies.unread,
        warnings=tuple(messages),
        sha256=file.sha256,
        options=_given(options, READING_OPTIONS),
    )


def _given(options: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: options[key] for key in keys if options.get(key) is not None}


def _request(options: Mapping[str, Any]) -> Request:
    layout = _given(options, _LAYOUT)
    if options.get("outcomes") is not None:
        layout["nresp"] = options["outcomes"]
    return Request(
        **layout,
        multinomial=True if options.get("outcomes") or options.get("categories") else None,
        file_options=_given(options, FILE_OPTIONS),
    )


def _add_group_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "columns",
        "Columns are found by their headers, and an error says when one must be named. COL is a "
        "name or a number from 1. COLS is one or more: A,B or the range A:F.",
    )
    group.add_argument("--trt", "--group", metavar="COL", help="the dose or group")
    group.add_argument("--levels", type=names, metavar="A,B,C", help="the groups in order")
    group.add_argument(
        "--cluster", "--litter", type=_columns, metavar="COLS", help="the litter's or tank's name"
    )
    group.add_argument(
        "--by", type=_columns, metavar="COLS", help="analyse each endpoint or study apart"
    )
    group.add_argument(
        "--strata", type=_columns, metavar="COLS", help="the block or replicate of the study"
    )


def _add_litter_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with one row per litter")
    group.add_argument(
        "--clustersize", "--size", type=_columns, metavar="COL", help="the litter size"
    )
    counts = group.add_mutually_exclusive_group()
    counts.add_argument(
        "--nresp", "--affected", type=_columns, metavar="COLS", help="the number affected"
    )
    counts.add_argument(
        "--outcomes", type=names, metavar="COLS", help="counts of outcomes that exclude each other"
    )
    group.add_argument(
        "--unaffected", type=_columns, metavar="COLS", help="the number not affected, or alive"
    )
    frequency = group.add_mutually_exclusive_group()
    frequency.add_argument("--freq", metavar="COL", help="how many litters a row stands for")
    frequency.add_argument(
        "--no-freq", dest="with_freq", action="store_const", const=False, help="a row is one litter"
    )


def _add_fetus_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with one row per fetus")
    group.add_argument("--response", type=_columns, metavar="COLS", help="its outcome")
    meaning = group.add_mutually_exclusive_group()
    meaning.add_argument(
        "--affected-values", type=names, metavar="A,B", help="the outcomes that count as affected"
    )
    meaning.add_argument("--threshold", type=float, metavar="X", help="the least grade that does")
    meaning.add_argument(
        "--categories", type=names, metavar="A,B,C", help="the outcomes, to keep them all apart"
    )
    group.add_argument(
        "--member", type=_columns, metavar="COLS", help="its name, if it has several rows"
    )


def _add_row_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rows")
    group.add_argument("--where", metavar="CONDITION", help='the rows to keep, in R: "Day == 4"')
    group.add_argument(
        "--drop-incomplete",
        action="store_const",
        const=True,
        help="leave out rows with a missing value",
    )
    group.add_argument(
        "--fill-down", action="store_const", const=True, help="an empty label is the one above it"
    )
    group.add_argument(
        "--totals", action=argparse.BooleanOptionalAction, help="whether doubtful rows are totals"
    )
    group.add_argument(
        "--repeats", choices=REPEATS, metavar="HOW", help="for repeats: first, sum or separate"
    )
    group.add_argument(
        "--relabel", type=_corrections, action=_Merge, metavar="OLD=NEW", help="correct a label"
    )


class _Merge(argparse.Action):
    """An option that may be given again, and adds to a mapping."""

    def __call__(
        self, parser: object, namespace: object, values: Any, option_string: object = None
    ) -> None:
        setattr(namespace, self.dest, {**(getattr(namespace, self.dest) or {}), **values})


def _columns(text: str) -> str | list[str]:
    return found if len(found := names(text)) > 1 else text


def _corrections(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in names(text)]
    if not pairs or not all(old and new for old, _, new in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form OLD=NEW")
    return {old.strip(): new.strip() for old, _, new in pairs}
