"""Put the levels of an ordinal measurement that is written in words into their order."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import refuse_values
from corrbin._display import label
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.lca.reading.codes import NOT_KNOWN, spelling

_NO_LEVEL = NOT_KNOWN - {"none"}
# Each scale rises from left to right. A bar parts words of the same rank.
_SCALES = (
    "none|no|absent|normal|nil, minimal|trace|very mild, slight, mild, moderate, marked, severe, "
    "very severe|extreme|profound",
    "none, very low, low, medium|moderate|middle|intermediate|average|normal, high, very high",
    "never, rarely|seldom, occasionally, sometimes, often|frequently, usually|very often, always",
    "not at all, a little|slightly, somewhat|moderately, quite a bit|a lot|very, extremely",
    "strongly disagree, disagree, neutral|undecided|neither, agree, strongly agree",
    "very poor, poor, fair, good, very good, excellent",
    "no|n|false|absent|negative, possible|maybe, probable, yes|y|true|present|positive|definite",
    "i, ii, iii, iv, v, vi",
)


def as_levels(column: pd.Series, levels: Sequence[object] | None) -> pd.Series:
    """An ordered categorical with these levels, or else with the order that the words imply."""
    codes, found = pd.factorize(column.to_numpy(object))
    cells = [label(value).strip() for value in found.tolist()]
    if levels is None:
        names = _evident_order(column.name, cells)
    elif len(set(names := [label(level).strip() for level in levels])) < max(len(names), 1):
        raise ArgumentError(f"the levels of {column.name} must be a list that holds each once")
    place = {_word(name): i for i, name in enumerate(names)}
    ranks = [names.index(c) if c in names else place.get(_word(c), -1) for c in cells]
    strange = [
        rank < 0 and spelling(c) not in _NO_LEVEL for rank, c in zip(ranks, cells, strict=True)
    ]
    refuse_values(
        column, np.array([*strange, False])[codes], f"one of its levels: {listing(names)}"
    )
    if absent := [cell for cell, rank in zip(cells, ranks, strict=True) if rank < 0]:
        warn(f"{listing(absent)} is read as missing in {column.name}", DataWarning)
    values = pd.Categorical.from_codes(np.array([*ranks, -1])[codes], pd.Index(names), ordered=True)
    return pd.Series(values, column.index, name=column.name)


def _word(cell: str) -> str:
    return re.sub(r"[\s_]+", " ", spelling(cell))


def _evident_order(name: Hashable, cells: list[str]) -> list[str]:
    """By a usual scale, or by the numbers in the words. Two levels may come in either order."""
    written = {_word(cell): cell for cell in reversed(cells) if spelling(cell) not in _NO_LEVEL}
    rankings: list[dict[str, int]] = [
        {word: i for i, rank in enumerate(scale.split(", ")) for word in rank.split("|")}
        for scale in _SCALES
    ]
    numbers = {word: re.findall(r"\d+", word) for word in written}
    rankings.append({word: int(found[0]) for word, found in numbers.items() if len(found) == 1})
    rankings.append({word: i for i, word in enumerate(sorted(written)[:2])})
    remedy = f"levels={{{name!r}: [...]}} (--levels {name}=A,B,C)"
    for ranks in rankings:
        if len({ranks[word] for word in written if word in ranks}) == len(written):
            names = [written[word] for word in sorted(written, key=ranks.__getitem__)]
            warn(
                f"the levels of {name} are put in the order {listing(names)}; for another order, "
                f"give {remedy}",
                DataWarning,
            )
            return names
    raise DataError(
        f"{name} holds the words {listing(sorted(written.values()))}, whose order is not evident: "
        f"list them from the lowest to the highest with {remedy}"
    )
