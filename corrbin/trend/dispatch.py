"""Every trend test behind one function, asymptotic or by permutation."""

from dataclasses import replace
from typing import cast

from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.estimation.control import ControlLike
from corrbin.estimation.order import likelihood_ratio
from corrbin.trend.choice import GEE_SCALES, choose
from corrbin.trend.gee import gee_trend_test
from corrbin.trend.permutation import PermutationSeed, permutation_test
from corrbin.trend.rao_scott import rs_trend_test
from corrbin.trend.results import PermutationTest, TrendTest
from corrbin.trend.statistic import Scores, resolve_scores, trend_cells
from corrbin.trend.stochastic_order import OrderStatistic


def trend_test(
    cbdata: CBData,
    test: str = "RS",
    exact: bool | None = None,
    R: int = 100,
    control: ControlLike = None,
    *,
    scores: Scores = None,
    alternative: str = "increasing",
    min_deff: float | None = None,
    turn: int = 1,
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> TrendTest:
    """Test for a trend across the groups.

    Parameters
    ----------
    cbdata : CBData
    test : {"RS", "GEE", "GEEtrend", "GEEall", "SO"}
        Rao-Scott, GEE with one of its three scale models, or stochastic order.
    exact : bool, optional
        Take the p-value from permutations of the clusters. As in R, "SO" always does, since
        it has no asymptotic form.
    R : int
        The number of permutations.
    control, turn
        For "SO": see `so_trend_test`.
    scores, alternative, min_deff
        See `rs_trend_test`. "SO" takes no scores, and only "RS" takes `min_deff`.
    rng : int, numpy.random.Generator or RSeed, optional
        The source of the permutations.
    n_jobs : int, optional
        How many cores to use; by default all. The result does not depend on it.
    progress : bool, optional
        Show a progress bar; by default on long runs in a terminal or notebook.

    Returns
    -------
    TrendTest
        A `PermutationTest`, a `RaoScottTest` or a `GEETest`.
    """
    choice = choose(
        test, exact, R, control, has_scores=scores is not None, alternative=alternative,
        min_deff=min_deff, turn=turn, groups=len(check_table(cbdata, CBData).levels),
    )  # fmt: skip
    if not choice.exact and choice.test == "RS":
        return rs_trend_test(cbdata, scores=scores, alternative=alternative, min_deff=min_deff)
    if not choice.exact:
        return gee_trend_test(
            cbdata, GEE_SCALES[choice.test], scores=scores, alternative=alternative
        )

    cells = trend_cells(cbdata)
    statistic = choice.statistic(cells.listed(), resolve_scores(scores, cbdata.levels))
    run = (choice.replicates, rng, n_jobs, progress)
    if isinstance(statistic, OrderStatistic):
        fit = likelihood_ratio(choice.oriented(cells), statistic.hyper, choice.turn, choice.control)
        result = permutation_test(cbdata, statistic, fit.statistic, *run)
        converged = result.converged and fit.converged
        return replace(
            result, alternative=choice.alternative, ll0=fit.ll0, ll1=fit.ll1, converged=converged
        )
    if choice.test == "RS" or cells.constant:
        observed = float(statistic.evaluate(statistic.cells.rows[None])[0][0])
    else:  # the asymptotic test explains a fit that has no solution
        observed = gee_trend_test(cbdata, GEE_SCALES[choice.test], scores=scores).statistic
    return permutation_test(cbdata, statistic, observed, *run)


def so_trend_test(
    cbdata: CBData,
    R: int = 100,
    control: ControlLike = None,
    *,
    turn: int = 1,
    alternative: str = "increasing",
    rng: PermutationSeed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PermutationTest:
    """Test equal distributions against stochastically ordered ones, by permutation.

    Parameters
    ----------
    cbdata : CBData
    R : int
        The number of permutations.
    control : SOControl, optional
        From `so_control`; by default the interior-point method.
    turn : int
        As for `so_mc_est`.
    alternative : {"increasing", "decreasing"}
        "decreasing" turns the order upside down: it rises up to group `turn`, then falls.
    rng, n_jobs, progress
        As for `trend_test`.

    References
    ----------
    Szabo A, George EO (2010). Biometrika 97:95-108.
    """
    result = trend_test(
        cbdata, "SO", True, R, control, turn=turn, alternative=alternative,
        rng=rng, n_jobs=n_jobs, progress=progress,
    )  # fmt: skip
    return cast(PermutationTest, result)
