"""The corrbin command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from corrbin._display import one_line
from corrbin._version import __version__
from corrbin.cli import analyze, lca
from corrbin.exceptions import CorrbinError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0, or 1 for bad input, or 130 after Ctrl-C."""
    parser = _Parser(prog="corrbin", description="Statistics for litters and families.")
    parser.add_argument("--version", action="version", version=f"corrbin {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    analyze.configure(
        commands.add_parser("analyze", help="trend tests and doses for a litter study")
    )
    lca.configure(commands.add_parser("lca", help="latent classes in pedigrees"))
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except (CorrbinError, MemoryError) as error:
        print(f"corrbin: error: {one_line(str(error)) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("corrbin: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
