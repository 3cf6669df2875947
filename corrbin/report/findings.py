"""The tables of many endpoints, each with a row for every endpoint."""

import math
from collections.abc import Hashable, Iterable, Sequence

import pandas as pd

from corrbin._display import Block, label
from corrbin.report.multiplicity import JudgedEndpoint
from corrbin.report.parts.base import Part, find
from corrbin.report.parts.deciding import ComparisonPart
from corrbin.report.wording import in_words, sentence

ADJUSTED = "Adjusted p"
DOSES = Part.overview_title
_MOST_COLUMNS = 200  # of groups in a spreadsheet; more come only from unrelated studies
_TRENDS = {"increasing": "increase", "decreasing": "decrease"}


def findings_table(endpoints: Sequence[JudgedEndpoint]) -> list[Block]:
    """The table that reports print, with its legend: one table for each set of groups."""
    blocks: list[Block] = []
    for groups, members in _by_groups(endpoints):
        rows = []
        for each in members:
            cells = _cells(each)
            rows.append([*(cells.get(group, "no data") for group in groups), *_p_values(each)])
        blocks.append(_frame(rows, members, [*map(label, groups), "Trend p", ADJUSTED]))
    return [*blocks, " ".join(_legend(endpoints))] if blocks else []


def overview_tables(endpoints: Sequence[JudgedEndpoint]) -> dict[str, pd.DataFrame]:
    """The parts' further tables by their titles, such as that of the no-effect doses."""
    tables: dict[str, dict[str, dict[str, str]]] = {}
    for each in endpoints:
        found = _TRENDS[each.trend.direction] if each.trend.significant else "none"
        verdict = "" if math.isnan(each.adjusted) else found
        tables.setdefault(DOSES, {})[each.name] = {"Trend": verdict}
        for part in each.analysis.findings:
            if row := part.overview():
                tables.setdefault(part.overview_title, {}).setdefault(each.name, {}).update(row)
    return {
        title: pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Endpoint")).fillna("")
        for title, rows in tables.items()
    }


def effects_table(endpoints: Sequence[JudgedEndpoint]) -> list[Block]:
    """The endpoints with a significant trend, and their doses."""
    if not (found := [each for each in endpoints if each.trend.significant]):
        return []
    p_values = _frame(map(_p_values, found), found, ["Trend p", ADJUSTED])
    table = pd.concat([overview_tables(found)[DOSES], p_values], axis=1)
    explained = (
        "The effect starts at the lowest dose up to which the trend is significant, and NOSTASOT "
        'is the dose below that. "Adjusted p" allows for the number of endpoints.'
    )
    return [table, explained]


def group_columns(endpoints: Sequence[JudgedEndpoint]) -> pd.DataFrame:
    """For a spreadsheet: each group's cell as text, and then the numbers behind it."""
    if len({g for each in endpoints for g in each.analysis._table().levels}) > _MOST_COLUMNS:
        return pd.DataFrame()
    texts = [{f"Group {label(g)}": text for g, text in _cells(e).items()} for e in endpoints]
    numbers = [
        {
            f"{name} ({label(group)})": value
            for part in each.analysis.findings
            for name, values in part.by_group().items()
            for group, value in values.items()
        }
        for each in endpoints
    ]
    return pd.concat([pd.DataFrame(rows, dtype=object) for rows in (texts, numbers)], axis=1)


def _frame(
    rows: Iterable[list[str]], endpoints: Sequence[JudgedEndpoint], columns: list[str]
) -> pd.DataFrame:
    return pd.DataFrame(list(rows), pd.Index([e.name for e in endpoints], name="Endpoint"), columns)


def _cells(endpoint: JudgedEndpoint) -> dict[Hashable, str]:
    cells: dict[Hashable, str] = {}
    for part in endpoint.analysis.findings:
        for group, text in part.cells().items():
            cells[group] = cells.get(group, "") + text
    return cells


def _p_values(endpoint: JudgedEndpoint) -> list[str]:
    return [
        "NA" if math.isnan(p) else "<0.0001" if p < 0.0001 else f"{p:.4f}"
        for p in (endpoint.trend.p_val, endpoint.adjusted)
    ]


def _by_groups(
    endpoints: Sequence[JudgedEndpoint],
) -> list[tuple[tuple[Hashable, ...], list[JudgedEndpoint]]]:
    """The endpoints that can share a table, because they have its groups or some of them."""
    own = [tuple(each.analysis._table().levels) for each in endpoints]
    widest = sorted(dict.fromkeys(own), key=len, reverse=True)
    tables: dict[tuple[Hashable, ...], list[JudgedEndpoint]] = {}
    for each, levels in zip(endpoints, own, strict=True):
        groups = next(wide for wide in widest if tuple(g for g in wide if g in levels) == levels)
        tables.setdefault(groups, []).append(each)
    return list(tables.items())


def _legend(endpoints: Sequence[JudgedEndpoint]) -> list[str]:
    """What the cells and marks mean, and which tests each endpoint had."""
    parts = [(i, p) for each in endpoints for i, p in enumerate(each.analysis.findings)]
    ordered = (part for _, part in sorted(parts, key=lambda pair: pair[0] > 0))
    said = ["The columns are the groups."]
    said += dict.fromkeys(text for part in ordered for text in part.legend())
    users: dict[str, list[str]] = {}
    for each in endpoints:
        tests = f"the {each.trend.test_name} decides the trend"
        if compared := find(each.analysis.findings, ComparisonPart):
            tests += f", and each dose has a {compared.procedure}"
        users.setdefault(tests, []).append(each.name)
    usual, *rarer = sorted(users, key=lambda tests: -len(users[tests]))
    said += [f"For {in_words(users[tests], most=None)}, {tests}." for tests in rarer]
    return [*said, sentence(f"otherwise {usual}" if rarer else usual)]
