"""Dates and durations, from the counts of days or seconds that statistical packages store."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrbin._typing import Floats
from corrbin.files.grid import name_rows

DAY = 86_400.0  # in seconds
_FIRST, _END = np.datetime64("0001-01-01", "s"), np.datetime64("10000-01-01", "s")


@dataclass(frozen=True)
class Clock:
    """How a column counts time: its unit in seconds, and its day 0. A duration has no day 0."""

    unit: float
    origin: str | None = None

    def read(self, counts: Floats) -> Any:
        """The dates or durations, with NaT for any that lies outside the years 1 to 9999."""
        if self.unit == DAY:
            counts = np.floor(counts)  # a date is shown without its fraction
        origin = np.datetime64(self.origin or "1970-01-01", "s")
        low, high = ((end - origin).astype(np.int64) / self.unit for end in (_FIRST, _END))
        possible = (counts >= low) & (counts < high)
        fraction, whole = np.modf(np.where(possible, counts, 0) * self.unit)
        spans = whole.astype(np.int64) * 10**6 + np.rint(fraction * 1e6).astype(np.int64)
        spans = np.where(possible, spans.astype("m8[us]"), np.timedelta64("NaT", "us"))
        return spans if self.origin is None else origin + spans


R_CLOCKS = {"Date": Clock(DAY, "1970-01-01"), "POSIXct": Clock(1, "1970-01-01")}

# Each package's display formats, as patterns. The first that matches gives the column's clock.
_WIDTH = r"\d*\.?\d*"
SAS_CLOCKS = {
    rf"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|EURDFDT"
    rf"|([BE]|IS)8601(D[NTXZ]|LX)){_WIDTH}": Clock(1, "1960-01-01"),
    rf"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE[A-Z]*"
    rf"|(WEEK|WORD)DAT[EX]|EURDF(DD|DE|MY|WDX|WKX)|([BE]|IS)8601DA){_WIDTH}": Clock(
        DAY, "1960-01-01"
    ),
    rf"(TIME|TIMEAMPM|TOD|HHMM|MMSS|NLTIME|([BE]|IS)8601(TM|TZ|LZ)){_WIDTH}": Clock(1),
}
SPSS_CLOCKS = {
    rf"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}": Clock(1, "1582-10-14"),
    rf"[DM]?TIME{_WIDTH}": Clock(1),
}
STATA_CLOCKS = {
    r"%-?t[cC](?-i:[Hh]{2}|MM|mm|SS|ss|\.s+|[AaPp]\.?[Mm]\.?|[:._])+": Clock(0.001),
    r"%-?t[cC].*": Clock(0.001, "1960-01-01"),
    r"%-?t?d.*": Clock(DAY, "1960-01-01"),
}


def find_clock(clocks: dict[str, Clock], display: str | None) -> Clock | None:
    """The clock of a column with this display format, or None if it holds plain numbers."""
    return next((c for form, c in clocks.items() if re.fullmatch(form, display or "", re.I)), None)


def impossible_dates(name: str, counts: Floats, dates: Any) -> list[str]:
    """A warning's text if some counts gave no date, and otherwise nothing."""
    rows = (np.flatnonzero(np.isnat(dates) & ~np.isnan(counts)) + 1).tolist()
    if not rows:
        return []
    return [f"{name} holds no possible date or time in {name_rows('row', rows)}, so it is missing"]
