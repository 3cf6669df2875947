"""The trend tests of many endpoints, judged together."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from corrbin._display import label
from corrbin.report.parts.base import find
from corrbin.report.parts.deciding import ComparisonPart, DecidingPart, StepsPart
from corrbin.report.result import Analysis
from corrbin.report.wording import a_trend, counted, in_words
from corrbin.trend.adjustment import holm
from corrbin.trend.results import PermutationTest

_ROUNDING = 1e-12
_MOST_LISTED = 8  # endpoints in a sentence; the tables name any more
_HOLM = (
    "The deciding trend p-values are adjusted for the number of endpoints by Holm's method, which "
    "holds however the endpoints are related (Holm 1979, Scandinavian Journal of Statistics 6:65). "
)
_TARONE = (
    "A finding that is too rare to reach a given p-value is not counted at that p-value (Tarone "
    "1990, Biometrics 46:515). "
)


def method_text(adjustment: str) -> dict[str, str]:
    """The adjustment, for the page's methods."""
    last = "Everything else about an endpoint is unadjusted for their number."
    return {"Many endpoints": _HOLM + _TARONE * (adjustment == "tarone") + last}


@dataclass(frozen=True)
class JudgedEndpoint:
    """One of many endpoints, with its trend test and that test's adjusted p-value."""

    name: str
    analysis: Analysis
    trend: DecidingPart
    adjusted: float

    @property
    def confirmed(self) -> bool:
        """Whether its trend is significant after the adjustment."""
        return self.adjusted <= self.trend.level + _ROUNDING


def judged_together(
    analyses: Iterable[tuple[str, Analysis]], adjustment: str
) -> list[JudgedEndpoint]:
    """Those of the analyses that have a trend test."""
    found = [
        (name, analysis, trend)
        for name, analysis in analyses
        if (trend := find(analysis.findings, DecidingPart)) is not None
    ]
    p = np.array([trend.p_to_adjust for *_, trend in found])
    least = np.array([trend.least_p for *_, trend in found]) if adjustment == "tarone" else None
    return [JudgedEndpoint(*each, float(q)) for each, q in zip(found, holm(p, least), strict=True)]


def joint_conclusion(endpoints: Sequence[JudgedEndpoint], adjustment: str) -> list[str]:
    """Which endpoints show a trend, with the adjustment and without, and from which dose."""
    tested = [each for each in endpoints if not math.isnan(each.adjusted)]
    if not tested:
        why = endpoints[0].trend.sentences()[:1] if endpoints else []
        return ["No endpoint has a conclusion on a trend.", *why]
    tests, ways, levels = (
        {getattr(each.trend, name) for each in tested}
        for name in ("test_name", "alternative", "level")
    )
    subject = f"the {min(tests)} finds" if len(tests) == 1 else "the trend tests find"
    way = min(ways) if len(ways) == 1 else "two-sided"
    trend = a_trend(way, min(levels)) if len(levels) == 1 else "a significant trend"
    found = [each for each in tested if each.confirmed]
    lost = [each for each in tested if each.trend.significant and not each.confirmed]
    some = f"{len(found) or 'none'} of them"
    by = "Holm" if adjustment == "holm" else "Holm and Tarone"
    said = [
        f"After adjustment for {counted(len(tested), 'endpoint')} ({by}), {subject} {trend} in "
        f"{_names(found) if 0 < len(found) <= _MOST_LISTED else some}."
    ]
    if lost:
        said.append(f"The trend in {_names(lost)} is significant only without the adjustment.")
    return [*said, *_lowest_dose(found, lost), *_cautions(endpoints, tested)]


def _names(endpoints: Iterable[JudgedEndpoint]) -> str:
    return in_words(each.name for each in endpoints)


def _lowest_dose(found: list[JudgedEndpoint], lost: list[JudgedEndpoint]) -> list[str]:
    """The lowest no-effect dose, if the endpoints' groups are those of one study."""
    trending = [*found, *lost]
    steps = {e.name: part for e in trending if (part := find(e.analysis.findings, StepsPart))}
    groups = max((part.data.levels for part in steps.values()), key=len, default=())
    if not all(set(part.data.levels) <= set(groups) for part in steps.values()):
        return ["These have different groups, so no one no-effect dose is the lowest."]

    def lowest(endpoints: list[JudgedEndpoint]) -> tuple[int, str]:
        places = {
            e.name: groups.index(steps[e.name].steps.nostasot) for e in endpoints if e.name in steps
        }
        if not places:
            return len(groups), ""
        place = min(places.values())
        names = in_words(name for name, own in places.items() if own == place)
        dose = label(groups[place]) if place else "the control, below every dose tested"
        return place, f"{dose}, for {names}"

    (overall, text), (sure, sure_text) = lowest(trending), lowest(found)
    said = [f"The lowest no-effect dose (NOSTASOT) is {text}."] * bool(text)
    if sure_text and overall < sure:
        said.append(f"Among the trends that survive the adjustment it is {sure_text}.")
    return said


def _cautions(endpoints: Sequence[JudgedEndpoint], tested: list[JudgedEndpoint]) -> list[str]:
    said, level = [], min(each.trend.level for each in tested)
    drawn = [
        each
        for each in tested
        if isinstance(test := each.trend.decision, PermutationTest)
        and not (test.listed or test.n_extreme or each.confirmed)
        and each.trend.p_val > test.least_p
    ]
    if drawn:
        enough = math.ceil(10 * len(tested) / level)
        said.append(
            f"The permutations are too few for {_names(drawn)} to reach that level after the "
            f"adjustment: use {enough:,} or more."
        )
    untrended = [each for each in tested if not each.trend.significant]
    lists = {
        "A single dose differs from the control, without a trend, in {}.": [
            each
            for each in untrended
            if (part := find(each.analysis.findings, ComparisonPart)) and part.notable
        ],
        "The findings are too few for any test to reach the level in {}.": [
            each for each in untrended if each.trend.least_p > each.trend.level
        ],
        "In {} the trend runs strongly the other way.": [e for e in tested if e.trend.contrary],
        "There is no conclusion for {}.": [e for e in endpoints if math.isnan(e.adjusted)],
    }
    return said + [text.format(_names(some)) for text, some in lists.items() if some]
