"""corrbin lca: pedigrees in, each person's class probabilities out."""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from corrbin import lca, limits
from corrbin._checks import check_integer, collected_warnings, match_arg
from corrbin._output import csv_text
from corrbin._random import as_seed
from corrbin.cli.lca_options import FITTING, MODELS, add_lca_options
from corrbin.cli.options import Outputs, file_name, given
from corrbin.exceptions import ArgumentError, DataError, FitError
from corrbin.files.request import FILE_OPTIONS
from corrbin.files.roles import named_column
from corrbin.files.source import example_path
from corrbin.lca import plink
from corrbin.lca.pedigree import COLUMNS
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.reader import PedigreeInput, load_pedigree
from corrbin.lca.reading.sources import dat_beside
from corrbin.lca.saved_format import saved_text
from corrbin.report.classes_page import class_page
from corrbin.report.latent_classes import ClassReport
from corrbin.report.page import check_available

_READING = (*COLUMNS, "measurements", "affected_values", "unaffected_values", *FILE_OPTIONS)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Choose the number of latent classes, and write each person's class probabilities."
    )
    parser.set_defaults(run=run)
    add_lca_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Read, fit or score, write and print."""
    path = example_path("pedigree") if arguments.example else Path(arguments.file)
    _fill_defaults(arguments)
    table, outputs = _prepare_outputs(arguments, path)
    messages: list[str] = []
    errors: dict[str, str] = {}
    with collected_warnings(messages):
        stored = None if arguments.score_with is None else lca.load_fit(arguments.score_with)
        read = _read(path, arguments, stored)
        if arguments.plink:
            plink.check_ids(read.pedigree)
        if stored is None:
            fit = _select(read, arguments)
            classes = fit.classes
            extras = _uncertainty(fit, arguments, errors)
        else:
            fit, extras, classes = stored, {}, stored.predict(read.pedigree, read.x)
    report = ClassReport(
        name=file_name(path),
        read=read,
        fit=fit,
        classes=classes,
        scored=stored is not None,
        settings=_settings(arguments),
        warnings=tuple(messages),
        errors=errors,
        **extras,
    )
    files = {table: csv_text(classes)}
    if arguments.plink:
        files[arguments.plink] = plink.phenotype_text(read.pedigree, classes)
    if arguments.report:
        files[arguments.report] = class_page(report)
    if arguments.save:
        files[arguments.save] = saved_text(fit.to_dict())
    outputs.deliver(report.to_json() if arguments.json else report.summary(list(files)), files)
    return 0


def _fill_defaults(arguments: argparse.Namespace) -> None:
    """An option that would have no effect is refused, so that nobody believes it had one."""
    used = [FITTING[key][0] for key in given(arguments, FITTING)]
    if arguments.score_with is not None and used:
        raise ArgumentError(f"--score-with fits nothing, so it cannot go with {', '.join(used)}")
    if "--resamples" in used and not (arguments.test_classes or arguments.test_famdep):
        raise ArgumentError("--resamples needs --test-classes or --test-famdep")
    for key, (_, default) in FITTING.items():
        if getattr(arguments, key) is None:
            setattr(arguments, key, default)
    limits.REPLICATES.check(check_integer("--resamples", arguments.resamples, 1))
    arguments.selec = match_arg("--selec", arguments.selec, ("bic", "cross"))
    arguments.seed = as_seed(arguments.seed)


def _prepare_outputs(arguments: argparse.Namespace, path: Path) -> tuple[str, Outputs]:
    """The table's path, once it is known that every output can be written and is no input."""
    table = arguments.output or f"{path.stem}_classes.csv"
    if not arguments.output and os.path.exists(table):
        raise ArgumentError(
            f"{table} exists: name it with --output to replace it, or name another file"
        )
    targets = (table, arguments.plink or None, arguments.report or None, arguments.save or None)
    for other in (*arguments.phenotypes, arguments.dat, dat_beside(path), arguments.score_with):
        if other is not None:
            Outputs(other, *targets)
    if arguments.report:
        check_available()
    return table, Outputs(path, *targets)


