"""Find the column that plays a role, by the user's choice or its usual names."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from corrbin._checks import listing
from corrbin._columns import get_column
from corrbin.exceptions import DataError
from corrbin.files.cell_text import plain_name
from corrbin.files.grid import Known


@lru_cache(maxsize=65_536)  # each role's patterns, on the widest table
def fits(pattern: str, name: Hashable) -> bool:
    """Whether a header, as `plain_name` writes it, matches a pattern."""
    return re.fullmatch(pattern, plain_name(name)) is not None


@dataclass(frozen=True)
class Role:
    """A kind of column.

    `own` is R's name for it, which wins over the others. `usual` is a pattern for those, as
    `plain_name` writes them, and `fallback` one for names that count only if no column has a
    usual one. `option` is the keyword that names the column.
    """

    what: str
    option: str
    own: str
    usual: str
    fallback: str | None = None

    def matches(self, name: Hashable) -> bool:
        """Whether a header is one of the role's names."""
        return fits(self.own, name) or fits(self.usual, name)

    def suits(self, name: Hashable) -> bool:
        """Whether a header is one of the role's names, or one that it falls back on."""
        return self.matches(name) or (self.fallback is not None and fits(self.fallback, name))

    @property
    def remedy(self) -> str:
        """How to name the column."""
        return f"name it with {self.option}= (--{self.option})"

    def candidates(self, names: Iterable[Hashable]) -> list[Hashable]:
        """The headers that may play the role."""
        headers: list[Hashable] = [name for name in names if isinstance(name, str)]
        usual = [name for name in headers if self.matches(name)]
        if not usual and self.fallback:
            return [name for name in headers if fits(self.fallback, name)]
        return [name for name in usual if plain_name(name) == self.own] or usual

    def find(self, frame: pd.DataFrame, chosen: Hashable | None) -> Hashable | None:
        """The chosen column, or else the only one with a usual name, or None."""
        if chosen is not None:
            return named_column(frame, chosen)
        found = self.candidates(frame.columns)
        if len(found) > 1:
            raise DataError(f"any of {listing(found)} could be {self.what}: {self.remedy}")
        return found[0] if found else None

    def need(self, frame: pd.DataFrame, chosen: Hashable | None) -> Hashable:
        """As `find`, but the column must exist."""
        if (found := self.find(frame, chosen)) is None:
            raise DataError(
                f"no column is evidently {self.what}, among {listing(list(frame.columns))}: "
                f"{self.remedy}"
            )
        return found


def named_column(frame: pd.DataFrame, chosen: Hashable) -> Hashable:
    """The header that the user means: exactly, in another letter case, or by number from 1."""
    if isinstance(chosen, str) and chosen not in frame.columns:
        alike = [name for name in frame.columns if plain_name(name) == plain_name(chosen)]
        if len(alike) == 1:
            chosen = alike[0]
        elif chosen.isdecimal():
            chosen = int(chosen)
    name: Hashable = get_column(frame, chosen).name
    return name


def recogniser(roles: Iterable[Role], chosen: Iterable[Hashable | None]) -> Known:
    """Tells the headers that a reader is looking for from other text."""
    names = [
        re.escape(plain_name(name))
        for name in chosen
        if isinstance(name, str) and not name.isdecimal()
    ]
    pattern = re.compile(
        "|".join([f"{role.own}|{role.usual}" for role in roles] + [n for n in names if n])
    )
    return lambda cell: bool(pattern.pattern and pattern.fullmatch(plain_name(cell)))


def refuse_repeats(columns: Iterable[Hashable | None]) -> None:
    """One column cannot play two roles."""
    used = [name for name in columns if name is not None]
    if repeated := [name for name in used if used.count(name) > 1]:
        raise DataError(f"the column {repeated[0]!r} is given two roles: name each column")
