"""Class probabilities of people, in the study or in other families."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import as_frame, first_true
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.exceptions import (
    ArgumentError,
    ConvergenceWarning,
    DataError,
    DataWarning,
    FitError,
    InferenceWarning,
)
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.junction_tree import JunctionTree
from corrbin.lca.engine.probs import Probs
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.measurement.base import Param, covariate_frame
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.pedigree import NO_SYMPTOMS, SYMPTOMATIC, Pedigree

# A normal value lies this many standard deviations from its mean twice in a billion times.
_FAR = 6
_NAMED = 10  # impossible families, in one message


def class_table(plan: JunctionTree, weight: Floats) -> pd.DataFrame:
    """Each person's family and id, probability of each class, and likeliest class.

    Someone whose weights are NaN has no class.
    """
    numbers, prob = np.roll(np.arange(weight.shape[2]), -1), weight.sum(axis=1)
    people, likeliest = plan.pedigree.people, numbers[prob.argmax(axis=1)]
    unscored = np.isnan(prob[:, 0])
    columns = {
        **{name: column.array for name, column in people.items()},
        **{f"P.{k}": values for k, values in zip(numbers, prob.T, strict=True)},
        "Class": pd.arrays.IntegerArray(likeliest, unscored) if unscored.any() else likeliest,
        **({"Approximate": plan.looped} if plan.approximate else {}),
    }
    return pd.DataFrame(columns, people.index)


def warn_of_approximation(plan: JunctionTree, settled: bool) -> int:
    """Name the families whose likelihood is approximated. Returns their number."""
    if not plan.approximate:
        return 0
    families = [label(name) for name in plan.pedigree.people["fam"][plan.looped].unique().tolist()]
    warn(
        f"the likelihood and the class probabilities are approximate for {plan.looped.sum():,} "
        f"people in the family(s) {listing(families)}, whose loops rule out the exact ones",
        InferenceWarning,
    )
    if not settled:
        warn(
            "the approximation did not settle, so those class probabilities cannot be relied on: "
            "try fewer classes, or split the family",
            ConvergenceWarning,
        )
    return len(families)


def read_families(
    ped: Any,
    x: Any,
    measures: Sequence[Measure],
    sex_covariates: Sequence[str],
    famdep: bool,
    drop_incomplete: bool,
) -> Sample:
    """Other families, with a fit's measurements and covariates found by name, in its coding."""
    names = [measure.name for measure in measures]
    covariates = list(dict.fromkeys(name for m in measures for name in m.covariates))
    if any(measure.ordinal and not measure.levels for measure in measures):
        raise FitError(
            "this stored ordinal fit does not record how it coded the levels, so it could put new "
            "people in the wrong class. Fit it again from its estimates, on the study's data: "
            "lca_model(ped, fit.probs, fit.param, optim_param)"
        )
    if x is not None and not covariates:
        raise ArgumentError("x was given, but the fit has no covariates")
    in_ped = [c for c in covariates if x is None and c not in (*sex_covariates, *names)]
    if not isinstance(ped, Pedigree):  # the fit's categories may come as plain text
        labelled = (measure.name for measure in measures if measure.labels)
        ped = as_frame(ped)
        ped = ped.astype({name: "category" for name in labelled if name in ped.columns})
    pedigree = Pedigree.of(ped, measurements=names, covariates=in_ped, famdep=famdep)
    if x is not None:
        x = covariate_frame(x)
        if absent := [name for name in covariates if name not in x.columns]:
            raise DataError(
                f"the fit needs the covariate(s) {listing(absent)}, but x has "
                f"{listing(list(x.columns))}"
            )
    elif covariates:
        sex = np.where(pedigree.sex > 0, pedigree.sex, np.nan)
        x = pd.concat([pedigree.y, pedigree.x], axis=1).assign(**dict.fromkeys(sex_covariates, sex))
    var_list = [list(measure.covariates) for measure in measures]
    return Sample.of(pedigree, measures, x, var_list, drop_incomplete)


def score(sample: Sample, probs: Probs, param: Param, settings: EMSettings) -> pd.DataFrame:
    """The class table of these families, at a fit's estimates."""
    K = len(probs["p"])
    problem = sample.problem(settings, K)
    data, pedigree = problem.data, problem.plan.pedigree
    param = data.check(param, K)
    log_density = data.log_density(param)
    expect = Expectation(problem.plan, K, settings.corrected)
    found, by_family = expect.by_family(probs, log_density)
    if impossible := np.flatnonzero(np.isinf(by_family)).tolist():
        causes = [_why_impossible(pedigree, f, probs, log_density) for f in impossible[:_NAMED]]
        more = f"; and {len(impossible) - _NAMED:,} more" * (len(impossible) > _NAMED)
        reason = f"impossible under this fit: {'; '.join(causes)}{more}"
        if len(impossible) == len(by_family):
            raise FitError(f"no family can be scored, since each is {reason}")
        warn(
            f"{len(impossible):,} family(s) are not scored, because they are {reason}", DataWarning
        )
        found.weight[np.isin(pedigree.family, impossible)] = np.nan
    warn_of_approximation(problem.plan, expect.settled)
    for name, distances in data.distances(param).items():
        if len(far := np.flatnonzero(distances > _FAR)):
            warn(
                f"{len(far):,} value(s) of {name} lie more than {_FAR} standard deviations from "
                f"every class, such as that of {pedigree.name(data.measured[far[:1]])}; the class "
                "probabilities of those people and their relatives mean little, so check the units "
                "and the codes for missing values",
                DataWarning,
            )
    return class_table(problem.plan, found.weight)


def _why_impossible(pedigree: Pedigree, family: int, probs: Probs, log_density: Floats) -> str:
    """Who in a family is ruled out by which estimate."""
    status, founders, members = pedigree.status, pedigree.founders, pedigree.family == family
    no_class = np.zeros(len(pedigree), bool)
    no_class[status == SYMPTOMATIC] = np.isinf(log_density).all(axis=1)
    causes = [(no_class, "has measurements that no class allows")]
    for key, group, who in (
        ("p_aff", founders, "person"),
        ("p_found", founders, "founder"),
        ("p_child", ~founders, "child"),
    ):
        if probs.get(key) == 1:
            cause = f"has no symptoms, but every {who} in the fit had them ({key} is 1)"
            causes.append((group & (status == NO_SYMPTOMS), cause))
        if probs.get(key) == 0:
            cause = f"is symptomatic, but no {who} in the fit was ({key} is 0)"
            causes.append((group & (status == SYMPTOMATIC), cause))
    for people, cause in causes:
        if (at := first_true(people & members)) is not None:
            return f"{pedigree.name([at])} {cause}"
    name = label(pedigree.people["fam"].iloc[members.argmax()])
    return f"in family {name!r}, no classes that the fit lets parents pass on suit everyone"
