"""Simulate clustered multinomial data.

Each `mg_` generator draws every cluster's own probabilities, then its counts from them. It takes
the number of clusters, their sizes (recycled) and a mapping of parameters, and returns the counts
with one row for each cluster.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from corrbin import limits
from corrbin._checks import as_array, check_integer, check_keys, recycled_sizes
from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Floats, Ints, Seed
from corrbin.data.clusters import check_table
from corrbin.data.cmdata import CMData
from corrbin.exceptions import ArgumentError
from corrbin.simulation._help import SIMULATION


@shared_help(SIMULATION)
def ran_cmdata(
    n: int,
    ncat: int,
    clustersize_gen: ArrayLike | Callable[..., ArrayLike],
    distribution: Mapping[str, Any],
    *,
    rng: Seed = None,
) -> CMData:
    """Simulate one group, named 0, of clusters with a multinomial outcome.

    Parameters
    ----------
    n, ncat : int
        The numbers of clusters and of categories.
    clustersize_gen : int, sequence or callable
        The sizes, recycled; or a function that gives them from `n`.
    distribution : mapping
        "multinom_gen" is one of the `mg_` functions, or your own, and "param" its parameters.
    {rng}

    Returns
    -------
    CMData
        The clusters. Rename the group with `with_levels`, and join groups with `rbind`.

    Notes
    -----
    `clustersize_gen` and "multinom_gen" are given the random generator if they take `rng`.

    Examples
    --------
    >>> import corrbin as cb
    >>> def group(dose, shape):
    ...     law = {"multinom_gen": cb.mg_dirmult, "param": {"shape": shape}}
    ...     return cb.ran_cmdata(15, 3, [8, 12], law, rng=dose).with_levels([dose])
    >>> cb.rbind(group(0, [1, 1, 8]), group(50, [3, 2, 5])).levels
    (0, 50)
    """
    n, ncat = check_integer("n", n, 1), check_integer("ncat", ncat, 2)
    limits.CATEGORIES.check(ncat)
    limits.PERMUTED_CLUSTERS.check(n)
    check_keys("distribution", distribution, ("multinom_gen", "param"))
    if not callable(distribution["multinom_gen"]):
        raise ArgumentError("multinom_gen must be a function, such as mg_dirmult")
    generator = as_generator(rng)
    given = _call(clustersize_gen, generator, n) if callable(clustersize_gen) else clustersize_gen
    sizes = recycled_sizes("clustersize_gen", given, n)
    counts = np.asarray(
        _call(distribution["multinom_gen"], generator, n, sizes, distribution["param"])
    )
    if counts.shape != (n, ncat) or (counts.sum(axis=1) != sizes).any():
        raise ArgumentError(
            f"multinom_gen must give {n} rows of {ncat} counts that sum to the cluster sizes; "
            f"it gave the shape {counts.shape}"
        )
    names = [f"NResp.{j + 1}" for j in range(ncat)]
    return CMData(pd.DataFrame(counts, columns=names).assign(Trt=0), "Trt", names)


@shared_help(SIMULATION)
def mg_resample(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Simulate counts with the proportions of clusters drawn from existing data.

    Parameters
    ----------
    {n}
    {clustersizes}
    param : mapping
        Its "data" is the CMData from which each cluster's proportions are drawn.
    {rng}

    Returns
    -------
    {counts}

    Examples
    --------
    >>> import corrbin as cb
    >>> seen = cb.CMData({"g": 0, "a": [4, 0], "b": [0, 5]}, "g", ["a", "b"])
    >>> cb.mg_resample(3, 10, {"data": seen}, rng=1).max(axis=1).tolist()
    [10, 10, 10]
    """
    sizes, generator = _setup(n, clustersizes, rng)
    data = check_table(check_keys("param", param, ("data",))["data"], CMData)
    rows = generator.choice(len(data), len(sizes), p=data.freq / data.freq.sum())
    return generator.multinomial(sizes, data.counts[rows] / data.size[rows, None])


