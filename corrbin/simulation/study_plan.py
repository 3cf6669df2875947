"""The plan of a study with a binary outcome: its clusters, and the distribution of each."""

import numbers
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, match_arg, warn
from corrbin._columns import as_frame, by_level
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import is_freq
from corrbin.exceptions import ArgumentError, DataError, DataWarning

ByGroup: TypeAlias = "float | Sequence[float] | Floats | pd.Series | Callable[[Any], float]"
Pdf: TypeAlias = Callable[[float, float, int], Floats]
_ROLES = {"trt": "Trt", "clustersize": "ClusterSize"}


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """The clusters of a planned study: for each row its group, size, number and distribution.

    A row of `prob` is padded in front with zeros, so that it ends with all members responding.
    """

    levels: tuple[Hashable, ...]
    group: Ints
    size: Ints
    freq: Ints
    prob: Floats

    @classmethod
    def of(
        cls,
        sample_sizes: object,
        p: ByGroup,
        rho: ByGroup,
        pdf_fun: Pdf,
        argument: str | None = None,
    ) -> "StudyPlan":
        """Check a table of Trt, ClusterSize and Freq, and work out each row's distribution."""
        table = _planned_clusters(sample_sizes)
        largest = int(table.size.max())
        limits.LISTED_ROWS.check(len(table) * (largest + 1))
        means, correlations = by_group(table.levels, argument, p=p, rho=rho)
        if not callable(pdf_fun):
            raise ArgumentError("pdf_fun must be a function of p, rho and n, such as qpower_pdf")
        prob = np.zeros((len(table), largest + 1))
        for row, g, n in zip(prob, table.group, table.size.tolist(), strict=True):
            values = np.asarray(pdf_fun(means[g], correlations[g], n), dtype=float)
            if values.shape != (n + 1,) or not (values.min() >= 0 and abs(values.sum() - 1) < 1e-6):
                raise ArgumentError(
                    f"pdf_fun must give {n + 1} probabilities that sum to 1 for n = {n}"
                )
            row[largest - n :] = values / values.sum()
        return cls(
            levels=table.levels, group=table.group, size=table.size, freq=table.freq, prob=prob
        )

    def draw(self, generator: "np.random.Generator") -> tuple[Ints, Ints, Ints, Ints]:
        """One study, as the group, size, responses and frequency of each distinct row."""
        counts = generator.multinomial(self.freq, self.prob)
        row, column = np.nonzero(counts)
        resp = column - (self.prob.shape[1] - 1 - self.size[row])
        return self.group[row], self.size[row], resp, counts[row, column]


def _planned_clusters(sample_sizes: object) -> CBData:
    frame = as_frame(sample_sizes)
    columns: dict[str, Hashable] = {}
    for name in frame.columns:
        folded = label(name).strip().lower()
        role = "Freq" if is_freq(name) else _ROLES.get(folded)
        if role is not None and role in columns:
            raise DataError(
                f"the plan has two columns for {role}: {listing([columns[role], name])}"
            )
        if role is not None:
            columns[role] = name
    if missing := [role for role in _ROLES.values() if role not in columns]:
        raise DataError(
            f"the plan has no column {listing(missing)}; its columns are {listing(list(frame))}"
        )
    unused = [
        name
        for name in frame.columns
        if name not in columns.values() and not label(name).startswith("NResp")
    ]
    if unused and "Freq" not in columns:
        warn(
            f"the plan has no column Freq, so each row is one cluster and {listing(unused)} is not "
            "used. Name the column that counts the clusters Freq",
            DataWarning,
        )
    plan = frame[list(columns.values())].set_axis(list(columns), axis=1).assign(NResp=0)
    return CBData(plan, "Trt", "ClusterSize", "NResp", "Freq" if "Freq" in columns else None)


def by_group(
    levels: Sequence[Hashable], argument: str | None, **given: ByGroup
) -> list[list[float]]:
    """Each of the given parameters in each group. A function gets the group's `argument`."""
    chosen = match_arg("argument", "number" if argument is None else argument, ("number", "level"))
    inputs = list(levels if chosen == "level" else range(1, len(levels) + 1))
    numeric = all(isinstance(level, numbers.Real) for level in levels)
    unsure = argument is None and numeric and inputs != list(levels)
    found, differing = [], []
    for name, value in given.items():
        values = list(map(value, inputs)) if callable(value) else by_level(value, levels, name)
        found.append(_one_for_each(name, values, len(levels)))
        if unsure and callable(value) and not _is_constant(value, found[-1], levels):
            differing.append(name)
    if differing:
        warn(
            f"the function for {' and '.join(differing)} is given the groups' numbers, "
            f"{listing(inputs)}, whereas R's ran.CBData gives it a numeric Trt itself, "
            f'{listing(levels)}. Choose with argument="number" or argument="level"',
            DataWarning,
        )
    return found


def _is_constant(
    function: Callable[[Any], float], values: list[float], levels: Sequence[Hashable]
) -> bool:
    """Whether the levels give the one value that the numbers gave.

    A function that varies is not called again, since it may draw from the user's random numbers.
    """
    try:
        return len(set(values)) == 1 and all(function(level) == values[0] for level in levels)
    except (LookupError, ArithmeticError, TypeError, ValueError):  # it is made for the numbers
        return True


def _one_for_each(name: str, values: object, groups: int) -> list[float]:
    try:
        result: list[float] = np.broadcast_to(np.array(values, dtype=float), groups).tolist()
    except (TypeError, ValueError, OverflowError) as error:
        raise ArgumentError(
            f"{name} must be one number, or one for each of the {groups} groups, not {values!r}"
        ) from error
    return result
