"""The semiparametric relative-risk model for clustered binary data.

In a cluster of the largest size N, y members are at risk with the free probability q(y). Each of
them responds with the probability θ, where link(θ) = x'β + offset. So k given members all respond
with the probability μ_k θ^k, where μ_k = Σ_y q(y) C(y, k) / C(N, k), and the mean is μ_1 θ.

`thinned_model` has the likelihood and its EM. Thinning q multiplies each μ_k by c^k, so c can be
traded against a common factor in θ. Where β can supply that factor, one parameter is lost.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import as_array, check_keys, check_probability, listing, warn
from corrbin._columns import aligned
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError, InferenceWarning
from corrbin.regression import newton
from corrbin.regression._help import HELP
from corrbin.regression.design import PerRow, build_design
from corrbin.regression.fit import RegressionFit, baseline_text
from corrbin.regression.moments import at_size, lambda_from_p
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns, check_estimable, without_redundant
from corrbin.regression.settings import Settings
from corrbin.regression.thinned_model import ThinnedModel, likeliest

_SATURATED = 1 - 1e-6  # a relative risk above this counts as 1


@shared_help(HELP)
@dataclass(frozen=True, repr=False, eq=False)
class SprrFit(RegressionFit):
    """The result of `sprr`.

    Attributes
    ----------
    q : pandas.Series
        The distribution of the number of members at risk, in a cluster of the largest size.
    mu : pandas.Series
        The probability that k given members are all at risk.
    mu1 : float or None
        The value at which `mu[1]` was fixed.
    {fit_attributes}
    """

    _title = "Semiparametric relative-risk model"
    _types = ("mean", "relrisk", "likelihood", "probvec", "lvec", "lp")
    _line_types = ("mean", "relrisk", "lp")
    _own_type = "lvec"
    _likelihood = ThinnedModel
    mu1: float | None
    initial: tuple[Floats, Floats]

    @property
    def q(self) -> pd.Series:
        return pd.Series(self.estimate.baseline, name="q", copy=True)

    @property
    def mu(self) -> pd.Series:
        return pd.Series(lambda_from_p(self.estimate.baseline), name="mu")

    def _predict_own(self, value: Floats) -> Floats:
        return np.vander(value, self.largest + 1, increasing=True) * self.mu.to_numpy()

    def _baseline_block(self) -> Block:
        return baseline_text("Baseline joint probabilities mu", self.mu.to_numpy())

    def _ceiling(self, baseline: Floats) -> float:
        """The factor that turns the relative risk into the mean response, which is mu[1]."""
        return float(baseline @ np.arange(len(baseline))) / self.largest

    def _distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The distributions of the number of responses, at each relative risk."""
        # Horner's rule on the generating function: every term is positive.
        theta, prob = value[:, None], np.zeros((len(value), n + 1))
        for at_risk in at_size(baseline, n)[::-1]:
            moved = prob[:, :-1] * theta
            prob *= 1 - theta
            prob[:, 1:] += moved
            prob[:, 0] += at_risk
        return prob

    def _refit(self, patterns: Patterns) -> Estimate:
        """Fit the same rows with other weights, from the same starting values."""
        return self._model(patterns).fit(self.settings, *self.initial)

    def _fitted_with(self, arguments: Mapping[str, Any]) -> Self:
        return cast(Self, sprr(**arguments))

    @property
    def _baseline_mean(self) -> float | None:
        return self.mu1


