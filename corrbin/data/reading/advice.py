"""Options that would settle a doubt, written so that they can be pasted into Python or a shell."""

import numbers
import re
import shlex
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from corrbin._checks import listing
from corrbin._display import label
from corrbin.data.reading.options import as_list
from corrbin.exceptions import DataError

_FLAGS = {"na_values": "missing", "with_freq": "freq"}
_KEYWORDS = {"outcomes": "nresp", "measure": "value"}
_BARE = re.compile(r"[\w.,:=+/-]+")
_EXPANDED = re.compile(r'["$`\\]|!(?!=)')


class Choice:
    """Options to add, and the case in which they are right."""

    def __init__(self, case: str = "", /, **options: Any) -> None:
        self.case, self.options = case, options


class UndecidedError(DataError):
    """A step cannot go on. `choices` might let it, and the likeliest is first.

    A `hint` says what is missing, should none of them work. The columns are then described too.
    """

    def __init__(self, problem: str, choices: Iterable[Choice] = (), hint: str = "") -> None:
        super().__init__(problem)
        self.choices, self.hint = list(choices), hint


def missing_choice(codes: Sequence[object]) -> Choice:
    """The options that leave out the rows with these codes for a missing value."""
    case = f"{listing(codes)} stand{'s' * (len(codes) == 1)} for a missing value"
    return Choice(case, na_values=one_or_list(codes), drop_incomplete=True)


def shared_choices(errors: Iterable[Exception | None]) -> list[Choice]:
    """The choices that most endpoints' errors offer. Codes for a missing value come all at once."""
    asked = [e.choices for e in errors if isinstance(e, UndecidedError) and e.choices]
    coded = [first.options["na_values"] for first, *_ in asked if "na_values" in first.options]
    if len(coded) > 1 and not isinstance(coded[0], Mapping):
        return [missing_choice(sorted({label(code) for codes in coded for code in as_list(codes)}))]
    keys = [repr(choices[0].options) for choices in asked]
    return asked[keys.index(statistics.mode(keys))] if asked else []


def advice(**options: object) -> str:
    """The options in both forms: `where='Day == 4' (--where "Day == 4")`."""
    python = ", ".join(f"{_KEYWORDS.get(k, k)}={_plain(value)!r}" for k, value in options.items())
    return f"{python} ({' '.join(_flag(key, value) for key, value in options.items())})"


def one_or_list(items: Sequence[object]) -> object:
    """A list as an option would be given: a single item stands alone."""
    return items[0] if len(items) == 1 else list(items)


def r_name(name: object) -> str:
    """A header as an expression can name it without backticks, which a shell would act on."""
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


def _plain(value: object) -> object:
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def _flag(key: str, value: Any) -> str:
    name = _FLAGS.get(key, key).replace("_", "-")
    if isinstance(value, bool) or key == "fill_down":
        return f"--no-{name}" if not value else f"--{name}" * (key != "with_freq")
    if key == "compute":
        return " ".join(f"--compute {_quoted(f'{new} = {text}')}" for new, text in value.items())
    if isinstance(value, Mapping):
        value = [f"{old}={item}" for old, new in value.items() for item in as_list(new)]
    items = ["tab" if item == "\t" else label(item) for item in as_list(value)]
    if isinstance(value, list) or key in ("affected_values", "na_values"):
        items = ['"' + item.replace('"', '""') + '"' if "," in item else item for item in items]
    text = ",".join(items)
    return f"--{name}{'=' if text.startswith('-') else ' '}{_quoted(text)}"


def _quoted(text: str) -> str:
    if _BARE.fullmatch(text):
        return text
    return shlex.quote(text) if _EXPANDED.search(text) else f'"{text}"'
