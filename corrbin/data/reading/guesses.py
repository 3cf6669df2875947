"""Guess from the cells which columns hold the response, when the headers do not say.

A guess is never used unasked. It is tried, and offered to the user with the totals that it gives.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations

import numpy as np

from corrbin._display import label
from corrbin.data.controls import control_kind
from corrbin.data.levels import level_doses
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, one_or_list, r_name
from corrbin.data.reading.candidates import (
    Candidates,
    as_range,
    endpoint_choices,
    likely_counts,
    likely_outcomes,
    member_counts,
)
from corrbin.data.reading.contents import LARGEST_LITTER, holds
from corrbin.data.reading.new_columns import STACKED_NAME, STACKED_VALUE
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import WorkingTable, distinct

_NUMBERED = re.compile(r"(.*?)[\s_.#-]*(?:\d+|(?<![A-Za-z])[A-Za-z]|I{2,3}|IV)")
_OF_MEMBERS = ("counts", "fractions", "percentages")
_LEAST_PEAK = 0.2  # of a large cluster; if no count reaches it, the "size" may well be a weight
_OPPOSED = -0.5  # the correlation below which two counts look like the dead and the living
_MOST_PAIRED = 8  # columns; the pairs of more are too many to offer


def response_choices(columns: Candidates, roles: Roles) -> list[Choice]:
    """The ways to a response, as a cluster's count or a member's outcome, the likeliest first."""
    table, chosen = columns.table, columns.chosen
    parts = roles.nresp or roles.unaffected
    free = columns.free(roles.group, *parts)
    counts = _Counts(columns, roles, free)
    likely, remote = list(counts.choices(remote=False)), list(counts.choices(remote=True))
    if chosen["clustersize"] or chosen["nresp"] or chosen["unaffected"]:
        return likely or remote
    members = member_choices(table, [n for n in (*parts, *free) if n not in roles.cluster])
    tabulated = [
        Choice(**choice.options, freq=count)
        for choice in members
        for count in member_counts(table, roles, choice.options.get("response"))
    ]
    if tabulated:
        return [*tabulated, *likely]
    repeats = bool(roles.cluster) and 2 * distinct(table.key(*roles.naming)) < len(table)
    if repeats and not counts.sizes and not counts.living:
        return members or likely or remote
    return likely or members * (repeats or not counts.sizes) or remote


def member_choices(table: WorkingTable, free: Sequence[Hashable]) -> list[Choice]:
    """The columns that could hold a member's outcome or, failing that, its measurement."""
    outcomes = likely_outcomes(table, free)
    living = [name for name in outcomes if headers.UNAFFECTED.suits(name)]
    choices = endpoint_choices(table, "response", [n for n in outcomes if n not in living])
    for name in (name for name in living if contents.is_yes_no(table, name)):
        labels, answers = table.codes(name)[1], contents.answers(table, name)
        no = [label(labels[j]) for j in np.flatnonzero(answers == 0)]
        choices += [Choice(response=name, affected_values=one_or_list(no))] if no else []
    if table.options.measurer is not None and not outcomes:
        measured = [name for name in free if holds(table, name) == "numbers"]
        measured = [name for name in measured if not contents.is_planned(table, name)]
        counted = any(not headers.is_descriptive(name) for name in likely_counts(table, free))
        choices += [] if counted else endpoint_choices(table, "measure", measured)
    if not choices and any(map(headers.FREQUENCY.suits, free)):
        words = [n for n in free if holds(table, n) == "labels" and not headers.has_role(n)]
        choices += [Choice(response=name) for name in words]
    return choices


def doses_across(table: WorkingTable, free: Sequence[Hashable]) -> list[Choice]:
    """The ways to read a table that has a column of counts for each dose."""
    names = [name for name in free if holds(table, name) in _OF_MEMBERS]
    controls = [name for name in names if control_kind(name) is not None]
    doses = [name for name in names if name in controls or label(name)[:1].isdigit()]
    if not controls or len(doses) < 2 or level_doses(doses) is None:
        return []
    return _stacking(table, doses, trt=STACKED_NAME)


def _stacking(table: WorkingTable, names: Sequence[Hashable], **others: object) -> list[Choice]:
    options = {"stack": as_range(table, names), **others}
    return [
        Choice(**options),
        Choice("they count the unaffected", **options, unaffected=STACKED_VALUE),
    ]


