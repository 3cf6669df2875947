"""Checks on arguments, and the one way that warnings are given and collected."""

import importlib
import math
import numbers
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError, CorrbinWarning, MissingDependencyError

# Python's warning filters belong to the whole process; this belongs to one thread or task.
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)
_TRUTH = dict.fromkeys(("TRUE", "True", "true", "T"), True) | dict.fromkeys(
    ("FALSE", "False", "false", "F"), False
)


def warn(message: str, category: type[CorrbinWarning]) -> None:
    """Give a warning that points at the first caller outside corrbin, or else collect it."""
    if (messages := _collector.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(
        ("corrbin.", "contextlib")
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings(messages: list[str]) -> Iterator[None]:
    """Add this thread's corrbin warnings to the list, once each, instead of showing them."""
    token = _collector.set(messages)
    try:
        yield
    finally:
        _collector.reset(token)


def match_arg(name: str, value: object, choices: Sequence[str]) -> str:
    """Return the choice that `value` is, or is the only prefix of, as R's `match.arg` does."""
    if isinstance(value, str) and value:
        if value in choices:
            return value
        matches = [choice for choice in choices if choice.startswith(value)]
        if len(matches) == 1:
            return matches[0]
    raise ArgumentError(f"{name} must be one of {listing(choices)}, not {value!r}")


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text counts as in R, so "FALSE" is false, and "no" is refused."""
    if isinstance(value, str) and value in _TRUTH:
        return _TRUTH[value]
    if not (value is None or isinstance(value, bool | np.bool_) or math.isfinite(_real(value))):
        raise ArgumentError(f"{name} must be True or False, not {value!r}")
    return bool(value)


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


def as_array(name: str, value: Any, ndim: int, *, infinite: bool = False) -> Floats:
    """Return `value` as a new array of finite numbers with `ndim` axes. Missing axes are added."""
    try:
        if np.iscomplexobj(value) or np.ma.is_masked(value):
            raise TypeError  # numpy would drop the imaginary part, or the mask
        array = np.array(value, dtype=float, ndmin=ndim, order="C")
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    allowed = ~np.isnan(array) if infinite else np.isfinite(array)
    if array.ndim != ndim or array.size == 0 or not allowed.all():
        shape = ("a vector", "a matrix", "an array with three axes")[ndim - 1]
        raise ArgumentError(f"{name} must be {shape} of {'' if infinite else 'finite '}numbers")
    return array


def recycled_sizes(name: str, value: object, length: int) -> Ints:
    """Whole numbers of 0 or more, repeated to the length."""
    sizes = as_array(name, value, 1)
    if (sizes != np.rint(sizes)).any() or sizes.min() < 0:
        raise ArgumentError(f"{name} must be whole numbers of 0 or more")
    limits.CLUSTER_SIZE.check(sizes.max())
    return np.resize(sizes.astype(np.int64), length)


def check_keys(
    name: str, value: object, required: Sequence[str], optional: Sequence[str] = ()
) -> Mapping[str, Any]:
    """Return `value`, if it is a mapping with the required keys and no unknown ones."""
    if not isinstance(value, Mapping):
        raise ArgumentError(
            f"{name} must be a mapping with the keys {listing([*required, *optional])}"
        )
    if unknown := [key for key in value if key not in required and key not in optional]:
        raise ArgumentError(
            f"{name} has no key {listing(unknown)}; its keys are {listing([*required, *optional])}"
        )
    if missing := [key for key in required if value.get(key) is None]:
        raise ArgumentError(f"{name} lacks {listing(missing)}")
    return value


def _real(value: object) -> float:
    """The number in `value`, or NaN, which fails every range check."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    if not isinstance(value, numbers.Integral):
        return float(value)
    whole = int(value)
    return whole if abs(whole) <= sys.float_info.max else math.nan


def listing(items: Sequence[object], most: int = 12) -> str:
    """Join items for a message, with text in quotes and a long list cut short."""
    shown = ", ".join(repr(str(i)) if isinstance(i, str) else str(i) for i in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def require(module: str, extra: str, purpose: str, package: str = "") -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs the {package or module.partition('.')[0]} package: "
            f'run pip install ".[{extra}]" in the corrbin folder'
        ) from error
