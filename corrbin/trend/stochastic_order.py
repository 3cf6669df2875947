"""The stochastic-order statistic, for permutation.

The statistic is 2 (ll1 - ll0), where ll1 is the largest log-likelihood of ordered distributions
and ll0 that of one distribution for all groups. A permutation leaves ll0 as it is.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from corrbin._checks import warn
from corrbin._typing import Codes, Floats
from corrbin.data.cbdata import CBData
from corrbin.estimation import interior, mixture, order
from corrbin.estimation.cells import Cells
from corrbin.exceptions import CorrbinWarning
from corrbin.trend.statistic import Observed, Statistic, TrendSettings

_MANY_MIXTURE_FITS = 100


class OrderStatistic(Statistic):
    """Twice the log-likelihood ratio of ordered to equal distributions. It uses no scores."""

    def __init__(self, cells: Cells, scores: Floats, settings: TrendSettings) -> None:
        super().__init__(_oriented(cells, settings.alternative), settings.alternative)
        control = settings.control
        order.check_problem(cells, settings.turn, control)
        self.name = f"Stochastic-order ({control.method})"
        self.tail = "increasing"
        self.turn, self.control = settings.turn, control
        self.tolerance = interior.reachable(min(control.eps, interior.TOLERANCE), cells)
        self.lanes = interior.lanes_for(cells) if control.method == "IP" else 1
        self.seconds = interior.seconds_per_fit(cells)
        if control.method != "IP":
            self.seconds = mixture.seconds_per_fit(cells, self.turn, control)
            self.shorten = f'so_control("IP") in place of the far slower {control.method}'

    @cached_property
    def hyper(self) -> Floats:
        return self.cells.hyper()

    @cached_property
    def ll0(self) -> float:
        return interior.fit_pooled(self.cells, self.hyper).loglik

    def observe(self, data: CBData) -> Observed:
        cells = _oriented(Cells.of(data), self.alternative)
        fit = order.likelihood_ratio(cells, self.hyper, self.turn, self.control)
        self.ll0 = fit.ll0  # so that no worker has to fit it again
        return Observed(value=fit.statistic, ll0=fit.ll0, ll1=fit.ll1, converged=fit.converged)

    def warn_if_slow(self, count: int) -> None:
        if self.control.method != "IP" and count >= _MANY_MIXTURE_FITS:
            warn(
                f"this control selects the {self.control.method} solver, which is far slower than "
                f'the default of a permutation test; so_control("IP") makes the {count:,} '
                "permutations much quicker, and more precise",
                CorrbinWarning,
            )

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        ll1, short = self._maxima(self.cells, rows)
        return order.ratio_statistic(ll1, self.ll0), short

    def evaluate_samples(self, rows: Codes) -> tuple[Floats, int]:
        ll1, short = self._maxima(self.cells, rows)
        ll0, also_short = self._maxima(replace(self.cells, bounds=self.cells.bounds[[0, -1]]), rows)
        return 2 * np.maximum(ll1 - ll0, 0), max(short, also_short)

    def tie_tolerance(self, observed: float) -> float:
        return 2 * max(self.tolerance, interior.TOLERANCE)

    def _maxima(self, cells: Cells, rows: Codes) -> tuple[Floats, int]:
        """Each arrangement's largest log-likelihood, and how many fits fell short."""
        if self.control.method == "IP":
            loglik, error, _ = interior.fit_many(
                cells, self.hyper, rows, self.turn, self.tolerance, self.control.max_iter
            )
            return loglik, int(np.count_nonzero(~(error <= self.tolerance)))
        quiet = replace(self.control, verbose=False)
        fits = [order.solve(_merged(cells, row), self.hyper, self.turn, quiet)[0] for row in rows]
        return np.array([fit.loglik for fit in fits]), sum(not fit.converged for fit in fits)


def _oriented(cells: Cells, alternative: str) -> Cells:
    """A falling stochastic order is a rising one in the members that do not respond."""
    return replace(cells, resp=cells.size - cells.resp) if alternative == "decreasing" else cells


def _merged(cells: Cells, row: Codes) -> Cells:
    """One arrangement with its equal clusters merged, as ISDM counts its directions."""
    count = len(cells.size)
    group = np.repeat(np.arange(cells.groups), np.diff(cells.bounds))
    keys, merged = np.unique(group * count + row, return_inverse=True)
    return replace(
        cells,
        rows=(keys % count).astype(np.int32),
        weight=np.bincount(merged, cells.weight).astype(float),
        bounds=np.searchsorted(keys, np.arange(cells.groups + 1) * count),
    )
