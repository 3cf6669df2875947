"""Try the options that would settle a question, and advise only those that read the table."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrbin._display import label
from corrbin.data.reading.advice import Choice, UndecidedError, advice, shared_choices
from corrbin.data.reading.contents import described
from corrbin.data.reading.options import ReadingOptions
from corrbin.data.reading.steps import Attempt, attempt
from corrbin.data.reading.unused import Concern
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import CorrbinError, DataError

MOST_OFFERED = 3
_MOST_ATTEMPTS = 60
_FEWEST_ATTEMPTS = 8  # enough for one reading of a table with many faults, however large
_CELLS_TO_TRY = 2_000_000  # in all the attempts, which is a second or two
_ENDPOINTS_TO_TRY = 300  # likewise; beyond them, one reading will do
_SHOWN_GROUPS, _SHOWN_ENDPOINTS, _SHOWN_COLUMNS = 12, 2, 15


@dataclass(frozen=True)
class Suggestion:
    """Options to add, the cases in which they are right, and the endpoints that they give."""

    options: dict[str, Any]
    cases: tuple[str, ...]
    result: Attempt


class Search:
    """The readings of a table that further options lead to, the likeliest first.

    Each question that stops an attempt has choices in order. A reading is the less likely the
    later its choices stand, and those of the first question count least, so that they all come up.
    Unless the search is `strict`, a reading may leave a harmful column unused.
    """

    def __init__(self, table: WorkingTable, options: ReadingOptions, strict: bool = True) -> None:
        self.table, self.options, self.strict = table, options, strict
        self.obstacle: str | None = None
        self.endpoints_read = 0
        cells = len(table) * len(table.names) + 1
        self.attempts = int(np.clip(_CELLS_TO_TRY // cells, _FEWEST_ATTEMPTS, _MOST_ATTEMPTS))

    def suggestions(self, choices: Sequence[Choice], most: int = MOST_OFFERED) -> list[Suggestion]:
        """The different readings that run to the end."""
        waiting: list[tuple[int, tuple[int, ...], dict[str, Any], tuple[str, ...]]] = []
        seen, found = set[str](), dict[str, Suggestion]()

        def follow(
            cost: int, path: tuple[int, ...], added: Any, cases: Any, further: Sequence[Choice]
        ) -> None:
            so_far = self.options.adding(added)
            for rank, choice in enumerate(further):
                options = {**added, **so_far.merged(choice.options)}
                if (key := repr(sorted(options.items()))) not in seen:
                    seen.add(key)
                    said = (*cases, choice.case) if choice.case not in ("", *cases) else cases
                    price = cost + rank * (2 if path else 1)
                    heapq.heappush(waiting, (price, (*path, -rank), options, said))

        follow(0, (), {}, (), choices)
        for _ in range(self.attempts):
            enough = 1 if self.endpoints_read > _ENDPOINTS_TO_TRY else most
            if not waiting or len(found) >= enough:
                break
            cost, path, added, cases = heapq.heappop(waiting)
            result = self._try(added)
            if isinstance(result, Attempt):
                found.setdefault(_totals(result, most=None), Suggestion(added, cases, result))
            elif result:
                follow(cost, path, added, cases, result)
        return list(found.values())

    def _try(self, added: Mapping[str, Any]) -> Attempt | list[Choice]:
        """A finished reading, or the choices at the next question."""
        try:
            options = replace(self.options.adding(added), tried=frozenset(added))
            result = attempt(self.table, options)
        except UndecidedError as error:
            if not error.choices:
                self.obstacle = self.obstacle or _with_hint(error)
            return error.choices
        except CorrbinError as error:
            self.obstacle = self.obstacle or str(error)
            return []
        self.endpoints_read += len(result.endpoints)
        if choices := shared_choices(endpoint.error for endpoint in result.endpoints.values()):
            return choices
        concerns = [concern for e in result.endpoints.values() for concern in e.concerns]
        return concerns[0].choices if concerns and self.strict else result


def explained(table: WorkingTable, options: ReadingOptions, error: UndecidedError) -> DataError:
    """The error for the user: the readings that work, or else what the table seems to hold."""
    search = Search(table, options)
    found = search.suggestions(error.choices)
    lines = _offers(error, found) if found else _survey(table, error, search.obstacle)
    result = DataError("\n".join(lines))
    result._lines = tuple(lines)
    return result


def _offers(error: UndecidedError, found: Sequence[Suggestion]) -> list[str]:
    lines = [f"{error}. These readings were tried; add the options of the one that is right."]
    if len(found) == 1:
        lines = [f"{error}. This reading was tried; if it is right, add its options."]
    for j, each in enumerate(found, 1):
        number = f"[{j}] " * (len(found) > 1)
        case = f"If {' and '.join(each.cases)}: " * bool(each.cases)
        lines.append(f"{number}{case}{advice(**each.options)}")
        lines.append(f"    This gives {_totals(each.result, most=_SHOWN_ENDPOINTS)}.")
    return lines


def _survey(table: WorkingTable, error: UndecidedError, obstacle: str | None) -> list[str]:
    lines = [_with_hint(error) + "." * bool(error.hint or obstacle)]
    if obstacle not in (None, _with_hint(error)):
        lines.append(f"The likeliest reading has a further fault: {obstacle}.")
    if error.hint:
        names = table.others(())
        lines += [f"    {name!r} {described(table, name)}." for name in names[:_SHOWN_COLUMNS]]
        if len(names) > _SHOWN_COLUMNS:
            lines.append(f"    There are {len(names) - _SHOWN_COLUMNS:,} more columns.")
    return lines


def _with_hint(error: UndecidedError) -> str:
    return f"{error}: {error.hint}" if error.hint else str(error)


def concern_text(table: WorkingTable, options: ReadingOptions, concern: Concern) -> str:
    """A concern, with the readings that would settle it and the totals of the first."""
    found = Search(table, options).suggestions(concern.choices[:2], most=2)
    ways = [advice(**each.options) for each in found]
    if found and not found[0].result.several:
        ways[0] += f", which gives {_totals(found[0].result, most=1)}"
    said = [concern.problem, *[f"Give {'; or '.join(ways)}"] * bool(ways)]
    search = Search(table, options, strict=False)
    for each in search.suggestions([Choice(ignore=concern.column)], most=1):
        said.append(f"If the column has no bearing, give {advice(**each.options)}")
    return ". ".join(said)


def _totals(result: Attempt, most: int | None) -> str:
    """The affected/total in each group, for the first endpoints."""
    read = {name: e.data for name, e in result.endpoints.items() if e.error is None}
    parts = [
        f"for {name!r}: " * result.several + ", ".join(_groups(data, most is None))
        for name, data in list(read.items())[:most]
    ]
    more = len(read) - len(parts)
    return "; ".join(parts) + f"; and {more:,} more endpoint{'s' * (more > 1)}" * (more > 0)


def _groups(data: Any, every: bool) -> Iterator[str]:
    table = data.group_table()
    shown = table if every else table.head(_SHOWN_GROUPS)
    for level, row in zip(shown.index, shown.to_dict("records"), strict=True):
        if "Mean" in row:
            yield f"a mean of {row['Mean']:.4g} at {label(level)}"
        else:
            _, members, *counts = row.values()
            yield f"{'+'.join(map(str, counts))}/{members} at {label(level)}"
    if len(shown) < len(table):
        yield f"{len(table) - len(shown):,} more groups"
    yield f"in {table['Clusters'].sum():,} cluster{'s' * int(table['Clusters'].sum() > 1)}"
