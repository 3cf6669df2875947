"""Read the control groups of earlier studies, as a table whose groups are the studies."""

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import as_frame
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import is_freq
from corrbin.data.cmdata import CMData
from corrbin.data.readers import read_cbdata
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.request import FILE_OPTIONS
from corrbin.files.roles import Role
from corrbin.files.table import read_table
from corrbin.measurements.data import MeasuredData

_STUDY = Role(
    "the study", "study", "study", "(study|experiment|trial)(id|no|nr|number|name|code)?", "trt"
)
_DOSE = Role("the dose", "where", "dose", "doselevel|dosegroup|conc|concentration")
_LARGEST_LITTER = 25


def read_controls(
    controls: Any, study: str | int | None = None, **options: Any
) -> CBData | dict[Hashable, CBData]:
    """What `read_cbdata` gives with the studies as the groups: one finding, or several by name."""
    if isinstance(controls, CMData | MeasuredData):
        kind = type(controls).__name__
        raise ArgumentError(f"historical limits are for the rate of one finding, not for a {kind}")
    if isinstance(controls, CBData):
        if given := [*options, *["study"] * (study is not None)]:
            raise ArgumentError(f"a CBData has been read already, so it takes no {listing(given)}")
        return controls
    if "trt" in options:
        raise ArgumentError("name the column of studies with study=, not trt=")
    frame = _frame(controls, options)
    if options.get("where") is None:
        _refuse_doses(frame)
    if options.get("freq") is None and not any(map(is_freq, frame.columns)):
        options.setdefault("with_freq", False)  # so that a count of litters is not taken for one
    column: Any = _STUDY.find(frame, study)
    if column is None:
        read = read_cbdata(frame.assign(Study=range(1, len(frame) + 1)), trt="Study", **options)
        for data in read.values() if isinstance(read, dict) else [read]:
            _check_rows_are_studies(data)
        return read
    if frame[column].dtype.kind not in "biuf":  # as a factor, the names need no evident order
        frame = frame.copy()
        frame[column] = pd.Categorical.from_codes(*pd.factorize(frame[column].to_numpy()))
    return read_cbdata(frame, trt=column, **options)


def _frame(controls: Any, options: dict[str, Any]) -> pd.DataFrame:
    """The table. The options that were used to read a file are taken out."""
    if isinstance(controls, str | os.PathLike) or hasattr(controls, "read"):
        of_file = [name for name in FILE_OPTIONS if name in options]
        return read_table(controls, **{name: options.pop(name) for name in of_file})
    frame = as_frame(controls)
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    return frame.set_axis(frame.columns + 1, axis=1) if unnamed else frame


def _refuse_doses(frame: pd.DataFrame) -> None:
    for name in _DOSE.candidates(frame.columns):
        if len(doses := np.unique(frame[name].dropna().astype(str))) > 1:
            raise DataError(
                f"{name} has the values {listing(doses.tolist())}, so not every row may be a "
                "control: choose the controls with where="
            )


def _check_rows_are_studies(data: CBData) -> None:
    remedy = "name the column of studies with study="
    if data.reading is not None and (clusters := data.reading.roles.get("cluster")):
        raise DataError(f"{listing(clusters)} names clusters, not studies: {remedy}")
    if 1 < data.size.max() <= _LARGEST_LITTER:
        warn(f"each row was taken for a study; if the rows are litters, {remedy}", DataWarning)
