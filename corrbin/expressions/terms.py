"""R's algebra of model terms: from the right side of a formula to its terms, in R's order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from corrbin import limits
from corrbin.exceptions import ArgumentError
from corrbin.expressions.syntax import Call, Chain, Constant, Name, Node, Prefix, names_in

Term: TypeAlias = frozenset[int]  # places in the list of variables

_OPERATORS = frozenset(("+", "-", "*", "/", ":", "^", "%in%"))


@dataclass(frozen=True, eq=False)
class TermList:
    """The variables in order of appearance, and the terms and offsets that are made of them."""

    variables: tuple[Node, ...]
    terms: tuple[Term, ...]
    offsets: tuple[int, ...]
    intercept: bool

    @classmethod
    def of(cls, side: Node, dot: Sequence[str]) -> "TermList":
        """Expand the right side of a formula. A dot in it stands for the columns `dot`."""
        expander = _Expander(dot)
        terms = sorted(expander.expand(side, adding=True), key=len)
        variables = tuple(expander.variables)
        offsets = {
            i for i, v in enumerate(variables) if isinstance(v, Call) and v.function == "offset"
        }
        if any(term & offsets and len(term) > 1 for term in terms):
            raise ArgumentError("an offset() cannot be part of an interaction")
        return cls(
            variables=variables,
            terms=tuple(term for term in terms if not term & offsets),
            offsets=tuple(i for i in sorted(offsets) if {i} in terms),
            intercept=expander.intercept,
        )

    def fully_coded(self, factors: Iterable[int]) -> list[Term]:
        """For each term, the factors that get a column for every level.

        A factor is coded by contrasts if the rest of its term lies within an earlier term. With no
        intercept, the first factor takes the intercept's place (Chambers and Hastie 1992).
        """
        is_factor = frozenset(factors)
        full = [
            frozenset(
                i
                for i in term & is_factor
                if len(term) > 1 and not any(term - {i} <= other for other in self.terms[:j])
            )
            for j, term in enumerate(self.terms)
        ]
        first = next((j for j, term in enumerate(self.terms) if term & is_factor), None)
        if not self.intercept and first is not None:
            full[first] |= {min(self.terms[first] & is_factor)}
        return full


class _Expander:
    def __init__(self, dot: Sequence[str]) -> None:
        self.dot = dot
        self.intercept = True
        self.variables: list[Node] = []
        self.places: dict[tuple[str, ...], int] = {}

    def expand(self, node: Node, adding: bool) -> list[Term]:
        """The node's terms. `adding` is false under a minus sign, where 0 and 1 change places."""
        match node:
            case Constant(value=0 | 1):
                self.intercept = (node.value == 1) == adding
                return []
            case Constant():
                raise ArgumentError(f"{node.text} is not a term; put arithmetic inside I()")
            case Name(name="."):
                return _distinct(self.variable(Name.of(name)) for name in self.dot)
            case Call(function="(") | Prefix(operator="+"):
                return self.expand(node.parts[0], adding)
            case Prefix(operator="-"):
                self.expand(node.parts[0], not adding)
                return []
            case Chain() if _OPERATORS.issuperset(node.operators):
                terms = self.expand(node.parts[0], adding)
                for operator, part in zip(node.operators, node.parts[1:], strict=True):
                    if operator == "^":
                        terms = _power(terms, part)
                    else:
                        right = self.expand(part, adding != (operator == "-"))
                        terms = _distinct(_join(operator, terms, right))
                return terms
            case Chain() if not _OPERATORS.isdisjoint(node.operators):
                raise ArgumentError(f"put the arithmetic in {node.text} inside I()")
            case Chain(parts=(Constant(value=1), _), operators=("|",)):
                raise ArgumentError(f"random effects such as ({node.text}) are not fitted")
        return [self.variable(node)]

    def variable(self, node: Node) -> Term:
        key = ("" if isinstance(node, Name) else node.text, *names_in(node))
        if key not in self.places:
            self.places[key] = len(self.variables)
            self.variables.append(node)
        return frozenset([self.places[key]])


def _join(operator: str, left: list[Term], right: list[Term]) -> Iterable[Term]:
    if operator == "+":
        return left + right
    if operator == "-":
        removed = set(right)
        return (term for term in left if term not in removed)
    if operator == "%in%":
        return (term.union(*right) for term in left)
    if (right and not left) or (operator == ":" and left and not right):  # R drops them silently
        raise ArgumentError(f"{operator} needs terms on both sides; put arithmetic inside I()")
    if operator == "/":
        return left + [term.union(*left) for term in right]
    products = (a | b for a in left for b in right)
    return products if operator == ":" else [*left, *right, *products]


def _power(base: list[Term], exponent: Node) -> list[Term]:
    power = exponent.value if isinstance(exponent, Constant) else 0.0
    if isinstance(power, str) or not (power >= 1 and power.is_integer()):
        raise ArgumentError("a power of terms must be a whole number; put arithmetic inside I()")
    terms = base
    for _ in range(int(min(power, limits.COEFFICIENTS.most)) - 1):
        before, terms = terms, _distinct(_join(":", base, terms))
        if terms == before:
            break
    return terms


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found = list(dict.fromkeys(terms))
    limits.COEFFICIENTS.check(len(found), "the formula has too many terms")
    return found
