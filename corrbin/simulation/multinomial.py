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
from corrbin._random import as_generator
from corrbin._typing import Floats, Ints, Seed
from corrbin.data.clusters import check_table
from corrbin.data.cmdata import CMData
from corrbin.exceptions import ArgumentError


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
    rng : int or numpy.random.Generator, optional
        Passed on to both functions, if they take `rng`.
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


def mg_resample(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Use the proportions of a cluster drawn from the CMData `param["data"]`."""
    sizes, generator = _setup(n, clustersizes, rng)
    data = check_table(check_keys("param", param, ("data",))["data"], CMData)
    rows = generator.choice(len(data), len(sizes), p=data.freq / data.freq.sum())
    return generator.multinomial(sizes, data.counts[rows] / data.size[rows, None])


def mg_dirmult(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Draw the probabilities from a Dirichlet distribution with the shapes `param["shape"]`."""
    sizes, generator = _setup(n, clustersizes, rng)
    shape = as_array("shape", check_keys("param", param, ("shape",))["shape"], 1)
    if len(shape) < 2 or shape.min() <= 0:
        raise ArgumentError("shape must hold a positive number for each of two or more categories")
    return generator.multinomial(sizes, generator.dirichlet(shape, len(sizes)))


def mg_logitnorm(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Draw normal logits against the last category.

    Their mean is `param["mu"]`, and their covariance `param["sigma"]`, by default the identity.
    """
    sizes, generator = _setup(n, clustersizes, rng)
    mu = as_array("mu", check_keys("param", param, ("mu",), ("sigma",))["mu"], 1)
    sigma = np.eye(len(mu)) if param.get("sigma") is None else as_array("sigma", param["sigma"], 2)
    try:
        logits = generator.multivariate_normal(mu, sigma, len(sizes), check_valid="raise")
    except ValueError as error:
        raise ArgumentError(f"sigma must be a {len(mu)} × {len(mu)} covariance matrix") from error
    return generator.multinomial(sizes, _from_logits(logits))


def mg_mixmult(
    n: int, clustersizes: ArrayLike, param: Mapping[str, Any], *, rng: Seed = None
) -> Ints:
    """Draw one of several multinomials.

    `param["q"]` holds their weights, and `param["m"]` a row of logits against the last category
    for each. Logits may be infinite.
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
