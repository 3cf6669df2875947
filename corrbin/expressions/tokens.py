"""Cut text into R's tokens, and read its numbers and strings."""

import math
import re
from typing import NamedTuple

from corrbin.exceptions import ArgumentError
from corrbin.expressions.strings import number_text
from corrbin.expressions.syntax import Constant

_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>(?:0[xX][0-9a-fA-F]{1,13}|(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)
        (?:[eE][-+]?[0-9]+)?)L?)
    |(?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<quoted>`[^`]+`)
    |(?P<name>(?:(?:base|stats|splines)::)?(?:[^\W\d]|\.)[\w.]*)
    |(?P<sign><<?-|->|:::?|%(?:[/*>]|[^\W\d]+)?%|\*\*|//|&&|\|[|>]|[<>=!]=|.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(?:[xuU]\{([0-9a-fA-F]{1,6})\}|(x\w\w?|u\w{4}|U\w{8})|(.))", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", **{char: char for char in "\\\"'` "}}
_PRINTED = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t", "\r": "\\r"})
_RESERVED = {
    "TRUE": ("logical", 1.0),
    "FALSE": ("logical", 0.0),
    "NA": ("logical", math.nan),
    "NA_integer_": ("integer", math.nan),
    "NA_real_": ("double", math.nan),
    "NA_character_": ("character", math.nan),
    "NaN": ("double", math.nan),
    "Inf": ("double", math.inf),
}


class Token(NamedTuple):
    """`kind` is number, string, quoted, name, sign or end."""

    kind: str
    text: str
    start: int


def tokenize(text: str) -> list[Token]:
    """The tokens, closed by one of the kind "end". Any stray character is a sign."""
    found = (Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text))
    return [*(token for token in found if token.kind != "space"), Token("end", "", len(text))]


def constant(token: Token) -> Constant | None:
    """The value that a token spells, if it spells one."""
    if token.kind == "number":
        digits = token.text.removesuffix("L")
        value = float.fromhex(digits) if digits[:2].lower() == "0x" else float(digits)
        if digits != token.text and value < 2**31 and value.is_integer():
            return Constant("integer", value, f"{value:.0f}")
        return Constant("double", value, number_text(value))
    if token.kind == "string":
        string = _ESCAPE.sub(_unescape, token.text[1:-1])
        return Constant("character", string, f'"{string.translate(_PRINTED)}"')
    if token.kind == "name" and token.text in _RESERVED:
        return Constant(*_RESERVED[token.text], text=token.text.partition("_")[0])
    return None


def _unescape(match: re.Match[str]) -> str:
    try:
        return _ESCAPED[match[3]] if match[3] else chr(int(match[1] or match[2][1:], 16))
    except (KeyError, ValueError, OverflowError):
        raise ArgumentError(f"{match[0]} is not an escape; write a backslash as \\\\") from None
