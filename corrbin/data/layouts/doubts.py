"""Refuse a choice of columns that is not the only plausible one, and say how to settle it."""

from collections.abc import Hashable

from corrbin._checks import listing
from corrbin.data.layouts import rivals
from corrbin.data.layouts import vocabulary as words
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.assignment import Assignment
from corrbin.data.layouts.worksheet import Worksheet
from corrbin.exceptions import DataError
from corrbin.files.roles import Role


def question_rivals(sheet: Worksheet, role: Role, found: Hashable, others: list[Hashable]) -> None:
    """A header such as "Affected" outranks its rivals, but a finding's name does not."""
    if others and found not in words.THE_RESPONSE:
        raise rivals.unclear(role, sorted([found, *others], key=sheet.names.index), each=True)
    if others:
        sheet.assume(f"{listing(others)} could also be analysed, with {role.option}=")


def question_size(
    sheet: Worksheet, size: Hashable, resp: Hashable, free: list[Hashable], *, chosen: bool
) -> None:
    """The dead are not among the living, nor the resorbed among the fetuses.

    A size that the user has `chosen` is questioned by a warning at most.
    """
    counts = [name for name in free if rivals.holds_counts(sheet.sample(), name)]
    implants = [name for name in counts if name in words.IMPLANTS]
    if resp in words.DEATHS and size in words.LIVING:
        message = (
            f"{resp!r} are not among {size!r}, so that is not the cluster size. For the dead "
            f"out of the live and the dead, give {advice(nresp=resp, unaffected=size)}"
        )
        if not chosen:
            choices = "".join(f"; or else {advice(clustersize=name)}" for name in implants)
            raise DataError(message + choices)
        sheet.assume(f"it seems that {message}", doubtful=True)
    if not chosen and (whole := rivals.sums_of(sheet, size, resp, counts)):
        raise rivals.unclear(words.SIZE, [*whole, size])
    if words.UNAFFECTED.matches(resp):
        sheet.assume(
            f"{resp!r} is counted as the response; to count the others, give "
            f"{advice(unaffected=resp)} in its place"
        )
    elif not chosen and resp not in words.THE_RESPONSE:
        if resp in words.RESORPTIONS and size not in words.IMPLANTS and implants:
            raise rivals.unclear(words.SIZE, [*implants, size])
        living = [name for name in counts if name in words.LIVING]
        fewer = [n for n in living if (sheet.numbers(n) < sheet.numbers(size)).any()]
        if resp not in words.DEATHS and size not in words.LIVING and fewer:
            raise rivals.unclear(words.SIZE, [*fewer, size])


def too_few_counts(sheet: Worksheet, roles: Assignment, free: list[Hashable]) -> DataError:
    """The error for a table with too few counts, and the likeliest way on."""
    others = [] if roles.unaffected else words.UNAFFECTED.candidates(free)
    free = [name for name in free if name not in others]
    if others and (roles.clustersize or roles.nresp):
        role = words.RESPONSES if roles.clustersize else words.SIZE
        return DataError(
            f"no column is evidently {role.what}, among {listing(sheet.names)}. If "
            f"{others[0]!r} counts the members that are not affected, give "
            f"{advice(unaffected=others[0])}; if not, {role.remedy}"
        )
    if roles.clustersize or roles.unaffected:
        return rivals.not_found(
            sheet, words.RESPONSES, rivals.likely_counts(sheet, free, zero=True)
        )
    outcomes = [name for name in roles.nresp or free if rivals.is_yes_no(sheet, name)]
    names = rivals.likely_clusters(sheet, roles.trt, [n for n in free if n not in outcomes])
    if outcomes and names and not roles.cluster:
        members = advice(cluster=names[0], response=outcomes[0])
        return rivals.not_found(
            sheet, words.SIZE, (), f"; if each row is one member, give for example {members}"
        )
    return rivals.not_found(sheet, words.SIZE, rivals.likely_counts(sheet, free, zero=False))
