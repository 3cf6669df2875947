"""Which column plays which role."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace

from corrbin._display import label
from corrbin.exceptions import ArgumentError

Names = tuple[Hashable, ...]


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """The columns in each role, under the names of the readers' options.

    Several `nresp`, `unaffected` or `response` are endpoints side by side. `outcomes` are the
    categories of one multinomial endpoint.
    """

    trt: Hashable
    cluster: Names = ()
    member: Names = ()
    clustersize: Names = ()
    nresp: Names = ()
    unaffected: Names = ()
    outcomes: Names = ()
    response: Names = ()
    freq: Hashable | None = None
    by: Names = ()
    strata: Names = ()

    def roles(self) -> dict[str, Names]:
        """The roles that are played."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        found.update(trt=(self.trt,), freq=() if self.freq is None else (self.freq,))
        return {role: names for role, names in found.items() if names}

    def columns(self) -> list[Hashable]:
        """Every column that has a role."""
        return [name for names in self.roles().values() for name in names]

    def counts(self) -> list[Hashable]:
        """The columns of counts, starting with the sizes."""
        freq = () if self.freq is None else (self.freq,)
        return [*self.clustersize, *self.unaffected, *self.nresp, *self.outcomes, *freq]

    def endpoints(self) -> dict[str, "Assignment"]:
        """One assignment for each endpoint, under its column's name."""
        names = self.response or max(self.nresp, self.unaffected, key=len)
        if len(self.clustersize) > 1 and len(self.clustersize) != len(names):
            raise ArgumentError("clustersize must be one column, or one for each endpoint")
        if len({len(self.nresp), len(self.unaffected)} - {0, 1}) > 1:
            raise ArgumentError("unaffected must be one column, or one for each of nresp")

        def pick(columns: Names, j: int) -> Names:
            return columns[j : j + 1] if len(columns) > 1 else columns

        return {
            label(name): replace(
                self,
                clustersize=pick(self.clustersize, j),
                nresp=pick(self.nresp, j),
                unaffected=pick(self.unaffected, j),
                response=pick(self.response, j),
            )
            for j, name in enumerate(names)
        } or {"": self}
