"""The correlation of a cluster's members, estimated within the groups.

Group g has the Rao-Scott design effect d_g and the mean size n̄_g = Σn²/Σn, so its own correlation
is (d_g - 1)/(n̄_g - 1). It counts

    k_g = min(clusters with a response, clusters with a non-response, clusters - 1)

times, since a group in which hardly anything varies shows little of how clusters differ. The pooled
correlation is the mean of the groups' under these weights, and Σk_g are its degrees of freedom.
"""

import math
from dataclasses import dataclass

import numpy as np

from corrbin._checks import check_positive, warn
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.exceptions import InferenceWarning
from corrbin.trend._quasi_score import LARGEST_CORRELATION

_LEAST_DF = 2  # on 1, not even 0 of 40 against 40 of 40 would stand an adjustment for two doses
_CONTRADICTED = 2  # times the assumed design effect


@dataclass(frozen=True, kw_only=True)
class Dispersion:
    """The pooled `correlation`, its degrees of freedom, and a design effect for each group.

    That design effect comes from the larger of the group's own correlation and the pooled one.
    """

    correlation: float
    df: float
    design_effects: Floats

    @classmethod
    def of(cls, data: CBData, assume_deff: float | None = None) -> "Dispersion":
        """Estimate it, unless the user has stated the design effect."""
        members, clusters = data.group_sums(data.size), data.group_sums(1)
        excess = data.group_sums(data.size.astype(float) ** 2) / members - 1
        counted = np.minimum.reduce(
            [data.group_sums(data.resp > 0), data.group_sums(data.resp < data.size), clusters - 1]
        )
        known = (counted > 0) & (excess > 0)
        own = np.where(known, (design_effects(data) - 1) / np.where(known, excess, 1), 0)
        pooled = np.average(own, weights=counted * known) if known.any() else 0
        pooled = float(np.clip(pooled, 0, LARGEST_CORRELATION))
        if assume_deff is None:
            return cls(
                correlation=pooled,
                df=max(float(counted.sum()), _LEAST_DF),
                design_effects=1 + excess * own.clip(pooled, 1),
            )
        if (found := 1 + pooled * excess.mean()) > _CONTRADICTED * assume_deff:
            warn(
                f"the clusters show a design effect of about {found:.2g}, so the assumed "
                f"{assume_deff:g} makes the p-values too small and the limits too narrow",
                InferenceWarning,
            )
        return cls(correlation=0, df=math.inf, design_effects=np.full(len(members), assume_deff))


def design_effects(data: CBData) -> Floats:
    """Each group's variance of its rate over the binomial one; 0 where nothing varies."""
    clusters, members = data.group_sums(1), data.group_sums(data.size)
    rate = data.group_sums(data.resp) / members
    squares = data.group_sums((data.resp - data.size * rate[data.group]) ** 2)
    binomial = members * rate * (1 - rate)
    found: Floats = squares / np.where(binomial > 0, binomial, 1)
    return found * clusters / np.maximum(clusters - 1, 1)


def check_assumed(assume_deff: object) -> float | None:
    """The design effect that the user states, if any."""
    return None if assume_deff is None else check_positive("assume_deff", assume_deff)
