"""The tree of an expression. Each node knows its `text`, which is how R prints it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

Node: TypeAlias = "Constant | Name | Call | Prefix | Chain | Lambda"

_PLAIN_NAME = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_UNSPACED = frozenset(("^", ":", "/", "%%", "%/%"))


@dataclass(frozen=True, eq=False)
class Constant:
    """A number, a logical value or a string. `kind` is that of a `Vector`; NaN stands for NA."""

    kind: str
    value: float | str
    text: str
    parts = ()
    depth = 0


@dataclass(frozen=True, eq=False)
class Name:
    """A column, or a constant such as `pi`."""

    name: str
    text: str
    parts = ()
    depth = 0

    @classmethod
    def of(cls, name: str) -> "Name":
        """The name, printed in backticks if R would need them."""
        return cls(name, name if _PLAIN_NAME.fullmatch(name) else f"`{name}`")


@dataclass(frozen=True, eq=False)
class _Branch:
    parts: tuple[Node, ...]

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)


@dataclass(frozen=True, eq=False)
class Call(_Branch):
    """A function of its parts, each with a keyword or "". Brackets are the functions ( and [."""

    function: str
    keywords: tuple[str, ...]
    source: str

    @cached_property
    def text(self) -> str:
        texts = [
            f"{keyword} = {part.text}" if keyword else part.text
            for keyword, part in zip(self.keywords, self.parts, strict=True)
        ]
        if self.function == "[":
            return f"{texts[0]}[{', '.join(texts[1:])}]"
        return f"{self.function.rstrip('(')}({', '.join(texts)})"


@dataclass(frozen=True, eq=False)
class Prefix(_Branch):
    """An operator before its one part."""

    operator: str

    @cached_property
    def text(self) -> str:
        return self.operator + self.parts[0].text


@dataclass(frozen=True, eq=False)
class Chain(_Branch):
    """Parts joined by operators of one precedence, from the left. A long sum is thus not deep."""

    operators: tuple[str, ...]

    @cached_property
    def text(self) -> str:
        signs = (sign if sign in _UNSPACED else f" {sign} " for sign in self.operators)
        rest = (sign + part.text for sign, part in zip(signs, self.parts[1:], strict=True))
        return self.parts[0].text + "".join(rest)


@dataclass(frozen=True, eq=False)
class Lambda:
    """What `ave` is given for FUN: a `body` in one `parameter`, which is not a column."""

    parameter: str
    body: Node
    text: str
    parts = ()

    @property
    def depth(self) -> int:
        return 1 + self.body.depth


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in the order in which they are written."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending.extend(reversed(node.parts))


def names_in(*nodes: Node) -> list[str]:
    """The names that are used as values, once each."""
    found = (part.name for node in nodes for part in walk(node) if isinstance(part, Name))
    return list(dict.fromkeys(found))
