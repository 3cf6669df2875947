"""What a user of pandas and statsmodels expects of a regression."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin._checks import collected_warnings
from corrbin.regression.design import build_design
from tests.regression.support import RESPONSE, free_mu1, saturated, scored

FRAME = scored("cb_trend").rename(index=lambda i: 3 * i + 100)
LINE = RESPONSE + "Score"


@cache
def line():
    return cb.spglm(LINE, FRAME, weights="Freq")


def design(frame=FRAME, subset=None, weights=None, offset=None):
    return build_design(LINE, frame, subset, weights, offset)


def test_a_series_is_matched_by_its_index():
    given = {"subset": FRAME.Score > 0, "weights": FRAME.Freq, "offset": FRAME.ClusterSize / 10}
    expected = design(**{name: column.to_numpy() for name, column in given.items()})
    shuffled = design(**{name: c.sample(frac=1, random_state=0) for name, c in given.items()})
    assert shuffled.index.equals(expected.index)
    np.testing.assert_array_equal(shuffled.weight, expected.weight)
    np.testing.assert_array_equal(shuffled.offset, expected.offset)
    part = design(FRAME[5:], subset=given["subset"][::-1], weights=FRAME.Freq[::-1])
    np.testing.assert_array_equal(part.weight, FRAME[5:].query("Score > 0").Freq)
    backwards = FRAME.ClusterSize[::-1], FRAME.NResp[::-1]
    pd.testing.assert_series_equal(
        line().predict(FRAME, "prob", *backwards), line().predict(type="prob")
    )


@pytest.mark.parametrize("argument", ["subset", "weights", "offset"])
def test_a_series_with_another_index_is_refused(argument):
    with pytest.raises(cb.ArgumentError, match=f"{argument} is a Series.*index"):
        design(**{argument: (FRAME.Score > 0).reset_index(drop=True)})


def test_labels_are_not_taken_for_positions():
    backwards = FRAME.set_axis(range(len(FRAME))[::-1])
    with pytest.raises(cb.ArgumentError, match="labels or the rows' positions"):
        design(backwards, subset=backwards.index[backwards.Score > 1])


def test_rows_where_the_subset_is_undecided_are_dropped_with_a_warning():
    frame = FRAME.assign(day=np.r_[np.nan, np.ones(len(FRAME) - 1)])
    with pytest.warns(cb.DataWarning, match="dropped 1 row.*NA, from the row with index 100"):
        assert design(frame, subset="day == 1").index.equals(FRAME.index[1:])


def test_a_small_level_is_read_as_in_statsmodels():
    usual = line().conf_int()
    pd.testing.assert_frame_equal(line().conf_int(alpha=0.05), usual)
    pd.testing.assert_frame_equal(line().conf_int(0.95), usual)
    with pytest.warns(cb.InferenceWarning, match="95% interval"):
        pd.testing.assert_frame_equal(line().conf_int(0.05), usual)
    narrow = line().conf_int(level=0.05)
    np.testing.assert_allclose(narrow.upper - narrow.lower, 2 * 0.06270678 * line().bse, 1e-6)
    with pytest.raises(cb.ArgumentError, match="not both"):
        line().conf_int(0.9, alpha=0.05)


def test_the_attributes_are_those_of_statsmodels_for_clusters_of_one():
    from statsmodels.api import GLM, families

    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=60), "y": rng.integers(0, 2, 60)})
    expected = GLM(frame.y, np.vander(frame.x, 2, True), families.Binomial()).fit()
    fit = cb.spglm("cbind(y, 1 - y) ~ x", frame)
    names = "params tvalues pvalues llf nobs fittedvalues resid_response resid_pearson"
    for name in names.split():
        np.testing.assert_allclose(getattr(fit, name), getattr(expected, name), atol=1e-5)
    assert fit.bic == pytest.approx(expected.bic_llf)
    table = [expected.params, expected.bse, expected.tvalues, expected.pvalues]
    np.testing.assert_allclose(fit.coef_table.T, table, atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"mu1": 0.8}])
def test_pearson_residuals_use_the_variance_of_the_model(options):
    fit = (cb.sprr if options else cb.spglm)(LINE, FRAME, weights="Freq", method="ml", **options)
    prob = fit.predict(type="probvec").to_numpy()
    counts = np.arange(prob.shape[1])
    mean = prob @ counts
    expected = (FRAME.NResp - mean) / np.sqrt(prob @ counts**2 - mean**2)
    np.testing.assert_allclose(fit.residuals("pearson"), expected)
    np.testing.assert_allclose(fit.residuals(), (FRAME.NResp - mean) / FRAME.ClusterSize)
    assert fit.nobs == FRAME.Freq.sum()


@free_mu1
@saturated
def test_the_test_and_the_aic_count_parameters_alike():
    flat, sloped, free = (cb.sprr(RESPONSE + r, FRAME, method="ml") for r in ("1", "Score", "Trt"))
    for small, large, df in [(flat, sloped, 2), (sloped, free, 1), (flat, free, 3)]:
        test = cb.lr_test(small, large)
        assert test.df == df and test.pvalue == test.p_val
        assert small.aic - large.aic == pytest.approx(test.statistic - 2 * df)
    with pytest.raises(cb.ArgumentError, match="both have"):
        cb.lr_test(free, cb.sprr(RESPONSE + "Trt", FRAME, mu1=0.9, method="ml"))


@pytest.mark.parametrize("new", [{"Score": 2}, 2, np.float64(2), FRAME.query("Score == 2").iloc[0]])
def test_one_row_can_be_given_as_single_values(new):
    assert line().predict(new, "prob", 4, 1).tolist() == [
        line().predict({"Score": [2]}, "prob", [4], [1]).iloc[0]
    ]


def test_columns_of_the_fitted_data_can_be_named_without_new_data():
    fit = pickle.loads(pickle.dumps(line()))
    found = fit.predict(type="prob", newn="ClusterSize", newevents="NResp")
    pd.testing.assert_series_equal(found, fit.predict(type="prob"))
    moved = fit.predict(type="lp", offset="Freq") - fit.predict(type="lp")
    np.testing.assert_allclose(moved, FRAME.Freq)


def test_a_fit_does_not_follow_later_changes_to_its_data():
    frame = FRAME.copy()
    fit = cb.spglm(LINE, frame, weights="Freq")
    frame.loc[:, ["ClusterSize", "NResp", "Freq"]] = 1
    found = fit.predict(type="prob", newn="ClusterSize")
    pd.testing.assert_series_equal(found, line().predict(type="prob"))
    assert fit.nobs == line().nobs


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries_tables_keep_their_names_and_factor_order(library):
    module, order = pytest.importorskip(library), ["400", "0", "100", "25"]
    frame = FRAME.assign(Trt=pd.Categorical(FRAME.Trt.astype(str), order))
    if library == "polars":
        table = module.DataFrame(
            frame.to_dict("list"), schema_overrides={"Trt": module.Enum(order)}
        )
    else:
        table = module.Table.from_pandas(frame, preserve_index=False)
    fit = cb.spglm(RESPONSE + "Trt", table, weights=table["Freq"], subset="Trt != 25")
    expected = cb.spglm(RESPONSE + "Trt", frame[frame.Trt != "25"], weights="Freq")
    assert fit.params.index.tolist() == ["(Intercept)", "Trt0", "Trt100"]
    pd.testing.assert_series_equal(fit.params, expected.params)
    np.testing.assert_array_equal(fit.predict(table[:1]), fit.predict(frame[:1]))


def test_lambda_from_p_takes_the_size():
    assert cb.lambda_from_p([0.25, 0.5, 0.25], n=2).tolist() == [1, 0.5, 0.25]
    with pytest.raises(cb.ArgumentError, match="4 probabilities"):
        cb.lambda_from_p([0.25, 0.5, 0.25], 3)


SMALL = pd.DataFrame({"r": [0, 1, 2, 1], "s": [2, 1, 0, 1], "x": [0, 1, 2, 3]})
WRONG = [
    *(None, True, -1, 0.5, 10**30, np.nan, np.inf, 1j, "", "x y", b"x", object(), len, {1}),
    *([], [None], ["a"] * 4, [1, [2, 3]], [[1]] * 4, [{}] * 4, [1j] * 4, [10**400] * 4, ()),
    *({}, {1: 2}, {"x": [[1]]}, {"x": [1, 2], "y": [1]}, {"x": {1}}, {"eps": [1]}, {"q": "a"}),
    *(np.ones((4, 4)), np.array(2.0), np.arange(4).astype("M8[D]"), iter(()), pd.NA, pd.NaT),
    *(pd.Series([[1]] * 4), pd.Series(dtype=float), pd.DataFrame(), SMALL[:0]),
    *(SMALL.astype(str), SMALL.set_axis(list("rxx"), axis=1), SMALL.assign(x=[[1]] * 4)),
    SMALL.set_axis(pd.MultiIndex.from_product([list("rsx"), [0]]), axis=1),
]
MODEL = {"formula": "cbind(r, s) ~ x", "data": SMALL, "control": {"maxit": 1}}
SHARED = "formula data subset weights offset link control method start cov_type"


def calls():
    with collected_warnings([]):
        fit = cb.spglm(**MODEL)
    yield cb.spglm, MODEL, f"{SHARED} mu0"
    yield cb.sprr, MODEL, f"{SHARED} mu1"
    usual = {"newdata": SMALL, "type": "prob", "newn": 2, "newevents": 1}
    yield fit.predict, usual, "newdata type newn newevents offset se_fit interval level"
    yield fit.conf_int, {}, "level alpha method parm"
    yield fit.vcov, {}, "beta f0 cov_type"
    yield fit.anova, {}, "type"
    yield fit.contrast, {"hypothesis": "x"}, "hypothesis against level"
    yield fit.wald_test, {"hypothesis": {"x": 1}, "against": {"x": 0}}, "hypothesis against"
    yield fit.update, {}, "formula data"
    yield fit.simulate, {"newdata": SMALL, "newn": 2}, "nsim newdata newn offset rng"
    yield fit.residuals, {}, "type"
    yield cb.lr_test, {"first": fit, "second": fit}, "first second"
    yield cb.lambda_from_p, {"p_vec": [0.5, 0.5]}, "p_vec n"
    yield cb.p_from_lambda, {"lambda_vec": [1, 0.5], "n": 1}, "lambda_vec n"


@pytest.mark.slow
def test_every_error_from_a_wrong_argument_is_a_corrbin_error():
    foreign, refused = [], 0
    for function, usual, names in calls():
        for name, value in ((name, value) for name in names.split() for value in WRONG):
            try:
                with collected_warnings([]):
                    function(**{**usual, name: value})
            except cb.CorrbinError:
                refused += 1
            except Exception as error:
                foreign.append((function.__name__, name, repr(value)[:40], repr(error)[:80]))
    assert not foreign and refused > 1000, "\n".join(map(str, foreign))
