"""What the two regression models' fits have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from corrbin._checks import listing, match_arg, warn
from corrbin._compat.regression_fits import fit_state, missing_member
from corrbin._display import Block, Printable, Summary, format_p
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.estimation.tails import normal_sf
from corrbin.exceptions import ConvergenceWarning, InferenceWarning
from corrbin.regression._help import HELP
from corrbin.regression.design import Design, kept_arguments, updated_arguments
from corrbin.regression.formula import TermColumns
from corrbin.regression.inference import Inference
from corrbin.regression.model import BaselineModel, CovType
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.settings import Settings

_INTERNAL = ("design", "settings", "estimate", "covariance", "mean_covariance", "initial")
_COV_TYPE_TEXTS = {
    "sandwich": "sandwich estimates",
    "quasi": "by quasi-likelihood",
    "expected": "from the expected information",
}


@shared_help(HELP)
@dataclass(frozen=True, repr=False, eq=False)
class RegressionFit(Printable, Inference):
    """A fitted regression, with R's names for its parts and those of statsmodels.

    Attributes
    ----------
    {fit_attributes}
    """

    _title: ClassVar[str]
    design: Design
    settings: Settings
    estimate: Estimate
    covariance: Floats
    mean_covariance: Floats  # differs where the means are identified and the coefficients not
    n_param: int
    notes: tuple[str, ...]
    cov_type: CovType
    _terms: tuple[TermColumns, ...]
    _arguments: dict[str, Any]

    @classmethod
    def _at(
        cls,
        estimate: Estimate,
        model: BaselineModel,
        design: Design,
        settings: Settings,
        arguments: Mapping[str, Any],
        **fields: Any,
    ) -> Self:
        """The fit that ended at `estimate`, with its warnings given."""
        covariances = model.covariances(estimate, arguments["cov_type"])
        fit = cls(
            design=design,
            settings=settings,
            estimate=estimate,
            covariance=covariances.of_estimates,
            mean_covariance=covariances.of_means,
            cov_type=covariances.kind,
            n_param=model.n_param(estimate),
            _terms=design.terms.by_term(),
            _arguments=kept_arguments(arguments),
            **fields,
        )
        fit._warn_of_trouble()
        return fit

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fit_state(state))

    if not TYPE_CHECKING:  # a type checker would take any misspelt name for a member
        __getattr__ = missing_member

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in _INTERNAL]

    @property
    def formula(self) -> str:
        return self.design.formula

    @property
    def link(self) -> str:
        return self.settings.link.name

    @property
    def coefficients(self) -> pd.Series:
        return pd.Series(self.estimate.beta, self.design.terms.names, name="Estimate", copy=True)

    @property
    def params(self) -> pd.Series:
        return self.coefficients

    @property
    def bse(self) -> pd.Series:
        errors = np.sqrt(self.covariance.diagonal()[: len(self.estimate.beta)])
        return pd.Series(errors, self.design.terms.names, name="Std. Error")

    @property
    def tvalues(self) -> pd.Series:
        return (self.coefficients / self.bse).rename("z value")

    @property
    def pvalues(self) -> pd.Series:
        return (2 * self.tvalues.abs().map(normal_sf)).rename("Pr(>|z|)")

    @property
    def coef_table(self) -> pd.DataFrame:
        columns = self.coefficients, self.bse, self.tvalues, self.pvalues
        return pd.DataFrame({c.name: c.to_numpy() for c in columns}, self.design.terms.names)

    @property
    def history(self) -> Floats:
        return self.estimate.history

    @property
    def loglik(self) -> float:
        return self.estimate.loglik

    @property
    def llf(self) -> float:
        return self.loglik

    @property
    def niter(self) -> int:
        return len(self.history)

    @property
    def converged(self) -> bool:
        return self.estimate.converged

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def nobs(self) -> float:
        return float(self.design.weight.sum())

    @property
    def aic(self) -> float:
        return 2 * (self.n_param - self.loglik)

    @property
    def bic(self) -> float:
        return float(self.n_param * np.log(self.nobs) - 2 * self.loglik)

    @property
    def fittedvalues(self) -> pd.Series:
        return self.predict()

    @property
    def resid_response(self) -> pd.Series:
        return (self.design.resp / self.design.size - self.fittedvalues).rename("response")

    @property
    def resid_pearson(self) -> pd.Series:
        mean, size = self.fittedvalues.to_numpy(), self.design.size
        both = self.predict(type="probvec", newn=2)[2].to_numpy() if self.largest > 1 else 0
        variance = (mean * (1 - mean) + (size - 1) * (both - mean**2)) / size
        return (self.resid_response / np.sqrt(variance.clip(np.finfo(float).tiny))).rename(
            "pearson"
        )

    def residuals(self, type: str = "response") -> pd.Series:
        """How far each fitted row's proportion of responses is from its mean.

        Parameters
        ----------
        type : {"response", "pearson"}, default "response"
            The difference itself, or the difference divided by the model's standard deviation for
            one cluster of that size. Neither is multiplied by the row's weight.

        Returns
        -------
        pandas.Series
            One residual for each fitted row.
        """
        kind = match_arg("type", type, ("response", "pearson"))
        return self.resid_response if kind == "response" else self.resid_pearson

    def coef(self) -> pd.Series:
        """The coefficients."""
        return self.coefficients

    def update(self, formula: str | None = None, **changes: Any) -> Self:
        """Fit the model again, with another formula or other arguments.

        Parameters
        ----------
        formula : str, optional
            The new formula. A dot stands for the same side of the old one, as in R, so
            ``". ~ . + Sex"`` adds a term and ``". ~ . - Sex"`` removes it.
        **changes
            New values for the other arguments of `spglm` or `sprr`, such as `data`, `subset` or
            `method`. The rest stay as they were; the fit keeps a copy of its data.

        Returns
        -------
        SpglmFit or SprrFit
            The new fit.

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.update(". ~ . + ClusterSize", method="ml").formula
        'cbind(NResp, ClusterSize - NResp) ~ Trt + ClusterSize'
        """
        return self._fitted_with(updated_arguments(self._arguments, formula, changes))

    def summary(self) -> Summary:
        """The coefficient table, the baseline and the fit's statistics."""
        table = self.coef_table
        table["Pr(>|z|)"] = [format_p(p) for p in table["Pr(>|z|)"]]
        facts = {
            "Formula": self.formula,
            "Link": self.link,
            "Clusters": f"{self.nobs:,.10g}, of up to {self.largest} members",
            "Method": f"{self.method}, {self.niter} iterations, "
            + ("converged" if self.converged else "not converged"),
        }
        statistics = {"Log-likelihood": self.loglik, "AIC": self.aic}
        if self.cov_type != "observed":
            facts["Std. errors"] = _COV_TYPE_TEXTS[self.cov_type]
        return Summary(self._title, (facts, table, self._baseline_block(), statistics, *self.notes))

    def _warn_of_trouble(self) -> None:
        """Give the warnings that both models share."""
        if not self.converged:
            remedy = 'use method="ml", or raise control["maxit"]'
            if self.method == "ml" or self.niter < self.settings.maxit:
                remedy = "the maximum may lie where a probability is 0 or 1"
                remedy += "; try the logit link" * (self.link != "logit")
            warn(
                f"the fit did not converge in {self.niter} iterations: {remedy}", ConvergenceWarning
            )
        if (lost := np.isnan(self.covariance.diagonal()[: len(self.estimate.beta)])).any():
            names = [name for name, bad in zip(self.design.terms.names, lost, strict=True) if bad]
            remedy = '; try method="ml"' if self.method == "em" else ""
            warn(
                f"there is no standard error for {listing(names)}, because the likelihood is flat "
                f"or not at its maximum{remedy}",
                InferenceWarning,
            )

    @abstractmethod
    def _fitted_with(self, arguments: Mapping[str, Any]) -> Self:
        """Call the function that makes this kind of fit."""

    @abstractmethod
    def _baseline_block(self) -> Block: ...

    @abstractmethod
    def _refit(self, patterns: Patterns) -> Estimate:
        """Fit the same model to the same rows with other weights, and give no warnings."""


def baseline_text(heading: str, values: Floats) -> str:
    """A baseline as a paragraph."""
    return f"{heading}: " + "  ".join(f"{y}={value:.4f}" for y, value in enumerate(values))
