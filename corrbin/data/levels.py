"""Decide the order of the groups, and read doses from their names."""

import numbers
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._columns import refuse_missing, refuse_values
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.data.controls import Control, control_kinds, is_control
from corrbin.exceptions import ArgumentError, DataWarning

_RANKS = {
    **dict.fromkeys(("low", "lo"), 1),
    **dict.fromkeys(("mid", "med", "medium", "middle", "intermediate"), 2),
    **dict.fromkeys(("high", "hi"), 3),
}
# Letters are initials only if no other letter stands beside them: A, B, C has no control.
_INITIALS = {"c": 0, "vc": 0, "0": 0, "l": 1, "ld": 1, "m": 2, "md": 2, "h": 3, "hd": 3}
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_NUMBER = re.compile(r"(\D*?)((?:(?<!\w)-)?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)(.*)", re.S)
# The dose in a label that also numbers or names its group: "Group 2 (10 mg/kg)", "Low: 5 ppm".
_STATED = re.compile(
    r".+?(?:\(|[:=]|\s[-–]\s|,\s|_|\s)\s*(\d[\d.,]*\s*(?:[^\W\d]|%)[^()]*)\)?", re.S
)
_BRACKETED = re.compile(r"[^()]*[^\W\d][^()]*\((\d[\d.,]*)\)")
_DOSE_UNIT = re.compile(r"[\d.,]+\s*(?:%|pp[mbt]\b|[kmuµμn]?(?:g|l|m|mol)\b|m?gy\b)")
_NUMBERED = re.compile(r"(?:group|grp|gr|g)\W*(\d+)\b.*", re.S)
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
            ranks = _factor_ranks(found, ranks)
    elif (natural := natural_ranks(found)) is not None:
        ranks = natural
    else:
        ranks = _control_first(found, range(len(found)))
        moved = ", but with the control first" * (list(ranks) != sorted(ranks))
        warn(
            f"the groups have no evident order, so they are taken as they first appear{moved}: "
            f"{_in_order(found, ranks)}. Give levels= (--levels) to set the order",
            DataWarning,
        )
    order = np.argsort(ranks)
    return tuple(found[i] for i in order), np.argsort(order)[codes].astype(np.int64)


def level_doses(levels: Sequence[Hashable]) -> Floats | None:
    """The doses that the levels state, as 0.5 or "10 mg/kg" do; a control counts as 0."""
    parsed = _parse_numbers(list(map(_dose_text, levels)))
    return None if parsed is None or parsed[0] not in ("", "dose") else np.array(parsed[1])


def level_key(level: Hashable) -> str:
    """What `levels=` is matched by, so that "25" on a command line finds the number 25."""
    try:
        return label(float(label(level)))
    except ValueError:
        return label(level)


def regrouped(levels: Sequence[Hashable], groups: Mapping[Hashable, Iterable[Hashable]]) -> Ints:
    """Each level's position among new groups, which list their levels; -1 if it is in none."""
    if not isinstance(groups, Mapping) or not groups:
        raise ArgumentError("groups must map each new group's name to a list of present groups")
    position = np.full(len(levels), -1, np.int64)
    for new, held in enumerate(groups.values()):
        found = find_levels(levels, held)
        if not found or (position[found] >= 0).any():
            raise ArgumentError("each new group needs one group or more, and none may be in two")
        position[found] = new
    return position


def find_levels(levels: Sequence[Hashable], wanted: object) -> list[int]:
    """The positions of one group or of several, each named by its label."""
    items = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    known = {key(level): i for key in (level_key, label) for i, level in enumerate(levels)}
    found = [known.get(label(item), known.get(level_key(item), -1)) for item in items]
    if -1 in found:
        unknown = [item for item, i in zip(items, found, strict=True) if i < 0]
        raise ArgumentError(f"there is no group {listing(unknown)}; they are {listing(levels)}")
    return list(dict.fromkeys(found))


def _given_ranks(
    column: pd.Series, codes: Ints, found: list[Hashable], levels: Iterable[Hashable]
) -> Sequence[float]:
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        raise ArgumentError(f"levels must be a list of the groups in order, not {levels!r}")
    given = list(levels)
    key = level_key if len(set(map(level_key, found))) == len(found) else label
    rank = {key(level): position for position, level in enumerate(given)}
    if len(rank) < len(given):
        raise ArgumentError(f"levels names a group twice: {listing(given)}")
    ranks = [rank.get(key(level), -1) for level in found]
    refuse_values(column, np.array(ranks)[codes] < 0, f"one of the levels {listing(given)}")
    if unused := [given[i] for i in sorted(set(range(len(given))) - set(ranks))]:
        warn(f"no rows belong to {listing(unused)}; left out of the levels", DataWarning)
    return ranks


def natural_ranks(found: Sequence[Hashable]) -> Sequence[float] | None:
    """The evident order: the controls, then the doses, then any positive control."""
    kinds = control_kinds(found)
    if Control.POSITIVE not in kinds and (ranks := _dose_ranks(found)) is not None:
        return ranks
    unnumbered = [
        kind
        for level, kind in zip(found, kinds, strict=True)
        if kind is not None and stated_dose(level) is None
    ]
    if len(set(unnumbered)) < len(unnumbered):  # such as Control and Ctrl, which may be one group
        return None
    return _around_doses(found, kinds) if any(kind is not None for kind in kinds) else None


