"""The tables that hold people's values: the pedigree's own, and phenotype files matched to it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import first_true, refuse_missing, row_name
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cell_text import plain_name
from corrbin.files.roles import named_column
from corrbin.files.table import Table
from corrbin.lca.reading.headers import FAMILY, PERSON, ROLES
from corrbin.lca.reading.relatives import loosely

Key = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class PedigreeSheet:
    """A table, and what its format says about it.

    `roles` are the columns known to play a role, and `traits` the measurements, if a description
    lists them. In LINKAGE files `zero_is_missing` from a quantity. For a phenotype file,
    `rows` gives each person's row, or -1.
    """

    table: Table
    roles: Mapping[str, Hashable] = field(default_factory=dict)
    traits: list[Hashable] | None = None
    zero_is_missing: bool = False
    rows: Ints | None = None

    def per_person(self, column: pd.Series, index: pd.Index) -> pd.Series:
        """One of the table's columns in the order of the pedigree, whose rows are `index`."""
        if self.rows is None:
            return column
        if column.dtype.kind == "b":
            column = column.astype(float)
        return column.reset_index(drop=True).reindex(self.rows).set_axis(index)


class Column(NamedTuple):
    """A column of one of the sheets."""

    sheet: PedigreeSheet
    name: Hashable

    def text(self) -> pd.Series:
        """The cells as they are written, under a name that suits a message."""
        column = self.sheet.table.text(self.name)
        return column if isinstance(self.name, str) else column.rename(f"column {self.name}")


def locate(sheets: Sequence[PedigreeSheet], chosen: Hashable) -> Column:
    """The column that the user means, in the first sheet that has it."""
    errors = []
    for sheet in sheets:
        try:
            return Column(sheet, named_column(sheet.table.frame, chosen))
        except DataError as error:
            errors.append(error)
    raise errors[0]


def read_ids(table: Table, name: Hashable) -> pd.Series:
    """Names stay text, but a spreadsheet's 12.0 is 12 if the whole column is written so."""
    column = table.text(name)
    names = column.dropna().astype(str)
    if not table.typed and len(names) and names.str.fullmatch(r"\d+[.,]0{1,2}").all():
        return column.replace(r"[.,]0+$", "", regex=True)
    return column


def match_people(table: Table, fam: pd.Series | None, person: pd.Series) -> PedigreeSheet:
    """A phenotype file, matched by family and id; or by id, if either table has no family."""
    own_fam, own_id = _key_columns(table, fam, person)
    both = fam is not None and own_fam is not None
    theirs = _keys([read_ids(table, name) for name in ([own_fam, own_id] if both else [own_id])])
    ours = _keys([fam, person] if fam is not None and both else [person])
    if (at := first_true(pd.Index(theirs).duplicated())) is not None:
        raise DataError(
            f"{row_name(table.frame.index, at)} of the phenotype file: {_shown([theirs[at]])} is "
            "listed twice, and each person can have only one row"
        )
    if not both and len(set(ours)) < len(ours):
        raise DataError(
            "the phenotype file has no family column, such as FID, and needs one because ids "
            "repeat between families"
        )
    rows = _positions(ours, theirs)
    loose = [[tuple(map(loosely, key)) for key in keys] for keys in (ours, theirs)]
    if (rows < 0).any() and all(len(set(keys)) == len(keys) for keys in loose):
        exact, rows = rows, _positions(*loose)
        if more := int((rows != exact).sum()):
            warn(
                f"{more:,} id(s) match the phenotype file's only without regard to leading zeros "
                "or letter case",
                DataWarning,
            )
    _report_unmatched(ours, theirs, rows)
    names = list(table.frame.columns)
    structure = [name for role in ROLES[:5] for name in role.candidates(names)]
    traits = [name for name in names if name not in (own_fam, own_id, *structure)]
    return PedigreeSheet(table=table, traits=traits, rows=rows)


def _key_columns(
    table: Table, fam: pd.Series | None, person: pd.Series
) -> tuple[Hashable | None, Hashable]:
    """By the pedigree's names or the usual ones; or else the first two, as in PLINK."""
    names = list(table.frame.columns)
    plain = {plain_name(name): name for name in names if table.has_header}
    own_id = plain.get(plain_name(person.name)) or next(iter(PERSON.candidates(names)), None)
    if own_id is not None:
        own_fam = None if fam is None else plain.get(plain_name(fam.name))
        return own_fam or next(iter(FAMILY.candidates(names)), plain.get("fid")), own_id
    if len(names) < 2:
        raise DataError("the phenotype file needs the family, the id and then the measurements")
    return (names[0], names[1]) if len(names) > 2 and fam is not None else (None, names[0])


def _keys(columns: list[pd.Series]) -> list[Key]:
    for column in columns:
        refuse_missing(column)
    return list(zip(*([label(v).strip() for v in c.tolist()] for c in columns), strict=True))


def _positions(ours: list[Key], theirs: list[Key]) -> Ints:
    places = {key: at for at, key in enumerate(theirs)}
    return np.array([places.get(key, -1) for key in ours], np.int64)


def _shown(keys: list[Key]) -> str:
    return listing([" ".join(key) for key in keys], 3)


def _report_unmatched(ours: list[Key], theirs: list[Key], rows: Ints) -> None:
    if (rows < 0).all():
        raise DataError(
            f"nobody in the phenotype file is in the pedigree: it has {_shown(theirs)}, and the "
            f"pedigree has {_shown(ours)}"
        )
    if strangers := [theirs[at] for at in np.setdiff1d(np.arange(len(theirs)), rows)]:
        warn(
            f"{len(strangers):,} of the phenotype file's {len(theirs):,} people are not in the "
            f"pedigree, and are left out: {_shown(strangers)}",
            DataWarning,
        )
    if absent := [ours[at] for at in np.flatnonzero(rows < 0)]:
        warn(
            f"{len(absent):,} of the pedigree's {len(ours):,} people are not in the phenotype "
            f"file, and stay in without its values: {_shown(absent)}",
            DataWarning,
        )
