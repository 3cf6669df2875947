"""Predictions from a fitted regression."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, TypeAlias, overload

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import check_flag, match_arg, warn
from corrbin._columns import as_counts, refuse_values
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError, InferenceWarning
from corrbin.regression.design import Design, PerRow, per_row
from corrbin.regression.newton import Estimate
from corrbin.regression.settings import Settings

OneValue: TypeAlias = Literal["mean", "lp", "prob", "tilt", "relrisk", "likelihood"]


class Predictor(ABC):
    """The part of a fit that predicts.

    Of a model's `_types`, those in `_line_types` are functions of the linear predictor with a
    standard error, `_own_type` is left to `_predict_own`, and the rest are probabilities of counts.
    """

    _types: ClassVar[tuple[str, ...]]
    _line_types: ClassVar[tuple[str, ...]]
    _own_type: ClassVar[str]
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
    ) -> pd.Series | pd.DataFrame:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        newdata : table or mapping, optional
            The new rows: a pandas, polars or Arrow table, a CBData, or a mapping from each column
            to its values or to one value, such as ``{"Dose": 50}``. By default the fitted rows.
        type : str, default "mean"
            For both models: "mean" (a member's probability of a response), "lp" (the linear
            predictor) and "probvec" (the probabilities of 0 to `newn` responses). For `spglm`:
            "prob" (the probability of `newevents` responses among `newn`) and "tilt". For `sprr`:
            "likelihood" (the probability of `newevents` responses among `newn`), "relrisk" (θ) and
            "lvec" (the probability that k given members all respond).
        newn, newevents : str, int, array or Series, optional
            The cluster size and the number of responses: a column's name, one value, or a value
            for each row. The fitted rows have their observed values by default.
        offset : str, float, array or Series, optional
            Takes the place of the fit's `offset` argument. It is needed for new rows unless that
            argument named a column. A Series is matched to the rows by its index, here and above.
        se_fit : bool, default False
            Whether to add standard errors, for "mean", "lp" and "relrisk".

        Returns
        -------
        pandas.Series or pandas.DataFrame
            One value for each row. "probvec" and "lvec" give a frame with a column for each count,
            and `se_fit` gives a frame with the columns fit and se_fit.
        """
        kind = match_arg("type", type, self._types)
        if check_flag("se_fit", se_fit) and kind not in self._line_types:
            raise ArgumentError(f"se_fit goes with the mean and the linear predictor, not {kind!r}")
        if newdata is not None:
            newdata = self.design.table(newdata)
        index, x, shift = self.design.rows(newdata, offset)
        eta = x @ self.estimate.beta + shift
        if kind in self._line_types:
            return self._predict_line(kind, index, x, eta, se_fit)
        if kind == self._own_type:
            return self._predict_own(index, self._inverse_link(index, eta)[0])
        return self._predict_probabilities(kind, index, eta, newdata, newn, newevents)

    @abstractmethod
    def _predict_own(self, index: pd.Index, value: Floats) -> pd.Series | pd.DataFrame:
        """The type of prediction that only this model has, from the inverse link."""

    @abstractmethod
    def _ceiling(self, baseline: Floats) -> float:
        """The factor that turns the inverse link into the mean response."""

    @abstractmethod
    def _distributions(self, baseline: Floats, value: Floats, n: int) -> Floats:
        """The probabilities of 0 to `n` responses, with a row for each inverse link's `value`."""

    def _inverse_link(self, index: pd.Index, eta: Floats) -> Floats:
        values = self.settings.link.inverse(eta)
        outside = ~((values[0] >= 0) & (values[0] <= 1))
        if outside.any():
            column = pd.Series(values[0], index, name=f"the inverse {self.settings.link.name} link")
            refuse_values(column, outside, "from 0 to 1")
        return values

    def _predict_line(
        self, kind: str, index: pd.Index, x: Floats, eta: Floats, se_fit: bool
    ) -> pd.Series | pd.DataFrame:
        """The linear predictor, its inverse link or the mean, which have standard errors."""
        p = x.shape[1]
        value, slope = (
            (eta, np.ones(len(eta))) if kind == "lp" else self._inverse_link(index, eta)[:2]
        )
        ceiling = self._ceiling(self.estimate.baseline) if kind == "mean" else 1.0
        if not se_fit:
            return pd.Series(ceiling * value, index, name=kind)
        covariance = self.mean_covariance if kind == "mean" else self.covariance
        reduce = np.zeros((p + 1, len(covariance)))
        reduce[:p, :p] = np.eye(p)
        if kind == "mean":  # the ceiling is linear in the baseline
            reduce[p, p:] = [self._ceiling(unit) - ceiling for unit in np.eye(self.largest + 1)]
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
    ) -> pd.Series | pd.DataFrame:
        """The type "probvec", or else the probability of one number of responses per row."""
        size = self._counts("newn", newn, newdata, index, self.largest)
        limits.LISTED_ROWS.check(len(size) * (self.largest + 1))
        value = self._inverse_link(index, eta)[0]
        prob = np.zeros((len(size), size.max(initial=0) + 1))
        for n in np.unique(size).tolist():
            prob[size == n, : n + 1] = self._distributions(
                self.estimate.baseline, value[size == n], n
            )
        if kind == "probvec":
            return pd.DataFrame(prob, index).rename_axis(columns="NResp")
        resp = self._counts("newevents", newevents, newdata, index, size)
        return pd.Series(prob[np.arange(len(size)), resp], index, name=kind)
