"""Normal and ordinal measurements together.

The two kinds are independent within a class, so the density is the product of their densities
and each kind takes its own M-step. A form joins a normal and an ordinal one: "indep+noconst".
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from corrbin._checks import check_keys
from corrbin._typing import Bools, Floats, Ints
from corrbin.lca.measurement.base import Measurements, Param, VarList, column_lists, take_param
from corrbin.lca.measurement.normal import NormalMeasurements
from corrbin.lca.measurement.ordinal import OrdinalMeasurements


def measurements(
    ordinal: Bools, y: Any, status: Ints | None = None, x: Any = None, var_list: VarList = None
) -> Measurements:
    """Measurements of which these are ordinal, and the others normal."""
    if ordinal.any() and not ordinal.all():
        return MixedMeasurements(ordinal, y, status, x, var_list)
    return (OrdinalMeasurements if ordinal.any() else NormalMeasurements)(y, status, x, var_list)


class MixedMeasurements(Measurements):
    """The parameters are the normal measurements', and the others' `alpha`."""

    distribution = "mixed"

    def __init__(
        self, ordinal: Bools, y: Any, status: Ints | None, x: Any, var_list: VarList
    ) -> None:
        self.ordinal = ordinal
        super().__init__(y, status, x, var_list)

    def _prepare(self) -> None:
        lists = column_lists(self.var_list, len(self.names))

        def arguments(kind: Bools) -> tuple[Any, Ints, Any, VarList]:
            own = [lists[j] for j in np.flatnonzero(kind)]
            return self.frame.loc[:, kind], self.status, self.x if any(own) else None, own

        self.normal_part = NormalMeasurements(*arguments(~self.ordinal))
        self.ordinal_part = OrdinalMeasurements(*arguments(self.ordinal))

    def check_informative(self, K: int) -> None:
        super().check_informative(K)
        self.normal_part.check_informative(1)

    def adjusted(self) -> Floats:
        return self._side_by_side(self.normal_part.adjusted(), self.ordinal_part.y)

    def parts(self, form: str) -> list[tuple[Measurements, str]]:
        return list(zip((self.normal_part, self.ordinal_part), form.split("+"), strict=True))

    def check(self, param: Mapping[str, Any], K: int | None) -> Param:
        check_keys("param", param, ("mu", "sigma", "alpha"), ("beta",))
        normal = self.normal_part.check({key: param[key] for key in param if key != "alpha"}, K)
        return normal | self.ordinal_part.check({"alpha": param["alpha"]}, len(normal["mu"]))

    def log_density(self, param: Param) -> Floats:
        return self.normal_part.log_density(param) + self.ordinal_part.log_density(param)

    def maximise(self, form: str, weight: Floats, param: Param) -> Param:
        normal, ordinal = (part.maximise(own, weight, param) for part, own in self.parts(form))
        return normal | ordinal

    def start(self, K: int) -> Param:
        """The normal measurements part the classes, which start with the same ordinal levels."""
        pooled = take_param(self.ordinal_part.start(1), np.zeros(K, np.int64))
        return self.normal_part.start(K) | pooled

    def random_start(self, K: int, generator: "np.random.Generator") -> Param:
        normal = self.normal_part.random_start(K, generator)
        return normal | self.ordinal_part.random_start(K, generator)

    def count(self, form: str, K: int) -> int:
        return sum(part.count(own, K) for part, own in self.parts(form))

    def profiles(self, param: Param) -> tuple[Floats, Floats]:
        normal, ordinal = self.normal_part.profiles(param), self.ordinal_part.profiles(param)
        return self._side_by_side(normal[0], ordinal[0]), self._side_by_side(normal[1], ordinal[1])

    def draw(
        self, param: Param, people: Ints, classes: Ints, generator: "np.random.Generator"
    ) -> Floats:
        return self._side_by_side(
            self.normal_part.draw(param, people, classes, generator),
            self.ordinal_part.draw(param, people, classes, generator),
        )

    def distances(self, param: Param) -> dict[str, Floats]:
        return self.normal_part.distances(param)

    def collapses(self, param: Param) -> list[str]:
        return self.normal_part.collapses(param)

    def _side_by_side(self, normal: Floats, ordinal: Floats) -> Floats:
        both = np.empty((len(normal), len(self.names)))
        both[:, ~self.ordinal], both[:, self.ordinal] = normal, ordinal
        return both
