"""How much work an analysis takes on when the number of permutations was left open.

Costs come from the statistics' formulas, never from a clock, so a busy machine gives the same
result as an idle one. They are seconds on one core.
"""

from dataclasses import dataclass

from corrbin._checks import warn
from corrbin._parallel import rough_duration
from corrbin.exceptions import FitError, InferenceWarning
from corrbin.trend.assignments import MOST_LISTED
from corrbin.trend.permutation import PERMUTATIONS

COUNTS = (PERMUTATIONS, 999, 199)
_SECONDS_PER_TEST = 30.0
_SECONDS_OVER_ALL_ENDPOINTS = 300.0
_DECIDING_SHARE = 4
_LISTING_SHARE = 0.005  # of its time, for a test that decides nothing and so need not be exact
_HOW_TO_ASK = f"permutations={PERMUTATIONS} (--permutations {PERMUTATIONS})"


@dataclass(frozen=True, kw_only=True)
class Workload:
    """The permutations of one test: their `count`, which is 0 if it is left out, and their cost.

    Up to `most_listed` assignments are all listed instead.
    """

    count: int
    most_listed: int
    seconds_each: float
    reduced: bool

    @classmethod
    def of(
        cls, seconds_each: float, asked: int | None, endpoints: int, *, deciding: bool = False
    ) -> "Workload":
        """The number that was asked for, or else the largest of `COUNTS` that is not slow."""
        most = min(_SECONDS_PER_TEST, _SECONDS_OVER_ALL_ENDPOINTS / endpoints)
        most *= _DECIDING_SHARE if deciding else 1
        count = asked or next((count for count in COUNTS if count * seconds_each <= most), 0)
        affordable = most * (1 if deciding else _LISTING_SHARE) / seconds_each
        return cls(
            count=count,
            most_listed=int(min(MOST_LISTED, max(count, affordable))),
            seconds_each=seconds_each,
            reduced=asked is None and count < PERMUTATIONS,
        )

    @property
    def seconds(self) -> float:
        """The cost of them all."""
        return self.count * self.seconds_each

    def check(self) -> None:
        """Raise a `FitError`, which says how to ask for the test, if it is left out."""
        if self.count == 0:
            raise FitError(f"{self._too_slow}; ask for them with {_HOW_TO_ASK}, or for fewer")

    def take(self, what: str) -> "Workload":
        """This workload, with a warning if `what` gets fewer than usual."""
        self.check()
        if self.reduced:
            warn(
                f"{what} used {self.count} permutations, because {self._too_slow}; ask for them "
                f"with {_HOW_TO_ASK}",
                InferenceWarning,
            )
        return self

    @property
    def _too_slow(self) -> str:
        wait = rough_duration(PERMUTATIONS * self.seconds_each)
        return f"{PERMUTATIONS:,} permutations would take about {wait} on one core"