@shared_help(SIMULATION)
def mg_dirmult(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Simulate counts whose probabilities follow a Dirichlet distribution.

    Parameters
    ----------
    {n}
    {clustersizes}
    param : mapping
        Its "shape" holds the Dirichlet distribution's positive parameter for each category.
    {rng}

    Returns
    -------
    {counts}

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.mg_dirmult(3, [8, 12], {"shape": [1, 1, 2]}, rng=1).sum(axis=1).tolist()
    [8, 12, 8]
    """
    sizes, generator = _setup(n, clustersizes, rng)
    shape = as_array("shape", check_keys("param", param, ("shape",))["shape"], 1)
    if len(shape) < 2 or shape.min() <= 0:
        raise ArgumentError("shape must hold a positive number for each of two or more categories")
    return generator.multinomial(sizes, generator.dirichlet(shape, len(sizes)))


@shared_help(SIMULATION)
def mg_logitnorm(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Simulate counts whose logits against the last category are jointly normal.

    Parameters
    ----------
    {n}
    {clustersizes}
    param : mapping
        Its "mu" is the logits' mean, one for each category but the last, and its "sigma" their
        covariance matrix, by default the identity.
    {rng}

    Returns
    -------
    {counts}

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.mg_logitnorm(5, 10, {"mu": [-1, 1], "sigma": [[1, 0.5], [0.5, 2]]}, rng=1).shape
    (5, 3)
    """
    sizes, generator = _setup(n, clustersizes, rng)
    mu = as_array("mu", check_keys("param", param, ("mu",), ("sigma",))["mu"], 1)
    sigma = np.eye(len(mu)) if param.get("sigma") is None else as_array("sigma", param["sigma"], 2)
    try:
        logits = generator.multivariate_normal(mu, sigma, len(sizes), check_valid="raise")
    except ValueError as error:
        raise ArgumentError(f"sigma must be a {len(mu)} × {len(mu)} covariance matrix") from error
    return generator.multinomial(sizes, _from_logits(logits))


@shared_help(SIMULATION)
def mg_mixmult(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Simulate counts from a finite mixture of multinomial distributions.

    Parameters
    ----------
    {n}
    {clustersizes}
    param : mapping
        Its "q" holds the components' weights, and its "m" a row of logits against the last
        category for each component. Logits may be infinite.
    {rng}

    Returns
    -------
    {counts}

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.mg_mixmult(5, 10, {"q": [0.8, 0.2], "m": [[-2, -1], [0, 1]]}, rng=1).shape
    (5, 3)
    """
    sizes, generator = _setup(n, clustersizes, rng)
    q = as_array("q", check_keys("param", param, ("q", "m"))["q"], 1)
    logits = as_array("m", param["m"], 2, infinite=True)
    if logits.shape == (1, len(q)):  # a vector: one logit for each component
        logits = logits.T
    if q.min() < 0 or q.sum() == 0 or len(logits) != len(q):
        raise ArgumentError("q must hold a weight of 0 or more for each row of m, not all 0")
    component = generator.choice(len(q), len(sizes), p=q / q.sum())
    return generator.multinomial(sizes, _from_logits(logits)[component])


def _setup(n: int, clustersizes: ArrayLike, rng: Seed) -> "tuple[Ints, np.random.Generator]":
    n = check_integer("n", n, 1)
    limits.PERMUTED_CLUSTERS.check(n)
    return recycled_sizes("clustersizes", clustersizes, n), as_generator(rng)


def _from_logits(logits: Floats) -> Floats:
    """Probabilities, with the last category added. Infinite logits share all of a row."""
    full = np.column_stack([logits, np.zeros(len(logits))]).clip(-1e300, 1e300)
    odds: Floats = np.exp(full - full.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _call(function: Callable[..., Any], generator: "np.random.Generator", *args: Any) -> Any:
    try:
        seeded = "rng" in inspect.signature(function).parameters
    except ValueError:  # some built-in functions have no signature
        seeded = False
    return function(*args, rng=generator) if seeded else function(*args)
