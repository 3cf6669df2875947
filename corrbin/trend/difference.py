"""Intervals for the difference between each group's response rate and the first group's.

A group of m clusters with n members, rate p and design effect d counts as

    n_eff = n / max(d, 1) × (z / t)²

independent members, where z and t are the normal and Student (m - 1 degrees of freedom) quantiles
(Korn and Graubard 1998). Beside the quasi-score test, d and the degrees of freedom are those that
the groups share (see `dispersion.py`). A group never counts as fewer than m, which is what wholly
alike littermates would give. Wilson's interval (l, u) for p on n_eff members is sound even when p
is 0. Two groups' intervals are combined as in Newcombe (1998):

    p₁ - p₀ - √((p₁ - l₁)² + (u₀ - p₀)²)   to   p₁ - p₀ + √((u₁ - p₁)² + (p₀ - l₀)²)
"""

from statistics import NormalDist

import numpy as np

from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.trend.dispersion import Dispersion, design_effects
from corrbin.trend.student import student_quantile


def rate_intervals(
    data: CBData, confidence: float, within: Dispersion | None = None
) -> tuple[Floats, Floats, Floats]:
    """Each group's rate and its limits, by its own design effect or by those of `within`."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    clusters, members = data.group_sums(1), data.group_sums(data.size)
    rate = data.group_sums(data.resp) / members
    deff, freedom = design_effects(data).clip(1), np.maximum(clusters - 1, 1)
    if within is not None:
        deff, freedom = within.design_effects, np.full(len(rate), within.df)
    t = np.array([student_quantile((1 + confidence) / 2, df) for df in freedom.tolist()])
    effective = np.maximum(members / deff * (z / t) ** 2, clusters)
    if within is None:
        effective[clusters == 1] = 1
    prior = z * z / effective
    centre = (rate + prior / 2) / (1 + prior)
    half = np.sqrt(prior * rate * (1 - rate) + prior * prior / 4) / (1 + prior)
    return rate, centre - half, centre + half


def rate_differences(
    data: CBData, confidence: float, within: Dispersion | None = None
) -> dict[str, Floats]:
    """The `difference`, `lower` and `upper` of each group after the first."""
    rate, lower, upper = rate_intervals(data, confidence, within)
    below, above = rate - lower, upper - rate
    difference = rate[1:] - rate[0]
    return {
        "difference": difference,
        "lower": difference - np.hypot(below[1:], above[0]),
        "upper": difference + np.hypot(above[1:], below[0]),
    }
