"""Find the columns that give the family, the person, the parents, the sex and the status."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.cell_text import plain_name
from corrbin.files.request import Known
from corrbin.files.roles import Role, named_column, recogniser
from corrbin.files.table import Table
from corrbin.lca.reading.codes import is_sex, is_status
from corrbin.lca.reading.relatives import names_nobody

ROLES = (
    Role("the family", "fam", "fam", "(?:fam|family|ped|pedigree|kind|kindred)(?:id|number)?"),
    Role("the person", "id", "id", "iid|ego|(?:ind|indiv|individual|person|subject|animal)(?:id)?"),
    Role("the father", "dad", "dad", "pat|fa|fatid|(?:dad|father|paternal|sire)(?:id)?"),
    Role("the mother", "mom", "mom", "mat|mo|motid|mid|(?:mom|mum|mother|maternal|dam)(?:id)?"),
    Role("the sex", "sex", "sex", "gender"),
    Role(
        "the status",
        "status",
        "status",
        "(?:aff|affect|affected|affection|disease)(?:status)?|symptomstatus|pheno|phenotype",
    ),
)
COLUMNS = tuple(role.option for role in ROLES)
FAMILY, PERSON, _, _, SEX, STATUS = ROLES
_STRUCTURE = COLUMNS[:4]
_REPEATED_IDS = 0.1  # with a larger share of repeats, two columns are not a family and an id
Found = dict[str, Hashable | None]


def known_headers(chosen: list[Hashable | None]) -> Known:
    """Tells a pedigree's headers, and those that the user named, from other text."""
    return recogniser(ROLES, ["fid", "pid", *chosen])


def find_roles(table: Table, chosen: Mapping[str, Hashable | None], *, in_memory: bool) -> Found:
    """Each role's column, or None: the user's choice, or else a usual name, or else R's position.

    R reads a frame by position, so only a file's use of positions is worth a warning.
    """
    frame, names = table.frame, list(table.frame.columns)
    given: Found = {key: named_column(frame, v) for key, v in chosen.items() if v is not None}
    if not given and tuple(names[:6]) == COLUMNS:
        return dict(zip(COLUMNS, COLUMNS, strict=True))
    if not table.has_header:
        return _by_position(names, given)
    if in_memory and not given and not any(map(known_headers([]), map(str, names[:6]))):
        return _by_position(names, {})

    free = [name for name in names if name not in given.values()]
    found: Found = {}
    for j, role in enumerate(ROLES):
        matches = [given[role.option]] if role.option in given else role.candidates(free)
        if len(matches) > 1 and not (in_memory and j < len(names) and names[j] in matches):
            raise DataError(f"any of {listing(matches)} could be {role.what}: {role.remedy}")
        found[role.option] = names[j] if len(matches) > 1 else next(iter(matches), None)
    _place_initials(frame, found)
    placed = _fill_by_position(table, found)
    for role in ROLES[1:4]:
        if found[role.option] is None:
            raise DataError(
                f"none of the columns {listing(names)} is recognised as {role.what}: {role.remedy}"
            )
    if placed and not in_memory:
        read = ", ".join(f"{found[role.option]!r} as {role.what}" for role in placed)
        warn(f"columns without a usual name are read by their position: {read}", DataWarning)
    return found


def lacks_parents(table: Table, chosen: Mapping[str, Hashable | None]) -> bool:
    """Whether no column is a parent's, by the user's choice, by its name or by its position."""
    names = list(table.frame.columns)
    if any(chosen.get(role.option) is not None or role.candidates(names) for role in ROLES[2:4]):
        return False
    if len(names) < 4 or (not table.has_header and chosen.get("id") is not None):
        return table.has_header or chosen.get("id") is None
    if table.frame.iloc[:, :2].astype(str).duplicated().mean() > _REPEATED_IDS:
        return True
    founders = all(names_nobody(table.frame.iloc[:, j]).any() for j in (2, 3))
    if founders and not any(role.candidates(names[:1]) for role in ROLES[1:]):
        return False
    return not (len(names) > 6 and is_sex(table.text(names[4])) and is_status(table.text(names[5])))


def roles_of_the_unrelated(table: Table, chosen: Mapping[str, Hashable | None]) -> Found:
    """The roles in a table without parents. Each is optional, so only names count."""
    found = {role.option: role.find(table.frame, chosen.get(role.option)) for role in ROLES}
    for name in table.frame.columns:
        role = {"fid": "fam", "pid": "id"}.get(plain_name(name))
        if role is not None and found[role] is None and name not in found.values():
            found[role] = name
    return found


def _by_position(names: list[Hashable], given: Found) -> Found:
    """R's order. If the user says that the first column is the person, no family comes before."""
    if len(names) < 3 or (len(names) < 4 and not given):
        raise DataError(
            f"the table has {len(names)} column(s) and no header; a pedigree needs "
            f"{listing(COLUMNS)} and measurements"
        )
    order = COLUMNS[1:] if given.get("id") == names[0] and "fam" not in given else COLUMNS
    usual = dict(zip(order, names, strict=False))
    found = {key: None if usual.get(key) in given.values() else usual.get(key) for key in COLUMNS}
    found.update(given)
    for role in ROLES[1:4]:
        if found[role.option] is None:
            raise DataError(f"the table has no header, and no column is {role.what}: {role.remedy}")
    return found


def _place_initials(frame: pd.DataFrame, found: Found) -> None:
    """`fid` is a father or a family, and `pid` a father, a person or a pedigree.

    The father's column is the one that is empty for the same people as the mother's.
    """
    free = {plain_name(name): name for name in frame.columns if name not in found.values()}
    initials = {key: free[key] for key in ("fid", "pid") if key in free}
    if initials and found["dad"] is None and found["mom"] is not None:
        motherless = names_nobody(frame[found["mom"]])
        agreement = {
            key: np.mean(names_nobody(frame[name]) == motherless) for key, name in initials.items()
        }
        beside = frame.columns[list(frame.columns).index(found["mom"]) - 1]
        best = max(initials, key=lambda key: (agreement[key], initials[key] == beside))
        if names_nobody(frame[initials[best]]).any() or not motherless.any():
            found["dad"] = initials.pop(best)
    if found["id"] is None and "pid" in initials:
        found["id"] = initials.pop("pid")
    if found["fam"] is None and initials:
        found["fam"] = next(iter(initials.values()))


def _fill_by_position(table: Table, found: Found) -> list[Role]:
    """Where no known name contradicts R's order, an unknown name plays its position's role."""
    names = list(table.frame.columns)
    usual = dict(zip(COLUMNS, names, strict=False))
    if len(names) < 5 or any(found[key] not in (None, usual[key]) for key in _STRUCTURE):
        return []
    missing = [role for role in ROLES[:4] if found[role.option] is None]
    if any(usual[role.option] in found.values() for role in missing):
        return []
    found.update({role.option: usual[role.option] for role in missing})
    # A column of 1 and 2 may be an item, so it is the sex only if more speaks for that.
    if (
        found["sex"] is None
        and usual["sex"] not in found.values()
        and (missing or (found["status"] is not None and found["status"] == usual.get("status")))
        and is_sex(table.text(usual["sex"]))
    ):
        found["sex"] = usual["sex"]
        missing.append(SEX)
    return missing
