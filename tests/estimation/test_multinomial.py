import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import corrbin as cb
from tests.support import assert_closed_form, multinomial, numbers, quiet, reference, studies

NAMES = ["cm_three", "cm_four", "dehp"]


def counts(*rows):
    frame = pd.DataFrame(rows).add_prefix("c")
    return cb.CMData(frame, "c0", list(frame.columns[1:]))


@quiet
@pytest.mark.parametrize("kind", ["averaged", "cluster", "mc"])
@pytest.mark.parametrize("name", NAMES)
def test_joint_probabilities_match_r(name, kind):
    data, expected = multinomial(name), reference(name)["jointprobs"][kind]
    joint = cb.jointprobs(data, kind[:3])
    assert joint.type == kind and tuple(joint) == data.levels
    assert_closed_form(joint[data.levels[0]], expected["first_group"])
    for function in (cb.uniprobs, cb.multi_corr):
        for ours, theirs in zip(
            function(joint).values(), expected[function.__name__].values(), strict=True
        ):
            assert_closed_form(ours, theirs)


@pytest.mark.parametrize("name", NAMES)
def test_estimates_match_r(name):
    table, expected = cb.mc_est(multinomial(name)), reference(name)["mc_est"]
    assert len(table) == expected["rows"]
    assert table.attrs["loglik"] == pytest.approx(expected["loglik"], abs=1e-8)
    small = table[table.ClusterSize <= 3]
    assert list(small) == list(expected["up_to_size_3"])
    for column, values in expected["up_to_size_3"].items():
        np.testing.assert_allclose(small[column].astype(float), numbers(values), 0, 1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_chi_square_matches_r(name):
    result, expected = cb.mc_test_chisq(multinomial(name)), reference(name)["mc_test_chisq"]
    assert_closed_form(result.individual.chi_sq, expected["chi_sq"])
    assert_closed_form(
        [result.overall_chi, result.overall_p], [expected["overall_chi"], expected["overall_p"]]
    )


@pytest.mark.slow
@given(studies(groups=(1, 1), largest=5))
def test_two_categories_agree_with_the_binary_fit(data):
    both = cb.CMData(data.to_frame(), "Trt", ["NResp"], "ClusterSize", "Freq")
    assert both.to_cbdata(1) == data
    ours, binary = cb.mc_est(both, eps=1e-18), cb.mc_est(data)
    assert ours.attrs["loglik"] == pytest.approx(binary.attrs["loglik"], abs=1e-6)
    rate = np.average(data.resp / data.size, weights=data.freq)
    assert cb.uniprobs(cb.jointprobs(both))[0][0] == pytest.approx(rate, abs=1e-12)


def test_two_categories_give_the_binary_probabilities():
    data = multinomial("cm_three").to_cbdata([1, 2])
    both = cb.CMData(data.to_frame(), "Trt", ["NResp"], "ClusterSize", "Freq")
    table = cb.mc_est(both, eps=1e-20).rename(columns={"NResp.1": "NResp"})
    merged = cb.mc_est(data).merge(table, on=["Trt", "ClusterSize", "NResp"])
    np.testing.assert_allclose(merged.Prob_x, merged.Prob_y, atol=1e-5)


def test_a_category_that_never_occurs():
    rows = [(0, 1, 2), (0, 0, 5), (0, 3, 1), (0, 2, 4), (0, 0, 2)]
    data = counts(*[(g, a, 0, b) for g, a, b in rows])
    with pytest.warns(cb.InferenceWarning, match="never occurs in 0"):
        result = cb.mc_test_chisq(data)
    assert (result.df, result.overall_chi) == (1, cb.mc_test_chisq(counts(*rows)).overall_chi)
    joint = cb.jointprobs(data)
    assert cb.uniprobs(joint)[0][1] == 0
    with pytest.warns(cb.InferenceWarning, match="never or always"):
        assert np.isnan(cb.multi_corr(joint)[0]).tolist() == [[False, True], [True, True]]


def test_a_single_cluster_size():
    data = counts((0, 1, 1, 0), (0, 0, 0, 2), (0, 0, 0, 2))
    top = cb.mc_est(data).query("ClusterSize == 2 and Prob > 0")
    np.testing.assert_allclose(top.Prob, [2 / 3, 1 / 3])
    with pytest.raises(cb.FitError, match="sizes are all equal"):
        cb.mc_test_chisq(data)


def test_clusters_of_one_have_no_correlation():
    joint = cb.jointprobs(counts((0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)), "mc")
    with pytest.warns(cb.InferenceWarning, match="two members"):
        assert np.isnan(cb.multi_corr(joint)[0]).all()


@pytest.mark.slow
def test_a_wide_simplex_is_not_left_at_its_start():
    data = counts((0, 30, 0, 0, 0, 0), *[(0, 1, 0, 0, 0, 0)] * 100_000)
    assert cb.uniprobs(cb.jointprobs(data, "mc"))[0][0] > 0.8


def test_em_goes_on_while_a_probability_grows_quickly():
    data = counts((0, 8, 0, 0), *[(0, 1, 0, 0)] * 100)
    single = cb.mc_est(data, eps=1).query("ClusterSize == 1").set_index("NResp.1")
    # A step multiplies P(8, 0, 0) by more than 0.99 / P(1, 0, 0), and that must be below 1.5.
    assert single["Prob"][1] > 0.66


def test_em_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("corrbin.estimation.multinomial._MAX_STEPS", 2)
    with pytest.warns(cb.ConvergenceWarning, match="raise eps"):
        assert cb.mc_est(multinomial("cm_three")).attrs["converged"] is False


@pytest.mark.parametrize("function", [cb.mc_est, cb.mc_test_chisq, cb.jointprobs])
def test_too_large_a_simplex_is_refused_before_allocating(function):
    data = counts((0, *[20] * 10), (0, *[10] * 10))
    cb.mc_test_chisq(multinomial("cm_three"))  # so that imports are not measured
    tracemalloc.start()
    with pytest.raises(cb.LimitError, match="merge categories"):
        function(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_plain_mappings_need_their_type():
    joint = cb.jointprobs(multinomial("cm_three"))
    np.testing.assert_array_equal(cb.uniprobs(dict(joint), "averaged")[0], cb.uniprobs(joint)[0])
    with pytest.raises(cb.ArgumentError, match="type"):
        cb.uniprobs(dict(joint))
    with pytest.raises(cb.ArgumentError, match="not 'cluster'"):
        cb.multi_corr(joint, "cluster")


def test_two_categories_have_their_own_probabilities_at_each_size():
    joint = cb.jointprobs(counts((0, 0, 2), (0, 1, 1), (0, 1, 2), (0, 2, 1)), "cluster")
    np.testing.assert_allclose(cb.uniprobs(joint)[0], [[np.nan, 0.25, 0.5], [np.nan, 0.75, 0.5]])


@pytest.mark.parametrize("function", [cb.uniprobs, cb.multi_corr])
@pytest.mark.parametrize("array", ["text", None, 0.5, [1.0], [[1, 2], [3]], np.ones((2, 3))])
def test_a_mapping_of_something_else_is_refused(function, array):
    with pytest.raises(cb.ArgumentError, match="no array of joint probabilities"):
        function({"low": array}, "mc")
