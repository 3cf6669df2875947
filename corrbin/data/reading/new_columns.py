"""Make columns: by R's expressions, by stacking, and from fractions and percentages."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.data.reading import headers
from corrbin.data.reading.advice import UndecidedError
from corrbin.data.reading.contents import FRACTION, holds
from corrbin.data.reading.rows import expression_frame, refuse_words
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import ArgumentError, DataError
from corrbin.expressions import evaluate_column
from corrbin.files.table import Table

STACKED_NAME, STACKED_VALUE = "Column", "Value"
_MOST_DECIMALS = 2  # beyond them, a percentage is exact enough for any cluster of up to 10,000


def stack(table: WorkingTable) -> None:
    """Give each filled cell of the columns in `stack` a row of its own."""
    names = table.named("stack")
    for name in {STACKED_NAME, STACKED_VALUE}.intersection(table.others(names)):
        raise DataError(f"stack makes a column {name!r}, but the table has one: rename it")
    limits.ROWS.check(len(table) * len(names))
    rows = np.repeat(np.arange(len(table)), len(names))
    total = np.nansum([table.numbers(name) for name in names], axis=0)
    sums = [name for name in table.others(names) if np.array_equal(table.numbers(name), total)]
    table.ignored += tuple(sums)  # such as "Total", which is then no cluster's size

    def edit(cells: Table) -> Table:
        frame = cells.frame.drop(columns=list(names)).iloc[rows].copy()
        values = pd.Series(cells.frame[list(names)].to_numpy(object).ravel(), dtype=object)
        frame[STACKED_NAME] = np.tile(np.array(list(map(label, names)), object), len(cells.frame))
        frame[STACKED_VALUE] = (values.infer_objects() if cells.typed else values).set_axis(
            frame.index
        )
        return replace(cells, frame=frame)

    table.change(("stack", names), edit, both=True)
    table.origin = rows
    table.assume(f"{listing(names)} are stacked in the column {STACKED_VALUE!r}")
    table.leave_out(table.blank(STACKED_VALUE), "a stacked cell is empty")


def compute(table: WorkingTable) -> None:
    """Add or replace the columns in `compute`. Each may use those before it."""
    for name, expression in table.options.compute.items():
        frame, used = expression_frame(table, expression, "compute")
        try:
            column = evaluate_column(frame, expression)
        except (ArgumentError, DataError):
            for source in used:
                if holds(table, source) in ("counts", "numbers"):
                    refuse_words(table, source, drop=False)
            raise
        table.set_columns(("compute", name, expression), {name: _cells(table, column)}, both=True)
        table.made += (name,)
        table.assume(f"{name!r} is computed as {expression}")


def split_fractions(table: WorkingTable, names: Sequence[Hashable]) -> dict[Hashable, Hashable]:
    """Leave the 3 of "3/20" in its column, put the 20 in a new one, and name that.

    Under a header such as "Dead/alive" the size is the sum.
    """
    columns, sizes = {}, dict[Hashable, Hashable]()
    for name in names:
        codes, labels = table.codes(name)
        matches = [FRACTION.fullmatch(label(text)) for text in labels]
        pairs = np.array([m.groups() if m else (np.nan,) * 2 for m in [*matches, None]], float)
        part, whole = pairs[codes].T
        if (at := first_true(np.isnan(part) & ~np.isnan(table.numbers(name)))) is not None:
            raise DataError(
                f"{table.row(at)}: {name} is {label(labels[codes[at]])}, but the other cells give "
                "a count and a size, as 3/20 does"
            )
        second = label(name).partition("/")[2]
        outcome = headers.UNAFFECTED.suits(second) or headers.RESPONSES.suits(second)
        if outcome and not (headers.SIZE.suits(second) and name not in headers.DEATHS):
            whole = part + whole
        sizes[name] = f"{label(name)} (size)"
        written = table.cells.frame[name].astype(object)
        columns[name] = written.mask(np.isfinite(part), part)
        columns[sizes[name]] = written.mask(np.isfinite(part), whole)
        table.assume(f"the cells of {name!r} give a count and its cluster's size")
    if columns:
        table.made += tuple(sizes.values())
        table.set_columns(("fractions", *names), columns, both=True)
    return sizes


def count_percentages(table: WorkingTable, name: Hashable, size: Hashable) -> None:
    """Replace percentages by the counts that give them, to the decimals that they have."""
    (codes, labels), sizes = table.codes(name), table.numbers(size)
    shares = percentages(table, name)
    counts = np.rint(shares * sizes / 100)
    decimals = next(
        (d for d in range(_MOST_DECIMALS) if not (np.abs(shares - shares.round(d)) > 0).any()),
        _MOST_DECIMALS,
    )
    with np.errstate(all="ignore"):
        wrong = (np.abs(100 * counts / sizes - shares) >= 10.0**-decimals) | (shares > 100)
    if (at := first_true(wrong)) is not None:
        raise UndecidedError(
            f"{table.row(at)}: {name} is {labels[codes[at]]}, but no count out of {sizes[at]:g} "
            "gives that percentage. Name the column that it is a percentage of with clustersize= "
            "(--clustersize), or compute the counts in a column of another name"
        )
    rough = bool((sizes > 100 * 10**decimals).any())
    table.assume(
        f"{name!r} is a percentage of {size!r}" + ", too rounded to give exact counts" * rough,
        doubtful=rough,
    )
    cells = table.cells.frame[name].astype(object).mask(np.isfinite(counts), counts)
    table.set_columns(("percentages", name, size), {name: cells}, both=True)


def percentages(table: WorkingTable, name: Hashable) -> Floats:
    """A column's numbers, which may have a percent sign."""
    codes, labels = table.codes(name)
    signed = [re.fullmatch(r"(\d+(?:[.,]\d+)?) ?%", label(text)) for text in labels]
    values = np.array([float(m[1].replace(",", ".")) if m else np.nan for m in [*signed, None]])
    return np.where(np.isnan(values[codes]), table.numbers(name), values[codes])


def _cells(table: WorkingTable, column: pd.Series) -> pd.Series:
    """A column as this table holds one. A file's cells are floats or text."""
    if table.cells.typed:
        return column
    if column.dtype.kind in "iuf":
        return column.astype(float).astype(object).mask(column.isna(), "NA")
    text = column.astype(str).astype(object)
    return (text.str.upper() if column.dtype.kind == "b" else text).mask(column.isna(), "NA")
