"""The columns of a model matrix, with R's coding, names and order. patsy builds them."""

import math
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._columns import refuse_values
from corrbin._typing import Floats
from corrbin.expressions.contrasts import coding
from corrbin.expressions.terms import TermList
from corrbin.expressions.vectors import Vector


@dataclass(frozen=True, eq=False)
class Layout:
    """Which columns each term gives.

    A term maps each of its variables to a factor's contrast matrix, or to None for numbers; the
    intercept is the empty term. `levels` has each factor's levels. The columns in `kept` are used,
    and have the `names`. R's coding itself makes `redundant` of them depend on the others. `spans`
    has each term's columns, whether they are kept or not.
    """

    terms: tuple[dict[int, Floats | None], ...]
    levels: dict[int, tuple[str, ...]]
    names: tuple[str, ...]
    kept: tuple[int, ...]
    redundant: int
    spans: tuple[range, ...]

    @classmethod
    def of(
        cls, right: TermList, variables: Sequence[Vector], stems: Sequence[str], rows: int
    ) -> "Layout":
        """Lay out the terms, and refuse a matrix that would be past the limits."""
        used = frozenset[int]().union(*right.terms)
        levels = {i: variables[i].levels for i in used if variables[i].kind == "factor"}
        terms: list[dict[int, Floats | None]] = [{}] * right.intercept
        names = ["(Intercept)"] * right.intercept
        spans = [range(1)] * right.intercept
        spanned = {frozenset[int](): 1} if right.intercept else {}
        for term, full in zip(right.terms, right.fully_coded(levels), strict=True):
            contrasts: dict[int, Floats | None] = dict.fromkeys(sorted(term))
            parts, widths = [], {}
            for i in contrasts:
                endings: Sequence[str] = variables[i].columns or [""]
                if i in levels:
                    contrasts[i], endings = coding(variables[i], i in full)
                parts.append([stems[i] + ending for ending in endings])
                widths[i] = len(endings) - (i in full)
                limits.COEFFICIENTS.check(
                    len(names) + math.prod(map(len, parts)), f"see {stems[i]}, or its interactions"
                )
            terms.append(contrasts)
            spans.append(range(len(names), len(names) + math.prod(map(len, parts))))
            names += [":".join(reversed(cell)) for cell in product(*reversed(parts))]
            # A fully coded factor spans the term without it, besides its own contrasts.
            lower = [i for i in full if widths[i]]
            for absent in (c for k in range(len(lower) + 1) for c in combinations(lower, k)):
                rest = term.difference(absent)
                spanned[rest] = math.prod(widths[i] for i in rest)
        limits.LISTED_ROWS.check(len(names) * rows, "the model matrix would be too large")
        return cls(
            terms=tuple(terms),
            levels=levels,
            names=tuple(names),
            kept=tuple(range(len(names))),
            redundant=len(names) - sum(spanned.values()),
            spans=tuple(spans),
        )

    def keeping(self, columns: Sequence[int]) -> "Layout":
        """The layout with only these of its columns, none of them redundant."""
        names, kept = tuple(self.names[j] for j in columns), tuple(self.kept[j] for j in columns)
        return replace(self, names=names, kept=kept, redundant=0)

    def matrix(self, variables: Sequence[Vector], rows: int) -> Floats:
        """The model matrix, from the variables' values."""
        import patsy

        if not any(self.terms):
            return np.ones((rows, 1))
        factors = {i: patsy.LookupFactor(str(i)) for term in self.terms for i in term}
        infos, data = {}, dict[str, Any]()
        for i, factor in factors.items():
            if i in self.levels:
                codes = pd.RangeIndex(len(self.levels[i]))
                data[str(i)] = pd.Categorical.from_codes(variables[i].codes, codes)
                infos[factor] = patsy.FactorInfo(factor, "categorical", {}, categories=codes)
            else:
                data[str(i)] = np.atleast_2d(variables[i].data).T
                infos[factor] = patsy.FactorInfo(factor, "numerical", {}, data[str(i)].shape[1])
        codings, total = OrderedDict(), 0
        for term in self.terms:
            contrasts = {
                factors[i]: patsy.ContrastMatrix(matrix, [""] * matrix.shape[1])
                for i, matrix in term.items()
                if matrix is not None
            }
            width = math.prod((data[str(i)] if m is None else m).shape[1] for i, m in term.items())
            members = [factors[i] for i in term]
            codings[patsy.Term(members)] = [patsy.SubtermInfo(members, contrasts, width)]
            total += width
        design = patsy.DesignInfo([f"column {j}" for j in range(total)], infos, codings)
        with np.errstate(all="ignore"):
            (built,) = patsy.build_design_matrices([design], data, patsy.NAAction(NA_types=[]))
        return np.asarray(built).take(self.kept, axis=1)


def refuse_infinite(names: Sequence[str], x: Floats, offset: Floats, index: pd.Index) -> None:
    """Raise an error at the first value of a model matrix or offset that is not finite."""
    for name, values in zip([*names, "the offset"], [*x.T, offset], strict=True):
        if not np.isfinite(values).all():
            refuse_values(pd.Series(values, index, name=name), ~np.isfinite(values), "finite")
