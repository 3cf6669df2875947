"""Rough divisions of the measured people into K groups, from which EM can start.

They are made on standardised measurements and without the user's seed, so neither the units nor
the seed change them.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from corrbin._typing import Floats, Ints

_K_MEANS_STEPS = 10  # EM goes on from there
_SEEDINGS = 3  # of k-means, of which the best is kept
_TIE_BREAK = 1e-6  # people with equal values are ordered by their other measurements


def partitions(z: Floats, K: int) -> Iterator[Ints]:
    """Each person's group, in one division after another. `z` holds the standardised values."""
    along = z @ main_axis(z, np.ones(len(z)))
    yield _k_means(z, np.eye(K)[slices(along, np.ones(len(z)), K)])[0]
    # A mixture of well-parted classes is flatter than a normal distribution of the same skewness.
    squares = z * z
    flatness = (squares * squares).mean(axis=0) - (squares * z).mean(axis=0) ** 2
    flattest = np.argsort(np.where(z.any(axis=0), flatness, np.inf), kind="stable")
    for turn in count():
        generator = np.random.default_rng(turn)
        if turn < len(flattest):
            column = z[:, flattest[turn], None]
            yield _k_means(
                column, np.eye(K)[slices(column[:, 0] + _TIE_BREAK * along, np.ones(len(z)), K)]
            )[0]
        tries = [_k_means(z, _seeds(z, K, generator)) for _ in range(_SEEDINGS)]
        yield min(tries, key=lambda found: found[1])[0]


def main_axis(z: Floats, weight: Floats) -> Floats:
    """The direction in which people of these weights differ most."""
    centred = z - weight @ z / weight.sum()
    axis: Floats = np.linalg.eigh((centred.T * weight) @ centred)[1][:, -1]
    return axis if axis[np.abs(axis).round(6).argmax()] > 0 else -axis


def slices(values: Floats, weight: Floats, parts: int) -> Ints:
    """Each person's part, when they are cut by their values into parts of equal weight."""
    order = np.argsort(values, kind="stable")
    before = (weight[order].cumsum() - weight[order] / 2) / weight.sum()
    part = np.empty(len(values), np.int64)
    part[order] = np.minimum(before * parts, parts - 1)
    return part


def _seeds(z: Floats, K: int, generator: "np.random.Generator") -> Floats:
    """Groups of one person each, who tend to lie far apart (Arthur and Vassilvitskii 2007)."""
    members, nearest = np.zeros((len(z), K)), np.ones(len(z))
    for k in range(K):
        total = (nearest + 1e-12).cumsum()
        person = np.searchsorted(total, generator.random() * total[-1])
        members[person, k] = 1
        distance = ((z - z[person]) ** 2).sum(axis=1)
        nearest = np.minimum(nearest, distance) if k else distance
    return members


def _k_means(z: Floats, members: Floats) -> tuple[Ints, float]:
    """Lloyd's steps from these groups [person, group]. Also gives the loss, less a constant."""
    group = members.argmax(axis=1)
    for step in range(_K_MEANS_STEPS):
        centres = members.T @ z / members.sum(axis=0).clip(1)[:, None]
        distances = (centres**2).sum(axis=1) - 2 * z @ centres.T
        nearest = distances.argmin(axis=1)
        members = np.eye(len(centres))[nearest]
        if not members.any(axis=0).all() or (step and (nearest == group).all()):
            break
        group = nearest
    return group, float(np.take_along_axis(distances, group[:, None], 1).sum())
