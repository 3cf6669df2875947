"""Find the columns of counts, in a table with one row per cluster."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from corrbin._checks import listing
from corrbin._display import label
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, UndecidedError, advice, one_or_list, r_name
from corrbin.data.reading.candidates import (
    Candidates,
    as_range,
    endpoint_choices,
    likely_counts,
    likely_outcomes,
    other_responses,
    replicate_columns,
    unclear,
    unnamed,
)
from corrbin.data.reading.contents import holds
from corrbin.data.reading.frequencies import find_frequency, refuse_group_totals
from corrbin.data.reading.new_columns import STACKED_VALUE, count_percentages, split_fractions
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import Names, WorkingTable, distinct
from corrbin.exceptions import DataError
from corrbin.files.cell_text import plain_name

_FEWEST_IN_SUM = 3  # clusters with a response, before a sum that holds in every row is no accident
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
    if not found or (found[0] in (table.options.compute or ()) and len(found) == 1):
        return tuple(found)
    others = []
    if whole and holds(table, found[0]) == "counts":
        rest = [name for name in free if name not in found]
        others = other_responses(table, roles.group, table.numbers(whole[0]), found[0], rest)
    if len(found) > 1 or (others and found[0] not in headers.THE_RESPONSE):
        names = sorted([*found, *others], key=table.names.index)
        likeliest = sorted(names, key=lambda n: (n in headers.DEATHS, n not in found))
        choices = endpoint_choices(table, "nresp", likeliest)
        if all(name in headers.DEATHS and holds(table, name) == "counts" for name in names):
            lost = Choice("all of them count", compute={"Lost": " + ".join(map(r_name, names))})
            choices.insert(1, lost)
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
    table = columns.table
    free = columns.free(*roles.columns(), *columns.best(headers.SIZE))
    counts = [name for name in likely_counts(table, free) if not headers.is_descriptive(name)]
    if len(counts) == 1 and headers.UNAFFECTED.suits(counts[0]) and counts[0] not in headers.LIVING:
        return (counts[0],)
    return ()


def _sizes(columns: Candidates, roles: Roles, part: Hashable) -> list[Hashable | None]:
    """The sizes that a count could be out of, the likeliest first.

    None stands for the sum of the dead and the living.
    """
    table, taken = columns.table, roles.columns()
    best = columns.best(headers.SIZE, *taken)
    if best and best[0] in (table.options.compute or ()):
        return list(best)
    counts = likely_counts(table, columns.free(*taken))
    implants = [name for name in counts if name in headers.IMPLANTS]
    found: list[Hashable | None] = list(best)
    if part in headers.RESORPTIONS and implants and not roles.unaffected:
        return [*implants]
    if len(best) == 1 and np.count_nonzero(table.numbers(part) > 0) >= _FEWEST_IN_SUM:
        total = table.numbers(best[0]) + table.numbers(part)
        found[:0] = [name for name in counts if contents.are_equal(table.numbers(name), total)]
    if part in headers.DEATHS and any(name in headers.LIVING for name in best):
        found = [name for name in dict.fromkeys([*found, *implants]) if name not in headers.LIVING]
        return [*found, None]
    if part not in headers.DEATHS and part not in headers.THE_RESPONSE and part in roles.nresp:
        living = [name for name in counts if name in headers.LIVING and best]
        found[:0] = [n for n in living if (table.numbers(n) < table.numbers(best[0])).any()]
    found = list(dict.fromkeys(found))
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
    if resp in headers.DEATHS and size in headers.LIVING:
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
    table, chosen = columns.table, columns.chosen
    parts = roles.nresp or roles.unaffected
    free = columns.free(roles.group, *parts)
    choices = list(_count_choices(columns, roles, free))
    sized = chosen["clustersize"] or columns.headed(headers.SIZE)
    repeats = roles.cluster and 2 * distinct(table.key(*roles.naming)) < len(table)
    if not (chosen["clustersize"] or chosen["nresp"] or chosen["unaffected"]):
        members = member_choices(table, [n for n in (*parts, *free) if n not in roles.cluster])
        if not choices and (repeats or not sized):
            choices = members
        elif repeats and not sized and not columns.headed(headers.UNAFFECTED):
            choices = members or choices
    if parts or (columns.headed(headers.UNAFFECTED) and not sized):
        return unnamed(headers.SIZE, choices, _MAKE_SIZE)
    if sized:
        return unnamed(headers.RESPONSES, choices)
    hint = f"name it with nresp= (--nresp) or response= (--response). For a size, {_MAKE_SIZE}"
    return UndecidedError("no column is evidently the response", choices, hint)


def _count_choices(columns: Candidates, roles: Roles, free: list[Hashable]) -> Iterator[Choice]:
    """Pairs of counts of which one never exceeds the other, and other ways to such a pair."""
    table, chosen = columns.table, columns.chosen
    counts = likely_counts(table, free)
    counts = [name for name in counts if not contents.is_even(table, name, roles.group)]
    plain = [name for name in counts if not headers.is_descriptive(name)]
    shares = [name for name in free if holds(table, name) == "percentages"]
    fractions = [name for name in free if holds(table, name) == "fractions"]
    living = [n for n in (*plain, *shares, *fractions) if _counts_unaffected(n)]
    headed = list(chosen["clustersize"] or columns.headed(headers.SIZE))
    if parts := roles.nresp or roles.unaffected:
        given = {"nresp" if roles.nresp else "unaffected": one_or_list(parts)}
        given = {} if chosen["nresp"] or chosen["unaffected"] else given
        sizes = [n for n in plain if n not in living and all(_fits(table, p, n) for p in parts)]
        yield from (Choice(**given, clustersize=name) for name in sizes)
        yield from (Choice(unaffected=name) for name in living if roles.nresp)
        yield from _sizes_at_start(table, roles, parts[0]) if roles.unaffected else ()
        return
    if headed and (replicates := replicate_columns(counts)):
        yield Choice(stack=as_range(table, replicates))
        return
    yield from (Choice(unaffected=name) for name in fractions if name in living)
    yield from endpoint_choices(table, "nresp", [n for n in fractions if n not in living])
    # The headers are trusted first. Should that give nothing, any column of counts will do.
    litters = [name for name in counts if name in roles.cluster]  # "litter" may be the size
    for sizes, parts_of in ((headed, plain), (headed, counts), (plain, plain), (litters, plain)):
        found = False
        for size in sorted(sizes, key=lambda name: -np.nansum(table.numbers(name))):
            fitting = [name for name in parts_of if name != size and _fits(table, name, size)]
            fitting = fitting or [name for name in shares if size in headed]
            given = {} if [size] == headed else {"clustersize": size}
            found |= bool(fitting)
            yield from _choices_of_parts(table, size, fitting, given)
        if found:
            return
    for name in living:
        pairs = [Choice(nresp=other, unaffected=name) for other in plain if other not in living]
        yield from list(_sizes_at_start(table, roles, name)) or pairs


def _counts_unaffected(name: Hashable) -> bool:
    return headers.UNAFFECTED.suits(headers.counted(name))


def _fits(table: WorkingTable, part: Hashable, size: Hashable) -> bool:
    """Whether one column could count some of the members that another counts."""
    whole, values = table.numbers(size), table.numbers(part)
    if contents.is_yes_no(table, size):
        return False
    if holds(table, part) == "percentages":
        return True
    return not (values > whole).any() and not contents.are_equal(values, whole)


def _choices_of_parts(
    table: WorkingTable, size: Hashable, parts: list[Hashable], given: dict[str, Hashable]
) -> Iterator[Choice]:
    living = [name for name in parts if _counts_unaffected(name)]
    others = [name for name in parts if name not in living and name not in headers.DENOMINATOR]
    others.sort(key=lambda name: not (table.numbers(name) == 0).any())
    in_order = [name for name in parts if name in others]
    sums = np.cumsum([table.numbers(name) for name in in_order], axis=0)
    for j in range(2, len(in_order)):
        if contents.are_equal(sums[j], table.numbers(size)):  # so they are outcomes, such as grades
            first, *_ = outcomes = in_order[: j + 1]
            yield Choice(f"{first!r} counts the unaffected", clustersize=size, unaffected=first)
            yield from [Choice(**given, outcomes=outcomes)] * (table.options.multinomial is None)
    yield from endpoint_choices(table, "nresp", others, **given)
    yield from (Choice(clustersize=size, unaffected=name) for name in living)
    for name in others if len(others) == 1 and not living else ():
        yield Choice(f"{name!r} counts the unaffected", clustersize=size, unaffected=name)


def _sizes_at_start(table: WorkingTable, roles: Roles, living: Hashable) -> Iterator[Choice]:
    """Survivors that were first counted at time 0 give the sizes themselves."""
    times = [name for name in table.others(roles.columns()) if contents.is_time(table, name)]
    if roles.cluster and any(contents.times(table, name).min() == 0 for name in times):
        start = f"ave({', '.join(map(r_name, (living, *roles.naming)))}, FUN = max)"
        yield Choice(compute={"Start": start}, clustersize="Start", unaffected=living)


def member_choices(table: WorkingTable, free: Sequence[Hashable]) -> list[Choice]:
    """The columns that could hold a member's outcome or, failing that, its measurement."""
    outcomes = likely_outcomes(table, free)
    living = [n for n in outcomes if headers.UNAFFECTED.suits(n)]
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
    if not choices:
        words = [n for n in free if holds(table, n) == "labels" and not headers.has_role(n)]
        weighted = any(map(headers.FREQUENCY.suits, free))
        choices += [Choice(response=name) for name in words if weighted]
    return choices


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
