"""Each dose's mean against the control's, with a random effect of the cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import check_probability, match_arg
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.limits import COMPARED_GROUPS
from corrbin.measurements import maxima
from corrbin.measurements._help import MEASURED
from corrbin.measurements.comparisons import (
    GroupComparison,
    check_measured,
    comparison_table,
    decimals,
    from_the_top,
    step_direction,
    top_means,
    turned,
    warn_constant,
)
from corrbin.measurements.data import MeasuredData
from corrbin.measurements.mixed import Covariate, MixedFit, fit_mixed
from corrbin.measurements.unequal import against_control, check_means
from corrbin.trend.statistic import check_alternative
from corrbin.trend.student import student_p


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeanComparison(GroupComparison):
    """The groups' means under the mixed model, each compared with the control's.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group, with its `mean` and that mean's standard error `mean_se`. The doses
        also have their `difference` from the control with its `se`, the `lower` and `upper` limits
        of Dunnett's simultaneous two-sided interval, the t `statistic`, its own `p_val`, and
        `p_adjusted` for the number of doses. These are NaN for the control.
    method, alternative : str
        "Dunnett" or "Williams", and the direction sought.
    variances : pandas.Series
        The variances "between" and "within" clusters. With one value a cluster, all is "between".
    df : int
        The degrees of freedom.
    confidence : float
        The intervals' joint level.
    covariate : str or None
        What the means are adjusted for. They are those at its mean over all the values.
    slope : float or None
        The change in the measurement for each unit of the covariate.
    """

    variances: pd.Series
    df: int
    confidence: float
    covariate: str | None
    slope: float | None

    def _shown(self) -> dict[str, list[str]]:
        places = decimals(self.table["se"].min())
        form, doses = ".6g" if places is None else f".{places}f", self.table.iloc[1:]
        limits = zip(doses["lower"], doses["upper"], strict=True)
        return {
            "Adjusted mean" if self.covariate else "Mean": [
                f"{mean:{form}}" for mean in self.table["mean"]
            ],
            "Difference": ["", *(f"{difference:+{form}}" for difference in doses["difference"])],
            f"Simultaneous {100 * self.confidence:g}% interval": [
                "",
                *(f"{lower:+{form}} to {upper:+{form}}" for lower, upper in limits),
            ],
        }

    def _details(self) -> tuple[str, tuple[Block, ...]]:
        between, within = self.variances
        facts = {"Variance between clusters": between}
        if within:
            facts["Variance within clusters"] = within
        if self.covariate:
            facts[f"Slope on {self.covariate}"] = self.slope
        return f"{self.df:,} df", (facts,)


@shared_help(MEASURED)
def compare_means(
    data: MeasuredData,
    method: str = "dunnett",
    alternative: str = "two.sided",
    covariate: Covariate = None,
    *,
    confidence: float = 0.95,
) -> MeanComparison:
    """Compare each dose's mean with the control's, allowing for the likeness of littermates.

    The model is y = μ(group) + u(cluster) + e, fitted by restricted maximum likelihood. It has as
    many degrees of freedom as there are clusters, less one for each group and one for a covariate
    of whole clusters. With one value a cluster it is the analysis of variance. The groups are taken
    to vary alike, and about normally: for counts, use `compare_ranks`.

    Parameters
    ----------
    {data}
    method : {"dunnett", "williams"}, default "dunnett"
        Dunnett's test supposes no shape of the response. Williams's supposes that it moves one way
        with dose, and steps down from the highest. When two-sided, it follows the direction that
        it finds there, and doubles the p-values.
    {alternative}
    {covariate}
    confidence : float, default 0.95
        The joint level of the intervals for the differences.

    Returns
    -------
    MeanComparison
        Its `table` has a row for each group, with `mean`, `difference`, `se`, `lower`, `upper`,
        `p_val` and `p_adjusted`. Its `variances` are those between and within clusters.

    References
    ----------
    Dunnett CW (1955). A multiple comparison procedure for comparing several treatments with a
    control. Journal of the American Statistical Association 50:1096-1121.

    Williams DA (1971). A test for differences between treatment means when several dose levels are
    compared with a zero dose control. Biometrics 27:103-117.

    Examples
    --------
    >>> import corrbin as cb
    >>> fetuses = {"dose": [0] * 6 + [10] * 6 + [30] * 6, "dam": [1, 1, 2, 2, 3, 3] * 3,
    ...            "weight": [3.4, 3.6, 3.9, 3.7, 3.5, 3.5, 3.6, 3.4, 3.2, 3.4, 3.6, 3.8,
    ...                       3.0, 2.8, 3.1, 3.3, 2.7, 2.9]}
    >>> weights = cb.MeasuredData(fetuses, "dose", "weight", "dam")
    >>> cb.compare_means(weights).table[["mean", "difference", "p_adjusted"]].round(3)
          mean  difference  p_adjusted
    Trt
    0    3.600         NaN         NaN
    10   3.500      -0.100       0.764
    30   2.967      -0.633       0.013
    """
    COMPARED_GROUPS.check(len(check_measured(data).levels))
    method = match_arg("method", method, ("dunnett", "williams"))
    alternative = check_alternative(alternative)
    confidence = check_probability("confidence", confidence)
    fit = fit_mixed(data, covariate)
    difference, se = fit.means[1:] - fit.means[0], fit.difference_se
    if fit.constant:
        warn_constant(data)
        margin, statistic, own, adjusted = se, se, se + 1, se + 1
    else:
        largest = maxima.dunnett(fit.spread, fit.shared, fit.df, two_sided=True)
        margin = se * largest.quantile(1 - confidence)
        if method == "williams":
            statistic, own = _williams(fit, alternative)
            adjusted = from_the_top(own)
        else:
            statistic = difference / se
            if alternative != "two-sided":
                largest = maxima.dunnett(fit.spread, fit.shared, fit.df, two_sided=False)
            extreme = turned(statistic, alternative).tolist()
            own = np.array([student_p(t, fit.df, alternative) for t in statistic.tolist()])
            adjusted = np.clip([largest.tail(t) for t in extreme], own, len(own) * own)
        check_means(data, fit, against_control(len(fit.means)), adjusted)
    columns = {
        "mean": fit.means,
        "difference": difference,
        "se": se,
        "lower": difference - margin,
        "upper": difference + margin,
        "statistic": statistic,
        "p_val": own,
        "p_adjusted": adjusted,
        "mean_se": np.hypot(fit.spread, fit.shared),
    }
    return MeanComparison(
        table=comparison_table(data, columns),
        method=method.title(),
        alternative=alternative,
        variances=pd.Series({"between": fit.between, "within": fit.within}, name="variance"),
        df=fit.df,
        confidence=confidence,
        covariate=fit.covariate,
        slope=fit.slope,
    )


def _williams(fit: MixedFit, alternative: str) -> tuple[Floats, Floats]:
    """Each dose's signed statistic and its p-value.

    The statistic takes the isotonic regression of all the means. That pools the control with doses
    that lie on the wrong side of it, which the null distribution does not. So the p-value leaves
    the control out of the pooling, which changes nothing when the effect is on the side sought.
    """
    weights, se = (fit.spread[0] / fit.spread) ** 2, fit.difference_se
    sign = step_direction(fit.means, weights, alternative)
    means, ends = sign * (fit.means - fit.means[0]), range(2, len(weights) + 1)

    def statistics(first: int) -> Floats:
        tops = np.array([top_means(means[first:end], weights[first:end]) for end in ends])
        return np.asarray(np.minimum.accumulate(tops[::-1])[::-1] / se)

    tails = [
        maxima.williams(fit.spread[:end], fit.shared[:end], fit.df).tail(t)
        for end, t in zip(ends, statistics(1).tolist(), strict=True)
    ]
    return sign * statistics(0), np.minimum(1, np.array(tails) * (1 + (alternative == "two-sided")))
