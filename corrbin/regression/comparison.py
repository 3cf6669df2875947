"""The likelihood-ratio test of two nested regressions."""

from dataclasses import dataclass

import numpy as np

from corrbin._checks import warn
from corrbin.estimation.tails import chi2_sf
from corrbin.exceptions import ArgumentError, InferenceWarning
from corrbin.regression.fit import RegressionFit
from corrbin.regression.inference import ChiSquareResult

_ROUNDING = 1e-6  # in a log-likelihood, or as a share of a column


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatioTest(ChiSquareResult):
    """The result of `lr_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        The degrees of freedom: the difference between the fits' `n_param`.
    p_val, pvalue : float
        The p-value from the chi-square distribution.
    """

    _title = "Likelihood-ratio test"


def lr_test(first: RegressionFit, second: RegressionFit) -> LikelihoodRatioTest:
    """Compare two fits of one model to the same rows, one nested in the other, in either order.

    Fit both with `method="ml"`: EM stops short of the maximum, by a different amount in each.

    Parameters
    ----------
    first, second : SpglmFit or SprrFit
        Two fits from `spglm`, or two from `sprr`, with the same link.

    Returns
    -------
    LikelihoodRatioTest
        The statistic, its degrees of freedom and its p-value. The degrees of freedom count the
        parameters that the data identify, just as the fits' AIC does.

    References
    ----------
    Wilks SS (1938). The large-sample distribution of the likelihood ratio for testing composite
    hypotheses. Annals of Mathematical Statistics 9:60-62.

    Examples
    --------
    >>> import corrbin as cb
    >>> study, response = cb.load_example(), "cbind(NResp, ClusterSize - NResp)"
    >>> null = cb.spglm(response + " ~ 1", study, method="ml")
    >>> test = cb.lr_test(null, cb.spglm(response + " ~ Trt", study, method="ml"))
    >>> test.df, round(test.pvalue, 4)
    (3, 0.0003)
    """
    if not isinstance(first, RegressionFit) or type(first) is not type(second):
        raise ArgumentError("the fits must both come from spglm, or both from sprr")
    small, large = sorted((first, second), key=lambda fit: fit.n_param)
    if not all(
        np.array_equal(getattr(small.design, name), getattr(large.design, name))
        for name in ("size", "resp", "weight")
    ):
        raise ArgumentError(
            "the fits must use the same rows and weights; were rows dropped from one?"
        )
    if (df := large.n_param - small.n_param) == 0:
        raise ArgumentError(
            f"one fit must be a special case of the other, but both have {small.n_param} "
            "parameters that the data identify"
        )
    if not _nested(small, large):
        raise ArgumentError("one fit must be a special case of the other, with the same link")
    gain = large.loglik - small.loglik
    if gain < -_ROUNDING or not (small.converged and large.converged):
        warn(
            'a fit stopped short of its maximum, so the test may be wrong: use method="ml"',
            InferenceWarning,
        )
    statistic = max(0.0, 2 * gain)
    return LikelihoodRatioTest(statistic=statistic, df=df, p_val=chi2_sf(statistic, df))


def _nested(small: RegressionFit, large: RegressionFit) -> bool:
    columns = np.column_stack([small.design.x, small.design.offset - large.design.offset])
    basis = np.linalg.qr(large.design.x)[0]
    miss = np.abs(columns - basis @ (basis.T @ columns)).max(axis=0)
    return (
        small.settings.link.name == large.settings.link.name
        and getattr(large, "mu1", None) in (None, getattr(small, "mu1", None))
        and bool((miss <= _ROUNDING * np.abs(columns).max(axis=0)).all())
    )
