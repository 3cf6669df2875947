"""Turn the `rng=` argument into generators and independent streams."""

import numpy as np

from corrbin._typing import Seed
from corrbin.exceptions import ArgumentError


def as_generator(rng: Seed) -> np.random.Generator:
    """The generator that `rng` is or seeds."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ArgumentError(
            f"rng must be None, a whole number of at least 0 or a numpy Generator, not {rng!r}"
        ) from error


def as_seed(rng: Seed) -> int:
    """A seed that can be written down: `rng` if it is a number, or else one drawn from it."""
    generator = as_generator(rng)
    return int(rng if isinstance(rng, int | np.integer) else generator.integers(10**9))


def spawn_seeds(rng: Seed, count: int) -> "list[np.random.SeedSequence]":
    """Seeds for `count` tasks. The i-th depends on `rng` and i alone, never on who runs it."""
    return np.random.SeedSequence(as_generator(rng).integers(2**63, size=2).tolist()).spawn(count)
