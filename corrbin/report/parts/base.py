"""What a part of an analysis is, and what it is computed from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

from corrbin._checks import collected_warnings
from corrbin._display import Block
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.exceptions import FitError, LimitError
from corrbin.report.page import Figure
from corrbin.report.request import Request
from corrbin.report.workload import Workload

T = TypeVar("T")
PartT = TypeVar("PartT", bound="Part")
DataT = TypeVar("DataT", bound=CBData | CMData)


@dataclass(kw_only=True)
class Job(Generic[DataT]):
    """One data set under analysis, with what has been found so far.

    `endpoints` is the number of binary endpoints in the whole analysis, which share its time.
    """

    data: DataT
    request: Request
    endpoints: int
    found: "list[Part]" = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)

    def attempt(self, key: str, work: Callable[[], T]) -> T | None:
        """The work's result. Its warnings are kept, and so is the reason if it has no result."""
        try:
            with collected_warnings(self.warnings):
                return work()
        except (FitError, LimitError) as error:
            self.errors[key] = str(error)
            return None

    @cached_property
    def clustered(self) -> bool:
        """Whether some group has two or more clusters."""
        return bool(self.data.freq.sum() > len(self.data.levels))

    def check_clustered(self) -> None:
        """Refuse data that show nothing of how clusters vary."""
        if not self.clustered:
            raise FitError(
                "one cluster per group allows no clustered test; if the rows are group totals, "
                "give a row for each litter instead"
            )

    def workload(self, seconds_each: float, *, deciding: bool = False) -> Workload:
        """How many permutations of this cost to take on."""
        asked = self.request.permutations
        return Workload.of(seconds_each, asked, self.endpoints, deciding=deciding)


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(ABC):
    """One part of an analysis. It computes itself, and gives its own share of every output.

    Attributes
    ----------
    key : str
        Its name in the JSON and among the analysis's `errors`.
    title : str
        Its heading.
    blank_columns : dict
        Its columns in the table of endpoints, with the values that stand there in its absence.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    blank_columns: ClassVar[dict[str, object]] = {}

    @classmethod
    @abstractmethod
    def compute(cls, job: Job[Any]) -> Self | None:
        """The part, or None if it does not apply. A `FitError` says why it does not exist."""

    @classmethod
    def seconds(cls, job: Job[Any]) -> float:
        """A rough cost of `compute` on one core, if that can be long."""
        return 0.0

    def sentences(self) -> list[str]:
        """Its share of the conclusion."""
        return []

    def screen(self) -> list[Block]:
        """What a terminal or notebook shows of it."""
        return []

    def tables(self) -> list[Block]:
        """What the page shows under its heading."""
        return self.screen()

    def figures(self) -> list[Figure]:
        """The page's figures."""
        return []

    def methods(self) -> dict[str, str]:
        """The methods that it used, by name, in sentences."""
        return {}

    def columns(self) -> dict[str, object]:
        """Its values in the table of endpoints."""
        return {}

    def overview(self) -> dict[str, str]:
        """The few of those that an overview of many endpoints shows, as text."""
        return {}

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Its entries in the JSON, of which one is under `key`."""


def find(parts: Iterable[Part], kind: type[PartT]) -> PartT | None:
    """The part of this kind, if it is among them."""
    return next((part for part in parts if isinstance(part, kind)), None)
