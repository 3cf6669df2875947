"""Find and question a column that would make each row stand for several clusters."""

import numpy as np

from corrbin._columns import first_true
from corrbin.data.reading import headers
from corrbin.data.reading.advice import Choice, UndecidedError, advice
from corrbin.data.reading.candidates import Candidates, unnamed
from corrbin.data.reading.contents import FEWEST_IN_PATTERN, LARGEST_LITTER
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import Names, WorkingTable, distinct, repeated
from corrbin.exceptions import DataError

_MOST_ALIKE = 0.1  # of the rows of a table of frequencies, which should all differ
_FOLLOWS_SIZE = 0.8  # the correlation of a count of implants with the litter's size


def find_frequency(columns: Candidates, roles: Roles) -> Names:
    """The column that says how many clusters a row stands for, if there is one."""
    with_freq = columns.table.options.with_freq
    if with_freq is False and not columns.chosen["freq"]:
        return ()
    if found := columns.only(headers.FREQUENCY, *roles.columns()):
        return found
    for name in columns.free(*roles.columns()):
        if name in headers.UNCLEAR_FREQUENCY:
            raise UndecidedError(
                f"{name!r} may be the number of clusters that a row stands for",
                [Choice("it is", freq=name), Choice("each row is one cluster", with_freq=False)],
            )
    if with_freq:
        raise unnamed(headers.FREQUENCY, ())
    return ()


def question_fourth_column(table: WorkingTable, roles: Roles) -> None:
    """R's format ends in a frequency, but the EPA's, of the same shape, ends in a covariate.

    True frequencies belong to distinct rows, some of which occur once, and do not follow the size.
    """
    freq, size = table.numbers(*roles.freq), table.numbers(*roles.clustersize)
    covariate = "it is a covariate, as in the EPA's files"
    if (at := first_true(np.abs(freq - np.rint(freq)) > 1e-8)) is not None:
        raise UndecidedError(
            f"{table.row(at)}: the fourth column is {freq[at]:g}, but as a frequency it must be a "
            "whole number",
            [Choice(covariate, with_freq=False)],
        )
    known = np.isfinite(freq) & np.isfinite(size)
    freq, size = freq[known], size[known]
    again = repeated(table.key(*roles.trt, *roles.clustersize, *roles.nresp)).mean()
    enough = len(freq) >= FEWEST_IN_PATTERN
    varies = enough and np.ptp(freq) > 0 and np.ptp(size) > 0
    implausible = bool((freq > 1).any()) and bool(
        (enough and (again > _MOST_ALIKE or not (freq == 1).any()))
        or (varies and np.corrcoef(freq, size)[0, 1] > _FOLLOWS_SIZE)
        or (size.min() > LARGEST_LITTER and freq.min() > 1)
    )
    table.assume(
        f"the fourth column is taken as the frequency{', which is implausible' * implausible}: "
        f"the {len(freq):,} rows stand for {freq.sum():,.0f} clusters; if {covariate}, give "
        f"{advice(with_freq=False)}",
        doubtful=implausible,
    )


def refuse_group_totals(table: WorkingTable, roles: Roles) -> None:
    """Refuse rows that each add up a group, beside the number of its litters."""
    if table.options.freq is not None or table.options.with_freq is False:
        return
    names = table.unused(())
    if not (names := [n for n in names if n in headers.CLUSTER_COUNT or n in roles.freq]):
        return
    litters = table.numbers(names[0])
    size = table.numbers(roles.counts[0])[np.isfinite(litters)]
    litters = litters[np.isfinite(litters)]
    if len(litters) < 2 or litters.min() < 2 or not (size > litters).all():
        return
    if not np.ptp(size) and roles.freq and size[0] <= LARGEST_LITTER:
        return  # equal tanks, of which several had each count
    groups = distinct(table.key(*roles.trt, *table.named("by")))
    alone = 2 * groups >= len(litters) - 1  # or one for each sex, and a grand total
    if (alone and names[0] in headers.CLUSTER_COUNT) or np.median(size) > LARGEST_LITTER:
        message = (
            f"the rows seem to be group totals: {size[0]:g} members in {litters[0]:g} clusters, "
            "and so on. The tests need one row per litter, from the study's individual data. If "
            "each row does stand for that many equal clusters, name the column with freq= (--freq)"
        )
        if names[0] in headers.CLUSTER_COUNT:
            raise DataError(message)
        table.assume(message, doubtful=True)
