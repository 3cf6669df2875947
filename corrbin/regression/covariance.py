"""The covariance of coefficients and a baseline that sums to 1, and may have a fixed mean.

Let the columns of T span the directions that keep the constraints, and let H be the Hessian of the
Lagrangian in (coefficients, log baseline). The covariance there is V = T (-T'HT)^-1 T'. With M the
sum of the scores' outer products, the sandwich is V M V.
"""

import numpy as np

from corrbin._typing import Floats
from corrbin.regression.newton import BOUNDARY, Chart, whitener

_FLAT = 1e-11  # of the largest eigenvalue: what rounding alone can leave of a zero
_AGREEMENT = 1.25  # the largest ratio of two standard errors that count as much the same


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

    def agrees_with(self, other: "Information") -> bool:
        """Whether the two give every combination of coefficients much the same standard error."""
        own, theirs = (each.covariance()[: self.p, : self.p] for each in (self, other))
        if not np.isfinite(own + theirs).all():
            return False
        scale = np.sqrt(np.outer(theirs.diagonal(), theirs.diagonal()))
        ratios = np.linalg.eigvals(np.linalg.pinv(theirs / scale) @ (own / scale)).real
        return bool(((ratios > _AGREEMENT**-2) & (ratios < _AGREEMENT**2)).all())

    def covariance(self, meat: Floats | None = None) -> Floats:
        """In (coefficients, baseline). An undetermined coefficient has NaN as its own variance."""
        axes, p = self.axes[:, ~self.flat], self.p
        result: Floats = (axes / self.values[~self.flat]) @ axes.T
        if meat is not None:
            result = result @ meat @ result
        result *= np.outer(self.from_log, self.from_log)
        if self.held is None:
            reach = np.abs(self.axes[:p])
            lost = reach[:, self.flat].sum(axis=1) > 1e-4 * reach.sum(axis=1)
            lost = np.flatnonzero(lost | (result.diagonal()[:p] <= 0))
            result[lost, lost] = np.nan
        return result
