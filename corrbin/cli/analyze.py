"""corrbin analyze: a litter study in, trend tests and doses out."""

import argparse
import hashlib
import io
import sys
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from corrbin import limits
from corrbin._checks import collected_warnings
from corrbin._columns import refuse_missing
from corrbin._display import label
from corrbin._output import csv_text, write_text
from corrbin.cli.options import add_file_options, add_run_options, check_outputs, given, names
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.datasets import DATASETS, dataset_name, dataset_path
from corrbin.data.readers import CATEGORY, Columns, binary_from_table, multinomial_from_table
from corrbin.exceptions import DataError
from corrbin.files.roles import named_column
from corrbin.files.source import example_path, read_bytes
from corrbin.files.table import FILE_OPTIONS, Table
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.result import Analysis, Provenance

_COLUMNS = ("trt", "clustersize", "nresp", "freq", "with_freq", "cluster", "response")
_READING = (*FILE_OPTIONS, *_COLUMNS, "outcomes", "categories", "levels", "by")
_ANALYSIS = (
    "permutations",
    "alternative",
    "sig_level",
    "min_deff",
    "nostasot_test",
    "doses",
    "bmr",
    "resamples",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Test a litter study for a trend, and find its no-effect and benchmark doses."
    )
    parser.set_defaults(run=run)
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

    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--permutations",
        type=int,
        metavar="N",
        help="for the stochastic-order test (default: 9999)",
    )
    group.add_argument("--alternative", help="increasing (default) or decreasing")
    group.add_argument("--sig-level", type=float, metavar="P", help="default: 0.05")
    group.add_argument(
        "--min-deff",
        type=float,
        metavar="D",
        help="a floor for Rao-Scott's design effects, such as 1",
    )
    group.add_argument("--nostasot-test", metavar="TEST", help="RS (default), GEE or SO")
    group.add_argument(
        "--doses", type=_numbers, metavar="0,5,20", help="the doses, if the levels are not"
    )
    group.add_argument(
        "--bmr", type=float, metavar="P", help="the benchmark extra risk (default: 0.05)"
    )
    group.add_argument(
        "--resamples", type=int, metavar="N", help="for the BMDL (default: 999); 0 leaves it out"
    )
    add_run_options(group)

    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--report", metavar="FILE.html", help="also write a self-contained page")
    group.add_argument("--csv", metavar="FILE.csv", help="also write one row for each endpoint")


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse, print and write. The status is 1 if a part of `--by` could not be read."""
    name, path = _source(arguments)
    check_outputs(path, arguments.report, arguments.csv)
    if arguments.report:
        check_available()
    content, messages = read_bytes(path), list[str]()
    with collected_warnings(messages):
        data, unread = _read(content, arguments)
    result: Analysis = analyze(
        data, **given(arguments, _ANALYSIS), rng=arguments.seed, n_jobs=arguments.jobs
    )
    result = replace(
        result,
        warnings=(*messages, *result.warnings),
        errors={**result.errors, **unread},
        source=Provenance(name, hashlib.sha256(content).hexdigest(), given(arguments, _READING)),
    )
    print(
        result.to_json()
        if arguments.json
        else replace(result.summary(), title=f"{name}: {result.title}")
    )
    if arguments.report:
        result.write_report(arguments.report)
    if arguments.csv:
        write_text(arguments.csv, csv_text(result.to_frame()))
    if unread:
        print(
            f"corrbin: error: {len(unread)} part(s) of the file could not be read", file=sys.stderr
        )
    return 1 if unread else 0


def _numbers(text: str) -> list[float]:
    return list(map(float, names(text)))


def _source(arguments: argparse.Namespace) -> tuple[str, Path]:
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
