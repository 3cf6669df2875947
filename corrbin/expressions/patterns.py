"""R's regular expressions, run by Python's: `grepl`, `sub` and `gsub`."""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from corrbin import limits
from corrbin._checks import warn
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions.arguments import one_flag, one_text
from corrbin.expressions.calling import Function
from corrbin.expressions.vectors import Vector, as_character

_PIECE = re.compile(r"\\.|\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|.", re.DOTALL)
_PERL_PIECE = re.compile(r"\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|.", re.DOTALL)
_MEMBER = re.compile(r"\[:\w+:\]|.", re.DOTALL)
_PERL_MEMBER = re.compile(r"\[:\w+:\]|\\.|.", re.DOTALL)
_ASCII_CLASSES = {
    "alpha": "A-Za-z",
    "upper": "A-Z",
    "lower": "a-z",
    "digit": "0-9",
    "alnum": "A-Za-z0-9",
    "xdigit": "0-9A-Fa-f",
    "space": r" \t-\r",
    "blank": r" \t",
    "punct": re.escape(string.punctuation),
}
_OTHER_LETTERS = {
    "alpha": str.isalpha,
    "alnum": str.isalpha,
    "upper": str.isupper,
    "lower": str.islower,
    "punct": lambda char: not (char.isalnum() or char.isspace()),
}
_OUTSIDE_BRACKETS = {r"\<": r"\b(?=\w)", r"\>": r"\b(?<=\w)", "$": r"\Z"}
_GROUP_OR_ESCAPE = re.compile(r"\\(.?)|[^\\]+", re.DOTALL)


@dataclass(frozen=True)
class _RegularExpression:
    """`longest` says that of the matches at one place the longest counts, as POSIX has it."""

    compiled: re.Pattern[str]
    longest: bool

    def matches(self, text: str) -> Iterator[re.Match[str]]:
        """As in R, no empty match is found at the end of the match before."""
        start, last_end = 0, -1
        while (match := self.compiled.search(text, start)) is not None:
            match = self._lengthened(match, text) if self.longest else match
            if match.end() > last_end:
                yield match
            last_end, start = match.end(), max(match.end(), match.start() + 1)
            if start > len(text):
                return

    def _lengthened(self, match: re.Match[str], text: str) -> re.Match[str]:
        while match.end() < len(text):
            further = f"(?:{self.compiled.pattern})(?!.{{{len(text) - match.end()}}})"
            longer = re.compile(further, self.compiled.flags).match(text, match.start())
            if longer is None:
                break
            match = longer
        return match


def _bracket(piece: str, perl: bool, x: Vector) -> str:
    """A set such as [^[:digit:].]. A named class gets the letters past ASCII that `x` has."""
    opening = "[^" if piece[1] == "^" else "["
    inside, members = piece[len(opening) : -1], []
    if not perl and re.search(r"\\[dswDSW]", inside):
        warn(
            f"a backslash in {piece} stands for itself, as in R: write [[:digit:]] or [0-9] for "
            "digits, or give perl = TRUE",
            DataWarning,
        )
    for member in (_PERL_MEMBER if perl else _MEMBER).findall(inside):
        if len(member) <= 2:
            members.append(member if member == "-" or len(member) == 2 else re.escape(member))
        elif (name := member[2:-2]) not in _ASCII_CLASSES:
            raise ArgumentError(f"there is no character class {member}")
        else:
            members.append(_ASCII_CLASSES[name])
            if name in _OTHER_LETTERS and not perl:
                others = {char for text in x.levels if not text.isascii() for char in text}
                members += [c for c in sorted(others) if c > "~" and _OTHER_LETTERS[name](c)]
    return opening + "".join(members).replace("--", r"\--") + "]"


def _pattern(
    pattern: Vector,
    x: Vector,
    ignore_case: Vector | None,
    perl: Vector | None,
    fixed: Vector | None,
) -> _RegularExpression:
    source, as_perl = one_text("pattern", pattern), one_flag("perl", perl)
    any_case = one_flag("ignore.case", ignore_case)
    if one_flag("fixed", fixed):
        if any_case or as_perl:
            warn("with fixed = TRUE, ignore.case and perl have no effect, as in R", DataWarning)
        return _RegularExpression(re.compile(re.escape(source)), longest=False)
    pieces = (_PERL_PIECE if as_perl else _PIECE).findall(source)
    pairs = set(pairwise(pieces))
    if pairs & {(")", sign) for sign in "*+{"}:  # Python's search for these can take for ever
        raise ArgumentError("a pattern can have no repeated groups, such as (ab)+")
    translated = "".join(
        _bracket(piece, as_perl, x)
        if piece[0] == "[" and len(piece) > 2
        else (piece if as_perl else _OUTSIDE_BRACKETS.get(piece, piece))
        for piece in pieces
    )
    flags = (re.ASCII if as_perl else re.DOTALL) | (re.IGNORECASE if any_case else 0)
    if translated.startswith("(?i)"):
        translated, flags = translated[4:], flags | re.IGNORECASE
    lazy = pairs & {(sign, "?") for sign in "*+?}"}
    has_choice = "|" in pieces or (")", "?") in pairs
    try:
        if has_choice and not (as_perl or lazy):
            re.compile(f"(?:{translated})", flags)
            return _RegularExpression(re.compile(translated, flags), longest=True)
        return _RegularExpression(re.compile(translated, flags), longest=False)
    except (re.error, OverflowError, RecursionError, ValueError) as error:
        raise ArgumentError(f"{source!r} is not a regular expression: {error}") from None


def _grepl(
    pattern: Vector,
    x: Vector,
    ignore_case: Vector | None = None,
    perl: Vector | None = None,
    fixed: Vector | None = None,
) -> Vector:
    text = as_character(x)
    search = _pattern(pattern, text, ignore_case, perl, fixed).compiled.search
    return Vector.of(text.by_level(bool(search(level)) for level in text.levels) == 1, "logical")


def _filled(template: str, match: re.Match[str], perl: bool) -> str:
    r"""The replacement, with \1 for a group. In Perl's, \U and \L set the groups' case up to \E."""
    parts, case = [], "E"
    for piece in _GROUP_OR_ESCAPE.finditer(template):
        if piece[1] is None:
            parts.append(piece[0])
        elif "1" <= piece[1] <= "9":
            group = (match[int(piece[1])] if int(piece[1]) <= match.re.groups else "") or ""
            parts.append({"U": group.upper(), "L": group.lower(), "E": group}[case])
        elif perl and piece[1] in ("U", "L", "E"):
            case = piece[1]
        else:
            parts.append(piece[1])
    return "".join(parts)


def _substitute(
    every: bool,
    pattern: Vector,
    replacement: Vector,
    x: Vector,
    ignore_case: Vector | None = None,
    perl: Vector | None = None,
    fixed: Vector | None = None,
) -> Vector:
    x, template = as_character(x), one_text("replacement", replacement)
    found, as_perl = _pattern(pattern, x, ignore_case, perl, fixed), one_flag("perl", perl)
    literal, written = one_flag("fixed", fixed), 0

    def replaced(text: str) -> str:
        nonlocal written
        parts, start = [], 0
        for match in found.matches(text):
            new = template if literal else _filled(template, match, as_perl)
            limits.LISTED_ROWS.check(written := written + len(new), "the text would be too long")
            parts += [text[start : match.start()], new]
            start = match.end()
            if not every:
                break
        return "".join(parts) + text[start:]

    return x.map_text(replaced)


FUNCTIONS = {
    "grepl": Function(_grepl),
    "sub": Function(partial(_substitute, False)),
    "gsub": Function(partial(_substitute, True)),
}
