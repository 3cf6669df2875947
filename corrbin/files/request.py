"""What a reader asks of a file: the user's options, and the headers that it looks for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from corrbin._checks import check_flag, check_integer, check_keys, listing
from corrbin.exceptions import ArgumentError, DataError

Known = Callable[[str], bool]
FILE_OPTIONS = ("header", "sep", "skip", "sheet", "encoding", "decimal", "na_values")


@dataclass(frozen=True)
class Request:
    """The options of `read_table`, and `known`, which recognises the wanted headers."""

    known: Known
    header: bool | None = None
    sep: str | None = None
    skip: int = 0
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    na_values: object = None

    @classmethod
    def of(cls, known: Known, options: Mapping[str, Any]) -> "Request":
        """Check the user's options."""
        check_keys("the reader", options, (), FILE_OPTIONS)
        header, skip, decimal, encoding = map(
            options.get, ("header", "skip", "decimal", "encoding")
        )
        if decimal is not None and str(decimal) not in (".", ","):
            raise ArgumentError(f'decimal must be "." or ",", not {decimal!r}')
        if not isinstance(encoding, str | None):
            raise ArgumentError(f'encoding must be a name, such as "cp1250", not {encoding!r}')
        checked: dict[str, Any] = {
            "header": None if header is None else check_flag("header", header),
            "skip": 0 if skip is None else check_integer("skip", skip),
        }
        return cls(known, **{**options, **checked})


def choose_part(names: Sequence[str], wanted: str | int | None, kind: str) -> str:
    """The sheet or object with this name, or this number counted from 1, or the only one."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted in names:
        return str(wanted)
    numbered = {str(i + 1): name for i, name in enumerate(names)}
    if str(wanted) in numbered:
        return numbered[str(wanted)]
    if not names:
        raise DataError("the file holds no table")
    problem = (
        f"more than one {kind} holds a table"
        if wanted is None
        else f"there is no {kind} {wanted!r}"
    )
    raise DataError(f"{problem}: choose from {listing(names)} with sheet= (--sheet)")
