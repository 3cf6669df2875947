"""Read pedigrees from files."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import yes_no
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.cells import numeral
from corrbin.files.roles import Role, named_column, recogniser, refuse_repeats
from corrbin.files.source import Source, example_path
from corrbin.files.table import Table, load_table
from corrbin.lca.pedigree import COLUMNS, Pedigree

ROLES = (
    Role("the family", "fam", "fam", "fid|(?:fam|family|ped|pedigree|kindred)(?:id)?"),
    Role("the person", "id", "id", "iid|(?:ind|individual|person|subject)(?:id)?"),
    Role("the father", "dad", "dad", "pat|pid|sire|(?:dad|father|paternal)(?:id)?"),
    Role("the mother", "mom", "mom", "mat|mid|dam|(?:mom|mum|mother|maternal)(?:id)?"),
    Role("the sex", "sex", "sex", "gender"),
    Role(
        "the status", "status", "status", "aff|affected|affection|affectionstatus|pheno|phenotype"
    ),
)


def read_pedigree(
    file: Source,
    *,
    measurements: Sequence[Hashable] | None = None,
    fam: Hashable | None = None,
    id: Hashable | None = None,
    dad: Hashable | None = None,
    mom: Hashable | None = None,
    sex: Hashable | None = None,
    status: Hashable | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a PED-style table from a text file, a workbook or an R data file.

    Columns are found under their usual names. Without a header they are the family, the id, the
    father, the mother, the sex, the status and then the measurements.

    Parameters
    ----------
    file : path or open file
    measurements : sequence, optional
        Their columns; by default all the others.
    fam, id, dad, mom, sex, status : str or int, optional
        Columns by name, or by number counted from 1. The status is 2 (symptomatic), 1 (no
        symptoms) or 0, -9 or missing (unknown); or else yes or no, which may be written 1 and 0.
    **options
        As for `corrbin.read_table`.

    Returns
    -------
    pandas.DataFrame
        Ready for `lca_model` and `model_select`.
    """
    if isinstance(measurements, str):
        raise ArgumentError(f"measurements must be a list of columns, not {measurements!r}")
    chosen = (fam, id, dad, mom, sex, status)
    table = load_table(file, recogniser(ROLES, [*chosen, *(measurements or ())]), options)
    frame = table.frame
    if table.has_header:
        found = [
            role.find(frame, name) if role.option == "sex" else role.need(frame, name)
            for role, name in zip(ROLES, chosen, strict=True)
        ]
    elif frame.shape[1] <= len(ROLES) and measurements is None:
        raise DataError(
            f"the file has {frame.shape[1]} column(s) and no header; a pedigree needs "
            f"{listing(COLUMNS)} and measurements"
        )
    else:
        found = [named_column(frame, name or j + 1) for j, name in enumerate(chosen)]
    rest = [name for name in frame.columns if name not in found]
    if measurements is not None:
        rest = [named_column(frame, name) for name in measurements]
    elif words := [name for name in rest if not _has_numbers(table, name)]:
        warn(
            f"{listing(words)} hold no numbers, so they are not taken as measurements", DataWarning
        )
        rest = [name for name in rest if name not in words]
    refuse_repeats([*found, *rest])
    columns = [_ids(table, found[0]), *_people(table, found[1:4])]
    columns += [
        pd.Series(0, frame.index) if found[4] is None else table.text(found[4]),
        _status(table, found[5]),
    ]
    try:
        columns += [table.numbers(name) for name in rest]
    except DataError as error:
        raise DataError(
            f"{error}; if that is no measurement, name them with measurements= (--measurements)"
        ) from error
    names = rest if table.has_header else [f"y{j + 1}" for j in range(len(rest))]
    ped = pd.concat(columns, axis=1).set_axis([*COLUMNS, *names], axis=1)
    Pedigree.of(ped)
    return ped


def load_example() -> pd.DataFrame:
    """Simulated families with two classes and three normal measurements."""
    return read_pedigree(example_path("pedigree"))


def _has_numbers(table: Table, name: Hashable) -> bool:
    """An R factor counts, as the numbers of its levels."""
    column = table.text(name).dropna()
    return column.dtype == "category" or any(numeral(str(cell)) for cell in column.unique())


def _ids(table: Table, name: Hashable) -> pd.Series:
    """Names stay text, but a spreadsheet's 12.0 is 12 if the whole column is written so."""
    column = table.text(name)
    if not table.typed and column.dropna().astype(str).str.fullmatch(r"\d+[.,]0{1,2}").all():
        return column.replace(r"[.,]0+$", "", regex=True)
    return column


def _people(table: Table, names: Sequence[Hashable]) -> list[pd.Series]:
    person, *parents = (_ids(table, name) for name in names)
    return [
        person,
        *(c if table.typed else c.mask(c.isna() | c.isin([".", "-", "-9"]), "0") for c in parents),
    ]


def _status(table: Table, name: Hashable) -> pd.Series:
    column = table.labels(name)
    column = column.mask(column.isin([-9, "-9"]))
    answers = yes_no(column)
    if not np.isnan(answers[column.notna()]).any():  # nobody would be symptomatic in R's coding
        if column.dtype.kind in "iuf":
            warn(
                f"{name} holds only 0 and 1, so 1 is read as symptomatic and 0 as no symptoms",
                DataWarning,
            )
        return pd.Series(np.nan_to_num(answers + 1).astype(np.int64), column.index)
    return table.numbers(name).mask(column.isna(), 0)
