"""Simulate pedigrees from the corrected latent-class model."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, check_flag, check_integer, check_positive, check_probability
from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Bools, Floats, Ints, Seed
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import Probs, check_probs, child_terms, founder_terms, init_p_trans
from corrbin.lca.fitting.em import Problem, Run
from corrbin.lca.fitting.sample import ordinal_mask
from corrbin.lca.measurement.base import Given, Measurements, VarList, draw_index
from corrbin.lca.measurement.coding import CodedParam, Measure
from corrbin.lca.measurement.covariates import code_covariates
from corrbin.lca.measurement.mixed import measurements
from corrbin.lca.pedigree import COLUMNS, NO_SYMPTOMS, SYMPTOMATIC, UNKNOWN, Pedigree


@shared_help(HELP)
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
    ordinal: Sequence[Hashable] | None = None,
    rng: Seed = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate people's classes, statuses and measurements from the corrected model.

    A child of two class-0 parents is in class 0, without symptoms, for certain. The published
    model cannot be simulated, since it leaves that child a total probability of 1 - p_child.

    Parameters
    ----------
    families : int or pandas.DataFrame
        How many families to grow; or a pedigree, whose structure is used.
    {probs}
    {param}
    generations : int, default 3
        The depth of a grown family. It starts from one couple, and each child before the last
        generation marries with probability 1/2.
    children : float, default 2.5
        The mean number of children per couple in a grown family. Each has at least one.
    unknown : float, default 0
        The probability that a person's status and measurements are hidden.
    {x}
    {var_list}
    {famdep}
    {ordinal}
    {rng}

    Returns
    -------
    ped : pandas.DataFrame
        The pedigree. Its measurements have the names and coding of the fit that `param` came from,
        or else are y1, y2, ...
    classes : pandas.Series
        Each person's true class.

    References
    ----------
    {tayeb}

    Examples
    --------
    >>> from corrbin import lca
    >>> probs, param = dict(p=[0.5, 0.5], p0=0.2, p_aff=0.8), dict(mu=[0, 3], sigma=[1, 1])
    >>> ped, classes = lca.ran_pedigree(10, probs, param, famdep=False, rng=1)
    >>> list(ped.columns)
    ['fam', 'id', 'dad', 'mom', 'sex', 'status', 'y1']
    """
    famdep = check_flag("famdep", famdep)
    generator, checked = as_generator(rng), check_probs(probs, famdep)
    unknown = check_probability("unknown", unknown, closed=True)
    if np.isscalar(families) or families is None:
        families = _grow(check_integer("families", families, 1), generations, children, generator)
    pedigree, K = Pedigree.structure(families), len(checked["p"])
    symptomatic, classes = _draw_states(
        pedigree if famdep else pedigree.unrelated(), checked, generator
    )
    hidden = generator.random(len(pedigree)) < unknown
    status = np.where(hidden, UNKNOWN, np.where(symptomatic, SYMPTOMATIC, NO_SYMPTOMS))
    measures = _measures(param, K)
    blank = pd.DataFrame(1.0, range(len(pedigree)), [measure.name for measure in measures])
    mask = ordinal_mask(blank, param, ordinal)
    everyone = np.ones(len(pedigree), bool)
    x, var_list = code_covariates(measures, pedigree.covariates(x), var_list, everyone)[1:]
    data = measurements(mask, blank, None, x, var_list)
    y = data.draw(data.check(param, K), data.measured, np.minimum(classes, K - 1), generator)
    y[status != SYMPTOMATIC] = np.nan
    columns = {m.name: m.decode(values) for m, values in zip(measures, y.T, strict=True)}
    ped = pedigree.to_frame().assign(status=status, **columns)
    return ped, pd.Series((classes + 1) % (K + 1), ped.index, name="Class")


def redraw_study(problem: Problem, run: Run, generator: "np.random.Generator") -> Measurements:
    """New statuses and measurements on the study's families, as incomplete as the study's.

    Unknown statuses stay unknown. Someone who was symptomatic lacks the same values again, and
    anyone else lacks those of a symptomatic person picked at random.
    """
    data, probs = problem.data, dict(run.probs)
    if "p_trans" in probs:  # parents that the study never showed pass on their own classes
        usual = init_p_trans(len(probs["p"]))
        probs["p_trans"] = np.where(probs["p_trans"].any(axis=0), probs["p_trans"], usual)
    symptomatic, classes = _draw_states(problem.plan.pedigree, probs, generator)
    status = np.where(symptomatic, SYMPTOMATIC, NO_SYMPTOMS).astype(np.int64)
    status[data.unknown] = UNKNOWN
    people = np.flatnonzero(status == SYMPTOMATIC)
    like = generator.integers(len(data.y), size=len(status))
    like[data.measured] = np.arange(len(data.y))
    y = data.draw(run.param, people, classes[people], generator)
    return _incomplete(data, y, data.y[like[people]], status)


def redraw_measurements(
    problem: Problem, run: Run, generator: "np.random.Generator"
) -> Measurements:
    """New measurements of the study's symptomatic people, whose classes are independent."""
    data = problem.data
    classes = draw_index(np.tile(run.probs["p"], (len(data.y), 1)), generator)
    y = data.draw(run.param, data.measured, classes, generator)
    return _incomplete(data, y, data.y, data.status)


def _incomplete(data: Measurements, y: Floats, pattern: Floats, status: Ints) -> Measurements:
    frame = pd.DataFrame(np.where(np.isnan(pattern), np.nan, y), columns=data.names)
    return measurements(data.ordinal, frame, status, data.x, data.var_list)


def _draw_states(
    pedigree: Pedigree, probs: Probs, generator: "np.random.Generator"
) -> tuple[Bools, Ints]:
    """Whether each person is symptomatic, and their class's index, a generation at a time."""
    K, depth = len(probs["p"]), pedigree.generations()
    terms = child_terms(probs, corrected=True).reshape(-1, K + 1, K + 1)
    state = np.zeros(len(pedigree), np.int64)
    for level in range(depth.max() + 1):
        rows = np.flatnonzero(depth == level)
        if level:
            dad, mom = state[pedigree.parents[rows].T] % (K + 1)
            weights = terms[:, dad, mom].T
        else:
            weights = np.tile(founder_terms(probs).ravel(), (len(rows), 1))
        if not weights.any(axis=1).all():
            raise ArgumentError("p_trans gives some parents' children no class")
        state[rows] = draw_index(weights, generator)
    return state <= K, state % (K + 1)


def _measures(param: Given, K: int) -> Sequence[Measure]:
    """The names and coding of the measurements that `param` describes."""
    if isinstance(param, CodedParam):
        return param.measures
    given = param if isinstance(param, Mapping) else {}
    count = len(given["alpha"]) if hasattr(given.get("alpha"), "__len__") else 0
    if "mu" in given or not count:
        count += max(as_array("mu", given.get("mu"), 2).size // K, 1)
    return [Measure(name=f"y{j + 1}", ordinal=False) for j in range(count)]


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
