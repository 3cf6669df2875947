"""corrbin analyze: a litter study in, trend tests and doses out."""

import argparse
import io
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from corrbin._output import Target, csv_text
from corrbin.cli.options import Outputs, add_run_options, file_name, given, names, read_input
from corrbin.cli.reading import add_study_options, find_source, read_study
from corrbin.data.clusters import ClusterTable
from corrbin.data.datasets import DATASETS, dataset_name
from corrbin.exceptions import DataError
from corrbin.files.table import read_table
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.request import FLAGS, AnalysisOptions
from corrbin.report.result import Analysis, Provenance


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Test findings or measurements from litters or tanks for a trend with dose, and find the "
        "no-effect and benchmark doses."
    )
    parser.usage = "%(prog)s (FILE | --example | --dataset NAME) [options]"
    parser.set_defaults(run=run)
    add_study_options(parser)
    add_analysis_options(parser)
    add_output_options(parser)


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `analyze`. One that is on by default is a --no- flag."""
    groups = {flag.group: None for flag in FLAGS.values()}
    sections = {title: parser.add_argument_group(title) for title in groups}
    for name, flag in FLAGS.items():
        how: dict[str, Any] = {"type": _TYPES.get(flag.value, flag.value), "metavar": flag.metavar}
        negated = flag.value is bool and getattr(AnalysisOptions, name)
        if flag.value is bool:
            how = {"action": "store_const", "const": not negated}
        spelled = f"--{'no-' * negated}{name.replace('_', '-')}"
        sections[flag.group].add_argument(spelled, dest=name, help=flag.help, **how)
    add_run_options(sections["tests"])
    controls = sections["controls"]
    controls.add_argument(
        "--historical",
        metavar="FILE",
        help="the control groups of earlier studies, to compare with",
    )
    controls.add_argument("--historical-sheet", metavar="SHEET", help="the sheet that holds them")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `deliver` acts on."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--report", metavar="FILE", help="also write a report, as .html or .docx")
    group.add_argument("--csv", metavar="FILE.csv", help="also write one row for each endpoint")


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse, write and print. The status is 1 if an endpoint could not be read."""
    name, path = find_source(arguments)
    further = filter(None, (arguments.examined, arguments.historical))
    outputs = Outputs([path, *further], arguments.report, arguments.csv)
    if arguments.report:
        check_available(arguments.report)
    study, options, others = read_study(path, arguments), given(vars(arguments), FLAGS), None
    if arguments.dataset is not None and isinstance(study.data, ClusterTable):
        study.data.citation = DATASETS[dataset_name(arguments.dataset)].citation
    if arguments.historical is not None or arguments.historical_sheet is not None:
        history = load_history(arguments.historical or path, arguments.historical_sheet)
        options["historical"] = history.table
        others = {file_name(arguments.historical or path): history.sha256}
    result: Analysis = analyze(study.data, **options, rng=arguments.seed, n_jobs=arguments.jobs)
    result = replace(
        result,
        warnings=(*study.warnings, *result.warnings),
        errors={**result.errors, **study.unread},
        source=Provenance(name, study.sha256, study.options, others),
    )
    deliver(result, outputs, arguments)
    if study.unread:
        raise DataError(f"{len(study.unread)} part(s) of the file could not be read")
    return 0


class History(NamedTuple):
    """A table of historical controls, and its file's checksum."""

    table: pd.DataFrame
    sha256: str


def load_history(path: Target, sheet: str | None) -> History:
    """Read the historical controls."""
    content, checksum = read_input(path)
    table = read_table(io.BytesIO(content), **{} if sheet is None else {"sheet": sheet})
    return History(table, checksum)


def deliver(result: Analysis, outputs: Outputs, arguments: argparse.Namespace) -> None:
    """Write the report and the spreadsheet that were asked for, and print the result."""
    files: dict[str, str | bytes] = {}
    if arguments.report:
        files[arguments.report] = result.report().content(arguments.report)
    if arguments.csv:
        files[arguments.csv] = csv_text(result.to_frame())
    if arguments.json:
        outputs.deliver(result.to_json(), files)
    else:
        outputs.deliver(replace(result.summary(), title=f"{result._name}: {result.title}"), files)


def _numbers(text: str) -> list[float]:
    return list(map(float, names(text)))


_TYPES = {list[str]: names, list[float]: _numbers}
