"""Linear combinations of a regression's coefficients, from the ways in which users write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, listing, warn
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, InferenceWarning
from corrbin.regression.design import Design
from corrbin.regression.formula import TermColumns


@dataclass(frozen=True, eq=False)
class Combinations:
    """Each row stands for weights @ coefficients + shift, which the hypothesis says is 0."""

    names: list[str]
    weights: Floats
    shift: Floats

    @classmethod
    def of(cls, names: Sequence[str], weights: Floats, shift: Any = 0.0) -> "Combinations":
        """Refuse a row that does not depend on the coefficients."""
        shift = shift + np.zeros(len(weights))
        if not len(weights):
            raise ArgumentError("there is nothing to test: give a term or a combination")
        for name, row, constant in zip(names, weights, shift, strict=True):
            if not (row.any() and np.isfinite(row).all() and np.isfinite(constant)):
                raise ArgumentError(
                    f"the combination {name!r} must have finite weights that are not all 0"
                )
        return cls(list(names), weights, shift)


@dataclass(frozen=True, eq=False)
class HypothesisReader:
    """Reads the combinations of one fit's coefficients."""

    design: Design
    terms: Sequence[TermColumns]

    @property
    def names(self) -> list[str]:
        return self.design.terms.names

    def read(self, given: Any, against: Any = None) -> Combinations:
        """`against` is a factor's reference level, or the row that new rows are compared with."""
        if isinstance(given, str):
            return self._text(given, against)
        if against is not None:
            return self._differences(given, against)
        if isinstance(given, list | tuple) and given and all(isinstance(g, str) for g in given):
            return _joined([self._text(text, None) for text in given])
        if isinstance(given, Mapping | pd.Series):
            weights = as_array("the weights", [value for _, value in given.items()], 1)
            return self._matrix(self._by_name(list(given.keys()), weights[None]))
        if isinstance(given, pd.DataFrame):
            matrix = self._by_name(list(given.columns), as_array("the weights", given, 2))
            unnamed = isinstance(given.index, pd.RangeIndex)
            return self._matrix(matrix, None if unnamed else list(map(label, given.index)))
        return self._matrix(as_array("a hypothesis that is not text", given, 2))

    def _by_name(self, keys: Sequence[Any], weights: Floats) -> Floats:
        if unknown := [key for key in keys if not isinstance(key, str) or key not in self.names]:
            raise ArgumentError(
                f"there is no coefficient {listing(unknown)}; the coefficients are "
                f"{listing(self.names)}. To compare rows of covariates, give against= too"
            )
        matrix: Floats = weights @ np.eye(len(self.names))[list(map(self.names.index, keys))]
        return matrix

    def _matrix(self, weights: Floats, names: Sequence[str] | None = None) -> Combinations:
        if weights.shape[1] != len(self.names):
            raise ArgumentError(
                f"each combination needs {len(self.names)} weights, for {listing(self.names)}"
            )
        return Combinations.of(names or [self._written(row) for row in weights], weights)

    def _written(self, row: Floats) -> str:
        text = ""
        for weight, name in zip(row, self.names, strict=True):
            if weight:
                factor = "" if abs(weight) == 1 else f"{abs(weight):g} * "
                text += f" {'-' if weight < 0 else '+'} {factor}{name}"
        return text.removeprefix(" +").strip() or "0"

    def _text(self, text: str, against: Any) -> Combinations:
        limits.EXPRESSION_LENGTH.check(len(text))
        term = self._term(text.strip())
        if term is not None and term.coding is not None:
            return self._levels(term, term.coding, against)
        if against is not None:
            raise ArgumentError(
                f"{text!r} is not a factor in the model, so it has no level to compare against. To "
                'compare values of a covariate, write contrast({"Dose": 50}, against={"Dose": 0})'
            )
        if term is None:
            return self._equations(text)
        self._warn_of_interactions(term)
        return self._matrix(np.eye(len(self.names))[list(term.columns)])

    def _term(self, text: str) -> TermColumns | None:
        """The term with this name; or else the only one that is made of this column alone."""
        bare = text.replace(" ", "")
        found = [term for term in self.terms if term.name.replace(" ", "") == bare]
        if not found and text not in self.names:
            found = [term for term in self.terms if term.sources == (text.strip("`"),)]
        return found[0] if len(found) == 1 else None

    def _levels(self, term: TermColumns, coding: Floats, against: Any) -> Combinations:
        """Each other level of a factor less the reference level, whatever the factor's coding."""
        reference = term.levels[0] if against is None else label(against)
        if reference not in term.levels:
            raise ArgumentError(f"against must be one of {listing(term.levels)}, not {against!r}")
        self._warn_of_interactions(term)
        at = term.levels.index(reference)
        weights = np.zeros((len(coding) - 1, len(self.names)))
        weights[:, list(term.columns)] = np.delete(coding, at, axis=0) - coding[at]
        names = [f"{level} - {reference}" for level in term.levels if level != reference]
        return Combinations.of(names, weights)

    def _warn_of_interactions(self, term: TermColumns) -> None:
        if others := [other.name for other in self.terms if term.variables < other.variables]:
            warn(
                f"{term.name} is part of {listing(others)}, so this is its effect only where the "
                "other variables are 0 or at their reference level. Use anova(), or give "
                "contrast() rows of covariates",
                InferenceWarning,
            )

    def _equations(self, text: str) -> Combinations:
        """Text such as "Trt200 = 2 * Trt75, Trt25 = 0". patsy solves it, under plain names."""
        import patsy

        longest_first = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        pattern = re.compile(rf"(?<![\w.])(`?)({longest_first})\1(?![\w.])")
        stand_ins = [f"\0{j}\0" for j in range(len(self.names))]
        coded = pattern.sub(lambda match: stand_ins[self.names.index(match[2])], text)
        parts = coded.replace("==", "=").split(",")
        try:
            with np.errstate(all="ignore"):
                found = patsy.DesignInfo(stand_ins).linear_constraint(parts)
        except (patsy.PatsyError, ArithmeticError, IndexError, ValueError, RecursionError):
            found = None
        if found is None or len(found.coefs) != len(parts):
            terms = listing([term.name for term in self.terms])
            raise ArgumentError(
                f"{text[:200]!r} is neither a term nor a linear combination of coefficients, such "
                f"as 'b - a' or 'b = 2 * a'. The terms are {terms}, "
                f"and the coefficients are {listing(self.names)}"
            )
        names = [re.sub("\0(\\d+)\0", lambda m: self.names[int(m[1])], p).strip() for p in parts]
        return Combinations.of(names, found.coefs, -found.constants[:, 0])

    def _differences(self, newdata: Any, against: Any) -> Combinations:
        """The linear predictor of each new row, less that of the reference row."""
        if newdata is None:
            raise ArgumentError("against= needs the rows or the factor to compare with it")
        tables = [self.design.table(rows) for rows in (newdata, against)]
        if len(tables[1]) not in (1, len(tables[0])):
            raise ArgumentError(f"against must have one row, or {len(tables[0])}")
        (x, offset), (x0, offset0) = map(self.design.terms.matrix, tables)
        used = list(self.design.terms.frame.columns)
        own, base = ([_described(row, used) for row in t.to_dict("records")] for t in tables)
        names = [f"{text} against {base[i % len(base)]}" for i, text in enumerate(own)]
        return Combinations.of(names, x - x0, offset - offset0)


def _described(row: Mapping[Any, Any], used: Sequence[Any]) -> str:
    return ", ".join(f"{name}={label(value)}" for name, value in row.items() if name in used)


def _joined(parts: Sequence[Combinations]) -> Combinations:
    return Combinations(
        [name for part in parts for name in part.names],
        np.vstack([part.weights for part in parts]),
        np.concatenate([part.shift for part in parts]),
    )
