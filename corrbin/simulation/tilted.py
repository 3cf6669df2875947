"""Simulate from the semiparametric generalised linear model."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import as_array, recycled_sizes
from corrbin._random import as_generator
from corrbin._typing import Seed
from corrbin.exceptions import ArgumentError
from corrbin.regression.spglm import tilted


def ran_spglm(n: ArrayLike, means: ArrayLike, q0: ArrayLike, *, rng: Seed = None) -> pd.DataFrame:
    """Simulate clusters whose distributions are tilted forms of one baseline.

    Parameters
    ----------
    n, means : array
        Each cluster's size, and its members' chance of a response.
    q0 : array
        The baseline's weights for 0 to N responses, where N is at least the largest size.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    pandas.DataFrame
        Mean, ClusterSize and NResp.
    """
    mean, baseline = as_array("means", means, 1), as_array("q0", q0, 1)
    size, largest = recycled_sizes("n", n, len(mean)), len(baseline) - 1
    if np.size(n) not in (1, len(mean)):
        raise ArgumentError("n must be one size, or one for each of the means")
    if baseline.min() < 0 or not baseline.any() or largest < max(1, size.max()):
        raise ArgumentError(
            f"q0 must be weights of 0 or more for 0 to {size.max()} responses, at least"
        )
    limits.LISTED_ROWS.check(len(mean) * len(baseline))
    generator = as_generator(rng)
    total = generator.multinomial(1, tilted(baseline, mean)[1]).argmax(axis=1)
    resp = generator.hypergeometric(total, largest - total, size)
    return pd.DataFrame({"Mean": mean, "ClusterSize": size, "NResp": resp})
