"""Binomial regression on covariate patterns: spglm's start, and sprr's M-step.

It maximises Σ hits log μ + (trials - hits) log(1 - μ), where link(μ) = x'β + offset. The counts
need not be whole.
"""

import gc
import threading
import warnings

import numpy as np

from corrbin._typing import Floats
from corrbin.regression.links import Link, inside
from corrbin.regression.patterns import Patterns

_MANY_PATTERNS = 1000
# Threads that change the warning filters at once can leave them changed.
_FILTERS = threading.Lock()


def glm(
    patterns: Patterns, link: Link, beta: Floats, hits: Floats, trials: Floats, steps: int = 25
) -> Floats:
    """Fit a statsmodels GLM from `beta`. The result is in the link's range, and no worse."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import ModelWarning

    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ModelWarning)  # about exact fits, which are expected here
        share, family = (hits / trials).clip(0, 1), Binomial(link.statsmodels, check_link=False)
        model = GLM(share, patterns.x, family, patterns.offset, var_weights=trials, hasconst=False)
        try:
            found = np.asarray(model.fit(beta, maxiter=steps, scale=1.0).params)
        except ValueError:
            found = beta + np.nan
    if len(patterns.x) > _MANY_PATTERNS:
        gc.collect(1)  # statsmodels leaves each step's arrays in a reference cycle
    if _loglik(patterns, link, found, hits, trials) >= _loglik(patterns, link, beta, hits, trials):
        return found
    return scoring_step(patterns, link, beta, hits, trials)


def scoring_step(
    patterns: Patterns, link: Link, beta: Floats, hits: Floats, trials: Floats
) -> Floats:
    """One Fisher step, halved until it gains. Within EM it all but equals `glm`, far sooner."""
    mean, slope, _ = link.inverse(patterns.x @ beta + patterns.offset)
    pull = slope / np.maximum(mean * (1 - mean), 1e-300)
    information = (patterns.x.T * (trials * pull * slope)) @ patterns.x
    try:
        step = np.linalg.solve(information, ((hits - trials * mean) * pull) @ patterns.x)
    except np.linalg.LinAlgError:
        return beta
    before = _mean_loglik(mean, hits, trials)
    for _ in range(30):
        if _loglik(patterns, link, beta + step, hits, trials) >= before:
            return beta + step
        step /= 2
    return beta


def _loglik(patterns: Patterns, link: Link, beta: Floats, hits: Floats, trials: Floats) -> float:
    return _mean_loglik(link.inverse(patterns.x @ beta + patterns.offset)[0], hits, trials)


def _mean_loglik(mean: Floats, hits: Floats, trials: Floats) -> float:
    if not inside(mean):
        return -np.inf
    return float(hits @ np.log(mean) + (trials - hits) @ np.log1p(-mean))
