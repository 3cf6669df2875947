"""Each group's rate beside those of the control groups of earlier studies."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar, Self

import pandas as pd

from corrbin._checks import collected_warnings, warn
from corrbin._columns import as_frame
from corrbin._display import Block, label
from corrbin.data.cbdata import CBData
from corrbin.exceptions import DataError, DataWarning, FitError
from corrbin.files.table import read_table
from corrbin.measurements.earlier_studies import read_controls
from corrbin.measurements.historical import HistoricalRange, historical_range
from corrbin.report.parts.base import Job, Part
from corrbin.report.plain import records
from corrbin.report.wording import in_words

_MARK = "†"
_HISTORIES = (HistoricalRange, CBData, pd.DataFrame, Mapping, str, PathLike)


@dataclass(frozen=True, eq=False, kw_only=True)
class HistoricalPart(Part):
    """The earlier studies' range, and a row for each group with the limits for its size."""

    key: ClassVar[str] = "historical"
    title: ClassVar[str] = "Historical controls"
    overview_title: ClassVar[str] = title
    usual: HistoricalRange
    table: pd.DataFrame
    control: Hashable
    columns_read: str

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self | None:
        if job.request.historical is None:
            return None
        try:
            if (earlier := _history(job)) is None:
                job.notes.append("the historical controls have no column for this finding")
                return None
            usual = earlier if isinstance(earlier, HistoricalRange) else historical_range(earlier)
        except DataError as error:
            raise FitError(f"in the historical controls, {error}") from error
        rows = {}
        for group, (_, examined, affected) in job.whole.group_table().iterrows():
            limits = usual.for_size(examined)
            rows[group] = (affected / examined, limits.lower, limits.upper, limits.side(affected))
        table = pd.DataFrame(list(rows.values()), list(rows), ["rate", "lower", "upper", "side"])
        read = earlier.reading if isinstance(earlier, CBData) else None
        columns = "" if read is None else f"In the historical controls: {read.sentences()[0]}"
        return cls(usual=usual, table=table, control=job.roles.controls[0], columns_read=columns)

    def _groups(self, side: str) -> list[Hashable]:
        return list(self.table.index[self.table["side"] == side])

    @property
    def _range(self) -> str:
        return f"{self.usual.least:.1%} to {self.usual.greatest:.1%}"

    @property
    def notable(self) -> bool:
        return bool(self.cells())

    def sentences(self) -> list[str]:
        earlier = f"{len(self.usual.studies):,} earlier control groups (range {self._range})"
        sides = [f"{s} them at {in_words(g)}" for s in ("above", "below") if (g := self._groups(s))]
        if not sides:
            return [f"Every rate is within the prediction limits from {earlier}."]
        said = [f"Prediction limits come from {earlier}, and the rate is {', and '.join(sides)}."]
        if self.control in self.cells():
            said.append("So this study's own control is unusual.")
        return said

    def screen(self) -> list[Block]:
        table = self.table
        shown = {
            "Rate": table["rate"].map("{:.1%}".format),
            f"{100 * self.usual.confidence:g}% prediction limits": list(
                map("{:.1%} to {:.1%}".format, table["lower"], table["upper"])
            ),
            "Position": table["side"],
        }
        return [
            pd.DataFrame(shown).rename_axis("Against earlier controls"),
            *filter(None, [self.columns_read]),
        ]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The prediction limits are for the rate in a new control group of each "
            "group's size. They allow for the variation between the earlier studies, and are "
            "calibrated by a bootstrap (Menssen and Schaarschmidt 2019, Statistics in Medicine "
            "38:2652). They decide nothing: the tests use this study's own control."
        }

    def overview(self) -> dict[str, str]:
        lower, upper = self.table.loc[self.control, ["lower", "upper"]]
        return {
            "Studies": f"{len(self.usual.studies):,}",
            "Range": self._range,
            "Limits for the control": f"{lower:.1%} to {upper:.1%}",
            "Groups outside": ", ".join(map(label, self.cells())) or "none",
        }

    def cells(self) -> dict[Hashable, str]:
        return dict.fromkeys(self.table.index[self.table["side"] != "within"], _MARK)

    def legend(self) -> list[str]:
        limits = f"{100 * self.usual.confidence:g}% prediction limits"
        return [f"The mark {_MARK} means a rate outside the {limits} of the historical controls."]

    def by_group(self) -> dict[str, dict[Hashable, object]]:
        return {"Against historical limits": self.table["side"].to_dict()}

    def to_dict(self) -> dict[str, Any]:
        names = ("least", "greatest", "rate", "confidence", "model")
        entry = {name: getattr(self.usual, name) for name in names}
        return {
            self.key: {**entry, "studies": len(self.usual.studies), "groups": records(self.table)}
        }


def _history(job: Job[CBData]) -> object:
    """The endpoint's own earlier controls, if there are any.

    One of many endpoints takes only those under its own name, never the only ones there are.
    """
    source, names = job.request.historical, [job.name, *_own_columns(job.whole)]
    if isinstance(source, HistoricalRange | CBData):
        if job.endpoints > 1:
            raise FitError("with several endpoints, give each one's historical controls by name")
        return source
    if isinstance(source, Mapping) and all(isinstance(v, _HISTORIES) for v in source.values()):
        return next((source[name] for name in names if name in source), None)
    frame = read_table(source) if isinstance(source, str | PathLike) else as_frame(source)
    headers = {label(column).strip().casefold(): column for column in frame.columns}
    for name in filter(None, names):
        if (column := headers.get(name.strip().casefold())) is not None:
            return _one_finding(frame, column)
    return None if job.name else read_controls(frame)


def _one_finding(frame: pd.DataFrame, column: Hashable) -> object:
    """One column's counts, with every warning but those about the other findings' columns."""
    said: list[str] = []
    with collected_warnings(said):
        earlier: Any = read_controls(frame[frame[column].notna()], nresp=column)
    for text in said:
        if not text.endswith(earlier.reading.concerns):
            warn(f"in the historical controls, {text}", DataWarning)
    return earlier


def _own_columns(data: CBData) -> list[str]:
    roles = {} if data.reading is None else data.reading.roles
    return [name for role in ("nresp", "response") for name in roles.get(role, ())]
