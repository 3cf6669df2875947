"""Tell a study's controls from its doses, by the groups' labels."""

import re
from collections.abc import Hashable, Sequence
from enum import IntEnum

from corrbin._display import label


class Control(IntEnum):
    """A kind of control. Doses are tested against the highest kind that a study has, but never
    against a positive one."""

    POSITIVE = 0
    OTHER = 1  # such as "pair-fed control" or "reference"
    NEGATIVE = 2
    ZERO_DOSE = 3
    SOLVENT = 4


_CONTROL = re.compile(r"controls?|ctrl|ctl")
_POSITIVE = re.compile(r"\b(?:pos|positive|toxic) (?:controls?|ctrl|ctl|ref\w*|standard)\b")
_REFERENCE = re.compile(r"ref(?:erence)?\b(?! site).*")
_SOLVENT = re.compile(r"solvent|solv|vehicle|veh|carrier|acetone|dmso|dmf|sc|vc")
# These can be the substance under test too, so they need the word "control" beside them.
_SOLVENT_NAME = re.compile(r"methanol|meoh|ethanol|etoh|teg|oil|saline|cmc")
_NEGATIVE = re.compile(r"neg|negative|untreated|water|dilution|sham|placebo|blank|naive|cont?|nc")
_FILLER = re.compile(r"dose|group|grp|only|[mµμun]?[gl]|ml|kg|day|ppm|[a-z]|i{2,3}|iv")
_GROUP_NUMBER = re.compile(r"^(?:group|grp|gr|g)?\W*\d+\s*(?=[(:]|[-–] )")
_ZERO = re.compile(r"0+(?:[.,]0+)?\s*(?:[^\W\d]|[%/ ])*")


def control_kind(level: Hashable) -> Control | None:
    """The kind of control that a group's label names, or None if it may be a dose."""
    text = re.sub(r"(?<=[a-z]{3})(?=control|ctrl)", " ", label(level).strip().lower())
    words = [w for w in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(w)]
    phrase = " ".join(words)
    if _POSITIVE.search(phrase) or phrase in ("pc", "pos", "positive"):
        return Control.POSITIVE
    named = any(map(_CONTROL.fullmatch, words))
    rest = [word for word in words if not _CONTROL.fullmatch(word)]
    if named and any(_SOLVENT.fullmatch(w) or _SOLVENT_NAME.fullmatch(w) for w in rest):
        return Control.SOLVENT
    if named:
        return Control.NEGATIVE if all(map(_NEGATIVE.fullmatch, rest)) else Control.OTHER
    if _REFERENCE.fullmatch(phrase):
        return Control.OTHER if len(words) == 1 else Control.POSITIVE
    if words and not re.search("[1-9]", _GROUP_NUMBER.sub("", text)):  # "DMSO 1%" may be a dose
        if all(map(_SOLVENT.fullmatch, words)):
            return Control.SOLVENT
        if all(map(_NEGATIVE.fullmatch, words)):
            return Control.NEGATIVE
    return (
        Control.ZERO_DOSE if _ZERO.fullmatch(_GROUP_NUMBER.sub("", text).strip("():-– ")) else None
    )


def control_kinds(levels: Sequence[Hashable]) -> list[Control | None]:
    """Each group's kind. A reference group beside a true control is a positive control.

    On a scale with negative numbers, such as a logarithm's, 0 is a dose like the others.
    """
    kinds = list(map(control_kind, levels))
    if any(re.match(r"-\.?\d", label(level)) for level in levels):
        kinds = [None if kind is Control.ZERO_DOSE else kind for kind in kinds]
    if any(kind is not None and kind > Control.OTHER for kind in kinds):
        return [
            Control.POSITIVE if kind is Control.OTHER and "ref" in label(level).lower() else kind
            for level, kind in zip(levels, kinds, strict=True)
        ]
    return kinds


def is_control(level: Hashable) -> bool:
    """Whether a group's label says in words that it has no dose."""
    return control_kind(level) in (Control.NEGATIVE, Control.SOLVENT)
