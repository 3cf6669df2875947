"""How R writes numbers, reads them, and sorts text."""

import math
import re
import unicodedata

from corrbin._display import label

_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d*)?|inf|infinity)", re.I | re.A)
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]{1,13}", re.I)
_SIGNS = {sign: i for i, sign in enumerate("\t\n\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$")}


class MissingLevel(str):
    """The level that `addNA` gives to missing values. It is written NA, but is not that text."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MissingLevel)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0


NA_LEVEL = MissingLevel("NA")


def number_text(value: float) -> str:
    """A number to 15 significant digits, in scientific notation only if that is shorter."""
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if value == 0:
        return "0"
    mantissa, exponent = f"{abs(value):.14e}".split("e")
    decimals = len(mantissa.rstrip("0")) - 2
    fixed, scientific = f"{value:.{max(0, decimals - int(exponent))}f}", f"{value:.{decimals}e}"
    return fixed if len(fixed) <= len(scientific) else scientific


def text_number(text: str) -> float:
    """The number that the text spells, or NaN."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e").rstrip("e+-"))
    return float.fromhex(text) if _HEXADECIMAL.fullmatch(text) else math.nan


def spelling(text: str) -> str:
    """One spelling for "100000" and "1e+05", and for "(0, Inf]" and "(0,Inf]".

    A level is thus found by either name.
    """
    if text[-6:-1] == ", Inf":
        return text.replace(", Inf", ",Inf")
    if "000" in text and label(value := text_number(text)) == text:
        return number_text(value)
    return text


def collation_key(text: str) -> tuple[object, ...]:
    """The order of an English locale: by letter, then by accent, then lower case first.

    Punctuation comes before digits, and digits before letters.
    """
    letters, accents = [], [""]
    for char in unicodedata.normalize("NFKD", text.casefold()):
        if unicodedata.combining(char):
            accents[-1] += char
        else:
            letters.append((char.isalnum(), _SIGNS.get(char, ord(char))))
            accents.append("")
    return letters, accents, [char.isupper() for char in text], text
