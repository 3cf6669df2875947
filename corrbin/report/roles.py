"""Which of a study's groups is the control, which are doses, and which stand apart."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._checks import as_array, listing
from corrbin._columns import by_level
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.data.controls import Control, control_kinds
from corrbin.data.levels import find_levels, level_doses, natural_ranks
from corrbin.exceptions import ArgumentError, FitError
from corrbin.report.request import AnalysisOptions

Groups = tuple[Hashable, ...]


@dataclass(frozen=True, kw_only=True)
class GroupRoles:
    """The doses are tested against the pooled `controls`; `others` and `positive` stand apart.

    `levels` are all the groups that have data, and `lost` those that have none.
    """

    levels: Groups
    lost: Groups = ()
    controls: Groups
    others: Groups = ()
    positive: Groups = ()

    @classmethod
    def of(cls, levels: Groups, lost: Groups, request: AnalysisOptions) -> "GroupRoles":
        """Take the roles from the request, and the rest from the labels."""
        every = (*levels, *lost)
        kinds = dict(zip(every, control_kinds(every), strict=True))
        controls, positive = (
            None if named is None else [every[i] for i in find_levels(every, named)]
            for named in (request.control, request.positive_control)
        )
        if both := set(controls or ()) & set(positive or ()):
            raise ArgumentError(f"{listing(list(both))} cannot be both kinds of control")
        if positive is None:
            positive = [
                g for g in every if kinds[g] is Control.POSITIVE and g not in (controls or ())
            ]
        rest = [level for level in levels if level not in positive]
        found = {g: kind for g in rest if (kind := kinds[g]) not in (None, Control.POSITIVE)}
        if (
            rest
            and rest[0] not in found
            and not request.control
            and natural_ranks(rest) is not None
        ):
            found = {}  # the labels have an order, and the user chose another
        if controls:
            if not (kept := [g for g in controls if g in levels]):
                raise FitError(f"the control, {listing(controls)}, has no data")
        elif controls is None and 0 < len(found) < len(rest):
            kept = [g for g, kind in found.items() if kind == max(found.values())]
        else:
            kept, found = rest[:1], {}
        others = [g for g in found if g not in kept]
        if len(kept) + len(others) >= len(rest):  # no dose is left, so the controls are compared
            others = []
        if len(rest) < 2 and request.positive_control is None:
            return cls(levels=levels, lost=lost, controls=levels[:1])
        if not rest:
            raise FitError("every group is a positive control, so there is nothing to test")
        return cls(
            levels=levels,
            lost=lost,
            controls=tuple(kept),
            others=tuple(others),
            positive=tuple(g for g in levels if g in positive),
        )

    @property
    def control(self) -> Hashable:
        """The name of the group that the doses are tested against."""
        return " + ".join(map(label, self.controls)) if self.controls[1:] else self.controls[0]

    @property
    def doses(self) -> Groups:
        """The groups that are tested, in order."""
        apart = (*self.controls, *self.others, *self.positive)
        return tuple(level for level in self.levels if level not in apart)

    @property
    def tested(self) -> Groups:
        """The control and the doses."""
        return (self.control, *self.doses)

    @property
    def control_lost(self) -> bool:
        """Whether a control has no data, and what stands in for it is no control."""
        kinds = control_kinds((*self.levels, *self.lost))
        lost = kinds[len(self.levels) :]
        return any(lost) and not any(kinds[self.levels.index(g)] for g in self.controls)

    def beside_control(self, groups: Sequence[Hashable]) -> dict[Hashable, Groups]:
        """The control and these groups, as `with_groups` takes them."""
        return {self.control: self.controls, **{level: (level,) for level in groups}}

    def given_doses(self, doses: "list[float] | pd.Series") -> Floats:
        """The tested groups' doses, out of the user's for those groups or for all of them."""
        needed = (self.controls[0], *self.doses)
        values = as_array("doses", by_level(doses, needed, "doses"), 1)
        every = (*self.levels, *self.lost)
        if self.lost and (ranks := natural_ranks(every)) is not None:
            every = tuple(every[i] for i in np.argsort(ranks))
            if len(values) == len(every):
                values = values[find_levels(every, needed)]
        if len(values) == len(self.levels) > len(needed):
            values = values[find_levels(self.levels, needed)]
        if len(values) != len(needed) or values.min() < 0 or np.ptp(values) == 0:
            raise ArgumentError(
                f"doses must be {len(needed)} numbers of 0 or more, not all equal: one for each of "
                + listing(self.tested)
            )
        return values

    def stated_doses(self) -> Floats | None:
        """The tested groups' doses, if their labels state them and are not group numbers."""
        doses = level_doses((self.controls[0], *self.doses))
        if doses is None and level_doses(self.controls[:1]) is None:
            doses = level_doses((0, *self.doses))
        if doses is None or len(doses) < 2 or doses.min() < 0 or np.ptp(doses) == 0:
            return None
        return None if doses[0] in (0, 1) and (np.diff(doses) == 1).all() else doses
