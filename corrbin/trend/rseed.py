"""R's random permutations, for reproducing results that were computed there."""

import numpy as np

from corrbin._checks import check_integer, match_arg
from corrbin._typing import Codes
from corrbin.trend import _shuffle


class RSeed:
    """The permutations that R draws after `set.seed(seed)`.

    Pass it as `rng=` to a permutation test. As in R, the stream moves on with each use.

    Parameters
    ----------
    seed : int
        The argument of R's `set.seed`.
    sample_kind : {"Rejection", "Rounding"}, default "Rejection"
        "Rounding" is how R sampled before version 3.6.

    Attributes
    ----------
    seed : int
        The seed that the stream started from.
    sample_kind : str
        R's method of sampling.

    Examples
    --------
    >>> import corrbin as cb
    >>> (cb.RSeed(4461).permutations(84, 1)[0, :6] + 1).tolist()
    [9, 62, 18, 51, 76, 2]
    """

    def __init__(self, seed: int, sample_kind: str = "Rejection") -> None:
        self.seed = check_integer("seed", seed, 1 - 2**31, 2**31 - 1)
        self.sample_kind = match_arg("sample_kind", sample_kind, ("Rejection", "Rounding"))
        scrambled = [self.seed]
        for _ in range(50 + 625):
            scrambled.append((69069 * scrambled[-1] + 1) % 2**32)
        self._source = np.random.MT19937(0)
        self._source.state = {
            "bit_generator": "MT19937",
            "state": {"key": np.array(scrambled[-624:], np.uint32), "pos": 624},
        }

    def permutations(self, n: int, count: int) -> Codes:
        """Draw the next results of R's `sample(n)`.

        Parameters
        ----------
        n : int
            The number of items to permute.
        count : int
            The number of permutations.

        Returns
        -------
        numpy.ndarray
            One permutation per row, counted from 0.
        """
        n, count = check_integer("n", n, 1, 2**31 - 1), check_integer("count", count)
        return _shuffle.r_permutations(self._source, n, count, self.sample_kind == "Rounding")

    def __repr__(self) -> str:
        return f"RSeed({self.seed}, {self.sample_kind!r})"
