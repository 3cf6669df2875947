"""The reasons for caution about a dose-response fit or its benchmark dose, in words.

Each is a clause with no semicolon, because a result's `note` joins them with semicolons.
"""

import math

import numpy as np

from corrbin._display import p_equals
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.dose.fitted import Average
from corrbin.dose.likelihoods import LIKELIHOODS, observed_rates

_POOR_FIT = 0.05
_FEW_CLUSTERS = 5
_CLEAR_FALL = 3  # standard errors
FAR_BELOW = 10  # times lower than the lowest dose


def fit_notes(data: CBData, doses: Floats, p_val: float, likelihood: str) -> list[str]:
    """What is amiss with a fit whose p-value for lack of fit is `p_val`."""
    notes = []
    if p_val < _POOR_FIT:
        notes.append(
            f"every curve fits the groups' rates poorly ({p_equals(p_val)}), "
            "so a benchmark dose may mislead"
        )
    if fall := _fall(data, doses):
        notes.append(fall)
    if doses.min() > 0:
        notes.append("there is no group at the dose 0, so the background risk is an extrapolation")
    if (fewest := data.group_sums(1).min()) < _FEW_CLUSTERS and not LIKELIHOODS[likelihood].scaled:
        notes.append(
            f"a group has only {fewest:.0f} cluster(s), which is too few to show how clusters "
            "vary, so the limits and the lack of fit are rough"
        )
    return notes


def _fall(data: CBData, doses: Floats) -> str:
    """Say so if the rate at the highest dose is clearly below the highest rate at a lower dose.

    The test of fit can miss this when the top group's clusters are few and small. The variance of a
    rate is the larger of the sandwich estimate and the binomial one at the two groups' pooled rate.
    """
    rates, members, top = observed_rates(data), data.group_sums(data.size), doses.argmax()
    peak = (rates - 2 * (doses == doses[top])).argmax()
    squares = data.group_sums((data.resp - data.size * rates[data.group]) ** 2)

    def falls_from(group: np.intp) -> bool:
        pair = [group, top]
        pooled = rates[pair] @ members[pair] / members[pair].sum()
        variance = (squares / members).clip(pooled * (1 - pooled)) / members
        return rates[group] - rates[top] > _CLEAR_FALL * math.sqrt(variance[pair].sum())

    if not falls_from(peak):
        return ""
    advice = (
        "check that the response counted is the adverse one"
        if falls_from(doses.argmin())
        else "consider leaving out the highest dose"
    )
    return (
        f"the response rate falls from {rates[peak]:.1%} at the dose {doses[peak]:g} to "
        f"{rates[top]:.1%} at {doses[top]:g}, and the curves can only rise: {advice}"
    )


def dose_notes(doses: Floats, never: str, *, bmd: float, bmdl: float, bmdu: float) -> list[str]:
    """What is amiss with a benchmark dose and its limits. `never` says why it may be infinite."""
    top, lowest = doses.max(), doses[doses > 0].min()
    notes = []
    if bmd == math.inf:
        notes.append(f"{never}, so there is no benchmark dose")
    elif bmdu == math.inf:
        notes.append(
            "the data are also compatible with a risk that never reaches the benchmark, so the "
            "benchmark dose has no upper limit and may not exist"
        )
    if top < bmdl < math.inf:
        both = "the benchmark dose and its limits lie" if bmd < math.inf else "the BMDL lies"
        notes.append(f"{both} beyond the highest dose, {top:g}, by extrapolation")
    elif top < bmd < math.inf:
        notes.append(
            f"the benchmark dose lies beyond the highest dose, {top:g}, and is an extrapolation"
        )
    if bmdl == 0:
        notes.append(
            "the data are compatible with a risk that rises wholly below the lowest dose, "
            f"{lowest:g}, so the benchmark dose has no lower limit above 0 and cannot be located"
        )
    elif bmd < lowest / FAR_BELOW:
        notes.append(
            f"the benchmark dose lies far below the lowest dose, {lowest:g}, and rests on the "
            "shape of the curves"
        )
    return notes


def why_never(rates: Floats, average: Average) -> str:
    """Why a fit has no benchmark dose."""
    if not rates.any():
        return "no group has any response"
    if average.dose(1e-6, added=False) < math.inf:
        return "the fitted risk levels off below the benchmark"
    return "the fitted risk does not rise with dose"
