"""Simulate pedigrees from the latent-class model."""

from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, check_integer, check_positive, check_probability
from corrbin._columns import as_frame
from corrbin._random import as_generator
from corrbin._typing import Floats, Ints, Seed
from corrbin.exceptions import ArgumentError
from corrbin.lca.measurement import VarList
from corrbin.lca.ordinal import OrdinalMeasurements
from corrbin.lca.pedigree import COLUMNS, NO_SYMPTOMS, SYMPTOMATIC, UNKNOWN, Pedigree
from corrbin.lca.probs import check_probs, child_terms, founder_terms
from corrbin.lca.steps import Given, kind_of


def ran_pedigree(
    families: Any,
    probs: Given,
    param: Given,
    *,
    generations: int = 3,
    children: float = 2.5,
    unknown: float = 0.0,
    x: Any = None,
    var_list: VarList = None,
    famdep: bool = True,
    rng: Seed = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate people's classes, statuses and measurements.

    The published model leaves a child of two class-0 parents a total probability of only
    1 - p_child. Here that child is in class 0, without symptoms, for certain.

    Parameters
    ----------
    families : int or pandas.DataFrame
        How many families to grow; or a table whose first five columns give their structure.
    probs, param, x, var_list, famdep
        As for `lca_model`.
    generations, children : optional
        A grown family starts from one couple. Each couple has one child or more, `children` on
        average, and each child before the last generation marries with probability 1/2.
    unknown : float
        The chance that a person's status and measurements are hidden.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    tuple
        The pedigree, and each person's true class.
    """
    generator, checked = as_generator(rng), check_probs(probs, famdep)
    unknown = check_probability("unknown", unknown, closed=True)
    if np.ndim(families) == 0:
        frame = _grow(check_integer("families", families, 1), generations, children, generator)
    else:
        frame = as_frame(families).iloc[:, :5]
        frame = frame.set_axis(COLUMNS[: frame.shape[1]], axis=1)
    pedigree = Pedigree.of(frame.assign(status=UNKNOWN), measured=False)
    people, K = len(pedigree), len(checked["p"])
    depth = pedigree.generations() if famdep else np.zeros(people, np.int64)
    state, terms = np.zeros(people, np.int64), child_terms(checked, True).reshape(-1, K + 1, K + 1)
    for level in range(depth.max() + 1):
        rows = np.flatnonzero(depth == level)
        dad, mom = state[pedigree.parents[rows].T] % (K + 1)
        weights = (
            terms[:, dad, mom].T
            if level
            else np.tile(founder_terms(checked).ravel(), (len(rows), 1))
        )
        state[rows] = _draw(weights, generator)
    symptomatic, classes = state <= K, state % (K + 1)
    status = np.where(
        generator.random(people) < unknown, UNKNOWN, np.where(symptomatic, SYMPTOMATIC, NO_SYMPTOMS)
    )
    y = _measure(param, K, np.minimum(classes, K - 1), x, var_list, generator)
    y[status != SYMPTOMATIC] = np.nan
    ped = frame.assign(status=status, **{f"y{j + 1}": values for j, values in enumerate(y.T)})
    return ped, pd.Series((classes + 1) % (K + 1), ped.index, name="Class")


def _draw(weights: Floats, generator: "np.random.Generator") -> Ints:
    totals = weights.sum(axis=1, keepdims=True)
    if not totals.all():
        raise ArgumentError("p_trans gives some parents' children no class")
    return generator.multinomial(1, weights / totals).argmax(axis=1)


def _measure(
    param: Given, K: int, classes: Ints, x: Any, var_list: VarList, generator: "np.random.Generator"
) -> Floats:
    kind, people = kind_of(param), np.arange(len(classes))
    d = (
        len(param["alpha"])
        if kind is OrdinalMeasurements
        else as_array("mu", param.get("mu"), 2).size // K
    )
    data = kind(np.ones((len(people), d)), None, x, var_list)
    values = data.check(param, K)
    if isinstance(data, OrdinalMeasurements):
        tables = (data.probabilities(j, alpha, people) for j, alpha in enumerate(values["alpha"]))
        return np.column_stack([_draw(table[classes, people], generator) + 1.0 for table in tables])
    noise = np.linalg.cholesky(values["sigma"])[classes] @ generator.normal(
        size=(len(people), d, 1)
    )
    result: Floats = values["mu"][classes] + noise[:, :, 0]
    return result


def _grow(
    families: int, generations: int, children: float, generator: "np.random.Generator"
) -> pd.DataFrame:
    generations = check_integer("generations", generations, 2, 100)
    if check_positive("children", children) < 1:
        raise ArgumentError(f"children must be at least 1, not {children}")
    limits.ROWS.check(
        families * 2 * children * sum(min(children / 2, 100) ** g for g in range(generations - 1))
    )
    rows = []
    for family in range(1, families + 1):
        members, couples = [(0, 0, 1), (0, 0, 2)], [(1, 2)]
        for generation in range(2, generations + 1):
            parents, couples = couples, []
            for dad, mom in parents:
                for _ in range(1 + generator.poisson(children - 1)):
                    sex = int(generator.integers(1, 3))
                    members.append((dad, mom, sex))
                    if generation < generations and generator.random() < 0.5:
                        members.append((0, 0, 3 - sex))
                        child, spouse = len(members) - 1, len(members)
                        couples.append((child, spouse) if sex == 1 else (spouse, child))
        rows += [(family, person, *member) for person, member in enumerate(members, 1)]
    return pd.DataFrame(rows, columns=COLUMNS[:5])
