"""The reading half of corrbin analyze: a file and its options in, a study out."""

import argparse
import hashlib
import io
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from corrbin import limits
from corrbin._checks import collected_warnings
from corrbin._columns import refuse_missing
from corrbin._display import label
from corrbin.cli.options import add_file_options, given, names
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.datasets import DATASETS, dataset_name, dataset_path
from corrbin.data.readers import CATEGORY, Columns, binary_from_table, multinomial_from_table
from corrbin.exceptions import DataError
from corrbin.files.roles import named_column
from corrbin.files.source import example_path, read_bytes
from corrbin.files.table import FILE_OPTIONS, Table

_COLUMNS = ("trt", "clustersize", "nresp", "freq", "with_freq", "cluster", "response")
_READING = (*FILE_OPTIONS, *_COLUMNS, "outcomes", "categories", "levels", "by")


@dataclass(frozen=True)
class Study:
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
    source.add_argument("file", nargs="?", metavar="FILE", help="a text, .xlsx or R data file")
    source.add_argument("--example", action="store_true", help="use a simulated study")
    source.add_argument("--dataset", metavar="NAME", help="use shelltox, egde, boric_acid or dehp")

    group = parser.add_argument_group("columns (by name, or by number from 1)")
    group.add_argument("--trt", "--group", metavar="COLUMN", help="the dose or group")
    group.add_argument("--clustersize", "--size", metavar="COLUMN", help="the litter size")
    counts = group.add_mutually_exclusive_group()
    counts.add_argument("--nresp", "--affected", metavar="COLUMN", help="the number affected")
    counts.add_argument(
        "--outcomes", type=names, metavar="A,B", help="the counts of several outcomes"
    )
    frequency = group.add_mutually_exclusive_group()
    frequency.add_argument("--freq", metavar="COLUMN", help="how many litters a row stands for")
    frequency.add_argument(
        "--no-freq", dest="with_freq", action="store_const", const=False, help="a row is one litter"
    )
    group.add_argument(
        "--cluster", "--litter", metavar="COLUMN", help="with one row a fetus: its litter"
    )
    group.add_argument("--response", metavar="COLUMN", help="with one row a fetus: its outcome")
    group.add_argument(
        "--categories", type=names, metavar="A,B,C", help="that outcome's values, if not yes and no"
    )
    group.add_argument("--levels", type=names, metavar="A,B,C", help="the groups in order")
    group.add_argument("--by", metavar="COLUMN", help="analyse each endpoint or study apart")
    add_file_options(parser)


def read_study(path: Path, arguments: argparse.Namespace) -> Study:
    """Read the file that `find_source` named."""
    content, messages = read_bytes(path), list[str]()
    with collected_warnings(messages):
        data, unread = _read(content, arguments)
    return Study(
        data=data,
        unread=unread,
        warnings=tuple(messages),
        sha256=hashlib.sha256(content).hexdigest(),
        options=given(arguments, _READING),
    )


def find_source(arguments: argparse.Namespace) -> tuple[str, Path]:
    """The study's name for a title, and its file."""
    if arguments.example:
        return "Simulated example", example_path("litters")
    if arguments.dataset is not None:
        name = dataset_name(arguments.dataset)
        return f"{name}, {DATASETS[name].citation.partition(')')[0]})", dataset_path(name)
    return Path(arguments.file).name, Path(arguments.file)


def _read(
    content: bytes, arguments: argparse.Namespace
) -> tuple[CBData | CMData | dict[Hashable, CBData | CMData], dict[str, str]]:
    """The study, or with --by the studies; and why any of those could not be read."""
    nresp = arguments.outcomes or ([] if arguments.nresp is None else [arguments.nresp])
    columns = Columns(
        arguments.trt,
        arguments.clustersize,
        nresp,
        arguments.freq,
        arguments.cluster,
        arguments.response,
    )
    table = columns.load(io.BytesIO(content), given(arguments, FILE_OPTIONS), arguments.by)
    if arguments.by is None:
        return _study(table, columns, arguments), {}
    by = table.text(named_column(table.frame, arguments.by))
    refuse_missing(by)
    limits.GROUPS.check(by.nunique(), f"is {by.name!r} really the column of endpoints?")
    studies: dict[Hashable, CBData | CMData] = {}
    unread = {}
    for name in by.unique().tolist():
        part = table.select((by == name).to_numpy())
        try:
            studies[name] = _study(
                replace(part, frame=part.frame.drop(columns=by.name)), columns, arguments
            )
        except DataError as error:
            unread[label(name)] = str(error)
    if not studies:
        raise DataError(next(iter(unread.values())))
    return studies, unread


def _study(table: Table, columns: Columns, arguments: argparse.Namespace) -> CBData | CMData:
    numbered = not columns.nresp and CATEGORY.candidates(table.frame.columns)
    if arguments.outcomes or arguments.categories or numbered:
        with_freq = arguments.with_freq is None
        return multinomial_from_table(
            table, columns, True, with_freq, arguments.categories, arguments.levels
        )
    return binary_from_table(
        table, columns, arguments.with_freq, arguments.levels, bool(arguments.header)
    )
