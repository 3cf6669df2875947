"""Joint probabilities of multinomial outcomes, and the margins and correlations in them.

τ_r is the probability that |r| given members show given outcomes, r_j of them in category j. A
cluster of size n with counts s estimates it by Π (s_j)_{r_j} / (n)_{|r|}, in falling factorials.
Then p_i = τ(e_i), and φ_ij = (τ(e_i + e_j) - p_i p_j) / (δ_ij p_i - p_i p_j).
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, match_arg, warn
from corrbin._display import Printable, Summary, label
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.data.clusters import check_table
from corrbin.data.cmdata import CMData
from corrbin.estimation._help import ARGUMENTS
from corrbin.estimation.multinomial import Simplex, correlations, fit_own_size, simplex_size
from corrbin.exceptions import ArgumentError, InferenceWarning

TYPES = ("averaged", "cluster", "mc")


@dataclass(frozen=True, repr=False, eq=False)
class JointProbs(Printable, Mapping[Hashable, Floats]):
    """A mapping from each level to its array of joint probabilities.

    Attributes
    ----------
    arrays : dict
        Each level's array.
    type : str
        How they were estimated: "averaged", "cluster" or "mc".
    """

    arrays: dict[Hashable, Floats]
    type: str

    def __getitem__(self, level: Hashable) -> Floats:
        return self.arrays[level]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    def summary(self) -> Summary:
        """Describe the shape of each group's array."""
        shapes = [" × ".join(map(str, array.shape)) for array in self.values()]
        table = pd.DataFrame({"Trt": list(map(label, self)), "Shape": shapes})
        return Summary(f"Joint probabilities ({self.type})", (table,))


@shared_help()
def jointprobs(cmdata: CMData, type: str = "averaged") -> JointProbs:
    """Estimate the probability that a given set of a cluster's members shows given outcomes.

    Entry `[r1, ..., rK]` is for r1 members in the first category, and so on up to the last
    category but one. It is NaN where that takes more members than a cluster has.

    Parameters
    ----------
    {cmdata}
    type : {"averaged", "cluster", "mc"}, default "averaged"
        The mean over a group's clusters, in which too small a cluster counts as 0; the mean for
        each size, along a first axis for sizes 1 to the largest (NaN for a size that the group
        lacks); or the value under marginal compatibility, up to the group's own largest size.

    Returns
    -------
    JointProbs
        A mapping from each group to its array.

    References
    ----------
    George EO, Cheon K, Yuan Y, Szabo A (2016). On exchangeable multinomial distributions.
    Biometrika 103:397-408.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0], "dead": [0, 2], "malformed": [1, 1], "normal": [3, 1]}
    >>> data = cb.CMData(pd.DataFrame(litters), "dose", ["dead", "malformed", "normal"])
    >>> float(cb.jointprobs(data)[0][1, 1].round(4))  # one member dead and another malformed
    0.0833
    """
    data = check_table(cmdata, CMData)
    type = match_arg("type", type, TYPES)
    largest = int(data.size.max())
    simplex_size(largest, data.ncat)
    shape = (largest + 1,) * (data.ncat - 1)
    copies = len(data.levels) * (largest if type == "cluster" else 1)
    limits.LISTED_ROWS.check(copies * (largest + 1) ** len(shape), "merge categories")
    simplex = Simplex(largest, data.ncat)
    arrays = {}
    for g, level in enumerate(data.levels):
        counts, freq, size = (
            array[data.group == g] for array in (data.counts, data.freq, data.size)
        )
        if type == "mc":
            arrays[level] = _joint(*fit_own_size(counts, freq))
        elif type == "averaged":
            arrays[level] = _joint(simplex, simplex.thinned(counts, freq))
        else:
            arrays[level] = np.full((largest, *shape), np.nan)
            for n in np.unique(size):
                mass = simplex.thinned(counts[size == n], freq[size == n])
                arrays[level][n - 1] = _joint(simplex, np.where(simplex.size > n, np.nan, mass))
    return JointProbs(arrays=arrays, type=type)


