import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import corrbin as cb
from corrbin import lca
from tests.support import binary, litters

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_proportions_show_every_litter_and_the_rates():
    data, (_, ax) = binary("cb_trend"), plt.subplots()
    assert cb.plot_proportions(data, ax=ax) is ax
    dots, intervals, rates = ax.collections
    assert set(map(tuple, dots.get_offsets().tolist())) == set(
        zip(data.group, data.resp / data.size, strict=True)
    )
    table = data.group_table()
    np.testing.assert_allclose([s[0, 1] for s in rates.get_segments()], table.NResp / table.Members)
    lower, upper = np.array(intervals.get_segments())[:, :, 1].T
    assert (lower < table.NResp / table.Members).all() and (
        table.NResp / table.Members < upper
    ).all()


def test_a_dot_for_many_litters_stays_small_and_in_proportion():
    data = litters([(10, 0)] * 100 + [(10, 1)] * 50, [(10, 2)] * 25)
    assert cb.plot_proportions(data).collections[0].get_sizes() == pytest.approx([260, 130, 65])


def test_ordered_cumulative_curves_do_not_cross():
    fit = cb.so_mc_est(binary("cb_trend"), control={"method": "IP"})
    for ax, n in zip(cb.plot_distributions(fit, [4, 9], cumulative=True), [4, 9], strict=True):
        curves = np.array([line.get_ydata() for line in ax.lines])
        assert curves.shape == (4, n + 1) and np.diff(curves, axis=0).min() > -1e-12
    assert cb.plot_distributions(cb.mc_est(binary("cb_trend"))).lines[
        0
    ].get_ydata().sum() == pytest.approx(1)


def test_the_null_distribution_holds_every_replicate():
    test = cb.so_trend_test(binary("cb_null"), 99, rng=0)
    ax = cb.plot_null_distribution(test)
    assert (
        sum(bar.get_height() for bar in ax.patches) == 99
        and ax.lines[0].get_xdata()[0] == test.statistic
    )


def test_the_curve_lies_in_its_band():
    frame = binary("cb_trend").to_frame().astype({"Trt": float})
    fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", frame, weights="Freq")
    ax = cb.plot_dose_response(fit, "Trt", benchmark=cb.benchmark_dose(fit, "Trt", R=19, rng=0))
    dose, mean = ax.lines[0].get_data()
    np.testing.assert_allclose(mean, fit.predict({"Trt": dose}))
    assert (
        ax.collections[0].get_paths()[0].contains_points(np.column_stack([dose, mean])[1:-1]).all()
    )
    assert len(ax.lines) == 4


def test_class_profiles_show_the_means():
    fit = lca.model_select(lca.load_example(), "normal", K_vec=[2])
    ax = cb.plot_class_profiles(fit, standardise=False)
    np.testing.assert_allclose(
        np.array([bars[0].get_ydata() for bars in ax.containers], float), fit.param["mu"]
    )


def test_labels_stay_text():
    names = [r"$\nothing$", "_first", "$x^2$"]
    frame = binary("cb_null").to_frame()
    data = cb.CBData(frame.assign(Trt=frame.Trt.cat.rename_categories(names)), 1, 2, 3, 4)
    for ax in (cb.plot_proportions(data), cb.plot_distributions(cb.mc_est(data))):
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(image := io.StringIO(), format="svg")
        assert all(f">{name}<" in image.getvalue() for name in names)


def test_the_curves_are_drawn_with_their_average_and_the_limits():
    fit = cb.fit_dose_response(cb.load_example())
    found = cb.benchmark_dose(fit)
    *curves, observed, bmdl, bmd, bmdu = cb.plot_dose_response(fit, benchmark=found).lines
    for line, name in zip(curves, [None, *fit.curves.index], strict=True):
        np.testing.assert_allclose(line.get_ydata(), fit.predict(line.get_xdata(), curve=name))
    np.testing.assert_allclose(observed.get_ydata(), fit.rates)
    marked = [line.get_xdata()[0] for line in (bmdl, bmd, bmdu)]
    assert marked == [found.bmdl, found.bmd, found.bmdu]
