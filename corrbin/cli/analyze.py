"""corrbin analyze: a litter study in, trend tests and doses out."""

import argparse
import sys
from dataclasses import replace

from corrbin._output import csv_text, write_text
from corrbin.cli.options import add_run_options, check_outputs, given, names
from corrbin.cli.study import add_study_options, find_source, read_study
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.result import Analysis, Provenance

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
    add_study_options(parser)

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
    name, path = find_source(arguments)
    check_outputs(path, arguments.report, arguments.csv)
    if arguments.report:
        check_available()
    study = read_study(path, arguments)
    unread = study.unread
    result: Analysis = analyze(
        study.data, **given(arguments, _ANALYSIS), rng=arguments.seed, n_jobs=arguments.jobs
    )
    result = replace(
        result,
        warnings=(*study.warnings, *result.warnings),
        errors={**result.errors, **unread},
        source=Provenance(name, study.sha256, study.options),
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
