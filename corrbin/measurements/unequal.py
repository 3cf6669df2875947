"""Warn of a significant result that rests on the groups being taken to vary alike."""

from statistics import NormalDist

import numpy as np

from corrbin._checks import warn
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.exceptions import InferenceWarning
from corrbin.measurements.data import MeasuredData, means_by
from corrbin.measurements.mixed import MixedFit

_LEVEL, _NORMAL = 0.05, NormalDist()
# A statistic with this multiple of its supposed variance has a false-positive rate of about 6.5%.
_TOLERATED = 1.13


def check_means(data: MeasuredData, fit: MixedFit, contrasts: Floats, p_values: Floats) -> None:
    """For the mixed model, if a group's clusters are significantly more scattered than the rest."""
    df = fit.clusters - 1
    if (df == 0).any():
        return
    own, others = fit.scatter / df, (fit.scatter.sum() - fit.scatter) / (df.sum() - df)
    # Paulson's (1942) approximation to the F test: the variances' cube roots are nearly normal.
    roots, noise = np.cbrt([own, others]), 2 / (9 * np.array([df, df.sum() - df]))
    excess = np.array([1, -1]) @ (roots * (1 - noise[::-1]))
    wider = excess > _NORMAL.inv_cdf(1 - _LEVEL) * np.sqrt((roots**2 * noise[::-1]).sum(axis=0))
    if wider.any() and _overturned(fit.clusters, own, contrasts, p_values):
        _warn(data, own * wider, "", "The model takes all groups to vary alike")


def check_ranks(data: MeasuredData, contrasts: Floats, p_values: Floats) -> None:
    """For ranks, if a group's clusters are so small that their means must vary more."""
    if (df := len(data.values) - len(data.means)) == 0 or len(data.means) == len(data.levels):
        return
    errors = ((data.values - data.means[data.member_of]) ** 2).sum() / df / data.count
    apart = data.means - means_by(data.group, data.means)[data.group]
    between = max(0, apart @ apart / (len(apart) - len(data.levels)) - errors.mean())
    groups = contrasts.shape[1]
    variances = (between + means_by(data.group, errors))[:groups]
    if _overturned(np.bincount(data.group)[:groups], variances, contrasts, p_values):
        cause = ", since its clusters are smaller"
        _warn(data, variances, cause, "A comparison of means allows for that, and ranks do not")


def against_control(groups: int) -> Floats:
    """The contrast of each dose's mean with the control's."""
    return np.eye(groups)[1:] - np.eye(groups)[0]


def _overturned(clusters: Ints, variances: Floats, contrasts: Floats, p_values: Floats) -> bool:
    """Whether a significant contrast would cease to be so, given the groups' own variances."""
    shares = contrasts**2 / clusters
    own, supposed = shares @ variances, shares.sum(axis=1) * np.average(variances, weights=clusters)
    doubtful = (p_values > 0) & (p_values <= _LEVEL) & (own > _TOLERATED * supposed)
    return any(
        (_NORMAL.inv_cdf(p_values[at] / 2) / _NORMAL.inv_cdf(_LEVEL / 2)) ** 2
        < own[at] / supposed[at]
        for at in np.flatnonzero(doubtful)
    )


def _warn(data: MeasuredData, variances: Floats, cause: str, remark: str) -> None:
    warn(
        f"{data.name} varies more in the group {label(data.levels[variances.argmax()])} than in "
        f"the others{cause}, so a result that is significant at 5% may be due to chance. {remark}",
        InferenceWarning,
    )
