"""Options that the commands share."""

import argparse
import csv
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from corrbin.exceptions import ArgumentError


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


def add_run_options(group: Any) -> None:
    """The seed and the cores."""
    group.add_argument("--seed", type=int, help="by default one is drawn, and reported")
    group.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def given(arguments: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """Those of these options that the user gave."""
    return {key: getattr(arguments, key) for key in keys if getattr(arguments, key) is not None}


def check_outputs(source: object, *outputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    taken = [Path(str(source)).expanduser().resolve()]
    for output in outputs:
        if output is None:
            continue
        path = Path(output).resolve()
        if any(
            path == other or (path.exists() and other.exists() and path.samefile(other))
            for other in taken
        ):
            raise ArgumentError(
                f"{output} is the input or another output, and would be overwritten"
            )
        if (path.exists() and not path.is_file()) or not os.access(path.parent, os.W_OK):
            raise ArgumentError(f"cannot write {output}: it must be a file in a folder that exists")
        taken.append(path)
