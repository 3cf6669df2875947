"""The tests and intervals that follow a regression."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_probability, listing, match_arg, warn
from corrbin._display import Printable, Summary, format_p
from corrbin._help import shared_help
from corrbin._typing import Floats
from corrbin.estimation.tails import chi2_sf, normal_sf
from corrbin.exceptions import ArgumentError, ConvergenceWarning, InferenceWarning
from corrbin.regression._help import HELP
from corrbin.regression.anova import anova_table
from corrbin.regression.covariance import DEFAULT_LEVEL, normal_quantile, standard_errors
from corrbin.regression.formula import TermColumns
from corrbin.regression.hypotheses import HypothesisReader
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import Estimate, whitener
from corrbin.regression.patterns import DEPENDENT, Patterns
from corrbin.regression.prediction import Predictor
from corrbin.regression.profile import SAME_MAXIMUM, profile_limits
from corrbin.trend.adjustment import holm

Method = TypeVar("Method", bound=Callable[..., pd.DataFrame])


@dataclass(frozen=True, repr=False, eq=False)
class ChiSquareResult(Printable):
    """What the Wald and likelihood-ratio tests return."""

    _title: ClassVar[str]
    statistic: float
    df: int
    p_val: float

    @property
    def pvalue(self) -> float:
        return self.p_val

    def summary(self) -> Summary:
        """The test."""
        facts = {"Chi-square": self.statistic, "df": self.df, "p": format_p(self.p_val)}
        return Summary(self._title, (facts,))


@dataclass(frozen=True, repr=False, eq=False)
class WaldTest(ChiSquareResult):
    """The result of a regression's `wald_test`.

    Attributes
    ----------
    statistic : float
        The chi-square statistic.
    df : int
        The degrees of freedom, which is the number of independent combinations.
    p_val, pvalue : float
        The p-value from the chi-square distribution.
    """

    _title = "Wald test"


def _small_level_as_alpha(method: Method) -> Method:
    """Read `conf_int(0.05)` as statsmodels does. Only a wrapper can tell it from `level=0.05`."""

    @wraps(method)
    def conf_int(self: object, *given: Any, **named: Any) -> pd.DataFrame:
        alone = len(given) == 1 and not {"level", "alpha"} & named.keys()
        if alone and (alpha := check_probability("level", *given)) < 0.5:
            warn(
                f"conf_int({alpha:g}) is taken as in statsmodels, for a {100 - 100 * alpha:g}% "
                "interval. Write alpha= or level= to say which is meant",
                InferenceWarning,
            )
            return method(self, alpha=alpha, **named)
        return method(self, *given, **named)

    return cast(Method, conf_int)


class Inference(Predictor):
    """The part of a fit that gives covariances, intervals and tests."""

    _terms: tuple[TermColumns, ...]

    @shared_help(HELP)
    def vcov(self, *, cov_type: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance.

        Parameters
        ----------
        {other_cov_type}

        Returns
        -------
        pandas.DataFrame
            A row and a column for each coefficient.
        """
        names = self.design.terms.names
        covariance = self._covariance_of(cov_type)[: len(names), : len(names)]
        return pd.DataFrame(covariance, names, names, copy=True)

    @shared_help(HELP)
    def cov_params(self, *, cov_type: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance, under its name in statsmodels.

        Parameters
        ----------
        {other_cov_type}

        Returns
        -------
        pandas.DataFrame
            A row and a column for each coefficient.
        """
        return self.vcov(cov_type=cov_type)

    @_small_level_as_alpha
    def conf_int(
        self,
        level: float = DEFAULT_LEVEL,
        *,
        alpha: float | None = None,
        method: str = "wald",
        parm: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, as in R. A value below 0.5 that is given without its keyword is
            taken for `alpha`, with a warning.
        alpha : float, optional
            One minus the level, as in statsmodels: 0.05 gives 95% intervals.
        method : {"wald", "profile"}, default "wald"
            "wald" gives the estimate plus or minus a multiple of its standard error. "profile"
            gives the values that a likelihood-ratio test would not reject. It refits the model many
            times, always to the maximum, and does not use `cov_type`.
        parm : str or sequence of str, optional
            The names of the coefficients. By default all of them.

        Returns
        -------
        pandas.DataFrame
            The columns lower and upper, with a row for each coefficient. A profile limit that the
            data do not bound is infinite, with a warning.

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.conf_int(method="profile", parm="Trt200").round(2)
                lower  upper
        Trt200   0.84   2.45
        """
        if alpha is not None:
            if check_probability("level", level) != DEFAULT_LEVEL:
                raise ArgumentError("give level or alpha, not both")
            level = 1 - check_probability("alpha", alpha)
        quantile, names = normal_quantile(level), self.design.terms.names
        chosen = names if parm is None else [parm] if isinstance(parm, str) else parm
        if not isinstance(chosen, list | tuple | pd.Index) or not all(
            isinstance(name, str) and name in names for name in chosen
        ):
            raise ArgumentError(f"parm must name coefficients, which are {listing(names)}")
        places = list(range(len(names))) if parm is None else list(map(names.index, chosen))
        if match_arg("method", method, ("wald", "profile")) == "profile":
            found = self._profile(places, quantile)
        else:
            half = quantile * np.sqrt(self.covariance.diagonal()[places])
            found = self.estimate.beta[places, None] + np.outer(half, [-1, 1])
        return pd.DataFrame(found, list(chosen), ["lower", "upper"])

    @single_threaded()
    def anova(self, *, type: str = "sequential") -> pd.DataFrame:
        """Test each term of the formula by the likelihood ratio.

        Every model is fitted to the same rows, and to its maximum, whatever the fit's `method`.

        Parameters
        ----------
        type : {"sequential", "marginal"}, default "sequential"
            "sequential" adds each term to those before it, as R's `anova` does, so the order of the
            terms matters. "marginal" adds each term to all the others except its own interactions,
            which gives the type II tests.

        Returns
        -------
        pandas.DataFrame
            A row for each term, under its name, with the columns df, statistic (twice the gain in
            log-likelihood) and p_val (from the chi-square distribution).

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.anova().round(4).loc["Trt", ["df", "p_val"]].tolist()
        [3.0, 0.0003]
        """
        sequential = match_arg("type", type, ("sequential", "marginal")) == "sequential"
        whole = self._maximum(self._model(Patterns.of(self.design)))
        table = anova_table(self.design, self._terms, sequential, self._model, self.settings, whole)
        if self._baseline_mean is None and len(table):
            warn(
                "with mu1 free, the chi-square distribution is only a rough guide to these tests: "
                "fix mu1",
                InferenceWarning,
            )
        return table

    @shared_help(HELP)
    def contrast(
        self, hypothesis: Any, *, against: Any = None, level: float = DEFAULT_LEVEL
    ) -> pd.DataFrame:
        """Estimate and test linear combinations of the coefficients, one at a time.

        Parameters
        ----------
        {hypothesis}
        level : float, default 0.95
            The confidence level of each interval, which is not adjusted for their number.

        Returns
        -------
        pandas.DataFrame
            A row for each combination, on the link's scale, where a logit link gives log odds
            ratios. The columns are estimate, se, lower, upper, statistic (z), the two-sided p_val,
            and p_adjusted, which allows for the number of rows by Holm's method. The estimate of an
            equation is its left side less its right.

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.contrast("Trt").index.tolist()
        ['25 - 0', '75 - 0', '200 - 0']
        >>> fit.contrast("Trt200 - Trt75")["estimate"].round(2).tolist()
        [0.84]
        """
        quantile, p = normal_quantile(level), len(self.estimate.beta)
        rows = HypothesisReader(self.design, self._terms).read(hypothesis, against)
        estimate = rows.weights @ self.estimate.beta + rows.shift
        errors = standard_errors(rows.weights, self.covariance[:p, :p])
        z = estimate / np.where(errors > 0, errors, np.nan)
        p_val = np.array([2 * normal_sf(abs(value)) for value in z])
        columns = {
            "estimate": estimate,
            "se": errors,
            "lower": estimate - quantile * errors,
            "upper": estimate + quantile * errors,
            "statistic": z,
            "p_val": p_val,
            "p_adjusted": holm(p_val),
        }
        return pd.DataFrame(columns, rows.names)

    @shared_help(HELP)
    def wald_test(self, hypothesis: Any, *, against: Any = None) -> WaldTest:
        """Test that several linear combinations of the coefficients are all 0.

        Parameters
        ----------
        {hypothesis}

        Returns
        -------
        WaldTest
            The chi-square statistic, its degrees of freedom and its p-value.

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.wald_test("Trt").df, fit.wald_test("Trt25 = 0, Trt75 = 0").df
        (3, 2)
        """
        rows = HypothesisReader(self.design, self._terms).read(hypothesis, against)
        p, misses = len(self.estimate.beta), rows.weights @ self.estimate.beta + rows.shift
        # Independent rows are chosen where the covariates' units and origins do not matter.
        whitened = rows.weights @ whitener(self.design.x)
        scale = np.linalg.norm(whitened, axis=1)
        left, values, _ = np.linalg.svd(whitened / scale[:, None], full_matrices=False)
        left, shift = left[:, values > DEPENDENT * values[0]], rows.shift / scale
        if np.abs(shift - left @ (left.T @ shift)).max() > DEPENDENT**0.5 * np.abs(shift).max():
            raise ArgumentError(f"{listing(rows.names)} contradict one another")
        mix, covariance, statistic = left.T / scale, self.covariance[:p, :p], np.nan
        if (standard_errors(rows.weights, covariance) > 0).all():
            weights = mix @ rows.weights
            variances, axes = np.linalg.eigh(weights @ np.nan_to_num(covariance) @ weights.T)
            if variances[0] > 0:
                statistic = float((mix @ misses @ axes) ** 2 @ (1 / variances))
        if np.isnan(statistic):
            warn("the fit's covariance does not allow this test: use anova()", InferenceWarning)
        return WaldTest(statistic=statistic, df=len(mix), p_val=chi2_sf(statistic, len(mix)))

    @property
    @abstractmethod
    def _baseline_mean(self) -> float | None:
        """The baseline's mean proportion, or None if that is free."""

    def _model(self, patterns: Patterns) -> BaselineModel:
        return self._likelihood(patterns, self.settings.link, self._baseline_mean)

    @single_threaded()
    def _covariance_of(self, cov_type: str | None) -> Floats:
        if cov_type is None:
            return self.covariance
        model = self._model(Patterns.of(self.design))
        return model.covariances(self.estimate, cov_type).of_estimates

    def _maximum(self, model: BaselineModel) -> Estimate:
        """The estimate that the method "ml" gives, or a higher one."""
        if self.settings.method == "ml":
            return self.estimate
        found = model.maximum(self.settings), model.maximise(self.estimate)
        return max(found, key=lambda estimate: estimate.loglik)

    @single_threaded()
    def _profile(self, places: Sequence[int], quantile: float) -> Floats:
        model = self._model(Patterns.of(self.design))
        if model.ridge(self.estimate) is not None:  # hold the mean, as the standard errors do
            mean = self._ceiling(self.estimate.baseline)
            model = self._likelihood(model.patterns, model.link, mean)
        top = self._maximum(model)
        found, used, settled = profile_limits(model, self.settings, top, places, quantile)
        if used.loglik > top.loglik + SAME_MAXIMUM:
            warn(
                f"the fit is at a local maximum. The limits refer to a higher one, which has the "
                f"log-likelihood {used.loglik:.4f} and the coefficients "
                f"{listing(used.beta.round(4).tolist())}",
                InferenceWarning,
            )
        if not settled:
            warn(
                "a fit at a profile limit did not converge, so the interval may be too short; the "
                "limit may lie on the edge of the link's range",
                ConvergenceWarning,
            )
        names = self.design.terms.names
        if endless := [
            names[j] for j, row in zip(places, found, strict=True) if np.isinf(row).any()
        ]:
            warn(
                f"the data do not bound {listing(endless)}, so a limit is infinite",
                InferenceWarning,
            )
        return found
