"""Options written out for a message, so that they can be pasted into Python or a shell."""

import numbers
import re
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from corrbin._display import label
from corrbin.data.layouts.request import as_list

_FLAGS = {"na_values": "missing", "with_freq": "freq"}
_BARE = re.compile(r"[\w.,:=+/-]+")
_EXPANDED = re.compile(r'["$`\\]|!(?!=)')


def advice(**options: object) -> str:
    """The options in both forms: `where='Day == 4' (--where "Day == 4")`."""
    python = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"{python} ({' '.join(_flag(key, value) for key, value in options.items())})"


def added_to(given: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Options that keep what the user has already `given` for them."""
    merged = dict(options)
    for key, new in options.items():
        old = given.get(key)
        if old is None:
            continue
        if key == "where":
            merged[key] = f"({old}) & {new}"
        elif key == "relabel":
            merged[key] = {**old, **new}
        elif not isinstance(old, Mapping):
            merged[key] = [item for items in (old, new) for item in as_list(items)]
    return merged


def one_or_list(items: list[object] | list[str]) -> object:
    """A list as an option would be given: a single item stands alone."""
    return items[0] if len(items) == 1 else items


def r_name(name: object) -> str:
    """A header as a condition can name it without backticks, which a shell would act on."""
    text = re.sub(r"[^\w.]", ".", label(name))
    return text if text[:1].isalpha() else f"X{text}"


def condition(name: object, operator: str, value: object) -> str:
    """An R condition that compares a column with one value."""
    if isinstance(value, bool | np.bool_):
        written = str(value).upper()
    elif isinstance(value, numbers.Real):
        written = label(value).replace("inf", "Inf")
    else:
        written = "'" + re.sub(r"(['\\])", r"\\\1", label(value)) + "'"
    return f"{r_name(name)} {operator} {written}"


def _flag(key: str, value: object) -> str:
    name = _FLAGS.get(key, key).replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    if isinstance(value, dict):
        value = [f"{old}={new}" for old, new in value.items()]
    items = [label(item) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, list):
        items = ['"' + item.replace('"', '""') + '"' if "," in item else item for item in items]
    text = ",".join(items)
    joint = "=" if text.startswith("-") else " "
    if not _BARE.fullmatch(text):
        text = shlex.quote(text) if _EXPANDED.search(text) else f'"{text}"'
    return f"--{name}{joint}{text}"