def order_with_controls(
    found: Sequence[Hashable],
    control: Iterable[Hashable] | None,
    positive_control: Iterable[Hashable] | None,
) -> list[Hashable] | None:
    """The groups in their evident order, given which are controls; or None if there is none."""
    named = dict.fromkeys(map(level_key, control or ()), Control.SOLVENT)
    named.update(dict.fromkeys(map(level_key, positive_control or ()), Control.POSITIVE))
    kinds = [
        named.get(level_key(level), kind)
        for level, kind in zip(found, control_kinds(found), strict=True)
    ]
    ranks = _around_doses(found, kinds) if named else None
    return None if ranks is None else [found[i] for i in np.argsort(ranks)]


def _around_doses(found: Sequence[Hashable], kinds: list[Control | None]) -> list[float] | None:
    doses = [i for i, kind in enumerate(kinds) if kind in (None, Control.ZERO_DOSE)]
    ranks = _dose_ranks([found[i] for i in doses]) if doses else []
    if ranks is None:
        return None
    place = dict(zip(doses, ranks, strict=True))
    keys = [
        (1, place[i]) if kind is None else (2, 0) if kind is Control.POSITIVE else (0, kind)
        for i, kind in enumerate(kinds)
    ]
    order = sorted(range(len(found)), key=keys.__getitem__)
    return [float(rank) for rank in np.argsort(order)]


def _dose_ranks(found: Sequence[Hashable]) -> Sequence[float] | None:
    """Numeric order, in Roman numerals too, else the order of the usual words or their initials."""
    if (parsed := _parse_numbers(list(map(_dose_text, found)))) is not None:
        return parsed[1]
    numbered = [_NUMBERED.fullmatch(label(level).strip().lower()) for level in found]
    if len(serial := list(dict.fromkeys(int(m[1]) for m in numbered if m))) == len(found):
        return serial
    if (parsed := _parse_numbers(found)) is not None:
        return parsed[1]
    numerals = set(map(_words, found)).intersection(_ROMAN)
    if len(numerals) == len(found) and numerals & {"ii", "iii"}:  # I, V and X may be mere letters
        return [_ROMAN.index(_words(level)) for level in found]
    ranks = [_word_rank(level) for level in found]
    if len(found) == 1 or (len(found) == 2 and ranks.count(0) == 1):
        return [rank != 0 for rank in ranks]
    ranks = [
        _INITIALS.get(_words(level), -1) if rank < 0 else rank
        for level, rank in zip(found, ranks, strict=True)
    ]
    return ranks if -1 not in ranks and len(set(ranks)) == len(ranks) else None


def stated_dose(level: Hashable) -> float | None:
    """The number in one group's name, whatever its unit."""
    match = _NUMBER.fullmatch(label(level).strip().lower())
    return float(match[2]) if match and re.fullmatch(r"-?\d*\.?\d+", match[2]) else None


def _factor_ranks(found: list[Hashable], ranks: Sequence[float]) -> Sequence[float]:
    """An unordered factor's order, unless nobody chose it and another one is evident.

    R's factor() and pandas' astype("category") sort text, which puts High before Low.
    """
    order = np.argsort(ranks)
    natural = natural_ranks(found)
    evident = _control_first(found, ranks) if natural is None else natural
    if np.array_equal(np.argsort(evident), order):
        return ranks
    names = [label(found[i]) for i in order]
    alphabetical = names in (sorted(names), sorted(names, key=str.casefold))
    control_last = np.array_equal(np.argsort(evident), np.roll(order, 1)) and is_control(names[-1])
    if alphabetical or (control_last and len(found) > 2):
        why = "is merely alphabetical" if alphabetical else "has the control last"
        warn(
            f"the factor's order {why}, so the groups are taken in the order "
            f"{_in_order(found, evident)}. Give levels= (--levels) to set another",
            DataWarning,
        )
        return evident
    warn(
        f"the factor's order, {_in_order(found, ranks)}, is kept, although "
        f"{_in_order(found, evident)} is the evident one. Give levels= (--levels) to set the order",
        DataWarning,
    )
    return ranks


def _control_first(found: list[Hashable], ranks: Sequence[float]) -> Sequence[float]:
    """The ranks with the control first, if there is just one."""
    controls = list(map(is_control, found))
    if sum(controls) != 1:
        return ranks
    return [-1 if control else rank for control, rank in zip(controls, ranks, strict=True)]


def _in_order(found: list[Hashable], ranks: Sequence[float]) -> str:
    return listing([found[i] for i in np.argsort(ranks)], 30)


def _words(level: Hashable) -> str:
    words = re.split(r"[\s_.-]+", label(level).lower())
    return " ".join(word for word in words if word not in ("", "dose", "group"))


def _word_rank(level: Hashable) -> int:
    return 0 if is_control(level) else _RANKS.get(_words(level), -1)


def _dose_text(level: Hashable) -> Hashable:
    """The part of a label that states a dose with its unit or in brackets, or else the label."""
    if not isinstance(level, str) or is_control(level):
        return level
    text = level.strip().lower()
    if _DOSE_UNIT.match(text):
        return text.partition("(")[0]
    if (match := _STATED.fullmatch(text)) and _DOSE_UNIT.match(match[1]):
        return match[1]
    return match[1] if (match := _BRACKETED.fullmatch(text)) else level


def _parse_numbers(levels: Sequence[Hashable]) -> tuple[str, list[float]] | None:
    """The shared prefix and each level's number, if the levels differ in a number alone."""
    if all(isinstance(level, numbers.Real) for level in levels):
        return "", np.array(levels, dtype=float).tolist()
    matches = [
        None if is_control(level) else _NUMBER.fullmatch(label(level).strip().lower())
        for level in levels
    ]
    written = [match[2] for match in matches if match]
    decimal_comma = any("," in text and not _THOUSANDS.fullmatch(text) for text in written)
    values, frames = [], set()
    for level, match in zip(levels, matches, strict=True):
        if match is None:
            if not is_control(level):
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
