"""The quasi-likelihood, against a binomial likelihood on counts that are divided by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import corrbin as cb

pytestmark = pytest.mark.filterwarnings("ignore::corrbin.CorrbinWarning")


def effective_counts(data, effects):
    totals = data.group_table()
    return totals.NResp.to_numpy() / effects, totals.Members.to_numpy() / effects


def test_the_design_effects_follow_their_definition():
    data = cb.load_example()
    fit = cb.fit_dose_response(data, likelihood="quasi")
    rows = data.to_frame()
    rows = rows.loc[rows.index.repeat(rows.Freq)]
    typical, own, counts = [], [], []
    for _, group in rows.groupby("Trt", observed=True):
        n, r = group.ClusterSize.to_numpy(), group.NResp.to_numpy()
        p, m = r.sum() / n.sum(), len(n)
        effect = m / (m - 1) * ((r - n * p) ** 2).sum() / (n.sum() * p * (1 - p))
        typical.append((n**2).sum() / n.sum())
        own.append((effect - 1) / (typical[-1] - 1))
        counts.append(min((r > 0).sum(), (r < n).sum(), m - 1))
    rho = np.maximum(own, max(0, np.average(own, weights=counts)))
    assert fit.df == sum(counts)
    np.testing.assert_allclose(fit.design_effects, 1 + (np.array(typical) - 1) * rho)


def test_the_logistic_curve_and_its_limit_are_those_of_the_divided_counts():
    data = cb.load_example()
    fit = cb.fit_dose_response(data, curves="logistic", likelihood="quasi")
    x, n = effective_counts(data, fit.design_effects)
    glm = sm.GLM(np.c_[x, n - x], sm.add_constant(fit.doses), sm.families.Binomial()).fit()

    def slope(intercept, bmd):
        return (special.logit(0.05 + 0.95 * special.expit(intercept)) - intercept) / bmd

    def loglik(intercept, rise):
        eta = intercept + rise * fit.doses
        return x @ eta - n @ np.logaddexp(0, eta)

    def profile(bmd):
        best = optimize.minimize_scalar(lambda a: -loglik(a, slope(a, bmd)), (-4, -2), tol=1e-12)
        return loglik(*glm.params) + best.fun

    dose = cb.benchmark_dose(fit, bmr=0.05)
    assert dose.bmd == pytest.approx(slope(glm.params[0], 1) / glm.params[1], rel=1e-4)
    assert profile(dose.bmdl) == pytest.approx(1.4 * stats.t.ppf(0.95, fit.df) ** 2 / 2, rel=1e-3)


def test_a_stated_design_effect_is_a_smaller_study():
    def limits(scale, deff):
        counts = {"dose": [0, 1, 3, 10], "n": 40 * scale, "r": np.array([1, 2, 9, 26]) * scale}
        data = cb.CBData(pd.DataFrame(counts), 1, 2, 3)
        dose = cb.benchmark_dose(cb.fit_dose_response(data, likelihood="quasi", assume_deff=deff))
        return dose.bmdl, dose.bmd, dose.bmdu

    assert limits(3, 3) == pytest.approx(limits(1, 1), rel=1e-4)
