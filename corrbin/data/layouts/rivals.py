"""Judge from what a column holds which roles it could play."""

from collections.abc import Hashable, Sequence

import numpy as np

from corrbin._checks import listing
from corrbin._columns import yes_no
from corrbin._display import label
from corrbin._typing import Floats
from corrbin.data.layouts import vocabulary as words
from corrbin.data.layouts.advice import advice
from corrbin.data.layouts.worksheet import Worksheet, combined, distinct, repeated, run_starts
from corrbin.data.levels import is_control, natural_ranks
from corrbin.exceptions import DataError
from corrbin.files.roles import Role

_SUGGESTED = 4


def is_yes_no(sheet: Worksheet, name: Hashable) -> bool:
    """Whether a column has values, and each is a yes or a no."""
    if sheet.sample() is not sheet and len(sheet.sample().codes(name)[1]) > 12:
        return False
    codes = sheet.codes(name)[0]
    examples = sheet.part((codes >= 0) & ~repeated(codes))
    examples = examples.part(~examples.table.missing(name))
    answers = yes_no(examples.table.text(name))
    return len(examples) > 0 and bool(
        (~np.isnan(answers) | np.isin(examples.numbers(name), (0, 1))).all()
    )


def holds_counts(sheet: Worksheet, name: Hashable) -> bool:
    """Whether most of a column's cells are numbers, and those are whole and not negative."""
    for rows in (sheet.sample(), sheet):
        values = rows.numbers(name)
        known = values[np.isfinite(values)]
        if 2 * len(known) <= len(values) or (known < 0).any() or (known != np.rint(known)).any():
            return False
    return True


def not_found(
    sheet: Worksheet, role: Role, likely: Sequence[Hashable], more: str = ""
) -> DataError:
    """The error for a role that no header claims, with the columns that could play it."""
    guesses = " or ".join(advice(**{role.option: name}) for name in likely[:_SUGGESTED])
    return DataError(
        f"no column is evidently {role.what}, among {listing(sheet.names)}: {role.remedy}"
        + (f", perhaps {guesses}" if guesses else "")
        + more
    )


def unclear(role: Role, rivals: Sequence[Hashable], *, each: bool = False) -> DataError:
    """The error for a role that several columns could play. With `each`, all of them may."""
    choices = " or ".join(advice(**{role.option: name}) for name in rivals[:_SUGGESTED])
    every = f"; to analyse each, {advice(**{role.option: list(rivals)})}" if each else ""
    return DataError(f"any of {listing(rivals)} could be {role.what}: give {choices}{every}")


