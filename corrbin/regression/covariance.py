"""The covariance of coefficients and a baseline that sums to 1, and may have a fixed mean.

Let the columns of T span the directions that keep the constraints, and let H be the Hessian of the
Lagrangian in (coefficients, log baseline). The covariance there is V = T (-T'HT)^-1 T'. With M the
sum of the scores' outer products, the sandwich is V M V.
"""

from statistics import NormalDist

import numpy as np

from corrbin._checks import check_probability, warn
from corrbin._typing import Floats
from corrbin.exceptions import InferenceWarning
from corrbin.regression.newton import BOUNDARY, Chart, whitener

DEFAULT_LEVEL = 0.95
_ROUNDING = 1e-12  # a variance this far below 0 is still 0
_UNDETERMINED = 1e-4  # the share of a coefficient in the flat directions that leaves it so
_FLAT = 1e-11  # of the largest eigenvalue: what rounding alone can leave of a zero


class Information:
    """The information in the free directions, by its eigenvalues.

    Baseline entries on the boundary are held, and so is the linear predictor of row `held` of `x`.
    """

    def __init__(
        self,
        gradient: Floats,
        hessian: Floats,
        x: Floats,
        baseline: Floats,
        fixed_mean: bool,
        held: int | None = None,
    ) -> None:
        self.p, self.held, whiten = x.shape[1], held, whitener(x)
        if held is not None:
            whiten = whiten @ np.linalg.qr((x[held] @ whiten)[:, None], mode="complete")[0][:, 1:]
        chart = Chart(whiten, np.where(baseline > BOUNDARY, baseline, 0), fixed_mean)
        _, hessian = chart.lagrangian(gradient, hessian)
        self.values, vectors = np.linalg.eigh(-chart.to_log.T @ hessian @ chart.to_log)
        self.flat = np.abs(self.values) <= _FLAT * np.abs(self.values).max(initial=0)
        self.axes = chart.to_log @ vectors
        self.from_log = np.r_[np.ones(self.p), baseline]

    def is_definite(self) -> bool:
        return bool((self.values[~self.flat] > 0).all())

    def covariance(self, meat: Floats | None = None) -> Floats:
        """In (coefficients, baseline). An undetermined coefficient has NaN as its own variance."""
        axes, p = self.axes[:, ~self.flat], self.p
        result: Floats = (axes / self.values[~self.flat]) @ axes.T
        if meat is not None:
            result = result @ meat @ result
        result *= np.outer(self.from_log, self.from_log)
        if self.held is None:
            reach = np.abs(self.axes[:p])
            lost = reach[:, self.flat].sum(axis=1) > _UNDETERMINED * reach.sum(axis=1)
            lost = np.flatnonzero(lost | (result.diagonal()[:p] <= 0))
            result[lost, lost] = np.nan
        return result


def standard_errors(gradient: Floats, covariance: Floats) -> Floats:
    """Those of the functions whose gradients are the rows of `gradient`."""
    unknown = np.isnan(covariance.diagonal())
    variance = ((gradient @ np.nan_to_num(covariance)) * gradient).sum(axis=1)
    variance[(gradient[:, unknown] != 0).any(axis=1) | (variance < -_ROUNDING)] = np.nan
    if np.isnan(variance).any():
        warn("the fit's covariance gives some of these values no standard error", InferenceWarning)
    errors: Floats = np.sqrt(variance.clip(0))
    return errors


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return -NormalDist().inv_cdf((1 - check_probability("level", level)) / 2)
