"""Phrases that several parts of a report share."""

from collections.abc import Iterable

from corrbin._display import label

_MOST_NAMED = 8


def a_trend(alternative: str, level: float) -> str:
    """Such as "an increasing trend at the 5% level"."""
    article = "an" if alternative == "increasing" else "a"
    return f"{article} {alternative} trend at the {100 * level:g}% level"


def in_words(items: Iterable[object]) -> str:
    """Such as "a, b and c". A long list is cut short."""
    names = list(map(label, items))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 litter" or "1,200 litters"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
