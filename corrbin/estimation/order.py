"""The stochastically ordered estimate, and its likelihood-ratio statistic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import _reprod, limits
from corrbin._checks import check_integer, warn
from corrbin._display import Printable, Summary
from corrbin._help import shared_help
from corrbin._parallel import announce_wait
from corrbin._typing import Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.estimation import bands, interior, mixture
from corrbin.estimation._help import ARGUMENTS
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import ControlLike, SOControl, resolve_control, so_control
from corrbin.estimation.interior import Solution
from corrbin.estimation.marginal import probability_frame
from corrbin.exceptions import ConvergenceWarning

# With no `control`, ISDM is used as in R, unless the problem or its steps pass one of these.
_QUICK_ISDM_STEPS = 100
_QUICK_ISDM_VECTORS = 10_000
_QUICK_ISDM_SIZE = 30
_QUICK_ISDM_CLUSTERS = 1_000


@dataclass(frozen=True, repr=False, eq=False)
class SOEstimate(Printable):
    """An order-restricted fit.

    Attributes
    ----------
    estimates : pandas.DataFrame
        Trt, ClusterSize, NResp and Prob, and any bands, for sizes from 1 to the largest. Beyond a
        group's own largest size they are not identified: solvers may differ, and bands are 0 to 1.
    loglik, llf : float
        The log-likelihood, under R's name and under that of statsmodels.
    rel_error : float
        The largest directional derivative: the maximum is at most this far above `loglik`.
    n_iter : int
        The number of iterations.
    converged : bool
        Whether `rel_error` is within the tolerance.
    mixing : pandas.DataFrame
        The ordered vectors of responses at the largest size, one column per group, with Weight.
    method : str
        The solver: "ISDM", "EM" or "IP".
    turn : int
        The group, counted from 1, at which the order turns.
    """

    estimates: pd.DataFrame
    loglik: float
    rel_error: float
    n_iter: int
    converged: bool
    mixing: pd.DataFrame
    method: str
    turn: int

    @property
    def llf(self) -> float:
        """`loglik`, under the name that statsmodels uses."""
        return self.loglik

    def summary(self) -> Summary:
        """Describe the fit, and each group's probability of a response."""
        single = self.estimates.query("ClusterSize == 1 and NResp == 1")
        facts = {
            "Log-likelihood": self.loglik,
            "Largest derivative": self.rel_error,
            "Iterations": self.n_iter,
            "Converged": self.converged,
        }
        title = f"Stochastically ordered estimate ({self.method}, turn {self.turn})"
        return Summary(title, (facts, single.set_index("Trt").filter(["Prob", "Lower", "Upper"])))


@dataclass(frozen=True, repr=False, eq=False)
class SOLikelihoodRatio(Printable):
    """The likelihood ratio of ordered to equal distributions.

    It has no p-value, because its null distribution is not chi-square: `so_trend_test` finds one
    by permutation.

    Attributes
    ----------
    statistic : float
        2 (`ll1` - `ll0`).
    ll0, ll1 : float
        The largest log-likelihoods with equal and with ordered distributions.
    converged : bool
        Whether both fits met their tolerance.
    method : str
        The solver of the ordered fit: "ISDM", "EM" or "IP".
    """

    statistic: float
    ll0: float
    ll1: float
    converged: bool
    method: str

    def __float__(self) -> float:
        return self.statistic

    def summary(self) -> Summary:
        """Describe the statistic and both log-likelihoods."""
        facts = {
            "Statistic": self.statistic,
            "Log-likelihood, equal groups": self.ll0,
            "Log-likelihood, ordered groups": self.ll1,
            "Converged": self.converged,
        }
        return Summary(f"Likelihood ratio for stochastic order ({self.method})", (facts,))


