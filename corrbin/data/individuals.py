"""Count rows that each describe one member into clusters."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import refuse_missing, refuse_values, yes_no
from corrbin._display import label
from corrbin._typing import Ints
from corrbin.exceptions import ArgumentError


def binary_outcome(column: pd.Series) -> Ints:
    """1 for a response and 0 for none."""
    refuse_missing(column)
    values = yes_no(column)
    refuse_values(column, np.isnan(values), "0 or 1, true or false, or yes or no")
    return values.astype(np.int64)


def category_outcome(
    column: pd.Series, categories: Sequence[Hashable] | None
) -> tuple[list[str], Ints]:
    """The categories' names in order, and each row's position among them."""
    refuse_missing(column)
    codes, found = pd.factorize(column, sort=True)
    seen = [label(value) for value in found.tolist()]
    names = seen if categories is None else [label(category) for category in categories]
    limits.CATEGORIES.check(len(names), f"is {column.name!r} really the outcome?")
    if len(set(names)) < max(2, len(names)):
        raise ArgumentError(f"give two or more distinct categories=; there are {listing(names)}")
    position = pd.Index(names).get_indexer(seen)[codes]
    refuse_values(column, position < 0, f"one of the categories {listing(names)}")
    return names, position.astype(np.int64)


def tally(
    group: pd.Series, name: pd.Series, outcome: Ints, categories: int, strata: pd.Series | None
) -> tuple[pd.Series, Ints, pd.Series | None]:
    """Each cluster's group, indexed by its first row, its count in each category and its stratum.

    A cluster is a name within a group and stratum, so names may repeat from one to the next.
    """
    refuse_missing(group)
    refuse_missing(name)
    member_of, clusters = pd.factorize(pd.factorize(group)[0] * len(group) + pd.factorize(name)[0])
    if strata is not None:
        refuse_missing(strata)
        member_of, clusters = pd.factorize(member_of * len(group) + pd.factorize(strata)[0])
    counts = np.bincount(member_of * categories + outcome, minlength=len(clusters) * categories)
    first = np.empty(len(clusters), np.int64)
    first[member_of[::-1]] = np.arange(len(group))[::-1]
    blocks = None if strata is None else strata.iloc[first]
    return group.iloc[first], counts.reshape(-1, categories).astype(np.int64), blocks
