"""A checked pedigree as arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._checks import listing, warn
from corrbin._columns import as_frame, as_numbers
from corrbin._compat.pedigrees import pedigree_state
from corrbin._display import label
from corrbin._typing import Bools, Floats, Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.table import Table
from corrbin.lca.reading.choices import SETTLED, Choices, column_list
from corrbin.lca.reading.codes import NO_SYMPTOMS, SYMPTOMATIC, UNKNOWN
from corrbin.lca.reading.headers import COLUMNS
from corrbin.lca.reading.pedigree_tables import PedigreeStudy, read_study
from corrbin.lca.reading.sheets import PedigreeSheet

__all__ = [
    "COLUMNS",
    "NO_SYMPTOMS",
    "SYMPTOMATIC",
    "UNKNOWN",
    "Pedigree",
    "frame_sheet",
    "measurement_values",
]
_USUAL_GENERATIONS = 20  # so many are counted for everyone at once, and any more one by one


@dataclass(frozen=True, eq=False)
class Pedigree:
    """People in the table's order, and then the founders that were added for missing parents.

    Attributes
    ----------
    people : pandas.DataFrame
        Each person's family and id, as given.
    family : numpy.ndarray
        Each person's family, numbered from 0.
    parents : numpy.ndarray
        Each person's father and mother by position, or -1 twice for a founder.
    status : numpy.ndarray
        2 for symptomatic, 1 for no symptoms and 0 for unknown.
    y : pandas.DataFrame
        The measurements.
    sex : numpy.ndarray
        1 for male, 2 for female and 0 for unknown.
    added : numpy.ndarray
        Whether the person is an added founder.
    x : pandas.DataFrame or None
        The columns that were read as covariates.
    """

    people: pd.DataFrame
    family: Ints
    parents: Ints
    status: Ints
    y: pd.DataFrame
    sex: Ints
    added: Bools
    x: pd.DataFrame | None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(pedigree_state(state))

    @classmethod
    def of(
        cls,
        ped: Any,
        *,
        famdep: bool = True,
        measured: bool = True,
        measurements: Sequence[Hashable] | None = None,
        ordinal: Sequence[Hashable] | None = None,
        covariates: Sequence[Hashable] | None = None,
    ) -> "Pedigree":
        """From a frame or an array, which is read as a file would be.

        `measured` says that it must have measurements. `measurements` are those of a fit, which
        are taken by name, or by position from a table without names. The `covariates` are by
        default those that the frame remembers.
        """
        if isinstance(ped, cls):
            return ped if measurements is None else ped.keeping(measurements, by_position=False)
        frame = as_frame(ped)
        settled = frame.attrs.get(SETTLED, {})
        remembered = [name for name in settled.get("covariates", ()) if name in frame.columns]
        covariates = remembered if covariates is None else column_list("covariates", covariates)
        chosen = None
        rest = [name for name in frame.columns[6:] if name not in remembered]
        if measurements is None and (
            settled.get("measurements") == rest or (covariates != remembered and remembered)
        ):
            chosen = rest
        choices = Choices(
            measurements=chosen,
            covariates=covariates,
            keep_values=settled.get("keep_values", ()),
            expected=measurements,
            ordinal=column_list("ordinal", ordinal),
            famdep=famdep,
        )
        sheet = frame_sheet(frame, famdep)
        pedigree = cls.from_study(read_study(sheet, choices, in_memory=True))
        if measurements is not None:
            return pedigree.keeping(measurements, by_position=not sheet.table.has_header)
        if measured and not pedigree.y.shape[1]:
            raise DataError(
                "a pedigree needs the columns family, id, father, mother, sex and status, then its "
                f"measurements; this has the shape {frame.shape}, and no measurement"
            )
        return pedigree

    @classmethod
    def structure(cls, table: Any) -> "Pedigree":
        """The families in a frame or an array, with unknown statuses and no measurements."""
        choices = Choices(structure_only=True)
        return cls.from_study(read_study(frame_sheet(table), choices, in_memory=True))

    @classmethod
    def from_study(cls, study: PedigreeStudy) -> "Pedigree":
        """From what the reader found. Refuses people who are their own ancestors."""
        relatives, count = study.relatives, len(study.status)
        pedigree = cls(
            people=relatives.people,
            family=relatives.family,
            parents=relatives.parents,
            status=study.status,
            y=study.y,
            sex=study.sex,
            added=np.arange(count) >= count - len(relatives.added_sex),
            x=study.x,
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

    def is_sex(self, covariate: Hashable) -> bool:
        """Whether one of the covariates is the people's sex."""
        assert self.x is not None
        return covariate == "sex" and bool(
            (self.x[covariate].fillna(0) == self.sex)[~self.added].all()
        )

    def unrelated(self) -> "Pedigree":
        """The same people, all as founders."""
        return replace(self, parents=np.full_like(self.parents, -1))

    def select(self, rows: Bools) -> "Pedigree":
        """Some whole families."""
        position = np.append(np.cumsum(rows) - 1, -1)
        parents = position[self.parents[rows]]
        return Pedigree(
            people=self.people[rows],
            family=self.family[rows],
            parents=parents,
            status=self.status[rows],
            y=self.y[rows],
            sex=self.sex[rows],
            added=self.added[rows],
            x=None if self.x is None else self.x[rows],
        )

    def keeping(self, names: Sequence[Hashable], *, by_position: bool) -> "Pedigree":
        """With only a fit's measurements, in its order."""
        if by_position and self.y.shape[1] == len(names):
            return replace(self, y=self.y.set_axis(list(names), axis=1))
        if absent := [name for name in names if name not in self.y.columns]:
            raise DataError(
                f"the fit needs the measurement(s) {listing(absent)}, but the pedigree has "
                f"{listing(list(self.y.columns)) or 'none'}"
            )
        return replace(self, y=self.y[list(names)])

    def covariates(self, x: Any) -> Any:
        """Covariates in the people's order, with the first row repeated for each added founder.

        Those founders have no measurements, so any value will do.
        """
        if x is self.x:
            return x
        if isinstance(x, pd.DataFrame | pd.Series):
            x = _in_order(x, self.people.index[~self.added])
        if x is None or not self.added.any():
            return x
        frame, listed = as_frame(x), int((~self.added).sum())
        if len(frame) != listed:
            return x
        rows = np.where(self.added, 0, np.cumsum(~self.added) - 1)
        return frame.iloc[rows].set_axis(self.people.index)

    def to_frame(self) -> pd.DataFrame:
        """The table in R's layout: fam, id, dad, mom, sex, status and the measurements."""
        ids = self.people["id"].to_numpy()
        nobody = np.array([0] if ids.dtype.kind in "iuf" else ["0"], ids.dtype)
        dad, mom = np.append(ids, nobody)[self.parents.T]
        frame = self.people.assign(dad=dad, mom=mom, sex=self.sex, status=self.status)
        return pd.concat([frame, self.y], axis=1)

    def name(self, positions: Any) -> str:
        """These people of one family, for a message."""
        ids = [label(value) for value in self.people["id"].iloc[list(positions)].tolist()]
        return f"{listing(ids)} in family {label(self.people['fam'].iloc[positions[0]])!r}"

    def generations(self) -> Ints:
        """Each person's number of ancestors in their longest line. Refuses a cycle."""
        known = np.where(self.founders, 0, -1)
        for _ in range(_USUAL_GENERATIONS):
            dads, moms = known[self.parents.T]
            known = np.where(
                (known < 0) & (dads >= 0) & (moms >= 0), 1 + np.maximum(dads, moms), known
            )
            if known.min(initial=0) >= 0:
                return known
        parents, depth = self.parents.tolist(), known.tolist()  # a long line, or a cycle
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


