"""What the two regression models' fits have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import (
    check_integer,
    check_keys,
    check_positive,
    check_probability,
    listing,
    match_arg,
    warn,
)
from corrbin._columns import as_counts, refuse_values
from corrbin._display import Block, Printable, Summary, format_p
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError, ConvergenceWarning, InferenceWarning
from corrbin.regression.design import Design, per_row
from corrbin.regression.links import Link
from corrbin.regression.newton import Estimate
from corrbin.regression.patterns import Patterns

_LINE_TYPES = ("mean", "relrisk", "lp")


@dataclass(frozen=True)
class Settings:
    """How a model is fitted."""

    link: Link
    method: str
    eps: float
    maxit: int

    @classmethod
    def of(cls, link: object, method: str, control: Mapping[str, float] | None) -> "Settings":
        """From the arguments."""
        control = check_keys("control", {} if control is None else control, (), ("eps", "maxit"))
        return cls(
            Link.of(link),
            match_arg("method", method, ("em", "ml")),
            check_positive("eps", control.get("eps", 0.001), or_zero=True),
            check_integer("maxit", control.get("maxit", 100), 1, 2**31 - 1),
        )


@dataclass(frozen=True, repr=False, eq=False)
class RegressionFit(Printable, ABC):
    """A fitted regression.

    Attributes
    ----------
    coefficients, bse : pandas.Series
        The coefficients and their standard errors, under R's names.
    loglik, aic : float
    niter : int
    converged : bool
    history : numpy.ndarray
        The log-likelihood after each iteration.
    notes : tuple of str
        Which parameters are on a boundary, or not identified.
    """

    title: ClassVar[str]
    types: ClassVar[tuple[str, ...]]
    design: Design
    settings: Settings
    estimate: Estimate
    covariance: Floats
    mean_covariance: Floats  # differs where the means are identified and the coefficients not
    n_param: int
    notes: tuple[str, ...]

    @property
    def coefficients(self) -> pd.Series:
        return pd.Series(self.estimate.beta, self.design.terms.names, name="Estimate", copy=True)

    @property
    def bse(self) -> pd.Series:
        errors = np.sqrt(self.covariance.diagonal()[: len(self.estimate.beta)])
        return pd.Series(errors, self.design.terms.names, name="Std. Error")

    @property
    def history(self) -> Floats:
        return self.estimate.history

    @property
    def loglik(self) -> float:
        return float(self.history[-1])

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
    def aic(self) -> float:
        return 2 * (self.n_param - self.loglik)

    @property
    def largest(self) -> int:
        """The largest cluster size in the fit."""
        return len(self.estimate.baseline) - 1

    def coef(self) -> pd.Series:
        """The coefficients."""
        return self.coefficients

    def vcov(self) -> pd.DataFrame:
        """The coefficients' covariance."""
        names = self.design.terms.names
        return pd.DataFrame(self.covariance[: len(names), : len(names)], names, names, copy=True)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals for the coefficients."""
        half = normal_quantile(level) * self.bse
        return pd.DataFrame({"lower": self.coefficients - half, "upper": self.coefficients + half})

    def summary(self) -> Summary:
        """The coefficient table, the baseline and the fit's statistics."""
        from scipy.special import ndtr

        z = self.coefficients / self.bse
        table = pd.concat([self.coefficients, self.bse, z.rename("z value")], axis=1)
        table["Pr(>|z|)"] = [format_p(p) for p in 2 * ndtr(-np.abs(z))]
        facts = {
            "Formula": self.design.formula,
            "Link": self.settings.link.name,
            "Clusters": f"{self.design.weight.sum():,.10g}, of up to {self.largest} members",
            "Method": f"{self.method}, {self.niter} iterations, "
            + ("converged" if self.converged else "not converged"),
        }
        statistics = {"Log-likelihood": self.loglik, "AIC": self.aic}
        return Summary(self.title, (facts, table, self._baseline_block(), statistics, *self.notes))

    def warn_of_trouble(self) -> None:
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

    def predict(
        self,
        newdata: Any = None,
        type: str = "mean",
        newn: Any = None,
        newevents: Any = None,
        *,
        offset: Any = None,
        se_fit: bool = False,
    ) -> Any:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        newdata : pandas.DataFrame, optional
        type : str
            For both models: "mean" (a member's chance of a response), "lp" (the linear
            predictor) and "probvec" (the chances of 0 to `newn` responses). For `spglm`: "prob"
            (the chance of `newevents` responses among `newn`) and "tilt". For `sprr`:
            "likelihood" (as "prob"), "relrisk" (θ) and "lvec" (the chance that k given members
            all respond).
        newn, newevents, offset : str, number or array, optional
            A column's name, one value, or a value for each row.
        se_fit : bool
            Add standard errors, for "mean", "lp" and "relrisk".

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A frame for "probvec" and "lvec", and one of fit and se_fit with `se_fit`.
        """
        kind = match_arg("type", type, self.types)
        if se_fit and kind not in _LINE_TYPES:
            raise ArgumentError(f"se_fit goes with the mean and the linear predictor, not {kind!r}")
        index, x, shift = self.design.rows(newdata, offset)
        eta = x @ self.estimate.beta + shift
        if kind in _LINE_TYPES:
            return self._predict_line(kind, index, x, eta, se_fit)
        if kind in ("tilt", "lvec"):
            return self._predict_own(index, self._inverse_link(index, eta)[0])
        return self._predict_probabilities(kind, index, eta, newdata, newn, newevents)

    @abstractmethod
    def _predict_own(self, index: pd.Index, value: Floats) -> Any:
        """The type of prediction that only this model has, from the inverse link."""

    @abstractmethod
    def _baseline_block(self) -> Block: ...

    @abstractmethod
    def ceiling(self, baseline: Floats) -> float:
        """The mean response is this times the inverse link."""

    @abstractmethod
    def distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The probabilities of 0 to `n` responses, a row for each value of the inverse link."""

    @abstractmethod
    def refit(self, patterns: Patterns) -> Estimate:
        """The same model on the same rows, with other weights. It gives no warnings."""

    def _inverse_link(self, index: pd.Index, eta: Floats) -> Floats:
        values = self.settings.link.inverse(eta)
        outside = ~((values[0] >= 0) & (values[0] <= 1))
        if outside.any():
            column = pd.Series(values[0], index, name=f"the inverse {self.settings.link.name} link")
            refuse_values(column, outside, "from 0 to 1")
        return values

    def _predict_line(
        self, kind: str, index: pd.Index, x: Floats, eta: Floats, se_fit: bool
    ) -> Any:
        """The types "lp", "relrisk" and "mean", which have standard errors."""
        p = x.shape[1]
        value, slope = (
            (eta, np.ones(len(eta))) if kind == "lp" else self._inverse_link(index, eta)[:2]
        )
        ceiling = self.ceiling(self.estimate.baseline) if kind == "mean" else 1.0
        if not se_fit:
            return pd.Series(ceiling * value, index, name=kind)
        covariance = self.mean_covariance if kind == "mean" else self.covariance
        reduce = np.zeros((p + 1, len(covariance)))
        reduce[:p, :p] = np.eye(p)
        if kind == "mean":  # the ceiling is linear in the baseline
            reduce[p, p:] = [self.ceiling(unit) - ceiling for unit in np.eye(self.largest + 1)]
        gradient = np.column_stack([x * (ceiling * slope)[:, None], value])
        variance = ((gradient @ (reduce @ covariance @ reduce.T)) * gradient).sum(axis=1)
        if not (variance >= -1e-12).all():
            warn("the fit's covariance gives some predictions no standard error", InferenceWarning)
        errors = np.sqrt(np.where(variance >= -1e-12, variance.clip(0), np.nan))
        return pd.DataFrame({"fit": ceiling * value, "se_fit": errors}, index)

    def _counts(self, name: str, value: Any, newdata: Any, index: pd.Index, most: Any) -> Ints:
        """`newn` or `newevents`: for the fitted rows, the observed values by default."""
        if value is None:
            if newdata is not None:
                raise ArgumentError(f"this type of prediction needs {name}= for new data")
            value = self.design.size if name == "newn" else self.design.resp
        column = per_row(name, value, self.design.table(newdata))
        counts = as_counts(column)
        need = f"at most {most}, the largest size in the fit" if name == "newn" else "at most newn"
        refuse_values(column, counts > most, need)
        return counts

    def _predict_probabilities(
        self, kind: str, index: pd.Index, eta: Floats, newdata: Any, newn: Any, newevents: Any
    ) -> Any:
        """The type "probvec", or else the probability of one number of responses a row."""
        size = self._counts("newn", newn, newdata, index, self.largest)
        limits.LISTED_ROWS.check(len(size) * (self.largest + 1))
        value = self._inverse_link(index, eta)[0]
        prob = np.zeros((len(size), size.max(initial=0) + 1))
        for n in np.unique(size).tolist():
            prob[size == n, : n + 1] = self.distributions(
                self.estimate.baseline, value[size == n], n
            )
        if kind == "probvec":
            return pd.DataFrame(prob, index).rename_axis(columns="NResp")
        resp = self._counts("newevents", newevents, newdata, index, size)
        return pd.Series(prob[np.arange(len(size)), resp], index, name=kind)


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + check_probability("level", level)) / 2)


def baseline_text(heading: str, values: Floats) -> str:
    """A baseline as a paragraph."""
    return f"{heading}: " + "  ".join(f"{y}={value:.4f}" for y, value in enumerate(values))
