"""Find the columns of counts, in a table with one row per cluster."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from corrbin._checks import listing
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError, advice, one_or_list
from corrbin.data.reading.candidates import (
    Candidates,
    could_count_findings,
    endpoint_choices,
    likely_counts,
    other_responses,
    unclear,
    unnamed,
)
from corrbin.data.reading.contents import holds
from corrbin.data.reading.frequencies import find_frequency, refuse_group_totals
from corrbin.data.reading.guesses import response_choices
from corrbin.data.reading.new_columns import STACKED_VALUE, count_percentages, split_fractions
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import Names, WorkingTable
from corrbin.exceptions import DataError
from corrbin.files.cell_text import plain_name

_MAKE_SIZE = (
    'name it with clustersize= (--clustersize), or compute it, as --compute "Size = 20" does '
    "for clusters of 20"
)


def binary_roles(columns: Candidates, roles: Roles) -> Roles:
    """Any two of the size, the number affected and the number unaffected."""
    table, chosen = columns.table, columns.chosen
    resp, rest, size = chosen["nresp"], chosen["unaffected"], chosen["clustersize"]
    if not resp and not (rest and size):
        resp = _responses(columns, roles)
    if not resp and not rest:
        rest = _unaffected(columns, roles)
    roles = replace(roles, nresp=resp, unaffected=rest, clustersize=size)
    parts = resp or rest
    fractions = split_fractions(table, [n for n in parts if holds(table, n) == "fractions"])
    if not size and parts and not (chosen["nresp"] and rest):
        sizes = [[fractions[n]] if n in fractions else _sizes(columns, roles, n) for n in parts]
        roles = replace(roles, clustersize=_settled_sizes(columns, roles, sizes))
    if sum(map(bool, (roles.clustersize, resp, rest))) < 2:
        raise _too_few_counts(columns, roles)
    roles = replace(roles, freq=find_frequency(columns, roles))
    refuse_group_totals(table, roles)
    for endpoint in roles.endpoints().values():
        for name in (*endpoint.nresp, *endpoint.unaffected):
            if holds(table, name) == "percentages":
                if not endpoint.clustersize:
                    raise unnamed(headers.SIZE, (), _MAKE_SIZE)
                count_percentages(table, name, *endpoint.clustersize)
        if not rest:
            _question_living(table, *endpoint.clustersize, *endpoint.nresp)
    return roles


def _responses(columns: Candidates, roles: Roles) -> Names:
    """A header such as "Affected" outranks the other counts, but a finding's name does not."""
    table, role = columns.table, headers.RESPONSES
    if table.options.stack is not None and STACKED_VALUE not in columns.taken:
        return (STACKED_VALUE,)
    sizes = columns.best(headers.SIZE, *roles.columns())
    free = columns.free(*roles.columns(), *sizes)
    found = list(columns.best(role, *roles.columns(), *sizes)) or _written_as_shares(table, free)
    whole = columns.chosen["unaffected"] or sizes
    if not found or (found[0] in table.made and len(found) == 1):
        return tuple(found)
    others = []
    if whole and holds(table, found[0]) == "counts":
        rest = [name for name in free if name not in found]
        others = other_responses(table, roles.group, table.numbers(whole[0]), found[0], rest)
    if len(found) > 1 or (others and found[0] not in headers.THE_RESPONSE):
        names = sorted([*found, *others], key=table.names.index)
        likeliest = sorted(names, key=lambda n: (not role.suits(n), n in headers.DEATHS))
        choices = endpoint_choices(table, "nresp", likeliest)
        raise UndecidedError(f"any of {listing(names)} could be {role.what}", choices)
    if others:
        table.assume(f"{listing(others)} could also be analysed, with nresp=")
    return tuple(found)


