"""corrbin analyze: a litter study in, trend tests and doses out."""

import argparse
from dataclasses import replace
from typing import Any

from corrbin._output import csv_text
from corrbin.cli.options import Outputs, add_run_options, given, names
from corrbin.cli.reading import add_study_options, find_source, read_study
from corrbin.exceptions import DataError
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.request import FLAGS, Request
from corrbin.report.result import Analysis, Provenance


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Test a study of litters or tanks for a trend, and find its no-effect and benchmark doses."
    )
    parser.usage = "%(prog)s (FILE | --example | --dataset NAME) [options]"
    parser.set_defaults(run=run)
    add_study_options(parser)

    add_analysis_options(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--report", metavar="FILE", help="also write a report, as .html or .docx")
    group.add_argument("--csv", metavar="FILE.csv", help="also write one row for each endpoint")


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `analyze`. One that is on by default is a --no- flag."""
    groups = {flag.group: None for flag in FLAGS.values()}
    sections = {title: parser.add_argument_group(title) for title in groups}
    for name, flag in FLAGS.items():
        how: dict[str, Any] = {"type": _TYPES.get(flag.value, flag.value), "metavar": flag.metavar}
        negated = flag.value is bool and getattr(Request, name)
        if flag.value is bool:
            how = {"action": "store_const", "const": not negated}
        spelled = f"--{'no-' * negated}{name.replace('_', '-')}"
        sections[flag.group].add_argument(spelled, dest=name, help=flag.help, **how)
    add_run_options(sections["tests"])


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse, write and print. The status is 1 if an endpoint could not be read."""
    name, path = find_source(arguments)
    outputs = Outputs(path, arguments.report, arguments.csv)
    if arguments.report:
        check_available(arguments.report)
    study = read_study(path, arguments)
    result: Analysis = analyze(
        study.data, **given(arguments, FLAGS), rng=arguments.seed, n_jobs=arguments.jobs
    )
    result = replace(
        result,
        warnings=(*study.warnings, *result.warnings),
        errors={**result.errors, **study.unread},
        source=Provenance(name=name, sha256=study.sha256, options=study.options),
    )
    files = {}
    if arguments.report:
        files[arguments.report] = result.report().content(arguments.report)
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


_TYPES = {list[str]: names, list[float]: _numbers}
