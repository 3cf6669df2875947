"""Check that each column that is not used is harmless.

One is not if it splits the study, names clusters that were taken apart, could be the true
denominator or is the nominal dose. Its cells decide that, and its header only helps.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corrbin._checks import listing
from corrbin._display import label
from corrbin._typing import Floats, Ints
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, condition
from corrbin.data.reading.candidates import member_counts
from corrbin.data.reading.counting import Counted
from corrbin.data.reading.factors import (
    difference_p_value,
    factor_columns,
    has_own_doses,
    significance,
    splitting_choices,
)
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import (
    Names,
    WorkingTable,
    combined,
    distinct,
    remembered,
    repeated,
    run_starts,
)

_NEVER_BY_CHANCE = 10  # affected members expected; none turns up once in 20,000 tables
_COMMON = 0.1  # of the members; leaving out fewer would hardly change a rate
_FEW_KINDS = 5  # of members, such as live, dead, early and late resorptions, and unknown
_SHOWN_LABELS = 4
_FEW_SETS = 3  # in a group; more that are equally large are replicates, whatever the rows' order


@dataclass(frozen=True)
class Concern:
    """An unused column that could change the result, and the options that would use it."""

    column: Hashable
    problem: str
    choices: list[Choice] = field(compare=False)


def concerns(table: WorkingTable, whole: Roles, roles: Roles, counted: Counted) -> list[Concern]:
    """The concerns about one endpoint, whose `roles` are among the `whole` table's."""
    found = [
        *_nominal_doses(table, whole),
        *_frequencies(table, whole, roles),
        *_unexamined(table, whole, roles, counted),
        *_splits(table, whole, counted),
        *_clusters(table, whole),
        *_denominators(table, whole, roles, counted),
    ]
    return list({concern.column: concern for concern in reversed(found)}.values())[::-1]


def _unused(table: WorkingTable, roles: Roles, names: Names) -> list[Hashable]:
    if not names:
        return []
    taken = {*roles.columns(), *table.ignored, *table.cells.hints.get("unused", ())}
    return [name for name in names if name not in taken]


def _nominal_doses(table: WorkingTable, roles: Roles) -> Iterator[Concern]:
    if not table.options.chose("trt"):
        for name in _unused(table, roles, _coarser(table, roles.group, *table.names))[:1]:
            problem = f"{name!r} may be the nominal dose, and {roles.group!r} a measured one"
            yield Concern(name, problem, [Choice(trt=name)])


@remembered
def _coarser(table: WorkingTable, dose: Hashable, *_: Hashable) -> Names:
    names = [n for n in table.others([dose]) if not table.has_more_labels(n, contents.MOST_GROUPS)]
    names = [n for n in names if not headers.has_role(n, headers.NOT_GROUPS)]
    names = [n for n in names if headers.GROUP.suits(n) or not headers.is_descriptive(n)]
    found = [name for name in names if contents.is_nominal(table, name, dose)]
    return tuple(sorted(found, key=lambda name: -distinct(table.key(name))))


def _frequencies(table: WorkingTable, whole: Roles, roles: Roles) -> Iterator[Concern]:
    if roles.response and not roles.freq and table.options.with_freq is not False:
        for name in member_counts(table, whole, roles.response[0])[:1]:
            problem = f"each row is taken as one member, but {name!r} may count the members"
            yield Concern(name, problem, [Choice(freq=name)])


def _clusters(table: WorkingTable, roles: Roles) -> Iterator[Concern]:
    """Members without a cluster are taken as independent, which litter mates are not."""
    if roles.of_members and not roles.cluster and not roles.freq:
        for name in _unused(table, roles, _gathering(table, roles.group, *table.names))[:1]:
            problem = f"each row is taken as a cluster of one, but {name!r} may name the clusters"
            yield Concern(name, problem, [Choice(cluster=name)])


