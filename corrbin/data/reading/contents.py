"""Judge from its cells what a column holds, and how it divides the rows."""

import re
from collections.abc import Hashable

import numpy as np

from corrbin._checks import listing
from corrbin._columns import yes_no
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.data.controls import control_kind
from corrbin.data.levels import level_doses, natural_ranks
from corrbin.data.reading import headers
from corrbin.data.reading.working_table import (
    WorkingTable,
    distinct,
    remembered,
    repeated,
    run_starts,
)
from corrbin.files.cell_text import NO_NUMBER

FRACTION = re.compile(r"(\d+) ?(?:/|of) ?(\d+)(?: ?\([\d., ]+%?\))?", re.ASCII)
HIGHEST_GRADE = 5  # of the scales of severity in use
FEWEST_IN_PATTERN = 6  # rows; fewer may well follow a pattern by chance
MOST_GROUPS = 30  # that a column without a usual header is taken to hold
LARGEST_LITTER = 30  # no laboratory mammal has more
FEW_CODES = 3  # as many different numbers, none of them 0, are codes and not counts
_LEAST_EXAMINED = 0.25  # of the members; half are examined for bones, and half for organs
_DATE = re.compile(r"\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{2,4}")
_LEFT_EMPTY = 0.3  # of a column whose labels are written once; blocks of two rows leave half
_IN_ORDER = 0.75  # of the measured doses; those of neighbouring groups may overlap
_RECOVERY = 2  # a measured dose is within this factor of the nominal one
_HOURS = {"m": 1 / 60, "h": 1, "d": 24, "w": 168}


@remembered
def holds(table: WorkingTable, name: Hashable) -> str:
    """What most cells hold: nothing, fractions, percentages, counts, numbers or labels."""
    sample = table.sample()
    codes, labels = sample.codes(name)
    if not labels:
        return "nothing"
    values, filled = sample.numbers(name), np.count_nonzero(codes >= 0)
    known = values[np.isfinite(values)]
    if 2 * len(known) > filled:
        if headers.without_percent(name) != label(name):
            return "percentages"
        whole = (known == np.rint(known)).all() and 2 * np.count_nonzero(known < 0) < len(known)
        return "counts" if whole and not headers.has_unit(name) else "numbers"
    rows, texts = np.bincount(codes + 1)[1:], list(map(label, labels))
    if 2 * rows[[FRACTION.fullmatch(text) is not None for text in texts]].sum() > filled:
        return "fractions"
    shares = [text[:1].isdigit() and text.endswith("%") for text in texts]
    return "percentages" if 2 * rows[shares].sum() > filled else "labels"


@remembered
def missing_labels(table: WorkingTable, name: Hashable) -> Bools:
    """Which of a column's labels stand for a missing value."""
    absent = ("",) if table.cells.typed else NO_NUMBER
    return np.array([value in absent for value in table.codes(name)[1]], bool)


@remembered
def answers(table: WorkingTable, name: Hashable) -> Floats:
    """For each of a column's labels, 1 if it is a yes, 0 if it is a no, and else NaN."""
    if set(labels := table.codes(name)[1]) <= {"0", "1"}:  # the usual case, and far quicker
        return np.array(labels, float)
    examples = table.examples(name)
    found, numbers = yes_no(examples.cells.text(name)), examples.numbers(name)
    return np.where(np.isnan(found) & np.isin(numbers, (0, 1)), numbers, found)


