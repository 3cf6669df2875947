"""Turn the end of an EM run into the fields of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin.exceptions import ConvergenceWarning, InferenceWarning
from corrbin.lca.fitting.criteria import relative_entropy
from corrbin.lca.fitting.em import EMSettings, Problem, Run
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.measurement.base import Measurements, Param
from corrbin.lca.measurement.coding import CodedParam, Measure
from corrbin.lca.scoring import class_table, warn_of_approximation


def describe(sample: Sample, problem: Problem, settings: EMSettings, run: Run) -> dict[str, Any]:
    """The fields of an `LCAFit`. Warns of what is wrong with the run."""
    data = problem.data
    approximated = warn_of_approximation(problem.plan, run.settled)
    if not run.converged:
        warn(
            f"EM did not converge in {len(run.history)} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )
    for flaw in run.flaws:
        warn(
            f"{flaw}, so this fit cannot be compared with others: try fewer classes, "
            "other starts or another measurement model",
            InferenceWarning,
        )
    K, pedigree = len(run.probs["p"]), sample.pedigree
    index = pd.Index(np.arange(1, K + 1), name="Class")
    means, spreads = (
        pd.DataFrame(values, index, data.names, copy=True) for values in data.profiles(run.param)
    )
    measures = _as_fitted(sample, data, run.param, settings.max_iter > 0)
    sex = pedigree.sex[data.measured]
    as_sex = {
        str(name): None
        for frame in data.covariates
        for name in frame.columns
        if (np.nan_to_num(frame[name].to_numpy()[data.measured]) == sex).all()
    }
    return {
        "probs": run.probs,
        "param": CodedParam(run.param, measures),
        "weight": run.weight,
        "classes": class_table(problem.plan, run.weight),
        "means": means,
        "spreads": spreads,
        "history": run.history,
        "converged": run.converged,
        "flaws": run.flaws,
        "entropy": relative_entropy(run.weight[data.measured, 0, :-1]),
        "sizes": run.weight[:, 0, :-1].sum(axis=0),
        "symptomatic": run.weight[data.measured, 0, :-1].sum(axis=0),
        "n_approximated": approximated,
        "n_people": len(pedigree),
        "n_families": int(pedigree.family.max()) + 1,
        "_n_param": settings.count(data, K),
        "_measures": measures,
        "_sex_covariates": tuple(as_sex),
        # A function of the user's own might not survive pickling.
        "_settings": settings if isinstance(settings.step, str) else replace(settings, step=None),
        "_sample": sample,
    }


def _as_fitted(
    sample: Sample, data: Measurements, param: Param, estimated: bool
) -> tuple[Measure, ...]:
    """The measures with their levels: those in the data, or else those given."""
    measures, alphas = [], iter(param.get("alpha", ()))
    for measure, values, frame in zip(sample.measures, data.y.T, data.covariates, strict=True):
        if measure.ordinal:
            cuts = next(alphas).shape[1] - frame.shape[1]
            given = measure.levels or range(1, cuts + 2)
            levels = np.unique(values[~np.isnan(values)]) if estimated else given
            measure = replace(measure, levels=tuple(map(int, levels)))
        measures.append(measure)
    return tuple(measures)
