"""The conclusion claims no more than the data can bear.

The tests read the results and the figures that the sentences quote, so the wording may change.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import corrbin as cb
from corrbin.report import workload
from corrbin.report.parts.base import find
from corrbin.report.parts.deciding import ComparisonPart, DecidingPart, StepsPart
from corrbin.trend.adjustment import holm
from tests.support import FIXTURES, binary, litters, random_study, studies

QUICK = {"permutations": 199, "rng": 1}
TWO_TANKS = litters([(20, 1), (21, 2)], [(20, 15), (19, 17)])


def table(name):
    return pd.read_csv(FIXTURES / "report" / f"{name}.csv")


def case(name, *columns):
    return cb.CBData(table(name), *(columns or (1, 3, 4)))


def reservations(result, kind=DecidingPart):
    """The sentences that follow a part's verdict, all of which must reach the conclusion."""
    verdict, *rest = find(result.findings, kind).sentences()
    assert all(text in result.conclusion for text in (verdict, *rest))
    return rest


def figures(*texts):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", " ".join(texts))]


def significant(result):
    return result.to_dict()["trend"]["significant"]


def test_a_clear_result_has_no_reservation():
    for data, found in ((binary("cb_trend"), True), (binary("cb_null"), False)):
        result = cb.analyze(data, **QUICK)
        assert significant(result) is found and not reservations(result)


def test_one_affected_fetus_is_no_trend():
    result = cb.analyze(case("one_affected"), **QUICK)
    assert result.trend_tests["GEE"].p_val < 1e-4 and not significant(result)
    least = result.permutation_tests["QS"].least_p
    assert least > 0.2 and round(least, 2) in figures(*reservations(result))
    assert not result.warnings and any("GEE" in text for text in result.notes)


def test_too_few_litters_are_named():
    stuck = cb.analyze(TWO_TANKS, nostasot_test="RS", **QUICK)
    assert stuck.permutation_tests["RS"].least_p == pytest.approx(1 / 6)
    assert not significant(stuck) and {4, 0.17} <= set(figures(*reservations(stuck)))
    # NOSTASOT is the top dose, with 32 of 39 affected against 3 of 41.
    assert stuck.nostasot.nostasot == 1 and figures(*reservations(stuck, StepsPart)) == [82, 7]


def test_an_asymptotic_trend_that_permutations_do_not_confirm_is_named():
    result = cb.analyze(TWO_TANKS, asymptotic=True, **QUICK)
    assert significant(result) and figures(*reservations(result)) == [round(1 / 6, 4)]


def test_too_few_permutations_are_named():
    result = cb.analyze(binary("cb_trend"), permutations=18, rng=1)
    assert not significant(result) and result.nostasot.nostasot == result.data.levels[-1]
    assert figures(*reservations(result)) == [18, round(1 / 19, 3)]


def test_a_step_that_could_not_be_significant_is_named():
    data = litters(*([(20, r), (21, r + 1)] for r in (1, 6, 12, 18)))
    result = cb.analyze(data, nostasot_test="RS", **QUICK)
    assert result.nostasot.nostasot == 1
    assert {4, 0.17} <= set(figures(*reservations(result, StepsPart)))


def test_a_p_value_at_the_level_has_a_reservation():
    data = cb.load_example()
    options = {"permutations": 999, "sig_level": 0.03, "bmd": False, "rng": 1}  # p is 0.03 at 75
    whole, part = (cb.analyze(each, **options) for each in (data, data[data.group < 3]))
    assert not reservations(whole) and reservations(whole, StepsPart) and reservations(part)
    assert not reservations(cb.analyze(part.data, **{**options, "sig_level": 0.005}))


def test_a_strong_trend_the_other_way_is_pointed_out():
    falling = cb.analyze(case("survivors"), **QUICK)
    z, (said,) = falling.permutation_tests["QS"].statistic, reservations(falling)
    assert z < -3 and round(z, 2) in figures(said) and "--unaffected" in said
    assert not reservations(cb.analyze(falling.data, alternative="dec", **QUICK))
    (said,) = reservations(cb.analyze(cb.load_example(), alternative="decreasing", **QUICK))
    assert "--alternative increasing" in said
    either = cb.analyze(falling.data, alternative="two.sided", **QUICK)
    assert significant(either) and find(either.findings, DecidingPart).direction == "decreasing"


def test_an_effect_below_nostasot_is_pointed_out():
    low, high = [(10, 0), (11, 1), (12, 1)] * 3, [(10, 6), (11, 8), (12, 7)] * 3
    result = cb.analyze(litters(low, high, low, low), **QUICK)
    compared = find(result.findings, ComparisonPart)
    assert result.nostasot.nostasot == 3 and compared.differing.index.tolist() == [1]
    (said,) = compared.sentences()
    assert said in result.conclusion and "NOSTASOT" in said
    assert "NOSTASOT" not in replace(compared, trend_free=()).sentences()[0]


def test_group_totals_allow_no_test():
    result = cb.analyze(case("group_totals_large", 1, 2, 3), rng=1)
    assert result.errors["QS"] in result.conclusion and "--assume-deff" in result.conclusion
    assert not result.trend_tests and result.nostasot is result.benchmark_dose is None
    assert not result.remarks()  # the conclusion has said it all


