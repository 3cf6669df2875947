"""What the two models' likelihoods share: the way to the maximum, and the covariance there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, TypeAlias, cast

import numpy as np

from corrbin import _reprod
from corrbin._checks import match_arg
from corrbin._typing import Floats, Ints
from corrbin.regression import newton
from corrbin.regression.covariance import Information
from corrbin.regression.links import Link
from corrbin.regression.newton import Derivatives, Estimate
from corrbin.regression.patterns import Patterns
from corrbin.regression.settings import Settings

CovType: TypeAlias = Literal["observed", "sandwich", "quasi", "expected"]

# From this many covariate patterns on, "ml" takes only a model's `few_steps` of EM before Newton's.
# The local maxima that EM steers past belong to small studies, and here its steps are most of
# the work.
MANY_PATTERNS = 2000


@dataclass(frozen=True, eq=False)
class Covariances:
    """`of_means` differs from `of_estimates` where only the means are identified."""

    of_estimates: Floats
    of_means: Floats
    kind: CovType


class BaselineModel(ABC):
    """The likelihood of one data set, in coefficients and a baseline distribution.

    `mean` is the baseline's mean proportion, or None if that is free. `substitute` names the
    covariance that is used where the observed information cannot be.
    """

    substitute: ClassVar[CovType] = "expected"
    few_steps: ClassVar[int]

    def __init__(self, patterns: Patterns, link: Link, mean: float | None) -> None:
        self.patterns, self.link, self.mean = patterns, link, mean

    @abstractmethod
    def __call__(self, beta: Floats, baseline: Floats) -> Derivatives | None:
        """The log-likelihood, and its derivatives in the coefficients and the log baseline."""

    @abstractmethod
    def start(self, settings: Settings) -> tuple[Floats, Floats]:
        """The usual starting coefficients and baseline."""

    @abstractmethod
    def em(self, settings: Settings, beta: Floats, baseline: Floats) -> Estimate:
        """EM from this start."""

    @staticmethod
    @abstractmethod
    def scores(baseline: Floats, value: Floats, hyper: Floats) -> tuple[Floats, Floats, Floats]:
        """Some counts' probabilities, with their logs' derivatives in the inverse link's `value`
        and in the log baseline. `hyper` has a row for each count, as `Cells.hyper` does."""

    def ridge(self, estimate: Estimate) -> int | None:
        """If the baseline's mean can be traded against the coefficients, the pattern to hold."""
        return None

    def n_param(self, estimate: Estimate) -> int:
        """The number of parameters that the data identify."""
        lost = self.mean is not None or self.ridge(estimate) is not None
        return len(estimate.beta) + self.patterns.cells.largest - lost

    def fit(self, settings: Settings, beta: Floats, baseline: Floats) -> Estimate:
        """EM, and then Newton steps if the method is "ml"."""
        if settings.method == "em":
            return self.em(settings, beta, baseline)
        if len(self.patterns.x) >= MANY_PATTERNS and settings.maxit > self.few_steps:
            found = self.maximise(self.em(replace(settings, maxit=self.few_steps), beta, baseline))
            if found.converged:
                return found
        return self.maximise(self.em(settings, beta, baseline))

    def maximum(self, settings: Settings) -> Estimate:
        """The fit by "ml" from the usual start."""
        settings = replace(settings, method="ml")
        return self.fit(settings, *self.start(settings))

    def maximise(self, start: Estimate) -> Estimate:
        """Newton steps from `start` to the maximum."""
        return newton.maximise(self, self.patterns.x, start, self.mean)

    def maximise_from(self, beta: Floats, baseline: Floats) -> Estimate | None:
        """Newton steps from any point; None if it is outside the model."""
        baseline = newton.with_mean(baseline, self.mean)
        if (found := self(beta, baseline)) is None:
            return None
        history = np.array([found[0]])
        return self.maximise(Estimate(beta, baseline, history, converged=False))

    @classmethod
    def check_cov_type(cls, cov_type: object) -> CovType:
        """The kind of covariance that the argument names."""
        kinds = ("observed", "sandwich", cls.substitute)
        return cast(CovType, match_arg("cov_type", cov_type, kinds))

    def covariances(self, estimate: Estimate, cov_type: str = "observed") -> Covariances:
        """The covariances of this kind, at the estimate."""
        x, baseline, held = self.patterns.x, estimate.baseline, self.ridge(estimate)
        kind, fixed_mean = self.check_cov_type(cov_type), self.mean is not None or held is not None
        if (found := self(estimate.beta, baseline)) is None:
            unknown = np.full((x.shape[1] + len(baseline),) * 2, np.nan)
            return Covariances(unknown, unknown, kind)
        derivatives, robust = found[1:], kind == "sandwich"
        information = Information(*derivatives, x, baseline, fixed_mean)
        if kind != self.substitute and self._is_usable(information, estimate):
            meat = self._outer(self._observed_scores(estimate)) if robust else None
        else:
            bread, meat = self._bread_and_meat(estimate, robust)
            derivatives, kind = (np.zeros(len(bread)), -bread), kind if robust else self.substitute
            information = Information(*derivatives, x, baseline, fixed_mean)
        of_means = of_estimates = information.covariance(meat)
        if held is not None:  # holding the mean would also hold that of a group at the ceiling
            of_means = Information(*derivatives, x, baseline, False, held).covariance(meat)
        return Covariances(of_estimates, of_means, kind)

    def _is_usable(self, observed: Information, estimate: Estimate) -> bool:
        """Short of the maximum, where EM stops, the observed information may not be definite, and
        its inverse can then be anything."""
        return observed.is_definite()

    def _bread_and_meat(self, estimate: Estimate, robust: bool) -> tuple[Floats, Floats | None]:
        """The substitute for the observed information, and its scores' variance if that differs."""
        meat = self._outer(self._observed_scores(estimate)) if robust else None
        return self._expected(estimate), meat

    def _observed_scores(self, estimate: Estimate) -> Floats:
        data = self.patterns
        return self._row_scores(estimate, data.pattern, data.size, data.resp)[1]

    def _outer(self, rows: Floats) -> Floats:
        """The sum over the clusters of each row's outer product."""
        total: Floats = (rows.T * self.patterns.cells.weight) @ rows
        return total

    def _expected(self, estimate: Estimate) -> Floats:
        """The expected information: the scores' covariance over every count that a row can have."""
        data, width = self.patterns, len(estimate.baseline)
        keys, key = np.unique(data.pattern * width + data.size, return_inverse=True)
        pattern, size, weight = keys // width, keys % width, np.bincount(key, data.cells.weight)
        total = np.zeros((len(estimate.beta) + width,) * 2)
        for count in range(width):
            at = np.flatnonzero(size >= count)
            prob, rows = self._row_scores(estimate, pattern[at], size[at], np.full(len(at), count))
            total += (rows.T * (weight[at] * prob)) @ rows
        return total

    def _row_scores(
        self, estimate: Estimate, pattern: Ints, size: Ints, resp: Ints
    ) -> tuple[Floats, Floats]:
        x, offset = self.patterns.x[pattern], self.patterns.offset[pattern]
        inverse = self.link.inverse(x @ estimate.beta + offset)
        return self.count_scores(estimate.baseline, x, inverse, size, resp)

    @classmethod
    def count_scores(
        cls, baseline: Floats, x: Floats, inverse: Floats, size: Ints, resp: Ints
    ) -> tuple[Floats, Floats]:
        """Each count's probability, and its score in (coefficients, log baseline).

        `inverse` is the result of `Link.inverse`. An impossible count has a score of 0.
        """
        width = len(baseline)
        cells, cell = np.unique(size * width + resp, return_inverse=True)
        hyper = _reprod.hyper_table(cells // width, cells % width, width - 1)[cell]
        with np.errstate(all="ignore"):
            prob, in_value, in_baseline = cls.scores(baseline, inverse[0], hyper)
            rows = np.column_stack([x * (in_value * inverse[1])[:, None], in_baseline])
        return prob, np.where(np.isfinite(rows), rows, 0)
