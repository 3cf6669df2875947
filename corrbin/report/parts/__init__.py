"""The parts of an analysis, in the order in which they are computed and shown.

To add one, write a subclass of `Part` in a file of its own, and list it here.
"""

from corrbin.report.parts.base import Part
from corrbin.report.parts.benchmark import BenchmarkPart
from corrbin.report.parts.categories import CategoriesPart
from corrbin.report.parts.compatibility import CompatibilityPart
from corrbin.report.parts.controls import ControlsPart
from corrbin.report.parts.groups import CategoryGroupsPart, GroupsPart
from corrbin.report.parts.historical import HistoricalPart
from corrbin.report.parts.joint import JointPart
from corrbin.report.parts.measured import (
    MeasuredComparisonPart,
    MeasuredControlsPart,
    MeasuredGroupsPart,
    MeasuredStepsPart,
    MeasuredTrendPart,
)
from corrbin.report.parts.nested import NestedPart
from corrbin.report.parts.no_effect import NoEffectPart
from corrbin.report.parts.pairwise import PairwisePart
from corrbin.report.parts.trend import TrendPart

BINARY_PARTS: tuple[type[Part], ...] = (
    GroupsPart,
    ControlsPart,
    CompatibilityPart,
    TrendPart,
    NoEffectPart,
    PairwisePart,
    HistoricalPart,
    BenchmarkPart,
    NestedPart,
)
MEASURED_PARTS: tuple[type[Part], ...] = (
    MeasuredGroupsPart,
    MeasuredControlsPart,
    MeasuredTrendPart,
    MeasuredStepsPart,
    MeasuredComparisonPart,
)
MULTINOMIAL_PARTS: tuple[type[Part], ...] = (
    JointPart,
    CategoryGroupsPart,
    CategoriesPart,
    CompatibilityPart,
)
