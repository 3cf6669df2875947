"""Read the plan of a study, and check all of it before any work starts."""

import argparse
import csv
import difflib
import io
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrbin._checks import collected_warnings
from corrbin._display import label
from corrbin.cli.analyze import add_analysis_options, add_output_options
from corrbin.cli.options import file_name, given, read_input
from corrbin.cli.reading import add_study_options
from corrbin.exceptions import ArgumentError
from corrbin.limits import PLANNED_ENDPOINTS
from corrbin.report.request import FLAGS, AnalysisOptions, unusable

_NOT_IN_PLANS = ("example", "dataset", "json")
_WHOLE_STUDY = ("seed", "jobs", "adjustment", "report", "csv")
_INPUTS = ("file", "examined", "historical")
_PATHS = (*_INPUTS, "report", "csv")
_ASKS_FOR_BMD = ("bmr", "curves", "likelihood", "bmd_method", "resamples")
# An endpoint of the other kind does not inherit these.
_OF_MEASUREMENTS = ("measure", "covariate")
_OF_COUNTS = (
    *("clustersize", "nresp", "outcomes", "unaffected", "freq", "with_freq"),
    *("response", "affected_values", "threshold", "categories", "member"),
    *("examined", "examined_sheet", "historical_sheet"),
)


@dataclass(frozen=True)
class Entry:
    """One endpoint of a plan, or one set of them, with all the options that apply to it.

    `own` names the options that it gave itself, and `place` says where it stands in the plan.
    """

    section: str
    name: str
    options: dict[str, Any]
    own: frozenset[str]
    place: str


@dataclass(frozen=True)
class Plan:
    """A checked plan. `shared` holds the options at its top."""

    title: str
    shared: dict[str, Any]
    entries: list[Entry]
    sha256: str

    @property
    def inputs(self) -> list[str]:
        """Every file that it reads."""
        named = (entry.options.get(key) for entry in self.entries for key in _INPUTS)
        return list(dict.fromkeys(filter(None, named)))


def read_plan(path: Path) -> Plan:
    """The plan in a TOML file. A mistake is an `ArgumentError` that says where it is."""
    content, checksum = read_input(path)
    try:
        document = tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeError:
        raise ArgumentError(f"{file_name(path)} is not UTF-8 text, as a plan must be") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ArgumentError(f"{file_name(path)} is not a plan in TOML: {error}") from None
    keys = _Keys(path.parent)
    title, shared, sections = keys.split(document, "the top of the plan", "section")
    if not sections:
        raise ArgumentError("the plan has no endpoints: put them under a line [[section]]")
    entries = [e for i, each in enumerate(sections, 1) for e in _entries(keys, shared, each, i)]
    PLANNED_ENDPOINTS.check(len(entries))
    seen: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        if (
            entry.name
            and (first := seen.setdefault((entry.section, entry.name), entry)) is not entry
        ):
            raise ArgumentError(f"{entry.place} has the same name as {first.place}")
    return Plan(title or file_name(path), shared, entries, checksum)


def _entries(
    keys: "_Keys", shared: dict[str, Any], section: dict[str, Any], number: int
) -> Iterator[Entry]:
    """A section's endpoints. One that lists none names its columns itself."""
    where = _place("section", number, section)
    title, common, endpoints = keys.split(section, where, "endpoint")
    title = title or f"Section {number}"
    if not endpoints:
        yield _entry(title, "", shared, common, where)
    for i, endpoint in enumerate(endpoints, 1):
        place = f"{_place('endpoint', i, endpoint)} of {where}"
        name, own, _ = keys.split(endpoint, place, None)
        yield _entry(title, name, {**shared, **common}, own, place)


def _place(kind: str, number: int, table: Mapping[str, Any]) -> str:
    name = table.get("title", table.get("name"))
    return f"{kind} {number}" + (f" ({name})" if isinstance(name, str) else "")


def _entry(
    section: str, name: str, inherited: dict[str, Any], own: dict[str, Any], place: str
) -> Entry:
    measured = "measure" in own or ("measure" in inherited and not set(own) & set(_OF_COUNTS))
    kinds = {"counts": not measured, "measurements": measured}
    foreign = _OF_COUNTS if measured else _OF_MEASUREMENTS
    dropped = {*foreign, *unusable(inherited, **kinds)}
    options = {**{k: v for k, v in inherited.items() if k not in dropped}, **own}
    options.setdefault("other_tests", False)
    options.setdefault("bmd", any(options.get(key) for key in _ASKS_FOR_BMD))
    try:
        if "file" not in options:
            raise ArgumentError('no file is named: add a line such as file = "dams.csv"')
        if wrong := unusable(options, **kinds):
            kind = "a measurement" if measured else "a count of affected members"
            raise ArgumentError(f"the key {wrong[0]!r} does not apply to {kind}")
        with collected_warnings([]):  # the analysis gives them
            AnalysisOptions.checked(**given(options, FLAGS))
    except ArgumentError as error:
        raise ArgumentError(f"in {place}, {error}") from None
    return Entry(section, name, options, frozenset(own), place)


