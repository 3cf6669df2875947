"""Hold the help of everything public to numpydoc's checks. The status is 1 if any fails."""

import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import is_dataclass

from numpydoc.validate import validate

import corrbin
from corrbin import lca

# The manual links related functions, a summary often says all, docstrings open on their first
# line, and a result with one value needs no name.
NOT_REQUIRED = {"SA01", "ES01", "GL01", "GL02"}
ELSEWHERE = re.compile(r"\b(As|as) (for|in) `")


def public() -> Iterator[tuple[str, object, set[str]]]:
    """Each public function, class and method, with the further checks that it is spared."""
    for module in (corrbin, lca):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(thing):
                yield path, thing, set()
            elif inspect.isclass(thing):
                # Users receive results and errors, and do not build them.
                received = is_dataclass(thing) or issubclass(thing, Exception)
                yield path, thing, {"EX01", "PR01"} if received else set()
                for member, method in inspect.getmembers(thing, inspect.isroutine):
                    ours = (getattr(method, "__module__", None) or "").startswith("corrbin")
                    if ours and not member.startswith("_"):
                        plain = inspect.signature(method).parameters.keys() <= {"self"}
                        yield f"{path}.{member}", method, {"EX01", "RT01"} if plain else {"EX01"}


def faults() -> Iterator[str]:
    """What is wrong with each docstring."""
    for path, thing, spared in public():
        for code, message in validate(path)["errors"]:
            if code not in NOT_REQUIRED | spared:
                yield f"{path}: {code} {message}"
        text = inspect.getdoc(thing) or ""
        if re.search(r"^\s*\{\w+\}$", text, re.M):
            yield f"{path}: shared text is not filled in; add @shared_help()"
        if ELSEWHERE.search(text):
            yield f"{path}: the help sends its reader to another function"


if __name__ == "__main__":
    found = list(faults())
    print(*found, f"{len(found)} fault(s) in the help of {len(list(public()))} objects", sep="\n")
    sys.exit(bool(found))
