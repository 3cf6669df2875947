"""How a function is called: R's matching of arguments, and what a function may remember."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from corrbin._checks import listing, warn
from corrbin._typing import Bools
from corrbin.exceptions import ArgumentError, DataWarning
from corrbin.expressions.syntax import Call
from corrbin.expressions.vectors import Vector

T = TypeVar("T")
Applied: TypeAlias = Callable[[Vector], Vector]

_NOT_ELEMENTS = ("recursive", "use.names", "deparse.level")  # options of R's c() and cbind()
_NULL = Vector.of([], "logical")


@dataclass(frozen=True, eq=False)
class Context:
    """What a function gets for its argument `context`, if it has one.

    `memory` lasts from a fit to its predictions. `index` names the rows, and `fitted` marks those
    that the fit uses. `predicting` says that the rows are new ones.
    """

    call: Call
    memory: dict[str, Any]
    index: pd.Index
    fitted: Bools | None
    predicting: bool

    def remember(self, learn: Callable[[], T], topic: str = "") -> T:
        """What `learn` gave when this call was first evaluated. Each topic is kept apart."""
        if (key := self.call.source + topic) not in self.memory:
            self.memory[key] = learn()
        learnt: T = self.memory[key]
        return learnt

    def warn_of_new_rows(self) -> None:
        """Warn if the rows are new, for a value that depends on which other rows there are."""
        if self.predicting:
            warn(
                f"{self.call.text} is computed from the new rows alone, as in R, and so depends on "
                "which rows are given. To avoid that, compute it as a column before the fit",
                DataWarning,
            )

    def seen(self, x: Vector) -> Vector:
        """The elements that are in the fit and not missing."""
        if self.fitted is not None and len(x) == len(self.fitted):
            return x.take(self.fitted & ~x.missing)
        return x.take(~x.missing)


@dataclass(frozen=True, eq=False)
class Function:
    """A function that expressions may call. Its arguments are those of `run`, with _ for a dot.

    A `summary` gives new data the value that it had in the fit. Only a function marked `matrices`
    may be given one. A `positional` one depends on the rows' order. NULL is an empty vector, but
    for the arguments in `nullable` it is the same as leaving them out. Only an `abbreviated`
    function lets the names of its keyword-only arguments be shortened.
    """

    run: Callable[..., Vector]
    summary: bool = False
    matrices: bool = False
    positional: bool = False
    abbreviated: bool = False
    nullable: tuple[str, ...] = ()

    @cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        return dict(inspect.signature(self.run).parameters)

    @cached_property
    def keywords(self) -> list[str]:
        """The arguments that can be given by name."""
        named = (p for p in self._parameters.values() if p.kind is not p.VAR_POSITIONAL)
        return [p.name for p in named if p.name != "context"]

    def __call__(self, context: Context, values: Sequence[Vector | Applied | None]) -> Vector:
        """Match the arguments by name, by a name's start, then by position. None is R's NULL."""
        name = context.call.function
        if not self.matrices and any(isinstance(x, Vector) and x.columns for x in values):
            raise ArgumentError(f"{name}() does not take a matrix")
        parameters = [p for p in self._parameters.values() if p.name != "context"]
        ordered = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        known = self.keywords
        given: dict[str, Any] = {}
        rest = []
        for keyword, value in zip(context.call.keywords, values, strict=True):
            key = keyword.replace(".", "_").lower()
            key = f"{key}_" if f"{key}_" in known else key
            starts = [p for p in (known if self.abbreviated else ordered) if p.startswith(key)]
            matches = [key] if key in known else starts
            if not keyword or (name in ("c", "cbind") and keyword not in _NOT_ELEMENTS):
                rest.append(value)
            elif len(matches) != 1:
                shown = listing([p.rstrip("_").replace("_", ".") for p in known]) or "no names"
                raise ArgumentError(f"{name}() has no argument {keyword!r}; it takes {shown}")
            elif matches[0] in given:
                raise ArgumentError(f"{name}() is given {keyword!r} twice")
            else:
                given[matches[0]] = value
        for key in [key for key in ordered if key not in given][: len(rest)]:
            given[key] = rest.pop(0)
        if rest and len(known) == len(parameters):
            raise ArgumentError(f"{name}() takes at most {len(ordered)} argument(s) by position")
        for key in ordered:
            if given.get(key) is None and self._parameters[key].default is inspect.Parameter.empty:
                raise ArgumentError(f"{name}() needs its argument {key.rstrip('_')!r}")
        given = {k: _NULL if v is None and k not in self.nullable else v for k, v in given.items()}
        if self.positional:
            context.warn_of_new_rows()
        if "context" in self._parameters:
            given["context"] = context
        leading = [given.pop(key, None) for key in ordered]
        return self.run(*leading, *(value for value in rest if value is not None), **given)
