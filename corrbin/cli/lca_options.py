"""The options of corrbin lca."""

import argparse
import re

from corrbin.cli.options import add_file_options, add_run_options, names
from corrbin.lca.measurement.m_steps import FORMS
from corrbin.lca.reading.headers import ROLES

MODELS = {form: (function, kind.distribution) for function, (kind, form) in FORMS.items()}
# The options that a stored fit has already settled: their flags and their defaults.
FITTING: dict[str, tuple[str, object]] = {
    "model": ("--model", "indep"),
    "ordinal": ("--ordinal", None),
    "covariates": ("--covariates", []),
    "adjust": ("--adjust", None),
    "corrected": ("--corrected", False),
    "famdep": ("--no-famdep", True),
    "trans_const": ("--free-transitions", True),
    "classes": ("--classes", [1, 2, 3, 4, 5]),
    "selec": ("--selec", "bic"),
    "folds": ("--folds", 5),
    "starts": ("--starts", None),
    "standard_errors": ("--standard-errors", False),
    "robust": ("--no-robust", True),
    "test_classes": ("--test-classes", False),
    "test_famdep": ("--test-famdep", False),
    "resamples": ("--resamples", 99),
    "save": ("--save", None),
}
_EXAMPLES = """examples:
  corrbin lca --example --corrected
  corrbin lca study.fam --phenotypes study.phe --report classes.html
  corrbin lca merlin.ped --dat merlin.dat --corrected --save fit.json
  corrbin lca new_families.csv --score-with fit.json
"""


def add_lca_options(parser: argparse.ArgumentParser) -> None:
    """Add the options, in the order of the work."""
    parser.usage = "%(prog)s (FILE | --example) [options]"
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    _add_input(parser)
    _add_model(parser)
    _add_output(parser)
    _add_columns(parser)
    add_file_options(parser)
    missing = parser._option_string_actions["--missing"]
    missing.type, missing.metavar = _column_codes, "COLUMN=A,B"
    missing.help = (
        "codes for a missing value, as in onset=99; a code without a column applies to "
        "every measurement"
    )


def _add_input(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="the pedigree: a table, or a PLINK, LINKAGE, Merlin or SOLAR file",
    )
    source.add_argument("--example", action="store_true", help="use simulated families")
    group.add_argument(
        "--phenotypes",
        action="append",
        default=[],
        metavar="FILE",
        help="a file of measurements, matched by family and id; may be repeated",
    )
    group.add_argument("--dat", metavar="FILE", help="Merlin's or LINKAGE's list of the columns")
    group.add_argument(
        "--score-with", metavar="FIT.json", help="classify these people with a saved fit"
    )


def _add_model(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    group.add_argument(
        "--model",
        choices=[*MODELS, "mixed"],
        metavar="NAME",
        help="for normal measurements: indep (uncorrelated, the default), diff (one covariance "
        "matrix for all classes), equal (one variance and covariance in each class) or gene (any "
        "covariances); for ordinal ones: noconst (any probabilities) or const (proportional "
        "odds); for both kinds: mixed",
    )
    group.add_argument(
        "--ordinal",
        type=names,
        metavar="A,B",
        help="the measurements that are grades or scores; the rest are normal",
    )
    group.add_argument(
        "--covariates", type=names, metavar="A,B", help="columns to adjust for, such as sex or site"
    )
    group.add_argument(
        "--adjust",
        type=names,
        metavar="A,B",
        help="the measurements to adjust, or all (default: those in --ordinal, or else all)",
    )
    group.add_argument(
        "--drop-incomplete",
        action="store_true",
        help="leave out a value whose covariate is missing",
    )
    _add_switch(
        group,
        "corrected",
        "use the corrected model, which is advised; R's model underestimates the share of people "
        "who carry no class",
    )
    _add_switch(group, "famdep", "treat people as unrelated")
    _add_switch(group, "trans_const", "let a child have a class that neither parent has")
    group.add_argument(
        "--approximate",
        action="store_true",
        help="approximate the likelihood of a family that has too many loops",
    )

    group = parser.add_argument_group("the number of classes")
    group.add_argument(
        "--classes",
        type=_class_numbers,
        metavar="K",
        help="the numbers to try, such as 3 or 2,4 (default: 1-5)",
    )
    group.add_argument(
        "--selec",
        metavar="RULE",
        help="how to choose: bic (default), known (BIC that counts only people of known status) "
        "or cross (cross-validation)",
    )
    group.add_argument(
        "--folds", type=int, metavar="H", help="the folds of cross-validation (default: 5)"
    )
    group.add_argument(
        "--starts", type=int, metavar="N", help="the starting points for each K (default: 5)"
    )
    add_run_options(group)

    group = parser.add_argument_group("uncertainty")
    _add_switch(group, "standard_errors", "give standard errors and 95%% intervals")
    _add_switch(group, "robust", "let those trust the model, for a study of few families")
    _add_switch(group, "test_classes", "test the chosen K against K - 1, by the bootstrap")
    _add_switch(group, "test_famdep", "test whether the classes run in families")
    group.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        help="the simulated studies for each test (default: 99)",
    )


def _add_switch(group: argparse._ArgumentGroup, key: str, help: str) -> None:
    flag, default = FITTING[key]
    group.add_argument(flag, dest=key, action="store_const", const=not default, help=help)


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--output",
        "-o",
        metavar="FILE.csv",
        help="each person's class probabilities (default: NAME_classes.csv)",
    )
    group.add_argument("--plink", metavar="FILE.phe", help="also write a PLINK phenotype file")
    group.add_argument("--report", metavar="FILE", help="also write a report, as .html or .docx")
    group.add_argument("--save", metavar="FIT.json", help="also save the fit, for --score-with")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")


def _add_columns(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns (by name, or by number from 1) and their codes")
    for role in ROLES:
        group.add_argument(f"--{role.option}", metavar="COLUMN", help=role.what)
    group.add_argument(
        "--measurements",
        type=names,
        metavar="A,B",
        help="the measurements (default: all other columns of numbers)",
    )
    group.add_argument(
        "--levels",
        type=_levels,
        action="append",
        default=[],
        metavar="COLUMN=A,B",
        help="an ordinal measurement's words, lowest first; may be repeated",
    )
    group.add_argument(
        "--affected-values",
        type=names,
        metavar="A,B",
        help="the status codes that mean symptomatic",
    )
    group.add_argument(
        "--unaffected-values",
        type=names,
        metavar="A,B",
        help="the status codes that mean no symptoms",
    )
    group.add_argument(
        "--keep-values",
        type=_numbers,
        default=[],
        metavar="A,B",
        help="values, such as -9, that are real and not missing",
    )


def _numbers(text: str) -> list[float]:
    return list(map(float, names(text)))


def _column_codes(text: str) -> list[tuple[str | None, str]]:
    """Each code with its column, which is the last one named before it, or None."""
    column, codes = None, []
    for item in names(text):
        name, _, code = item.rpartition("=")
        column = name.strip() or column
        codes.append((column, code.strip()))
    return codes


def _levels(text: str) -> tuple[str, list[str]]:
    column, _, levels = text.partition("=")
    if not column or not levels:
        raise argparse.ArgumentTypeError("write it as in severity=none,mild,severe")
    return column.strip(), names(levels)


def _class_numbers(text: str) -> list[int]:
    if span := re.fullmatch(r"(\d{1,4})-(\d{1,4})", text):
        return list(range(int(span[1]), int(span[2]) + 1))
    return list(map(int, names(text)))
