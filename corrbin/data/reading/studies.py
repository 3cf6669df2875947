"""Load a table and read it, and turn what the steps could not settle into messages."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from corrbin._checks import listing, warn
from corrbin._columns import as_frame
from corrbin.data.reading.advice import UndecidedError
from corrbin.data.reading.headers import ROLES
from corrbin.data.reading.options import ReadingOptions
from corrbin.data.reading.steps import Attempt, attempt, sentence
from corrbin.data.reading.suggestions import MOST_OFFERED, concern_text, explained
from corrbin.data.reading.unused import Concern
from corrbin.data.reading.working_table import WorkingTable
from corrbin.exceptions import ArgumentError, DataError, DataWarning
from corrbin.files.roles import recogniser
from corrbin.files.table import load_table

_TABLE_METHODS = ("to_frame", "to_pandas", "read_pandas", "collect", "keys", "__array__")


@dataclass
class Studies:
    """The endpoints in a table by name, and why any others could not be read."""

    read: dict[Hashable, Any] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    several: bool = False


def open_table(file: Any, *wanted: ReadingOptions) -> WorkingTable:
    """Load the table that these options are about, as the first say."""
    if isinstance(file, list) or any(hasattr(file, method) for method in _TABLE_METHODS):
        file = as_frame(file)
        if file.columns.equals(pd.RangeIndex(file.shape[1])):  # an array's are not names
            file = file.set_axis(file.columns + 1, axis=1)
    known = recogniser(ROLES, [name for options in wanted for name in options.headers()])
    return WorkingTable(load_table(file, known, {**wanted[0].file_options, "na_values": None}))


def open_examined(source: Any, options: ReadingOptions) -> WorkingTable:
    """Load the numbers examined."""
    shared = {name: options.file_options.get(name) for name in ("encoding", "decimal")}
    own = replace(options, file_options={**shared, "sheet": options.examined_sheet})
    try:
        return open_table(source, own)
    except DataError as error:
        raise type(error)(f"the numbers examined: {error}") from None


def read_studies(table: WorkingTable, options: ReadingOptions) -> Studies:
    """Read a table, and give its warnings."""
    try:
        result = attempt(table, options)
    except UndecidedError as error:
        raise explained(table, options, error) from None
    studies = Studies(several=result.several)
    advised: set[str] = set()
    for name, endpoint in result.endpoints.items():
        if endpoint.error is None:
            studies.read[name] = endpoint.data
            continue
        studies.unread[name] = str(endpoint.error)
        if not isinstance(endpoint.error, UndecidedError) or len(advised) == MOST_OFFERED:
            continue
        if (key := repr([choice.options for choice in endpoint.error.choices])) not in advised:
            advised.add(key)
            studies.unread[name] = str(explained(table, options, endpoint.error))
    _add_concerns(table, options, result)
    _give_warnings(result, studies.read)
    return studies


def read_file(file: Any, options: ReadingOptions, *, listed: bool) -> Any:
    """The one study; or all by name, if there are several or the endpoints were `listed`."""
    if options.joins:
        if options.examined is None and hasattr(file, "read"):
            raise ArgumentError("examined_sheet needs a path, or the table itself as examined")
        source = file if options.examined is None else options.examined
        options = replace(options, examined=open_examined(source, options))
    studies = read_studies(open_table(file, options), options)
    for name, why in studies.unread.items():
        warn(f"left out {name}, which could not be read: {why}", DataWarning)
    return studies.read if studies.several or listed else next(iter(studies.read.values()))


def _add_concerns(table: WorkingTable, options: ReadingOptions, result: Attempt) -> None:
    """Each concern is a warning, and a sentence in the record."""
    texts: dict[Concern, str] = {}
    for endpoint in result.endpoints.values():
        for concern in endpoint.concerns:
            if concern not in texts:
                texts[concern] = concern_text(
                    table, replace(options, focus=endpoint.column), concern
                )
        if said := [texts[concern] for concern in endpoint.concerns]:
            endpoint.warnings += said
            concerns = tuple(map(sentence, said))
            endpoint.data.reading = replace(endpoint.data.reading, concerns=concerns)


def _give_warnings(result: Attempt, read: Iterable[Hashable]) -> None:
    """Say each thing once, with the endpoints that it is true of unless that is all of them."""
    names = [name for name in result.endpoints if name in read]
    about: dict[str, list[str]] = dict.fromkeys(result.warnings, names)
    for name in names:
        for message in result.endpoints[name].warnings:
            about[message] = [*about.get(message, ()), name]
    for message, some in about.items():
        which = some[0] if len(some) == 1 else listing(some, MOST_OFFERED)
        shared = len(some) >= len(result.endpoints) or some is names
        warn(message if shared else f"{which}: {message}", DataWarning)
