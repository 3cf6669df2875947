"""corrbin lca: pedigrees in, each person's class probabilities out."""

import argparse
import re
from dataclasses import replace
from pathlib import Path

from corrbin import lca
from corrbin._checks import collected_warnings
from corrbin._display import Summary
from corrbin._output import csv_text, write_text
from corrbin._random import as_seed
from corrbin._version import __version__
from corrbin.cli.options import add_file_options, add_run_options, check_outputs, given, names
from corrbin.exceptions import ArgumentError
from corrbin.files.roles import named_column
from corrbin.files.source import example_path
from corrbin.files.table import FILE_OPTIONS
from corrbin.lca.reading.headers import ROLES
from corrbin.lca.steps import FORMS

_MODELS = {form: (function, kind.distribution) for function, (kind, form) in FORMS.items()}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Choose the number of latent classes, and write each person's class probabilities."
    )
    parser.set_defaults(run=run)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a PED-style text, .xlsx or R data file"
    )
    source.add_argument("--example", action="store_true", help="use simulated families")
    parser.add_argument(
        "--output",
        "-o",
        metavar="FILE.csv",
        help="default: NAME_classes.csv here, unless it exists",
    )

    group = parser.add_argument_group("columns (by name, or by number from 1)")
    for role in ROLES:
        group.add_argument(f"--{role.option}", metavar="COLUMN", help=role.what)
    group.add_argument(
        "--measurements", type=names, metavar="A,B", help="default: all the other columns"
    )
    group.add_argument(
        "--covariates", type=names, default=[], metavar="A,B", help="for every ordinal measurement"
    )
    add_file_options(parser)

    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--model",
        choices=list(_MODELS),
        default="indep",
        help="indep (default), diff, equal and gene are normal; noconst and const are ordinal",
    )
    group.add_argument(
        "--classes",
        type=_class_numbers,
        default="1-5",
        metavar="K",
        help="such as 3, 2,4 or 1-5 (default)",
    )
    group.add_argument("--selec", default="bic", help="bic (default) or cross")
    group.add_argument("--folds", type=int, default=5, metavar="H", help="for cross (default: 5)")
    group.add_argument("--starts", type=int, default=3, metavar="N", help="for each K (default: 3)")
    group.add_argument(
        "--no-famdep", dest="famdep", action="store_false", help="treat people as unrelated"
    )
    group.add_argument(
        "--free-transitions",
        dest="trans_const",
        action="store_false",
        help="let a child take neither parent's class",
    )
    add_run_options(group)


def run(arguments: argparse.Namespace) -> int:
    """Read, select, print and write."""
    path = example_path("pedigree") if arguments.example else Path(arguments.file)
    output = arguments.output or f"{path.stem}_classes.csv"
    if arguments.output is None and Path(output).exists():
        raise ArgumentError(
            f"{output} exists: name it with --output to replace it, or name another file"
        )
    check_outputs(path, output)
    seed, covariates, messages = as_seed(arguments.seed), arguments.covariates, list[str]()
    function, distribution = _MODELS[arguments.model]
    with collected_warnings(messages):
        wanted = arguments.measurements and [*arguments.measurements, *covariates]
        options = given(arguments, [*FILE_OPTIONS, *(role.option for role in ROLES)])
        ped = lca.read_pedigree(path, measurements=wanted, **options)
        covariates = [named_column(ped.iloc[:, 6:], name) for name in covariates]
        x, ped = ped[covariates], ped.drop(columns=covariates)
        fit = lca.model_select(
            ped, distribution, arguments.trans_const, function, famdep=arguments.famdep,
            selec=arguments.selec, H=arguments.folds, K_vec=arguments.classes,
            x=x if covariates else None, var_list=[covariates] * (ped.shape[1] - 6),
            n_starts=arguments.starts, rng=seed, n_jobs=arguments.jobs,
        )  # fmt: skip
    write_text(output, csv_text(fit.classes))
    summary = replace(fit, flaws=()).summary()  # the flaws are among the warnings
    footer = f"Wrote {output}. corrbin {__version__}, model {arguments.model}, seed {seed}"
    print(Summary(summary.title, (*summary.blocks, *(f"Warning: {m}." for m in messages), footer)))
    return 0


def _class_numbers(text: str) -> list[int]:
    if span := re.fullmatch(r"(\d{1,4})-(\d{1,4})", text):
        return list(range(int(span[1]), int(span[2]) + 1))
    return list(map(int, names(text)))
