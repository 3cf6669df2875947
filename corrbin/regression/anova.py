"""The likelihood-ratio test of each term of a regression.

A smaller model keeps some of the model matrix's columns, so it has the fit's rows and coding.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from corrbin._checks import listing, warn
from corrbin._typing import Bools
from corrbin.estimation.tails import chi2_sf
from corrbin.exceptions import ConvergenceWarning, FitError, InferenceWarning
from corrbin.regression.design import Design
from corrbin.regression.formula import TermColumns
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.settings import Settings

Columns: TypeAlias = tuple[int, ...]


class _Maximum(NamedTuple):
    model: BaselineModel
    estimate: Estimate


def anova_table(
    design: Design,
    terms: Sequence[TermColumns],
    sequential: bool,
    model_of: Callable[[Patterns], BaselineModel],
    settings: Settings,
    whole: Estimate,
) -> pd.DataFrame:
    """`whole` is the maximum of the model with every term."""
    every = tuple(range(design.x.shape[1]))
    pairs = list(_pairs(terms, every, sequential))
    found: dict[Columns, _Maximum] = {}
    for columns in {columns for pair in pairs for columns in pair}:
        model = model_of(Patterns.of(replace(design, x=design.x.take(columns, axis=1))))
        try:
            found[columns] = _Maximum(model, whole if columns == every else model.maximum(settings))
        except FitError:
            continue
    for small, large in sorted(pairs, key=lambda pair: len(pair[1])):
        if small in found and large in found:
            found[large] = _at_least(found[large], found[small].estimate, np.isin(large, small))

    rows, short = [], []
    for term, (small, large) in zip(terms, pairs, strict=True):
        df, statistic = len(term.columns), np.nan
        if small in found and large in found:
            (lower_model, lower), (upper_model, upper) = found[small], found[large]
            df = upper_model.n_param(upper) - lower_model.n_param(lower)
            statistic = max(0.0, 2 * (upper.loglik - lower.loglik))
            if not (lower.converged and upper.converged):
                short.append(term.name)
        rows.append((df, statistic, chi2_sf(statistic, df)))
    names = pd.Index([term.name for term in terms], name="term")
    table = pd.DataFrame(rows, names, ["df", "statistic", "p_val"])
    if short:
        warn(
            f"a fit with or without {listing(short)} did not converge, so that test may be wrong",
            ConvergenceWarning,
        )
    if untested := names[table["p_val"].isna()].tolist():
        warn(
            f"{listing(untested)} cannot be tested: the model without the term is outside the "
            "link's range, or has as many parameters that the data identify",
            InferenceWarning,
        )
    return table


def _pairs(
    terms: Sequence[TermColumns], every: Columns, sequential: bool
) -> Iterator[tuple[Columns, Columns]]:
    """For each term, the columns of the models without it and with it."""
    for place, term in enumerate(terms):
        containing = [other for other in terms if term.variables < other.variables]
        later = terms[place + 1 :] if sequential else containing
        absent = {j for other in later for j in other.columns}
        large = tuple(j for j in every if j not in absent)
        yield tuple(j for j in large if j not in term.columns), large


def _at_least(large: _Maximum, small: Estimate, shared: Bools) -> _Maximum:
    """A larger model that ended on a lower local maximum starts again from the smaller one's."""
    if large.estimate.loglik >= small.loglik:
        return large
    beta = np.zeros(len(shared))
    beta[shared] = small.beta
    return large._replace(
        estimate=large.model.maximise_from(beta, small.baseline) or large.estimate
    )