@remembered
def _gathering(table: WorkingTable, group: Hashable, *_: Hashable) -> Names:
    """The columns that gather each group's rows into sets, the likeliest to be clusters first."""
    groups, found = distinct(table.key(group)), list[Hashable]()
    for name in table.others([group]):
        sets = table.key(group, name)
        described = headers.is_descriptive(name) and not headers.MEMBER.suits(name)
        if not groups < distinct(sets) <= len(table) / 2 or contents.is_time(table, name):
            continue
        if name in headers.HOUSING:
            found.append(name)
        elif distinct(sets) >= (2 + described) * groups and not contents.is_dates(table, name):
            nested = distinct(sets) == distinct(table.key(name))
            in_blocks = run_starts(sets).sum() == distinct(sets)
            result = contents.could_be_outcome(table, name) and 0 in table.numbers(name)
            even = contents.is_even(table, name, group) and distinct(sets) > _FEW_SETS * groups
            found += [name] * bool((nested or in_blocks or even) and not result)

    def unlikely(name: Hashable) -> tuple[bool, bool]:
        measured = name in headers.COVARIATE or contents.holds(table, name) == "numbers"
        return name not in headers.HOUSING, measured

    return tuple(sorted(found, key=unlikely))


def _splits(table: WorkingTable, roles: Roles, counted: Counted) -> Iterator[Concern]:
    options, endpoints = table.options, len(roles.nresp or roles.response or roles.measure) or 1
    for name in factor_columns(table, roles):
        time = contents.is_time(table, name)
        inside = bool(roles.cluster) and contents.varies_within(table, name, *roles.naming)
        if roles.member:  # the rows of a member are merged
            settled = contents.varies_within(table, name, *roles.naming, *roles.member)
        elif options.repeats == "sum":
            settled = inside and (time or name in headers.SEX or options.chose("repeats"))
        else:
            settled = options.chose("repeats") and (inside or options.repeats == "separate")
        codes = table.key(name)[counted.rows]
        if settled or len(labels := np.unique(codes[codes >= 0])) < 2:
            continue
        bar = significance(table, roles, name)
        again = not roles.cluster or contents.is_planned(table, name, roles.group)
        if (time and again) or (inside and (time or name in headers.TIME)):
            why = "are from different times"
        elif name in headers.SUBJECT or contents.states_doses(table, name):
            why = "need not respond alike"
        elif has_own_doses(table, roles.group, name):
            why = "have different doses"
        elif not roles.of_members and _running_total_p(counted, codes) * endpoints < bar:
            why = "differ throughout, as the same clusters would at different times"
        elif _p_value(counted, codes) * endpoints < bar:
            why = "differ clearly in their response"
        else:
            continue
        shown = ", ".join(label(table.codes(name)[1][j]) for j in labels[:_SHOWN_LABELS])
        more = ", ..." * (len(labels) > _SHOWN_LABELS)
        problem = (
            f"rows with different values of {name!r} ({shown}{more}) are pooled, but they {why}"
        )
        moot = "repeats" in options.tried  # keeping the rows apart would need no such option
        yield Concern(name, problem, [] if moot else splitting_choices(table, roles, name))


def _running_total_p(counted: Counted, codes: Ints) -> float:
    """The sign test, if each label lists like clusters whose counts all move in one direction."""
    if codes.min() < 0 or np.ptp(rows := np.bincount(codes)):
        return 1.0
    assert counted.size is not None
    order = np.lexsort((counted.group, codes)).reshape(len(rows), -1)
    steps = np.diff(counted.responses[order, 0], axis=0)
    alike = not (np.ptp(counted.group[order], axis=0) + np.ptp(counted.size[order], axis=0)).any()
    if not alike or ((steps > 0).any() and (steps < 0).any()):
        return 1.0
    return 2 * 0.5 ** np.count_nonzero(steps.any(axis=0))


def _p_value(counted: Counted, codes: Ints) -> float:
    """Test each cluster's part with each label as one unit."""
    units = combined(counted.cluster, codes)
    known = units >= 0
    first, units = known & ~repeated(units), units[known]
    group, level, found = counted.group[first], codes[first], []
    for response in counted.responses[known].T:
        sums: Any = np.bincount(units, response)
        size: Any = None if counted.size is None else np.bincount(units, counted.size[known])
        sums = sums / np.bincount(units) if size is None else sums
        found.append(difference_p_value(group, level, size, sums))
    return min(found) * len(found)


