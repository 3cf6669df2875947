"""The conclusion claims no more than the data can bear."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import corrbin as cb
from corrbin.report import workload
from corrbin.report.multiplicity import holm
from tests.support import FIXTURES, binary, litters, random_study, studies

QUICK = {"permutations": 199, "rng": 1}


def table(name):
    return pd.read_csv(FIXTURES / "report" / f"{name}.csv")


def case(name, *columns):
    return cb.CBData(table(name), *(columns or (1, 3, 4)))


def test_one_affected_fetus_is_no_trend():
    result = cb.analyze(case("one_affected"), **QUICK)
    assert result.trend_tests["GEE"].p_val < 1e-4 and not result.to_dict()["trend"]["significant"]
    assert result.permutation_tests["QS"].least_p > 0.2 and "too few" in result.conclusion
    assert not result.warnings and any("GEE" in text for text in result.notes)


def test_too_few_litters_or_permutations_are_named():
    tanks = litters([(20, 1), (21, 2)], [(20, 15), (19, 17)])
    stuck = cb.analyze(tanks, nostasot_test="RS", **QUICK)
    assert stuck.permutation_tests["RS"].least_p == pytest.approx(1 / 6)
    assert "4 clusters are too few" in stuck.conclusion and "harmless" in stuck.conclusion
    assert "does not confirm" in cb.analyze(tanks, asymptotic=True, **QUICK).conclusion
    result = cb.analyze(binary("cb_trend"), permutations=18, rng=1)
    assert "18 permutations are too few" in result.conclusion
    assert result.nostasot.nostasot == result.data.levels[-1]


def test_a_step_that_could_not_be_significant_is_named():
    data = litters(*([(20, r), (21, r + 1)] for r in (1, 6, 12, 18)))
    result = cb.analyze(data, nostasot_test="RS", **QUICK)
    assert result.nostasot.nostasot == 1 and "could not have been lower" in result.conclusion


def test_a_p_value_at_the_level_asks_for_more_permutations():
    data = cb.load_example()
    options = {"permutations": 999, "sig_level": 0.03, "bmd": False, "rng": 1}  # p is 0.03 at 75
    assert "Another seed" in cb.analyze(data, **options).conclusion
    assert "Another seed" in cb.analyze(data[data.group < 3], **options).conclusion
    clear = cb.analyze(data[data.group < 3], **{**options, "sig_level": 0.005})
    assert "seed" not in clear.conclusion


def test_a_strong_trend_the_other_way_is_pointed_out():
    falling = cb.analyze(case("survivors"), **QUICK)
    assert falling.permutation_tests["QS"].statistic < -3 and "--unaffected" in falling.conclusion
    assert "other way" not in cb.analyze(falling.data, alternative="dec", **QUICK).conclusion
    rising = cb.analyze(cb.load_example(), alternative="decreasing", **QUICK)
    assert "rate rises with dose" in rising.conclusion
    assert "other way" not in cb.analyze(binary("cb_null"), **QUICK).conclusion
    either = cb.analyze(falling.data, alternative="two.sided", **QUICK)
    assert either.to_dict()["trend"]["significant"] and "a decreasing trend" in either.conclusion


def test_an_effect_below_nostasot_is_pointed_out():
    low, high = [(10, 0), (11, 1), (12, 1)] * 3, [(10, 6), (11, 8), (12, 7)] * 3
    result = cb.analyze(litters(low, high, low, low), **QUICK)
    assert result.nostasot.nostasot == 3 and "control's at 1, so NOSTASOT must" in result.conclusion


def test_group_totals_allow_no_test():
    result = cb.analyze(case("group_totals_large", 1, 2, 3), rng=1)
    assert "one cluster per group allows no clustered test" in result.conclusion
    assert not result.trend_tests and result.nostasot is result.benchmark_dose is None
    assert not result.remarks()  # the conclusion has said it all


def test_the_benchmark_dose_of_sparse_studies():
    assert 30 < cb.analyze(case("top_only"), **QUICK).benchmark_dose.bmd < 100
    assert "No group has any response, so there is no benchmark" in repr(
        cb.analyze(case("all_zero"), **QUICK).conclusion
    )


def test_phi_is_not_called_a_correlation():
    data = cb.CMData(table("correlation"), "Dose", ["Malformed", "Variation"], "Fetuses")
    result = cb.analyze(data, **QUICK)
    assert round(result.correlations["0"]["Malformed with Variation"], 2) == -3.44
    screen = repr(result).replace("\n", " ")
    assert "Correlation" not in screen and "For two categories it is not a correlation" in screen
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


def test_many_endpoints_are_judged_together():
    example = cb.load_example()
    endpoints = {"strong": example, "weak": example[example.group < 3], "flat": binary("cb_null")}
    result = cb.analyze(endpoints, permutations=999, resamples=0, rng=1)
    frame = result.to_frame().astype({"Trend p": float})
    assert frame["Adjusted p"].tolist() == pytest.approx(
        multipletests(frame["Trend p"], method="holm")[1]
    )
    assert list(result.to_dict()["p_adjusted"].values()) == frame["Adjusted p"].tolist()
    assert "level in strong. The trend in weak is significant only without" in result.conclusion
    assert repr(result).count("\n\nweak: ") == 1 and "too few" not in result.conclusion
    few = cb.analyze(endpoints, permutations=39, resamples=0, rng=1)
    assert "The permutations are too few for strong and weak" in few.conclusion


def test_slow_tests_are_reduced_or_left_out_unless_asked_for(monkeypatch):
    data = binary("cb_null")
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 0.1)
    reduced = cb.analyze(data, rng=1)
    assert [test.n_valid for test in reduced.permutation_tests.values()] == [9999] * 3 + [199]
    assert any("17 minutes" in text and "--permutations" in text for text in reduced.notes)
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 2.0)
    assert "6 hours on one core; ask" in cb.analyze(data, rng=1).errors["SO"]


def test_long_work_that_was_asked_for_is_announced(monkeypatch, capsys):
    monkeypatch.setattr("corrbin.estimation.interior.seconds_per_fit", lambda cells: 10.0)
    assert cb.analyze(binary("cb_null"), permutations=19, rng=1).trend_tests["SO"].n_valid == 19
    assert "will take about 4 minutes" in capsys.readouterr().err


@given(st.floats(1e-9, 1e3), st.integers(1, 10_000))
def test_unasked_work_stays_under_an_hour(seconds, endpoints):
    deciding, other = (workload.Workload.of(seconds, None, endpoints, deciding=d) for d in (1, 0))
    assert endpoints * (deciding.seconds + 4 * other.seconds) < 3600


def test_the_deciding_test_is_the_last_to_be_left_out(monkeypatch):
    monkeypatch.setattr(workload, "_SECONDS_PER_TEST", 1e-4)
    result = cb.analyze(random_study(20, 10, 10), rng=1)
    assert list(result.permutation_tests) == ["QS"] and "199 permutations" in result.warnings[-1]
    assert all("--permutations" in result.errors[key] for key in ("nostasot", "pairwise", "SO"))


@settings(max_examples=15)
@given(studies(groups=(1, 4)), st.sampled_from(["QS", "RS", "GEE", "SO"]), st.booleans())
def test_the_conclusion_and_nostasot_agree_on_any_study(data, test, asymptotic):
    options = {"nostasot_test": test, "asymptotic": asymptotic, "permutations": 39}
    result = cb.analyze(data, **options, rng=0)
    assert result.conclusion in repr(result).replace("\n", " ")
    if result.nostasot is not None:
        significant = result.to_dict()["trend"]["significant"]
        assert significant == (result.nostasot.nostasot != data.levels[-1])
