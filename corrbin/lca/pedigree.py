"""Check a pedigree table, and turn it into arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing
from corrbin._columns import (
    as_frame,
    as_numbers,
    first_true,
    refuse_missing,
    refuse_values,
    row_name,
)
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import DataError

UNKNOWN, NO_SYMPTOMS, SYMPTOMATIC = 0, 1, 2
COLUMNS = ("fam", "id", "dad", "mom", "sex", "status")


@dataclass(frozen=True, eq=False)
class Pedigree:
    """People in the table's order.

    `parents` holds each person's father and mother by position, or -1 twice for a founder.
    `people` holds their family and id as given, and `y` their measurements.
    """

    people: pd.DataFrame
    family: Ints
    parents: Ints
    status: Ints
    y: pd.DataFrame

    @classmethod
    def of(cls, ped: Any, *, measured: bool = True) -> "Pedigree":
        """From a table of family, id, father, mother, sex, status and the measurements."""
        frame = as_frame(ped)
        limits.ROWS.check(len(frame))
        if len(frame) == 0 or frame.shape[1] < len(COLUMNS) + measured:
            raise DataError(
                "a pedigree needs rows, and the columns family, id, father, mother, sex and status"
                f"{', then its measurements' if measured else ''}; this has the shape {frame.shape}"
            )
        if not isinstance(frame.columns[0], str):
            frame = frame.set_axis(
                [*COLUMNS, *(f"y{j + 1}" for j in range(frame.shape[1] - 6))], axis=1
            )
        fam, person, dad, mom, _, status = (frame.iloc[:, j] for j in range(6))
        refuse_missing(fam)
        refuse_missing(person)
        codes = np.nan_to_num(as_numbers(status), nan=UNKNOWN)
        refuse_values(
            status, ~np.isin(codes, (0, 1, 2)), "0 (unknown), 1 (no symptoms) or 2 (symptomatic)"
        )
        people = pd.DataFrame({"fam": fam.array, "id": person.array}, frame.index)
        family = pd.factorize(fam)[0].astype(np.int64)
        pedigree = cls(
            people,
            family,
            _find_parents(people, family, dad, mom),
            codes.astype(np.int64),
            frame.iloc[:, 6:],
        )
        pedigree.generations()
        return pedigree

    def __len__(self) -> int:
        return len(self.status)

    @property
    def founders(self) -> Bools:
        return self.parents[:, 0] < 0

    def measurements(self) -> pd.DataFrame:
        """The symptomatic people's measurements. Everyone else's are ignored."""
        return self.y[self.status == SYMPTOMATIC]

    def unrelated(self) -> "Pedigree":
        """The same people, all as founders."""
        return replace(self, parents=np.full_like(self.parents, -1))

    def select(self, rows: Bools) -> "Pedigree":
        """Some whole families."""
        position = np.append(np.cumsum(rows) - 1, -1)
        parents = position[self.parents[rows]]
        return Pedigree(
            self.people[rows], self.family[rows], parents, self.status[rows], self.y[rows]
        )

    def name(self, positions: Any) -> str:
        """These people of one family, for a message."""
        ids = [label(value) for value in self.people["id"].iloc[list(positions)].tolist()]
        return f"{listing(ids)} in family {label(self.people['fam'].iloc[positions[0]])!r}"

    def generations(self) -> Ints:
        """Each person's number of ancestors in their longest line. Refuses a cycle."""
        parents = self.parents.tolist()
        depth = [0 if dad < 0 else -1 for dad, _ in parents]
        for start in range(len(parents)):
            if depth[start] >= 0:
                continue
            line = {start: None}  # a stack with a quick look-up
            while line:
                person = next(reversed(line))
                dad, mom = parents[person]
                waiting = dad if depth[dad] < 0 else mom
                if depth[waiting] >= 0:
                    depth[line.popitem()[0]] = 1 + max(depth[dad], depth[mom])
                elif waiting in line:
                    cycle = list(line)[list(line).index(waiting) :]
                    raise DataError(f"these people are their own ancestors: {self.name(cycle)}")
                else:
                    line[waiting] = None
        return np.array(depth)


def measurement_values(y: Any) -> tuple[pd.DataFrame, Floats]:
    """Measurements as a frame and as numbers. A categorical gives its levels' numbers from 1."""
    frame = as_frame(y)
    if not isinstance(y, pd.DataFrame):
        frame = frame.set_axis([f"y{j + 1}" for j in range(frame.shape[1])], axis=1)
    values = np.empty(frame.shape)
    for j, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = (column.cat.codes + 1).where(column.notna())
        values[:, j] = as_numbers(column)
    return frame, values


def _find_parents(people: pd.DataFrame, family: Ints, dad: pd.Series, mom: pd.Series) -> Ints:
    """Ids are matched as text, within their family. 0 or nothing means no parent."""
    known = {"0": -1, "": -1}
    keys = []
    for column in (people["id"], dad, mom):
        codes, found = pd.factorize(column)
        numbers = [known.setdefault(label(value).strip(), len(known)) for value in found.tolist()]
        number = np.array([*numbers, -1])[codes]
        keys.append(np.where(number < 0, -1, family * (3 * len(family) + 2) + number))
    own, lookup = keys[0], pd.Index(keys[0])

    def refuse(faulty: Bools, problem: str, named: pd.Series | None = None) -> None:
        if (at := first_true(faulty)) is not None:
            fam, person = (label(people[name].iloc[at]) for name in ("fam", "id"))
            detail = "" if named is None else f", {label(named.iloc[at])!r}"
            raise DataError(
                f"{row_name(people.index, at)}: {person!r} in family {fam!r} {problem}{detail}"
            )

    refuse(own < 0, "has an id that stands for no parent")
    refuse(lookup.duplicated(), "is listed twice")
    refuse(
        (keys[1] < 0) != (keys[2] < 0),
        "has only one parent; add a row for the other, with status 0",
    )
    parents = np.column_stack([lookup.get_indexer(key) for key in keys[1:]]).astype(np.int64)
    refuse((keys[1] >= 0) & (parents[:, 0] < 0), "has a father who is not in that family", dad)
    refuse((keys[2] >= 0) & (parents[:, 1] < 0), "has a mother who is not in that family", mom)
    refuse((keys[1] >= 0) & (keys[1] == keys[2]), "has one person as both parents", dad)
    return parents
