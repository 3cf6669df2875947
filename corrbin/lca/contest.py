"""The two models of a bootstrap test, fitted to the data or to a simulated study."""

from dataclasses import dataclass

import numpy as np

from corrbin._blas import single_threaded
from corrbin.exceptions import DataError, FitError
from corrbin.lca.em import Problem, Run, Settings
from corrbin.lca.measurement import Measurements
from corrbin.lca.simulate import redraw_measurements, redraw_study
from corrbin.lca.starts import one_by_one, search, starting_points


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """One side of a test."""

    name: str
    problem: Problem
    settings: Settings
    K: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Contest:
    """Two models, fitted to any measurements on the study's families in one way."""

    null: Model
    other: Model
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
def replicate(contest: Contest, null_fit: Run, seed: "np.random.SeedSequence") -> float:
    """One simulated study's statistic, or infinity if it cannot be fitted."""
    generator = np.random.default_rng(seed)
    redraw = redraw_study if contest.of_classes else redraw_measurements
    data = redraw(contest.null.problem, null_fit, generator)
    try:
        return contest.statistic(contest.fit(data, generator))
    except (DataError, FitError):
        return np.inf
