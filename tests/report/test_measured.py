"""The analysis of measurements, against the functions that it is built on and against scipy."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrbin as cb


def weights(fall=(0, 0, 0.3, 0.6), labels=(0, 10, 30, 100), seed=1):
    rng = np.random.default_rng(seed)
    dams = np.repeat(np.arange(12 * len(labels)), 6)
    group = dams // 12
    values = 3.5 - np.take(fall, group) + rng.normal(0, 0.15, dams.max() + 1)[dams]
    return pd.DataFrame(
        {
            "Dose": np.take(np.array(labels, object), group),
            "Dam": dams,
            "Weight": values + rng.normal(0, 0.2, len(dams)),
            "Size": rng.integers(8, 16, dams.max() + 1)[dams],
        }
    )


def measured(frame, **options):
    return cb.MeasuredData(frame, "Dose", "Weight", "Dam", **options)


def test_equal_litters_give_dunnett_on_the_litter_means():
    frame = weights()
    result = cb.analyze(measured(frame))
    means = frame.groupby(["Dose", "Dam"])["Weight"].mean()
    control, *doses = (means[dose] for dose in (0, 10, 30, 100))
    expected = stats.dunnett(*doses, control=control, random_state=1).pvalue
    assert result.pairwise.pvalue.tolist() == pytest.approx(expected, abs=1e-3)
    assert result.groups["Mean"].tolist() == pytest.approx(means.groupby("Dose").mean().tolist())
    assert result.trend.alternative == "two-sided" and result.trend.statistic < 0
    assert result.nostasot.nostasot == 10 and not result.remarks()
    record = json.loads(result.to_json())
    assert record["trend"]["significant"] and record["nostasot"]["nostasot"] == "10"
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize(
    ("values", "method"),
    [
        (np.arange(40) % 7 + 9, "Dunn"),
        (np.arange(40) * 3 + 250, "Dunnett"),
        (np.where(np.arange(40) % 2, 0, np.arange(40) * 0.7), "Dunn"),
    ],
    ids=["counts", "grams", "many zeros"],
)
def test_counts_and_heavy_ties_take_ranks(values, method):
    data = cb.MeasuredData({"Dose": np.repeat([0, 5], 20), "Value": values}, "Dose", "Value")
    assert cb.analyze(data, rng=1).pairwise.method == method


@pytest.mark.parametrize("method", ["williams", "dunn", "shirley"])
def test_each_method_is_that_of_its_function(method):
    data = measured(weights())
    compare = cb.compare_means if method == "williams" else cb.compare_ranks
    result = cb.analyze(data, method=method, alternative="decreasing", rng=0)
    pd.testing.assert_frame_equal(result.pairwise.table, compare(data, method, "decreasing").table)
    trend = cb.linear_trend_test if method == "williams" else cb.jonckheere_test
    assert result.trend.statistic == pytest.approx(trend(data, "decreasing").statistic)


def test_a_covariate_is_used_or_refused():
    data = measured(weights(), covariate="Size")
    expected = cb.compare_means(data, covariate=True).table
    pd.testing.assert_frame_equal(cb.analyze(data).pairwise.table, expected)
    with pytest.raises(cb.ArgumentError, match="ranks cannot be adjusted for Size"):
        cb.analyze(data, method="dunn")


def test_an_option_for_the_other_kind_is_refused():
    with pytest.raises(cb.ArgumentError, match="measurements takes no likelihood"):
        cb.analyze(measured(weights()), likelihood="quasi")
    with pytest.raises(cb.ArgumentError, match="takes no method"):
        cb.analyze(cb.load_example(), method="dunn")


def test_controls_stand_apart():
    labels = ["Control", "Vehicle", "10", "Positive control"]
    result = cb.analyze(measured(weights((0, 0, 0, 1), labels), levels=labels))
    assert result.pairwise.table.index.tolist() == ["Vehicle", "10"]
    other, positive = result.to_dict()["controls"]["comparisons"]
    assert other["p_val"] > 0.05 > positive["p_val"] and result.nostasot.nostasot == "10"


@pytest.mark.parametrize("lost", [0, 100])
def test_a_group_without_values_opens_the_conclusion(lost):
    frame = weights()
    frame.loc[frame["Dose"] == lost, "Weight"] = np.nan
    with pytest.warns(cb.DataWarning):
        data = measured(frame)
    result = cb.analyze(data)
    assert result.conclusion.startswith(f"The group {lost} had no value of Weight")
    assert ("tested against 10" in result.conclusion) == (lost == 0)
    assert len(result.pairwise.table) == 3


def test_a_study_that_cannot_be_tested_says_why():
    data = cb.MeasuredData({"Dose": [0, 1, 2], "Value": [3.1, 2.2, 1.3]}, "Dose", "Value")
    result = cb.analyze(data)
    assert result.trend is None and result.nostasot is None
    assert result.errors["trend"] in result.conclusion
    assert "<svg" not in result.to_html() and "image/svg" in result.to_html()
