"""Fit dose-response curves to the groups' rates.

Each family of curves P is fitted by maximising Σ L_g(P(d_g)). Its lack of fit is twice the gap to
Σ max L_g, on as many degrees of freedom as there are groups less free parameters, and at least one.
The fit's own curve is the average of the families' with the weights exp(-AIC / 2), over those
whose log-likelihood is within `_RIVAL` of the highest. Every such curve has its BMD inside the 95%
limits, and so has their average.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import as_array, listing, match_arg, warn
from corrbin._columns import by_level
from corrbin._display import Printable, Summary
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import check_table
from corrbin.data.levels import level_doses
from corrbin.dose._curves import CURVES
from corrbin.dose.fitted import REFERENCE_RISK, Average, FittedCurve
from corrbin.dose.likelihoods import LIKELIHOODS, Tables, observed_rates, tabulate
from corrbin.dose.notes import fit_notes
from corrbin.dose.search import Axis, CurveSearch
from corrbin.estimation.tails import chi2_sf
from corrbin.exceptions import ArgumentError, ConvergenceWarning, FitError, InferenceWarning
from corrbin.trend.dispersion import Dispersion, check_assumed

DEFAULT_CURVES = ("logistic", "weibull", "hill")
_RIVAL = 1.35
_NO_GAIN = 1e-5  # a curve that beats the flat one by less is flat
_DOSE_RANGE = (1e-100, 1e100)
_LOGARITHM = re.compile(
    r"(?<![a-z])(?:log|ln|lg)(?:arithm\w*|e)?(?:dose|conc\w*|c)?(?![a-z])", re.I
)


@dataclass(frozen=True, repr=False, eq=False)
class DoseResponseFit(Printable):
    """Dose-response curves fitted to clustered binary data.

    Attributes
    ----------
    data : CBData
        The clusters.
    doses, rates : numpy.ndarray
        Each group's dose, and its responses over its members.
    likelihood : {"empirical", "quasi", "betabinomial"}
        How a group's rate was scored.
    curves : pandas.DataFrame
        A row for each curve. Its parameters are `background`, `ed10` (the dose with 10% extra
        risk, which is infinite for a flat curve), `slope` and `plateau`; one that the curve lacks
        is NaN. Then come `loglik`, `aic`, its `weight` in the average, and its `lack_of_fit` with
        `df` and `p_val`.
    loglik : float
        The highest log-likelihood. The empirical one is a ratio to free rates, so it is at most 0.
        The others omit the binomial coefficients.
    p_val : float
        The largest p-value for lack of fit. A small one says that no curve suits the data.
    converged : bool
        Whether every search met its tolerance.
    design_effects : numpy.ndarray or None
        For the quasi-likelihood, each group's design effect.
    df : float
        The degrees of freedom behind those, and so of the limits. Otherwise it is infinite.
    note : str
        Every reason for caution in plain words, joined by semicolons. It is empty if there is none.
    """

    data: CBData
    doses: Floats
    likelihood: str
    converged: bool
    fitted: tuple[FittedCurve, ...]
    tables: Tables
    design_effects: Floats | None = None
    df: float = math.inf

    @property
    def rates(self) -> Floats:
        """Each group's responses over its members."""
        return observed_rates(self.data)

    @property
    def loglik(self) -> float:
        """The highest log-likelihood."""
        return self.tables.saturated + max(curve.score for curve in self.fitted)

    @property
    def p_val(self) -> float:
        """The largest p-value for lack of fit."""
        return max(self._lack_of_fit(curve)["p_val"] for curve in self.fitted)

    @property
    def average(self) -> Average:
        """The weighted average of the curves."""
        best = max(curve.score for curve in self.fitted)
        weights = [
            math.exp(curve.score - best - curve.n_parameters) * (curve.score >= best - _RIVAL)
            for curve in self.fitted
        ]
        return Average(curves=self.fitted, weights=[w / sum(weights) for w in weights])

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each curve."""
        nuisance = LIKELIHOODS[self.likelihood].nuisance * len(self.doses)
        rows = []
        for curve, weight in zip(self.fitted, self.average.weights, strict=True):
            family, rises = CURVES[curve.name], curve.ed10 < math.inf
            loglik = self.tables.saturated + curve.score
            rows.append(
                {
                    "background": curve.background,
                    "ed10": curve.ed10,
                    "slope": curve.slope if family.has_slope and rises else math.nan,
                    "plateau": curve.plateau if family.has_plateau and rises else math.nan,
                    "loglik": loglik,
                    "aic": 2 * (curve.n_parameters + nuisance - loglik),
                    "weight": weight,
                    **self._lack_of_fit(curve),
                }
            )
        return pd.DataFrame(rows, pd.Index([curve.name for curve in self.fitted], name="curve"))

    @property
    def note(self) -> str:
        """Every reason for caution."""
        return "; ".join(fit_notes(self.data, self.doses, self.p_val, self.likelihood))

    @property
    def method_text(self) -> str:
        """The method in sentences, for a report."""
        *others, last = (CURVES[curve.name].title for curve in self.fitted)
        likelihood = LIKELIHOODS[self.likelihood].description
        if not others:
            return (
                f"A {last} curve was fitted to the response rates by {likelihood}. The BMDL and "
                "BMDU are one-sided profile likelihood limits."
            )
        return (
            f"The {', '.join(others)} and {last} curves were fitted to the response rates by "
            f"{likelihood}. The BMD is read from the average of the best-fitting curves, with "
            "Akaike weights. The BMDL and BMDU are one-sided profile likelihood limits over all "
            "the curves together."
        )

    def _lack_of_fit(self, curve: FittedCurve) -> dict[str, float]:
        deviance, df = max(0.0, -2 * curve.score), max(len(self.doses) - curve.n_free, 1)
        return {"lack_of_fit": deviance, "df": df, "p_val": chi2_sf(deviance, df)}

    def predict(
        self, doses: float | Sequence[float] | Floats | None = None, *, curve: str | None = None
    ) -> pd.Series:
        """Give the probability of a response at each dose.

        Parameters
        ----------
        doses : float or sequence of float, optional
            Doses of 0 or more. By default the groups' own.
        curve : str, optional
            The name of one fitted curve. By default their weighted average, from which the
            benchmark dose is read.

        Returns
        -------
        pandas.Series
            The probabilities, indexed by dose.
        """
        values = self.doses if doses is None else as_array("doses", doses, 1)
        if values.min() < 0:
            raise ArgumentError(f"doses must be 0 or more, not {values.min():g}")
        named = {each.name: each for each in self.fitted}
        model = self.average if curve is None else named[match_arg("curve", curve, list(named))]
        rates = [model.rate(dose) for dose in values.tolist()]
        return pd.Series(rates, pd.Index(values, name="dose"), name="probability")

    def summary(self) -> Summary:
        """Lay the fit out for reading.

        Returns
        -------
        Summary
            The curves, the observed and fitted rates, and the notes.
        """
        groups = pd.DataFrame(
            {
                "dose": self.doses,
                "observed": self.rates,
                "fitted": self.predict().to_numpy().round(9),
            },
            self.data.level_index(),
        )
        table = self.curves.round({"background": 9, "loglik": 4, "lack_of_fit": 4}) + 0  # not -0
        notes = (f"Note: {note}." for note in self.note.split("; ") if note)
        return Summary(
            f"Dose-response curves by {LIKELIHOODS[self.likelihood].description.split(',')[0]}",
            (table.loc[:, :"plateau"], table.loc[:, "loglik":], groups, *notes),
        )


def fit_dose_response(
    data: CBData,
    doses: Sequence[float] | Floats | None = None,
    *,
    curves: str | Iterable[str] = DEFAULT_CURVES,
    likelihood: str = "empirical",
    assume_deff: float | None = None,
) -> DoseResponseFit:
    """Fit rising curves to the probability of a response, allowing for the clusters.

    Pass the fit to `benchmark_dose` for the BMD and its profile likelihood limits.

    Parameters
    ----------
    data : CBData
        The clusters, with a binary outcome, in dose groups. They may be of any size.
    doses : sequence of float, optional
        Each group's dose, in the order of `data.levels`; a Series is matched to them by its index.
        By default the numbers that the levels state, such as 50 or "50 mg/kg".
    curves : str or sequence of str, optional
        The families to fit, from "logistic", "weibull", "loglogistic" and "hill". The default is
        all but the log-logistic, which is a Hill curve with a plateau of 1.
    likelihood : {"empirical", "quasi", "betabinomial"}, optional
        "quasi" is recommended, and `analyze` uses it: each group's counts are divided by its
        design effect. The default, the empirical likelihood, assumes nothing about the correlation
        within clusters, but its BMDL is far too low unless they are many. The beta-binomial has a
        correlation for each group.
    assume_deff : float, optional
        For the quasi-likelihood, the design effect of a study with one cluster per group, which
        cannot show it. With 1 the members count as independent.

    Returns
    -------
    DoseResponseFit
        The table of curves, and their predictions.

    Warns
    -----
    InferenceWarning
        If every curve fits poorly, the response falls at the highest dose, no group has the dose
        0, or a group has fewer than 5 clusters and the likelihood is not "quasi".

    References
    ----------
    Owen AB (1990). Empirical likelihood ratio confidence regions. Annals of Statistics 18:90-120.

    Wedderburn RWM (1974). Quasi-likelihood functions, generalized linear models, and the
    Gauss-Newton method. Biometrika 61:439-447.

    Williams DA (1975). The analysis of binary responses from toxicological experiments involving
    reproduction and teratogenicity. Biometrics 31:949-952.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.fit_dose_response(cb.load_example())
    >>> fit.curves["weight"].round(2).to_dict()
    {'logistic': 0.63, 'weibull': 0.27, 'hill': 0.1}
    >>> fit.predict([0, 100]).round(3).tolist()
    [0.064, 0.141]
    """
    data = check_table(data, CBData)
    limits.DOSE_GROUPS.check(len(data.levels))
    values, names = group_doses(data, doses), _curve_names(curves)
    likelihood = match_arg("likelihood", likelihood, list(LIKELIHOODS))
    if (data.resp == data.size).all():
        raise FitError("every member of every group responded, so no dose can add to the risk")
    within = _dispersion(data, likelihood, check_assumed(assume_deff))
    design_effects = None if within is None else within.design_effects
    tables, axis = tabulate(data, likelihood, design_effects), Axis(values)
    searches = {name: CurveSearch(name, tables, axis, REFERENCE_RISK) for name in names}
    fitted = tuple(_best_curve(name, search, axis) for name, search in searches.items())
    fit = DoseResponseFit(
        data=data,
        doses=values,
        likelihood=likelihood,
        converged=all(search.profile.converged for search in searches.values()),
        fitted=fitted,
        tables=tables,
        design_effects=design_effects,
        df=math.inf if within is None else within.df,
    )
    if not fit.converged:
        warn("the fit did not converge: try other curves or likelihood", ConvergenceWarning)
    for note in filter(None, fit.note.split("; ")):
        warn(note, InferenceWarning)
    return fit


def _dispersion(data: CBData, likelihood: str, assume_deff: float | None) -> Dispersion | None:
    if not LIKELIHOODS[likelihood].scaled:
        if assume_deff is not None:
            raise ArgumentError('assume_deff goes with likelihood="quasi"')
        return None
    if assume_deff is None and data.freq.sum() == len(data.levels):
        raise FitError(
            "one cluster per group shows nothing of the design effect: state it with assume_deff=, "
            "which is 1 if the members are independent"
        )
    return Dispersion.of(data, assume_deff)


def _best_curve(name: str, search: CurveSearch, axis: Axis) -> FittedCurve:
    peak, flat = search.highest(), search.at(axis.grid[-1])
    rises = peak.value > flat.value + _NO_GAIN
    point = search.centred(peak) if rises else flat
    return FittedCurve(
        name=name,
        background=point.background,
        ed10=axis.dose(point.x) if rises else math.inf,
        slope=point.slope,
        plateau=point.plateau,
        score=point.value,
    )


def logarithmic_header(data: CBData) -> str | None:
    """The header of the groups' column, if it says that they are logarithms."""
    headers = () if data.reading is None else data.reading.roles.get("trt", ())
    return next((header for header in headers if _LOGARITHM.search(header)), None)