@shared_help(HELP)
@single_threaded()
def sprr(
    formula: str,
    data: Any,
    subset: PerRow = None,
    weights: PerRow = None,
    link: object = "cloglog",
    mu1: float | None = None,
    start: Mapping[str, Any] | None = None,
    control: Mapping[str, float] | None = None,
    *,
    method: str = "em",
    offset: PerRow = None,
    cov_type: str = "observed",
) -> SprrFit:
    """Regress the relative risk of a response on covariates.

    A free baseline says how many of a cluster's members are at risk, and each of those responds
    with the probability θ, the inverse link of the linear predictor. So k members all respond with
    the probability mu[k] θ^k.

    Parameters
    ----------
    {model}
    link : str or statsmodels link, default "cloglog"
        "logit", "probit", "cloglog", "cauchit", "log", "identity" or "sqrt".
    mu1 : float, optional
        Fixes the highest probability of a response, which is reached where θ is 1. By default it
        is estimated, although the data say little about it.
    start : mapping, optional
        Starting values for any of "beta", "q" and "mu1".
    control : mapping, optional
        EM stops when the parameters move by at most "eps" (0.001) in all, or after "maxit" (100)
        iterations.
    {method}
    {offset}
    cov_type : {"observed", "sandwich", "expected"}, default "observed"
        The source of the standard errors: the observed information; the sandwich estimate, which
        does not rely on the model's variance; or the expected information. The last takes the place
        of the observed where EM stops too far from the maximum for that to be used.

    Returns
    -------
    SprrFit
        The coefficients with their standard errors, the baseline, predictions and tests.

    References
    ----------
    Szabo A, Qi X. exchreg: Semi-parametric Regression for Exchangeable Binary Data. The R
    package that introduced the model.

    Examples
    --------
    >>> import corrbin as cb
    >>> formula = "cbind(NResp, ClusterSize - NResp) ~ Trt"
    >>> fit = cb.sprr(formula, cb.load_example(), mu1=0.9, method="ml")
    >>> round(float(fit.predict({"Trt": 200}).iloc[0]), 3)
    0.308
    """
    arguments = dict(locals())
    ThinnedModel.check_cov_type(cov_type)
    settings = Settings.of(link, method, control)
    mu1 = None if mu1 is None else check_probability("mu1", mu1)
    start = check_keys("start", {} if start is None else start, (), ("beta", "q", "mu1"))
    design, notes = without_redundant(build_design(formula, data, subset, weights, offset))
    patterns = Patterns.of(design)
    check_estimable(design, patterns)
    model = ThinnedModel(patterns, settings.link, mu1)
    initial = _start(model, settings, start, design.terms.names)
    estimate = model.fit(settings, *initial)

    theta = settings.link.inverse(patterns.x @ estimate.beta + patterns.offset)[0]
    cautions = []
    if model.ridge(estimate) is not None:
        cautions.append(
            "the coefficients are not identified: higher relative risks and a lower mu1 fit just "
            "as well. The predicted means are not affected. The standard errors treat mu1 as "
            "known, so fix mu1 if you want to compare coefficients"
        )
    elif mu1 is None:
        cautions.append(
            "with mu1 free, the coefficients can be biased by more than their standard errors, "
            "because the data say little about mu1. Use the predicted means, or fix mu1"
        )
    if theta.max() > _SATURATED:
        cautions.append(
            "a relative risk is on its boundary, 1, so the coefficients that reach it may be "
            "infinite. Fix mu1 at a higher value to avoid this"
        )
    for caution in cautions:
        warn(caution, InferenceWarning)
    if len(empty := np.flatnonzero(estimate.baseline <= newton.BOUNDARY)):
        cautions.append(f"q is on its boundary, 0, at {listing(empty.tolist())}, and is held there")
    notes += tuple(f"Note: {caution}." for caution in cautions)
    return SprrFit._at(
        estimate, model, design, settings, arguments, notes=notes, mu1=mu1, initial=initial
    )


def _start(
    model: ThinnedModel, settings: Settings, start: Mapping[str, Any], names: list[str]
) -> tuple[Floats, Floats]:
    """The starting values that were given, and R's for the rest."""
    patterns, link, mu1 = model.patterns, model.link, model.mean
    if start.get("mu1") is not None:
        first = check_probability('start["mu1"]', start["mu1"])
        if mu1 not in (None, first):
            warn(f'start["mu1"] is not used, because mu1 is fixed at {mu1:g}', InferenceWarning)
        mu1 = mu1 or first
    if start.get("beta") is None:
        beta = model.start_beta(mu1)
    else:
        given = start["beta"]
        if isinstance(given, pd.Series) and set(given.index) == set(names):
            given = aligned(given, pd.Index(names), 'start["beta"]')
        beta = as_array('start["beta"]', given, 1)
        if len(beta) != patterns.x.shape[1] or not patterns.admits(link, beta):
            raise ArgumentError(
                f'start["beta"] must be {patterns.x.shape[1]} numbers that keep the relative risks '
                "strictly between 0 and 1"
            )
    if start.get("q") is None:
        q = model.start_baseline(settings)
    else:
        q = as_array('start["q"]', start["q"], 1)
        if len(q) != patterns.cells.largest + 1 or q.min() < 0 or not q.any():
            raise ArgumentError(f'start["q"] must be {patterns.cells.largest + 1} probabilities')
    return beta, likeliest(q, mu1)