@remembered
def is_yes_no(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column has values, and each is a yes or a no."""
    if (table.sample().numbers(name) > 1).any() or holds(table, name) in ("nothing", "numbers"):
        return False
    known = ~missing_labels(table, name)
    return bool(known.any()) and not np.isnan(answers(table, name)[known]).any()


def is_nines(values: Floats | Ints) -> Bools:
    """Where a number is one of the usual codes for a missing value."""
    return np.isin(values, (9, 99, 999, 9999))


def is_grades(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column holds small whole numbers, apart from codes such as 9 or 99."""
    values = table.numbers(name)
    return holds(table, name) == "counts" and bool(is_nines(values[values > HIGHEST_GRADE]).all())


@remembered
def could_be_outcome(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column could say if a member is affected: by yes or no, a grade or a finding."""
    kind, labels = holds(table, name), table.sample().codes(name)[1]
    if kind != "labels":
        lowest = np.fmin.reduce(table.numbers(name), initial=np.inf)
        graded = is_grades(table, name) and (lowest <= 0 or not is_planned(table, name))
        return is_yes_no(table, name) or graded or (kind == "counts" and name in headers.GRADE)
    if is_yes_no(table, name) or headers.OUTCOME.suits(name) or name in headers.FINDING:
        return True
    normal = any(map(headers.says_normal, labels)) or 2 * table.blank(name).sum() > len(table)
    return bool(normal) and len(labels) <= MOST_GROUPS


def holds_names(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column could name members, and does not just say "live" or "dead"."""
    labels = table.sample().codes(name)[1]
    return not all(headers.says_normal(v) or headers.RESPONSES.suits(v) for v in labels)


def names_doses(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column's labels are a control and doses, and are not a yes and a no."""
    labels = table.codes(name)[1]
    if not 1 < len(labels) <= MOST_GROUPS or is_yes_no(table, name):
        return False
    has_control = any(control_kind(value) is not None for value in labels)
    return has_control and natural_ranks(labels) is not None


def states_doses(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column is a second treatment, by its header or by labels such as "Control"."""
    return name in headers.DOSE or (holds(table, name) == "labels" and names_doses(table, name))


@remembered
def is_nominal(table: WorkingTable, name: Hashable, dose: Hashable) -> bool:
    """Whether a column groups the rows more coarsely than a measured dose, and in its order."""
    table = table.sample()
    if not 1 < distinct(table.key(name)) < distinct(table.key(dose)) or is_yes_no(table, name):
        return False
    (codes, labels), doses = table.codes(name), table.numbers(dose)
    known = (codes >= 0) & np.isfinite(doses)
    codes, doses = codes[known], doses[known]
    rows, measured = np.bincount(codes, minlength=len(labels)), len(np.unique(doses))
    if (
        not 1 < len(labels) < min(measured, MOST_GROUPS + 1)
        or rows.min() < 1
        or np.median(rows) < 2
    ):
        return False
    if (ranks := natural_ranks(labels)) is None:
        return False
    ranked = np.argsort(np.argsort(ranks))[codes][np.argsort(doses, kind="stable")]
    in_place = np.bincount(np.sort(ranked)[ranked == np.sort(ranked)], minlength=len(labels))
    if np.mean(in_place / np.bincount(ranked)) < _IN_ORDER:
        return False
    headed = headers.GROUP.suits(name) or states_doses(table, name)
    if headed or (len(labels) > 2 and 2 * measured > len(doses)):
        return True
    if (nominal := level_doses(labels)) is None or (nominal.min() > 0 and len(labels) == 2):
        return False
    middle = np.array([np.median(doses[codes == j]) for j in range(len(labels))])
    near = (middle <= _RECOVERY * nominal) & (nominal <= _RECOVERY * middle)
    return bool(near[nominal > 0].all())


@remembered
def is_time(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column gives the time since the start, as Day and "48 h" do, but no date does."""
    if holds(table, name) in ("counts", "numbers"):
        return name in headers.TIME
    labels = [label(value).lower() for value in table.sample().codes(name)[1]]
    treatments = all(text.startswith("t") for text in labels) and "t0" not in labels  # T1, T2, ...
    return not (treatments or name in headers.AGE) and all(v in headers.DURATION for v in labels)


def times(table: WorkingTable, name: Hashable) -> Floats:
    """The times in a column, as numbers. Those with a unit, such as "2 d", are in hours."""
    if holds(table, name) != "labels":
        return np.nan_to_num(table.numbers(name), nan=-np.inf)
    codes, labels = table.codes(name)
    found = []
    for text in map(label, labels):
        number, unit = re.search(r"\d+(?:\.\d+)?", text), re.search("[mhdw]", text.lower())
        hours = _HOURS[unit[0]] if unit and not text.lower().startswith("t") else 1
        found.append(float(number[0]) * hours if number else -np.inf)
    return np.array([*found, -np.inf])[codes]


def is_serial(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column numbers the rows."""
    steps = np.diff(table.numbers(name))
    return len(table) >= FEWEST_IN_PATTERN and bool(2 * np.count_nonzero(steps == 1) > len(table))


@remembered
def is_planned(table: WorkingTable, name: Hashable, *within: Hashable) -> bool:
    """Whether a column divides the rows as a plan does and chance does not: in blocks or evenly."""
    codes, cells = table.key(name), table.key(*within, name)
    rows = np.bincount(cells + 1)[1:]
    if not 1 < distinct(codes) <= len(table) / 2 or not len(rows):
        return False
    blocks = run_starts(cells).sum() == len(rows) <= len(table) / 2
    even = not np.ptp(rows) or is_even(table, name, *within)
    return bool(blocks or run_starts(codes).sum() == distinct(codes) or even)


@remembered
def is_even(table: WorkingTable, name: Hashable, *within: Hashable) -> bool:
    """Whether each of a column's labels has equally many rows, in each of the sets `within`."""
    codes, labels = table.key(name), distinct(table.key(name))
    if not 1 < labels <= len(table) / 2 or len(table) <= FEWEST_IN_PATTERN:
        return False
    sets = table.key(*within) if within else np.zeros(len(table), np.int64)
    if distinct(sets) * labels > len(table) or not (known := (codes >= 0) & (sets >= 0)).any():
        return False
    rows = np.bincount((sets * labels + codes)[known], minlength=distinct(sets) * labels)
    return not np.ptp(rows.reshape(-1, labels), axis=1).any()


def is_sorted(table: WorkingTable, name: Hashable) -> bool:
    """Whether each of a column's labels has one run of rows, and none has only a few."""
    codes = table.key(name)
    rows = np.bincount(codes + 1)[1:]
    in_runs = run_starts(codes).sum() == len(rows) and len(table) > FEWEST_IN_PATTERN
    return bool(in_runs and rows.min() > 1)


def varies_by_chance(table: WorkingTable, name: Hashable, group: Hashable) -> bool:
    """Whether whole numbers look like counts, and not like a few codes or a plan."""
    if is_even(table, name, group):
        return False
    if len(table) >= 2 * distinct(table.key(group)) and not varies_within(table, name, group):
        return False
    return 0 in table.numbers(name) or distinct(table.key(name)) > FEW_CODES


def could_be_examined(values: Floats, size: Floats, group: Ints) -> bool:
    """Whether counts within the sizes could be of those examined, of whom every group has many."""
    examined, members = (np.bincount(group, np.nan_to_num(c)) for c in (values, size))
    return bool((examined >= _LEAST_EXAMINED * members).all())


def is_dates(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column holds dates."""
    labels = table.sample().codes(name)[1]
    return bool(labels) and all(_DATE.match(str(value)) for value in labels)


def is_written_once(table: WorkingTable, name: Hashable) -> bool:
    """Whether a column starts with a label, has many gaps, and has no label twice running."""
    blank = table.blank(name)
    if blank[:1].all() or blank.mean() < _LEFT_EMPTY:
        return False
    return bool(blank.any() and run_starts(table.key(name)[~blank]).all())


def varies_within(table: WorkingTable, name: Hashable, *within: Hashable) -> bool:
    """Whether some rows that agree in the columns `within` differ in this one."""
    return distinct(table.key(*within, name)) > distinct(table.key(*within))


def are_equivalent(table: WorkingTable, *names: Hashable) -> bool:
    """Whether these columns divide the rows alike, wherever all of them are filled."""
    key = table.key(*names)
    first = (key >= 0) & ~repeated(key)
    return bool(first.any()) and all(
        len(np.unique(table.key(name)[first])) == first.sum() for name in names
    )


def are_equal(one: Floats, *others: Floats) -> bool:
    """Whether columns of numbers agree wherever they are known."""
    with np.errstate(invalid="ignore"):
        return not any((np.abs(one - other) > 0).any() for other in others)


def described(table: WorkingTable, name: Hashable) -> str:
    """What a column looks like, in words."""
    kind, labels, values = holds(table, name), table.codes(name)[1], table.numbers(name)
    if kind == "nothing":
        return "is empty"
    if len(labels) == 1:
        return f"is {label(labels[0])} throughout"
    if is_yes_no(table, name):
        return "holds yes or no"
    if kind == "labels" or np.isnan(values).all():
        return f"holds {len(labels):,} different {kind}, such as {listing(labels[:2])}"
    kind = "whole numbers" if kind == "counts" else kind
    return f"holds {kind} from {np.nanmin(values):g} to {np.nanmax(values):g}"
