"""corrbin study: a plan in, the statistical tables of a whole study out."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from corrbin._display import label
from corrbin._output import write_file
from corrbin._random import as_seed
from corrbin.cli.analyze import History, add_output_options, deliver, load_history
from corrbin.cli.options import Outputs, add_run_options, file_name, given
from corrbin.cli.plan import Entry, Plan, read_plan
from corrbin.cli.reading import LoadedFile, load_file, read_study
from corrbin.exceptions import ArgumentError, CorrbinError, DataError
from corrbin.files.source import example_path, read_bytes
from corrbin.files.table import FILE_OPTIONS
from corrbin.report.analysis import analyze
from corrbin.report.page import check_available
from corrbin.report.planned import PlannedStudy
from corrbin.report.request import FLAGS
from corrbin.report.result import Provenance

T = TypeVar("T")
_EXAMPLE = ("example_study.toml", "example_study.xlsx")
_NAMING = ("measure", "response", "nresp", "unaffected")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.description = (
        "Analyse every endpoint that a plan lists, and give the study's tables of findings. The "
        "plan is a TOML file whose keys are the options of corrbin analyze. To see one, start with "
        "--example."
    )
    parser.usage = "%(prog)s (PLAN.toml | --example) [options]"
    parser.set_defaults(run=run)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("plan", nargs="?", metavar="PLAN.toml", help="the plan of the study")
    source.add_argument(
        "--example",
        action="store_true",
        help=f"write a simulated study to this folder, as {' and '.join(_EXAMPLE)}, and run it",
    )
    add_run_options(parser)
    add_output_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Check the plan, run it, write and print. The status is 1 if an endpoint failed."""
    path = _write_example() if arguments.example else Path(arguments.plan)
    plan = read_plan(path)
    for key in ("seed", "jobs", "report", "csv"):
        if getattr(arguments, key) is None:
            setattr(arguments, key, plan.shared.get(key))
    outputs = Outputs([path, *plan.inputs], arguments.report, arguments.csv)
    if arguments.report:
        check_available(arguments.report)
    result = _Runner(plan, path, as_seed(arguments.seed), arguments.jobs).study()
    deliver(result, outputs, arguments)
    if result.errors:
        raise DataError(f"{len(result.errors):,} of the plan's endpoints could not be analysed")
    return 0


def _write_example() -> Path:
    """Copy the example here. A file of the same name that differs is never replaced."""
    contents = {name: read_bytes(example_path("litters").with_name(name)) for name in _EXAMPLE}
    for name, content in contents.items():
        if os.path.lexists(name) and not (os.path.isfile(name) and read_bytes(name) == content):
            raise ArgumentError(
                f"{name} is here already and differs from the example, so it is left alone. Run "
                f"it with corrbin study {_EXAMPLE[0]}, or use --example in another folder"
            )
    for name, content in contents.items():
        if not os.path.lexists(name):
            write_file(name, content)
            print(f"Wrote {name}", file=sys.stderr)
    return Path(_EXAMPLE[0])


