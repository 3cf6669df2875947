"""corrbin lca: pedigrees in, each person's class probabilities out."""

import argparse
import os
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from corrbin import lca, limits
from corrbin._checks import check_integer, collected_warnings, listing, match_arg, warn
from corrbin._output import csv_text
from corrbin._random import as_seed
from corrbin.cli.lca_options import FITTING, MODELS, add_lca_options
from corrbin.cli.options import Outputs, file_name, given
from corrbin.exceptions import ArgumentError, DataError, DataWarning, FitError
from corrbin.files.request import FILE_OPTIONS
from corrbin.files.roles import named_column
from corrbin.files.source import example_path
from corrbin.lca import plink
from corrbin.lca.fitting.starts import FIXED_STARTS
from corrbin.lca.inference.transitions import check_transitions
from corrbin.lca.pedigree import COLUMNS
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.reader import PedigreeInput, load_pedigree
from corrbin.lca.reading.sources import dat_beside
from corrbin.lca.saved_format import saved_text
from corrbin.lca.selection import RULES
from corrbin.report.classes_page import class_page
from corrbin.report.latent_classes import ClassReport
from corrbin.report.page import check_available

_READING = (*COLUMNS, "measurements", "affected_values", "unaffected_values", *FILE_OPTIONS)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Look for subtypes (latent classes) of a disease in families, choose their number,\n"
        "and write each person's probability of each class."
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
        fit: lca.LCAFit
        if stored is None:
            fit = _select(read, arguments)
            classes = fit.classes
            extras = _uncertainty(fit, arguments, errors)
            extras["transition_check"] = check_transitions(fit)
        else:
            fit, extras = stored, {}
            classes = stored.predict(
                read.pedigree,
                read.pedigree.x,
                approximate=arguments.approximate or None,
                drop_incomplete=arguments.drop_incomplete,
            )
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
    files: dict[str, str | bytes] = {table: csv_text(classes)}
    if arguments.plink:
        files[arguments.plink] = plink.phenotype_text(read.pedigree, classes)
    if arguments.report:
        files[arguments.report] = class_page(report).content(arguments.report)
    if arguments.save:
        files[arguments.save] = saved_text(fit.to_dict())
    outputs.deliver(report.to_json() if arguments.json else report.summary(list(files)), files)
    return 0


def _fill_defaults(arguments: argparse.Namespace) -> None:
    """An option that would have no effect is refused, so that nobody believes it had one."""
    used = [FITTING[key][0] for key in given(vars(arguments), FITTING)]
    if arguments.score_with is not None and used:
        raise ArgumentError(f"--score-with fits nothing, so it cannot go with {', '.join(used)}")
    if "--resamples" in used and not (arguments.test_classes or arguments.test_famdep):
        raise ArgumentError("--resamples needs --test-classes or --test-famdep")
    if "--no-robust" in used and not arguments.standard_errors:
        raise ArgumentError("--no-robust needs --standard-errors")
    if arguments.adjust and not arguments.covariates:
        raise ArgumentError("--adjust needs --covariates")
    if arguments.na_values is not None:
        arguments.na_values = _by_column(arguments.na_values)
    for key, (_, default) in FITTING.items():
        if getattr(arguments, key) is None:
            setattr(arguments, key, default)
    limits.REPLICATES.check(check_integer("--resamples", arguments.resamples, 1))
    arguments.selec = match_arg("--selec", arguments.selec, RULES)
    arguments.seed = as_seed(arguments.seed)


def _by_column(pairs: list[tuple[str | None, str]]) -> object:
    """The codes of --missing as `na_values`: a list, unless some have a column."""
    codes: dict[str | None, list[str]] = {}
    for column, code in pairs:
        codes.setdefault(column, []).append(code)
    return codes[None] if list(codes) == [None] else codes


def _prepare_outputs(arguments: argparse.Namespace, path: Path) -> tuple[str, Outputs]:
    """The table's path, once it is known that every output can be written and is no input."""
    table = arguments.output or f"{path.stem}_classes.csv"
    if not arguments.output and os.path.exists(table):
        raise ArgumentError(
            f"{table} exists: name it with --output to replace it, or name another file"
        )
    targets = (table, arguments.plink or None, arguments.report or None, arguments.save or None)
    others = (*arguments.phenotypes, arguments.dat, dat_beside(path), arguments.score_with)
    outputs = Outputs([*(other for other in others if other is not None), path], *targets)
    if arguments.report:
        check_available(arguments.report)
    return table, outputs


