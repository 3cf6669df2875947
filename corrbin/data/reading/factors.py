"""Unused columns that divide the study, as an occasion, a chemical, a sex or a block does."""

import math
from collections.abc import Hashable
from statistics import NormalDist

import numpy as np

from corrbin._typing import Floats, Ints
from corrbin.data.levels import natural_ranks
from corrbin.data.reading import contents, headers
from corrbin.data.reading.advice import Choice, condition, r_name
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.working_table import Names, WorkingTable, distinct, remembered, repeated

_MOST_LEVELS = 50  # a column with more is a name or a measurement
# With these p-values, one table in a hundred alarms if it has a few harmless columns of each kind.
_IF_PLANNED, _IF_BY_CHANCE = 0.005, 0.0005
_FEWEST_REPLICATES = 4  # degrees of freedom, to estimate the dispersion from like clusters
_UNREPLICATED_DISPERSION = 2  # the most that is assumed where each group has one row per label
_SHARED_DOSES = 0.75  # of the pairs of a label and a dose; replicates lose only a few
_FEW_LEVELS = 3  # more labels with one row in each group are replicates


def factor_columns(table: WorkingTable, roles: Roles) -> list[Hashable]:
    """The unused columns with a few labels, each in several groups, which are no outcomes."""
    taken = {*roles.columns(), *table.ignored, *table.cells.hints.get("unused", ())}
    size = None if roles.of_members else roles.counts[0]
    found = [name for name in _factors(table, roles.group, size, *table.names) if name not in taken]
    return [name for name in found if not _numbers_members(table, roles, name)]


def _numbers_members(table: WorkingTable, roles: Roles, name: Hashable) -> bool:
    if not roles.of_members or headers.MEMBER.suits(name):
        return roles.of_members
    once = (
        bool(roles.response and roles.cluster)
        and not repeated(table.key(*roles.naming, name)).any()
    )
    return once and not contents.is_time(table, name) and distinct(table.key(name)) > _FEW_LEVELS


@remembered
def _factors(table: WorkingTable, group: Hashable, size: Hashable, *_: Hashable) -> Names:
    crossing = [name for name in table.others([group]) if _crosses(table, group, name)]
    return tuple(name for name in crossing if not _may_be_result(table, group, size, name))


def _crosses(table: WorkingTable, group: Hashable, name: Hashable) -> bool:
    if name not in headers.TIME and table.has_more_labels(name, _MOST_LEVELS):
        return False
    levels, cells, groups = (distinct(table.key(*of)) for of in ([name], [group, name], [group]))
    return levels > 1 and cells >= min(groups, 2) * levels and cells > groups


def _may_be_result(table: WorkingTable, group: Hashable, size: Hashable, name: Hashable) -> bool:
    """Whether a column may record what happened, and so follow the response without harm."""
    if contents.is_time(table, name) or name in headers.BATCH:
        return False
    if name in headers.SEX:
        return name in headers.SEX_COUNT and (
            size is not None or not contents.is_yes_no(table, name)
        )
    if headers.has_role(name, (headers.RESPONSES, headers.UNAFFECTED, headers.SIZE)):
        return True
    if contents.is_even(table, name, group):
        return False
    if (kind := contents.holds(table, name)) == "labels":
        return contents.could_be_outcome(table, name)
    values = table.numbers(name)
    if kind in ("fractions", "percentages") or contents.is_yes_no(table, name):
        return not contents.is_sorted(table, name)
    if contents.is_planned(table, name, group):
        return kind == "counts" and 0 in values and not contents.is_sorted(table, name)
    rows = np.bincount(table.key(name) + 1)[1:]
    if np.nanmin(values) == 1 and np.nanmax(values) == len(rows):  # they may be codes
        return len(rows) > _FEW_LEVELS and bool(2 * rows.min() < rows.max())
    largest = contents.LARGEST_LITTER if size is None else np.fmax.reduce(table.numbers(size))
    return len(rows) > _FEW_LEVELS or bool(np.nanmin(values) <= largest)


def splitting_choices(table: WorkingTable, roles: Roles, name: Hashable) -> list[Choice]:
    """The ways to keep a column's labels apart. For a time they are the last one, and each."""
    each, labels = Choice(by=name), table.labels(name)
    if contents.is_time(table, name):
        times = contents.times(table, name)
        last = condition(name, "==", labels.iloc[int(times.argmax())])
        key = table.key(*roles.naming)
        if len(np.unique(key[times == times.max()])) < distinct(key) and labels.dtype.kind in "iuf":
            within = ", ".join(map(r_name, (name, *roles.naming)))
            last = f"{r_name(name)} == ave({within}, FUN = max)"
        return [Choice(where=last), each]
    one = Choice(where=condition(name, "==", labels.dropna().iloc[-1]))
    if roles.measure:
        adjusts = distinct(table.key(name)) == 2 and not roles.covariate
        return [each, Choice(covariate=name) if adjusts and name in headers.SEX else one]
    blocks = Choice(strata=name)
    if name in headers.SUBJECT or headers.GROUP.suits(name):
        return [each, one]
    return [blocks, each] if name in headers.BATCH else [each, one, blocks]


