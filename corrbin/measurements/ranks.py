"""Each dose against the control, by the ranks of the clusters' means."""

import math
from dataclasses import dataclass

import numpy as np

from corrbin._checks import match_arg
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats, Seed
from corrbin.estimation.cells import Cells
from corrbin.limits import COMPARED_GROUPS
from corrbin.measurements import maxima
from corrbin.measurements._help import MEASURED
from corrbin.measurements.comparisons import (
    GroupComparison,
    check_measured,
    comparison_table,
    from_the_top,
    step_direction,
    turned,
    warn_constant,
)
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.ranking import Dunn, Permuter, Shirley, ranked
from corrbin.measurements.unequal import against_control, check_ranks
from corrbin.trend.results import normal_p
from corrbin.trend.statistic import check_alternative


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RankComparison(GroupComparison):
    """The groups' ranks, each compared with the control's.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group, with the `mean` and the `median` of its clusters' means, and their
        `mean_rank` among all the clusters. The doses also have their mean's `difference` from the
        control's, the z `statistic`, its own `p_val`, and `p_adjusted` for the number of doses.
        These are NaN for the control.
    method, alternative : str
        "Dunn" or "Shirley", and the direction sought.
    exact : bool
        Whether any p-value came from permutations.
    """

    exact: bool

    def _shown(self) -> dict[str, list[str]]:
        return {
            "Mean": [f"{mean:.4g}" for mean in self.table["mean"]],
            "Median": [f"{median:.4g}" for median in self.table["median"]],
            "z": ["", *(f"{z:+.2f}" for z in self.table["statistic"].iloc[1:])],
        }

    def _details(self) -> tuple[str, tuple[Block, ...]]:
        return "by permutation" if self.exact else "normal approximation", ()


@shared_help(MEASURED)
def compare_ranks(
    data: MeasuredData,
    method: str = "dunn",
    alternative: str = "two.sided",
    *,
    exact: bool | None = None,
    R: int | str = "all",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RankComparison:
    """Compare each dose with the control by the ranks of the clusters' means.

    This suits counts, such as litter sizes and resorptions, and values that are far from normal.
    Ties are allowed for.

    Parameters
    ----------
    {data}
    method : {"dunn", "shirley"}, default "dunn"
        Dunn's test ranks all the groups together, and adjusts by the distribution of the largest
        statistic. Shirley's supposes that the response moves one way with dose. It steps down from
        the highest, and ranks the groups that are left anew. When two-sided, it follows the
        direction that it finds at the highest dose.
    {alternative}
    {exact}
    {R}
    {fixed_rng}
    {n_jobs}
    {progress}

    Returns
    -------
    RankComparison
        Its `table` has a row for each group, with `mean`, `median`, `statistic`, `p_val` and
        `p_adjusted`.

    References
    ----------
    Dunn OJ (1964). Multiple comparisons using rank sums. Technometrics 6:241-252.

    Shirley E (1977). A non-parametric equivalent of Williams' test for contrasting increasing dose
    levels of a treatment. Biometrics 33:386-389.

    Williams DA (1986). A note on Shirley's nonparametric test for comparing several dose levels
    with a zero-dose control. Biometrics 42:183-186.

    Examples
    --------
    >>> import corrbin as cb
    >>> dams = {"dose": [0] * 6 + [10] * 6 + [30] * 6,
    ...         "live": [13, 15, 12, 14, 14, 16, 14, 12, 13, 15, 11, 13, 9, 12, 10, 8, 11, 13]}
    >>> sizes = cb.MeasuredData(dams, "dose", "live")
    >>> cb.compare_ranks(sizes).table[["median", "statistic", "p_adjusted"]].round(3)
         median  statistic  p_adjusted
    Trt
    0      14.0        NaN         NaN
    10     13.0     -0.929       0.549
    30     10.5     -2.841       0.009
    """
    COMPARED_GROUPS.check(len(check_measured(data).levels))
    method = match_arg("method", method, ("dunn", "shirley"))
    alternative = check_alternative(alternative)
    permuter = Permuter(exact, R, rng, n_jobs, progress)
    joint = Dunn(ranked(data), alternative)
    if joint.cells.constant:
        warn_constant(data)
        statistic = np.zeros(len(data.levels) - 1)
        own = adjusted = statistic + 1
    elif method == "dunn":
        statistic = joint.each(joint.observed)[0]
        own, adjusted = _dunn(joint, statistic, permuter)
    else:
        steps = [ranked(data, groups) for groups in range(2, len(data.levels))] + [joint.cells]
        statistic, own = _shirley(steps, alternative, permuter)
        adjusted = from_the_top(own)
    check_ranks(data, against_control(len(data.levels)), adjusted)
    described = data.group_table()
    means = described["Mean"].to_numpy()
    columns = {
        "mean": means,
        "median": described["Median"].to_numpy(),
        "mean_rank": joint.mean_ranks(joint.observed)[0],
        "difference": means[1:] - means[0],
        "statistic": statistic,
        "p_val": own,
        "p_adjusted": adjusted,
    }
    return RankComparison(
        table=comparison_table(data, columns),
        method=method.title(),
        alternative=alternative,
        exact=permuter.used,
    )


def _dunn(joint: Dunn, statistic: Floats, permuter: Permuter) -> tuple[Floats, Floats]:
    """Each dose's own p-value, and the adjusted one."""
    alternative = joint.alternative
    extreme = turned(statistic, alternative).tolist()
    if not permuter.wanted(joint):
        own = np.array([normal_p(z, alternative) for z in statistic.tolist()])
        spread = joint.counts**-0.5
        largest = maxima.dunnett(spread, 0 * spread, math.inf, alternative == "two-sided")
        return own, np.clip([largest.tail(z) for z in extreme], own, len(own) * own)
    doses = (Dunn(joint.cells, alternative, dose) for dose in range(1, len(joint.counts)))
    own = np.array([permuter.test(dose).p_val_corrected for dose in doses])
    return own, np.maximum(own, permuter.p_values(joint, extreme))


def _shirley(steps: list[Cells], alternative: str, permuter: Permuter) -> tuple[Floats, Floats]:
    """Each step's signed statistic and p-value."""
    top = Shirley(steps[-1], alternative)
    sign = step_direction(top.mean_ranks(top.observed)[0], top.counts, alternative)
    statistics, p_values = [], []
    for cells in steps:
        step = Shirley(cells, alternative)
        z = float(step.towards(sign, step.observed)[0])
        if step.cells.constant:
            p_val = 1.0
        elif permuter.wanted(step):
            p_val = permuter.p_values(step, [z])[0]
        else:
            spread = step.counts**-0.5
            tail = maxima.williams(spread, 0 * spread, math.inf).tail(z)
            p_val = min(1.0, tail * (1 + (alternative == "two-sided")))
        statistics.append(sign * z)
        p_values.append(p_val)
    return np.array(statistics), np.array(p_values)
