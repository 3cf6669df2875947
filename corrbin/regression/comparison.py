"""The likelihood-ratio test of two nested regressions."""

from dataclasses import dataclass

import numpy as np

from corrbin._checks import warn
from corrbin._display import Printable, Summary, format_p
from corrbin.exceptions import ArgumentError, InferenceWarning
from corrbin.regression.fit import RegressionFit


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatioTest(Printable):
    """Twice the gain in log-likelihood, its degrees of freedom and its chi-square p-value."""

    statistic: float
    df: int
    p_val: float

    def summary(self) -> Summary:
        """The test."""
        facts = {"Chi-square": self.statistic, "df": self.df, "p": format_p(self.p_val)}
        return Summary("Likelihood-ratio test", (facts,))


def lr_test(first: RegressionFit, second: RegressionFit) -> LikelihoodRatioTest:
    """Compare two fits of one model to the same rows, one nested in the other, in either order.

    Fit both with `method="ml"`: EM stops short of the maximum, by a different amount in each.
    """
    from scipy.special import chdtrc

    if not isinstance(first, RegressionFit) or type(first) is not type(second):
        raise ArgumentError("the fits must both come from spglm, or both from sprr")
    small, large = sorted((first, second), key=_freedom)
    if not all(
        np.array_equal(getattr(small.design, name), getattr(large.design, name))
        for name in ("size", "resp", "weight")
    ):
        raise ArgumentError(
            "the fits must use the same rows and weights; were rows dropped from one?"
        )
    df = _freedom(large) - _freedom(small)
    if df == 0 or not _nested(small, large):
        raise ArgumentError("one fit must be a special case of the other, with the same link")
    gain = large.loglik - small.loglik
    if gain < -1e-6 or not (small.converged and large.converged):
        warn('a fit is short of its maximum, so the test is off: use method="ml"', InferenceWarning)
    statistic = max(0.0, 2 * gain)
    return LikelihoodRatioTest(statistic, df, float(chdtrc(df, statistic)))


def _freedom(fit: RegressionFit) -> int:
    return len(fit.estimate.beta) + (getattr(fit, "mu1", None) is None)


def _nested(small: RegressionFit, large: RegressionFit) -> bool:
    columns = np.column_stack([small.design.x, small.design.offset - large.design.offset])
    basis = np.linalg.qr(large.design.x)[0]
    miss = np.abs(columns - basis @ (basis.T @ columns)).max(axis=0)
    return (
        small.settings.link.name == large.settings.link.name
        and getattr(large, "mu1", None) in (None, getattr(small, "mu1", None))
        and bool((miss <= 1e-7 * np.abs(columns).max(axis=0)).all())
    )
