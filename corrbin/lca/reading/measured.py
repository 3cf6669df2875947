"""Choose the columns that are measurements, and read them."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cell_text import NO_NUMBER, numeral
from corrbin.files.roles import named_column
from corrbin.files.table import Table
from corrbin.lca.reading import genotypes
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.headers import COLUMNS, SEX
from corrbin.lca.reading.missing_codes import (
    LETTERS,
    MISSING_CODES,
    MISSING_TEXTS,
    MissingCodes,
    has_numbers,
    read_numbers,
)
from corrbin.lca.reading.sheets import Column, PedigreeSheet, locate
from corrbin.lca.reading.words import as_levels

_REMEDY = "name the measurements with measurements= (--measurements)"
_MOSTLY = 0.5  # a covariate with a smaller share of words is numbers with typing errors
_ROW_LABELS = ("index", "Unnamed: 0", "X")  # as pandas and R name them


def read_values(
    sheets: Sequence[PedigreeSheet],
    taken: list[Column],
    choices: Choices,
    parents: Ints,
    sex: Ints,
    missing: MissingCodes,
    *,
    as_r: bool,
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The measurements and any covariates. `taken` are the columns of the six roles, in order.

    Columns without a header are named y1, y2, ... in the order in which they are chosen.
    """
    index, sex_column = sheets[-1].table.frame.index, taken[4]
    wanted = choices.measurements
    if wanted is None and choices.expected is not None:
        present = {name for sheet in sheets for name in sheet.table.frame.columns}
        wanted = choices.expected if present.issuperset(choices.expected) else None
    in_words = _named_in_words(sheets, choices)
    if wanted is None:
        asked = {*in_words, *_located(sheets, choices.covariates)}
        columns = _by_default(sheets, taken, asked, parents, as_r)
    else:
        columns = [locate(sheets, name) for name in wanted]
    named = _with_names(columns)
    covariates: dict[Hashable, Column] = {}
    for chosen in choices.covariates:
        name, column = _covariate(chosen, sheets, named, sex_column, by_count=wanted is None)
        covariates[name] = column
        named.pop(name, None)
    for column in named.values():
        if column in taken:
            raise DataError(f"the column {column.name!r} is given two roles: name each column")

    def read(name: Hashable, column: Column) -> pd.Series:
        if column == sex_column:
            return pd.Series(np.where(sex > 0, sex, np.nan)[: len(index)], index)
        sheet, letters = column.sheet, 0
        table = missing.given.in_values(sheet.table, column.name, name)
        levels = in_words.get(column)
        if table.frame.dtypes[column.name].kind in "mM":
            raise DataError(f"{name} holds dates or times: turn them into numbers, such as years")
        if levels is None and not _is_text(
            table, column.name, _MOSTLY if name in covariates else 1
        ):
            values, letters = _numbers(replace(sheet, table=table), column.name)
        elif name in covariates:
            return sheet.per_person(_as_factor(table.text(column.name)), index)
        else:
            values = as_levels(table.text(column.name).rename(name), levels)
        if values.name != name:
            values = values.rename(name)
        # A phenotype file is PLINK's, which defines -9. Elsewhere it might be a real value.
        certain = [0.0] * (sheet.zero_is_missing and column.name in (sheet.traits or ()))
        certain += [-9.0] * (sheet.rows is not None)
        return sheet.per_person(missing.remove(values, letters, certain), index)

    y = pd.DataFrame({name: read(name, column).array for name, column in named.items()}, index)
    x = {name: read(name, column).array for name, column in covariates.items()}
    missing.report()
    return y, pd.DataFrame(x, index) if x else None


def _located(sheets: Sequence[PedigreeSheet], names: Iterable[Hashable]) -> list[Column]:
    """The columns with these headers. A number, or y1, counts among the measurements instead."""
    columns = []
    for name in names:
        with suppress(DataError):
            columns += (
                [locate(sheets, name)] if isinstance(name, str) and not name.isdecimal() else []
            )
    return columns


def _named_in_words(
    sheets: Sequence[PedigreeSheet], choices: Choices
) -> dict[Column, Sequence[object] | None]:
    """The columns that the user calls ordinal, with their levels if those are given."""
    ordinal: dict[Column, Sequence[object] | None] = dict.fromkeys(
        _located(sheets, choices.ordinal)
    )
    if choices.expected is None:
        return ordinal | {locate(sheets, name): order for name, order in choices.levels.items()}
    return {c: order for name, order in choices.levels.items() for c in _located(sheets, [name])}


def _is_text(table: Table, name: Hashable, share: float) -> bool:
    """Whether this share of the cells, apart from codes, are words. A factor is not text."""
    kind = table.frame.dtypes[name]
    if kind.kind != "O" or isinstance(kind, pd.CategoricalDtype):
        return False
    cells = table.text(name)
    cells = cells[~table.missing(name) & ~cells.isin([*LETTERS, *MISSING_TEXTS, *NO_NUMBER])]
    counts = cells.map(lambda cell: "1" if isinstance(cell, bool) else label(cell)).value_counts()
    words = sum(count for cell, count in counts.items() if not numeral(str(cell).strip()))
    return bool(words and words >= share * len(cells))


def _as_factor(cells: pd.Series) -> pd.Series:
    """A covariate in words, without the codes for a missing value."""
    return cells.mask(cells.isin([*MISSING_TEXTS, *(NO_NUMBER - {"None"})]))


def _numbers(sheet: PedigreeSheet, name: Hashable) -> tuple[pd.Series, int]:
    try:
        return read_numbers(sheet.table, name)
    except DataError as error:
        where = "" if sheet.rows is None else "in the phenotype file, "
        raise DataError(
            f"{where}{error}; if that column is not a measurement, {_REMEDY}"
        ) from error


