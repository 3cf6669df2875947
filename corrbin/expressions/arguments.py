"""Checks of the arguments that must be a single value."""

import math
from collections.abc import Sequence

from corrbin._checks import listing
from corrbin.exceptions import ArgumentError
from corrbin.expressions.vectors import Vector


def one_number(name: str, x: Vector | None, default: float = math.nan) -> float:
    """An argument that must be a single number, or TRUE or FALSE."""
    if x is None:
        return float(default)
    if x.has_levels or x.data.shape != (1,) or not math.isfinite(x.data[0]):
        raise ArgumentError(f"{name} must be one finite value, and not text")
    return float(x.data[0])


def one_flag(name: str, x: Vector | None, default: bool = False) -> bool:
    """An argument that must be TRUE or FALSE."""
    return bool(one_number(name, x, default))


def one_text(name: str, x: Vector | None, default: str = "") -> str:
    """An argument that must be a single string."""
    if x is None:
        return default
    if len(x) != 1 or (text := x.texts()[0]) is None:
        raise ArgumentError(f"{name} must be one string")
    return text


def one_choice(name: str, x: Vector | None, choices: Sequence[str]) -> str:
    """An argument that must be one of these strings, or its start. The first is the default."""
    text = one_text(name, x, choices[0])
    matches = [text] if text in choices else [c for c in choices if c.startswith(text)]
    if len(matches) != 1:
        raise ArgumentError(f"{name} must be one of {listing(choices)}, not {text!r}")
    return matches[0]
