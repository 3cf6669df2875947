"""The options that the readers, the command and a plan share. Each is declared here, once."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from corrbin._checks import check_flag, match_arg
from corrbin._display import label
from corrbin.exceptions import ArgumentError
from corrbin.files.table import FILE_OPTIONS

REPEATS = ("first", "sum", "separate")


def _flag(takes: str, purpose: str, *aliases: str, default: object = None) -> Any:
    """An option. `takes` is what follows its flag in the command's help."""
    return field(default=default, metadata={"takes": takes, "help": purpose, "aliases": aliases})


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """What the user says about a table, as `read_cbdata` documents it."""

    trt: Any = _flag("COL", "the dose or group", "group")
    levels: Any = _flag("A,B", "the groups in order")
    cluster: Any = _flag("COLS", "the litter's or tank's name", "litter")
    by: Any = _flag("COLS", "analyse each endpoint or study apart")
    strata: Any = _flag("COLS", "the block or replicate of the study")
    ignore: Any = _flag("COLS", "columns that have no bearing on the analysis")
    compute: Any = _flag("NAME=VALUE", 'make a column, in R: "Lost = Early + Late"')
    stack: Any = _flag("COLS", "columns of replicates, to turn into rows")

    clustersize: Any = _flag("COLS", "the litter size", "size")
    nresp: Any = _flag("COLS", "the number affected", "affected")
    outcomes: Any = _flag("COLS", "counts of outcomes that exclude each other")
    unaffected: Any = _flag("COLS", "the number not affected, or alive")
    freq: Any = _flag("COL", "how many litters a row stands for")
    with_freq: bool | None = _flag("off", "take each row as one litter", "no_freq")

    response: Any = _flag("COLS", "the fetus's finding or grade")
    affected_values: Any = _flag("A,B", "the outcomes that count as affected")
    threshold: float | None = _flag("X", "the lowest severity grade that counts as affected")
    categories: Any = _flag("A,B", "the outcomes, for a multinomial analysis")
    member: Any = _flag("COLS", "the fetus's name, if it has several rows")
    examined: Any = _flag("FILE", "the numbers examined, if only findings are listed")
    examined_sheet: Any = _flag("SHEET", "the sheet that holds those numbers")

    measure: Any = _flag("COLS", "a measurement, such as the weight")
    covariate: Any = _flag("COL", "a column to adjust for, such as the litter size")

    where: str | None = _flag("CONDITION", 'the rows to keep, in R: "Day == 4"')
    drop_incomplete: bool = _flag("on", "leave out rows with a missing value", default=False)
    fill_down: Any = _flag("on", "give an empty label the value above it", default=False)
    totals: bool | None = _flag("on/off", "leave out, or keep, rows that may be totals")
    repeats: str | None = _flag("HOW", "for repeated rows: first, sum or separate")
    relabel: Any = _flag("OLD=NEW", "correct a label")

    file_options: Mapping[str, Any] = field(default_factory=dict)
    # The caller's own. `multinomial` is None if the table may decide, `measurer` builds an
    # endpoint of measurements if the caller takes them, and `measured` says that it takes no other.
    multinomial: bool | None = False
    measurer: Callable[..., Any] | None = None
    measured: bool = False
    with_clustersize: bool = True
    control: Any = None
    positive_control: Any = None
    focus: str | None = None  # the one of several endpoints that a suggestion is tried on
    tried: frozenset[str] = frozenset()  # the options that a suggestion adds to the user's

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in (*COLUMN_OPTIONS, "affected_values", "categories", "levels", "fill_down"):
            if is_list(value := getattr(self, name)):
                put(name, value := list(value))  # it is read more than once
                if not value and name in (*COLUMN_OPTIONS, "affected_values"):
                    raise ArgumentError(f"{name} is an empty list")
            if not all(isinstance(item, Hashable) for item in as_list(value)):
                raise ArgumentError(f"{name} must hold names or numbers")
        for name in ("drop_incomplete", "totals", "with_freq", "with_clustersize"):
            if (value := getattr(self, name)) is not None:
                put(name, check_flag(name, value))
        if not isinstance(self.fill_down, list | str):
            put("fill_down", check_flag("fill_down", self.fill_down))
        if self.repeats is not None:
            put("repeats", match_arg("repeats", self.repeats, REPEATS))
        if self.compute is not None:
            put("compute", definitions(self.compute))
        if not isinstance(self.where, str | None):
            raise ArgumentError('where must be an R condition as text, such as "Day == 4"')
        if not isinstance(self.relabel, Mapping | None):
            raise ArgumentError("relabel must map labels as written to the labels meant")
        grade = self.threshold
        if grade is not None and not (isinstance(grade, numbers.Real) and math.isfinite(grade)):
            raise ArgumentError(f"threshold must be a number, not {grade!r}")
        for one, others in _EXCLUDES.items():
            for other in others if getattr(self, one) is not None else ():
                if getattr(self, other) is not None and not (self.joins and other == "clustersize"):
                    raise ArgumentError(f"give {one} or {other}, not both")
        if self.covariate is not None and self.measure is None and not self.measured:
            raise ArgumentError("covariate goes with a measurement: name it with --measure")

    @classmethod
    def of(cls, arguments: Mapping[str, Any], **own: Any) -> "ReadingOptions":
        """The options among a reader's arguments, whose "options" are those of the file."""
        known = {f.name: arguments[f.name] for f in fields(cls) if f.name in arguments}
        return cls(**{**known, "file_options": arguments["options"], **own})

    @property
    def joins(self) -> bool:
        """Whether the numbers examined are in a second table."""
        return self.examined is not None or self.examined_sheet is not None

    @property
    def about_members(self) -> bool:
        """Whether an option says that each row is one member."""
        return any(getattr(self, name) is not None for name in _OF_MEMBERS)

    def chose(self, option: str) -> bool:
        """Whether the user gave an option. One that is only being tried settles no doubt."""
        return getattr(self, option) is not None and option not in self.tried

    def headers(self) -> list[Hashable]:
        """Every header that the options mention, which helps to find the header's row."""
        named = [item for option in COLUMN_OPTIONS for item in as_list(getattr(self, option))]
        ends = [end for item in named if ":" in label(item) for end in label(item).split(":")]
        return [*named, *ends]

    def given(self) -> dict[str, Any]:
        """The options that the user gave."""
        own = {f.name: v for f in FLAGS if (v := getattr(self, f.name)) is not f.default}
        return {name: v for name, v in {**self.file_options, **own}.items() if v is not None}

    def merged(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Further options, each together with what has been given for it already."""
        merged, given = dict(changes), self.given()
        for name in given.keys() & changes.keys():
            old, new = given[name], changes[name]
            if name == "where":
                merged[name] = f"({old}) & {new}"
            elif isinstance(old, Mapping) and isinstance(new, Mapping):
                merged[name] = {**old, **new}
            elif name in ("by", "strata", "ignore", "na_values"):
                merged[name] = list(dict.fromkeys([*as_list(old), *as_list(new)]))
        return merged

    def adding(self, changes: Mapping[str, Any]) -> "ReadingOptions":
        """These options with further ones. None takes an option away."""
        merged = self.merged(changes)
        of_file = {name: merged.pop(name) for name in FILE_OPTIONS if name in merged}
        return replace(self, **merged, file_options={**self.file_options, **of_file})


FLAGS = tuple(option for option in fields(ReadingOptions) if option.metadata)
COLUMN_OPTIONS = tuple(option.name for option in FLAGS if option.metadata["takes"][:3] == "COL")
_OF_CLUSTERS = ("clustersize", "nresp", "outcomes", "unaffected")
_OF_MEMBERS = ("response", "member", "affected_values", "threshold", "categories")
_EXCLUDES = {
    **dict.fromkeys(("response", "member", "categories"), _OF_CLUSTERS),
    **dict.fromkeys(("examined", "examined_sheet"), (*_OF_CLUSTERS, "threshold", "categories")),
    "affected_values": (*_OF_CLUSTERS, "threshold", "categories"),
    "threshold": (*_OF_CLUSTERS, "categories"),
    "outcomes": ("nresp", "unaffected"),
    "measure": (*_OF_CLUSTERS, *_OF_MEMBERS, "freq", "strata", "examined", "examined_sheet"),
}


def definitions(compute: object) -> dict[str, str]:
    """The expression for each new column, from a mapping or from texts such as "Size = 20"."""
    if isinstance(compute, Mapping):
        pairs = list(compute.items())
    else:
        pairs = [tuple(text.split("=", 1)) for text in map(str, as_list(compute))]
    for pair in pairs:
        whole = len(pair) == 2 and isinstance(pair[1], str | numbers.Real)
        if not (whole and all(label(part).strip() for part in pair)):
            raise ArgumentError('compute needs names and R expressions, as in "Size = 20"')
    return {label(name).strip().strip("`"): label(text).strip() for name, text in pairs}


def is_list(value: object) -> bool:
    """Whether an option holds several items, or might."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def as_list(value: Any) -> list[Any]:
    """An option's items: none, one or several."""
    return [] if value is None else list(value) if is_list(value) else [value]
