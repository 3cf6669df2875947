import matplotlib.pyplot as plt
import numpy as np
import pytest

import corrbin as cb
from tests.regression.support import RESPONSE, scored

plt.switch_backend("agg")


@pytest.mark.parametrize(("right", "groups"), [("Trt", 4), ("Score + ClusterSize", 8)])
def test_the_panels_show_the_residuals_and_the_counts(right, groups):
    frame = scored("cb_trend")
    fit = cb.spglm(RESPONSE + right, frame, weights="Freq")
    first, second, third = cb.plot_diagnostics(fit)
    plt.close("all")
    for panel, x, y in (
        (first, fit.fittedvalues, fit.resid_pearson),
        (second, fit.fittedvalues * frame.ClusterSize, frame.NResp),
    ):
        points = panel.collections[0]
        centre = np.average(points.get_offsets(), axis=0, weights=points.get_sizes())
        np.testing.assert_allclose(centre, np.average([x, y], axis=1, weights=frame.Freq))
    if right == "Trt":
        sums = frame.assign(total=fit.resid_pearson * frame.Freq).groupby(fit.fittedvalues)
        means = sums.total.sum() / sums.Freq.sum()
        np.testing.assert_allclose(first.lines[1].get_ydata().astype(float), means)
    assert len(first.lines[1].get_xdata()) == groups
    observed = np.bincount(frame.NResp.repeat(frame.Freq), minlength=13)
    assert [bar.get_height() for bar in third.patches] == observed.tolist()
    expected = third.lines[0].get_ydata()
    assert expected.sum() == pytest.approx(fit.nobs)
    assert expected @ range(13) == pytest.approx(
        fit.fittedvalues @ (frame.ClusterSize * frame.Freq)
    )


def test_only_a_regression_is_drawn():
    with pytest.raises(cb.ArgumentError, match="spglm or sprr"):
        cb.plot_diagnostics(cb.load_example())