class _Runner:
    """Runs a plan's entries in turn. Each table is loaded once, however many use it."""

    def __init__(self, plan: Plan, path: Path, seed: int, jobs: int | None) -> None:
        self._plan, self._path, self._seed, self._jobs = plan, path, seed, jobs
        self._loaded: dict[Hashable, Any] = {}
        self._checksums: dict[str, str] = {}
        self._users: dict[Hashable, list[dict[str, Any]]] = {}
        for entry in plan.entries:
            self._users.setdefault(_table_key(entry), []).append(entry.options)

    def study(self) -> PlannedStudy:
        """Every endpoint's analysis, or the reason why it has none."""
        plan = self._plan
        found = [(entry.section, *each) for entry in plan.entries for each in self._run(entry)]
        names = _distinct([(section, name) for section, name, _ in found])
        results = {name: result for name, (*_, result) in zip(names, found, strict=True)}
        errors = {name: why for name, why in results.items() if isinstance(why, str)}
        studies = {name: result for name, result in results.items() if name not in errors}
        if not studies:
            name, why = next(iter(errors.items()))
            raise DataError(f"no endpoint could be analysed. The first is {name}: {why}")
        adjustment = next(iter(studies.values())).options["adjustment"]
        shared = {key: value for key, value in plan.shared.items() if key in FLAGS}
        return PlannedStudy(
            seed=self._seed,
            options={**shared, "adjustment": adjustment},
            warnings=(),
            errors=errors,
            source=Provenance(file_name(self._path), plan.sha256, {}, self._checksums),
            studies=studies,
            section_of={name: each[0] for name, each in zip(names, found, strict=True)},
            heading=plan.title,
        )

    def _run(self, entry: Entry) -> Iterator[tuple[str, Any]]:
        """The name of each of the entry's endpoints, with its analysis or its error's message."""
        options = entry.options
        column = next((options[key] for key in _NAMING if isinstance(options.get(key), str)), None)
        name = entry.name or column or entry.section
        try:
            study = read_study(self._table(entry), options)
            history = self._history(entry)
        except CorrbinError as error:
            yield name, str(error)
            return
        if "examined_sha256" in study.options:
            self._note(options["examined"], study.options["examined_sha256"])
        several = isinstance(study.data, dict)
        lead = f"{entry.name}: " if entry.name else ""
        source = Provenance(file_name(options["file"]), study.sha256, study.options)
        asked = given(options, FLAGS)
        asked.update(historical=history and history.table, rng=self._seed, n_jobs=self._jobs)
        for own, data in (study.data if several else {name: study.data}).items():
            shown = lead + label(own) if several else name
            # Under a name, an endpoint takes only its own column of the historical controls.
            alone = not several and "historical" in entry.own
            try:
                result = analyze(data if alone else {own: data}, **asked)
            except CorrbinError as error:
                yield shown, str(error)
                continue
            inner = result if alone else result.parts[label(own)]
            warnings = dict.fromkeys((*study.warnings, *result.warnings, *inner.warnings))
            yield shown, replace(inner, warnings=tuple(warnings), source=source)
        yield from ((lead + own, why) for own, why in study.unread.items())

    def _table(self, entry: Entry) -> LoadedFile:
        key, path = _table_key(entry), entry.options["file"]
        file = self._once(key, lambda: load_file(Path(path), *self._users[key]))
        self._note(path, file.sha256)
        return file

    def _history(self, entry: Entry) -> History | None:
        options = entry.options
        if "historical" not in options and "historical_sheet" not in options:
            return None
        path, sheet = options.get("historical", options["file"]), options.get("historical_sheet")
        history = self._once(("history", path, sheet), lambda: load_history(path, sheet))
        self._note(path, history.sha256)
        return history

    def _once(self, key: Hashable, load: Callable[[], T]) -> T:
        if key not in self._loaded:
            try:
                self._loaded[key] = load()
            except CorrbinError as error:
                self._loaded[key] = error
        if isinstance(self._loaded[key], CorrbinError):
            raise self._loaded[key]
        found: T = self._loaded[key]
        return found

    def _note(self, path: str, checksum: str) -> None:
        """Keep an input's checksum under the path that the plan gave."""
        folder = os.path.join(self._path.parent, "")
        self._checksums[path.removeprefix(folder)] = checksum


def _table_key(entry: Entry) -> Hashable:
    return entry.options["file"], repr([entry.options.get(key) for key in FILE_OPTIONS])


def _distinct(names: list[tuple[str, str]]) -> list[str]:
    """The endpoints' names: with the section where two share one, and then with a number."""
    shared = Counter(name for _, name in set(names))
    found: dict[str, None] = {}
    for section, name in names:
        full = candidate = f"{section}: {name}" if shared[name] > 1 else name
        number = 1
        while candidate in found:
            candidate = f"{full} ({(number := number + 1)})"
        found[candidate] = None
    return list(found)
