"""What the user says about a table's layout."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from corrbin._checks import check_flag, match_arg
from corrbin._display import label
from corrbin.exceptions import ArgumentError
from corrbin.files.cell_text import plain_name
from corrbin.files.roles import named_column

REPEATS = ("first", "sum", "separate")
COLUMN_OPTIONS = (
    "trt",
    "clustersize",
    "nresp",
    "unaffected",
    "freq",
    "cluster",
    "member",
    "response",
    "by",
    "strata",
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The readers' options, as `read_cbdata` and `read_cmdata` document them.

    `multinomial` is None for the command, which tells the kind of study from the table.
    """

    trt: Hashable | None = None
    clustersize: object = None
    nresp: object = None
    unaffected: object = None
    freq: Hashable | None = None
    cluster: object = None
    member: object = None
    response: object = None
    by: object = None
    strata: object = None
    with_freq: bool | None = None
    with_clustersize: bool = True
    multinomial: bool | None = False
    categories: Iterable[Hashable] | None = None
    affected_values: object = None
    threshold: float | None = None
    where: str | None = None
    drop_incomplete: bool = False
    fill_down: object = False
    totals: bool | None = None
    repeats: str | None = None
    relabel: Mapping[Any, Hashable] | None = None
    levels: Iterable[Hashable] | None = None
    file_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if is_list(value) and not isinstance(value, Mapping):
                object.__setattr__(self, name, value := list(value))  # it is read again
                if not value and name in (*COLUMN_OPTIONS, "affected_values"):
                    raise ArgumentError(f"{name} is an empty list")
        if self.repeats is not None:
            object.__setattr__(self, "repeats", match_arg("repeats", self.repeats, REPEATS))
        for name in ("drop_incomplete", "totals", "with_freq", "with_clustersize"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_flag(name, value))
        if not is_list(self.fill_down) and not isinstance(self.fill_down, str):
            object.__setattr__(self, "fill_down", check_flag("fill_down", self.fill_down))
        for name in (*COLUMN_OPTIONS, "affected_values", "categories"):
            if not all(isinstance(item, Hashable) for item in as_list(getattr(self, name))):
                raise ArgumentError(f"{name} must hold names or numbers")
        if not isinstance(self.where, str | None):
            raise ArgumentError('where must be an R condition as text, such as "Day == 4"')
        if not isinstance(self.relabel, Mapping | None):
            raise ArgumentError("relabel must map labels as written to the labels meant")
        if self.threshold is not None:
            if not (isinstance(self.threshold, numbers.Real) and math.isfinite(self.threshold)):
                raise ArgumentError(f"threshold must be a number, not {self.threshold!r}")
            if self.affected_values is not None:
                raise ArgumentError("give affected_values or threshold, not both")
        if self.about_members and self.about_counts:
            raise ArgumentError(
                "response, member, affected_values, threshold and categories are for a table with "
                "one row per member, so they exclude clustersize, nresp, unaffected and freq"
            )

    @property
    def header(self) -> bool:
        """Whether the user says that the first row is a header."""
        return bool(self.file_options.get("header"))

    @property
    def about_members(self) -> bool:
        """Whether an option says that each row is one member."""
        given = (self.response, self.member, self.affected_values, self.threshold, self.categories)
        return any(value is not None for value in given)

    @property
    def about_counts(self) -> bool:
        """Whether an option says that each row is one cluster."""
        given = (self.clustersize, self.nresp, self.unaffected, self.freq)
        return any(value is not None for value in given)

    def headers(self) -> list[Hashable]:
        """Every header that the options mention, which helps to find the header's row."""
        named = [item for option in COLUMN_OPTIONS for item in as_list(getattr(self, option))]
        ends = [end for item in named if ":" in label(item) for end in label(item).split(":")]
        return [*named, *ends]

    def columns(self, frame: pd.DataFrame, option: str) -> tuple[Hashable, ...]:
        """The columns that an option names. "B:F" in a list stands for those from B to F."""
        items = as_list(getattr(self, option))
        whole = plain_name("".join(map(label, items)))
        for name in frame.columns if len(items) > 1 else ():
            if "," in label(name) and plain_name(name) == whole:  # a shell's list split it
                return (name,)
        found = [name for item in items for name in _span(frame, item)]
        if len(found) > 1 and option in ("trt", "freq"):
            raise ArgumentError(f"{option} must be one column")
        return tuple(found)


def is_list(value: object) -> bool:
    """Whether an option holds several items, or might."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def as_list(value: Any) -> list[Hashable]:
    """An option's items: none, one or several."""
    return [] if value is None else list(value) if is_list(value) else [value]


def _span(frame: pd.DataFrame, item: Hashable) -> list[Hashable]:
    names = list(frame.columns)
    if isinstance(item, str) and ":" in item and not any(":" in label(name) for name in names):
        first, last = (names.index(named_column(frame, end.strip())) for end in item.split(":", 1))
        return names[min(first, last) : max(first, last) + 1]
    return [named_column(frame, item)]
