"""The semiparametric generalised linear model for clustered binary data.

A cluster with covariates x has the mean μ, where link(μ) = x'β + offset. At the largest size N, its
number of responses y has the baseline f0, tilted to that mean:

    q(y) = f0(y) exp(θ y/N) / Σ f0(t) exp(θ t/N),   with θ such that Σ q(y) y/N = μ.

A cluster of size n is a random part of one of size N, so it has r responses with probability

    P(r | n) = Σ_y q(y) C(y, r) C(N - y, n - r) / C(N, n).

The log-likelihood is Σ weight × log P(r | n), and EM treats y as the missing data. Tilting f0
changes nothing, so it is reported at the mean mu0 and has N - 1 free parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_flag, check_probability, match_arg
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.estimation.marginal import fit_distribution
from corrbin.exceptions import FitError
from corrbin.regression._help import HELP
from corrbin.regression.design import PerRow, build_design
from corrbin.regression.fit import RegressionFit, baseline_text
from corrbin.regression.moments import at_size
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns, check_estimable, without_redundant
from corrbin.regression.settings import Settings
from corrbin.regression.tilted_model import TiltedModel, tilted

_POOLED_FLOOR = 1e-6  # added to the pooled start, as in R, since EM cannot leave a 0


@shared_help(HELP)
@dataclass(frozen=True, repr=False, eq=False)
class SpglmFit(RegressionFit):
    """The result of `spglm`.

    Attributes
    ----------
    f0 : pandas.Series
        The baseline: the probabilities of 0 to `largest` responses where the mean is `mu0`.
    mu0 : float
        The baseline's mean proportion of responses.
    {fit_attributes}
    """

    _title = "Semiparametric generalised linear model"
    _types = ("mean", "prob", "probvec", "tilt", "lp")
    _line_types = ("mean", "lp")
    _own_type = "tilt"
    _likelihood = TiltedModel
    mu0: float
    initial: Floats

    @property
    def f0(self) -> pd.Series:
        return pd.Series(self.estimate.baseline, name="f0", copy=True)

    def _chosen(self, beta: bool, f0: bool) -> tuple[list[int], list[str]]:
        names = [*self.design.terms.names, *map(str, range(self.largest + 1))]
        p, beta, f0 = len(self.estimate.beta), check_flag("beta", beta), check_flag("f0", f0)
        places = [j for j in range(len(names)) if (beta if j < p else f0)]
        return places, [names[j] for j in places]

    @shared_help(HELP)
    def coef(self, beta: bool = True, f0: bool = False) -> pd.Series:
        """The coefficients, the baseline, or both.

        Parameters
        ----------
        {parts}

        Returns
        -------
        pandas.Series
            The estimates. The baseline's are named by their number of responses.
        """
        places, names = self._chosen(beta, f0)
        values = np.concatenate([self.estimate.beta, self.estimate.baseline])
        return pd.Series(values[places], names, name="Estimate")

    @shared_help(HELP)
    def vcov(
        self, beta: bool = True, f0: bool = False, *, cov_type: str | None = None
    ) -> pd.DataFrame:
        """The covariance of the coefficients, the baseline, or both.

        Parameters
        ----------
        {parts}
        {other_cov_type}

        Returns
        -------
        pandas.DataFrame
            A row and a column for each estimate.
        """
        places, names = self._chosen(beta, f0)
        return pd.DataFrame(self._covariance_of(cov_type)[np.ix_(places, places)], names, names)

    def _predict_own(self, value: Floats) -> Floats:
        return tilted(self.estimate.baseline, value)[0]

    def _baseline_block(self) -> Block:
        return baseline_text(f"Baseline f0, with mean {self.mu0:.4f}", self.estimate.baseline)

    def _ceiling(self, baseline: Floats) -> float:
        """The factor that turns the inverse link into the mean response, which is 1."""
        return 1.0

    def _distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The baseline tilted to each mean, and thinned to a cluster size."""
        return at_size(tilted(baseline, value)[1], n)

    def _refit(self, patterns: Patterns) -> Estimate:
        """Fit the same rows with other weights, starting from these coefficients."""
        return self._model(patterns).fit(self.settings, self.estimate.beta, self.initial)

    def _fitted_with(self, arguments: Mapping[str, Any]) -> Self:
        return cast(Self, spglm(**arguments))

    @property
    def _baseline_mean(self) -> float | None:
        return self.mu0


@shared_help(HELP)
@single_threaded()
def spglm(
    formula: str,
    data: Any,
    subset: PerRow = None,
    weights: PerRow = None,
    offset: PerRow = None,
    link: object = "logit",
    mu0: float | None = None,
    control: Mapping[str, float] | None = None,
    *,
    method: str = "em",
    start: str | None = None,
    cov_type: str = "observed",
) -> SpglmFit:
    """Regress the probability of a response on covariates, with any distribution within clusters.

    At the largest cluster size the distribution is a baseline, exponentially tilted to have the
    model's mean. Smaller clusters follow by marginal compatibility.

    Parameters
    ----------
    {model}
    {offset}
    link : str or statsmodels link, default "logit"
        "logit", "probit", "cloglog", "cauchit", "log", "identity" or "sqrt".
    mu0 : float, optional
        The mean at which the baseline is reported; by default the mean proportion of responses.
    control : mapping, optional
        EM stops when the log-likelihood moves by at most "eps" (0.001), or after "maxit" (100)
        iterations.
    {method}
    start : {"uniform", "pooled"}, optional
        The starting baseline: uniform by default, as in R, or the estimate from all clusters.
    cov_type : {"observed", "sandwich", "quasi"}, default "observed"
        The source of the standard errors. "observed" is the observed information, as in R.
        "sandwich" does not rely on the model's variance. "quasi" is the quasi-likelihood covariance
        with the model's variance. It takes the place of the observed information where that gives
        no standard errors, or ones that are more than a fifth smaller.

    Returns
    -------
    SpglmFit
        The coefficients with their standard errors, the baseline, predictions and tests.

    References
    ----------
    Rathouz PJ, Gao L (2009). Generalized linear models with unspecified reference distribution.
    Biostatistics 10:205-218.

    Szabo A, Qi X. exchreg: Semi-parametric Regression for Exchangeable Binary Data. The R
    package that extends that model to clusters.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example(), method="ml")
    >>> fit.predict({"Trt": [0, 200]}).round(3).tolist()
    [0.06, 0.247]
    """
    arguments = dict(locals())
    TiltedModel.check_cov_type(cov_type)
    settings = Settings.of(link, method, control)
    start = match_arg("start", "uniform" if start is None else start, ("uniform", "pooled"))
    design, notes = without_redundant(build_design(formula, data, subset, weights, offset))
    patterns = Patterns.of(design)
    check_estimable(design, patterns)
    mean = float(np.average(design.resp / design.size, weights=design.weight))
    mu0 = mean if mu0 is None else check_probability("mu0", mu0)
    if not 0 < mean < 1:
        raise FitError("the model cannot be fitted: no member responds, or every one does")
    model = TiltedModel(patterns, settings.link, mu0)
    beta, f0 = model.start(settings)
    if start == "pooled":
        f0 = fit_distribution(patterns.cells)[0] + _POOLED_FLOOR
    estimate = model.fit(settings, beta, f0)
    return SpglmFit._at(
        estimate, model, design, settings, arguments, notes=notes, mu0=mu0, initial=f0
    )
