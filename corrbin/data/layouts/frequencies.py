"""Question a column that would make each row stand for several clusters."""

import numpy as np

from corrbin._columns import first_true
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.assignment import Assignment
from corrbin.data.layouts.request import Request
from corrbin.data.layouts.vocabulary import CLUSTER_COUNT
from corrbin.data.layouts.worksheet import Worksheet, distinct, repeated
from corrbin.exceptions import DataError

_LARGE_LITTER = 30


def question_fourth_column(sheet: Worksheet, roles: Assignment) -> None:
    """R's format ends in a frequency, but the EPA's, of the same shape, ends in a covariate.

    True frequencies belong to distinct rows, some of which occur once, and do not follow the size.
    """
    freq, size = sheet.numbers(roles.freq), sheet.numbers(roles.clustersize[0])
    remedy = f"if it is a covariate, as in the EPA's files, give {advice(with_freq=False)}"
    if (at := first_true(np.abs(freq - np.rint(freq)) > 1e-8)) is not None:
        raise DataError(
            f"{sheet.row(at)}: the fourth column is {freq[at]:g}, but as a frequency it must be a "
            f"whole number; {remedy}"
        )
    known = np.isfinite(freq) & np.isfinite(size)
    freq, size = freq[known], size[known]
    again = repeated(sheet.key([roles.trt, *roles.clustersize, *roles.nresp])).mean()
    varies = len(freq) > 5 and np.ptp(freq) > 0 and np.ptp(size) > 0
    implausible = bool((freq > 1).any()) and bool(
        (len(freq) > 5 and (again > 0.1 or not (freq == 1).any()))
        or (varies and np.corrcoef(freq, size)[0, 1] > 0.8)
        or (size.min() > _LARGE_LITTER and freq.min() > 1)
    )
    sheet.assume(
        f"the fourth column is taken as the frequency{', which is implausible' * implausible}: "
        f"the {len(freq):,} rows stand for {freq.sum():,.0f} clusters; {remedy}",
        doubtful=implausible,
    )


def refuse_group_totals(sheet: Worksheet, request: Request, roles: Assignment) -> None:
    """Refuse rows that each add up a group, beside the number of its litters."""
    counts = roles.clustersize or roles.counts()
    names = [name for name in sheet.others(()) if name in CLUSTER_COUNT or name == roles.freq]
    if request.freq is not None or request.with_freq is False or not names:
        return
    litters = sheet.numbers(names[0])
    size = sheet.numbers(counts[0])[np.isfinite(litters)]
    litters = litters[np.isfinite(litters)]
    if len(litters) < 2 or litters.min() < 2 or not (size > litters).all():
        return
    if not np.ptp(size) and roles.freq is not None and size[0] <= _LARGE_LITTER:
        return  # equal tanks, of which several had each count
    alone = 2 * distinct(sheet.key([roles.trt, *roles.by])) >= len(litters) - 1  # or by sex
    if (alone and names[0] in CLUSTER_COUNT) or np.median(size) > _LARGE_LITTER:
        message = (
            f"the rows seem to be group totals: {size[0]:g} members in {litters[0]:g} clusters, "
            f"and so on. The tests need one row per litter, from the study's individual data. If "
            f"each row does stand for that many equal clusters, give {advice(freq=names[0])}"
        )
        if names[0] in CLUSTER_COUNT:
            raise DataError(message)
        sheet.assume(message, doubtful=True)
