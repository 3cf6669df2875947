"""R's formulas, through patsy. No other module knows patsy's objects."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import as_numbers, get_column, refuse_missing, refuse_values
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, CorrbinError, DataError

_TOKEN = re.compile(
    r"""Q\((?P<q>"[^"]*"|'[^']*')\)|"[^"]*"|'[^']*'|`(?P<quoted>[^`]+)`"""
    r"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?P<name>[\w.]+)(?P<used>\s*(?:\(|=(?!=)))?|\^"
)
_STAND_IN = re.compile(r"_column(\d+)_")


class Expression:
    """R code in which each column has a stand-in that is a valid Python name."""

    def __init__(self, text: str, columns: Sequence[Hashable]) -> None:
        self.columns: list[str] = []
        self._known = columns
        self.code = _TOKEN.sub(self._translate, text).replace("\n", " ").strip()

    def _translate(self, token: re.Match[str]) -> str:
        from corrbin.regression.vocabulary import NAMESPACE

        quoted = token["quoted"] or (token["q"] or "")[1:-1]
        name = quoted or token["name"]
        if not name:
            return "**" if token[0] == "^" else token[0]
        if not token["used"] and name in self._known:
            if name not in self.columns:
                self.columns.append(name)
            return f"_column{self.columns.index(name)}_"
        if name.replace(".", "_") in NAMESPACE:
            return token[0].replace(".", "_")
        if not quoted and (token["used"] or name in ("True", "False") or name.startswith("np.")):
            return token[0]
        raise DataError(
            f"there is no column {name!r}; the columns are {listing(list(self._known))}"
        )

    def in_r(self, code: str) -> str:
        """A piece of the code as the user would write it."""
        code = re.sub(r" ?\*\* ?", "^", re.sub(r"\bas_(?=\w+\()", "as.", code))
        return _STAND_IN.sub(lambda match: self.columns[int(match[1])], code)

    def variables(self, frame: pd.DataFrame, levels: dict[str, list[Hashable]]) -> dict[str, Any]:
        """The columns by their stand-ins. Those in `levels` become factors with those levels."""
        found = {}
        for i, name in enumerate(self.columns):
            column = get_column(frame, name)
            refuse_missing(column)
            if name in levels:
                codes = _level_codes(column, levels[name])
                found[f"_column{i}_"] = pd.Categorical.from_codes(codes, levels[name], ordered=True)
            elif column.dtype.kind == "b":
                found[f"_column{i}_"] = column.to_numpy(bool)
            else:
                found[f"_column{i}_"] = as_numbers(column)
        return found

    def levels(self, frame: pd.DataFrame) -> dict[str, list[Hashable]]:
        """The levels of each column that is a factor or text."""
        from corrbin.regression.vocabulary import sorted_levels

        found = {}
        for name in self.columns:
            column = get_column(frame, name)
            if column.dtype == object:
                column = column.infer_objects()
            if column.dtype.kind not in "biuf":
                found[name] = sorted_levels(column.array.dropna())
        return found

    def evaluate(self, frame: pd.DataFrame) -> Any:
        """The value of the whole expression."""
        with self.explained():
            return _environment().eval(
                self.code, inner_namespace=self.variables(frame, self.levels(frame))
            )

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn whatever the user's code raises into one of corrbin's errors."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (CorrbinError, MemoryError):
            raise
        except Exception as error:
            cause = self.in_r(getattr(error, "message", None) or str(error))
            raise ArgumentError(f"cannot evaluate {self.in_r(self.code)!r}: {cause}") from error


def split_formula(
    formula: str, columns: Sequence[Hashable], spare: Sequence[Hashable]
) -> tuple[Expression, Expression]:
    """The two sides. A dot on the right stands for the columns not on the left or in `spare`."""
    left, tilde, right = formula.partition("~") if isinstance(formula, str) else ("", "", "")
    if not (tilde and right.strip() and re.match(r"\s*cbind\s*\(", left)):
        raise ArgumentError(
            f'the formula must read "cbind(responses, others) ~ terms", not {formula!r}'
        )
    response = Expression(left, columns)
    rest = [f"`{name}`" for name in columns if name not in (*response.columns, *spare)]
    right = _TOKEN.sub(lambda t: f"({' + '.join(rest) or 1})" if t[0] == "." else t[0], right)
    return response, Expression(right, columns)


