import numpy as np
import pytest
from hypothesis import given

import corrbin as cb
from corrbin import _reprod
from corrbin.estimation import _interior, marginal
from corrbin.estimation.cells import Cells
from tests.support import (
    BINARY,
    assert_closed_form,
    binary,
    litters,
    numbers,
    quiet,
    random_study,
    reference,
    studies,
)


@pytest.mark.parametrize("name", [name for name in BINARY if name != "orob1"])
def test_estimates_match_r(name):
    data, expected = binary(name), reference(name)["mc_est"]
    table = cb.mc_est(data)
    assert list(table) == ["Trt", "ClusterSize", "NResp", "Prob"]
    assert table.attrs["converged"]
    assert table.attrs["loglik"] == pytest.approx(expected["loglik"], abs=1e-6)
    for level, prob in zip(data.levels, expected["prob_at_largest_size"].values(), strict=True):
        rows = table[table.Trt == level]
        assert rows.iloc[0].tolist() == [level, 0, 0, 1]
        np.testing.assert_allclose(
            rows.Prob[rows.ClusterSize == rows.ClusterSize.max()], prob, 0, 1e-5
        )


@quiet
@pytest.mark.parametrize("name", [name for name in BINARY if name != "fish_kidney"])
def test_chi_square_matches_r(name):
    result, expected = cb.mc_test_chisq(binary(name)), reference(name)["mc_test_chisq"]
    assert_closed_form(result.individual.chi_sq, expected["chi_sq"])
    assert_closed_form(result.overall_chi, np.nansum(numbers(expected["chi_sq"])))
    if expected["overall_p"] is not None:
        assert_closed_form(result.overall_p, expected["overall_p"])


def test_a_group_that_cannot_be_tested_is_named_and_left_out():
    with pytest.warns(cb.InferenceWarning, match="leaves out 0,"):
        result = cb.mc_test_chisq(binary("cb_clean_control"))
    assert result.df == 2


def test_equal_sizes_cannot_be_tested():
    with pytest.raises(cb.FitError, match="sizes are all equal"):
        cb.mc_test_chisq(litters([(5, 1), (5, 3)], [(5, 0), (5, 2)]))


def test_pooled_eg_malformed_returns_where_r_does_not():
    data = binary("eg_malformed")
    pooled = cb.CBData(data.to_frame().assign(Trt=0), "Trt", "ClusterSize", "NResp", "Freq")
    table, ratio = cb.mc_est(pooled), cb.so_lrt(data)
    assert table.attrs["converged"] and ratio.converged
    assert table.attrs["loglik"] == pytest.approx(ratio.ll0, abs=1e-6)


def test_the_interior_point_method_finishes_a_slow_em(monkeypatch):
    data = binary("cb_trend")
    monkeypatch.setattr(marginal, "_EM_STEPS", 3)
    monkeypatch.setattr(marginal, "_unique_maximum", lambda cells, hyper: None)
    expected = reference("cb_trend")["mc_est"]["loglik"]
    assert cb.mc_est(data).attrs["loglik"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@given(studies(groups=(1, 3)))
def test_estimates_are_marginally_compatible(data):
    table = cb.mc_est(data)
    size, resp, prob = (table[name].to_numpy() for name in ("ClusterSize", "NResp", "Prob"))
    starts = np.flatnonzero(resp == 0)
    np.testing.assert_allclose(np.add.reduceat(prob, starts), 1, atol=1e-12)
    mean, size = np.add.reduceat(prob * resp, starts), size[starts]
    rate = mean[size == 1][np.cumsum(size == 0) - 1]
    np.testing.assert_allclose(mean, rate * size, 0, 1e-12)


@pytest.mark.slow
@given(studies(groups=(1, 1), largest=5))
def test_the_estimate_is_the_one_that_em_reaches_even_among_equal_maxima(data):
    cells = Cells.of(data).pooled()
    theta, _ = _reprod.reprod_estimates(cells.hyper(), cells.weight, 200_000)
    # Where the likelihood is flat to first order, EM is still this far from its limit.
    np.testing.assert_allclose(marginal.fit_distribution(cells)[0], theta, 0, 1e-3)


def test_dependent_columns_show_that_a_maximum_is_not_the_only_one():
    theta, weight = np.array([0.5, 0, 0.5]), np.ones(2)
    assert not _interior.is_only_maximum(np.array([[1, 0.5, 0], [0, 0.5, 1]]), weight, theta)
    assert _interior.is_only_maximum(np.array([[1.0, 0, 0], [0, 0, 1]]), weight, theta)


def test_dependent_columns_are_found_when_there_are_cells_to_spare():
    hyper = np.array([[0.2, 0.3, 0.4], [0.4, 0.3, 0.2], [0.4, 0.4, 0.4]])  # a mean in the middle
    theta = np.full(3, 1 / 3)
    assert not _interior.is_only_maximum(hyper, hyper @ theta, theta)


def test_the_test_answers_to_scipys_names():
    result = cb.mc_test_chisq(binary("cb_trend"))
    assert (result.statistic, result.pvalue) == (result.overall_chi, result.overall_p)


def test_one_size_gives_the_observed_frequencies():
    table = cb.mc_est(litters([(3, 0), (3, 0), (3, 2), (3, 3)]))
    np.testing.assert_allclose(table.Prob[table.ClusterSize == 3], [0.5, 0, 0.25, 0.25], atol=1e-14)


def test_clusters_of_500():
    assert cb.mc_est(random_study(1, 500, 10)).attrs["converged"]