class _Counts:
    """The free columns that could count a cluster's members, or some of them."""

    def __init__(self, columns: Candidates, roles: Roles, free: list[Hashable]) -> None:
        self.table = table = columns.table
        self.chosen, self.roles, self.free = columns.chosen, roles, free
        counts = likely_counts(table, free)
        self.counts = [name for name in counts if not contents.is_even(table, name, roles.group)]
        self.plain = [name for name in self.counts if not headers.is_descriptive(name)]
        self.shares = [name for name in free if holds(table, name) == "percentages"]
        self.fractions = [name for name in free if holds(table, name) == "fractions"]
        every = (*self.plain, *self.shares, *self.fractions)
        self.living = [name for name in every if headers.UNAFFECTED.suits(headers.counted(name))]
        self.times = [name for name in free if contents.is_time(table, name)]
        self.sizes = list(self.chosen["clustersize"] or columns.headed(headers.SIZE))

    def choices(self, *, remote: bool) -> Iterator[Choice]:
        """The likely readings, or the `remote` ones, which are for when there is nothing else."""
        if self.roles.nresp or self.roles.unaffected:
            return self._of_known_part(remote)
        across = [] if remote else [*self._of_replicates(), *self._of_times()]
        return iter(across) if across else self._of_unknown_part(remote)

    def _of_known_part(self, remote: bool) -> Iterator[Choice]:
        roles = self.roles
        parts = roles.nresp or roles.unaffected
        option = "nresp" if roles.nresp else "unaffected"
        given = {} if self.chosen[option] else {option: one_or_list(parts)}
        others = [name for name in self._tightest(self.plain) if name not in self.living]
        sizes = [name for name in others if all(self._fits(part, name) for part in parts)]
        for name in sizes:
            if self._is_remote(name, parts) == remote:
                yield Choice(**given, clustersize=name)
        if not remote and roles.nresp:
            yield from (Choice(unaffected=name) for name in self.living)
            for name in others:
                if name not in sizes and self._are_opposed(parts[0], name):
                    yield Choice(f"{name!r} counts the unaffected", **given, unaffected=name)
        elif not remote:
            yield from self._sizes_at_start(parts[0])

    def _of_unknown_part(self, remote: bool) -> Iterator[Choice]:
        table, living = self.table, self.living
        if not remote:
            yield from (Choice(unaffected=name) for name in self.fractions if name in living)
            yield from endpoint_choices(
                table, "nresp", [n for n in self.fractions if n not in living]
            )
        for name in living * (not remote and not self.sizes and not self.times):
            opposed = [n for n in self.plain if n not in living and self._are_opposed(name, n)]
            yield from (Choice(nresp=other, unaffected=name) for other in opposed)
        litters = [name for name in self.counts if name in self.roles.cluster]  # as in "litter"
        plain, varied = self.plain, [name for name in self.plain if self._varies(name)]
        ways = [(self.sizes, [*self.shares, *varied]), (self.sizes, plain)]
        ways += [
            (self.sizes, self.counts),
            (plain, varied),
            (plain, self.shares),
            (litters, varied),
        ]
        for sizes, candidates in ways:  # headers are trusted first
            found: list[Choice] = []
            for size in self._tightest(sizes):
                parts = [name for name in candidates if name != size and self._fits(name, size)]
                if parts and self._is_remote(size, parts) == remote:
                    found += self._of_parts(size, parts)
            if found:
                yield from found
                return
        if remote:
            return
        for name in living:
            pairs = [Choice(nresp=n, unaffected=name) for n in varied or plain if n not in living]
            yield from list(self._sizes_at_start(name)) or pairs
        for one, other in permutations(varied[:_MOST_PAIRED] * (not living), 2):
            if self._are_opposed(one, other):
                yield Choice(f"{other!r} counts the unaffected", nresp=one, unaffected=other)

    def _of_parts(self, size: Hashable, parts: list[Hashable]) -> Iterator[Choice]:
        table = self.table
        given = {} if [size] == self.sizes else {"clustersize": size}
        living = [name for name in parts if name in self.living]
        others = [name for name in parts if name not in living and name not in headers.DENOMINATOR]
        sums = np.cumsum([table.numbers(name) for name in others], axis=0)
        for j in range(2, len(others)):
            if contents.are_equal(sums[j], table.numbers(size)):  # so they are grades, or the like
                case = f"{others[0]!r} counts the unaffected"
                yield Choice(case, clustersize=size, unaffected=others[0])
                if table.options.multinomial is None:
                    yield Choice(**given, outcomes=others[: j + 1])
        others.sort(key=lambda name: 0 not in table.numbers(name))
        yield from (Choice(clustersize=size, unaffected=name) for name in living)
        yield from endpoint_choices(table, "nresp", others, **given)
        if len(others) == 1 and not living:
            case = f"{others[0]!r} counts the unaffected"
            yield Choice(case, clustersize=size, unaffected=others[0])

    def _of_replicates(self) -> Iterator[Choice]:
        """Columns whose headers number the replicates, as Rep 1 and Rep 2 do."""
        table = self.table
        names = [
            n for n in self.free if holds(table, n) in _OF_MEMBERS and n not in headers.DURATION
        ]
        numbered = ((name, _NUMBERED.fullmatch(label(name))) for name in names)
        stems = {name: match[1].lower() for name, match in numbered if match}
        one_row_each = distinct(table.key(self.roles.group)) == len(table)
        for stem in dict.fromkeys(stems.values()) if not self.roles.cluster else ():
            found = [name for name in stems if stems[name] == stem and name not in self.sizes]
            housing = headers.CLUSTER.suits(stem) or stem in headers.HOUSING or stem in ("", "r")
            if len(found) > 1 and (housing or one_row_each):
                yield from _stacking(table, found)
                return

    def _of_times(self) -> Iterator[Choice]:
        """Columns headed by times. Counts that never rise are of survivors."""
        names = [n for n in self.free if n in headers.DURATION and holds(self.table, n) == "counts"]
        if len(names) < 2:
            return
        steps = np.diff([self.table.numbers(name) for name in names], axis=0)
        if not (steps > 0).any():
            yield Choice(clustersize=(*self.sizes, names[0])[0], unaffected=names[-1])
            return
        if not (steps < 0).any():
            yield Choice("the counts are running totals", nresp=names[-1])
        total = {"Affected": " + ".join(map(r_name, names))}
        yield Choice("each counts only new cases", compute=total, nresp="Affected")

    def _sizes_at_start(self, living: Hashable) -> Iterator[Choice]:
        """Survivors that were first counted at time 0 give the sizes themselves."""
        table, roles = self.table, self.roles
        if roles.cluster and any(0 in contents.times(table, name) for name in self.times):
            start = f"ave({', '.join(map(r_name, (living, *roles.naming)))}, FUN = max)"
            yield Choice(compute={"Start": start}, clustersize="Start", unaffected=living)

    def _tightest(self, sizes: Sequence[Hashable]) -> list[Hashable]:
        """Sizes are seldom 0, and of the others the smallest leave least to chance."""
        numbers = self.table.numbers
        return sorted(sizes, key=lambda name: (0 in numbers(name), np.nansum(numbers(name))))

    def _varies(self, name: Hashable) -> bool:
        return name in self.living or contents.varies_by_chance(self.table, name, self.roles.group)

    def _fits(self, part: Hashable, size: Hashable) -> bool:
        """Whether one column could count some of the members that another counts."""
        if contents.is_yes_no(self.table, size):
            return False
        if part in self.shares or holds(self.table, part) == "percentages":
            return True
        whole, values = self.table.numbers(size), self.table.numbers(part)
        return not (values > whole).any() and not contents.are_equal(values, whole)

    def _is_remote(self, size: Hashable, parts: Sequence[Hashable]) -> bool:
        """Whether an unheaded size is far above every count that varies as a response does."""
        whole = self.table.numbers(size)
        if size in self.sizes or np.nanmedian(whole) <= LARGEST_LITTER:
            return False
        counts = [n for n in parts if holds(self.table, n) == "counts"]
        peaks = [(self.table.numbers(name) >= _LEAST_PEAK * whole).any() for name in counts]
        return bool(counts) and not any(peaks)

    def _are_opposed(self, one: Hashable, other: Hashable) -> bool:
        pairs = np.array([self.table.numbers(one), self.table.numbers(other)])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        varied = pairs.size > 0 and np.ptp(pairs, axis=1).all() and self._varies(other)
        return bool(varied and np.corrcoef(pairs)[0, 1] < _OPPOSED)