def _with_names(columns: list[Column]) -> dict[Hashable, Column]:
    unnamed = [column for column in columns if not column.sheet.table.has_header]
    names = [f"y{unnamed.index(c) + 1}" if c in unnamed else c.name for c in columns]
    names = [f"{name}.1" if name in COLUMNS else name for name in names]  # a role's own name
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"the measurement {repeated[0]!r} is given twice: {_REMEDY}, each once")
    return dict(zip(names, columns, strict=True))


def _covariate(
    chosen: Hashable,
    sheets: Sequence[PedigreeSheet],
    named: dict[Hashable, Column],
    sex: Column,
    *,
    by_count: bool,
) -> tuple[Hashable, Column]:
    """A covariate is the sex, one of the would-be measurements, or any other column."""
    if sex.name is not None and SEX.matches(chosen):
        return SEX.own, sex
    if by_count or not str(chosen).isdecimal():
        with suppress(DataError):
            name = named_column(pd.DataFrame(columns=list(named)), chosen)
            return name, named[name]
    column = locate(sheets, chosen)
    if column == sex:
        return SEX.own, sex
    known = (name for name, other in named.items() if other == column)
    return next(known, column.text().name), column


def _by_default(
    sheets: Sequence[PedigreeSheet],
    taken: list[Column],
    asked: Collection[Column],
    parents: Ints,
    as_r: bool,
) -> list[Column]:
    """The phenotype files' measurements, if there are such files, or else the pedigree's own.

    The columns that were `asked` for as ordinal or as covariates are among them in any case.
    """
    *others, own = sheets
    columns = []
    for sheet in sheets:
        listed = sheet.table.frame.columns if sheet.traits is None else sheet.traits
        names = [name for name in listed if Column(sheet, name) not in taken]
        rest = [name for name in names if Column(sheet, name) not in asked]
        if sheet is not own or not others or own.traits is not None:
            left_out = set(rest) - set(_among(sheet, rest, parents, as_r))
            columns += [Column(sheet, name) for name in names if name not in left_out]
        elif own.table.has_header and (
            unused := [name for name in rest if not genotypes.is_record(name)]
        ):
            warn(
                "the measurements are the phenotype file's, and the pedigree's column(s) "
                f"{listing(unused, 6)} are not used; to choose otherwise, {_REMEDY}",
                DataWarning,
            )
    return columns


def _among(
    sheet: PedigreeSheet, names: list[Hashable], parents: Ints, as_r: bool
) -> list[Hashable]:
    """Those of the columns that are measurements. A warning names the others.

    In R's layout every column of numbers is one, unless its name says otherwise.
    """
    table = sheet.table
    records: list[Hashable] = [n for n in names if isinstance(n, str) and genotypes.is_record(n)]
    records += [name for name in table.frame.columns[:1] if name in names and name in _ROW_LABELS]
    markers = set(genotypes.named_markers(names))
    numeric = {name for name, kind in table.frame.dtypes.items() if kind.kind in "biuf"}
    texts = [name for name in names if name not in numeric and name not in markers]
    markers.update(name for name in texts if genotypes.written_as_genotypes(table.text(name)))
    names = [name for name in names if name not in markers and name not in records]
    words = [name for name in names if name not in numeric and not has_numbers(table, name)]
    names = [name for name in names if name not in words]
    if sheet.traits is None and not (as_r and table.has_header):
        markers.update(_numbered_alleles(sheet, names, markers, parents, as_r))
    for left_out, reason in (
        (words, "hold no numbers"),
        (records, "are records such as twin codes or ids"),
        ([name for name in table.frame.columns if name in markers], "hold genotypes"),
    ):
        if left_out:
            warn(
                f"the column(s) {listing(left_out, 6)} {reason}, so they are ignored; "
                f"to choose otherwise, {_REMEDY}",
                DataWarning,
            )
    return [name for name in names if name not in markers]


def _numbered_alleles(
    sheet: PedigreeSheet, names: list[Hashable], markers: set[Hashable], parents: Ints, as_r: bool
) -> list[Hashable]:
    """The columns that are certainly alleles. Those that may be are refused, or mentioned."""
    values = {name: sheet.table.loose_numbers(name).to_numpy() for name in names}
    values = {name: np.where(np.isin(v, MISSING_CODES), np.nan, v) for name, v in values.items()}
    alleles = genotypes.find_alleles(values, parents)
    if as_r:
        if pairs := alleles.certain + alleles.may * alleles.likely:
            warn(
                f"the columns {listing(pairs)} are taken as measurements, but look like pairs "
                "of alleles: leave them out if they are, and otherwise give the columns names",
                DataWarning,
            )
        return []
    if sheet.table.has_header:  # a pair of items that nobody answered may be 0 0 too
        return [name for name in alleles.certain if str(name)[-1:] in "12abAB"]
    found = markers.union(alleles.certain)
    if len(found) >= genotypes.MANY_ALLELES:  # so are those among them that nobody has typed
        columns = list(sheet.table.frame.columns)
        after = columns[min(map(columns.index, found)) :]
        return [name for name in after if name in values and not (values[name] % 1 > 0).any()]
    if alleles.likely:
        raise DataError(
            f"the columns {listing(alleles.may)} may be pairs of alleles or measurements: "
            f"{_REMEDY}, or describe the file with dat= (--dat)"
        )
    if alleles.may:
        warn(
            f"the columns {listing(alleles.may)} are taken as measurements; if they are pairs of "
            f"alleles, {_REMEDY}",
            DataWarning,
        )
    return alleles.certain
