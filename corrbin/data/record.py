"""The record of how a table was read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from corrbin._checks import listing
from corrbin._display import Printable, Summary

LISTED_ROWS = 100
_ROLE_WORDS = {
    "trt": "group",
    "clustersize": "cluster size",
    "nresp": "number affected",
    "unaffected": "number unaffected",
    "outcomes": "outcomes",
    "freq": "frequency",
    "cluster": "cluster",
    "member": "member",
    "response": "outcome",
    "measure": "measurement",
    "covariate": "covariate",
    "by": "endpoint",
    "strata": "stratum",
}


@dataclass(frozen=True)
class LeftOut:
    """Rows that were left out for one reason.

    Attributes
    ----------
    reason : str
        Why, such as "totals of other rows".
    count : int
        The number of rows.
    unit : str
        What `rows` holds: "line" for a text file, "row" for other files, "index" for a frame.
    rows : tuple
        The first hundred of them.
    """

    reason: str
    count: int
    unit: str
    rows: tuple[int | str, ...]

    def __str__(self) -> str:
        several = self.count > 1
        shown = listing(self.rows[:6]) + (", ..." if self.count > 6 else "")
        unit = self.unit + "s" * (several and self.unit != "index")
        return f"{self.count:,} row{'s' * several} ({unit} {shown}): {self.reason}"


@dataclass(frozen=True, repr=False)
class Reading(Printable):
    """How a table was understood. Data that were read carry it as `data.reading`.

    Attributes
    ----------
    layout : str
        What a row of the table describes: "clusters" or "members".
    roles : dict
        The columns that took each role. The keys are "trt", "clustersize", "nresp", "unaffected",
        "outcomes", "freq", "cluster", "member", "response", "measure", "covariate", "by" and
        "strata", as far as they were used.
    unused : tuple of str
        The other columns.
    rows : int
        The number of rows that were used.
    left_out : tuple of LeftOut
        The other rows, and why they were left out.
    assumptions : tuple of str
        What else was assumed or done, in sentences.
    concerns : tuple of str
        A sentence on each unused column that could change the result, with the option that
        settles it. Each was also given as a warning.
    """

    layout: str
    roles: Mapping[str, tuple[str, ...]]
    unused: tuple[str, ...]
    rows: int
    left_out: tuple[LeftOut, ...] = ()
    assumptions: tuple[str, ...] = ()
    concerns: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        """Say what was read.

        Returns
        -------
        list of str
            The columns' roles, the unused columns, the rows left out and the assumptions.
        """
        roles = "; ".join(f"{_ROLE_WORDS[role]} {listing(of)}" for role, of in self.roles.items())
        said = [f"Read {self.rows:,} row{'s' * (self.rows != 1)} of {self.layout}: {roles}."]
        if self.unused:
            said.append(f"Not used: {listing(self.unused)}.")
        return [*said, *(f"Left out {rows}." for rows in self.left_out), *self.assumptions]

    def to_dict(self) -> dict[str, Any]:
        """Give the record in the types that JSON has.

        Returns
        -------
        dict
            One key for each attribute.
        """
        return {
            "layout": self.layout,
            "roles": {role: list(columns) for role, columns in self.roles.items()},
            "unused": list(self.unused),
            "rows": self.rows,
            "left_out": [{**vars(rows), "rows": list(rows.rows)} for rows in self.left_out],
            "assumptions": list(self.assumptions),
            "concerns": list(self.concerns),
        }

    def summary(self) -> Summary:
        """Lay the record out for reading.

        Returns
        -------
        Summary
            The sentences under a title.
        """
        return Summary("How the table was read", (*self.sentences(), *self.concerns))
