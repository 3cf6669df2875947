"""The stochastic-order statistic, for permutation."""

from dataclasses import replace

import numpy as np

from corrbin._typing import Codes, Floats
from corrbin.estimation import interior, order
from corrbin.estimation.cells import Cells
from corrbin.estimation.control import SOControl
from corrbin.trend.statistic import Statistic


class OrderStatistic(Statistic):
    """Twice the log-likelihood ratio of ordered to equal distributions."""

    tail = "increasing"

    def __init__(self, cells: Cells, turn: int, control: SOControl) -> None:
        super().__init__(cells)
        order.check_problem(cells, turn, control)
        self.name = f"Stochastic-order ({control.method})"
        self.turn = turn
        self.control = replace(control, verbose=False)
        self.hyper = cells.hyper()
        self.ll0 = interior.fit_pooled(cells, self.hyper).loglik
        self.tolerance = interior.reachable(min(control.eps, interior.TOLERANCE), cells)
        self.lanes = interior.lanes_for(cells) if control.method == "IP" else 1
        slots = min(len(cells.rows), cells.groups * len(cells.size))
        work = (cells.largest + 6) ** 2 * (cells.groups * cells.largest + slots)
        self.seconds = 7e-10 * work + 5e-9 * len(cells.rows) if control.method == "IP" else 0.1

    def evaluate(self, rows: Codes) -> tuple[Floats, int]:
        if self.control.method == "IP":
            ll1, error, _ = interior.fit_many(
                self.cells, self.hyper, rows, self.turn, self.tolerance, self.control.max_iter
            )
            converged = error <= self.tolerance
        else:
            fits = [
                order.solve(self._merged(row), self.hyper, self.turn, self.control)[0]
                for row in rows
            ]
            ll1 = np.array([fit.loglik for fit in fits])
            converged = np.array([fit.converged for fit in fits])
        return order.ratio_statistic(ll1, self.ll0), int((~converged).sum())

    def tie_tolerance(self, observed: float) -> float:
        return 2 * max(self.tolerance, interior.TOLERANCE)

    def _merged(self, row: Codes) -> Cells:
        """One arrangement with its equal clusters merged, as ISDM counts its directions."""
        cells, count = self.cells, len(self.cells.size)
        group = np.repeat(np.arange(cells.groups), np.diff(cells.bounds))
        keys, merged = np.unique(group * count + row, return_inverse=True)
        return replace(
            cells,
            rows=(keys % count).astype(np.int32),
            weight=np.bincount(merged, cells.weight).astype(float),
            bounds=np.searchsorted(keys, np.arange(cells.groups + 1) * count),
        )
