"""What the trend tests return."""

import math
from dataclasses import dataclass

import pandas as pd

from corrbin._display import Block, Printable, Summary, format_p
from corrbin._typing import Floats

FEW_MARK = " (t)"
FEW_NOTE = "(t) marks the t test for few clusters, where no permutation could reach the level."


@dataclass(frozen=True, repr=False, eq=False)
class TrendTest(Printable):
    """The result of a trend test.

    Attributes
    ----------
    statistic, p_val : float
        The statistic and its p-value.
    method, alternative : str
        The test's name, and the direction sought.
    """

    statistic: float
    p_val: float
    method: str
    alternative: str

    @property
    def pvalue(self) -> float:
        """`p_val`, under the name that scipy and statsmodels use."""
        return self.p_val

    @property
    def p_text(self) -> str:
        """The p-value as it is printed."""
        return format_p(self.p_val)

    def _details(self) -> tuple[Block, ...]:
        return ()

    def summary(self) -> Summary:
        """Lay out the result for reading.

        Returns
        -------
        Summary
            The statistic and the p-value, with the details of this kind of test.
        """
        facts = {"Alternative": self.alternative, "Statistic": self.statistic, "p": self.p_text}
        return Summary(f"{self.method} trend test", (facts, *self._details()))


@dataclass(frozen=True, repr=False, eq=False)
class RaoScottTest(TrendTest):
    """The result of the asymptotic Rao-Scott test.

    Attributes
    ----------
    statistic, p_val : float
        The z statistic and its p-value.
    method, alternative : str
        The test's name, and the direction sought.
    adjusted : pandas.DataFrame
        Each group's DesignEffect, and its NResp and Members divided by that.
    """

    adjusted: pd.DataFrame

    def _details(self) -> tuple[Block, ...]:
        return (self.adjusted,)


@dataclass(frozen=True, repr=False, eq=False)
class GEETest(TrendTest):
    """The result of the asymptotic GEE test.

    Attributes
    ----------
    statistic, p_val : float
        The z statistic and its p-value.
    method, alternative : str
        The test's name, and the direction sought.
    slope, se : float
        The change in the log odds per unit of score, and its robust standard error.
    correlation : float
        The working correlation.
    converged : bool
        Always true, since a fit without a solution is an error.
    """

    slope: float
    se: float
    correlation: float
    converged: bool = True

    def _details(self) -> tuple[Block, ...]:
        return ({"Slope": self.slope, "Robust SE": self.se, "Correlation": self.correlation},)


@dataclass(frozen=True, repr=False, eq=False)
class QuasiScoreTest(TrendTest):
    """The result of the quasi-score test, without permutations.

    Attributes
    ----------
    statistic, p_val : float
        The z statistic and its p-value.
    method, alternative : str
        The test's name, and the direction sought.
    correlation : float
        The correlation of a cluster's members, by which the clusters are weighted.
    df : float
        Infinite for the asymptotic test. The test for few clusters estimates the correlation
        within the groups, and refers z to Student's t on these degrees of freedom.
    assumed_deff : float or None
        The design effect, if it was stated and not estimated.
    least_p : float
        With a stated design effect, the probability that all the responding members fall in the
        end group. A p-value below it reflects the normal approximation.
    """

    correlation: float
    df: float = math.inf
    assumed_deff: float | None = None
    least_p: float = 0.0

    def _details(self) -> tuple[Block, ...]:
        if self.assumed_deff is not None:
            return ({"Assumed design effect": self.assumed_deff},)
        few = {"Degrees of freedom": self.df} if self.df < math.inf else {}
        return ({"Correlation": self.correlation, **few},)


@dataclass(frozen=True, repr=False, eq=False)
class PermutationTest(TrendTest):
    """A test whose `p_val` is the share of replicates at least as extreme as the data.

    Attributes
    ----------
    statistic, p_val : float
        The observed statistic, and b/R if b of R replicates are at least as extreme.
    method, alternative : str
        The test's name, and the direction sought.
    null_distribution : numpy.ndarray
        Each replicate's statistic; NaN where it has none.
    n_extreme, n_failed : int
        The replicates at least as extreme as the data, and those without a statistic. The
        latter are left out of the p-value.
    converged : bool
        Whether every fit met its tolerance.
    ll0, ll1 : float or None
        The log-likelihoods of the stochastic-order test.
    least_p : float
        The smallest p-value that the clusters can support: the probability that the few with a
        response all fall in the end group. A p-value below it reflects the clusters' sizes.
    listed : bool
        Whether the replicates are all the assignments of the clusters, so that `p_val` is exact
        and no seed enters.
    """

    null_distribution: Floats
    n_extreme: int
    n_failed: int
    converged: bool
    ll0: float | None = None
    ll1: float | None = None
    least_p: float = 0.0
    listed: bool = False

    @property
    def n_valid(self) -> int:
        """The number of replicates behind the p-value."""
        return len(self.null_distribution) - self.n_failed

    @property
    def p_val_corrected(self) -> float:
        """The p-value that counts the data among the replicates, and so is never 0."""
        return self.p_val if self.listed else (self.n_extreme + 1) / (self.n_valid + 1)

    @property
    def p_val_interval(self) -> tuple[float, float]:
        """An exact 95% interval for the p-value that all permutations would give."""
        if self.listed:
            return self.p_val, self.p_val
        return proportion_interval(self.n_extreme, self.n_valid)

    @property
    def p_text(self) -> str:
        """The p-value as it is printed: "< 1/R" when no replicate is as extreme."""
        return format_p(self.p_val) if self.n_extreme else f"< 1/{self.n_valid}"

    def _details(self) -> tuple[Block, ...]:
        if self.listed:
            return ({"Assignments": f"all {self.n_valid:,}"},)
        facts = {
            "Permutations": f"{self.n_valid:,}"
            + (f" ({self.n_failed:,} more failed)" if self.n_failed else ""),
            "Corrected p": format_p(self.p_val_corrected),
            "95% interval for p": "{:.4g} to {:.4g}".format(*self.p_val_interval),
        }
        return (facts,)


def judge(test: TrendTest, level: float, corrected: bool) -> tuple[float, bool]:
    """The p-value that counts, and whether it is significant.

    (b + 1)/(R + 1) holds the level exactly when equality counts as significant. It is never
    taken below what the clusters can support. R's rule, which applies otherwise, asks for a p-value
    below the level.
    """
    if isinstance(test, PermutationTest) and (corrected or test.listed):
        p_val = max(test.p_val_corrected, test.least_p * corrected)
        return p_val, p_val <= level
    p_val = max(test.p_val, test.least_p) if isinstance(test, QuasiScoreTest) else test.p_val
    return p_val, p_val < level


def for_few_clusters(test: TrendTest | None) -> bool:
    """Whether this is the test that stands in where permutation cannot reach the level."""
    return isinstance(test, QuasiScoreTest) and test.df < math.inf


def proportion_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1
    return float(low), float(high)


def normal_p(z: float, alternative: str) -> float:
    """The p-value of a standard normal statistic."""
    if alternative == "two-sided":
        return math.erfc(abs(z) / math.sqrt(2))
    return math.erfc((z if alternative == "increasing" else -z) / math.sqrt(2)) / 2
