"""The benchmark dose, from the profile likelihood over several curves or from a bootstrap."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import collected_warnings, warn
from corrbin._display import Block, format_p, p_equals
from corrbin._typing import Floats
from corrbin.data.cbdata import CBData
from corrbin.dose._curves import CURVES
from corrbin.dose.benchmark import benchmark_dose
from corrbin.dose.fit import DoseResponseFit, fit_dose_response, logarithmic_header
from corrbin.dose.notes import FAR_BELOW, why_never
from corrbin.dose.result import BenchmarkDose
from corrbin.exceptions import ConvergenceWarning, FitError, InferenceWarning, LimitError
from corrbin.report.page import Figure
from corrbin.report.parts.base import Job, Part
from corrbin.report.plain import records
from corrbin.report.plots import plot_dose_response
from corrbin.report.wording import sentence

if TYPE_CHECKING:
    from corrbin.regression.spglm import SpglmFit

DOSE = "Dose"
_FORMULA = f"cbind(NResp, ClusterSize - NResp) ~ {DOSE}"
_RESAMPLES = 999
_QUICK_RESAMPLING_SIZE = 60
_POOR_FIT = 0.05
_BOOTSTRAP_METHOD = (
    "It comes from a semiparametric generalised linear model with a logit link (Rathouz and Gao "
    "2009, Biostatistics 10:205; extended to litters by Szabo). Its lower limit is a percentile of "
    "refits to litters resampled within their groups, and tends to be too high when the curve is "
    "not logistic, responses are rare or litters are few."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkPart(Part):
    """The `dose`, which is None if it has no limit, from either the `curves` or the `resampled`."""

    key: ClassVar[str] = "benchmark_dose"
    title: ClassVar[str] = "Benchmark dose"
    blank_columns: ClassVar[dict[str, object]] = dict.fromkeys(("BMD", "BMDL", "BMDU"), np.nan)
    dose: BenchmarkDose | None
    curves: DoseResponseFit | None = None
    resampled: "SpglmFit | None" = None

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self | None:
        request, doses = job.request, group_doses(job, wanted=job.request.bmd)
        if doses is None:
            return None
        job.check_clustered(or_assumed=request.likelihood == "quasi")
        if request.curves is None or request.likelihood is None:
            return cls._bootstrap(job, doses)
        fit = fit_dose_response(
            job.data,
            doses,
            curves=request.curves,
            likelihood=request.likelihood,
            assume_deff=request.assume_deff if request.likelihood == "quasi" else None,
        )
        with collected_warnings(job.notes):  # the conclusion gives their gist
            dose = benchmark_dose(fit, bmr=request.bmr)
        if fit.converged and not dose.converged:
            warn("the benchmark dose's limits did not converge", ConvergenceWarning)
        return cls(dose=dose, curves=fit)

    @classmethod
    def _bootstrap(cls, job: Job[CBData], doses: Floats) -> Self:
        request = job.request
        if request.resamples is None and job.data.size.max() > _QUICK_RESAMPLING_SIZE:
            raise FitError(
                "the bootstrap is slow for clusters this large, so ask for it with "
                f"resamples={_RESAMPLES} (--resamples {_RESAMPLES})"
            )
        fit = _logistic_fit(job.data, doses)
        if len(set(doses)) > 2:
            _check_shape(job.data, doses)
        count = request.resamples or _RESAMPLES
        dose = job.attempt(
            cls.key, lambda: benchmark_dose(fit, DOSE, request.bmr, R=count, **request.running)
        )
        if dose is not None:
            warn(
                "the bootstrap's BMDL is often too high, above all when the true curve is not "
                "logistic; the default method, which takes no resamples, is safer",
                InferenceWarning,
            )
        return cls(dose=dose, resampled=fit)

    @cached_property
    def regression(self) -> "SpglmFit | None":
        """The logistic curve by `spglm`, which is fitted on first use unless it was resampled."""
        if self.curves is None:
            return self.resampled
        try:
            return _logistic_fit(self.curves.data, self.curves.doses)
        except (FitError, LimitError):
            return None

    def sentences(self) -> list[str]:
        if (dose := self.dose) is None:
            return []
        if self.curves is None:
            said = f"The benchmark dose for {self.definition} is {rounded_dose(dose.bmd)}"
            limit = [f"{said}, with a lower limit of {rounded_dose(dose.bmdl)}."]
            return [*limit * (dose.bmd < math.inf), *map(sentence, dose.notes)]
        fit, upper = self.curves, dose.bmdu or math.inf
        if dose.bmd == math.inf:
            said = f"{why_never(fit.rates, fit.average)}, so there is no benchmark dose"
            if 0 < dose.bmdl < math.inf:
                said += (
                    f", though one as low as {rounded_dose(dose.bmdl)} (BMDL) cannot be ruled out"
                )
            return [sentence(said)]
        said = f"The benchmark dose for {self.definition} is {rounded_dose(dose.bmd)}"
        lower = f"BMDL {rounded_dose(dose.bmdl)}" if dose.bmdl else "no lower limit"
        limits = (
            f"{lower}, {f'BMDU {rounded_dose(upper)}' if upper < math.inf else 'no upper limit'}"
        )
        cautions = {
            "lies beyond the highest dose": dose.bmd > fit.doses.max(),
            "lies far below the lowest dose": dose.bmd * FAR_BELOW < fit.doses[fit.doses > 0].min(),
            "may not exist": upper == math.inf,
        }
        but = " and ".join(caution for caution, holds in cautions.items() if holds)
        notes = filter(None, fit.note.split("; "))
        return [f"{said} ({limits}){f', but it {but}' if but else ''}.", *map(sentence, notes)]

    def says(self) -> list[str]:
        """Without a benchmark dose, the curves' faults do not matter."""
        return [] if self.curves is None else self.curves.note.split("; ")

    @property
    def definition(self) -> str:
        """The benchmark response in words."""
        return f"{100 * self.dose.bmr:g}% extra risk per {self.nouns.member}" if self.dose else ""

    def tables(self) -> list[Block]:
        if (dose := self.dose) is None:
            return []
        if self.curves is not None:
            return [f"For {self.definition}.", dose.facts(), _curve_table(self.curves, dose)]
        about = f"For {self.definition}, from a logistic curve in the dose."
        coefficients = self.resampled.summary().blocks[1:2] if self.resampled else ()
        return [about, dose.facts(), *coefficients]

    def figures(self) -> list[Figure]:
        if (fit := self.curves or self.resampled) is None:
            return []
        return [
            Figure(
                caption=f"The fitted dose-response {'curves' if self.curves else 'curve'}, against "
                f"each group's rate{' and its 95% interval' * bool(self.curves)}.",
                draw=lambda ax: plot_dose_response(fit, DOSE, benchmark=self.dose, ax=ax),
                rank=2,
            )
        ]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "This is the dose that raises the risk by the benchmark response (Crump "
            "1984, Fundamental and Applied Toxicology 4:854). "
            + (_BOOTSTRAP_METHOD if self.curves is None else self.curves.method_text)
        }

    def columns(self) -> dict[str, object]:
        if (dose := self.dose) is None:
            return {}
        upper = np.nan if dose.bmdu is None else dose.bmdu
        return {"BMD": dose.bmd, "BMDL": dose.bmdl, "BMDU": upper}

    def overview(self) -> dict[str, str]:
        if (dose := self.dose) is None:
            return {}
        values = {"BMD": dose.bmd, "BMDL": dose.bmdl, "BMDU": dose.bmdu}
        return {name: rounded_dose(value) for name, value in values.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        entry = None if self.dose is None else self.dose.to_dict()
        if entry is not None and self.curves is not None:
            entry.update(
                likelihood=self.curves.likelihood, curves=records(self.curves.curves, "curve")
            )
        return {self.key: entry}


def group_doses(job: Job[CBData], *, wanted: bool) -> Floats | None:
    """The doses that were given, or else those that the labels state; or None if not `wanted`."""
    given = None if job.request.doses is None else job.roles.given_doses(job.request.doses)
    if not wanted or job.alternative == "decreasing":
        return None
    if given is None and (header := logarithmic_header(job.whole)):
        raise FitError(f"{header!r} is a logarithm, so give the doses themselves with --doses")
    return job.roles.stated_doses() if given is None else given


def rounded_dose(dose: float) -> str:
    """Three significant digits, and no exponent for a dose in the thousands."""
    return "none" if dose == math.inf else f"{float(f'{dose:.3g}'):g}"


def _curve_table(fit: DoseResponseFit, dose: BenchmarkDose) -> pd.DataFrame:
    curves, own = fit.curves, dose.curve_bmds or {}
    shown = {
        "BMD": [rounded_dose(own[name]) for name in curves.index],
        "Background": curves["background"].map("{:.1%}".format),
        "Slope": curves["slope"].map("{:.2f}".format, na_action="ignore"),
        "Plateau": curves["plateau"].map("{:.2f}".format, na_action="ignore"),
        "Log-likelihood": curves["loglik"].map("{:z.2f}".format),
        "AIC": curves["aic"].map("{:.2f}".format),
        "Weight": curves["weight"].map("{:.2f}".format),
        "Lack of fit p": curves["p_val"].map(format_p),
    }
    table = pd.DataFrame(shown, dtype=object).fillna("")
    return table.rename(lambda name: CURVES[name].title.capitalize()).rename_axis("Curve")


def _logistic_fit(data: CBData, doses: Floats, formula: str = _FORMULA, **how: Any) -> "SpglmFit":
    from corrbin.regression.spglm import spglm  # slow to import, and off the default path

    frame = data.to_frame().assign(**{DOSE: doses[data.group]})
    return spglm(formula, frame, weights="Freq", **(how or {"control": {"maxit": 1000}}))


def _check_shape(data: CBData, doses: Floats) -> None:
    """Warn if a free rate for each dose fits much better than the logistic curve."""
    from corrbin.regression.comparison import lr_test

    formulas = (_FORMULA, _FORMULA.replace(DOSE, f"factor({DOSE})"))
    try:
        with collected_warnings([]):
            test = lr_test(*(_logistic_fit(data, doses, f, method="ml") for f in formulas))
    except FitError:  # a group without responses has no free rate
        return
    if test.p_val < _POOR_FIT:
        warn(
            f"the logistic curve fits the groups' rates poorly ({p_equals(test.p_val)}), so the "
            "benchmark dose may mislead",
            InferenceWarning,
        )
