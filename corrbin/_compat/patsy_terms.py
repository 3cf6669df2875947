"""The terms of fits that were pickled by release 9bbbda6. No new fit uses this module.

That release turned a formula into Python for patsy, whose meaning and coding of interactions are
not always R's. A stored fit's coefficients belong to those columns, so it goes on predicting with
them. Its code is run, which unpickling a file already allows.
"""

import re
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import as_numbers, get_column, refuse_missing, refuse_values
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.exceptions import CorrbinError, DataError
from corrbin.regression.model_matrix import refuse_infinite


class Expression:
    """Python code in which `_column0_` stands for the first of `columns`, and so on."""

    columns: list[str]
    code: str

    def in_r(self, code: str) -> str:
        """A piece of the code as the user wrote it."""
        code = re.sub(r" ?\*\* ?", "^", re.sub(r"\bas_(?=\w+\()", "as.", code))
        return re.sub(r"_column(\d+)_", lambda match: self.columns[int(match[1])], code)


class Terms:
    """The right side of a formula, which is learnt again from the fitted rows in `frame`."""

    expression: Expression
    frame: pd.DataFrame
    levels: dict[str, list[Hashable]]

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("expression", "frame", "levels")}

    @cached_property
    def names(self) -> list[str]:
        design, terms, _ = self._design
        return [name for term in terms for name in self._term_names(design, term)]

    def matrix(self, frame: pd.DataFrame, gaps: bool = False) -> tuple[Floats, Floats]:
        """The model matrix and the sum of the offset() terms. A missing value is always refused."""
        import patsy

        design, terms, offsets = self._design
        data, x, offset = self._variables(frame), np.ones((len(frame), 1)), np.zeros(len(frame))
        try:
            with np.errstate(all="ignore"):
                if design.factor_infos:
                    keep_all = patsy.NAAction(NA_types=[])
                    (built,) = patsy.build_design_matrices([design], data, keep_all)
                    x = np.hstack([np.asarray(built)[:, design.term_slices[t]] for t in terms])
                for term in offsets:
                    offset += _environment().eval(term.name(), inner_namespace=data)
        except CorrbinError:
            raise
        except Exception as error:
            cause = self.expression.in_r(getattr(error, "message", None) or str(error))
            raise DataError(f"the fit's formula cannot use these rows: {cause}") from error
        refuse_infinite(self.names, x, offset, frame.index)
        return x, offset

    @cached_property
    def _design(self) -> tuple[Any, list[Any], list[Any]]:
        """patsy's design, its terms in order, and the offsets."""
        import patsy

        terms = patsy.ModelDesc.from_formula(self.expression.code).rhs_termlist
        offsets = [t for t in terms if len(t.factors) == 1 and t.name().startswith("offset(")]
        terms = sorted((t for t in terms if t not in offsets), key=lambda t: len(t.factors))
        data = self._variables(self.frame)
        with np.errstate(all="ignore"):
            (design,) = patsy.design_matrix_builders(
                [terms], lambda: iter([data]), _environment(), patsy.NAAction(NA_types=[])
            )
        return design, terms, offsets

    def _variables(self, frame: pd.DataFrame) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for i, name in enumerate(self.expression.columns):
            column = get_column(frame, name)
            refuse_missing(column)
            if (levels := self.levels.get(name)) is not None:
                values = pd.Categorical.from_codes(_codes(column, levels), levels, ordered=True)
            else:
                values = np.array(column, bool) if column.dtype.kind == "b" else as_numbers(column)
            found[f"_column{i}_"] = values.copy()
        return found

    def _term_names(self, design: Any, term: Any) -> Iterator[str]:
        for subterm in design.term_codings[term]:
            parts = []
            for factor in subterm.factors:
                info, stem = design.factor_infos[factor], self.expression.in_r(factor.name())
                if info.type == "categorical":
                    suffixes = subterm.contrast_matrices[factor].column_suffixes
                    spelled = {
                        f"[{mark}{v}]": str(v).upper() if isinstance(v, bool) else label(v)
                        for v in info.categories
                        for mark in ("", "T.")
                    }
                    parts.append([stem + spelled.get(suffix, suffix) for suffix in suffixes])
                else:
                    count = info.num_columns
                    parts.append([f"{stem}{j + 1 if count > 1 else ''}" for j in range(count)])
            for combination in product(*reversed(parts)):
                yield ":".join(reversed(combination)) or "(Intercept)"