def test_the_benchmark_dose_of_sparse_studies():
    assert 30 < cb.analyze(case("top_only"), **QUICK).benchmark_dose.bmd < 100
    clean = cb.analyze(case("all_zero"), **QUICK)
    assert clean.benchmark_dose.bmd == np.inf and not re.search(r"\binf\b", clean.conclusion)


def test_phi_is_not_called_a_correlation():
    data = cb.CMData(table("correlation"), "Dose", ["Malformed", "Variation"], "Fetuses")
    result = cb.analyze(data, **QUICK)
    assert round(result.correlations["0"]["Malformed with Variation"], 2) == -3.44
    assert "-3.44" in repr(result) and "Correlation" not in repr(result)
    assert list(result.outcomes) == ["Malformed", "Variation"]


def test_a_column_named_other_is_an_outcome():
    frame = table("correlation").rename(columns={"Variation": "other"})
    for size in (None, "Fetuses"):
        data = cb.CMData(frame.query("other > 0"), "Dose", ["Malformed", "other"], size)
        assert list(cb.analyze(data, **QUICK).outcomes) == ["Malformed", "other"]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
def test_holm(p):
    found = holm(np.array([np.nan, *p]))
    # Holm's procedure is the closure of Bonferroni's tests.
    expected = [min(1, max(sum(r >= q for r in p) * q for q in p if q <= own)) for own in p]
    assert np.isnan(found[0]) and found[1:].tolist() == pytest.approx(expected)


def named(result, names):
    """The endpoints that each sentence of the conclusion names."""
    return [[name for name in names if name in text] for text in result.conclusion.split(". ")]


def test_many_endpoints_are_judged_together():
    example = cb.load_example()
    endpoints = {"strong": example, "weak": example[example.group < 3], "flat": binary("cb_null")}
    result = cb.analyze(endpoints, permutations=999, resamples=0, rng=1)
    frame = result.to_frame().astype({"Trend p": float})
    assert frame["Adjusted p"].tolist() == pytest.approx(
        multipletests(frame["Trend p"], method="holm")[1]
    )
    assert list(result.to_dict()["p_adjusted"].values()) == frame["Adjusted p"].tolist()
    assert (frame["Trend p"] <= 0.05).tolist() == [True, True, False]
    assert (frame["Adjusted p"] <= 0.05).tolist() == [True, False, False]
    # One sentence names the trend that survives the adjustment, and the next the one that does not.
    assert named(result, endpoints)[:2] == [["strong"], ["weak"]]
    assert repr(result).count("\n\nweak: ") == 1
    few = cb.analyze(endpoints, permutations=39, resamples=0, rng=1)
    assert few.p_adjusted.min() == pytest.approx(3 / 40)
    # Both are now significant only without the adjustment, and both had too few permutations.
    both = [named(each, endpoints).count(["strong", "weak"]) for each in (few, result)]
    assert both[0] >= both[1] + 2


def test_slow_tests_are_reduced_or_left_out_unless_asked_for(monkeypatch):
    data = binary("cb_null")
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 0.1)
    reduced = cb.analyze(data, rng=1)
    assert [test.n_valid for test in reduced.permutation_tests.values()] == [9999] * 3 + [199]
    assert any(17 in figures(text) and "--permutations" in text for text in reduced.notes)
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 2.0)
    skipped = cb.analyze(data, rng=1)
    assert "SO" not in skipped.permutation_tests and 6 in figures(skipped.errors["SO"])  # hours


def test_long_work_that_was_asked_for_is_announced(monkeypatch, capsys):
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 10.0)
    assert cb.analyze(binary("cb_null"), permutations=19, rng=1).trend_tests["SO"].n_valid == 19
    assert 4 in figures(capsys.readouterr().err)  # minutes


@given(st.floats(1e-9, 1e3), st.integers(1, 10_000))
def test_unasked_work_stays_under_an_hour(seconds, endpoints):
    deciding, other = (workload.Workload.of(seconds, None, endpoints, deciding=d) for d in (1, 0))
    assert endpoints * (deciding.seconds + 4 * other.seconds) < 3600


def test_the_deciding_test_is_the_last_to_be_left_out(monkeypatch):
    monkeypatch.setattr(workload, "_SECONDS_PER_TEST", 1e-4)
    result = cb.analyze(random_study(20, 10, 10), rng=1)
    assert list(result.permutation_tests) == ["QS"] and 199 in figures(result.warnings[-1])
    assert all("--permutations" in result.errors[key] for key in ("nostasot", "pairwise", "SO"))


@pytest.mark.slow
@settings(max_examples=15)
@given(studies(groups=(1, 4)), st.sampled_from(["QS", "RS", "GEE", "SO"]), st.booleans())
def test_the_conclusion_and_nostasot_agree_on_any_study(data, test, asymptotic):
    options = {"nostasot_test": test, "asymptotic": asymptotic, "permutations": 39}
    result = cb.analyze(data, **options, rng=0)
    assert result.conclusion in repr(result).replace("\n", " ")
    if result.nostasot is not None:
        assert significant(result) == (result.nostasot.nostasot != data.levels[-1])
