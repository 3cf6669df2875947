"""What the two regression models' fits have in common."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd

from corrbin._checks import check_probability, listing, match_arg, warn
from corrbin._compat.regression_fits import fit_state, missing_member
from corrbin._display import Block, Printable, Summary, format_p
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.estimation.tails import normal_sf
from corrbin.exceptions import ArgumentError, ConvergenceWarning, InferenceWarning
from corrbin.regression._help import HELP
from corrbin.regression.design import Design
from corrbin.regression.model import CovType
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.prediction import Predictor
from corrbin.regression.settings import Settings

Method = TypeVar("Method", bound=Callable[..., pd.DataFrame])
_INTERNAL = ("design", "settings", "estimate", "covariance", "mean_covariance", "initial")
_COV_TYPE_TEXTS = {"expected": "from the expected information", "sandwich": "sandwich estimates"}


def _small_level_as_alpha(method: Method) -> Method:
    """Read `conf_int(0.05)` as statsmodels does. Only a wrapper can tell it from `level=0.05`."""

    @wraps(method)
    def conf_int(self: object, *given: Any, **named: Any) -> pd.DataFrame:
        if len(given) == 1 and not named and (alpha := check_probability("level", *given)) < 0.5:
            warn(
                f"conf_int({alpha:g}) is taken as in statsmodels, for a {100 - 100 * alpha:g}% "
                "interval. Write alpha= or level= to say which is meant",
                InferenceWarning,
            )
            return method(self, alpha=alpha)
        return method(self, *given, **named)

    return cast(Method, conf_int)


@shared_help(HELP)
@dataclass(frozen=True, repr=False, eq=False)
class RegressionFit(Printable, Predictor):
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
        return float(self.history[-1])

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
        return (self.resid_response / np.sqrt(variance.clip(1e-300))).rename("pearson")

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

    def vcov(self) -> pd.DataFrame:
        """The coefficients' covariance."""
        names = self.design.terms.names
        return pd.DataFrame(self.covariance[: len(names), : len(names)], names, names, copy=True)

    @_small_level_as_alpha
    def conf_int(self, level: float = 0.95, *, alpha: float | None = None) -> pd.DataFrame:
        """Wald intervals for the coefficients.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, as in R. A value below 0.5 that is given without its keyword is
            taken for `alpha`, with a warning.
        alpha : float, optional
            One minus the level, as in statsmodels: 0.05 gives 95% intervals.

        Returns
        -------
        pandas.DataFrame
            The columns lower and upper, with a row for each coefficient.
        """
        if alpha is not None:
            if check_probability("level", level) != 0.95:
                raise ArgumentError("give level or alpha, not both")
            level = 1 - check_probability("alpha", alpha)
        half = normal_quantile(level) * self.bse
        return pd.DataFrame({"lower": self.coefficients - half, "upper": self.coefficients + half})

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
                remedy = "the maximum may lie on the edge of the link's range; try the logit link"
            warn(
                f"the fit did not converge in {self.niter} iterations: {remedy}", ConvergenceWarning
            )
        if (lost := np.isnan(self.covariance.diagonal()[: len(self.estimate.beta)])).any():
            names = [name for name, bad in zip(self.design.terms.names, lost, strict=True) if bad]
            remedy = '; try method="ml"' if self.method == "em" else ""
            warn(
                f"{listing(names)} have no standard error: the likelihood is flat or not at its "
                f"maximum there{remedy}",
                InferenceWarning,
            )

    @abstractmethod
    def _baseline_block(self) -> Block: ...

    @abstractmethod
    def _refit(self, patterns: Patterns) -> Estimate:
        """Fit the same model to the same rows with other weights, and give no warnings."""


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return -NormalDist().inv_cdf((1 - check_probability("level", level)) / 2)


def baseline_text(heading: str, values: Floats) -> str:
    """A baseline as a paragraph."""
    return f"{heading}: " + "  ".join(f"{y}={value:.4f}" for y, value in enumerate(values))
