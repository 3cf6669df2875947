"""Give the columns their roles: as the user says, as the format declares, or by their headers."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from corrbin._checks import listing
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError
from corrbin.data.reading.candidates import (
    Candidates,
    endpoint_choices,
    likely_counts,
    likely_groups,
    likely_outcomes,
    member_counts,
    unclear,
    unnamed,
)
from corrbin.data.reading.count_roles import binary_roles, multinomial_roles
from corrbin.data.reading.guesses import doses_across, member_choices
from corrbin.data.reading.positions import binary_by_position, is_positional
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.rows import refuse_written_once
from corrbin.data.reading.working_table import WorkingTable, distinct
from corrbin.exceptions import DataError
from corrbin.files.cell_text import plain_name
from corrbin.files.roles import refuse_repeats

_UNWRAPPED = ("trt", "clustersize", "id", "resp")


def naming_columns(table: WorkingTable) -> list[Hashable]:
    """The columns that may name a group, a cluster or a member, before the roles are settled."""
    found: list[Hashable] = []
    for role in (headers.GROUP, headers.CLUSTER, headers.MEMBER):
        with suppress(DataError):  # the column may be one that is still to be computed
            suited = headers.suited(role, tuple(table.names))
            hinted = table.cells.hints.get(role.option)
            found += table.named(role.option) or hinted or role.candidates(suited)
        if role is headers.GROUP and not found:
            found += table.names[:1]
    with suppress(DataError):
        found += table.named("by")
    return [name for name in table.others(()) if name in found]


def find_roles(table: WorkingTable) -> Roles:
    """Settle every role."""
    columns, options = Candidates(table), table.options
    chosen = columns.chosen
    multinomial = options.multinomial or bool(chosen["outcomes"] or options.categories)
    if options.multinomial is None and not (options.about_members or chosen["nresp"]):
        multinomial |= bool(columns.headed(headers.CATEGORY))
    if not multinomial and is_positional(columns):
        roles = binary_by_position(columns)
    else:
        roles = Roles(trt=(_group(columns, multinomial),))
        roles = replace(roles, cluster=columns.best(headers.CLUSTER, roles.group))
        if _lists_members(columns, roles, multinomial):
            roles = _member_roles(columns, roles)
        else:
            roles = (multinomial_roles if multinomial else binary_roles)(columns, roles)
    roles = replace(roles, by=chosen["by"], strata=chosen["strata"])
    for endpoint in roles.endpoints().values():
        refuse_repeats(replace(endpoint, covariate=()).columns())
    return roles


def _group(columns: Candidates, multinomial: bool) -> Hashable:
    """Of a group and a dose that say the same, the dose; of a measured and a nominal one, that."""
    table, found = columns.table, columns.best(headers.GROUP)
    if columns.chosen["trt"]:
        return found[0]
    if not found:
        if multinomial and not table.cells.has_header and not columns.chosen["outcomes"]:
            return columns.free()[0]
        choices = [Choice(trt=name) for name in likely_groups(table, columns.free())]
        hint = f'{headers.GROUP.remedy}, or give --compute "Group = 0" if there is only one'
        raise unnamed(headers.GROUP, doses_across(table, columns.free()) or choices, hint)
    if len(found) == 1 and found[0] in table.made:
        return found[0]
    headed = [name for name in columns.headed(headers.GROUP) if name in columns.free()]
    if nominal := [n for n in headed if any(contents.is_nominal(table, n, m) for m in found)]:
        found = (*nominal, *(n for n in found if not contents.is_nominal(table, nominal[0], n)))
        found = tuple(dict.fromkeys(found))
        table.assume(f"{nominal[0]!r} is taken as the nominal dose")
    found = tuple(sorted(found, key=lambda name: name not in headers.DOSE))
    if len(found) > 1:
        one_dose = found[0] in headers.DOSE and found[1] not in headers.DOSE
        if not (one_dose and contents.are_equivalent(table, *found)):
            raise unclear(headers.GROUP, found)
    elif plain_name(found[0]) in ("group", "grp"):
        doses = [
            name
            for name in likely_groups(table, columns.free(*found))
            if headers.GROUP.suits(name)
            or (contents.names_doses(table, name) and _is_a_factor(table, name))
        ]
        if others := [n for n in doses if not contents.are_equivalent(table, *found, n)]:
            raise unclear(headers.GROUP, [*others, *found])
    return found[0]


def _is_a_factor(table: WorkingTable, name: Hashable) -> bool:
    return contents.holds(table, name) == "labels" or contents.is_planned(table, name)


def _lists_members(columns: Candidates, roles: Roles, multinomial: bool) -> bool:
    """Whether each row is one member with its outcome, and not a cluster with its counts."""
    table, options, chosen = columns.table, columns.table.options, columns.chosen
    counted = any(chosen[option] for option in ("clustersize", "unaffected", "outcomes", "freq"))
    if options.about_members or options.measured or chosen["measure"]:
        return True
    if counted or multinomial or options.stack is not None:
        return not counted and multinomial and bool(chosen["cluster"])
    if not roles.cluster and tuple(map(plain_name, table.names)) == _UNWRAPPED:
        raise UndecidedError("this is the output of unwrap", [Choice(cluster="ID")])
    sizes = [n for n in columns.best(headers.SIZE) if not headers.MEMBER.matches(n)]
    counts = columns.best(headers.RESPONSES)
    outcomes = chosen["nresp"] or columns.best(headers.OUTCOME) or counts
    yes_no = any(contents.is_yes_no(table, name) for name in outcomes)
    living = columns.headed(headers.UNAFFECTED)
    if not roles.cluster:
        words = any(contents.holds(table, name) == "labels" for name in outcomes)
        return (yes_no or words) and not sizes and all(contents.is_yes_no(table, n) for n in living)
    for name in roles.naming if not sizes and options.where is None else ():
        refuse_written_once(table, name)
    key = table.key(*roles.naming)
    several = len(table) > 2 * distinct(key)
    if distinct(key) == np.count_nonzero(key >= 0):
        return bool(chosen["cluster"] and not sizes and not chosen["nresp"] and yes_no)
    if not any(contents.could_be_outcome(table, name) for name in outcomes):
        return False
    if counts and not yes_no and (sizes or living or not several):
        return False
    if not sizes or (chosen["cluster"] and not chosen["nresp"]):
        return True
    if not headers.SIZE.matches(sizes[0]):
        return several
    return bool((table.numbers(sizes[0]) == np.bincount(key + 1)[key + 1])[key >= 0].all())


def _member_roles(columns: Candidates, roles: Roles) -> Roles:
    table, chosen = columns.table, columns.chosen
    if len(roles.cluster) > 1 and not chosen["cluster"]:
        if not contents.are_equivalent(table, *roles.cluster):
            choices = [Choice(cluster=names) for names in [list(roles.cluster), *roles.cluster]]
            raise UndecidedError(f"any of {listing(roles.cluster)} could be the litter", choices)
        roles = replace(roles, cluster=roles.cluster[:1])
    if chosen["measure"]:
        return replace(roles, measure=chosen["measure"], covariate=chosen["covariate"])
    if table.options.measured:
        free = columns.free(*roles.columns())
        free = [name for name in free if not headers.MEMBER.suits(name)]
        numeric = [name for name in free if contents.holds(table, name) == "numbers"]
        choices = endpoint_choices(table, "measure", numeric or likely_counts(table, free))
        raise UndecidedError("no column is named as the measurement", choices, "give value=")
    response = chosen["nresp"] or columns.best(headers.OUTCOME, *roles.columns())
    response = response or columns.best(headers.RESPONSES, *roles.columns())
    free = columns.free(*roles.columns(), *response)
    if not response:
        raise unnamed(headers.OUTCOME, member_choices(table, free))
    if not (chosen["nresp"] or chosen["response"]):
        _question_other_outcomes(table, roles, response, free)
    freq = chosen["freq"]
    if not freq and table.options.with_freq is not False:
        counts = member_counts(table, roles, response[0])
        if not roles.cluster or any(map(headers.FREQUENCY.suits, counts)):
            freq = columns.only(headers.FREQUENCY, *response)
    sizes = [name for name in columns.headed(headers.SIZE) if headers.SIZE.matches(name)]
    if (
        sizes
        and not freq
        and (not roles.cluster or distinct(table.key(*roles.naming)) == len(table))
    ):
        table.assume(
            f"each row is taken as one member, so no cluster has two, although there is a column "
            f"{sizes[0]!r}; for counts, name the column with nresp= (--nresp)",
            doubtful=True,
        )
    return replace(roles, response=response, member=chosen["member"], freq=freq)


def _question_other_outcomes(
    table: WorkingTable, roles: Roles, headed: tuple[Hashable, ...], free: list[Hashable]
) -> None:
    """A header such as "Affected" outranks the other outcomes, but a finding's name does not."""
    others = [
        name
        for name in likely_outcomes(table, free)
        if headers.OUTCOME.suits(name)
        or (contents.is_yes_no(table, name) and contents.varies_within(table, name, *roles.naming))
        if not contents.are_equivalent(table, headed[0], name)
    ]
    if len(headed) > 1 or (others and headed[0] not in headers.THE_RESPONSE):
        names = [*headed, *others]
        raise UndecidedError(
            f"any of {listing(names)} could be {headers.OUTCOME.what}",
            endpoint_choices(table, "response", names),
        )
    if others:
        table.assume(f"{listing(others)} could also be analysed, with response=")