def _in_order(x: pd.DataFrame | pd.Series, index: pd.Index) -> pd.DataFrame | pd.Series:
    """Covariates that have the pedigree's row labels in another order, put into its order."""
    if x.index.equals(index) or not index.is_unique or len(x) != len(index):
        return x
    if x.index.nlevels != index.nlevels or not index.isin(x.index).all():
        return x
    if x.index.equals(pd.RangeIndex(len(x))):  # which may be no more than pandas' default
        warn(
            "x has the pedigree's row labels in another order, and is matched to it by them; to "
            "match by position, give x.set_axis(ped.index)",
            DataWarning,
        )
    return x.iloc[x.index.get_indexer(index)]


def frame_sheet(data: Any, famdep: bool = True) -> PedigreeSheet:
    """The sheet of a frame or an array. Columns without names are numbered from 1."""
    frame = as_frame(data)
    limits.ROWS.check(len(frame))
    if len(frame) == 0 or frame.shape[1] < (3 if famdep else 1):
        raise DataError(
            "a pedigree needs rows, and the columns family, id, father, mother, sex and status; "
            f"this has the shape {frame.shape}"
        )
    if not isinstance(frame.columns[0], str):
        frame = frame.set_axis(range(1, frame.shape[1] + 1), axis=1)
    return PedigreeSheet(table=Table.from_frame(frame))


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
