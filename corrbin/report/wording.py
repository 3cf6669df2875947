"""Phrases that several parts of a report share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from corrbin._display import label

_MOST_NAMED = 8


@dataclass(frozen=True)
class Nouns:
    """What a study calls its clusters and their members."""

    cluster: str
    member: str
    members: str

    @property
    def clusters(self) -> str:
        """The clusters' name in the plural."""
        return f"{self.cluster}s"


LITTERS = Nouns("litter", "fetus", "fetuses")
CLUSTERS = Nouns("cluster", "member", "members")
_VESSELS = "tank|vessel|beaker|cage|well|jar|chamber|pen"
_BY_HEADER = {
    "aquari": Nouns("tank", "animal", "animals"),
    r"pups?\b": Nouns("litter", "pup", "pups"),
    r"litter|dams?\b|does?\b|fo?et(?:us|al)|implant|resor[bp]|corpora": LITTERS,
}


def nouns_for(data: Any) -> Nouns:
    """The nouns that the table's headers use. Published data sets are all of litters."""
    if getattr(data, "citation", None):
        return LITTERS
    if data.reading is None:
        return CLUSTERS
    used = [name for names in data.reading.roles.values() for name in names]
    for headers in (used, data.reading.unused):
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", " ".join(headers)).lower()
        for words, nouns in _BY_HEADER.items():
            if re.search(rf"\b(?:{words})", text):
                return nouns
        if vessel := re.search(rf"\b({_VESSELS})s?\b", text):
            return Nouns(vessel[1], "animal", "animals")
    return CLUSTERS


def a_trend(alternative: str, level: float) -> str:
    """Such as "an increasing trend at the 5% level"."""
    kind = {"increasing": "an increasing", "decreasing": "a decreasing", "two-sided": "a"}
    return f"{kind[alternative]} trend at the {100 * level:g}% level"


def sidedness(alternative: str) -> str:
    """Either "one-sided" or "two-sided"."""
    return alternative if alternative == "two-sided" else "one-sided"


def in_words(items: Iterable[object], most: int | None = _MOST_NAMED) -> str:
    """Such as "a, b and c". A list of more than `most` is cut short."""
    names = list(map(label, items))
    if most is not None and len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 litter" or "1,200 litters"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
