"""Read people, statuses and measurements from a pedigree's tables. Files and frames come here."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._typing import Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.roles import refuse_repeats
from corrbin.files.table import Table
from corrbin.lca.reading import codes
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.given_codes import GivenCodes
from corrbin.lca.reading.headers import (
    COLUMNS,
    SEX,
    STATUS,
    Found,
    find_roles,
    lacks_parents,
    roles_of_the_unrelated,
)
from corrbin.lca.reading.measured import read_values
from corrbin.lca.reading.missing_codes import MissingCodes
from corrbin.lca.reading.relatives import Relatives, check_sexes, link, unrelated
from corrbin.lca.reading.sheets import Column, PedigreeSheet, locate, match_people, read_ids
from corrbin.lca.reading.status import find_status, is_placeholder, read_status


@dataclass(frozen=True, eq=False)
class PedigreeStudy:
    """What was read, with a row for each person and then for each added founder.

    `y` holds the measurements and `x` the covariates. `columns` says where each role came from.
    `kept` holds the values that look like codes for a missing value, but were kept.
    """

    relatives: Relatives
    sex: Ints
    status: Ints
    y: pd.DataFrame
    x: pd.DataFrame | None
    columns: Found
    kept: set[float]
    notes: tuple[str, ...]


def read_study(
    sheet: PedigreeSheet,
    choices: Choices,
    phenotypes: Sequence[Table] = (),
    *,
    in_memory: bool = False,
) -> PedigreeStudy:
    """Read a pedigree's table, and the phenotype files that go with it."""
    given = GivenCodes.of(choices.na_values)
    *phenotypes, table = map(given.in_named_columns, [*phenotypes, sheet.table])
    index = table.frame.index
    chosen = {**sheet.roles, **{key: v for key, v in choices.roles.items() if v is not None}}
    named_status = chosen.pop("status", None) if phenotypes else chosen.get("status")
    apart = not choices.famdep and lacks_parents(table, chosen)
    with _advising_no_famdep(table, chosen, choices):
        if apart:
            found = roles_of_the_unrelated(table, chosen)
        else:
            found = find_roles(table, chosen, in_memory=in_memory)
        refuse_repeats(found.values())
        table = given.in_roles(table, {**found, "status": None})
        fam, person, relatives = _read_people(table, found)
    as_r = in_memory and not phenotypes and _in_r_layout(table, found)
    sheet = replace(sheet, table=table)
    sheets = [*(match_people(other, fam, person) for other in phenotypes), sheet]
    sex_column = _find_sex(sheets, found)
    sex = _read_sex(sex_column, relatives)

    source, missing = None, MissingCodes(choices.keep_values, given)
    if choices.structure_only:
        y, x = pd.DataFrame(index=index), None
        status = np.full(len(index), codes.UNKNOWN, np.int64)
    else:
        if named_status is not None:
            own = str(named_status) == str(found["status"])  # 6 is the .fam file's sixth column
            statuses = [locate([sheet] if own and not table.has_header else sheets, named_status)]
        elif as_r:
            statuses = [Column(sheet, found["status"])]
        else:
            statuses = find_status(sheets, found, choices, given)
        if statuses and (as_r or named_status is not None or not is_placeholder(statuses[0])):
            holder, name = statuses[0]
            coded = given.in_roles(holder.table, {"status": name})
            source = Column(replace(holder, table=coded), name)
        taken = [*(Column(sheet, found[key]) for key in COLUMNS[:4]), sex_column, *statuses]
        y, x = read_values(sheets, taken, choices, relatives.parents, sex, missing, as_r=as_r)
        status = read_status(source, y, choices, as_r=as_r, expected=not apart)
    given.refuse_unused([name for each in sheets for name in each.table.frame.columns])
    notes = ["the table has no columns for parents, so each row is an unrelated person"] * apart
    if apart and not table.has_header:
        warn(f"{notes[0]}, and every column is a measurement", DataWarning)
    if more := len(relatives.added_sex):
        status = np.append(status, np.full(more, codes.UNKNOWN))
        y = _with_blank_rows(y, relatives.people.index)
        x = None if x is None else _with_blank_rows(x, relatives.people.index)
    return PedigreeStudy(
        relatives=relatives,
        sex=sex,
        status=status,
        y=y,
        x=x,
        columns={**found, "status": None if source is None else source.name},
        kept=missing.kept,
        notes=(*notes, *given.notes),
    )


@contextmanager
def _advising_no_famdep(
    table: Table, chosen: Mapping[str, Hashable | None], choices: Choices
) -> Iterator[None]:
    """A table that cannot be read as families may not be meant as families."""
    try:
        yield
    except DataError as error:
        if choices.famdep and not choices.structure_only and lacks_parents(table, chosen):
            advice = "if each row is an unrelated person, give famdep=False (--no-famdep)"
            raise type(error)(f"{error}; or, {advice}") from error
        raise


def _read_people(table: Table, found: Found) -> tuple[pd.Series | None, pd.Series, Relatives]:
    """The families, unless that column is absent or blank; the ids; and who is whose child."""
    fam = None if found["fam"] is None else _ids(table, found, "fam")
    fam = None if fam is None or fam.isna().all() else fam
    if found["id"] is None:
        person = pd.Series(np.arange(1, len(table.frame) + 1), table.frame.index, name="id")
    else:
        person = _ids(table, found, "id")
    if found["dad"] is None:
        return fam, person, unrelated(fam, person)
    return fam, person, link(fam, person, _ids(table, found, "dad"), _ids(table, found, "mom"))


def _in_r_layout(table: Table, found: Found) -> bool:
    """Whether the roles are in R's order, and the status has no other program's name."""
    status = found["status"]
    in_order = list(found.values()) == list(table.frame.columns[:6])
    return in_order and (status == STATUS.own or not STATUS.matches(status))


def _ids(table: Table, found: Found, key: str) -> pd.Series:
    column = read_ids(table, found[key])
    return column if isinstance(found[key], str) else column.rename(key)


def _find_sex(sheets: Sequence[PedigreeSheet], found: Found) -> Column:
    """The pedigree's column; or else a phenotype file's, in words or as 1 and 2."""
    for sheet in sheets[:-1] if found["sex"] is None else ():
        for name in SEX.candidates(sheet.table.frame.columns)[:1]:
            if (
                not sheet.table.holds_numbers(name)
                or sheet.table.loose_numbers(name).dropna().isin([1, 2]).all()
            ):
                return Column(sheet, name)
    return Column(sheets[-1], found["sex"])


def _read_sex(column: Column, relatives: Relatives) -> Ints:
    listed = len(relatives.parents) - len(relatives.added_sex)
    sex = np.zeros(listed, np.int64)
    if column.name is not None:
        fathers, mothers = (rows[(rows >= 0) & (rows < listed)] for rows in relatives.parents.T)
        cells = column.sheet.per_person(column.text(), relatives.people.index[:listed])
        sex = codes.sexes(cells, fathers, mothers)
    sex = np.append(sex, relatives.added_sex)
    check_sexes(relatives, sex)
    return sex


def _with_blank_rows(part: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    part = part.astype({name: float for name, kind in part.dtypes.items() if kind.kind == "b"})
    return part.reset_index(drop=True).reindex(range(len(index))).set_axis(index)
