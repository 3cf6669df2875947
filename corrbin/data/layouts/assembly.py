"""Take a table through each step to the studies that it holds."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import collected_warnings, warn
from corrbin._display import label
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.layouts import totals
from corrbin.data.layouts.assignment import Assignment
from corrbin.data.layouts.casting import Casting
from corrbin.data.layouts.counting import count_clusters
from corrbin.data.layouts.findings import check_affected_values
from corrbin.data.layouts.repeats import check_cluster_rows, check_member_rows
from corrbin.data.layouts.request import Request
from corrbin.data.layouts.rows import fill_down, keep_where, require_labels
from corrbin.data.layouts.spelling import question_cluster_names, relabel
from corrbin.data.layouts.vocabulary import ROLES
from corrbin.data.layouts.worksheet import Worksheet, distinct
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.roles import recogniser
from corrbin.files.source import Source
from corrbin.files.table import Table, load_table


@dataclass
class Studies:
    """The studies in a table by name, and why any others could not be read."""

    read: dict[Hashable, CBData | CMData] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    several: bool = False


def open_table(file: "Source | pd.DataFrame", *requests: Request) -> Table:
    """Load the table that these requests are about, as the first says."""
    headers = [name for request in requests for name in request.headers()]
    options = {**requests[0].file_options, "na_values": None}
    return load_table(file, recogniser(ROLES, headers), options)


def read_studies(table: Table, request: Request) -> Studies:
    """Read a table. One of several studies may fail, but not all of them."""
    given = {name: getattr(request, name) for name in ("where", "relabel", "by")}
    sheet = Worksheet(table, {**given, "na_values": request.file_options.get("na_values")})
    roles = _settle_roles(sheet, request)
    _choose_rows(sheet, roles, request)
    endpoints = roles.endpoints()
    studies = Studies(several=bool(roles.by) or len(endpoints) > 1)
    if not studies.several:
        _check_repeats(sheet, roles, request)
        studies.read[next(iter(endpoints))] = count_clusters(sheet, roles, request, roles)
        return studies
    for part_name, part in _parts(sheet, roles):
        names = {
            ": ".join(filter(None, (part_name, name * (len(endpoints) > 1)))): endpoint
            for name, endpoint in endpoints.items()
        }
        try:
            if roles.by:
                _leave_out_totals(part, roles, request, last_look=True)
            _check_repeats(part, roles, request)
        except DataError as error:
            studies.unread.update(dict.fromkeys(names, str(error)))
            continue
        for name, endpoint in names.items():
            messages: list[str] = []
            try:
                with collected_warnings(messages):
                    rows = part.part(slice(None))
                    studies.read[name] = count_clusters(rows, endpoint, request, roles)
            except DataError as error:
                studies.unread[name] = str(error)
            for message in messages:  # the order of the groups is said once for all
                warn(message if "levels=" in message else f"{name}: {message}", DataWarning)
    if not studies.read:
        raise DataError(next(iter(studies.unread.values())))
    return studies


def _settle_roles(sheet: Worksheet, request: Request) -> Assignment:
    if not len(sheet):
        raise DataError("the table has no rows")
    casting = Casting(sheet, request)
    naming = casting.naming_columns()
    if request.totals is not False:
        totals.leave_out_labelled(sheet, naming)
    if not len(sheet):
        raise DataError("the table has no rows but totals")
    if request.fill_down is not False:
        fill_down(sheet, request, [*casting.chosen["by"], *naming])
    if request.relabel:
        relabel(sheet, [*naming, *casting.chosen["by"]], request.relabel)
    roles = casting.assign()
    if request.affected_values is not None:
        check_affected_values(sheet, roles.response, request.affected_values)
    return roles


def _choose_rows(sheet: Worksheet, roles: Assignment, request: Request) -> None:
    """Totals are sought in the whole table, and again in what a condition leaves of it."""
    _leave_out_totals(sheet, roles, request, last_look=request.where is None and not roles.by)
    if request.where is not None:
        keep_where(sheet, request.where)
        if not roles.by:
            _leave_out_totals(sheet, roles, request, last_look=True)
    names = (*roles.cluster, *roles.member) if roles.response else ()
    require_labels(sheet, [*roles.by, *roles.strata, roles.trt, *names], request.drop_incomplete)


def _leave_out_totals(
    sheet: Worksheet, roles: Assignment, request: Request, *, last_look: bool
) -> None:
    if request.totals is False:
        return
    if counts := roles.counts():
        totals.leave_out_sums(
            sheet, roles.trt, roles.cluster, counts, request.totals, last_look=last_look
        )
    if last_look and roles.cluster:
        totals.leave_out_odd_names(sheet, roles.trt, roles.cluster[-1], request.totals)


def _check_repeats(sheet: Worksheet, roles: Assignment, request: Request) -> None:
    if roles.response and len(roles.cluster) == 1:
        question_cluster_names(sheet, roles.trt, roles.cluster[0])
    if roles.response:
        check_member_rows(sheet, roles, request)
    elif request.repeats is None:
        check_cluster_rows(sheet, roles)


def _parts(sheet: Worksheet, roles: Assignment) -> Iterator[tuple[str, Worksheet]]:
    """The rows for each combination of the `by` columns, in order of appearance."""
    if not roles.by:
        yield "", sheet
        return
    key = sheet.key(roles.by)
    limits.GROUPS.check(distinct(key), f"is {roles.by[0]!r} really the column of endpoints?")
    for rows in np.split(np.argsort(key, kind="stable"), np.bincount(key).cumsum()[:-1]):
        cells = (labels[codes[rows[0]]] for codes, labels in map(sheet.codes, roles.by))
        yield ", ".join(map(label, cells)), sheet.part(rows)
