"""What a part of an analysis is, and what it is computed from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

from corrbin._checks import collected_warnings
from corrbin._display import Block
from corrbin.exceptions import FitError, LimitError
from corrbin.report.page import Figure
from corrbin.report.request import AnalysisOptions
from corrbin.report.roles import GroupRoles
from corrbin.report.wording import LITTERS, Nouns
from corrbin.report.workload import Workload
from corrbin.trend.choice import TrendChoice

T = TypeVar("T")
PartT = TypeVar("PartT", bound="Part")
DataT = TypeVar("DataT")


@dataclass(kw_only=True)
class Job(Generic[DataT]):
    """One data set under analysis, with what has been found so far.

    `whole` has every group, and `data` only the control and the doses. `endpoints` is the number
    of endpoints in the whole analysis, which share its time. `notes` are the warnings about results
    that decide nothing, and `shared` holds work that several parts use.
    """

    name: str
    whole: DataT
    roles: GroupRoles
    nouns: Nouns
    request: AnalysisOptions
    alternative: str
    endpoints: int
    found: "list[Part]" = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)
    shared: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def data(self) -> DataT:
        """The control and the doses."""
        same = self.roles.tested == self.roles.levels and not self.roles.lost
        return self.whole if same else self.with_control(self.roles.doses)

    def afresh(self, name: str, whole: T) -> "Job[T]":
        """A job with the same groups and settings for other data, with nothing found yet."""
        kept = ("roles", "nouns", "request", "alternative", "endpoints")
        return Job(name=name, whole=whole, **{field: getattr(self, field) for field in kept})

    def with_control(self, groups: Iterable[Any]) -> DataT:
        """The control and these groups."""
        whole: Any = self.whole
        table: DataT = whole.with_groups(self.roles.beside_control(list(groups)))
        return table

    def attempt(self, key: str, work: Callable[[], T], *, aside: bool = False) -> T | None:
        """The work's result. Its warnings are kept, and so is the reason if it has no result."""
        try:
            with collected_warnings(self.notes if aside else self.warnings):
                return work()
        except (FitError, LimitError) as error:
            self.errors[key] = str(error)
            return None

    @cached_property
    def clustered(self) -> bool:
        """Whether some group of counts has two or more clusters."""
        data: Any = self.data
        return bool(data.freq.sum() > len(data.levels))

    def check_clustered(self, *, or_assumed: bool = False) -> None:
        """Refuse counts that show nothing of how clusters vary."""
        if not self.clustered and not (or_assumed and self.request.assume_deff):
            raise FitError(
                "one cluster per group allows no clustered test; if the rows are group totals, "
                "give a row for each cluster instead, or state the design effect with "
                "assume_deff= (--assume-deff), which is 1 if the members are independent"
            )

    def choice(self, test: str, exact: bool, workload: Workload | None = None) -> TrendChoice:
        """A trend test with the request's options, and with the workload's permutations."""
        count, listed = (1, 0) if workload is None else (workload.count, workload.most_listed)
        choice = self.request.choice(test, exact, count, self.alternative)
        return replace(choice, most_listed=listed)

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
    overview_title : str
        The table of many endpoints that its `overview` goes into.
    decides : bool
        Whether it bears on the conclusion. If not, its warnings and errors are notes.
    nouns : Nouns
        What it calls the clusters and their members.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    blank_columns: ClassVar[dict[str, object]] = {}
    overview_title: ClassVar[str] = "No-effect and benchmark doses"
    decides: ClassVar[bool] = True
    nouns: Nouns = LITTERS

    @classmethod
    @abstractmethod
    def compute(cls, job: Job[Any]) -> Self | None:
        """The part, or None if it does not apply. A `FitError` says why it does not exist."""

    @classmethod
    def seconds(cls, job: Job[Any]) -> float:
        """A rough cost of `compute` on one core, if that can be long."""
        return 0.0

    @property
    def notable(self) -> bool:
        """Whether its sentences deserve reading among those of many endpoints."""
        return False

    def cautions(self) -> list[str]:
        """Sentences on the data, which open the conclusion, and which endpoints often share."""
        return []

    def sentences(self) -> list[str]:
        """Its share of the conclusion."""
        return []

    def says(self) -> list[str]:
        """The warnings that its sentences give in other words."""
        return []

    def asides(self) -> list[str]:
        """The keys of its errors that concern no decision, and so are notes."""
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
        """Its values as text, for the table of many endpoints that `overview_title` names."""
        return {}

    def cells(self) -> dict[Hashable, str]:
        """Its share of each group's cell in the table of findings: figures, or a mark."""
        return {}

    def legend(self) -> list[str]:
        """Sentences that explain its cells."""
        return []

    def by_group(self) -> dict[str, dict[Hashable, object]]:
        """The numbers behind its cells, by name and group."""
        return {}

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Its entries in the JSON, of which one is under `key`."""


def find(parts: Iterable[Part], kind: Callable[..., PartT]) -> PartT | None:
    """The part of this kind, which may be an abstract class, if it is among them."""
    found = (part for part in parts if isinstance(part, cast(type, kind)))
    return cast("PartT | None", next(found, None))