def has_own_doses(table: WorkingTable, group: Hashable, name: Hashable) -> bool:
    """Whether each label has its own control and doses, as separate studies in one table have."""
    (groups, levels), codes = table.codes(group), table.key(name)
    if len(levels) > _MOST_LEVELS**2 or (ranks := natural_ranks(levels)) is None:
        return False
    present = np.zeros((len(levels) + 1, distinct(codes) + 1), bool)
    present[groups, codes] = True
    present = present[:-1, :-1]
    if not (present[np.argmin(ranks)].all() and (present.sum(axis=0) > 2).all()):
        return False
    if contents.is_sorted(table, name):
        return bool(present.mean() < _SHARED_DOSES)
    alone = present.sum(axis=1) == 1
    return bool(len(table) >= 2 * present.sum() and 2 * alone.sum() > len(levels))


def significance(table: WorkingTable, roles: Roles, name: Hashable) -> float:
    """The p-value below which a column's labels differ clearly. A plan makes that likelier."""
    within = (
        roles.of_members and roles.cluster and contents.varies_within(table, name, *roles.naming)
    )
    planned = (contents.is_even if within else contents.is_planned)(table, name, roles.group)
    return _IF_PLANNED if planned else _IF_BY_CHANCE


def difference_p_value(group: Ints, level: Ints, size: Floats | None, response: Floats) -> float:
    """Test whether clusters' responses differ between the levels, within their groups.

    This is the score test of Mantel and Haenszel (1959), over the dispersion among like clusters,
    referred to F. It is made again with each group weighted by its excess rate, for levels that
    differ in the treatment's effect. Without a `size` the responses are measurements, and it is the
    analysis of variance.
    """
    weight = np.ones(len(group)) if size is None else size
    total = np.maximum(np.bincount(group, weight), 1)
    mean = np.bincount(group, response) / total
    residual = response - weight * mean[group]
    variance = np.ones(len(mean)) if size is None else mean * (1 - mean)
    levels = distinct(level)
    cell = group * levels + level
    cells = np.bincount(cell, weight, len(mean) * levels).astype(float).reshape(-1, levels)
    if size is None:
        tests = [_explained(cells, variance, level, residual)]
    else:
        excess = mean - mean.min()
        emphasised = _explained(cells, variance * excess**2, level, residual * excess[group])
        tests = [_explained(cells, variance, level, residual), emphasised]
    explained, df = tests[0]
    if not df:
        return 1.0
    varied = (scale := variance[group] * weight) > 0
    squares = float((residual[varied] ** 2 / scale[varied]).sum())
    rest = float(varied.sum() - len(np.unique(cell[varied])))
    if rest >= _FEWEST_REPLICATES:
        within = residual - weight * np.bincount(cell, residual)[cell] / cells.ravel()[cell].clip(1)
        dispersion = (within[varied] ** 2 / scale[varied]).sum() / rest
    else:
        rest = float(varied.sum() - len(np.unique(group[varied])) - df)
        dispersion = (squares - explained) / max(rest, 1)
        if size is not None and levels <= _FEW_LEVELS:
            dispersion, rest = min(dispersion, _UNREPLICATED_DISPERSION), math.inf
    if rest < 1:
        return 1.0
    dispersion = max(dispersion, 1e-12 * squares if size is None else 1) or math.inf
    return len(tests) * min(_f_tail(x / df / dispersion, df, rest) for x, df in tests if df)


def _explained(cells: Floats, variance: Floats, level: Ints, residual: Floats) -> tuple[float, int]:
    """The score statistic and its degrees of freedom, from the members in each group and level."""
    share = variance / cells.sum(axis=1).clip(1)
    information = np.diag(variance @ cells) - (cells.T * share) @ cells
    score = np.bincount(level, residual, cells.shape[1])
    scale = (variance @ cells).max()
    values, vectors = np.linalg.eigh(information)
    kept = values > 1e-9 * scale  # the rest are 0, but for rounding
    return float(((score @ vectors)[kept] ** 2 / values[kept]).sum()), int(kept.sum())


def _f_tail(ratio: float, df: int, rest: float) -> float:
    """Paulson's (1942) approximation, which spares importing scipy."""
    root, a, b = ratio ** (1 / 3), 2 / (9 * df), 2 / (9 * rest)
    return NormalDist().cdf(((1 - a) - (1 - b) * root) / math.sqrt(a + b * root**2))
