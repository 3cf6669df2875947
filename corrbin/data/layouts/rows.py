"""Fill, choose and leave out rows as the user asks."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import first_true
from corrbin._display import label
from corrbin._typing import Bools
from corrbin.data.layouts.advice import advice, one_or_list, r_name
from corrbin.data.layouts.request import Request, as_list
from corrbin.data.layouts.rivals import holds_counts
from corrbin.data.layouts.worksheet import Worksheet
from corrbin.exceptions import DataError, DataWarning
from corrbin.expressions import decide_rows, names_used
from corrbin.files.cell_text import NO_NUMBER, UNSAVED
from corrbin.files.roles import named_column

_DROP = f"to leave out incomplete rows, give {advice(drop_incomplete=True)}"


def fill_down(sheet: Worksheet, request: Request, naming: Sequence[Hashable]) -> None:
    """Give empty cells the value above them: in the user's columns, or in those of labels.

    The latter are the `naming` columns, and any left of them that is written once per block.
    """
    if isinstance(request.fill_down, bool):
        last = max(map(sheet.names.index, naming), default=0)
        blocks = [
            name
            for name in sheet.others(sheet.names[last:])
            if _written_once(sheet, name) and not holds_counts(sheet, name)
        ]
        names = [*naming, *blocks]
    else:
        names = [named_column(sheet.table.frame, name) for name in as_list(request.fill_down)]
    for name in names:
        blank = sheet.blank(name)
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(sheet))))
        if filled := int((blank & ~blank[source]).sum()):
            sheet.copy_cells(name, source)
            sheet.assume(f"{filled:,} empty cell(s) of {name!r} take the value above them")


def keep_where(sheet: Worksheet, condition: str) -> None:
    """Keep the rows in which an R condition is true."""
    frame, used = sheet.table.frame.copy(deep=False), names_used(condition)
    frame.columns = list(map(label, sheet.names))
    for spelled in (r_name, label):
        for name in sheet.others(()):
            if spelled(name) in used:
                column = sheet.table.labels(name)
                if column.dtype == object and not sheet.table.typed:
                    column = column.mask(sheet.blank(name), "")  # as R reads it
                frame[spelled(name)] = column.array
    true, unknown = decide_rows(frame, condition)
    if not true.any():
        raise DataError(f"no row meets the condition {condition!r}")
    if (at := first_true(unknown)) is not None:
        warn(
            f"left out {unknown.sum():,} row(s), from {sheet.row(at)}, for which the condition "
            "is NA; to keep such rows, add a term with is.na()",
            DataWarning,
        )
    sheet.leave_out(unknown, f"the condition {condition} is NA")
    sheet.leave_out(~true[~unknown], f"the condition {condition} is false")


def require_labels(sheet: Worksheet, names: Sequence[Hashable], drop: bool) -> None:
    """Refuse, or leave out, the rows that lack one of these labels."""
    for name in names:
        codes, labels = sheet.codes(name)
        missing = codes < 0
        if missing.any() or not NO_NUMBER.isdisjoint(labels):
            missing |= sheet.table.labels(name).isna().to_numpy()
        if missing.any():
            refuse_written_once(sheet, name)
        leave_out_incomplete(sheet, name, missing, drop)


def refuse_written_once(sheet: Worksheet, name: Hashable) -> None:
    """Refuse a label that stands only in the first of its rows, which are not incomplete."""
    if sheet.codes(name)[0].min() < 0 and _written_once(sheet, name):
        raise DataError(
            f"{sheet.row(int(sheet.blank(name).argmax()))}: {name} is missing. If it is written "
            f"only in the first of its rows, give {advice(fill_down=True)}; if not, leave the rows "
            "out with where= (--where)"
        )


def require_counts(sheet: Worksheet, names: Sequence[Hashable], drop: bool) -> None:
    """Refuse, or leave out, the rows with a blank or a word in place of one of these counts."""
    lacking = np.isnan([sheet.numbers(name) for name in names])
    if not lacking.any():
        return
    for name in names:
        if sheet.table.frame[name].isin([UNSAVED]).any():
            sheet.table.numbers(name)  # which explains it
    empty = np.all([sheet.table.missing(name) for name in names], axis=0)
    if sheet.table.na_values is not None and not drop and 0 < empty.sum() < len(sheet):
        warn(f"left out {empty.sum():,} row(s) in which every count is missing", DataWarning)
        sheet.leave_out(empty, "every count is missing")
    for name in names:
        leave_out_incomplete(sheet, name, sheet.table.missing(name), drop)
        codes, labels = sheet.codes(name)
        unread = np.unique(codes[np.isnan(sheet.numbers(name)) & (codes >= 0)]).tolist()
        words = [j for j in unread if not any(map(str.isdigit, label(labels[j])))]
        if (at := first_true(rows := np.isin(codes, words))) is None:
            continue
        written = [label(labels[j]) for j in words[:8]]
        if not drop or rows.all():
            remedy = sheet.advice(na_values=one_or_list(written), drop_incomplete=True)
            raise DataError(
                f"{sheet.row(at)}: {name} is {labels[codes[at]]!r}, but must be a number. If that "
                f"marks a missing value, give {remedy}"
            )
        sheet.leave_out(rows, f"{name} is {listing(written)}")


def leave_out_incomplete(sheet: Worksheet, name: Hashable, missing: Bools, drop: bool) -> None:
    """Refuse, or leave out, the rows in which a column's value is missing."""
    if (at := first_true(missing)) is None:
        return
    if missing.all():
        raise DataError(f"{name} is missing in every row")
    if not drop:
        raise DataError(f"{sheet.row(at)}: {name} is missing; {_DROP}")
    sheet.leave_out(missing, f"{name} is missing")


def _written_once(sheet: Worksheet, name: Hashable) -> bool:
    """Whether a column starts with a label, has gaps, and never has one label twice running."""
    blank = sheet.blank(name)
    written = sheet.codes(name)[0][~blank]
    if blank[:1].all() or not blank.any() or len(written) > 0.7 * len(sheet):
        return False
    return bool(pd.Series(written).diff().ne(0).all())
