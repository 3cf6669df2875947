"""What the analyses of single endpoints share."""

import pandas as pd

from corrbin.report.parts.base import find
from corrbin.report.parts.deciding import StepsPart
from corrbin.report.result import Analysis
from corrbin.trend.nostasot import Nostasot


class EndpointAnalysis(Analysis):
    """The analysis of one count or one measurement."""

    @property
    def nostasot(self) -> Nostasot | None:
        """The highest dose with no significant trend, and the deciding test at each step."""
        part = find(self.findings, StepsPart)
        return None if part is None else part.steps

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the main results.

        Returns
        -------
        pandas.DataFrame
            One row. "Trend p" is the deciding p-value. For counts, "RS p", "GEE p" and "SO p" are
            those that R gives by default.
        """
        row: dict[str, object] = {}
        for kind in self._kinds:
            part = find(self.findings, kind)
            row.update({**kind.blank_columns, **({} if part is None else part.columns())})
        return pd.DataFrame([{**row, "Notes": " ".join(self.remarks())}], dtype=object)