def _codes(column: pd.Series, levels: list[Hashable]) -> Ints:
    codes, found = pd.factorize(column)
    place = {label(level): i for i, level in enumerate(levels)}
    result: Ints = np.array([place.get(label(v), -1) for v in found.tolist()], np.int64)[codes]
    refuse_values(column, result < 0, f"one of the levels in the fit, {listing(levels)}")
    return result


def _sorted_levels(values: Any) -> list[Hashable]:
    if isinstance(values, pd.Categorical):
        return list(values.categories[np.unique(values.codes)].tolist())
    found = pd.unique(np.asarray(values)).tolist()
    if all(isinstance(value, int | float) for value in found):
        return sorted(found)
    return sorted(found, key=lambda value: (label(value).casefold(), label(value).swapcase()))


def _factor(values: Any, levels: Iterable[Hashable] | None = None) -> Any:
    from patsy.builtins import C

    return C(np.asarray(values), levels=_sorted_levels(values) if levels is None else list(levels))


def _relevel(values: Any, ref: Hashable) -> Any:
    values = getattr(values, "data", values) if hasattr(values, "contrast") else values
    levels = values.categories if isinstance(values, pd.Categorical) else _sorted_levels(values)
    first = next((level for level in levels if label(level) == label(ref)), ref)
    return _factor(values, [first, *(level for level in levels if level != first)])


def _as_numeric(values: Any) -> Floats:
    return values.codes + 1.0 if isinstance(values, pd.Categorical) else np.asarray(values, float)


class _Poly:
    def memorize_chunk(self, values: Any, degree: int = 1, raw: bool = False) -> None:
        values = np.asarray(values, float)
        self.centre = 0.0 if raw else values.mean()
        self.mix = np.eye(degree + 1)
        if not raw:
            r = np.linalg.qr(np.vander(values - self.centre, degree + 1, True), mode="r")
            self.mix = np.linalg.inv(r) * np.sign(np.diagonal(r))

    def memorize_finish(self) -> None:
        """There is one chunk, so nothing is left to do."""

    def transform(self, values: Any, degree: int = 1, raw: bool = False) -> Floats:
        powers = np.vander(np.asarray(values, float) - self.centre, degree + 1, True)
        return powers @ self.mix[:, 1:]


class _Scale:
    def memorize_chunk(self, values: Any) -> None:
        self.centre, self.spread = np.mean(values), np.std(values, ddof=1)

    def memorize_finish(self) -> None:
        """There is one chunk, so nothing is left to do."""

    def transform(self, values: Any) -> Any:
        return (values - self.centre) / self.spread


def _environment() -> Any:
    import patsy

    from_numpy = ("exp", "sqrt", "abs", "log2", "log10", "log1p", "pi")
    names = {
        **{name: getattr(np, name) for name in from_numpy},
        **dict.fromkeys(("factor", "as_factor"), _factor),
        **dict.fromkeys(("as_numeric", "as_integer", "unclass"), _as_numeric),
        **dict.fromkeys(("I", "offset"), lambda values: values),
        "as_character": lambda values: np.array([label(value) for value in values], object),
        "relevel": _relevel,
        "log": lambda values, base=np.e: np.log(values) / np.log(base),
        "poly": patsy.stateful_transform(_Poly),
        "scale": patsy.stateful_transform(_Scale),
        "ifelse": np.where,
        "pmin": np.minimum,
        "pmax": np.maximum,
        "c": lambda *values: list(values),
        "cbind": lambda *columns: columns,
        "TRUE": True,
        "FALSE": False,
        "np": np,
    }
    return patsy.EvalEnvironment([names])
