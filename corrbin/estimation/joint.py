"""Joint probabilities of multinomial outcomes, and the margins and correlations in them."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, match_arg, warn
from corrbin._display import Printable, Summary, label
from corrbin._typing import Floats
from corrbin.data.clusters import check_table
from corrbin.data.cmdata import CMData
from corrbin.estimation.multinomial import Simplex, correlations, fit_own_size, simplex_size
from corrbin.exceptions import ArgumentError, InferenceWarning

TYPES = ("averaged", "cluster", "mc")


@dataclass(frozen=True, repr=False, eq=False)
class JointProbs(Printable, Mapping[Hashable, Floats]):
    """A mapping from each level to its array of joint probabilities, of one `type`."""

    arrays: dict[Hashable, Floats]
    type: str

    def __getitem__(self, level: Hashable) -> Floats:
        return self.arrays[level]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    def summary(self) -> Summary:
        """The shape of each group's array."""
        shapes = [" × ".join(map(str, array.shape)) for array in self.values()]
        table = pd.DataFrame({"Trt": list(map(label, self)), "Shape": shapes})
        return Summary(f"Joint probabilities ({self.type})", (table,))


def jointprobs(cmdata: CMData, type: str = "averaged") -> JointProbs:
    """Estimate the chance that a given set of a cluster's members shows given outcomes.

    Entry `[r1, ..., rK]` is for r1 members in the first category, and so on up to the last
    category but one. It is NaN where that takes more members than a cluster has.

    Parameters
    ----------
    cmdata : CMData
    type : {"averaged", "cluster", "mc"}
        The mean over a group's clusters, in which too small a cluster counts as 0; the mean for
        each size, along a first axis for sizes 1 to the largest (NaN for a size that the group
        lacks); or the value under marginal compatibility, up to the group's own largest size.

    References
    ----------
    George EO, Cheon K, Yuan Y, Szabo A (2016). Biometrika 103:397-408.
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
    return JointProbs(arrays, type)


def uniprobs(jp: Mapping[Hashable, Floats], type: str | None = None) -> dict[Hashable, Floats]:
    """Each group's chance of each category, from the result of `jointprobs`.

    For the type "cluster" there is a row for each category and a column for each size.
    `type` is needed only if `jp` is a plain mapping.
    """
    by_size = _by_size(jp, type)
    singles = {level: _singles(np.asarray(array), by_size) for level, array in jp.items()}
    return {
        level: np.concatenate([p, 1 - p.sum(axis=-1, keepdims=True)], axis=-1).T
        for level, p in singles.items()
    }


def multi_corr(jp: Mapping[Hashable, Floats], type: str | None = None) -> dict[Hashable, Floats]:
    """Each group's within-cluster correlations φ, over all categories but the last.

    For the type "cluster" there is a matrix for each size. The arguments are those of `uniprobs`.
    """
    by_size = _by_size(jp, type)
    result, undefined = {}, []
    for level, values in jp.items():
        array = np.asarray(values)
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
    """From the chance of each count vector to the chance of one order of it."""
    rows = simplex.vectors[:, -1] == 0
    vectors = simplex.vectors[rows, :-1]
    log_factorial = np.log(np.arange(simplex.largest + 1).clip(1)).cumsum()
    orders = log_factorial[simplex.size[rows]] - log_factorial[vectors].sum(axis=1)
    array = np.full((simplex.largest + 1,) * vectors.shape[1], np.nan)
    array[tuple(vectors.T)] = prob[rows] * np.exp(-orders)
    return array


def _singles(array: Floats, by_size: bool) -> Floats:
    return array[(..., *np.eye(array.ndim - by_size, dtype=int))]


def _by_size(jp: object, type: str | None) -> bool:
    if not isinstance(jp, Mapping):
        raise ArgumentError("jp must be the result of jointprobs()")
    own = getattr(jp, "type", None)
    type = match_arg("type", type or own, TYPES)
    if own not in (None, type):
        raise ArgumentError(f"these joint probabilities are of the type {own!r}, not {type!r}")
    return type == "cluster"