class _Keys:
    """The keys of a plan, which are the flags of `corrbin analyze` and take the same values."""

    def __init__(self, folder: Path) -> None:
        parser = argparse.ArgumentParser(add_help=False)
        for add in (add_study_options, add_analysis_options, add_output_options):
            add(parser)
        self._folder = folder
        self._actions = {
            spelling.lstrip("-").replace("-", "_"): action
            for action in parser._actions
            if action.dest not in _NOT_IN_PLANS
            for spelling in (action.dest, *action.option_strings)
        }

    def split(
        self, table: Mapping[str, Any], place: str, inner: str | None
    ) -> tuple[str, dict[str, Any], list[dict[str, Any]]]:
        """A table's title, its options, and the tables that it holds under the key `inner`."""
        title, options, tables = "", dict[str, Any](), list[dict[str, Any]]()
        for spelled, value in table.items():
            key = spelled.replace("-", "_")
            if key == inner:
                tables = value if isinstance(value, list) else [value]
                if not all(isinstance(each, dict) for each in tables):
                    header = "section" if inner == "section" else "section.endpoint"
                    raise ArgumentError(f"in {place}, write {spelled!r} as a line [[{header}]]")
            elif key in ("title", "name"):
                if not isinstance(value, str):
                    raise ArgumentError(f"in {place}, the key {spelled!r} takes text in quotes")
                title = value
            else:
                action = self._action(spelled, place, inner)
                if action.dest in options:
                    raise ArgumentError(f"in {place}, the key {spelled!r} sets {action.dest} again")
                try:
                    options[action.dest] = self._value(key, action, value)
                except (ValueError, argparse.ArgumentTypeError) as error:
                    raise ArgumentError(f"in {place}, the key {spelled!r} {error}") from None
        return title, {key: value for key, value in options.items() if value is not None}, tables

    def _action(self, spelled: str, place: str, inner: str | None) -> argparse.Action:
        if (action := self._actions.get(spelled.replace("-", "_"))) is None:
            if spelled == "endpoint":
                raise ArgumentError(f"in {place}, write 'endpoint' as a line [[section.endpoint]]")
            known = [*self._actions, "name", "title", *filter(None, [inner])]
            nearest = difflib.get_close_matches(spelled.lower().replace("-", "_"), known, 1, 0)[0]
            raise ArgumentError(
                f"in {place}, there is no key {spelled!r}; the nearest valid one is {nearest!r}"
            )
        if action.dest in _WHOLE_STUDY and inner != "section":
            raise ArgumentError(
                f"in {place}, the key {spelled!r} is for the whole study: move it to the top of "
                "the plan, above the first [[section]]"
            )
        return action

    def _value(self, key: str, action: argparse.Action, value: object) -> Any:
        if action.nargs == 0:
            if not isinstance(value, bool):
                raise ValueError(f"takes true or false, not {value!r}")
            return not value if key.startswith("no_") else value
        if action.type in (int, float):
            kinds, what = (
                (int, "a whole number") if action.type is int else (int | float, "a number")
            )
            if isinstance(value, bool) or not isinstance(value, kinds):
                raise ValueError(f"takes {what}, not {value!r}")
            return value
        pairs = "=" in str(action.metavar)
        if pairs and isinstance(value, dict):
            return {name: _text(item) for name, item in value.items()}
        if not callable(convert := action.type):
            text = _text(value)
            if action.choices and text not in action.choices:
                raise ValueError(f"takes one of {', '.join(action.choices)}, not {value!r}")
            return os.path.join(self._folder, text) if action.dest in _PATHS else text
        if convert is str or not isinstance(value, list):
            return _converted(convert, _text(value))
        texts = list(map(_text, value))
        if pairs:
            return {k: v for text in texts for k, v in _converted(convert, text).items()}
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(texts)
        found = _converted(convert, line.getvalue())
        return texts[0] if isinstance(found, str) and texts else found


def _converted(convert: Any, text: str) -> Any:
    try:
        return convert(text)
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise ValueError(f"has a bad value: {error}") from None


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError(f"takes one value, not {value!r}")
    return str(value).upper() if isinstance(value, bool) else label(value)
