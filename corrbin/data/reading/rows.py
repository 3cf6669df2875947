"""Fill, choose and leave out rows as the user asks."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Bools
from corrbin.data.reading.advice import Choice, UndecidedError, missing_choice, r_name
from corrbin.data.reading.contents import holds, is_written_once
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import DataError, DataWarning
from corrbin.expressions import decide_rows, names_used
from corrbin.files.cell_text import NO_NUMBER, UNSAVED, to_number


def fill_down(table: WorkingTable, naming: Sequence[Hashable]) -> None:
    """Give empty cells the value above them: in the user's columns, or in those of labels.

    The latter are the `naming` columns, and any left of them that is written once per block.
    """
    if table.options.fill_down is True:
        left = table.others(table.names[max(map(table.names.index, naming), default=0) :])
        blocks = [n for n in left if is_written_once(table, n) and holds(table, n) != "counts"]
        names: Sequence[Hashable] = [*naming, *blocks]
    else:
        names = table.named("fill_down")
    for name in names:
        blank = table.blank(name)
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
        if filled := int((blank & ~blank[source]).sum()):
            cells = table.cells.frame[name].iloc[source]
            table.set_columns(("fill", name), {name: cells}, both=False)
            table.assume(f"{filled:,} empty cell(s) of {name!r} take the value above them")


def expression_frame(
    table: WorkingTable, text: str, argument: str
) -> tuple[pd.DataFrame, list[Hashable]]:
    """The table as R would hold it for an expression, and the columns that this uses."""
    frame, wanted = table.cells.frame.copy(deep=False), names_used(text, argument)
    frame.columns = list(map(label, table.names))
    used = {s(n): n for s in (r_name, label) for n in table.others(()) if s(n) in wanted}
    for spelling, name in used.items():
        column = table.labels(name)
        if column.dtype == object and not table.cells.typed:
            if set(table.codes(name)[1]) <= {"TRUE", "FALSE"}:
                column = column.eq("TRUE").astype("boolean").mask(column.isna())
            else:
                column = column.mask(table.blank(name), "")
        frame[spelling] = column.array
    return frame, list(used.values())


def keep_where(table: WorkingTable, condition: str) -> None:
    """Keep the rows in which an R condition is true."""
    true, unknown = decide_rows(expression_frame(table, condition, "where")[0], condition)
    if not true.any():
        raise DataError(f"no row meets the condition {condition!r}")
    if (at := first_true(unknown)) is not None:
        warn(
            f"left out {unknown.sum():,} row(s), from {table.row(at)}, for which the condition "
            "is NA; to keep such rows, add a term with is.na()",
            DataWarning,
        )
    table.leave_out(unknown, f"the condition {condition} is NA")
    table.leave_out(~true[~unknown], f"the condition {condition} is false")


def require_labels(table: WorkingTable, names: Sequence[Hashable]) -> None:
    """Refuse, or leave out, the rows that lack one of these labels."""
    for name in names:
        codes, labels = table.codes(name)
        missing = codes < 0
        if missing.any() or not NO_NUMBER.isdisjoint(labels):
            missing |= table.labels(name).isna().to_numpy()
        refuse_written_once(table, name)
        leave_out_incomplete(table, name, missing)


def refuse_written_once(table: WorkingTable, name: Hashable) -> None:
    """Refuse a label that stands only in the first of its rows, which are not incomplete."""
    if table.key(name).min() < 0 and is_written_once(table, name):
        listed = table.options.fill_down
        raise UndecidedError(
            f"{table.row(int(table.blank(name).argmax()))}: {name} is missing",
            [Choice(fill_down=[*listed, name] if isinstance(listed, list) else True)],
        )


def require_counts(table: WorkingTable, names: Sequence[Hashable]) -> None:
    """Refuse, or leave out, the rows with a blank or a word in place of one of these counts."""
    if not any(np.isnan(table.numbers(name)).any() for name in names):
        return
    drop = table.options.drop_incomplete
    empty = np.all([table.cells.missing(name) for name in names], axis=0)
    if table.cells.na_values is not None and not drop and 0 < empty.sum() < len(table):
        warn(f"left out {empty.sum():,} row(s) in which every count is missing", DataWarning)
        table.leave_out(empty, "every count is missing")
    for name in names:
        missing, zeros = table.cells.missing(name), []
        if name != names[0] and (missing & ~np.isnan(table.numbers(names[0]))).any():
            text = f"ifelse(is.na({r_name(name)}), 0, {r_name(name)})"
            unwritten = not (table.numbers(name) == 0).any()
            zeros = [Choice("an empty cell means 0", compute={label(name): text})] * unwritten
        leave_out_incomplete(table, name, missing, *zeros)
        refuse_words(table, name, drop=drop)


def refuse_words(table: WorkingTable, name: Hashable, *, drop: bool) -> None:
    """Refuse, or leave out, the rows with a word in place of a number."""
    if table.cells.frame[name].isin([UNSAVED]).any():
        table.cells.numbers(name)  # which explains it
    codes, labels = table.codes(name)
    unread = np.isnan(table.numbers(name)) & ~table.cells.missing(name) & (codes >= 0)
    words = [j for j in np.unique(codes[unread]) if not any(map(str.isdigit, label(labels[j])))]
    if (at := first_true(rows := np.isin(codes, words))) is None:
        return
    written = [label(labels[j]) for j in words]
    if not drop or rows.all():
        raise UndecidedError(
            f"{table.row(at)}: {name} is {labels[codes[at]]!r}, but must be a number",
            [as_missing(table, name, written)] * (holds(table, name) != "labels"),
        )
    table.leave_out(rows, f"{name} is {listing(written)}")


def leave_out_incomplete(
    table: WorkingTable, name: Hashable, missing: Bools, *likelier: Choice
) -> None:
    """Refuse, or leave out, the rows in which a column's value is missing."""
    if (at := first_true(missing)) is None:
        return
    if missing.all():
        raise DataError(f"{name} is missing in every row")
    if not table.options.drop_incomplete:
        dropping = Choice("incomplete rows can be left out", drop_incomplete=True)
        raise UndecidedError(f"{table.row(at)}: {name} is missing", [*likelier, dropping])
    table.leave_out(missing, f"{name} is missing")


def as_missing(table: WorkingTable, name: Hashable, codes: Sequence[object]) -> Choice:
    """The options that take these for missing values. A 9 may be a true value elsewhere."""
    choice = missing_choice(codes)
    numbers = [n for code in codes if (n := to_number(label(code), ".")) is not None and n >= 0]
    if any(np.isin(table.numbers(other), numbers).any() for other in table.others([name])):
        return Choice(choice.case, where=" & ".join(f"{r_name(name)} != {n:g}" for n in numbers))
    if isinstance(table.cells.na_values, Mapping):
        choice.options["na_values"] = {name: list(codes)}
    return choice
