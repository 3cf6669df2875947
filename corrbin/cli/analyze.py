"""corrbin analyze: a litter study in, trend tests and doses out."""

import argparse
from dataclasses import replace

from corrbin._output import csv_text
from corrbin.cli.options import Outputs, add_run_options, given, names
from corrbin.cli.reading import add_study_options, find_source, read_study
from corrbin.dose._curves import CURVES
from corrbin.dose.fit import DEFAULT_CURVES
from corrbin.exceptions import DataError
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.result import Analysis, Provenance

_ANALYSIS = (
    "permutations",
    "alternative",
    "sig_level",
    "min_deff",
    "nostasot_test",
    "asymptotic",
    "doses",
    "bmr",
    "curves",
    "likelihood",
    "bmd_method",
    "resamples",
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Test a litter study for a trend, and find its no-effect and benchmark doses."
    )
    parser.usage = "%(prog)s (FILE | --example | --dataset NAME) [options]"
    parser.set_defaults(run=run)
    add_study_options(parser)

    group = parser.add_argument_group("tests")
    group.add_argument(
        "--permutations", type=int, metavar="N", help="default: 9999, or fewer where that is slow"
    )
    group.add_argument("--alternative", metavar="WAY", help="increasing (default) or decreasing")
    group.add_argument("--sig-level", type=float, metavar="P", help="default: 0.05")
    group.add_argument(
        "--nostasot-test", metavar="TEST", help="the test that decides: RS (default), GEE or SO"
    )
    group.add_argument(
        "--asymptotic", action="store_true", help="decide as R does, not by permutation"
    )
    group.add_argument(
        "--min-deff", type=float, metavar="D", help="a floor for the design effects, such as 1"
    )
    add_run_options(group)

    group = parser.add_argument_group("benchmark dose")
    group.add_argument(
        "--doses", type=_numbers, metavar="0,5,20", help="the doses, if the levels are not"
    )
    group.add_argument("--bmr", type=float, metavar="P", help="the extra risk (default: 0.05)")
    group.add_argument(
        "--curves",
        type=names,
        metavar="A,B",
        help=f"out of {', '.join(CURVES)} (default: {','.join(DEFAULT_CURVES)})",
    )
    group.add_argument("--likelihood", metavar="NAME", help="empirical (default) or betabinomial")
    group.add_argument("--bmd-method", metavar="NAME", help="profile (default) or bootstrap")
    group.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        help="use the bootstrap, with N resamples; 0 leaves the benchmark dose out",
    )

    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--report", metavar="FILE.html", help="also write a self-contained page")
    group.add_argument("--csv", metavar="FILE.csv", help="also write one row for each endpoint")


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse, write and print. The status is 1 if an endpoint could not be read."""
    name, path = find_source(arguments)
    outputs = Outputs(path, arguments.report, arguments.csv)
    if arguments.report:
        check_available()
    study = read_study(path, arguments)
    result: Analysis = analyze(
        study.data, **given(arguments, _ANALYSIS), rng=arguments.seed, n_jobs=arguments.jobs
    )
    result = replace(
        result,
        warnings=(*study.warnings, *result.warnings),
        errors={**result.errors, **study.unread},
        source=Provenance(name=name, sha256=study.sha256, options=study.options),
    )
    files = {}
    if arguments.report:
        files[arguments.report] = result.to_html()
    if arguments.csv:
        files[arguments.csv] = csv_text(result.to_frame())
    if arguments.json:
        outputs.deliver(result.to_json(), files)
    else:
        outputs.deliver(replace(result.summary(), title=f"{name}: {result.title}"), files)
    if study.unread:
        raise DataError(f"{len(study.unread)} part(s) of the file could not be read")
    return 0


def _numbers(text: str) -> list[float]:
    return list(map(float, names(text)))
