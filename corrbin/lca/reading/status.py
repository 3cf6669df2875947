"""Find the column that says who is symptomatic, or do without one."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._typing import Bools, Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cell_text import plain_name
from corrbin.lca.reading import codes
from corrbin.lca.reading.choices import Choices
from corrbin.lca.reading.given_codes import GivenCodes
from corrbin.lca.reading.headers import STATUS, Found
from corrbin.lca.reading.sheets import Column, PedigreeSheet

_FEWEST_TO_RECODE = 10  # measured people of status 1; fewer may be a new family without symptoms


def find_status(
    sheets: Sequence[PedigreeSheet], found: Found, choices: Choices, given: GivenCodes
) -> list[Column]:
    """The columns that are a status by name or by position, the one to use first.

    A phenotype file's comes before the pedigree's, as in PLINK. One that is unknown for everyone
    comes last.
    """
    *others, sheet = sheets
    wanted = {plain_name(name) for name in choices.measurements or choices.expected or ()}
    named = [Column(other, STATUS.find(other.table.frame, None)) for other in others]
    named.append(Column(sheet, found["status"]))
    columns = []
    for column in named:
        if column.name is None or plain_name(column.name) in wanted:
            continue
        cells = column.text()
        if choices.affected_values or column.name == STATUS.own or not codes.is_quantity(cells):
            columns.append(column)
        else:
            warn(
                f"{cells.name} holds amounts or grades, so it is not read as the status; if it is "
                "one, name the symptomatic codes with affected_values= (--affected-values)",
                DataWarning,
            )
    if found["status"] == STATUS.own and not others and not wanted:  # it may be a vital status
        alike = [n for n in sheet.table.frame.columns if n != STATUS.own and STATUS.matches(n)]
        if alike:
            warn(
                f"the status is read from 'status', not from {listing(alike)}; to choose "
                f"otherwise, {STATUS.remedy}",
                DataWarning,
            )
    columns.sort(key=is_placeholder)
    if len(columns) > 1 and not is_placeholder(columns[1]):
        warn(
            f"the status is the phenotype file's {columns[0].name}, and {columns[1].text().name} "
            f"is not used; to choose otherwise, {STATUS.remedy}",
            DataWarning,
        )
    return columns or _after_the_sex(sheet, found, wanted, given)


def is_placeholder(column: Column) -> bool:
    """Whether nobody's status is known, as in a PLINK file whose phenotypes are kept apart."""
    return column.name != STATUS.own and codes.status_codes(column.text()) <= {"0"}


def read_status(
    source: Column | None, y: pd.DataFrame, choices: Choices, *, as_r: bool, expected: bool
) -> Ints:
    """Each person's status. Without a column for it, the measured people are symptomatic.

    That is worth a warning if such a column was `expected`.
    """
    if source is None:
        if choices.affected_values is not None:
            raise DataError(f"affected_values needs a column that is the status: {STATUS.remedy}")
        if y.shape[1] and expected:
            warn(
                "no column gives the status, so the people with a measurement are read as "
                f"symptomatic and the others as unknown; if one does, {STATUS.remedy}",
                DataWarning,
            )
        return np.where(_measured(y), codes.SYMPTOMATIC, codes.UNKNOWN).astype(np.int64)
    cells, sheet = source.text(), source.sheet
    if as_r and not sheet.table.has_header:
        cells = cells.rename(STATUS.own)
    if choices.affected_values is not None:
        status = codes.own_statuses(cells, choices.affected_values, choices.unaffected_values)
    elif as_r:
        status = codes.statuses(cells, zero_is_no=_fits_only_recoded(cells, y, choices))
    else:
        status = codes.statuses(cells, zero_is_no=source.name != sheet.roles.get("status"))
    return status if sheet.rows is None else np.append(status, codes.UNKNOWN)[sheet.rows]


def _after_the_sex(
    sheet: PedigreeSheet, found: Found, wanted: set[str], given: GivenCodes
) -> list[Column]:
    """A status is often named after its disease, and then follows the other roles' columns.

    An item such as q1 has the same codes, but is followed by its like.
    """
    names: list[Hashable] = list(sheet.table.frame.columns)
    roles = [name for name in found.values() if name is not None]
    rest = names[len(roles) :]
    if found["status"] is not None or sheet.traits is not None or not rest:
        return []
    stems = [re.sub(r"\d+$", "", str(name)) for name in rest[:2]]
    column = Column(sheet, rest[0])
    other = [code for code in given.general if not codes.has_meaning(code)]
    if (
        found["sex"] != names[len(roles) - 1]
        or set(rest) & set(roles)
        or plain_name(rest[0]) in wanted
        or (len(set(stems)) < len(stems) and rest[0] != "PHENO1")  # PLINK 2's name for it
        or not codes.is_status(sheet.table.without_codes({column.name: other}).text(column.name))
    ):
        return []
    warn(
        f"{column.name!r} follows the sex and holds the codes of a status, so it is read as the "
        "status; if it is a measurement, name it among measurements= (--measurements)",
        DataWarning,
    )
    return [column]


def _measured(y: pd.DataFrame) -> Bools:
    return np.asarray(y.notna().any(axis=1), bool)


def _fits_only_recoded(cells: pd.Series, y: pd.DataFrame, choices: Choices) -> bool:
    """In R's layout 1 is no symptoms, unless nobody has 2 and many people with 1 are measured."""
    if choices.expected is not None or "2" in codes.status_codes(cells):
        return False
    ones = cells.isin([1, "1"]).to_numpy(bool)
    return int(_measured(y)[ones].sum()) >= _FEWEST_TO_RECODE
