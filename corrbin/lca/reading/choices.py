"""What the user says about a pedigree's columns and codes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from corrbin.exceptions import ArgumentError

# The key in `DataFrame.attrs` under which a pedigree that was read remembers the user's answers.
SETTLED = "corrbin"


@dataclass(frozen=True)
class Choices:
    """Most fields are the arguments of `corrbin.lca.read_pedigree`.

    `covariates` are read like measurements but returned apart. `expected` are a fit's
    measurements, which are taken by name if the table has them. `structure_only` reads neither
    statuses nor measurements. `ordinal` are measurements that may be written in words, and
    `levels` gives the order of such words. Unless `famdep`, a table may lack the parents.
    """

    roles: Mapping[str, Hashable | None] = field(default_factory=dict)
    measurements: Sequence[Hashable] | None = None
    covariates: Sequence[Hashable] = ()
    affected_values: Sequence[object] | None = None
    unaffected_values: Sequence[object] | None = None
    keep_values: Sequence[float] = ()
    na_values: object = None
    ordinal: Sequence[Hashable] = ()
    levels: Mapping[Hashable, Sequence[object]] = field(default_factory=dict)
    famdep: bool = True
    expected: Sequence[Hashable] | None = None
    structure_only: bool = False


def column_list(name: str, columns: object) -> list[Hashable]:
    """A user's list of columns. None is an empty one."""
    if columns is None:
        return []
    if isinstance(columns, Iterable) and not isinstance(columns, str):
        listed = list(columns)
        if all(isinstance(column, Hashable) for column in listed):
            return listed
    raise ArgumentError(f"{name} must be a list of columns, not {columns!r}")
