"""BMDS's test of fit: Pearson's chi-square over the litters, against studies drawn from the fit.

The fit is not repeated on those studies, so a litter's term depends only on its own count.
"""

import numpy as np

from corrbin._typing import Floats
from corrbin.dose.nested.litters import Litters

_TIE = 1e-9  # sums of the same terms in another order differ by less, relatively
_LEAST = 1e-200  # stands for a probability or a variance of 0, so that no term is 0 / 0
_BATCH = 10_000  # studies drawn at once


def bootstrap_fit(
    litters: Litters, p: Floats, rho: Floats, count: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The chi-square and its p-value from `count` studies. `p` and `rho` are each row's."""
    size = litters.size
    variance = np.maximum(size * p * (1 - p) * (1 + (size - 1) * rho), _LEAST)
    observed = float(litters.freq @ ((litters.resp - size * p) ** 2 / variance))
    kinds, kind = np.unique(np.column_stack([size, p, rho, variance]), axis=0, return_inverse=True)
    freq = np.bincount(kind.ravel(), litters.freq).astype(np.int64).tolist()
    laws = [
        (_beta_binomial(int(n), mean, within), (np.arange(n + 1) - n * mean) ** 2 / spread)
        for n, mean, within, spread in kinds.tolist()
    ]
    as_large = 0
    for done in range(0, count, _BATCH):
        total = np.zeros(min(_BATCH, count - done))
        for copies, (chances, terms) in zip(freq, laws, strict=True):
            if copies > 2 * len(terms):  # it is quicker to draw how many litters have each count
                total += rng.multinomial(copies, chances, len(total)) @ terms
            else:
                drawn = chances.cumsum()[:-1].searchsorted(rng.random((copies, len(total))))
                total += terms[drawn].sum(axis=0)
        as_large += int((total >= observed - _TIE * (1 + observed)).sum())
    return observed, as_large / count


def _beta_binomial(n: int, p: float, rho: float) -> Floats:
    """The probabilities of 0 to n responses."""
    k = np.arange(n)
    factors = np.array([p + rho * (k - p), 1 - p + rho * (k - 1 + p)])
    factors[:, 0] = p, 1 - p  # their common factor 1 - ρ cancels unless both enter
    logs = np.zeros((2, n + 1))
    logs[:, 1:] = (np.log(np.maximum(factors, _LEAST)) - np.log(k + 1)).cumsum(axis=1)
    weights = logs[0] + logs[1, ::-1]
    weights[1:-1] += np.log(max(1 - rho, _LEAST))
    chances = np.exp(weights - weights.max())
    return np.asarray(chances / chances.sum(), np.float64)