@shared_help(ARGUMENTS)
def so_mc_est(
    cbdata: CBData,
    turn: int = 1,
    control: ControlLike = None,
    *,
    R: int | None = None,
    confidence: float = bands.CONFIDENCE,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SOEstimate:
    """Estimate each group's distribution under marginal compatibility and stochastic order.

    Parameters
    ----------
    {cbdata}
    {turn}
    {control}
    {bands}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    SOEstimate
        The estimates, their log-likelihood, and how close that is to its maximum.

    References
    ----------
    Szabo A, George EO (2010). On the use of stochastic ordering to test for trend with clustered
    binary data. Biometrika 97:95-108.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0, 0, 5, 5, 5], "n": [2, 3, 3, 2, 3, 3], "r": [0, 0, 1, 1, 1, 3]}
    >>> data = cb.CBData(pd.DataFrame(litters), "dose", "n", "r")
    >>> round(cb.so_mc_est(data).loglik, 2)
    -4.05
    """
    bootstrap = bands.Bootstrap.of(R, confidence, rng, n_jobs, progress)
    cells, turn = _prepare(cbdata, turn)
    solution, mixing, control = _solve_as_asked(cells, turn, control)
    warn_unconverged(solution, control)
    vectors, weight = mixing or mixture.couple(solution.margins)
    table = pd.DataFrame(vectors[weight > 0].astype(np.int64), columns=list(cbdata.levels))
    table.insert(cells.groups, "Weight", weight[weight > 0], allow_duplicates=True)
    estimates = probability_frame(cbdata, [_reprod.marginals(row) for row in solution.margins], 1)
    if bootstrap is not None:
        estimates = bands.binary_bands(estimates, cbdata, bootstrap)
    return SOEstimate(
        estimates=estimates,
        loglik=solution.loglik,
        rel_error=solution.rel_error,
        n_iter=solution.n_iter,
        converged=solution.converged,
        mixing=table,
        method=control.method,
        turn=turn,
    )


@shared_help(ARGUMENTS)
def so_lrt(cbdata: CBData, control: ControlLike = None, *, turn: int = 1) -> SOLikelihoodRatio:
    """Find the likelihood-ratio statistic for stochastic order against equal distributions.

    Parameters
    ----------
    {cbdata}
    {control}
    {turn}

    Returns
    -------
    SOLikelihoodRatio
        The statistic and both log-likelihoods. `so_trend_test` gives its p-value.

    References
    ----------
    Szabo A, George EO (2010). On the use of stochastic ordering to test for trend with clustered
    binary data. Biometrika 97:95-108.

    Examples
    --------
    >>> import pandas as pd
    >>> import corrbin as cb
    >>> litters = {"dose": [0, 0, 0, 5, 5, 5], "n": [2, 3, 3, 2, 3, 3], "r": [0, 0, 1, 1, 1, 3]}
    >>> data = cb.CBData(pd.DataFrame(litters), "dose", "n", "r")
    >>> round(cb.so_lrt(data).statistic, 1)
    3.9
    """
    cells, turn = _prepare(cbdata, turn)
    ordered, _, control = _solve_as_asked(cells, turn, control)
    return _against_null(cells, cells.hyper(), ordered, control)


def likelihood_ratio(
    cells: Cells, hyper: Floats, turn: int, control: SOControl
) -> SOLikelihoodRatio:
    """Fit both hypotheses, and warn if either falls short."""
    return _against_null(cells, hyper, solve(cells, hyper, turn, control)[0], control)


def _against_null(
    cells: Cells, hyper: Floats, ordered: Solution, control: SOControl
) -> SOLikelihoodRatio:
    null = interior.fit_pooled(cells, hyper)
    warn_unconverged(ordered if null.converged else null, control)
    return SOLikelihoodRatio(
        statistic=float(ratio_statistic(np.array(ordered.loglik), null.loglik)),
        ll0=null.loglik,
        ll1=ordered.loglik,
        converged=null.converged and ordered.converged,
        method=control.method,
    )


def ratio_statistic(ll1: Floats, ll0: float) -> Floats:
    """Twice the gain. The null is itself ordered, so a gain within the tolerance is none."""
    return np.where(ll1 - ll0 <= interior.TOLERANCE / 10, 0.0, 2 * (ll1 - ll0))


def check_problem(cells: Cells, turn: int, control: SOControl) -> None:
    """Refuse an order-restricted fit that is too large."""
    advice = "the Rao-Scott and GEE tests take larger data"
    limits.FITTED_SIZE.check(cells.largest, advice)
    limits.ORDERED_GROUPS.check(cells.groups, advice)
    limits.ORDERED_CELLS.check(cells.groups * cells.largest**2, advice)
    limits.LISTED_ROWS.check(min(len(cells.rows), cells.groups * len(cells.size)) * cells.largest)
    if control.method != "IP":
        mixture.check_size(cells, turn)


def solve(
    cells: Cells, hyper: Floats, turn: int, control: SOControl
) -> tuple[Solution, mixture.Mixing | None]:
    """Run the chosen solver. Only ISDM and EM find the mixing distribution on the way."""
    if control.method == "IP":
        tolerance = min(control.eps, interior.TOLERANCE)
        return interior.fit_one(cells, hyper, turn, tolerance, control.max_iter), None
    fit = mixture.fit_isdm if control.method == "ISDM" else mixture.fit_em
    return fit(cells, hyper[cells.rows], turn, control)


def warn_unconverged(solution: Solution, control: SOControl) -> None:
    """Say how far from the maximum a solver stopped, and what to do."""
    if not solution.converged:
        other = "" if control.method == "IP" else ', or use method="IP"'
        warn(
            f"{control.method} stopped after {solution.n_iter} iterations, up to "
            f"{solution.rel_error:.3g} below the maximum log-likelihood: raise max_iter or eps "
            f"in so_control(){other}",
            ConvergenceWarning,
        )


def _prepare(cbdata: CBData, turn: int) -> tuple[Cells, int]:
    cells = Cells.of(check_table(cbdata, CBData))
    return cells, check_integer("turn", turn, 1, cells.groups)


def _solve_as_asked(
    cells: Cells, turn: int, control: ControlLike
) -> tuple[Solution, mixture.Mixing | None, SOControl]:
    """Run the caller's solver, or else choose one. Returns also the settings that were used."""
    if control is None and _suits_isdm(cells, turn):
        settings = so_control("ISDM", max_iter=_QUICK_ISDM_STEPS)
        check_problem(cells, turn, settings)
        solution, mixing = solve(cells, cells.hyper(), turn, settings)
        if solution.converged:
            return solution, mixing, settings
    settings = resolve_control(control, "IP")
    check_problem(cells, turn, settings)
    if settings.method == "IP":
        seconds, shorten = interior.seconds_per_fit(cells), interior.SHORTEN
    else:
        seconds, shorten = mixture.seconds_per_fit(cells, turn, settings), 'so_control(method="IP")'
    announce_wait(seconds, f"the order-restricted fit by {settings.method}", shorten, None)
    return *solve(cells, cells.hyper(), turn, settings), settings


def _suits_isdm(cells: Cells, turn: int) -> bool:
    return (
        cells.largest <= _QUICK_ISDM_SIZE
        and float(cells.weight.sum()) <= _QUICK_ISDM_CLUSTERS
        and mixture.count_vectors(cells.largest, cells.groups, turn) <= _QUICK_ISDM_VECTORS
    )
