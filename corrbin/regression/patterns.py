"""A regression's rows merged by covariate pattern, and whether they determine the coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from corrbin._checks import listing
from corrbin._columns import row_name
from corrbin._typing import Codes, Floats, Ints
from corrbin.estimation.cells import Cells
from corrbin.exceptions import FitError
from corrbin.regression.design import Design
from corrbin.regression.links import Link, inside

DEPENDENT = 1e-9  # a vector that others give to within this share of its size depends on them
_NOTICEABLE = 1e-6  # well above the error of the linear programme, whose variables are at most 1


@dataclass(frozen=True, eq=False)
class Patterns:
    """Distinct rows of the model matrix and offset. Each is a group of `cells`."""

    x: Floats
    offset: Floats
    cells: Cells
    hyper: Floats
    pattern: Ints
    source: Ints

    @classmethod
    def of(cls, design: Design) -> "Patterns":
        """`pattern` and `source` give each merged row's pattern and a row of the design."""
        columns = np.vstack([design.resp, design.size, design.offset, design.x.T])
        order = np.lexsort(columns)
        differs = columns[:, order[1:]] != columns[:, order[:-1]]
        starts = np.flatnonzero(np.r_[True, differs.any(axis=0)])
        is_new = np.r_[True, differs[2:].any(axis=0)][starts]
        source, pattern = order[starts], np.cumsum(is_new) - 1
        weight = np.add.reduceat(design.weight[order], starts)
        cells = Cells.from_arrays(pattern, design.size[source], design.resp[source], weight)
        first = source[is_new]
        return cls(
            x=design.x[first],
            offset=design.offset[first],
            cells=cells,
            hyper=cells.hyper(),
            pattern=pattern,
            source=source,
        )

    def reweighted(self, weight: Floats) -> "Patterns":
        """The same rows with other weights. Rows may get 0, but not all of one pattern's."""
        kept = np.flatnonzero(weight)
        bounds = np.searchsorted(kept, self.cells.bounds)
        cells = replace(self.cells, rows=self.cells.rows[kept], weight=weight[kept], bounds=bounds)
        return replace(self, cells=cells, pattern=self.pattern[kept], source=self.source[kept])

    @property
    def size(self) -> Ints:
        return self.cells.size[self.cells.rows]

    @property
    def resp(self) -> Ints:
        return self.cells.resp[self.cells.rows]

    def sums(self, values: Floats | Ints | Codes | float) -> Floats:
        """Sum one value per row over each pattern's clusters."""
        return np.add.reduceat(self.cells.weight * values, self.cells.bounds[:-1])

    def least_squares(self, link: Link, mean: Floats | float) -> Floats:
        """The coefficients whose linear predictor is closest to the link of one mean per row."""
        weight = self.sums(1.0)
        target = self.sums(link.statsmodels(np.broadcast_to(mean, self.pattern.shape))) / weight
        root = np.sqrt(weight)
        scale = np.linalg.norm(self.x, axis=0)
        fitted = np.linalg.lstsq(
            self.x / scale * root[:, None], (target - self.offset) * root, rcond=None
        )
        result: Floats = fitted[0] / scale
        return result

    def admits(self, link: Link, beta: Floats) -> bool:
        """Whether these coefficients keep every inverse link strictly between 0 and 1."""
        return inside(link.inverse(self.x @ beta + self.offset)[0])

    def level_start(self, link: Link, mean: float) -> Floats:
        """Coefficients that are admitted, for when the usual start is not."""
        for level in (mean, 0.5, mean / 10, mean / 1000):
            if self.admits(link, beta := self.least_squares(link, level)):
                return beta
        raise FitError(
            f"no starting values keep the {link.name} link between 0 and 1: add an intercept, "
            "check the offset, or use the logit link"
        )

    def runaway(self) -> Floats | None:
        """A direction in which the coefficients can go for ever and only raise the likelihood."""
        some, others = self.sums(self.resp) > 0, self.sums(self.size - self.resp) > 0
        if (some & others).all():
            return None
        x = self.x / np.linalg.norm(self.x, axis=0)
        free = _null_space(x[some & others])
        if not free.shape[1]:
            return None
        from scipy.optimize import linprog

        pure = some != others
        pull = (np.where(some, 1, -1)[:, None] * x)[pure] @ free
        pull /= np.abs(pull).max()
        best = linprog(-pull.sum(axis=0), -pull, np.zeros(len(pull)), bounds=(-1, 1))
        return free @ best.x if best.success and best.fun < -_NOTICEABLE else None


def without_redundant(design: Design) -> tuple[Design, tuple[str, ...]]:
    """Leave out the columns that R's coding repeats, as in `~ a:b`, and say so in a note.

    R's `glm` gives the same columns no coefficient. If the data repeat any more, nothing is left
    out, so that `check_estimable` names the fault.
    """
    terms = design.terms
    if terms.layout.redundant <= 0:
        return design, ()
    kept, basis = [], np.empty((0, len(design.x)))
    for j, column in enumerate(design.x.T):
        rest = column - (basis @ column) @ basis
        rest -= (basis @ rest) @ basis  # the second pass removes the first one's rounding
        if (size := np.linalg.norm(rest)) > DEPENDENT * np.linalg.norm(column):
            kept.append(j)
            basis = np.vstack([basis, rest / size])
    left_out = [name for j, name in enumerate(terms.names) if j not in kept]
    if len(left_out) != terms.layout.redundant:
        return design, ()
    note = f"Note: the other columns determine {listing(left_out)}, which is therefore left out."
    terms = replace(terms, layout=terms.layout.keeping(kept))
    return replace(design, terms=terms, x=design.x.take(kept, axis=1)), (note,)


def check_estimable(design: Design, patterns: Patterns) -> None:
    """Refuse redundant terms and infinite coefficients, by name."""
    names = design.terms.names
    norms = np.linalg.norm(patterns.x, axis=0)
    x = patterns.x / np.where(norms > 0, norms, 1)
    if _null_space(x).shape[1]:
        first = next(j for j in range(len(names)) if _null_space(x[:, : j + 1]).shape[1])
        raise FitError(
            f"the term {names[first]!r} adds nothing to the terms before it (the design is "
            "rank-deficient): remove it, or merge some of its levels"
        )
    if (direction := patterns.runaway()) is not None:
        moved = np.abs(x @ direction)[patterns.pattern]
        at = int(patterns.source[moved.argmax()])
        terms = [
            name for name, part in zip(names, direction, strict=True) if abs(part) > _NOTICEABLE
        ]
        raise FitError(
            f"{listing(terms)} cannot be estimated: {'every' if design.resp[at] else 'no'} member "
            f"responds in clusters like {row_name(design.index, at)}, which makes a coefficient "
            "infinite. Leave out or merge that group, or use a numeric dose"
        )


def _null_space(x: Floats) -> Floats:
    square = np.linalg.qr(np.vstack([x, np.zeros((x.shape[1], x.shape[1]))]), mode="r")
    _, values, vectors = np.linalg.svd(square)
    return vectors[values <= DEPENDENT * values[0]].T