def _written_as_shares(table: WorkingTable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns of responses that hold "3/20" or a percentage."""
    return [
        name
        for name in free
        if holds(table, name) in ("fractions", "percentages")
        and headers.RESPONSES.suits(headers.counted(name))
    ]


def _unaffected(columns: Candidates, roles: Roles) -> Names:
    """A lone count such as "Hatched". The living are not taken unasked: they may be the size."""
    table, sizes = columns.table, columns.best(headers.SIZE)
    if not sizes:
        return ()
    free = columns.free(*roles.columns(), *sizes)
    counts = [
        name
        for name in likely_counts(table, free)
        if headers.UNAFFECTED.suits(name)
        or could_count_findings(table, roles.group, name, table.numbers(sizes[0]))
    ]
    lone = len(counts) == 1 and headers.UNAFFECTED.suits(counts[0])
    return (counts[0],) if lone and counts[0] not in headers.LIVING else ()


def _sizes(columns: Candidates, roles: Roles, part: Hashable) -> list[Hashable | None]:
    """The sizes that a count could be out of, the likeliest first.

    None stands for the sum of the dead and the living.
    """
    table, taken = columns.table, roles.columns()
    best = columns.best(headers.SIZE, *taken)
    if best and best[0] in table.made:
        return list(best)
    counts = likely_counts(table, columns.free(*taken))
    implants = [name for name in counts if name in headers.IMPLANTS]
    found: list[Hashable | None] = list(best)
    if part in headers.RESORPTIONS and implants and not roles.unaffected:
        return [*implants]
    if part in headers.DEATHS and any(name in headers.LIVING for name in best):
        found = [name for name in dict.fromkeys([*found, *implants]) if name not in headers.LIVING]
        return [*found, None]
    if len(found) > 1 and contents.are_equal(*map(table.numbers, found)):
        return found[:1]
    return sorted(found, key=lambda name: name not in headers.DENOMINATOR or name in implants)


def _settled_sizes(columns: Candidates, roles: Roles, sizes: list[list[Hashable | None]]) -> Names:
    """Each endpoint's size, if none has a choice."""
    if not all(sizes):
        return ()
    first = [next((name for name in found if name is not None), None) for found in sizes]
    first = first[:1] if len(set(first)) == 1 else first
    unsure = next((found for found in sizes if len(found) > 1 or found == [None]), None)
    if unsure is None:
        return tuple(first)
    names = [name for name in unsure if name is not None]
    choices = [Choice(clustersize=one_or_list(first))] if None not in first else []
    choices += [Choice(clustersize=name) for name in names if [name] != first]
    if None not in unsure:
        raise UndecidedError(f"any of {listing(names)} could be the cluster size", choices)
    dead = roles.nresp[sizes.index(unsure)]
    living = next(name for name in columns.best(headers.SIZE) if name in headers.LIVING)
    raise UndecidedError(
        f"{dead!r} are not among {living!r}, so that is not the cluster size",
        [*choices, *[Choice(nresp=dead, unaffected=living)] * (len(roles.nresp) == 1)],
    )


def _question_living(table: WorkingTable, size: Hashable, resp: Hashable) -> None:
    if resp in headers.DEATHS and size in headers.LIVING and size not in table.made:
        table.assume(
            f"it seems that {resp!r} are not among {size!r}, so that is not the cluster size. For "
            f"the dead out of the live and the dead, give {advice(nresp=resp, unaffected=size)} "
            "instead",
            doubtful=True,
        )
    if headers.UNAFFECTED.matches(headers.counted(resp)):
        table.assume(
            f"{resp!r} is counted as the response; to count the others, give "
            f"{advice(unaffected=resp)} in its place"
        )


def _too_few_counts(columns: Candidates, roles: Roles) -> UndecidedError:
    """The error for a table whose headers do not name two counts, with what its cells suggest."""
    choices = response_choices(columns, roles)
    sized = columns.chosen["clustersize"] or columns.headed(headers.SIZE)
    if roles.nresp or roles.unaffected or (columns.headed(headers.UNAFFECTED) and not sized):
        return unnamed(headers.SIZE, choices, _MAKE_SIZE)
    if sized:
        return unnamed(headers.RESPONSES, choices)
    hint = f"name it with nresp= (--nresp) or response= (--response). For a size, {_MAKE_SIZE}"
    return UndecidedError("no column is evidently the response", choices, hint)


def multinomial_roles(columns: Candidates, roles: Roles) -> Roles:
    """Without a header the order is R's: the group, the size, the counts and the frequency."""
    table, options, chosen = columns.table, columns.table.options, columns.chosen
    free = columns.free(*roles.columns())
    counts, size, freq = chosen["outcomes"], chosen["clustersize"], chosen["freq"]
    if table.cells.has_header or counts:
        size = columns.only(headers.SIZE, *roles.columns()) if options.with_clustersize else ()
        freq = find_frequency(columns, replace(roles, clustersize=size))
        numbered = headers.CATEGORY.candidates(free)
        counts = counts or tuple(sorted(numbered, key=lambda name: int(plain_name(name)[5:])))
    elif len(table.names) < 3 + (options.with_freq is not False) or not free:
        raise DataError(
            f"{len(table.names)} columns are too few: see with_clustersize= and with_freq="
        )
    else:
        size = size or tuple(free[:1] if options.with_clustersize else ())
        freq = freq or tuple(free[-1:] if options.with_freq is not False else ())
    if len(size) > 1:
        raise unclear(headers.SIZE, size)
    roles = replace(roles, clustersize=size, freq=freq)
    if not counts:
        counts = tuple(columns.free(*roles.columns()))
        if not counts:
            raise unnamed(headers.CATEGORY, ())
        total = np.sum([table.numbers(name) for name in counts], axis=0)
        if table.cells.has_header and not (
            size and contents.are_equal(total, table.numbers(*size))
        ):
            table.assume(
                f"{listing(counts)} are taken as the outcomes; name them with nresp=",
                doubtful=True,
            )
    roles = replace(roles, outcomes=counts)
    refuse_group_totals(table, roles)
    return roles
