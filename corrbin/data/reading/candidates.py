"""The columns that could play a role: by the user's choice, by their headers or by their cells."""

from collections.abc import Hashable, Sequence

import numpy as np

from corrbin._checks import listing
from corrbin._typing import Floats
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError, one_or_list, r_name
from corrbin.data.reading.contents import MOST_GROUPS, holds, names_doses
from corrbin.data.reading.options import COLUMN_OPTIONS
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import Names, WorkingTable, distinct, repeated, run_starts
from corrbin.exceptions import DataError
from corrbin.files.roles import Role

_MOST_AFFECTED = 0.7  # of all the members; a larger count is a second size
_COMMON_FINDING = 0.35  # of the clusters; such a finding would sometimes occur twice in one
_OF_COUNTS = (headers.SIZE, headers.RESPONSES, headers.UNAFFECTED, headers.FREQUENCY)


class Candidates:
    """A table's columns, and those that the user has `chosen` for each option."""

    def __init__(self, table: WorkingTable) -> None:
        self.table = table
        self.chosen = {name: table.named(name) for name in COLUMN_OPTIONS if name != "stack"}
        self.taken = {name for names in self.chosen.values() for name in names}
        self.taken.update(table.ignored, table.cells.hints.get("unused", ()))

    def free(self, *taken: Hashable) -> list[Hashable]:
        """The columns that nothing has claimed."""
        return self.table.others([*self.taken, *taken])

    def headed(self, role: Role, *taken: Hashable) -> list[Hashable]:
        """The free columns whose headers suit a role, even if others suit it better."""
        suited = headers.suited(role, tuple(self.table.names))
        names = [name for name in suited if name not in self.taken and name not in taken]
        if role not in _OF_COUNTS:
            return names
        names = [name for name in names if not headers.has_unit(name)]
        single = [name for name in names if names.count(name) == 1]
        odd = [name for name in single if holds(self.table, name) in ("numbers", "labels")]
        return [name for name in names if name not in odd] or names

    def best(self, role: Role, *taken: Hashable) -> Names:
        """The user's columns for a role, or else the format's, or else the best headed."""
        if chosen := self.chosen[role.option]:
            return chosen
        found = self.headed(role, *taken)
        hinted = self.table.cells.hints.get(role.option, ())
        found = (
            [name for name in found if name in self.table.made]
            or [name for name in hinted if name in self.free(*taken)]
            or role.candidates(found)
        )
        if twice := [name for name in found if found.count(name) > 1]:
            raise DataError(f"more than one column is named {twice[0]!r}: rename all but one")
        return tuple(found)

    def only(self, role: Role, *taken: Hashable) -> Names:
        """As `best`, but only the user may choose several."""
        found = self.best(role, *taken)
        if len(found) > 1 and not self.chosen[role.option]:
            raise unclear(role, found)
        return found


def unclear(role: Role, names: Sequence[Hashable]) -> UndecidedError:
    """The error for a role that several columns could play."""
    choices = [Choice(**{role.option: name}) for name in names]
    return UndecidedError(f"any of {listing(names)} could be {role.what}", choices)


def unnamed(role: Role, choices: Sequence[Choice], hint: str = "") -> UndecidedError:
    """The error for a role that no header claims."""
    return UndecidedError(f"no column is evidently {role.what}", choices, hint or role.remedy)


def endpoint_choices(
    table: WorkingTable, option: str, names: Sequence[Hashable], **others: object
) -> list[Choice]:
    """Each of these columns as the endpoint, and all of them side by side."""
    each = [Choice(**others, **{option: name}) for name in names]
    if len(names) < 2:
        return each
    together = Choice(**others, **{option: as_range(table, names)})
    choices = [together, *each] if len(names) > 2 else [*each, together]
    if option == "nresp" and all(
        n in headers.DEATHS and holds(table, n) == "counts" for n in names
    ):
        lost = {"Lost": " + ".join(map(r_name, sorted(names, key=table.names.index)))}
        choices.insert(1, Choice("their sum is meant", **others, compute=lost, nresp="Lost"))
    return choices


def as_range(table: WorkingTable, names: Sequence[Hashable]) -> object:
    """Columns as an option lists them: "B:F" for three neighbours or more."""
    places = np.sort([table.names.index(name) for name in names])
    items: list[object] = []
    for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
        found = [table.names[j] for j in run]
        plain = len(run) > 2 and all(isinstance(n, str) and ":" not in n for n in found)
        items += [f"{found[0]}:{found[-1]}"] if plain else found
    return one_or_list(items)


