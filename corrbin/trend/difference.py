"""Intervals for the difference between each group's response rate and the first group's.

A group of m clusters with n members, rate p and design effect d counts as

    n_eff = n / max(d, 1) × (z / t)²

independent members, where z and t are the normal and Student (m - 1 degrees of freedom) quantiles
(Korn and Graubard 1998). It never counts as fewer than m, which is what wholly alike littermates
would give. Wilson's interval (l, u) for p on n_eff members is sound even when p is 0. Two groups'
intervals are combined as in Newcombe (1998):

    p₁ - p₀ - √((p₁ - l₁)² + (u₀ - p₀)²)   to   p₁ - p₀ + √((u₁ - p₁)² + (p₀ - l₀)²)
"""

from statistics import NormalDist

import numpy as np

from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.trend.student import student_quantile


def rate_differences(data: CBData, confidence: float) -> dict[str, Floats]:
    """The `difference`, `lower` and `upper` of each group after the first."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    clusters, members = data.group_sums(1), data.group_sums(data.size)
    rate = data.group_sums(data.resp) / members
    freedom = np.maximum(clusters - 1, 1)
    squares = data.group_sums((data.resp - data.size * rate[data.group]) ** 2)
    binomial = members * rate * (1 - rate)
    deff = clusters / freedom * squares / np.where(binomial > 0, binomial, 1)
    t = np.array([student_quantile((1 + confidence) / 2, df) for df in freedom.tolist()])
    effective = members / np.maximum(deff, 1) * (z / t) ** 2
    effective = np.where(clusters > 1, np.maximum(effective, clusters), 1)
    prior = z * z / effective
    centre = (rate + prior / 2) / (1 + prior)
    half = np.sqrt(prior * rate * (1 - rate) + prior * prior / 4) / (1 + prior)
    below, above = rate - (centre - half), centre + half - rate
    difference = rate[1:] - rate[0]
    return {
        "difference": difference,
        "lower": difference - np.hypot(below[1:], above[0]),
        "upper": difference + np.hypot(above[1:], below[0]),
    }