def likely_groups(sheet: Worksheet, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns with a few repeated labels: first any of doses, then the best sorted."""
    sample = sheet.sample()
    found = [name for name in free if 1 < len(sample.codes(name)[1]) <= min(20, len(sample) / 2)]
    return sorted(found, key=lambda n: (not _names_doses(sample, n), _scatter(sample, n)))


def rival_groups(sheet: Worksheet, group: Hashable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns that look like doses and disagree with a column that is only called a group."""
    return [
        name
        for name in likely_groups(sheet, free)
        if (words.GROUP.candidates([name]) or _names_doses(sheet.sample(), name))
        and not equivalent(sheet, [group, name])
    ]


def likely_clusters(sheet: Worksheet, group: Hashable, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns that divide the groups into sets of several rows, the best sorted first."""
    groups = distinct(sheet.codes(group)[0])
    found = [name for name in free if groups < distinct(sheet.key([group, name])) <= len(sheet) / 2]
    return sorted(found, key=lambda name: run_starts(sheet.codes(name)[0]).sum())


def likely_counts(sheet: Worksheet, free: Sequence[Hashable], *, zero: bool) -> list[Hashable]:
    """The columns of counts that are no serial numbers, first those that do or do not hold 0."""
    sample = sheet.sample()
    found = [
        name
        for name in free
        if holds_counts(sample, name)
        and not _describes(name)
        and not (len(sample) > 5 and (np.diff(sample.numbers(name)) > 0).all())
    ]
    return sorted(found, key=lambda name: (sample.numbers(name) == 0).any() != zero)


def likely_outcomes(sheet: Worksheet, free: Sequence[Hashable]) -> list[Hashable]:
    """The columns that have a few values, first those of yes and no, then those with a 0."""
    sample = sheet.sample()
    found = [name for name in free if 0 < len(sample.codes(name)[1]) <= 8 and not _describes(name)]
    return sorted(
        found, key=lambda n: (not is_yes_no(sample, n), not (sample.numbers(n) == 0).any())
    )


def rival_counts(
    sheet: Worksheet, group: Hashable, size: Hashable, resp: Hashable, free: Sequence[Hashable]
) -> list[Hashable]:
    """The other columns that could count a cluster's affected members."""
    sizes, responses = sheet.numbers(size), sheet.numbers(resp)
    rivals = []
    for name in free:
        if _describes(name) or words.UNAFFECTED.matches(name) or not holds_counts(sheet, name):
            continue
        values = sheet.numbers(name)
        if _same(values, responses) or _same(values + responses, sizes):
            continue
        named = bool(words.RESPONSES.candidates([name]))
        if named or (not (values > sizes).any() and _varies_as_findings(sheet, group, name, sizes)):
            rivals.append(name)
    return rivals


def sums_of(
    sheet: Worksheet, size: Hashable, resp: Hashable, free: Sequence[Hashable]
) -> list[Hashable]:
    """The columns that equal the size plus the responses, which the size then leaves out."""
    total = sheet.numbers(size) + sheet.numbers(resp)
    if np.count_nonzero(sheet.numbers(resp) > 0) < 3:
        return []
    return [name for name in free if _same(sheet.numbers(name), total)]


def rival_outcomes(
    sheet: Worksheet, clusters: Sequence[Hashable], outcome: Hashable, free: Sequence[Hashable]
) -> list[Hashable]:
    """The other columns that could say whether a member is affected."""
    return [
        name
        for name in free
        if not _describes(name)
        and (
            words.OUTCOME.candidates([name])
            or (is_yes_no(sheet, name) and _varies_within(sheet, clusters, name))
        )
        and not equivalent(sheet, [outcome, name])
    ]


def equivalent(sheet: Worksheet, names: Sequence[Hashable]) -> bool:
    """Whether these columns divide the rows alike, wherever all of them are filled."""
    key = sheet.key(names)
    first = (key >= 0) & ~repeated(key)
    return bool(first.any()) and all(
        len(np.unique(sheet.codes(n)[0][first])) == first.sum() for n in names
    )


def _describes(name: Hashable) -> bool:
    """Whether a header says that its column describes the animals or the design."""
    if words.RESPONSES.candidates([name]) or words.OUTCOME.candidates([name]):
        return False
    roles = (words.GROUP, words.CLUSTER, words.MEMBER, words.FREQUENCY)
    kinds = (words.SEX, words.OCCASION, words.BATCH, words.COVARIATE)
    return any(name in kind for kind in kinds) or any(role.candidates([name]) for role in roles)


def _same(one: Floats, other: Floats) -> bool:
    return not (np.abs(one - other) > 0).any()


def _varies_within(sheet: Worksheet, keys: Sequence[Hashable], name: Hashable) -> bool:
    key = sheet.key(keys)
    return distinct(combined([key, sheet.codes(name)[0]])) > distinct(key)


def _varies_as_findings(sheet: Worksheet, group: Hashable, name: Hashable, sizes: Floats) -> bool:
    """Whether counts vary by chance, unlike a serial number, a code or a second size."""
    values = sheet.numbers(name)
    if not _varies_within(sheet, [group], name) or np.nansum(values) > 0.7 * np.nansum(sizes):
        return False
    rows = np.bincount(sheet.key([group, name]) + 1)[1:]
    if len(sheet) > 6 and not np.ptp(rows):
        return False
    if np.nanmax(values) == 1 and np.nansum(values) > max(5, 0.35 * len(sheet)):
        return bool(np.nanmedian(sizes) < 4)  # so common a finding would sometimes occur twice
    return bool((values == 0).any()) or (len(sheet.codes(name)[1]) > 4 and rows.max() > 1)


def _names_doses(sheet: Worksheet, name: Hashable) -> bool:
    """Whether a column's labels are a control and doses."""
    labels = sheet.codes(name)[1]
    has_control = any(is_control(label(value)) for value in labels)
    return has_control and len(labels) > 2 and natural_ranks(labels) is not None


def _scatter(sheet: Worksheet, name: Hashable) -> float:
    """The runs of a column's labels, per label: 1 if the table is sorted by it."""
    codes, labels = sheet.codes(name)
    return float(run_starts(codes).sum() / len(labels))
