"""Which column plays which role."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from corrbin._display import label
from corrbin.data.reading.working_table import Names
from corrbin.exceptions import ArgumentError

_OF_AN_ENDPOINT = ("clustersize", "nresp", "unaffected", "response", "measure")


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The columns in each role, under the names of the readers' options.

    Several `nresp`, `unaffected`, `response` or `measure` are endpoints side by side. `outcomes`
    are the categories of one multinomial endpoint.
    """

    trt: Names
    cluster: Names = ()
    member: Names = ()
    clustersize: Names = ()
    nresp: Names = ()
    unaffected: Names = ()
    outcomes: Names = ()
    response: Names = ()
    measure: Names = ()
    covariate: Names = ()
    freq: Names = ()
    by: Names = ()
    strata: Names = ()

    @property
    def group(self) -> Hashable:
        """The column of groups."""
        return self.trt[0]

    @property
    def of_members(self) -> bool:
        """Whether a row is one member, and not a cluster with its counts."""
        return bool(self.response or self.measure)

    @property
    def naming(self) -> Names:
        """The columns that name a cluster together."""
        return (*self.trt, *self.strata, *self.cluster)

    @property
    def counts(self) -> Names:
        """The columns of counts, starting with the sizes."""
        counts = (*self.clustersize, *self.unaffected, *self.nresp, *self.outcomes, *self.freq)
        return tuple(dict.fromkeys(counts))

    def played(self) -> dict[str, Names]:
        """The roles that have a column."""
        return {role: names for role, names in vars(self).items() if names}

    def columns(self) -> list[Hashable]:
        """Every column that has a role."""
        return [name for names in vars(self).values() for name in names]

    def endpoints(self) -> dict[str, "Roles"]:
        """The roles for each endpoint, under its column's name."""
        names = self.measure or self.response or max(self.nresp, self.unaffected, key=len)
        for role in _OF_AN_ENDPOINT:
            if len(getattr(self, role)) not in (0, 1, len(names)):
                raise ArgumentError(f"{role} must be one column, or one for each endpoint")
        listed = {role: of for role in _OF_AN_ENDPOINT if len(of := getattr(self, role)) > 1}
        return {
            label(name): replace(self, **{role: of[j : j + 1] for role, of in listed.items()})
            for j, name in enumerate(names)
        } or {"": self}
