"""What the user says about a pedigree's columns and codes."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

# The key in `DataFrame.attrs` under which a pedigree that was read remembers the user's answers.
SETTLED = "corrbin"


@dataclass(frozen=True)
class Choices:
    """Most fields are the arguments of `corrbin.lca.read_pedigree`.

    `covariates` are read like measurements but returned apart. `expected` are a fit's
    measurements, which are taken by name if the table has them. `structure_only` reads neither
    statuses nor measurements.
    """

    roles: Mapping[str, Hashable | None] = field(default_factory=dict)
    measurements: Sequence[Hashable] | None = None
    covariates: Sequence[Hashable] = ()
    affected_values: Sequence[object] | None = None
    unaffected_values: Sequence[object] | None = None
    keep_values: Sequence[float] = ()
    expected: Sequence[Hashable] | None = None
    structure_only: bool = False
