"""Each dose against the control, with p-values adjusted by a permutation step-down.

Let T_d compare the dose d with the control, turned so that large values are extreme, and number
the doses so that T_1 >= T_2 >= ... >= T_k. Step j permutes the clusters of the control and of the
doses j to k alone. If b_j of its R replicates have max(T_j, ..., T_k) at least the observed T_j,

    adjusted p of dose j = the largest of (b_i + 1)/(R + 1) over i <= j,

and never less than the dose's own p-value, which permutes just that dose and the control, or
than the least p-value that their clusters can support (see `resolution.py`). A dose that is
compared without permutations, because its clusters are few or the design effect is stated, takes
Holm's (k - j + 1) p in step j instead.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import check_probability
from corrbin._display import Printable, Summary, format_p, label
from corrbin._help import shared_help
from corrbin._parallel import announce_wait, check_n_jobs
from corrbin._random import as_generator
from corrbin._typing import Bools, Codes, Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.estimation.cells import Cells
from corrbin.exceptions import FitError
from corrbin.trend._help import TREND
from corrbin.trend.assignments import Assignments
from corrbin.trend.choice import TrendChoice, choose
from corrbin.trend.difference import rate_differences
from corrbin.trend.dispersion import Dispersion
from corrbin.trend.permutation import count_extreme, least_listed_p, null_distribution
from corrbin.trend.quasi_score import QuasiScoreStatistic
from corrbin.trend.resolution import least_p
from corrbin.trend.results import FEW_MARK, FEW_NOTE
from corrbin.trend.statistic import (
    FEWER_PERMUTATIONS,
    Statistic,
    check_groups,
    trend_cells,
    warn_of_controls,
)

_PAIR_SCORES = np.array([0.0, 1.0])
_GATHER_SECONDS = 3e-7  # per pair and replicate, beside the statistic's own cost


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PairwiseTest(Printable):
    """Each dose compared with the control, which is the first group.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each dose: the `difference` of its response rate from the control's, that
        difference's `lower` and `upper` limits, the `statistic`, its own `p_val`, and `p_adjusted`
        for the number of doses. Both p-values have the form (b + 1)/(R + 1), but the adjusted one
        is never below what the number of responding clusters can support. The intervals are
        two-sided, and not adjusted.
    control : str
        The control's label.
    method, alternative : str
        The statistic's name, and the direction sought.
    R : int
        The number of permutations in each step.
    confidence : float
        The intervals' level.
    converged : bool
        Whether every fit met its tolerance.
    few_clusters : tuple
        The doses that were compared by the t test for few clusters.
    listed : bool
        Whether every step listed all its assignments, so that no seed enters.
    assumed_deff : float or None
        The design effect, if it was stated. Nothing is then permuted.
    """

    table: pd.DataFrame
    control: str
    method: str
    alternative: str
    R: int
    confidence: float
    converged: bool
    few_clusters: tuple[Hashable, ...] = ()
    listed: bool = False
    assumed_deff: float | None = None

    @property
    def pvalue(self) -> pd.Series:
        """The adjusted p-values, by dose."""
        return self.table["p_adjusted"]

    def readable(self) -> pd.DataFrame:
        """Lay out the comparisons for reading.

        Returns
        -------
        pandas.DataFrame
            The differences and their intervals in percentage points, and the p-values, as text.
        """
        table = self.table
        shown = {
            "Difference": table["difference"].map("{:+.1%}".format),
            f"Two-sided {100 * self.confidence:g}% interval": list(
                map("{:+.1%} to {:+.1%}".format, table["lower"], table["upper"])
            ),
            "p" if self.alternative == "two-sided" else "One-sided p": [
                format_p(p) + FEW_MARK * (dose in self.few_clusters)
                for dose, p in table["p_val"].items()
            ],
            "Adjusted p": table["p_adjusted"].map(format_p),
        }
        return pd.DataFrame(shown).rename_axis(f"Against {self.control}")

    def summary(self) -> Summary:
        """Lay out the result for reading.

        Returns
        -------
        Summary
            The table of comparisons, under the name of the test.
        """
        how = "all assignments" if self.listed else f"{self.R:,} permutations"
        if self.assumed_deff is not None:
            how = f"design effect {self.assumed_deff:g}"
        return Summary(
            f"Each dose against the control ({self.method}, {self.alternative}, {how})",
            (self.readable(), *[FEW_NOTE] * bool(self.few_clusters)),
        )


@shared_help(TREND)
def pairwise_test(
    data: CBData,
    test: str = "RS",
    *,
    R: int | str = 9999,
    alternative: str = "increasing",
    min_deff: float | None = None,
    assume_deff: float | None = None,
    sig_level: float = 0.05,
    confidence: float = 0.95,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PairwiseTest:
    """Compare each dose with the control by permutation, and adjust for the number of doses.

    Unlike a trend test, this does not suppose that the effect grows with dose. The adjustment steps
    down on the largest statistic. Each step permutes only the control and the doses still in
    question, so that a strong effect at one dose cannot distort the rest.

    Parameters
    ----------
    data : CBData
        The clusters, with a binary outcome. The first group is the control.
    {test}
    R : int or "all", default 9999
        The number of permutations in each step. With "all", a step that has at most 100,000
        assignments lists them.
    {alternative}
    {min_deff}
    {assume_deff}
    sig_level : float, default 0.05
        The level at which the p-values will be judged. Where clusters are too few for any
        permutation to reach it, "QS" gives way to its test for few clusters.
    confidence : float, default 0.95
        The level of the interval for each difference in rates.
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    PairwiseTest
        Its `table` has a row for each dose, with the difference in rates, its interval, `p_val`
        and `p_adjusted`.

    References
    ----------
    Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for
    p-Value Adjustment. Wiley.

    Newcombe RG (1998). Interval estimation for the difference between independent proportions:
    comparison of eleven methods. Statistics in Medicine 17:873-890.

    Examples
    --------
    >>> import corrbin as cb
    >>> table = cb.pairwise_test(cb.load_example(), rng=1).table
    >>> table.index[table["p_adjusted"] <= 0.05].tolist()
    [200]
    """
    choice = choose(
        test,
        True,
        R,
        alternative=alternative,
        min_deff=min_deff,
        assume_deff=assume_deff,
        level=check_probability("sig_level", sig_level),
    )
    check_n_jobs(n_jobs)
    warn_of_controls(data)
    confidence = check_probability("confidence", confidence)
    check_groups(data)
    within = Dispersion.of(data, choice.assume_deff) if choice.test == "QS" else None
    return compare_doses(data, choice, within, confidence, rng, n_jobs, progress)


def compare_doses(
    data: CBData,
    choice: TrendChoice,
    within: Dispersion | None,
    confidence: float = 0.95,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PairwiseTest:
    """Do the work of `pairwise_test`. The quasi-score test needs the dispersion `within`."""
    cells, generator = trend_cells(data).listed(), as_generator(rng)
    work = f"{cells.groups - 1:,} comparisons with the control"
    seconds = choice.replicates * pairwise_seconds(cells, choice) * choice.exact
    announce_wait(seconds, work, FEWER_PERMUTATIONS, progress)
    doses = range(1, cells.groups)
    pairs = {dose: choice.statistic(cells.of_groups([0, dose]), _PAIR_SCORES) for dose in doses}
    values = {dose: _observe(data, dose, pair) for dose, pair in pairs.items()}
    # A dose at which nothing varies has no evidence, whatever its statistic.
    observed = {
        dose: -np.inf if np.isnan(value) else float(pairs[dose].extremeness(np.array(value)))
        for dose, value in values.items()
    }
    ranked = {
        dose: value if value == -np.inf else _comparable(pairs[dose], value)
        for dose, value in observed.items()
    }
    shortfalls, drawn = [], []

    def p_value(family: Sequence[int]) -> tuple[float, float]:
        """The first dose's p-value against the family's largest statistic, and the least one."""
        if (value := (ranked if family[1:] else observed)[family[0]]) == -np.inf:
            return 1.0, 0.0
        largest = _Largest(cells.of_groups([0, *family]), [pairs[dose] for dose in family])
        listed = (number := Assignments(largest.cells).number) <= choice.most_listed
        count, source = (int(number), None) if listed else (choice.replicates, generator)
        null, short = null_distribution(largest, count, source, n_jobs, progress)
        shortfalls.append(short)
        drawn.append(not listed)
        extreme, valid = count_extreme(largest, value, null), np.count_nonzero(~np.isnan(null))
        if listed:
            return extreme / valid, least_listed_p(largest, null)
        return (extreme + 1) / (valid + 1), 0.0

    own, least, unpermuted = {}, {}, []
    for dose, pair in pairs.items():
        if choice.exact or observed[dose] == -np.inf:
            own[dose], listed_least = p_value([dose])
            least[dose] = max(listed_least, least_p(pair.cells, _PAIR_SCORES, choice.alternative))
        if observed[dose] > -np.inf and (
            not choice.exact or choice.gives_way(pair.cells, least[dose])
        ):
            test = QuasiScoreStatistic(pair.cells, _PAIR_SCORES, choice).test(within)
            own[dose], least[dose] = max(test.p_val, test.least_p), 0.0
            values[dose] = test.statistic
            unpermuted.append(dose)
    order = sorted(doses, key=lambda dose: -ranked[dose])
    adjusted, so_far = {}, 0.0
    for step, dose in enumerate(order):
        if so_far < 1 and dose in unpermuted:
            so_far = max(so_far, min(1.0, (len(order) - step) * own[dose]))
        elif so_far < 1:
            so_far = max(so_far, own[dose] if dose == order[-1] else p_value(order[step:])[0])
        adjusted[dose] = max(so_far, own[dose], least[dose])
    columns = {
        **rate_differences(data, confidence, within),
        "statistic": np.nan_to_num(list(values.values())),
        "p_val": list(own.values()),
        "p_adjusted": [adjusted[dose] for dose in doses],
    }
    return PairwiseTest(
        table=pd.DataFrame(columns, data.level_index()[1:]),
        control=label(data.levels[0]),
        method=pairs[1].name,
        alternative=choice.alternative,
        R=choice.replicates,
        confidence=confidence,
        converged=not any(shortfalls),
        few_clusters=tuple(data.levels[dose] for dose in unpermuted if choice.exact),
        listed=bool(drawn) and not any(drawn),
        assumed_deff=choice.assume_deff,
    )


def pairwise_seconds(cells: Cells, choice: TrendChoice) -> float:
    """A rough cost of one permutation in each of the steps, on one core."""
    doses = cells.groups - 1
    typical = 1 + int(np.argsort(np.diff(cells.bounds)[1:])[doses // 2])
    each = 2 * choice.statistic(cells.of_groups([0, typical]), _PAIR_SCORES).seconds
    return doses * (doses + 3) / 2 * (each + _GATHER_SECONDS)


class _Largest(Statistic):
    """The most extreme of the comparisons of the first group with each of the others."""

    def __init__(self, cells: Cells, pairs: list[Statistic]) -> None:
        super().__init__(cells, "increasing")
        self.pairs = pairs
        self.name, self.lanes = pairs[0].name, pairs[0].lanes
        self.seconds = sum(pair.seconds for pair in pairs)

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        largest, short, bounds = np.full(len(rows), -np.inf), 0, self.cells.bounds
        for g, pair in enumerate(self.pairs, 1):
            if len(self.pairs) == 1:  # every arrangement holds the same clusters, which is quicker
                both, (values, fell_short) = rows, pair.evaluate(rows)
            else:
                both = np.hstack([rows[:, : bounds[1]], rows[:, bounds[g] : bounds[g + 1]]])
                values, fell_short = pair.evaluate_comparably(both)
            values = pair.extremeness(values)
            if (missing := np.flatnonzero(np.isnan(values))).size:
                values[missing[_constant(self.cells, both[missing])]] = -np.inf
            largest, short = np.maximum(largest, values), short + fell_short
        return largest, short

    def tie_tolerance(self, observed: float) -> float:
        return self.pairs[0].tie_tolerance(observed)


def _constant(cells: Cells, rows: Codes) -> Bools:
    """For each arrangement, whether no member responds or every one does."""
    resp = cells.resp[rows]
    result: Bools = (resp == 0).all(axis=-1) | (resp == cells.size[rows]).all(axis=-1)
    return result


def _comparable(pair: Statistic, extremeness: float) -> float:
    """The observed extremeness, on the scale on which the largest of several is taken."""
    value = pair.extremeness(pair.evaluate_comparably(pair.cells.rows[None])[0])[0]
    return extremeness if np.isnan(value) else float(value)


def _observe(data: CBData, dose: int, pair: Statistic) -> float:
    """The statistic of a dose against the control; NaN if their responses never vary."""
    if _constant(pair.cells, pair.cells.rows):
        return np.nan
    value = float(pair.evaluate_samples(pair.cells.rows[None])[0][0])
    try:
        if np.isnan(value):
            return pair.observe(data.select(np.isin(data.group, (0, dose)))).value
    except FitError as error:
        raise FitError(f"for {label(data.levels[dose])} against the control, {error}") from error
    return value
