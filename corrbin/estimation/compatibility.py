"""Estimation under marginal compatibility, and its test, for binary and multinomial data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import check_positive, listing, warn
from corrbin._display import Printable, Summary, format_p
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.cmdata import CMData
from corrbin.estimation import marginal, multinomial
from corrbin.estimation.tails import chi2_sf
from corrbin.exceptions import ConvergenceWarning, FitError, InferenceWarning


@dataclass(frozen=True, repr=False, eq=False)
class MCTest(Printable):
    """A test of marginal compatibility.

    Attributes
    ----------
    overall_chi, overall_p : float
        The sum of the groups' statistics, and its p-value.
    df : int
    individual : pandas.DataFrame
        Each group's chi_sq and p; NaN for a group that cannot be tested.
    """

    overall_chi: float
    overall_p: float
    df: int
    individual: pd.DataFrame

    def summary(self) -> Summary:
        """The overall test and each group's."""
        facts = {"Chi-square": self.overall_chi, "df": self.df, "p": format_p(self.overall_p)}
        return Summary("Test of marginal compatibility", (facts, self.individual))


def mc_est(data: CBData | CMData, eps: float = multinomial.DEFAULT_EPS) -> pd.DataFrame:
    """Estimate each group's distribution of responses, pooling over cluster sizes.

    Marginal compatibility makes a small cluster behave as a random part of a large one.

    Parameters
    ----------
    data : CBData or CMData
    eps : float
        For multinomial data, EM stops when the squared changes sum to at most this. Binary
        fits always go on to rounding level.

    Returns
    -------
    pandas.DataFrame
        Trt, ClusterSize, the NResp columns and Prob. Binary sizes run from 0 to the group's
        largest, and multinomial ones from 1 to the largest overall. Its `attrs` hold "loglik"
        and "converged".

    References
    ----------
    Stefanescu C, Turnbull BW (2003). Biometrics 59:18-24.
    """
    check_table(data, ClusterTable)
    eps = check_positive("eps", eps)
    if isinstance(data, CBData):
        table, loglik, converged = marginal.binary_estimates(data)
    else:
        table, loglik, converged = multinomial.multinomial_estimates(data, eps)
    if not all(converged):
        short = [level for level, done in zip(data.levels, converged, strict=True) if not done]
        remedy = "leave out the largest clusters" if isinstance(data, CBData) else "raise eps"
        warn(f"mc_est did not converge in {listing(short)}: {remedy}", ConvergenceWarning)
    table.attrs.update(loglik=loglik, converged=all(converged))
    return table


def mc_test_chisq(data: CBData | CMData) -> MCTest:
    """Test marginal compatibility: whether the response rate has a trend in the cluster size.

    A group with one cluster size, or with responses that never vary, is left out with a warning.

    References
    ----------
    Pang Z, Kuk AYC (2007). Biometrics 63:218-227.
    """
    check_table(data, ClusterTable)
    if isinstance(data, CBData):
        chi, df = marginal.binary_chi_squares(data), np.ones(len(data.levels), np.int64)
    else:
        chi, df = multinomial.multinomial_chi_squares(data)
    tested = ~np.isnan(chi)
    cause = "the cluster sizes are all equal, or the responses vary too little"
    if not tested.any():
        raise FitError(f"marginal compatibility cannot be tested: in every group {cause}")
    index = data.level_index()
    if not tested.all():
        warn(
            f"the marginal-compatibility test leaves out {listing(index[~tested].tolist())}, "
            f"where {cause}",
            InferenceWarning,
        )
    total, freedom = float(chi[tested].sum()), int(df[tested].sum())
    individual = pd.DataFrame({"chi_sq": chi, "p": list(map(chi2_sf, chi, df))}, index)
    return MCTest(total, chi2_sf(total, freedom), freedom, individual)
