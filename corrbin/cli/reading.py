"""The reading half of corrbin analyze: a file and its options in, a study out."""

import argparse
import io
from collections.abc import Hashable, Mapping
from dataclasses import Field, dataclass, field, replace
from pathlib import Path
from typing import Any

from corrbin._checks import collected_warnings
from corrbin.cli.options import add_file_options, file_name, given, names, read_input
from corrbin.data.datasets import DATASETS, dataset_name, dataset_path
from corrbin.data.reading.options import FLAGS, REPEATS, ReadingOptions, definitions
from corrbin.data.reading.studies import open_examined, open_table, read_studies
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import ArgumentError
from corrbin.files.source import example_path
from corrbin.files.table import FILE_OPTIONS
from corrbin.measurements.data import MeasuredData

_LAYOUT = tuple(flag.name for flag in FLAGS)
READING_OPTIONS = (*FILE_OPTIONS, *_LAYOUT)
# The title of each part of the help, under the first option in it.
_SECTIONS = {
    "trt": "columns",
    "clustersize": "with one row per litter",
    "response": "with one row per fetus",
    "measure": "measurements",
    "where": "rows",
}
_ABOUT_COLUMNS = (
    "Columns are found by their headers, and an error says when one must be named. COL is a name "
    "or a number from 1. COLS is one or more: A,B or the range A:F."
)


@dataclass(frozen=True)
class LoadedFile:
    """A file's table, from which any number of endpoints can be read.

    `examined` keeps the tables of numbers examined that it has been joined to, and their checksums.
    """

    table: WorkingTable
    warnings: tuple[str, ...]
    sha256: str
    path: Path
    examined: dict[Hashable, tuple[WorkingTable, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class FileStudies:
    """What the command read.

    `data` is a mapping if the file holds several endpoints or studies, and `unread` says why any
    of those could not be read. `options` are the reading options that the user gave, with the
    checksum of any second file as "examined_sha256".
    """

    data: Any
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
    for flag in FLAGS:
        if flag.name in _SECTIONS:
            about = _ABOUT_COLUMNS if flag is FLAGS[0] else None
            section = parser.add_argument_group(_SECTIONS[flag.name], about)
        _add_flag(section, flag)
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
    every = [_reading_options(options) for options in wanted or [{}]]
    content, checksum = read_input(path)
    messages: list[str] = []
    with collected_warnings(messages):
        table = open_table(io.BytesIO(content), *every)
    return LoadedFile(table, tuple(messages), checksum, path)


def read_study(
    source: Path | LoadedFile, options: Mapping[str, Any] | argparse.Namespace
) -> FileStudies:
    """Read a file, or a table that is already loaded. Keys that are not for reading are ignored."""
    options = vars(options) if isinstance(options, argparse.Namespace) else options
    file = source if isinstance(source, LoadedFile) else load_file(source, options)
    messages, chosen = list(file.warnings), given(options, READING_OPTIONS)
    reading = _reading_options(options)
    with collected_warnings(messages):
        if reading.joins:
            examined, checksum = _examined(file, reading)
            reading = replace(reading, examined=examined)
            if "examined" in chosen:
                chosen.update(examined=file_name(chosen["examined"]), examined_sha256=checksum)
        studies = read_studies(file.table, reading)
    return FileStudies(
        data=studies.read if studies.several else next(iter(studies.read.values())),
        unread=studies.unread,
        warnings=tuple(messages),
        sha256=file.sha256,
        options=chosen,
    )


def _examined(file: LoadedFile, options: ReadingOptions) -> tuple[WorkingTable, str]:
    path = file.path if options.examined is None else Path(options.examined)
    if (key := (path, options.examined_sheet)) not in file.examined:
        content, checksum = read_input(path)
        table = open_examined(io.BytesIO(content), options)
        file.examined[key] = table, checksum
    return file.examined[key]


def _reading_options(options: Mapping[str, Any]) -> ReadingOptions:
    return ReadingOptions(
        **given(options, (*_LAYOUT, "control", "positive_control")),
        multinomial=True if options.get("outcomes") or options.get("categories") else None,
        measurer=MeasuredData,
        file_options=given(options, FILE_OPTIONS),
    )


def _add_flag(section: argparse._ArgumentGroup, flag: Field[Any]) -> None:
    takes, aliases = flag.metadata["takes"], flag.metadata["aliases"]
    ways: dict[str, dict[str, Any]] = {
        "COLS": {"type": _columns},
        "A,B": {"type": names},
        "X": {"type": float},
        "HOW": {"choices": REPEATS},
        "OLD=NEW": {"type": _corrections, "action": _Merge},
        "NAME=VALUE": {"type": _definition, "action": _Merge},
        "on": {"action": "store_const", "const": True},
        "off": {"action": "store_const", "const": False},
        "on/off": {"action": argparse.BooleanOptionalAction},
    }
    how = {**ways.get(takes, {}), **({"metavar": takes} if takes.isupper() else {})}
    spellings = aliases if takes == "off" else (flag.name, *aliases)
    flags = [f"--{spelling.replace('_', '-')}" for spelling in spellings]
    section.add_argument(*flags, dest=flag.name, help=flag.metadata["help"], **how)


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


def _definition(text: str) -> dict[str, str]:
    try:
        return definitions(text)
    except ArgumentError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE") from None
