"""What the commands share: their common options, and the way they deliver results."""

import argparse
import csv
import errno
import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from corrbin._output import Target, check_writable, is_stream, write_file
from corrbin.exceptions import ArgumentError, DataError
from corrbin.files.source import input_path, read_bytes


def names(text: str) -> list[str]:
    """A comma-separated list. An item that holds a comma goes in double quotes."""
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """The options of `read_table`."""
    group = parser.add_argument_group("reading the file (each is detected if not given)")
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    group.add_argument("--sep", help="the separator: one character, tab or whitespace")
    group.add_argument("--skip", type=int, metavar="N", help="lines to pass over")
    group.add_argument("--sheet", help="a workbook's sheet or an R file's object")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument(
        "--missing",
        dest="na_values",
        type=names,
        action="extend",
        metavar="A,B",
        help="other codes for a missing value, such as NP or -9",
    )


def add_run_options(group: argparse._ActionsContainer) -> None:
    """The seed and the cores."""
    group.add_argument("--seed", type=int, help="by default one is drawn, and reported")
    group.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def given(options: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user gave."""
    return {key: options[key] for key in keys if options.get(key) is not None}


def read_input(path: Target) -> tuple[bytes, str]:
    """A file's content, and its checksum for the report."""
    content = read_bytes(path)
    return content, hashlib.sha256(content).hexdigest()


def file_name(path: Target) -> str:
    """A file's name as text that any output can hold. Bytes that are not UTF-8 are Latin-1."""
    name = Path(path).name
    try:
        name.encode("utf-8")
    except UnicodeError:
        return os.fsencode(name).decode("latin-1")
    return name


class Outputs:
    """A command's output files, which are checked when it starts and written when it ends.

    Parameters
    ----------
    source : path or list of them
        The inputs, which no output may replace.
    *paths : str or None
        The outputs. None stands for one that was not asked for.
    """

    def __init__(self, source: "Target | list[Target]", *paths: str | None) -> None:
        taken = list(map(input_path, source if isinstance(source, list) else [source]))
        for path in paths:
            if path is None:
                continue
            if any(_same_file(path, other) for other in taken):
                raise ArgumentError(
                    f"{path} is the input or another output, and would be overwritten"
                )
            check_writable(path)
            if not is_stream(path):
                taken.append(path)

    def deliver(self, screen: object, files: Mapping[str, str | bytes]) -> None:
        """Write the files, and then print. One that fails does not stop the others.

        Parameters
        ----------
        screen : object
            What to print.
        files : mapping
            The content of each file, by its path.
        """
        failures = []
        for path, content in files.items():
            try:
                write_file(path, content)
            except DataError as error:
                failures.append(str(error))
        try:
            _print(screen)
        except BrokenPipeError:
            if not failures:
                raise
        except OSError as error:
            failures.append(f"cannot write to standard output: {error.strerror}")
        if failures:
            raise DataError("; ".join(failures))


def _same_file(one: str, other: str) -> bool:
    """Whether two paths lead to one file, which need not exist yet. A terminal is no file."""
    try:
        return os.path.samefile(one, other) and os.path.isfile(one)
    except OSError:
        return len({os.path.normcase(os.path.realpath(path)) for path in (one, other)}) == 1


def _print(screen: object) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    try:
        print(screen, flush=True)
    except OSError as error:
        # Python flushes the stream again as it exits, which must not fail a second time.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if os.name == "nt" and error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError from error
        raise
