"""What the codes for a status and a sex mean.

LCAextend, LINKAGE, PLINK and Merlin agree that 2 is affected, 1 unaffected and 0 unknown. SOLAR,
kinship2 and PLINK's `--1` write 1 for affected and 0 for unaffected.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import refuse_values
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.files.cell_text import NO_NUMBER, to_number

UNKNOWN, NO_SYMPTOMS, SYMPTOMATIC = 0, 1, 2
MALE, FEMALE = 1, 2
_MOST_ERRORS = 0.2  # a larger share of other numbers cannot be typing errors in a status
_USUAL = 0.9  # the share of fathers, or of mothers, who must have one code for it to be their sex

NOT_KNOWN = {cell.lower() for cell in NO_NUMBER} | {"-9", "x", "unk", "unknown", "missing"}
_YES = {"affected", "aff", "a", "d", "diseased", "case", "symptomatic", "yes", "y", "true", "t"}
_NO = {"unaffected", "unaff", "not affected", "normal", "healthy", "control", "asymptomatic"}
_NO |= {"no symptoms", "no", "n", "false", "f"}
_SEXES = {
    **dict.fromkeys(("1", "m", "male", "man"), MALE),
    **dict.fromkeys(("2", "f", "female", "woman"), FEMALE),
}


def spelling(value: object) -> str:
    """A code as it is compared: in lower case, and with 2.0 and 02 as 2."""
    if not isinstance(value, str):
        return label(value).lower()
    numbers = (to_number(value.strip(), mark) for mark in ".,")
    return next((label(n) for n in numbers if n is not None), value.strip().lower())


def _spelled(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each cell's place in a list of spellings. The last, "", stands for a missing cell."""
    codes, found = pd.factorize(column.to_numpy())
    words = [spelling(value) for value in found.tolist()]
    return codes, [*("" if word in NOT_KNOWN else word for word in words), ""]


def status_codes(column: pd.Series) -> set[str]:
    """The codes in a column, apart from those for a missing value."""
    return set(_spelled(column)[1]) - {""}


def has_meaning(code: object) -> bool:
    """Whether a code is one of the usual ones for a status or a sex."""
    return spelling(code) in {"0", "u", *_SEXES, *_YES, *_NO}


def is_status(column: pd.Series) -> bool:
    """Whether the codes are a status's, and one of them can only mean affected."""
    codes = status_codes(column)
    return codes <= {"0", "1", "2", "u"} | _YES | _NO and bool(codes & (_YES | {"2"}))


def is_quantity(column: pd.Series) -> bool:
    """Whether a column holds amounts or grades. A few typing errors, or 9 for unknown, do not."""
    codes, words = _spelled(column)
    if any(to_number(word, ".") is None for word in words if word):
        return False
    others = {word for word in words if word not in ("", "0", "1", "2", "9", "99")}
    beyond, known = (
        np.array([w in kind for w in words])[codes] for kind in (others, {*words} - {""})
    )
    return len(others) > 1 and bool(beyond.sum() > _MOST_ERRORS * known.sum())


def statuses(column: pd.Series, *, zero_is_no: bool) -> Ints:
    """LCAextend's status. `zero_is_no` says how to take a column of only 0 and 1."""
    codes, words = _spelled(column)
    present = set(words) - {""}
    meaning = {"": UNKNOWN, "0": UNKNOWN, "1": NO_SYMPTOMS, "2": SYMPTOMATIC, "u": NO_SYMPTOMS}
    meaning |= dict.fromkeys(_YES, SYMPTOMATIC) | dict.fromkeys(_NO, NO_SYMPTOMS)
    if "1" in present and not present & {"2", "a", "d", "u"} and (zero_is_no or present & _YES):
        meaning |= {"0": NO_SYMPTOMS, "1": SYMPTOMATIC}
        if present <= {"0", "1"}:
            warn(
                f"{column.name} holds only 0 and 1, so 1 is read as symptomatic and 0 as no "
                "symptoms; if 1 means no symptoms, give affected_values=[2] (--affected-values 2)",
                DataWarning,
            )
    if "u" in present and (present & _NO or present & {"y", "yes"}):
        meaning["u"] = UNKNOWN
        warn(f"beside the other codes in {column.name}, U is read as unknown", DataWarning)
    status = np.array([meaning.get(word, -1) for word in words], np.int64)[codes]
    refuse_values(
        column,
        status < 0,
        "0 (unknown), 1 (no symptoms) or 2 (symptomatic), or a word such as affected; give other "
        "codes with affected_values= and unaffected_values= (--affected-values, "
        "--unaffected-values)",
    )
    return status


def own_statuses(
    column: pd.Series, affected: Sequence[object], unaffected: Sequence[object] | None
) -> Ints:
    """The status in the user's coding. Without `unaffected`, 0 is unknown unless 1 is affected."""
    codes, words = _spelled(column)
    yes = set(map(spelling, affected))
    if unaffected is None:
        no = set(words) - yes - {"", "" if "1" in yes else "0"}
    elif both := yes & (no := set(map(spelling, unaffected))):
        raise ArgumentError(f"{listing(sorted(both))} cannot be both affected and unaffected")
    if not yes & set(words):
        warn(
            f"nobody is symptomatic, as {column.name} never holds {listing(affected)}", DataWarning
        )
    meaning = dict.fromkeys(no, NO_SYMPTOMS) | dict.fromkeys(yes, SYMPTOMATIC)
    return np.array([meaning.get(word, UNKNOWN) for word in words], np.int64)[codes]


def is_sex(column: pd.Series) -> bool:
    """Whether the codes are those of a sex."""
    return status_codes(column) <= {*_SEXES, "0", "u"}


def sexes(column: pd.Series, fathers: Ints, mothers: Ints) -> Ints:
    """1 for male, 2 for female and 0 for unknown. Other codes are learnt from the parents."""
    codes, words = _spelled(column)
    meaning = _SEXES
    if not {MALE, FEMALE} <= {_SEXES.get(word) for word in words}:
        male, female = (_usual(words[c] for c in codes[rows]) for rows in (fathers, mothers))
        if male and female and male != female:
            meaning = {male: MALE, female: FEMALE}
    return np.array([meaning.get(word, UNKNOWN) for word in words], np.int64)[codes]


def _usual(words: Iterable[str]) -> str:
    """The word that nearly all are, or else ""."""
    found, counts = np.unique([word for word in words if word] or [""], return_counts=True)
    return str(found[counts.argmax()]) if counts.max() >= _USUAL * counts.sum() else ""
