"""The range of earlier control groups, and the prediction limits for a new one."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import corrbin as cb
from corrbin.measurements.prediction import beta_binomial
from tests.measurements.studies import dams, recorded
from tests.support import quiet

EARLIER = {"Examined": [262, 281, 240, 275, 254, 290], "Affected": [9, 14, 4, 21, 11, 7]}
MODELS = ["betabinomial", "quasibinomial"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["five", "ten", "thirty", "rare"])
@pytest.mark.parametrize("model", MODELS)
def test_the_limits_agree_with_predint(name, model):
    case = recorded("historical")[name]
    runs = [
        cb.historical_range(case["controls"], case["size"], model=model, rng=s) for s in range(4)
    ]
    ours = np.mean([run.counts for run in runs], axis=0)
    # Both are drawn at random, and predint stops within 0.001 of the level.
    assert (abs(ours - case[model]["limits"]) <= 4 * np.array(case[model]["sd"])).all()


def test_the_range_is_that_of_the_studies():
    found = cb.historical_range(EARLIER)
    assert (found.least, found.greatest, found.rate) == (4 / 240, 21 / 275, 66 / 1602)
    assert found.size == 268
    assert found.studies["Affected"].tolist() == EARLIER["Affected"]


def test_another_size_gives_what_a_new_call_does():
    found = pickle.loads(pickle.dumps(cb.historical_range(EARLIER, 250)))
    assert found.for_size(90).counts == cb.historical_range(EARLIER, 90).counts


def test_a_group_is_placed_against_the_limits():
    case = recorded("historical")["thirty"]
    found = cb.historical_range(case["controls"], 250)
    assert [found.side(count) for count in (90, 150, 200)] == ["below", "within", "above"]
    with pytest.raises(cb.ArgumentError, match="affected"):
        found.side(251)


def test_litters_are_added_up_within_their_studies(tmp_path):
    rng = np.random.default_rng(1)
    litters = pd.DataFrame({"Study": np.repeat(list("FBDACE"), 20), "Dam": range(120)})
    litters["Examined"] = rng.integers(8, 16, 120)
    litters["Affected"] = rng.binomial(litters["Examined"], 0.1)
    litters.to_csv(tmp_path / "controls.csv", index=False)
    totals = litters.groupby("Study")[["Examined", "Affected"]].sum().reset_index()
    assert (
        cb.historical_range(tmp_path / "controls.csv").counts == cb.historical_range(totals).counts
    )
    with pytest.raises(cb.DataError, match="study="):
        cb.historical_range(litters.drop(columns="Study"))
    with pytest.warns(cb.DataWarning, match="each row was taken for a study"):
        cb.historical_range(litters[["Examined", "Affected"]])


def test_dosed_groups_are_not_taken_for_controls():
    table = pd.DataFrame({**EARLIER, "Dose": [0, 0, 0, 10, 0, 0]})
    with pytest.raises(cb.DataError, match="where="):
        cb.historical_range(table)
    assert cb.historical_range(table, where="Dose == 0").greatest == 14 / 281


def test_a_finding_that_was_never_seen_has_a_hypergeometric_limit():
    found = cb.historical_range({"Examined": [250] * 5, "Affected": [0] * 5}, 250)
    most = round(found.counts[1])
    chances = [stats.hypergeom.pmf(k, 1500, k, 250) for k in (most, most + 1)]
    assert chances[0] > 0.025 >= chances[1]
    assert "too narrow" in repr(found)


@pytest.mark.parametrize(
    ("controls", "options", "error", "words"),
    [
        ({"Examined": [250], "Affected": [3]}, {}, cb.FitError, "two or more"),
        ({"Examined": [250, 9], "Affected": [3, 10]}, {}, cb.DataError, "index 1: 10 responses"),
        (EARLIER, {"size": 0}, cb.ArgumentError, "size"),
        (EARLIER, {"size": 10**7}, cb.LimitError, "1,000,000"),
        (EARLIER, {"trt": "Study"}, cb.ArgumentError, "study="),
        (dams([1.0, 2.0], [3.0, 4.0]), {}, cb.ArgumentError, "rate of one finding"),
    ],
)
def test_bad_input_is_named(controls, options, error, words):
    with pytest.raises(error, match=words):
        cb.historical_range(controls, **options)


def test_few_studies_are_warned_of():
    with pytest.warns(cb.InferenceWarning, match="3 earlier studies"):
        cb.historical_range({"Examined": [250] * 3, "Affected": [20, 25, 31]})


def test_the_new_count_is_beta_binomial():
    assert_allclose(beta_binomial(40, 0.3, 7.0), stats.betabinom.pmf(range(41), 40, 0.3, 7.0))


_study = st.tuples(st.integers(2, 300), st.floats(0, 1))


@quiet
@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(_study, min_size=2, max_size=8), st.integers(1, 400), st.sampled_from(MODELS))
def test_the_limits_hold_the_rate_and_ignore_the_order(studies, size, model):
    rows = [(at, n, round(n * rate)) for at, (n, rate) in enumerate(studies)]
    table = pd.DataFrame(rows, columns=["Study", "Examined", "Affected"])
    found = cb.historical_range(table, size, model=model)
    turned = cb.historical_range(table.assign(Study=-table["Study"]), size, model=model)
    assert 0 <= found.lower <= found.rate <= found.upper <= 1
    assert_allclose(found.counts, turned.counts)
