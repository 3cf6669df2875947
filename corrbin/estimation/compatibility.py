"""Estimation under marginal compatibility, and its test, for binary and multinomial data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import check_positive, listing, warn
from corrbin._display import Printable, Summary, format_p
from corrbin._help import shared_help
from corrbin._typing import Seed
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table
from corrbin.data.cmdata import CMData
from corrbin.estimation import bands, marginal, multinomial
from corrbin.estimation._help import ARGUMENTS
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
        The degrees of freedom of that sum.
    individual : pandas.DataFrame
        Each group's chi_sq and p; NaN for a group that cannot be tested.
    statistic, pvalue : float
        `overall_chi` and `overall_p`, under the names that scipy uses.
    """

    overall_chi: float
    overall_p: float
    df: int
    individual: pd.DataFrame

    @property
    def statistic(self) -> float:
        """`overall_chi`, under the name that scipy uses."""
        return self.overall_chi

    @property
    def pvalue(self) -> float:
        """`overall_p`, under the name that scipy uses."""
        return self.overall_p

    def summary(self) -> Summary:
        """Describe the overall test and each group's."""
        facts = {"Chi-square": self.overall_chi, "df": self.df, "p": format_p(self.overall_p)}
        return Summary("Test of marginal compatibility", (facts, self.individual))


@shared_help(ARGUMENTS)
def mc_est(
    data: CBData | CMData,
    eps: float = multinomial.DEFAULT_EPS,
    *,
    R: int | None = None,
    confidence: float = bands.CONFIDENCE,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Estimate each group's distribution of responses, pooling over cluster sizes.

    Marginal compatibility makes a small cluster behave as a random part of a large one.

    Parameters
    ----------
    {data}
    eps : float, default 1e-6
        For multinomial data, EM stops when the squared changes sum to at most this. Binary
        fits always go on to rounding level.
    {bands}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    pandas.DataFrame
        Trt, ClusterSize, the NResp columns, Prob and any bands. Binary sizes run from 0 to the
        group's largest, and multinomial ones from 1 to the largest overall. Its `attrs` hold
        "loglik" and "converged".

    References
    ----------
    Stefanescu C, Turnbull BW (2003). Likelihood inference for exchangeable binary data with
    varying cluster sizes. Biometrics 59:18-24.

    George EO, Cheon K, Yuan Y, Szabo A (2016). On exchangeable multinomial distributions.
    Biometrika 103:397-408.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0, 0, 5, 5, 5], "n": [2, 3, 3, 2, 3, 3], "r": [0, 0, 1, 1, 1, 3]}
    >>> data = cb.CBData(pd.DataFrame(litters), "dose", "n", "r")
    >>> cb.mc_est(data).query("ClusterSize == 1 and NResp == 1").round(3)
       Trt  ClusterSize  NResp   Prob
    2    0            1      1  0.131
    12   5            1      1  0.556
    >>> table = cb.mc_est(cb.load_example(), R=199, rng=1)
    >>> table.query("ClusterSize == 1 and NResp == 1")[["Trt", "Prob", "Lower", "Upper"]].round(2)
         Trt  Prob  Lower  Upper
    2      0  0.06   0.03   0.17
    138   25  0.08   0.04   0.19
    258   75  0.12   0.06   0.24
    394  200  0.25   0.17   0.37
    """
    check_table(data, ClusterTable)
    eps = check_positive("eps", eps)
    bootstrap = bands.Bootstrap.of(R, confidence, rng, n_jobs, progress)
    if isinstance(data, CBData):
        table, loglik, converged = marginal.binary_estimates(data)
    else:
        table, loglik, converged = multinomial.multinomial_estimates(data, eps)
    if not all(converged):
        short = [level for level, done in zip(data.levels, converged, strict=True) if not done]
        remedy = "leave out the largest clusters" if isinstance(data, CBData) else "raise eps"
        warn(f"mc_est did not converge in {listing(short)}: {remedy}", ConvergenceWarning)
    table.attrs.update(loglik=loglik, converged=all(converged))
    if bootstrap is None:
        return table
    if isinstance(data, CBData):
        return bands.binary_bands(table, data, bootstrap)
    return bands.multinomial_bands(table, data, bootstrap, eps)


@shared_help(ARGUMENTS)
def mc_test_chisq(data: CBData | CMData) -> MCTest:
    """Test marginal compatibility: whether the response rate has a trend in the cluster size.

    A group with one cluster size, or with responses that never vary, is left out with a warning.

    Parameters
    ----------
    {data}

    Returns
    -------
    MCTest
        The chi-square statistic and p-value, overall and for each group.

    References
    ----------
    Pang Z, Kuk AYC (2007). Test of marginal compatibility and smoothing methods for exchangeable
    binary data with unequal cluster sizes. Biometrics 63:218-227.

    George EO, Cheon K, Yuan Y, Szabo A (2016). On exchangeable multinomial distributions.
    Biometrika 103:397-408.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0, 0, 5, 5, 5], "n": [2, 3, 3, 2, 3, 3], "r": [0, 0, 1, 1, 1, 3]}
    >>> data = cb.CBData(pd.DataFrame(litters), "dose", "n", "r")
    >>> round(cb.mc_test_chisq(data).pvalue, 3)
    0.704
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
    individual = pd.DataFrame({"chi_sq": chi, "p": list(map(chi2_sf, chi, df.tolist()))}, index)
    return MCTest(
        overall_chi=total, overall_p=chi2_sf(total, freedom), df=freedom, individual=individual
    )