def _read(path: Path, arguments: argparse.Namespace, stored: lca.LCAFit | None) -> PedigreeInput:
    choices = Choices(
        roles=given(arguments, COLUMNS),
        measurements=arguments.measurements or None,
        covariates=arguments.covariates if stored is None else list(stored.covariates),
        affected_values=arguments.affected_values,
        unaffected_values=arguments.unaffected_values,
        keep_values=arguments.keep_values,
        expected=None if stored is None else list(stored.measurements),
    )
    options = given(arguments, FILE_OPTIONS)
    read = load_pedigree(path, choices, arguments.phenotypes, arguments.dat, options)
    if not read.pedigree.y.shape[1]:
        raise DataError(
            "the pedigree has no measurements: name their columns with --measurements, or their "
            "file with --phenotypes"
        )
    if stored is not None:  # columns that the user lists under other names are taken in order
        renamed = bool(arguments.measurements) and not set(stored.measurements) & set(
            read.pedigree.y
        )
        return replace(
            read, pedigree=read.pedigree.keeping(stored.measurements, by_position=renamed)
        )
    return read


def _select(read: PedigreeInput, arguments: argparse.Namespace) -> lca.LCAFit:
    y = read.pedigree.y
    function, distribution = MODELS.get(arguments.model, (None, "mixed"))
    ordinal = None
    if arguments.ordinal:
        distribution, ordinal = "mixed", [named_column(y, name) for name in arguments.ordinal]
    var_list = None
    if read.x is not None:
        if distribution == "mixed" and ordinal is None:
            raise ArgumentError("--covariates act on the ordinal measurements: give --ordinal")
        var_list = [list(read.x) if name in (ordinal or y) else None for name in y]
    return lca.model_select(
        read.pedigree,
        distribution,
        trans_const=arguments.trans_const,
        optim_param=function,
        famdep=arguments.famdep,
        selec=arguments.selec,
        H=arguments.folds,
        K_vec=arguments.classes,
        x=read.x,
        var_list=var_list,
        corrected=arguments.corrected,
        ordinal=ordinal,
        n_starts=arguments.starts,
        rng=arguments.seed,
        n_jobs=arguments.jobs,
    )


def _uncertainty(
    fit: lca.LCAFit, arguments: argparse.Namespace, errors: dict[str, str]
) -> dict[str, Any]:
    """The parts that were asked for. One that fails leaves its reason, and costs no other."""
    options = {
        "R": arguments.resamples,
        "n_starts": arguments.starts,
        "rng": arguments.seed,
        "n_jobs": arguments.jobs,
    }
    K = max(fit.K, 2)  # one class has no smaller rival, and nothing to inherit
    parts: list[tuple[str, bool, Callable[[], object]]] = [
        ("standard_errors", arguments.standard_errors, fit.standard_errors),
        ("classes_test", arguments.test_classes, partial(lca.classes_test, fit, K, **options)),
        ("famdep_test", arguments.test_famdep, partial(lca.famdep_test, fit, K, **options)),
    ]
    results = {}
    for key, wanted, compute in parts:
        try:
            results[key] = compute() if wanted else None
        except (FitError, DataError) as error:
            errors[key] = str(error)
    return results


def _settings(arguments: argparse.Namespace) -> dict[str, object]:
    """What is needed, besides the files, to repeat the run."""
    settings = given(arguments, _READING)
    if arguments.keep_values:
        settings["keep_values"] = arguments.keep_values
    if arguments.phenotypes:
        settings["phenotypes"] = list(map(file_name, arguments.phenotypes))
    for key, value in given(arguments, ("dat", "score_with")).items():
        settings[key] = file_name(value)
    if arguments.score_with is None:
        settings |= given(arguments, [*(key for key in FITTING if key != "save"), "seed"])
    return settings
