"""Refitting and simulating, and the arguments that are expressions in R."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrbin as cb
from corrbin.regression.design import build_design
from corrbin.regression.formula import Formula
from tests.expressions.support import LITTERS, design, quietly
from tests.regression.support import RESPONSE, scored
from tests.support import binary

LEFT = "cbind(r, n - r) ~ "


@pytest.mark.parametrize(
    ("old", "change", "new"),
    [  # as R's update.formula gives them
        ("a", ". ~ . + b", "a + b"),
        ("a * b", "~ . - a:b", "a + b"),
        ("a + b", ".~.^2", "a + b + a:b"),
        ("a + b", "~ . * c", "a + b + c + a:c + b:c"),
        ("a - 1", "~ . + b", "a + b - 1"),
        ("a - 1", "~ . + 1", "a"),
        ("a", "~ . - a", "1"),
        ("1", "~ . + a", "a"),
        ("a", "~ b", "b"),
        ("offset(log(n)) + a", "~ . + `b c`", "a + `b c` + offset(log(n))"),
        ("a + offset(log(n))", "~ . - offset(log(n))", "a"),
        ("poly(a, 2) + I(b^2)", "~ . - poly(a,2)", "I(b^2)"),
        (".", "~ . - b", "a + c"),
    ],
)
def test_a_dot_stands_for_the_old_side(old, change, new):
    assert Formula.of(LEFT + old, list("rnabc")).updated(change) == LEFT + new


def test_update_keeps_the_arguments_and_its_own_copy_of_the_data():
    frame, weights = LITTERS.copy(), np.arange(160) % 3
    options = {"subset": "Dose > 0", "link": "probit", "mu0": 0.4, "control": {"eps": 0.1}}
    expected = cb.spglm("cbind(n - r, r) ~ Dose + Sex", frame, weights=weights, **options)
    fit = cb.spglm(LEFT + "Dose", frame, weights=weights, **options)
    frame.loc[:, "Sex"], weights[:], options["control"]["eps"] = "F", 1, 10
    found = fit.update("cbind(n - r, r) ~ . + Sex")
    pd.testing.assert_series_equal(found.coef(f0=True), expected.coef(f0=True))
    assert fit.update(subset=None, weights=None).nobs == 160
    with pytest.raises(cb.ArgumentError, match="no argument 'mu1'"):
        fit.update(mu1=0.5)
    with pytest.raises(cb.ArgumentError, match='must have a "~"'):
        fit.update(". + Sex")


def test_the_table_of_a_cbdata_keeps_its_frequencies():
    study = binary("cb_trend")
    fit = cb.spglm(RESPONSE + "Trt", study)
    assert fit.update(data=study.to_frame()).nobs == fit.nobs
    assert fit.update(data=study.to_frame().drop(columns="Freq")).nobs == len(study.to_frame())


@pytest.mark.parametrize("options", [{}, {"mu1": 0.8}])
def test_simulated_counts_follow_the_fitted_distribution(options):
    frame = scored("cb_trend")
    model = cb.sprr if options else cb.spglm
    fit = model(RESPONSE + "Score", frame, weights="Freq", method="ml", **options)
    drawn = fit.simulate(300, rng=0)
    assert drawn.index.equals(frame.index.repeat(frame.Freq)) and drawn.columns[0] == "sim_1"
    assert (drawn.max(axis=1) <= frame.ClusterSize.repeat(frame.Freq)).all()
    rate = drawn.mean(axis=1).groupby(level=0).mean() / frame.ClusterSize
    np.testing.assert_allclose(rate, fit.predict(), atol=0.06)
    pd.testing.assert_frame_equal(fit.simulate(2, rng=0), drawn.iloc[:, :2])
    counts = fit.simulate(5000, newdata={"Score": 3}, newn=4, rng=0).iloc[0]
    expected = 5000 * fit.predict({"Score": 3}, "probvec", 4).iloc[0]
    assert stats.chisquare(np.bincount(counts), expected).pvalue > 0.01
    with pytest.raises(cb.ArgumentError, match="whole numbers"):
        fit.update(weights="Freq / 2").simulate()
    with pytest.raises(cb.LimitError):
        fit.simulate(10**9)


@pytest.mark.parametrize(
    ("subset", "rows"),
    [
        ('Date < "2024-3-1"', 79),
        ('Date <= "2024/03/01"', 96),
        ('Stamp > "2024-03-01 06:00"', 67),
        ("Day > 3", 141),
        ('Date >= as.Date("2024-02-15")', 103),
        ('cut(Wt, c(0, 240, 260, Inf)) != "(260,Inf]"', 109),
        ("-c(1, 2, 3)", 157),
        ("-which(ID > 150)", 150),
        ("which(ID == 1)", 1),
        ("as.numeric(ID > 10)", 150),
    ],
)
def test_a_subset_keeps_the_rows_that_r_keeps(subset, rows):
    assert len(quietly(design, "1", LITTERS, subset).x) == rows


def test_row_numbers_in_r_count_from_1():
    assert design("1", LITTERS, "c(1, 160)").index.tolist() == [0, 159]
    assert design("1", LITTERS, "-(2:159)").index.tolist() == [0, 159]
    for wrong in ("c(1, 1)", "c(-1, 2)", "0:3", "161", "Wt + 0"):
        with pytest.raises(cb.ArgumentError, match="distinct row numbers from 1 to 160"):
            design("1", LITTERS, wrong)


def test_weights_and_offset_can_be_expressions():
    built = build_design(LEFT + "Dose", LITTERS, None, "n/2", "log(n)")
    np.testing.assert_allclose([built.weight, built.offset], [LITTERS.n / 2, np.log(LITTERS.n)])
    assert built.rows({"Dose": 0, "n": 7}, None)[2] == pytest.approx(np.log(7))


@pytest.mark.parametrize("kind", ["mean", "lp", "prob", "probvec", "tilt"])
def test_a_row_with_a_missing_value_gets_nan(kind):
    fit = quietly(cb.spglm, LEFT + "poly(Age, 2) + Lab + Date", LITTERS)
    with pytest.warns(cb.DataWarning, match="is NaN in .* where (Age|Lab) is missing"):
        found = fit.predict(LITTERS, kind, "n", "r")
    complete = LITTERS.Age.notna() & LITTERS.Lab.notna()
    np.testing.assert_allclose(found[complete], fit.predict(type=kind))
    assert np.isnan(found[~complete].to_numpy()).all()
    for name in ("Age", "Lab", "Date"):
        alone = LITTERS[complete][:1].assign(**{name: None})
        assert np.isnan(quietly(fit.predict, alone, kind, "n", "r").to_numpy()).all()
