"""Read a table as a user would who does what each error advises."""

import argparse
import ast
import io
import re
import shlex

import numpy as np
import pandas as pd

import corrbin as cb
from corrbin._checks import collected_warnings
from corrbin.cli.reading import add_study_options, read_study

_VALUE = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^]]*\]|\{[^}]*\}|[\w.-]+)"""
_ADVICE = re.compile(rf"""((?:\w+={_VALUE}(?:, )?)+) \((--(?:"[^"]*"|'[^']*'|[^)])*)\)""")


def read(table, reader=cb.read_cbdata, **options):
    """The data and the warnings. Text stands for a file that holds it."""
    messages = []
    with collected_warnings(messages):
        return reader(io.StringIO(table) if isinstance(table, str) else table, **options), messages


def advised(message):
    """Each piece of advice in a message, as Python's options and as the command's words."""
    found = []
    for python, flags in _ADVICE.findall(str(message)):
        keywords = ast.parse(f"f({python})", mode="eval").body.keywords
        found.append(({k.arg: ast.literal_eval(k.value) for k in keywords}, shlex.split(flags)))
    return found


def follow(table, prefer=None, **options):
    """Take the first advice of each error, or the first that `prefer` accepts, until it reads.

    Returns the data, the options, and the same options as the command's words.
    """
    words = []
    for _ in range(8):
        try:
            return read(table, **options)[0], options, words
        except cb.DataError as error:
            choices = advised(error)
            assert choices, f"no way on: {error}"
            more, flags = next((c for c in choices if prefer and prefer(c[0])), choices[0])
            assert {**options, **more} != options, f"the advice was already taken: {error}"
            options.update(more)
            words += flags
    raise AssertionError(f"the advice never ends: {options}")


def command(path, *words):
    """What the command reads."""
    parser = argparse.ArgumentParser()
    add_study_options(parser)
    return read_study(path, parser.parse_args([str(path), *words]))


def totals(data):
    """The clusters, members and responses of the whole study."""
    return tuple(data.group_table().sum())


def offered(table, message, **options):
    """Every study that pasting one of a message's readings gives, in a second run."""
    found = []
    for more, _ in advised(message):
        data = read(table, **{**options, **more})[0]
        found += data.values() if isinstance(data, dict) else [data]
    return found


# Sixteen tanks of 20, with 2, 4, 18 and 52 of 80 dead.
DEAD = np.array([0, 1, 0, 1, 1, 0, 2, 1, 4, 6, 3, 5, 12, 14, 11, 15])
TANK_TOTALS = [[4, 80, 2], [4, 80, 4], [4, 80, 18], [4, 80, 52]]


def tanks(columns=None, **more):
    """The sixteen tanks' doses and names, with further columns."""
    names = {"Conc": np.repeat([0, 1, 3, 10], 4), "Tank": list("ABCD") * 4}
    return pd.DataFrame({**names, **(columns or {}), **more})


def by_group(data):
    """Each group's clusters, members and responses."""
    return data.group_table().to_numpy().tolist()


def said(table, reader=cb.read_cbdata, **options):
    """The error, or else the warnings, as one text."""
    try:
        return "\n".join(read(table, reader, **options)[1])
    except cb.DataError as error:
        return str(error)