@shared_help(ARGUMENTS)
def uniprobs(jp: Mapping[Hashable, Floats], type: str | None = None) -> dict[Hashable, Floats]:
    """Take each group's probability of each category from its joint probabilities.

    Parameters
    ----------
    {jp}
    {type}

    Returns
    -------
    dict
        Each group's probabilities. For the type "cluster" there is a row for each category and a
        column for each size, which is NaN for a size that the group lacks.

    References
    ----------
    George EO, Cheon K, Yuan Y, Szabo A (2016). On exchangeable multinomial distributions.
    Biometrika 103:397-408.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0], "dead": [0, 2], "malformed": [1, 1], "normal": [3, 1]}
    >>> data = cb.CMData(pd.DataFrame(litters), "dose", ["dead", "malformed", "normal"])
    >>> cb.uniprobs(cb.jointprobs(data))[0].round(2)
    array([0.25, 0.25, 0.5 ])
    """
    arrays, by_size = _checked(jp, type)
    singles = {level: _singles(array, by_size) for level, array in arrays.items()}
    return {
        level: np.concatenate([p, 1 - p.sum(axis=-1, keepdims=True)], axis=-1).T
        for level, p in singles.items()
    }


@shared_help(ARGUMENTS)
def multi_corr(jp: Mapping[Hashable, Floats], type: str | None = None) -> dict[Hashable, Floats]:
    """Take each group's within-cluster correlations φ from its joint probabilities.

    With τ_ij the probability that one member is in category i and another in j, φ_ij is
    τ_ij - p_i p_j, divided by p_i (1 - p_i) if i = j and by -p_i p_j otherwise.

    Parameters
    ----------
    {jp}
    {type}

    Returns
    -------
    dict
        Each group's matrix, over all categories but the last. For the type "cluster" there is a
        matrix for each size.

    References
    ----------
    George EO, Cheon K, Yuan Y, Szabo A (2016). On exchangeable multinomial distributions.
    Biometrika 103:397-408.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0], "dead": [0, 2], "malformed": [1, 1], "normal": [3, 1]}
    >>> data = cb.CMData(pd.DataFrame(litters), "dose", ["dead", "malformed", "normal"])
    >>> cb.multi_corr(cb.jointprobs(data))[0].round(2)
    array([[ 0.11, -0.33],
           [-0.33, -0.33]])
    """
    arrays, by_size = _checked(jp, type)
    result, undefined = {}, []
    for level, array in arrays.items():
        single = _singles(array, by_size)
        unit = np.eye(single.shape[-1], dtype=int)
        pair = np.full((*single.shape, len(unit)), np.nan)
        if array.shape[-1] > 2:
            pair = array[(..., *(unit[:, :, None] + unit[:, None, :]))]
        result[level] = correlations(single, pair)
        if np.isnan(result[level][~np.isnan(pair)] if by_size else result[level]).any():
            undefined.append(level)
    if undefined:
        warn(
            f"some correlations in {listing(undefined)} are NaN: a category is never or always "
            "seen, or no cluster has two members",
            InferenceWarning,
        )
    return result


def _joint(simplex: Simplex, prob: Floats) -> Floats:
    """From the probability of each count vector to that of one order of it."""
    rows = simplex.vectors[:, -1] == 0
    vectors = simplex.vectors[rows, :-1]
    log_factorial = np.log(np.arange(simplex.largest + 1).clip(1)).cumsum()
    orders = log_factorial[simplex.size[rows]] - log_factorial[vectors].sum(axis=1)
    array = np.full((simplex.largest + 1,) * vectors.shape[1], np.nan)
    array[tuple(vectors.T)] = prob[rows] * np.exp(-orders)
    return array


def _singles(array: Floats, by_size: bool) -> Floats:
    return array[(..., *np.eye(array.ndim - by_size, dtype=int))]


def _checked(jp: object, type: str | None) -> tuple[dict[Hashable, Floats], bool]:
    """The arrays in `jp`, and whether their first axis is the cluster size."""
    if not isinstance(jp, Mapping):
        raise ArgumentError("jp must be the result of jointprobs()")
    own = getattr(jp, "type", None)
    type = match_arg("type", own if type is None else type, TYPES)
    if own not in (None, type):
        raise ArgumentError(f"these joint probabilities are of the type {own!r}, not {type!r}")
    by_size, arrays = type == "cluster", {}
    for level, values in jp.items():
        try:
            arrays[level] = np.asarray(values, dtype=float)
            lengths = set(arrays[level].shape[by_size:])
        except (TypeError, ValueError, OverflowError):
            lengths = set()
        if not lengths or min(lengths) < 2 or (len(lengths) > 1 and min(lengths) < 3):
            raise ArgumentError(
                f"jp holds no array of joint probabilities of the type {type!r} for {level!r}"
            )
    return arrays, by_size