def group_doses(data: CBData, doses: object) -> Floats:
    """Each group's dose, as given or as its label states, checked for a curve."""
    if doses is None and (header := logarithmic_header(data)):
        raise ArgumentError(f"{header!r} is a logarithm: give the doses themselves with doses=")
    groups = len(data.levels)
    doses = by_level(doses, data.levels, "doses")
    values = level_doses(data.levels) if doses is None else as_array("doses", doses, 1)
    if values is None:
        raise ArgumentError(
            f"the groups {listing(data.levels)} do not state their doses: give doses=, with one "
            "number per group"
        )
    if len(values) != groups:
        raise ArgumentError(
            f"doses must have one number for each of the {groups} groups "
            f"({listing(data.levels)}), not {len(values)}"
        )
    if values.min() < 0 or np.ptp(values) == 0:
        raise ArgumentError(
            "a curve needs two or more different doses, none of them negative, not "
            + listing([f"{value:g}" for value in values]).replace("'", "")
        )
    if values[values > 0].min() < _DOSE_RANGE[0] or values.max() > _DOSE_RANGE[1]:
        raise ArgumentError("doses must be 0 or between 1e-100 and 1e100: change their unit")
    return values.astype(float)


def _curve_names(curves: object) -> list[str]:
    given = (
        list(curves) if isinstance(curves, Iterable) and not isinstance(curves, str) else [curves]
    )
    if not given:
        raise ArgumentError(f"curves must name at least one of {listing(list(CURVES))}")
    return list(dict.fromkeys(match_arg("each curve", name, list(CURVES)) for name in given))