def likely_groups(table: WorkingTable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns of doses, or failing that those with a few labels, the best sorted first."""
    sample, found = table.sample(), []
    for name in free:
        codes = sample.key(name)
        rising = len(sample) > 2 and bool((np.diff(sample.numbers(name)) > 0).all())
        named = headers.has_role(name) or contents.is_time(sample, name)
        if named or not 1 < distinct(codes) <= MOST_GROUPS:
            continue
        if 2 * distinct(codes) <= len(sample) or rising or names_doses(sample, name):
            found.append(name)
    planned = [name for name in found if contents.is_planned(sample, name)]
    doses = [n for n in found if names_doses(sample, n) and not contents.is_serial(sample, n)]
    labelled = [name for name in doses if holds(sample, name) != "counts"]
    likely = [name for name in doses if name in planned or name in labelled]
    likely = likely or [name for name in doses if _is_in_blocks(sample, name)] or planned or found
    return sorted(likely, key=lambda n: (holds(sample, n) == "labels", _scatter(sample, n)))


def likely_counts(table: WorkingTable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns of counts, but not those that number the rows or follow a plan."""
    return [
        name
        for name in free
        if holds(table, name) == "counts"
        and not contents.is_time(table, name)
        and not contents.is_serial(table, name)
    ]


def likely_outcomes(table: WorkingTable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns that could say whether a member is affected: by yes or no, a grade or a word."""
    found = [name for name in free if not headers.is_descriptive(name)]
    found = [name for name in found if contents.could_be_outcome(table, name)]
    return [name for name in found if not contents.is_even(table, name)] or found


def member_counts(table: WorkingTable, roles: Roles, outcome: object) -> list[Hashable]:
    """The columns that could count members, if a cluster has one row for each `outcome`."""
    if not isinstance(outcome, str) or outcome not in table.names or table.key(outcome).min() < 0:
        return []
    clusters = distinct(table.key(*roles.naming))
    if clusters == len(table) or repeated(table.key(*roles.naming, outcome)).any():
        return []
    return [
        name
        for name in likely_counts(table, table.unused([*roles.columns(), outcome]))
        if contents.varies_within(table, name, *roles.naming)
        and not contents.is_yes_no(table, name)
        if headers.FREQUENCY.suits(name) or not headers.is_descriptive(name)
    ]


def other_responses(
    table: WorkingTable, group: Hashable, size: Floats, resp: Hashable, free: Sequence[Hashable]
) -> list[Hashable]:
    """The other columns that could count a cluster's affected members."""
    responses, found = table.numbers(resp), []
    for name in free:
        if headers.is_descriptive(name) or headers.UNAFFECTED.matches(name):
            continue
        if holds(table, name) != "counts" or name in headers.DENOMINATOR:
            continue
        values = table.numbers(name)
        if contents.are_equal(values, responses) or contents.are_equal(values + responses, size):
            continue
        examined = (values >= np.fmax(responses, 1)).all() and contents.could_be_examined(
            values, size, table.key(group) + 1
        )
        if headers.RESPONSES.suits(name) or (
            could_count_findings(table, group, name, size) and not examined
        ):
            found.append(name)
    return found


def could_count_findings(
    table: WorkingTable, group: Hashable, name: Hashable, size: Floats
) -> bool:
    """Whether counts could be of affected members, unlike a code or a second size."""
    values = table.numbers(name)
    if (values > size).any() or np.nansum(values) > _MOST_AFFECTED * np.nansum(size):
        return False
    if headers.is_descriptive(name) or not contents.varies_by_chance(table, name, group):
        return False
    if not contents.varies_within(table, name, group):
        return False
    twice_possible = np.nanmedian(size) > contents.FEW_CODES
    return not (np.nanmax(values) == 1 and np.nanmean(values) > _COMMON_FINDING and twice_possible)


def _is_in_blocks(table: WorkingTable, name: Hashable) -> bool:
    """Whether each label has one run of rows, or two if the study is listed twice."""
    return _scatter(table, name) in (1, 2)


def _scatter(table: WorkingTable, name: Hashable) -> float:
    """The runs of a column's labels, per label: 1 if the table is sorted by it."""
    codes = table.key(name)
    return float(run_starts(codes[codes >= 0]).sum() / distinct(codes))
