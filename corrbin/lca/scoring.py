"""Class probabilities of people, in the study or in other families."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from corrbin._checks import listing
from corrbin._columns import as_frame
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, DataError, FitError
from corrbin.lca.em import Expectation
from corrbin.lca.measurement import covariate_frame
from corrbin.lca.pedigree import Pedigree
from corrbin.lca.sample import Sample

if TYPE_CHECKING:
    from corrbin.lca.results import LCAFit


def class_table(pedigree: Pedigree, weight: Floats) -> pd.DataFrame:
    """Each person's family and id, probability of each class, and likeliest class."""
    numbers, prob = np.roll(np.arange(weight.shape[2]), -1), weight.sum(axis=1)
    columns = {f"P.{k}": values for k, values in zip(numbers, prob.T, strict=True)}
    return pedigree.people.assign(**columns, Class=numbers[prob.argmax(axis=1)])


def score(fit: "LCAFit", ped: Any, x: Any) -> pd.DataFrame:
    """The class table of these families, at the fit's estimates and in its coding."""
    if any(measure.ordinal and not measure.levels for measure in fit._measures):
        raise FitError(
            "this ordinal fit was made by an earlier release, which did not record how it coded "
            "the levels, so it could put new people in the wrong class. Fit it again from its "
            "estimates, on the study's data: lca_model(ped, fit.probs, fit.param, optim_param)"
        )
    if x is not None and not fit.covariates:
        raise ArgumentError("x was given, but the fit has no covariates")
    names = list(fit.measurements)
    in_ped = [c for c in fit.covariates if x is None and c not in (*fit._sex_covariates, *names)]
    if not isinstance(ped, Pedigree):  # the fit's categories may come as plain text
        labelled = (measure.name for measure in fit._measures if measure.labels)
        ped = as_frame(ped)
        ped = ped.astype({name: "category" for name in labelled if name in ped.columns})
    wanted = [*names, *in_ped]
    pedigree = Pedigree.of(ped, measurements=wanted).keeping(wanted, by_position=False)
    if x is not None:
        x = covariate_frame(x)
        if absent := [name for name in fit.covariates if name not in x.columns]:
            raise DataError(
                f"the fit needs the covariate(s) {listing(absent)}, but x has "
                f"{listing(list(x.columns))}"
            )
    elif fit.covariates:
        sex = np.where(pedigree.sex > 0, pedigree.sex, np.nan)
        x = pedigree.y.assign(**dict.fromkeys(fit._sex_covariates, sex))
    var_list = [list(measure.covariates) for measure in fit._measures]
    sample = Sample.of(pedigree.keeping(names, by_position=False), fit._measures, x, var_list)
    problem = sample.problem(fit.famdep)
    log_density = problem.data.log_density(problem.data.check(fit.param, fit.K))
    weight = Expectation(problem.plan, fit.K, fit.corrected)(fit.probs, log_density)[1]
    return class_table(pedigree, weight)
