"""Predictions from a fitted regression."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, overload

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import check_flag, check_integer, match_arg
from corrbin._columns import as_counts, first_true, refuse_values, row_name
from corrbin._help import shared_help
from corrbin._random import as_generator
from corrbin._typing import Bools, Floats, Ints, Seed
from corrbin.exceptions import ArgumentError, DataError
from corrbin.regression.covariance import DEFAULT_LEVEL, normal_quantile, standard_errors
from corrbin.regression.design import Design, PerRow, per_row
from corrbin.regression.model import BaselineModel
from corrbin.regression.newton import BOUNDARY, Estimate
from corrbin.regression.settings import Settings

OneValue: TypeAlias = Literal[
    "mean", "response", "lp", "link", "prob", "tilt", "relrisk", "likelihood"
]
_GLM_TYPES = {"response": "mean", "link": "lp"}
_INTERVALS = ("none", "confidence")
_LARGEST_EXPONENT = 700  # exp() of this is still finite


class _Rows(NamedTuple):
    """The rows to predict for that have no missing value, and their linear predictor."""

    index: pd.Index
    x: Floats
    eta: Floats


class Predictor(ABC):
    """The part of a fit that predicts and simulates.

    Of a model's `_types`, those in `_line_types` are functions of the linear predictor with a
    standard error, `_own_type` is left to `_predict_own`, and the rest are probabilities of counts.
    """

    _types: ClassVar[tuple[str, ...]]
    _line_types: ClassVar[tuple[str, ...]]
    _own_type: ClassVar[str]
    _likelihood: ClassVar[type[BaselineModel]]
    design: Design
    settings: Settings
    estimate: Estimate
    covariance: Floats
    mean_covariance: Floats

    @property
    def largest(self) -> int:
        """The largest cluster size in the fit."""
        return len(self.estimate.baseline) - 1

    @overload
    def predict(
        self,
        newdata: Any = ...,
        type: OneValue = ...,
        newn: PerRow = ...,
        newevents: PerRow = ...,
        *,
        offset: PerRow = ...,
        se_fit: Literal[False] = ...,
        interval: Literal["none"] | None = ...,
        level: float = ...,
    ) -> pd.Series: ...

    @overload
    def predict(
        self,
        newdata: Any = ...,
        type: str = ...,
        newn: PerRow = ...,
        newevents: PerRow = ...,
        *,
        offset: PerRow = ...,
        se_fit: Literal[True],
        interval: str | None = ...,
        level: float = ...,
    ) -> pd.DataFrame: ...

    @overload
    def predict(
        self,
        newdata: Any = ...,
        type: str = ...,
        newn: PerRow = ...,
        newevents: PerRow = ...,
        *,
        offset: PerRow = ...,
        se_fit: bool = ...,
        interval: Literal["confidence"],
        level: float = ...,
    ) -> pd.DataFrame: ...

    @overload
    def predict(
        self,
        newdata: Any = ...,
        type: Literal["probvec", "lvec"] = ...,
        newn: PerRow = ...,
        newevents: PerRow = ...,
        *,
        offset: PerRow = ...,
        se_fit: bool = ...,
        interval: str | None = ...,
        level: float = ...,
    ) -> pd.DataFrame: ...

    @overload
    def predict(
        self,
        newdata: Any = ...,
        type: str = ...,
        newn: PerRow = ...,
        newevents: PerRow = ...,
        *,
        offset: PerRow = ...,
        se_fit: bool = ...,
        interval: str | None = ...,
        level: float = ...,
    ) -> pd.Series | pd.DataFrame: ...

    def predict(
        self,
        newdata: Any = None,
        type: str = "mean",
        newn: PerRow = None,
        newevents: PerRow = None,
        *,
        offset: PerRow = None,
        se_fit: bool = False,
        interval: str | None = None,
        level: float = DEFAULT_LEVEL,
    ) -> pd.Series | pd.DataFrame:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        newdata : table or mapping, optional
            The new rows: a pandas, polars or Arrow table, a CBData, or a mapping from each column
            to its values or to one value, such as ``{"Dose": 50}``. By default the fitted rows.
            A row with a missing covariate gets NaN, with a warning.
        type : str, default "mean"
            For both models: "mean" (a member's probability of a response), "lp" (the linear
            predictor) and "probvec" (the probabilities of 0 to `newn` responses). For `spglm`:
            "prob" (the probability of `newevents` responses among `newn`) and "tilt". For `sprr`:
            "likelihood" (the probability of `newevents` responses among `newn`), "relrisk" (θ) and
            "lvec" (the probability that k given members all respond). As in R's `glm`, "response"
            stands for "mean", and "link" for "lp".
        newn, newevents : str, int, array or Series, optional
            The cluster size and the number of responses: a column's name, one value, or a value
            for each row. The fitted rows have their observed values by default.
        offset : str, float, array or Series, optional
            Takes the place of the fit's `offset` argument. It is needed for new rows unless that
            argument named a column. A Series is matched to the rows by its index, here and above.
        se_fit : bool, default False
            Whether to add standard errors, for any type but "probvec", "lvec" and "tilt".
        interval : {"confidence", "none"}, optional
            Whether to add confidence limits, for the same types. The limits of a probability are
            found on the link's scale or the logit scale, so they stay between 0 and 1.
        level : float, default 0.95
            The confidence level of those limits.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            One value for each row. "probvec" and "lvec" give a frame with a column for each count.
            `se_fit` gives a frame with the columns fit and se_fit, and `interval` one with the
            columns fit, lower and upper.

        Examples
        --------
        >>> import corrbin as cb
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", cb.load_example())
        >>> fit.predict({"Trt": [0, 200]}, interval="confidence").round(3)
             fit  lower  upper
        0  0.060  0.033  0.107
        1  0.247  0.166  0.353
        """
        kind = _GLM_TYPES.get(type, type) if isinstance(type, str) else type
        kind, quantile = match_arg("type", kind, self._types), normal_quantile(level)
        interval = match_arg("interval", "none" if interval is None else interval, _INTERVALS)
        columns = ["se_fit"] * check_flag("se_fit", se_fit)
        columns += ["lower", "upper"] * (interval == "confidence")
        if columns and kind in ("probvec", self._own_type):
            raise ArgumentError(f"the type {kind!r} has no standard errors or confidence limits")
        if level != DEFAULT_LEVEL and interval == "none":
            raise ArgumentError('level goes with interval="confidence"')
        if newdata is not None:
            newdata = self.design.table(newdata)
        index, x, shift = self.design.rows(newdata, offset)
        known = ~np.isnan(shift)
        rows = _Rows(index[known], x[known], x[known] @ self.estimate.beta + shift[known])

        if kind == self._own_type:
            found = self._predict_own(self._inverse_link(rows)[0])
        elif kind in self._line_types:
            found = self._predict_line(kind, rows, quantile if columns else None)
        else:
            size = self._counts("newn", newn, newdata, known, self.largest)
            found = self._count_table(rows, size)
            if kind != "probvec":
                resp = self._counts("newevents", newevents, newdata, known, size)
                found = found[np.arange(len(size)), resp]
                if columns:
                    found = _on_logit_scale(found, self._count_errors(rows, size, resp), quantile)

        result = np.full((len(index), *found.shape[1:]), np.nan)
        result[known] = found
        if columns:
            table = pd.DataFrame(result, index, ["fit", "se_fit", "lower", "upper"])
            return table[["fit", *columns]]
        if result.ndim == 1:
            return pd.Series(result, index, name=kind)
        heading = "NResp" if kind == "probvec" else "k"
        return pd.DataFrame(result, index).rename_axis(columns=heading)

    @shared_help()
    def simulate(
        self,
        nsim: int = 1,
        *,
        newdata: Any = None,
        newn: PerRow = None,
        offset: PerRow = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Draw each cluster's number of responses from the fitted model.

        The estimates are taken as the truth, so their own uncertainty is not part of the draws.

        Parameters
        ----------
        nsim : int, default 1
            The number of studies to simulate.
        newdata : table or mapping, optional
            New clusters, one in each row. By default the fitted clusters.
        newn : str, int, array or Series, optional
            The cluster size: a column's name, one value, or a value for each row. It is needed with
            `newdata`, and can be at most the largest size in the fit.
        offset : str, float, array or Series, optional
            Takes the place of the fit's `offset` argument.
        {rng}

        Returns
        -------
        pandas.DataFrame
            The numbers of responses, in the columns sim_1, sim_2 and so on. There is a row for each
            cluster, under the data's index, so a fitted row with the weight 3 appears three times.

        Examples
        --------
        >>> import corrbin as cb
        >>> litters = cb.load_example().to_frame()
        >>> fit = cb.spglm("cbind(NResp, ClusterSize - NResp) ~ Trt", litters, weights="Freq")
        >>> drawn = fit.simulate(2, rng=1)
        >>> study = litters.loc[drawn.index].assign(NResp=drawn["sim_1"], Freq=1)
        >>> fit.update(data=study).nobs == fit.nobs
        True
        """
        nsim, generator = check_integer("nsim", nsim, 1), as_generator(rng)
        table = self.predict(newdata, "probvec", newn, offset=offset)
        if (at := first_true(table[0].isna().to_numpy())) is not None:
            raise DataError(f"{row_name(table.index, at)} has a missing value: drop it to simulate")
        weight = self.design.weight if newdata is None else np.ones(len(table))
        if (weight != np.rint(weight)).any():
            raise ArgumentError(
                "the fitted clusters can be simulated only if the weights are whole numbers: give "
                "newdata and newn"
            )
        limits.LISTED_ROWS.check(weight.sum() * min(nsim, limits.LISTED_ROWS.most + 1))
        row = np.repeat(np.arange(len(table)), weight.astype(np.int64))
        cumulative = table.to_numpy().cumsum(axis=1)
        uniform = generator.random((nsim, len(row))) * cumulative[row, -1]
        counts = np.zeros(uniform.shape, np.int64)
        for below in cumulative.T[:-1]:
            counts += uniform >= below[row]
        return pd.DataFrame(counts.T, table.index[row], [f"sim_{j + 1}" for j in range(nsim)])

    @abstractmethod
    def _predict_own(self, value: Floats) -> Floats:
        """The type of prediction that only this model has, from the inverse link."""

    @abstractmethod
    def _ceiling(self, baseline: Floats) -> float:
        """The factor that turns the inverse link into the mean response."""

    @abstractmethod
    def _distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The probabilities of 0 to `n` responses, with a row for each inverse link's `value`."""

    def _inverse_link(self, rows: _Rows) -> Floats:
        values = self.settings.link.inverse(rows.eta)
        outside = ~((values[0] >= 0) & (values[0] <= 1))
        if outside.any():
            name = f"the inverse {self.settings.link.name} link"
            refuse_values(pd.Series(values[0], rows.index, name=name), outside, "from 0 to 1")
        return values

    def _predict_line(self, kind: str, rows: _Rows, quantile: float | None) -> Floats:
        """The linear predictor, its inverse link or the mean; given a quantile, with its limits."""
        x, eta, link = rows.x, rows.eta, self.settings.link
        value, slope = (eta, np.ones(len(eta))) if kind == "lp" else self._inverse_link(rows)[:2]
        ceiling = self._ceiling(self.estimate.baseline) if kind == "mean" else 1.0
        if quantile is None:
            return ceiling * value
        p = x.shape[1]
        if ceiling == 1:
            errors = standard_errors(x, self.covariance[:p, :p])
            if kind != "lp" and link.code < 0:  # whose inverse may have a pole, or turn back
                return _on_logit_scale(value, errors * np.abs(slope), quantile)
            ends = [eta + sign * quantile * errors for sign in (-1, 1)]
            if kind != "lp":
                ends = [link.inverse(end)[0].clip(0, 1) for end in ends]
            return np.column_stack([value, errors * slope, *ends])
        reduce = np.zeros((p + 1, len(self.covariance)))  # the ceiling is linear in the baseline
        reduce[:p, :p] = np.eye(p)
        reduce[p, p:] = [self._ceiling(unit) - ceiling for unit in np.eye(self.largest + 1)]
        gradient = np.column_stack([x * (ceiling * slope)[:, None], value])
        errors = standard_errors(gradient, reduce @ self.mean_covariance @ reduce.T)
        return _on_logit_scale(ceiling * value, errors, quantile)

    def _counts(self, name: str, value: Any, newdata: Any, known: Bools, most: Any) -> Ints:
        """`newn` or `newevents`: for the fitted rows, the observed values by default."""
        if value is None:
            if newdata is not None:
                raise ArgumentError(f"this type of prediction needs {name}= for new data")
            value = self.design.size if name == "newn" else self.design.resp
        column = per_row(name, value, self.design.table(newdata))[known]
        counts = as_counts(column)
        need = f"at most {most}, the largest size in the fit" if name == "newn" else "at most newn"
        refuse_values(column, counts > most, need)
        return counts

    def _count_table(self, rows: _Rows, size: Ints) -> Floats:
        """The probability of each number of responses, in each row."""
        limits.LISTED_ROWS.check(len(size) * (self.largest + 1))
        value, baseline = self._inverse_link(rows)[0], self.estimate.baseline
        prob = np.zeros((len(size), size.max(initial=0) + 1))
        for n in np.unique(size).tolist():
            prob[size == n, : n + 1] = self._distributions(baseline, value[size == n], n)
        return prob

    def _count_errors(self, rows: _Rows, size: Ints, resp: Ints) -> Floats:
        """The standard error of the probability of `resp` responses among `size`."""
        baseline, inverse = self.estimate.baseline, self._inverse_link(rows)
        prob, scores = self._likelihood.count_scores(baseline, rows.x, inverse, size, resp)
        scores[:, rows.x.shape[1] :] /= np.where(baseline > BOUNDARY, baseline, np.inf)
        return standard_errors(scores * prob[:, None], self.mean_covariance)


def _on_logit_scale(prob: Floats, errors: Floats, quantile: float) -> Floats:
    """Four columns: probabilities, their standard errors, and their Wald limits on that scale."""
    variance = prob * (1 - prob)
    half = quantile * errors / np.where(variance > 0, variance, np.inf)
    factor = np.exp(half.clip(max=_LARGEST_EXPONENT))
    ends = [prob / (prob + (1 - prob) * f) for f in (factor, 1 / factor)]
    return np.column_stack([prob, errors, *ends])
