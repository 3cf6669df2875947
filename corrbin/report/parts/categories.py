"""The probabilities of a multinomial outcome's categories, and how they go together in litters.

With p_i the probability that a fetus is in category i, and t_ij that one given littermate is in i
and another in j, R's matrix φ is

    φ_ii = (t_ii - p_i²) / (p_i (1 - p_i)),        φ_ij = 1 - t_ij / (p_i p_j).

The diagonal is a correlation. The rest is not, and has no lower bound.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._display import Block, label
from corrbin.data.cmdata import CMData
from corrbin.estimation.multinomial import correlations, fit_own_size, pair_probabilities
from corrbin.exceptions import InferenceWarning
from corrbin.report.parts.base import Job, Part

_PHI = "Association φ (phi)"
_PHI_EXPLAINED = (
    "For a category with itself, φ is the correlation between littermates. For two categories it "
    "is not a correlation: it is 1 minus the ratio of how often a pair of littermates shows both "
    "to how often independent fetuses would. A negative φ, which can be below -1, means that the "
    "two occur in the same litters."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CategoriesPart(Part):
    """Both tables have a column for each group, and hold under marginal compatibility."""

    key: ClassVar[str] = "probabilities"
    title: ClassVar[str] = "Probabilities and associations"
    probabilities: pd.DataFrame
    phi: pd.DataFrame

    @classmethod
    def compute(cls, job: Job[CMData]) -> Self:
        job.check_clustered()
        data = job.data
        pairs = list(combinations_with_replacement(range(data.ncat - 1), 2))
        probabilities, phi = {}, {}
        for g, level in enumerate(map(label, data.levels)):
            counts = data.counts[data.group == g]
            seen = np.flatnonzero(counts.any(axis=0))
            single, pair = np.zeros(data.ncat), np.zeros((data.ncat, data.ncat))
            single[seen], pair[np.ix_(seen, seen)] = pair_probabilities(
                *fit_own_size(counts[:, seen], data.freq[data.group == g])
            )
            probabilities[level] = single
            phi[level] = correlations(single, pair)[tuple(np.transpose(pairs))]
        if np.isnan(list(phi.values())).any():
            warn("φ is NA where a category is never or always seen in a group", InferenceWarning)
        names = [f"{data.categories[i]} with {data.categories[j]}" for i, j in pairs]
        return cls(
            probabilities=pd.DataFrame(
                probabilities, pd.Index(data.categories, name="Probability")
            ),
            phi=pd.DataFrame(phi, pd.Index(names, name=_PHI)),
        )

    def screen(self) -> list[Block]:
        return [self.probabilities.round(4), self.phi.round(4).rename_axis(_PHI), _PHI_EXPLAINED]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "These are maximum-likelihood estimates under marginal compatibility "
            "(George, Cheon, Yuan and Szabo 2016, Biometrika 103:397)."
        }

    def to_dict(self) -> dict[str, Any]:
        phi = self.phi.to_dict()
        return {self.key: self.probabilities.to_dict(), "phi": phi, "correlations": phi}
