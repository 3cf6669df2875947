"""Reasons not to take a trend test's verdict at its word."""

import math

from corrbin._display import p_equals
from corrbin.data.cbdata import CBData
from corrbin.report.wording import Nouns, counted
from corrbin.trend.results import PermutationTest, TrendTest, for_few_clusters
from corrbin.trend.student import student_p

_STRONG_Z = 2.0
_STRONG_ASYMPTOTIC_P = 0.001


def too_few(data: CBData, test: PermutationTest, level: float, nouns: Nouns) -> str:
    """A clause that says why the test could not have been significant, or else nothing."""
    with_response = int(data.freq[data.resp > 0].sum())
    not_whole = int(data.freq[data.resp < data.size].sum())
    if with_response == 0 or not_whole == 0:
        return (
            f"no {nouns.cluster} has any response"
            if not_whole
            else f"every {nouns.member} is affected"
        )
    if test.least_p > level:
        litters = int(data.freq.sum())
        which = counted(litters, nouns.cluster)
        if (fewer := min(with_response, not_whole)) < litters:
            kind = "an affected" if fewer == with_response else "an unaffected"
            which += f", {fewer} of them with {kind} {nouns.member},"
        return f"{which} are too few to reach that level (p is at least {test.least_p:.2g})"
    if not test.listed and (least := 1 / (test.n_valid + 1)) > level:
        count = counted(test.n_valid, "permutation")
        return f"{count} are too few to reach that level (p is at least {least:.2g})"
    return ""


def near_the_level(test: PermutationTest, level: float) -> bool:
    """Whether the p-value is within two Monte Carlo standard errors of the level."""
    error = math.sqrt(level * (1 - level) / test.n_valid)
    drawn = test.n_extreme > 0 and not test.listed
    return drawn and abs(test.p_val_corrected - level) < 2 * error


def other_way(test: TrendTest | None, level: float, nouns: Nouns) -> str:
    """A sentence, if a z statistic points strongly against the direction that was sought."""
    if test is None or test.alternative == "two-sided":
        return ""
    rising = test.alternative == "increasing"
    opposite, sign = ("decreasing", -1) if rising else ("increasing", 1)
    if isinstance(test, PermutationTest):
        extreme = int((sign * test.null_distribution >= sign * test.statistic - 1e-8).sum())
        p_val = (extreme + (not test.listed)) / (test.n_valid + (not test.listed))
        strong = p_val <= level / 2 or extreme <= test.listed
    else:
        p_val = student_p(test.statistic, getattr(test, "df", math.inf), opposite)
        strong = p_val < (level / 2 if for_few_clusters(test) else _STRONG_ASYMPTOTIC_P)
    if not strong or sign * test.statistic < _STRONG_Z:
        return ""
    advice = f"To test that, use --alternative {opposite}"
    if rising:
        advice = (
            f"If the count is of survivors or of normal {nouns.members}, name its column with "
            "--unaffected; to test for a fall, use --alternative decreasing"
        )
    return (
        f"The trend runs strongly the other way: the rate {'falls' if rising else 'rises'} with "
        f"dose (z = {test.statistic:.2f}, {p_equals(p_val)}). {advice}."
    )
