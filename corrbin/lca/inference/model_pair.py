"""The two models of a bootstrap test, fitted to the data or to a simulated study."""

from dataclasses import dataclass

import numpy as np

from corrbin._blas import single_threaded
from corrbin.exceptions import DataError, FitError
from corrbin.lca.fitting.em import EMSettings, Problem, Run
from corrbin.lca.fitting.starts import one_by_one, search, starting_points
from corrbin.lca.measurement.base import Measurements
from corrbin.lca.simulate import redraw_measurements, redraw_study


@dataclass(frozen=True, eq=False, kw_only=True)
class TestedModel:
    """One side of a test."""

    name: str
    problem: Problem
    settings: EMSettings
    K: int


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelPair:
    """Two models, fitted to any measurements on the study's families in one way."""

    null: TestedModel
    other: TestedModel
    n_starts: int

    @property
    def of_classes(self) -> bool:
        return self.null.K != self.other.K

    def fit(self, data: Measurements, generator: "np.random.Generator") -> list[Run]:
        """The null model's best run, and the other's."""
        models = (self.null, self.other)
        starts = [
            {m.K: starting_points(data, m.K, self.n_starts, m.settings, generator)} for m in models
        ]
        searches = (
            [(self.null, starts[0] | starts[1])]
            if self.of_classes
            else zip(models, starts, strict=True)
        )
        return [
            best.run
            for model, own in searches
            for best in search(
                model.problem.holding(data), own, model.settings, one_by_one
            ).values()
        ]

    def statistic(self, runs: list[Run]) -> float:
        """K classes include K - 1, so their gain is never below 0."""
        gain = 2 * (runs[1].ll - runs[0].ll)
        return max(gain, 0.0) if self.of_classes else gain


@single_threaded()
def replicate(pair: ModelPair, null_fit: Run, seed: "np.random.SeedSequence") -> float:
    """One simulated study's statistic, or infinity if it cannot be fitted."""
    generator = np.random.default_rng(seed)
    redraw = redraw_study if pair.of_classes else redraw_measurements
    data = redraw(pair.null.problem, null_fit, generator)
    try:
        return pair.statistic(pair.fit(data, generator))
    except (DataError, FitError):
        return np.inf
