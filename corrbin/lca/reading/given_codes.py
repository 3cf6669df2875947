"""The user's own codes for a missing value, and the columns to which each one applies."""

import shlex
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._display import label
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.cell_text import numeral
from corrbin.files.roles import named_column
from corrbin.files.table import Table
from corrbin.lca.reading.codes import has_meaning, spelling, status_codes
from corrbin.lca.reading.headers import Found

_ROLE_EFFECTS = {"dad": "no father", "mom": "no mother", "sex": "unknown", "status": "unknown"}


@dataclass
class GivenCodes:
    """Codes for one column each, and `general` ones for all the measurements and covariates.

    A general code never changes an id, nor a sex or a status for which it has a meaning.
    `by_column` holds the codes whose column is yet to be found, and `notes` what has been done.
    """

    general: list[object]
    by_column: dict[Hashable, list[object]]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, na_values: object) -> "GivenCodes":
        """From a code, several, or a mapping of them by column. Its key None is for any column."""
        given = na_values if isinstance(na_values, Mapping) else {None: na_values}
        codes = {key: _listed(value) for key, value in given.items()}
        return cls(codes.pop(None, []), codes)

    def everything(self) -> list[object]:
        """All the codes, whatever their columns."""
        return [*self.general, *(code for codes in self.by_column.values() for code in codes)]

    def in_named_columns(self, table: Table) -> Table:
        """The table without the codes that were given for its columns."""
        for key in list(self.by_column):
            with suppress(DataError):  # another table may have it
                name = named_column(table.frame, key)
                table = self._remove(table, name, self.by_column.pop(key))
        return table

    def in_roles(self, table: Table, found: Found) -> Table:
        """The table without the codes that stand for no parent, an unknown sex or status."""
        for role, effect in _ROLE_EFFECTS.items():
            if (name := found.get(role)) is None:
                continue
            table = self._remove(table, name, self.by_column.pop(role, []))
            if not self.general:
                continue
            if role in ("dad", "mom"):
                ids = set(map(spelling, table.text(found["id"]).dropna().unique().tolist()))
                free = [code for code in self.general if spelling(code) not in {*ids, "0"}]
            else:
                free = [code for code in self.general if not has_meaning(code)]
                self.mention_kept(table.text(name), role)
            for code in free:
                if count := _count(table, changed := table.without_codes({name: code}), name):
                    warn(
                        f"{label(code)} was given as missing, so it is read as {effect} for "
                        f"{count:,} people in the column {name!r}",
                        DataWarning,
                    )
                table = replace(changed, notes=table.notes)
        return table

    def mention_kept(self, column: pd.Series, role: str) -> None:
        """Warn of a general code that keeps its meaning as a sex or a status."""
        present = status_codes(column)
        present -= {"0"} if "2" in present else set()  # beside 1 and 2, it is unknown anyway
        for code in self.general:
            if has_meaning(code) and spelling(code) in present:
                warn(
                    f"{label(code)} was given as missing, but keeps its meaning as a {role}; if "
                    f"that is unknown too, give {advice({role: code})}",
                    DataWarning,
                )

    def in_values(self, table: Table, column: Hashable, name: Hashable) -> Table:
        """The table without any of the codes in the column of this measurement or covariate."""
        return self._remove(table, column, [*self.by_column.pop(name, []), *self.general])

    def refuse_unused(self, columns: Sequence[Hashable]) -> None:
        """A code for a column that does not exist is an error."""
        if self.by_column:
            raise DataError(
                f"na_values= (--missing) names {listing(list(self.by_column))}, but the columns "
                f"are {listing(columns)}"
            )

    def _remove(self, table: Table, name: Hashable, codes: list[object]) -> Table:
        for code in codes:
            changed = replace(table.without_codes({name: code}), notes=table.notes)
            if count := _count(table, changed, name):
                self.notes.append(f"{count:,} value(s) of {label(code)} in {name!r} are missing")
            table = changed
        return table


def advice(codes: Mapping[Hashable, object]) -> str:
    """The argument and the flag that give these columns these codes."""
    pairs = [f"{name}={label(code)}" for name, code in codes.items()]
    flag = shlex.quote(",".join(f'"{pair}"' if "," in pair else pair for pair in pairs))
    entries = (
        f"{name!r}: {label(code) if numeral(label(code)) else repr(code)}"
        for name, code in codes.items()
    )
    return f"na_values={{{', '.join(entries)}}} (--missing {flag})"


def _count(before: Table, after: Table, name: Hashable) -> int:
    return int(after.missing(name).sum() - before.missing(name).sum())


def _listed(codes: object) -> list[object]:
    if codes is None:
        return []
    listed = list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    if not all(isinstance(code, str | int | float | np.number) for code in listed):
        raise ArgumentError(f"na_values must hold text or numbers, not {codes!r}")
    return listed
