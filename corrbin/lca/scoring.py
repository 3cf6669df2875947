"""Class probabilities of people, in the study or in other families."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import as_frame
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataError, FitError
from corrbin.lca.engine.probs import Probs
from corrbin.lca.fitting.em import EMSettings, Expectation
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.measurement.base import Param, covariate_frame
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.pedigree import Pedigree


def class_table(pedigree: Pedigree, weight: Floats) -> pd.DataFrame:
    """Each person's family and id, probability of each class, and likeliest class."""
    numbers, prob = np.roll(np.arange(weight.shape[2]), -1), weight.sum(axis=1)
    columns = {f"P.{k}": values for k, values in zip(numbers, prob.T, strict=True)}
    return pedigree.people.assign(**columns, Class=numbers[prob.argmax(axis=1)])


def read_families(
    ped: Any, x: Any, measures: Sequence[Measure], sex_covariates: Sequence[str]
) -> Sample:
    """Other families, with a fit's measurements and covariates found by name, in its coding."""
    names = [measure.name for measure in measures]
    covariates = list(dict.fromkeys(name for m in measures for name in m.covariates))
    if any(measure.ordinal and not measure.levels for measure in measures):
        raise FitError(
            "this stored ordinal fit does not record how it coded "
            "the levels, so it could put new people in the wrong class. Fit it again from its "
            "estimates, on the study's data: lca_model(ped, fit.probs, fit.param, optim_param)"
        )
    if x is not None and not covariates:
        raise ArgumentError("x was given, but the fit has no covariates")
    in_ped = [c for c in covariates if x is None and c not in (*sex_covariates, *names)]
    if not isinstance(ped, Pedigree):  # the fit's categories may come as plain text
        labelled = (measure.name for measure in measures if measure.labels)
        ped = as_frame(ped)
        ped = ped.astype({name: "category" for name in labelled if name in ped.columns})
    wanted = [*names, *in_ped]
    pedigree = Pedigree.of(ped, measurements=wanted).keeping(wanted, by_position=False)
    if x is not None:
        x = covariate_frame(x)
        if absent := [name for name in covariates if name not in x.columns]:
            raise DataError(
                f"the fit needs the covariate(s) {listing(absent)}, but x has "
                f"{listing(list(x.columns))}"
            )
    elif covariates:
        sex = np.where(pedigree.sex > 0, pedigree.sex, np.nan)
        x = pedigree.y.assign(**dict.fromkeys(sex_covariates, sex))
    var_list = [list(measure.covariates) for measure in measures]
    return Sample.of(pedigree.keeping(names, by_position=False), measures, x, var_list)


def score(sample: Sample, probs: Probs, param: Param, settings: EMSettings) -> pd.DataFrame:
    """The class table of these families, at a fit's estimates."""
    problem, K = sample.problem(settings.famdep), len(probs["p"])
    log_density = problem.data.log_density(problem.data.check(param, K))
    weight = Expectation(problem.plan, K, settings.corrected)(probs, log_density)[1]
    return class_table(sample.pedigree, weight)
