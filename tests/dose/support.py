"""Studies for the tests of the dose-response fit."""

import numpy as np
import pandas as pd

import corrbin as cb
from tests.support import FIXTURES, litters


def case(name):
    """A small made-up study from the fixtures."""
    return cb.CBData(pd.read_csv(FIXTURES / "dose" / f"{name}.csv"), "Dose", "Fetuses", "Affected")


def simulated(rates, clusters=25, seed=0):
    """Beta-binomial litters of 6 to 14, with a correlation of 0.1."""
    rng, p = np.random.default_rng(seed), np.array(rates)[:, None]
    size = rng.integers(6, 15, (len(p), clusters))
    resp = rng.binomial(size, rng.beta(9 * p, 9 * (1 - p), size.shape))
    return litters(*[zip(n, r, strict=True) for n, r in zip(size, resp, strict=True)])