def _denominators(
    table: WorkingTable, whole: Roles, roles: Roles, counted: Counted
) -> Iterator[Concern]:
    options, parts = table.options, roles.nresp or roles.unaffected
    given = options.chose("clustersize") or (options.chose("unaffected") and bool(roles.nresp))
    if not parts or given or set(roles.clustersize) & set(table.made):
        return
    assert counted.size is not None
    size, part = counted.size, table.numbers(parts[0])[counted.rows]
    of = listing(roles.clustersize) or f"{roles.nresp[0]!r} plus {roles.unaffected[0]!r}"
    for name in _unused(table, whole, _counts(table, roles.group, *table.names)):
        values = table.numbers(name)[counted.rows]
        if (values < part).any() or contents.are_equal(values, size):
            continue
        headed = headers.SIZE.suits(name) or name in headers.DENOMINATOR or name in headers.LIVING
        if parts[0] in headers.DEATHS and name in headers.LIVING:
            continue
        if (values > size).any():
            whole_litter = contents.are_equal(values, size + part)
            could = whole_litter or _is_like_the_size(roles, name, parts[0])
            could = could and options.clustersize is None
        else:
            could = _is_examined(values, part, counted) and (headed or options.clustersize is None)
            could = could and not (roles.unaffected and name in headers.LIVING)
        if could:
            choices = [Choice(f"{name!r} is the denominator" * (not headed), clustersize=name)]
            if "nresp" in options.tried and not headed:
                choices.insert(0 not in values, Choice(ignore=name))
            problem = f"{parts[0]!r} is counted out of {of}, but {name!r} could be the denominator"
            yield Concern(name, problem, choices if roles.clustersize else [])


@remembered
def _counts(table: WorkingTable, group: Hashable, *_: Hashable) -> Names:
    """The columns of counts that could be sizes."""
    return tuple(
        name
        for name in table.others([group])
        if contents.holds(table, name) == "counts"
        and not (headers.is_descriptive(name) or headers.RESPONSES.suits(name))
        and name not in headers.UNCLEAR_FREQUENCY
        and not contents.is_serial(table, name)
        and not (contents.is_even(table, name, group) and 1 in table.numbers(name))
    )


def _is_like_the_size(roles: Roles, name: Hashable, part: Hashable) -> bool:
    """Whether a larger count is headed as a size. Implants are none for the fetuses' findings."""
    findings = part not in headers.DEATHS and bool(roles.clustersize) and part in roles.nresp
    earlier = name in headers.IMPLANTS or any(
        size in headers.LIVING or size in headers.DENOMINATOR for size in roles.clustersize
    )
    return headers.SIZE.suits(name) and not (findings and earlier)


def _is_examined(values: Floats, part: Floats, counted: Counted) -> bool:
    """Whether counts within the size could be of those examined, which every group has."""
    assert counted.size is not None
    if contents.are_equal(values + part, counted.size) or contents.are_equal(values, part):
        return False
    return contents.could_be_examined(values, counted.size, counted.group)


def _unexamined(
    table: WorkingTable, whole: Roles, roles: Roles, counted: Counted
) -> Iterator[Concern]:
    """Members of a kind that is never affected may not have been examined, as the dead are not."""
    if not roles.response or counted.size is None or counted.responses.shape[1] > 1:
        return
    size, affected, group = counted.size, counted.responses[:, 0], counted.group
    kinds = _common_kinds(table, roles.group, *table.names)
    for name in _unused(table, whole, tuple(kinds)):
        for code in kinds[name]:
            rows = table.key(name)[counted.rows] == code
            if affected[rows].any() or affected[~rows].all():
                continue
            rates = np.bincount(group, affected) / np.bincount(group, size * ~rows).clip(1)
            expected = rates[group[rows]] @ size[rows]
            if expected >= _NEVER_BY_CHANCE and contents.could_be_examined(
                size * ~rows, size, group
            ):
                value = table.labels(name).iloc[int(np.argmax(table.key(name) == code))]
                problem = (
                    f"no member with {name} {listing([value])} is affected, so those may not have "
                    "been examined"
                )
                yield Concern(name, problem, [Choice(where=condition(name, "!=", value))])


@remembered
def _common_kinds(table: WorkingTable, group: Hashable, *_: Hashable) -> dict[Hashable, Ints]:
    """The codes of the commoner labels, in each column of a few that is not headed as a finding."""
    found = {}
    for name in table.others([group]):
        finding = name in headers.FINDING or name in headers.THE_RESPONSE
        if (finding and name not in headers.STATUS) or table.has_more_labels(name, _FEW_KINDS):
            continue
        rows = np.bincount(table.key(name) + 1)[1:]
        common = np.flatnonzero(
            (rows >= _COMMON * len(table)) & (rows <= (1 - _COMMON) * len(table))
        )
        if len(common) and contents.varies_within(table, name, group):
            found[name] = common
    return found
