"""The groups' log-likelihoods L_g(p), as piecewise cubics in the response rate p.

A curve P is scored by Σ L_g(P(d_g)). Once each L_g is tabulated, the cost of a score no longer
depends on the number or the size of the clusters. `_groups.pyx` defines the likelihoods.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrbin._typing import Floats, Ints
from corrbin.data.cbdata import CBData
from corrbin.dose._groups import BetaBinomial, Binomial, Empirical, Group

_TAIL = np.geomspace(1e-12, 0.1, 12)
_SEEDS = np.concatenate([_TAIL, [0.3, 0.5, 0.7], 1 - _TAIL[::-1]])
_BLOCK_GROWTH = 1.02


def _empirical(size: Ints, resp: Ints, freq: Floats, rate: float, largest: int) -> Group:
    return Empirical(np.column_stack([resp, size - resp, freq]).astype(float), rate, largest)


def _binomial(size: Ints, resp: Ints, freq: Floats, rate: float, largest: int) -> Group:
    return Binomial(np.array([[freq @ resp, freq @ (size - resp)]]), rate, largest)


def _betabinomial(size: Ints, resp: Ints, freq: Floats, rate: float, largest: int) -> Group:
    """Sum over k in blocks where the counts are constant, so that any cluster size is quick.

    A block is at most 2% of k wide, and is summed by the three-point Gauss rule for equally spaced
    points. That is exact for three points or fewer, and so for clusters of up to 150.
    """
    counts = (resp, size - resp, size)
    steps = np.arange(np.log(size.max()) / np.log(_BLOCK_GROWTH))
    edges = np.unique(np.concatenate([[0], *counts, (_BLOCK_GROWTH**steps).astype(np.int64)]))
    start, width = edges[:-1], np.diff(edges).astype(float)
    above = np.column_stack(
        [freq.sum() - np.bincount(edges.searchsorted(c), freq, len(edges)).cumsum() for c in counts]
    )[:-1]
    reach = np.sqrt(np.maximum(3 * width**2 - 7, 5) / 20)
    side = width * (width**2 - 1) / (24 * reach**2)
    middle = start + (width - 1) / 2
    k = np.concatenate([middle, middle - reach, middle + reach])
    weight = np.concatenate([width - 2 * side, side, side])
    rows = np.column_stack([k, weight[:, None] * np.tile(above, (3, 1))])
    return BetaBinomial(rows[weight > 0], rate, size.max())


@dataclass(frozen=True)
class Likelihood:
    """A way to score a group's rate.

    `nuisance` counts its further parameters per group. `lower_factor` multiplies the chi-square
    cut-off for the BMDL; the manual's page on the benchmark dose gives its calibration. A
    `scaled` likelihood divides each group by its design effect.
    """

    group: Callable[[Ints, Ints, Floats, float, int], Group]
    nuisance: int
    lower_factor: float
    description: str
    scaled: bool = False


LIKELIHOODS = {
    "quasi": Likelihood(
        group=_binomial,
        nuisance=0,
        lower_factor=1.4,
        description="quasi-likelihood, which divides each group's counts by its design effect",
        scaled=True,
    ),
    "empirical": Likelihood(
        group=_empirical,
        nuisance=0,
        lower_factor=1.4,
        description="empirical likelihood, which assumes nothing about the correlation within "
        "clusters",
    ),
    "betabinomial": Likelihood(
        group=_betabinomial,
        nuisance=1,
        lower_factor=1.0,
        description="beta-binomial likelihood, with a correlation for each group",
    ),
}


@dataclass(frozen=True, eq=False)
class Tables:
    """Every group's L_g, less its maximum.

    Group g has the pieces `bounds[g]` to `bounds[g + 1]`. A piece starts at its entry of `knots`,
    and its row of `cubics` holds the coefficients of the powers 0 to 3 of the distance from there.
    `saturated` is the sum of the maxima.
    """

    knots: Floats
    cubics: Floats
    bounds: Ints
    saturated: float


def observed_rates(data: CBData) -> Floats:
    """Each group's responses over its members."""
    rates: Floats = data.group_sums(data.resp) / data.group_sums(data.size)
    return rates


def tabulate(data: CBData, likelihood: str, design_effects: Floats | None = None) -> Tables:
    """Tabulate each group's log-likelihood."""
    freq = data.freq / (1.0 if design_effects is None else design_effects[data.group])
    knots, cubics, saturated = [], [], 0.0
    for g, rate in enumerate(observed_rates(data)):
        rows = data.group == g
        group = LIKELIHOODS[likelihood].group(
            data.size[rows], data.resp[rows], freq[rows], rate, data.size.max()
        )
        p, value, slope = group.tabulate(np.union1d(_SEEDS, rate.clip(_SEEDS[0], _SEEDS[-1]))).T
        width = np.diff(p)
        chord = np.diff(value) / width
        bend = (slope[:-1] + slope[1:] - 2 * chord) / width
        pieces = np.column_stack(
            [value[:-1], slope[:-1], (chord - slope[:-1]) / width - bend, bend / width]
        )
        peak = _peak(pieces, width, int(value.argmax()))
        pieces[:, 0] -= peak
        saturated += peak
        knots.append(p[:-1])
        cubics.append(pieces)
    return Tables(
        knots=np.concatenate(knots),
        cubics=np.concatenate(cubics),
        bounds=np.cumsum([0, *map(len, knots)], dtype=np.int64),
        saturated=saturated,
    )


def _peak(pieces: Floats, width: Floats, highest: int) -> float:
    """The maximum over the two pieces that meet at the highest knot."""
    near = slice(max(highest - 1, 0), highest + 1)
    x = np.arange(257)[:, None] / 256 * width[near]
    c0, c1, c2, c3 = pieces[near].T
    return float((c0 + x * (c1 + x * (c2 + x * c3))).max())
