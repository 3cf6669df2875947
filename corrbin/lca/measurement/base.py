"""What the normal and the ordinal measurement models have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from corrbin._checks import as_array
from corrbin._columns import as_frame, as_numbers, get_columns, refuse_missing
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import ArgumentError, DataError
from corrbin.lca.pedigree import SYMPTOMATIC, UNKNOWN, measurement_values

Param: TypeAlias = dict[str, Any]
VarList: TypeAlias = Sequence[Any] | None  # for each measurement: columns, a column or None
Given: TypeAlias = Mapping[str, Any]
OptimParam: TypeAlias = Callable[..., Given]
FLOOR = 1e-8  # LCAextend's least variance and least probability


class Measurements(ABC):
    """The symptomatic people's measurements, ready for many E- and M-steps.

    `status` and the covariates `x` have a row for every person, and `y` one for each
    symptomatic person. A `form` names one of the M-steps.
    """

    distribution: ClassVar[str]
    ordinal: Bools  # for each measurement

    def __init__(
        self, y: Any, status: Ints | None = None, x: Any = None, var_list: VarList = None
    ) -> None:
        self.frame, self.y = measurement_values(y)
        self.names = [str(name) for name in self.frame.columns]
        self.status = np.full(len(self.y), SYMPTOMATIC) if status is None else status
        self.measured = np.flatnonzero(self.status == SYMPTOMATIC)
        self.unknown = np.flatnonzero(self.status == UNKNOWN)
        self.x, self.var_list = x, var_list
        if len(self.measured) != len(self.y) or not self.names:
            raise ArgumentError(
                f"y must have columns, and {len(self.measured)} rows: the people of status 2"
            )
        self.covariates = _covariates(x, var_list, len(self.names), len(self.status))
        for values, frame in zip(self.y.T, self.covariates, strict=True):
            for name in frame.columns:
                refuse_missing(frame[name].iloc[self.measured[~np.isnan(values)]])
        self._prepare()

    def check_informative(self, K: int) -> None:
        """Refuse data that cannot support K classes."""
        for name, column in zip(self.names, self.y.T, strict=True):
            if np.isnan(column).all():
                raise DataError(f"no symptomatic person (status 2) has a value of {name}")
        if (count := (~np.isnan(self.y)).any(axis=1).sum()) < K:
            raise DataError(f"{count} people with measurements are too few for {K} classes")

    def adjusted(self) -> Floats:
        """The values, less the pooled effect of covariates on the normal ones."""
        return self.y

    def standardised(self) -> Floats:
        """Those values with a mean of 0 and a variance of 1, and 0 for a missing one."""
        y = self.adjusted()
        spread = np.nanstd(y, axis=0)
        z: Floats = np.nan_to_num((y - np.nanmean(y, axis=0)) / np.where(spread > 0, spread, 1))
        return z

    def parts(self, form: str) -> "list[tuple[Measurements, str]]":
        """The normal and the ordinal measurements, each with its own form."""
        return [(self, form)]

    def one_step(self, form: str, weight: Any, param: Mapping[str, Any]) -> Param:
        """An M-step on a user's arguments."""
        values = as_array("weight", weight, 2)
        if len(values) != len(self.status) or values.min() < 0:
            raise ArgumentError(f"weight must have {len(self.status)} rows of numbers of 0 or more")
        return self.maximise(form, values, self.check(param, values.shape[1]))

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def check(self, param: Mapping[str, Any], K: int | None) -> Param:
        """A checked copy of the parameters."""

    @abstractmethod
    def log_density(self, param: Param) -> Floats:
        """A row for each symptomatic person, and a column for each class."""

    @abstractmethod
    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        """The M-step, given each person's probability of being symptomatic and in each class."""

    @abstractmethod
    def start(self, K: int) -> Param:
        """R's starting values."""

    @abstractmethod
    def random_start(self, K: int, generator: "np.random.Generator") -> Param:
        """Other starting values."""

    @abstractmethod
    def count(self, form: str, K: int) -> int:
        """The number of free parameters."""

    @abstractmethod
    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        """Each class's mean and standard deviation of each measurement."""

    @abstractmethod
    def draw(
        self, param: Param, people: Ints, classes: Ints, generator: "np.random.Generator"
    ) -> Floats:
        """Random measurements of people in these classes; NaN where a covariate is missing."""

    def distances(self, param: Param) -> dict[str, Floats]:
        """For each normal measurement, each value's distance in SDs from the nearest class."""
        return {}

    def collapses(self, param: Param) -> list[str]:
        """A sentence for each class whose variance has collapsed."""
        return []


def take_param(param: Param, order: Ints) -> Param:
    """The parameters of these classes, in this order. All classes share `beta`."""
    taken: Param = {key: param[key][order] for key in ("mu", "sigma") if key in param}
    if "alpha" in param:
        taken["alpha"] = [matrix[order] for matrix in param["alpha"]]
    return param | taken


def draw_index(weights: Floats, generator: "np.random.Generator") -> Ints:
    """For each row, a random column, with probabilities in proportion to the weights."""
    return generator.multinomial(1, weights / weights.sum(axis=1, keepdims=True)).argmax(axis=1)


def covariate_frame(x: Any) -> pd.DataFrame:
    """The covariates as a frame. Columns without names become x1, x2, ..."""
    frame = as_frame(x)
    if frame.shape[1] and not isinstance(frame.columns[0], str):
        return frame.set_axis([f"x{j + 1}" for j in range(frame.shape[1])], axis=1)
    return frame


def check_status(status: Any) -> Ints:
    """A user's vector of statuses."""
    values = as_array("status", status, 1)
    if not np.isin(values, (0, 1, 2)).all():
        raise ArgumentError("status must hold 0 (unknown), 1 (no symptoms) or 2 (symptomatic)")
    return values.astype(np.int64)


def column_lists(var_list: VarList, measurements: int) -> list[list[Any]]:
    """For each measurement, the list of its covariates."""
    if var_list is None:
        return [[] for _ in range(measurements)]
    if (
        isinstance(var_list, str)
        or not isinstance(var_list, Sequence)
        or len(var_list) != measurements
    ):
        raise ArgumentError(
            f"var_list must have an entry, or None, for each of the {measurements} measurements"
        )
    return [[] if e is None else np.array(e, object, ndmin=1).tolist() for e in var_list]


def covariate_columns(
    x: Any, var_list: VarList, measurements: int, people: int
) -> list[list[pd.Series]]:
    """For each measurement, its columns of x."""
    lists = column_lists(var_list, measurements)
    if (x is None) == any(lists):
        raise ArgumentError(
            "covariates need both x and var_list, which gives each measurement's columns of x; or "
            "name columns of the pedigree with covariates=, in model_select"
        )
    if x is None:
        return lists
    frame = covariate_frame(x)
    if len(frame) != people:
        raise ArgumentError(f"x must have a row for each of the {people} people, not {len(frame)}")
    return [get_columns(frame, names) for names in lists]


def _covariates(x: Any, var_list: VarList, measurements: int, people: int) -> list[pd.DataFrame]:
    """The same as numbers."""
    nothing = pd.DataFrame(index=range(people))
    return [
        pd.DataFrame({c.name: as_numbers(c) for c in some}, some[0].index) if some else nothing
        for some in covariate_columns(x, var_list, measurements, people)
    ]
