"""The US EPA's nested logistic model, beside the analysis's own benchmark dose."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from corrbin._checks import collected_warnings, warn
from corrbin._display import Block
from corrbin.data.cbdata import CBData
from corrbin.dose.nested.fit import NestedFit, fit_nested
from corrbin.exceptions import ConvergenceWarning, FitError
from corrbin.report.parts.base import Job, Part
from corrbin.report.parts.benchmark import group_doses, rounded_dose
from corrbin.report.plain import records
from corrbin.report.wording import sentence

_SECONDS = 0.1  # for a study of the usual size


@dataclass(frozen=True, eq=False, kw_only=True)
class NestedPart(Part):
    """BMDS's four fits, with the cluster's size as the covariate."""

    key: ClassVar[str] = "nested"
    title: ClassVar[str] = "The EPA's nested logistic model"
    fit: NestedFit

    @classmethod
    def compute(cls, job: Job[CBData]) -> Self | None:
        if not job.request.epa:
            return None
        if job.alternative == "decreasing":
            raise FitError("the model can only rise, so it does not apply to a decrease")
        if (doses := group_doses(job, wanted=True)) is None:
            raise FitError("the model needs each group's dose: give them with doses= (--doses)")
        if not job.clustered:
            raise FitError(f"the model needs a row for each {job.nouns.cluster}, not group totals")
        with collected_warnings([]):  # the notes stand under the table
            fit = fit_nested(job.data, doses=doses, bmr=job.request.bmr, rng=job.request.seed)
        if not fit.converged:
            warn("the EPA's nested logistic model did not converge", ConvergenceWarning)
        return cls(fit=fit)

    @classmethod
    def seconds(cls, job: Job[CBData]) -> float:
        return _SECONDS * job.request.epa

    def sentences(self) -> list[str]:
        bmd, bmdl = self._best
        if bmd == math.inf:
            return ["The EPA's nested logistic model gives no benchmark dose."]
        lower = f"BMDL {rounded_dose(bmdl)}" if bmdl else "no lower limit"
        caution = ", but see the notes under its table" * bool(self.fit.notes)
        return [
            "The EPA's nested logistic model with the lowest AIC gives a benchmark dose of "
            f"{rounded_dose(bmd)} ({lower}){caution}."
        ]

    @property
    def _best(self) -> list[float]:
        return [float(self.fit.table.loc[self.fit.best, name]) for name in ("bmd", "bmdl")]

    def screen(self) -> list[Block]:
        return [f"{self.title}.", *self.tables()]

    def tables(self) -> list[Block]:
        fit = self.fit
        about = (
            f"For {100 * fit.bmr:g}% extra risk per {self.nouns.member}. The covariate is the "
            f"{self.nouns.cluster} size, taken at its mean of {fit.covariate_mean:.4g}. The model "
            f'"{fit.best}" has the lowest AIC.'
        )
        return [about, fit.shown(), *map(sentence, fit.notes)]

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The nested logistic model of the US EPA's Benchmark Dose Software (Kupper "
            "et al. 1986, Biometrics 42:85) was fitted by maximum likelihood, with and without "
            f"the {self.nouns.cluster} size as a covariate, and with and without a beta-binomial "
            "correlation for each group. The BMDL and BMDU are one-sided 95% profile likelihood "
            "limits. The test of fit compares Pearson's chi-square with that of "
            f"{self.fit.R:,} studies simulated from the fit."
        }

    def columns(self) -> dict[str, object]:
        return dict(zip(("EPA BMD", "EPA BMDL"), self._best, strict=True))

    def overview(self) -> dict[str, str]:
        return {"EPA BMDL": rounded_dose(self._best[1])}

    def to_dict(self) -> dict[str, Any]:
        fit = self.fit
        models = records(fit.table.join(fit.parameters), "model")
        for model, rho in zip(models, fit.correlations.to_numpy().tolist(), strict=True):
            model["correlations"] = rho
        names = ("best", "covariate", "covariate_mean", "bmr", "R", "converged", "notes")
        return {self.key: {**{name: getattr(fit, name) for name in names}, "models": models}}
