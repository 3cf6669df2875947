"""Binomial regression on covariate patterns: spglm's start, and sprr's M-step.

It maximises Σ hits log μ + (trials - hits) log(1 - μ), where link(μ) = x'β + offset. The counts
need not be whole.
"""

import threading
import warnings

import numpy as np

from corrbin._typing import Floats
from corrbin.regression.links import Link, inside
from corrbin.regression.newton import whitener
from corrbin.regression.patterns import Patterns

_STEPS = 25  # as in R's glm
_HALVINGS = 30
_LAST_GAIN = 1e-12  # of the log-likelihood; a step that promises less is too short to be checked
# Threads that change the warning filters at once can leave them changed.
_FILTERS = threading.Lock()


class BinomialRegression:
    """Fisher scoring, from wherever the last fit ended. `mean` is the inverse link at `beta`."""

    def __init__(self, patterns: Patterns, link: Link, beta: Floats) -> None:
        self.patterns, self.link, self.whiten = patterns, link, whitener(patterns.x)
        self.columns = np.ascontiguousarray((patterns.x @ self.whiten).T)
        self.beta = beta
        self.mean, self.slope, _ = link.inverse(patterns.x @ beta + patterns.offset)

    def fit(self, hits: Floats, trials: Floats, once: bool = False) -> None:
        """Go to the maximum, or take one step. Each step is halved until it gains."""
        loglik, data = _loglik(self.mean, hits, trials), self.patterns
        for _ in range(1 if once else _STEPS):
            pull = self.slope / np.maximum(self.mean * (1 - self.mean), np.finfo(float).tiny)
            information = (self.columns * (trials * pull * self.slope)) @ self.columns.T
            gradient = self.columns @ ((hits - trials * self.mean) * pull)
            try:
                step = np.linalg.solve(information, gradient)
            except np.linalg.LinAlgError:
                return
            last = step @ gradient <= _LAST_GAIN * abs(loglik) < np.inf
            for halvings in range(_HALVINGS):
                beta = self.beta + self.whiten @ step / 2**halvings
                mean, slope, _ = self.link.inverse(data.x @ beta + data.offset)
                if inside(mean) and (last or (found := _loglik(mean, hits, trials)) >= loglik):
                    break
            else:
                return
            self.beta, self.mean, self.slope = beta, mean, slope
            if last:
                return
            loglik = found


def glm_step(patterns: Patterns, link: Link, beta: Floats, hits: Floats, trials: Floats) -> Floats:
    """One step of a statsmodels GLM from `beta`, which stays in the link's range and gains."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import ModelWarning

    if not len(beta):
        return beta
    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ModelWarning)  # about exact fits, which are expected here
        share, family = (hits / trials).clip(0, 1), Binomial(link.statsmodels, check_link=False)
        model = GLM(share, patterns.x, family, patterns.offset, var_weights=trials, hasconst=False)
        try:
            found = np.asarray(model.fit(beta, maxiter=1, scale=1.0).params)
        except ValueError:
            found = beta + np.nan
    before, after = (link.inverse(patterns.x @ b + patterns.offset)[0] for b in (beta, found))
    if _loglik(after, hits, trials) >= _loglik(before, hits, trials):
        return found
    regression = BinomialRegression(patterns, link, beta)
    regression.fit(hits, trials, once=True)
    return regression.beta


def _loglik(mean: Floats, hits: Floats, trials: Floats) -> float:
    if not inside(mean):
        return -np.inf
    return float(hits @ np.log(mean) + (trials - hits) @ np.log1p(-mean))
