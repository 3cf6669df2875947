"""Simulate from the semiparametric generalised linear model."""

import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import as_array, recycled_sizes
from corrbin._columns import aligned
from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Seed
from corrbin.exceptions import ArgumentError
from corrbin.regression.tilted_model import tilted


@shared_help()
def ran_spglm(n: ArrayLike, means: ArrayLike, q0: ArrayLike, *, rng: Seed = None) -> pd.DataFrame:
    """Simulate clusters whose distributions are tilted forms of one baseline.

    Parameters
    ----------
    n : int or sequence of int
        One size for all clusters, or each cluster's size.
    means : sequence of float
        Each cluster's probability that a member responds.
    q0 : sequence of float
        The baseline's weights for 0 to N responses, where N is at least the largest size.
    {rng}

    Returns
    -------
    pandas.DataFrame
        One row per cluster, with its Mean, ClusterSize and NResp.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.ran_spglm(3, [0.2, 0.5], [0.4, 0.3, 0.2, 0.1], rng=1).columns.tolist()
    ['Mean', 'ClusterSize', 'NResp']
    """
    if isinstance(means, pd.Series):
        n = aligned(n, means.index, "n")
    mean, baseline = as_array("means", means, 1), as_array("q0", q0, 1)
    size, largest = recycled_sizes("n", n, len(mean)), len(baseline) - 1
    if len(as_array("n", n, 1)) not in (1, len(mean)):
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
