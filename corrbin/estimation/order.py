"""The stochastically ordered estimate, and its likelihood-ratio statistic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import _reprod, limits
from corrbin._checks import check_integer, warn
from corrbin._display import Printable, Summary
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.estimation import interior, mixture
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import ControlLike, SOControl, resolve_control
from corrbin.estimation.interior import Solution
from corrbin.estimation.marginal import probability_frame
from corrbin.exceptions import ConvergenceWarning

_QUICK_ISDM_VECTORS = 10_000
_QUICK_ISDM_SIZE = 30
_QUICK_ISDM_CLUSTERS = 1_000


@dataclass(frozen=True, repr=False, eq=False)
class SOEstimate(Printable):
    """An order-restricted fit.

    Attributes
    ----------
    estimates : pandas.DataFrame
        Trt, ClusterSize, NResp and Prob, for sizes from 1 to the largest. Beyond a group's own
        largest size they are not identified, and solvers may differ.
    loglik : float
    rel_error : float
        The largest directional derivative: the maximum is at most this far above `loglik`.
    n_iter : int
    converged : bool
    mixing : pandas.DataFrame
        The ordered vectors of responses at the largest size, one column a group, with Weight.
    method : str
    turn : int
    """

    estimates: pd.DataFrame
    loglik: float
    rel_error: float
    n_iter: int
    converged: bool
    mixing: pd.DataFrame
    method: str
    turn: int

    def summary(self) -> Summary:
        """The fit, and each group's chance of a response."""
        single = self.estimates.query("ClusterSize == 1 and NResp == 1")
        facts = {
            "Log-likelihood": self.loglik,
            "Largest derivative": self.rel_error,
            "Iterations": self.n_iter,
            "Converged": self.converged,
        }
        title = f"Stochastically ordered estimate ({self.method}, turn {self.turn})"
        return Summary(title, (facts, single.set_index("Trt")[["Prob"]]))


@dataclass(frozen=True, repr=False, eq=False)
class SOLikelihoodRatio(Printable):
    """The statistic 2 (`ll1` - `ll0`) for ordered against equal distributions."""

    statistic: float
    ll0: float
    ll1: float
    converged: bool
    method: str

    def __float__(self) -> float:
        return self.statistic

    def summary(self) -> Summary:
        """The statistic and both log-likelihoods."""
        facts = {
            "Statistic": self.statistic,
            "Log-likelihood, equal groups": self.ll0,
            "Log-likelihood, ordered groups": self.ll1,
            "Converged": self.converged,
        }
        return Summary(f"Likelihood ratio for stochastic order ({self.method})", (facts,))


def so_mc_est(cbdata: CBData, turn: int = 1, control: ControlLike = None) -> SOEstimate:
    """Estimate each group's distribution under marginal compatibility and stochastic order.

    Parameters
    ----------
    cbdata : CBData
    turn : int
        The group, counted from 1, at which the order stops falling and starts rising. 1 is a
        rising order, and the number of groups a falling one.
    control : SOControl, optional
        From `so_control`. By default ISDM, as in R, or "IP" where ISDM would be slow.

    References
    ----------
    Szabo A, George EO (2010). Biometrika 97:95-108.
    """
    cells, turn, control = _prepare(cbdata, turn, control)
    solution, mixing = solve(cells, cells.hyper(), turn, control)
    warn_unconverged(solution, control)
    vectors, weight = mixing or mixture.couple(solution.margins)
    table = pd.DataFrame(vectors[weight > 0].astype(np.int64), columns=list(cbdata.levels))
    table.insert(cells.groups, "Weight", weight[weight > 0], allow_duplicates=True)
    estimates = probability_frame(cbdata, [_reprod.marginals(row) for row in solution.margins], 1)
    return SOEstimate(
        estimates, solution.loglik, solution.rel_error, solution.n_iter, solution.converged,
        table, control.method, turn,
    )  # fmt: skip


def so_lrt(cbdata: CBData, control: ControlLike = None, *, turn: int = 1) -> SOLikelihoodRatio:
    """The likelihood-ratio statistic for stochastic order. `so_trend_test` gives its p-value.

    The arguments are those of `so_mc_est`.
    """
    cells, turn, control = _prepare(cbdata, turn, control)
    return likelihood_ratio(cells, cells.hyper(), turn, control)


def likelihood_ratio(
    cells: Cells, hyper: Floats, turn: int, control: SOControl
) -> SOLikelihoodRatio:
    """Fit both hypotheses, and warn if either falls short."""
    null = interior.fit_pooled(cells, hyper)
    ordered, _ = solve(cells, hyper, turn, control)
    warn_unconverged(ordered if null.converged else null, control)
    statistic = float(ratio_statistic(np.array(ordered.loglik), null.loglik))
    converged = null.converged and ordered.converged
    return SOLikelihoodRatio(statistic, null.loglik, ordered.loglik, converged, control.method)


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


def _prepare(cbdata: CBData, turn: int, control: ControlLike) -> tuple[Cells, int, SOControl]:
    cells = Cells.of(check_table(cbdata, CBData))
    turn = check_integer("turn", turn, 1, cells.groups)
    quick = (
        cells.largest <= _QUICK_ISDM_SIZE
        and cells.weight.sum() <= _QUICK_ISDM_CLUSTERS
        and mixture.count_vectors(cells.largest, cells.groups, turn) <= _QUICK_ISDM_VECTORS
    )
    settings = resolve_control(control, "ISDM" if quick else "IP")
    check_problem(cells, turn, settings)
    return cells, turn, settings
