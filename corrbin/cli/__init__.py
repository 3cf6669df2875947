"""The corrbin command."""

import argparse
import contextlib
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from corrbin._display import one_line
from corrbin._version import __version__
from corrbin.exceptions import CorrbinError

# Each command is the module of its name in this folder, imported only when it is chosen.
COMMANDS = {
    "analyze": "trend tests and doses from one table of litters or tanks",
    "study": "every endpoint of a study, from a plan",
    "lca": "latent classes in pedigrees",
}


class _CommandParser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # "-9,-99" is a value, not a flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        The exit status: 0, or 1 for bad input or an output that failed, or 130 after Ctrl-C.
    """
    _set_encodings()
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        status: int = arguments.run(arguments)
    except CorrbinError as error:
        _complain("error: " + "\n".join(map(one_line, error._lines or [str(error)])))
        return 1
    except MemoryError:
        _complain("error: out of memory")
        return 1
    except KeyboardInterrupt:
        _complain("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        return 1
    return status


def _set_encodings() -> None:
    """Send UTF-8 to files and pipes, where Windows would use a code page that lacks most letters.

    A terminal keeps its encoding, and PYTHONIOENCODING overrides both. What an encoding lacks is
    written as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _CommandParser(prog="corrbin", description="Statistics for litters and families.")
    parser.add_argument("--version", action="version", version=f"corrbin {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    chosen = next((word for word in argv if word in COMMANDS), None)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose)
        if name == chosen:
            importlib.import_module(f"corrbin.cli.{name}").configure(command)
    return parser.parse_args(argv)


def _complain(message: str) -> None:
    if sys.stderr is not None:  # print would fall back on standard output
        with contextlib.suppress(OSError):
            print(f"corrbin: {message}", file=sys.stderr)
