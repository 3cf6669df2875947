"""Simulate clustered binary data."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._columns import as_frame
from corrbin._random import as_generator
from corrbin._typing import Floats, Ints, Seed
from corrbin.data.cbdata import CBData
from corrbin.exceptions import ArgumentError
from corrbin.simulation.distributions import qpower_pdf

ByGroup: TypeAlias = "float | Sequence[float] | Floats | Callable[[int], float]"
Pdf: TypeAlias = Callable[[float, float, int], Floats]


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
    def of(cls, sample_sizes: pd.DataFrame, p: ByGroup, rho: ByGroup, pdf_fun: Pdf) -> "StudyPlan":
        """Check a table of Trt, ClusterSize and Freq, and work out each row's distribution."""
        frame = (
            sample_sizes.to_frame() if isinstance(sample_sizes, CBData) else as_frame(sample_sizes)
        )
        freq = "Freq" if "Freq" in frame else None
        table = CBData(frame.assign(NResp=0), "Trt", "ClusterSize", "NResp", freq)
        largest = int(table.size.max())
        limits.LISTED_ROWS.check(len(table) * (largest + 1))
        means = _by_group("p", p, len(table.levels))
        correlations = _by_group("rho", rho, len(table.levels))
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
        return cls(table.levels, table.group, table.size, table.freq, prob)

    def draw(self, generator: "np.random.Generator") -> tuple[Ints, Ints, Ints, Ints]:
        """One study, as the group, size, responses and frequency of each distinct row."""
        counts = generator.multinomial(self.freq, self.prob)
        row, column = np.nonzero(counts)
        resp = column - (self.prob.shape[1] - 1 - self.size[row])
        return self.group[row], self.size[row], resp, counts[row, column]


def ran_cbdata(
    sample_sizes: pd.DataFrame,
    p_gen_fun: ByGroup = 0.3,
    rho_gen_fun: ByGroup = 0.2,
    pdf_fun: Pdf = qpower_pdf,
    *,
    rng: Seed = None,
) -> CBData:
    """Simulate a study with a binary outcome.

    Parameters
    ----------
    sample_sizes : pandas.DataFrame or CBData
        Trt, ClusterSize and Freq: how many clusters of each size each group has.
    p_gen_fun, rho_gen_fun : float, sequence or callable
        The chance of a response and the within-cluster correlation: one value, one for each
        group, or a function of the group's number counted from 1.
    pdf_fun : callable
        Gives the probabilities of 0 to n responses from (p, rho, n).
    rng : int or numpy.random.Generator, optional
    """
    plan = StudyPlan.of(sample_sizes, p_gen_fun, rho_gen_fun, pdf_fun)
    return CBData._from_arrays(plan.levels, *plan.draw(as_generator(rng)))


def _by_group(name: str, value: ByGroup, groups: int) -> list[float]:
    values = [value(g + 1) for g in range(groups)] if callable(value) else value
    try:
        result: list[float] = np.broadcast_to(np.array(values, dtype=float), groups).tolist()
    except (TypeError, ValueError) as error:
        raise ArgumentError(
            f"{name} must be one number, or one for each of the {groups} groups, not {values!r}"
        ) from error
    return result
