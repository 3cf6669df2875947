"""The parameters as blocks of flat vectors, with the directions in which they are free to move.

Every constraint of the models is linear in the probabilities, means, covariances, thresholds and
slopes, so a block moves as `values + steps @ directions`. A direction has the length over which
its parameter's effect changes much, such as one standard deviation. A parameter on the boundary of
its range has no direction.

By Fisher's identity, the gradient of the log-likelihood is that of the expected complete one. For a
probability q with the expected count n, it is n / q.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from corrbin._typing import Floats
from corrbin.lca.engine import _terms
from corrbin.lca.engine.probs import Probs, init_p_trans
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.measurement.base import Param

NOBODY = 0.05  # a probability with a smaller expected count is on its boundary
BOUNDARY, HELD, NO_DATA = "on the boundary", "not estimated", "applies to nobody"


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """Parameters, with the results of the E-step there."""

    probs: Probs
    param: Param
    weight: Floats
    founders: Floats
    children: Floats


@dataclass(frozen=True)
class Reported:
    """A reported quantity: its name, its range, and any reason why it has no standard error."""

    name: str
    least: float = -np.inf
    most: float = np.inf
    note: str = ""


class ParameterBlock(ABC):
    """Some of the parameters, with their `directions` and the `rows` that report them."""

    directions: list[Floats]
    rows: list[Reported]

    @abstractmethod
    def flatten(self, probs: Probs, param: Param) -> Floats:
        """The block's values."""

    @abstractmethod
    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        """The parameters with these values in the block."""

    @abstractmethod
    def gradient(self, point: Evaluation) -> Floats:
        """The derivatives of the log-likelihood in the block's values."""

    @abstractmethod
    def report(self, values: Floats) -> Floats:
        """A number for each of the rows."""


class ProbsBlock(ParameterBlock):
    """The probabilities of status and class, laid out as `_terms.tally` gives them."""

    def __init__(self, point: Evaluation, settings: EMSettings) -> None:
        self.settings, self.directions, self.rows, self.shown = settings, [], [], list[int]()
        K, indic = len(point.probs["p"]), settings.indic
        self.values = self.flatten(point.probs, point.param)
        self.counts = _terms.tally(point.founders, point.children, settings.corrected)[0]
        if K > 1:
            self._add([[6 + k] for k in range(K)], [f"p[{k + 1}]" for k in range(K)])
        if not settings.famdep:  # then the data say nothing about p0
            self._add([[1], [4]], ["p_aff"], indic[1])
            return
        self._add([[0], [3]], ["p0"], indic[0])
        for k in range(K):
            self._add([[6 + K + k], [6 + 2 * K + k]], [f"p0connect[{k + 1}]"], indic[1])
        self._add([[1], [4]], ["p_found"], indic[2])
        self._add([[2], [5]], ["p_child"], indic[3])
        allowed = init_p_trans(K, settings.trans_const) > 0
        place = 6 + 3 * K + np.arange(allowed.size).reshape(allowed.shape)
        for a, b in combinations_with_replacement(range(K + 1), 2):
            if len(classes := np.flatnonzero(allowed[:, a, b])) > 1:
                self._add(
                    [[place[c, a, b], place[c, b, a]] for c in classes],
                    [f"p_trans[{c + 1}, {a + 1}, {(b + 1) % (K + 1)}]" for c in classes],
                )

    def _add(self, alternatives: list[list[int]], names: list[str], free: bool = True) -> None:
        """Probabilities that sum to 1, each with its places. The first ones have names."""
        counts = np.array([self.counts[list(set(places))].sum() for places in alternatives])
        inside = counts >= NOBODY
        largest = alternatives[counts.argmax()]
        for places, moves in zip(alternatives, inside, strict=True):
            if free and moves and places is not largest:
                direction = np.zeros(len(self.values))
                length = min(self.values[places[0]], self.values[largest[0]])
                direction[places], direction[largest] = length, -length
                self.directions.append(direction)
        for i, name in enumerate(names):
            note = ""
            if not inside[i] or inside.sum() == 1:
                note = f"{BOUNDARY}: the likelihood is highest at {int(inside[i])}"
            note = note if inside.any() else NO_DATA
            self.rows.append(Reported(name, 0, 1, note if free else HELD))
            self.shown.append(alternatives[i][0])

    def flatten(self, probs: Probs, param: Param) -> Floats:
        K = len(probs["p"])
        found = probs["p_found" if self.settings.famdep else "p_aff"]
        scalars = np.array([probs["p0"], found, probs.get("p_child", 0)])
        connect = probs.get("p0connect", np.zeros(K))
        trans = probs.get("p_trans", np.zeros((K, K + 1, K + 1))).ravel()
        return np.concatenate([scalars, 1 - scalars, probs["p"], connect, 1 - connect, trans])

    def put(self, values: Floats, probs: Probs, param: Param) -> tuple[Probs, Param]:
        K = len(probs["p"])
        every = {
            "p0": values[0],
            "p_aff": values[1],
            "p_found": values[1],
            "p_child": values[2],
            "p": values[6 : 6 + K],
            "p0connect": values[6 + K : 6 + 2 * K],
            "p_trans": values[6 + 3 * K :].reshape(K, K + 1, K + 1),
        }
        return {name: every[name] for name in probs}, param

    def gradient(self, point: Evaluation) -> Floats:
        counts = _terms.tally(point.founders, point.children, self.settings.corrected)[0]
        return counts / self.flatten(point.probs, point.param).clip(1e-300)

    def report(self, values: Floats) -> Floats:
        return values[self.shown]