class Terms:
    """The right-hand side of a formula, as learnt from the rows of a fit.

    patsy's design cannot be pickled, so those rows are kept, and it is learnt again from them.
    """

    def __init__(self, expression: Expression, frame: pd.DataFrame) -> None:
        self.expression = expression
        self.frame = frame[expression.columns]
        self.levels = expression.levels(frame)
        self._learnt: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_learnt": None}

    def _learn(self) -> tuple[Any, list[str], list[int], list[str]]:
        """patsy's design; the coefficients' names and columns, in R's order; the offsets."""
        if self._learnt is None:
            import patsy

            data = self.expression.variables(self.frame, self.levels)
            terms = patsy.ModelDesc.from_formula(self.expression.code).rhs_termlist
            offsets = [t for t in terms if len(t.factors) == 1 and t.name().startswith("offset(")]
            terms = sorted((t for t in terms if t not in offsets), key=lambda t: len(t.factors))
            if not terms:
                raise ArgumentError("the formula has no terms and no intercept")
            for name, levels in self.levels.items():
                limits.COEFFICIENTS.check(len(levels), f"should {name!r} be a number?")
            (design,) = patsy.design_matrix_builders(
                [terms], lambda: iter([data]), _environment(), patsy.NAAction(NA_types=[])
            )
            limits.COEFFICIENTS.check(len(design.column_names))
            limits.LISTED_ROWS.check(len(design.column_names) * len(self.frame))
            names = [name for term in terms for name in self._term_names(design, term)]
            order = [j for term in terms for j in range(len(names))[design.term_slices[term]]]
            self._learnt = design, names, order, [term.name() for term in offsets]
        return self._learnt

    def _term_names(self, design: Any, term: Any) -> Iterator[str]:
        for factor in term.factors:
            if len(design.factor_infos[factor].categories or "..") < 2:
                raise DataError(f"{self.expression.in_r(factor.name())} has only one level")
        for subterm in design.term_codings[term]:
            parts = []
            for factor in subterm.factors:
                info, stem = design.factor_infos[factor], self.expression.in_r(factor.name())
                if info.type == "categorical":
                    suffixes = subterm.contrast_matrices[factor].column_suffixes
                    spelled = {
                        f"[{mark}{level}]": _level_name(level)
                        for level in info.categories
                        for mark in ("", "T.")
                    }
                    parts.append([stem + spelled.get(suffix, suffix) for suffix in suffixes])
                else:
                    count = info.num_columns
                    parts.append([f"{stem}{j + 1 if count > 1 else ''}" for j in range(count)])
            for combination in product(*reversed(parts)):
                yield ":".join(reversed(combination)) or "(Intercept)"

    @property
    def names(self) -> list[str]:
        """The coefficients' names, as R writes them."""
        with self.expression.explained():
            return self._learn()[1]

    def matrix(self, frame: pd.DataFrame) -> tuple[Floats, Floats]:
        """The model matrix and the sum of the offset() terms."""
        import patsy

        with self.expression.explained():
            design, names, order, offsets = self._learn()
            data = self.expression.variables(frame, self.levels)
            x = np.ones((len(frame), 1))
            if design.factor_infos:
                for factor, info in design.factor_infos.items():
                    if info.type == "categorical" and not _STAND_IN.fullmatch(factor.name()):
                        values = factor.eval(info.state, data)
                        values = np.asarray(values.data if hasattr(values, "contrast") else values)
                        name = self.expression.in_r(factor.name())
                        _level_codes(pd.Series(values, frame.index, name=name), info.categories)
                (built,) = patsy.build_design_matrices([design], data, patsy.NAAction(NA_types=[]))
                x = np.ascontiguousarray(np.asarray(built)[:, order])
            offset = np.zeros(len(frame))
            for code in offsets:
                offset += _environment().eval(code, inner_namespace=data)
        for name, values in zip([*names, "the offset"], [*x.T, offset], strict=True):
            if not np.isfinite(values).all():
                refuse_values(
                    pd.Series(values, frame.index, name=name), ~np.isfinite(values), "finite"
                )
        return x, offset


def _environment() -> Any:
    import patsy

    from corrbin.regression.vocabulary import NAMESPACE

    return patsy.EvalEnvironment([NAMESPACE])


def _level_name(level: Hashable) -> str:
    return str(level).upper() if isinstance(level, bool) else label(level)


def _level_codes(column: pd.Series, levels: Sequence[Hashable]) -> Any:
    """Each value's place among the levels. They are matched as text, so 25 finds "25"."""
    codes, found = pd.factorize(column)
    place = {label(level): i for i, level in enumerate(levels)}
    result = np.array([place.get(label(value), -1) for value in found.tolist()], np.int64)[codes]
    refuse_values(column, result < 0, f"one of the levels in the fit, {listing(levels)}")
    return result
