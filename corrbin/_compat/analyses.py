"""Open the analyses that version 0.1.0 pickled.

In its first stored format an analysis had a field for each result. It was decided by R's rule, and
its benchmark dose came from the bootstrap. In the second it had parts, but no version.
"""

from typing import Any

from corrbin.report.parts.base import Part
from corrbin.report.parts.benchmark import BenchmarkPart
from corrbin.report.parts.categories import CategoriesPart
from corrbin.report.parts.compatibility import CompatibilityPart
from corrbin.report.parts.groups import CategoryGroupsPart, GroupsPart
from corrbin.report.parts.no_effect import NoEffectPart
from corrbin.report.parts.trend import ERROR_TITLES, TrendPart
from corrbin.trend.results import PermutationTest


def analysis_state(old: dict[str, Any]) -> dict[str, Any]:
    """The fields of any analysis."""
    if "version" in old:
        return old
    state = old
    if "findings" not in old and "data" in old:
        state = _multinomial_state(old) if "outcomes" in old else _binary_state(old)
    return {**state, "version": "0.1.0", "options": {**old["options"], "adjustment": "holm"}}


def _binary_state(old: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `BinaryAnalysis`."""
    state = dict(old)
    data, options, tests = state["data"], state["options"], state.pop("trend_tests")
    deciding = options["nostasot_test"]
    findings: list[Part] = [GroupsPart(data=data), *_compatibility(state)]
    findings.append(
        TrendPart(
            data=data,
            tests=tests,
            permuted={key: t for key, t in tests.items() if isinstance(t, PermutationTest)},
            errors={key: why for key, why in state["errors"].items() if key in ERROR_TITLES},
            deciding=deciding if deciding in tests else "RS",
            asymptotic=True,
            alternative=options["alternative"],
            level=options["sig_level"],
        )
    )
    if (steps := state.pop("nostasot")) is not None:
        findings.append(NoEffectPart(data=data, steps=steps, p_in_r=steps.p))
    fit, dose = state.pop("dose_response"), state.pop("benchmark_dose")
    if fit is not None:
        findings.append(BenchmarkPart(dose=dose, resampled=fit))
    return {**state, "findings": tuple(findings)}


def _multinomial_state(old: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `MultinomialAnalysis`."""
    state = dict(old)
    findings: list[Part] = [CategoryGroupsPart(data=state["data"])]
    probabilities, phi = state.pop("probabilities"), state.pop("correlations")
    if probabilities is not None:
        findings.append(CategoriesPart(probabilities=probabilities, phi=phi))
    findings += _compatibility(state)
    return {**state, "findings": tuple(findings)}


def _compatibility(state: dict[str, Any]) -> list[Part]:
    test = state.pop("mc_test")
    return [] if test is None else [CompatibilityPart(test=test)]
