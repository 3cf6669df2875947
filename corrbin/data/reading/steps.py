"""Take a table through each step, once, to the endpoints that it holds."""

import copy
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corrbin import limits
from corrbin._checks import collected_warnings
from corrbin._display import label
from corrbin.data.reading import labels, new_columns, outcomes, rows, totals
from corrbin.data.reading.advice import UndecidedError, shared_choices
from corrbin.data.reading.counting import count_endpoint, needed_columns
from corrbin.data.reading.examined import join_findings, options_for_findings
from corrbin.data.reading.find_roles import find_roles, naming_columns
from corrbin.data.reading.options import ReadingOptions
from corrbin.data.reading.repeats import check_repeats, has_several_rows
from corrbin.data.reading.roles import Roles
from corrbin.data.reading.unused import Concern, concerns
from corrbin.data.reading.working_table import WorkingTable, distinct
from corrbin.data.record import Reading
from corrbin.exceptions import DataError


@dataclass
class Endpoint:
    """One endpoint's data or the error that stopped it, and what there is to say about it."""

    column: str = ""
    data: Any = None
    error: DataError | None = None
    warnings: list[str] = field(default_factory=list)
    concerns: list[Concern] = field(default_factory=list)


@dataclass
class Attempt:
    """The endpoints by name. `several` says that the options ask for them by name."""

    endpoints: dict[str, Endpoint] = field(default_factory=dict)
    several: bool = False
    warnings: list[str] = field(default_factory=list)


def attempt(source: WorkingTable, options: ReadingOptions) -> Attempt:
    """Read a table with these options. One of several endpoints may fail, but not all of them."""
    result = Attempt()
    with collected_warnings(result.warnings):
        if options.joins:
            findings = prepared(source, options_for_findings(source, options))
            table = join_findings(findings, options, prepared)
        else:
            table = prepared(source, options)
        roles = find_roles(table)
        if table.options.affected_values is not None:
            outcomes.check_affected_values(table, roles.response)
        _choose_rows(table, roles)
        if roles.response:
            outcomes.refuse_findings_only(table, roles)
    endpoints = roles.endpoints()
    by_name = len(endpoints) > 1 or (options.joins and options.affected_values is None)
    if options.focus in endpoints:
        endpoints = {options.focus: endpoints[options.focus]}
    result.several = bool(roles.by) or by_name
    for part_name, part in _parts(table, roles):
        shared = Endpoint()
        _run(shared, _check_part, part, roles)
        for name, own in endpoints.items():
            if options.joins and roles.by and not np.nansum(part.numbers(*own.nresp)):
                continue  # a finding of another examination
            endpoint = Endpoint(name, error=shared.error, warnings=list(shared.warnings))
            if endpoint.error is None:
                _run(endpoint, _read_endpoint, endpoint, part, roles, own)
            title = ": ".join(filter(None, (part_name, name * by_name))) or name
            result.endpoints[title] = endpoint
    if not result.endpoints:
        raise DataError("no litter that is kept has a finding")
    if all(endpoint.error for endpoint in result.endpoints.values()):
        errors = [endpoint.error for endpoint in result.endpoints.values() if endpoint.error]
        if isinstance(errors[0], UndecidedError):
            errors[0].choices = shared_choices(errors)
        raise errors[0]
    return result


def prepared(source: WorkingTable, options: ReadingOptions) -> WorkingTable:
    """The table with its codes, labels and new columns as the options say."""
    table = copy.copy(source)
    table.options = options
    if not len(table):
        raise DataError("the table has no rows")
    if (codes := options.file_options.get("na_values")) is not None:
        table.change(("missing", repr(codes)), lambda cells: cells.without_codes(codes), both=False)
    table.assumed = table.cells.notes
    naming = naming_columns(table)
    if options.totals is not False:
        totals.leave_out_labelled(table, naming)
    if not len(table):
        raise DataError("the table has no rows but totals")
    if options.fill_down is not False:
        rows.fill_down(table, naming)
    if options.relabel:
        labels.relabel(table, naming)
    if options.stack is not None:
        new_columns.stack(table)
    if options.compute:
        new_columns.compute(table)
    table.ignored += table.named("ignore")
    return table


def _choose_rows(table: WorkingTable, roles: Roles) -> None:
    """Totals are sought in the whole table, and again in what a condition leaves of it."""
    where = table.options.where
    totals.leave_out_unlabelled(table, roles, last_look=where is None and not roles.by)
    if where is not None:
        rows.keep_where(table, where)
        if not roles.by:
            totals.leave_out_unlabelled(table, roles, last_look=True)
    names = (*roles.cluster, *roles.member) if roles.of_members else ()
    rows.require_labels(table, [*roles.by, *roles.strata, roles.group, *names])


def _parts(table: WorkingTable, roles: Roles) -> Iterator[tuple[str, WorkingTable]]:
    """The rows for each combination of the `by` columns, in order of appearance."""
    if not roles.by:
        yield "", table
        return
    key = table.key(*roles.by)
    limits.GROUPS.check(distinct(key), f"is {roles.by[0]!r} really the column of endpoints?")
    for chosen in np.split(np.argsort(key, kind="stable"), np.bincount(key).cumsum()[:-1]):
        cells = (names[codes[chosen[0]]] for codes, names in map(table.codes, roles.by))
        yield ", ".join(map(label, cells)), table.part(chosen)


def _run(endpoint: Endpoint, step: Any, *arguments: object) -> None:
    """Keep a step's warnings and error with its endpoint."""
    try:
        with collected_warnings(endpoint.warnings):
            step(*arguments)
    except DataError as error:
        endpoint.error = error


def _check_part(table: WorkingTable, roles: Roles) -> None:
    if roles.by:
        totals.leave_out_unlabelled(table, roles, last_look=True)
    if roles.of_members and len(roles.cluster) == 1:
        labels.question_cluster_names(table, roles.group, *roles.cluster)
    check_repeats(table, roles)


def _read_endpoint(endpoint: Endpoint, table: WorkingTable, whole: Roles, roles: Roles) -> None:
    own = table.only(needed_columns(table, roles))
    counted = count_endpoint(own, roles)
    used = set(whole.columns())
    members = bool(roles.response) or (roles.of_members and has_several_rows(table, roles))
    counted.data.reading = Reading(
        layout="members" if members else "clusters",
        roles={role: tuple(map(_title, names)) for role, names in roles.played().items()},
        unused=tuple(_title(name) for name in table.names if name not in used),
        rows=len(own),
        left_out=own.left_out,
        assumptions=tuple(map(sentence, own.assumed)),
    )
    endpoint.data, endpoint.concerns = counted.data, concerns(table, whole, roles, counted)


def sentence(text: str) -> str:
    """A message as a sentence of the record."""
    return f"{text[0].upper()}{text[1:]}."


def _title(name: Hashable) -> str:
    return name if isinstance(name, str) else f"column {name}"
