"""Read the table in a file of any supported format."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from corrbin._checks import listing
from corrbin._columns import get_column
from corrbin._display import label
from corrbin._help import shared_help
from corrbin.files import bmds, ods, rfiles, sas, spss, stata, text, xls, xlsx
from corrbin.files._help import FILE_HELP
from corrbin.files.request import FILE_OPTIONS, Known, Request
from corrbin.files.source import Content, Source, read_bytes
from corrbin.files.values import Table

__all__ = ["FILE_OPTIONS", "Table", "load_table", "read_table"]

# Each module has `recognises(content)` and `read(content, request)`, and imports its library only
# when it reads. The first that recognises a file reads it, and any other file is text.
FORMATS = (
    rfiles,
    ods,
    xlsx,
    xls,
    sas,
    spss,
    stata,
)


def load_table(
    file: "Source | pd.DataFrame",
    known: Known,
    options: Mapping[str, Any],
    *,
    keep_codes: bool = False,
) -> Table:
    """Read a file, or take a data frame. `known` recognises the headers wanted.

    With `keep_codes`, the codes for a missing value are left for the caller to remove.
    """
    request = Request.of(known, options)
    if isinstance(file, pd.DataFrame):
        table = Table.from_frame(file)
    else:
        content = Content(read_bytes(file))
        reader = next((module for module in FORMATS if module.recognises(content)), text)
        table = reader.read(content, request)
    table = replace(bmds.with_roles(table), decimal=request.decimal)
    coded = table.without_codes(request.na_values)
    if keep_codes:
        return table.noting(*_with_stray_labels_noted(replace(coded, notes=())).notes)
    return _with_stray_labels_noted(coded)


def _with_stray_labels_noted(table: Table) -> Table:
    """Warn of labels on only some of a column's values, as in 99 = "not examined"."""
    for name, labels in table.value_labels.items():
        present = set(get_column(table.frame, name).dropna().unique().tolist())
        named = [f"{label(code)} = {labels[code]}" for code in sorted(present & {*labels} - {0})]
        if named and present - {*labels}:
            table = table.warning(
                f"only some values of {name} have labels ({listing(named)}), so all are read as "
                "they are stored; give any that mean missing to na_values= (--missing)"
            )
    return table


@shared_help(FILE_HELP)
def read_table(file: Source, **options: Any) -> pd.DataFrame:
    """Read a table from a text file, a workbook or a statistical package's data file.

    Titles above the table, empty rows and comments are passed over. Where the file can be read in
    two ways, the error names the option that settles it.

    Parameters
    ----------
    {file}
    {file_options}

    Returns
    -------
    pandas.DataFrame
        Indexed by line or row number. A column of text is numeric if all its cells are numbers.
        Factors, and codes that all have value labels, are categorical. Columns that the file
        declares as dates or times are datetimes or timedeltas. ``attrs["notes"]`` lists what was
        chosen or passed over.

    Examples
    --------
    >>> import io
    >>> import corrbin as cb
    >>> export = io.StringIO("Study 12\\ndose;weight\\n0;4,5\\n2,5;NW\\n")
    >>> table = cb.read_table(export, na_values="NW")
    >>> table.to_dict("list")
    {'dose': [0.0, 2.5], 'weight': [4.5, nan]}
    >>> table.attrs["notes"][0]
    'passed over line 1, above the table'
    """
    table = load_table(file, lambda cell: False, options)
    frame = pd.concat([table.labels(name) for name in table.frame.columns], axis=1)
    frame.attrs["notes"] = list(table.notes)
    return frame
