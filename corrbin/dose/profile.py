"""The benchmark dose of a dose-response fit, with profile likelihood limits.

The profile at a dose is the highest log-likelihood of any chosen curve that has that BMD. The BMDL
is the lowest dose at which it is within f z² / 2 of its maximum, and the BMDU the highest at which
it is within z² / 2. Here z is Student's quantile at the confidence level, on the fit's degrees of
freedom, and f the likelihood's `lower_factor`.
"""

import math

import numpy as np

from corrbin._checks import warn
from corrbin.dose._curves import CURVES
from corrbin.dose.fit import DoseResponseFit
from corrbin.dose.fitted import REFERENCE_RISK, Average
from corrbin.dose.likelihoods import LIKELIHOODS
from corrbin.dose.notes import dose_notes, why_never
from corrbin.dose.result import BenchmarkDose
from corrbin.dose.search import PLATEAUS, Axis, CurveSearch
from corrbin.exceptions import ArgumentError, ConvergenceWarning, FitError, InferenceWarning
from corrbin.trend.student import student_quantile


class DoseProfile:
    """The profile over all of a fit's curves, for one benchmark response."""

    def __init__(self, fit: DoseResponseFit, bmr: float, added: bool) -> None:
        self.fit, self.axis = fit, Axis(fit.doses)
        self.extra = bmr / (1 - fit.average.rate(0)) if added else bmr
        self.own = {c.name: Average([c], [1]).dose(bmr, added) for c in fit.fitted}
        self.searches = {
            name: CurveSearch(name, fit.tables, self.axis, bmr, added=added) for name in self.own
        }
        self.peaks = {}  # each family's best x and its value, among curves that have a BMD
        for curve in fit.fitted:
            if (dose := self.own[curve.name]) < math.inf:
                self.peaks[curve.name] = math.log(dose / self.axis.top), curve.score
            else:
                self.peaks[curve.name] = self.searches[curve.name].highest()[:2]

    def limit(self, cutoff: float, side: int) -> float:
        """The lowest (`side` -1) or highest (1) dose at which the profile is within the cut-off."""
        if side > 0 and self._may_never_reach(cutoff):
            return math.inf
        threshold = max(value for _, value in self.peaks.values()) - cutoff
        rivals = {name: x for name, (x, value) in self.peaks.items() if value >= threshold}
        outermost = side * max(side * x for x in rivals.values())
        for name in reversed(rivals):  # the most flexible curve tends to come last, and to win
            outermost = self.searches[name].limit(outermost, threshold, side)
        return self.axis.dose(outermost)

    def _may_never_reach(self, cutoff: float) -> bool:
        """Whether a curve within the cut-off is flat, or levels off below the benchmark."""
        fit, low = self.fit, (PLATEAUS[0], min(self.extra, 1))
        threshold = max(curve.score for curve in fit.fitted) - cutoff
        scores = [curve.score for curve in fit.fitted if self.own[curve.name] == math.inf]
        for name in self.own:
            if CURVES[name].has_plateau and self.extra >= PLATEAUS[0]:
                search = CurveSearch(name, fit.tables, self.axis, REFERENCE_RISK, plateaus=low)
                scores.append(search.highest(threshold).value)
        return max(scores, default=-math.inf) >= threshold


def check_profile(bmr: float, confidence: float) -> None:
    """Refuse probabilities at which a profile has no meaning."""
    if confidence <= 0.5:
        raise ArgumentError(f"confidence must be above 0.5, such as 0.95, not {confidence:g}")
    if bmr < 1e-8 or bmr > 1 - 1e-6:
        raise ArgumentError(f"bmr must be from 1e-8 to 0.999999 for a profile, not {bmr!r}")


def check_room(background: float, bmr: float) -> None:
    """Refuse an added risk that would take the risk past 1."""
    if background + bmr >= 1:
        raise FitError(
            f"the background risk is {background:.3g}, so no dose can add {bmr:g} to it: "
            'use a lower bmr, or risk="extra"'
        )


def profile_dose(
    fit: DoseResponseFit, *, bmr: float, risk: str, confidence: float
) -> BenchmarkDose:
    """Do the work of `benchmark_dose` for a dose-response fit."""
    check_profile(bmr, confidence)
    added, average = risk == "added", fit.average
    if added:
        check_room(average.rate(0), bmr)
    plain = student_quantile(confidence, fit.df) ** 2 / 2
    cutoffs = LIKELIHOODS[fit.likelihood].lower_factor * plain, plain
    profile = DoseProfile(fit, bmr, added)
    bmdl, bmdu = profile.limit(cutoffs[0], -1), profile.limit(cutoffs[1], 1)
    bmd = min(max(average.dose(bmr, added), bmdl), bmdu)  # it can lie outside at a low confidence
    settled = all(search.profile.converged for search in profile.searches.values())
    if not settled:
        warn("the profile did not converge: try other curves or likelihood", ConvergenceWarning)
    notes = dose_notes(fit.doses, why_never(fit.rates, average), bmd=bmd, bmdl=bmdl, bmdu=bmdu)
    for note in notes:
        warn(note, InferenceWarning)
    return BenchmarkDose(
        bmd=bmd,
        bmdl=bmdl,
        bmdu=bmdu,
        bmr=bmr,
        risk=risk,
        level="fetus",
        n=None,
        confidence=confidence,
        method="profile",
        curve_bmds=profile.own,
        cutoffs=cutoffs,
        replicates=np.empty(0),
        n_failed=0,
        converged=fit.converged and settled,
        note="; ".join(filter(None, [*notes, fit.note])),
    )
