"""Fit the nested logistic model in BMDS's four forms."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import check_integer, check_probability, match_arg, warn
from corrbin._display import Printable, Summary, format_p, label, p_equals
from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Floats, Seed
from corrbin.data.cbdata import CBData
from corrbin.dose.nested.goodness import bootstrap_fit
from corrbin.dose.nested.litters import Litters, read_litters
from corrbin.dose.nested.search import NestedSearch
from corrbin.dose.notes import dose_notes, fit_notes
from corrbin.dose.profile import check_profile, check_room
from corrbin.exceptions import ConvergenceWarning, InferenceWarning
from corrbin.trend.student import student_quantile

# Whether each has the covariate and the correlations. A model comes before those within it.
MODELS = {
    "covariate, correlation": (True, True),
    "covariate": (True, False),
    "correlation": (False, True),
    "neither": (False, False),
}
_POOR_FIT = 0.1  # the level at which BMDS calls a fit questionable


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NestedFit(Printable):
    """The four forms of the US EPA's nested logistic model.

    Attributes
    ----------
    table : pandas.DataFrame
        The rows are "covariate, correlation", "covariate", "correlation" and "neither". The columns
        are `loglik` (without binomial coefficients), `aic`, `bmd`, `bmdl`, `bmdu`, and the test of
        fit's `chi_squared` and `p_val`. A dose that is never reached is infinite.
    parameters : pandas.DataFrame
        For the same rows, `alpha`, `theta1`, `beta`, `theta2` and `slope`. If the dose has no
        effect, `beta` is minus infinity, and `theta2` and `slope` are NaN.
    correlations : pandas.DataFrame
        For the same rows, the correlation within litters at each dose.
    best : str
        The row with the lowest AIC.
    covariate : str
        The covariate's column.
    covariate_mean : float
        The value of the covariate at which the doses are found.
    bmr : float
        The benchmark response.
    risk : {"extra", "added"}
        How the risk over the background is measured.
    confidence : float
        The one-sided confidence level of each limit.
    R : int
        The number of simulated studies in each test of fit.
    converged : bool
        Whether every search met its tolerance.
    notes : tuple of str
        The reasons for caution about the study and about the row with the lowest AIC.
    """

    table: pd.DataFrame
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    best: str
    covariate: str
    covariate_mean: float
    bmr: float
    risk: str
    confidence: float
    R: int
    converged: bool
    notes: tuple[str, ...]

    def summary(self) -> Summary:
        """Lay the fits out for reading.

        Returns
        -------
        Summary
            The table and the notes.
        """
        about = (
            f"The covariate is {self.covariate}, and the doses are for a litter in which it is "
            f"{self.covariate_mean:.4g}. Each limit is one-sided at {100 * self.confidence:g}%. "
            f'The model "{self.best}" has the lowest AIC.'
        )
        return Summary(
            f"Nested logistic model for {100 * self.bmr:g}% {self.risk} risk",
            (self.shown(), about, *(f"Note: {note}." for note in self.notes)),
        )

    def shown(self) -> pd.DataFrame:
        """Give the table as a report prints it.

        Returns
        -------
        pandas.DataFrame
            The rounded values, as text.
        """
        table = self.table
        doses = table[["bmd", "bmdl", "bmdu"]].map(
            lambda dose: "none" if dose == math.inf else f"{float(f'{dose:.4g}'):g}"
        )
        rest = {
            "Log-likelihood": table["loglik"].map("{:z.2f}".format),
            "AIC": table["aic"].map("{:z.2f}".format),
            "Fit p": [_p_text(p_val, self.R) for p_val in table["p_val"]],
        }
        return doses.rename(columns=str.upper).assign(**rest).rename_axis("Model")


@shared_help()
def fit_nested(
    table: pd.DataFrame | CBData,
    dose: Hashable = "Trt",
    clustersize: Hashable = "ClusterSize",
    nresp: Hashable = "NResp",
    covariate: Hashable | None = None,
    *,
    freq: Hashable | None = None,
    doses: Sequence[float] | Floats | None = None,
    bmr: float = 0.05,
    risk: str = "extra",
    confidence: float = 0.95,
    mean: str = "overall",
    R: int = 3000,
    rng: Seed = None,
) -> NestedFit:
    """Fit the US EPA's nested logistic model, as its Benchmark Dose Software (BMDS) does.

    At the dose d, a fetus in a litter with the covariate c responds with the probability
    ``a + θ₁c + (1 - a - θ₁c) / (1 + exp(-β - θ₂c - s log d))``, with the slope s from 1 to 18.
    Litters are beta-binomial, with a correlation for each dose. The model is fitted with and
    without the covariate, and with and without the correlations.

    Parameters
    ----------
    table : pandas.DataFrame or CBData
        One row for each litter.
    dose, clustersize, nresp : str, optional
        The columns of the dose, the litter's size and the number affected.
    covariate : str, optional
        The column of a number that describes the litter and that the dose does not affect, such as
        the implantations. By default it is the litter's size.
    freq : str, optional
        The column that says how many litters a row stands for.
    doses : sequence of float, optional
        Each group's dose, in order, if the column `dose` holds labels that do not state it.
    bmr : float, optional
        The benchmark response.
    risk : {"extra", "added"}, optional
        Added risk is P(d) - P(0), and extra risk divides that by 1 - P(0).
    confidence : float, optional
        The one-sided confidence level of each limit.
    mean : {"overall", "control"}, optional
        Whether the doses are found at the covariate's mean over all litters, or over those at the
        lowest dose.
    R : int, optional
        The number of simulated studies in each test of fit. BMDS takes three runs of 1,000.
    {rng}

    Returns
    -------
    NestedFit
        Its `table` has each model's log-likelihood, AIC, benchmark dose, limits and test of fit.

    Warns
    -----
    InferenceWarning
        If the model with the lowest AIC fits poorly, its benchmark dose is an extrapolation or
        lacks a limit, or the study has few litters or no control.

    References
    ----------
    Kupper LL, Portier C, Hogan MD, Yamamoto E (1986). The impact of litter effects on dose-response
    modeling in teratology. Biometrics 42:85-98.

    US EPA. Benchmark Dose Software (BMDS) User Guide: Nested Dichotomous Endpoints.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.fit_nested(cb.load_example(), R=200, rng=1)
    >>> fit.best, round(fit.table.loc[fit.best, "bmdl"])
    ('correlation', 29)
    """
    bmr, confidence = check_probability("bmr", bmr), check_probability("confidence", confidence)
    check_profile(bmr, confidence)
    risk = match_arg("risk", risk, ("extra", "added"))
    mean = match_arg("mean", mean, ("overall", "control"))
    R, generator = check_integer("R", R, 19, limits.REPLICATES.most), as_generator(rng)
    litters = read_litters(table, [dose, clustersize, nresp], covariate, freq, doses)
    weights = litters.freq * (litters.group == 0 if mean == "control" else 1)
    at = float(np.clip(np.average(litters.covariate, weights=weights), *litters.span))
    searches = _maximised(litters, at, bmr, added=risk == "added")
    cutoff = student_quantile(confidence, math.inf) ** 2 / 2
    index = pd.Index(list(MODELS), name="model")
    results = pd.DataFrame([_row(searches[name], cutoff, R, generator) for name in index], index)
    estimates = pd.DataFrame([searches[name].parameters() for name in index], index) + 0  # not -0
    names = ["alpha", "theta1", "beta", "theta2", "slope"]
    best = str(results["aic"][::-1].round(6).idxmin())  # of equals, the simplest
    fit = NestedFit(
        table=results,
        parameters=estimates.iloc[:, : len(names)].set_axis(names, axis=1),
        correlations=estimates.iloc[:, len(names) :].set_axis(litters.doses, axis=1),
        best=best,
        covariate=litters.covariate_name,
        covariate_mean=at,
        bmr=bmr,
        risk=risk,
        confidence=confidence,
        R=R,
        converged=all(search.converged for search in searches.values()),
        notes=tuple(_notes(searches[best], results.loc[best], R)),
    )
    if unsettled := [name for name in MODELS if not searches[name].converged]:
        warn(
            f"the nested model did not converge in the rows {' and '.join(map(repr, unsettled))}: "
            "use another row, or fit_dose_response",
            ConvergenceWarning,
        )
    for note in fit.notes:
        warn(note, InferenceWarning)
    return fit


def _maximised(litters: Litters, at: float, bmr: float, *, added: bool) -> dict[str, NestedSearch]:
    """The four searches, each started from the maxima of the models within it."""
    done: dict[str, NestedSearch] = {}
    for name, (covariate, rho) in reversed(MODELS.items()):
        within = [
            search
            for other, search in done.items()
            if MODELS[other][0] <= covariate and MODELS[other][1] <= rho
        ]
        done[name] = NestedSearch(litters, at, bmr, added=added, covariate=covariate, rho=rho)
        peak = done[name].maximise(within)
        if added:
            check_room(done[name].background(peak.point), bmr)
    return done


def _row(
    search: NestedSearch, cutoff: float, count: int, rng: np.random.Generator
) -> dict[str, float]:
    peak = search.peaks[0]
    chi_squared, p_val = bootstrap_fit(search.litters, *search.fitted(), count, rng)
    return {
        "loglik": peak.loglik,
        "aic": 2 * (search.n_parameters - peak.loglik),
        "bmd": search.dose(peak.x),
        "bmdl": search.dose(search.limit(cutoff, -1)),
        "bmdu": search.dose(search.limit(cutoff, 1)),
        "chi_squared": chi_squared,
        "p_val": p_val,
    }


def _p_text(p_val: float, count: int) -> str:
    return format_p(float(f"{p_val:.2g}")) if p_val else f"< 1/{count}"


def _notes(search: NestedSearch, row: pd.Series, count: int) -> list[str]:
    litters, notes = search.litters, []
    if row["p_val"] < _POOR_FIT:
        notes.append(
            "the model with the lowest AIC fits the litters poorly "
            f"({p_equals(_p_text(row['p_val'], count))}), so its benchmark dose may mislead"
        )
    if not litters.resp.any():
        never = "no group has any response"
    elif search.flat:
        never = "the fitted risk does not rise with dose"
    else:
        never = "the fitted risk never reaches the benchmark at the covariate's mean"
    notes += dose_notes(litters.doses, never, bmd=row["bmd"], bmdl=row["bmdl"], bmdu=row["bmdu"])
    notes += fit_notes(litters.to_cbdata(), litters.doses, 1.0, "betabinomial")
    if len(litters.doses) < 3:
        notes.append("two groups cannot show the shape of the curve, and BMDS asks for three")
    least, greatest = litters.span
    if least == greatest:
        notes.append(
            f"{litters.covariate_name} is {label(least)} in every litter, so the models with the "
            "covariate equal those without it"
        )
    return notes
