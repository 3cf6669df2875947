"""Checks on arguments, and the one way that warnings are given."""

import importlib
import math
import numbers
import sys
import warnings
from collections.abc import Sequence
from types import FrameType, ModuleType

from corrbin.exceptions import ArgumentError, CorrbinWarning, MissingDependencyError


def warn(message: str, category: type[CorrbinWarning]) -> None:
    """Give a warning that points at the first caller outside corrbin."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("corrbin."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def match_arg(name: str, value: object, choices: Sequence[str]) -> str:
    """Return the choice that `value` is, or is the only prefix of, as R's `match.arg` does."""
    if isinstance(value, str) and value:
        if value in choices:
            return value
        matches = [choice for choice in choices if choice.startswith(value)]
        if len(matches) == 1:
            return matches[0]
    raise ArgumentError(f"{name} must be one of {listing(choices)}, not {value!r}")


def check_integer(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    number = _real(value)
    if not (math.isfinite(number) and number == int(number) and least <= number <= most):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ArgumentError(f"{name} must be a whole number {span}, not {value!r}")
    return int(number)


def check_positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = _real(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        kind = "zero or a positive number" if or_zero else "a positive number"
        raise ArgumentError(f"{name} must be {kind}, not {value!r}")
    return float(number)


def check_probability(name: str, value: object, *, closed: bool = False) -> float:
    """Return `value` as a float, if it is between 0 and 1. `closed` admits both ends."""
    number = _real(value)
    if not (0 <= number <= 1 if closed else 0 < number < 1):
        span = "from 0 to 1" if closed else "strictly between 0 and 1"
        raise ArgumentError(f"{name} must be a number {span}, not {value!r}")
    return float(number)


def _real(value: object) -> float:
    """The number in `value`, or NaN, which fails every range check."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def listing(items: Sequence[object], most: int = 12) -> str:
    """Join items for a message, with text in quotes and a long list cut short."""
    shown = ", ".join(repr(str(i)) if isinstance(i, str) else str(i) for i in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs the {module.partition('.')[0]} package: "
            f'run pip install ".[{extra}]" in the corrbin folder'
        ) from error
