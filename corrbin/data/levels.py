"""Decide the order of the groups, and read doses from their names."""

import numbers
import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._columns import refuse_missing, refuse_values
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError, DataWarning

_CONTROL = ("control", "controls", "ctrl", "vehicle", "vehicle control", "placebo", "untreated")
_RANKS = {
    **dict.fromkeys(_CONTROL, 0),
    "low": 1,
    **dict.fromkeys(("mid", "med", "medium", "middle", "intermediate"), 2),
    "high": 3,
}
_NUMBER = re.compile(r"(\D*?)((?:(?<!\w)-)?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)(.*)", re.S)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def encode_groups(
    column: pd.Series, levels: Iterable[Hashable] | None
) -> tuple[tuple[Hashable, ...], Ints]:
    """Return the groups that occur, in order, and each row's position among them."""
    refuse_missing(column)
    codes, uniques = pd.factorize(column)
    found = uniques.tolist()
    limits.GROUPS.check(len(found), f"is {column.name!r} really the column of groups?")
    names = [label(value) for value in found]
    refuse_values(column, np.array([not n.strip() for n in names], bool)[codes], "a group's name")
    refuse_values(
        column, pd.Index(names).duplicated()[codes], "written the same way throughout its group"
    )
    if levels is not None:
        ranks = _given_ranks(column, codes, found, levels)
    elif isinstance(column.dtype, pd.CategoricalDtype):
        ranks = column.cat.categories.get_indexer(found).tolist()
        if not column.cat.ordered:
            _warn_alphabetical([found[i] for i in np.argsort(ranks)])
    elif (natural := _natural_ranks(found)) is not None:
        ranks = natural
    else:
        ranks = range(len(found))
        warn(
            "the groups have no evident order, so they are taken as they first appear: "
            f"{listing(found, 30)}. Give levels= (--levels) to set the order",
            DataWarning,
        )
    order = np.argsort(ranks)
    return tuple(found[i] for i in order), np.argsort(order)[codes].astype(np.int64)


def level_doses(levels: Sequence[Hashable]) -> Floats | None:
    """The doses that the levels state, as 0.5 or "10 mg/kg" do; a control counts as 0."""
    parsed = _parse_numbers(levels)
    return None if parsed is None or parsed[0] not in ("", "dose") else np.array(parsed[1])


def _key(level: Hashable) -> Hashable:
    """What `levels=` is matched by, so that "25" on a command line finds the number 25."""
    try:
        return label(float(label(level)))
    except ValueError:
        return label(level)


def _given_ranks(
    column: pd.Series, codes: Ints, found: list[Hashable], levels: Iterable[Hashable]
) -> Sequence[float]:
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise ArgumentError(f"levels must be a list of the groups in order, not {levels!r}")
    given = list(levels)
    key = _key if len(set(map(_key, found))) == len(found) else label
    rank = {key(level): position for position, level in enumerate(given)}
    if len(rank) < len(given):
        raise ArgumentError(f"levels names a group twice: {listing(given)}")
    ranks = [rank.get(key(level), -1) for level in found]
    refuse_values(column, np.array(ranks)[codes] < 0, f"one of the levels {listing(given)}")
    if unused := [given[i] for i in sorted(set(range(len(given))) - set(ranks))]:
        warn(f"no rows belong to {listing(unused)}; left out of the levels", DataWarning)
    return ranks


def _natural_ranks(found: list[Hashable]) -> Sequence[float] | None:
    """Numeric order, else the order of the usual words."""
    if (parsed := _parse_numbers(found)) is not None:
        return parsed[1]
    words = [_word_rank(level) for level in found]
    if len(found) == 1 or (len(found) == 2 and words.count(0) == 1):
        return [rank != 0 for rank in words]
    return words if -1 not in words and len(set(words)) == len(words) else None


def _warn_alphabetical(levels: list[Hashable]) -> None:
    """R's factor() and pandas' astype("category") sort text, which puts High before Low."""
    names, natural = list(map(label, levels)), _natural_ranks(levels)
    if natural is not None and list(natural) != sorted(natural) and names == sorted(names):
        warn(
            f"the factor's order, which is kept, is merely alphabetical: {listing(levels)}. "
            "Give levels= (--levels) to change it",
            DataWarning,
        )


def _word_rank(level: Hashable) -> int:
    words = re.split(r"[\s_.-]+", label(level).lower())
    return _RANKS.get(" ".join(w for w in words if w not in ("", "dose", "group")), -1)


def _parse_numbers(levels: Sequence[Hashable]) -> tuple[str, list[float]] | None:
    """The shared prefix and each level's number, if the levels differ in a number alone."""
    if all(isinstance(level, numbers.Real) for level in levels):
        return "", np.array(levels, dtype=float).tolist()
    matches = [_NUMBER.fullmatch(label(level).strip().lower()) for level in levels]
    written = [match[2] for match in matches if match]
    decimal_comma = any("," in text and not _THOUSANDS.fullmatch(text) for text in written)
    values, frames = [], set()
    for level, match in zip(levels, matches, strict=True):
        if match is None:
            if _word_rank(level) != 0:
                return None
            values.append(0.0)
            continue
        try:
            values.append(float(match[2].replace(",", "." if decimal_comma else "")))
        except ValueError:
            return None
        if values[-1] != 0:  # a zero dose is often written without the unit
            frames.add((match[1].strip(" _=:"), "".join(match[3].split())))
    if len(frames) != 1 or len(set(values)) < len(values):
        return None
    prefix = frames.pop()[0]
    has_control = None in matches
    return None if has_control and min(values) < 0 else (prefix, values)