def _read(path: Path, arguments: argparse.Namespace, stored: lca.LCAFit | None) -> PedigreeInput:
    levels = {} if stored is None else {m.name: m.labels for m in stored._measures if m.labels}
    choices = Choices(
        roles=given(vars(arguments), COLUMNS),
        measurements=arguments.measurements or None,
        covariates=arguments.covariates if stored is None else list(stored.covariates),
        affected_values=arguments.affected_values,
        unaffected_values=arguments.unaffected_values,
        keep_values=arguments.keep_values,
        ordinal=arguments.ordinal or (),
        levels=levels | dict(arguments.levels),
        famdep=arguments.famdep if stored is None else stored.famdep,
        expected=None if stored is None else list(stored.measurements),
    )
    options = given(vars(arguments), FILE_OPTIONS)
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


def _select(read: PedigreeInput, arguments: argparse.Namespace) -> lca.LCASelection:
    y, x = read.pedigree.y, read.pedigree.x
    function, distribution = MODELS.get(arguments.model, (None, "mixed"))
    ordinal = [named_column(y, name) for name in arguments.ordinal or ()]
    adjusted = [] if x is None else _adjusted(y, ordinal, arguments.adjust)
    if ordinal or distribution != "multinomial":
        ordinal += [named_column(y, name) for name, _ in arguments.levels]
    return lca.model_select(
        read.pedigree,
        "mixed" if ordinal else distribution,
        trans_const=arguments.trans_const,
        optim_param=function,
        famdep=arguments.famdep,
        selec=arguments.selec,
        H=arguments.folds,
        K_vec=arguments.classes,
        var_list=None if x is None else [list(x) if name in adjusted else None for name in y],
        corrected=arguments.corrected,
        ordinal=ordinal or None,
        drop_incomplete=arguments.drop_incomplete,
        approximate=arguments.approximate,
        n_starts=FIXED_STARTS if arguments.starts is None else arguments.starts,
        rng=arguments.seed,
        n_jobs=arguments.jobs,
    )


def _adjusted(y: pd.DataFrame, ordinal: list[Hashable], chosen: list[str] | None) -> list[Hashable]:
    """The measurements on which the covariates act."""
    if chosen:
        return (
            list(y)
            if chosen == ["all"] and "all" not in y
            else [named_column(y, n) for n in chosen]
        )
    if ordinal and (normal := [name for name in y if name not in ordinal]):
        warn(
            f"the covariates adjust only the measurements in --ordinal, and not {listing(normal)}; "
            "to adjust those too, give --adjust all",
            DataWarning,
        )
    return ordinal or list(y)


def _uncertainty(
    fit: lca.LCAFit, arguments: argparse.Namespace, errors: dict[str, str]
) -> dict[str, Any]:
    """The parts that were asked for. One that fails leaves its reason, and costs no other."""
    options = {
        "R": arguments.resamples,
        **({} if arguments.starts is None else {"n_starts": arguments.starts}),
        "rng": arguments.seed,
        "n_jobs": arguments.jobs,
    }
    K = max(fit.K, 2)  # one class has no smaller model to test against, and nothing to inherit
    errors_of_fit = partial(fit.standard_errors, robust=arguments.robust)
    parts: list[tuple[str, bool, Callable[[], object]]] = [
        ("standard_errors", arguments.standard_errors, errors_of_fit),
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
    settings = given(vars(arguments), _READING)
    if isinstance(codes := settings.get("na_values"), dict):
        ordered = sorted(codes, key=lambda column: column is not None)
        settings["na_values"] = [c if k is None else f"{k}={c}" for k in ordered for c in codes[k]]
    if arguments.levels:
        settings["levels"] = [f"{name}={','.join(order)}" for name, order in arguments.levels]
    for key in ("keep_values", "approximate", "drop_incomplete"):
        if getattr(arguments, key):
            settings[key] = getattr(arguments, key)
    if arguments.phenotypes:
        settings["phenotypes"] = list(map(file_name, arguments.phenotypes))
    for key, value in given(vars(arguments), ("dat", "score_with")).items():
        settings[key] = file_name(value)
    if arguments.score_with is None:
        settings |= given(vars(arguments), [*(key for key in FITTING if key != "save"), "seed"])
        settings.setdefault("starts", FIXED_STARTS)
    return settings
