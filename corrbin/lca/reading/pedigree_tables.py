"""Read people, statuses and measurements from a pedigree's tables. Files and frames come here."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._typing import Ints
from corrbin.files.roles import refuse_repeats
from corrbin.files.table import Table
from corrbin.lca.reading import codes
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.headers import COLUMNS, STATUS, Found, find_roles
from corrbin.lca.reading.measured import read_values
from corrbin.lca.reading.missing_codes import MissingCodes
from corrbin.lca.reading.relatives import Relatives, check_sexes, link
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


def read_study(
    sheet: PedigreeSheet,
    choices: Choices,
    phenotypes: Sequence[Table] = (),
    *,
    in_memory: bool = False,
) -> PedigreeStudy:
    """Read a pedigree's table, and the phenotype files that go with it."""
    table, index = sheet.table, sheet.table.frame.index
    chosen = {**sheet.roles, **{key: v for key, v in choices.roles.items() if v is not None}}
    named_status = chosen.pop("status", None) if phenotypes else chosen.get("status")
    found = find_roles(table, chosen, in_memory=in_memory)
    refuse_repeats(found.values())
    as_r = in_memory and not phenotypes and _in_r_layout(table, found)

    fam = None if found["fam"] is None else _ids(table, found, "fam")
    person, dad, mom = (_ids(table, found, key) for key in COLUMNS[1:4])
    relatives = link(fam, person, dad, mom)
    sex = _read_sex(table, found["sex"], relatives)
    sheets = [*(match_people(other, fam, person) for other in phenotypes), sheet]

    source, missing = None, MissingCodes(choices.keep_values)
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
            statuses = find_status(sheets, found, choices)
        if statuses and (as_r or named_status is not None or not is_placeholder(statuses[0])):
            source = statuses[0]
        taken = [Column(sheet, found[key]) for key in COLUMNS[:5]] + statuses
        y, x = read_values(sheets, taken, choices, relatives.parents, sex, missing, as_r=as_r)
        status = read_status(source, y, choices, as_r=as_r)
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
    )


def _in_r_layout(table: Table, found: Found) -> bool:
    """Whether the roles are in R's order, and the status has no other program's name."""
    status = found["status"]
    in_order = list(found.values()) == list(table.frame.columns[:6])
    return in_order and (status == STATUS.own or not STATUS.matches(status))


def _ids(table: Table, found: Found, key: str) -> pd.Series:
    column = read_ids(table, found[key])
    return column if isinstance(found[key], str) else column.rename(key)


def _read_sex(table: Table, name: Hashable | None, relatives: Relatives) -> Ints:
    sex = np.zeros(len(table.frame), np.int64)
    if name is not None:
        fathers, mothers = (rows[(rows >= 0) & (rows < len(sex))] for rows in relatives.parents.T)
        sex = codes.sexes(table.text(name), fathers, mothers)
    sex = np.append(sex, relatives.added_sex)
    check_sexes(relatives, sex)
    return sex


def _with_blank_rows(part: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    part = part.astype({name: float for name, kind in part.dtypes.items() if kind.kind == "b"})
    return part.reset_index(drop=True).reindex(range(len(index))).set_axis(index)
