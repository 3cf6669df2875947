"""A regression's formula, and what it learns from the fitted rows in order to code new ones."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import warn
from corrbin._columns import as_numbers, first_true, row_name
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.expressions.evaluator import Scope, column_key, explained
from corrbin.expressions.factors import levels_present, with_levels
from corrbin.expressions.parser import parse
from corrbin.expressions.syntax import Call, Chain, Name, Node, Prefix, names_in, walk
from corrbin.expressions.terms import TermList
from corrbin.expressions.vectors import (
    LARGEST_INTEGER,
    Vector,
    as_character,
    from_column,
    to_length,
)
from corrbin.regression.model_matrix import Layout, refuse_infinite

NO_PREDICTION = "the prediction is NaN in"
_PYTHONIC = re.compile(r"\b(?:np\.\w+|Treatment|Sum|Poly|Helmert|Diff|c[rc]|center|standardize)\(")
# What Python can cut into tokens: no backticks, R's own signs, or numbers such as 1L.
_PYTHON_TOKENS = re.compile(
    r"""(?:[A-Za-z_.,=()\[\]*/^<>+ -]|[0-9](?![A-Za-z_])|"[^"\\\n]*"|'[^'\\\n]*')*"""
)


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula. `dot` is the columns that a dot on the right stands for."""

    text: str
    dot: tuple[str, ...]
    response: tuple[Node, ...]
    right: TermList

    @classmethod
    def of(
        cls, text: str, columns: Sequence[Hashable], spare: Sequence[Hashable] = ()
    ) -> "Formula":
        """A dot stands for the columns that are not on the left or in `spare`."""
        with explained("the formula", str(text)):
            match parse(text) if isinstance(text, str) else None:
                case Chain(operators=("~",), parts=(Call(function="cbind") as left, right)):
                    pass
                case _:
                    raise ArgumentError('it must read "cbind(responses, others) ~ terms"')
            if len(left.parts) != 2:
                raise ArgumentError(
                    "cbind() must have two columns: the responses and the other members"
                )
            taken = {*names_in(left), *spare}
            dot = tuple(str(name) for name in columns if str(name) not in taken)
            terms = TermList.of(right, dot)
            if not (terms.terms or terms.intercept):
                raise ArgumentError("it has no terms and no intercept")
        return cls(text=text, dot=dot, response=left.parts, right=terms)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula.of, (self.text, self.dot)

    def updated(self, change: str) -> str:
        """The text of a new formula, in which a dot stands for the same side of this one."""
        with explained("the formula", str(change)):
            is_text = isinstance(change, str)
            match parse(re.sub(r"^\s*~", ". ~", change)) if is_text else None:
                case Chain(operators=("~",), parts=(left, right)):
                    pass
                case _:
                    raise ArgumentError('it must have a "~", as ". ~ . + Sex" has')
            old = parse(f"({_right_text(self.right)})")
            terms = TermList.of(_with_dot_as(old, right), ())
        before = f"cbind({', '.join(map(_as_written, self.response))})"
        return f"{before if left.text == '.' else _as_written(left)} ~ {_right_text(terms)}"

    def evaluate(self, nodes: Sequence[Node], scope: Scope) -> list[Vector]:
        """The value of each of these parts of the formula, in each row."""
        values, rows, cells = [], len(scope.frame), 0
        for node in nodes:
            with explained("the term", node.text):
                value = scope.evaluate(node)
                if len(value) not in (1, rows):
                    raise ArgumentError(f"it gives {len(value):,} values for {rows:,} rows")
            values.append(to_length(value, rows))
            cells += 0 if isinstance(node, Name) else value.data.size
            limits.LISTED_ROWS.check(cells, "the model matrix would be too large")
        return values


def _as_written(node: Node) -> str:
    return node.source if isinstance(node, Call) else node.text


def _right_text(right: TermList) -> str:
    """The right side of a formula with each term written out."""
    terms = [*right.terms, *({i} for i in right.offsets)]
    texts = [":".join(_as_written(right.variables[i]) for i in sorted(term)) for term in terms]
    return (" + ".join(texts) or "1") + ("" if right.intercept else " - 1")


def _with_dot_as(old: Node, node: Node) -> Node:
    """The right side `node`, with `old` in the place of each dot among its terms."""
    match node:
        case Name(name="."):
            return old
        case Chain() | Prefix() | Call(function="("):
            return replace(node, parts=tuple(_with_dot_as(old, part) for part in node.parts))
    return node


@dataclass(frozen=True, eq=False)
class TermColumns:
    """A term's name, its variables by their places, and its `columns` in the model matrix.

    `sources` names the data's columns that it is made of. A term that is one factor also has its
    `levels`, and a `coding` with a row for each.
    """

    name: str
    variables: frozenset[int]
    sources: tuple[str, ...]
    columns: tuple[int, ...]
    levels: tuple[str, ...]
    coding: Floats | None


@dataclass(frozen=True, eq=False)
class ModelTerms:
    """The right side of a formula, as learnt from a fit's data.

    `frame` has the columns that it uses, in the fitted rows. `kinds` has an empty vector of each
    column's kind and levels, and `memory` what functions such as `poly` have learnt.
    """

    formula: Formula
    frame: pd.DataFrame
    kinds: dict[str, Vector]
    memory: dict[str, Any]
    layout: Layout

    @classmethod
    def learn(
        cls, formula: Formula, scope: Scope, values: Sequence[Vector], rows: Ints
    ) -> tuple["ModelTerms", Floats, Floats]:
        """The terms, and the model matrix and offset of `rows`, from the variables' values."""
        names = [name for name in names_in(*formula.right.variables) if name in scope.columns]
        places = [scope.frame.columns.get_loc(column_key(scope.frame, name)) for name in names]
        frame = scope.frame.take(places, axis=1).take(rows)
        in_terms = frozenset[int]().union(*formula.right.terms)
        variables = [value.take(rows) for value in values]
        for i in in_terms:
            variables[i] = _as_variable(variables[i], formula.right.variables[i].text, frame.index)
        stems = [_stem(node) for node in formula.right.variables]
        with explained("the formula", formula.text):
            layout = Layout.of(formula.right, variables, stems, len(frame))
        kinds = {name: scope.columns[name].take([]) for name in names}
        terms = cls(formula=formula, frame=frame, kinds=kinds, memory=scope.memory, layout=layout)
        return terms, *terms._build(variables, frame.index)

    @property
    def names(self) -> list[str]:
        """The coefficients' names, as R writes them."""
        return list(self.layout.names)

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The levels of each column that is a factor or text."""
        return {name: kind.levels for name, kind in self.kinds.items() if kind.has_levels}

    def by_term(self) -> tuple[TermColumns, ...]:
        """Each term but the intercept."""
        layout, variables, found = self.layout, self.formula.right.variables, []
        for term, span in zip(layout.terms, layout.spans, strict=True):
            if not term:
                continue
            nodes, (first, coding) = [variables[i] for i in term], next(iter(term.items()))
            columns = tuple(j for j, column in enumerate(layout.kept) if column in span)
            alone = len(term) == 1 and len(columns) == len(span)
            found.append(
                TermColumns(
                    name=":".join(map(_stem, nodes)),
                    variables=frozenset(term),
                    sources=tuple(name for name in names_in(*nodes) if name in self.kinds),
                    columns=columns,
                    levels=layout.levels.get(first, ()) if alone else (),
                    coding=coding if alone else None,
                )
            )
        return tuple(found)

    def matrix(self, frame: pd.DataFrame, gaps: bool = False) -> tuple[Floats, Floats]:
        """The model matrix and the sum of the offset() terms, for new rows.

        A missing value is an error; or with `gaps` a warning, and its row is NaN.
        """
        limits.LISTED_ROWS.check(len(self.layout.names) * len(frame))
        x, offset = np.full((len(frame), len(self.names)), np.nan), np.full(len(frame), np.nan)
        if not len(frame):
            return x, offset
        right, known = self.formula.right, np.ones(len(frame), bool)
        scope = Scope(frame, memory=dict(self.memory), read=self._read, known=self.kinds)
        variables = [Vector.of(np.zeros(len(frame)))] * len(right.variables)
        for i in sorted(frozenset(right.offsets).union(*right.terms)):
            node, levels = right.variables[i], self.layout.levels.get(i)
            (value,) = self.formula.evaluate([node], scope)
            for missing, cause in causes_of_gaps(node, value, scope):
                if gaps:
                    known = leave_out(known, missing, frame.index, cause, NO_PREDICTION)
                elif (at := first_true(missing)) is not None:
                    raise DataError(f"{row_name(frame.index, at)}: {cause}")
            if levels is not None:
                value = with_levels(value, levels, node.text, frame.index)
            elif value.has_levels:
                raise DataError(f"{node.text} was a number in the fit, but is text in these rows")
            variables[i] = value
        if known.any():
            complete = [value.take(known) for value in variables]
            x[known], offset[known] = self._build(complete, frame.index[known])
        return x, offset

    def _build(self, variables: Sequence[Vector], index: pd.Index) -> tuple[Floats, Floats]:
        offset = sum((variables[i].data for i in self.formula.right.offsets), np.zeros(len(index)))
        x = self.layout.matrix(variables, len(index))
        refuse_infinite(self.layout.names, x, offset, index)
        return x, offset

    def _read(self, column: pd.Series) -> Vector:
        """A new column as the kind that it had in the fit, so that 25 finds the level "25"."""
        name, value = str(column.name), from_column(column)
        kind = self.kinds[name]
        if kind.kind == "factor" and not _only_as_text(name, self.formula.right.variables):
            return replace(kind, data=with_levels(value, kind.levels, name, column.index).data)
        if kind.has_levels:
            return as_character(value)
        if kind.kind == "logical":
            levels = ("FALSE", "TRUE") if value.has_levels else ("0", "1")
            value = value if value.has_levels else Vector.of(value.data)
            return replace(kind, data=with_levels(value, levels, name, column.index).data)
        data = as_numbers(column) if value.has_levels else value.data
        whole = (data == np.rint(data.clip(-LARGEST_INTEGER, LARGEST_INTEGER))) | np.isnan(data)
        return Vector(kind.kind if whole.all() else "double", data)


def causes_of_gaps(node: Node, value: Vector, scope: Scope) -> Iterator[tuple[Bools, str]]:
    """The rows where a variable is NA, blaming first each column that is missing there too."""
    if (missing := value.missing).any():
        for name in names_in(node):
            if name in scope.columns:
                yield missing & scope.columns[name].missing, f"{name} is missing"
        yield missing, f"{node.text} is NA or not a number"


def leave_out(
    keep: Bools, faulty: Bools, index: pd.Index, cause: str, outcome: str = "dropped"
) -> Bools:
    """`keep` without the faulty rows, and a warning if any of them was kept."""
    if (at := first_true(lost := keep & faulty)) is not None:
        rows = f"{lost.sum():,} row(s) where {cause}"
        warn(f"{outcome} {rows}, from {row_name(index, at)}", DataWarning)
    return keep & ~faulty


def _as_variable(value: Vector, name: str, index: pd.Index) -> Vector:
    """Text and truth values become factors, and a factor loses the levels that do not occur."""
    if value.kind == "logical":
        return Vector("factor", value.data, ("FALSE", "TRUE"))
    if not value.has_levels:
        return value
    count = len(np.unique(value.data))
    limits.COEFFICIENTS.check(count - 1, f"should {name} be a number?")
    if count < 2:
        raise DataError(f"{name} has only one level")
    return with_levels(value, levels_present(value), name, index)


def _only_as_text(name: str, variables: Sequence[Node]) -> bool:
    """Whether a factor is used only in as.character(), so that any new value has a meaning."""
    uses: Counter[str] = Counter()
    for node in (node for variable in variables for node in walk(variable)):
        match node:
            case Name() if node.name == name:
                uses["all"] += 1
            case Call(function="as.character", parts=(Name() as part,)) if part.name == name:
                uses["as text"] += 1
    return uses["all"] == uses["as text"]


def _stem(node: Node) -> str:
    """A variable's name: as R prints it, or as patsy does if it calls what R does not have."""
    if not (isinstance(node, Call) and _PYTHONIC.search(node.source)):
        return node.text
    if "Q(" in node.source or not _PYTHON_TOKENS.fullmatch(node.source):
        return node.text
    import patsy

    return re.sub(r" ?(?:\*\*|\^) ?", "^", patsy.EvalFactor(node.source).name())
